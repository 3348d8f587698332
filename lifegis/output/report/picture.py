"""A still map of some layers, for the report. Sizes on the page are in points, from the top left."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from matplotlib.artist import Artist
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D

from lifegis.arrays import Bools, Floats
from lifegis.output.labels import Labels
from lifegis.output.layers import Layer
from lifegis.output.outlines import Outline, Outlines
from lifegis.output.report.drawing import clipped, drawing, to_svg
from lifegis.output.report.lettering import Label, PlacedLabel, place_labels
from lifegis.output.report.text import SMALL, SMALL_STRONG, short_name, width_of
from lifegis.output.styles import Rule

# The view is this many times as wide as what it frames.
_PADDING = 1.12
# The least that the view spans, as a share of the world: about 250 m.
_LEAST_SPAN = 8e-6
_EQUATOR_M = 40_075_017.0

# With more parts than these a layer's symbols shrink. A crowded layer is drawn as pixels, to keep the file small.
_BUSY = 300
_CROWDED = 1500
_VERY_CROWDED = 8000
_MARKERS = {"circle": "o", "square": "s", "triangle": "^"}
_MARKER_SIZE = 6
_NAMED_MARKER_SIZE = 7.5
_LINE_WIDTH = 1.4
INK = "#1e1e1e"

# With more sites than this, a layer's names would hide the map. Its other labels are short, so they may be more.
_MOST_NAMES = 25
_MOST_LABELS = 60
_WIDEST_LABEL = 130
_ABOVE_LAYERS = 99

_LONGEST_SCALE_BAR = 70
_SCALE_BAR_INSET = 6
# Along the bottom, what is framed leaves this much more room, so that the bar does not lie on it.
_SCALE_BAR_STRIP = 12
_SCALE_BAR_LENGTHS_M = [digit * 10.0**power for power in range(-1, 8) for digit in (1, 2, 5)]


@dataclass(frozen=True, kw_only=True)
class Frame:
    """The room that a map has on the page: all of its `width`, and as much of its `height` as it needs.

    A long, thin network still takes the `least_share` of that height.
    """

    width: float
    height: float
    least_share: float = 0.6


@dataclass(frozen=True, kw_only=True)
class _View:
    """The part of the world's unit square that the picture shows."""

    centre: Floats
    scale: float  # points of the page for the whole world
    size: Floats  # the width and the height

    @classmethod
    def around(cls, xy: Floats, frame: Frame) -> "_View":
        span = np.maximum(np.ptp(xy, axis=0) * _PADDING, _LEAST_SPAN)
        span_x, span_y = span
        needed = frame.width * span_y / span_x + _SCALE_BAR_STRIP
        size = np.array([frame.width, np.clip(needed, frame.height * frame.least_share, frame.height)])
        strip = np.array([0, _SCALE_BAR_STRIP])
        scale = float(min((size - strip) / span))
        return cls(centre=(xy.min(axis=0) + xy.max(axis=0) + strip / scale) / 2, scale=scale, size=size)

    def seen(self, outline: Outline) -> Outline:
        """The parts of an outline that reach into the view, on the page."""
        xy = (outline.xy - self.centre) * self.scale + self.size / 2
        starts = outline.start[:-1]
        is_near = (np.maximum.reduceat(xy, starts) >= 0) & (np.minimum.reduceat(xy, starts) <= self.size)
        is_seen = is_near.all(axis=1)
        counts = np.diff(outline.start)
        return Outline(
            xy=xy[np.repeat(is_seen, counts)],
            start=np.append(0, np.cumsum(counts[is_seen])),
            row=outline.row[is_seen],
        )

    @property
    def metres_per_point(self) -> float:
        """On the ground at the centre. Mercator stretches lengths by the cosh of its northing in radians."""
        _, south = self.centre
        return float(_EQUATOR_M / np.cosh((south - 0.5) * 2 * np.pi) / self.scale)


