"""A quantity that varies over the map, read along the network from a raster, polygons or a mesh table."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from pathlib import Path
from typing import Annotated, Any, cast

import geopandas as gpd
import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field
from pyproj import CRS

from lifegis.arrays import Floats
from lifegis.errors import InputError, collect_notes, note
from lifegis.ground.coverage import Reading, fill_from_nearest, fill_with, leave_unknown
from lifegis.ground.mesh import FINEST_JIS_SIZE, Mesh
from lifegis.ground.mesh_values import CellsOfPipes
from lifegis.ground.polygons import NOTED_M, Overlay
from lifegis.ground.quantities import Quantity
from lifegis.ground.steps import Steps, aligned, cut_grid, lengths
from lifegis.messages import Message, listing
from lifegis.network.lines import Lines
from lifegis.network.model import Course
from lifegis.network.plane import Plane, reproject
from lifegis.network.stacking import join_sources
from lifegis.options import UNCHECKED, Count, length, option, option_group
from lifegis.readers.coded import Readings, readings
from lifegis.readers.columns import as_text, column, describe_columns, map_values, match_column, read_numbers, source_of
from lifegis.readers.files import PathLike, existing
from lifegis.readers.layer import LAYER_SUFFIXES, TABLE_SUFFIXES, LayerKeys, LayerLike, load, unpacked
from lifegis.readers.mesh_table import CODE, IS_TOKYO, WRONG_CODES, mesh_header, read_mesh_table
from lifegis.readers.options import CrsOption, EncodingOption, LayerNameOption, SwapOption, WhereOption
from lifegis.readers.points import has_drawing
from lifegis.readers.raster import RASTER_SUFFIXES, open_raster
from lifegis.readers.table import has_header
from lifegis.readers.text import normalise
from lifegis.readers.where import apply_where

# A point is read as a stub of pipe that runs north-east from it, near the stub's start. All are in metres.
_STUB_LENGTH = 0.01
_STUB_SIDE = 0.007
_STUB_READ_AT = 0.002
# A file of single precision holds its no-data value only to this relative error.
_SINGLE_PRECISION = 1e-6

_AnyNumber = Annotated[float, Field(allow_inf_nan=True)]


def _path_or_frame(path: object) -> object:
    """Several are kept as a tuple, in which no file is named twice."""
    parts: list[Any] = list(path) if isinstance(path, list | tuple) else [path]
    if not parts or not all(isinstance(part, str | os.PathLike | gpd.GeoDataFrame) for part in parts):
        raise InputError(Message("ground.not_a_layer", kind=type(path).__name__))
    distinct = {id(part) if isinstance(part, gpd.GeoDataFrame) else Path(part): part for part in parts}
    return tuple(distinct.values()) if len(distinct) > 1 else parts[0]


def _not_true(nodata: object) -> object:
    if nodata is True:
        raise InputError(Message("ground.nodata_true"))
    return nodata


def _rising(limits: Sequence[float]) -> Sequence[float]:
    lower, upper = limits
    if not lower < upper:
        raise InputError(Message("ground.limits_order"))
    return limits


@option_group
@dataclass(frozen=True)
class Surface:
    """A raster, or a column of polygons or of a table keyed by mesh code."""

    path: Annotated[
        LayerLike | Sequence[LayerLike],
        UNCHECKED,
        AfterValidator(_path_or_frame),
        option("A local file or a GeoDataFrame; or a list of them, which are read as one surface."),
    ]
    column: Annotated[
        str | None,
        option(
            "The column that holds the values, of polygons or of a table keyed by mesh code: its heading or its label."
        ),
    ] = None
    _: KW_ONLY
    unit: Annotated[
        str | None,
        option("The unit of the file's values, if it is not lifegis's own. Each quantity lists its units."),
    ] = None
    fallback: Annotated[
        float | str | None,
        option(
            'A value in the file\'s unit, or `"nearest"`, for where the file has none. Without it, uncovered pipe is '
            "an error."
        ),
    ] = None
    nodata: Annotated[
        _AnyNumber | bool | str | Sequence[_AnyNumber | str] | None,
        AfterValidator(_not_true),
        option("The number or word that marks missing data, or a list of them. `false` says that no value does."),
    ] = None
    classes: Annotated[
        Mapping[Any, _AnyNumber | str | None] | None,
        option("Maps the file's codes to values or classes that lifegis knows."),
    ] = None
    limits: Annotated[
        Annotated[Sequence[_AnyNumber], length(2, 2), AfterValidator(_rising)] | None,
        option("Two class limits, the lower first: for the unit `vs30` (200 and 600 m/s) or `pl` (5 and 15)."),
    ] = None
    band: Annotated[Count | None, option("The band of a raster, from 1.")] = None
    code: Annotated[str | None, option("A table's column of mesh codes, if its name does not tell.")] = None
    layer: LayerNameOption = None
    crs: CrsOption = None
    encoding: EncodingOption = None
    where: WhereOption = None
    swap_xy: SwapOption = False

    @property
    def source(self) -> str:
        """The name by which messages call it."""
        if isinstance(self.path, tuple):
            return join_sources([part.source for part in self.parts])
        if isinstance(self.path, gpd.GeoDataFrame):
            return source_of(self.path, Message("ground.the_polygons"))
        return Path(cast(PathLike, self.path)).name

    @property
    def parts(self) -> list["Surface"]:
        """A surface for each of its files."""
        return [replace(self, path=path) for path in self.path] if isinstance(self.path, tuple) else [self]


SurfaceLike = float | PathLike | Surface


def layer_keys(surface: Surface) -> LayerKeys:
    """The options of a surface that say how to read it as a layer."""
    return LayerKeys(
        layer=surface.layer, crs=surface.crs, encoding=surface.encoding, where=surface.where, swap_xy=surface.swap_xy
    )


def layer_of(part: Surface) -> LayerLike:
    """The one file or frame of one of a surface's `parts`."""
    return cast(LayerLike, part.path)


