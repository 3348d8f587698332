"""Guess the columns that hold a site's water level, volume and flows.

A study takes these in m, m³ and m³ a day only. So a column that seems to be in another unit is never taken.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lifegis.arrays import Floats
from lifegis.errors import InputError
from lifegis.messages import Message
from lifegis.network.options import WATER_BOUNDS, Bounds
from lifegis.readers.columns import number_or_column
from lifegis.study.draft import words
from lifegis.study.draft.survey import Survey, reads_like

# Where two words of a heading meet with no space, as in CapacityMG.
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")


@dataclass(frozen=True, kw_only=True)
class _Meaning:
    """What a column may be: the `headings` that say so, the best first, and those that rule it out."""

    key: str
    headings: Sequence[str]
    unlike: str
    other_unit: str
    unit: Message
    least: float = -np.inf  # a column with nothing above this is in a larger unit


_HEAD = _Meaning(
    key="head",
    headings=(words.LOW_WATER, words.WATER_LEVEL, words.HIGH_WATER),
    unlike=words.NOT_A_LEVEL,
    other_unit=words.NOT_METRES,
    unit=Message("draft.in_metres"),
)
# The smallest tanks hold a few m³, and the largest seldom as many million gallons.
_VOLUME = _Meaning(
    key="volume",
    headings=(words.USABLE_VOLUME, words.VOLUME),
    unlike=words.NOT_A_VOLUME,
    other_unit=words.NOT_CUBIC_METRES,
    unit=Message("draft.in_cubic_metres"),
    least=5.0,
)


def _flow(key: str, *headings: str, least: float) -> _Meaning:
    return _Meaning(
        key=key,
        headings=headings,
        unlike=words.NOT_A_FLOW,
        other_unit=f"{words.NOT_CUBIC_METRES}|{words.NOT_DAILY}",
        unit=Message("draft.in_daily_flow"),
        least=least,
    )


# The least flows are those of a hamlet, and of one person. Flows in m³/s lie under them.
OF_SOURCES = (_HEAD, _VOLUME, _flow("inflow", words.INFLOW, least=5.0), _flow("demand", words.OUTPUT, least=5.0))
OF_FACILITIES = (_flow("demand", words.WATER_USE, least=0.2),)


@dataclass(frozen=True, kw_only=True)
class WaterColumn:
    """A column that is taken, with its `values` in its `unit`. They are NaN where it is blank."""

    name: str
    values: Floats
    unit: Message

    @property
    def reading(self) -> Message:
        """How it is read, for the user to check."""
        low = float(np.nanmin(self.values))
        high = float(np.nanmax(self.values))
        if low == high:
            return Message("draft.one_amount", amount=low, unit=self.unit)
        return Message("draft.amounts", low=low, high=high, unit=self.unit)


@dataclass(kw_only=True)
class WaterColumns:
    """The columns that are `taken`, by their key in a study, and why others that looked right were `passed_over`."""

    taken: dict[str, WaterColumn] = field(default_factory=dict)
    passed_over: list[Message] = field(default_factory=list)


def guess_water(survey: Survey, meanings: Sequence[_Meaning], source: str, answers: Mapping[str, Any]) -> WaterColumns:
    """For each meaning, the user's answer, or else the best column that can be read as it stands."""
    found = WaterColumns()
    for meaning in meanings:
        if meaning.key in answers:
            _take_answer(found, survey, meaning, answers[meaning.key])
            continue
        doubts = []
        for name in _candidates(survey, meaning):
            values = numbers_within(survey, name, WATER_BOUNDS[meaning.key])
            if values is None:
                doubts.append(Message("draft.unreadable_water", file=source, column=name, key=meaning.key))
            elif is_headed(name, meaning.other_unit) or 0 < np.nanmax(values) < meaning.least:
                doubts.append(Message("draft.other_unit", file=source, column=name, key=meaning.key, unit=meaning.unit))
            elif np.nan_to_num(values).any():  # ledgers write 0 for none
                found.taken[meaning.key] = WaterColumn(name=name, values=values, unit=meaning.unit)
                break
        else:
            found.passed_over += doubts
    depths = [name for name in survey.samples if is_headed(name, words.TANK_DEPTH)]
    if depths and _HEAD in meanings and _HEAD.key not in {*found.taken, *answers}:
        found.passed_over.append(Message("draft.depths", file=source, columns=depths))
    return found


def _take_answer(found: WaterColumns, survey: Survey, meaning: _Meaning, answer: str | float | None) -> None:
    values = number_or_column(survey.table, answer, meaning.key, *WATER_BOUNDS[meaning.key])
    if not np.isnan(values).all():
        found.taken[meaning.key] = WaterColumn(name=str(answer), values=values, unit=meaning.unit)


def is_headed(name: str, pattern: str) -> bool:
    """Whether a heading has the pattern in it, with its words set apart by spaces."""
    return reads_like(_CAMEL_HUMP.sub(" ", name).replace("_", " "), pattern)


def numbers_within(survey: Survey, name: str, bounds: Bounds) -> Floats | None:
    """A column as a study would read it; None if that would be refused, or if it is all blank."""
    try:
        values = number_or_column(survey.table, name, name, *bounds)
    except InputError:
        return None
    return None if np.isnan(values).all() else values


def _candidates(survey: Survey, meaning: _Meaning) -> list[str]:
    names = [name for name in survey.samples if not is_headed(name, meaning.unlike)]
    return list(dict.fromkeys(name for heading in meaning.headings for name in names if is_headed(name, heading)))
