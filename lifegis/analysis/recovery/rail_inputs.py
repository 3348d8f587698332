"""A railway's stations, structures and riders, as its files give them."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from lifegis.arrays import Array, Ints, components
from lifegis.errors import InputError
from lifegis.messages import Message, suggest
from lifegis.network.model import Attached
from lifegis.network.sites import name_column, read_names, tell_apart
from lifegis.readers.columns import column, match_column, number_or_column, source_of, texts
from lifegis.readers.layer import read_rows_or_layer
from lifegis.readers.text import normalise

# A table of riders is known by this.
RIDER_COLUMNS = ("riders",)

_GROUNDS = {"": "ordinary", "ordinary": "ordinary", "普通": "ordinary", "soft": "soft", "軟弱": "soft"}
_VIADUCT_SPELLINGS = {"1": "I", "2": "II", "3": "III", "i": "I", "ii": "II", "iii": "III"}
_ARROW = re.compile(r"\s*(?:-?>|＞|→)\s*")
# These are wide, and catch only what cannot be meant.
_MOST_TIME_FACTOR = 1000
_MOST_RIDERS = 1e12


def station_names(frame: gpd.GeoDataFrame, heading: str | None) -> Array:
    """The names in the column with this heading, or else in one that plainly holds names."""
    heading = heading or name_column(frame)
    if heading is None:
        raise InputError(Message("recovery.no_names", source=source_of(frame)))
    return texts(column(frame, heading, "name"))


def read_structures(frame: gpd.GeoDataFrame, heading: str | None, own_types: Collection[str]) -> pd.DataFrame:
    """Each structure's `name`, `type`, `ground` and `time_factor`. Only the type must be given."""
    heading = heading or name_column(frame)
    if heading is None:
        known = [match_column(frame.columns, key) for key in ("type", "ground", "time_factor")]
        names = read_names(frame.drop(columns=list(filter(None, known))), None)
    else:
        names = texts(column(frame, heading, "name"))
    factor_heading = match_column(frame.columns, "time_factor")
    time_factor = number_or_column(frame, factor_heading, "time_factor", 0, _MOST_TIME_FACTOR)
    return pd.DataFrame(
        {
            "name": tell_apart(names, source_of(frame)),
            "type": [_type_of(text, own_types) for text in texts(column(frame, "type", "type"))],
            "ground": _grounds(frame),
            "time_factor": np.nan_to_num(time_factor, nan=1.0),
        }
    )


def _type_of(text: str, own_types: Collection[str]) -> str:
    """One of the user's own types as it is written, and a viaduct's however it is spelt: `2`, `ii`, `Type II`."""
    if text in own_types:
        return text
    return _VIADUCT_SPELLINGS.get(re.sub(r"^type ?", "", normalise(text)), text)


def _grounds(frame: gpd.GeoDataFrame) -> list[str]:
    heading = match_column(frame.columns, "ground")
    if heading is None:
        return ["ordinary"] * len(frame)
    grounds = []
    for row, text in zip(frame.index, texts(frame[heading]), strict=True):
        if normalise(text) not in _GROUNDS:
            raise InputError(Message("recovery.wrong_ground", source=source_of(frame), row=row, ground=text))
        grounds.append(_GROUNDS[normalise(text)])
    return grounds


class Stations:
    """Platforms grouped into stations: those of one name within `reach` metres, and those that `transfers` pair.

    Attributes
    ----------
    platform_node, of_platform
        For each platform that is on a line: its node of the network, and the number of its station.
    names, xy
        For each station: the name of its first platform, and that one's position in metres.
    """

    def __init__(self, platforms: Attached, names: Array, *, reach: float, transfers: Sequence[Sequence[str]]) -> None:
        is_on_line = platforms.node >= 0
        if not is_on_line.any():
            raise InputError(Message("recovery.no_station_near", source=source_of(platforms.features)))
        self.platform_node = platforms.node[is_on_line]
        self._platform_names = names[is_on_line]
        self._platform_xy = platforms.xy[is_on_line]
        pairs = self._namesakes_within(reach)
        self._group(pairs)
        walks = [[self._first_platform[self.find(name, "`transfers`")] for name in pair] for pair in transfers]
        self._group(np.vstack([pairs, *walks]))

    def find(self, name: str, where: str) -> int:
        """The number of the one station of this name, to which 駅 may be added. `where` is for errors."""
        spelling = normalise(name)
        found = self._by_name.get(spelling) or self._by_name.get(spelling.removesuffix("駅"))
        if not found:
            hint = suggest(name, self._platform_names)
            raise InputError(Message("recovery.no_such_station", where=where, name=name, hint=hint))
        if len(found) > 1:
            raise InputError(Message("recovery.station_twice", where=where, count=len(found), name=name))
        return next(iter(found))

    def _namesakes_within(self, reach: float) -> Ints:
        spelling = np.array([normalise(name) for name in self._platform_names], dtype=object)
        pairs = cKDTree(self._platform_xy).query_pairs(reach, output_type="ndarray")
        first, second = pairs.T
        return np.asarray(pairs[spelling[first] == spelling[second]])

    def _group(self, pairs: Ints) -> None:
        """Make one station of the platforms that these pairs connect."""
        self.of_platform = components(len(self._platform_names), *pairs.T)
        _, self._first_platform = np.unique(self.of_platform, return_index=True)
        self.names = self._platform_names[self._first_platform]
        self.xy = self._platform_xy[self._first_platform]
        self._by_name: dict[str, set[int]] = defaultdict(set)
        for name, station in zip(self._platform_names, self.of_platform.tolist(), strict=True):
            self._by_name[normalise(name)].add(station)


@dataclass(frozen=True, kw_only=True)
class Route:
    """One row of the riders."""

    name: str  # as `A > B > C`
    stops: list[int]  # the numbers of its stations
    share: float  # of all riders
    where: Message  # its file and row


def read_routes(data: object, stations: Stations) -> list[Route]:
    """Read `riders` by `route`, or by `origin` and `destination`."""
    frame = read_rows_or_layer(data, {}, RIDER_COLUMNS, Message("recovery.the_riders"))
    source = source_of(frame)
    riders = number_or_column(frame, "riders", "riders", 0, _MOST_RIDERS, blanks=False, is_amount=True)
    if not riders.any():
        raise InputError(Message("recovery.no_riders", source=source))
    routes = []
    for row, names, share in zip(frame.index, _stop_names(frame), riders / riders.sum(), strict=True):
        where = Message("recovery.row_of", source=source, row=row)
        stops = [stations.find(name, where) for name in names]
        if stops[0] == stops[-1]:
            raise InputError(Message("recovery.route_goes_nowhere", where=where))
        routes.append(Route(name=" > ".join(names), stops=stops, share=share, where=where))
    return routes


def _stop_names(frame: pd.DataFrame) -> list[Sequence[str]]:
    if match_column(frame.columns, "route"):
        return [_ARROW.split(route) for route in texts(column(frame, "route", "route"))]
    origins = texts(column(frame, "origin", "origin"))
    destinations = texts(column(frame, "destination", "destination"))
    return list(zip(origins, destinations, strict=True))
