import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import lifegis
from lifegis import build_network
from tests.helpers import kinds, lines, points, same_graph, shape_of

MAIN = [(0, 0), (100, 0)]


@pytest.mark.parametrize(
    ("courses", "expected"),
    [
        pytest.param([MAIN, [(100.3, 0.3), (200, 0)]], (2, 3, 1), id="ends that nearly meet"),
        pytest.param([[(0, 0), (100.49, 0)], [(100.51, 0), (200, 0)]], (2, 3, 1), id="across a rounding grid"),
        pytest.param([MAIN, [(100.4, 0.4), (200, 0)]], (2, 4, 2), id="just over the tolerance"),
        pytest.param([MAIN, [(40, 0), (40, 50)]], (3, 4, 1), id="tee"),
        pytest.param([MAIN, [(40, 0.3), (40, 50)]], (3, 4, 1), id="tee short"),
        pytest.param([MAIN, [(40, -0.3), (40, 50)]], (3, 4, 1), id="tee overshooting"),
        pytest.param([[(0, 0), (70.1, 33.3)], [(70.1 / 3, 11.1), (0, 50)]], (3, 4, 1), id="tee on a slant"),
        pytest.param([MAIN, [(40, 0.1), (40, 50)], [(40.1, -0.1), (40, -50)]], (4, 5, 1), id="two tees as one cross"),
        pytest.param(
            [MAIN, [(40, 0.2), (40, 50)], [(40, 0.2), (40, -50)]],
            (4, 5, 1),
            id="joined branches beside a main",
        ),
        pytest.param(
            [[(0.2, 0), (50, 0)], [(0, 0.15), (0, 50)], [(-0.1, 0), (-50, 0)], [(0, -0.2), (0, -50)]],
            (4, 5, 1),
            id="four loose ends at a crossroads",
        ),
        pytest.param([MAIN, [(99.9, 0.05), (99.9, 50)]], (2, 3, 1), id="a corner is no tee"),
        pytest.param([[(0, 0), (100, 0), (100, 50), (50, 50), (50, 0.2)]], (2, 2, 1), id="lasso"),
        pytest.param([[(0, 0), (100, 0), (100, 50), (0.1, 0.1)]], (1, 1, 1), id="ring"),
        pytest.param([MAIN, [(0, 0), (50, 20), (100, 0)]], (2, 2, 1), id="parallel"),
        pytest.param([[(i * 0.3, 0), (i * 0.3 + 0.3, 0)] for i in range(10)], (10, 11, 1), id="run of short pipes"),
        pytest.param([[(i * 0.3, 0), (i * 0.3 + 0.28, 0)] for i in range(10)], (10, 11, 1), id="short pipes with gaps"),
        pytest.param(
            [MAIN, [(100, 0), (200, 0)], [(0, 0), (10, 0.3), (100, 0.3)], [(100, 0.3), (190, 0.3), (200, 0)]],
            (4, 4, 1),
            id="twin mains",
        ),
        pytest.param([shapely.MultiLineString([MAIN, [(110, 0), (200, 0)]])], (2, 4, 2), id="parts are not bridged"),
    ],
)
def test_small_cases(courses, expected):
    frame = lines(*courses)
    network = build_network(frame)
    assert shape_of(network) == expected
    assert network.links["length_m"].sum() == pytest.approx(frame.length.sum(), rel=1e-8)


@pytest.mark.parametrize(
    ("first", "second", "joined_by"),
    [
        (MAIN, [(50, -50), (50, 50)], {"all"}),
        ([(0, 0), (50, 0), (100, 0)], [(50, -50), (50, 50)], {"all"}),
        ([(0, 0), (50, 0), (100, 0)], [(50, -50), (50, 0), (50, 50)], {"all", "vertices"}),
        ([(0, 0), (50.1, 0), (100, 0)], [(50, -50), (50, 0.2), (50, 50)], {"all", "vertices"}),
    ],
)
@pytest.mark.parametrize("crossings", ["vertices", "all", "none"])
def test_crossings(first, second, joined_by, crossings):
    frame = lines(first, second, [(0, 0), (0, 50), (50, 50)])
    network = build_network(frame, crossings=crossings)
    assert (shape_of(network), kinds(network).get("crossing")) == (
        ((5, 5, 1), None) if crossings in joined_by else ((3, 4, 1), 1)
    )


