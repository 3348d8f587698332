"""What an analysis has to show, in a form that the report, the terminal, the map and the files all take.

A `Message` in a cell, or as a name in a chart, is shown in the reader's language, and stays English in files of data.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from lifegis.output.charts import Chart
from lifegis.output.labels import (
    NO_FIGURE,
    Labels,
    number,
    number_range,
    percent,
    percent_range,
    rough_number,
    rough_number_range,
    rough_percent,
    rough_percent_range,
)
from lifegis.output.layers import Layer

Figure = tuple[str, str, str]  # what it is, its value, and its interval
Cell = tuple[str, str]  # a value, and its interval
_Row = Mapping[Hashable, Any]

# The one figure that is shown for a site with a data problem, since it tells how far the site is from a pipe.
_SHOWN_DESPITE_A_PROBLEM = "distance_m"


@dataclass(frozen=True, kw_only=True)
class Table:
    """A table of the report, a CSV file, or both.

    Attributes
    ----------
    title
        Its caption.
    frame
        All its rows and columns. A row whose `status` is not "ok" shows no figures.
    shown
        The columns that readers see. With none, it is only a file.
    file
        The stem of the CSV file in `tables/` that has the whole frame, if there is one.
    keys
        A column's entry in the labels, where that is not its own name.
    intervals
        The columns that hold a column's lower and upper limits.
    most
        How many rows readers see.
    in_terminal
        Whether the terminal and notebooks show it too.
    is_rough
        Whether its figures are shown with at most one decimal.
    """

    title: str
    frame: pd.DataFrame
    shown: Sequence[str] = ()
    file: str | None = None
    keys: Mapping[str, str] = field(default_factory=dict)
    intervals: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    most: int = 20
    in_terminal: bool = False
    is_rough: bool = False

    def headings(self, labels: Labels) -> list[str]:
        """The heading of each column that is shown."""
        return [labels.column(self.keys.get(name, name)) for name in self.shown]

    def is_numeric(self) -> list[bool]:
        """Whether each column that is shown holds numbers."""
        return [pd.api.types.is_numeric_dtype(self.frame[name]) for name in self.shown]

    def cells(self, labels: Labels) -> list[list[Cell]]:
        """The rows that readers see, with each value apart from its interval."""
        rows = pd.DataFrame(self.frame).head(self.most).to_dict("records")
        return [[self._cell(row, name, labels) for name in self.shown] for row in rows]

    def texts(self, labels: Labels) -> list[list[str]]:
        """The rows that readers see, with each interval in brackets after its value."""
        return [[with_interval(*cell) for cell in row] for row in self.cells(labels)]

    def _cell(self, row: _Row, name: str, labels: Labels) -> Cell:
        value = row[name]
        key = self.keys.get(name, name)
        if isinstance(value, bool):
            return labels.value("yes" if value else "no"), ""
        if isinstance(value, int | float):
            return self._figure(row, name, is_share=labels.holds_shares(key))
        if pd.isna(value):
            return NO_FIGURE, ""
        if labels.holds_words(key):
            return labels.value(value), ""
        return labels.text(value), ""

    def _figure(self, row: _Row, name: str, *, is_share: bool) -> Cell:
        has_data_problem = row.get("status", "ok") != "ok"
        if has_data_problem and name != _SHOWN_DESPITE_A_PROBLEM:
            return NO_FIGURE, ""
        low = high = math.nan
        if name in self.intervals:
            low, high = (float(row[limit]) for limit in self.intervals[name])
        if is_share and self.is_rough:
            return rough_percent(row[name]), rough_percent_range(low, high)
        if is_share:
            return percent(row[name]), percent_range(low, high)
        if self.is_rough:
            return rough_number(row[name]), rough_number_range(low, high)
        return number(row[name]), number_range(low, high)


@dataclass(frozen=True, kw_only=True)
class Chapter:
    """A section of the report and of the terminal's text, a view of the map, and a group of the QGIS project.

    Attributes
    ----------
    title
        Its heading, which no other chapter has.
    answers
        Sentences for the top of the report.
    figures
        Its main figures, which are also shown beside the map.
    remarks
        Sentences on its lesser findings, and on how the figures were found.
    warnings
        Sentences that stand out, on why some of its figures are not to be trusted.
    tables, charts
        In order.
    layers
        From the top down.
    scenario
        Chapters follow the order of their scenarios; those with none come last.
    leads
        Whether it comes first instead.
    continues
        Whether its sentences join those of an earlier chapter with its title, if there is one.
    is_by_connectivity
        Whether its answers ignore pressure. In a study that has figures under pressure too, each then says so.
    files
        The text of each file of its own, by its path in the folder of results.
    """

    title: str
    answers: Sequence[str] = ()
    figures: Sequence[Figure] = ()
    remarks: Sequence[str] = ()
    warnings: Sequence[str] = ()
    tables: Sequence[Table] = ()
    charts: Sequence[Chart] = ()
    layers: Sequence[Layer] = ()
    scenario: str | None = None
    leads: bool = False
    continues: bool = False
    is_by_connectivity: bool = False
    files: Mapping[str, str] = field(default_factory=dict)


def with_interval(value: str, interval: str) -> str:
    """A value, and then its interval in brackets if it has one."""
    return f"{value} ({interval})" if interval else value
