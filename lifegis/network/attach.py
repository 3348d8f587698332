"""Hang sites on the nearest place of the nearest pipe."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from lifegis.arrays import Array, Bools, Floats, Ints, first_by, run_starts
from lifegis.errors import InputError, note
from lifegis.messages import Message, listing
from lifegis.network.lines import TOUCH, Lines, Places, norms, run_ends, sweep_key
from lifegis.network.plane import Plane, crs_of
from lifegis.network.sites import Sites, keep_sites
from lifegis.readers.columns import raise_first, source_of

# Lines whose distances from a site differ by less than this are equally near.
_TIED_M = TOUCH / 10
# Ties between those are broken to the millimetre, so that the noise of reprojection decides nothing.
_TIE_DECIMALS = 3
# A layer fits the network if more than this share of its sites are near a pipe.
_FITTING_SHARE = 0.5


def find_attachments(
    lines: Lines, plane: Plane, sites: Sites, role: Message | str, *, allowed: Bools | None = None
) -> pd.DataFrame:
    """For each site its `name`, its position `x`, `y`, its `distance_m`, and a `line` and `chainage`.

    `line` is -1 for a site with no pipe within its `max_distance`. `role` is a `Message` with a plural noun and no
    article, such as "breaks". Every note about sites has a key that begins with `sites.`, and no note about pipes has.
    Only the lines that are `allowed` count.
    """
    source = source_of(sites.features)
    shapes = plane.shapes(sites.features)
    line, chainage, distance = nearest_places(lines, shapes, allowed)
    is_near = distance <= sites.max_distance + TOUCH
    refuse_if_swapped(lines, plane, sites.features, is_near=is_near, reach=sites.max_distance, role=role)
    if sites.faults is not None:
        raise_first(sites.faults[is_near])
    is_unplaced = ~is_near & _lacks_position(sites.features)
    if is_unplaced.any():
        note(Message("sites.no_position", source=source, role=role, names=listing(sites.names[is_unplaced])))
        distance[is_unplaced] = np.nan
        shapes = np.where(is_unplaced, np.array(None), shapes)
    if (is_far := ~is_near & ~is_unplaced).any():
        note(Message("sites.unattached", source=source, role=role, names=listing(sites.names[is_far])))
    x, y = find_centres(shapes).T
    return pd.DataFrame(
        {
            "name": sites.names,
            "x": x,
            "y": y,
            "distance_m": distance,
            "line": np.where(is_near, line, -1),
            "chainage": chainage,
        }
    )


def keep_near(lines: Lines, plane: Plane, sites: Sites, role: Message) -> Sites:
    """The sites that are `within` their distance of a pipe, of which there may be none. The others are counted."""
    if sites.within is None:
        return sites
    reach = max(sites.within, float(sites.max_distance.max()))
    shapes = shapely.make_valid(plane.shapes(sites.features))
    is_near = np.zeros(len(shapes), dtype=bool)
    is_near[lines.tree.query_nearest(shapes, max_distance=reach + TOUCH, all_matches=False)[0]] = True
    if not is_near.any():
        refuse_if_swapped(lines, plane, sites.features, is_near=is_near, reach=reach, role=role)
    source = source_of(sites.features)
    is_unplaced = ~is_near & _lacks_position(sites.features)
    if far := int((~is_near & ~is_unplaced).sum()):
        kept = int(is_near.sum())
        note(Message("sites.kept_near", source=source, kept=kept, total=len(shapes), far=far, metres=reach))
    if is_unplaced.any():
        names = listing(sites.names[is_unplaced])
        note(Message("sites.left_out_unplaced", source=source, count=int(is_unplaced.sum()), names=names))
    if sites.unplaced:
        note(Message("sites.positions_unread", source=source, count=len(sites.unplaced), first=sites.unplaced[0]))
    return keep_sites(sites, is_near)


def _lacks_position(features: gpd.GeoDataFrame) -> Bools:
    """Whether each row has no geometry, or is at 0°, 0°, which lists write for a place that they have not located."""
    shapes = features.geometry.to_numpy()
    is_at_zero = (shapely.bounds(shapes) == 0).all(axis=1) & crs_of(features).is_geographic
    return np.asarray(shapely.is_missing(shapes) | shapely.is_empty(shapes) | is_at_zero)


def nearest_places(lines: Lines, shapes: Array, allowed: Bools | None = None) -> tuple[Ints, Floats, Floats]:
    """The line and chainage nearest to each shape, and the distance in metres; -1 and NaN for a missing shape.

    Among places equally near, as under a polygon that pipes pass through, the one nearest its centre wins. Only
    the lines that are `allowed` count.
    """
    shapes = shapely.make_valid(shapes)
    tree = lines.tree if allowed is None or allowed.all() else _index_some(lines, allowed)
    (present, _), gap = tree.query_nearest(shapes, return_distance=True, all_matches=False)
    distance = np.full(len(shapes), np.nan)
    distance[present] = gap

    found, candidate = tree.query(shapes[present], predicate="dwithin", distance=gap + _TIED_M)
    site = present[found]
    centre = find_centres(shapes)[site]
    contact = _find_contact_points(lines.shapes[candidate], shapes[site], centre)
    from_centre = norms(contact - centre)
    best = first_by(site, from_centre.round(_TIE_DECIMALS), sweep_key(contact).round(_TIE_DECIMALS))

    line = np.full(len(shapes), -1)
    line[site[best]] = candidate[best]
    chainage = np.full(len(shapes), np.nan)
    chainage[site[best]], _ = lines.locate(candidate[best], contact[best])
    return line, chainage, distance


def label_parts(node: Ints, parent: Ints) -> Ints:
    """After `Lines.cut`, a node label for each end of the parts: that of the parent's end, or a new one at a cut."""
    parent_start, parent_end = node.reshape(-1, 2)[parent].T
    new_label = node.max() + 1 + np.arange(len(parent) + 1)
    start = np.where(run_starts(parent), parent_start, new_label[:-1])
    end = np.where(run_ends(parent), parent_end, new_label[1:])
    return np.column_stack([start, end]).ravel()


