import re
import tomllib

import geopandas as gpd
import pytest

import lifegis
from lifegis.study.draft import draft_study
from lifegis.terminal import Terminal
from tests.helpers import CRS, cli, edit, lines, points
from tests.readers.test_readers import MODEL

# What a draft in English calls its stand-in.
STAND_IN = "uniform"


def init(folder, *arguments, language="en"):
    flags = ("--language", language) if language else ()
    outcome = cli("init", *arguments, *flags, "-o", folder / "new.toml")
    assert outcome.status == 0, outcome.text
    return folder / "new.toml", tomllib.loads((folder / "new.toml").read_text("utf-8")), outcome.text


def test_the_demos_files_give_a_study_that_runs(town):
    folder = town.parent
    study, content, text = init(
        folder,
        folder / "pipes.shp",
        "--sources",
        folder / "reservoirs.shp",
        "--facilities",
        folder / "hospitals.csv",
        language=None,
    )
    assert content["network"] == {
        "path": "pipes.shp",
        "id": "管路ID",
        "material": "管種",
        "diameter": "口径",
        "diameter_unit": "mm",
        "year": "布設年度",
        "snap": 0.5,
        "materials": {},
    }
    assert content["language"] == "ja"
    assert "0.5 mで1、" in study.read_text("utf-8")
    assert "重要給水施設9か所" in text
    assert len(lifegis.run(study).scenarios[STAND_IN].connectivity.facilities) == 9
    assert "--force" in cli("init", folder / "pipes.shp", "-o", study).text


def test_columns_are_found_by_their_values(town):
    pipes = gpd.read_file(town.parent / "pipes.shp").set_axis(["F1", "F2", "F3", "F4", "geometry"], axis=1)
    pipes.assign(F0=pipes.length, F4="S" + (pipes["F4"].clip(upper=1988) - 1925).astype(str), material="A").to_file(
        town.parent / "blind.gpkg"
    )
    network = init(town.parent, town.parent / "blind.gpkg")[1]["network"]
    assert [network[key] for key in ("id", "material", "diameter", "year")] == ["F1", "F2", "F3", "F4"]


def test_unknown_materials_and_unused_pipes_are_left_for_the_user(tmp_path):
    courses = [[(x, 0), (x + 100, 0)] for x in (0, 100, 200)]
    lines(*courses, 管種=["DIP", 'a"b\nc', "HPPE"], 口径=[100] * 3, 区分=["供用", "廃止", None]).to_file(
        tmp_path / "p.gpkg"
    )
    study, content, text = init(tmp_path, tmp_path / "p.gpkg")
    assert content["network"]["materials"] == {'a"b\nc': ""}
    assert "'区分' marks 廃止 (0.10 km) as out of use" in text
    assert lifegis.check(edit(study, "# where", "where")).network.summary()["features"] == 2


def test_the_national_hospital_file(tmp_path):
    lines([(0, 0), (900, 0)]).to_file(tmp_path / "p.shp")
    points((0, 0), (500, 0), P04_001=["1", "2"], P04_002=["市立病院", "歯科"]).to_file(
        tmp_path / "P04.shp", encoding="cp932"
    )
    study, *_ = init(tmp_path, tmp_path / "p.shp", "--facilities", tmp_path / "P04.shp")
    assert lifegis.check(study).network.facilities["name"].tolist() == ["市立病院"]


def test_an_epanet_model_brings_its_own_sources(tmp_path):
    (tmp_path / "m.inp").write_text(MODEL.format(units="GPM", length=330, diameter=8))
    assert "--crs" in cli("init", tmp_path / "m.inp", "-o", tmp_path / "s.toml").text
    study, _, text = init(tmp_path, tmp_path / "m.inp", "--crs", CRS)
    assert "1 tank counts as a source" in text.partition("To do")[2]
    network = lifegis.run(edit(study, "# defaults", "defaults")).network
    assert network.sources["name"].tolist() == ["R", "T"]
    assert network.pipes.attributes["diameter"].tolist() == pytest.approx([203.2] * 4)
    assert lifegis.check(edit(study, "# layer", "layer")).network.sources["name"].tolist() == ["R"]


@pytest.fixture
def awkward(tmp_path):
    """Files that call for every comment and every to-do of a draft, as the keywords of `draft_study`."""
    courses = [[(x, 0), (x + 100, 0)] for x in (0, 100, 200, 300)]
    lines(
        *courses,
        管種=["DIP", "謎", "HPPE", None],
        口径=[100, 150, None, None],
        区分=["供用", "廃止", "供用", "供用"],
        始点=[1, 2, 3, 4],
        終点=[2, 3, 4, 5],
    ).to_file(tmp_path / "管路.gpkg")
    points((0, 0), (400, 0)).to_file(tmp_path / "地点.gpkg")
    return {
        "pipes": [tmp_path / "管路.gpkg"],
        "sources": [tmp_path / "地点.gpkg"],
        "facilities": [tmp_path / "地点.gpkg"],
    }


def test_each_gap_in_the_files_is_a_to_do(awkward, tmp_path):
    draft = draft_study(tmp_path, keys={}, language="en", **awkward)
    assert draft.to_do == [
        "管路.gpkg: '区分' marks 廃止 (0.10 km) as out of use. Remove the # of the `where` line to leave them out.",
        "管路.gpkg lacks a material for 1 pipe (0.10 km) and a diameter for 2 pipes (0.20 km). Fill in the "
        "`defaults` line, and remove its #.",
        f"管路.gpkg: under [network.materials], say what these are: {draft.to_do[2].values['codes']}.",
        "地点.gpkg is both the sources and the facilities. Tell them apart with `where` in each section.",
    ]
    assert set(draft.to_do[2].values["codes"].split(", ")) == {"謎"}
    text = (tmp_path / "study.toml").read_text("utf-8")
    assert '# from_node = "始点"\n# to_node = "終点"\n' in text
    assert '# defaults = { material = "cast-iron", diameter = 100 }\n' in text
    assert "the middle pipe is then 125 mm" in text


