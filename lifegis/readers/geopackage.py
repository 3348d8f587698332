"""What lifegis reads of a GeoPackage through SQLite itself: its virtual tables and its coded domains."""

import os
import re
import sqlite3
from contextlib import closing
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

from lifegis.errors import InputError
from lifegis.messages import Message

# SQLite's four ways to quote a name, or none.
_NAME = r"""(?:"(?:[^"]|"")+"|'(?:[^']|'')+'|`(?:[^`]|``)+`|\[[^]]+\]|\w+)"""
_SPATIAL_INDEX = re.compile(
    rf"""CREATE\s+VIRTUAL\s+TABLE\s+{_NAME}\s*USING\s*["'`\[]?rtree["'`\]]?\s*\(\s*{_NAME}(?:\s*,\s*{_NAME})*\s*\)\s*""",
    re.IGNORECASE,
)
_DOMAIN_TABLES = {"gpkg_data_columns", "gpkg_data_column_constraints"}
_CODED_VALUES = """
    SELECT c.column_name, v.value, v.description
    FROM gpkg_data_columns c JOIN gpkg_data_column_constraints v ON c.constraint_name = v.constraint_name
    WHERE lower(c.table_name) = lower(?) AND lower(v.constraint_type) = 'enum'
"""


def refuse_virtual_tables(path: Path, source: str) -> None:
    """A virtual table can stand for another file or a URL. Spatial indexes are the only kind allowed."""
    found = _ask(path, source, "SELECT sql FROM sqlite_master WHERE type = 'table' AND rootpage = 0")
    if not all(_SPATIAL_INDEX.fullmatch(str(sql)) for (sql,) in found):
        raise InputError(Message("formats.virtual_table", source=source))


def coded_values(path: Path, source: str, layer: str) -> dict[str, dict[str, str]]:
    """By column, the description of each code."""
    tables = {name for (name,) in _ask(path, source, "SELECT name FROM sqlite_master WHERE type = 'table'")}
    domains: dict[str, dict[str, str]] = {}
    if tables >= _DOMAIN_TABLES:
        for column, code, description in _ask(path, source, _CODED_VALUES, layer):
            if code is not None and description:
                domains.setdefault(str(column), {})[str(code)] = str(description)
    return domains


def sqlite_uri(path: PurePath, *, has_log: bool) -> str:
    r"""How SQLite is to open a file without changing or locking it. Edits still in its log must be seen, as by GDAL.

    The whole path is escaped, since SQLite refuses the server of \\server\share as the host of a URI.
    """
    return f"file:{quote(os.fsencode(path), safe='')}?{'mode=ro' if has_log else 'immutable=1'}"


def _ask(path: Path, source: str, query: str, *values: str) -> list[Any]:
    uri = sqlite_uri(path, has_log=os.path.lexists(f"{path}-wal"))
    try:
        with closing(sqlite3.connect(uri, uri=True)) as database:
            return database.execute(query, values).fetchall()
    except sqlite3.Error as error:
        raise InputError(Message("formats.unreadable", source=source, cause=str(error))) from error
