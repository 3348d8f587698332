"""Settle a layer's coordinate reference system, from what its file declares and what the user gives."""

import numpy as np
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from lifegis.arrays import Array, Floats
from lifegis.errors import InputError, note
from lifegis.messages import Message

CrsLike = str | int | CRS


class MissingCrsError(InputError):
    """A file needs the user to name its CRS."""


def settle_crs(found: object, given: CrsLike | None, source: str) -> CRS:
    """The user's CRS, or else the one `found` in the file. It is never guessed."""
    declared = _parse(found) if found else None
    if given is None:
        if declared is None:
            raise MissingCrsError(Message("readers.no_crs", source=source))
        return declared
    crs = _parse(given)
    if crs is None:
        raise InputError(Message("readers.unknown_crs", source=source, crs=str(given)))
    if declared is not None and not declared.equals(crs, ignore_axis_order=True):
        note(Message("readers.crs_overruled", source=source, given=crs.name, declared=declared.name))
    return crs


def swap_axes(shapes: Array) -> Array:
    """Geometries with their first two coordinates exchanged, and any height where it is."""

    def swap(points: Floats) -> Floats:
        return np.column_stack([points[:, 1], points[:, 0], points[:, 2:]])

    return np.asarray(shapely.transform(shapes, swap, include_z=None))  # type: ignore[call-overload]


def _parse(value: object) -> CRS | None:
    """A CRS for maps, less any heights. None for anything else, and for one that would fetch a grid from a URL."""
    if isinstance(value, str) and "://" in value and "grids" in value:
        return None
    try:
        crs = CRS.from_user_input(value)
    except CRSError:
        return None
    if not (crs.is_geographic or crs.is_projected):
        return None
    return crs.to_2d() if len(crs.axis_info) > 2 else crs
