"""The page of a check: its verdict, its totals, and the way to each problem."""

import html
from dataclasses import replace

import pytest

import lifegis
from lifegis.messages import Message
from lifegis.output.labels import Labels
from lifegis.output.layers import problem_layer
from lifegis.output.record import Record
from lifegis.output.sheet import Sheet
from tests.helpers import HOSTILE, lines, points
from tests.output.maps import contains, document, saved
from tests.output.pages import map_data

STUDY = """
network = { path = "pipes.gpkg", material = "material", diameter = "diameter" }
sources = { path = "sources.gpkg" }
facilities = { path = "sites.gpkg", name = "name" }
ground = { soil = 2, liquefaction = "none" }
scenarios = [{ name = "quake", pga = 400 }]
"""
MAIN = [(0, 0), (400, 0)]
BRANCH = [(400, 0), (400, 300)]


def check(folder, courses, materials, sites, study=STUDY):
    lines(*courses, material=materials, diameter=[100] * len(courses)).to_file(folder / "pipes.gpkg")
    points((0, 0), name=["Reservoir"]).to_file(folder / "sources.gpkg")
    points(*sites, name=[f"H{number}" for number in range(len(sites))]).to_file(folder / "sites.gpkg")
    (folder / "study.toml").write_text(study)
    return lifegis.check(folder / "study.toml")


def verdict(results, folder):
    return map_data(saved(results.map(), folder))["verdict"]


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    """250 m lie behind a gap of 3 m, with H1. H2 is far from every pipe. A material is unknown, and a row is blank."""
    courses = [MAIN, BRANCH, [(403, 300), (653, 300)], None]
    sites = [(400, 100), (650, 300), (0, 2000)]
    return check(tmp_path_factory.mktemp("faulty"), courses, ["CIP", HOSTILE, "CIP", "CIP"], sites)


def test_the_problems_follow_a_change_of_language(faulty):
    layer = problem_layer(faulty.problems, Labels("ja"), visible=True)
    assert not any(message.isascii() for message in layer.values("message"))


def test_sound_data_is_ready_until_there_is_something_to_look_at(tmp_path):
    results = check(tmp_path, [MAIN, BRANCH], ["CIP"] * 2, [(400, 100)])
    ready = verdict(results, tmp_path)
    assert (ready["title"], ready["blockers"], ready["kinds"]) == ("Ready to run", [], [])
    assert dict(ready["totals"])["Unknown materials"] == "None"
    note = Message("output.values_cut", file="pipes.shp")
    noted = verdict(replace(results, warnings=[note]), tmp_path)
    assert (noted["state"], noted["notes"]) == ("look", [note])


def test_a_place_in_doubt_does_not_stop_a_run(faulty, tmp_path):
    assert verdict(replace(faulty, blockers=[], warnings=[]), tmp_path)["title"] == "It runs, but look at these first"


def test_a_study_that_cannot_run_says_why_and_gives_its_totals(faulty, tmp_path):
    found = verdict(faulty, tmp_path)
    assert found["title"] == "It cannot run yet"
    assert found["blockers"] == faulty.blockers != []
    assert dict(found["totals"]) == {
        "Length": "0.95 km",
        "Pipes": "4",
        "Connected parts": "2",
        "Length with no source": "0.25 km",
        "Facilities with no source": "2 of 3",
        "Data problems": "4 errors, 1 warning, 0 notes",
        "Unknown materials": f"{HOSTILE} (0.3 km)",
    }
    kinds = [faulty.problems["kind"].iloc[kind["rows"]].tolist() for kind in found["kinds"]]
    assert sorted(kinds[:-1]) == [["disconnected"], ["island"], ["unattached"], ["unknown_material"]]
    assert kinds[-1] == ["left_out"]


def test_with_no_sources_nothing_is_said_to_have_one(tmp_path):
    study = 'network = { path = "pipes.gpkg" }'
    totals = dict(
        verdict(check(tmp_path, [MAIN, [(0, 90), (70, 90)]], ["CIP"] * 2, [(0, 0)], study), tmp_path)["totals"]
    )
    assert totals["Length outside the longest part"] == "0.07 km"
    assert not any("source" in label for label in totals)


@pytest.mark.parametrize(("blockers", "title"), [([], "計算できます"), ([HOSTILE], "このままでは計算できません")])
def test_a_check_with_no_network_has_a_page_for_its_verdict(tmp_path, blockers, title):
    document(language="ja", title=HOSTILE, record=Record(is_check=True), sheet=Sheet(warnings=blockers)).write(
        tmp_path, []
    )
    page = (tmp_path / "check.html").read_text("utf-8")
    assert f"<h2>{title}</h2>" in page
    assert HOSTILE not in page
    assert page.count(html.escape(HOSTILE)) == 2 + len(blockers)


def test_the_page_opens_with_the_verdict_and_leads_to_each_problem(faulty, open_page, tmp_path):
    page = open_page(saved(faulty.map(), tmp_path), 360, 720)
    assert contains(page.locator(".lg-panel").bounding_box(), page.locator(".lg-blocked h2").bounding_box())
    assert HOSTILE in page.inner_text(".lg-totals")
    assert page.locator(".lg-problems tr").count() == len(faulty.problems)

    page.click(".lg-problems tr:has-text('cuts off 0.25 km')")
    assert "3.00 m" in page.inner_text(".lg-card")
    assert page.inner_text(".leaflet-control-scale") == "20 m"
    page.click(".lg-close")

    page.click(".lg-problems tr:has-text('H2')")
    assert page.inner_text(".leaflet-control-scale").endswith("km")  # far enough out to show a pipe
    page.click(".lg-close")

    page.click(".lg-kinds tr >> nth=-1")
    page.click(".lg-problems tr")
    assert "not on the map" in page.inner_text(".lg-card")
    assert page.locator("img").count() == 0
