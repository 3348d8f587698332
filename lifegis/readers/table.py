"""Read CSV files and workbooks as tables, as people and spreadsheets save them."""

import re
from collections.abc import Container, Iterable, Iterator
from itertools import chain
from pathlib import Path

import pandas as pd

from lifegis.errors import InputError, collect_notes, note
from lifegis.messages import Message, listing
from lifegis.readers.columns import ALIASES, DECIMAL_MARKS, IS_JAPANESE, LABELS, FromAbove, row_in
from lifegis.readers.files import read_bytes
from lifegis.readers.header import HEADER_SEARCH_ROWS, Header, IsHeader, Row, find_header, has_number, uncommented
from lifegis.readers.national import CENSUS, recognise
from lifegis.readers.numerals import marks_shown
from lifegis.readers.rows import Rows, sheet_rows, text_rows, top_rows
from lifegis.readers.sieve import read_top
from lifegis.readers.text import decode, is_japanese, normalise
from lifegis.readers.workbook import is_workbook, read_sheets

_MOST_HEADINGS_LISTED = 20
_FOOTNOTE = re.compile(r"#|```|※|[(（]?(注\d*|出典|資料|備考)[)）:： 　]|(notes?|source):", re.IGNORECASE)
_WORDS_FOR_TOTAL = ("total", "subtotal", "grandtotal", "合計", "総計", "小計", "総合計", "計")


def read_table(
    path: Path,
    source: str,
    *,
    is_header: IsHeader,
    needs: Message,
    sheet: str | None,
    encoding: str | None,
) -> pd.DataFrame:
    """The cells below the first row that `is_header`, as text, indexed by row as a spreadsheet shows it.

    `needs` tells the user what such a row must hold.
    """
    if is_workbook(path):
        rows = sheet_rows(path, source, sheet, is_header)
    else:
        text = decode(read_bytes(path), source, encoding)
        _, delimiter = top_rows(text, source, is_header)
        rows = text_rows(text, source, delimiter)
    header = require_header(rows.cells, source, is_header, needs)
    return as_frame(header, data_rows(header, below(header, rows), source), source)


def has_header(path: Path, is_header: IsHeader, encoding: str | None = None) -> bool:
    """Whether a table, or any sheet of a workbook, has such a header. Only the top of a text file is read."""
    if is_workbook(path):
        return any(find_header(sheet.rows, is_header) for sheet in read_sheets(path, path.name).values())

    def is_wide_header(row: Row) -> bool:
        return len(row) > 1 and is_header(row)

    top, _ = peek(path, path.name, is_wide_header, encoding)
    return find_header(top, is_wide_header) is not None


def peek(path: Path, source: str, is_header: IsHeader, encoding: str | None) -> tuple[list[Row], str]:
    """The first rows of a text file, and its delimiter. Its encoding is noted only once all of it is read."""
    with collect_notes():
        return top_rows(read_top(path, source, encoding), source, is_header)


def require_header(rows: list[Row], source: str, is_header: IsHeader, needs: Message) -> Header:
    """The header among the first rows, or an error that says what it `needs`."""
    header = find_header(rows, is_header)
    if header is None:
        raise InputError(Message("tables.no_header", source=source, needs=needs, found=_describe_top(rows)))
    return header


def below(header: Header, rows: Rows) -> Iterator[tuple[int, Row]]:
    """The number and the cells of each row below the header."""
    return zip(rows.numbers[header.end :], rows.cells[header.end :], strict=True)


def data_rows(
    header: Header, rows: Iterable[tuple[int, Row]], source: str, sure: Container[int] = ()
) -> dict[int, Row]:
    """The rows of data by their numbers. The others are counted, except for empty ones at the end.

    The rows whose numbers are `sure` are data, whatever they look like.
    """
    if header.has_second_row and recognise(header.names) is not CENSUS:
        note(Message("tables.second_header_row", source=source, row=header.end))
    body = {}
    skipped = []
    empty = []
    for number, row in rows:
        if not any(row):
            empty.append(number)
        elif number not in sure and (_is_comment(row) or _is_total(row) or uncommented(row) in header.rows):
            skipped.append(number)
        else:
            body[number] = row
    if skipped:
        note(Message("tables.rows_skipped", source=source, count=len(skipped), rows=listing(skipped)))
    last = next(reversed(body), 0)
    if gaps := sum(number < last for number in empty):
        note(Message("tables.empty_rows", source=source, count=gaps))
    return body


def as_frame(header: Header, body: dict[int, Row], source: str) -> pd.DataFrame:
    """Rows of data as a frame of text, with None for an empty cell."""
    width = len(header.names)
    headings = max(map(len, header.rows))
    data = []
    merged = []
    for number, row in body.items():
        if any(row[headings:]):
            place = row_in(source, number)
            raise InputError(Message("tables.too_many_cells", place=place, cells=len(row), headings=headings))
        if FromAbove in map(type, row):
            merged.append(number)
        cells = [cell or None for cell in row[:width]]
        data.append(cells + [None] * (width - len(cells)))
    if merged:
        note(Message("tables.merged_cells", source=source, count=len(merged), rows=listing(merged)))
    frame = pd.DataFrame(data, index=list(body), columns=header.names, dtype=object)
    frame.attrs = {"source": source, DECIMAL_MARKS: marks_shown(set(chain.from_iterable(body.values())))}
    if any(map(is_japanese, header.names)):
        frame.attrs[IS_JAPANESE] = True
    if header.aliases:
        frame.attrs.update({ALIASES: header.aliases, LABELS: header.labels})
    return frame


def _is_comment(row: Row) -> bool:
    """A remark that is alone in its row; or one after `# ` that has commas, and no number."""
    if row[0].startswith("# ") and not has_number(row):
        return True
    first_filled = next(filter(None, row))
    return _FOOTNOTE.match(first_filled) is not None and set(row) <= {first_filled, ""}


def _is_total(row: Row) -> bool:
    first_filled = next(filter(None, row))
    return normalise(first_filled).replace(" ", "") in _WORDS_FOR_TOTAL


def _describe_top(rows: list[Row]) -> Message:
    """A sentence that lists the fullest of the first rows, which is likeliest to be the header."""
    filled = [list(filter(None, row)) for row in rows[:HEADER_SEARCH_ROWS]]
    fullest: Row = max(filled, key=len, default=[])
    if not fullest:
        return Message("tables.it_is_empty")
    return Message("tables.columns_seem_to_be", names=listing(fullest, _MOST_HEADINGS_LISTED))
