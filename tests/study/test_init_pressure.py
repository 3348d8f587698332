"""What `init` finds of levels, volumes and flows, and the [pressure] that it writes."""

import re
import tomllib

import pytest
import rasterio

import lifegis
from lifegis.study.draft import draft_study
from lifegis.terminal import Terminal
from tests.helpers import CRS, cli, edit, lines, points
from tests.study.test_init import STAND_IN

MODEL = """
[JUNCTIONS]
J 10 {demand}
[RESERVOIRS]
R 50
[PIPES]
P R J 900 150 110
[COORDINATES]
R 0 0
J 900 0
[OPTIONS]
UNITS LPS
"""


def drafted(folder, source, *, ground=None, facility=None, pipe=None, **options):
    """A draft for 2 km of main with a source at one end. Each keyword has the columns of a layer's rows."""

    def write(stem, places, columns):
        points(*places, **{name: [value] * len(places) for name, value in columns.items()}).to_file(folder / stem)
        return folder / stem

    lines([(0, 0), (2000, 0)], **({"material": ["CIP"], "diameter": [200]} | (pipe or {}))).to_file(folder / "p.gpkg")
    if ground is not None:
        options["dem"] = write("ground.gpkg", [(0, 0), (2000, 0)], ground)
    options.setdefault("language", "en")
    facilities = [] if facility is None else [write("f.gpkg", [(1500, 0)], facility)]
    sources = [write("s.gpkg", [(0, 0)], source)]
    return draft_study(folder, pipes=[folder / "p.gpkg"], sources=sources, facilities=facilities, keys={}, **options)


def content(draft):
    return tomllib.loads(str(draft.text))


def water(draft, section="sources"):
    return {key: value for key, value in content(draft)[section].items() if key not in ("path", "name")}


def uncomment_pressure(study):
    before, _, section = study.read_text("utf-8").partition("# [pressure]\n")
    section, _, after = section.partition("\n\n")
    section = re.sub(r"(?m)^# (?=\w+ = )", "", section)
    study.write_text(f"{before}[pressure]\n{section}\n\n{after}", encoding="utf-8")
    return study


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"HWL": 54, "LWL": 50, "容量": 900, "有効容量": 800}, {"head": "LWL", "volume": "有効容量"}),
        ({"高水位": 54, "低水位(m)": "５０", "流入量(㎥/日)": 700}, {"head": "低水位(m)", "inflow": "流入量(㎥/日)"}),
        ({"Ｈ.Ｗ.Ｌ": 54, "流入管口径": 200, "施設能力": 900}, {"head": "Ｈ.Ｗ.Ｌ"}),
        ({"WaterLevel": 50, "Capacity_m3": 800}, {"head": "WaterLevel", "volume": "Capacity_m3"}),
        ({"base_head": 50, "head_pattern": 1, "min_vol": 20, "capacity_m3_day": 900}, {"head": "base_head"}),
        ({"LWL_ft": 164, "HWL_m": 54, "volume": 0}, {"head": "HWL_m"}),
        ({"elevation": 46, "head_loss": 2, "pump_capacity": 900}, {}),
    ],
)
def test_the_columns_of_sources_are_found_by_their_headings(tmp_path, columns, expected):
    draft = drafted(tmp_path, columns)
    assert water(draft) == expected
    assert draft.to_do == []
    for key in expected:
        assert re.search(rf"(?m)^{key} = .*  # for \[pressure\], read as \d", str(draft.text))


@pytest.mark.parametrize(
    ("columns", "key"),
    [
        ({"LWL_ft": 164}, "draft.other_unit"),
        ({"CapacityMG": 12}, "draft.other_unit"),
        ({"有効容量(千m3)": 12}, "draft.other_unit"),
        ({"capacity": 1.5}, "draft.other_unit"),
        ({"流入量(m3/h)": 120}, "draft.other_unit"),
        ({"inflow_lps": 40}, "draft.other_unit"),
        ({"inflow": 0.04}, "draft.other_unit"),
        ({"LWL": "TP+50"}, "draft.unreadable_water"),
        ({"LWL": -9999}, "draft.unreadable_water"),
        ({"elevation": 46, "min_level": 1, "max_level": 5}, "draft.depths"),
    ],
)
def test_a_column_that_cannot_be_read_as_it_stands_is_left_to_the_user(tmp_path, columns, key):
    draft = drafted(tmp_path, columns, ground={"z": 10})
    assert water(draft) == {}
    assert draft.to_do[0].key == key
    assert "pressure" not in content(draft)


@pytest.mark.parametrize(("columns", "expected"), [({"使用水量": 40}, "使用水量"), ({"base_demand": 0.002}, None)])
def test_a_facility_has_its_demand_if_that_is_daily(tmp_path, columns, expected):
    assert water(drafted(tmp_path, {}, facility=columns), "facilities").get("demand") == expected


