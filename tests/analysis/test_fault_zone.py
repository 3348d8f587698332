"""Reliability over a fault zone."""

import functools
import itertools

import geopandas as gpd
import numpy as np
import pytest
import shapely
from scipy import integrate, optimize, stats

import lifegis
from lifegis import InputError, Strain, limits
from lifegis.analysis.fault_zone.fragility import StrainFragility
from lifegis.analysis.fault_zone.sweep import region_indices, zone_reliability
from lifegis.engine import ExactSolver, Graph, to_breaks
from lifegis.errors import collect_notes
from lifegis.hazard.distances import distances
from lifegis.hazard.fault import areas
from lifegis.hazard.relation import Motion
from lifegis.hazard.zone import Zone
from tests.helpers import CRS, lines, points, weakened


def test_the_papers_example():
    """A and B feed K and L through D, and then through E or F."""
    a, b, c, d, e, f, g, k, last = range(9)
    ends = np.array([(a, c), (b, c), (c, d), (d, e), (d, f), (e, g), (f, g), (g, k), (g, last)])
    problem = weakened(
        Graph(nodes=9, ends=ends, sources=np.array([a, b]), targets=np.array([k, last])),
        np.arange(9),
        np.ones(9),
        np.zeros(9),
        np.eye(9)[[d, e]].sum(axis=0) / 2,
    )
    failing = np.array(
        [
            (0, 0),
            (0.25, 0),
            (0.5, 0),
            (0.75, 0),
            (1, 0),
            (0.5, 0.25),
            (0.25, 0.25),
            (0.25, 0.5),
            (0, 0.25),
            (0, 0.5),
            (0, 0.75),
            (0, 1),
        ]
    )
    index = region_indices(
        ExactSolver(problem), np.column_stack([np.zeros((12, 9)), np.repeat(to_breaks(failing), (3, 2), axis=1)]), ()
    )
    assert index[[2, 7]] == pytest.approx([0.5, 0.75])
    assert zone_reliability(index, np.array([177, 44, 12, 6, 1, 2, 11, 2, 31, 8, 4, 2])) == pytest.approx(273.25 / 300)


ZONE = lines(shapely.force_3d(shapely.box(-40_000, -40_000, 40_000, 40_000), 8))
LIMIT_PGV = 18.0  # cm/s: the limit strain times the wave speed


def pgv(km):
    """Si and Midorikawa for Mw 6.5 at a depth of 8 km, amplified for Vs30 600."""
    return 10 ** (0.58 * 6.5 + 0.0038 * 8 - 1.29 - 0.002 * km + 2.367 - 0.852 * np.log10(600)) / (
        km + 0.0028 * 10**3.25
    )


def solve(*courses, **options):
    pipes = lifegis.read_pipes(lines(*(courses or [[(200, 200), (300, 200)]])), defaults={"material": "steel"})
    pieces = lifegis.cut_pieces(
        lifegis.build_network(
            pipes, sources=points((200, 200)), facilities=points(pipes.features.geometry.iloc[-1].coords[-1])
        ),
        vs30=600,
    )
    strain = Strain("wave", {"steel": LIMIT_PGV / 200_000}, sigma=0.4)
    return lifegis.fault_zone(
        pieces,
        lifegis.read_fault(ZONE),
        strain=strain,
        **{"magnitudes": [6.5], "rupture": "point", "points": 2500, **options},
    )


def test_one_component_without_scatter_fails_inside_a_circle():
    reach = optimize.brentq(lambda km: pgv(km) - LIMIT_PGV, 1, 100)
    found = solve(uncertainty=["none"], points=40_000)
    outside = 1 - np.pi * (reach**2 - 64) / 6400
    assert found.curve[["reliability", "stepped", "regions"]].values.tolist() == [
        pytest.approx([outside, outside, 2], abs=5e-4)
    ]
    assert found.safety["safety_ratio"].to_numpy() == pytest.approx(outside, abs=5e-4)
    assert found.influence_areas.area.item() / 6400e6 == pytest.approx(1 - outside, abs=1e-3)
    assert found.pipes["influence_km_100"].item() == pytest.approx(reach, rel=0.011)


