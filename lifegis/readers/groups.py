"""Choose among the layers of a drawing or the folders of a KML file, which hold any geometry side by side."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from lifegis.arrays import Array, Bools
from lifegis.errors import InputError, note
from lifegis.messages import Message, listing, suggest
from lifegis.readers.members import MOST_LAYERS_LISTED
from lifegis.readers.text import normalise

_DIMENSIONS = {"points": 0, "lines": 1, "polygons": 2}
# Sites may be drawn as areas too.
_DIMENSIONS_OF_USE = {"points": (0, 2), "lines": (1,), "polygons": (2,)}
_NO_GEOMETRY = -1


@dataclass(frozen=True, kw_only=True)
class Wanted:
    """What the user and the caller ask of a file."""

    layer: str | None
    where: str | None
    kind: str | None

    def groups(self, frame: pd.DataFrame, column: str, source: str, is_weak: Bools | None = None) -> list[str]:
        """The values of `column` to keep: those that `layer` names; all, if `where` chooses; else the one that fits.

        Rows that are `is_weak` do not make their group fit.
        """
        names = frame[column].fillna("").to_numpy(dtype=object)
        every = list(dict.fromkeys(names))
        if self.layer is not None:
            return self._named(self.layer, every, source)
        if self.where and re.search(rf"\b{column}\b", self.where, re.IGNORECASE):
            return every
        dimension = _dimensions(frame)
        is_strong = dimension != _NO_GEOMETRY
        if is_weak is not None:
            is_strong &= ~is_weak
        is_of_kind = is_strong & (dimension == _DIMENSIONS.get(self.kind or "", dimension))
        fitting = list(dict.fromkeys(names[is_of_kind])) or list(dict.fromkeys(names[is_strong])) or every
        if len(fitting) > 1:
            layers = listing(fitting, MOST_LAYERS_LISTED)
            example = ", ".join("'" + name.replace("'", "''") + "'" for name in fitting[:2])
            raise InputError(
                Message("formats.several_groups", source=source, layers=layers, column=column, example=example)
            )
        if len(every) > 1:
            others = listing(name for name in every if name not in fitting)
            note(Message("formats.only_group", source=source, layer=fitting[0], others=others))
        return fitting

    def of_kind(self, frame: pd.DataFrame, source: str) -> pd.DataFrame:
        """The rows less those of another kind of geometry, if any are of the kind wanted."""
        if self.kind is None:
            return frame
        dimension = _dimensions(frame)
        is_of_use = np.isin(dimension, _DIMENSIONS_OF_USE[self.kind])
        is_other = ~is_of_use & (dimension != _NO_GEOMETRY)
        if not is_of_use.any() or not is_other.any():
            return frame
        note(Message("formats.other_geometry", source=source, count=int(is_other.sum())))
        return frame.iloc[np.flatnonzero(~is_other)]

    @staticmethod
    def _named(layer: str, names: list[str], source: str) -> list[str]:
        """The group with this name; or else the folders that have it in their paths, with those inside them."""
        wanted = normalise(layer)
        found = [name for name in names if f"/{normalise(name)}/".startswith(f"/{wanted}/")]
        found = found or [name for name in names if f"/{wanted}/" in f"/{normalise(name)}/"]
        if not found:
            raise InputError(Message("formats.no_such_layer", source=source, layer=layer, hint=suggest(layer, names)))
        return found


def _dimensions(frame: pd.DataFrame) -> Array:
    return np.asarray(shapely.get_dimensions(frame["geometry"].to_numpy(dtype=object)))