def nodata_marks(surface: Surface) -> list[float | str]:
    """The numbers and words that mark missing data."""
    nodata = surface.nodata
    if nodata is None or isinstance(nodata, bool):
        return []
    return [nodata] if isinstance(nodata, str) or not isinstance(nodata, Sequence) else list(nodata)


def without_nodata(values: pd.Series, surface: Surface, source: str) -> pd.Series:
    """A file's values, with a blank for each that the surface's `nodata` names."""
    marks = nodata_marks(surface)
    if not marks:
        return values
    words = {normalise(mark) for mark in marks if isinstance(mark, str)}
    is_missing = np.zeros(len(values), dtype=bool)
    if words:
        is_missing |= map_values(values, lambda value: normalise(as_text(value)) in words, bool)
    as_numbers = read_numbers(values, source).values
    for number in read_numbers(pd.Series(marks, dtype=object), source).values:
        is_missing |= np.isclose(as_numbers, number, rtol=_SINGLE_PRECISION, atol=0)
    return values.mask(is_missing)


def is_mesh_table(surface: Surface, *, path: Path, source: str, sheet: str | None) -> bool:
    """Whether an unpacked file of a surface is a table that is keyed by mesh code."""
    if path.suffix.lower() not in TABLE_SUFFIXES:
        return False
    return mesh_header(path, source, code=surface.code, sheet=sheet, encoding=surface.encoding) is not None


def refuse_swap(surface: Surface) -> None:
    """Refuse `swap_xy` for a surface that has no coordinates to exchange."""
    if surface.swap_xy:
        raise InputError(Message("datums.swap_needs_layer", source=surface.source))


def is_path(value: object) -> bool:
    """Whether a value names a file, rather than a number or a class."""
    if isinstance(value, str):
        suffix = Path(value).suffix.removeprefix(".")
        return suffix[:1].isalpha() or "/" in value or "\\" in value
    return isinstance(value, os.PathLike)


def as_surface(given: SurfaceLike) -> Surface | None:
    """The surface that a value is or names. A constant is none."""
    if isinstance(given, Surface):
        return given
    if isinstance(given, str | os.PathLike) and is_path(given):
        return Surface(given)
    return None


def read_surface(network: Course, given: SurfaceLike, quantity: Quantity) -> Reading:
    """Follow a constant or a surface along every link."""
    surface = as_surface(given)
    if surface is None:
        value = constant(given, quantity, f"`{quantity.name}`")
        lines = network.lines
        return Reading(steps=Steps(start=lines.span[:, 0], value=np.full(len(lines), value)))
    network.require_drawn(surface.source)
    parts = [_read_steps(network, part, quantity) for part in surface.parts]
    return cover(network, surface, quantity, _join_parts(network.lines, parts, quantity, surface.source))


def sample_surface(xy: Floats, crs: CRS, given: SurfaceLike, quantity: Quantity) -> Floats:
    """A constant or a surface at points in `crs`, and NaN where it has no value."""
    plane = Plane.around(xy, crs, Message("ground.the_points"))
    start = reproject(xy, crs, plane.crs)
    vertices = np.stack([start, start + _STUB_SIDE], axis=1).reshape(-1, 2)
    stub_of_vertex = np.arange(len(vertices)) // 2
    stubs = Lines.from_steps(vertices, stub_of_vertex, np.full(len(vertices) - 1, _STUB_LENGTH), np.arange(len(xy)))
    try:
        with collect_notes() as notes:
            reading = read_surface(Course(plane=plane, lines=stubs, node_xy=start), given, quantity)
    except InputError as error:
        if error.message.key == "ground.zero_shaking":
            raise InputError(Message("ground.zero_at_points", source=error.message.values["source"])) from None
        raise
    for message in notes:
        if message.key == "ground.files_disagree":
            note(Message("ground.files_disagree_at_points", source=message.values["source"], name=quantity.name))
        elif message.key.startswith(("datums.", "tables.", "ground.class_")):  # the others speak of pipes
            note(message)
    return np.asarray(reading.steps.at(stubs.span[:, 0] + _STUB_READ_AT), dtype=float)


