"""Each way of drawing a fault, each way of getting it wrong, and exact distances to triangles."""

import json
import math

import numpy as np
import pytest
import shapely
from scipy.optimize import nnls

from lifegis import InputError, read_fault
from lifegis.errors import collect_notes
from lifegis.hazard.distances import distances
from tests.helpers import CRS, lines, points

# It runs north-east for 10 km, so a dip to its right is to the south-east.
TRACE = [(0, 0), (6000, 8000)]
BOX = shapely.box(0, 0, 20_000, 10_000)


def polygon(*corners):
    """From corners in km."""
    return lines(shapely.Polygon(np.array(corners) * [1000, 1000, 1]))


def nearest_point(corners, site):
    """The least of the mixtures of the corners, by non-negative least squares."""
    relative = corners - np.append(site, 0)
    weights, _ = nnls(np.vstack([relative.T, np.ones(3)]), [0, 0, 0, 1])
    return weights @ relative / weights.sum()


def test_distances_to_any_triangles_match_least_squares():
    random = np.random.default_rng(2)
    triangles = random.uniform((-9, -9, 1), (9, 9, 7), (12, 3, 3))
    triangles[0, 1] = triangles[0, 0]
    triangles[1, 1:] = triangles[1, 0]
    triangles[2, 2] = triangles[2, :2].mean(axis=0)
    triangles[3] = [(0, 0, 0.01), (0.04, 0, 0.02), (0, 0.03, 0.01)]
    sites = np.vstack([random.uniform(-10, 10, (40, 2)), (0.01, 0.01)])
    each = np.array([[nearest_point(corners, site) for site in sites] for corners in triangles])
    for corners, expected in zip(triangles, each, strict=True):
        rupture, surface, depth = distances(corners[None], sites)
        assert rupture == pytest.approx(np.linalg.norm(expected, axis=1))
        assert depth == pytest.approx(expected[:, 2])
        projection = shapely.MultiPoint(corners[:, :2]).convex_hull
        assert surface == pytest.approx(shapely.distance(projection, shapely.points(sites)), abs=1e-9)
    assert distances(triangles, sites)[0] == pytest.approx(np.linalg.norm(each, axis=2).min(axis=0))


def footprint(fault):
    """The centre of the fault as seen from above, in km."""
    return shapely.get_coordinates(fault.outline.to_crs(CRS).union_all().centroid)[0] / 1000


@pytest.mark.parametrize(
    ("columns", "keys", "side", "is_noted"),
    [
        ({}, {}, 1, True),
        ({}, {"dip_direction": 200}, 1, False),
        ({}, {"dip_direction": 20}, -1, False),
        ({"strike": [217]}, {}, -1, False),
        ({"strike": [10]}, {}, 1, False),
        ({"strike": [217], "dip_dir": [127]}, {}, 1, False),
        ({"dip_dir": [127]}, {"dip_direction": 307}, -1, False),
    ],
)
def test_a_trace_dips_to_its_right_unless_told_otherwise(columns, keys, side, is_noted):
    with collect_notes() as notes:
        fault = read_fault(lines(TRACE, **columns), top=3, bottom=9, dip=30, **keys)
    half_run = 3 * math.sqrt(3)
    assert footprint(fault) == pytest.approx([3 + side * 0.8 * half_run, 4 - side * 0.6 * half_run], abs=0.02)
    assert (fault.area, fault.depth) == pytest.approx((120, 6), rel=1e-3)
    assert ("hazard.dips_to_the_right" in [note.key for note in notes]) == is_noted


def test_columns_are_in_the_files_unit_and_options_in_km():
    frame = lines(TRACE, [(20_000, 0), (50_000, 0)], ztor=[1000, 4000], zbot=[5000, None], dip=[90, 90])
    with pytest.raises(InputError, match="is a trace, which needs `bottom` as well"):
        read_fault(frame, depth_unit="m")
    with collect_notes() as notes:
        fault = read_fault(frame, depth_unit="m", bottom=10, top=None)
    assert [note.key for note in notes] == ["hazard.parts_apart"]
    assert fault.outline[["top_km", "bottom_km"]].to_numpy() == pytest.approx(np.array([(1, 10), (4, 10)]))
    assert (fault.area, fault.depth) == pytest.approx((90 + 180, (90 * 5.5 + 180 * 7) / 270), rel=1e-3)


