"""The real networks in ../shared/data, from `init` to results."""

import geopandas as gpd
import numpy as np
import pyproj
import pytest

import lifegis
from benchmarks.junctions import compare_with_ledger
from tests.helpers import cli, edit
from tests.study.test_init import STAND_IN, init

SEASIDE = "data/seaside/Seaside_water_pipelines_wgs84.shp"


def fill_in(study):
    """The only edits allowed: map the unknown materials, and fill in the missing values."""
    study.write_text(
        study.read_text("utf-8").replace('= ""', '= "cast-iron"').replace("# defaults", "defaults"), "utf-8"
    )
    return study


def geodesic_km(path):
    return (
        sum(
            map(
                pyproj.Geod(ellps="WGS84").geometry_length,
                gpd.read_file(path).to_crs(4326).force_2d().explode(),
            )
        )
        / 1000
    )


def run(study, pipes):
    assert cli("run", study).status == 0
    results = lifegis.run(study)
    assert results.network.summary()["components"] == 1
    assert results.network.summary()["length_km"] == pytest.approx(geodesic_km(pipes), abs=0.002)
    return results


def seaside_study(shared, folder):
    nodes = shared / "data/seaside/RefactoredWaterNodes.shp"
    return init(folder, shared / SEASIDE, "--sources", nodes, "--facilities", nodes)


def test_seaside(shared, tmp_path):
    study, content, _ = seaside_study(shared, tmp_path)
    assert [content["network"][key] for key in ("material", "diameter", "diameter_unit")] == [
        "Pipe_type",
        "diameter",
        "inch",
    ]
    assert "TJCI" in cli("run", study).text
    results = run(fill_in(study), shared / SEASIDE)
    assert results.network.summary()["length_km"] == pytest.approx(66.42, abs=0.005)
    assert (len(results.network.sources), list(results.network.facilities["status"])) == (1, ["ok"] * 3)

    edit(study, "pgv = 60", f"pga = {{ path = '{shared}/data/seaside/PGA_500yr.tif' }}")
    for told, key in (
        ("exactly 0", "nodata = 0"),
        ('unit = "g"', 'unit = "g"'),
        ("fallback", 'fallback = "nearest"'),
    ):
        assert told in cli("run", study).text
        edit(study, ".tif'", f".tif', {key}")
    assert run(study, shared / SEASIDE).scenarios[STAND_IN].connectivity.mesh["pga"].min() >= 0.586 * 980


def test_ky4(shared, tmp_path):
    folder = shared / "data/ky4"
    sources = ("--sources", folder / "ky4_reservoirs.geojson", "--sources", folder / "ky4_tanks.geojson")
    study, content, _ = init(tmp_path, folder / "ky4_pipes.geojson", *sources)
    assert [content["network"][key] for key in ("id", "diameter_unit")] == ["name", "m"]
    assert len(run(fill_in(study), folder / "ky4_pipes.geojson").network.sources) == 5


def test_rwanda(shared, tmp_path):
    folder = shared / "data/rwanda"
    study, *_ = init(
        tmp_path,
        folder / "pipes.geojson",
        "--sources",
        folder / "reservoirs.geojson",
        "--facilities",
        folder / "tanks.geojson",
    )
    assert list(run(fill_in(study), folder / "pipes.geojson").network.facilities["status"]) == ["ok"] * 9


def test_check_on_railways(shared, tmp_path):
    folder = shared / "data/rail_n02"
    study, *_ = init(tmp_path, folder / "N02-19_RailroadSection2.shp", "--facilities", folder / "N02-19_Station.shp")
    results = lifegis.check(study, tmp_path / "check")
    assert (results.problems["kind"] == "duplicate").sum() >= 87
    assert any(name.startswith("小田原") for name in results.network.facilities.query("status == 'ok'")["name"])


@pytest.mark.parametrize("name", ["csah", "line", "linem", "linez", "pline"])
def test_check_on_shapefile_forms(shared, tmp_path, name):
    path = shared / f"data/shapefile_forms/{name}.shp"
    assert "--crs" in cli("init", path, "-o", tmp_path / "s.toml").text
    study, *_ = init(tmp_path, path, "--crs", "EPSG:26915")
    assert cli("check", study, "--export", "shapefile").status == 0


@pytest.mark.parametrize(
    ("path", "first", "second", "share"),
    [
        (SEASIDE, "node1", "node2", 0.98),
        ("data/ky4/ky4_pipes.geojson", "start_node_name", "end_node_name", 0.98),
    ],
)
def test_snapping_agrees_with_declared_nodes(shared, path, first, second, share):
    assert compare_with_ledger(shared / path, first, second, 0.5).share >= share


def test_badly_drawn_ky4_is_recovered_with_no_pipe_lost(shared):
    found = compare_with_ledger(
        shared / "data/ky4/ky4_disconnected_pipes.geojson", "start_node_name", "end_node_name", 13
    )
    assert found.share > 0.85
    assert np.all(found.network.feature_length > 0)


def test_the_gap_at_seasides_plant_comes_first_and_join_settles_it(shared, tmp_path):
    study = fill_in(seaside_study(shared, tmp_path)[0])
    study = edit(edit(study, 'model = "jwwa-1998-auto"', 'model = "tanaka-fuchida"'), "pgv = 60", "pga = 300")
    before = lifegis.run(study)
    first = before.problems.iloc[0]
    assert (first["kind"], first["severity"], round(first["gap_m"], 2)) == ("near_miss", "error", 0.84)
    assert first["supply_change"] > 0.2
    after = lifegis.run(edit(study, "[network]\n", f"[network]\n{first['settle']}\n"))
    ratios = [results.scenarios[STAND_IN].connectivity.supply_ratio.value for results in (before, after)]
    assert ratios[1] - ratios[0] == pytest.approx(first["supply_change"], abs=1e-6)
    assert "error" not in after.problems["severity"].tolist()
