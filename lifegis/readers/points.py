"""Make geometry from the columns of a table: a pair of coordinates, WKT or WKB."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from lifegis.arrays import Array, Floats
from lifegis.errors import InputError
from lifegis.messages import Message, listing
from lifegis.readers.columns import ALIASES, DECIMAL_MARKS, is_blank, raise_first, row_in, source_of
from lifegis.readers.coordinates import Axes, find_axes, find_headings, read_coordinates, says_degrees, says_tokyo
from lifegis.readers.national import recognise
from lifegis.readers.numerals import open_mark
from lifegis.readers.options import LayerKeys
from lifegis.readers.table import read_table
from lifegis.readers.where import matches
from lifegis.readers.wkt import parse_shapes

# The key in a frame's `attrs` of what is wrong, by row, with each position that could not be read.
UNPLACED = "unplaced"
_WKT = r"e?wk[tb]|geometry(_1)?|geom|geog|wk[tb]_geom(etry)?|geom(etry)?_wk[tb]|the_geom|st_ase?(wkt|text)"
_WKT_CHARACTERS_SHOWN = 40
# Places within this many degrees of each other are of one district.
_NEARBY_DEGREES = 1.0


def read_points(
    path: Path, source: str, options: LayerKeys, *, sheet: str | None, kind: str | None, keep_unplaced: bool = False
) -> pd.DataFrame:
    """A table with a geometry column added. Rows with no coordinates have no geometry.

    Headings that say longitude and latitude put WGS 84 in `attrs["crs"]`, as a default that `crs` may replace. A row
    that `where` will leave out may hold anything. `kind` is the kind of geometry that is wanted. A position that
    cannot be read is refused, unless `keep_unplaced` and most can be: it is then none, and is listed in `UNPLACED`.
    """
    x = options.get("x")
    y = options.get("y")
    if (x is None) != (y is None):
        raise InputError(Message("tables.x_without_y", source=source))
    needs = Message("tables.needs_x_and_y", x=x, y=y) if x else Message("tables.needs_coordinates")
    is_header = partial(has_geometry, x=x, y=y)
    frame = read_table(path, source, is_header=is_header, needs=needs, sheet=sheet, encoding=options.get("encoding"))

    aliases = frame.attrs.get(ALIASES, {})
    axes = find_axes(frame.columns, x, y) or find_axes(aliases, x, y)
    drawn = find_headings(frame.columns, _WKT) if x is None else []
    if axes is not None:
        axes = Axes(*(name if name in frame else aliases[name][0] for name in axes))
        faults = _add_points(frame, axes, has_crs=options.get("crs") is not None)
    if axes is None or (drawn and _is_drawing_wanted(frame[drawn[0]], kind)):
        faults = _add_shapes(frame, drawn[0] if drawn else aliases[find_headings(aliases, _WKT)[0]][0])
    if pd.notna(faults).any():
        where = options.get("where")
        is_used = matches(frame, where, "where")[0] if where else np.ones(len(frame), dtype=bool)
        is_faulty = pd.notna(faults) & is_used
        if not keep_unplaced or 2 * is_faulty.sum() > is_used.sum():
            raise_first(faults[is_faulty])
        if is_faulty.any():
            frame.attrs[UNPLACED] = dict(zip(frame.index[is_faulty], faults[is_faulty], strict=True))
    return frame


def has_geometry(names: Iterable[str], x: str | None, y: str | None) -> bool:
    """Whether a header has coordinates or WKT."""
    if find_axes(names, x, y) is not None:
        return True
    return x is None and has_drawing(names)


def has_drawing(names: Iterable[str]) -> bool:
    """Whether a header has a column of WKT or WKB."""
    return bool(find_headings(names, _WKT))


def _add_points(frame: pd.DataFrame, axes: Axes, *, has_crs: bool) -> Array:
    """Give a frame its points, and their coordinates as numbers. Returns what is wrong with each row, or None."""
    east, north, faults = read_coordinates(frame, axes)
    is_placed = np.isfinite(east + north)
    if says_degrees(axes):
        if says_tokyo(axes.east) and not has_crs:
            raise InputError(Message("tables.tokyo_heading", source=source_of(frame), column=axes.east))
        # No angle has thousands, so the mark in 130.606 is a decimal one.
        frame.attrs[DECIMAL_MARKS] += "".join(set(filter(None, map(open_mark, frame[axes.east].dropna()))))
        frame.attrs.update(crs="EPSG:4326", crs_is_default=True, crs_from_headings=True)
        if _zero_means_unknown(frame, east[is_placed], north[is_placed]):
            is_placed &= (east != 0) | (north != 0)
    frame[axes.east] = east
    frame[axes.north] = north
    points = np.asarray(shapely.points(np.nan_to_num(east), np.nan_to_num(north)))
    points[~is_placed] = None
    frame["geometry"] = points
    return faults


def _zero_means_unknown(frame: pd.DataFrame, east: Floats, north: Floats) -> bool:
    """Whether 0°, 0° is a mark for no position: in a national file, or if every other place is far from it."""
    degrees = np.hypot(east, north)
    others = degrees[degrees > 0]
    return recognise(frame.columns) is not None or bool(len(others) and others.min() > _NEARBY_DEGREES)


def _is_drawing_wanted(cells: pd.Series, kind: str | None) -> bool:
    """Whether a column of WKT goes before the coordinates beside it, which are then those of a label."""
    if kind == "points":
        return False
    dimension = shapely.get_dimensions(parse_shapes(cells)[0]).max(initial=-1)
    return bool(dimension == 1 or (dimension == 2 and kind is not None))


def _add_shapes(frame: pd.DataFrame, heading: str) -> Array:
    """Put the geometry that a column holds as text in its place. Returns what is wrong with each row, or None."""
    source = source_of(frame)
    cells = frame.pop(heading)
    shapes, codes = parse_shapes(cells)
    if len(codes) > 1:
        raise InputError(Message("tables.several_srids", source=source, codes=listing(sorted(codes))))
    if "geometry" in frame and (codes or not _lie_together(shapes, frame["geometry"].to_numpy())):
        frame.attrs.update(crs=None, crs_is_default=False, crs_from_headings=False)
    if codes:
        frame.attrs["crs"] = f"EPSG:{codes.pop()}"
    frame["geometry"] = shapes

    faults = np.full(len(frame), None)
    for row in np.flatnonzero(cells.notna().to_numpy() & shapely.is_missing(shapes)).tolist():
        text = cells.iloc[row]
        if not is_blank(text):
            place = row_in(source, cells.index[row])
            faults[row] = Message("tables.not_wkt", place=place, value=text[:_WKT_CHARACTERS_SHOWN])
    return faults


def _lie_together(shapes: Array, points: Array) -> bool:
    """Whether shapes are in the same coordinate system as the points that label them."""
    return bool(shapely.dwithin(shapes, points, _NEARBY_DEGREES).any())