def draw_map(
    layers: Sequence[Layer], outlines: Outlines, labels: Labels, *, frame: Frame, around: Sequence[Layer] = ()
) -> str:
    """Draw layers, with their labels and a scale bar. North is up.

    Parameters
    ----------
    layers
        From the top down. Each has something to draw, and is drawn in its first style.
    outlines
        Gives their geometry.
    labels
        The language of any name that is a message.
    frame
        The room on the page.
    around
        The layers that the view takes in; by default the lines, and those that ask for it.

    Returns
    -------
    str
        An `<svg>` element.
    """
    view = _view_of(layers, outlines, frame, around)
    seen = [(layer, view.seen(outlines.of(layer))) for layer in layers]
    width, height = view.size
    with drawing(width, height) as figure:
        artists = [
            artist for depth, (layer, outline) in enumerate(reversed(seen)) for artist in _shapes(layer, outline, depth)
        ]
        scale_bar, its_box = _scale_bar(view)
        artists += scale_bar
        for placed in _placed_labels(seen, labels, size=view.size, kept_clear=its_box):
            artists += _lettering(placed)
        from_page = Affine2D().scale(1 / width, -1 / height).translate(0, 1) + figure.transFigure
        for artist in artists:
            artist.set_transform(from_page)
            figure.add_artist(artist)
        return to_svg(figure)


def in_view(layers: Sequence[Layer], outlines: Outlines, *, frame: Frame, around: Sequence[Layer] = ()) -> list[Layer]:
    """Those of the layers that reach into the map that `draw_map` would make of them."""
    view = _view_of(layers, outlines, frame, around)
    return [layer for layer in layers if len(view.seen(outlines.of(layer)).row)]


def _view_of(layers: Sequence[Layer], outlines: Outlines, frame: Frame, around: Sequence[Layer]) -> _View:
    framing = around or [layer for layer in layers if layer.frames or layer.shape == "Line"] or layers
    return _View.around(np.concatenate([outlines.of(layer).xy for layer in framing]), frame)


def _shapes(layer: Layer, outline: Outline, depth: int) -> Iterator[Artist]:
    """The parts of each rule in turn, so that the first rule ends up on top."""
    style = layer.styles[0]
    part_count = len(outline.row)
    shrink = _shrinkage(part_count)
    rule_of_part = style.classify(layer.frame)[outline.row]
    begins_part = np.zeros(len(outline.xy), dtype=bool)
    begins_part[outline.start[:-1]] = True
    for number in np.unique(rule_of_part)[::-1]:
        rule = style.rules[number]
        chosen = np.repeat(rule_of_part == number, np.diff(outline.start))
        artist: Artist
        if layer.shape == "Point":
            artist = _markers(layer, rule, outline.xy[chosen], shrink)
        else:
            artist = _patch(layer, rule, _path(outline.xy[chosen], begins_part[chosen]), shrink)
        artist.set(zorder=depth, rasterized=part_count > _CROWDED)
        yield artist


def _shrinkage(part_count: int) -> float:
    if part_count > _VERY_CROWDED:
        return 0.25
    if part_count > _CROWDED:
        return 0.6
    return 0.75 if part_count > _BUSY else 1.0


def _markers(layer: Layer, rule: Rule, xy: Floats, shrink: float) -> Line2D:
    usual = _NAMED_MARKER_SIZE if layer.is_named else _MARKER_SIZE
    size = usual * rule.size * layer.size * shrink
    x, y = xy.T
    return Line2D(
        x,
        y,
        linestyle="none",
        marker=_MARKERS[layer.styles[0].marker],
        color=rule.colour,
        markersize=size,
        markeredgecolor="white" if rule.colour == INK else INK,
        markeredgewidth=size / (8 if rule.colour == INK else 11),
    )


def _path(xy: Floats, begins_part: Bools) -> Path:
    return Path(xy, np.where(begins_part, Path.MOVETO, Path.LINETO))


def _patch(layer: Layer, rule: Rule, path: Path, shrink: float) -> PathPatch:
    if layer.shape == "Line":
        return PathPatch(
            path,
            fill=False,
            edgecolor=rule.colour,
            linewidth=_LINE_WIDTH * rule.size * shrink,
            linestyle="--" if rule.dashed else "-",
            capstyle="round",
            joinstyle="round",
        )
    fill = (rule.colour, layer.styles[0].opacity)
    if rule.dashed:
        return PathPatch(path, facecolor=fill, edgecolor=rule.colour, linewidth=1, linestyle="--")
    return PathPatch(path, facecolor=fill, edgecolor="#80808030", linewidth=0.3, linestyle="-")


