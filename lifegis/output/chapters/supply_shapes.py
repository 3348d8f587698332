"""Kawakami's comparison of idealised systems: with each other, and with one link."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lifegis.analysis.supply import SupplyCurve
from lifegis.analysis.supply.baseline import crossing, is_ahead, one_link_supply
from lifegis.analysis.supply.options import SOURCE_POSITIONS
from lifegis.output.charts import Chart, Series
from lifegis.output.elements import Table
from lifegis.output.labels import Labels, number, percent

# A shape and its size; and then the position of its source, unless that is the usual one.
SystemKey = tuple[str, int] | tuple[str, int, str]

_BASELINE_POINTS = 101
# Grey, which no more than the eighth system on a chart would have.
_BASELINE_COLOUR = 7
_MOST_ROWS = 30


def describe_system(key: SystemKey, found: SupplyCurve) -> dict[str, Any]:
    """Its `shape`, `size` and `source`, and the breaks a link at its `crossing` of one link's curve; None for none."""
    shape, size, *moved = key
    source = next(iter([*moved, *SOURCE_POSITIONS[shape]]), None)
    per_link = crossing(found.curve)
    return {"shape": shape, "size": size, "source": source, "crossing": None if math.isnan(per_link) else per_link}


def shape_answers(shapes: Mapping[SystemKey, SupplyCurve], labels: Labels) -> list[str]:
    """The best and the worst of several systems, at the most breaks a link that all of them were tried at."""
    per_link = min(found.curve["per_link"].max() for found in shapes.values())
    supply = {
        key: float(np.interp(per_link, *found.curve.sort_values("per_link")[["per_link", "mean"]].to_numpy().T))
        for key, found in shapes.items()
    }
    ranked = sorted(supply, key=supply.__getitem__)
    if percent(supply[ranked[0]]) == percent(supply[ranked[-1]]):
        return []
    worst, best = (
        labels.word("named", name=_name(key, labels), value=percent(supply[key])) for key in (ranked[0], ranked[-1])
    )
    return [labels.say("best_shape", per_link=number(per_link), best=best, worst=worst)]


def shape_tables(shapes: Mapping[SystemKey, SupplyCurve], labels: Labels) -> list[Table]:
    """Every system's curve, as a file; and for readers, where each crosses that of one link."""
    systems = [describe_system(key, found) for key, found in shapes.items()]
    curves = []
    for system, found in zip(systems, shapes.values(), strict=True):
        named = found.curve.assign(shape=system["shape"], size=system["size"], source=system["source"])
        curves.append(named[["shape", "size", *found.curve.columns, "source"]])
    crossings = pd.DataFrame(systems).assign(
        crossing=[_crossing_text(found.curve, labels) for found in shapes.values()]
    )
    return [
        Table(title="", frame=pd.concat(curves), file="supply_shapes"),
        Table(
            title=labels.word("against_one_link"),
            frame=crossings,
            shown=list(crossings.columns),
            keys={"shape": "system_shape", "size": "system_size", "source": "fed_at", "crossing": "one_link_crossing"},
            most=_MOST_ROWS,
            is_technical=True,
        ),
    ]


def _crossing_text(curve: pd.DataFrame, labels: Labels) -> str:
    ahead = is_ahead(curve)
    if ahead[-1]:
        return labels.word("over", low=number(curve["per_link"].iloc[-1]))
    return number(crossing(curve)) if ahead.any() else labels.word("never_better")


def shape_charts(shapes: Mapping[SystemKey, SupplyCurve], labels: Labels) -> list[Chart]:
    """One chart with the first system of each shape, and one for each shape that has several or stands alone."""

    def chart(file: str, title: str, compared: Sequence[SystemKey]) -> Chart:
        curves = {_name(key, labels): shapes[key].curve for key in compared}
        series = [Series(label=name, x=curve["per_link"], y=curve["mean"]) for name, curve in curves.items()]
        series.append(_baseline(max(curve["per_link"].max() for curve in curves.values()), labels))
        return Chart(file=file, title=title, x="per_link", y="mean_supply", series=series, kind="dots")

    by_shape = defaultdict(list)
    for key in shapes:
        by_shape[key[0]].append(key)
    has_several_shapes = len(by_shape) > 1
    charts = []
    if has_several_shapes:
        charts.append(chart("supply_shapes", labels.word("by_shape"), [keys[0] for keys in by_shape.values()]))
    for shape, keys in by_shape.items():
        if len(keys) > 1 or not has_several_shapes:
            has_moved_source = any(key[2:] for key in keys)
            title = labels.word("by_size_and_source" if has_moved_source else "by_size", shape=labels.value(shape))
            charts.append(chart(f"supply_{shape}", title, keys))
    return charts


def _name(key: SystemKey, labels: Labels) -> str:
    name = f"{labels.value(key[0])} {key[1]}"
    return labels.word("system_fed_at", system=name, source=labels.value(key[-1])) if key[2:] else name


def _baseline(most_per_link: float, labels: Labels) -> Series:
    per_link = np.linspace(0, most_per_link, _BASELINE_POINTS)
    supply = [one_link_supply(breaks) for breaks in per_link]
    return Series(label=labels.word("one_link"), x=per_link, y=supply, dashed=True, colour=_BASELINE_COLOUR)
