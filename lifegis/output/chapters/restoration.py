"""The chapters of restoration: simulated repair under each strategy, and the order for observed breaks."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lifegis.analysis.restoration import RepairOrder, Restoration
from lifegis.analysis.restoration.observed import ORDER_COLUMNS
from lifegis.analysis.restoration.result import days_column
from lifegis.network.model import Network
from lifegis.output.chapters.restoration_spread import distribution_charts, distribution_tables
from lifegis.output.chapters.supply_basis import basis_remarks, supply_answer, supply_label
from lifegis.output.charts import Chart, series_by
from lifegis.output.elements import Chapter, Table
from lifegis.output.labels import Labels, number, percent, tenths
from lifegis.output.layers import Layer, pipe_layer, site_layer
from lifegis.output.styles import Style, even_limits, graded, probability, round_limits, status_rules

_FACILITIES_NAMED = 3
_FACILITIES_SHOWN = 30
_FIGURES_SHOWN = ("supply_days_lost", "days_to_50", "days_to_90", "days_to_100")


def restoration_chapter(
    result: Restoration,
    *,
    scenario: str | None,
    stem: str,
    network: Network,
    labels: Labels,
) -> Chapter:
    """The repair of a scenario's damage, or with no `scenario` of uniform breaks. `stem` begins its files' names."""
    figures = _figures_under(result, result.strategy)
    for_facilities = result.facility_strategy or result.strategy
    days = result.days_under(for_facilities)
    longest_first = days.dropna(subset="days").sort_values("days", ascending=False, kind="stable")
    recovery = supply_answer(
        "restoration" if result.named_strategy is None else "restoration_as_named",
        result,
        labels,
        crews=result.crews,
        strategy=labels.value(result.strategy),
        ninety=tenths(figures["days_to_90"]),
        full=tenths(figures["days_to_100"]),
        ninety_late=tenths(figures["days_to_90_p90"]),
        full_late=tenths(figures["days_to_100_p90"]),
    )
    subject = labels.word("uniform_breaks") if scenario is None else scenario
    return Chapter(
        title=labels.word("of_scenario", scenario=subject, topic=labels.word("restoration")),
        is_by_connectivity=True,
        scenario=scenario,
        answers=[recovery, *_facility_answers(result, longest_first, labels)],
        figures=[
            (labels.column("strategy"), labels.value(result.strategy), ""),
            (labels.column("days_to_90"), tenths(figures["days_to_90"]), ""),
            (labels.column("days_to_100"), tenths(figures["days_to_100"]), ""),
        ],
        remarks=[
            labels.word("restoration_how", crews=result.crews, delay=number(result.delay), samples=result.samples),
            *_strategy_remarks(result, labels),
            *_basis_remarks(result, labels),
        ],
        tables=[*_tables(result, longest_first, stem, labels), *distribution_tables(result, stem, labels)],
        charts=[*_charts(result, stem, labels), *distribution_charts(result, stem, labels)],
        layers=_layers(result, stem, network, labels),
    )


def observed_chapter(result: RepairOrder, *, network: Network, labels: Labels) -> Chapter:
    """What observed breaks cut off, and the list for the crews. After a real earthquake, this comes first."""
    supply = percent(result.supply_ratio)
    days = tenths(result.days_to_full_supply)
    strategy = labels.value(result.strategy)
    answers = [supply_answer("observed", result, labels, supply=supply, days=days, strategy=strategy)]
    cut_off = result.facilities["name"][result.facilities["supplied"] == 0]
    if len(cut_off):
        answers.append(labels.say("cut_off_now", names=labels.join(cut_off.tolist())))
    order = Table(
        title=labels.word("repair_order"),
        frame=result.table(),
        shown=ORDER_COLUMNS,
        file="repair_order",
        in_terminal=True,
    )
    return Chapter(
        title=labels.word("observed"),
        is_by_connectivity=True,
        leads=True,
        answers=answers,
        figures=[(supply_label("supplied", result, labels), supply, ""), (labels.column("days_to_100"), days, "")],
        remarks=_basis_remarks(result, labels),
        tables=[order],
        layers=_observed_layers(result, network, labels),
    )


def _basis_remarks(result: Restoration | RepairOrder, labels: Labels) -> list[str]:
    remarks = basis_remarks(result, labels)
    if result.isolated:
        remarks.append(labels.word("until_last_break"))
    return remarks


def _figures_under(result: Restoration, strategy: str) -> pd.Series:
    return result.strategies[result.strategies["strategy"] == strategy].iloc[0]


def _facility_answers(result: Restoration, longest_first: pd.DataFrame, labels: Labels) -> list[str]:
    """The facilities that wait longest; and if their strategy is not the supply's, what each costs the other."""
    longest = longest_first[longest_first["days"] > 0].head(_FACILITIES_NAMED)
    strategy = result.facility_strategy or result.strategy
    under_supply = result.days_under(result.strategy).sort_values("days", ascending=False, kind="stable")
    answers = []
    if len(longest):
        named = [
            labels.word("days_for", name=name, days=tenths(days), worst=tenths(late))
            for name, days, late in zip(longest["name"], longest["days"], longest["days_p90"], strict=True)
        ]
        key = "longest" if result.named_strategy is None else "longest_as_named"
        answers.append(labels.say(key, strategy=labels.value(strategy), names=labels.join(named)))
    if strategy != result.strategy:
        worst = under_supply.iloc[0]
        trade_off = labels.say(
            "two_strategies",
            for_facilities=labels.value(strategy),
            ninety=tenths(_figures_under(result, strategy)["days_to_90"]),
            for_supply=labels.value(result.strategy),
            name=worst["name"],
            days=tenths(worst["days"]),
        )
        answers.append(trade_off)
    return answers