def find_ends_at(parts: Lines, parent: Ints, places: Places) -> Ints:
    """After `Lines.cut`, the end of a part that lies at each place on the uncut lines."""
    first_part = np.searchsorted(parent, places.line)
    last_part = np.searchsorted(parent, places.line, side="right") - 1
    part = np.searchsorted(parts.span[:, 0], places.chainage, side="right") - 1
    part = np.clip(part, first_part, last_part)
    is_past_middle = places.chainage > parts.span[part].mean(axis=1)
    return np.asarray(2 * part + is_past_middle)


def refuse_if_swapped(
    lines: Lines,
    plane: Plane,
    features: gpd.GeoDataFrame,
    *,
    is_near: Bools,
    reach: Floats | float,
    role: Message | str,
) -> None:
    """Refuse a layer that mostly misses the pipes, and would be within `reach` metres with x and y exchanged."""
    if is_near.mean() > _FITTING_SHARE:
        return
    mirrored = shapely.transform(features.geometry.to_numpy(), np.fliplr)
    shapes = plane.shapes(features.set_geometry(mirrored, crs=features.crs))
    near_if_swapped, _ = lines.tree.query(shapely.make_valid(shapes), predicate="dwithin", distance=reach)
    near_as_given, _ = lines.tree.query(shapely.make_valid(plane.shapes(features)), predicate="dwithin", distance=reach)
    most = _FITTING_SHARE * len(features)
    # A layer that fits the pipes, but not those that it may be on, has its coordinates right.
    if len(np.unique(near_if_swapped)) > most >= len(np.unique(near_as_given)):
        raise InputError(Message("sites.swapped", source=source_of(features), role=role))


def _index_some(lines: Lines, allowed: Bools) -> shapely.STRtree:
    """A spatial index of the lines that are `allowed`, in which they keep their numbers."""
    shapes = lines.shapes.copy()
    shapes[~allowed] = None
    return shapely.STRtree(shapes)


def _find_contact_points(line_shapes: Array, shapes: Array, centre: Floats) -> Floats:
    """The point of each line that is nearest to its shape; where the two overlap, that nearest to the `centre`."""
    contact = _find_nearest_points(line_shapes, shapes)
    overlap = shapely.intersection(line_shapes, shapes)
    overlaps = ~shapely.is_empty(overlap)
    contact[overlaps] = _find_nearest_points(overlap[overlaps], np.asarray(shapely.points(centre[overlaps])))
    return contact


def _find_nearest_points(shapes: Array, targets: Array) -> Floats:
    """The point of each shape that is nearest to its target."""
    return shapely.get_coordinates(shapely.shortest_line(shapes, targets))[::2]


def find_centres(shapes: Array) -> Floats:
    """Each shape's centroid; NaN for a missing shape, which `get_coordinates` would leave out."""
    return np.asarray(shapely.bounds(shapely.centroid(shapes))[:, :2])
