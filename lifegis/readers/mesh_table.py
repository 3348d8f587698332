"""Read tables keyed by mesh code, such as the J-SHIS surface-ground file. Only the cells wanted are kept.

A text file of any size is first sifted of lines that are plainly of far cells. What is left is read as any table is.
"""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifegis.errors import InputError, collect_notes, note
from lifegis.messages import Message, listing
from lifegis.readers.columns import is_blank, match_column, row_in
from lifegis.readers.header import SAMPLE_ROWS, Header, Row, cell_at, find_header
from lifegis.readers.points import has_geometry
from lifegis.readers.rows import Rows, sheet_rows, text_rows
from lifegis.readers.sieve import far_line, sift
from lifegis.readers.table import as_frame, below, data_rows, peek, require_header
from lifegis.readers.text import normalise
from lifegis.readers.workbook import is_workbook

# For a datum, which is Tokyo's if the argument is true: the eight-digit codes of the 1 km cells whose rows are wanted.
Wanted = Callable[[bool], Collection[int]]

# The columns that are added to the table: each row's code as a number, and whether it is on the Tokyo datum.
CODE = "mesh code"
IS_TOKYO = "mesh code is on the Tokyo datum"
# The key in a frame's `attrs` of the number of rows whose cells were not wanted.
FAR_ROWS = "far rows"
# The key there of any `WrongCodes`. It is for the caller to refuse them, unless it can do without those rows.
WRONG_CODES = "wrong codes"
# JIS X 0410:2002, amendment 1, 6.1.
_TOKYO_MARK = "N"
_CODE_HEADING = re.compile(
    r"code|key[ _]?code|(\d+k?m[ _]?)?mesh[ _]?(code|id|cd|no)?[ _]?(\d+(k?m)?)?"
    r"|.*メッシュ[ ・_]?(コード|番号|id|no\.?|cd)? ?(\(.*\))?"
)
# JIS X 0410 codes have 8 digits for 1 km, 9 for 500 m, 10 for 250 m and 11 for 125 m.
_KILOMETRE_DIGITS = 8
_CODE = re.compile(r"([1-9]\d{7,10})(?:\.0*)? ?(n?)", re.ASCII)
_EXPONENT = re.compile(r"[1-9]\.(\d+)e\+?(\d\d?)", re.ASCII)
# A 10 km cell is one of 8 by 8, and each halving gives a digit from 1 to 4.
_WELL_FORMED = re.compile(r"\d{4}[0-7]{2}\d\d[1-4]*")
# The first four digits give the latitude times 1.5, and the longitude less 100.
_IN_JAPAN = re.compile(r"[3-6]\d[2-5]\d")


class MeshCode(NamedTuple):
    """A code as a table has it."""

    digits: str
    is_tokyo: bool


@dataclass(frozen=True, kw_only=True)
class WrongCodes:
    """The rows that were left out for a code that cannot be read, and the `fault` of the first."""

    count: int
    rows: Message
    fault: Message


@dataclass(frozen=True, kw_only=True)
class MeshHeader:
    """The top of a table that is keyed by mesh code."""

    names: list[str]
    labels: dict[str, str]  # by heading, what stands under it in a second row of the header
    code: str  # the heading of the codes


def code_column(names: Row, given: str | None) -> str | None:
    """The first heading that may be that of the mesh codes."""
    return next(iter(_code_columns(names, given)), None)


def parse_code(cell: str) -> MeshCode | None:
    """The code in a cell, if it has one. One with an exponent may have lost digits to a spreadsheet, and is none."""
    text = normalise(cell).removeprefix("'").replace("-", "").replace(",", "")
    if (exponent := _EXPONENT.fullmatch(text)) and len(exponent[1]) >= int(exponent[2]):
        text = f"{Decimal(text):f}"
    match = _CODE.fullmatch(text)
    return MeshCode(match[1], is_tokyo=bool(match[2])) if match else None


def jis_digits(cells: Iterable[str]) -> int:
    """The most digits among cells of which most are the codes of mesh cells in Japan; or else 0."""
    codes = [parse_code(cell) for cell in cells if cell]
    fitting = [code.digits for code in codes if code and _WELL_FORMED.fullmatch(code.digits)]
    lengths = [len(digits) for digits in fitting if _IN_JAPAN.match(digits)]
    return max(lengths) if 2 * len(lengths) > len(codes) else 0


def mesh_header(
    path: Path, source: str, *, code: str | None = None, sheet: str | None = None, encoding: str | None = None
) -> MeshHeader | None:
    """The header of a table that is keyed by mesh code, or None for any other. Only the top of a text file is read.

    A table that has coordinates is keyed so only if `code` says so, or if its codes are those of mesh cells.
    """
    is_header = partial(_is_header, code=code)
    if is_workbook(path):
        with collect_notes():
            top = sheet_rows(path, source, sheet, is_header).cells
    else:
        top, _ = peek(path, source, is_header, encoding)
    header = find_header(top, is_header)
    if header is None:
        return None
    digits = _digits_by_column(header, top, code)
    if code is None and not any(digits.values()) and has_geometry(header.names, None, None):
        return None
    return MeshHeader(names=header.names, labels=header.labels, code=max(digits, key=digits.__getitem__))