@pytest.mark.parametrize(("case", "strain_sigma"), [("attenuation", 0), ("attenuation-and-strain", 0.4)])
def test_one_component_with_scatter_matches_quadrature(case, strain_sigma):
    def survival(x, y):
        km = np.sqrt(x * x + y * y + 64)
        sigma = np.log(10) * np.interp(np.log(km), np.log([20, 30]), [0.23, 0.20])
        return stats.norm.cdf(np.log(LIMIT_PGV / pgv(km)) / np.hypot(sigma, strain_sigma))

    grid = np.linspace(0, 40, 801)
    truth = integrate.simpson(integrate.simpson(survival(grid[:, None], grid), x=grid), x=grid) / 1600
    assert solve(uncertainty=[case]).curve["reliability"].item() == pytest.approx(truth, abs=3e-4)


def test_stepped_results_converge_to_unstepped_ones():
    curves = [solve(uncertainty=["attenuation"], step=step).curve for step in (0.25, 0.05, 0.002)]
    errors = [abs(curve["stepped"] - curve["reliability"]).item() for curve in curves]
    assert errors[0] > errors[1] > errors[2] < 2e-4


def test_how_lines_are_split_changes_nothing_and_sampling_agrees():
    whole = [(200, 200), (1500, 700)], [(200, 200), (900, -300), (1500, 700)]
    parts = [(200, 200), (590, 350)], [(590, 350), (1500, 700)], [(200, 200), (900, -300)], [(900, -300), (1500, 700)]
    options = {"rupture": "sized", "points": 150, "magnitudes": [6, 6.5]}
    first, second, sampled = (
        solve(*whole, **options),
        solve(*parts, **options),
        solve(*whole, method="monte-carlo", **options),
    )
    assert second.curve["reliability"].to_numpy() == pytest.approx(first.curve["reliability"].to_numpy(), abs=1e-7)
    assert sampled.curve["reliability"].to_numpy() == pytest.approx(first.curve["reliability"].to_numpy(), abs=0.002)
    assert first.distribution.groupby(["magnitude", "uncertainty"])["density"].mean().to_numpy() == pytest.approx(1)
    assert first.demand["reliability"].to_numpy() == pytest.approx(first.curve["reliability"].to_numpy())


def test_points_have_equal_density_and_ruptures_stay_inside_a_bent_zone():
    fault = lifegis.read_fault(lines([(0, 0), (10_000, 1000), (40_000, 0)]), top=2, bottom=18, dip=60)
    zone = Zone(fault, 1200)
    assert len(zone) == pytest.approx(1200, rel=0.05)
    assert zone.weight[zone.xyz[:, 2] < 10].sum() == pytest.approx(0.5, abs=0.03)
    ruptures = zone.ruptures(np.arange(len(zone)), (20, 10))
    corners = np.concatenate(ruptures).reshape(-1, 3)
    assert [areas(rupture).sum() for rupture in ruptures] == pytest.approx([200] * len(zone), rel=0.06)
    assert (corners[:, 2].min(), corners[:, 2].max()) == pytest.approx((2, 18), abs=0.01)
    assert distances(fault.triangles, corners[:, :2])[1].max() < 0.01


def test_the_gas_demo_is_the_size_of_the_papers(demos):
    results = demos("gas")[0]
    assert [results.network.summary()[key] for key in ("nodes", "links")] == [387, 391]
    assert (len(results.network.sources), len(results.network.facilities)) == (4, 147)
    assert {"magnitude", "uncertainty", "reliability"} < set(results.summary()["fault_zone"]["curve"][0])


# A plane that dips to the east, off to one side of a network that lies within one mesh cell.
DIPPING = lines(shapely.Polygon([(-4e3, -12e3, 3), (36e3, -12e3, 19), (36e3, 48e3, 19), (-4e3, 48e3, 3)]))
STRAIN = Strain("wave", {"steel": 30 / 200_000, "pvc": 21 / 200_000}, sigma=0.4)
MAGNITUDES = (6.2, 6.9)
CASES = ("none", "attenuation", "attenuation-and-strain")


@functools.cache
def small_network(measure="pgv", **ground):
    """A source that fails one time in ten; 40 m of steel to Near, a valve, and 150 m of PVC to Far.

    One row has no length, and one facility is nowhere near.
    """
    pipes = lines([(200, 200), (240, 200)], None, [(240, 200), (390, 200)], material=["steel", "steel", "pvc"])
    network = lifegis.build_network(
        lifegis.read_pipes(pipes, material="material"),
        sources=lifegis.read_sites(points((200, 200)), probability=0.1),
        facilities=points((240, 200), (9000, 0), (390, 200), name=["Near", "Lost", "Far"]),
        nodes=lifegis.read_sites(points((300, 200)), median=45, beta=0.25, measure=measure),
    )
    return lifegis.cut_pieces(network, **ground)


