"""Read GML 2 and 3, with the JPGIS profile of Japan's national data.

GDAL never opens the user's file, since it would follow links, fetch schemas and write a .gfs beside it. It gets a copy
of the geometries alone, which it turns into lines and polygons, arcs included.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from lifegis.arrays import Array
from lifegis.errors import InputError, note
from lifegis.messages import Message, listing
from lifegis.readers.crs import swap_axes
from lifegis.readers.files import read_bytes, sidecars
from lifegis.readers.markup import NUMBER_TYPE, attribute, local, parse, tabulate, text_of
from lifegis.readers.vector import check_feature_count, choose_layer, read_with_gdal

_GML = "opengis.net/gml"
_GEOMETRY = re.compile(r"(Multi|Composite|Orientable)?(Point|LineString|Curve|Polygon|Surface|Geometry)")
_MEMBER = re.compile(r"members?|\w+Members?")
# The attributes of a geometry that its shape depends on.
_SHAPE_ATTRIBUTES = ("cs", "ts", "decimal", "orientation", "uom", "numArc")
# References may repeat a part: a boundary serves two areas. More copies of each element than this is a loop.
_MOST_COPIES = 20
# These forms of a system's name put the axes in the authority's order. "EPSG:6668" and epsg.xml#6668 put east first.
_IN_AUTHORITYS_ORDER = re.compile(r"urn:.*:EPSG:(?:[\d.]*:)?(\d+)|.*/def/crs/EPSG/[\d.]+/(\d+)", re.IGNORECASE)
_EAST_FIRST = re.compile(r"(?:EPSG:+|.*epsg\.xml#)(\d+)", re.IGNORECASE)
# JPGIS names a datum, then latitude and longitude or a plane zone. Each datum has EPSG's code for degrees and zone I.
_JPGIS = re.compile(r"(?:fguuid:)?(jgd20\d\d|td)[^/]*?(?:\.bl|/\s*\(B,\s*L\)|/\s*(\d+)\s*\(X,\s*Y\)).*", re.IGNORECASE)
_JPGIS_CODES = {"jgd2024": (6668, 6669), "jgd2011": (6668, 6669), "jgd2000": (4612, 2443), "td": (4301, 30161)}
_PLANE_ZONES = range(1, 20)


class _BrokenLink(Exception):
    """A part of a geometry is not in the file."""


def read_gml(
    path: Path, source: str, *, scratch: Path, encoding: str | None, layer: str | None, kind: str | None
) -> pd.DataFrame:
    """The features of one type: the `layer`, or else the only one of this `kind`. A .xsd tells which are numbers."""
    document = _Document(parse(read_bytes(path), source, encoding, namespaces=True), source)
    by_type: dict[str, list[Element]] = {}
    for feature in document.features(document.root):
        by_type.setdefault(local(feature.tag), []).append(feature)
    drawn_as = {name: document.drawn_as(features) for name, features in by_type.items()}
    features = by_type[choose_layer(drawn_as, source, layer, kind)]
    check_feature_count(len(features), source)

    geometries = [document.geometry_of(feature) for feature in features]
    crs, is_north_first = _system(document, features, geometries)
    shapes = _convert(document, geometries, scratch, dimension=len(crs.axis_info) if crs else None)
    if document.links:
        note(Message("formats.links_not_followed", source=source, count=document.links))
    rows = [_values(document, feature) for feature in features]
    frame = tabulate(rows, _numeric_fields(path, source), swap_axes(shapes) if is_north_first else shapes)
    frame.attrs["crs"] = crs
    return frame


class _Document:
    """A parsed file, whose references are followed only within it."""

    def __init__(self, root: Element, source: str) -> None:
        in_gml = [element for element in root.iter() if _is_gml(element)]
        if not in_gml:
            raise InputError(Message("formats.not_as_named", source=source, suffix=".gml"))
        self.root = root
        self.source = source
        self.links = 0  # to features and geometries that are elsewhere
        self._by_id = {f"#{name}": element for element in in_gml if (name := attribute(element, "id"))}
        self._copies_left = _MOST_COPIES * len(in_gml)

    def features(self, collection: Element) -> Iterator[Element]:
        """The features that are a collection's members, or as in JPGIS its children."""
        for child in collection:
            if _MEMBER.fullmatch(local(child.tag)):
                if not len(child) and attribute(child, "href"):
                    self.links += 1
                for member in child:
                    if local(member.tag).endswith("FeatureCollection"):
                        yield from self.features(member)
                    else:
                        yield member
            elif len(child) and not _is_gml(child) and local(child.tag) != "boundedBy":
                yield child

    def drawn_as(self, features: list[Element]) -> str:
        """The types of some features' geometries, in one string."""
        return " ".join({local(found.tag) for feature in features for found in self._geometries(feature)})

    def geometry_of(self, feature: Element) -> Element | None:
        """A feature's first geometry."""
        found = list(self._geometries(feature))
        if len(found) > 1:
            note(Message("formats.first_geometry", source=self.source, layer=local(feature.tag)))
        if not found and any(attribute(child, "href") for child in feature):
            self.links += 1
        return found[0] if found else None

    def is_geometry(self, element: Element) -> bool:
        """Whether an element is a geometry, or refers to one."""
        element = self._by_id.get(attribute(element, "href") or "", element)
        return _is_gml(element) and bool(_GEOMETRY.fullmatch(local(element.tag)))

    def copy(self, element: Element, dimension: str | None) -> str:
        """A geometry's markup, with the parts that it refers to put in, and nothing else but its shape."""
        self._copies_left -= 1
        if self._copies_left < 0:
            raise RecursionError
        parts = [child for child in element if _is_gml(child)]
        if not parts and (link := attribute(element, "href")):
            if link not in self._by_id:
                raise _BrokenLink
            parts = [self._by_id[link]]
        name = local(element.tag)
        dimension = element.get("srsDimension", dimension)
        kept = {key: value for key, value in element.items() if key in _SHAPE_ATTRIBUTES}
        if name == "posList" and dimension:
            kept["srsDimension"] = dimension
        attributes = "".join(f" {key}={quoteattr(value)}" for key, value in kept.items())
        content = "".join(self.copy(part, dimension) for part in parts) or escape(text_of(element))
        return f"<gml:{name}{attributes}>{content}</gml:{name}>"

    def _geometries(self, parent: Element) -> Iterator[Element]:
        for child in parent:
            if self.is_geometry(child):
                yield self._by_id.get(attribute(child, "href") or "", child)
            elif local(child.tag) != "boundedBy":
                yield from self._geometries(child)