def _placed_labels(
    seen: Sequence[tuple[Layer, Outline]], labels: Labels, *, size: Floats, kept_clear: Floats
) -> list[PlacedLabel]:
    """The labels of all the layers. Those of the top layer have the first choice of room."""
    wanted: list[Label] = []
    markers = [np.empty((0, 2))]
    lines = [np.empty((0, 2))]
    for layer, outline in seen:
        of_layer = _labels_of(layer, outline, labels)
        if layer.shape == "Point" and (of_layer or len(outline.row) <= _MOST_NAMES):
            markers.append(outline.xy)
        if layer.shape == "Line" and of_layer:
            lines += [_dotted(part) for own in _parts_by_label(layer, outline, labels).values() for part in own]
        # A source may be in a layer of results too.
        above = {label.text for label in wanted}
        wanted += [label for label in of_layer if label.text not in above]
    return place_labels(wanted, size=size, markers=np.vstack(markers), lines=np.vstack(lines), kept_clear=kept_clear)


def _labels_of(layer: Layer, outline: Outline, labels: Labels) -> list[Label]:
    """Its sites' names, or else each text of its `label` once, at the longest part that has it."""
    if layer.label is None:
        if not layer.is_named or len(outline.row) > _MOST_NAMES:
            return []
        names = layer.frame["name"].to_numpy()[outline.row]
        return [
            Label(text=_fitted(labels.text(name)), look=SMALL, place=place)
            for name, place in zip(names, outline.xy, strict=True)
        ]
    parts = _parts_by_label(layer, outline, labels)
    if len(parts) > _MOST_LABELS:
        return []
    return [Label(text=_fitted(text), look=SMALL_STRONG, place=_middle(own)) for text, own in parts.items()]


def _parts_by_label(layer: Layer, outline: Outline, labels: Labels) -> dict[str, list[Floats]]:
    """The vertices of each part that has a text in the layer's `label`."""
    texts = layer.frame[layer.label].to_numpy()[outline.row]
    parts: dict[str, list[Floats]] = {}
    for part in np.flatnonzero(pd.notna(texts)):
        if text := labels.text(texts[part]):
            parts.setdefault(text, []).append(outline.xy[outline.start[part] : outline.start[part + 1]])
    return parts


def _dotted(part: Floats) -> Floats:
    """Points along a line, so close that no label fits between two."""
    line = shapely.LineString(part)
    along = np.linspace(0, line.length, int(line.length / SMALL.size) + 2)
    return shapely.get_coordinates(shapely.line_interpolate_point(line, along))


def _fitted(text: str) -> str:
    return short_name(clipped(text, np.inf), SMALL, width=_WIDEST_LABEL)


def _middle(parts: Sequence[Floats]) -> Floats:
    """Halfway along the longest of these parts."""
    if len(parts[0]) == 1:
        return np.asarray(parts[0][0])
    longest = max(map(shapely.LineString, parts), key=lambda line: line.length)
    return np.array(longest.interpolate(0.5, normalized=True).coords[0])


def _lettering(placed: PlacedLabel) -> list[Artist]:
    """A label on a pale backing, with a line to its place if that is far."""
    label = placed.label
    left, top, right, bottom = placed.box
    backing = Rectangle((left, top), right - left, bottom - top, color="white", alpha=0.8, linewidth=0)
    backing.set_zorder(_ABOVE_LAYERS - 1)
    text = Text(
        (left + right) / 2,
        (top + bottom) / 2,
        label.text,
        horizontalalignment="center",
        verticalalignment="center_baseline",
        fontsize=label.look.size,
        fontweight="bold" if label.look.is_bold else "normal",
        zorder=_ABOVE_LAYERS,
    )
    if not placed.is_far:
        return [backing, text]
    x, y = np.column_stack([label.place, np.clip(label.place, (left, top), (right, bottom))])
    return [Line2D(x, y, color=INK, linewidth=0.5, zorder=_ABOVE_LAYERS - 2), backing, text]


def _scale_bar(view: _View) -> tuple[list[Artist], Floats]:
    """The longest bar of a round length that fits, in the lower left corner; and the box that it takes."""
    longest_m = _LONGEST_SCALE_BAR * view.metres_per_point
    metres = max(length for length in _SCALE_BAR_LENGTHS_M if length <= longest_m)
    words = f"{metres / 1000:,g} km" if metres >= 1000 else f"{metres:g} m"
    _, height = view.size
    left = _SCALE_BAR_INSET
    right = left + metres / view.metres_per_point
    y = height - _SCALE_BAR_INSET
    bar = Line2D([left, right], [y, y], color=INK, linewidth=1.5, solid_capstyle="butt", zorder=_ABOVE_LAYERS)
    text = Text(left, y - SMALL.size / 2, words, fontsize=SMALL.size, zorder=_ABOVE_LAYERS)
    box = np.array([0, y - SMALL.leading - SMALL.size / 2, max(right, left + width_of(words, SMALL)), height])
    return [bar, text], box
