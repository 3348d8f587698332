"""The chapter of doubt: the joins and near misses that would change the answer."""

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from lifegis.analysis.doubt.result import LEAST_SHOWN, Doubt
from lifegis.output.elements import Chapter, Table
from lifegis.output.labels import Labels, fine_percent

_MOST_ANSWERS = 2


def doubt_chapter(result: Doubt, *, scenario: str, stem: str, labels: Labels) -> Chapter:
    """One scenario's chapter, whose shares have decimals since they differ by little. `stem` begins its files."""
    places = result.table()
    decisive = places[places["decisive"]].head(_MOST_ANSWERS).to_dict("records")
    return Chapter(
        title=labels.titled(scenario, labels.word("doubt")),
        is_by_connectivity=True,
        scenario=scenario,
        answers=[_answer(place, result.facilities, labels) for place in decisive],
        is_technical=True,
        methods=[labels.word("doubt_means", candidates=result.candidates, measured=len(places))],
        hints=[labels.word("doubt_settle")],
        tables=_tables(places, result.facilities, stem, labels),
    )


def _answer(place: Mapping[Hashable, Any], facilities: pd.DataFrame, labels: Labels) -> str:
    pipes = {name: place[name] for name in ("pipe", "other_pipe", "gap_m")}
    effects = labels.word(
        "doubt_supply",
        before=fine_percent(place["supply_ratio"]),
        after=fine_percent(place["supply_otherwise"]),
        km=place["fed_km_otherwise"],
    )
    if abs(place["facility_change"]) >= LEAST_SHOWN:
        own = facilities[(facilities["rank"] == place["rank"]) & (facilities["facility"] == place["facility"])].iloc[0]
        effects = labels.word(
            "doubt_facility",
            supply=effects,
            facility=place["facility"],
            before=fine_percent(own["reliability"]),
            after=fine_percent(own["otherwise"]),
        )
    return labels.say(f"doubt_{place['kind']}", effects=effects, **pipes)


def _tables(places: pd.DataFrame, facilities: pd.DataFrame, stem: str, labels: Labels) -> list[Table]:
    kinds = labels.section("problem_kind")
    by_place = Table(
        title=labels.word("doubt"),
        frame=_with_limits(places, "supply_otherwise", "supply_error").assign(kind=places["kind"].map(kinds)),
        shown=["rank", "kind", "pipe", "other_pipe", "gap_m", "supply_ratio", "supply_otherwise", "settle"],
        intervals={"supply_otherwise": ("low", "high")},
        writers=dict.fromkeys(("supply_ratio", "supply_otherwise"), fine_percent),
    )
    changed = facilities[facilities["change"].abs() >= LEAST_SHOWN]
    by_facility = Table(
        title=labels.word("doubt_facilities"),
        frame=_with_limits(changed, "otherwise", "error"),
        shown=["rank", "facility", "reliability", "otherwise"],
        keys={"otherwise": "reliability_otherwise"},
        intervals={"otherwise": ("low", "high")},
        writers=dict.fromkeys(("reliability", "otherwise"), fine_percent),
    )
    files = [
        Table(title="", frame=places, file=f"{stem}_doubt"),
        Table(title="", frame=facilities, file=f"{stem}_doubt_facilities"),
    ]
    return [by_place, by_facility, *files] if len(changed) else [by_place, *files]


def _with_limits(table: pd.DataFrame, value: str, error: str) -> pd.DataFrame:
    return table.assign(low=(table[value] - table[error]).clip(0, 1), high=(table[value] + table[error]).clip(0, 1))
