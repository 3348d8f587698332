"""What a ground or shaking layer can hold: its units, its class names and its plausible values."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lifegis.arrays import Bools, Floats, Ints
from lifegis.errors import InputError, note
from lifegis.messages import Message, listing, suggest
from lifegis.readers.columns import as_text, cell_in, is_blank, map_values, numbers
from lifegis.readers.numerals import is_numeral, tidy
from lifegis.readers.text import normalise

Limits = Sequence[float] | None
Converter = Callable[[Floats, Limits], Floats]

METRES_PER_FOOT = 0.3048
# log ARV falls by this for each tenfold rise in Vs30 (Fujimoto and Midorikawa 2006).
ARV_EXPONENT = 0.852

# What a converter gives for a value that its unit cannot have. No quantity is negative.
_IMPOSSIBLE = -1.0
# The Vs30 in m/s up to which ground is of type 3, and of type 2: periods of 0.6 and 0.2 s in 30 m of soil.
_SOIL_LIMITS = (200.0, 600.0)
# The PL up to which liquefaction is "none", and "some".
_PL_LIMITS = (5.0, 15.0)


@dataclass(frozen=True, kw_only=True)
class Quantity:
    """A quantity that a layer may hold, and how to read it."""

    name: str
    units: Mapping[str, Converter]  # each converts to our own unit, which comes first
    valid: Callable[[Floats], Bools]
    expected: Message  # what to give, for someone who gave something else
    expected_in: Mapping[str, Message] = field(default_factory=dict)  # the same, once another unit is stated
    words: Mapping[str, float] = field(default_factory=dict)  # the names of its classes
    read_words: Callable[[pd.Series, str], Floats] | None = None  # for classes with too many spellings to list
    worse: int = 1  # the sign of a change that does more damage
    zero_is_doubtful: bool = False  # files of it often use 0 for "no data"
    may_be_codes: Callable[[Floats], bool] | None = None  # whether a map's values look like codes for classes

    def read(self, values: pd.Series, source: str, unit: str | None = None, limits: Limits = None) -> Floats:
        """Values in our unit, and NaN for blanks."""
        unit = unit or next(iter(self.units))
        if unit not in self.units:
            hint = suggest(unit, self.units)
            raise InputError(Message("ground.wrong_unit", source=source, unit=unit, name=self.name, hint=hint))
        result = self._read_words(values, source)
        is_number = np.isnan(result)
        if len(words := _other_words(values, is_number)):
            raise self.refusal(source, _shown(values.iloc[words].unique()), unit)
        found = numbers(values[is_number], source)
        result[is_number] = np.where(np.isnan(found), np.nan, self.units[unit](found, limits))
        wrong = ~np.isnan(result) & ~self.valid(result)
        if wrong.any():
            raise self.refusal(source, _shown(values[wrong].unique()), unit)
        return result

    def refuse_words(self, values: pd.Series, source: str, unit: str | None) -> None:
        """Refuse a file's first word that is no class, with the keys that would explain it."""
        for position in _other_words(values, np.isnan(self._read_words(values, source)))[:1].tolist():
            raise InputError(
                Message(
                    "ground.unknown_word",
                    cell=cell_in(values, position, source),
                    name=self.name,
                    word=as_text(values.iloc[position]),
                    expected=self.expected_in.get(unit or "", self.expected),
                )
            )

    def refusal(self, source: str, values: str, unit: str | None = None) -> InputError:
        """The error for values that this quantity cannot have."""
        expected = self.expected_in.get(unit or "", self.expected)
        return InputError(
            Message("ground.wrong_values", source=source, values=values, name=self.name, expected=expected)
        )

    def _read_words(self, values: pd.Series, source: str) -> Floats:
        """The value of each class name, and NaN for all else."""
        if pd.api.types.is_numeric_dtype(values):
            return np.full(len(values), np.nan)
        if self.read_words:
            return self.read_words(values, source)
        return map_values(values, lambda value: self.words.get(normalise(value), np.nan), float)


def _other_words(values: pd.Series, is_no_class: Bools) -> Ints:
    """The positions of the values that are neither a class, nor a number, nor blank."""
    if pd.api.types.is_numeric_dtype(values):
        return np.empty(0, dtype=np.int64)
    is_word = map_values(values, lambda value: not is_blank(value) and not is_numeral(tidy(value)), bool)
    return np.flatnonzero(is_no_class & is_word)


def _shown(values: Iterable[object]) -> Message:
    return listing((f"{value:.4g}" if isinstance(value, float) else repr(as_text(value)) for value in values), 5)


def scale(factor: float) -> Converter:
    """The converter of a unit that is `factor` of ours."""
    return lambda values, _limits: values * factor


def between(low: float, high: float) -> Callable[[Floats], Bools]:
    """A test for values from `low` to `high`, both included."""
    return lambda values: (values >= low) & (values <= high)


