"""The chapters of recovery curves with their bottlenecks, and of the ranking of earthquakes."""

from collections.abc import Sequence
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd

from lifegis.analysis.recovery.result import Recovery
from lifegis.output.chapters.bottlenecks import best_to_strengthen, plant_diagram, ranks_of, worst_names
from lifegis.output.charts import Chart, Series
from lifegis.output.diagram import Diagram
from lifegis.output.elements import Chapter, Table
from lifegis.output.labels import Labels, percent
from lifegis.output.layers import Layer
from lifegis.output.rounding import about, about_days, rounded
from lifegis.output.styles import Rule, Style, even_limits, graded, round_limits

# The result as built and for each retrofit case, by what the report calls it.
_Versions = Sequence[tuple[str, Recovery]]

_BOTTLENECK_COLUMNS = ("name", "index", "saving", "influence", "days")
_BOTTLENECK_KEYS = {"index": "bottleneck", "days": "closure_days"}
_RIDER_KEYS = {"days": "rider_days", "id": "line"}
# How many of the worst bottlenecks the table lists and the chart draws.
_LISTED = 8
_DRAWN = 12
_EARTHQUAKES_LISTED = 10
_PLAIN_TRACK = "#444444"
# A chance of an outage below this is what the adding of shares leaves.
_NO_CHANCE = 1e-9


def recovery_chapter(
    scenario: str,
    stem: str,
    result: Recovery,
    labels: Labels,
    *,
    system: str | None = None,
    beside: Sequence[Recovery] = (),
) -> Chapter:
    """The recovery from one scenario. The names of its files and layers begin with `stem`.

    A plant's `system` is drawn, on one scale of shades with the results `beside` it, which are all the scenarios'.
    """
    versions = [(labels.word("as_built"), result), *result.cases.items()]
    diagram = None
    if system is not None:
        indices = np.concatenate([found.bottlenecks["index"] for found in beside or [result]])
        shading = graded("index", round_limits(indices), labels, key="bottleneck")
        title = labels.titled(scenario, labels.word("plant_diagram"))
        diagram = plant_diagram(system, result.bottlenecks, shading, file=f"{stem}_system", title=title)
    answers = _answers(result, labels)
    charts: list[Chart | Diagram] = [
        *_curve_charts(scenario, stem, versions, labels),
        _bottleneck_chart(scenario, stem, result, labels),
    ]
    if diagram:
        charts.insert(0, diagram)
    elif system is not None:
        answers.append(labels.say("too_large_to_draw"))
    return Chapter(
        title=labels.titled(scenario, labels.word("recovery")),
        answers=answers,
        figures=[
            (labels.column("rte"), rounded(result.rte.value), ""),
            (labels.column("full_recovery_days"), rounded(result.full_recovery_days), ""),
            (labels.column("all_back_days"), rounded(result.all_back_days), ""),
        ],
        methods=_methods(result, labels),
        hints=[] if result.cases else [labels.word("add_cases")],
        terms=["rte", "full_recovery", "bottleneck", "influence"],
        tables=[
            _case_table(stem, versions, labels),
            _bottleneck_table(result, labels),
            *_file_tables(stem, versions, has_routes=result.routes is not None),
        ],
        charts=charts,
        layers=[*_component_layers(stem, result, labels), *_rail_layers(stem, result, labels)],
        scenario=scenario,
    )


def _days(days: float, labels: Labels) -> str:
    """A mean, with the digits that the first page gives it."""
    return labels.word("a_day_or_so" if rounded(days) == "1" else "so_many_days", days=about(days, labels))


def _answers(result: Recovery, labels: Labels) -> list[str]:
    answers = [labels.say("recovery", days=_days(result.rte.value, labels)), *_outage(result, labels)]
    if names := worst_names(result.bottlenecks, labels):
        answers.append(labels.say("held_up_by", names=names))
        best = best_to_strengthen(result.bottlenecks)
        if best is None:
            answers.append(labels.say("none_saves_alone"))
        else:
            part = result.bottlenecks.iloc[best]
            answers.append(labels.say("saves_most", name=part["name"], days=_days(part["saving"], labels)))
    cases = [
        labels.word("case_days", name=name, days=_days(case.rte.value, labels)) for name, case in result.cases.items()
    ]
    return [*answers, labels.say("cases", values=labels.join(cases))] if cases else answers


