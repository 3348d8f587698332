"""results.xlsx, from hand-made contents."""

import math
import zipfile
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

import lifegis
from lifegis.output.contents import Contents
from lifegis.output.elements import Chapter, Table
from lifegis.output.files.results_workbook import write_results_workbook
from lifegis.output.files.table_sheets import MOST_ROWS, number_style, share_styles, table_sheets
from lifegis.output.files.workbook import Column, tab_names, write_sheets
from lifegis.output.files.workbook import Sheet as Tab
from lifegis.output.labels import Labels
from lifegis.output.record import Record
from lifegis.output.sheet import Earthquake, Facility, Fact, Grid, Measure, Outlook, Sheet
from tests.helpers import HOSTILE, lines, points

ENGLISH = Labels("en", "water")


def fact(value, text=""):
    return Fact(text=text, value=value, place=())


def chapter_of(scenario, table, **more):
    title = ENGLISH.word("of_scenario", scenario=scenario, topic="Topic")
    return Chapter(title=title, scenario=scenario, tables=[table], **more)


def table_of(title="Sites", **columns):
    return Table(title=title, frame=pd.DataFrame(columns), shown=list(columns))


def values_of(sheet):
    return [list(column.values) for column in sheet.columns]


@pytest.fixture(scope="module")
def contents():
    """Three facilities, which the sheet lists in another order than the network does. One is nowhere near a pipe."""
    sites = points((0, 0), (1000, 0), (0, 9000), name=["near", "=1+1", HOSTILE])
    network = lifegis.build_network(lines([(0, 0), (1000, 0)]), sources=points((0, 0)), facilities=sites)
    exposed = Outlook(loss=fact(0.4), is_at_risk=True, days=fact(12.3), lasting=fact(0.14), after=fact(0.05))
    facilities = [
        Facility(row=1, name="=1+1", outlooks={"@big": exposed, "small": Outlook(loss=fact(1e-9), days=fact(2.0))}),
        Facility(row=0, name="near", outlooks=dict.fromkeys(["@big", "small"], Outlook(loss=fact(0.0)))),
        Facility(row=2, name=HOSTILE, problem="lost", outlooks=dict.fromkeys(["@big", "small"], Outlook(loss=None))),
    ]
    people = Measure(
        label="People",
        values={"@big": (fact(7412.5, "7,400"),), "small": (fact(3.0, "3"),)},
        ranges={"@big": (fact(2700.0), " to ", fact(39000.0))},
    )
    sheet = Sheet(
        date="today",
        earthquakes={"@big": Earthquake(words=("Mw ", fact(7, "7")))},
        damage_model="a model",
        banner="Not yet.",
        grid=Grid(title="Chances", key=["A key."], scenarios=["@big", "small"], facilities=facilities),
        measures=[people, Measure(label="Share", values={"small": (fact(0.25, "25%"),)})],
        warnings=["-careful"],
    )
    return Contents(
        title="=title",
        record=Record(),
        warnings=[],
        network=network,
        problems=None,
        chapters=[chapter_of("@big", table_of("a/b's [list]", name=["+x"], reliability=[0.5]))],
        main_table=None,
        summary=dict,
        sheet=sheet,
    )


@pytest.fixture(scope="module")
def book(contents, tmp_path_factory):
    folder = tmp_path_factory.mktemp("book")
    write_results_workbook(folder, contents, ENGLISH)
    with zipfile.ZipFile(folder / "results.xlsx") as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())
    return openpyxl.load_workbook(folder / "results.xlsx")


def test_the_premises_come_first(book):
    assert book.sheetnames == ["Premises", "Facilities", "The whole network", "Contents", "1 a b’s list"]
    assert list(book["Premises"].values)[1:7] == [
        ("Study", "=title"),
        ("Stand-ins", "Not yet."),
        ("Earthquake: @big", "Mw 7"),
        ("Damage model", "a model"),
        ("Date of the run", "today"),
        ("Caution", "-careful"),
    ]


