"""The chapters of restoration: simulated repair under each strategy, and the order for observed breaks."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lifegis.analysis.restoration import RepairOrder, Restoration
from lifegis.analysis.restoration.observed import ORDER_COLUMNS
from lifegis.analysis.restoration.result import days_column
from lifegis.network.model import Network
from lifegis.output.chapters.facilities import hardest_hit_first, named_outages, with_outages
from lifegis.output.chapters.restoration_spread import distribution_charts, distribution_tables, strategy_series
from lifegis.output.chapters.supply_basis import basis_remarks, basis_terms, supply_answer, supply_label
from lifegis.output.charts import Chart
from lifegis.output.elements import Chapter, Table
from lifegis.output.labels import Labels, given_percent, number, percent, tenths
from lifegis.output.layers import Layer, pipe_layer, site_layer
from lifegis.output.rounding import about_days, outage
from lifegis.output.styles import Style, even_limits, graded, probability, round_limits, status_rules

_FACILITIES_SHOWN = 30
_STRATEGY_TERMS = {"look-ahead": "look_ahead", "live-edge": "live_edge"}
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
    recovery = supply_answer(
        "restoration" if result.named_strategy is None else "restoration_as_named",
        result,
        labels,
        crews=result.crews,
        strategy=labels.value(result.strategy),
        ninety=about_days(figures["days_to_90"], labels),
        full=about_days(figures["days_to_100"], labels),
    )
    recovery = with_late_case(recovery, figures["days_to_100"], figures["days_to_100_p90"], "late_to_full", labels)
    subject = labels.word("uniform_breaks") if scenario is None else scenario
    how = labels.word("restoration_how", crews=result.crews, delay=number(result.delay), samples=result.samples)
    if scenario is not None and len(days):
        how = labels.word("chances_are_sampled", how=how)
    return Chapter(
        title=labels.titled(subject, labels.word("restoration")),
        is_by_connectivity=True,
        scenario=scenario,
        answers=[
            recovery,
            *before_the_crews(figures["days_to_90"], result.delay, "90%", labels),
            *_facility_answers(result, days, labels),
        ],
        figures=[
            (labels.column("strategy"), labels.value(result.strategy), ""),
            (labels.column("days_to_90"), tenths(figures["days_to_90"]), ""),
            (labels.column("days_to_100"), tenths(figures["days_to_100"]), ""),
        ],
        remarks=[
            how,
            *_strategy_remarks(result, labels),
        ],
        methods=_basis_remarks(result, labels),
        hints=[labels.word("favour_facilities")] if _ignores_facilities(result) else [],
        terms=[*basis_terms(result), "restoration", *strategy_terms(result.strategies["strategy"])],
        tables=[*_tables(result, hardest_hit_first(days), stem, labels), *distribution_tables(result, stem, labels)],
        charts=[*_charts(result, subject, stem, labels), *distribution_charts(result, subject, stem, labels)],
        layers=_layers(result, stem, network, labels),
    )


def observed_chapter(result: RepairOrder, *, network: Network, labels: Labels) -> Chapter:
    """What observed breaks cut off, and the list for the crews. After a real earthquake, this comes first."""
    supply = percent(result.supply_ratio)
    days = tenths(result.days_to_full_supply)
    strategy = labels.value(result.strategy)
    answers = [
        supply_answer(
            "observed",
            result,
            labels,
            supply=supply,
            days=about_days(result.days_to_full_supply, labels),
            strategy=strategy,
        )
    ]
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
        methods=_basis_remarks(result, labels),
        terms=[*basis_terms(result), *strategy_terms([result.strategy])],
        tables=[order],
        layers=_observed_layers(result, network, labels),
    )


def with_late_case(answer: str, mean: float, late: float, key: str, labels: Labels) -> str:
    """An answer on `mean` days, and then the sentence `key` on the `late` one time in ten, if that sounds longer."""
    if late <= mean or about_days(late, labels) == about_days(mean, labels):
        return answer
    return labels.say(key, answer=answer, late=about_days(late, labels))


def before_the_crews(mean: float, delay: float, level: str, labels: Labels) -> list[str]:
    """Why the `mean` days to a `level` are fewer than the `delay` before any repair, if they are."""
    return [labels.say("sooner_than_crews", level=level, delay=number(delay))] if 0 < mean < delay else []


def strategy_terms(strategies: Iterable[str]) -> list[str]:
    """The terms for those of these strategies whose names do not explain them."""
    return [_STRATEGY_TERMS[name] for name in strategies if name in _STRATEGY_TERMS]


def _basis_remarks(result: Restoration | RepairOrder, labels: Labels) -> list[str]:
    remarks = basis_remarks(result, labels)
    if result.isolated:
        remarks.append(labels.word("until_last_break"))
    return remarks


def _figures_under(result: Restoration, strategy: str) -> pd.Series:
    return result.strategies[result.strategies["strategy"] == strategy].iloc[0]


def _facility_answers(result: Restoration, days: pd.DataFrame, labels: Labels) -> list[str]:
    """The facilities that are hit hardest; and if their strategy is not the supply's, what each costs the other."""
    strategy = result.facility_strategy or result.strategy
    answers = []
    if names := named_outages(days, labels):
        key = "longest" if strategy == result.strategy else "longest_under_their_own"
        answers.append(labels.say(key, strategy=labels.value(strategy), names=names))
    if strategy != result.strategy:
        worst = hardest_hit_first(result.days_under(result.strategy)).iloc[0]
        ninety, least = (tenths(_figures_under(result, name)["days_to_90"]) for name in (strategy, result.strategy))
        trade_off = labels.say(
            "two_strategies_as_soon" if ninety == least else "two_strategies",
            for_facilities=labels.value(strategy),
            ninety=ninety,
            least=least,
            for_supply=labels.value(result.strategy),
            name=worst["name"],
            outage=outage(worst["chance_out"], worst["days_if_out"], labels),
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
    if result.facility_priority:
        remarks.append(labels.word("facility_priority", priority=given_percent(result.facility_priority)))
    if _ignores_facilities(result):
        remarks.append(labels.word("none_for_facilities"))
    return remarks


def _ignores_facilities(result: Restoration) -> bool:
    """Whether there are facilities that no strategy cares for, though the user has named none."""
    is_ours_to_choose = result.facility_strategy is not None and result.named_strategy is None
    has_their_own = "facilities-first" in set(result.strategies["strategy"])
    return is_ours_to_choose and not result.facility_priority and not has_their_own


def _tables(result: Restoration, longest_first: pd.DataFrame, stem: str, labels: Labels) -> list[Table]:
    strategies = Table(
        title=labels.word("strategies"),
        frame=result.strategies,
        shown=["strategy", *_FIGURES_SHOWN],
        file=f"{stem}_restoration",
        intervals={name: (f"{name}_low", f"{name}_high") for name in _FIGURES_SHOWN},
        writers={"supply_days_lost": number},
        in_terminal=True,
    )
    facilities = Table(
        title=labels.word("facilities_under", strategy=labels.value(result.facility_strategy or result.strategy)),
        frame=longest_first,
        shown=["name", "chance_out", "days_if_out"],
        most=_FACILITIES_SHOWN,
    )
    return [
        strategies,
        facilities,
        Table(title="", frame=result.facility_days, file=f"{stem}_facility_days"),
        Table(title="", frame=result.by_day, file=f"{stem}_supply_by_day"),
        Table(title="", frame=result.by_breaks_left, file=f"{stem}_supply_by_breaks_left"),
    ]


def _charts(result: Restoration, subject: str, stem: str, labels: Labels) -> list[Chart]:
    def chart(file: str, title: str, table: pd.DataFrame, x: str) -> Chart:
        series = strategy_series(table, result.strategy, labels, x=x, y="mean", band=("p10", "p90"))
        return Chart(file=file, title=labels.titled(subject, title), x=x, y="supply", series=series)

    return [
        chart(f"{stem}_restoration", labels.word("supply_by_day"), result.by_day, "day"),
        chart(f"{stem}_restoration_breaks", labels.word("supply_by_breaks"), result.by_breaks_left, "breaks_left"),
    ]


def _layers(result: Restoration, stem: str, network: Network, labels: Labels) -> list[Layer]:
    """Facilities and pipes share their classes, so that a colour means the same days on both."""
    strategy = result.facility_strategy or result.strategy
    shown = days_column(strategy)
    limits = even_limits(np.append(result.pipes["days"], result.facilities[shown]))
    under_each = [days_column(strategy) for strategy in result.strategies["strategy"]]
    columns = ("days", *under_each)
    keys = {"days": "mean_days"}
    coloured = "days" if strategy == result.strategy else shown
    facilities = site_layer(
        f"{stem}_facility_days",
        result.facilities,
        labels,
        columns=tuple(dict.fromkeys([shown, *under_each])),
        style=_days_style(coloured, limits, labels, "disconnected", "unattached", key=keys.get(coloured)),
    )
    styles = tuple(_days_style(column, limits, labels, "disconnected", key=keys.get(column)) for column in columns)
    pipes = pipe_layer(f"{stem}_restoration", result.pipes, network, labels, styles=styles, columns=columns)
    return [with_outages(facilities, result.days_under(strategy), labels), replace(pipes, keys=keys)]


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


def _days_style(column: str, limits: Sequence[float], labels: Labels, *statuses: str, key: str | None = None) -> Style:
    return graded(column, limits, labels, key=key, first=status_rules(labels, *statuses))