def test_parts_of_a_trace_join_and_repeated_vertices_and_empty_rows_drop_out():
    parts = shapely.MultiLineString([[(0, 0), (3000, 4000), (3000, 4000)], [(3000, 4000), (3000, 9000)]])
    fault = read_fault(lines(parts, None), top=0, bottom=4, dip=90)
    assert len(fault.planes) == 2
    assert fault.area == pytest.approx(40, rel=1e-3)


def test_a_2d_polygon_deepens_towards_its_dip_direction():
    fault = read_fault(lines(BOX), top=2, dip=30, dip_direction=270)
    assert (fault.area, fault.depth) == pytest.approx((400 / math.sqrt(3), 2 + 10 / math.sqrt(3)), rel=2e-3)
    assert fault.distances([(23_000, 5000)], CRS)[0] == pytest.approx(math.hypot(3, 2), rel=2e-3)
    level = read_fault(lines(BOX), top=2, dip=0)
    assert (level.area, level.depth) == pytest.approx((200, 2), rel=1e-3)


@pytest.mark.parametrize(
    ("dip", "bottom", "agrees"),
    [(45, 14.9, True), (45, 15.1, False), (45, 13.1, True), (45, 12.9, False), (0, 4.09, True), (0, 4.11, False)],
)
def test_a_2d_polygons_bottom_must_agree_with_its_dip_to_a_tenth(dip, bottom, agrees):
    keys = {"top": 4, "bottom": bottom, "dip": dip, "dip_direction": 0}
    deepest = 14 if dip else 4
    if agrees:
        assert read_fault(lines(BOX), **keys).outline["bottom_km"].item() == pytest.approx(deepest, abs=0.02)
    else:
        with pytest.raises(InputError, match=f"reaches {deepest}.0 km, not `bottom` = {bottom}"):
            read_fault(lines(BOX), **keys)


@pytest.mark.parametrize(
    ("corners", "planes", "area"),
    [
        ([(0, 0, 1), (6, 0, 1), (0, 3, 5)], 1, 15),
        ([(0, 0, 1), (6, 0, 1), (6, 3, 5), (0, 3, 5)], 1, 30),
        # An upright hexagon with no level top or bottom edge, and one whose edges are nearly level.
        ([(0, 0, 3), (2, 0, 1), (6, 0, 2), (8, 0, 5), (6, 0, 7), (2, 0, 6)], 1, 30),
        ([(0, 0, 3), (4, 0, 4), (8, 0, 3), (8, 0, 9), (4, 0, 10), (0, 0, 9)], 2, 48),
        ([(0, 0, 3), (4, 0, 4), (8, 0, 3), (8, 0, 7.5), (4, 0, 8.5), (0, 0, 7.5)], 1, 36),
        ([(4, 0, 1), (4, 3, 1), (4, 3, 3), (4, 0, 3), (0, 0, 3), (0, 0, 1)], 2, 14),
    ],
)
def test_a_3d_outline_bends_only_along_a_top_and_a_bottom_edge(corners, planes, area):
    fault = read_fault(polygon(*corners))
    assert (len(fault.planes), fault.area) == (planes, pytest.approx(area, rel=1e-3))


def test_a_point_takes_its_depth_from_its_geometry_or_else_a_column():
    assert read_fault(points((0, 0, 7), depth=[30])).depth == 7
    assert read_fault(points((0, 0), (50, 0), depth_km=[30, 10])).depth == 20
    assert read_fault(np.array([130.6, 32.5, 700])).depth == 700
    assert read_fault((130.6, 32.5, -0.5)).depth == -0.5


def test_a_fault_with_no_width_from_above_still_has_an_outline_to_see():
    def outline(data, **keys):
        return read_fault(data, **keys).outline.to_crs(CRS).geometry[0]

    for shape, drawn, least, most in (
        (outline([130.6, 32.5, 10]), shapely.Point(0, 0), 100, 1000),
        (outline(lines(TRACE), top=0, bottom=9, dip=90), shapely.LineString(TRACE), 20, 200),
    ):
        assert drawn.buffer(least).within(shape)
        assert shape.within(drawn.buffer(most))
    sliver = shapely.box(0, 0, 9000, 50)
    assert outline(lines(sliver), top=2, dip=0).hausdorff_distance(sliver) < 5


def rupture_file(tmp_path, **metadata):
    point = {"type": "Feature", "properties": {}, "geometry": {"type": "Point", "coordinates": [130.6, 32.5]}}
    path = tmp_path / "rupture.json"
    path.write_text(json.dumps({"type": "FeatureCollection", "metadata": metadata, "features": [point]}))
    return path


