"""The `where` filter: one SQL condition, with the same meaning for every file format.

It runs in a private in-memory SQLite database that holds only the columns it names, under an authoriser
that allows nothing but reading them.
"""

import re
import sqlite3
from collections.abc import Sequence
from contextlib import closing
from typing import TypeVar

import numpy as np
import pandas as pd

from lifegis.arrays import Bools, Ints
from lifegis.errors import InputError, note
from lifegis.messages import Message
from lifegis.readers.coded import CODED, readings
from lifegis.readers.columns import as_text, column, match_column, source_of
from lifegis.readers.where_coded import comparisons, means_descriptions

Frame = TypeVar("Frame", bound=pd.DataFrame)

_WORD = r"[^\W\d]\w*"
_TOKEN = re.compile(
    "|".join(
        (
            r"(?P<text>'(?:[^']|'')*')",
            r'"(?P<quoted_name>(?:[^"]|"")*)"',
            r"(?P<number>\d+\.?\d*(?:[eE][+-]?\d+)?|\.\d+)",
            rf"(?P<word>{_WORD})",
            r"(?P<sign><>|!=|<=|>=|==|\|\||--|/\*|[-+*/%<>=(),])",
            r"(?P<other>\S)",
        )
    )
)
_KEYWORDS = {"and", "or", "not", "in", "is", "null", "like", "between", "escape", "true", "false"}
_FUNCTIONS = {"abs", "coalesce", "ifnull", "length", "like", "lower", "round", "substr", "trim", "upper"}
_FORBIDDEN = {"--", "/*", "select"}
_EQUALITIES = {"=", "<>", "!=", "=="}
# Either stands for the number of a row, in a layer that has no column of that name.
_ROW_NUMBERS = ("row", "rowid")
_DEPTH_CHANGE = {"(": 1, ")": -1}


def apply_where(frame: Frame, where: str) -> Frame:
    """The rows that meet the condition. As in QGIS, a comparison with an empty cell is not met."""
    source = source_of(frame)
    met, undecided = matches(frame, where, "where")
    if not met.any():
        raise InputError(Message("readers.no_row_meets", source=source, where=where))
    count = int((~met).sum())
    total = len(frame)
    if undecided:
        note(
            Message(
                "readers.empty_rows_left_out", source=source, where=where, count=count, total=total, undecided=undecided
            )
        )
    elif count:
        note(Message("readers.rows_left_out", source=source, where=where, count=count, total=total))
    return frame[met]


def matches(frame: pd.DataFrame, where: str, key: str) -> tuple[Bools, int]:
    """Which rows meet the condition given as `key`, and how many could not be decided for an empty cell."""
    frame = _with_row_numbers(frame, where)
    condition, columns = _translate(frame, where, key)
    with closing(sqlite3.connect(":memory:")) as database:
        _fill_table(database, len(frame), columns)
        database.set_authorizer(_authorise)
        try:
            rows = database.execute(f"SELECT ({condition}) AND 1 FROM features ORDER BY rowid").fetchall()
        except sqlite3.Error as error:
            cause = re.sub(r"\bc(\d+)\b", lambda alias: str(columns[int(alias[1])].name), str(error))
            message = Message("readers.invalid_condition", source=source_of(frame), key=key, cause=cause)
            raise InputError(message) from error
    verdicts = [verdict for (verdict,) in rows]
    met = np.array([verdict == 1 for verdict in verdicts], dtype=bool)
    return met, verdicts.count(None)


def quote_name(name: str) -> str:
    """A column's name as a condition must write it."""
    if re.fullmatch(_WORD, name) and name.lower() not in _KEYWORDS | _FORBIDDEN:
        return name
    return '"' + name.replace('"', '""') + '"'


def rows_condition(frame: pd.DataFrame, positions: Ints) -> str:
    """The condition that picks the rows at these positions by their numbers."""
    name = next((name for name in _ROW_NUMBERS if match_column(frame.columns, name) is None), _ROW_NUMBERS[0])
    numbers = _row_numbers(frame)[positions].tolist()
    if len(numbers) == 1:
        return f"{name} = {numbers[0]}"
    return f"{name} IN ({', '.join(map(str, numbers))})"


def _row_numbers(frame: pd.DataFrame) -> Ints:
    """The numbers by which messages call the rows; from 1, in a frame whose labels are not numbers."""
    return frame.index.to_numpy() if pd.api.types.is_integer_dtype(frame.index) else np.arange(1, len(frame) + 1)