@pytest.mark.parametrize(
    "copy",
    [
        [[(0, 0), (50, 10), (100, 0)]],
        [[(100, 0), (50, 10), (0, 0)]],
        [[(0, 0), (25, 5)], [(25, 5), (50, 10), (100, 0)]],
    ],
)
def test_a_line_drawn_twice_counts_once(copy):
    network = build_network(lines([(0, 0), (50, 10), (100, 0)], *copy))
    links, nodes, _ = shape_of(network)
    assert links == nodes - 1
    assert network.summary()["length_km"] == pytest.approx(2 * np.hypot(50, 10) / 1000, abs=1e-6)
    assert "duplicate" in kinds(network)


def test_the_thinner_copy_is_kept_in_either_order():
    for diameters in ([100, 300], [300, 100]):
        pipes = lifegis.read_pipes(lines(MAIN, MAIN, d=diameters), diameter="d")
        assert build_network(pipes).links["diameter"].tolist() == [100]


@pytest.mark.parametrize(
    "crs",
    [4326, 6668, 6670, 2444, 30162, 4301, 3857, 32652, "+proj=tmerc +lon_0=131 +units=us-ft +datum=WGS84"],
)
def test_lengths_are_true_in_any_crs(crs):
    course = [(130.6, 32.5), (130.62, 32.51), (130.7, 32.45)]
    network = build_network(lines(course, crs=4326).to_crs(crs))
    assert network.links["length_m"].sum() == pytest.approx(
        pyproj.Geod(ellps="WGS84").line_length(*zip(*course, strict=True)), rel=1e-6
    )


def test_lengths_are_true_across_a_country_and_the_date_line():
    for longitudes in (np.linspace(128, 146, 200), (np.linspace(179.9, 180.1, 200) + 180) % 360 - 180):
        latitudes = np.linspace(31, 31 + np.ptp(np.unwrap(longitudes, period=360)) / 2, 200)
        network = build_network(lines(list(zip(longitudes, latitudes, strict=True)), crs=4326))
        assert network.links["length_m"].sum() == pytest.approx(
            pyproj.Geod(ellps="WGS84").line_length(longitudes, latitudes), rel=1e-5
        )


def test_what_is_not_a_line_is_counted():
    odd = [None, shapely.Point(5, 5), shapely.LineString([(7, 7), (7, 7)]), shapely.LineString()]
    network = build_network(lines(shapely.LineString([(0, 0, 0), (100, 0, 500)]), *odd))
    assert network.summary() == {"features": 5, "links": 1, "nodes": 2, "components": 1, "length_km": 0.1}
    assert kinds(network) == {"left_out": 4}


@pytest.mark.parametrize("crs", [4326, 6670])
def test_a_stray_vertex_at_the_origin_is_ignored_and_reported(crs):
    frame = lines(*([(i * 100, 0), (i * 100 + 100, 0)] for i in range(5))).to_crs(crs)
    first, last = frame.geometry[2].coords
    frame.loc[2, "geometry"] = shapely.LineString([first, (0, 0), last])
    network = build_network(frame)
    assert network.summary()["length_km"] == pytest.approx(0.5)
    assert kinds(network) == {"stray_vertex": 1}


def test_a_vertex_on_another_continent_is_refused_by_name():
    frame = lines(
        [(130.6, 32.5), (130.61, 32.5)],
        [(130.61, 32.5), (130.62, 32.5), (13.06, 32.5)],
        crs=4326,
        no=["a", "b"],
    )
    with pytest.raises(lifegis.InputError, match=r"1 pipe \(b\) is over 2,500 km"):
        build_network(lifegis.read_pipes(frame, id="no"))


