"""Charts as SVG. All sizes are in points."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lifegis.arrays import Floats
from lifegis.output.charts import Chart, Series
from lifegis.output.diagram import Diagram
from lifegis.output.labels import Labels
from lifegis.output.report.chart_looks import Look, draw_legend, lay_out_legend, legend_height, looks_of
from lifegis.output.report.diagram import draw_diagram
from lifegis.output.report.drawing import FONT_SIZE, LINE_HEIGHT, draw_title, drawing, text_width, title_lines, to_svg
from lifegis.output.report.ticks import ticks_between
from lifegis.output.widths import lines_within

# Two narrow charts stand side by side on A4. More curves than this need a whole line, with their legend beside them.
_NARROW = 320.0
_WIDE = 500.0
_MOST_NARROW_CURVES = 4
_WIDE_PLOT_END = 350.0

_UNDER_TITLE = 12
_MARGIN = 4
_TICK_MARK = 8  # with the gap to its text
_UNDER_PLOT = 20  # for the ticks
_LEAST_RIGHT_OF_PLOT = 10
_LABEL_LINES = 3
_CURVES_HEIGHT = 150
_WIDE_CURVES_HEIGHT = 165

_LEAST_BARS_HEIGHT = 60
_BAR_HEIGHT = 7
_BETWEEN_NAMES = 5
_WIDEST_NAME = 130
_NAME_LINES = 2
# The share of the space between two names that their bars fill.
_BARS_SHARE = 0.8

_BAND_OPACITY = 0.13
# A curve that has no dots of its own has so many markers, which other curves have at other places.
_MARKERS = 4
_PLACES_TRIED = 400
# Curves are apart where their spread is at least this share of its greatest.
_APART = 0.2
# An axis of shares that reaches below the first and above the second shows all of 0 to 100 %.
_LOW_SHARE = 0.35
_HIGH_SHARE = 0.7
_WHOLE_AXIS = (-0.02, 1.02)
# Repairs count down, and time should still run to the right.
_FALLING_AXES = ("breaks_left",)
# These have no ticks between whole numbers.
_COUNTED_AXES = ("breaks", "breaks_left", "years_done")


@dataclass(frozen=True, kw_only=True)
class _Side:
    """The words along one side of a plot: the texts at its `ticks`, each in lines, and its `label` in lines."""

    ticks: Sequence[float]
    texts: Sequence[Sequence[str]]
    label: Sequence[str]

    @property
    def text_width(self) -> float:
        return max((text_width(line) for lines in self.texts for line in lines), default=0)


def draw_chart(chart: Chart | Diagram, labels: Labels) -> str:
    """A chart or a diagram as an `<svg>` element, in the language of the `labels`."""
    if isinstance(chart, Diagram):
        return draw_diagram(chart, labels)
    is_bars = chart.kind == "bars"
    is_wide = not is_bars and sum(bool(series.label) for series in chart.series) > _MOST_NARROW_CURVES
    width = _WIDE if is_wide else _NARROW
    looks = looks_of(chart)
    legend_left = _WIDE_PLOT_END if is_wide else _MARGIN
    legend = lay_out_legend(chart, looks, labels, width=width - legend_left - _MARGIN, is_column=is_wide)
    title = title_lines(labels.text(chart.title), width)
    with drawing(width, width) as figure:
        axes = figure.add_axes((0, 0, 1, 1))
        if is_bars:
            upright, plot_height = _draw_bars(axes, chart, looks, labels)
        else:
            plot_height = max(_WIDE_CURVES_HEIGHT, legend_height(legend)) if is_wide else _CURVES_HEIGHT
            upright = _draw_curves(axes, chart, looks, labels, plot_height)
        left = _MARGIN + LINE_HEIGHT * len(upright.label) + _MARGIN + upright.text_width + _TICK_MARK
        end = _WIDE_PLOT_END if is_wide else width
        key, unit = (chart.y, chart.y_unit) if is_bars else (chart.x, chart.x_unit)
        level = _side(axes.get_xlim(), key, unit, labels, length=end - left - _LEAST_RIGHT_OF_PLOT, is_level=True)
        plot_width = end - left - max(level.text_width / 2, _LEAST_RIGHT_OF_PLOT)
        under_legend = 0 if is_wide else legend_height(legend)
        bottom = _UNDER_PLOT + LINE_HEIGHT * len(level.label) + _MARGIN + under_legend
        height = bottom + plot_height + _UNDER_TITLE + LINE_HEIGHT * len(title)
        figure.set_size_inches(figure.get_figwidth(), figure.get_figwidth() * height / width)
        axes.set_position((left / width, bottom / height, plot_width / width, plot_height / height))
        _write_sides(figure, axes, level, upright, size=(width, height))
        draw_title(figure, title)
        legend_top = bottom + plot_height if is_wide else under_legend
        draw_legend(figure, legend, corner=(legend_left, legend_top), size=(width, height))
        return to_svg(figure)


def _side(
    limits: tuple[float, float], key: str, unit: str | None, labels: Labels, *, length: float, is_level: bool
) -> _Side:
    """An axis of numbers, of this length."""
    ticks = ticks_between(limits, key, labels, room=length if is_level else np.inf, is_counted=key in _COUNTED_AXES)
    label = labels.column(key)
    if unit:
        label = labels.word("with_unit", heading=label, unit=unit)
    lines = lines_within(label, width=length, size=FONT_SIZE, most=_LABEL_LINES)
    return _Side(ticks=list(ticks), texts=[[text] for text in ticks.values()], label=lines)


def _write_sides(figure: Figure, axes: Axes, level: _Side, upright: _Side, *, size: tuple[float, float]) -> None:
    """Each line is a text of its own, so that the reader's browser aligns it, in whatever font it has."""
    width, height = size
    plot = axes.get_position()
    axes.set_xticks(level.ticks, [text for (text,) in level.texts])
    axes.set_yticks(upright.ticks, [""] * len(upright.ticks))
    lowest, highest = axes.get_ylim()
    for tick, lines in zip(upright.ticks, upright.texts, strict=True):
        middle = plot.y0 + plot.height * (tick - lowest) / (highest - lowest)
        for count, line in enumerate(lines):
            drop = LINE_HEIGHT * (count - (len(lines) - 1) / 2) + FONT_SIZE / 3
            figure.text(plot.x0 - _TICK_MARK / width, middle - drop / height, line, ha="right")
    for count, line in enumerate(level.label):
        drop = _UNDER_PLOT + FONT_SIZE + LINE_HEIGHT * count
        figure.text(plot.x0 + plot.width / 2, plot.y0 - drop / height, line, ha="center")
    for count, line in enumerate(upright.label):
        baseline = _MARGIN + FONT_SIZE + LINE_HEIGHT * count
        middle = plot.y0 + plot.height / 2
        figure.text(baseline / width, middle, line, ha="center", rotation=90, rotation_mode="anchor")


