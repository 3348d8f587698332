"""What a chart shows. `report/charts.py` draws it."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd
from numpy.typing import ArrayLike

from lifegis.messages import Message
from lifegis.output.labels import Labels


@dataclass(frozen=True, kw_only=True)
class Series:
    """One curve of a chart, or one set of its bars.

    Attributes
    ----------
    label
        Its name in the legend; "" to leave it out.
    x, y
        Its points, in the units of the chart's columns.
    band
        The lower and upper limits of `y`, which are shaded.
    dashed
        Whether it is drawn as a thin, broken line, for comparison with the others.
    colour
        The number of its colour and its marker; by default the next in turn.
    """

    label: str
    x: ArrayLike
    y: ArrayLike
    band: tuple[ArrayLike, ArrayLike] | None = None
    dashed: bool = False
    colour: int | None = None


@dataclass(frozen=True, kw_only=True)
class Chart:
    """A chart of the report, which is also written to `charts/`.

    Attributes
    ----------
    file
        The stem of its SVG file.
    title
        Its heading.
    x, y
        The keys of its axes among the column labels.
    series
        What it draws.
    kind
        "line", "dots", "steps" or "bars". Bars have names for `x`.
    x_unit, y_unit
        The unit of an axis whose label has none, such as one of money.
    """

    file: str
    title: str
    x: str
    y: str
    series: Sequence[Series]
    kind: str = "line"
    x_unit: str | None = None
    y_unit: str | None = None


def series_by(
    table: pd.DataFrame, group: str, x: str, y: str, labels: Labels | None = None, band: tuple[str, str] | None = None
) -> list[Series]:
    """One series for each value of a column.

    Parameters
    ----------
    table
        The points of all the series.
    group
        The column that names each row's series.
    x, y
        The columns to draw.
    labels
        Given if those names are keys of the labels' table `value`.
    band
        The columns of the lower and upper limits of `y`.

    Returns
    -------
    list of Series
        In the order in which their names first appear.
    """
    found = []
    for _, rows in table.groupby(group, sort=False):
        name = rows[group].iloc[0]  # from the row, where a message still has its key
        if labels:
            name = labels.value(name)
        limits = (rows[band[0]], rows[band[1]]) if band else None
        label = name if isinstance(name, Message) else str(name)
        found.append(Series(label=label, x=rows[x], y=rows[y], band=limits))
    return found
