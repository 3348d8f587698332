"""The chapter of segments: what one break shuts off, and where a new valve would help most."""

from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from lifegis.analysis.frames import METRES_PER_KM, by_site, on_sites
from lifegis.analysis.segments import Segmentation
from lifegis.network.datums import Area
from lifegis.network.plane import WGS84, to_crs
from lifegis.output.elements import Chapter, Figure, Table
from lifegis.output.labels import Labels, fine_number, number, points, whole
from lifegis.output.layers import Layer, table_names, valve_layer
from lifegis.output.rounding import about_people
from lifegis.output.styles import SEQUENTIAL, Rule, Style, graded, round_limits, status_rules

_ROWS_SHOWN = 10
# The mirror of the classes of reliability, since here a high chance is bad.
_CLOSURE_LIMITS = (0.01, 0.1, 0.2, 0.5)
_FACILITY_LIMITS = (1, 2, 5, 10)
_NEW_VALVE_COLOUR = "#35d04f"
_FACILITY_COLOUR = "#5e3c99"
_SCENARIO_GAINS = ("gain", "supply_gain", "facility", "facility_gain")
_ONE_BREAK_GAINS = ("spared_km", "spared_facilities")
_INTERVALS = {"gain": ("low", "high"), "closure": ("closure_low", "closure_high")}
# What a click on a segment shows, as far as the study has it.
_ON_CLICK = (
    "segment",
    "status",
    "length_km",
    "pipes",
    "valves",
    "sources",
    "facilities",
    "people",
    "cut_off_km",
    "cut_off_people",
    "cut_off_count",
    "cut_off_facilities",
    "closure",
)
_IN_TABLE = ("segment", "pipes", "length_km", "valves", "cut_off_km", "cut_off_people", "cut_off_count", "closure")
_KEYS = {"sources": "sources_within", "facilities": "facilities_within", "valves": "valves_to_close"}


def segments_chapter(result: Segmentation, labels: Labels) -> Chapter:
    """The one chapter of a study's segments, whatever its scenarios."""
    summary = result.summary()
    worst_first = result.table()
    answers = [_one_break_answer(summary, labels), _worst_answer(worst_first, labels)]
    if assumed := summary["valves"]["assumed"]:
        answers.insert(0, labels.say("valves_are_assumed", count=assumed))
    remarks = [labels.word("valves_work")]
    tables = _segment_tables(result, worst_first, labels)
    layers = [valve_layer(result.network, labels), _segment_layer(result, labels)]
    if result.network.demand.names:
        layers.insert(0, _facility_layer(result, labels))
    if result.scenario is not None:
        remarks.append(labels.word("closure_means", scenario=result.scenario))
    if (places := result.new_valves) is not None:
        answers.append(_place_answer(places, result.scenario, labels))
        tables.insert(1, _place_table(places, result.scenario, result.network.plane.area, labels))
    if places is not None and len(places):
        remarks += _place_remarks(result, labels)
        layers.insert(0, _place_layer(places, result.scenario, labels))
    return Chapter(
        title=labels.word("segments_and_valves"),
        is_by_connectivity=True,
        answers=answers,
        figures=_figures(summary, labels),
        is_technical=True,
        remarks=remarks,
        terms=["segment", *(["connection", "points"] if result.scenario is not None else [])],
        tables=tables,
        layers=layers,
    )


def _one_break_answer(summary: dict[str, Any], labels: Labels) -> str:
    mean = summary["one_break"]
    count = summary["count"]
    km = number(mean["cut_off_km"])
    if "cut_off_people" in mean:
        return labels.say("one_break_people", count=count, km=km, people=about_people(mean["cut_off_people"], labels))
    return labels.say("one_break", count=count, km=km)


def _worst_answer(worst_first: pd.DataFrame, labels: Labels) -> str:
    worst = worst_first.iloc[0]
    where = {"segment": worst["segment"], "pipes": worst["pipes"], "km": number(worst["cut_off_km"])}
    if worst["cut_off_count"]:
        count = int(worst["cut_off_count"])
        return labels.say("worst_segment_facilities", **where, count=count, names=worst["cut_off_facilities"])
    return labels.say("worst_segment", **where)


def _place_answer(places: gpd.GeoDataFrame, scenario: str | None, labels: Labels) -> str:
    if places.empty:
        if scenario is None:
            return labels.say("no_new_valve")
        return labels.say("no_new_valve_in", scenario=scenario)
    best = places.iloc[0]
    if scenario is None:
        return labels.say("new_valve_spares", pipe=best["pipe"], metres=number(best["spared_km"] * METRES_PER_KM))
    where = {"pipe": best["pipe"], "scenario": scenario, "supply": points(best["supply_gain"])}
    if best["facility"]:
        return labels.say("new_valve_for", **where, facility=best["facility"], gain=points(best["facility_gain"]))
    return labels.say("new_valve", **where)