@pytest.mark.parametrize(
    ("columns", "demand"),
    [
        ({"一日平均配水量": 734, "有効容量": 420, "流入量": 1100}, 734),
        ({"有効容量": 420, "流入量": 1100}, 840),
        ({"流入量": 1100}, 880),
        ({}, 100),
    ],
)
def test_the_demand_is_assumed_from_the_best_evidence_and_is_a_to_do(tmp_path, columns, demand):
    draft = drafted(tmp_path, {"LWL": 50, **columns}, ground={"標高": 10})
    assert content(draft)["pressure"]["demand"] == demand
    assert [(asked.key, asked.values["demand"]) for asked in draft.to_do] == [("draft.confirm_demand", demand)]


def test_heights_in_feet_and_a_column_of_roughness_are_used(tmp_path):
    draft = drafted(tmp_path, {"LWL": 50}, ground={"elev_ft": 100}, pipe={"roughness": [130]})
    section = content(draft)["pressure"]
    assert section["elevation"] == {"path": "ground.gpkg", "column": "elev_ft", "unit": "ft"}
    assert section["roughness"] == "roughness"
    pipes = lifegis.run(draft.path).scenarios[STAND_IN].pressure.pipes
    assert pipes["intact_pressure_m"].item() == pytest.approx(50 - 30.48, abs=0.05)


@pytest.mark.parametrize(
    ("source", "ground", "cause"),
    [
        ({"水位": 3}, {"z": 40}, "waterworks.level_under_ground"),
        ({}, {"z": 10}, "draft.needs_head"),
        ({"LWL": 50}, {"a": 10}, "draft.which_heights"),
        ({"LWL": 50}, {"z": 10, "height": 3}, "draft.which_heights"),
    ],
)
def test_a_section_that_would_not_run_is_comments_with_its_cause(tmp_path, source, ground, cause):
    draft = drafted(tmp_path, source, ground=ground)
    assert draft.to_do[0].values["cause"].key == cause
    assert "pressure" not in content(draft)
    assert lifegis.check(draft.path).blockers == []


def test_a_dem_that_misses_the_town_is_said_at_once(town, tmp_path):
    with rasterio.open(town.parent / "dem.tif", "r+") as dem:
        dem.transform = rasterio.Affine.translation(50_000, 0) * dem.transform
    draft = drafted(tmp_path, {}, dem=town.parent / "dem.tif")
    assert draft.to_do[0].startswith("dem.tif has no elevation anywhere along the pipes")
    outcome = cli("init", tmp_path / "p.gpkg", "--dem", town.parent / "den.tif", "-o", tmp_path / "other.toml")
    assert (outcome.status, "Did you mean 'dem.tif'" in outcome.text) == (2, True)


def test_with_no_dem_the_comments_work_once_they_are_filled_in(tmp_path):
    draft = drafted(tmp_path, {})
    assert ("pressure" in content(draft), draft.to_do) == (False, [])
    study = edit(edit(uncomment_pressure(draft.path), '"dem.tif"', "10"), '# head = "LWL"', "head = 50")
    assert lifegis.run(study).scenarios[STAND_IN].pressure.summary()["intact"]["served"]["value"] == pytest.approx(1)


def test_the_demos_files_give_its_pressure_with_every_made_up_value_marked(town):
    folder = town.parent
    files = (folder / "pipes.shp", "--sources", folder / "reservoirs.shp", "--dem", folder / "dem.tif")
    assert cli("init", *files, "--language", "en", "-o", folder / "new.toml").status == 0
    text = (folder / "new.toml").read_text("utf-8")
    assert tomllib.loads(text)["pressure"] == {
        "elevation": "dem.tif",
        "demand": 12000,
        "roughness": 110,
        "leak_share": 0.8,
        "hours": 24,
    }
    marked = re.findall(r"(?m)^(\w+) = .*# ASSUMPTION", text.partition("\n[pressure]")[2])
    assert marked == ["demand", "roughness", "leak_share", "hours"]
    assert lifegis.check(folder / "new.toml").blockers == []


@pytest.mark.parametrize("demand", [5, 0])
def test_an_epanet_model_needs_no_dem_but_must_have_a_demand(tmp_path, demand):
    model = tmp_path / "m.inp"
    model.write_text(MODEL.format(demand=demand))
    draft = draft_study(tmp_path, pipes=[model], sources=[], facilities=[model], dem=model, keys={"crs": CRS})
    assert ("pressure" in content(draft)) == bool(demand)
    assert any("has no demand" in asked for asked in draft.to_do) != bool(demand)
    assert "demand" not in content(draft)["facilities"]
    assert "draft.dem_unused" in [warning.key for warning in draft.warnings]


def test_in_japanese_it_has_no_english(tmp_path, capsys):
    source = {"HWL": 50, "容量": 400, "流入量(L/s)": 9}
    draft = drafted(tmp_path, source, ground={"標高": 10}, facility={}, language="ja")
    Terminal("ja").show_draft(draft)
    assert "pressure" in content(draft)
    english = r"(?<![\w/-])(?:the|is|of|for|ASSUMPTION|TO DO)(?![\w/-])"
    assert re.findall(english, str(draft.text) + capsys.readouterr().out) == []
