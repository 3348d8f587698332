"""The town as a whole in each scenario: repairs, people without supply, and days."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from lifegis.analysis.model_doubt.result import CASES
from lifegis.output.chapters.sheet.facilities import facility_grid
from lifegis.output.chapters.sheet.places import in_scenario, under_pressure
from lifegis.output.facts import Facts
from lifegis.output.results import Results
from lifegis.output.rounding import chance, rounded, whole_people
from lifegis.output.sheet import Caution, Measure, Place, SheetPart

_ENDS = ("low", "high")


@dataclass(frozen=True, kw_only=True)
class _Source:
    """Where a scenario has one measure: its value, its two cases, and the two ends of its sampling interval."""

    value: Place
    cases: tuple[Place, ...]
    interval: tuple[Place, ...] = ()


def scenario_parts(results: Results, _section: object, facts: Facts) -> Iterator[SheetPart]:
    """The grid, the measures, and what these do not prove."""
    scenarios = [name for name, found in results.scenarios.items() if found.connectivity]
    if not scenarios or results.network is None:
        return
    if grid := facility_grid(results, facts):
        yield grid
    pressured = [name for name in scenarios if results.scenarios[name].pressure]
    others = [name for name in scenarios if name not in pressured]
    measures = [
        _measure("repairs", {name: _of_doubt(name, "repairs", ("damage", "repairs")) for name in scenarios}, facts),
        *_under_pressure(pressured, facts),
        *_by_connectivity(others, facts),
    ]
    yield from (measure for measure in measures if measure.values)
    if others and results.record.utility != "rail":
        yield Caution(text=facts.text("pressure_unsolved"))
    if results.network.graph().valves is None and results.record.utility == "water":
        yield Caution(text=facts.text("no_valves"))


def _under_pressure(scenarios: list[str], facts: Facts) -> Iterator[Measure]:
    if not scenarios:
        return
    hours = facts.at(*in_scenario(scenarios[0], "pressure", "hours"))
    basis = facts.at(*in_scenario(scenarios[0], "pressure", "basis"))
    if basis == "people":
        people = {name: _with_cases(under_pressure(name), "without_water") for name in scenarios}
        yield _measure("people_without_water", people, facts, show=whole_people, hours=hours)
    shares = {name: _with_cases(under_pressure(name), "outage") for name in scenarios}
    yield _measure(f"outage_of_{basis}", shares, facts, show=chance, hours=hours)
    days = {name: _with_cases(in_scenario(name, "restoration_pressure"), "days_to_95") for name in scenarios}
    yield _measure("days_to_95", days, facts, show=_whole_days)


def _by_connectivity(scenarios: list[str], facts: Facts) -> Iterator[Measure]:
    people = {
        name: _of_doubt(name, "people_without_supply", ("supply", "people_without_supply"), is_estimate=True)
        for name in scenarios
    }
    yield _measure("people_cut_off", people, facts, show=whole_people)
    lengths = {name: _of_doubt(name, "supply_ratio", ("supply_ratio",), is_estimate=True) for name in scenarios}
    yield _measure("pipe_cut_off", lengths, facts, show=chance, is_complement=True)
    curve = {name: _of_doubt(name, "empirical_outage", ("empirical_outage",)) for name in scenarios}
    yield _measure("empirical_outage", curve, facts, show=chance)
    days = {}
    for name in scenarios:
        if strategy := facts.at(*in_scenario(name, "restoration", "strategy")):
            place = ("restoration", "strategies", strategy, "days_to_100")
            days[name] = _of_doubt(name, "days_to_100", place, is_estimate=True)
    yield _measure("days_to_100", days, facts, show=_whole_days)


def _whole_days(days: float) -> str:
    return "<1" if 0 < days < 1 else rounded(round(days))


def _with_cases(place: Place, figure: str) -> _Source:
    """A figure of an analysis that works out its own low and high case."""
    return _Source(
        value=(*place, figure, "value"),
        cases=tuple((*place, "cases", case, figure, "value") for case in _ENDS),
        interval=tuple((*place, figure, end) for end in _ENDS),
    )


def _of_doubt(scenario: str, figure: str, place: Place, *, is_estimate: bool = False) -> _Source:
    """A figure whose cases are those of the model's doubt. An estimate has its value beside its interval."""
    own = in_scenario(scenario, *place)
    return _Source(
        value=(*own, "value") if is_estimate else own,
        cases=tuple(in_scenario(scenario, "model_doubt", figure, case) for case in CASES),
        interval=tuple((*own, end) for end in _ENDS) if is_estimate else (),
    )


def _measure(
    key: str,
    sources: dict[str, _Source],
    facts: Facts,
    *,
    show: Callable[[float], str] = rounded,
    is_complement: bool = False,
    **values: object,
) -> Measure:
    """The range is that of the damage model's cases. Only in a study that has none is it that of the sampling."""
    read = partial(facts.read, show=show, is_complement=is_complement)
    found = {name: fact for name, source in sources.items() if (fact := read(source.value))}
    has_cases = any(facts.at(*in_scenario(name, "model_doubt", "record")) for name in found)
    ranges = {}
    for name in found:
        ends = [
            fact for place in (sources[name].cases if has_cases else sources[name].interval) if (fact := read(place))
        ]
        if len({fact.text for fact in ends}) > 1:
            ranges[name] = facts.span(*sorted(ends, key=lambda fact: fact.value))
    return Measure(
        label=facts.text(key, **values),
        values={name: (fact,) for name, fact in found.items()},
        ranges=ranges,
        is_sampling_range=not has_cases,
    )
