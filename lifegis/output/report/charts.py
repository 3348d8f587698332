"""Charts as SVG. All sizes are in points."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from lifegis.output.charts import Chart, Series
from lifegis.output.labels import Labels
from lifegis.output.report.drawing import clipped, drawing, text_width, to_svg

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c8c8c")

# Two charts stand side by side on A4.
_WIDTH = 320.0
_TITLE_INSET = 6
_TITLE_BASELINE = 14  # below the top
_ABOVE_PLOT = 28
_RIGHT_OF_PLOT = 20
_BELOW_PLOT = 38  # for the ticks and the axis's label, above the legend

_CURVES_HEIGHT = 140
_LEFT_OF_CURVES = 58.0

_LEAST_BARS_HEIGHT = 60
_BAR_HEIGHT = 7
_BETWEEN_NAMES = 5
_WIDEST_NAME = 130
_BESIDE_NAMES = 12
# The share of the space between two names that their bars fill.
_BARS_SHARE = 0.8

_LEGEND_LEFT = 14.0
_LEGEND_ROW = 14
_LEGEND_DROP = 6  # from the top of a row to its line
_KEY_LENGTH = 16
_KEY_TO_TEXT = 20  # from the start of the key
_KEY_AND_GAP = 30  # what an entry takes besides its text
_WIDEST_ENTRY = _WIDTH - 50

# An axis of shares that reaches below the first and above the second shows all of 0 to 100 %.
_LOW_SHARE = 0.35
_HIGH_SHARE = 0.7
_WHOLE_AXIS = (-0.02, 1.02)
# Repairs count down, and time should still run to the right.
_FALLING_AXES = ("breaks_left",)
# Ticks from here on are written in large units.
_LEAST_SHORTENED = 1e4
_LARGE_UNITS = {
    "en": ((1e9, " bn"), (1e6, " M"), (1e3, " k")),
    "ja": ((1e12, "兆"), (1e8, "億"), (1e4, "万")),
}


@dataclass(frozen=True, kw_only=True)
class _LegendEntry:
    text: str
    colour: str
    dashed: bool
    left: float
    row: int  # from the top


def draw_chart(chart: Chart, labels: Labels) -> str:
    """A chart as an `<svg>` element, in the language of the `labels`."""
    names = _bar_names(chart, labels)
    colours = [_colour(series, position) for position, series in enumerate(chart.series)]
    legend = _lay_out_legend(chart.series, colours, labels)
    legend_rows = legend[-1].row + 1 if legend else 0
    if names:
        left = max(map(text_width, names)) + _BESIDE_NAMES
        plot_height = max(len(names) * (_BETWEEN_NAMES + _BAR_HEIGHT * len(chart.series)), _LEAST_BARS_HEIGHT)
    else:
        left = _LEFT_OF_CURVES
        plot_height = _CURVES_HEIGHT
    plot_width = _WIDTH - left - _RIGHT_OF_PLOT
    bottom = _BELOW_PLOT + _LEGEND_ROW * legend_rows
    height = bottom + plot_height + _ABOVE_PLOT
    with drawing(_WIDTH, height) as figure:
        axes = figure.add_axes((left / _WIDTH, bottom / height, plot_width / _WIDTH, plot_height / height))
        title = clipped(labels.text(chart.title), _WIDTH - 2 * _TITLE_INSET)
        figure.text(_TITLE_INSET / _WIDTH, 1 - _TITLE_BASELINE / height, title, weight="bold", gid="title")
        if names:
            _draw_bars(axes, chart, names, colours, labels)
        else:
            _draw_curves(axes, chart, colours, labels)
        for entry in legend:
            above_bottom = _LEGEND_ROW * (legend_rows - entry.row) - _LEGEND_DROP
            _draw_legend_entry(figure, entry, above_bottom / height)
        return to_svg(figure)


def _colour(series: Series, position: int) -> str:
    number = position if series.colour is None else series.colour
    return _COLOURS[number % len(_COLOURS)]


def _bar_names(chart: Chart, labels: Labels) -> list[str]:
    if chart.kind != "bars":
        return []
    return [clipped(labels.text(name), _WIDEST_NAME) for name in np.asarray(chart.series[0].x, dtype=object)]


def _lay_out_legend(all_series: Sequence[Series], colours: Sequence[str], labels: Labels) -> list[_LegendEntry]:
    """An entry for each series that has a label, flowing in rows from the left."""
    entries = []
    left = _LEGEND_LEFT
    row = 0
    for series, colour in zip(all_series, colours, strict=True):
        text = clipped(labels.text(series.label), _WIDEST_ENTRY)
        if not text:
            continue
        if left + _KEY_TO_TEXT + text_width(text) > _WIDTH:
            left = _LEGEND_LEFT
            row += 1
        entries.append(_LegendEntry(text=text, colour=colour, dashed=series.dashed, left=left, row=row))
        left += _KEY_AND_GAP + text_width(text)
    return entries


def _draw_legend_entry(figure: Figure, entry: _LegendEntry, y: float) -> None:
    """`y` is a share of the figure's height."""
    ends = [entry.left / _WIDTH, (entry.left + _KEY_LENGTH) / _WIDTH]
    figure.add_artist(Line2D(ends, [y, y], color=entry.colour, linewidth=2.2, linestyle="--" if entry.dashed else "-"))
    figure.text((entry.left + _KEY_TO_TEXT) / _WIDTH, y, entry.text, va="center")


