"""The first page is one page, says what it leaves off, and has the figures of summary.json."""

import copy
import re
import shutil
from dataclasses import replace

import pytest

import lifegis
from lifegis.output.elements import Chapter
from lifegis.output.labels import Labels
from lifegis.output.layers import Layer
from lifegis.output.report.text import PLAIN, Text, short_name
from lifegis.output.results import sheet_of
from lifegis.output.sheet import Facility, Grid, Outlook, Sheet, plain
from lifegis.output.styles import graded
from tests.helpers import DEMOS, HOSTILE, lines, points
from tests.output.first_page import (
    crowded_sheet,
    fact,
    first_two_pages,
    loose_numbers,
    pieces_of,
    values_meant,
    write_report,
    wrong_figures,
)
from tests.output.pages import report_text

# Besides names: the water demo's hours, share restored, limit of risk, count of errors in the data, and JMA classes;
# and the magnitude for which the gas demo's map is drawn.
CONSTANTS = {"water": {"24", "95", "20", "1", "5", "6"}, "gas": {"6.4"}}
CONTENTS = {"en": "Contents", "ja": "目次"}
WIDE_FONT = 'body { font-family: "DejaVu Sans", "Noto Sans CJK JP" !important; }'
# Whatever reaches past its cell or past the page's side, or hides what does.
SPILLING = """[...document.querySelectorAll('#answer, #answer *')].filter(element =>
    element.getBoundingClientRect().right > document.body.getBoundingClientRect().right + 1
    || (element.matches('td, th') && element.scrollWidth > element.clientWidth + 1)
    || (!element.matches('img') && getComputedStyle(element).overflow != 'visible')
).map(element => element.outerHTML.slice(0, 200))"""
PRINTED_WIDTH_PX = 680


def names_in(results):
    """All that the user or a model's author has named."""
    names = [results.title, *results.scenarios, "jwwa-1998", "annaka-1997"]
    if results.network is not None:
        names += [*results.network.demand.names, *results.network.supply.names]
    for found in results.scenarios.values():
        if found.recovery:
            names += [*found.recovery.cases, *found.recovery.bottlenecks["name"]]
    if results.earthquakes is not None:
        names += list(results.earthquakes["name"])
    return names


def assert_one_page(open_page, folder, language):
    """In the report's own fonts, and in the widest that a reader is likely to have."""
    page = open_page(folder / "report.html", PRINTED_WIDTH_PX)
    page.emulate_media(media="print")
    page.evaluate("document.querySelectorAll('#contents ~ *').forEach(later => later.remove())")  # for speed
    for style in ("body {}", WIDE_FONT):
        page.add_style_tag(content=style)
        first, second = first_two_pages(page, folder)
        assert lifegis.__version__ in first
        assert second.splitlines()[1] == CONTENTS[language]  # after the page's number
        assert page.evaluate(SPILLING) == []


@pytest.mark.parametrize(
    ("text", "least", "most"),
    [("22,000", 21_500, 22_500), ("約5.7億円", 5.65e8, 5.75e8), ("40%", 0.395, 0.405), ("about 10 days", 9.5, 10.5)],
)
def test_these_tests_read_a_figure_as_narrowly_as_it_is_rounded(text, least, most):
    assert values_meant(text) == pytest.approx((least, most))


@pytest.mark.parametrize("name", DEMOS)
def test_each_figure_is_that_of_the_summary_and_no_other_number_stands_there(demos, name):
    results, folder = demos(name)
    assert wrong_figures(folder) == []
    assert loose_numbers(folder, names_in(results)) <= CONSTANTS.get(name, set())


def test_each_chance_stands_in_the_row_of_its_facility_and_the_column_of_its_scenario(demo, open_page):
    results, folder = demo
    page = open_page(folder / "report.html")
    scenarios = page.locator("#answer .facilities th .small-strong").all_inner_texts()
    assert scenarios == list(results.scenarios)
    rows = [row.locator("td").all_inner_texts() for row in page.locator("#answer .facilities tbody tr").all()]
    assert [row[0] for row in rows] == list("123456789")
    for _, name, *cells in rows:
        for scenario, cell in zip(scenarios, cells, strict=True):
            stage = results.scenarios[scenario].pressure.summary()["stages"]["drained"]
            (loss,) = (1 - row["chance"] for row in stage["facilities"] if row["name"] == name)
            least, most = values_meant(cell.split()[0])
            assert least <= loss <= most
            assert cell.startswith("●") == (loss > 0.2)  # the demo's target is 80 %


