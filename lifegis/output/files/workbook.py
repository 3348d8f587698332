"""Workbooks (xlsx). They hold values only, and text is always text: no cell is a formula."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from lifegis.output.elements import Chapter
from lifegis.output.files.tables import FORMULA

# Excel's number formats.
TEXT = "@"
COUNT = "#,##0"
TENTHS = "#,##0.0"
PLAIN = "General"
SHARE = "0.0%"

# What XML cannot hold, or reads as something else; and the underscore of text that looks like Excel's escape for those.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
# Widths are in digits. A longer heading, or text longer than the widest column, is wrapped.
_NARROWEST = 8
_WIDEST = 60
_WIDEST_HEADING = 16
_PADDING = 3  # with room for the filter's button
_LINE_HEIGHT_PT = 16
_TALLEST_ROW_PT = 409  # that Excel allows
# What a page of A4 holds at about two thirds of full size.
_WIDEST_PAGE = 180
_LONGEST_TAB = 31
_NOT_IN_A_TAB = re.compile(r"[\[\]:*?/\\：＊？／＼［］￥\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_LINK_COLOUR = "1F4E9C"
_HEADING_FILL = "DDE6F2"
_RULE_COLOUR = "C8C8C8"

_Role = Literal["title", "note", "heading", "text", "number", "link"]


@dataclass(frozen=True, kw_only=True)
class Column:
    """A `heading`, and `values` that are text, numbers or missing. `style` is the numbers' format, or each one's.

    If it `links`, its values are the names of tabs, and a click on one goes there.
    """

    heading: str
    values: Sequence[Any]
    style: str | Sequence[str] = PLAIN
    links: bool = False

    @property
    def styles(self) -> Sequence[str]:
        """The format of each value."""
        return [self.style] * len(self.values) if isinstance(self.style, str) else self.style


@dataclass(frozen=True, kw_only=True)
class Sheet:
    """One table, under a row of headings.

    Attributes
    ----------
    name
        On its tab.
    columns
        All of the same length.
    frozen
        How many columns stay in view, with the headings.
    filters
        Whether the headings have buttons to sort and filter.
    captions
        A title and then notes, each in a row above the headings.
    """

    name: str
    columns: Sequence[Column]
    frozen: int = 1
    filters: bool = True
    captions: Sequence[str] = ()

    @property
    def heading_row(self) -> int:
        """The row of its headings, from 1."""
        return len(self.captions) + 1


@dataclass(frozen=True, kw_only=True)
class ChapterWithWorkbook(Chapter):
    """A chapter that also has `sheets`, which are written to the file `workbook` among the results."""

    workbook: str
    sheets: Sequence[Sheet]


def write_workbooks(folder: Path, chapters: Iterable[Chapter]) -> None:
    """Write the workbook of each chapter that has one."""
    for chapter in chapters:
        if isinstance(chapter, ChapterWithWorkbook):
            write_sheets(folder / chapter.workbook, chapter.sheets)


def write_sheets(path: Path, sheets: Sequence[Sheet]) -> None:
    """Write a workbook. Each sheet has the name that `tab_names` gives it."""
    # A check has none, so openpyxl is imported only here.
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.worksheets[0])
    book.properties.creator = "lifegis"
    pen = _Pen()
    for sheet, name in zip(sheets, tab_names([sheet.name for sheet in sheets]), strict=True):
        page = book.create_sheet(name)
        _fill(page, sheet, pen)
        width = _size(page, sheet)
        _set_view(page, sheet, width)
    book.save(path)


def tab_names(names: Sequence[str]) -> list[str]:
    """The names as Excel allows them: short, without its own signs, and distinct in any case of letters."""
    taken = {"history"}  # Excel keeps this for itself
    tabs = []
    for name in names:
        # An apostrophe cannot begin or end a name, and would have to be doubled wherever the name is quoted.
        allowed = " ".join(_NOT_IN_A_TAB.sub(" ", name.replace("'", "’")).split()) or "_"
        tab = _shortened(allowed, _LONGEST_TAB)
        repeat = 1
        while tab.casefold() in taken:
            repeat += 1
            suffix = f" ({repeat})"
            tab = _shortened(allowed, _LONGEST_TAB - len(suffix)) + suffix
        taken.add(tab.casefold())
        tabs.append(tab)
    return tabs


def _shortened(name: str, most: int) -> str:
    """Excel counts in units of UTF-16, of which a rare kanji takes two."""
    units = name.encode("utf-16-le")
    if len(units) <= 2 * most:
        return name
    return units[: 2 * (most - 1)].decode("utf-16-le", errors="ignore").rstrip() + "…"


class _Pen:
    """Writes cells. openpyxl is slow to find a style, so each look is made once and then copied."""

    def __init__(self) -> None:
        self._looks: dict[tuple[_Role, str, bool], Any] = {}

    def put(self, cell: Any, value: Any, style: str = TEXT, role: _Role = "number") -> None:
        is_quoted = False
        if isinstance(value, float) and math.isinf(value):
            value = "∞" if value > 0 else "−∞"
        if isinstance(value, str):
            cell.value = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", value)
            # Left to itself, openpyxl takes "=1+1" for a formula and "#N/A" for an error.
            cell.data_type = "s"
            # Some versions of Excel show long text in the format for text as "####".
            style = TEXT if len(value) <= _WIDEST else PLAIN
            is_quoted = bool(FORMULA.match(value))  # so that it stays text when it is edited
        elif pd.isna(value):
            style = PLAIN
        else:
            cell.value = value
        look = role, style, is_quoted
        if look not in self._looks:
            _dress(cell, role)
            cell.number_format = style
            cell.quotePrefix = is_quoted
            self._looks[look] = cell._style
        cell._style = copy(self._looks[look])


def _dress(cell: Any, role: _Role) -> None:
    from openpyxl.styles import Alignment, Border, Font, PatternFill, Side

    cell.font = Font(
        name=cell.font.name,
        size=cell.font.size,
        bold=role in ("title", "heading"),
        color=_LINK_COLOUR if role == "link" else None,
        underline="single" if role == "link" else None,
    )
    cell.alignment = Alignment(vertical="top", wrap_text=True)
    if role == "heading":
        cell.fill = PatternFill("solid", fgColor=_HEADING_FILL)
        cell.alignment = Alignment(horizontal="center", vertical="center", wrap_text=True)
    if role == "text":  # clear of a number on its left
        cell.alignment = Alignment(horizontal="left", indent=1, vertical="top", wrap_text=True)
    if role in ("text", "number", "link"):
        cell.border = Border(bottom=Side(style="thin", color=_RULE_COLOUR))


def _fill(page: Any, sheet: Sheet, pen: _Pen) -> None:
    from openpyxl.worksheet.hyperlink import Hyperlink

    for row, caption in enumerate(sheet.captions, start=1):
        pen.put(page.cell(row, 1), caption, role="title" if row == 1 else "note")
    top = sheet.heading_row
    for number, column in enumerate(sheet.columns, start=1):
        pen.put(page.cell(top, number), column.heading, role="heading")
        for row, (value, style) in enumerate(zip(column.values, column.styles, strict=True), start=top + 1):
            cell = page.cell(row, number)
            if not column.links:
                pen.put(cell, value, style, "text" if isinstance(value, str) else "number")
            else:
                pen.put(cell, value, style, "link")
                cell.hyperlink = Hyperlink(ref=cell.coordinate, location=f"'{value}'!A1")


def _size(page: Any, sheet: Sheet) -> int:
    """Set the widths and the heights, since a program that opens the file may not. Returns the whole width."""
    top = sheet.heading_row
    lines = [1] * (page.max_row - top + 1)
    widths = []
    for number, column in enumerate(sheet.columns, start=1):
        shown = [_shown_width(value, style) for value, style in zip(column.values, column.styles, strict=True)]
        heading = max(_shown_width(line, TEXT) for line in column.heading.split("\n"))
        width = min(max(_NARROWEST, min(heading, _WIDEST_HEADING), *shown), _WIDEST)
        widths.append(width + _PADDING)
        page.column_dimensions[page.cell(top, number).column_letter].width = widths[-1]
        needed = [_line_count(column.heading, width), *(-(-each // width) for each in shown)]
        lines = list(map(max, lines, needed))
    # A caption runs across as many columns as the first printed page has.
    across = max(sum(total <= _WIDEST_PAGE for total in accumulate(widths)), 1)
    for row in range(1, top):
        page.merge_cells(start_row=row, start_column=1, end_row=row, end_column=across)
    lines = [_line_count(caption, sum(widths[:across]) - _PADDING) for caption in sheet.captions] + lines
    for row, count in enumerate(lines, start=1):
        if count > 1:
            page.row_dimensions[row].height = min(_LINE_HEIGHT_PT * count, _TALLEST_ROW_PT)
    return sum(widths)


def _set_view(page: Any, sheet: Sheet, width: int) -> None:
    """Set what stays in view, on the screen and on paper. A sheet too wide for one page repeats its first columns."""
    from openpyxl.utils import get_column_letter

    top = sheet.heading_row
    page.freeze_panes = f"{get_column_letter(sheet.frozen + 1)}{top + 1}"
    if sheet.filters:
        page.auto_filter.ref = f"A{top}:{get_column_letter(len(sheet.columns))}{page.max_row}"
    page.print_title_rows = f"{top}:{top}"
    page.page_setup.orientation = "landscape"
    page.page_setup.paperSize = page.PAPERSIZE_A4
    page.page_setup.fitToHeight = 0
    page.page_setup.fitToWidth = -(-width // _WIDEST_PAGE)
    if width > _WIDEST_PAGE and sheet.frozen:
        page.print_title_cols = f"A:{get_column_letter(sheet.frozen)}"
    page.sheet_properties.pageSetUpPr.fitToPage = True
    page.oddFooter.center.text = "&A  &P / &N"  # the tab's name, the page and the number of pages


def _line_count(text: str, width: int) -> int:
    return sum(max(-(-_shown_width(line, TEXT) // width), 1) for line in text.split("\n"))


def _shown_width(value: Any, style: str) -> int:
    """About how many digits wide a value is shown. A Japanese character is two."""
    if isinstance(value, str):
        if value.isascii():
            return len(value)
        return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in value)
    if pd.isna(value):
        return 0
    decimals = len(style.rpartition(";")[2].partition(".")[2])
    return len(f"{value:,.{decimals}f}")