def class_words(classes: Mapping[float, str]) -> dict[str, float]:
    """The value of each name, from each value's names with commas between them."""
    return {word: number for number, words in classes.items() for word in words.split(", ")}


_is_plausible_vs30 = between(30, 4000)
_is_plausible_pl = between(0, 100)


def _zero_is_blank(values: Floats, _limits: Limits) -> Floats:
    """J-SHIS writes 0 for the sea."""
    return np.where(values == 0, np.nan, values)


def _soil_from_vs30(vs30: Floats, limits: Limits) -> Floats:
    soft, firm = limits or _SOIL_LIMITS
    if limits:
        note(Message("ground.soil_by_your_limits", soft=soft, firm=firm))
    else:
        note(Message("ground.soil_by_our_limits", soft=soft, firm=firm))
    soil = np.select([vs30 <= soft, vs30 <= firm], [3.0, 2.0], 1.0)
    soil = np.where(_is_plausible_vs30(vs30), soil, _IMPOSSIBLE)
    return np.where(vs30 == 0, np.nan, soil)


def _liquefaction_from_pl(index: Floats, limits: Limits) -> Floats:
    some, severe = limits or _PL_LIMITS
    note(Message("ground.liquefaction_from_pl", some=some, severe=severe))
    liquefaction = np.select([index > severe, index > some], [2.0, 1.0], 0.0)
    return np.where(_is_plausible_pl(index), liquefaction, _IMPOSSIBLE)


def _vs30_from_arv(reference: float) -> Converter:
    """The Vs30 that amplifies PGV by ARV over ground of `reference` m/s. J-SHIS gives ARV over 400."""

    def convert(arv: Floats, _limits: Limits) -> Floats:
        vs30 = np.where(arv == 0, np.nan, _IMPOSSIBLE)
        positive = arv > 0
        vs30[positive] = reference * arv[positive] ** (-1 / ARV_EXPONENT)
        return vs30

    return convert


def _ground_type_words() -> dict[str, float]:
    """The ways in which ledgers write the three ground types, as in II, 2種, 第II種地盤 and Type 2."""
    words: dict[str, float] = {}
    for number, roman in ((1, "i"), (2, "ii"), (3, "iii")):
        words[roman] = number
        for form in ("{}種", "第{}種", "{}種地盤", "第{}種地盤", "type {}"):
            words[form.format(number)] = number
            words[form.format(roman)] = number
    return words


SOIL = Quantity(
    name="soil",
    units={"class": scale(1), "vs30": _soil_from_vs30},
    valid=lambda values: np.isin(values, (1, 2, 3)),
    expected=Message("ground.expected_soil"),
    expected_in={"vs30": Message("ground.expected_soil_by_vs30")},
    words=_ground_type_words(),
)
LIQUEFACTION = Quantity(
    name="liquefaction",
    units={"class": scale(1), "pl": _liquefaction_from_pl},
    valid=lambda values: np.isin(values, (0, 1, 2)),
    expected=Message("ground.expected_liquefaction"),
    expected_in={"pl": Message("ground.expected_pl")},
    words=class_words({0: "none, なし, 無し, 無", 1: "some, partial, 若干, 一部", 2: "severe, total, 顕著, 全体"}),
)
VS30 = Quantity(
    name="vs30",
    units={"m/s": _zero_is_blank, "arv": _vs30_from_arv(400), "arv600": _vs30_from_arv(600)},
    valid=_is_plausible_vs30,
    expected=Message("ground.expected_vs30"),
    expected_in=dict.fromkeys(("arv", "arv600"), Message("ground.expected_arv")),
    worse=-1,
)
LANDFORM = Quantity(
    name="landform",
    units={"jcode": _zero_is_blank},
    valid=lambda values: np.isin(values, range(1, 25)),
    expected=Message("ground.expected_landform"),
)
SUSCEPTIBILITY = Quantity(
    name="susceptibility",
    units={"class": scale(1)},
    valid=lambda values: np.isin(values, range(6)),
    expected=Message("ground.expected_susceptibility"),
    words=class_words({0: "none", 1: "very low, vl", 2: "low, l", 3: "moderate, m", 4: "high, h", 5: "very high, vh"}),
)
GROUNDWATER = Quantity(
    name="groundwater",
    units={"m": scale(1), "ft": scale(METRES_PER_FOOT)},
    valid=between(0, 300),
    expected=Message("ground.expected_groundwater"),
    worse=-1,
)
PERIOD = Quantity(
    name="period",
    units={"s": scale(1)},
    valid=between(0.01, 10),
    expected=Message("ground.expected_period"),
)

# The keys of [ground], in the order in which they are read.
GROUND_QUANTITIES = (SOIL, LIQUEFACTION, VS30, LANDFORM, SUSCEPTIBILITY, GROUNDWATER, PERIOD)
