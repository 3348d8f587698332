"""Read KML and KMZ (OGC KML 2.2).

GDAL is not used: its driver that knows ExtendedData is missing from some wheels, and the other drops it in silence.
"""

import html
import posixpath
import re
from collections.abc import Callable
from pathlib import Path
from urllib.parse import unquote
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd
import shapely
from shapely.geometry.base import BaseGeometry

from lifegis import limits
from lifegis.arrays import Floats
from lifegis.errors import InputError, note
from lifegis.messages import Message
from lifegis.readers.archive import list_members, open_zip
from lifegis.readers.files import read_bytes
from lifegis.readers.groups import Wanted
from lifegis.readers.markup import NUMBER_TYPE, local, parse, tabulate, text_of
from lifegis.readers.vector import check_feature_count

FOLDER = "folder"
# The folder of a placemark that is in none, in a document with no name.
_NO_FOLDER = "(top)"
_ZIP_SIGNATURE = b"PK"
_MULTIPART = (shapely.MultiPoint, shapely.MultiLineString, shapely.MultiPolygon)
# ArcGIS writes a feature's attributes only as rows of two cells in its description.
_TABLE_ROW = re.compile(r"<tr[^<>]*>\s*<t[dh][^<>]*>([^<]*)</t[dh]>\s*<td[^<>]*>([^<]*)</td>\s*</tr>", re.IGNORECASE)

# Gives the path and the root of the document that a link in another one names, if that is in the same KMZ.
Follow = Callable[[str, str], tuple[str, Element] | None]


def read_kml(path: Path, source: str, *, encoding: str | None, wanted: Wanted) -> pd.DataFrame:
    """The placemarks of the folders wanted: `name`, their data, `description`, `folder` and geometry."""
    if read_bytes(path, len(_ZIP_SIGNATURE)) == _ZIP_SIGNATURE:
        found = _read_archive(path, source, encoding)
    else:
        found = _Placemarks(source, follow=lambda _base, _link: None)
        found.add(_document(read_bytes(path), source, encoding), file="", folders=(), title="")
    if not found.rows and found.links:
        raise InputError(Message("formats.only_links", source=source))
    if found.links:
        note(Message("formats.links_not_followed", source=source, count=found.links))
    if not found.rows:
        raise InputError(Message("readers.empty_layer", source=source))
    check_feature_count(len(found.rows), source)
    frame = tabulate(found.rows, found.numeric, found.shapes)
    frame = frame[frame[FOLDER].isin(wanted.groups(frame, FOLDER, source))]
    frame = wanted.of_kind(frame, source)
    is_of_others = frame.isna().all() & ~frame.columns.isin(["geometry", *found.fields_in(frame.index)])
    frame = frame.loc[:, ~is_of_others]
    frame.attrs.update(crs="EPSG:4326", crs_is_default=True)
    return frame


class _Placemarks:
    """What a document holds, gathered as it is walked."""

    def __init__(self, source: str, follow: Follow) -> None:
        self._source = source
        self._follow = follow
        self.rows: list[dict[str, str]] = []
        self.shapes: list[BaseGeometry | None] = []
        self.numeric: set[str] = set()
        self.links = 0  # that lead out of the file

    def fields_in(self, numbers: pd.Index) -> set[str]:
        """The columns that these rows have, even if empty."""
        return {name for number in numbers for name in self.rows[number - 1]}

    def add(self, element: Element, *, file: str, folders: tuple[str, ...], title: str) -> None:
        """Gather from an element of the document in `file`, which has this `title`, inside these `folders`."""
        name = text_of(element.find("name"))
        if element.tag == "Placemark":
            self.rows.append(_values(element, "/".join(folders) or title or _NO_FOLDER))
            self.shapes.append(_combine([_geometry(child) for child in element]))
        elif element.tag == "Schema":
            fields = element.iter("SimpleField")
            self.numeric |= {field.get("name", "") for field in fields if NUMBER_TYPE.fullmatch(field.get("type", ""))}
        elif element.tag == "NetworkLink":
            linked = self._follow(file, text_of(element.find(".//href")))
            if linked is None:
                self.links += 1
            else:
                self.add(linked[1], file=linked[0], folders=folders, title=name or title or _NO_FOLDER)
        elif element.tag in ("kml", "Document", "Folder"):
            if element.tag == "Document" and not title:
                title = name or _NO_FOLDER
            elif name:
                folders = (*folders, name)
            for child in element:
                self.add(child, file=file, folders=folders, title=title)