def _place_remarks(result: Segmentation, labels: Labels) -> list[str]:
    if result.scenario is None:
        return [labels.word("ranked_for_one_break")]
    how = labels.word("by_samples", samples=result.samples) if result.samples else labels.word("by_exact")
    return [labels.word("ranked_for_scenario", scenario=result.scenario), how]


def _figures(summary: dict[str, Any], labels: Labels) -> list[Figure]:
    valves = summary["valves"]
    values = {
        "segment_count": summary["count"],
        "open_valves": valves["open"],
        "assumed_valves": valves["assumed"],
        "closed_valves": valves["closed"],
        "unplaced_valves": valves["unplaced"],
        "longest_km": summary["longest_km"],
        "mean_cut_off_km": summary["one_break"]["cut_off_km"],
    }
    return [
        (labels.column(key), number(value) if key.endswith("_km") else whole(value), "")
        for key, value in values.items()
        if value
    ]


def _segment_tables(result: Segmentation, worst_first: pd.DataFrame, labels: Labels) -> list[Table]:
    shown = Table(
        title=labels.word("worst_segments"),
        frame=worst_first,
        shown=[name for name in _IN_TABLE if name in worst_first],
        file="segments",
        keys=_KEYS,
        intervals=_INTERVALS,
        most=_ROWS_SHOWN,
    )
    tables = [shown, Table(title="", frame=result.pipes, file="segment_pipes")]
    if result.closures:
        numbers = result.figures[["segment"]]
        parts = [numbers.assign(scenario=name).join(chances) for name, chances in result.closures.items()]
        tables.append(Table(title="", frame=pd.concat(parts), file="segment_closures"))
    return tables


def _gain_columns(scenario: str | None) -> tuple[str, ...]:
    return _ONE_BREAK_GAINS if scenario is None else _SCENARIO_GAINS


def _place_table(places: gpd.GeoDataFrame, scenario: str | None, area: Area | None, labels: Labels) -> Table:
    """Its file has the coordinates too, so that the places can be read back as a layer of valves."""
    degrees = to_crs(places, WGS84, area).geometry
    return Table(
        title=labels.word("new_valves"),
        frame=places.assign(longitude=degrees.x, latitude=degrees.y),
        shown=["rank", "pipe", "segment", *_gain_columns(scenario)],
        file="new_valves",
        intervals={**_INTERVALS, "supply_gain": ("supply_low", "supply_high")},
        writers=dict.fromkeys(_ONE_BREAK_GAINS, fine_number),
        most=_ROWS_SHOWN,
        in_terminal=len(places) > 0,
    )


def _place_layer(places: gpd.GeoDataFrame, scenario: str | None, labels: Labels) -> Layer:
    title = labels.word("new_valves")
    rule = Rule(label=labels.word("new_valve_by_rank"), colour=_NEW_VALVE_COLOUR)
    return Layer(
        name="new_valves",
        title=title,
        shape="Point",
        frame=places.assign(name=places["rank"].map("#{}".format)),
        styles=(Style(name="new_valves", title=title, rules=(rule,)),),
        columns=("name", "pipe", "segment", *_gain_columns(scenario)),
        figure="",
    )


def _facility_layer(result: Segmentation, labels: Labels) -> Layer:
    """Small and without names, which would hide the valves."""
    sites = result.network.demand
    segment = by_site(sites, result.of_node[sites.attached_nodes].astype(float))
    title = labels.word("facilities")
    rules = (*status_rules(labels, "unattached"), Rule(label=title, colour=_FACILITY_COLOUR))
    return Layer(
        name="facility_segments",
        title=title,
        shape="Point",
        frame=on_sites(result.network, sites, {"segment": np.where(segment > 0, segment, np.nan)}),
        styles=(Style(name="facilities", title=title, rules=rules, marker="square"),),
        columns=("name", "status", "segment"),
    )


def _segment_layer(result: Segmentation, labels: Labels) -> Layer:
    frame = result.segments
    unfed = status_rules(labels, "disconnected")
    amounts = [name for name in ("cut_off_km", "cut_off_people") if name in frame]
    styles = [graded(name, round_limits(frame[name].to_numpy()), labels, first=unfed) for name in amounts]
    if frame["cut_off_count"].any():
        styles.append(graded("cut_off_count", _FACILITY_LIMITS, labels, first=unfed, colours=SEQUENTIAL))
    for stem, (scenario, chances) in zip(table_names(result.closures), result.closures.items(), strict=True):
        # The prefix is one that none of the frame's own columns has, whatever the scenario is called.
        column = f"closure_in_{stem}"
        frame = frame.assign(**{column: chances["closure"]})
        style = graded(column, _CLOSURE_LIMITS, labels, show="{:.0%}".format, first=unfed)
        title = labels.titled(scenario, labels.column("closure"))
        styles.append(replace(style, title=title))
    return Layer(
        name="segments",
        title=labels.word("segments"),
        shape="Line",
        frame=frame,
        styles=tuple(styles),
        columns=tuple(name for name in _ON_CLICK if name in frame),
        keys=_KEYS,
    )
