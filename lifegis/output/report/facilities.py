"""A page for each facility at risk: why, through which pipes, and what the plan does for it."""

from dataclasses import asdict, replace

import geopandas as gpd
import pandas as pd

from lifegis.output.elements import Table
from lifegis.output.labels import NO_FIGURE, Labels, points
from lifegis.output.report.maps import LARGE, Maps, simple_layer
from lifegis.output.report.parts import Picture, Section
from lifegis.output.report.picture import INK
from lifegis.output.report.sheet_tables import AT_RISK_MARK, days_of, marked
from lifegis.output.sheet import Facility, Grid, Passage, plain
from lifegis.output.styles import DIVERGING, YEARS, Rule

# More than a council will read. The grid and the result files have all the others.
_MOST_PAGES = 20
_WEAK_PIPE_SIZE = 2.2
_MARKER_SIZE = 1.7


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
    return Section(
        title=labels.word("report_facilities"),
        anchor="facilities",
        answers=answers,
        pages=[_page(number, facility, grid, maps, labels) for number, facility in shown],
    )


def _page(number: int, facility: Facility, grid: Grid, maps: Maps, labels: Labels) -> Section:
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
            pictures.append(_close_map(facility, maps, labels))
    return Section(
        title=labels.word("report_facility_page", number=number, name=facility.name),
        anchor=f"facility-{number}",
        passages=passages,
        maps=pictures,
        tables=tables,
    )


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


def _close_map(facility: Facility, maps: Maps, labels: Labels) -> Picture:
    """The facility and its weak pipes, with their ids, and as little else as frames them."""
    assert maps.network is not None
    weak = facility.weak_pipes
    frame = gpd.GeoDataFrame(
        {"id": [pipe.id for pipe in weak], "state": ["planned" if pipe.work else "left" for pipe in weak]},
        geometry=maps.network.feature_shapes[[pipe.feature for pipe in weak]],
        crs=maps.network.pipes.features.crs,
    )
    planned = Rule(label=labels.word("report_weak_planned"), colour=YEARS[2], column="state", text="planned")
    left = Rule(label=labels.word("report_weak_left" if facility.plan else "report_weak_pipe"), colour=DIVERGING[0])
    rules = [replace(rule, size=_WEAK_PIPE_SIZE) for rule in (planned, left)]
    pipes = simple_layer(frame, "Line", rules, label="id")
    mark = Rule(label=labels.word("report_this_facility"), colour=INK, size=_MARKER_SIZE)
    site = simple_layer(
        maps.facilities([facility.row], name=[facility.name]), "Point", [mark], label="name", marker="triangle"
    )
    caption = labels.word("report_weak_pipes_in", scenario=facility.weak_in)
    return maps.picture(caption, [site, *maps.context, pipes, *maps.pipes], LARGE, around=[site, pipes])