@pytest.mark.parametrize(
    ("mech", "mechanism"), {"SS": "strike-slip", "RS": "reverse", "NM": "normal", "ALL": "unspecified"}.items()
)
def test_a_shakemap_file_states_its_earthquake_unless_the_user_does(tmp_path, mech, mechanism):
    def facts(fault):
        return fault.depth, fault.magnitude, fault.magnitude_type, fault.mechanism

    path = rupture_file(tmp_path, mag=6.9, depth=13, mech=mech)
    assert facts(read_fault(path)) == (13, 6.9, "Mw", mechanism)
    assert facts(read_fault(path, magnitude_type="Mj")) == (13, 6.9, "Mj", mechanism)
    assert facts(read_fault(path, magnitude=7.2, mechanism="normal")) == (13, 7.2, None, "normal")


@pytest.mark.parametrize(
    ("metadata", "message"),
    [
        ({"mag": 2.9, "depth": 5}, "the magnitude 2.9 is implausible"),
        ({"mag": 9.7, "depth": 5}, "the magnitude 9.7 is implausible"),
        ({"mag": 7, "depth": "unknown"}, "is a point, which needs `depth`"),
    ],
)
def test_what_a_file_states_is_checked_too(tmp_path, metadata, message):
    with pytest.raises(InputError, match=message):
        read_fault(rupture_file(tmp_path, **metadata))


@pytest.mark.parametrize(
    ("data", "keys", "message"),
    [
        ([130.6, 32.5], {}, r"A hypocentre is \[longitude, latitude, depth in km\], not \[130.6, 32.5\]"),
        ([130.6, 32.5, "deep"], {}, "A hypocentre is"),
        ([130.6, 32.5, 701], {}, 'from 701 to 701, so they seem to be in metres.*depth_unit = "m"'),
        ([130.6, 32.5, -0.6], {}, 'seem to be heights.*depth_unit = "-km"'),
        (polygon((0, 0, -10), (6, 0, -10), (0, 3, -5000)), {}, 'from -5000 to -10.*metres and heights.*"-m"'),
        (polygon((0, 0, -2), (6, 0, -2), (0, 3, 5)), {}, "from -2 to 5, so the fault is partly above ground"),
        (polygon((0, 0, 2), (6, 0, math.inf), (0, 3, 5)), {}, "a depth is not a finite number"),
        (polygon((0, 0, 2), (6, 0, 2), (6, 0, 2)), {}, "crosses itself or has no size"),
        (lines([(0, 0), (900, 0), (0, 0)]), {"top": 1, "bottom": 5, "dip": 90}, "crosses itself or has no size"),
        (lines(TRACE, top=[1000], bottom=[9000], dip=[60]), {}, "from 1000 to 9000, so they seem to be in metres"),
        (lines(TRACE, dip=[91]), {"top": 1, "bottom": 5}, "`dip` cannot be 91. Give 0 to 90"),
        (lines(TRACE, dip=[-1]), {"top": 1, "bottom": 5}, "`dip` cannot be -1. Give 0 to 90"),
        (lines(TRACE), {"top": 5, "bottom": 5, "dip": 60}, r"`bottom` \(5\) must be deeper than `top` \(5\)"),
        (lines(TRACE), {"top": 1, "bottom": 5, "dip": 0}, "and `dip` over 0"),
        (lines(TRACE), {"top": 1}, "is a trace, which needs `bottom` and `dip` as well"),
        (lines(BOX), {"dip": 20}, "is a polygon with no depths, which needs `top` as well"),
        (lines(BOX), {"top": 1, "dip": 0.5}, "give `dip_direction`"),
        (lines(BOX), {"top": 1, "dip": 90, "dip_direction": 0}, "Draw a vertical fault as its trace"),
        (lines(BOX), {"top": 1, "dip": 89.5, "dip_direction": 0}, "seem to be in metres"),
    ],
)
def test_an_impossible_drawing_is_refused(data, keys, message):
    with pytest.raises(InputError, match=message):
        read_fault(data, **keys)


@pytest.mark.parametrize(
    ("top", "bottom"), [("top", "bottom"), ("ztor", "zbot"), ("upper_depth", "lower_depth"), ("top_km", "bottom_km")]
)
def test_each_usual_heading_gives_its_own_depth(top, bottom):
    fault = read_fault(lines(TRACE, **{top: [3], bottom: [11]}), dip=90)
    assert fault.outline[["top_km", "bottom_km"]].to_numpy() == pytest.approx(np.array([(3, 11)]))
