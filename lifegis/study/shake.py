"""`lifegis shake`: from its arguments to its file."""

import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np

from lifegis.arrays import Floats
from lifegis.errors import InputError, collect_notes, note
from lifegis.ground.quantities import VS30
from lifegis.ground.surface import Surface, constant, is_path
from lifegis.hazard.fault import Fault
from lifegis.hazard.fault_files import read_fault
from lifegis.hazard.shake import mesh_around, shake
from lifegis.messages import Message
from lifegis.network.plane import WGS84, to_crs
from lifegis.output.files.shaking import check_target, write_shaking
from lifegis.readers.columns import source_of
from lifegis.readers.layer import read_layer

# Without --at, a mesh reaches this far beyond the fault: about 40 km.
_MARGIN_DEGREES = 0.4
_COMMAND = "lifegis shake"


@dataclass(frozen=True, kw_only=True)
class ShakeOutcome:
    """The number of points or cells that were written, and the notes made."""

    count: int
    notes: list[Message]


def shake_to_file(
    fault: str,
    output: Path,
    *,
    model: str,
    at: Path | None,
    mesh: int | None,
    crs: str | None,
    vs30: str | None,
    vs30_column: str | None,
    fault_options: Mapping[str, Any],
    force: bool = False,
) -> ShakeOutcome:
    """Write a fault's median shaking at points, or over a mesh.

    Parameters
    ----------
    fault
        A fault's file, or a hypocentre as "LON,LAT,KM".
    output
        The file to write, whose suffix gives its format.
    model
        The name of the attenuation relation.
    at
        The points; or, with a mesh, any layer to cover.
    mesh
        The side of a cell in metres, to work on a mesh.
    crs
        Of `at`.
    vs30, vs30_column
        A speed in m/s, or a file and its column.
    fault_options
        Keywords of `read_fault`, with None for those that were not given.
    force
        Whether to replace a file that is not as lifegis wrote it.

    Returns
    -------
    ShakeOutcome
        What was written.
    """
    if at is None and mesh is None:
        raise InputError(Message("commands.nowhere"))
    inputs = [Path(name) for name in (fault, at, vs30) if name]
    check_target(output, inputs, is_mesh=mesh is not None, force=force)
    given = {key: value for key, value in fault_options.items() if value is not None}
    with collect_notes() as notes, _naming_flags({*given, "model", "mesh", "crs", "vs30"}):
        rupture = read_fault(_file_or_hypocentre(fault), **given)
        places = None if at is None else read_layer(at, crs=crs)
        grid = None
        if mesh is not None:
            places, grid = mesh_around(_area(rupture, places), mesh)
        assert places is not None
        shaking = shake(rupture, places, model=model, vs30=_ground(vs30, vs30_column))
    write_shaking(output, shaking, rupture, grid, force=force)
    return ShakeOutcome(count=len(shaking), notes=notes)


def _file_or_hypocentre(text: str) -> str | list[float]:
    """The argument FAULT as `read_fault` takes it."""
    if "," not in text or is_path(text):
        return text
    try:
        longitude, latitude, depth = map(float, text.split(","))
    except ValueError:
        raise InputError(Message("commands.not_a_hypocentre", text=text)) from None
    if not math.isfinite(depth):
        raise InputError(Message("commands.not_a_hypocentre", text=text))
    if not (abs(longitude) <= 360 and abs(latitude) <= 90):
        raise InputError(Message("commands.off_the_globe", text=text))
    return [longitude, latitude, depth]


def _area(fault: Fault, places: gpd.GeoDataFrame | None) -> Floats:
    """The west, south, east and north of a mesh, in degrees: around the places, or else around the fault."""
    if places is None:
        margins = np.array([-1, -1, 1, 1]) * _MARGIN_DEGREES
        return np.asarray(fault.outline.total_bounds + margins)
    placed = places[~(places.geometry.isna() | places.geometry.is_empty)]
    if placed.empty:
        raise InputError(Message("commands.nothing_to_cover", file=source_of(places)))
    return np.asarray(to_crs(placed, WGS84).total_bounds)


def _ground(vs30: str | None, column: str | None) -> Surface | float | None:
    """The flags --vs30 and --vs30-column as `shake` takes them."""
    if vs30 is not None and is_path(vs30):
        return Surface(vs30, column=column)
    if column is not None:
        note(Message("commands.vs30_column_unused"))
    if vs30 is None:
        return None
    try:
        return constant(vs30, VS30, "--vs30")
    except InputError:
        raise InputError(Message("commands.not_a_vs30", text=vs30)) from None


@contextmanager
def _naming_flags(keywords: Collection[str]) -> Iterator[None]:
    """Make the refusal of any of these keywords name the flag that gave it, and the command, not a function."""
    try:
        yield
    except InputError as error:
        raise InputError(_with_flags(error.message, keywords)) from None


def _with_flags(message: Message, keywords: Collection[str]) -> Message:
    if message.key == "ground.which_column":
        return Message("commands.which_column", file=message.values["source"], columns=message.values["columns"])
    values: dict[str, Any] = dict(message.values)
    if message.key == "common.several":
        values["errors"] = [_with_flags(error, keywords) for error in values["errors"]]
    elif "origin" in values and values.get("place") in keywords:
        values["origin"] = _COMMAND
        values["place"] = "--" + values["place"].replace("_", "-")
    return Message(message.key, **values)
