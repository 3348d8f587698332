"""The cells of Excel workbooks, new and old, as text. A merged cell stands in every place that it covers."""

import datetime
import io
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from lifegis import limits
from lifegis.errors import InputError
from lifegis.messages import Message
from lifegis.readers.archive import open_zip, unpacked_size
from lifegis.readers.columns import FromAbove, as_text
from lifegis.readers.files import read_bytes

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls")
_ZIP_SIGNATURE = b"PK\x03\x04"
# A compound file, and the first record of the workbooks that came before those.
_XLS_SIGNATURES = (b"\xd0\xcf\x11\xe0", b"\x09\x00", b"\x09\x02", b"\x09\x04", b"\x09\x08")
# openpyxl gives merged cells only if it holds the whole workbook in memory, so they are taken from the XML.
_MERGED = re.compile(rb"""mergeCell\s[^>]*?ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
# A formula with no result stored, as programs other than spreadsheets write it. One that gives text may give none.
_UNCALCULATED = re.compile(rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
# 180 degrees, typed as hours, are 7.5 days. A cell of time that is smaller than this is no date.
_LONGEST_DURATION_DAYS = 8


class Sheet(NamedTuple):
    """The rows of a sheet, all of one width."""

    rows: list[list[str]]
    uncalculated: list[str]  # the cells, as D2, whose formulas have no stored result


class _Area(NamedTuple):
    """Merged cells, by their positions from 0."""

    rows: range
    columns: range


def is_workbook(path: Path) -> bool:
    """Whether a table is a workbook. Many programs export delimited text under the name .xls."""
    suffix = path.suffix.lower()
    if suffix == ".xls":
        return read_bytes(path, len(_ZIP_SIGNATURE)).startswith((_ZIP_SIGNATURE, *_XLS_SIGNATURES))
    return suffix in WORKBOOK_SUFFIXES


def read_sheets(path: Path, source: str) -> dict[str, Sheet]:
    """Every sheet of a workbook, by its title. The bytes tell which kind it is."""
    is_old = read_bytes(path, len(_ZIP_SIGNATURE)).startswith(_XLS_SIGNATURES)
    try:
        with warnings.catch_warnings(action="ignore"):
            return _read_xls(path) if is_old else _read_xlsx(path, source)
    except InputError:
        raise
    except Exception as error:  # Both libraries raise many kinds, and each means a damaged or locked workbook.
        raise InputError(Message("tables.not_a_workbook", source=source, cause=str(error))) from error


def _read_xlsx(path: Path, source: str) -> dict[str, Sheet]:
    import openpyxl

    with open_zip(path) as archive:
        size = unpacked_size(archive)
    if size > limits.TEXT_BYTES:
        raise limits.over_limit(
            limits.TEXT_BYTES,
            what=Message("formats.unpacks_to", source=source, count=size),
            fix=Message("tables.save_one_sheet"),
        )
    with path.open("rb") as file:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        return {page.title: _xlsx_sheet(page) for page in book.worksheets}


def _xlsx_sheet(page: Any) -> Sheet:
    from openpyxl.worksheet.cell_range import CellRange

    page.reset_dimensions()  # some programs state them wrongly
    rows = [list(map(_as_shown, row)) for row in page.iter_rows(values_only=True)]
    with page._get_source() as part:
        xml = part.read()
    merged = [CellRange(reference.decode()) for reference in _MERGED.findall(xml)]
    areas = [_Area(range(area.min_row - 1, area.max_row), range(area.min_col - 1, area.max_col)) for area in merged]
    return Sheet(_spread(rows, areas), [cell.decode() for cell in _UNCALCULATED.findall(xml)])


def _read_xls(path: Path) -> dict[str, Sheet]:
    import xlrd  # type: ignore[import-untyped]

    book = xlrd.open_workbook(file_contents=read_bytes(path), formatting_info=True, logfile=io.StringIO())
    sheets = {}
    for page in book.sheets():
        rows = [[_xls_text(cell, book.datemode) for cell in row] for row in page.get_rows()]
        areas = [_Area(range(top, bottom), range(left, right)) for top, bottom, left, right in page.merged_cells]
        sheets[page.name] = Sheet(_spread(rows, areas), [])
    return sheets


def _xls_text(cell: Any, datemode: int) -> str:
    """An old workbook stores dates, truth values and errors as numbers."""
    import xlrd

    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code[cell.value])
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return str(bool(cell.value))
    if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < _LONGEST_DURATION_DAYS:
        return _as_shown(datetime.timedelta(days=cell.value))
    if cell.ctype == xlrd.XL_CELL_DATE:
        try:
            return str(xlrd.xldate_as_datetime(cell.value, datemode))
        except OverflowError:
            return as_text(cell.value)
    return as_text(cell.value)


def _as_shown(value: object) -> str:
    """A cell as text. Excel takes 130:36:21.6 for a duration, which is written back as it was typed."""
    if not isinstance(value, datetime.timedelta):
        return as_text(value)
    minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
    hours, minutes = divmod(int(minutes), 60)
    return f"{hours}:{minutes:02}:{seconds:06.3f}".rstrip("0").rstrip(".")


def _spread(rows: list[list[str]], merged: Iterable[_Area]) -> list[list[str]]:
    """The rows at one width, with the value of each merged area in all its cells.

    A title or a footnote, which is alone in its row, stays in one column. A row that has nothing of its own stays
    empty: it is the lower half of a tall row.
    """
    width = max(map(len, rows), default=0)
    rows = [row + [""] * (width - len(row)) for row in rows]
    own_cells = [width - row.count("") for row in rows]
    for area in merged:
        top = area.rows.start
        left = area.columns.start
        value = rows[top][left] if top < len(rows) and left < width else ""
        if not value:
            continue
        right = left + 1 if own_cells[top] == 1 else min(area.columns.stop, width)
        rows[top][left:right] = [value] * (right - left)
        for below in range(top + 1, min(area.rows.stop, len(rows))):
            if own_cells[below]:
                rows[below][left:right] = [FromAbove(value)] * (right - left)
    return rows
