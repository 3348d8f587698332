"""Geometry that a table holds as text: WKT, or hexadecimal WKB, each with or without PostGIS's SRID."""

import csv
import re
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio.raw
import shapely

from lifegis.arrays import Array

# PostgreSQL writes \x before bytes, and other databases 0x.
_HEXADECIMAL = re.compile(r"(?:\\x|0x)?(0[01][0-9a-f]{16,})", re.IGNORECASE)
_SRID_PREFIX = re.compile(r"SRID=(\d+);\s*", re.IGNORECASE)
_CURVED = re.compile(r"CURVE|CIRCULAR|SURFACE", re.IGNORECASE)
# WKB begins with its byte order and its type. Extended WKB flags in the type that an SRID follows.
_SRID_FLAG = 0x20000000
_TYPE_BITS = 0x0FFFFFFF
# The types with Z or M add thousands. From the collection on, a type may hold curves.
_TYPES_IN_A_DIMENSION = 1000
_COLLECTION = 7


def parse_shapes(cells: pd.Series) -> tuple[Array, set[int]]:
    """Each cell's geometry, or None if it has none that can be read; and the EPSG codes that the cells state.

    Curves become lines just as they do from a GeoPackage.
    """
    shapes = np.full(len(cells), None)
    codes = set()
    binary: dict[int, str] = {}
    written: dict[int, str] = {}
    curved: dict[int, str] = {}
    for position, text in enumerate(cells.tolist()):
        if not isinstance(text, str):
            continue
        if hexadecimal := _HEXADECIMAL.fullmatch(text):
            kind, code = _read_head(hexadecimal[1])
            codes.add(code)
            (binary if kind < _COLLECTION else curved)[position] = hexadecimal[1]
            continue
        if prefix := _SRID_PREFIX.match(text):
            codes.add(int(prefix[1]))
            text = text[prefix.end() :]
        (curved if _CURVED.search(text) else written)[position] = text

    with np.errstate(invalid="ignore"):
        shapes[list(binary)] = shapely.from_wkb(np.array(list(binary.values()), dtype=object), on_invalid="ignore")
        shapes[list(written)] = shapely.from_wkt(np.array(list(written.values()), dtype=object), on_invalid="ignore")
    if curved:
        shapes[list(curved)] = _straighten(list(curved.values()))
    return shapes, codes - {0}


def _read_head(digits: str) -> tuple[int, int]:
    """The plain type of hexadecimal WKB, and its SRID or 0."""
    head = bytes.fromhex(digits[:18])
    flagged = int.from_bytes(head[1:5], "little" if head[0] else "big")
    code = int.from_bytes(head[5:9], "little" if head[0] else "big") if flagged & _SRID_FLAG else 0
    return (flagged & _TYPE_BITS) % _TYPES_IN_A_DIMENSION, code


def _straighten(texts: Sequence[str]) -> list[shapely.Geometry | None]:
    """Have GDAL read geometry that may be curved, which it turns into straight runs."""
    with tempfile.TemporaryDirectory(prefix="lifegis-") as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder) / "curves.csv"
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([("row", "shape"), *enumerate(" ".join(text.split()) for text in texts)])
        _, _, wkb, _ = pyogrio.raw.read(path, GEOM_POSSIBLE_NAMES="shape", MAX_LINE_SIZE="-1")
    return [_if_straight(data) for data in wkb]


def _if_straight(wkb: bytes | None) -> shapely.Geometry | None:
    """GDAL leaves the curves inside a collection. Some releases of shapely refuse those, and others pass them on."""
    try:
        shape: shapely.Geometry | None = shapely.from_wkb(wkb, on_invalid="ignore")
    except NotImplementedError:
        return None
    return None if shape is None or _CURVED.search(shapely.to_wkt(shape)) else shape
