"""The head of a check's page: whether the study can run, and the totals of its data."""

import html
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from lifegis.messages import Category
from lifegis.network.model import Network
from lifegis.output.contents import Contents
from lifegis.output.labels import Labels, fine_number, whole
from lifegis.output.layers import SEVERITY_LOOKS

State = Literal["ready", "look", "blocked"]

# As many as the page lists at once.
_MOST_ROWS = 100
# A note of another category tells of a choice that was made, and not of a doubt about the data.
_DOUBTS = (Category.DATA, Category.RANGE)
# From here, three significant digits would drop whole kilometres.
_LEAST_WHOLE_KM = 100


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """What a check comes to, in the reader's language.

    Attributes
    ----------
    state
        Whether the study is ready, runs but has doubts to look at, or cannot run.
    title, sentence
        The same in a few words, and what to do next.
    blockers
        Why it cannot run.
    notes
        The doubts that have no place on the map.
    """

    state: State
    title: str
    sentence: str
    blockers: list[str]
    notes: list[str]


def verdict_of(contents: Contents, labels: Labels) -> Verdict:
    """The verdict of a check."""
    blockers = list(contents.sheet.warnings)
    notes = [labels.text(note) for note in contents.warnings if note.category in _DOUBTS]
    has_doubtful_places = contents.problems is not None and (contents.problems["severity"] != "note").any()
    state: State = "ready"
    if blockers:
        state = "blocked"
    elif notes or has_doubtful_places or contents.sheet.banner:
        state = "look"
    return Verdict(
        state=state,
        title=labels.word(f"check_{state}"),
        sentence=labels.word(f"check_{state}_next"),
        blockers=blockers,
        notes=notes,
    )


def describe_check(contents: Contents, network: Network, problems: pd.DataFrame, labels: Labels) -> dict[str, Any]:
    """The verdict, the totals and the kinds of problem, ready for JSON."""
    return {
        **vars(verdict_of(contents, labels)),
        "totals": [*_network_totals(network, labels), *_problem_totals(problems, labels)],
        "kinds": _kinds(problems, labels),
    }


def verdict_html(contents: Contents, labels: Labels) -> str:
    """The verdict alone, for a check that has no map."""
    verdict = verdict_of(contents, labels)
    items = "".join(f"<li>{html.escape(text)}</li>" for text in [*verdict.blockers, *verdict.notes])
    banner = contents.sheet.banner
    return (
        f"<h1>{html.escape(contents.title)}</h1>"
        f"<div class='lg-verdict lg-{verdict.state}'><h2>{html.escape(verdict.title)}</h2>"
        f"<p>{html.escape(verdict.sentence)}</p><ul>{items}</ul></div>"
        f"<p>{html.escape(banner)}</p><p>{html.escape(labels.word('check_no_network'))}</p>"
    )


def _network_totals(network: Network, labels: Labels) -> list[tuple[str, str]]:
    size = network.summary()
    is_fed = network.fed[network.ends[:, 0]]
    has_sources = len(network.supply.attached_nodes) > 0
    totals = {
        "check_km": _km(size["length_km"]),
        "check_pipes": whole(size["features"]),
        "check_parts": whole(size["components"]),
        "check_unfed_km" if has_sources else "check_apart_km": _km(network.lines.length[~is_fed].sum() / 1000),
    }
    if network.demand.names:
        cut_off = int((network.facilities["status"] != "ok").sum())
        key = "check_unfed_facilities" if has_sources else "check_apart_facilities"
        totals[key] = labels.word("check_of_all", count=cut_off, all=len(network.demand.names))
    return [(labels.word(key), figure) for key, figure in totals.items()]


def _problem_totals(problems: pd.DataFrame, labels: Labels) -> list[tuple[str, str]]:
    counts = {severity: int((problems["severity"] == severity).sum()) for severity in SEVERITY_LOOKS}
    unknown = problems[problems["kind"] == "unknown_material"].sort_values("length_km", ascending=False)
    materials = [
        labels.word("named", name=code, value=_km(km))
        for code, km in zip(unknown["subject"], unknown["length_km"], strict=True)
    ]
    return [
        (labels.word("problems"), labels.word("check_severities", **counts)),
        (labels.word("check_unknown_materials"), labels.join(materials) if materials else labels.word("check_none")),
    ]


def _kinds(problems: pd.DataFrame, labels: Labels) -> list[dict[str, Any]]:
    """Each kind of each severity, the gravest first, with its first rows."""
    names = labels.section("problem_kind")
    kinds = []
    for severity, (colour, _) in SEVERITY_LOOKS.items():
        rows = np.flatnonzero(problems["severity"] == severity)
        codes, found = pd.factorize(problems["kind"].iloc[rows])
        for code, kind in enumerate(found):
            own = rows[codes == code]
            label = labels.word("check_kind", severity=labels.value(severity), kind=names.get(kind, kind))
            kinds.append({"label": label, "colour": colour, "count": len(own), "rows": own[:_MOST_ROWS].tolist()})
    return kinds


def _km(km: float) -> str:
    return f"{whole(km) if km >= _LEAST_WHOLE_KM else fine_number(km)} km"
