"""The rows of a file of people, each with a geometry; and how many people each has."""

import re
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from lifegis.arrays import Array, Ints
from lifegis.errors import InputError, note
from lifegis.ground.mesh import STANDARD_JIS_SIZE, Mesh, jis_cells, jis_codes
from lifegis.ground.steps import line_at
from lifegis.ground.surface import Surface, is_mesh_table, layer_keys, layer_of, refuse_swap, without_nodata
from lifegis.messages import Message, listing
from lifegis.network.model import Network
from lifegis.network.plane import reproject
from lifegis.readers.columns import LABELS, Numbers, column, describe_columns, map_values, read_option, source_of, texts
from lifegis.readers.header import SAMPLE_ROWS
from lifegis.readers.layer import load, unpacked
from lifegis.readers.mesh_table import CODE, FAR_ROWS, IS_TOKYO, WRONG_CODES, code_column, jis_digits, read_mesh_table
from lifegis.readers.national import census_total
from lifegis.readers.text import normalise
from lifegis.readers.where import apply_where

_MOST_IN_A_ROW = 1e9
_MOST_COLUMNS_LISTED = 12
# The census writes these for a count so small that it is added to another row's: * in a mesh, and X in a district.
_POOLED = ("*", "x")
# The headings of e-Stat's tables and districts, of 国土数値情報's projections, and of populations anywhere.
_CENSUS_HEADING = re.compile(
    r"key_code|t\d{9}|jinko|pt[ntabcde]\d*_\d{4}|.*人口.*|(tot(al)?[ _]?)?pop(ulation)?[ _]?\d*"
)
# A mesh table is read to at least this many metres from the pipes, so that people who are just too far are counted.
_LEAST_REACH_M = 1000.0
# With a longer reach than this, listing the cells within it would take longer than reading them all.
_MOST_REACH_M = 20_000.0
# No side of a 1 km cell in Japan is shorter, in metres. Points this far apart along the pipes skip no cell.
_SHORTEST_SIDE_M = 900.0
_PROBE_M = 200.0


def read_people(network: Network, surface: Surface, max_distance: float) -> gpd.GeoDataFrame:
    """The rows of one file. Of a mesh table, those are the cells near the pipes, and there may be none."""
    layer = layer_of(surface)
    if not isinstance(layer, gpd.GeoDataFrame):
        with unpacked(layer, surface.layer, None) as (path, source, sheet, _):
            if is_mesh_table(surface, path=path, source=source, sheet=sheet):
                reach = max(max_distance, _LEAST_REACH_M)
                return _from_mesh_table(network, surface, reach, path=path, source=source, sheet=sheet)
    return load(layer, layer_keys(surface), role=Message("ground.the_people"))


def read_counts(frame: gpd.GeoDataFrame, surface: Surface) -> Numbers:
    """The people of each row, which is 0 for a row that has no number; and what is wrong with each, or None."""
    source = source_of(frame)
    if surface.column is None:
        _refuse_a_census(frame)
        if len(frame.columns) > 1:
            note(Message("ground.one_each", source=source, count=len(frame)))
        return Numbers(np.ones(len(frame)), np.full(len(frame), None))
    cells = without_nodata(column(frame, surface.column, "column"), surface, source)
    if not pd.api.types.is_numeric_dtype(cells):
        is_pooled = map_values(cells, lambda cell: normalise(cell) in _POOLED, bool)
        if is_pooled.any():
            note(Message("ground.people_pooled", source=source, count=int(is_pooled.sum()), column=surface.column))
        cells = cells.mask(is_pooled, "0")
    counts = cells.to_frame()
    counts.attrs = frame.attrs
    values, faults = read_option(counts, str(cells.name), "column", 0, _MOST_IN_A_ROW, is_amount=True)
    if blanks := int((np.isnan(values) & pd.isna(faults)).sum()):
        note(Message("ground.people_blank", source=source, count=blanks, column=surface.column))
    return Numbers(np.nan_to_num(values), faults)


def _refuse_a_census(frame: gpd.GeoDataFrame) -> None:
    """A row of a census is not one person."""
    headings = [str(name) for name in frame.columns if _CENSUS_HEADING.fullmatch(normalise(name))]
    if not headings and CODE not in frame and not _has_a_row_for_each_cell(frame):
        return
    source = source_of(frame)
    total = census_total(frame.attrs.get(LABELS, {}))
    if total is not None:
        raise InputError(Message("ground.name_the_total", source=source, column=total))
    columns = listing(describe_columns(frame, (CODE, IS_TOKYO)), _MOST_COLUMNS_LISTED)
    raise InputError(Message("ground.name_the_counts", source=source, columns=columns))


