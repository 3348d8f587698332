"""The chapter of restoration under pressure, for one scenario or for observed damage."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lifegis.analysis.pressure import UNSERVED
from lifegis.analysis.restoration_pressure import RestorationPressure
from lifegis.analysis.restoration_pressure.result import ORDER_COLUMNS
from lifegis.network.model import Network
from lifegis.output.chapters.pressure_tables import amount_text
from lifegis.output.charts import Chart, Series, series_by
from lifegis.output.elements import Chapter, Figure, Table
from lifegis.output.labels import Labels, number, number_range, percent, tenths
from lifegis.output.layers import Layer, pipe_layer, site_layer
from lifegis.output.styles import Rule, Style, even_limits, graded, round_limits, status_rules

_Row = Mapping[Any, Any]

_FACILITIES_NAMED = 3
_FACILITIES_SHOWN = 30
# The days that a damage estimate reports. The file has every day.
_DAYS_SHOWN = (0, 1, 3, 7, 14, 21, 30, 45, 60, 90, 120, 180, 270, 365)
_TO_LEVELS = ("days_to_50", "days_to_95", "days_to_100")
_FIGURES_SHOWN = ("days_lost", *_TO_LEVELS, "served_days_to_95", "facility_days")
# The columns that have a heading of their own here.
_KEYS = {
    "days": "water_days",
    "days_lost": "water_days_lost",
    "days_to_100": "water_days_to_100",
    "facility_days": "water_facility_days",
    "served": "water_served",
    "damage": "water_damage",
    "variant": "water_variant",
}


def pressure_days_chapter(
    result: RestorationPressure, *, scenario: str | None, stem: str, network: Network, labels: Labels
) -> Chapter:
    """The chapter of a scenario, or with none that of observed damage. `stem` begins the names of its files."""
    subject = labels.word("pressure_observed") if scenario is None else scenario
    quoted = _under(result.strategies, result).iloc[0].to_dict()
    stem = f"{stem}_water"
    return Chapter(
        title=labels.word("of_scenario", scenario=subject, topic=labels.word("water_back")),
        scenario=scenario,
        leads=scenario is None,
        answers=_answers(result, quoted, labels),
        figures=[(labels.column("strategy"), labels.value(result.strategy), ""), *_figures(quoted, labels)],
        remarks=[*_facility_remarks(result, labels), *_remarks(result, labels)],
        tables=_tables(result, stem, labels),
        charts=[] if math.isnan(quoted["days_lost"]) else _charts(result, stem, labels),
        layers=_layers(result, stem, network, labels),
    )


def by_connectivity(chapter: Chapter, labels: Labels) -> Chapter:
    """A chapter of restoration that follows one under pressure, marked as being by connectivity.

    Only its first answer stays on the first page.
    """
    return replace(
        chapter,
        title=labels.word("title_by_connectivity", title=chapter.title),
        answers=chapter.answers[:1],
        remarks=[labels.word("unlike_pressure"), *chapter.answers[1:], *chapter.remarks],
    )


def _under(table: pd.DataFrame, result: RestorationPressure) -> pd.DataFrame:
    return table[table["strategy"] == result.strategy]


def _longest_first(result: RestorationPressure) -> pd.DataFrame:
    days = _under(result.facility_days, result).dropna(subset="days")
    return days.sort_values("days", ascending=False, kind="stable")


def _answers(result: RestorationPressure, quoted: _Row, labels: Labels) -> list[str]:
    """What is amiss comes first, so that nothing after it can be mistaken."""
    if math.isnan(quoted["days_lost"]):
        return [labels.say("water_none_solved")]
    answers = []
    if result.kept_up < 1:
        answers.append(labels.say("water_inflow_short", share=percent(result.kept_up)))
    if result.unsolved:
        answers.append(labels.say("water_some_unsolved", count=result.unsolved, total=result.states))
    recovery = _recovery_answer(result, quoted, labels)
    if len(result.cases):
        low, high = map(tenths, result.cases["days_to_95"])
        recovery = labels.say("water_cases", answer=recovery, low=low, high=high)
    answers.append(labels.say("water_valved_off", answer=recovery))
    if result.assumed_inflows:
        answers.append(labels.say("water_inflow_assumed", names=labels.join(result.assumed_inflows)))
    return answers


def _recovery_answer(result: RestorationPressure, quoted: _Row, labels: Labels) -> str:
    values = {
        "crews": result.crews,
        "strategy": labels.value(result.strategy),
        "users": labels.word(f"water_users_{result.basis}"),
        **{name: tenths(quoted[name]) for name in _TO_LEVELS},
    }
    if not result.samples:
        return labels.say("water_back_observed", **values)
    answer = labels.say("water_back", **values)
    late = quoted["days_to_95_p90"]
    return labels.say("water_late", answer=answer, late=tenths(late)) if late > quoted["days_to_95"] else answer


def _facility_remarks(result: RestorationPressure, labels: Labels) -> list[str]:
    longest = _longest_first(result).query("days > 0").head(_FACILITIES_NAMED)
    named = [
        labels.word(
            "days_for" if late > days else "water_days_for",
            name=name,
            days=tenths(days),
            worst=tenths(late),
        )
        for name, days, late in zip(longest["name"], longest["days"], longest["days_p90"], strict=True)
    ]
    return [labels.say("water_longest", names=labels.join(named))] if named else []


def _figures(quoted: _Row, labels: Labels) -> list[Figure]:
    return [
        (
            labels.column(_KEYS.get(name, name)),
            tenths(quoted[name]),
            number_range(quoted[f"{name}_low"], quoted[f"{name}_high"], tenths),
        )
        for name in _TO_LEVELS
    ]


def _remarks(result: RestorationPressure, labels: Labels) -> list[str]:
    work = {"crews": result.crews, "leaks": tenths(result.leaks), "breaks": tenths(result.breaks)}
    how = "water_by_histories" if result.samples else "water_by_history"
    remarks = [
        labels.word(how, delay=number(result.delay), samples=result.samples, steps=result.steps, **work),
        labels.word("water_leaks_run", share=f"{result.leak_time:.0%}"),
        labels.word("water_on_inflow" if result.can_run_dry else "water_endless"),
    ]
    remarks.append(labels.word("water_levels", amount=amount_text(result.had_water, result.basis, labels)))
    if result.named_strategy is None and len(result.strategies) > 1:
        remarks.append(labels.word("water_best"))
    return remarks


def _limits(*names: str) -> dict[str, tuple[str, str]]:
    return {name: (f"{name}_low", f"{name}_high") for name in names}


def _tables(result: RestorationPressure, stem: str, labels: Labels) -> list[Table]:
    strategy = labels.value(result.strategy)
    facilities = Table(
        title=labels.word("facilities_under", strategy=strategy),
        frame=_longest_first(result),
        shown=["name", "days", "days_p90"] if result.samples else ["name", "days"],
        keys=_KEYS,
        intervals=_limits("days"),
        most=_FACILITIES_SHOWN,
    )
    return [
        *_order_tables(result, stem, labels),
        _day_table(result, labels),
        *_figure_tables(result, stem, labels),
        *([facilities] if len(facilities.frame) else []),
        Table(title="", frame=result.by_day, file=f"{stem}_by_day"),
        Table(title="", frame=result.facility_days, file=f"{stem}_facility_days"),
    ]


def _order_tables(result: RestorationPressure, stem: str, labels: Labels) -> list[Table]:
    if result.repairs is None:
        return []
    title = labels.word("repair_order")
    file = f"{stem}_repair_order"
    return [Table(title=title, frame=result.table(), shown=ORDER_COLUMNS, keys=_KEYS, file=file, in_terminal=True)]


def _day_table(result: RestorationPressure, labels: Labels) -> Table:
    """The first day of the curve from each of the usual days on, and its last."""
    curve = _under(result.by_day, result)
    rows = np.minimum(np.searchsorted(curve["day"], [*_DAYS_SHOWN, np.inf]), len(curve) - 1)
    shown = curve.iloc[np.unique(rows)]
    if result.basis == "people":
        shown = shown.round(dict.fromkeys(["without_water", "without_water_low", "without_water_high"], 0))
    return Table(
        title=labels.word("water_day_table", strategy=labels.value(result.strategy)),
        frame=shown,
        shown=["day", "with_water", "without_water", "served"],
        keys={**_KEYS, "without_water": f"without_water_{result.basis}"},
        intervals=_limits("with_water", "without_water", "served"),
        in_terminal=True,
    )


def _figure_tables(result: RestorationPressure, stem: str, labels: Labels) -> list[Table]:
    """The strategies; and the cases, which are under the one that is quoted."""
    figures = [name for name in _FIGURES_SHOWN if result.strategies[name].notna().any()]
    strategies = Table(
        title=labels.word("strategies"),
        frame=result.strategies,
        shown=["strategy", *figures] if result.samples else (),
        file=f"{stem}_restoration",
        keys=_KEYS,
        intervals=_limits(*figures),
    )
    cases = result.cases
    if not len(cases):
        return [strategies]
    names = [
        labels.word(f"pressure_case_{case}", factor=number(factor))
        for case, factor in zip(cases["case"], cases["factor"], strict=True)
    ]
    title = labels.word("pressure_case_table")
    return [
        strategies,
        replace(strategies, title=title, frame=cases.assign(variant=names), shown=["variant", *figures], file=None),
        Table(title="", frame=cases, file=f"{stem}_restoration_cases"),
    ]


def _charts(result: RestorationPressure, stem: str, labels: Labels) -> list[Chart]:
    curve = _under(result.by_day, result)
    series = [
        Series(
            label=labels.column(_KEYS.get(name, name)),
            x=curve["day"],
            y=curve[name],
            band=(curve[f"{name}_low"], curve[f"{name}_high"]),
        )
        for name in ("with_water", "served")
    ]
    title = labels.word("water_curve" if result.samples else "water_day_table", strategy=labels.value(result.strategy))
    charts = [Chart(file=f"{stem}_by_day", title=title, x="day", y="water_of_usual", series=series)]
    if len(result.strategies) > 1:
        series = series_by(result.by_day, group="strategy", x="day", y="with_water", labels=labels)
        title = labels.word("water_by_strategy")
        charts.append(Chart(file=f"{stem}_by_strategy", title=title, x="day", y="with_water", series=series))
    return charts


def _layers(result: RestorationPressure, stem: str, network: Network, labels: Labels) -> list[Layer]:
    """Facilities and pipes share their classes, so that a colour means the same days on both."""
    limits = even_limits(np.append(result.pipes["days"], result.facilities["days"]))

    def style(*statuses: str) -> Style:
        (disconnected,) = status_rules(labels, "disconnected")
        unserved: Rule = replace(disconnected, label=labels.value(UNSERVED), text=UNSERVED, dashed=True)
        return graded("days", limits, labels, key=_KEYS["days"], first=[*status_rules(labels, *statuses), unserved])

    facilities = site_layer(
        f"{stem}_facility_days", result.facilities, labels, columns=("days",), style=style("disconnected", "unattached")
    )
    pipes = pipe_layer(f"{stem}_days", result.pipes, network, labels, (style("disconnected"),), ("days",))
    layers = [replace(layer, keys={**layer.keys, "days": _KEYS["days"]}) for layer in (facilities, pipes)]
    if result.repairs is None:
        return layers
    order_limits = round_limits(result.repairs["order"].to_numpy(dtype=float, na_value=np.nan))
    repairs = Layer(
        name=f"{stem}_repairs",
        title=labels.word("repair_order"),
        shape="Point",
        frame=result.repairs,
        styles=(graded("order", order_limits, labels, high_is_good=True, marker="triangle"),),
        columns=ORDER_COLUMNS,
        keys={"damage": _KEYS["damage"]},
    )
    return [repairs, *layers]
