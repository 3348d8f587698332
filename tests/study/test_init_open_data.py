"""Japan's open data in ../shared/data, unedited, through `init` and `run`, on synthetic networks laid over it."""

import csv
import io
import json
import zipfile
from itertools import pairwise

import geopandas as gpd
import numpy as np
import pytest
import shapely

from tests.helpers import cli
from tests.study.test_init import init

pytestmark = pytest.mark.slow


@pytest.fixture
def data(shared):
    return shared / "data/japan_open_data"


def comb(folder, west, east, latitudes):
    """The arguments for mains along each latitude, joined and fed at their western ends."""
    teeth = [[(west, latitude), (east, latitude)] for latitude in latitudes]
    back = [[(west, south), (west, north)] for south, north in pairwise(latitudes)]
    courses = list(map(shapely.LineString, teeth + back))
    gpd.GeoDataFrame({"管種": "DIP-K", "口径": [200] * len(courses)}, geometry=courses, crs=6668).to_file(
        folder / "p.gpkg"
    )
    source = [shapely.Point(west, latitudes[0])]
    gpd.GeoDataFrame({"名称": ["配水池"]}, geometry=source, crs=6668).to_file(folder / "s.gpkg")
    return folder / "p.gpkg", "--sources", folder / "s.gpkg"


def run(study):
    outcome = cli("run", study)
    assert outcome.status == 0, outcome.text
    (scenario,) = json.loads((study.parent / "results/summary.json").read_text("utf-8"))["scenarios"].values()
    return scenario


def names(scenario):
    return [facility["name"] for facility in scenario["facilities"]]


@pytest.mark.parametrize(("year", "heading"), [(2010, "T000608001"), (2020, "T001100001")])
def test_the_census_total_is_conserved(data, tmp_path, year, heading):
    census = data / f"estat_{year}_1km_5338.zip"
    with zipfile.ZipFile(census) as archive:
        rows = csv.DictReader(io.StringIO(archive.read(archive.namelist()[0]).decode("cp932")))
        total = sum(int(row[heading]) for row in rows if row["KEY_CODE"])
    # A main runs near the line between every two rows of cells, so that each cell has a pipe in it or beside it.
    network = comb(tmp_path, 138.001, 138.999, 35 + 1 / 3 + (np.arange(1, 80, 2) + 0.1) / 120)
    study, content, text = init(tmp_path, *network, "--people", census, "--intensity", "5+", language=None)
    assert content["supply"]["people"]["column"] == heading
    assert f"給水人口{total:,}人" in text
    assert run(study)["supply"]["people"] == pytest.approx(total, rel=1e-9)


def test_the_ministrys_hospitals(data, tmp_path):
    network = comb(tmp_path, 141.33, 141.34, [43.055, 43.057])
    study, _, text = init(tmp_path, *network, "--facilities", data / "mhlw_hospitals_head.csv")
    assert "2 kept within 1,000 m of a pipe; left out: 1 farther, and 2 with no position" in text
    assert "市立札幌病院, ＪＲ札幌病院" in text
    assert names(run(study)) == ["札幌医科大学附属病院", "ＮＴＴ東日本札幌病院"]


def test_gsis_shelters(data, tmp_path):
    network = comb(tmp_path, 140.238, 140.255, [36.126, 36.133])
    study, _, text = init(tmp_path, *network, "--facilities", data / "gsi_shelters_head.csv", "--intensity", "6-")
    assert "6 kept within 1,000 m of a pipe; left out: 1 farther" in text
    kept = names(run(study))
    assert (len(kept), "下稲吉小学校" in kept, any("安飾" in name for name in kept)) == (6, True, False)


def test_the_catalogue_of_active_faults(data, tmp_path):
    network = comb(tmp_path, 130.93, 130.95, [34.28, 34.29])
    study, content, text = init(
        tmp_path, *network, "--fault", data / "herp_active_fault_excerpt.geojson", language=None
    )
    assert [scenario["name"] for scenario in content["scenarios"]] == ["滝部（たきべ）断層"]
    assert "栄谷（さかえだに）断層" in text
    assert 0 < run(study)["supply"]["mean"]["value"] < 1