@functools.cache
def small_study(**options):
    defaults = {"magnitudes": MAGNITUDES[::-1], "strain": STRAIN, "rupture": "point", "points": 96}
    return lifegis.fault_zone(small_network(vs30=600), lifegis.read_fault(DIPPING), **defaults | options)


def cell_centre(pieces):
    return gpd.GeoSeries(shapely.points(pieces.cell_centres), crs=pieces.mesh.crs).to_crs(CRS)


def failures(magnitude, km, depth, case):
    """The chances that 100 m of steel, 100 m of PVC and the valve fail, by Si and Midorikawa's PGV."""
    median = 10 ** (0.58 * magnitude + 0.0038 * depth - 1.29 - 0.002 * km + 2.367 - 0.852 * np.log10(600))
    median /= km + 0.0028 * 10 ** (0.5 * magnitude)
    margin = np.log(median / np.array([[30], [21], [45]]))
    if case == "none":
        return (margin >= 0) * 1.0
    sigma = np.log(10) * np.interp(np.log(km), np.log([20, 30]), [0.23, 0.20])
    return stats.norm.cdf(margin / np.hypot(sigma, [[0.4], [0.4], [0.25]] if "strain" in case else 0))


def point_failures(found, magnitude, case):
    depth = found.points["depth_km"].to_numpy()
    across = found.points.distance(cell_centre(small_network(vs30=600)).item()).to_numpy() / 1000
    return failures(magnitude, np.hypot(across, depth), depth, case)


def near_and_far(steel, pvc, valve):
    near = 0.9 * (1 - steel) ** 0.4
    return near, near * (1 - pvc) ** 1.5 * (1 - valve)


def quarters(probability):
    return np.round(probability * 4) / 4


def test_every_table_follows_from_the_closed_form_at_each_point():
    found = small_study(safety_levels=(0.3, 0.9))
    assert found.points["depth_km"].to_numpy() == pytest.approx(
        3 + 0.4 * (found.points.geometry.x / 1000 + 4), abs=0.02
    )
    keys = list(itertools.product(CASES, MAGNITUDES))
    assert list(zip(found.curve["uncertainty"], found.curve["magnitude"], strict=True)) == keys
    for row, (case, magnitude) in enumerate(keys):
        failure = point_failures(found, magnitude, case)
        near, far = near_and_far(*failure)
        assert found.index[divmod(row, 2)] == pytest.approx(far, abs=2e-4)
        stepped = near_and_far(*quarters(failure))[1].mean()
        regions = len(np.unique(quarters(failure), axis=1).T)
        assert found.curve.iloc[row, 2:].tolist() == pytest.approx([*[far.mean()] * 3, stepped, regions], abs=1e-4)

        own = f"uncertainty == '{case}' and magnitude == {magnitude}"
        demand = found.demand.query(own).set_index("name")["reliability"]
        assert demand.to_dict() == pytest.approx({"Near": near.mean(), "Far": far.mean()}, abs=1e-4)
        safety = found.safety.query(own).set_index("level")["safety_ratio"]
        assert safety.to_dict() == pytest.approx({level: np.mean(far >= level) for level in (0.3, 0.9)})
        density, edges = np.histogram(far, np.arange(21) / 20, density=True)
        assert (
            pytest.approx(np.array([edges[:-1], density, [np.mean(far >= edge) for edge in edges[:-1]]]))
            == found.distribution.query(own)[["index", "density", "exceedance"]].to_numpy().T
        )


