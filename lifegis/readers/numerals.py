"""Numbers as people type them, with a decimal point or a decimal comma, and thousands separators of either kind."""

import re
from collections.abc import Collection, Iterable
from enum import Enum, auto

from lifegis.readers.text import normalise

POINT = "."
COMMA = ","

_LEADING_GROUP = r"[1-9]\d{0,2}"
_WHOLE = re.compile(r"[+-]?\d+(e[+-]?\d+)?", re.ASCII)
# As 1,200 and 1.200, in which the one mark may be either kind.
_TWO_WAYS = re.compile(rf"[+-]?{_LEADING_GROUP}[.,]\d{{3}}", re.ASCII)
_GROUPING_SPACE = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")  # 1 234 and 1'234
# A degree sign, or the word that counts people, beds, households or dwellings.
_UNIT = re.compile(r"(?<=\d) ?(°|人|名|床|世帯|戸)$")


def _plainly_with(decimal: str, thousands: str) -> re.Pattern[str]:
    """Fits each line that is a number which only this decimal mark explains."""
    decimal = re.escape(decimal)
    group = rf"{re.escape(thousands)}\d{{3}}"
    forms = (
        rf"(?:\d+{decimal}\d*|{decimal}\d+)(?:[eE][+-]?\d+)?",
        rf"{_LEADING_GROUP}(?:{group})+{decimal}\d*",
        rf"{_LEADING_GROUP}(?:{group}){{2,}}",
    )
    return re.compile(rf"^(?!{_TWO_WAYS.pattern}$)[+-]?(?:{'|'.join(forms)})$", re.ASCII | re.MULTILINE)


_PLAINLY = {POINT: _plainly_with(POINT, COMMA), COMMA: _plainly_with(COMMA, POINT)}


class Role(Enum):
    """What a mark does in a number such as 1,200 or 1.200."""

    DECIMAL = auto()
    THOUSANDS = auto()
    UNCLEAR = auto()


def tidy(value: object) -> str:
    """A number without what spreadsheets add: a typographic minus, a unit, a leading ' or grouping spaces."""
    text = normalise(value).replace("−", "-").removeprefix("'")
    return _GROUPING_SPACE.sub("", _UNIT.sub("", text))


def is_numeral(text: str) -> bool:
    """Whether tidy text is a number, with either decimal mark."""
    return any(pattern.fullmatch(text) for pattern in (_WHOLE, _TWO_WAYS, *_PLAINLY.values()))


def open_mark(text: str) -> str | None:
    """The mark in a number that can be read in two ways; None for any other text."""
    if not _TWO_WAYS.fullmatch(text):
        return None
    return POINT if POINT in text else COMMA


def marks_shown(cells: Iterable[str]) -> str:
    """The decimal marks that some of these cells plainly have: none, one or both."""
    lines = "\n".join(cells)
    return "".join(mark for mark, pattern in _PLAINLY.items() if pattern.search(lines))


def customary_mark(shown: str, *, in_japanese: bool) -> str | None:
    """A table's decimal mark: the only one that its cells have `shown`, or else the point if it is Japanese."""
    if len(set(shown)) == 1:
        return shown[0]
    return POINT if in_japanese else None


def roles_in(column: Collection[str], custom: str | None) -> dict[str, Role]:
    """The role of each mark where a column's tidy cells leave it open. `custom` is the table's decimal mark."""
    shown = marks_shown(column)
    return {POINT: _role_of_point(column, shown, custom), COMMA: _role_of_comma(column, shown, custom)}


def doubtful_decimal(column: Collection[str], mark: str) -> str | None:
    """A cell such as 1.200 in a column that has whole numbers too, and no such `mark` that is plainly a decimal one."""
    first = next((text for text in column if open_mark(text) == mark), None)
    return first if first and _has_bare(column) and mark not in marks_shown(column) else None


def to_float(text: str, roles: dict[str, Role]) -> float:
    """The value of a numeral whose reading is not unclear."""
    mark = open_mark(text)
    if mark is not None:
        return float(text.replace(mark, POINT if roles[mark] is Role.DECIMAL else ""))
    if _PLAINLY[COMMA].fullmatch(text):
        return float(text.replace(POINT, "").replace(COMMA, POINT))
    return float(text.replace(COMMA, ""))


def _role_of_comma(column: Collection[str], shown: str, custom: str | None) -> Role:
    if shown == COMMA:
        return Role.UNCLEAR if custom == POINT else Role.DECIMAL
    if shown:
        return Role.THOUSANDS if shown == POINT else Role.UNCLEAR
    if custom == COMMA:
        return Role.DECIMAL
    if custom == POINT or any(open_mark(text) == POINT for text in column):
        return Role.THOUSANDS
    return Role.UNCLEAR


def _role_of_point(column: Collection[str], shown: str, custom: str | None) -> Role:
    if POINT in shown or custom == POINT:
        return Role.DECIMAL
    if shown == COMMA or custom == COMMA:
        return Role.THOUSANDS
    # No program that writes 85 without decimals writes 1.2 as 1.200.
    is_padded = any(open_mark(text) == POINT and text.endswith("0") for text in column)
    return Role.UNCLEAR if is_padded and _has_bare(column) else Role.DECIMAL


def _has_bare(column: Collection[str]) -> bool:
    return any(_WHOLE.fullmatch(text) and text != "0" for text in column)
