import base64
import re
from types import SimpleNamespace
from xml.etree import ElementTree

import pandas as pd
import pytest

import lifegis
from lifegis.output.elements import Chapter, Table
from lifegis.output.labels import Labels
from lifegis.output.record import Record
from lifegis.output.results import Results, ScenarioResults, chapters_of
from lifegis.output.sheet import Passage, Sheet
from tests.helpers import DEMOS, HOSTILE, append, edit
from tests.output.first_page import pages_of, write_report
from tests.output.pages import report_text


def test_it_opens_with_the_sheet_and_ends_with_the_checksums(demo, open_page):
    results, folder = demo
    page = open_page(folder / "report.html")
    answer = page.inner_text("#answer")
    worst = results.scenarios["intensity6"].connectivity.facilities.sort_values("reliability").iloc[0]
    assert answer.index("Damage model") < answer.index("People without water") < answer.index(worst["name"])
    assert answer.index(worst["name"]) < answer.index("million JPY")
    assert Labels("en").word("connection_is_upper_bound") in page.inner_text("#cautions")
    assert [heading.partition(" ")[2] for heading in page.locator("h2").all_inner_texts()[-4:]] == [
        "Data problems",
        "Assumptions",
        "Unverified models",
        "Input files and their SHA-256 checksums",
    ]
    assert re.search(r"pipes\.shp\s+[0-9a-f]{64}", page.inner_text("#inputs"))


def test_the_contents_lead_to_every_chapter_and_figures_and_tables_are_numbered(demo, open_page):
    page = open_page(demo[1] / "report.html")
    listed = page.eval_on_selector_all("#contents a", "links => links.map(link => link.hash.slice(1))")
    ids = "found => found.map(element => element.id)"
    assert listed == page.eval_on_selector_all("section:not(#answer, #cautions), article", ids)
    assert len(set(listed)) == len(listed)
    assert page.locator("#contents .count").all_inner_texts() == page.locator("h2 .count").all_inner_texts()
    for selector, word in (("figcaption .count", "Figure"), ("caption .count", "Table")):
        numbers = page.locator(selector).all_inner_texts()
        assert numbers == [f"{word} {number + 1}" for number in range(len(numbers))]
        assert len(numbers) > 10


def test_what_is_technical_goes_to_the_annex(tmp_path):
    frame = pd.DataFrame({"name": ["Inn"]})
    tables = [
        Table(title="Main", frame=frame, shown=["name"]),
        Table(title="Minor", frame=frame, shown=["name"], is_technical=True),
    ]
    doubt = Chapter(title="north: Doubt", scenario="north", is_technical=True, answers=["Some doubt."])
    water = Chapter(title="north: Water", scenario="north", tables=tables, terms=["interval"], hints=["Add `valves`."])
    sheet = Sheet(passages=[Passage(title="Plan", sentences=[("Act.",)])])
    write_report(tmp_path, sheet, Labels(), chapters=[doubt, water])
    assert "Main" in report_text(tmp_path, "chapter-1")
    assert "Minor" not in report_text(tmp_path, "chapter-1")
    assert "Some doubt." in report_text(tmp_path, "chapter-A1")
    assert "Minor" in report_text(tmp_path, "chapter-A2")
    _, meaning = Labels().define("interval")
    assert meaning in report_text(tmp_path, "chapter-1")
    assert meaning in report_text(tmp_path, "glossary")
    assert "Add `valves`." in report_text(tmp_path, "hints")

    write_report(tmp_path, sheet, Labels(), chapters=[doubt])
    assert "Some doubt." in report_text(tmp_path, "chapter-1")
    assert "annex" not in report_text(tmp_path)


def test_a_topic_that_comes_again_keeps_its_answer_and_sends_its_tables_to_the_annex(tmp_path):
    chapters = [
        Chapter(
            title=f"{name}: Water",
            scenario=name,
            answers=[f"{name} runs dry."],
            tables=[Table(title=f"Table of {name}", frame=pd.DataFrame({"name": ["Inn"]}), shown=["name"])],
        )
        for name in ("north", "south")
    ]
    write_report(tmp_path, Sheet(), Labels(), chapters=chapters)
    assert "Table of north" in report_text(tmp_path, "chapter-1")
    assert "south runs dry." in report_text(tmp_path, "chapter-2")
    assert "The annex has more, in A1." in report_text(tmp_path, "chapter-2")
    assert "Table of south" in report_text(tmp_path, "chapter-A1")
    assert report_text(tmp_path).count("Table of south") == 1


def test_japanese_is_set_in_japanese_fonts(hostile, open_page):
    page = open_page(hostile / "report.html")
    assert page.get_attribute("html", "lang") == "ja"
    assert page.evaluate("getComputedStyle(document.body).fontFamily").startswith('"Hiragino Sans"')
    drawings = re.findall(r"base64,([^\"]+)", (hostile / "report.html").read_text("utf-8"))
    language = "{http://www.w3.org/XML/1998/namespace}lang"
    assert {ElementTree.fromstring(base64.b64decode(svg)).get(language) for svg in drawings} == {"ja"}