@pytest.mark.parametrize("options", [{"safety_levels": (0.3, 0.9)}, {"map_magnitude": 6.5, "uncertainty": CASES[::-1]}])
def test_the_layers_are_for_one_magnitude_and_the_last_case(options):
    found = small_study(**options)
    case = options.get("uncertainty", CASES)[-1]
    nearest_to_half = min(
        MAGNITUDES, key=lambda size: abs(near_and_far(*point_failures(found, size, case))[1].mean() - 0.5)
    )
    assert (found.magnitude, found.uncertainty) == (options.get("map_magnitude", nearest_to_half), case)
    failure = point_failures(found, found.magnitude, case)
    near, far = near_and_far(*failure)
    steps = quarters(failure)
    stepped = near_and_far(*steps)[1]
    count = len(far)
    assert found.points["point"].tolist() == list(range(1, count + 1))
    assert pytest.approx(np.array([far, stepped]), abs=2e-4) == found.points[["index", "stepped"]].to_numpy().T
    assert found.cells["index"].tolist() == pytest.approx(far, abs=2e-4)
    assert found.cells.contains(found.points).all()
    assert found.cells.area.tolist() == pytest.approx([2400e6 / count] * count, rel=0.002)
    for column in ("reliability", "low", "high"):
        assert found.facilities[column].tolist() == pytest.approx(
            [near.mean(), np.nan, far.mean()], abs=1e-4, nan_ok=True
        )

    distinct = list(dict.fromkeys(map(tuple, steps.T)))
    region = np.array([distinct.index(tuple(column)) + 1 for column in steps.T])
    assert found.points["region"].tolist() == region.tolist()
    assert found.regions["region"].tolist() == list(range(1, len(distinct) + 1))
    for row in found.regions.to_dict("records"):
        inside = region == row["region"]
        assert [row["index"], row["points"], row["share"]] == pytest.approx(
            [stepped[inside][0], inside.sum(), inside.mean()]
        )
        assert row["geometry"].area == pytest.approx(2400e6 * inside.mean(), rel=0.002)
        assert found.points.within(row["geometry"]).tolist() == inside.tolist()

    worst = steps.max(axis=0)
    assert found.influence_areas["probability"].tolist() == sorted(set(worst) - {0})
    for row in found.influence_areas.itertuples():
        assert row.share == pytest.approx(np.mean(worst >= row.probability))
        assert found.points.within(row.geometry).tolist() == (worst >= row.probability).tolist()

    km = np.geomspace(0.1, 300, 8000)
    steel, pvc, _ = quarters(failures(found.magnitude, km, 11, case))
    for percent in (25, 50, 75, 100):
        reach = [km[steel >= percent / 100].max(initial=0), np.nan, km[pvc >= percent / 100].max(initial=0)]
        assert found.pipes[f"influence_km_{percent}"].tolist() == pytest.approx(reach, rel=0.012, nan_ok=True)

    summary = found.summary()
    assert (summary["method"], summary["points"]) == ("exact", count)
    assert [summary["curve"], summary["safety"]] == [found.curve.to_dict("records"), found.safety.to_dict("records")]
    assert (summary["mapped"]["magnitude"], summary["mapped"]["uncertainty"]) == (found.magnitude, case)
    assert summary["mapped"]["facilities"][1] == {
        "name": "Lost",
        "status": "unattached",
        **dict.fromkeys(["reliability", "low", "high"]),
    }
    assert found.table() is found.curve


def test_sampled_intervals_are_those_of_all_the_samples_together():
    options = {"magnitudes": (6.9,), "uncertainty": ("attenuation",), "method": "monte-carlo", "samples": 4096}
    found = small_study(**options)
    near, far = near_and_far(*point_failures(found, 6.9, "attenuation"))
    assert found.method == "monte-carlo"
    rows = [found.curve.iloc[0], found.facilities.iloc[0]]
    variances = [np.mean(far * (1 - far)), near.mean() * (1 - near.mean())]
    for row, truth, variance in zip(rows, [far.mean(), near.mean()], variances, strict=True):
        half_width = 1.96 * np.sqrt(variance / (4096 * len(far)))
        assert row["reliability"] == pytest.approx(truth, abs=2 * half_width)
        assert [row["reliability"] - row["low"], row["high"] - row["reliability"]] == pytest.approx(
            [half_width] * 2, rel=0.03
        )
    assert small_study(**options, seed=1).curve["reliability"].item() != found.curve["reliability"].item()


def test_fine_and_coarse_steps():
    fine = small_study(step=0.01, magnitudes=(6.9,), uncertainty=("attenuation", "attenuation"))
    worst = np.unique(point_failures(fine, 6.9, "attenuation").max(axis=0).round(2))
    worst = worst[worst > 0]
    assert len(fine.curve) == 1
    assert fine.influence_areas["probability"].tolist() == [worst[round(n * (len(worst) - 1) / 9)] for n in range(10)]
    for step, percentages in ((0.6, [60, 100]), (0.1, [30, 50, 80, 100])):
        columns = small_study(step=step, magnitudes=(6.9,), points=2).pipes.filter(like="influence").columns
        assert list(columns) == [f"influence_km_{percent}" for percent in percentages]


