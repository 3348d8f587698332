"""`init --given`: the user's own answers, in place of guesses and stand-ins."""

import json
import re
import tomllib
from dataclasses import asdict

import pytest

import lifegis
from lifegis.errors import InputError
from lifegis.study.draft import draft_study
from tests.helpers import HOSTILE, cli, lines, points


@pytest.fixture
def answered(tmp_path):
    """Drafts a study, in a folder of its own, for three pipes with two columns that could be their material."""
    lines(
        [(0, 0), (100, 0)],
        [(100, 0), (300, 0)],
        [(301, 0), (701, 0)],
        material=["DIP", "VP", "CIP"],
        kind=["X", "DIP", "Y"],
        joint=["K", "RR", "A"],
        diameter=[100, 150, 200],
        bore=[4, 6, 8],
    ).to_file(tmp_path / "p.gpkg")
    points((0, 0), name=["R"], LWL=[50], other=[70]).to_file(tmp_path / "s.gpkg")
    points((650, 0), (200, 0), name=["A", "B"], label=["East", "West"]).to_file(tmp_path / "f.gpkg")

    def draft(answers, **options):
        (tmp_path / "given.json").write_text(json.dumps(answers), encoding="utf-8")
        files = {"pipes": [tmp_path / "p.gpkg"], "sources": [tmp_path / "s.gpkg"], "facilities": [tmp_path / "f.gpkg"]}
        return draft_study(
            tmp_path / "out/s.toml", keys={}, given=tmp_path / "given.json", force=True, **files | options
        )

    return draft


def content(draft):
    return tomllib.loads(draft.path.read_text("utf-8"))


def marked(draft):
    """The keys of the live lines that have the mark, each after its section."""
    keys = []
    for line in str(draft.text).splitlines():
        if header := re.match(r"\[+([\w.]+)", line):
            section = header[1]
        elif found := re.match(r"(\w+) = .*  # (ASSUMPTION|仮定：)", line):
            keys.append(f"{section}.{found[1]}")
    return keys


def test_a_given_column_feeds_the_later_guesses(answered):
    draft = answered({"network": {"material": "KIND", "diameter": "bore", "joint": None}})
    network = content(draft)["network"]
    assert (network["diameter_unit"], network["materials"], "joint" in network) == ("inch", {"Y": "", "X": ""}, False)
    assert [asdict(unknown) for unknown in draft.unknown_materials] == [
        {"file": "p.gpkg", "code": "Y", "km": pytest.approx(0.4, rel=1e-3), "pipes": 1, "guess": ""},
        {"file": "p.gpkg", "code": "X", "km": pytest.approx(0.1, rel=1e-3), "pipes": 1, "guess": ""},
    ]
    assert {"cast-iron", "pvc", "polyethylene"} <= set(draft.material_choices)
    columns = {(column.section, column.key): (column.column, column.is_given) for column in draft.columns}
    assert columns["network", "material"] == ("kind", True)
    assert columns["network", "joint"] == (None, True)
    assert columns["network", "year"] == (None, False)
    assert columns["facilities", "name"] == ("name", False)


def test_answered_materials_are_no_longer_asked(answered):
    draft = answered({"network": {"material": "kind", "materials": {"x": "cast-iron", "Y": ""}}})
    assert content(draft)["network"]["materials"] == {"x": "cast-iron", "Y": ""}
    assert [unknown.code for unknown in draft.unknown_materials] == ["Y"]
    assert [asked.key for asked in draft.to_do] == ["draft.name_materials"]


def test_only_what_lifegis_made_up_is_marked(answered):
    draft = answered({})
    assert marked(draft) == draft.assumed == ["ground.liquefaction", "scenarios.pgv"]
    draft = answered({"ground": {"liquefaction": "some"}, "scenarios": [{"intensity": "6+"}]})
    assert marked(draft) == draft.assumed == []
    assert not re.search(r"(?m)^# ASSUMPTION", str(draft.text))
    assert content(draft)["scenarios"] == [{"name": "JMA intensity 6 upper", "intensity": "6+"}]