def test_each_facility_has_its_own_place_chances_and_days(book):
    page = book["Facilities"]
    title, key, headings, exposed, safe, lost = page.values
    assert (title[0], key[0]) == ("Chances", "A key.")
    assert dict(zip(headings, exposed, strict=True)) == {
        "No.": 1,
        "Name": "=1+1",
        # A degree of longitude is 93.98 km at 32.5 N.
        "Longitude (WGS 84)": pytest.approx(130.6 + 1 / 93.98, abs=1e-5),
        "Latitude (WGS 84)": pytest.approx(32.5, abs=1e-5),
        "Why it has no figures": None,
        "@big\nChance of no water": 0.4,
        "@big\nAt risk": "Yes",
        "@big\nChance of a longer outage": 0.14,
        "@big\nDays of that outage": 12.3,
        "@big\nChance with the plan": 0.05,
        "@big\nAt risk with the plan": "No",
        "small\nChance of no water": 1e-9,
        "small\nAt risk": "No",
        "small\nDays, if out": 2,
    }
    assert safe[1:7] == ("near", pytest.approx(130.6), pytest.approx(32.5), None, 0, "No")
    assert (lost[1], lost[4], set(lost[5:])) == (HOSTILE, "lost", {None})
    assert (page["F4"].number_format, page["B4"].data_type, page["B4"].quotePrefix) == ("0.0%", "s", True)
    assert (page.freeze_panes, page.auto_filter.ref, page.print_title_rows) == ("C4", "A3:N6", "$3:$3")


def test_the_towns_measures_are_numbers_with_their_ranges(book):
    page = book["The whole network"]
    assert list(page.values)[2:] == [
        ("People", "@big", 7412.5, 2700, 39000),
        ("People", "small", 3, None, None),
        ("Share", "small", 0.25, None, None),
    ]
    assert [page[name].number_format for name in ("C3", "E3", "C5")] == ["#,##0", "#,##0", "0.0%"]


def test_the_contents_lead_to_each_table(book):
    assert list(book["Contents"].values)[1] == ("1 a b’s list", "Topic", "a/b's [list]", 1)
    assert book["Contents"]["A2"].hyperlink.location == "'1 a b’s list'!A1"
    assert list(book["1 a b’s list"].values)[2] == ("@big", "+x", 0.5)


def test_japanese_has_the_trades_words(contents, tmp_path):
    write_results_workbook(tmp_path, replace(contents, chapters=[]), Labels("ja", "water"))
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    assert book.sheetnames == ["前提条件", "重要給水施設", "全体の被害想定"]
    assert [book["重要給水施設"][name].value for name in ("C3", "F3")] == ["経度（WGS 84）", "@big\n断水確率"]


def test_a_table_of_several_scenarios_is_one_sheet_with_its_intervals_last():
    def sites(reliability, low, high, status):
        columns = {"name": ["a"], "reliability": [reliability], "distance_m": [7.5]}
        frame = pd.DataFrame({**columns, "low": [low], "high": [high], "status": [status]})
        return Table(title="Sites", frame=frame, shown=list(columns), intervals={"reliability": ("low", "high")})

    exact = chapter_of("near", sites(0.7, 0.7, 0.7, "ok"))
    sampled = chapter_of("far", sites(0.5, 0.4, 0.6, "ok"))
    lost = chapter_of("other", sites(0.0, 0.0, 0.0, "unattached"))
    (found,) = table_sheets([exact, sampled, lost], ENGLISH)
    assert found.sheet.captions == ["Topic — Sites"]
    assert values_of(found.sheet) == [
        ["near", "far", "other"],
        ["a"] * 3,
        [0.7, 0.5, None],
        [7.5] * 3,
        [0.7, 0.4, None],
        [0.7, 0.6, None],
    ]
    (alone,) = table_sheets([exact], ENGLISH)
    assert len(alone.sheet.columns) == 4


def test_cells_are_in_the_units_and_words_of_their_headings():
    table = table_of(supply_gain=[0.125], material=["cast-iron"], year=[1988], meets_target=[True])
    (found,) = table_sheets([Chapter(title="Topic", tables=[table])], ENGLISH)
    assert "points" in found.sheet.columns[0].heading
    assert values_of(found.sheet) == [[12.5], ["Cast iron"], [1988], ["Yes"]]
    assert [found.sheet.columns[number].style for number in (0, 2)] == ["#,##0.0", "General"]


