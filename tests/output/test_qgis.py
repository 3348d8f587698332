import shutil

import numpy as np
import pytest

import lifegis
from lifegis.output.styles import DATA_PROBLEM, DIVERGING, NO_DATA, SOURCE
from tests.helpers import HOSTILE, pixels


def expected_colours(reliability):
    return [[DIVERGING[number]] for number in np.digitize(reliability, [0.5, 0.8, 0.9, 0.99])]


def drawn_classes(image):
    return {colour for colour in DIVERGING if pixels(image, colour) > 100}


def classes_of(chances):
    return {colour for (colour,) in expected_colours(chances)}


def test_the_project_opens_from_a_moved_folder(demo, qgis, tmp_path):
    results, _ = demo
    results.write(tmp_path / "here")
    moved = (tmp_path / "here").rename(tmp_path / "移動 先")
    report, image = qgis(moved / "project.qgz")
    layers = {layer["table"]: layer for layer in reversed(report["layers"])}
    assert report["crs"] == "EPSG:6670"
    assert all(layer["valid"] for layer in report["layers"])
    for name, found in results.scenarios.items():
        result = found.connectivity
        assert layers[f"{name}_pipes"]["group"] == f"{name}: What stays connected?"
        assert not layers[f"{name}_pipes"]["visible"]
        assert layers[f"{name}_pressure_pipes"]["visible"] == (name == "intensity6")
        assert layers[f"{name}_pressure_pipes"]["colours"] == expected_colours(found.pressure.pipes["drained_chance"])
        assert layers[f"{name}_pipes"]["colours"] == expected_colours(result.pipes["reliability"])
        assert layers[f"{name}_facilities"]["colours"] == expected_colours(result.facilities["reliability"])
    assert layers["fault_fault"]["colours"] == [["#5e3c99"]] * 2
    assert "PGA (gal)" in layers["fault_mesh"]["styles"]
    assert "Expected repairs per km" in layers["intensity6_pipes"]["styles"]
    assert drawn_classes(image) >= classes_of(results.scenarios["intensity6"].pressure.facilities["drained_chance"])
    assert pixels(image, SOURCE) > 100


def test_the_geopackage_alone_carries_the_style(demo, qgis, tmp_path):
    results, folder = demo
    package = shutil.copy(folder / "results.gpkg", tmp_path)
    drawn = set()
    # No pipe is in the best class under the stronger shaking, and none in the worst under the weaker.
    for name in ("intensity6", "intensity5"):
        report, image = qgis(f"{package}|layername={name}_pipes")
        reliability = results.scenarios[name].connectivity.pipes["reliability"]
        assert report["layers"][0]["colours"] == expected_colours(reliability)
        assert drawn_classes(image) == classes_of(reliability)
        assert pixels(image, NO_DATA) == 0
        drawn |= drawn_classes(image)
    assert drawn == set(DIVERGING)


def test_hostile_text_data_problems_and_missing_values(hostile, qgis):
    report, _ = qgis(hostile / "project.qgz")
    shown = {layer["name"]: layer for layer in report["layers"] if layer["group"] == f"{HOSTILE}：管路の連結性"}
    assert report["title"] == HOSTILE
    assert all(layer["valid"] for layer in report["layers"])
    assert shown["管路"]["colours"] == [[DIVERGING[1]], [DATA_PROBLEM], [NO_DATA]]
    assert shown["施設"]["colours"] == [[DIVERGING[1]], [DATA_PROBLEM], ["#ffffff"]]
    assert shown["管路"]["aliases"]["reliability"] == "連結確率"


def test_the_check_project_shows_the_problems(hostile, qgis, tmp_path):
    lifegis.check(hostile.parent / "study.toml", tmp_path / "check")
    report, image = qgis(tmp_path / "check/check.qgz")
    assert [layer["table"] for layer in report["layers"] if layer["valid"]] == [
        "problems",
        "sources",
        "facilities",
        "nodes",
        "links",
    ]
    assert pixels(image, "#c51b7d") > 30


@pytest.mark.parametrize("name", ["supply", "gas", "rail", "design"])
def test_no_layer_of_a_demo_falls_through_to_no_data(demos, qgis, name):
    layers = [layer for layer in qgis(demos(name)[1] / "project.qgz")[0]["layers"] if layer["colours"]]
    assert layers
    assert [layer["table"] for layer in layers if all(found == [NO_DATA] for found in layer["colours"])] == []