def _outage(result: Recovery, labels: Labels) -> list[str]:
    """The chance of an outage and its length, since their product describes no earthquake.

    A plant's outage is any fall in its output, and a railway's the closure of one rider's trip.
    """
    if result.routes is None:
        at_first = result.distribution[result.distribution["day"] == 0]
        chance = float(at_first["probability"][at_first["level"] < result.curve["level"].max()].sum())
        mean_days = result.full_recovery_days
    else:
        chance = 1 - float(result.by_day["level"].iloc[0])
        mean_days = result.rte.value
    if chance < _NO_CHANCE:
        return []
    return [labels.say("recovery_outage", chance=percent(min(chance, 1)), days=about_days(mean_days / chance, labels))]


def _methods(result: Recovery, labels: Labels) -> list[str]:
    methods = ["recovery_exact" if result.method == "exact" else "recovery_sampled", "all_back_is"]
    if result.bottlenecks["saving"].isna().any():
        methods.append("savings_of_the_worst")
    return [labels.word(key) for key in methods]


def _case_table(stem: str, versions: _Versions, labels: Labels) -> Table:
    rows = [
        {
            "case": name,
            "rte": version.rte.value,
            "low": version.rte.low,
            "high": version.rte.high,
            "full_recovery_days": version.full_recovery_days,
            "worst_bottleneck": version.bottlenecks["name"].iloc[0],
            "all_back_days": version.all_back_days,
        }
        for name, version in versions
    ]
    return Table(
        title=labels.word("cases"),
        frame=pd.DataFrame(rows),
        shown=["case", "rte", "full_recovery_days", "all_back_days", "worst_bottleneck"],
        file=f"{stem}_recovery",
        intervals={"rte": ("low", "high")},
        writers=dict.fromkeys(("rte", "full_recovery_days", "all_back_days"), rounded),
        in_terminal=True,
        is_technical=len(versions) == 1,
    )


def _bottleneck_table(result: Recovery, labels: Labels) -> Table:
    return Table(
        title=labels.word("bottlenecks"),
        frame=result.bottlenecks.assign(rank=ranks_of(result.bottlenecks)),
        shown=("rank", *_BOTTLENECK_COLUMNS),
        keys=_BOTTLENECK_KEYS,
        writers=dict.fromkeys(("index", "saving", "days"), rounded),
        most=_LISTED,
        in_terminal=True,
    )


def _file_tables(stem: str, versions: _Versions, *, has_routes: bool) -> list[Table]:
    """Tables that are only written as CSV. Each has the rows of every version, under a first column `case`."""
    names = ["curve", "by_day", "distribution", "bottlenecks"]
    if has_routes:
        names.append("routes")
    tables = []
    for name in names:
        frames = [getattr(version, name) for _, version in versions]
        stacked = pd.concat(frames, keys=[case for case, _ in versions], names=["case"]).reset_index("case")
        tables.append(Table(title="", frame=stacked, file=f"{stem}_recovery_{name}"))
    return tables


def _curve_charts(scenario: str, stem: str, versions: _Versions, labels: Labels) -> list[Chart]:
    """The expected days to each level, from nothing on day 0; and the expected level on each day."""
    by_level = [
        Series(label=name, x=np.append(0, version.curve["days"]), y=np.append(0, version.curve["level"]))
        for name, version in versions
    ]
    by_day = [Series(label=name, x=version.by_day["day"], y=version.by_day["level"]) for name, version in versions]
    return [
        Chart(
            file=file,
            title=labels.titled(scenario, labels.word(title)),
            x="day",
            y="level",
            series=series,
            kind="steps",
        )
        for file, title, series in (
            (f"{stem}_recovery_by_day", "level_by_day", by_day),
            (f"{stem}_recovery", "days_by_level", by_level),
        )
    ]


def _bottleneck_chart(scenario: str, stem: str, result: Recovery, labels: Labels) -> Chart:
    worst = result.bottlenecks.head(_DRAWN)
    return Chart(
        file=f"{stem}_bottlenecks",
        title=labels.titled(scenario, labels.word("bottlenecks")),
        x="name",
        y="plain_days",
        series=[
            Series(label=labels.column("bottleneck"), x=worst["name"], y=worst["index"]),
            Series(label=labels.column("saving"), x=worst["name"], y=worst["saving"]),
        ],
        kind="bars",
    )


