"""A plant as a block diagram: boxes in series and in parallel, and the wires between them.

`report/diagram.py` draws it. All sizes are in points, from the top left.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from lifegis.output.styles import Rule
from lifegis.output.widths import ELLIPSIS, lines_within, width_at

# With its title, its legend and its caption, a diagram of this size fills a page of A4.
WIDEST = 476.0
TALLEST = 590.0
TYPE_SIZE = 8.0
LINE_HEIGHT = 9.5

# More boxes than this fit on no page.
_MOST_BOXES = 150
_LEAST_BOX_WIDTH = 38.0
_BOX_SIDES = 10.0
_BOX_ENDS = 5.0
# The widths and the numbers of lines that are tried for the names.
_NAME_ROOMS = ((130, 2), (104, 2), (88, 2), (72, 2), (56, 2), (104, 3), (64, 3), (48, 3), (76, 1), (64, 1))
_BETWEEN_BOXES = 12.0
_BETWEEN_BRANCHES = 9.0
_BETWEEN_ROWS = 16.0
# The wire from a junction to the first box of a branch.
_LEAD = 9.0
# Branches that would stand higher than this are set in several columns, if there is room. Each is tried in turn.
_TALLEST_COLUMNS = (190.0, 90.0, TALLEST)
_LATIN_WORD = re.compile(r"[A-Za-z0-9]+")

Point = tuple[float, float]
Wire = tuple[Point, ...]


@dataclass(frozen=True, kw_only=True)
class Part:
    """A component, as its box shows it.

    Attributes
    ----------
    name, capacity
        Its words.
    colour
        Of the box, as "#rrggbb".
    rank
        Its place among the bottlenecks, if that is to be marked.
    """

    name: str
    capacity: str
    colour: str
    rank: int | None = None


@dataclass(frozen=True, kw_only=True)
class Group:
    """Parts, or further groups, of which all are needed or whose capacities add up."""

    kind: Literal["series", "parallel"]
    members: Sequence["Part | Group"]


@dataclass(frozen=True, kw_only=True)
class Box:
    """A part in its place, with its name on `lines`. Wires meet the middles of its sides."""

    part: Part
    lines: Sequence[str]
    left: float
    top: float
    width: float
    height: float


@dataclass(frozen=True, kw_only=True)
class Layout:
    """Boxes and wires. Flow enters the left edge at the depth `inlet`, and leaves the right edge at `outlet`."""

    boxes: Sequence[Box]
    wires: Sequence[Wire]
    width: float
    height: float
    inlet: float
    outlet: float


@dataclass(frozen=True, kw_only=True)
class Diagram:
    """A diagram of the report, which is also written to `charts/`.

    Attributes
    ----------
    file
        The stem of its SVG file.
    title
        Its heading.
    layout
        What it draws.
    shade_title, shades
        What the boxes' colours stand for, and their classes.
    """

    file: str
    title: str
    layout: Layout
    shade_title: str
    shades: Sequence[Rule]


@dataclass(frozen=True, kw_only=True)
class _Fit:
    """One way to fit a system onto a page."""

    name_width: float
    name_lines: int
    tallest_column: float


def lay_out(system: Part | Group) -> Layout | None:
    """The layout that best keeps the names, and then is the least tall. None if none fits on a page."""
    if _box_count(system) > _MOST_BOXES:
        return None
    found = []
    for tallest in _TALLEST_COLUMNS:
        fits = [_Fit(name_width=width, name_lines=lines, tallest_column=tallest) for width, lines in _NAME_ROOMS]
        layouts = [_laid_out(system, WIDEST, fit) for fit in fits]
        found += [layout for layout in layouts if _is_legible(layout)]
        if any(_harm_to_names(layout) == (0, 0) for layout in found):
            break
    return min(found, key=lambda layout: (_harm_to_names(layout), layout.height), default=None)


def _box_count(system: Part | Group) -> int:
    """A part that stands in several branches has a box in each."""
    return 1 if isinstance(system, Part) else sum(map(_box_count, system.members))


def _is_legible(layout: Layout) -> bool:
    """Whether it fits on a page, with no two names shortened to the same words."""
    shortened = {box.part.name: tuple(box.lines) for box in layout.boxes if ELLIPSIS in "".join(box.lines)}
    are_distinct = len(set(shortened.values())) == len(shortened)
    return are_distinct and layout.width <= WIDEST and layout.height <= TALLEST


def _harm_to_names(layout: Layout) -> tuple[int, int]:
    """How many characters are left out, and how many Latin words are broken."""
    lost = 0
    broken = 0
    for box in layout.boxes:
        if ELLIPSIS in "".join(box.lines):
            lost += len(box.part.name) - sum(map(len, box.lines)) + 1
        broken += sum(word not in " ".join(box.lines) for word in _LATIN_WORD.findall(box.part.name))
    return lost, broken


def _laid_out(system: Part | Group, room: float, fit: _Fit) -> Layout:
    """Within the width `room`, if it can be."""
    if isinstance(system, Part):
        return _box(system, fit)
    members = [_laid_out(member, room - 2 * _LEAD, fit) for member in _flattened(system)]
    return _in_series(members, room) if system.kind == "series" else _in_parallel(members, room, fit.tallest_column)


def _flattened(group: Group) -> list[Part | Group]:
    """Its members, with those of any group of its own kind in that group's place."""
    members: list[Part | Group] = []
    for member in group.members:
        members += _flattened(member) if isinstance(member, Group) and member.kind == group.kind else [member]
    return members