def _is_gml(element: Element) -> bool:
    return _GML in element.tag


def _envelope(parent: Element, name: str) -> str | None:
    """An attribute of the bounds of a feature or a collection, which the geometries in it inherit."""
    boxes = (box for child in parent if local(child.tag) == "boundedBy" for box in child)
    return next(filter(None, (box.get(name) for box in boxes)), None)


def _system(document: _Document, features: list[Element], geometries: list[Element | None]) -> tuple[CRS | None, bool]:
    """The one CRS of some features, if they name one that is known, and whether north comes first in it."""
    inherited = _envelope(document.root, "srsName")
    names = set()
    for feature, geometry in zip(features, geometries, strict=True):
        if geometry is not None:
            own = next(filter(None, (part.get("srsName") for part in geometry.iter())), None)
            names.add(own or _envelope(feature, "srsName") or inherited)
    named = sorted(filter(None, names))
    systems = [_parse_system(name.strip()) for name in named]
    if any(system != systems[0] for system in systems):
        raise InputError(Message("formats.several_systems", source=document.source, names=listing(named)))
    return systems[0] if systems else (None, False)


def _parse_system(name: str) -> tuple[CRS | None, bool]:
    try:
        if found := _IN_AUTHORITYS_ORDER.fullmatch(name):
            crs = CRS.from_epsg(found[1] or found[2])
            return crs, [axis.direction for axis in crs.axis_info[:2]] == ["north", "east"]
        if found := _EAST_FIRST.fullmatch(name):
            return CRS.from_epsg(found[1]), False
    except CRSError:
        return None, False
    if name.upper().endswith("CRS84"):
        return CRS.from_epsg(4326), False
    if (found := _JPGIS.fullmatch(name)) and found[1].lower() in _JPGIS_CODES:
        degrees, first_zone = _JPGIS_CODES[found[1].lower()]
        if found[2] is None:
            return CRS.from_epsg(degrees), True
        if int(found[2]) in _PLANE_ZONES:
            return CRS.from_epsg(first_zone + int(found[2]) - 1), True
    return None, False


