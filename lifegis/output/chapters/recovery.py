"""The chapters of recovery curves with their bottlenecks, and of the ranking of earthquakes."""

from collections.abc import Sequence
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd

from lifegis.analysis.recovery.result import Recovery
from lifegis.output.charts import Chart, Series
from lifegis.output.elements import Chapter, Table
from lifegis.output.labels import Labels, number
from lifegis.output.layers import Layer
from lifegis.output.styles import graded, round_limits

# The result as built and for each retrofit case, by what the report calls it.
_Versions = Sequence[tuple[str, Recovery]]

_BOTTLENECK_COLUMNS = ("name", "index", "saving", "influence", "days")
_BOTTLENECK_KEYS = {"index": "bottleneck", "days": "closure_days"}
_RIDER_KEYS = {"days": "rider_days", "id": "line"}
# How many of the worst bottlenecks the answer names, the table lists and the chart draws.
_NAMED = 3
_LISTED = 8
_DRAWN = 12
_EARTHQUAKES_LISTED = 10


def recovery_chapter(scenario: str, stem: str, result: Recovery, labels: Labels) -> Chapter:
    """The recovery from one scenario. The names of its files and layers begin with `stem`."""
    versions = [(labels.word("as_built"), result), *result.cases.items()]
    return Chapter(
        title=labels.word("of_scenario", scenario=scenario, topic=labels.word("recovery")),
        answers=_answers(scenario, result, labels),
        figures=[
            (labels.column("rte"), number(result.rte.value), ""),
            (labels.column("full_recovery_days"), number(result.full_recovery_days), ""),
            (labels.column("all_back_days"), number(result.all_back_days), ""),
        ],
        remarks=[
            labels.word("recovery_exact" if result.method == "exact" else "recovery_sampled"),
            labels.word("full_for_a_plant" if result.routes is None else "full_for_a_railway"),
        ],
        tables=[
            _case_table(stem, versions, labels),
            _bottleneck_table(result, labels),
            *_file_tables(stem, versions, has_routes=result.routes is not None),
        ],
        charts=[*_curve_charts(stem, versions, labels), _bottleneck_chart(stem, result, labels)],
        layers=[*_component_layers(stem, result, labels), *_rail_layers(stem, result, labels)],
        scenario=scenario,
    )


def _answers(scenario: str, result: Recovery, labels: Labels) -> list[str]:
    as_built = labels.say(
        "recovery",
        scenario=scenario,
        rte=number(result.rte.value),
        full=number(result.full_recovery_days),
        names=labels.join(result.bottlenecks["name"].head(_NAMED).tolist()),
    )
    all_back = labels.say("all_back", scenario=scenario, days=number(result.all_back_days))
    if not result.cases:
        return [as_built, all_back]
    cases = [labels.word("case_days", name=name, days=number(case.rte.value)) for name, case in result.cases.items()]
    return [as_built, all_back, labels.say("cases", values=labels.join(cases))]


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
        in_terminal=True,
    )


def _bottleneck_table(result: Recovery, labels: Labels) -> Table:
    return Table(
        title=labels.word("bottlenecks"),
        frame=result.bottlenecks,
        shown=_BOTTLENECK_COLUMNS,
        keys=_BOTTLENECK_KEYS,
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


def _curve_charts(stem: str, versions: _Versions, labels: Labels) -> list[Chart]:
    """The expected days to each level, from nothing on day 0; and the expected level on each day."""
    by_level = [
        Series(label=name, x=np.append(0, version.curve["days"]), y=np.append(0, version.curve["level"]))
        for name, version in versions
    ]
    by_day = [Series(label=name, x=version.by_day["day"], y=version.by_day["level"]) for name, version in versions]
    chart = Chart(
        file=f"{stem}_recovery", title=labels.word("days_by_level"), x="day", y="level", series=by_level, kind="steps"
    )
    return [chart, replace(chart, file=f"{stem}_recovery_by_day", title=labels.word("level_by_day"), series=by_day)]


def _bottleneck_chart(stem: str, result: Recovery, labels: Labels) -> Chart:
    worst = result.bottlenecks.head(_DRAWN)
    return Chart(
        file=f"{stem}_bottlenecks",
        title=labels.word("bottlenecks"),
        x="name",
        y="day",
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
    style = graded("days", round_limits(result.track["days"].to_numpy()), labels, key="rider_days", marker="square")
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
    """The earthquakes, worst first. The lines among the `context` are drawn too, to show where the system lies."""
    headings = {f"rte_{case}": f"RTE: {name}" for case, name in enumerate(cases, start=1)}
    worst = ranking.iloc[0]
    answer = labels.say(
        "catalogue",
        count=len(ranking),
        name=worst["name"],
        magnitude=f"{worst['magnitude']:.2g}",
        rte=number(worst["rte"]),
    )
    rows = pd.DataFrame(ranking).assign(longitude=ranking.geometry.x, latitude=ranking.geometry.y)
    table = Table(
        title=labels.word("earthquakes"),
        frame=rows.rename(columns=headings),
        shown=["rank", "name", "magnitude", "rte", *headings.values()],
        file="earthquakes",
        most=_EARTHQUAKES_LISTED,
        in_terminal=True,
    )
    layer = Layer(
        name="earthquakes",
        title=labels.word("earthquakes"),
        shape="Point",
        frame=ranking,
        styles=(graded("rte", round_limits(ranking["rte"].to_numpy()), labels, marker="square"),),
        columns=("name", "rank", "magnitude", "rte", *headings),
        keys=headings,
        frames=True,
    )
    return Chapter(
        title=labels.word("earthquakes"),
        answers=[answer],
        tables=[table],
        layers=[layer, *(lines for lines in context if lines.shape == "Line")],
    )
