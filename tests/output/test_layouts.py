"""Real QGIS opens the projects, switches their themes and prints their layouts."""

import itertools
import json
import os
import re
import shutil
import subprocess
import unicodedata
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import CRS

import lifegis
from lifegis.network.plane import reproject
from tests.conftest import require
from tests.helpers import HOSTILE, lines, points

pytestmark = pytest.mark.slow

DEMOS = ("supply", "gas", "rail", "design", "water")
# What QGIS would evaluate in a label, a legend or a caption.
EVALUATED = "[% 6*7 %]$CURRENT_DATE<b>'\\"
TOKYO_DATUM = 4301
STUDY = """
title = {title}
currency = "JPY"
network = {{ path = "pipes.gpkg" }}
sources = {{ path = "sources.gpkg" }}
facilities = {{ path = "sites.gpkg" }}
damage = {{ model = "given", rate = "rate" }}  # ASSUMPTION
scenarios = [{{ name = {scenario} }}]
connectivity = {{ samples = 200 }}
retrofit = {{ budget = 1.5e8, rate_factor = 0.1, cost_per_m = 90000, yearly_budget = 5e7 }}
"""


def crowded_results(folder):
    """200 facilities with long names, on pipes in degrees of the Tokyo datum, with hostile text wherever it can be."""
    mains = [[(0, y), (1500, y)] for y in range(0, 2000, 500)]
    courses = [*([(0, y), (0, y + 500)] for y in range(0, 1500, 500)), *mains]
    lines(*courses, rate=np.linspace(0.1, 0.5, len(courses))).to_crs(TOKYO_DATUM).to_file(folder / "pipes.gpkg")
    points((0, 0), name=[EVALUATED]).to_file(folder / "sources.gpkg")
    places = [(1500 * (number % 50) / 50 + 15, 500 * (number // 50) + 5) for number in range(198)]
    names = [
        f"{number} 独立行政法人地域医療機能推進機構 Memorial Wing of the Western Medical Centre"
        for number in range(198)
    ]
    points((1500, 1500), *places, (750, 9000), name=[EVALUATED, *names, HOSTILE]).to_file(folder / "sites.gpkg")
    study = STUDY.format(title=json.dumps(HOSTILE + EVALUATED), scenario=json.dumps(f"a/{EVALUATED}"))
    (folder / "study.toml").write_text(study, encoding="utf-8")
    return lifegis.run(folder / "study.toml")


def text_of(layout):
    """With no white space, since lines are broken to fit; and no ligatures."""
    done = subprocess.run(["pdftotext", "-raw", layout["pdf"], "-"], capture_output=True, encoding="utf-8", check=True)
    return squeezed(done.stdout)


def squeezed(text):
    return "".join(unicodedata.normalize("NFKC", text).split())


def items_of(layout, kind):
    return [item for item in layout["items"] if item["kind"] == kind]


def check_page(layout):
    """It is one A3 page with all its parts, in which each item holds its content and covers no other."""
    name = layout["name"]
    assert layout["exported"], name
    info = subprocess.run(["pdfinfo", layout["pdf"]], capture_output=True, text=True, check=True).stdout
    assert re.search(r"Pages: +1\n", info) and re.search(r"Page size: +119[01][.\d]* x 84[12]", info), name
    assert {item["kind"] for item in layout["items"]} >= {"label", "map", "legend", "scale", "north"}, name
    boxes = [shapely.box(*item["box"]) for item in layout["items"]]
    assert all(shapely.box(10, 10, 410, 287).contains(box) for box in boxes), name
    assert [pair for pair in itertools.combinations(boxes, 2) if shapely.intersection(*pair).area > 1] == [], name
    for item in layout["items"]:
        left, top, right, bottom = item["box"]
        assert item["needs"][0] <= right - left + 0.3 and item["needs"][1] <= bottom - top + 0.3, (name, item)


def check_demo(report):
    assert report["invalid"] == []
    assert report["requests"] == []
    assert report["layouts"]
    assert report["themes"]
    for name, theme in report["themes"].items():
        assert {group for group, _ in theme["visible"]} - {""} == {name}
    # Otherwise a group that is chosen after a theme would show nothing.
    assert len({theme["ticked"] for theme in report["themes"].values()}) == 1
    for layout in report["layouts"]:
        check_page(layout)


@pytest.fixture
def printer(qgis_python, tmp_path):
    require(shutil.which("pdftotext"), "poppler (poppler-utils)")

    def report_on(folders):
        script = Path(__file__).with_name("qgis_printer.py")
        command = [qgis_python, "-I", script, tmp_path, *(folder / "project.qgz" for folder in folders)]
        homes = dict.fromkeys(("XDG_DATA_HOME", "XDG_CONFIG_HOME"), str(tmp_path))
        environment = {**os.environ, **homes, "QT_QPA_PLATFORM": "offscreen"}
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True, cwd=tmp_path)
        return json.loads(done.stdout.splitlines()[-1])

    return report_on


def test_qgis_opens_switches_and_prints_every_demo(demos, printer):
    reports = dict(zip(DEMOS, printer([demos(name)[1] for name in DEMOS]), strict=True))
    for report in reports.values():
        check_demo(report)
    assert [report["crs"] for report in reports.values()] == [
        f"EPSG:{code}" for code in (6677, 6677, 6677, 32611, 6670)
    ]

    results, _ = demos("water")
    *hospitals, plan = reports["water"]["layouts"]
    assert [layout["name"] for layout in hospitals] == [
        f"{name}: Facilities that may lose water" for name in results.scenarios
    ]
    for layout, found in zip(hospitals, results.scenarios.values(), strict=True):
        text = text_of(layout)
        worst = found.pressure.facilities.sort_values("drained_chance").iloc[0]
        assert f"{squeezed(worst['name'])}●{1 - worst['drained_chance']:.0%}".removesuffix("100%") in text
        assert all(words in text for words in ("Earthquake(", "Damagemodel:", "Runon"))
    # Each work is in the table, and on the map.
    assert all(text_of(plan).count(work) >= 2 for work in results.retrofit.works["work"])

    based = reports["water"]["with_base_map"]
    assert based["requests"] and all(url.startswith("https://cyberjapandata.gsi.go.jp/") for url in based["requests"])
    assert based["extents"][0] == pytest.approx(based["extents"][1])
    assert "地理院タイル" in text_of(based)
    assert "地理院タイル" not in text_of(hospitals[0])


def test_crowded_layouts_fit_and_show_hostile_text_as_typed(printer, tmp_path):
    results = crowded_results(tmp_path)
    for results.language in ("en", "ja"):
        results.write(tmp_path / results.language)
    reports = printer([tmp_path / "en", tmp_path / "ja"])
    for report in reports:
        check_demo(report)
        assert len(report["layouts"]) == 2
        for layout in report["layouts"]:
            text = text_of(layout)
            assert layout["name"].startswith(f"a/{EVALUATED}")
            assert squeezed(layout["name"]) in text
            assert squeezed(HOSTILE + EVALUATED) in text
            assert "results.xlsx" in text
    # pdftotext cannot read some digits of the Japanese font.
    english = reports[0]
    # The two titles, the premises, the table, and the source's caption.
    assert text_of(english["layouts"][0]).count(squeezed(EVALUATED)) >= 5
    classes = [legend["classes"] for legend in items_of(english["layouts"][0], "legend")]
    assert ["At risk (● in the table)", "At risk; not listed", "Not at risk; not listed"] in classes
    assert "Notforadecisionyet" in text_of(english["layouts"][0])

    assert english["crs"] == "EPSG:6670"
    for table in ("retrofit_pipes", "sources"):
        frame = gpd.read_file(tmp_path / "en/results.gpkg", layer=table)
        start = shapely.get_coordinates(frame.geometry)[:1]
        expected = reproject(start, frame.crs, CRS.from_epsg(6670), results.network.plane.area)
        assert english["points"][table] == pytest.approx(expected[0], abs=0.02)
