"""A page for each facility at risk: why, through which pipes, and what the plan does for it."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import geopandas as gpd
import pandas as pd

from lifegis.output.elements import Table
from lifegis.output.labels import NO_FIGURE, Labels, points
from lifegis.output.report.maps import LARGE, Maps, simple_layer
from lifegis.output.report.parts import PAGE_HEIGHT, PAGE_WIDTH, Picture, Section
from lifegis.output.report.picture import INK, Frame
from lifegis.output.report.sheet_tables import AT_RISK_MARK, days_of, marked
from lifegis.output.report.text import Text
from lifegis.output.sheet import Facility, Grid, Passage, plain
from lifegis.output.styles import DIVERGING, YEARS, Rule

# More than a council will read. The grid and the result files have all the others.
_MOST_PAGES = 20
_WEAK_PIPE_SIZE = 2.2
_MARKER_SIZE = 1.7

# As the style sheet sets a page, in points, with some to spare. A table's height is without its rows.
_HEADING_HEIGHT = 30
_TABLE_HEIGHT = 56
_ROW_HEIGHT = 15.5
_LIST_WIDTH = PAGE_WIDTH - 15
# A chapter's sentences take this many times the height of a page's.
_LOOSER_LINES = 1.4
_LEAST_MAP_HEIGHT = 140
_MOST_MAP_HEIGHT = 300


def facilities_section(grid: Grid | None, maps: Maps, labels: Labels) -> Section | None:
    """The chapter of these pages, in the order of the grid and under its numbers; None if no facility is at risk."""
    if grid is None:
        return None
    at_risk = [(number, facility) for number, facility in enumerate(grid.facilities, start=1) if facility.is_at_risk]
    if not at_risk:
        return None
    answers = [labels.word("report_at_risk_count", count=len(at_risk), total=len(grid.facilities))]
    if len(at_risk) > _MOST_PAGES:
        answers.append(labels.word("report_pages_left_off", most=_MOST_PAGES, count=len(at_risk) - _MOST_PAGES))
    shown = at_risk[:_MOST_PAGES]
    if any(facility.weak_pipes for _, facility in shown):
        answers.append(labels.word("report_weak_pipes_are"))
    # The first page has the chapter's own heading and sentences too.
    above = [_HEADING_HEIGHT + _height_of(answers) * _LOOSER_LINES] + [0.0] * (len(shown) - 1)
    return Section(
        title=labels.word("report_facilities"),
        anchor="facilities",
        answers=answers,
        pages=[
            _page(number, facility, grid, maps, labels, room=PAGE_HEIGHT - taken)
            for (number, facility), taken in zip(shown, above, strict=True)
        ],
    )


def _page(number: int, facility: Facility, grid: Grid, maps: Maps, labels: Labels, *, room: float) -> Section:
    """The map takes the height that the words and the tables leave of the `room`."""
    passages = [
        Passage(title=labels.word(key), sentences=[(sentence,) for sentence in sentences])
        for key, sentences in (("report_why", facility.reasons), ("report_plan_for_it", facility.plan))
        if sentences
    ]
    tables = [_outlook_table(facility, grid, labels)]
    pictures = []
    if facility.weak_pipes:
        tables.append(_pipe_table(facility, labels))
        if maps.network is not None:
            room -= _HEADING_HEIGHT * (1 + len(passages)) + _height_of([*facility.reasons, *facility.plan])
            room -= sum(_TABLE_HEIGHT + _ROW_HEIGHT * len(table.frame) for table in tables)
            frame = replace(LARGE, height=min(max(room, _LEAST_MAP_HEIGHT), _MOST_MAP_HEIGHT), least_share=1)
            pictures.append(_close_map(facility, frame, maps, labels))
    return Section(
        title=labels.word("report_facility_page", number=number, name=facility.name),
        anchor=f"facility-{number}",
        passages=passages,
        maps=pictures,
        tables=tables,
    )


def _height_of(sentences: Sequence[str]) -> float:
    return sum(Text.of(sentence).height(_LIST_WIDTH) for sentence in sentences)


def _outlook_table(facility: Facility, grid: Grid, labels: Labels) -> Table:
    """Its row of the grid, turned on its side. A column that would be empty is left out."""
    rows = [
        {
            "report_scenario": scenario,
            "report_loss": plain(marked((outlook.loss,), is_at_risk=outlook.is_at_risk)),
            "report_lasting" if outlook.lasting else "report_days": plain(days_of(outlook, labels)) or None,
            "report_after": outlook.after and plain(marked((outlook.after,), is_at_risk=outlook.is_at_risk_after)),
        }
        for scenario, outlook in facility.outlooks.items()
        if outlook.loss
    ]
    frame = pd.DataFrame(rows).dropna(axis="columns", how="all")
    title = labels.word("report_marked_table", title=grid.title, mark=AT_RISK_MARK)
    return Table(title=title, frame=frame.fillna(NO_FIGURE), shown=list(frame.columns), most=len(frame))


def _pipe_table(facility: Facility, labels: Labels) -> Table:
    frame = pd.DataFrame([asdict(pipe) for pipe in facility.weak_pipes])
    shown = ["id", "material", "diameter", "length", "gain"]
    if facility.plan:
        shown.append("work")
    return Table(
        title=labels.word("report_weak_pipes_in", scenario=facility.weak_in),
        frame=frame.assign(work=frame["work"].fillna(labels.word("report_not_in_plan"))),
        shown=shown,
        keys={"length": "length_m", "gain": "report_gain", "work": "report_work"},
        writers={"gain": points},
        most=len(frame),
    )


def _close_map(facility: Facility, frame: Frame, maps: Maps, labels: Labels) -> Picture:
    """The facility and its weak pipes, with their ids, and as little else as frames them."""
    assert maps.network is not None
    weak = facility.weak_pipes
    shapes = gpd.GeoDataFrame(
        {"id": [pipe.id for pipe in weak], "state": ["planned" if pipe.work else "left" for pipe in weak]},
        geometry=maps.network.feature_shapes[[pipe.feature for pipe in weak]],
        crs=maps.network.pipes.features.crs,
    )
    planned = Rule(label=labels.word("report_weak_planned"), colour=YEARS[2], column="state", text="planned")
    left = Rule(label=labels.word("report_weak_left" if facility.plan else "report_weak_pipe"), colour=DIVERGING[0])
    rules = [replace(rule, size=_WEAK_PIPE_SIZE) for rule in (planned, left)]
    pipes = simple_layer(shapes, "Line", rules, label="id")
    mark = Rule(label=labels.word("report_this_facility"), colour=INK, size=_MARKER_SIZE)
    site = simple_layer(
        maps.facilities([facility.row], name=[facility.name]), "Point", [mark], label="name", marker="triangle"
    )
    caption = labels.word("report_weak_pipes_in", scenario=facility.weak_in)
    return maps.picture(caption, [site, *maps.context, pipes, *maps.pipes], frame, around=[site, pipes])