def test_a_draft_in_japanese_has_the_same_keys_and_no_english(awkward, tmp_path, capsys):
    english = draft_study(tmp_path / "en.toml", keys={}, language="en", **awkward)
    japanese = draft_study(tmp_path / "ja.toml", keys={}, **awkward)
    Terminal("ja").show_draft(japanese)
    text = japanese.path.read_text("utf-8")
    in_japanese = {"language": "ja", "scenarios": [{"name": STAND_IN, "pgv": 60}]}
    assert tomllib.loads(text) == tomllib.loads(english.path.read_text("utf-8")) | in_japanese
    words = r".*(?<![\w/-])(?:the|is|of|and|for|by|to|ASSUMPTION|TO DO)(?![\w/-]).*"
    assert re.findall(words, text + capsys.readouterr().out) == []


def test_one_file_of_sources_and_facilities_is_split_by_its_kinds(tmp_path):
    lines([(0, 0), (900, 0)]).to_file(tmp_path / "p.gpkg")
    sites = tmp_path / "sites.gpkg"
    points((0, 0), (500, 0), (900, 0), name=["A", "B", "C"], kind=["Mary's well", "school", None]).to_file(sites)
    study, _, text = init(tmp_path, tmp_path / "p.gpkg", "--sources", sites, "--facilities", sites)
    network = lifegis.check(study).network
    assert network.sources["name"].tolist() == ["A"]
    assert network.facilities["name"].tolist() == ["B", "C"]
    assert "1 source, named by name, where" in text
    assert "2 facilities, named by name, where" in text


def test_several_ledgers_have_a_section_each_and_one_tolerance(tmp_path):
    lines([(0, 0), (900, 0)], diameter=[300]).to_file(tmp_path / "a.gpkg")
    lines([(900.7, 0), (1300.7, 0)], size_in=[8]).to_file(tmp_path / "b.gpkg")
    study, content, text = init(tmp_path, tmp_path / "a.gpkg", tmp_path / "b.gpkg")
    assert [layer.get("snap") for layer in content["network"]] == [0.5, None]
    assert [layer["diameter_unit"] for layer in content["network"]] == ["mm", "inch"]
    assert content["language"] == "en"
    assert "0.5 m: 2, 1 m: 1," in study.read_text("utf-8")
    assert "1 feature, 0.40 km" in text
    assert "Add [sources]" in text


def test_sources_far_from_every_pipe_are_a_to_do(tmp_path):
    lines([(0, 0), (900, 0)]).to_file(tmp_path / "p.gpkg")
    points((0, 9000)).to_file(tmp_path / "far.gpkg")
    *_, text = init(tmp_path, tmp_path / "p.gpkg", "--sources", tmp_path / "far.gpkg")
    assert "far.gpkg: no source is near the network" in text.partition("To do")[2]


def test_a_study_must_be_named_as_toml(tmp_path):
    lines([(0, 0), (900, 0)]).to_file(tmp_path / "p.gpkg")
    outcome = cli("init", tmp_path / "p.gpkg", "-o", tmp_path / "p.gpkg", "--force")
    assert (outcome.status, "ends in .toml" in outcome.text) == (2, True)


@pytest.mark.parametrize(("shaking", "compared"), [("pgv = 60", ["jwrc-2013", "ala-2001"]), ("pga = 400", [])])
def test_the_draft_runs_on_either_kind_of_shaking_with_no_mapping_for_polyethylene(tmp_path, shaking, compared):
    lines([(0, 0), (900, 0)], [(900, 0), (1500, 0)], 管種=["HPPE", "VP"], 口径=[100, 75]).to_file(tmp_path / "p.gpkg")
    points((0, 0)).to_file(tmp_path / "s.gpkg")
    study, content, _ = init(tmp_path, tmp_path / "p.gpkg", "--sources", tmp_path / "s.gpkg")
    assert "resistant_factor = 0.05  # ASSUMPTION" in study.read_text("utf-8")
    assert "treat_as" not in content["damage"]
    found = lifegis.run(edit(study, "pgv = 60", shaking)).scenarios[STAND_IN]
    assert (found.damage.model, list(found.models)[1:]) == ("jwwa-1998-auto", compared)


@pytest.mark.parametrize(("suffix", "driver"), [("kml", "KML"), ("tab", "MapInfo File"), ("gml", "GML")])
def test_a_ledger_in_an_exchange_format(tmp_path, suffix, driver):
    pipes = lines([(0, 0), (900, 0)], [(900, 0), (1500, 0)], material=["CIP", "VP"], diameter=[150, 75])
    pipes.to_crs(4326).to_file(tmp_path / f"p.{suffix}", driver=driver)
    network = init(tmp_path, tmp_path / f"p.{suffix}")[1]["network"]
    assert (network["material"], network["diameter"]) == ("material", "diameter")


def test_a_drawing_with_a_layer_for_each_material(tmp_path):
    courses = [(0, 0), (900, 0)], [(900, 0), (1500, 0)], [(0, 50), (1500, 50)]
    lines(*courses, Layer=["CIP", "VP", "ROAD"]).to_file(tmp_path / "p.dxf", driver="DXF")
    _, content, text = init(tmp_path, tmp_path / "p.dxf", "--crs", CRS)
    assert (content["network"]["material"], content["network"]["where"]) == ("Layer", "Layer IN ('CIP', 'VP')")
    assert ("2 features, 1.50 km" in text, "(CIP, VP, ROAD)" in text) == (True, True)
