"""Exact cuts against polygons."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from lifegis.arrays import Array, Floats, Ints, first_by
from lifegis.errors import InputError, note
from lifegis.ground.steps import Steps, add_cuts, lengths, line_at, middles, redraw
from lifegis.messages import Message, listing
from lifegis.network.contacts import intersect, leg_boxes
from lifegis.network.lines import TOUCH, Lines
from lifegis.network.model import Course
from lifegis.network.plane import reproject
from lifegis.readers.columns import source_of

_METRES_PER_DEGREE = 111_000.0
# The rounding error allowed in a position along a leg, as a share of the leg.
_SLACK = 1e-9
# A coordinate outside every polygon, for a point that their CRS cannot hold.
_FAR_AWAY = 1e12
# Less pipe than this in polygons that disagree comes of how their borders are drawn, and is not worth a note.
NOTED_M = 1.0


@dataclass(frozen=True, kw_only=True)
class Members:
    """The network cut at the polygons' edges, and each pair of a step and a polygon that holds it."""

    start: Floats  # the chainage of each step
    step: Ints
    polygon: Ints


class Overlay:
    """The polygons of `frame` that the network touches (`rows`), worked in the polygons' own CRS."""

    def __init__(self, network: Course, frame: gpd.GeoDataFrame) -> None:
        self._source = source_of(frame)
        self._lines = network.lines
        shapes = frame.geometry.to_numpy()
        is_polygon = shapely.get_dimensions(shapes) == 2
        if not is_polygon.any():
            kinds = listing(frame.geom_type.dropna().unique()) or Message("ground.no_geometry")
            raise InputError(Message("ground.no_polygons", source=self._source, kinds=kinds))
        crs = CRS(frame.crs)
        network.plane.compare_datum(self._source, crs)

        def to_frame(xy: Floats) -> Floats:
            return np.nan_to_num(reproject(xy, network.plane.crs, crs), posinf=_FAR_AWAY)

        metres_per_unit = _METRES_PER_DEGREE if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
        self._touch = TOUCH / metres_per_unit
        self._drawn = redraw(network.lines, to_frame)
        bounds = shapely.bounds(shapes) + self._touch * np.array([-1, -1, 1, 1])
        near, _ = self._drawn.tree.query(shapely.box(*bounds.T))
        self.rows = np.unique(near[is_polygon[near]])
        self._shapes = shapely.make_valid(shapely.force_2d(shapes[self.rows]), method="structure", keep_collapsed=False)

    def members(self) -> Members:
        """Which polygons hold which steps. The polygons are numbered as the rows of the frame."""
        members = self._cut(self._shapes)
        return Members(start=members.start, step=members.step, polygon=self.rows[members.polygon])

    def steps(self, values: Floats, worse: int) -> Steps:
        """The `values` of the `rows` along the network. Where several apply, the worse one does.

        `worse` is 1 if a higher value is worse, and -1 if a lower one is.
        """
        known = ~np.isnan(values)
        members = self._cut(self._shapes[known])
        offered = values[known][members.polygon]
        worst = first_by(members.step, -worse * offered)
        value = np.full(len(members.start), np.nan)
        value[members.step[worst]] = offered[worst]
        disputed = np.unique(members.step[offered != value[members.step]])
        metres = lengths(self._lines, members.start)[disputed].sum()
        if metres >= NOTED_M:
            note(Message("ground.polygons_disagree", source=self._source, km=metres / 1000))
        return Steps(start=members.start, value=value)

    def _cut(self, shapes: Array) -> Members:
        lines = self._lines
        start = add_cuts(lines, lines.span[:, 0], _crossings(self._drawn, shapes, self._touch))
        middle = middles(lines, start)
        points = np.asarray(shapely.points(self._drawn.point_at(line_at(lines, middle), middle)))
        shapely.prepare(shapes)
        polygon, step = shapely.STRtree(points).query(shapes, predicate="dwithin", distance=self._touch)
        return Members(start=start, step=step, polygon=polygon)


def _crossings(drawn: Lines, shapes: Array, touch: float) -> Floats:
    """The chainages at which the lines meet the polygons' edges. `touch` is in the units of their CRS."""
    corners, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(shapes)), return_index=True)
    edges = np.flatnonzero(ring[1:] == ring[:-1])  # each by its first corner
    edge_tree = shapely.STRtree(leg_boxes(corners[edges], corners[edges + 1], touch))
    pairs = edge_tree.query(leg_boxes(drawn.xy[drawn.legs], drawn.xy[drawn.legs + 1], 0.0))
    leg = drawn.legs[pairs[0]]
    edge = edges[pairs[1]]
    along_segment, along_edge = intersect(drawn.xy[leg], drawn.xy[leg + 1], corners[edge], corners[edge + 1]).T
    # An edge that stops a hair short of a pipe still marks a change, for a pipe that runs along a border.
    edge_length = np.hypot(*(corners[edge + 1] - corners[edge]).T)
    edge_slack = touch / np.maximum(edge_length, touch)
    meets = (np.abs(along_segment - 0.5) <= 0.5 + _SLACK) & (np.abs(along_edge - 0.5) <= 0.5 + edge_slack)
    return drawn.chainage(leg[meets], along_segment[meets])
