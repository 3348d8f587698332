"""A railway as a `System`: its units are the routes that people ride."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias, cast

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from scipy.sparse import csr_array

from lifegis.analysis.recovery.components import Components, read_components, structure_states
from lifegis.analysis.recovery.options import RailwayOptions, Routing
from lifegis.analysis.recovery.rail_graph import rail_graph, usual_links
from lifegis.analysis.recovery.rail_inputs import Route, Stations, read_routes, read_structures, station_names
from lifegis.analysis.recovery.rail_routing import AnyRouting, UsualRouting
from lifegis.arrays import Floats, sum_by
from lifegis.errors import collect_notes, note
from lifegis.messages import Message
from lifegis.network.build import build_network
from lifegis.network.model import Network
from lifegis.network.pipes import Pipes
from lifegis.network.sites import read_sites
from lifegis.options import takes
from lifegis.readers.as_points import along
from lifegis.readers.columns import column, source_of, texts
from lifegis.readers.layer import LayerLike, load

LinesLike: TypeAlias = Pipes | LayerLike | Sequence[Pipes | LayerLike]

# How far a station or a structure may lie from its line, unless the user says.
_REACH_M = 200.0
# A station drawn as a line lies on its own track, and must not catch another that passes nearby.
_PLATFORM_REACH_M = 30.0


class Railway:
    """What `read_railway` returns.

    Attributes
    ----------
    network
        The track.
    routes
        Each `route` in words, and its `share` of the riders.
    """

    is_nested = False

    def __init__(
        self, network: Network, *, stations: Stations, structures: Components, routes: Sequence[Route], routing: Routing
    ) -> None:
        self.network = network
        self.components = structures
        self.share = np.array([route.share for route in routes])
        self.routes = pd.DataFrame({"route": [route.name for route in routes], "share": self.share})
        self._stations = stations
        self._origin = np.array([route.stops[0] for route in routes])
        rail = rail_graph(network, stations, structures)
        uses = usual_links(rail, routes, stations)
        self._uses_track = uses[:, : len(network.ends)]
        passes = csr_array((uses @ rail.closed_by) > 0, dtype=float)
        self.influence: Floats = self.share @ passes
        self._routing = UsualRouting(passes=passes) if routing == "fixed" else AnyRouting(rail, routes)

    def __getstate__(self) -> dict[str, Any]:
        """Workers need no geometry."""
        return {**vars(self), "network": None, "_stations": None, "components": None}

    @property
    def obstacle(self) -> Message | None:
        """See `System`."""
        return None if self._routing.is_solvable else Message("recovery.too_meshed")

    def lost(self, down: Floats) -> Floats:
        """See `System`."""
        return self._routing.lost(down)

    def savings(self, down: Floats, intervals: Floats) -> Floats:
        """See `System`."""
        rte = intervals @ self.lost(down) @ self.share
        saved = np.empty(len(self.influence))
        for structure in range(len(saved)):
            spared = down.copy()
            spared[:, structure] = 0.0
            saved[structure] = rte - intervals @ self.lost(spared) @ self.share
        return np.maximum(saved, 0.0)

    def back(self, finish: Floats) -> Floats:
        """See `System`."""
        return self._routing.back(finish)

    def track_layer(self, route_days: Floats) -> gpd.GeoDataFrame:
        """Each link with the share of the `riders` whose usual way it is on, and their mean `days` without a route."""
        riders = self.share @ self._uses_track
        rider_days = (self.share * route_days) @ self._uses_track
        days = rider_days / np.where(riders > 0, riders, np.nan)
        return self.network.links[["id", "geometry"]].assign(riders=riders, days=days)

    def station_layer(self, route_days: Floats) -> gpd.GeoDataFrame:
        """Each station at which `riders` start, with their share and their mean `days` without a route."""
        stations = self._stations
        riders = sum_by(self._origin, self.share, len(stations.names))
        rider_days = sum_by(self._origin, self.share * route_days, len(stations.names))
        rows = np.flatnonzero(riders)
        columns = {"name": stations.names[rows], "riders": riders[rows], "days": rider_days[rows] / riders[rows]}
        points = np.asarray(shapely.points(stations.xy[rows]))
        return self.network.plane.frame(columns, points, cast(CRS, self.network.pipes.features.crs))


@takes(RailwayOptions)
def read_railway(lines: LinesLike, options: RailwayOptions) -> Railway:
    """Read a railway, for `recovery` or `rank_earthquakes`.

    Parameters
    ----------
    lines
        The track: a layer, the result of `read_pipes`, or a list of these. Lines that only cross do not join, unless
        `crossings` says so.

    Returns
    -------
    Railway
        The system.
    """
    platforms = load(options.stations, {}, role=Message("recovery.the_stations"))
    places = load(options.structures, {}, role=Message("recovery.the_structures"))
    network = _build_track(lines, platforms, places, options)
    structures = _read_structures(places, options)
    stations = Stations(
        network.demand,
        station_names(platforms, options.station_name),
        reach=options.transfer_distance,
        transfers=options.transfers,
    )
    routes = read_routes(options.riders, stations)
    return Railway(network, stations=stations, structures=structures, routes=routes, routing=options.routing)


def _build_track(
    lines: LinesLike, platforms: gpd.GeoDataFrame, structures: gpd.GeoDataFrame, options: RailwayOptions
) -> Network:
    """A network whose facilities are the platforms, and whose weak nodes are the structures' starts, then ends."""
    are_lines = (shapely.get_dimensions(platforms.geometry.to_numpy()) == 1).all()
    platform_reach = options.max_distance or (_PLATFORM_REACH_M if are_lines else _REACH_M)
    structure_reach = options.max_distance or _REACH_M
    with collect_notes() as notes:
        ends = [read_sites(along(structures, end), probability=0, max_distance=structure_reach) for end in (0, 1)]
        network = build_network(
            lines,
            facilities=read_sites(along(platforms, 0.5), max_distance=platform_reach),
            nodes=[replace(sites, seeks_junctions=True) for sites in ends],
            snap=options.snap,
            crossings=options.crossings,
            join=options.join,
            keep_apart=options.keep_apart,
        )
    for message in notes:
        if not message.key.startswith("sites."):  # those speak of facilities, pipes and sources
            note(message)
    if left_out := int((network.demand.node < 0).sum()):
        note(Message("recovery.stations_left_out", source=source_of(platforms), count=left_out, reach=platform_reach))
    return network


def _read_structures(places: gpd.GeoDataFrame, options: RailwayOptions) -> Components:
    own_types: dict[str, pd.DataFrame] = {}
    if options.types is not None:
        built = texts(column(places, "type", "type")).tolist()
        states = read_components(options.types, {}, needs_capacity=False, used=lambda _: built).states
        own_types = {str(name): rows for name, rows in states.groupby("name")}
    structures = read_structures(places, options.structure_name, own_types)
    source = source_of(places)
    return Components(
        states=structure_states(structures, own_types, source),
        source=source,
        places=places,
        structures=structures,
        types=own_types,
    )
