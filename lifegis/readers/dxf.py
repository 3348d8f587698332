"""Read a CAD drawing in DXF.

GDAL turns its arcs, splines and blocks into geometry, from a copy that has none of the user's text. The columns come
from the file itself, so that they are decoded as any other text is, and so that every entity is accounted for.
"""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from lifegis import limits
from lifegis.arrays import Array, Floats
from lifegis.errors import InputError, note
from lifegis.messages import Message, listing
from lifegis.readers import dxf_records as codes
from lifegis.readers.crs import CrsLike, settle_crs
from lifegis.readers.dxf_records import INHERITED_LAYER, Drawing, Record, parse_drawing, write_record, write_section
from lifegis.readers.files import read_bytes
from lifegis.readers.groups import Wanted
from lifegis.readers.markup import tabulate
from lifegis.readers.text import decode, normalise
from lifegis.readers.vector import check_feature_count, gdal_settings, read_with_gdal

_COLUMNS = ("Layer", "Entity", "Handle", "Linetype", "Color", "Block", "Text")
_BINARY_SIGNATURES = (b"AutoCAD Binary DXF", b"AC10")
_COURSES = frozenset({"POINT", "LINE", "LWPOLYLINE", "POLYLINE", "ARC", "ELLIPSE", "SPLINE", "INSERT"})
# No pipe is drawn as one of these.
_AREAS = frozenset({"CIRCLE", "HATCH", "SOLID", "TRACE", "3DFACE"})
_LABELS = frozenset({"TEXT", "MTEXT"})
_TEXT_FORMATTING = re.compile(r"\\[ACFHQTWfp][^;]*;|\\[LlOoKk]|[{}]")
_SYMBOL = "SYMBOL"
_MILLIMETRES = "4"  # as $INSUNITS has it
# Programs declare millimetres by default. The claim is believed of a drawing whose middle 80 % is wider than this:
# 300 m if it is true, and if it were false 300 km.
_LEAST_SPREAD_MM = 300_000
_MIDDLE_PERCENTILES = (10, 90)


def read_dxf(
    path: Path, source: str, *, scratch: Path, encoding: str | None, crs: CrsLike | None, wanted: Wanted
) -> pd.DataFrame:
    """The entities on the layers wanted. A block is its lines; or for points, the place where it is inserted."""
    data = read_bytes(path)
    if data.startswith(_BINARY_SIGNATURES):
        raise InputError(Message("formats.not_dxf", source=source))
    drawing = parse_drawing(decode(data, source, encoding), source)
    check_feature_count(len(drawing.entities), source)
    copy = _Copy(drawing, source, wanted)
    entity, layer, shapes = copy.convert(scratch / "shapes.dxf")
    if wanted.kind != "lines":
        shapes = _close_rings(shapes)
    if _is_in_millimetres(drawing, shapes, crs, source):
        note(Message("formats.in_millimetres", source=source))
        shapes = shapely.transform(shapes, lambda points: points / 1000, include_z=None)  # type: ignore[call-overload]

    rows = [_values(drawing.entities[number], name) for number, name in zip(entity, layer, strict=True)]
    frame = tabulate(rows, ["Color"], shapes)
    is_label = frame["Entity"].isin(_LABELS).to_numpy()
    layers = wanted.groups(frame, "Layer", source, is_weak=is_label)
    # Text on a layer of its own may mark sites. Beside other entities, it only labels them.
    is_annotation = is_label & frame["Layer"].isin(frame["Layer"][~is_label]).to_numpy()
    _count_left_out(drawing, set(entity[~is_annotation].tolist()), layers, source)
    frame = wanted.of_kind(frame[frame["Layer"].isin(layers) & ~is_annotation], source)
    if wanted.kind != "points" and (count := int(frame["Block"].notna().sum())):
        note(
            Message(
                "formats.blocks_exploded", source=source, count=count, names=listing(frame["Block"].dropna().unique())
            )
        )
    is_of_others = frame.isna().all() & ~frame.columns.isin([*_COLUMNS, "geometry"])
    return frame.loc[:, ~is_of_others]


