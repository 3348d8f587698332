"""Where a map's labels go, so that none meets another or leaves the frame. Sizes are in points, from the top left."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lifegis.arrays import Bools, Floats
from lifegis.output.report.text import Look, width_of

# From a place to the near edge of its label. Beyond the first, a line leads to it.
_GAPS = (5, 14, 26, 40)
# In order of preference: above, right, below, left, and then the corners.
_DIRECTIONS = np.array([(0, -1), (1, 0), (0, 1), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1)])
_PADDING = 1.0
_FRAME_MARGIN = 2.0
_MARKER_RADIUS = 4.0


@dataclass(frozen=True, kw_only=True)
class Label:
    """A text, and the place on the page that it names."""

    text: str
    look: Look
    place: Floats


@dataclass(frozen=True, kw_only=True)
class PlacedLabel:
    """A label in its `box`: left, top, right, bottom. If it `is_far` from its place, a line should join the two."""

    label: Label
    box: Floats
    is_far: bool


def place_labels(
    labels: Sequence[Label], *, size: Floats, markers: Floats, lines: Floats, kept_clear: Floats
) -> list[PlacedLabel]:
    """Put each label, in turn, as near to its place as there is room.

    Parameters
    ----------
    labels
        The weightiest first.
    size
        The width and the height of the frame.
    markers
        (markers, 2), places that no label may hide.
    lines
        (points, 2), along the lines that a label hides only if it has no other room.
    kept_clear
        One more box that none may enter.

    Returns
    -------
    list of PlacedLabel
        Without those for which there is no room.
    """
    taken = np.vstack([np.hstack([markers - _MARKER_RADIUS, markers + _MARKER_RADIUS]), kept_clear])
    on_lines = np.hstack([lines, lines])
    placed = []
    for label in labels:
        boxes = _boxes_around(label)
        is_inside = ((boxes[:, :2] >= _FRAME_MARGIN) & (boxes[:, 2:] <= size - _FRAME_MARGIN)).all(axis=1)
        free = np.flatnonzero(is_inside & ~_meets_any(boxes, taken))
        if len(free):
            best = int(free[np.argmin(_meets_any(boxes[free], on_lines))])
            taken = np.vstack([taken, boxes[best]])
            placed.append(PlacedLabel(label=label, box=boxes[best], is_far=best >= len(_DIRECTIONS)))
    return placed


def _meets_any(boxes: Floats, others: Floats) -> Bools:
    overlaps = (boxes[:, None, :2] < others[:, 2:]) & (boxes[:, None, 2:] > others[:, :2])
    return np.asarray(np.asarray(overlaps.all(axis=2)).any(axis=1))


def _boxes_around(label: Label) -> Floats:
    """(gaps x directions, 4): where the label might go, the best first."""
    half = np.array([width_of(label.text, label.look) / 2 + _PADDING, label.look.leading / 2])
    middles = np.vstack([label.place + _DIRECTIONS * (half + gap) for gap in _GAPS])
    return np.hstack([middles - half, middles + half])
