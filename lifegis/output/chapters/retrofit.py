"""The chapter of the retrofit plan."""

import math

import pandas as pd

from lifegis.analysis.frames import METRES_PER_KM
from lifegis.analysis.retrofit import RESISTANT_ROUTES, Retrofit
from lifegis.analysis.retrofit.result import MOST_RELIABLE, PLAN
from lifegis.network.model import Network
from lifegis.output.charts import Chart, series_by
from lifegis.output.elements import Chapter, Table
from lifegis.output.labels import Labels, fine_percent, number, percent
from lifegis.output.layers import Layer, pipe_layer, site_layer
from lifegis.output.rounding import about_money, with_currency
from lifegis.output.styles import DIVERGING, Rule, Style, probability

_PIPES_NAMED = 5
_PIPES_SHOWN = 25
_FACILITIES_SHOWN = 30
# The first years have a colour each, from the most urgent. All later ones share the calmest.
_YEAR_COLOURS = DIVERGING[:3]
_LATER_COLOUR = DIVERGING[-1]
_KEPT_COLOUR = "#b5b5b5"
_REPLACED_WIDTH = 1.6
_KEPT_WIDTH = 0.6
# A saving that would be shown as under 0.1 % is none.
_LEAST_SAVING = 0.0005


def retrofit_chapter(result: Retrofit, *, network: Network, labels: Labels) -> Chapter:
    """The plan, beside the rules or the most reliable plan. One for several scenarios comes after them all."""
    plan = result.plan
    years = max(plan["phase"], default=1)
    scenarios = list(result.by_scenario["scenario"].unique())
    remarks = [labels.word("retrofit_how")]
    if len(scenarios) > 1:
        remarks.append(labels.word("retrofit_scenarios"))
    if result.goal != RESISTANT_ROUTES:
        remarks.append(labels.word("retrofit_rules"))
    return Chapter(
        title=labels.word("of_scenario", scenario=labels.join(scenarios), topic=labels.word("retrofit")),
        scenario=scenarios[0] if len(scenarios) == 1 else None,
        answers=_answers(result, labels),
        is_by_connectivity=True,
        figures=[
            (labels.column("plan_cost"), about_money(result.cost, result.currency, labels), ""),
            (labels.column("pipes_replaced"), str(len(plan)), ""),
            (labels.column("length_km"), _length_km(plan), ""),
            (labels.column("works"), str(len(result.works)), ""),
        ],
        remarks=remarks,
        tables=_tables(result, years, labels),
        charts=[
            _chart(result, "worst", "worst", labels),
            _chart(result, "mean", "mean_reliability", labels),
        ],
        layers=_layers(result, years, network, labels),
    )


def _length_km(plan: pd.DataFrame) -> str:
    return number(plan["length_m"].sum() / METRES_PER_KM)


def _answers(result: Retrofit, labels: Labels) -> list[str]:
    plan = result.plan
    ok = result.facilities[result.facilities["status"] == "ok"]
    before = percent(ok["before"].min())
    is_for_routes = result.goal == RESISTANT_ROUTES
    routes = [_routes_answer(result, len(ok), labels)] if is_for_routes else []
    if plan.empty:
        return [labels.say("no_retrofit", before=before), *routes]
    work = labels.say(
        "retrofit",
        count=len(plan),
        km=_length_km(plan),
        works=len(result.works),
        cost=about_money(result.cost, result.currency, labels),
        before=before,
        after=percent(ok["after"].min()),
    )
    first_work = plan["work"].iloc[0]
    first_pipes = plan["id"][plan["work"] == first_work].tolist()
    first = labels.say("replace_first", pipes=labels.join(first_pipes, _PIPES_NAMED), work=first_work)
    compared = _answers_beside_routes(result, labels) if is_for_routes else _saving_answers(result, labels)
    return [work, *routes, *compared, first]


def _saving_answers(result: Retrofit, labels: Labels) -> list[str]:
    """What the plan saves on the best of the rules, also if that is nothing."""
    if result.best_rule is None or result.saving is None:
        return [labels.say("no_rule_meets")]
    rule = labels.value(result.best_rule)
    if result.budget is None:
        if result.saving < _LEAST_SAVING:
            return [labels.say("no_saving", rule=rule)]
        return [labels.say("saving_on_rule", saving=percent(result.saving), rule=rule)]
    mean = result.comparison.set_index("rule")["mean"]
    means = {"mean": percent(mean[PLAN]), "rule_mean": percent(mean[result.best_rule]), "rule": rule}
    if result.saving < _LEAST_SAVING:
        return [labels.say("no_saving_in_budget", **means)]
    return [labels.say("saving_in_budget", saving=percent(result.saving), **means)]


def _routes_answer(result: Retrofit, facilities: int, labels: Labels) -> str:
    count = int((result.facilities["has_route"] == "yes").sum())
    if result.compliant:
        return labels.say("compliant_routes_after", count=count, facilities=facilities)
    return labels.say("resistant_routes_after", count=count, facilities=facilities)