@pytest.mark.parametrize("name", DEMOS)
def test_every_demo_has_its_whole_sheet_and_one_picture_there(demos, name):
    results, folder = demos(name)
    page = (folder / "report.html").read_text("utf-8").partition("</section>")[0]
    assert page.count("<img") == 1
    assert 'href="#in-full"' not in page
    shown = "".join(piece.text for piece in pieces_of(folder)).replace(" ", "")
    sheet = sheet_of(results, Labels(results.language, results.record.utility))
    sentences = [plain(sentence) for passage in sheet.passages for sentence in passage.sentences]
    assert [text for text in [*sentences, *sheet.warnings] if text.replace(" ", "") not in shown] == []


def test_what_does_not_fit_is_counted_and_follows_in_full(tmp_path):
    sheet = crowded_sheet("Hospital ", facilities=30, scenarios=12)
    write_report(tmp_path, sheet, Labels())
    pieces = pieces_of(tmp_path)
    first = report_text(tmp_path, "answer")
    rest = report_text(tmp_path, "in-full")

    rows = sum("row-number" in piece.within for piece in pieces)
    warnings = sum({"warnings", "item"} <= piece.within for piece in pieces)
    assert rows and warnings
    assert all(any({block, "data"} <= piece.within for piece in pieces) for block in ("measures", "passages"))
    assert f"{30 - rows} more facilities in chapter 1" in first
    assert f"{30 - warnings} more warnings in chapter 1" in first
    assert first.count("2 more scenarios in chapter 1") == 2
    assert rest.split()[:5] == ["1", "The", "first", "page,", "in"]
    # Twelve scenarios take two tables.
    assert [rest.count(f"{facility.name}\n") for facility in sheet.grid.facilities] == [2] * 30
    assert all(text in rest for text in [*sheet.warnings, sheet.banner, sheet.damage_model])
    assert f"L. {sheet.grid.scenarios[11]}" in rest


def test_a_sheet_that_fits_is_not_said_again(tmp_path):
    outlooks = {"north": Outlook(loss=fact("3%")), "south": Outlook(loss=fact("14%"), days=fact("about 12 days"))}
    grid = Grid(
        title="Loss", key=[], scenarios=[*outlooks], facilities=[Facility(row=0, name="Inn", outlooks=outlooks)]
    )
    page = write_report(tmp_path, Sheet(grid=grid, banner="Not yet."), Labels()).read_text("utf-8")
    shown = [piece.text for piece in pieces_of(tmp_path) if piece.within & {"banner", "td"}]
    assert shown == ["Not yet.", "1", "Inn", "3%", "14%", "about 12 days"]
    assert 'id="in-full"' not in page
    assert 'id="facilities"' not in page


def test_with_nothing_on_the_sheet_the_chapters_answer(tmp_path):
    write_report(tmp_path, Sheet(), Labels(), chapters=[Chapter(title="Clamps", answers=["Stock some."])])
    assert "Stock some." in report_text(tmp_path, "answer")


def test_a_shortened_text_never_ends_inside_a_figure():
    text = Text.of(("It will cost ", fact("about 600 million yen"), " in all"))
    shortened = {plain(text.within(width, 1).runs[0].phrase) for width in range(60, 260, 5)}
    assert {found for found in shortened if "about" in found and "about 600 million yen" not in found} == set()
    assert {"It will cost …", "It will cost about 600 million yen in all"} < shortened


def test_long_names_that_differ_at_their_ends_stay_different():
    names = [short_name(f"{'市立総合医療センター' * 5}第{number}病棟", PLAIN, width=140) for number in (1, 2)]
    assert re.fullmatch("市立総合.*…第1病棟", names[0])
    assert names[0] != names[1]
    assert len(names[0]) * PLAIN.size <= 140