def _with_row_numbers(frame: pd.DataFrame, where: str) -> pd.DataFrame:
    words = {token[0].lower() for token in _TOKEN.finditer(where)}
    for name in _ROW_NUMBERS:
        if name in words and match_column(frame.columns, name) is None:
            frame = frame.assign(**{name: _row_numbers(frame)})
    return frame


def _translate(frame: pd.DataFrame, where: str, key: str) -> tuple[str, list[pd.Series]]:
    """Check each token. Returns the condition with c0, c1, ... for its columns, and those columns."""
    source = source_of(frame)
    parts: list[str] = []
    columns: dict[tuple[object, bool], pd.Series] = {}
    depth = 0
    for run in comparisons(list(_TOKEN.finditer(where))):
        for token in run:
            text = token[0]
            depth += _DEPTH_CHANGE.get(text, 0)
            if depth < 0 or not _is_allowed(token):
                raise InputError(Message("readers.forbidden_in_condition", source=source, key=key, token=text))
            written = _column_named_by(token)
            if written is None:
                parts.append(text)
                continue
            if parts and parts[-1] in _EQUALITIES and match_column(frame.columns, written) is None:
                raise InputError(Message("readers.unquoted_value", source=source, key=key, value=written))
            values, is_described = _compared(frame, column(frame, written, key), run, key)
            columns.setdefault((values.name, is_described), values)
            parts.append(f"c{list(columns).index((values.name, is_described))}")
    return " ".join(parts), list(columns.values())


def _compared(frame: pd.DataFrame, values: pd.Series, run: list[re.Match[str]], key: str) -> tuple[pd.Series, bool]:
    """A column as one comparison means it, and whether that is by the descriptions of its codes."""
    coded = readings(frame, str(values.name))
    if coded is None:
        return values, False
    is_described = means_descriptions(coded, run)
    if is_described is None:
        raise InputError(Message("readers.codes_and_descriptions", source=source_of(frame), key=key, name=values.name))
    if not is_described and frame.attrs[CODED][values.name][0] != values.name:
        note(Message("readers.compared_by_code", source=source_of(frame), key=key, name=values.name))
    return (coded.descriptions if is_described else coded.codes), is_described


def _is_call(token: re.Match[str]) -> bool:
    """Whether a token is a word before a bracket."""
    return bool(token["word"]) and token.string[token.end() :].lstrip().startswith("(")


def _is_allowed(token: re.Match[str]) -> bool:
    word = token[0].lower()
    if token["other"] or word in _FORBIDDEN:
        return False
    return not _is_call(token) or word in _KEYWORDS | _FUNCTIONS


def _column_named_by(token: re.Match[str]) -> str | None:
    if token["quoted_name"] is not None:
        return token["quoted_name"].replace('""', '"')
    if token["word"] and not _is_call(token) and token[0].lower() not in _KEYWORDS:
        return token[0]
    return None


def _fill_table(database: sqlite3.Connection, count: int, named: Sequence[pd.Series]) -> None:
    """Make the table `features`. The positions are there for a condition that names no column."""
    fields = ["position"]
    columns: list[Sequence[object]] = [range(count)]
    for number, values in enumerate(named):
        fields.append(f"c{number} {_affinity(values)}")
        columns.append(_cells(values))
    placeholders = ", ".join("?" for _ in fields)
    database.execute(f"CREATE TABLE features ({', '.join(fields)})")
    database.executemany(f"INSERT INTO features VALUES ({placeholders})", zip(*columns, strict=True))


def _cells(values: pd.Series) -> list[object]:
    """A column's values, with None for an empty one."""
    if pd.api.types.is_numeric_dtype(values):
        return [None if pd.isna(value) else value for value in values.tolist()]
    return [as_text(value) or None for value in values.tolist()]


def _affinity(values: pd.Series) -> str:
    """Numbers stored as text compare as numbers, unless leading zeros or their length show them to be codes."""
    cells = [as_text(value) for value in values.unique()]
    is_long = not pd.api.types.is_numeric_dtype(values) and any(re.fullmatch(r"\d{19,30}", cell) for cell in cells)
    has_codes = is_long or any(re.match(r"0\d", cell) for cell in cells)
    return "TEXT" if has_codes else "NUMERIC"


def _authorise(action: int, table: str | None, name: str | None, *_: str | None) -> int:
    allowed = (
        action == sqlite3.SQLITE_SELECT
        or (action == sqlite3.SQLITE_READ and table == "features")
        or (action == sqlite3.SQLITE_FUNCTION and name in _FUNCTIONS)
    )
    return sqlite3.SQLITE_OK if allowed else sqlite3.SQLITE_DENY