def _answers_beside_routes(result: Retrofit, labels: Labels) -> list[str]:
    """How far the routes are from the cheapest, and what the same money could do for reliability."""
    rows = result.comparison.set_index("rule")
    beside = labels.say(
        "most_reliable",
        mean=percent(rows["mean"][PLAN]),
        other_mean=percent(rows["mean"][MOST_RELIABLE]),
        other_count=int(rows["facilities_with_route"][MOST_RELIABLE]),
    )
    if result.gap is None:
        return [beside]
    proof = (
        labels.say("routes_within", gap=fine_percent(result.gap, math.ceil))
        if result.gap
        else labels.say("routes_proven")
    )
    return [proof, beside]


def _tables(result: Retrofit, years: int, labels: Labels) -> list[Table]:
    plan = result.plan
    intervals = {"before": ("before_low", "before_high"), "after": ("after_low", "after_high")}
    facilities = Table(
        title=labels.word("facilities"),
        frame=pd.DataFrame(result.facilities[result.facility_columns]).sort_values("before", kind="stable"),
        shown=["name", "before", "after", *(["has_route"] if result.goal == RESISTANT_ROUTES else [])],
        file="retrofit_facilities",
        keys={"has_route": "route_after"},
        intervals=intervals,
        most=_FACILITIES_SHOWN,
        in_terminal=True,
    )
    has_several_scenarios = result.by_scenario["scenario"].nunique() > 1
    by_scenario = Table(
        title=labels.word("retrofit_by_scenario"),
        frame=result.by_scenario.sort_values("after", kind="stable"),
        shown=["scenario", "name", "before", "after"] if has_several_scenarios else [],
        file="retrofit_scenarios",
        keys={"scenario": "plan_scenario"},
        intervals=intervals,
        most=_FACILITIES_SHOWN,
    )
    topic = labels.word("beside_most_reliable") if result.goal == RESISTANT_ROUTES else labels.word("rules")
    comparison = Table(
        title=with_currency(topic, result.currency, labels),
        frame=result.comparison,
        shown=list(result.comparison.dropna(axis="columns").columns),  # within a budget, there is no target to meet
        file="retrofit_comparison",
        keys={"mean": "mean_reliability", "pipes": "pipes_replaced", "facilities_with_route": "routes_after"},
        in_terminal=True,
    )
    works = Table(
        title=with_currency(labels.word("works"), result.currency, labels),
        frame=result.works,
        shown=["work", "phase", "serves", "pipes", "length_m", "cost"],
        file="retrofit_works",
        keys={"pipes": "pipes_replaced"},
        most=_PIPES_SHOWN,
    )
    pipes = Table(
        title=with_currency(labels.word("plan"), result.currency, labels),
        frame=plan,
        shown=["priority", "work", "id", "material", "diameter", "length_m", "cost", "phase"],
        file="retrofit_plan",
        most=_PIPES_SHOWN,
    )
    by_year = [_year_table(result, labels)] if years > 1 else []
    curve = Table(title="", frame=result.curve, file="retrofit_curve")
    return [facilities, comparison, *by_year, works, pipes, by_scenario, curve]


def _year_table(result: Retrofit, labels: Labels) -> Table:
    by_year = result.works.groupby("phase", as_index=False)
    totals = by_year.agg(
        works=("work", "size"), pipes=("pipes", "sum"), length_m=("length_m", "sum"), cost=("cost", "sum")
    )
    return Table(
        title=with_currency(labels.word("phases"), result.currency, labels),
        frame=totals,
        shown=list(totals.columns),
        keys={"pipes": "pipes_replaced"},
    )


def _chart(result: Retrofit, column: str, key: str, labels: Labels) -> Chart:
    """One column of the curves against cost, for the plan and its best rival. `key` is its entry in the labels."""
    curve = result.curve[result.curve["rule"].isin([PLAN, MOST_RELIABLE, result.best_rule])]
    return Chart(
        file=f"retrofit_{column}",
        title=with_currency(labels.column(key), result.currency, labels),
        x="cost",
        y=key,
        series=series_by(curve, group="rule", x="cost", y=column, labels=labels),
    )


def _layers(result: Retrofit, years: int, network: Network, labels: Labels) -> list[Layer]:
    facilities = site_layer(
        "retrofit_facilities",
        result.facilities,
        labels,
        columns=("after", "before", "target"),
        style=probability("after", labels, "disconnected", "unattached"),
    )
    pipes = pipe_layer(
        "retrofit_pipes",
        result.pipes,
        network,
        labels,
        styles=(_phase_style(years, labels),),
        columns=("work", "priority", "phase", "cost"),
    )
    return [facilities, pipes]


def _phase_style(years: int, labels: Labels) -> Style:
    rules = []
    for year, colour in enumerate(_YEAR_COLOURS[:years], start=1):
        label = labels.word("phase", number=year) if years > 1 else labels.word("replace")
        rules.append(Rule(label=label, colour=colour, column="phase", low=year, high=year + 1, size=_REPLACED_WIDTH))
    later = len(_YEAR_COLOURS) + 1
    if years >= later:
        label = labels.word("later_phases", number=later)
        rules.append(Rule(label=label, colour=_LATER_COLOUR, column="phase", low=later, size=_REPLACED_WIDTH))
    rules.append(Rule(label=labels.word("keep"), colour=_KEPT_COLOUR, size=_KEPT_WIDTH))
    return Style(name="phase", title=labels.word("plan"), rules=tuple(rules))