def test_sites_attach_at_the_nearest_place_and_split_the_pipe():
    sites = points((30, 40), (100, -7), (130, 0), (50, 900))
    network = build_network(lines(MAIN), sources=points((0, 0)), facilities=sites)
    assert network.facilities["distance_m"].tolist() == pytest.approx([40, 7, 30, 900], abs=1e-3)
    assert network.facilities["status"].tolist() == ["ok", "ok", "ok", "unattached"]
    assert network.links["length_m"].tolist() == pytest.approx([30, 70], abs=1e-3)


def test_polygons_and_lines_attach_and_repeated_names_are_told_apart():
    shapes = [
        shapely.box(10, 5, 20, 300),
        shapely.box(60, -10, 80, 30),
        [(90, 8), (95, 80)],
        shapely.Point(0, 1),
    ]
    network = build_network(lines(MAIN), facilities=lines(*shapes, name=["A", "A", None, "A (1)"]))
    assert network.facilities["name"].tolist() == ["A (2)", "A (3)", "row 2", "A (1)"]
    assert network.facilities["distance_m"].tolist() == pytest.approx([5, 0, 8, 1], abs=1e-3)
    assert network.nodes.geometry.x[network.facilities["node"][1]] == pytest.approx(70, abs=1e-3)


def test_declared_nodes_replace_snapping_even_for_lines_drawn_backwards():
    frame = lines(MAIN, [(200, 0), (103, 0)], [(50, 0), (50, 50)], a=[1, 2, 8], b=[2.0, 3.0, 9.0])
    network = build_network(
        lifegis.read_pipes(frame, from_node="a", to_node="b"),
        sources=points((0, 0)),
        facilities=points((200, 0)),
    )
    graph = network.to_networkx()
    assert shape_of(network) == (3, 5, 2)
    assert graph.degree[network.facilities["node"].iloc[0]] == 1


def test_several_layers_form_one_network():
    network = build_network([lines(MAIN), lines([(40, 0.1), (40, 50)]).to_crs(4326)])
    assert shape_of(network) == (3, 4, 1)


@st.composite
def sketches(draw):
    """Polylines on a coarse grid, so that they often meet, overlap and cross; their ends may miss by centimetres."""
    corner = st.tuples(st.integers(0, 4), st.integers(0, 4))
    courses = draw(st.lists(st.lists(corner, min_size=2, max_size=3, unique=True), min_size=1, max_size=7))
    random = np.random.default_rng(draw(st.integers(0, 999)))
    return lines(
        *(
            (np.array(course) * 50.0 + random.uniform(-0.1, 0.1, (len(course), 2)) * draw(st.booleans())).tolist()
            for course in courses
        )
    )


@given(sketches(), st.sampled_from(["vertices", "all", "none"]))
def test_length_is_conserved(frame, crossings):
    network = build_network(frame, crossings=crossings)
    dropped = lifegis.audit(network).query("kind == 'duplicate'")["length_km"].sum() * 1000
    assert network.links["length_m"].sum() + dropped == pytest.approx(frame.length.sum(), rel=1e-7)


@given(sketches(), st.sampled_from(["vertices", "all", "none"]))
def test_cleaning_twice_changes_nothing(frame, crossings):
    once = build_network(frame, crossings=crossings)
    twice = build_network(once.plane.frame({}, once.lines.shapes, frame.crs), crossings=crossings)
    assert same_graph(once, twice)


@given(st.integers(0, 999))
def test_a_jittered_street_grid_is_recovered_and_so_is_its_export(seed):
    random = np.random.default_rng(seed)
    avenues = [[(0, y), (400, y)] for y in range(0, 401, 100)]
    streets = [[(x, y), (x, y + 100)] for x in range(0, 401, 100) for y in range(0, 400, 100)]
    network = build_network(
        lines(*((np.array(course) + random.uniform(-0.15, 0.15, (2, 2))).tolist() for course in avenues + streets))
    )
    again = build_network(network.links, snap=0)
    assert shape_of(network) == shape_of(again) == (40, 25, 1)
    assert again.links.geom_equals_exact(network.links, 1e-6).all()