def _convert(document: _Document, geometries: list[Element | None], scratch: Path, dimension: int | None) -> Array:
    """Each geometry with its coordinates in the order written, or None."""
    inherited = _envelope(document.root, "srsDimension") or (str(dimension) if dimension else None)
    copy = scratch / "shapes.gml"
    is_written = np.zeros(len(geometries), dtype=bool)
    with copy.open("w", encoding="utf-8") as file:
        # GDAL knows the format by these words. They are no address.
        file.write(f'<?xml version="1.0"?>\n<FeatureCollection xmlns:gml="urn:{_GML}">\n')
        for position, geometry in enumerate(geometries):
            if geometry is None:
                continue
            try:
                shape = document.copy(geometry, inherited)
            except _BrokenLink:
                document.links += 1
                continue
            file.write(f"<gml:featureMember><row><n>{position}</n><shape>{shape}</shape></row></gml:featureMember>\n")
            is_written[position] = True
        file.write("</FeatureCollection>\n")
    shapes = np.full(len(geometries), None)
    if is_written.any():
        converted = read_with_gdal(str(copy), document.source)
        shapes[converted["n"].to_numpy(dtype=int)] = converted["geometry"].to_numpy()
    if lost := int((is_written & shapely.is_missing(shapes)).sum()):
        note(Message("formats.geometry_unreadable", source=document.source, count=lost))
    return shapes


def _values(document: _Document, feature: Element) -> dict[str, str]:
    """A feature's id and properties. One with several values has a column for each name, with repeats joined."""
    cells: dict[str, list[str]] = {}
    if name := attribute(feature, "id") or feature.get("fid"):
        cells["gml_id"] = [name]
    for child in feature:
        heading = local(child.tag)
        leaves = [] if heading == "boundedBy" else list(_leaves(document, child))
        is_compound = len({leaf.tag for leaf in leaves}) > 1
        for leaf in leaves:
            column = f"{heading}_{local(leaf.tag)}" if is_compound else heading
            cells.setdefault(column, []).append(text_of(leaf) or attribute(leaf, "href") or "")
    return {column: ", ".join(filter(None, values)) for column, values in cells.items()}


def _leaves(document: _Document, element: Element) -> Iterator[Element]:
    if document.is_geometry(element):
        return
    if not len(element):
        yield element
    for child in element:
        yield from _leaves(document, child)


def _numeric_fields(path: Path, source: str) -> set[str]:
    """The properties that the .xsd beside a file declares as numbers, wherever it declares them."""
    schema = sidecars(path).get(".xsd")
    if schema is None:
        return set()
    try:
        root = parse(read_bytes(schema), source, None, namespaces=False)
    except InputError:
        note(Message("formats.schema_unused", source=source))
        return set()
    is_numeric: dict[str, bool] = {}
    for element in root.iter():
        if local(element.tag) == "element" and (name := element.get("name")):
            bases = [part.get("base") for simple in element for part in simple if local(part.tag) == "restriction"]
            declared = element.get("type") or next(filter(None, bases), "")
            is_numeric[name] = is_numeric.get(name, True) and bool(NUMBER_TYPE.fullmatch(local(declared)))
    return {name for name, numeric in is_numeric.items() if numeric}
