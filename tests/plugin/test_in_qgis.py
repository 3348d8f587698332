"""The built zip in real QGIS, from a fresh profile to a printed map.

Set-up installs lifegis from a wheel, and its libraries from the folder that LIFEGIS_WHEELS names, with no index:
`pip download -c requirements.lock -d FOLDER .` fills one. LIFEGIS_PROGRAM names a lifegis to use instead of installing.
LIFEGIS_QGIS and LIFEGIS_QGIS_PROCESS name another QGIS.
"""

import json
import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rasterio
from PIL import Image

import lifegis
from lifegis.study.demos import copy_demo
from tests.conftest import require
from tests.helpers import cli
from tests.plugin.desktop import Desktop, environment

pytestmark = pytest.mark.plugin

ROOT = Path(__file__).parents[2]
QGIS = os.environ.get("LIFEGIS_QGIS", "qgis")
# Debian 12's `qgis_process` is a script that adds an option which the program refuses.
QGIS_PROCESS = os.environ.get("LIFEGIS_QGIS_PROCESS") or shutil.which("qgis_process.bin") or "qgis_process"
# As QGIS's launcher sets them on Windows. Any of them would stop lifegis.
POLLUTION = {"PYTHONHOME": "/no/such/python", "PYTHONPATH": "/no/such/modules", "GDAL_DRIVER_PATH": "/no/such/gdal"}
FORMS = ("setup", "check", "assess", "plan", "run")
LEDGER = {
    "PIPES": {"layer": "pipes"},
    "SOURCES": {"layer": "reservoirs"},
    "FACILITIES": {"layer": "hospitals"},
    "VALVES": {"layer": "valves"},
}
SEASIDE_MATERIALS = {"TJDCI": "ductile-iron", "STEEL ID": "steel", "PLASTIC BLUE BRUTE": "pvc"}


