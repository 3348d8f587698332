"""Read MapInfo's native tables (.tab) and its interchange files (.mif).

A .tab is a script, which may open other tables, a database or a web service. So GDAL gets a header that is written
here, beside copies of the file's own parts.
"""

import csv
import io
import re
import shutil
from pathlib import Path

import pandas as pd

from lifegis.errors import InputError, note
from lifegis.messages import Message
from lifegis.readers.columns import unique_names
from lifegis.readers.exact import as_numbers, restore_digits
from lifegis.readers.files import read_bytes, require_readable, sidecars
from lifegis.readers.shapefile import UNDECODED, decode_text
from lifegis.readers.text import choose_encoding, decode, marked_encoding, split_cells
from lifegis.readers.vector import read_with_gdal

_FLAGS = re.IGNORECASE | re.MULTILINE | re.ASCII
_CHARSET = re.compile(r'charset\s+"?([\w-]+)', _FLAGS)
_CODE_PAGES = {
    "windowsjapanese": "cp932",
    "windowslatin1": "cp1252",
    "windowslatin2": "cp1250",
    "windowscyrillic": "cp1251",
    "windowsgreek": "cp1253",
    "windowsturkish": "cp1254",
    "windowssimpchinese": "cp936",
    "windowskorean": "cp949",
    "windowstradchinese": "cp950",
    "packedeucjapanese": "euc-jp",
}
_FIELD = re.compile(
    r"^[ \t]*(\S+)[ \t]+"
    r"((?:char|decimal)[ \t]*\([\d, ]+\)|(?:integer|smallint|largeint|float|datetime|date|time|logical)\b)",
    _FLAGS,
)
_NUMBER_TYPES = ("decimal", "integer", "smallint", "largeint", "float")
_TABLE_TYPE = re.compile(r'^\s*type\s+"?(\w+)', _FLAGS)
# The part that holds the rows, for each type of table that has its own.
_ROWS_PART = {"native": ".dat", "linked": ".dat", "dbf": ".dbf"}
_OTHER_FILE = re.compile(r'^\s*file\s+"([^"]*)"', _FLAGS)
_OPENS_OTHERS = re.compile(r'^\s*(open\s+table|create\s+view)\b|\\IsSeamless"\s*=\s*"true', _FLAGS)
# Only numbers and keywords draw anything.
_NOT_GEOMETRY = re.compile(r'[^\w\s.,()"+-]', re.ASCII)


def read_tab(path: Path, source: str, *, scratch: Path, encoding: str | None) -> pd.DataFrame:
    """The rows of a table whose parts lie beside it."""
    header = read_bytes(path).removeprefix(b"\xef\xbb\xbf").decode(UNDECODED).replace("\r", "\n")
    if not header.lstrip().lower().startswith("!table"):
        raise InputError(Message("formats.not_as_named", source=source, suffix=".tab"))
    rows_part = _rows_part(header, source)
    parts = sidecars(path)
    for suffix in (rows_part, ".map", ".id"):
        if suffix not in parts:
            raise InputError(Message("formats.part_missing", source=source, suffix=suffix))
        require_readable(parts[suffix])
        shutil.copyfile(parts[suffix], scratch / f"copy{suffix}")

    fields = _fields(header, "fields", source)
    copy = scratch / "copy.tab"
    table_type = "DBF" if rows_part == ".dbf" else "NATIVE"
    lines = ["!table", "!version 1520", "!charset Neutral", "", "Definition Table"]
    lines += [f'  Type {table_type} Charset "Neutral"', f"  Fields {len(fields)}"]
    lines += [f"    f{number} {kind} ;" for number, (_, kind) in enumerate(fields)]
    copy.write_text("\n".join(lines) + "\n", encoding="ascii")
    frame = read_with_gdal(str(copy), source, encoding=UNDECODED)
    decimals = [number for number, (_, kind) in enumerate(fields) if kind.lower().startswith("decimal")]
    restore_digits(frame, parts[rows_part], decimals)
    frame.columns = pd.Index([*(name for name, _ in fields), "geometry"])
    return decode_text(frame, source, given=encoding, declared=_code_page(header))