@pytest.mark.slow
@pytest.mark.parametrize("name", DEMOS)
def test_nothing_is_wider_than_the_paper(demos, open_page, name):
    page = open_page(demos(name)[1] / "report.html", 680)
    page.emulate_media(media="print")
    assert page.evaluate("document.documentElement.scrollWidth") == 680


@pytest.mark.slow
def test_it_prints_on_a4_with_numbered_pages_and_one_for_each_facility(demo, open_page, tmp_path):
    printed = open_page(demo[1] / "report.html").pdf(path=tmp_path / "report.pdf", prefer_css_page_size=True)
    sizes = re.findall(rb"/MediaBox \[0 0 (\d+)[.\d]* (\d+)", printed)
    assert {(round(int(width) / 72 * 25.4), round(int(height) / 72 * 25.4)) for width, height in sizes} <= {
        (210, 297),
        (210, 296),
    }
    assert len(sizes) > 3
    pages = [re.sub(r"\s", "", page) for page in pages_of(tmp_path / "report.pdf")]
    assert [page.startswith(f"{number + 1}/{len(pages)}") for number, page in enumerate(pages)] == [True] * len(sizes)
    of_facilities = [page for page in pages if "Whyitisatrisk" in page]
    # Each has the caption of its map, and that of its last table.
    assert [page.count("Itsweakpipesin") for page in of_facilities] == [2] * 9


def test_an_unverified_model_is_named(demos, open_page):
    page = open_page(demos("rail")[1] / "report.html")
    assert "annaka-1997 is unverified" in page.inner_text("#unverified")
    assert "annaka-1997, which has not been checked against its source" in page.inner_text("#answer")
    assert "not been compared with real earthquakes, so no range is given" in page.inner_text("#answer")
    assert "have not been checked against their sources" in page.inner_text("#cautions")
    assert "No low or high case is given" in page.inner_text("#cautions")


def test_without_pressure_it_says_that_a_path_is_not_enough(demos):
    assert "does not prove that there is enough pressure" in report_text(demos("supply")[1], "cautions")


def test_hostile_text_is_shown_as_typed(hostile, open_page):
    page = open_page(hostile / "report.html")
    assert page.title() == page.inner_text("h1") == HOSTILE
    assert page.get_by_role("cell", name=HOSTILE, exact=True).count() >= 8
    assert page.evaluate("[...document.images].every(image => image.src.startsWith('data:') && image.naturalWidth > 0)")
    assert page.locator("script").count() == 0
    assert not re.search(r"\{\{|\{%|\$\{|`", (hostile / "report.html").read_text("utf-8"))


def test_japanese_in_drawings_stays_text_for_the_readers_fonts(hostile):
    drawings = re.findall(r"base64,([^\"]+)", (hostile / "report.html").read_text("utf-8"))
    words = "".join("".join(ElementTree.fromstring(base64.b64decode(svg)).itertext()) for svg in drawings)
    assert "供給率" in words
    assert "<VP75> {{7*7}}" in words


@pytest.mark.parametrize("name", DEMOS)
def test_every_note_of_a_demo_is_in_japanese_in_a_japanese_report(demos, name):
    assert [note for note in demos(name)[0].warnings if re.search(r"\b(the|is|are|of|and)\b", note.text("ja"))] == []


def test_results_show_in_jupyter_as_escaped_tables(town):
    results = lifegis.run(append(edit(town, '"quake"', '"<b>"'), "[importance]"))
    assert "&lt;b&gt;" in results._repr_html_()
    assert all("<table" in shown._repr_html_() for shown in (results, results.scenarios["<b>"].importance))
    assert "<iframe" in results.map()._repr_html_()


def test_a_scenario_under_pressure_comes_first_and_a_chapter_can_be_continued():
    def presenter(*chapters):
        return SimpleNamespace(chapters=lambda *_: chapters)

    results = Results(title="", language="en", record=Record(), warnings=[])
    results.scenarios = {"a": ScenarioResults(), "b": ScenarioResults()}
    results.scenarios["b"].pressure = object()
    results._presenters = [
        presenter(Chapter(title="b: water", scenario="b")),
        presenter(Chapter(title="a", scenario="a", answers=["one"]), Chapter(title="b", scenario="b")),
        presenter(Chapter(title="a", scenario="a", continues=True, answers=["two"], warnings=["mind"])),
    ]
    chapters = chapters_of(results, Labels())
    assert [chapter.title for chapter in chapters] == ["b: water", "b", "a"]
    assert (chapters[-1].answers, chapters[-1].warnings) == (["one", "two"], ["mind"])