def test_hostile_text_stays_text_in_every_part_of_a_sheet(tmp_path, open_page):
    sheet = crowded_sheet(HOSTILE, facilities=2, scenarios=2)
    told = replace(sheet.grid.facilities[0], reasons=[HOSTILE], plan=[HOSTILE])
    placed = (replace(fact(HOSTILE), place=(HOSTILE,)),)
    sheet = replace(sheet, grid=replace(sheet.grid, facilities=[told]), network=placed)
    file = write_report(tmp_path, sheet, Labels(), title=HOSTILE)
    page = open_page(file)
    assert page.locator("script, img").count() == 0
    assert page.evaluate("JSON.parse(document.querySelector('.premise data').dataset.place)") == [HOSTILE]
    assert page.locator("#facility-1 li").all_inner_texts() == [HOSTILE, HOSTILE]
    assert page.inner_text("#contents .pages a") == f"No. 1: {told.name}"
    assert not re.search(r"\{\{|\{%|\$\{|`", file.read_text("utf-8"))


@pytest.mark.slow
@pytest.mark.parametrize("language", ["en", "ja"])
@pytest.mark.parametrize("name", DEMOS)
def test_a_demos_sheet_prints_on_one_page(demos, open_page, tmp_path, name, language):
    results, folder = demos(name)
    for file in ("report.html", "summary.json"):
        shutil.copy(folder / file, tmp_path)
    if results.language != language:
        results = copy.copy(results)
        results.language = language
        results._document()._write_report(tmp_path)
        assert wrong_figures(tmp_path) == []
        assert loose_numbers(tmp_path, names_in(results)) <= {*CONSTANTS.get(name, ()), "1", "3"}  # "3つに1つ"
    assert_one_page(open_page, tmp_path, language)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("word", "language", "scenarios"),
    [("Memorial ", "en", 10), ("WMWMWMWMW", "en", 4), ("（市立）総合病院、", "ja", 10), ("病院🏥 ", "ja", 1)],
)
def test_too_much_of_everything_prints_on_one_page(open_page, tmp_path, word, language, scenarios):
    streets = lines([(0, 0), (900, 0), (900, 1500)], days=[1])
    labels = Labels(language)
    style = graded("days", (1, 2, 3, 4), labels)
    layer = Layer(name="days", title="", shape="Line", frame=streets, styles=(style,), columns=())
    chapter = Chapter(title=word, scenario=word * 20, layers=[layer])
    sheet = replace(crowded_sheet(word, scenarios=scenarios), map_of=word)
    write_report(tmp_path, sheet, labels, title=word * 30, chapters=[chapter])
    assert_one_page(open_page, tmp_path, language)


@pytest.mark.slow
def test_a_study_of_200_facilities_and_10_scenarios_prints_on_one_page(open_page, tmp_path):
    streets = [[(x, y), (x + 300, y)] for x in range(0, 6000, 300) for y in range(0, 3000, 300)]
    main = [[(0, y), (0, y + 300)] for y in range(0, 2700, 300)]
    courses = [*streets, *main]
    lines(*courses, material=["CIP"] * len(courses), diameter=[150] * len(courses)).to_file(tmp_path / "pipes.gpkg")
    points((0, 0), name=["配水池"]).to_file(tmp_path / "sources.gpkg")
    names = [f"医療法人社団さざなみ会 総合リハビリテーション病院 第{number}分院" for number in range(200)]
    points(*(end for _, end in streets), name=names).to_file(tmp_path / "sites.gpkg")
    scenarios = [f'[[scenarios]]\nname = "想定地震（ケース{pgv}）"\npgv = {pgv}\n' for pgv in range(20, 170, 15)]
    (tmp_path / "study.toml").write_text(
        'language = "ja"\n'
        'network = { path = "pipes.gpkg", material = "material", diameter = "diameter" }\n'
        'sources = { path = "sources.gpkg" }\n'
        'facilities = { path = "sites.gpkg" }\n'
        '[ground]\nsoil = 2 # ASSUMPTION\nliquefaction = "none"\n' + "".join(scenarios),
        encoding="utf-8",
    )
    folder = tmp_path / "results"
    lifegis.run(tmp_path / "study.toml", folder)

    assert_one_page(open_page, folder, "ja")
    assert wrong_figures(folder) == []
    pieces = pieces_of(folder)
    rows = sum("row-number" in piece.within for piece in pieces)
    assert rows >= 5
    assert any("banner" in piece.within for piece in pieces)
    assert f"ほか{200 - rows}施設は第1章" in report_text(folder, "answer")
    assert all(name in report_text(folder, "in-full") for name in names[::20])
    assert "個票は上位20施設に限ります" in report_text(folder, "facilities")