def test_the_documented_defaults():
    pieces = small_network(vs30=600)
    options = {"magnitudes": [6.9], "strain": STRAIN, "uncertainty": ["attenuation"], "rupture": "point"}
    tasks = []
    workers = lifegis.Workers(progress=lambda _done, total: tasks.append(total))
    found = lifegis.fault_zone(pieces, lifegis.read_fault(DIPPING), workers=workers, **options)
    assert 0 < len(tasks) <= 32  # a small network's ruptures, and then its regions, are solved in large batches
    assert len(found.points) == pytest.approx(500, rel=0.03)
    assert found.safety["level"].tolist() == [0.5, 0.9, 0.99]


def test_the_cells_of_a_vertical_zone_can_be_seen_from_above():
    fault = lifegis.read_fault(lines([(5000, 0), (5000, 30_000)]), top=2, bottom=12, dip=90)
    found = lifegis.fault_zone(small_network(vs30=600), fault, magnitudes=[6], strain=STRAIN, points=12)
    assert found.regions.total_bounds == pytest.approx([4900, -100, 5100, 30_100], abs=0.5)


@pytest.mark.parametrize(
    ("model", "keys"),
    [
        ("si-midorikawa-1999", {"source_type": "intraplate", "magnitude_type": "Mj"}),
        ("annaka-1997", {"magnitude_type": "Mw"}),
        ("boore-2014", {"mechanism": "normal"}),
    ],
)
def test_a_rupture_that_fills_the_zone_shakes_as_that_fault_does(model, keys):
    plane = lines(shapely.Polygon([(30e3, 9e3, 4), (40e3, 9e3, 16), (40e3, 24e3, 16), (30e3, 24e3, 4)]))
    fault = lifegis.read_fault(plane, magnitude=7.3, **keys)
    pieces = small_network(vs30=300)
    shaking = lifegis.shake(fault, gpd.GeoDataFrame(geometry=cell_centre(pieces)), model=model, vs30=300)["pgv"].item()
    assert shaking < 45
    for margin, reliability in ((0.999, 0), (1.001, 0.9)):
        strain = Strain("wave", {"steel": shaking * margin / 200_000, "pvc": 0.1})
        with collect_notes() as notes:
            found = lifegis.fault_zone(
                pieces, fault, magnitudes=[7.2, 7.3], model=model, strain=strain, uncertainty=["none"], points=4
            )
        assert found.curve["reliability"].tolist() == pytest.approx([0.9, reliability])
    told = [message.key for message in notes]
    assert told.count("fault_zone.cut_down") == 1
    assert told.count("fault_zone.all_converted") == ("magnitude_type" in keys)


@pytest.mark.parametrize("model", ["annaka-1997", "boore-2014"])
def test_an_influence_distance_is_where_a_rupture_at_the_top_of_a_flat_zone_breaks_the_pipe(model):
    pieces = small_network(vs30=300)
    found = lifegis.fault_zone(
        pieces, lifegis.read_fault(ZONE), magnitudes=[7], model=model, strain=STRAIN, uncertainty=["none"], points=1
    )
    across = np.sqrt(found.pipes["influence_km_100"][2] ** 2 - 8**2) * 1000
    hypocentre = lifegis.read_fault([130.6, 32.5, 8], magnitude=7)
    inside, outside = lifegis.shake(hypocentre, points((across, 0), (1.02 * across, 0)), model=model, vs30=300)["pgv"]
    assert inside > 21 > outside


@pytest.mark.parametrize(("largest", "is_cut"), [(7.45, False), (7.55, True)])
def test_ruptures_larger_than_the_zone_are_noted(largest, is_cut):
    # Wells and Coppersmith's length times width, 10 ** (0.91 Mw - 3.45), reaches the zone's 2585 km2 at Mw 7.54.
    with collect_notes() as notes:
        small_study(magnitudes=(6, largest), rupture="sized", points=2)
    assert ("fault_zone.cut_down" in [message.key for message in notes]) == is_cut


