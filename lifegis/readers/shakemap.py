"""Read USGS ShakeMap `grid.xml` and `uncertainty.xml` files."""

import io
import re
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from lifegis.arrays import Floats, Ints
from lifegis.errors import InputError
from lifegis.messages import Message, listing
from lifegis.readers.files import read_bytes

_GAL_PER_PERCENT_G = 9.80665
# For each measure, the factor from each unit to gal or cm/s. ShakeMap 3.5 may leave the unit empty, and means these.
_FACTORS = {
    "pga": dict.fromkeys(("", "pctg", "%g"), _GAL_PER_PERCENT_G),
    "pgv": dict.fromkeys(("", "cms", "cm/s"), 1.0),
}
# No standard deviation of a natural logarithm of shaking is larger.
_GREATEST_SIGMA = 3.0
# Degrees that agree to this many places, about 10 cm, are on one line of the grid.
_DEGREE_DECIMALS = 6


@dataclass(frozen=True, kw_only=True)
class ShakeMap:
    """The median shaking at the nodes of a grid, or its uncertainty."""

    path: Path
    origin: Floats  # the longitude and latitude of the south-west node
    spacing: Floats  # degrees of each from one node to the next
    values: dict[str, Floats]  # for `pga` and `pgv`, indexed by (column, row) from the origin
    factors: dict[str, float]  # by which the file's values were multiplied
    magnitude: float | None
    event: str  # the identifier of the earthquake, if the file has one
    is_scenario: bool  # rather than an earthquake that has happened


@dataclass(frozen=True, kw_only=True)
class _Field:
    """One column of the file's table."""

    unit: str
    values: Floats


def read_shakemap(path: Path) -> ShakeMap:
    """The PGA in gal and the PGV in cm/s of a `grid.xml`, of which it must have at least one."""
    grid, fields = _read_grid(path)
    values = {}
    used = {}
    for measure, factors in _FACTORS.items():
        field = fields.get(measure.upper())
        if field is None:
            continue
        if field.unit.lower() not in factors:
            raise InputError(Message("formats.shakemap_unit", source=path.name, name=measure.upper(), unit=field.unit))
        used[measure] = factors[field.unit.lower()]
        values[measure] = field.values * used[measure]
    if not values:
        raise InputError(Message("formats.shakemap_without_motion", source=path.name, fields=listing(fields)))
    return replace(grid, values=values, factors=used)


def read_uncertainty(path: Path) -> ShakeMap:
    """The standard deviations of the natural logarithms of PGA and of PGV, of which a file must have at least one."""
    grid, fields = _read_grid(path)
    values = {}
    for measure in _FACTORS:
        name = f"STD{measure.upper()}"
        field = fields.get(name)
        if field is None:
            continue
        if field.unit and not field.unit.lower().startswith("ln"):
            raise InputError(Message("hazard.uncertainty_unit", source=path.name, name=name, unit=field.unit))
        wrong = field.values[(field.values < 0) | (field.values > _GREATEST_SIGMA)]
        if len(wrong):
            raise InputError(
                Message("hazard.implausible_sigma", source=path.name, name=name, value=wrong[0], most=_GREATEST_SIGMA)
            )
        values[measure] = field.values
    if not values:
        raise InputError(Message("hazard.no_uncertainty", source=path.name, fields=listing(fields)))
    return replace(grid, values=values)


def _read_grid(path: Path) -> tuple[ShakeMap, dict[str, _Field]]:
    """A grid with no values yet, and each of the file's columns indexed by (column, row)."""
    data = read_bytes(path)
    try:
        root = _parse_xml(data)
        fields = _read_fields(root)
        magnitude = _read_magnitude(root)
        places = np.column_stack([np.unwrap(fields["LON"].values, period=360), fields["LAT"].values])
        shape = _measure_grid(places)
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        cause = error.message if isinstance(error, InputError) else str(error)
        raise InputError(Message("formats.not_a_shakemap", source=path.name, cause=cause)) from error

    origin = places.min(axis=0)
    spacing = np.ptp(places, axis=0) / (shape - 1)
    column, row = np.rint((places - origin) / spacing).astype(int).T
    on_grid = {}
    for name, field in fields.items():
        values = np.full(shape, np.nan)
        values[column, row] = field.values
        on_grid[name] = replace(field, values=values)
    grid = ShakeMap(
        path=path,
        origin=origin,
        spacing=spacing,
        values={},
        factors={},
        magnitude=magnitude,
        event=root.get("event_id", ""),
        is_scenario=root.get("shakemap_event_type", "").upper() == "SCENARIO",
    )
    return grid, on_grid


def _parse_xml(data: bytes) -> ElementTree.Element:
    """Entities are refused, since they can expand without bound."""
    if re.search(rb"<!DOCTYPE|<!ENTITY", data):
        raise InputError(Message("formats.declares_entities"))
    return ElementTree.fromstring(data)


def _read_fields(root: ElementTree.Element) -> dict[str, _Field]:
    """The table's columns, by upper-case name."""
    declared = {tag.attrib["name"].upper(): tag.attrib for tag in root.findall("{*}grid_field")}
    text = (root.findtext("{*}grid_data") or "").strip()
    if not text or "LON" not in declared or "LAT" not in declared:
        raise InputError(Message("formats.has_no_grid"))
    table = np.loadtxt(io.StringIO(text), ndmin=2)
    fields = {}
    for name, attributes in declared.items():
        position = int(attributes["index"]) - 1
        fields[name] = _Field(unit=attributes.get("units", ""), values=table[:, position])
    return fields


def _read_magnitude(root: ElementTree.Element) -> float | None:
    event = root.find("{*}event")
    if event is None or "magnitude" not in event.attrib:
        return None
    return float(event.attrib["magnitude"])


def _measure_grid(places: Floats) -> Ints:
    """The numbers of columns and of rows of the grid that the places fill."""
    shape = np.array([len(np.unique(axis.round(_DEGREE_DECIMALS))) for axis in places.T])
    if shape.prod() != len(places) or shape.min() < 2 or not np.isfinite(places).all():
        raise InputError(Message("formats.grid_not_filled"))
    return shape