def _has_a_row_for_each_cell(frame: gpd.GeoDataFrame) -> bool:
    """Whether a layer is a mesh. A ledger of meters may have mesh codes too, but they repeat."""
    heading = code_column([str(name) for name in frame.columns], None)
    if heading is None or heading not in frame or not frame[heading].is_unique:
        return False
    return jis_digits(texts(frame[heading].iloc[:SAMPLE_ROWS])) > 0


def _from_mesh_table(
    network: Network, surface: Surface, reach: float, *, path: Path, source: str, sheet: str | None
) -> gpd.GeoDataFrame:
    """The table's cells that lie within `reach` metres of a pipe, as polygons."""
    refuse_swap(surface)
    mesh = Mesh.over(network, STANDARD_JIS_SIZE)
    if not mesh.is_jis:
        raise InputError(Message("ground.people_outside_japan", source=source))

    def wanted(is_tokyo: bool) -> set[int]:
        return set(_codes_around(network, mesh.on_datum(is_tokyo=is_tokyo), reach).tolist())

    table = read_mesh_table(
        path, source, wanted if reach <= _MOST_REACH_M else None, surface.code, sheet, surface.encoding
    )
    if wrong := table.attrs.get(WRONG_CODES):  # their people may live on the pipes
        raise InputError(wrong.fault)
    frame = gpd.GeoDataFrame(table, geometry=_outlines(network, mesh, table), crs=mesh.crs)
    frame.attrs = table.attrs
    is_near = np.zeros(len(frame), dtype=bool)
    if len(frame):
        (cell, _), metres = network.lines.tree.query_nearest(
            network.plane.shapes(frame, must_meet=False), return_distance=True, all_matches=False
        )
        is_near[cell] = metres <= reach
    if far := table.attrs[FAR_ROWS] + int((~is_near).sum()):
        note(Message("ground.cells_beyond", source=source, far=far, total=far + int(is_near.sum()), metres=reach))
    frame = frame[is_near]
    if surface.where and len(frame):
        frame = apply_where(frame, surface.where)
    _refuse_repeats(frame)
    return frame


def _codes_around(network: Network, mesh: Mesh, reach: float) -> Ints:
    """The codes of the 1 km cells of a `mesh` that may lie within `reach` metres of a pipe."""
    lines = network.lines
    probes = np.append(np.arange(0, lines.along[-1], _PROBE_M), lines.span[:, 0])
    xy = lines.point_at(line_at(lines, probes), probes)
    with_pipe = np.unique(np.floor(mesh.to_cells(xy)).astype(np.int64), axis=0)
    steps = int(np.ceil((reach + _PROBE_M) / _SHORTEST_SIDE_M))
    offsets = np.arange(-steps, steps + 1)[:, None]
    cells = with_pipe
    for direction in np.eye(2, dtype=np.int64):
        cells = np.unique((cells[:, None] + offsets * direction).reshape(-1, 2), axis=0)
    return jis_codes(cells * mesh.quarters, STANDARD_JIS_SIZE)


def _outlines(network: Network, world: Mesh, table: pd.DataFrame) -> Array:
    """The cells of a table, drawn on the world datum."""
    sizes, cells = jis_cells(table[CODE].to_numpy())
    shapes = np.full(len(table), None)
    for size in np.unique(sizes).tolist():
        shapes[sizes == size] = replace(world, size=size).outlines(cells[sizes == size])
    is_tokyo = table[IS_TOKYO].to_numpy()
    if is_tokyo.any():
        tokyo = world.on_datum(is_tokyo=True).crs
        area = network.plane.area
        shapes[is_tokyo] = shapely.transform(shapes[is_tokyo], lambda xy: reproject(xy, tokyo, world.crs, area))
    return shapes


def _refuse_repeats(frame: gpd.GeoDataFrame) -> None:
    """Refuse a cell that stands twice, or inside another. A cell's code begins with that of each that holds it."""
    cells = set(zip(frame[CODE].tolist(), frame[IS_TOKYO].tolist(), strict=True))
    is_nested = any((code // divisor, is_tokyo) in cells for code, is_tokyo in cells for divisor in (10, 100, 1000))
    if is_nested or len(cells) < len(frame):
        raise InputError(Message("ground.people_twice", source=source_of(frame)))