def _draw_curves(axes: Axes, chart: Chart, looks: Sequence[Look], labels: Labels, height: float) -> _Side:
    """Returns the upright axis."""
    for series, look in zip(chart.series, looks, strict=True):
        _draw_curve(axes, series, look, chart.kind)
    if chart.kind == "line":
        _mark_curves(axes, chart, looks)
    lowest, highest = axes.get_ylim()
    if labels.holds_shares(chart.y) and lowest < _LOW_SHARE and highest > _HIGH_SHARE:
        axes.set_ylim(_whole_axis(chart))
    elif chart.y == "chance" and lowest > 0:
        # The heights of a histogram compare only from zero.
        axes.set_ylim(bottom=0)
    if chart.x in _FALLING_AXES:
        axes.invert_xaxis()
    axes.grid(color="#e4e4e4", linewidth=0.6)
    axes.set_axisbelow(True)
    return _side(axes.get_ylim(), chart.y, chart.y_unit, labels, length=height, is_level=False)


def _whole_axis(chart: Chart) -> tuple[float, float]:
    """From 0 to 100 %, and on to any share above that, such as a rise in cost."""
    bottom, top = _WHOLE_AXIS
    values = np.concatenate([np.asarray(series.y, dtype=float) for series in chart.series])
    largest = float(np.max(values, initial=1.0, where=np.isfinite(values)))
    return bottom, top * largest


def _draw_curve(axes: Axes, series: Series, look: Look, kind: str) -> None:
    x = np.asarray(series.x, dtype=float)
    if series.band:
        low, high = series.band
        axes.fill_between(x, low, high, color=look.colour, alpha=_BAND_OPACITY, linewidth=0)
    drawstyle = "steps-post" if kind == "steps" else "default"
    axes.plot(x, np.asarray(series.y, dtype=float), drawstyle=drawstyle, **look.line(has_markers=kind == "dots"))


def _mark_curves(axes: Axes, chart: Chart, looks: Sequence[Look]) -> None:
    """The curves take turns to have a marker, along the stretch where they are apart."""
    along = np.linspace(*axes.get_xlim(), _PLACES_TRIED)
    heights = pd.DataFrame([_heights(series, along) for series in chart.series])
    spread = (heights.max() - heights.min()).to_numpy()
    places = np.flatnonzero(spread >= _APART * np.max(spread, initial=0, where=np.isfinite(spread)))
    if not len(places):
        return
    turns = places[np.linspace(0, len(places) - 1, _MARKERS * len(looks)).astype(int)]
    for position, look in enumerate(looks):
        own = turns[position :: len(looks)]
        axes.plot(along[own], heights.to_numpy()[position, own], **look.line() | {"linestyle": "none"})


def _heights(series: Series, along: Floats) -> Floats:
    """A curve's value at each of these places; NaN beyond its ends."""
    x = np.asarray(series.x, dtype=float)
    if not len(x):
        return np.full(len(along), np.nan)
    order = np.argsort(x, kind="stable")
    return np.asarray(np.interp(along, x[order], np.asarray(series.y, dtype=float)[order], left=np.nan, right=np.nan))


def _draw_bars(axes: Axes, chart: Chart, looks: Sequence[Look], labels: Labels) -> tuple[_Side, float]:
    """Returns the side that has their names, and its height."""
    names = [
        lines_within(labels.text(name), width=_WIDEST_NAME, size=FONT_SIZE, most=_NAME_LINES)
        for name in np.asarray(chart.series[0].x, dtype=object)
    ]
    thickness = _BARS_SHARE / len(chart.series)
    for position, (series, look) in enumerate(zip(chart.series, looks, strict=True)):
        middles = np.arange(len(names)) + thickness * (position + 0.5) - _BARS_SHARE / 2
        axes.barh(middles, np.nan_to_num(np.asarray(series.y, dtype=float)), height=thickness, **look.bar())
    axes.set_ylim(len(names) - 0.5, -0.5)
    if not any(np.any(np.asarray(series.y, dtype=float) < 0) for series in chart.series):
        axes.set_xlim(left=0)
    axes.grid(axis="x", color="#e4e4e4", linewidth=0.6)
    axes.set_axisbelow(True)
    each = max(_BAR_HEIGHT * len(chart.series), LINE_HEIGHT * max(map(len, names), default=1)) + _BETWEEN_NAMES
    return _Side(ticks=range(len(names)), texts=names, label=()), max(len(names) * each, _LEAST_BARS_HEIGHT)
