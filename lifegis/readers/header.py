"""Find a table's header, which may follow a title and may have two rows, and name the columns by it."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from lifegis.readers.columns import is_blank, unique_names
from lifegis.readers.numerals import is_numeral, tidy

Row = list[str]
IsHeader = Callable[[Row], bool]

# No title or block of comments above a header is longer than this.
HEADER_SEARCH_ROWS = 100
# So many rows below a header show which of its columns hold numbers.
SAMPLE_ROWS = 30
# A unit, which is in brackets, or a dash for a column that has none.
_UNIT = re.compile(r"[(（\[].*[)）\]]|-")
# WKT, hexadecimal WKB, or degrees with their minutes.
_POSITION = re.compile(
    r"(point|string|polygon|curve)[ zm]*\(+ *-?\d|^0[01][0-9a-f]{40}|\d ?[°º˚゜度] ?\d", re.IGNORECASE
)


@dataclass(frozen=True, kw_only=True)
class Header:
    """The names of a table's columns, and the other names by which a user may call them."""

    names: Row  # distinct, up to the last column that has a heading
    rows: list[Row]  # as they are written
    end: int  # the position of the first row below it
    has_second_row: bool = False  # below the row that has the headings looked for
    labels: dict[str, str] = field(default_factory=dict)  # by name, what stands in that second row
    aliases: dict[str, list[str]] = field(default_factory=dict)  # the names that each other name may mean


def find_header(rows: Sequence[Row], is_header: IsHeader) -> Header | None:
    """The first row that `is_header`, alone or with the row above. It may be written as a `#` comment."""
    above: Row = []
    for position, written in enumerate(rows[:HEADER_SEARCH_ROWS]):
        row = uncommented(written)
        is_alone_enough = any(row) and is_header(row)
        if is_alone_enough or (any(row) and above and is_header(_join([above, row], main=1)[0])):
            needs_above = above and not (is_alone_enough and _names_all(row))
            layers = [above, row] if needs_above else [row]
            return _read_header(layers, rows[position + 1 : position + 2 + SAMPLE_ROWS], position, is_header)
        above = row if len(set(filter(None, row))) > 1 and not has_number(row) else []
    return None


def uncommented(row: Row) -> Row:
    """A row without a leading `#`. A cell that is nothing but `#` heads a column of numbers, and stays."""
    if not row or row[0] == "#":
        return row
    return [row[0].lstrip("# "), *row[1:]]


def has_number(row: Row) -> bool:
    """Whether any cell is a number."""
    return any(is_numeral(tidy(cell)) for cell in row)


def cell_at(row: Row, column: int) -> str:
    """A row's cell, which is empty if the row stops short of it."""
    return row[column] if column < len(row) else ""


def _names_all(row: Row) -> bool:
    return all(row) and len(set(row)) == len(row)


def _read_header(layers: list[Row], below: Sequence[Row], position: int, is_header: IsHeader) -> Header:
    """The header whose main row is the last of the `layers`, and may have a second row among those `below`."""
    main = len(layers) - 1
    has_second_row = bool(below) and _is_second_row(layers[main], below[0], below[1:], is_header)
    if has_second_row:
        layers = [*layers, below[0]]
    headings, others = _join(layers, main)
    width = max(number for number, heading in enumerate(headings, start=1) if heading)
    names = unique_names(_or_numbered(headings[:width]), ["geometry"])

    aliases: dict[str, list[str]] = {}
    in_main_row = [cell_at(layers[main], column) for column in range(width)]
    by_main_row = unique_names(_or_numbered(in_main_row), ["geometry"])
    for name, other_names, plain in zip(names, others, by_main_row, strict=False):
        for alias in dict.fromkeys([*other_names, plain]):
            aliases.setdefault(alias, []).append(name)
    labels = {name: label for name, label in zip(names, layers[-1], strict=False) if label and label != name}
    return Header(
        names=names,
        rows=layers,
        end=position + 1 + has_second_row,
        has_second_row=has_second_row,
        labels=labels if has_second_row else {},
        aliases={alias: meant for alias, meant in aliases.items() if meant != [alias]},
    )


def _or_numbered(headings: Row) -> Row:
    """The headings, with a name by its position for each column that has none."""
    return [heading or f"column_{number}" for number, heading in enumerate(headings, start=1)]


def _is_second_row(main: Row, row: Row, sample: Sequence[Row], is_header: IsHeader) -> bool:
    """Whether the row below the headings holds labels or units, and not the first of the data.

    It has no number and no position. It repeats the headings that are looked for; or else it has no name under the
    first heading, and words over numbers or under a heading that spans several columns.
    """
    if not any(row) or row == main or has_number(row) or any(map(_POSITION.search, row)):
        return False
    if is_header(row) or all(_UNIT.fullmatch(cell) or is_blank(cell) for cell in row):
        return True
    first = next(column for column, heading in enumerate(main) if heading)
    worded = [column for column, cell in enumerate(row) if not is_blank(cell)]
    if first in worded and row[first] != main[first] and not _UNIT.fullmatch(row[first]):
        return False
    for column in worded:
        heading = cell_at(main, column)
        if not heading or main.count(heading) > 1 or has_number([cell_at(data, column) for data in sample]):
            return True
    return False


def _join(layers: Sequence[Row], main: int) -> tuple[Row, list[Row]]:
    """For each column one heading, and the other names that it may go by.

    The heading is that in the `main` row if no other column has it, and else those of all the rows together.
    """
    width = max(map(len, layers))
    grid = [[cell_at(row, column) for column in range(width)] for row in layers]
    for upper, lower in pairwise(grid):
        # In a CSV file, a heading that spans several columns stands only over the first.
        for column in range(1, width):
            if not upper[column] and lower[column] and lower[column - 1]:
                upper[column] = upper[column - 1]
    counts = Counter(grid[main])
    headings = []
    others = []
    for cells in zip(*grid, strict=True):
        parts = list(dict.fromkeys(filter(None, cells)))
        whole = " ".join(parts)
        headings.append(cells[main] if cells[main] and counts[cells[main]] == 1 else whole)
        others.append([whole, *parts] if parts else [])
    return headings, others