def _draw_curves(axes: Axes, chart: Chart, colours: Sequence[str], labels: Labels) -> None:
    for series, colour in zip(chart.series, colours, strict=True):
        _draw_curve(axes, series, colour, chart.kind)
    _label_axis(axes.xaxis, chart.x, labels)
    _label_axis(axes.yaxis, chart.y, labels)
    lowest, highest = axes.get_ylim()
    if labels.holds_shares(chart.y) and lowest < _LOW_SHARE and highest > _HIGH_SHARE:
        axes.set_ylim(_whole_axis(chart))
    if chart.x in _FALLING_AXES:
        axes.invert_xaxis()
    axes.grid(color="#e4e4e4", linewidth=0.6)


def _whole_axis(chart: Chart) -> tuple[float, float]:
    """From 0 to 100 %, and on to any share above that, such as a rise in cost."""
    bottom, top = _WHOLE_AXIS
    values = np.concatenate([np.asarray(series.y, dtype=float) for series in chart.series])
    largest = float(np.max(values, initial=1.0, where=np.isfinite(values)))
    return bottom, top * largest


def _draw_curve(axes: Axes, series: Series, colour: str, kind: str) -> None:
    x = np.asarray(series.x, dtype=float)
    if series.band:
        low, high = series.band
        axes.fill_between(x, low, high, color=colour, alpha=0.11, linewidth=0)
    has_dots = kind == "dots" and not series.dashed
    axes.plot(
        x,
        np.asarray(series.y, dtype=float),
        linestyle="--" if series.dashed else "-",
        color=colour,
        linewidth=1 if series.dashed else 1.6,
        marker="o" if has_dots else "",
        markersize=3,
        drawstyle="steps-post" if kind == "steps" else "default",
    )


def _draw_bars(axes: Axes, chart: Chart, names: Sequence[str], colours: Sequence[str], labels: Labels) -> None:
    thickness = _BARS_SHARE / len(chart.series)
    for position, series in enumerate(chart.series):
        middles = np.arange(len(names)) + thickness * (position + 0.5) - _BARS_SHARE / 2
        lengths = np.nan_to_num(np.asarray(series.y, dtype=float))
        axes.barh(middles, lengths, height=thickness, color=colours[position])
    axes.set_yticks(range(len(names)), names)
    axes.invert_yaxis()
    _label_axis(axes.xaxis, chart.y, labels)


def _label_axis(axis: Axis, key: str, labels: Labels) -> None:
    axis.set_label_text(labels.column(key))
    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value, key, labels)))


def _tick(value: float, key: str, labels: Labels) -> str:
    if labels.holds_shares(key):
        return f"{100 * value:.6g}%"
    for size, unit in _LARGE_UNITS[labels.language]:
        if abs(value) >= max(size, _LEAST_SHORTENED):
            return f"{value / size:.6g}{unit}"
    return f"{value:.6g}"
