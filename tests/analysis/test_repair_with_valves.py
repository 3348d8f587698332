"""Supply and restoration on a ledger with valves, and what their results say supply is a share of."""

from dataclasses import replace

import numpy as np
import pytest

import lifegis
from lifegis import InputError
from lifegis.output.chapters.restoration import observed_chapter, restoration_chapter
from lifegis.output.chapters.supply import curve_chapter, distribution_chapter
from lifegis.output.labels import Labels
from tests.analysis import branches
from tests.helpers import close, lattice, lines, points

# These make three segments: 600 m of the trunk; the rest of it, all of north and 500 m of east; and the rest of east.
VALVES = points((600, 0), (1500, 0))
SHARES = np.array([600, 1400, 1500]) / 3500
BREAKS = np.array([0.12, 0.08 + 0.3 + 0.2, 0.6])
LABELS = Labels("en")
PLACE = {"scenario": "Quake", "stem": "q", "labels": LABELS}


@pytest.fixture(scope="module")
def network():
    return branches.network(valves=lifegis.read_valves(VALVES))


@pytest.fixture(scope="module")
def peopled(network):
    """100 people in the second segment, 300 in the third, and 50 on the island."""
    people = points((1000, 499), (2999, 0), (100, 2000), n=[100, 300, 50])
    return lifegis.add_people(lifegis.cut_pieces(network), lifegis.Surface(people, "n"))


def damage_of(pieces):
    return lifegis.estimate_damage(pieces, model="given", rate="rate")


def test_a_segment_has_supply_if_it_and_all_before_it_are_whole(network, peopled):
    live = np.exp(-np.cumsum(BREAKS))
    by_length = lifegis.supply_distribution(damage_of(lifegis.cut_pieces(network)), samples=1500)
    assert close(by_length.mean, live @ SHARES)
    assert np.unique(by_length.values.round(9)) == pytest.approx([0, *np.cumsum(SHARES)])
    by_people = lifegis.supply_distribution(damage_of(peopled), samples=1500)
    without = by_people.mesh.query("people > 0").sort_values("people")["people_without_supply"]
    assert (without / [100, 300]).tolist() == pytest.approx(1 - live[1:], abs=0.05)


@pytest.mark.parametrize("has_scatter", [False, True])
def test_the_mean_supply_is_the_supply_ratio_of_connectivity(has_scatter):
    """The grid has loops, a weak node and a weak source."""
    courses, nodes = lattice(3)
    network = lifegis.build_network(
        lifegis.read_pipes(lines(*courses), defaults={"material": "CIP", "diameter": 100}),
        sources=lifegis.read_sites(points(nodes[0], nodes[5]), probability=0.2),
        nodes=lifegis.read_sites(points(nodes[4]), probability=0.3),
        valves=lifegis.read_valves(assume="n-2"),
    )
    pieces = lifegis.cut_pieces(network, soil=2, liquefaction=0, vs30=300)
    if has_scatter:
        fault = lifegis.read_fault([130.6, 32.5, 20], magnitude=6.5)
        damage = lifegis.estimate_damage(lifegis.apply_shaking(pieces, fault=fault))
    else:
        damage = lifegis.estimate_damage(pieces, model="given", rate=0.3)
    expected = lifegis.connectivity(damage).supply_ratio
    found = lifegis.supply_distribution(damage, samples=2000).mean
    assert 0.1 < expected.value < 0.9
    assert found.value == pytest.approx(
        expected.value, abs=2 * (found.high - found.value + expected.high - expected.value)
    )


@pytest.mark.parametrize("by_people", [False, True])
def test_the_curve_is_exact_by_length_and_by_people(network, peopled, by_people):
    system = peopled if by_people else network
    supply = np.array([0, 0.25, 1]) if by_people else np.cumsum(SHARES)
    whole = (1 - np.cumsum(SHARES)) ** 3
    mean = whole @ np.diff(supply, prepend=0)
    variance = whole @ np.diff(supply**2, prepend=0) - mean**2
    for method in ("auto", "exact"):
        row = lifegis.supply_curve(system, breaks=[3], samples=2, method=method).curve.iloc[0]
        assert row[["method", "mean", "variance"]].tolist() == ["exact", pytest.approx(mean), pytest.approx(variance)]
    sampled = lifegis.supply_curve(system, breaks=[3], samples=1500, method="monte-carlo").curve.iloc[0]
    assert sampled["method"] == "monte-carlo"
    assert sampled["mean"] == pytest.approx(mean, abs=2 * (sampled["high"] - sampled["mean"]))


def test_too_many_patterns_of_segments_are_sampled_or_refused(network):
    assert lifegis.supply_curve(network, breaks=[50_000], samples=2).curve["method"].item() == "monte-carlo"
    with pytest.raises(InputError, match="50,000 breaks in 3 segments between valves make too many patterns"):
        lifegis.supply_curve(network, breaks=[50_000], method="exact")


