"""A layer's columns, for guesses at what each one is. Guesses go into a file for the user to read."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import pandas as pd

from lifegis.arrays import Bools
from lifegis.readers.coded import CODED, readings
from lifegis.readers.columns import as_text, column, is_blank, map_values
from lifegis.readers.text import normalise

# About this many rows, evenly spaced, tell what a column is.
SAMPLE_SIZE = 5000
ID_HEADING = r"(^|[_ ]|pipe|link|asset|facility|object)(id|no|num|number)$|[^ -~](id|no)$|番号|^name$"
_ACCENTS = re.compile(r"[\u0300-\u036f]")


@dataclass(frozen=True, kw_only=True)
class Marks:
    """A column, and the values in it that mark some rows out."""

    column: str
    values: list[str]


class Survey:
    """The columns of one layer.

    Attributes
    ----------
    table
        All its rows, without their geometry. A column of codes has their descriptions.
    samples
        For each column that is not blank, its values in a sample of the rows, without the blanks.
    """

    def __init__(self, frame: pd.DataFrame) -> None:
        self.table = pd.DataFrame(frame).drop(columns="geometry", errors="ignore")
        self.table.attrs = dict(frame.attrs)
        for name, headings in frame.attrs.get(CODED, {}).items():  # a study knows both by the column's own name
            if both := readings(frame, name):
                self.table = self.table.drop(columns=[heading for heading in headings if heading != name])
                self.table[name] = both.descriptions.infer_objects()
        self.samples: dict[str, pd.Series] = {}
        rows = self.table.iloc[:: max(len(frame) // SAMPLE_SIZE, 1)]
        for name in rows.columns:
            values = rows[name][~map_values(rows[name], is_blank, bool)]
            if len(values):
                self.samples[name] = values

    def best(self, score: Callable[[str, pd.Series], float]) -> str | None:
        """The column whose heading and sample score highest, if any scores above 0. The first wins a tie."""
        scores = {name: score(name, values) for name, values in self.samples.items()}
        candidates = [name for name in scores if scores[name] > 0]
        return max(candidates, key=scores.__getitem__, default=None)

    def named(self, name: str | None, key: str) -> str | None:
        """The heading of the column that the user names for a key. It must be there."""
        return None if name is None else str(column(self.table, name, key).name)

    def distinct(self, column: str) -> list[str]:
        """Each value that a column has in any row, once, as text."""
        return list(map(as_text, self.table[column].dropna().unique()))

    def is_filled(self, column: str) -> Bools:
        """Which rows have a value in a column. Ledgers write 0 for none."""
        return map_values(self.table[column], lambda value: as_text(value) not in ("", "0"), bool)


def reads_like(text: object, pattern: str) -> bool:
    """Whether a heading or a value has the pattern in it, whatever its case, its accents and its width."""
    return re.search(pattern, plain(str(text))) is not None


@lru_cache(maxsize=SAMPLE_SIZE)
def plain(text: str) -> str:
    """Text in lower case, with no accents and no full-width letters."""
    return unicodedata.normalize("NFC", _ACCENTS.sub("", unicodedata.normalize("NFD", normalise(text))))


def share_of(values: pd.Series, test: Callable[[Any], bool]) -> float:
    """The share of the values that pass a test."""
    return float(map_values(values, test, bool).mean())
