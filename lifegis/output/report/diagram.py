"""A plant's block diagram as SVG. All sizes are in points, from the top left."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.patches import Circle, Polygon, Rectangle

from lifegis.output.diagram import LINE_HEIGHT, TYPE_SIZE, WIDEST, Box, Diagram, Layout
from lifegis.output.labels import Labels
from lifegis.output.report import drawing
from lifegis.output.widths import lines_within, width_at

# The arrow that leads in, and the one that leads out.
_ARROW = 12.0
_ARROWHEAD = 5.0
_WIDTH = WIDEST + 2 * _ARROW + 4
_AROUND_BOXES = 12.0
_INK = "#1a1a1a"
_WIRE = "#555555"
_WIRE_WIDTH = 0.9
_BADGE_RADIUS = 5.0
_BADGE_TYPE = 7.0
# Between a box and the broken line round it, which marks a part that has several boxes.
_RING = 2.0
# How bright each of red, green and blue looks (ITU-R BT.601). Words are white on a box that is darker than the limit.
_BRIGHTNESS = (0.299, 0.587, 0.114)
_DARK = 0.52

_LEGEND_LEFT = 6.0
_LEGEND_ROW = 13.0
_KEY_WIDTH = 14.0
_KEY_HEIGHT = 8.0
_AFTER_KEY = 4.0
_AFTER_WORDS = 6.0
_NOTE_LINES = 4


@dataclass(frozen=True, kw_only=True)
class _Key:
    """An entry of the legend; with no `colour`, only words."""

    words: str
    colour: str | None
    left: float
    row: int


def draw_diagram(diagram: Diagram, labels: Labels) -> str:
    """A diagram as an `<svg>` element, in the language of the `labels`."""
    layout = diagram.layout
    title = drawing.title_lines(labels.text(diagram.title), _WIDTH)
    counts = Counter(box.part.name for box in layout.boxes)
    keys = _legend(diagram, _notes(layout, labels, has_repeats=max(counts.values()) > 1))
    above = drawing.LINE_HEIGHT * len(title) + _AROUND_BOXES
    legend_top = layout.height + _AROUND_BOXES
    bottom = legend_top + _LEGEND_ROW * (keys[-1].row + 1)
    left = (layout.width - _WIDTH) / 2
    with drawing.drawing(_WIDTH, above + bottom) as figure:
        drawing.draw_title(figure, title)
        axes = figure.add_axes((0, 0, 1, 1), xlim=(left, left + _WIDTH), ylim=(bottom, -above))
        axes.set_axis_off()
        _draw_wires(axes, layout)
        for box in layout.boxes:
            _draw_box(axes, box, is_repeated=counts[box.part.name] > 1)
        for key in keys:
            _draw_key(axes, key, left=left + key.left, middle=legend_top + _LEGEND_ROW * (key.row + 0.5))
        return drawing.to_svg(figure)


def _notes(layout: Layout, labels: Labels, *, has_repeats: bool) -> list[str]:
    """How to read it, in lines."""
    notes = ["diagram_key"]
    if any(box.part.rank for box in layout.boxes):
        notes.append("diagram_ranks")
    if has_repeats:
        notes.append("diagram_repeats")
    text = labels.section("separator")["sentences"].join(map(labels.word, notes))
    return lines_within(text, width=_WIDTH - 2 * _LEGEND_LEFT, size=TYPE_SIZE, most=_NOTE_LINES)


def _legend(diagram: Diagram, notes: Sequence[str]) -> list[_Key]:
    """The classes flow in rows after their title. The notes are under them."""
    keys = []
    left = _LEGEND_LEFT
    row = 0
    for words, colour in [(diagram.shade_title, None), *((rule.label, rule.colour) for rule in diagram.shades)]:
        width = width_at(words, TYPE_SIZE) + (_KEY_WIDTH + _AFTER_KEY if colour else 0)
        if left + width > _WIDTH:
            left = _LEGEND_LEFT
            row += 1
        keys.append(_Key(words=words, colour=colour, left=left, row=row))
        left += width + _AFTER_WORDS
    for count, line in enumerate(notes, start=1):
        keys.append(_Key(words=line, colour=None, left=_LEGEND_LEFT, row=row + count))
    return keys


def _draw_key(axes: Axes, key: _Key, *, left: float, middle: float) -> None:
    if key.colour:
        corner = (left, middle - _KEY_HEIGHT / 2)
        axes.add_artist(Rectangle(corner, _KEY_WIDTH, _KEY_HEIGHT, facecolor=key.colour, edgecolor=_INK, linewidth=0.5))
        left += _KEY_WIDTH + _AFTER_KEY
    _write(axes, key.words, left, middle, align="left")


def _draw_wires(axes: Axes, layout: Layout) -> None:
    arrows = [
        ((-_ARROW, layout.inlet), (0, layout.inlet)),
        ((layout.width, layout.outlet), (layout.width + _ARROW, layout.outlet)),
    ]
    wires = LineCollection([*layout.wires, *arrows], colors=_WIRE, linewidths=_WIRE_WIDTH, capstyle="round", zorder=0)
    axes.add_collection(wires, autolim=False)
    for tip, level in ((_ARROWHEAD - _ARROW + 1, layout.inlet), (layout.width + _ARROW + 1, layout.outlet)):
        corners = [(tip, level), (tip - _ARROWHEAD, level - _ARROWHEAD / 2), (tip - _ARROWHEAD, level + _ARROWHEAD / 2)]
        axes.add_artist(Polygon(corners, color=_WIRE, linewidth=0.5))


def _draw_box(axes: Axes, box: Box, *, is_repeated: bool) -> None:
    part = box.part
    corner = (box.left, box.top)
    axes.add_artist(Rectangle(corner, box.width, box.height, facecolor=part.colour, edgecolor=_INK, linewidth=0.6))
    if is_repeated:
        outside = (box.left - _RING, box.top - _RING)
        size = (box.width + 2 * _RING, box.height + 2 * _RING)
        axes.add_artist(Rectangle(outside, *size, fill=False, edgecolor=_INK, linewidth=0.7, linestyle=(0, (3, 2))))
    brightness = sum(weight * share for weight, share in zip(_BRIGHTNESS, to_rgb(part.colour), strict=True))
    colour = "#ffffff" if brightness < _DARK else _INK
    first = box.top + (box.height - LINE_HEIGHT * len(box.lines)) / 2
    for count, line in enumerate([*box.lines, part.capacity]):
        _write(axes, line, box.left + box.width / 2, first + LINE_HEIGHT * count, colour=colour)
    if part.rank:
        centre = (box.left + _BADGE_RADIUS / 2, box.top - _BADGE_RADIUS / 4)
        axes.add_artist(Circle(centre, _BADGE_RADIUS, facecolor="#ffffff", edgecolor=_INK, linewidth=0.9, zorder=2))
        _write(axes, str(part.rank), *centre, size=_BADGE_TYPE)


def _write(
    axes: Axes,
    text: str,
    x: float,
    middle: float,
    *,
    align: str = "center",
    colour: str = _INK,
    size: float = TYPE_SIZE,
) -> None:
    """From its baseline, which does not depend on glyphs that matplotlib lacks. Capitals are 0.7 of the size high."""
    axes.text(x, middle + 0.35 * size, text, ha=align, va="baseline", color=colour, size=size)
