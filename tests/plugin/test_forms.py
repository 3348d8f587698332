"""From a filled form to `init`, and from lifegis's messages back to the form's words."""

import json

import pytest

from lifegis.messages import Message
from lifegis.stream import Stream

PIPES = {"PIPES": ["p.gpkg"]}


def test_a_layer_of_which_the_form_says_nothing_is_left_to_init_to_guess(plugin):
    filled = {**PIPES, "SOURCES": ["s.gpkg"], "SHAKING": ["a.tif"], "GROUND": ["b.tif", "c.tif"], "DEM": ["d.tif"]}
    arguments, given = plugin.given.for_init(plugin.fields.ASSESS, filled)
    assert " ".join(arguments) == "p.gpkg --sources s.gpkg --shaking a.tif --ground b.tif --ground c.tif --dem d.tif"
    assert given == {}


def test_each_value_goes_to_its_key_and_each_kind_of_earthquake_is_a_scenario(plugin):
    filled = {
        **PIPES,
        "DEFAULT_DIAMETER": 75,
        "FACILITIES": ["f.gpkg"],
        "NAME_FIELD": "名称",
        "INTENSITY": "6+",
        "SHAKING": ["a.tif"],
        "MEASURE": "pga g",
        "SHAKING_NODATA": 0,
        "FAULT": ["fault.gpkg"],
        "DIP": 45,
        "MAGNITUDE": 7.1,
        "DEM": ["d.tif"],
        "DEMAND": 900,
        "TARGET": 0.9,
    }
    arguments, given = plugin.given.for_init(plugin.fields.PLAN, filled)
    assert arguments == ["p.gpkg", "--dem", "d.tif"]
    assert given == {
        "network": {"defaults": {"diameter": 75}},
        "facilities": {"path": "f.gpkg", "name": "名称"},
        "scenarios": [
            {"intensity": "6+"},
            {"pga": {"path": "a.tif", "unit": "g", "nodata": 0}},
            {"fault": {"path": "fault.gpkg", "dip": 45}, "magnitude": 7.1},
        ],
        "pressure": {"demand": 900},
        "retrofit": {"target": 0.9},
    }


@pytest.mark.parametrize(
    ("filled", "words"),
    [
        ({}, "There is no earthquake"),
        ({"INTENSITY": "7", "MAGNITUDE": 7}, "“Magnitude” needs “Fault”"),
        ({"SHAKING": ["a.tif"], "SHAKING_NODATA": 0}, "no data” needs “What that map holds”"),
        ({"INTENSITY": "7", "COST_PER_M": 1, "COST_FIELD": "c"}, "either “Cost field” or “Cost of new pipe”"),
    ],
)
def test_nothing_in_a_form_is_ignored_and_no_earthquake_is_made_up(plugin, filled, words):
    with pytest.raises(plugin.errors.PluginError, match=words):
        plugin.given.refuse_loose_ends(plugin.fields.PLAN, PIPES | filled)


def test_a_choice_is_known_by_its_value_or_by_its_label_in_either_language(plugin):
    choices = plugin.facts.OPTIONS["scenarios.intensity"]["choices"]
    texts = ("6弱", "6 lower", "6-", "5.8")
    assert [plugin.facts.choice_of(text, choices) for text in texts] == ["6-", "6-", "6-", "5.8"]


@pytest.fixture
def worded(plugin, capsys):
    """A message as the form of a plan shows it, and whether it names a key that the form lacks."""

    def word(message):
        Stream().show_error(message)
        wording = plugin.wording.Wording(plugin.fields.PLAN, {"a.gpkg": "“A”", "data.gpkg": "“`snap` {x}”"})
        return wording.of(json.loads(capsys.readouterr().out.splitlines()[-1])), wording.has_left_keys

    return word


def test_keys_become_labels_and_files_become_layers_whose_names_stay_as_they_are(worded):
    text = "data.gpkg, a.gpkg: `snap`, `scenarios.1.magnitude`, `scenarios.2.pga.nodata`, [facilities], [[scenarios]]"
    assert worded(Message("common.verbatim", text=text)) == (
        "“`snap` {x}”, “A”: “Join ends within”, “Magnitude”, “Shaking: value that means no data”, "
        "“Hospitals or other facilities”, “the earthquake”",
        False,
    )


def test_a_flag_of_init_becomes_its_field(worded):
    assert worded(Message("common.verbatim", text="Give --dem.")) == ("Give “Elevation (DEM)”.", False)


@pytest.mark.parametrize("text", ["`swap_xy`", "[nodes]", "`column`"])
def test_a_key_that_the_form_lacks_or_has_several_times_is_left(worded, text):
    assert worded(Message("common.verbatim", text=text)) == (text, True)


def test_a_fix_that_is_another_in_qgis_is_reworded_even_inside_another_message(worded):
    cause = Message("draft.tell_apart", file="a.gpkg")
    assert worded(Message("options.fault", origin="x", cause=cause)) == (
        "x: “A” is both the sources and the facilities. Duplicate the layer, and filter each copy.",
        False,
    )


def test_each_run_has_a_new_folder_after_the_last(plugin, tmp_path):
    (tmp_path / "007_plan").mkdir()
    (tmp_path / "2024_budget").mkdir()
    assert [plugin.folders.new_folder(tmp_path, "check").name for _ in range(2)] == ["008_check", "009_check"]


@pytest.mark.parametrize(
    ("title", "name"),
    [
        ("配水管 2024", "配水管 2024.gpkg"),
        ("../a:b?|c!", "___a_b__c_.gpkg"),
        ("nul", "nul_.gpkg"),
        ("--force", "force.gpkg"),
        ("", "_.gpkg"),
        ("PIPES.shp", "PIPES_2.gpkg"),
        ("x" * 300, "x" * 40 + ".gpkg"),
    ],
)
def test_a_layers_file_has_a_name_that_windows_allows(plugin, title, name):
    assert plugin.folders.file_name(title, ".gpkg", ["pipes.gpkg"]) == name
