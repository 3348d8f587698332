"""The report's first page as a reader meets it, read without the code that wrote it; and a sheet too big for it."""

import json
import math
import re
import subprocess
from dataclasses import dataclass, replace
from html.parser import HTMLParser

from lifegis.output.contents import Contents
from lifegis.output.outlines import Outlines
from lifegis.output.record import Record
from lifegis.output.report.page import render_report
from lifegis.output.sheet import Earthquake, Facility, Fact, Grid, Measure, Outlook, Passage, Sheet

NUMBER = re.compile(r"\d+(?:,\d{3})*(?:\.\d+)?")
MULTIPLES = {"%": 0.01, "million": 1e6, "billion": 1e9, "万": 1e4, "億": 1e8}
# The instrumental intensities of each of JMA's classes.
JMA = {
    **{str(whole): (whole - 0.5, whole + 0.5) for whole in range(5)},
    **dict.fromkeys(("5-", "5弱"), (4.5, 5)),
    **dict.fromkeys(("5+", "5強"), (5, 5.5)),
    **dict.fromkeys(("6-", "6弱"), (5.5, 6)),
    **dict.fromkeys(("6+", "6強"), (6, 6.5)),
    "7": (6.5, math.inf),
}


@dataclass
class Piece:
    """A stretch of text, the tags and classes that it stands in, and its attributes if it is a figure."""

    text: str
    within: set
    figure: dict | None


class _Reader(HTMLParser):
    def __init__(self):
        super().__init__()
        self.open = []
        self.pieces = []

    def handle_starttag(self, tag, attrs):
        if tag not in ("img", "col"):
            self.open.append((tag, dict(attrs)))

    def handle_endtag(self, tag):
        assert self.open.pop()[0] == tag

    def handle_data(self, data):
        within = {name for tag, attributes in self.open for name in (tag, *attributes.get("class", "").split())}
        if data.strip():
            self.pieces.append(Piece(data, within, self.open[-1][1] if "data" in within else None))


def pieces_of(folder):
    page = (folder / "report.html").read_text("utf-8")
    reader = _Reader()
    reader.feed(page.partition('<section id="answer">')[2].partition("</section>")[0])
    return reader.pieces


def values_meant(text, *, is_jma=False):
    """The least and the most that a figure could have been before it was rounded to at least two digits."""
    if is_jma:
        return JMA[text]
    if text in ("under a day", "1日未満"):
        return 0, 1
    (digits,) = NUMBER.findall(text)
    unit = next((size for word, size in MULTIPLES.items() if word in text), 1)
    whole, _, decimals = digits.replace(",", "").partition(".")
    value = float(digits.replace(",", "")) * unit
    if "<" in text:
        return 0, value
    if ">" in text:
        return value, 1
    zeros = 0 if decimals or unit < 1 else min(len(whole) - len(whole.rstrip("0")), max(len(whole) - 2, 0))
    half_step = 0.5 * 10 ** (zeros - len(decimals)) * unit * (1 + 1e-9)
    return value - half_step, value + half_step


def wrong_figures(folder):
    """The figures on the page that are not those of summary.json. There must be some to check."""
    summary = json.loads((folder / "summary.json").read_text("utf-8"))
    figures = [piece for piece in pieces_of(folder) if piece.figure]
    assert figures
    wrong = []
    for piece in figures:
        value = summary
        place = json.loads(piece.figure["data-place"])
        for step in place:
            value = value[step]
        if "data-complement" in piece.figure:
            value = 1 - value
        least, most = values_meant(piece.text, is_jma=place[0] == "scenarios" and "intensity" in place[2:])
        if not least <= value <= most:
            wrong.append((piece.text, place, value))
    return wrong


def loose_numbers(folder, names):
    """The numbers that are no figure and no part of the `names`, a date, a row's number, the legend or the byline."""
    words = [
        piece.text
        for piece in pieces_of(folder)
        if not piece.figure and not piece.within & {"legends", "row-number", "byline", "left-off"}
    ]
    text = re.sub(r"\d{4}-\d\d-\d\d|\d{4}年\d+月\d+日", "", "\n".join(words))
    for name in sorted(names, key=len, reverse=True):
        text = text.replace(name, "")
    return set(NUMBER.findall(text))


def first_two_pages(page, folder):
    """The text of each, as Chromium prints them."""
    page.pdf(path=folder / "report.pdf", prefer_css_page_size=True, page_ranges="1-2")
    return pages_of(folder / "report.pdf")


def pages_of(pdf):
    printed = subprocess.run(["pdftotext", "-raw", pdf, "-"], capture_output=True, check=True)
    return printed.stdout.decode().split("\f")[:-1]


def fact(text):
    return Fact(text=text, value=0.5, place=("made", "up"))


def crowded_sheet(word, *, facilities=200, scenarios=10):
    """A synthetic sheet with too much of everything, whose names and sentences repeat a `word`."""
    names = [f"{word * 6}{number}" for number in range(scenarios)]
    outlook = Outlook(
        loss=fact(">99%"),
        is_at_risk=True,
        days=fact("about 120 days"),
        lasting=fact("88%"),
        after=fact(">99%"),
        is_at_risk_after=True,
    )
    rows = [
        Facility(row=row, name=f"{word * 9}#{row}", outlooks=dict.fromkeys(names, outlook)) for row in range(facilities)
    ]
    rows[1] = replace(rows[1], problem=word * 3, outlooks={})
    people = dict.fromkeys(names, (fact("1,200,000"),))
    ranges = dict.fromkeys(names, (fact("270,000"), " to ", fact("3,900,000")))
    return Sheet(
        date="2026-01-02",
        network=(word * 4,),
        earthquakes=dict.fromkeys(names, Earthquake(words=(word * 20, fact("46")), intensity=word)),
        damage_model=word * 30,
        banner=word * 60,
        grid=Grid(title=word * 7, key=[word * 12] * 3, scenarios=names, facilities=rows),
        measures=[Measure(label=word * 4, values=people, ranges=ranges)] * 8,
        range_key=word * 12,
        passages=[Passage(title=word * 3, sentences=[(word * 15, fact("600 million"))] * 4)] * 3,
        warnings=[f"{word * 25}!{number}" for number in range(30)],
    )


def write_report(folder, sheet, labels, *, title="Town", chapters=(), network=None, ground=None):
    """Write only report.html, from a sheet."""
    contents = Contents(
        title=title,
        record=Record(),
        warnings=[],
        network=network,
        problems=None,
        chapters=chapters,
        main_table=None,
        summary=dict,
        sheet=sheet,
        ground=ground or {},
    )
    page = render_report(contents, context=[], charts={}, outlines=Outlines(), labels=labels)
    (folder / "report.html").write_bytes(page.encode())
    return folder / "report.html"