def test_one_uniform_break_takes_out_its_segment_and_all_behind_it(network):
    found = lifegis.restoration(network, breaks=1, crews=1, rates=0.5, delay=1, strategies=["random"], samples=1000)
    days = 3 * np.cumsum(SHARES)
    assert found.facilities["days"].tolist() == pytest.approx([np.nan, days[1], 3, np.nan], abs=0.2, nan_ok=True)
    assert found.strategies["supply_days_lost"].item() == pytest.approx(days @ SHARES, abs=0.15)


def test_a_failed_station_closes_no_valve():
    station = lifegis.read_sites(points((1000, 250)), probability=1, days=9)
    found = lifegis.restoration(branches.damage(rate=0.0, nodes=station, valves=VALVES), crews=1, samples=2)
    assert found.facilities["days"].tolist() == pytest.approx([np.nan, 9, 0, np.nan], nan_ok=True)
    assert found.pipes["days"].tolist() == pytest.approx([0, 4.5, 0, np.nan], nan_ok=True)


SEEN = points((2500, 0), (1000, 400), (700, 0), name=["east", "north", "trunk"])


@pytest.mark.parametrize("cut", [lambda network: network, lifegis.cut_pieces], ids=["links", "pieces"])
def test_an_observed_segment_waits_for_its_last_break(network, cut):
    """The trunk takes two days, and each other pipe half a day."""
    found = lifegis.repair_order(cut(network), SEEN, crews=1)
    assert found.table()[["name", "finish_day"]].values.tolist() == [["trunk", 2], ["north", 2.5], ["east", 3]]
    assert found.supply_ratio == pytest.approx(SHARES[0])
    assert found.facilities["days"].tolist() == pytest.approx([np.nan, 2.5, 3, np.nan], nan_ok=True)
    assert found.pipes["supplied"].tolist() == pytest.approx([0.6, 0, 0, np.nan], nan_ok=True)
    days = [0.4 * 2.5, 2.5, 0.25 * 2.5 + 0.75 * 3, np.nan]
    assert found.pipes["days"].tolist() == pytest.approx(days, nan_ok=True)


def test_valves_that_do_not_isolate_leave_the_stubs():
    network = branches.network(valves=lifegis.read_valves(VALVES, isolate=False))
    found = lifegis.repair_order(network, SEEN, crews=1)
    assert found.supply_ratio == pytest.approx(700 / 3500)
    assert not found.isolated


def every_result(pieces):
    damage = damage_of(pieces)
    return [
        lifegis.supply_curve(pieces, breaks=[1], samples=2),
        lifegis.supply_distribution(damage, samples=2),
        lifegis.restoration(damage, crews=1, samples=2),
        lifegis.repair_order(pieces, SEEN, crews=1),
    ]


def how(chapter):
    return [*chapter.remarks, *chapter.methods]


def every_chapter(results, network):
    curve, distribution, restoration, order = results
    return [
        curve_chapter(curve, shapes={}, labels=LABELS),
        distribution_chapter(distribution, **PLACE),
        restoration_chapter(restoration, network=network, **PLACE),
        observed_chapter(order, network=network, labels=LABELS),
    ]


def basis(result):
    summary = result.summary()
    return {key: summary[key] for key in ("people", "km_with_source", "isolated") if key in summary}


def test_results_say_which_people_they_count_and_that_breaks_are_isolated(network, peopled):
    results = every_result(peopled)
    for result in results:
        assert basis(result) == {"people": pytest.approx(400), "km_with_source": pytest.approx(3.5), "isolated": True}
    part = "the 400 people on the 3.5 km that has a source"
    curve, distribution, restoration, order = chapters = every_chapter(results, network)
    for chapter in chapters:
        remarks = " ".join(how(chapter))
        assert "share of people" in remarks
        assert f"shares count only {part}." in remarks
        assert "isolated by segments" in remarks
    assert ["until its last break" in how(chapter)[-1] for chapter in chapters] == [False, False, True, True]
    for chapter in (curve, restoration, order):
        assert chapter.answers[0].endswith(f". Shares count only {part}.")
    assert [distribution.figures[0][0], order.figures[0][0]] == [f"Mean supply, of {part}", f"Supplied now, of {part}"]


def test_results_say_which_length_they_count_only_if_some_has_no_source():
    network = branches.network()
    results = every_result(lifegis.cut_pieces(network))
    assert [basis(result) for result in results] == [{"km_with_source": pytest.approx(3.5)}] * 4
    for chapter in every_chapter(results, network):
        assert how(chapter)[-1].endswith("shares count only the 3.5 km that has a source.")
    network = branches.network(branches.ledger()[:3])
    results = every_result(lifegis.cut_pieces(network))
    assert [basis(result) for result in results] == [{}] * 4
    for chapter in every_chapter(results, network):
        assert how(chapter)[-1] == "Supply is the share of pipe length that is still connected."


def test_shapes_are_set_apart_from_a_curve_with_valves_or_people():
    plain = lifegis.supply_curve(lifegis.make_network("line", 2), breaks=[1], samples=2)
    for own, differs in ((plain, False), (replace(plain, isolated=True), True), (replace(plain, people=5), True)):
        chapter = curve_chapter(own, shapes={("line", 2): plain}, labels=LABELS)
        assert ("shapes have no valves" in chapter.remarks[-1]) == differs