def _strategy_remarks(result: Restoration, labels: Labels) -> list[str]:
    """Which strategy the map shows, and whether any cared for the facilities."""
    for_pipes = labels.value(result.strategy)
    if result.facility_strategy in (None, result.strategy):
        remarks = [labels.word("pipes_under", pipes=for_pipes)]
    else:
        remarks = [labels.word("map_under", pipes=for_pipes, facilities=labels.value(result.facility_strategy))]
    is_ours_to_choose = result.facility_strategy is not None and result.named_strategy is None
    if result.facility_priority:
        remarks.append(labels.word("facility_priority", priority=f"{result.facility_priority:g}"))
    elif is_ours_to_choose and "facilities-first" not in set(result.strategies["strategy"]):
        remarks.append(labels.word("none_for_facilities"))
    return remarks


def _tables(result: Restoration, longest_first: pd.DataFrame, stem: str, labels: Labels) -> list[Table]:
    strategies = Table(
        title=labels.word("strategies"),
        frame=result.strategies,
        shown=["strategy", *_FIGURES_SHOWN],
        file=f"{stem}_restoration",
        intervals={name: (f"{name}_low", f"{name}_high") for name in _FIGURES_SHOWN},
        in_terminal=True,
    )
    facilities = Table(
        title=labels.word("facilities_under", strategy=labels.value(result.facility_strategy or result.strategy)),
        frame=longest_first,
        shown=["name", "days", "days_p90"],
        intervals={"days": ("days_low", "days_high")},
        most=_FACILITIES_SHOWN,
    )
    return [
        strategies,
        facilities,
        Table(title="", frame=result.facility_days, file=f"{stem}_facility_days"),
        Table(title="", frame=result.by_day, file=f"{stem}_supply_by_day"),
        Table(title="", frame=result.by_breaks_left, file=f"{stem}_supply_by_breaks_left"),
    ]


def _charts(result: Restoration, stem: str, labels: Labels) -> list[Chart]:
    def chart(file: str, title: str, table: pd.DataFrame, x: str) -> Chart:
        series = series_by(table, group="strategy", x=x, y="mean", labels=labels, band=("p10", "p90"))
        return Chart(file=file, title=title, x=x, y="supply", series=series)

    return [
        chart(f"{stem}_restoration", labels.word("supply_by_day"), result.by_day, "day"),
        chart(f"{stem}_restoration_breaks", labels.word("supply_by_breaks"), result.by_breaks_left, "breaks_left"),
    ]


def _layers(result: Restoration, stem: str, network: Network, labels: Labels) -> list[Layer]:
    """Facilities and pipes share their classes, so that a colour means the same days on both."""
    shown = days_column(result.facility_strategy or result.strategy)
    limits = even_limits(np.append(result.pipes["days"], result.facilities[shown]))
    under_each = [days_column(strategy) for strategy in result.strategies["strategy"]]
    columns = ("days", *under_each)
    facilities = site_layer(
        f"{stem}_facility_days",
        result.facilities,
        labels,
        columns=tuple(dict.fromkeys([shown, *under_each])),
        style=_days_style(shown, limits, labels, "disconnected", "unattached"),
    )
    styles = tuple(_days_style(column, limits, labels, "disconnected") for column in columns)
    return [
        facilities,
        pipe_layer(f"{stem}_restoration", result.pipes, network, labels, styles=styles, columns=columns),
    ]


def _observed_layers(result: RepairOrder, network: Network, labels: Labels) -> list[Layer]:
    day_limits = even_limits(result.breaks["finish_day"].to_numpy(dtype=float))
    order_limits = round_limits(result.breaks["order"].to_numpy(dtype=float, na_value=np.nan))
    breaks = Layer(
        name="observed_breaks",
        title=labels.word("repair_order"),
        shape="Point",
        frame=result.breaks,
        styles=(graded("order", order_limits, labels, high_is_good=True, marker="triangle"),),
        columns=ORDER_COLUMNS,
    )
    facilities = site_layer(
        "observed_facilities",
        result.facilities,
        labels,
        columns=("days", "supplied"),
        style=_days_style("days", day_limits, labels, "disconnected", "unattached"),
    )
    styles = (probability("supplied", labels, "disconnected"), _days_style("days", day_limits, labels, "disconnected"))
    pipes = pipe_layer("observed_pipes", result.pipes, network, labels, styles=styles, columns=("supplied", "days"))
    return [breaks, facilities, pipes]


def _days_style(column: str, limits: Sequence[float], labels: Labels, *statuses: str) -> Style:
    return graded(column, limits, labels, first=status_rules(labels, *statuses))
