"""What lifegis says reaches readers in their language, and programs in English. Users' text is never interpreted."""

import json
import re

import geopandas as gpd
import pandas as pd
import pytest

import lifegis
from lifegis.messages import Category, Message, listing
from lifegis.messages.catalogue import messages_of
from lifegis.messages.message import fill
from lifegis.output.charts import Chart, Series, series_by
from lifegis.output.contents import Contents
from lifegis.output.document import Document
from lifegis.output.elements import Chapter, Table
from lifegis.output.labels import Labels
from lifegis.output.layers import Layer
from lifegis.output.record import Record
from lifegis.output.styles import Rule, Style
from tests.helpers import append, edit, lines, points
from tests.output.pages import map_column, map_data, map_text, project_text, report_text

# Two words in a row, or one that only an English sentence has.
ENGLISH = re.compile(r"[A-Za-z]{3,} [a-z]{2,}|(?<![\w-])(?:the|is|are|of|and|or|more|with|has|no|not|to)(?![\w-])")
CODE = re.compile(r"`[^`]*`")
CAUTION = "have not been checked against their sources"

CROWDED_STUDY = """
language = "ja"
network = { path = "管路.gpkg", id = "番号", material = "管種", diameter = "口径", defaults = { diameter = 100 } }
sources = { path = "配水池.gpkg" }
facilities = { path = "施設.gpkg" }
ground = { soil = 2, liquefaction = "none" }
scenarios = [{ name = "想定地震", pga = 500 }]
connectivity = { pairs = true }
importance = {}
supply = { breaks = [1], samples = 20 }
restoration = { crews = 1, samples = 10 }
retrofit = { scenario = "想定地震", target = 0.3, rate_factor = 0.01 }
"""


def english_in(text):
    return [line for line in CODE.sub("", text).splitlines() if ENGLISH.search(line)]


def write(folder, language, *, chapters=(), warnings=()):
    contents = Contents(
        title="題",
        record=Record(),
        warnings=list(warnings),
        network=None,
        problems=None,
        chapters=chapters,
        main_table=None,
        summary=lambda: {"listed": listing("甲乙丙", 1)},
    )
    Document(contents, Labels(language)).write(folder, ["geojson", "shapefile"])


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    """A run and a check in Japanese, with more facilities and problems than any list shows, and no English input."""
    folder = tmp_path_factory.mktemp("crowded")
    main = [[(x, 0), (x + 400, 0)] for x in range(0, 4800, 400)]
    islands = [[(x, 300), (x + 200, 300)] for x in range(0, 4800, 400)]
    courses = [*main, *islands, main[0], None]
    lines(
        *courses,
        番号=[f"管{number}" for number in range(len(courses))],
        管種=["鋳鉄管"] * len(courses),
        口径=[None, *[100] * (len(courses) - 1)],
    ).to_file(folder / "管路.gpkg")
    points((0, 0), (0, -5000), name=["北", "南"]).to_file(folder / "配水池.gpkg")
    fed = [(x, 5) for x in range(400, 5200, 400)]
    cut_off = [(x, 305) for x in range(10, 130, 10)]
    lost = [(x, 9000) for x in range(0, 1000, 100)]
    sites = [*fed, *cut_off, *lost]
    points(*sites, name=[f"病院{number}" for number in range(len(sites))]).to_file(folder / "施設.gpkg")
    (folder / "検討.toml").write_text(CROWDED_STUDY, encoding="utf-8")
    lifegis.run(folder / "検討.toml", folder / "out")
    lifegis.check(folder / "検討.toml", folder / "out")
    return folder / "out"


def test_a_japanese_report_has_no_english(crowded):
    assert english_in(report_text(crowded)) == []
    # 22 facilities are left out, and 12 lie behind one gap. Each list names 8.
    assert "ほか14件" in report_text(crowded, "cautions")
    assert "病院19ほか4件" in report_text(crowded, "problems")


@pytest.mark.parametrize("page", ["map.html", "check.html"])
def test_a_japanese_map_has_no_english(crowded, page):
    assert english_in(map_text(crowded / page)) == []
    assert "病院19ほか4件" in map_text(crowded / page)


@pytest.mark.parametrize("project", ["project.qgz", "check.qgz"])
def test_a_japanese_qgis_project_has_no_english(crowded, project):
    assert english_in(project_text(crowded / project)) == []
    problems = gpd.read_file(crowded / "results.gpkg", layer="problems")
    assert english_in("\n".join(problems["message"])) == []