def constant(value: object, quantity: Quantity, source: str, surface: Surface | None = None) -> float:
    """One number or class in the quantity's own unit. It is taken to be in the unit of a `surface`, if one is given."""
    values = pd.Series([value], name=quantity.name)
    if surface is None:
        found = quantity.read(values, source)
    else:
        found = quantity.read(values, source, surface.unit, surface.limits)
    if np.isnan(found[0]):
        raise quantity.refusal(source, repr(value), surface.unit if surface else None)
    return float(found[0])


def cover(network: Course, surface: Surface, quantity: Quantity, steps: Steps) -> Reading:
    """Count the pipe that the surface misses, and fill it in if there is a fallback."""
    _refuse_no_shaking(network.lines, surface, quantity, steps)
    if quantity.may_be_codes and not surface.classes and quantity.may_be_codes(steps.value):
        note(Message("ground.class_codes", source=surface.source))
    fallback = surface.fallback
    if fallback is None:
        return leave_unknown(network.lines, steps, source=surface.source, name=quantity.name)
    if fallback == "nearest":
        return fill_from_nearest(network.lines, steps, source=surface.source, name=quantity.name, worse=quantity.worse)
    value = constant(fallback, quantity, Message("ground.fallback_of", source=surface.source), surface)
    return fill_with(network.lines, steps, source=surface.source, name=quantity.name, value=value, given=fallback)


def _refuse_no_shaking(lines: Lines, surface: Surface, quantity: Quantity, steps: Steps) -> None:
    """Files write 0 where nothing was computed. It means no shaking only if `nodata` or `classes` says so."""
    is_meant = surface.nodata is False or 0 in (surface.classes or {}).values()
    if quantity.zero_is_doubtful and not is_meant and (steps.value == 0).any():
        km = lengths(lines, steps.start)[steps.value == 0].sum() / 1000
        raise InputError(Message("ground.zero_shaking", source=surface.source, km=km))


def _join_parts(lines: Lines, parts: Sequence[Steps], quantity: Quantity, source: str) -> Steps:
    """Several files as one surface. Where they disagree, the worse value is used."""
    if len(parts) == 1:
        return parts[0]
    start, values = aligned(lines, [part.merged(lines) for part in parts])
    highest = np.fmax.reduce(values)
    lowest = np.fmin.reduce(values)
    metres = lengths(lines, start)[highest - lowest > _SINGLE_PRECISION * np.abs(highest)].sum()
    if metres >= min(NOTED_M, lines.length.mean() / 2):  # the stubs that stand for points are shorter
        note(Message("ground.files_disagree", source=source, name=quantity.name, km=metres / 1000))
    return Steps(start=start, value=highest if quantity.worse > 0 else lowest)


def _read_steps(network: Course, surface: Surface, quantity: Quantity) -> Steps:
    """Read one file by its kind. A file of no known kind is taken as a raster, unless it has a `column`."""
    layer = layer_of(surface)
    if isinstance(layer, gpd.GeoDataFrame):
        return _from_polygons(network, surface, quantity)
    path = existing(layer)
    suffix = path.suffix.lower()
    if suffix in RASTER_SUFFIXES or (surface.column is None and suffix not in LAYER_SUFFIXES):
        return _from_raster(network, surface, quantity, path)
    with unpacked(path, surface.layer, "polygons") as (inner, source, sheet, _):
        if inner.suffix.lower() in TABLE_SUFFIXES and not _is_drawn(surface, path=inner, source=source, sheet=sheet):
            return _from_mesh_table(network, surface, quantity, path=inner, source=source, sheet=sheet)
    return _from_polygons(network, surface, quantity)


def _is_drawn(surface: Surface, *, path: Path, source: str, sheet: str | None) -> bool:
    """Whether a table has its geometry as text, and no mesh codes."""
    if surface.code or is_mesh_table(surface, path=path, source=source, sheet=sheet):
        return False
    return has_header(path, has_drawing, surface.encoding)


