"""The layer of nodes, with their reliability."""

import geopandas as gpd
import numpy as np
import pytest

import lifegis
from lifegis.analysis.connectivity import nodes as nodes_module
from lifegis.engine import TooLargeError, solve
from lifegis.output.chapters import connectivity as chapter_module
from lifegis.output.labels import Labels
from lifegis.study.analyses import connectivity as entry
from tests.analysis import branches
from tests.analysis.test_connectivity import LATTICE_CASES
from tests.helpers import lattice, lines, points

LIMITS = ["reliability", "low", "high"]


@pytest.fixture(scope="module")
def lattice_pieces():
    courses, nodes = lattice(4)
    network = lifegis.build_network(lines(*courses), sources=points(nodes[0]), facilities=points(nodes[6], nodes[-1]))
    return lifegis.cut_pieces(network)


@pytest.mark.parametrize("case", LATTICE_CASES)
def test_the_papers_lattice(lattice_pieces, case):
    rate, corner, mean, everywhere = case[4:]
    found = lifegis.connectivity(lifegis.estimate_damage(lattice_pieces, model="given", rate=rate), nodes=True)
    source, *others = found.nodes.assign(far=found.nodes.geometry.x + found.nodes.geometry.y).sort_values("far")[
        "reliability"
    ]
    assert [source, others[-1], np.mean(others)] == pytest.approx([1, corner, mean], abs=1e-7)
    assert found.summary()["all_nodes"]["value"] == pytest.approx(everywhere, abs=1e-7)
    assert found.nodes["low"].equals(found.nodes["high"])


@pytest.mark.parametrize("options", [{"samples": 3000, "seed": 3}, {"precision": 0.01}])
def test_sampled_nodes_are_as_precise_as_the_facilities_and_agree_with_them(lattice_pieces, options):
    damage = lifegis.estimate_damage(lattice_pieces, model="given", rate=0.9)
    found = lifegis.connectivity(damage, nodes=True, method="monte-carlo", **options)
    nodes = found.nodes
    exact = lifegis.connectivity(damage, nodes=True).nodes["reliability"]
    width = nodes["high"] - nodes["low"]
    assert width.tolist() == pytest.approx(3.92 * np.sqrt(exact * (1 - exact) / found.samples), rel=0.1)
    assert ((nodes["reliability"] - exact).abs() <= width).all()
    assert nodes[LIMITS].iloc[damage.network.demand.node].values.tolist() == found.facilities[LIMITS].values.tolist()


def test_under_scatter_the_nodes_have_the_same_fields():
    """The fork is a facility of one network, and only a node of the other."""

    def solved(*places):
        network = branches.network(facilities=points(*places))
        pieces = lifegis.cut_pieces(network, soil=2, liquefaction=0, vs30=300)
        shaking = lifegis.apply_shaking(pieces, fault=lifegis.read_fault([130.6, 32.5, 20], magnitude=6))
        return lifegis.connectivity(lifegis.estimate_damage(shaking), nodes=True, fields=7, seed=2)

    (fork,) = solved((3000, 0)).nodes.query("degree == 3")[LIMITS].to_numpy()
    assert fork == pytest.approx(solved((1000, 0)).facilities[LIMITS].to_numpy()[0], abs=1e-12)
    assert fork[1] < fork[2]


def test_a_weak_node_and_a_valve():
    """The pump at the fork fails one time in ten. The valve keeps a break in the east from the trunk and the north."""
    damage = branches.damage(
        nodes=lifegis.read_sites(points((1000, 0)), probability=0.1), valves=lifegis.read_valves(points((1100, 0)))
    )
    nodes = lifegis.connectivity(damage, nodes=True).nodes
    near = np.exp(-0.2 - 0.3 - 0.04)
    expected = {
        (0, 0): near,
        (1000, 0): 0.9 * near,
        (1000, 500): 0.9 * near,
        (3000, 0): 0.9 * np.exp(-1.3),
        (0, 2000): 0,
    }
    for place, reliability in expected.items():
        row = nodes.loc[nodes.distance(points(place).geometry.item()).idxmin()]
        assert row["reliability"] == pytest.approx(reliability, abs=1e-4)
        assert row["status"] == ("ok" if reliability else "disconnected")


def test_nodes_that_are_too_many_for_the_exact_solver_are_sampled(lattice_pieces, monkeypatch):
    def only_by_samples(problem, effort, workers):
        if effort.method == "exact":
            raise TooLargeError.__new__(TooLargeError)
        return solve(problem, effort, workers)

    monkeypatch.setattr(nodes_module, "solve", only_by_samples)
    rate, _, _, everywhere = LATTICE_CASES[1][4:]
    found = lifegis.connectivity(lifegis.estimate_damage(lattice_pieces, model="given", rate=rate), nodes=True)
    assert found.all_nodes.low < everywhere < found.all_nodes.high


def test_the_function_finds_them_only_if_asked():
    found = lifegis.connectivity(branches.damage())
    assert found.nodes is None
    assert "all_nodes" not in found.summary()


@pytest.mark.parametrize(
    ("most", "key", "has_layer", "is_told"),
    [(6, "", True, False), (5, "", False, True), (5, "nodes = true", True, False), (6, "nodes = false", False, False)],
)
def test_a_study_has_the_layer_unless_the_network_is_large(tmp_path, monkeypatch, most, key, has_layer, is_told):
    for module in (entry, chapter_module):
        monkeypatch.setattr(module, "MOST_NODES_UNASKED", most)
    results = lifegis.run(branches.study(tmp_path, f"[connectivity]\n{key}"))
    (found,) = results.scenarios.values()
    chapter = chapter_module.connectivity_chapter(
        found.connectivity, scenario="q", stem="q", network=results.network, labels=Labels()
    )
    layers = [layer for layer in chapter.layers if layer.name == "q_node_reliability"]
    assert [(len(layer.frame), layer.visible) for layer in layers] == ([(6, False)] if has_layer else [])
    assert ("set `nodes = true`" in "".join(chapter.hints)) == is_told


def test_the_demo_writes_the_layer_for_each_scenario(demo):
    results, folder = demo
    for name, found in results.scenarios.items():
        nodes = gpd.read_file(folder / "results.gpkg", layer=f"{name}_node_reliability")
        at_hospitals = nodes["reliability"][results.network.demand.node]
        assert at_hospitals.tolist() == pytest.approx(found.connectivity.facilities["reliability"].tolist())
        assert found.median is None or found.median.nodes is None