class _Copy:
    """A drawing's geometry, with numbers for its handles and for the names of its layers and blocks."""

    def __init__(self, drawing: Drawing, source: str, wanted: Wanted) -> None:
        self._drawing = drawing
        self._source = source
        self._has_symbols = wanted.kind == "points"
        self._types = _COURSES if wanted.kind == "lines" else _COURSES | _AREAS
        self._skipped = _other_layers(drawing, wanted.layer)
        self._layers = {INHERITED_LAYER: 0}
        self._blocks = {name: f"B{number}" for number, name in enumerate(drawing.blocks)}

    def convert(self, path: Path) -> tuple[Array, list[str], Array]:
        """For each geometry: the position of its entity, its layer, and itself."""
        with path.open("w", encoding="ascii") as file:
            file.writelines(write_section("HEADER", ["9\n$ACADVER\n1\nAC1015\n"]))
            file.writelines(write_section("TABLES", []))
            file.writelines(write_section("BLOCKS", self._symbol() if self._has_symbols else self._write_blocks()))
            file.writelines(write_section("ENTITIES", self._write_entities()))
            file.write("0\nEOF\n")
        with gdal_settings(
            DXF_INLINE_BLOCKS="TRUE",
            DXF_MERGE_BLOCK_GEOMETRIES="FALSE",
            DXF_FEATURE_LIMIT_PER_BLOCK=str(limits.FEATURES),
        ):
            try:
                found = read_with_gdal(str(path), self._source, columns=["Layer", "EntityHandle"])
            except InputError as error:  # which speaks of a line in the copy
                raise InputError(Message("formats.entity_unconverted", source=self._source)) from error
        if found.empty:
            wanted = (entity for entity in self._drawing.entities if entity.layer not in self._skipped)
            types = listing(dict.fromkeys(entity.type for entity in wanted))
            raise InputError(Message("formats.nothing_drawn", source=self._source, types=types))
        names = list(self._layers)
        entity = found["EntityHandle"].astype(int).to_numpy() - 1
        return entity, [names[int(number)] for number in found["Layer"]], found["geometry"].to_numpy()

    def _write_entities(self) -> Iterator[str]:
        for number, entity in enumerate(self._drawing.entities, start=1):
            is_read = entity.type in self._types or entity.type in _LABELS
            if is_read and entity.get(codes.PAPER_SPACE) != "1":
                yield from self._write(entity, {codes.HANDLE: str(number)})

    def _write_blocks(self) -> Iterator[str]:
        for name, (block, *entities) in self._drawing.blocks.items():
            yield from write_record(block, {codes.NAME: self._blocks[name]}, self._source)
            for entity in entities:
                if entity.type in self._types:
                    yield from self._write(entity, {})
            yield "0\nENDBLK\n"

    def _symbol(self) -> list[str]:
        """One block, of a point, for every insertion: GDAL then places it, even where it is mirrored."""
        return [f"0\nBLOCK\n2\n{_SYMBOL}\n", f"0\nPOINT\n8\n{INHERITED_LAYER}\n10\n0\n20\n0\n", "0\nENDBLK\n"]

    def _write(self, entity: Record, texts: dict[int, str]) -> Iterator[str]:
        if entity.layer in self._skipped and entity.type != "INSERT":
            return
        if entity.type == "SPLINE" and not entity.get(codes.X):
            note(Message("formats.spline_by_points", source=self._source, layer=entity.layer))
            entity = codes.through_fit_points(entity)
        texts[codes.LAYER] = str(self._layers.setdefault(entity.layer, len(self._layers)))
        if entity.type in _LABELS:
            texts[codes.TEXT] = "text"
        if entity.type == "INSERT":
            block = _SYMBOL if self._has_symbols else self._blocks.get(entity.get(codes.NAME).upper())
            if block is None:
                return
            texts[codes.NAME] = block
        yield from write_record(entity, texts, self._source)


def _other_layers(drawing: Drawing, layer: str | None) -> set[str]:
    """The layers that need no converting, so that a fault on one of them stops nothing."""
    if layer is None:
        return set()
    in_blocks = (entity for block in drawing.blocks.values() for entity in block[1:])
    every = {entity.layer for entity in chain(drawing.entities, in_blocks)}
    others = {name for name in every if normalise(name) != normalise(layer)}
    return set() if others == every else others - {INHERITED_LAYER}