def _convert(values: pd.Series, surface: Surface, quantity: Quantity, source: str) -> Floats:
    """A file's values in the quantity's own unit, after the surface's `nodata` and `classes`."""
    values = without_nodata(values, surface, source)
    if surface.classes:
        classes = {normalise(code): value for code, value in surface.classes.items()}
        mapped = map_values(values, lambda value: classes.get(normalise(as_text(value)), value))
        attrs = values.attrs
        values = pd.Series(mapped, index=values.index, name=values.name, dtype=object)
        values.attrs = attrs
    quantity.refuse_words(values, source, surface.unit)
    return quantity.read(values, source, surface.unit, surface.limits)


def _from_raster(network: Course, surface: Surface, quantity: Quantity, path: Path) -> Steps:
    refuse_swap(surface)
    with open_raster(path, surface.crs, surface.band) as raster:
        network.plane.compare_datum(path.name, raster.crs)

        def to_cells(xy: Floats) -> Floats:
            return raster.to_cells(reproject(xy, network.plane.crs, raster.crs))

        cells = cut_grid(network.lines, to_cells, path.name)
        raw = raster.values(cells.value)
    return Steps(start=cells.start, value=_convert(pd.Series(raw), surface, quantity, path.name))


def _value_column(frame: pd.DataFrame, surface: Surface, quantity: Quantity) -> pd.Series:
    if surface.column is None:
        known = listing(describe_columns(frame, (CODE, IS_TOKYO)), 20)
        raise InputError(Message("ground.which_column", source=source_of(frame), name=quantity.name, columns=known))
    return column(frame, surface.column, "column")


def _codes_or_descriptions(coded: Readings, surface: Surface, quantity: Quantity) -> pd.Series:
    """A coded column's descriptions, unless the surface's options name its codes or they are no values of ours."""
    named = {normalise(as_text(value)) for value in (*(surface.classes or ()), surface.nodata)} - {""}
    if named & {normalise(as_text(code)) for code in coded.codes.unique()}:
        return coded.codes
    try:
        with collect_notes():
            _convert(coded.descriptions.drop_duplicates(), surface, quantity, surface.source)
    except InputError:
        return coded.codes
    return coded.descriptions


def _from_polygons(network: Course, surface: Surface, quantity: Quantity) -> Steps:
    frame = load(layer_of(surface), layer_keys(surface), "polygons", role=Message("ground.the_polygons"))
    values = _value_column(frame, surface, quantity)
    if coded := readings(frame, str(values.name)):
        values = _codes_or_descriptions(coded, surface, quantity)
    overlay = Overlay(network, frame)
    try:
        converted = _convert(values.iloc[overlay.rows], surface, quantity, source_of(frame))
    except InputError:
        # The fault may be in a polygon that is only near a pipe. Telling those apart is slow, so it waits until now.
        holds_pipe = np.isin(overlay.rows, overlay.members().polygon)
        converted = _convert(values.iloc[overlay.rows].where(holds_pipe), surface, quantity, source_of(frame))
    return overlay.steps(converted, quantity.worse)


def _from_mesh_table(
    network: Course, surface: Surface, quantity: Quantity, *, path: Path, source: str, sheet: str | None
) -> Steps:
    refuse_swap(surface)
    mesh = Mesh.over(network, FINEST_JIS_SIZE)
    if not mesh.is_jis:
        raise InputError(Message("ground.table_outside_japan", source=source))
    cells = CellsOfPipes(network, mesh, source)
    table = read_mesh_table(path, source, cells.standard_codes, surface.code, sheet, surface.encoding)
    steps = cells.steps(_known_values(cells.holding_pipe(table), surface, quantity, source))
    if wrong := table.attrs.get(WRONG_CODES):
        # A wrong code may have been meant for a cell that the pipes lack. If they lack none, nothing can be lost.
        if np.isnan(cells.steps(table.drop_duplicates([CODE, IS_TOKYO]).assign(value=0.0)).value).any():
            raise InputError(wrong.fault)
        note(Message("tables.wrong_codes_skipped", source=source, count=wrong.count, rows=wrong.rows))
    return steps


def _known_values(table: pd.DataFrame, surface: Surface, quantity: Quantity, source: str) -> pd.DataFrame:
    """A row for each cell whose value a table has: its `CODE`, whether that `IS_TOKYO`, and the one `value`."""
    if surface.where and len(table):
        table = apply_where(table, surface.where)
    values = _value_column(table, surface, quantity)
    if landform := match_column(table.columns, "JCODE"):
        is_water = read_numbers(table[landform], source).values == 0  # as J-SHIS marks it
        values = values.mask(is_water)
    known = table[[CODE, IS_TOKYO]].assign(value=_convert(values, surface, quantity, source))
    known = known.dropna().drop_duplicates()
    repeated = known[CODE][known.duplicated([CODE, IS_TOKYO])].unique()
    if len(repeated):
        raise InputError(Message("ground.cells_repeated", source=source, cells=listing(repeated, 3)))
    return known