def test_the_annex_is_left_out_but_for_damage_or_if_there_is_nothing_else():
    main = chapter_of("a", table_of("Main", rank=[1]))
    annex = chapter_of("a", table_of("Annex", rank=[1]), is_technical=True)
    detail = chapter_of("a", replace(table_of("Detail", rank=[1]), is_technical=True))
    damage = chapter_of("a", replace(table_of("Damage", repairs=[1.5]), is_technical=True))
    assert [found.table for found in table_sheets([annex, main, detail, damage], ENGLISH)] == ["Main", "Damage"]
    assert [found.table for found in table_sheets([annex, detail], ENGLISH)] == ["Annex", "Detail"]


def test_only_a_table_that_has_a_file_is_cut_short_and_it_says_so():
    table = table_of(rank=range(MOST_ROWS + 1))
    (whole,) = table_sheets([Chapter(title="Sites", tables=[table])], ENGLISH)
    (short,) = table_sheets([Chapter(title="Sites", tables=[replace(table, file="all")])], ENGLISH)
    assert [len(found.sheet.columns[0].values) for found in (whole, short)] == [MOST_ROWS + 1, MOST_ROWS]
    assert whole.sheet.captions == ["Sites"]
    assert "tables/all.csv" in short.sheet.captions[1]


def test_no_share_is_shown_as_impossible_or_certain_unless_it_is():
    styles = share_styles([0, 0.0004, 0.0006, 0.9994, 0.9996, 1, None])
    assert ['"<0.1%"' in style for style in styles] == [False, True, False, False, False, False, False]
    assert ['">99.9%"' in style for style in styles] == [False, False, False, False, True, False, False]


@pytest.mark.parametrize(
    ("numbers", "style"),
    [
        ([3, None], "#,##0"),
        ([1200.5, 0.1], "#,##0"),
        ([-12.5], "#,##0.0"),
        ([0.5, math.inf], "0.00"),
        ([0.02], "0.000"),
    ],
)
def test_decimals_suit_the_largest_number(numbers, style):
    assert number_style(numbers) == style


def test_tabs_have_names_that_excel_allows():
    names = ["a:b", "A/B", "History", "?*", "x" * 40, "x" * 41, "𠮷" * 20]
    assert tab_names(names) == [
        "a b",
        "A B (2)",
        "History (2)",
        "_",
        "x" * 30 + "…",
        "x" * 26 + "… (2)",
        "𠮷" * 15 + "…",
    ]


def test_a_wide_sheet_is_printed_on_several_pages_and_infinity_is_not_lost(tmp_path):
    columns = [Column(heading="days", values=["x" * 50, math.inf])] * 4
    write_sheets(tmp_path / "a.xlsx", [Tab(name="wide", columns=columns), Tab(name="narrow", columns=columns[:3])])
    wide, narrow = openpyxl.load_workbook(tmp_path / "a.xlsx").worksheets
    assert (wide.page_setup.fitToWidth, wide.print_title_cols, wide["A3"].value) == (2, "$A:$A", "∞")
    assert (narrow.page_setup.fitToWidth, narrow.print_title_cols) == (1, None)


def test_the_demos_workbook_has_the_figures_of_its_summary(demo):
    results, folder = demo
    scenario, found = next(iter(results.summary()["scenarios"].items()))
    book = openpyxl.load_workbook(folder / "results.xlsx", read_only=True)
    rows = [row for row in book["Facilities"].values if row[1]]
    columns = {heading: values for heading, *values in zip(*rows, strict=True)}
    written = zip(
        columns[f"{scenario}\nChance of a longer outage"], columns[f"{scenario}\nDays of that outage"], strict=True
    )
    assert dict(zip(columns["Name"], written, strict=True)) == {
        row["name"]: pytest.approx((row["chance_out"], row["days_if_out"]))
        for row in found["restoration_pressure"]["facilities"]
    }
    assert any("material and diameter" in row[2] for row in book["Contents"].values)
    book.close()