def read_mesh_table(
    path: Path, source: str, wanted: Wanted | None, code: str | None, sheet: str | None, encoding: str | None
) -> pd.DataFrame:
    """The rows in the `wanted` cells, or else all, with the columns `CODE` and `IS_TOKYO`.

    `wanted` is called only for a datum that the table has. No other row is read beyond its code.
    """
    wanted = cache(wanted) if wanted else None
    is_header = partial(_is_header, code=code)
    needs = Message("tables.needs_column", name=code) if code else Message("tables.needs_mesh_codes")
    far_rows = 0
    if is_workbook(path):
        rows = sheet_rows(path, source, sheet, is_header)
    else:
        top, delimiter = peek(path, source, is_header, encoding)
        header = require_header(top, source, is_header, needs)
        column = header.names.index(_choose_column(header, top, source, code))
        near = _near_by_mark([cell_at(row, column) for row in top[header.end :]], wanted)
        sifted = sift(path, source, encoding, far_line(delimiter, column, near) if near else "(?!)")
        rows = text_rows(sifted.text, source, delimiter, sifted.lines_left_out)
        far_rows = sifted.lines_left_out[-1]
    header = require_header(rows.cells, source, is_header, needs)
    frame = _keep_wanted(header, rows, source, wanted, heading=_choose_column(header, rows.cells, source, code))
    frame.attrs[FAR_ROWS] += far_rows
    if frame[IS_TOKYO].any():
        note(Message("datums.tokyo_codes", source=source))
    return frame


def _is_header(row: Row, code: str | None) -> bool:
    return len(row) > 1 and code_column(row, code) is not None


def _code_columns(names: Row, given: str | None) -> list[str]:
    if given is not None:
        return list(filter(None, [match_column(names, given)]))
    return [name for name in names if _CODE_HEADING.fullmatch(normalise(name))]


def _digits_by_column(header: Header, rows: Sequence[Row], code: str | None) -> dict[str, int]:
    """For each column that may be that of the codes, the digits of the codes in its first rows."""
    sample = rows[header.end : header.end + SAMPLE_ROWS]
    by_alias = [header.aliases[alias][0] for alias in _code_columns(list(header.aliases), code)]
    headings = _code_columns(header.names, code) or by_alias
    return {name: jis_digits(cell_at(row, header.names.index(name)) for row in sample) for name in headings}


def _choose_column(header: Header, rows: Sequence[Row], source: str, code: str | None) -> str:
    """The heading of the finest codes."""
    digits = _digits_by_column(header, rows, code)
    heading = max(digits, key=digits.__getitem__)
    if others := [name for name in digits if digits[name] and name != heading]:
        note(Message("tables.finest_codes", source=source, column=heading, others=listing(others)))
    return heading


def _near_by_mark(first_cells: Iterable[str], wanted: Wanted | None) -> dict[str, set[int]]:
    """The 10 km cells that hold wanted ones, by the mark of each datum that the first rows have."""
    if wanted is None:
        return {}
    datums = {code.is_tokyo for code in map(parse_code, first_cells) if code}
    return {_TOKYO_MARK if is_tokyo else "": {cell // 100 for cell in wanted(is_tokyo)} for is_tokyo in datums}


def _keep_wanted(header: Header, rows: Rows, source: str, wanted: Wanted | None, *, heading: str) -> pd.DataFrame:
    column = header.names.index(heading)
    codes = {}
    near = []
    far_rows = 0
    for number, row in below(header, rows):
        code = parse_code(cell_at(row, column))
        if code and wanted and int(code.digits[:_KILOMETRE_DIGITS]) not in wanted(code.is_tokyo):
            far_rows += 1
            continue
        near.append((number, row))
        if code and _WELL_FORMED.fullmatch(code.digits):
            codes[number] = code

    body = data_rows(header, near, source, sure=codes)
    others = {number: body.pop(number) for number in list(body) if number not in codes}
    wrong = {number: cell_at(row, column) for number, row in others.items() if _has_wrong_code(row, column)}
    if uncoded := [number for number in others if number not in wrong]:
        note(Message("tables.rows_without_code", source=source, count=len(uncoded), rows=listing(uncoded)))
    frame = as_frame(header, body, source)
    frame[CODE] = np.array([int(codes[number].digits) for number in body], dtype=np.int64)
    frame[IS_TOKYO] = np.array([codes[number].is_tokyo for number in body], dtype=bool)
    frame.attrs[FAR_ROWS] = far_rows
    if wrong:
        first = min(wrong)
        cell = Message("readers.cell", place=row_in(source, first), value=wrong[first], column=heading)
        fault = Message("tables.not_a_mesh_code", cell=cell)
        if not body:
            raise InputError(fault)
        frame.attrs[WRONG_CODES] = WrongCodes(count=len(wrong), rows=listing(wrong), fault=fault)
    return frame


def _has_wrong_code(row: Row, column: int) -> bool:
    """Whether a row that has no mesh code was meant to have one, as a remark and a blank were not."""
    value = cell_at(row, column)
    is_remark = value.startswith("#") or (set(row) <= {value, ""} and not value[:1].isdigit())
    return not is_blank(value) and value != "0" and not is_remark
