"""The audit's findings as sentences.

Each kind has the sentence of its own name in the labels' table `problem`, whose gaps are the audit's columns. The kinds
in `_WORDINGS` choose among several. A large ledger has a million findings, so none is made into a `Message`.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from lifegis.analysis.doubt.result import LEAST_SHOWN
from lifegis.messages import Language, Message, labels_of

Finding = dict[str, Any]  # one row of the audit

# Pipes that are less than a millimetre apart touch, and to speak of their gap would mislead.
_TOUCHING_M = 0.001
# The columns that may hold a `Message`.
_WORDED_COLUMNS = ("facilities", "subject")


@dataclass(frozen=True, kw_only=True)
class _Words:
    language: Language
    utility: str

    def table(self, name: str) -> Mapping[str, str]:
        return labels_of(self.language, name, self.utility)


def describe_problems(problems: pd.DataFrame, language: Language, utility: str = "") -> list[str]:
    """A sentence for each finding.

    Parameters
    ----------
    problems
        Rows of the layer that `audit` returns.
    language
        Of the sentences.
    utility
        Whose words they use.

    Returns
    -------
    list of str
        In the order of the rows.
    """
    words = _Words(language=language, utility=utility)
    sentences = words.table("problem")
    described = []
    for finding in _findings(problems, words):
        if wording := _WORDINGS.get(finding["kind"]):
            sentence = wording(finding, words)
        else:
            sentence = sentences[finding["kind"]].format_map(finding)
        if finding.get("scenario"):
            sentence += _if_otherwise(finding, words)
        described.append(sentence)
    return described


def _findings(problems: pd.DataFrame, words: _Words) -> Iterator[Finding]:
    """The rows, with any message in them put into the language."""
    columns = {name: problems[name].tolist() for name in problems.columns.drop("geometry")}
    for name in _WORDED_COLUMNS:
        columns[name] = [value.text(words.language) if isinstance(value, Message) else value for value in columns[name]]
    for values in zip(*columns.values(), strict=True):
        yield dict(zip(columns, values, strict=True))


def _sentence(key: str, finding: Finding, words: _Words, **more: object) -> str:
    return words.table("problem")[key].format_map(finding | more)


def _if_otherwise(finding: Finding, words: _Words) -> str:
    """What the analysis of doubt has measured at a place."""
    # Without a word on the pipe that loses its source, cutting off a weak branch would seem to raise the supply.
    km = abs(finding["fed_km_change"])
    if finding["kind"] == "snapped":
        key = "if_apart_and_unfed" if km else "if_apart"
    else:
        key = "if_joined_and_fed" if km else "if_joined"
    sentence = _sentence(key, finding, words, km=km, supply_points=100 * finding["supply_change"])
    if abs(finding["facility_change"]) >= LEAST_SHOWN:
        sentence += _sentence("facility_changes", finding, words, facility_points=100 * finding["facility_change"])
    return sentence


def _unattached_site(finding: Finding, words: _Words) -> str:
    """A site is far from every pipe, or has no position from which to measure."""
    name = finding["facilities"] or finding["subject"]
    has_position = not math.isnan(finding["gap_m"])
    return _sentence("unattached" if has_position else "unplaced", finding, words, name=name)


def _disconnected_facility(finding: Finding, words: _Words) -> str:
    """The `subject` of this kind is the number of gaps between the facility and a source."""
    gaps = int(finding["subject"])
    return _sentence("one_gap" if gaps == 1 else "disconnected", finding, words, gaps=gaps)


def _island(finding: Finding, words: _Words) -> str:
    """What cuts a part of the network off, and then the facilities in it, if it has any."""
    touches = finding["gap_m"] < _TOUCHING_M
    sentence = _sentence("crossed_island" if touches else "island", finding, words)
    if finding["facilities"]:
        sentence += _sentence("behind", finding, words)
    return sentence


def _lacking_attribute(finding: Finding, words: _Words) -> str:
    """The `subject` of these kinds is the attribute that a pipe lacks."""
    attribute = words.table("subject").get(finding["subject"], finding["subject"])
    return _sentence(finding["kind"], finding, words, attribute=attribute)


_WORDINGS: dict[str, Callable[[Finding, _Words], str]] = {
    "unattached": _unattached_site,
    "unattached_source": _unattached_site,
    "disconnected": _disconnected_facility,
    "island": _island,
    "missing": _lacking_attribute,
    "defaulted": _lacking_attribute,
}
