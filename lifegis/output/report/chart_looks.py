"""How a chart's series are told apart, in grey print too, and the legend that says so. All sizes are in points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from lifegis.output.charts import Chart
from lifegis.output.labels import Labels
from lifegis.output.report.drawing import FONT_SIZE, LINE_HEIGHT, text_width
from lifegis.output.widths import lines_within

# Okabe and Ito's colours, which colour-blind readers can tell apart. The palest come late, since they print faintly.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#000000", "#cc79a7", "#e69f00", "#56b4e9", "#777777")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X")
# The lengths of dashes and of gaps, in widths of the line. There are seven markers and six of these, so that no two
# series have the same pair for a long time.
_DASHES = ((), (5, 2), (1, 1.5), (6, 1.5, 1, 1.5), (2.5, 2.5), (9, 2.5))
# Bars alternate between dark and pale, and from the third they are hatched.
_BARS = (
    ("#005a8f", ""),
    ("#f0b25a", ""),
    ("#5fc4a8", "////"),
    ("#555555", ""),
    ("#f3d3e5", "xxxx"),
    ("#ffffff", "...."),
)
# So few curves need no markers, which could be taken for their data.
_TOLD_BY_DASHES = 2
_BAR_EDGE = "#333333"
_MAIN_WIDTH = 1.7
_THIN_WIDTH = 1.1
_MARKER_SIZE = 4.2

_KEY_LENGTH = 28
_BAR_KEY = (14, 7)
_AFTER_KEY = 4
_AFTER_ENTRY = 8
_BETWEEN_ROWS = 3
_ENTRY_LINES = 2


@dataclass(frozen=True, kw_only=True)
class Look:
    """How one series is drawn: as a line, with its `dashes` and its `marker`; or as bars, with their `hatch`."""

    colour: str
    dashes: tuple[float, ...] = ()
    marker: str = ""
    is_thin: bool = False
    hatch: str | None = None

    def line(self, *, has_markers: bool = True) -> dict[str, Any]:
        """The keywords of matplotlib's line."""
        return {
            "color": self.colour,
            "linestyle": (0, self.dashes) if self.dashes else "-",
            "linewidth": _THIN_WIDTH if self.is_thin else _MAIN_WIDTH,
            "marker": self.marker if has_markers else "",
            "markersize": _MARKER_SIZE,
            "markeredgewidth": 0.9,
            "markerfacecolor": "#ffffff" if self.is_thin else self.colour,
        }

    def bar(self) -> dict[str, Any]:
        """The keywords of matplotlib's rectangle."""
        return {"facecolor": self.colour, "hatch": self.hatch or None, "edgecolor": _BAR_EDGE, "linewidth": 0.4}


@dataclass(frozen=True, kw_only=True)
class Entry:
    """A series in the legend, whose top left corner is so far to the `left` and so far `down` from the legend's."""

    lines: Sequence[str]
    look: Look
    left: float
    down: float


def looks_of(chart: Chart) -> list[Look]:
    """The look of each series. Any two differ in more than their colours."""
    if chart.kind == "bars":
        bars = [_BARS[position % len(_BARS)] for position in range(len(chart.series))]
        return [Look(colour=colour, hatch=hatch) for colour, hatch in bars]
    return [_line_look(chart, position) for position in range(len(chart.series))]


def _line_look(chart: Chart, position: int) -> Look:
    series = chart.series[position]
    number = position if series.colour is None else series.colour
    dashes: tuple[float, ...] = _DASHES[number % len(_DASHES)]
    marker = _MARKERS[number % len(_MARKERS)]
    if chart.kind == "dots":
        # Its markers are its data, so a line that is only for comparison has none.
        dashes = _DASHES[1] if series.dashed else ()
        marker = "" if series.dashed else marker
    elif chart.kind == "steps" or len(chart.series) <= _TOLD_BY_DASHES:
        marker = ""
    if series.dashed and not dashes:
        dashes = _DASHES[-1]
    return Look(colour=_COLOURS[number % len(_COLOURS)], dashes=dashes, marker=marker, is_thin=series.dashed)


def lay_out_legend(
    chart: Chart, looks: Sequence[Look], labels: Labels, *, width: float, is_column: bool
) -> list[Entry]:
    """An entry for each series that has a label: flowing in rows of this `width`, or one under another."""
    entries: list[Entry] = []
    left = 0.0
    down = 0.0
    for series, look in zip(chart.series, looks, strict=True):
        before_words = _key_length(look) + _AFTER_KEY
        lines = lines_within(labels.text(series.label), width=width - before_words, size=FONT_SIZE, most=_ENTRY_LINES)
        if not lines:
            continue
        entry_width = before_words + max(map(text_width, lines))
        if entries and (is_column or left + entry_width > width):
            left = 0
            down = legend_height(entries)
        entries.append(Entry(lines=lines, look=look, left=left, down=down))
        left += entry_width + _AFTER_ENTRY
    return entries


def legend_height(entries: Sequence[Entry]) -> float:
    """With the gap under its last row."""
    return max((entry.down + LINE_HEIGHT * len(entry.lines) + _BETWEEN_ROWS for entry in entries), default=0)


def draw_legend(
    figure: Figure, entries: Sequence[Entry], *, corner: tuple[float, float], size: tuple[float, float]
) -> None:
    """`corner` is its top left, from the bottom left of a figure of this `size`."""
    width, height = size
    for entry in entries:
        left = corner[0] + entry.left
        middle = corner[1] - entry.down - LINE_HEIGHT / 2
        length = _key_length(entry.look)
        if entry.look.hatch is None:
            along = [(left + share * length) / width for share in (0, 0.5, 1)]
            figure.add_artist(Line2D(along, [middle / height] * 3, markevery=[1], **entry.look.line()))
        else:
            place = (left / width, (middle - _BAR_KEY[1] / 2) / height)
            figure.add_artist(Rectangle(place, length / width, _BAR_KEY[1] / height, **entry.look.bar()))
        for count, line in enumerate(entry.lines):
            baseline = middle - FONT_SIZE / 3 - LINE_HEIGHT * count
            figure.text((left + length + _AFTER_KEY) / width, baseline / height, line)


def _key_length(look: Look) -> float:
    return _KEY_LENGTH if look.hatch is None else _BAR_KEY[0]