def test_a_ledger_called_unverified_makes_no_claim_about_models(town):
    for file in town.parent.glob("pipes.*"):
        file.rename(file.with_name(f"unverified_{file.name}"))
    edit(town, "[ground]", '[damage]\nmodel = "given"\nrate = "口径"\n[ground]')
    results = lifegis.run(edit(town, "pipes.shp", "unverified_pipes.shp"), town.parent / "out")
    assert any("unverified_pipes.shp" in note for note in results.warnings)
    assert "unverified_pipes.shp" in report_text(town.parent / "out", "assumptions")
    assert "This study uses none." in report_text(town.parent / "out", "unverified")
    assert CAUTION not in report_text(town.parent / "out")


def test_an_unverified_model_of_a_study_is_listed(town):
    append(town, '[damage]\nmodel = "strain"')
    lifegis.run(edit(town, "[ground]", "[ground]\nperiod = 0.5"), town.parent / "out")
    assert "strain is unverified" in report_text(town.parent / "out", "unverified")
    assert "unverified" not in report_text(town.parent / "out", "assumptions")
    assert CAUTION in report_text(town.parent / "out", "cautions")
    assert "not all checked against its source" in report_text(town.parent / "out", "answer")


class Anything:
    """Fills any gap of a template."""

    def __format__(self, format_spec):
        return "x"

    def __iter__(self):
        return iter("x")


class AnyValues(dict):
    def __missing__(self, name):
        return self.setdefault(name, Anything())


def example_of(key):
    values = AnyValues()
    fill(messages_of("en")[key].template, values, "en")
    return Message(key, **values)


@pytest.mark.parametrize("language", ["en", "ja"])
def test_every_unverified_note_is_listed_as_such_even_inside_another(tmp_path, language):
    keys = [key for key, entry in messages_of("en").items() if entry.category is Category.UNVERIFIED]
    unverified = [example_of(key) for key in keys]
    unverified.append(listing(["inside", unverified[0]]))
    other = Message("output.values_cut", file="unverified.shp")
    write(tmp_path, language, warnings=[other, *unverified])
    listed = report_text(tmp_path, "unverified")
    assert [note for note in unverified if note.text(language) not in listed] == []
    assert other.text(language) not in listed
    assert other.text(language) in report_text(tmp_path, "assumptions")


@pytest.fixture(scope="module")
def worded(tmp_path_factory):
    """Japanese results with a message wherever a chapter can put one, beside a user's text that reads the same."""
    folder = tmp_path_factory.mktemp("worded")
    texts = pd.Series([listing("甲乙丙", 1), "甲 and 2 more", None], dtype=object)
    names = pd.Series(["一", listing("丁戊", 1), "三"], dtype=object)
    frame = points((0, 0), (100, 0), (200, 50)).assign(pipes=texts, name=names)
    layer = Layer(
        name="sites",
        title="地点",
        shape="Point",
        frame=frame,
        styles=(Style(name="all", title="地点", rules=(Rule(label="地点", colour="#000000"),)),),
        columns=("name", "pipes", "more"),
        figure="",
        extra={"more": texts.tolist()},
    )
    curve = pd.DataFrame({"case": pd.Series([listing("己庚辛壬", 1)], dtype=object), "x": [1], "y": [2]})
    bars = Series(label="", x=[listing("子丑寅卯辰", 1)], y=[1])
    chapter = Chapter(
        title="章",
        remarks=[listing("春夏秋冬梅雨", 1)],
        tables=[Table(title="表", frame=frame, shown=["pipes"], file="listed")],
        charts=[
            Chart(file="curve", title="線", x="day", y="cost", series=series_by(curve, "case", "x", "y")),
            Chart(file="bars", title="棒", x="name", y="cost", series=[bars], kind="bars"),
        ],
        layers=[layer],
    )
    write(folder, "ja", chapters=[chapter], warnings=[listing("甲乙丙", 1)])
    return folder


def test_a_message_is_shown_in_the_reports_language(worded):
    shown = report_text(worded).splitlines()
    assert {"丁ほか1件", "己ほか3件", "子ほか4件", "春ほか5件"} < set(shown)
    assert shown.count("甲ほか2件") == 2  # the cell and the note
    assert english_in("\n".join(shown)) == ["甲 and 2 more"]  # the user's


@pytest.mark.parametrize("column", ["pipes", "more"])
def test_a_message_is_shown_in_the_maps_language(worded, column):
    assert map_column(map_data(worded / "map.html"), "sites", column) == ["甲ほか2件", "甲 and 2 more", ""]


def test_a_message_stays_english_in_files_of_data(worded):
    english = "甲 and 2 more"
    assert pd.read_csv(worded / "tables/listed.csv")["pipes"][0] == english
    for file in ("results.gpkg", "geojson/sites.geojson", "shapefile/sites.shp"):
        assert gpd.read_file(worded / file, layer="sites")["pipes"][0] == english
    assert json.loads((worded / "summary.json").read_text("utf-8")) == {"listed": english}
    assert json.loads((worded / "run.json").read_text("utf-8"))["warnings"] == [english]