def read_mif(path: Path, source: str, *, scratch: Path, encoding: str | None) -> pd.DataFrame:
    """The objects of a .mif, with the rows of its .mid."""
    parts = sidecars(path)
    text, table = _decode_both(read_bytes(path), parts.get(".mid"), source, encoding)
    header, *body = re.split(r"^[ \t]*data[ \t]*$", re.sub(r"\r\n?", "\n", text), maxsplit=1, flags=_FLAGS)
    if not body:
        raise InputError(Message("formats.not_as_named", source=source, suffix=".mif"))
    fields = _fields(header, "columns", source)
    clauses = re.findall(r"^[ \t]*(?:coordsys|transform)\b.*(?:\n\s*(?:bounds|affine)\b.*)*", header, _FLAGS)
    copy = scratch / "shapes.mif"
    content = "\n".join(["Version 300", 'Charset "Neutral"', *clauses, "Columns 0", "Data", body[0]])
    copy.write_text(_NOT_GEOMETRY.sub(" ", content), encoding="ascii")
    shapes = read_with_gdal(str(copy), source)[["geometry"]]
    if not fields:
        return shapes
    if table is None:
        note(Message("formats.no_mid", source=source))
        return shapes
    delimiter = re.search(r'^\s*delimiter\s+"(.)"', header, _FLAGS)
    frame = _read_mid(table, fields, delimiter[1] if delimiter else "\t", source)
    if len(frame) != len(shapes):
        raise InputError(Message("formats.mid_disagrees", source=source, shapes=len(shapes), rows=len(frame)))
    frame["geometry"] = shapes["geometry"]
    frame.attrs = shapes.attrs
    return frame


def _rows_part(header: str, source: str) -> str:
    """The suffix of the file that holds a table's rows. Any table that has none of its own is refused."""
    found = _TABLE_TYPE.search(header)
    part = _ROWS_PART.get(found[1].lower()) if found else None
    other = _OTHER_FILE.search(header)
    is_elsewhere = other is not None and ("/" in other[1] or ":" in other[1] or other[1].startswith(("\\", "..")))
    if part is None or is_elsewhere or _OPENS_OTHERS.search(header):
        raise InputError(Message("formats.not_a_native_table", source=source))
    return part


def _fields(header: str, keyword: str, source: str) -> list[tuple[str, str]]:
    """The name and the type of each column, as they follow the line that counts them."""
    count = re.search(rf"^[ \t]*{keyword}[ \t]+(\d{{1,9}})", header, _FLAGS)
    fields = _FIELD.findall(header[count.end() :])[: int(count[1])] if count else []
    if count is None or len(fields) != int(count[1]):
        raise InputError(Message("formats.columns_unreadable", source=source))
    return fields


def _code_page(header: str) -> str | None:
    found = _CHARSET.search(header)
    name = found[1].lower() if found else "neutral"
    return None if name == "neutral" else _CODE_PAGES.get(name, name.removeprefix("codepage"))


def _decode_both(mif: bytes, mid: Path | None, source: str, encoding: str | None) -> tuple[str, str | None]:
    """The text of a .mif and of its .mid, if it has one. They share an encoding."""
    rows = b"" if mid is None else read_bytes(mid)
    unmarked = [cell for data in (mif, rows) if not marked_encoding(data) for cell in split_cells(data)]
    encoding = choose_encoding(unmarked, source, encoding, _code_page(mif.decode(UNDECODED)))
    return decode(mif, source, encoding), None if mid is None else decode(rows, source, encoding)


def _read_mid(text: str, fields: list[tuple[str, str]], delimiter: str, source: str) -> pd.DataFrame:
    try:
        rows = list(csv.reader(io.StringIO(text.rstrip("\x1a"), newline=None), delimiter=delimiter))
    except (csv.Error, ValueError) as error:
        raise InputError(Message("formats.unreadable", source=source, cause=str(error))) from error
    # An empty line is a row only where one column may be blank.
    rows = [row or [""] for row in rows if row or len(fields) == 1]
    for number, row in enumerate(rows, start=1):
        if len(row) != len(fields):
            raise InputError(Message("formats.mid_row", source=source, row=number, cells=len(row), columns=len(fields)))
    columns = {}
    for position, name in enumerate(unique_names([name for name, _ in fields], ["geometry"])):
        cells = [row[position].strip() or None for row in rows]
        columns[name] = as_numbers(cells) if fields[position][1].lower().startswith(_NUMBER_TYPES) else cells
    return pd.DataFrame(columns, index=range(1, len(rows) + 1))