def _box(part: Part, fit: _Fit) -> Layout:
    lines = lines_within(part.name, width=fit.name_width, size=TYPE_SIZE, most=fit.name_lines)
    words_width = max(width_at(line, TYPE_SIZE) for line in (*lines, part.capacity))
    width = max(math.ceil(words_width) + _BOX_SIDES, _LEAST_BOX_WIDTH)
    height = LINE_HEIGHT * (len(lines) + 1) + _BOX_ENDS
    box = Box(part=part, lines=lines, left=0, top=0, width=width, height=height)
    return Layout(boxes=[box], wires=[], width=width, height=height, inlet=height / 2, outlet=height / 2)


class _Board:
    """Gathers smaller layouts, and the wires between them, into a larger one."""

    def __init__(self) -> None:
        self._boxes: list[Box] = []
        self._wires: list[Wire] = []

    def place(self, layout: Layout, left: float, top: float) -> tuple[Point, Point]:
        """Add a layout, and return where its inlet and its outlet are."""
        self._boxes += [replace(box, left=box.left + left, top=box.top + top) for box in layout.boxes]
        self._wires += [tuple((x + left, y + top) for x, y in wire) for wire in layout.wires]
        return (left, top + layout.inlet), (left + layout.width, top + layout.outlet)

    def wire(self, *points: Point) -> None:
        """Add a wire through these points."""
        self._wires.append(points)

    def layout(self, *, width: float, height: float, inlet: float, outlet: float) -> Layout:
        """All that has been added."""
        return Layout(boxes=self._boxes, wires=self._wires, width=width, height=height, inlet=inlet, outlet=outlet)


def _in_series(members: Sequence[Layout], room: float) -> Layout:
    """In one row; or in several, like lines of text, with a wire back from the end of each to the next."""
    whole = _row(members)
    if whole.width <= room:
        return whole
    rows = [_row(some) for some in _in_rows(members, room - 2 * _LEAD)]
    width = max(row.width for row in rows) + 2 * _LEAD
    board = _Board()
    top = 0.0
    leading_in: Wire = ((0, rows[0].inlet),)
    for row in rows:
        inlet, outlet = board.place(row, _LEAD, top)
        board.wire(*leading_in, (_LEAD / 2, inlet[1]), inlet)
        top += row.height + _BETWEEN_ROWS
        turn = outlet[0] + _LEAD / 2
        between = top - _BETWEEN_ROWS / 2
        leading_in = (outlet, (turn, outlet[1]), (turn, between), (_LEAD / 2, between))
    board.wire(outlet, (width, outlet[1]))
    return board.layout(width=width, height=top - _BETWEEN_ROWS, inlet=rows[0].inlet, outlet=outlet[1])


def _in_rows(members: Sequence[Layout], room: float) -> list[list[Layout]]:
    rows: list[list[Layout]] = []
    left = math.inf
    for member in members:
        if left + member.width > room:
            rows.append([])
            left = 0
        rows[-1].append(member)
        left += member.width + _BETWEEN_BOXES
    return rows


def _row(members: Sequence[Layout]) -> Layout:
    """Each one's inlet is level with the outlet of the one before."""
    tops = []
    level = 0.0
    for member in members:
        tops.append(level - member.inlet)
        level = tops[-1] + member.outlet
    highest = min(tops)
    board = _Board()
    left = 0.0
    for member, top in zip(members, tops, strict=True):
        inlet, outlet = board.place(member, left, top - highest)
        if left:
            board.wire((left - _BETWEEN_BOXES, inlet[1]), inlet)
        left += member.width + _BETWEEN_BOXES
    height = max(top + member.height for member, top in zip(members, tops, strict=True)) - highest
    return board.layout(width=outlet[0], height=height, inlet=-highest, outlet=outlet[1])


def _in_parallel(members: Sequence[Layout], room: float, tallest: float) -> Layout:
    """In one column; or in several, which one wire above feeds and one below drains."""
    whole = _column(members)
    most_columns = int((room + _BETWEEN_BOXES) // (whole.width + _BETWEEN_BOXES))
    count = min(math.ceil(whole.height / tallest), most_columns, len(members))
    if count < 2:
        return whole
    each = math.ceil(len(members) / count)
    columns = [_column(members[start : start + each]) for start in range(0, len(members), each)]
    height = max(column.height for column in columns) + 2 * _BETWEEN_BRANCHES
    board = _Board()
    left = 0.0
    ends = []
    for column in columns:
        inlet, outlet = board.place(column, left, _BETWEEN_BRANCHES)
        board.wire((0, 0), (left, 0), inlet)
        ends.append(outlet)
        left += column.width + _BETWEEN_BOXES
    width = ends[-1][0]
    for outlet in ends:
        board.wire(outlet, (outlet[0], height), (width, height))
    level = columns[0].inlet + _BETWEEN_BRANCHES
    board.wire((width, level), (width, height))
    return board.layout(width=width, height=height, inlet=level, outlet=level)


def _column(members: Sequence[Layout]) -> Layout:
    """One above another, between two upright wires."""
    width = max(member.width for member in members) + 2 * _LEAD
    board = _Board()
    top = 0.0
    inlets = []
    outlets = []
    for member in members:
        inlet, outlet = board.place(member, (width - member.width) / 2, top)
        board.wire((0, inlet[1]), inlet)
        board.wire(outlet, (width, outlet[1]))
        inlets.append(inlet[1])
        outlets.append(outlet[1])
        top += member.height + _BETWEEN_BRANCHES
    board.wire((0, inlets[0]), (0, inlets[-1]))
    board.wire((width, outlets[0]), (width, outlets[-1]))
    return board.layout(
        width=width,
        height=top - _BETWEEN_BRANCHES,
        inlet=(inlets[0] + inlets[-1]) / 2,
        outlet=(outlets[0] + outlets[-1]) / 2,
    )
