"""Keep every digit of a long whole number. Ledgers use them as ids, and a float holds only about 16 digits."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

# From here up, not every whole number is a float.
FIRST_INEXACT = 2**53
INT64 = range(-(2**63), 2**63)
_WHOLE = re.compile(r"([+-]?\d{1,30})(\.0*)?", re.ASCII)
# The header of a dBASE file, which a shapefile's .dbf and MapInfo's .dat share.
DBF_ROW_COUNT = slice(4, 8)
DBF_HEADER_LENGTH = slice(8, 10)
DBF_ROW_LENGTH = slice(10, 12)
_DESCRIPTOR_BYTES = 32
_FIELD_LENGTH_AT = 16
_DELETED = ord("*")


def may_be_rounded(values: Any) -> bool:
    """Whether a column of floats is of whole numbers, some so large that digits may be lost."""
    if values.dtype.kind != "f" or not (np.abs(values) >= FIRST_INEXACT).any():
        return False
    return not (values > np.floor(values)).any()


def as_numbers(cells: Sequence[str | None]) -> Any:
    """Cells as whole numbers, or else as floats. They stay text if any is no number, or would lose a digit."""
    found = [_WHOLE.fullmatch(cell) if cell else None for cell in cells]
    wholes = [int(match[1]) if match else None for match in found]
    known = [whole for whole in wholes if whole is not None]
    is_long = any(abs(whole) >= FIRST_INEXACT for whole in known)
    if len(known) == sum(map(bool, cells)) and all(whole in INT64 for whole in known):
        return pd.array(wholes, dtype="Int64")
    if is_long:
        return [cell if whole is None else str(whole) for cell, whole in zip(cells, wholes, strict=True)]
    try:
        return np.array([float(cell) if cell else np.nan for cell in cells])
    except ValueError:
        return list(cells)


def restore_digits(frame: pd.DataFrame, table: Path, positions: Sequence[int]) -> None:
    """Read again from a dBASE `table`, which holds their digits, those of these columns that may be rounded."""
    for position in positions:
        if may_be_rounded(frame.iloc[:, position]):
            cells = _dbase_cells(table, position)
            if len(cells) == len(frame):
                frame.isetitem(position, as_numbers(cells))


def _dbase_cells(table: Path, position: int) -> list[str | None]:
    """One field of each row that is not deleted. Asterisks stand for no number."""
    content = np.fromfile(table, dtype=np.uint8)
    count, header_bytes, row_bytes = (
        int.from_bytes(content[part].tobytes(), "little") for part in (DBF_ROW_COUNT, DBF_HEADER_LENGTH, DBF_ROW_LENGTH)
    )
    lengths = content[_DESCRIPTOR_BYTES + _FIELD_LENGTH_AT : header_bytes : _DESCRIPTOR_BYTES].tolist()
    start = 1 + sum(lengths[:position])
    count = min(count, (len(content) - header_bytes) // row_bytes)
    rows = content[header_bytes : header_bytes + count * row_bytes].reshape(count, row_bytes)
    fields = rows[rows[:, 0] != _DELETED, start : start + lengths[position]]
    return [field.tobytes().decode("ascii", "ignore").strip(" \0*") or None for field in fields]