def test_answers_switch_sections_on_and_the_study_runs(answered):
    draft = answered(
        {
            "title": HOSTILE,
            "language": "ja",
            "network": {"snap": 2},
            "facilities": {"name": "label", "where": "name = 'A'"},
            "valves": {"assume": "n-1"},
            "scenarios": [{"intensity": "5強"}, {"name": "B", "pga": 400}],
            "restoration": {"crews": 3, "delay": 1},
            "retrofit": {"target": 0.9},
            "importance": None,
        }
    )
    study = content(draft)
    assert (study["title"], study["currency"], "importance" in study) == (HOSTILE, "JPY", False)
    assert study["retrofit"]["scenario"] == ["震度5強", "B"]
    assert (study["restoration"], "budget" in study["retrofit"]) == ({"crews": 3, "delay": 1}, False)
    assert marked(draft) == ["ground.liquefaction", "damage.resistant_factor", "retrofit.cost_per_m"]
    results = lifegis.check(draft.path)
    assert results.blockers == []
    assert results.network.facilities[["name", "status"]].to_numpy().tolist() == [["East", "ok"]]


def test_a_number_has_its_options_description(answered):
    assert "delay = 1  # From the earthquake to the start of work" in str(answered({"restoration": {"delay": 1}}).text)


def test_the_currency_of_the_users_costs_is_asked_for(answered):
    draft = answered({"retrofit": {"budget": 500, "cost_per_m": 90}})
    assert ("currency" in content(draft), [asked.key for asked in draft.to_do]) == (False, ["draft.which_currency"])
    draft = answered({"currency": "千円", "retrofit": {"budget": 500, "cost_per_m": {"0": 90, "150": 130}}})
    assert (content(draft)["retrofit"]["cost_per_m"], draft.to_do) == ({"0": 90, "150": 130}, [])


def test_paths_are_seen_from_the_answers_and_written_from_the_study(answered, tmp_path):
    points((0, 0), (700, 0), z=[10, 10]).to_file(tmp_path / "z.gpkg")
    pressure = {"elevation": {"path": "z.gpkg", "column": "z"}, "demand": 300}
    draft = answered({"sources": {"path": "s.gpkg", "head": "other"}, "pressure": pressure}, sources=[])
    study = content(draft)
    assert (study["sources"]["path"], study["sources"]["head"]) == ("../s.gpkg", "other")
    assert (study["pressure"]["elevation"]["path"], study["pressure"]["demand"]) == ("../z.gpkg", 300)
    assert "pressure.demand" not in draft.assumed
    assert draft.to_do == []


def test_a_list_answers_file_by_file(answered, tmp_path):
    draft = answered({"facilities": [{}, {"name": "label"}]}, facilities=[tmp_path / "f.gpkg"] * 2)
    assert [layer["name"] for layer in content(draft)["facilities"]] == ["name", "label"]


@pytest.mark.parametrize(
    ("answers", "told"),
    [
        ({"netwrok": {}}, "Did you mean 'network'"),
        ({"network": {"snap": -1}}, "network.snap"),
        ({"network": {"material": "kidn"}}, "p.gpkg has no column 'kidn'"),
        ({"network": {"materials": {"X": "cast-irn"}}}, "cast-iron"),
        ({"network": {"diameter_unit": "m"}}, "diameter_unit"),
        ({"network": {"path": "p.gpkg"}}, "Keep one of them"),
        ({"network": [{}, {}]}, "2 tables"),
        ({"facilities": {"name": "lable"}}, "label"),
        ({"facilities": [1]}, "facilities"),
        ({"scenarios": {"pgv": 60}}, "scenarios"),
        ({"scenarios": [{"name": "a"}, {"name": "a"}]}, "'a'"),
        ({"pressure": {"hours": "many"}}, "hours"),
        ({"retrofit": 5}, "retrofit"),
        ({"retrofit": {"target": 0.9, "budget": 5}}, "budget"),
        ({"retrofit": {"scenario": "nowhere"}}, "nowhere"),
        ({"title": "\ud800"}, "not JSON"),
        ([], "one JSON object"),
    ],
)
def test_a_wrong_answer_is_refused_and_nothing_is_written(answered, tmp_path, answers, told):
    with pytest.raises(InputError, match=re.escape(told)):
        answered(answers)
    assert not (tmp_path / "out").exists()


def test_toml_answers_and_errors_in_the_ledgers_language(tmp_path):
    lines([(0, 0), (900, 0)], 管種=["DIP"]).to_file(tmp_path / "p.gpkg")
    (tmp_path / "a.toml").write_text('title = "町"\n[restoration]\ncrews = 0\n', encoding="utf-8")
    outcome = cli("init", tmp_path / "p.gpkg", "--given", tmp_path / "a.toml", "-o", tmp_path)
    assert (outcome.status, "restoration.crews" in outcome.text, "以上" in outcome.text) == (2, True, True)