def _component_layers(stem: str, result: Recovery, labels: Labels) -> list[Layer]:
    components = result.components
    if components is None:
        return []
    styles = tuple(
        graded(name, round_limits(components[name].to_numpy()), labels, key=_BOTTLENECK_KEYS.get(name))
        for name in ("index", "saving", "days")
    )
    layer = Layer(
        name=f"{stem}_bottlenecks",
        title=labels.word("bottlenecks"),
        shape="Point",
        frame=components,
        styles=styles,
        columns=_BOTTLENECK_COLUMNS,
        figure="index",
        keys=_BOTTLENECK_KEYS,
    )
    return [layer]


def _rail_layers(stem: str, result: Recovery, labels: Labels) -> list[Layer]:
    """The stations and the track, in the same classes of days."""
    if result.track is None or result.stations is None:
        return []
    style = graded("days", even_limits(result.track["days"].to_numpy()), labels, key="rider_days", marker="square")
    return [
        Layer(
            name=f"{stem}_stations",
            title=labels.word("stations"),
            shape="Point",
            frame=result.stations,
            styles=(style,),
            columns=("name", "riders", "days"),
            keys=_RIDER_KEYS,
            visible=False,
        ),
        Layer(
            name=f"{stem}_track",
            title=labels.word("track"),
            shape="Line",
            frame=result.track,
            styles=(style,),
            columns=("id", "riders", "days"),
            keys=_RIDER_KEYS,
        ),
    ]


def catalogue_chapter(
    ranking: gpd.GeoDataFrame, cases: Sequence[str], context: Sequence[Layer], labels: Labels
) -> Chapter:
    """The earthquakes, worst first. The lines among the `context` are drawn plain, to show where the system lies."""
    headings = {f"rte_{case}": labels.word("rte_after", name=name) for case, name in enumerate(cases, start=1)}
    in_file = {f"rte_{case}": f"RTE: {name}" for case, name in enumerate(cases, start=1)}
    worst = ranking.iloc[0]
    answer = labels.say(
        "catalogue",
        count=len(ranking),
        name=earthquake_name(worst["name"], worst["kind"], labels),
        magnitude=f"{worst['magnitude']:.1f}",
        days=_days(worst["rte"], labels),
    )
    rows = pd.DataFrame(ranking).assign(longitude=ranking.geometry.x, latitude=ranking.geometry.y)
    table = Table(
        title=labels.word("earthquakes"),
        frame=rows.rename(columns=in_file),
        shown=["rank", "name", "magnitude", "rte", *in_file.values()],
        file="earthquakes",
        keys={"name": "earthquake_or_place", **{in_file[column]: heading for column, heading in headings.items()}},
        writers={"magnitude": "{:.1f}".format, **dict.fromkeys(("rte", *in_file.values()), rounded)},
        most=_EARTHQUAKES_LISTED,
        in_terminal=True,
    )
    layer = Layer(
        name="earthquakes",
        title=labels.word("earthquakes"),
        shape="Point",
        frame=ranking,
        styles=(graded("rte", round_limits(ranking["rte"].to_numpy()), labels, key="rte_from_here", marker="square"),),
        columns=("name", "rank", "magnitude", "rte", *headings),
        keys=headings,
        frames=True,
    )
    return Chapter(
        title=labels.word("earthquakes"),
        answers=[answer],
        terms=["rte"],
        methods=[labels.word("catalogue_how")],
        tables=[table],
        layers=[layer, *(_plain(lines) for lines in context if lines.shape == "Line")],
    )


def earthquake_name(name: str, kind: str, labels: Labels) -> str:
    """For a sentence. One of the background's has only its longitude and latitude for a name."""
    return labels.word("earthquake_at", place=name) if kind == "background" else name


def _plain(lines: Layer) -> Layer:
    style = Style(name="plain", title=lines.title, rules=(Rule(label=lines.title, colour=_PLAIN_TRACK, size=0.6),))
    frame = lines.frame[["id", "riders", lines.frame.geometry.name]]
    return replace(lines, name="earthquakes_track", frame=frame, styles=(style,), columns=("id", "riders"))