def test_a_pipe_that_slips_needs_more_shaking_or_never_fails():
    def ratio(shaking, slip):
        angle = np.arcsin(min(slip / shaking, 1))
        return shaking / 100 * min(1 - np.cos(angle) + 1.5 * (np.pi / 2 - angle) * np.sin(angle), 1)

    # Slip caps the strain at 3 pi / 4 times that at which it starts.
    fragility = StrainFragility(capacity=np.full(3, 100.0), slip=np.array([44, 42, np.inf]), sigma=np.full(3, 0.2))
    threshold = optimize.brentq(lambda shaking: ratio(shaking, 44) - 1, 100, 1e4)
    medians = np.array([[0.99999 * threshold], [1.00001 * threshold], [1e6]]) * np.ones(3)
    assert fragility.probability(Motion(median=medians, sigma=0.5), "none").tolist() == [
        [0, 0, 1],
        [1, 0, 1],
        [1, 0, 1],
    ]
    for median, sigma in ((130, 0.31), (4, 0.52), (700, 0.94), (0.2, 0.94)):
        found = fragility.probability(Motion(median=np.full((1, 3), median), sigma=sigma), "attenuation-and-strain")
        z = np.linspace(-9, 9, 901)
        for chance, slip in zip(found[0], (44, 42, np.inf), strict=True):
            fails = stats.norm.cdf(np.log([ratio(shaking, slip) for shaking in median * np.exp(sigma * z)]) / 0.2)
            assert chance == pytest.approx(
                integrate.simpson(fails * stats.norm.pdf(z), x=z), rel=0.15 if chance < 1e-6 else 3e-4
            )


def test_with_no_scatter_in_the_strain_the_last_two_cases_agree():
    fragility = StrainFragility(capacity=np.array([100.0]), slip=np.array([np.inf]), sigma=np.zeros(1))
    motion = Motion(median=np.array([[70.0], [1e9]]), sigma=0.2)
    for case in CASES[1:]:
        moderate, extreme = fragility.probability(motion, case).ravel()
        assert moderate == pytest.approx(stats.norm.cdf(np.log(0.7) / 0.2))
        assert 1 - 1e-14 < extreme < 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"magnitudes": ()}, "at least 1 item"),
        ({"magnitudes": (6, 9.7)}, "`magnitudes.2` cannot be 9.7"),
        ({"map_magnitude": 0}, "`map_magnitude` cannot be 0"),
        ({"uncertainty": ()}, "at least 1 item"),
        ({"uncertainty": ("atenuation",)}, "Did you mean 'attenuation'"),
        ({"points": 0}, "`points` cannot be 0"),
        ({"points": 2_000_000, "map_magnitude": 7}, "6,000,000 ruptures, over the limit of 5,000,000. Lower `points`"),
        ({"rupture": "line"}, "`rupture` cannot be 'line'"),
        ({"step": 0}, "`step` cannot be 0. It should be greater than 0."),
        ({"step": 1.1}, "`step` cannot be 1.1"),
        ({"safety_levels": ()}, "at least 1 item"),
        ({"safety_levels": (90,)}, "`safety_levels.1` cannot be 90"),
        ({"samples": 0}, "`samples` cannot be 0"),
        ({"model": "boor-2014"}, "Did you mean 'boore-2014'"),
        ({"model": "fukushima-tanaka-1990"}, "needs pgv, which fukushima-tanaka-1990 does not give"),
    ],
    ids=itertools.count(),
)
def test_options_that_are_refused(options, message):
    with pytest.raises(InputError) as refused:
        small_study(**options)
    assert message in str(refused.value)


def test_the_limit_on_ruptures_may_be_reached(monkeypatch):
    monkeypatch.setattr(limits, "SWEEP", 6)
    assert len(small_study(points=3).curve) == 6


def test_networks_that_are_refused():
    bare = lifegis.cut_pieces(lifegis.build_network(lines([(0, 0), (90, 0)]), sources=points((0, 0))))
    for pieces, message in (
        (bare, "needs demand points with a path to a source"),
        (small_network(), "si-midorikawa-1999 needs `vs30` in .ground. to give pgv"),
        (small_network("pga", vs30=600), "fragility of nodes and sources must be in pgv"),
    ):
        with pytest.raises(InputError, match=message):
            lifegis.fault_zone(pieces, lifegis.read_fault(DIPPING), magnitudes=[7], strain=STRAIN)
