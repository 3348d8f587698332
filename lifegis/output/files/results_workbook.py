"""The workbook of results: the premises, the facilities, the town, and the chapters' tables, in the study's words."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from lifegis import __version__
from lifegis.analysis.frames import on_sites
from lifegis.network.model import Network
from lifegis.network.plane import WGS84, to_crs
from lifegis.output.contents import Contents
from lifegis.output.files.table_sheets import TableSheet, number_style, share_styles, table_sheets
from lifegis.output.files.workbook import COUNT, TENTHS, Column, Sheet, tab_names, write_sheets
from lifegis.output.labels import Labels
from lifegis.output.sheet import Fact, Grid, Measure, Outlook, Phrase, plain

RESULTS_WORKBOOK = "results.xlsx"

# To about 10 cm.
_DEGREES = "0.000000"


def write_results_workbook(folder: Path, contents: Contents, labels: Labels) -> None:
    """Write `results.xlsx` into a folder."""
    write_sheets(folder / RESULTS_WORKBOOK, results_sheets(contents, labels))


def results_sheets(contents: Contents, labels: Labels) -> list[Sheet]:
    """The sheets of `results.xlsx`. One that would be empty is left out."""
    main = []
    if contents.sheet.grid and contents.network:
        main.append(_facilities(contents.sheet.grid, contents.network, labels))
    if contents.sheet.measures:
        main.append(_town(contents.sheet.measures, contents.sheet.range_key, labels))
    tables = table_sheets(contents.chapters, labels)
    # Many tables have the same title, so each tab has the table's number too.
    numbered = [replace(table.sheet, name=f"{number} {table.sheet.name}") for number, table in enumerate(tables, 1)]
    index = [_index(tables, tab_names([sheet.name for sheet in numbered]), labels)] if tables else []
    return [_premises(contents, labels), *main, *index, *numbered]


def _premises(contents: Contents, labels: Labels) -> Sheet:
    sheet = contents.sheet
    rows = [
        (labels.word("book_study"), contents.title),
        (labels.word("book_banner"), sheet.banner),
        (labels.word("book_network"), plain(sheet.network)),
    ]
    for scenario, earthquake in sheet.earthquakes.items():
        rows.append((labels.word("book_earthquake", scenario=scenario), plain(earthquake.words)))
    rows.append((labels.word("book_model"), sheet.damage_model))
    rows.append((labels.word("book_date"), sheet.date))
    rows += [(passage.title, plain(sentence)) for passage in sheet.passages for sentence in passage.sentences]
    rows += [(labels.word("book_warning"), warning) for warning in sheet.warnings]
    rows.append((labels.word("book_reading"), labels.word("book_unrounded")))
    rows.append(("lifegis", __version__))
    items, texts = zip(*(row for row in rows if row[1]), strict=True)
    columns = [
        Column(heading=labels.word("book_item"), values=items),
        Column(heading=labels.word("book_words"), values=texts),
    ]
    return Sheet(name=labels.word("book_premises"), columns=columns, frozen=0, filters=False)


def _facilities(grid: Grid, network: Network, labels: Labels) -> Sheet:
    """A row for each facility, numbered as on the maps, with some columns for each scenario."""
    facilities = grid.facilities
    sites = to_crs(on_sites(network, network.demand, {}), WGS84, network.plane.area)
    degrees = shapely.bounds(sites.geometry.to_numpy())[[facility.row for facility in facilities], :2]
    longitudes, latitudes = np.where(np.isfinite(degrees), degrees, np.nan).T.tolist()
    columns = [
        Column(heading=labels.word("book_number"), values=range(1, len(facilities) + 1)),
        Column(heading=labels.column("name"), values=[facility.name for facility in facilities]),
        Column(heading=labels.word("book_longitude"), values=longitudes, style=_DEGREES),
        Column(heading=labels.word("book_latitude"), values=latitudes, style=_DEGREES),
    ]
    if any(facility.problem for facility in facilities):
        problems = [facility.problem or None for facility in facilities]
        columns.append(Column(heading=labels.word("book_problem"), values=problems))
    for scenario in grid.scenarios:
        for column in _outlook_columns([facility.outlooks[scenario] for facility in facilities], labels):
            columns.append(replace(column, heading=f"{scenario}\n{column.heading}"))
    return Sheet(name=labels.word("book_facilities"), columns=columns, frozen=2, captions=[grid.title, *grid.key])


def _outlook_columns(outlooks: Sequence[Outlook], labels: Labels) -> Iterator[Column]:
    def shares(key: str, facts: Sequence[Fact | None]) -> Column:
        values = _values(facts)
        return Column(heading=labels.word(key), values=values, style=share_styles(values))

    def flags(key: str, facts: Sequence[Fact | None], are_so: Sequence[bool]) -> Column:
        words = [labels.value("yes" if is_so else "no") for is_so in are_so]
        values = [word if fact else None for fact, word in zip(facts, words, strict=True)]
        return Column(heading=labels.word(key), values=values)

    losses = [outlook.loss for outlook in outlooks]
    yield shares("book_loss", losses)
    yield flags("book_at_risk", losses, [outlook.is_at_risk for outlook in outlooks])
    if any(lasting := [outlook.lasting for outlook in outlooks]):
        yield shares("book_lasting", lasting)
    if any(days := [outlook.days for outlook in outlooks]):
        heading = labels.word("book_days_lasting" if any(lasting) else "book_days")
        yield Column(heading=heading, values=_values(days), style=TENTHS)
    if any(afters := [outlook.after for outlook in outlooks]):
        yield shares("book_after", afters)
        yield flags("book_at_risk_after", afters, [outlook.is_at_risk_after for outlook in outlooks])


def _town(measures: Sequence[Measure], range_key: str, labels: Labels) -> Sheet:
    """A row for each measure in each scenario."""
    rows = []
    styles = []
    for measure in measures:
        for scenario, phrase in measure.values.items():
            estimate, *_ = _facts(phrase)
            ends = _values(_facts(measure.ranges.get(scenario, ()))) or [None]
            figures = [estimate.value, ends[0], ends[-1]]
            rows.append((measure.label, scenario, *figures))
            styles.append(share_styles(figures) if "%" in estimate.text else [number_style(figures[:1])] * len(figures))
    names, scenarios, *figures_by_column = zip(*rows, strict=True)
    columns = [
        Column(heading=labels.word("book_measure"), values=names),
        Column(heading=labels.word("scenario"), values=scenarios),
    ]
    keys = ("book_estimate", "book_low", "book_high")
    for key, values, style in zip(keys, figures_by_column, zip(*styles, strict=True), strict=True):
        if any(value is not None for value in values):
            columns.append(Column(heading=labels.word(key), values=values, style=style))
    name = labels.word("book_town")
    return Sheet(name=name, columns=columns, frozen=2, captions=[name, range_key] if range_key else [name])


def _index(tables: Sequence[TableSheet], tabs: Sequence[str], labels: Labels) -> Sheet:
    counts = [len(table.sheet.columns[0].values) for table in tables]
    columns = [
        Column(heading=labels.word("book_sheet"), values=tabs, links=True),
        Column(heading=labels.word("book_chapter"), values=[table.chapter for table in tables]),
        Column(heading=labels.word("book_table"), values=[table.table for table in tables]),
        Column(heading=labels.word("book_rows"), values=counts, style=COUNT),
    ]
    return Sheet(name=labels.word("book_contents"), columns=columns, filters=False)


def _facts(phrase: Phrase) -> list[Fact]:
    return [part for part in phrase if isinstance(part, Fact)]


def _values(facts: Sequence[Fact | None]) -> list[float | None]:
    return [fact.value if fact else None for fact in facts]
