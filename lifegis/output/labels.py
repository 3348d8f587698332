"""Words and numbers as readers see them, in English or Japanese.

The words are in these tables of the catalogues in `lifegis/messages`:

- `word`: titles and short texts. `answer`: sentences for the top of the report.
- `column`, `share_column`, `word_column`: the headings of columns that hold plain values, shares that are shown as
  percentages, and keys of the table `value`.
- `problem`, `problem_kind`, `subject`: the sentences of the audit, the names of its kinds, and the attributes that
  a pipe may lack.

A label may have a form for one kind of utility, under the key `"KEY@water"`, `"KEY@gas"` or `"KEY@rail"`.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from lifegis.messages import Language, Message, labels_of, listing
from lifegis.messages.message import fill
from lifegis.output.problems import describe_problems

Utility = Literal["water", "gas", "rail", "other"]

# In place of a figure that there is not.
NO_FIGURE = "-"

_COLUMN_TABLES = ("column", "share_column", "word_column")
# A share gains a decimal for each of these distances that it is within, from 0 or from 1.
_MARGINS_FOR_A_DECIMAL = (0.01, 0.001, 0.0001)
# Four decimals of a percentage show no less than this.
_LEAST_MARGIN = 1e-6
# From here a percentage has three digits without a decimal, and cannot be taken for 100 %.
_LEAST_WHOLE_PERCENTAGE = 1.1
_LEAST_NUMBER = 0.001
# From here, three significant digits would need an exponent.
_LEAST_WHOLE_NUMBER = 999.5
# A rough share is shown in so many steps of the whole, which is one decimal of a percentage.
_ROUGH_STEPS = 1000
# From here, three significant digits leave a number no decimal.
_LEAST_WITHOUT_TENTHS = 100


@dataclass(frozen=True)
class Labels:
    """The labels of one language, in the words of one kind of utility."""

    language: Language = "en"
    utility: Utility = "other"

    def section(self, name: str) -> dict[str, str]:
        """One table of the catalogues, by key."""
        return dict(self._table(name))

    def word(self, key: str, /, **values: object) -> str:
        """A title or a short text, with `values` in its gaps."""
        return fill(self._table("word")[key], values, self.language)

    def say(self, key: str, /, **values: object) -> str:
        """One of the report's answers, with `values` in its gaps."""
        return fill(self._table("answer")[key], values, self.language)

    def join(self, items: Sequence[str], most: int = 8) -> str:
        """Items in a row, with a count of those past the first `most`."""
        return self.text(listing(items, most))

    def text(self, text: object) -> str:
        """A message in this language. Anything else is the user's, and stays as it is."""
        return text.text(self.language) if isinstance(text, Message) else str(text)

    def column(self, name: str) -> str:
        """The heading of a column; its own name, if it is not one of ours."""
        for table in _COLUMN_TABLES:
            headings = self._table(table)
            if name in headings:
                return headings[name]
        return name

    def holds_shares(self, column: str) -> bool:
        """Whether a column's values are shown as percentages."""
        return column in labels_of(self.language, "share_column")

    def holds_words(self, column: str) -> bool:
        """Whether a column's values are keys of the table `value`."""
        return column in labels_of(self.language, "word_column")

    def value(self, name: object) -> str:
        """One of the words that a `word_column` holds; or the text itself, if it is not one of ours."""
        if isinstance(name, Message):
            return self.text(name)
        return self._table("value").get(str(name), str(name))

    def problems(self, problems: pd.DataFrame) -> list[str]:
        """A sentence for each row of the audit."""
        return describe_problems(problems, self.language)

    def _table(self, name: str) -> Mapping[str, str]:
        return labels_of(self.language, name, self.utility)


def percent(value: float, rounding: Callable[[float], int] = round) -> str:
    """A share as a percentage, with enough digits that only 0 shows as 0 % and only 1 as 100 %.

    Parameters
    ----------
    value
        The share, where 1 is the whole. A sum of chances or a rise in cost may be more than 1.
    rounding
        Takes the last digit to a whole number.

    Returns
    -------
    str
        With one to four decimals; or with none, well above 100 %.
    """
    if not math.isfinite(value):
        return NO_FIGURE
    if value == 0 or 1 <= value < 1 + _LEAST_MARGIN:
        return f"{value:.0%}"
    if value >= _LEAST_WHOLE_PERCENTAGE:
        return f"{rounding(value * 100)}%"
    margin = min(abs(value), abs(1 - value))
    if margin < _LEAST_MARGIN:
        return "<0.0001%" if value < 0.5 else ">99.9999%"
    decimals = 1 + sum(margin < limit for limit in _MARGINS_FOR_A_DECIMAL)
    rounded = rounding(value * 10 ** (decimals + 2)) / 10**decimals
    return f"{rounded:.{decimals}f}%"


def number(value: float) -> str:
    """A number with three significant digits, or all those before the point, and no exponent."""
    if math.isnan(value):
        return NO_FIGURE
    if 0 < value < _LEAST_NUMBER:
        return f"<{_LEAST_NUMBER}"
    if -_LEAST_NUMBER < value < 0:
        return f">{-_LEAST_NUMBER}"
    if abs(value) >= _LEAST_WHOLE_NUMBER or value == round(value):
        return f"{value:,.0f}"
    return f"{value:.3g}"


def percent_range(low: float, high: float) -> str:
    """An interval of shares, rounded outwards; or nothing where the value is exact or missing."""
    return f"{percent(low, math.floor)} - {percent(high, math.ceil)}" if low < high else ""


def number_range(low: float, high: float) -> str:
    """An interval of numbers; or nothing where the value is exact or missing."""
    return f"{number(low)} - {number(high)}" if low < high else ""


def rough_percent(value: float) -> str:
    """A share from few samples or from a doubtful model, to one decimal. Only 0 shows as 0 % and only 1 as 100 %."""
    if not 0 < value < 1:
        return percent(value)
    steps = round(value * _ROUGH_STEPS)
    return {0: "<0.1%", _ROUGH_STEPS: ">99.9%"}.get(steps, _in_steps(steps))


def rough_percent_range(low: float, high: float) -> str:
    """An interval of such shares, rounded outwards; or nothing where the value is exact or missing."""
    if not low < high:
        return ""
    return f"{_in_steps(math.floor(low * _ROUGH_STEPS))} - {_in_steps(math.ceil(high * _ROUGH_STEPS))}"


def _in_steps(steps: int) -> str:
    share = steps / _ROUGH_STEPS
    return f"{share:.0%}" if share in (0, 1) else f"{share:.1%}"


def rough_number(value: float) -> str:
    """Days, hours or metres of head, with at most one decimal. Only 0 shows as 0."""
    if not abs(value) < _LEAST_WITHOUT_TENTHS:
        return number(value)
    tenths = round(value, 1)
    return "<0.1" if value > 0 and not tenths else number(tenths or 0)


def rough_number_range(low: float, high: float) -> str:
    """An interval of such numbers; or nothing where the value is exact or missing."""
    return f"{rough_number(low)} - {rough_number(high)}" if low < high else ""