def _values(entity: Record, layer: str) -> dict[str, str]:
    """An entity's columns, with one more for each attribute of a block."""
    text = ""
    if entity.type in _LABELS:
        more = "".join(value for code, value in entity.pairs if code == codes.MORE_TEXT)
        text = codes.unescape(more) + entity.get(codes.TEXT)
    if entity.type == "MTEXT":
        text = _TEXT_FORMATTING.sub("", text.replace("\\P", " "))
    block = entity.get(codes.NAME) if entity.type == "INSERT" else ""
    own = (
        layer,
        entity.type,
        entity.get(codes.HANDLE),
        entity.get(codes.LINETYPE),
        entity.get(codes.COLOUR),
        block,
        text,
    )
    values = dict(zip(_COLUMNS, own, strict=True))
    for follower in entity.followers:
        if follower.type == "ATTRIB" and (tag := follower.get(codes.NAME)):
            values[f"{tag}_1" if tag in _COLUMNS else tag] = follower.get(codes.TEXT)
    return values


def _close_rings(shapes: Array) -> Array:
    """The shapes with each closed line as the polygon that it bounds, since a drawing has no other outlines."""
    shapes = shapes.copy()
    is_line = shapely.get_type_id(shapes) == shapely.GeometryType.LINESTRING
    for row in np.flatnonzero(is_line & (shapely.get_num_coordinates(shapes) > 3)):
        points = shapely.get_coordinates(shapes[row], include_z=shapes[row].has_z)
        if np.allclose(points[0], points[-1], rtol=1e-12, atol=1e-9):
            shapes[row] = shapely.Polygon(points[:-1])
    return shapes


def _is_in_millimetres(drawing: Drawing, shapes: Array, crs: CrsLike | None, source: str) -> bool:
    """Whether a drawing says that it is in millimetres and is too wide for metres, while its `crs` is in metres.

    Its fullest layer counts beside the `shapes`, so that a layer of one reservoir has the unit of the pipes.
    """
    if crs is None or drawing.variables.get("$INSUNITS") != _MILLIMETRES:
        return False
    is_metric = settle_crs(None, crs, source).axis_info[0].unit_name == "metre"
    return is_metric and (_is_wide(shapely.get_coordinates(shapes)) or _is_wide(_fullest_layer(drawing)))


def _is_wide(points: Floats) -> bool:
    if not len(points):
        return False
    low, high = np.percentile(points, _MIDDLE_PERCENTILES, axis=0)
    return bool((high - low).max() > _LEAST_SPREAD_MM)


def _fullest_layer(drawing: Drawing) -> Floats:
    """The first point of each line or site, on the layer that has most of them."""
    by_layer: dict[str, list[tuple[str, str]]] = {}
    for entity in drawing.entities:
        if entity.type in _COURSES and entity.get(codes.PAPER_SPACE) != "1":
            first = entity.followers[0] if entity.type == "POLYLINE" and entity.followers else entity
            by_layer.setdefault(entity.layer, []).append((first.get(codes.X), first.get(codes.Y)))
    points = pd.DataFrame(max(by_layer.values(), key=len, default=[]), columns=["x", "y"])
    return np.asarray(points.apply(pd.to_numeric, errors="coerce").dropna(), dtype=float)


def _count_left_out(drawing: Drawing, read: set[int], layers: list[str], source: str) -> None:
    """Note the entities of these layers that gave no row, by type; and those of their blocks that cannot give any."""
    chosen = set(layers)
    counts = Counter(
        entity.type for number, entity in enumerate(drawing.entities) if number not in read and entity.layer in chosen
    )
    inserted = {entity.get(codes.NAME).upper() for entity in drawing.entities if entity.type == "INSERT"}
    for name in inserted & drawing.blocks.keys():
        for entity in drawing.blocks[name][1:]:
            if entity.layer in chosen and entity.type not in _COURSES | _AREAS | _LABELS | {"ATTDEF"}:
                counts[entity.type] += 1
    if counts:
        types = listing(f"{name} ({count:,})" for name, count in counts.most_common())
        note(Message("formats.entities_left_out", source=source, count=counts.total(), types=types))