def _read_archive(path: Path, source: str, encoding: str | None) -> _Placemarks:
    """The main document of a KMZ, and those in the same file that it links to, each once."""
    with open_zip(path) as archive:
        members = {
            str(name): member for name, member in list_members(archive, source).items() if name.suffix.lower() == ".kml"
        }
        if not members:
            raise InputError(Message("formats.not_as_named", source=source, suffix=".kmz"))
        size = sum(member.file_size for member in members.values())
        if size > limits.TEXT_BYTES:
            what = Message("formats.unpacks_to", source=source, count=size)
            raise limits.over_limit(limits.TEXT_BYTES, what=what, fix=Message("readers.cut_down_or_convert"))
        unread = {name: archive.read(member) for name, member in members.items()}

    def follow(base: str, link: str) -> tuple[str, Element] | None:
        name = posixpath.normpath(posixpath.join(posixpath.dirname(base), unquote(link)))
        if name not in members:
            return None
        return name, _document(unread.pop(name), source, encoding) if name in unread else Element("kml")

    main = min(members, key=lambda name: (name.count("/"), name != "doc.kml"))
    found = _Placemarks(source, follow)
    found.add(_document(unread.pop(main), source, encoding), file=main, folders=(), title="")
    if unread:
        note(Message("formats.unlinked_documents", source=source, main=main, count=len(unread)))
    return found


def _document(data: bytes, source: str, encoding: str | None) -> Element:
    root = parse(data, source, encoding, namespaces=False)
    for element in root.iter():
        element.tag = local(element.tag)
    if root.tag not in ("kml", "Document", "Folder", "Placemark"):
        raise InputError(Message("formats.not_as_named", source=source, suffix=".kml"))
    return root


def _values(placemark: Element, folder: str) -> dict[str, str]:
    """A placemark's columns. Its data may have a `name` or a `description` of their own, which then serve."""
    description = text_of(placemark.find("description"))
    data = {field.get("name", ""): text_of(field.find("value")) for field in placemark.iter("Data")}
    data |= {field.get("name", ""): text_of(field) for field in placemark.iter("SimpleData")}
    if not data and (cells := _TABLE_ROW.findall(description)):
        data = {html.unescape(name).strip(): html.unescape(value).strip() for name, value in cells}
        description = ""
    taken = {name.casefold() for name, value in data.items() if value}
    own = {"name": text_of(placemark.find("name")), "description": description}
    values = {name: value for name, value in data.items() if name}
    values = values | {name: value for name, value in own.items() if value and name not in taken}
    for name in [name for name in values if name.casefold() == FOLDER]:
        values[f"{name}_1"] = values.pop(name)
    return values | {FOLDER: folder}


def _geometry(element: Element) -> BaseGeometry | None:
    """The geometry that an element is, or None: as for one that has too few points, or words among them."""
    has_heights = text_of(element.find("altitudeMode")).startswith(("absolute", "relative"))

    def points(parent: Element) -> Floats:
        text = re.sub(r"\s*,\s*", ",", text_of(parent.find(".//coordinates")))
        tuples = [point.split(",") for point in text.split()] or [text_of(at).split() for at in parent.iter("coord")]
        if not tuples or not all(len(point) in (2, 3) for point in tuples):
            raise ValueError
        xyz = np.array([[*point, "0"][:3] for point in tuples], dtype=float)
        return xyz if has_heights else xyz[:, :2]

    try:
        match element.tag:
            case "Point":
                return shapely.Point(points(element)[0])
            case "LineString" | "LinearRing" | "Track":
                return shapely.LineString(points(element))
            case "Polygon":
                (shell,) = map(points, element.iterfind("outerBoundaryIs/LinearRing"))
                return shapely.Polygon(shell, list(map(points, element.iterfind("innerBoundaryIs/LinearRing"))))
            case "MultiGeometry" | "MultiTrack":
                return _combine([_geometry(child) for child in element])
    except (ValueError, shapely.errors.GEOSException):
        return None
    return None


def _combine(shapes: list[BaseGeometry | None]) -> BaseGeometry | None:
    """The parts of the highest dimension as one geometry. A point beside a line or an area only places its label."""
    parts = shapely.get_parts(np.array([shape for shape in shapes if shape is not None], dtype=object))
    if not len(parts):
        return None
    dimensions = shapely.get_dimensions(parts)
    highest = list(parts[dimensions == dimensions.max()])
    combined: BaseGeometry = highest[0] if len(highest) == 1 else _MULTIPART[dimensions.max()](highest)
    return combined