def start(profiles, language):
    require(shutil.which(QGIS) and shutil.which("Xvfb"), "QGIS's desktop and Xvfb (qgis, xvfb)")
    return Desktop(QGIS, profiles, language)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def installed(tmp_path_factory, plugin_zip, wheel):
    """QGIS in Japanese, with the plugin and lifegis."""
    libraries = os.environ.get("LIFEGIS_WHEELS")
    require(libraries, "the wheels of lifegis's libraries, in the folder that LIFEGIS_WHEELS names")
    with start(tmp_path_factory.mktemp("profiles"), "ja") as desktop:
        assert desktop.install(plugin_zip)[:2] == ["lifegisのセットアップ…", "台帳の点検…"]
        desktop.set_variables(POLLUTION | {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": str(Path(libraries).absolute())})
        program = os.environ.get("LIFEGIS_PROGRAM")
        outcome = desktop.run("setup", {"PROGRAM": program} if program else {"INSTALL": True, "WHEEL": wheel})
        assert succeeded(outcome)["LIFEGIS"] == desktop.setting()
        yield desktop


@pytest.fixture
def qgis(installed):
    installed.new_project()
    return installed


@pytest.fixture
def water(qgis, tmp_path):
    """The folder of the water demo, whose layers are open."""
    folder = copy_demo("water", tmp_path / "water").parent
    for file in ("pipes.shp", "reservoirs.shp", "hospitals.csv", "valves.shp"):
        qgis.add(folder / file, Path(file).stem)
    return folder


def succeeded(outcome):
    assert not outcome["error"], outcome["log"] + "\n" + outcome["error"]
    assert outcome["bar"] == sorted(outcome["bar"])
    assert outcome["bar"][-1] == 100
    return outcome["outputs"]


def refused(outcome):
    assert not outcome["outputs"]
    assert "Traceback" not in outcome["error"]
    return outcome["error"]


def numbers(value, place=""):
    """Every number of a summary, by its place."""
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {inner: number for key, item in items for inner, number in numbers(item, f"{place}/{key}").items()}
    return {place: value} if isinstance(value, int | float) else {}


def assert_same_figures(path, other):
    first, second = (numbers(json.loads(Path(file).read_text("utf-8"))) for file in (path, other))
    assert len(first) > 30
    assert first == pytest.approx(second, rel=1e-9)


def by_command_line(folder, given, *arguments, command="run"):
    """The summary that the user's own files give, with no QGIS."""
    answers = folder / "answers.json"
    answers.write_text(json.dumps(given, default=str), "utf-8")
    study = folder / "by hand.toml"
    drafted = cli("init", *arguments, "--given", answers, "-o", study, "--language", "ja")
    assert drafted.status == 0, drafted.text
    ran = cli(command, study, "-o", folder / "by hand")
    assert ran.status == 0, ran.text
    return folder / "by hand" / ("summary.json" if command == "run" else "check.json")


def water_by_command_line(folder, given, *arguments, **keywords):
    files = ("--sources", folder / "reservoirs.shp", "--facilities", folder / "hospitals.csv")
    files += ("--valves", folder / "valves.shp")
    given = {"facilities": {"crs": "EPSG:4326"}, **given}
    return by_command_line(folder, given, folder / "pipes.shp", *files, *arguments, **keywords)


def contents(folder):
    """The bytes of each file, but for lifegis's work folder and SQLite's logs."""
    files = (path for path in Path(folder).rglob("*") if path.is_file() and ".lifegis" not in path.parts)
    return {path: path.read_bytes() for path in files if not path.name.endswith(("-wal", "-shm"))}


def processes_in(folder):
    found = []
    for path in Path("/proc").glob("[0-9]*/cmdline"):
        with suppress(OSError):
            found.append(path.read_bytes())
    return [line for line in found if os.fsencode(folder) in line]


def assert_canceled(outcome, folder):
    assert "キャンセルしました" in refused(outcome)
    assert outcome["seconds_to_stop"] < 2
    assert processes_in(folder) == []


def test_the_wheel_carries_the_plugin(installed, plugin_zip, tmp_path):
    subprocess.run([installed.setting(), "plugin"], cwd=tmp_path, env=environment(tmp_path), check=True)
    assert (tmp_path / "lifegis.zip").read_bytes() == plugin_zip.read_bytes()


def test_a_check_of_the_demo_is_that_of_the_command_line_and_fills_the_next_form(qgis, water):
    assert not qgis.open_form("assess", {"PIPES": LEDGER["PIPES"]})  # no layer is taken for the sources unasked
    outcome = qgis.run("check", {**LEDGER, "SNAP": 0.25, "OUTPUT": water / "out"})
    outputs = succeeded(outcome)
    assert "・管種のフィールド：管種" in outcome["log"]
    assert ".gpkg" not in outcome["log"]
    assert Path(outputs["STUDY"]) == water / "out/001_点検/study.toml"
    by_hand = water_by_command_line(water, {"network": {"snap": 0.25}}, command="check")
    assert numbers(json.loads(Path(outputs["SUMMARY"]).read_bytes())) == numbers(json.loads(by_hand.read_bytes()))
    assert [group["name"] for group in qgis.groups()] == ["lifegis 001_点検"]

    layers = {name: choice["layer"] for name, choice in LEDGER.items()}
    assert qgis.open_form("assess") == {**layers, "SNAP": 0.25, "LOAD": True, "OUTPUT": str(water / "out")}


def test_cancel_stops_a_first_run_as_it_compiles_and_leaves_nothing(qgis, water):
    parameters = {**LEDGER, "INTENSITY": "6弱", "OUTPUT": water / "out"}
    for stage in ("レイヤの内容を読み取っています", "連結確率の計算"):
        assert_canceled(qgis.run("assess", parameters, cancel_at=stage), water)
    assert list((water / "out").iterdir()) == []


def test_an_assessment_and_a_plan_of_the_demo_are_those_of_the_command_line(qgis, water):
    for file in ("liquefaction.tif", "vs30.tif", "fault.geojson", "people.geojson"):
        qgis.add(water / file, Path(file).stem)
    parameters = {
        **LEDGER,
        "INTENSITY": "6弱",
        "FAULT": {"layer": "fault"},
        "MAGNITUDE": 6.5,
        "GROUND": [{"layer": "liquefaction"}, {"layer": "vs30"}],
        "PEOPLE": {"layer": "people"},
        "OUTPUT": water / "out",
    }
    outcome = qgis.run("assess", parameters)
    assessed = succeeded(outcome)
    given = {"scenarios": [{"intensity": "6-"}, {"fault": water / "fault.geojson", "magnitude": 6.5}]}
    maps = ("--ground", water / "liquefaction.tif", "--ground", water / "vs30.tif")
    assert_same_figures(
        assessed["SUMMARY"], water_by_command_line(water, given, *maps, "--people", water / "people.geojson")
    )
    assert "結果の要点" in outcome["log"]
    assert "確定します：「耐震管の被害率の比」" in outcome["log"]
    assert "</html>" in Path(assessed["REPORT"]).read_text("utf-8")
    assert "報告書を開く" in qgis.buttons_in_message_bar()
    assert "# " in Path(assessed["STUDY"]).read_text("utf-8")
    before = contents(water / "out")

    costs = {"COST_BY_DIAMETER": ["0", "90,000", "１５０", 130000], "CURRENCY": "円", "BUDGET": 2e8}
    planned = succeeded(qgis.run("plan", {**LEDGER, **costs, "INTENSITY": "6-", "OUTPUT": water / "out"}))
    retrofit = {"budget": 2e8, "cost_per_m": {"0": 90_000, "150": 130_000}}
    (water / "by hand.toml").unlink()
    given = {"currency": "円", "scenarios": [{"intensity": "6-"}], "retrofit": retrofit}
    assert_same_figures(planned["SUMMARY"], water_by_command_line(water, given))
    assert 0 < json.loads(Path(planned["SUMMARY"]).read_bytes())["retrofit"]["cost"] <= 2e8
    assert before.items() <= contents(water / "out").items()

    plan, assessment = qgis.groups()
    assert (plan["name"], plan["is_on"]) == ("lifegis 002_計画", True)
    assert (assessment["name"], assessment["is_on"]) == ("lifegis 001_評価", False)
    assert len(assessment["subgroups"]) >= 2
    assert None not in [layer["count"] for layer in plan["layers"]]
    assert "RuleRenderer" in [layer["renderer"] for layer in plan["layers"]]
    layouts = {name: ids for name, ids in qgis.layouts().items() if name.startswith(plan["name"])}
    assert layouts
    for ids in layouts.values():
        drawn = {key for key in ids if not key.endswith("_base")}
        assert drawn and drawn <= {layer["id"] for layer in plan["layers"]}
    assert qgis.print_layout(next(iter(layouts)), water / "printed.png")
    pixels = np.asarray(Image.open(water / "printed.png").convert("RGB"), int)
    assert (np.ptp(pixels, axis=2) > 60).mean() > 0.002  # the coloured pipes


def test_seaside_from_memory_layers_is_that_of_the_command_line_once_its_materials_are_named(qgis, shared, tmp_path):
    data = shared / "data/seaside"
    pipes = data / "Seaside_water_pipelines_wgs84.shp"
    nodes = data / "RefactoredWaterNodes.shp"
    folder = tmp_path / "水道 の 結果"
    qgis.add(pipes, "配水管 2024", in_memory=True)
    qgis.add(nodes, "浄水場", in_memory=True, where="utilfcltyc = 'PWT2'")
    qgis.add(nodes, "施設/拠点", in_memory=True)
    qgis.select("施設/拠点", "utilfcltyc IS NULL OR utilfcltyc <> 'PWT2'")
    qgis.add(data / "PGA_500yr.tif", "加速度", nodata=0)
    parameters = {
        "PIPES": {"layer": "配水管 2024"},
        "SOURCES": {"layer": "浄水場"},
        "FACILITIES": {"layer": "施設/拠点", "selected": True},
        "SHAKING": {"layer": "加速度"},
        "MEASURE": "最大加速度（g）",
        "SHAKING_NEAREST": True,
        "DEFAULT_MATERIAL": "鋳鉄管",
        "DEFAULT_DIAMETER": 100,
        "OUTPUT": folder,
    }
    outcome = qgis.run("assess", parameters)
    assert refused(outcome).startswith("「配水管 2024」：")
    assert "「管種の対応表」で指定してください" in outcome["error"]
    table = "配水管 2024の管種対応表"
    lengths = dict(qgis.rows(table, "code", "km"))
    assert lengths["TJDCI"] == pytest.approx(12.62, abs=0.005)
    assert {"ダクタイル鋳鉄管": "ductile-iron"} in qgis.drop_down(table, "material")
    materials = dict.fromkeys(lengths, "cast-iron") | SEASIDE_MATERIALS
    qgis.edit(table, changed=[(f"code = '{code}'", "material", material) for code, material in materials.items()])
    assert qgis.open_form("assess")["MATERIALS"] == table

    parameters["MATERIALS"] = {"layer": table}
    outputs = succeeded(qgis.run("assess", parameters))
    given = {
        "network": {"materials": materials, "defaults": {"material": "cast-iron", "diameter": 100}},
        "scenarios": [
            {"name": "加速度", "pga": {"path": data / "PGA_500yr.tif", "unit": "g", "nodata": 0, "fallback": "nearest"}}
        ],
    }
    by_hand = by_command_line(tmp_path, given, pipes, "--sources", nodes, "--facilities", nodes)
    assert_same_figures(outputs["SUMMARY"], by_hand)

    moved = Path(shutil.copytree(Path(outputs["STUDY"]).parent, tmp_path / "moved"))
    succeeded(qgis.run("run", {"STUDY": moved / "study.toml", "OUTPUT": moved / "again", "LOAD": False}))
    assert_same_figures(outputs["SUMMARY"], moved / "again/summary.json")
    assert (
        "の管種対応表"
        not in qgis.run("check", {key: parameters[key] for key in ("PIPES", "MATERIALS", "OUTPUT")})["log"]
    )
    plan = succeeded(qgis.run("plan", {**parameters, "GOAL": "resistant-routes", "LOAD": False}))
    assert json.loads(Path(plan["SUMMARY"]).read_bytes())["retrofit"]["pipes"]


def test_layers_are_taken_as_the_user_sees_them(qgis, tmp_path):
    rows = [
        ["LineString(0 0, 100 0)", 7, "a", "x", "in use"],
        ["LineString(100 0, 200 0)", 7, "b", "x", "in use"],
        ["LineString(200 0, 200 0)", None, "faulty", "x", "in use"],
        [None, 1, "no shape", "x", "in use"],
        ["LineString(0 0, 0 100)", 2, "deleted", "x", "in use"],
        ["LineString(0 0, 0 -100)", 3, "not selected", "x", "in use"],
    ]
    fields = "field=fid:integer&field=id:string&field=geom:string&field=note:string"
    qgis.add_memory("CON", f"LineString?crs=EPSG:6670&{fields}", rows)
    qgis.add_memory("sizes", "None?field=of:string&field=口径:integer", [[None, "a", 150], [None, "b", 200]])
    qgis.join("CON", "id", "sizes", "of")
    added = ["LineString(200 0, 300 0)", 9, "new", "x", "in use"]
    qgis.edit("CON", added=[added], deleted="id = 'deleted'", changed=[("id = 'b'", "note", "changed")])
    qgis.select("CON", "id <> 'not selected'")
    outcome = qgis.run("check", {"PIPES": {"layer": "CON", "selected": True}, "OUTPUT": tmp_path})
    succeeded(outcome)
    assert "「CON」：選択中の5件" in outcome["log"]
    written = gpd.read_file(tmp_path / "001_点検/inputs/CON_.gpkg")
    assert list(written["id"]) == ["a", "b", "faulty", "no shape", "new"]
    assert list(written["fid"].fillna(-1)) == [7, 7, -1, 1, 9]
    assert list(written["口径"].fillna(-1)) == [150, 200, -1, -1, -1]
    assert list(written["note"][:2]) == ["in use", "changed"]
    assert written.crs.to_epsg() == 6670


def test_a_dem_a_table_of_mesh_codes_and_the_selected_fault_of_a_catalogue_reach_the_study(qgis, water):
    qgis.add(water / "dem.tif", "標高")
    qgis.add_memory("国勢調査", "None?field=KEY_CODE:string&field=人口:integer", [[None, "48306417", 1234]])
    faults = [
        ["LineString(130.50 32.45, 130.70 32.60)", "近い断層"],
        ["LineString(131.00 33.00, 131.20 33.10)", "遠い断層"],
        ["LineString(135.00 35.00, 135.20 35.10)", "別の断層"],
    ]
    qgis.add_memory("断層帯", "LineString?crs=EPSG:4326&field=name:string", faults)
    qgis.select("断層帯", "name = '遠い断層'")
    fault = {"FAULT": {"layer": "断層帯", "selected": True}, "TOP": 2, "BOTTOM": 18, "DIP": 90}
    parameters = {**LEDGER, **fault, "DEM": {"layer": "標高"}, "DEMAND": 9000, "PEOPLE": {"layer": "国勢調査"}}
    log = qgis.run("assess", {**parameters, "OUTPUT": water / "out"}, cancel_at="管網の構築")["log"]
    assert "遠い断層" in log
    assert "近い断層" not in log
    assert "1,234" in log
    assert "無被害時に需要の" in log


def test_a_coordinate_system_that_the_user_set_is_the_one_used(qgis, water):
    qgis.add(water / "pipes.shp", "moved", crs="EPSG:6671")
    qgis.add(water / "vs30.tif", "moved vs30", crs="EPSG:6671")
    parameters = {**LEDGER, "PIPES": {"layer": "moved"}, "VS30": {"layer": "moved vs30"}, "INTENSITY": "7"}
    assert "「reservoirs」" in refused(qgis.run("assess", {**parameters, "OUTPUT": water / "out"}))
    inputs = water / "out/001_評価/inputs"
    assert gpd.read_file(inputs / "moved.gpkg").crs.to_epsg() == 6671
    with rasterio.open(inputs / "moved vs30.tif") as written, rasterio.open(water / "vs30.tif") as original:
        assert written.crs.to_epsg() == 6671
        assert written.transform.almost_equals(original.transform)
        assert np.array_equal(written.read(), original.read())


def test_faults_in_a_form_are_told_in_its_own_words(qgis, water):
    def fault(name, **parameters):
        return refused(qgis.run(name, {**LEDGER, "OUTPUT": water / "out", **parameters}))

    qgis.add(water / "pipes.shp", "unplaced", crs="")
    assert "「unplaced」に座標参照系（CRS）がありません" in fault("check", PIPES={"layer": "unplaced"})
    assert "「pipes」に地物がありません" in fault("check", PIPES={"layer": "pipes", "selected": True})
    assert "「pipes」にはcodeとmaterialのフィールドがない" in fault("check", MATERIALS={"layer": "pipes"})
    assert "想定地震がありません" in fault("assess")
    assert "「口径別の布設単価」：2行目" in fault("plan", COST_BY_DIAMETER=["0", "9", "150", "1,5"])
    assert "「目標値（0～1）」と「予算」のどちらか" in fault("plan", INTENSITY="6強")
    assert list((water / "out").iterdir()) == []
    (water / "file").touch()
    assert "読み書きできませんでした" in fault("check", OUTPUT=water / "file/out")


def test_a_study_runs_again_while_its_results_are_open_and_edited_and_cancel_leaves_them_whole(qgis, town):
    folder = town.parent / "結果 1"
    parameters = {"STUDY": town, "OUTPUT": folder}
    assert succeeded(qgis.run("run", parameters))["SUMMARY"] == str(folder / "summary.json")
    lifegis.run(town, town.parent / "by hand")
    assert_same_figures(folder / "summary.json", town.parent / "by hand/summary.json")

    (first,) = qgis.groups()
    facilities = next(layer["id"] for layer in first["layers"] if layer["source"].endswith("facilities"))
    qgis.edit_result(facilities, "name", "mine", is_saved=False)
    assert "「edited」はこのフォルダにある結果で、未保存の編集があります" in refused(qgis.run("run", parameters))
    qgis.edit("edited", is_saved=True)
    succeeded(qgis.run("run", parameters))
    new, old = qgis.groups()
    assert {Path(layer["source"].partition("|")[0]).parent for layer in new["layers"]} == {folder}
    assert {Path(layer["source"].partition("|")[0]).parent for layer in old["layers"]} == {folder / "001_以前の結果"}
    assert [(layer["id"], layer["count"], layer["renderer"]) for layer in old["layers"]] == [
        (layer["id"], layer["count"], layer["renderer"]) for layer in first["layers"]
    ]
    assert {name for (name,) in qgis.rows(facilities, "name")} == {"mine"}

    qgis.new_project()
    before = contents(folder)
    assert_canceled(qgis.run("run", parameters, cancel_if_exists=folder / ".lifegis/new/results.gpkg"), folder)
    assert contents(folder) == before


def test_qgis_process_runs_a_study_and_tells_a_fault_plainly(qgis, town):
    def process(*arguments):
        command = [QGIS_PROCESS, *arguments]
        variables = environment(qgis.profiles) | {"QT_QPA_PLATFORM": "offscreen"}
        return subprocess.run(command, env=variables, capture_output=True, encoding="utf-8")

    process("plugins", "enable", "lifegis_qgis")
    ran = process("run", "lifegis:run", "--json", "--", f"STUDY={town}", f"OUTPUT={town.parent / 'out'}")
    assert ran.returncode == 0, ran.stderr
    assert json.loads(ran.stdout)["results"]["REPORT"] == str(town.parent / "out/report.html")
    assert (town.parent / "out/summary.json").is_file()

    parameters = [f"PIPES={town.parent / 'pipes.shp'}", f"SOURCES={town.parent / 'reservoirs.shp'}", "INTENSITY=6+"]
    failed = process("run", "lifegis:assess", "--", *parameters, "MATERIAL_FIELD=管程", f"OUTPUT={town.parent / 'a'}")
    assert failed.returncode != 0
    assert "管程" in failed.stderr
    assert "Traceback" not in failed.stderr


def test_cancel_stops_an_installation_and_keeps_the_last(qgis, wheel, tmp_path):
    before = qgis.setting()
    outcome = qgis.run("setup", {"INSTALL": True, "WHEEL": wheel, "LOCATION": tmp_path}, cancel_at="Processing ")
    assert_canceled(outcome, tmp_path)
    assert list(tmp_path.iterdir()) == []
    assert qgis.setting() == before
    assert Path(before).is_file()


def test_in_english_a_missing_or_mismatched_lifegis_says_what_to_do_and_each_form_opens(
    plugin_zip, wheel, script, town, tmp_path
):
    with start(tmp_path / "profiles", "en_US") as desktop:
        assert desktop.install(plugin_zip)[2] == "Assess an earthquake…"
        assert desktop.reload_plugin() == [1, sorted(f"lifegis:{name}" for name in FORMS)]
        parameters = {"STUDY": town, "OUTPUT": tmp_path / "out"}
        advice = "Plugins > lifegis > “Set up lifegis”"
        assert refused(desktop.run("run", parameters)) == f"lifegis is not installed yet. Open {advice}."
        assert "unless you tick" in refused(desktop.run("setup", {"WHEEL": wheel}))
        desktop.setting(script("other", """echo '{"event": "start", "protocol": 1, "version": "9.9"}'"""))
        error = refused(desktop.run("run", parameters))
        assert f"is 9.9 (protocol 1), but this plugin is for {lifegis.__version__}" in error
        assert advice in error
        assert desktop.choose_from_menu("Check a ledger…") == "Check a ledger"
        for name in FORMS:
            desktop.open_form(name)
