"""A plan's works, their fixed costs, their order and their years."""

from itertools import pairwise, product

import numpy as np
import pytest

import lifegis
from lifegis import InputError, retrofit
from lifegis.analysis.retrofit import search
from lifegis.analysis.retrofit.goal import Goal
from lifegis.analysis.retrofit.ordering import schedule_for_reliability, schedule_for_routes
from lifegis.analysis.retrofit.search import Search
from lifegis.analysis.retrofit.settling import Settler
from lifegis.errors import collect_notes
from tests.analysis import branches
from tests.analysis.plans import evaluator_of, every, pipes_of, series, star
from tests.helpers import lines, points

ONE = np.ones(1)


def letting_of(cost, **terms):
    """Of pipes in a row."""
    return series([0.1] * len(cost), cost=cost, **terms).choice.letting


def main_of(metres, rates, **columns):
    """Pipes end to end, from the source to one facility, with these breaks a km."""
    x = np.append(0, np.cumsum(metres))
    frame = lines(*([(a, 0), (b, 0)] for a, b in pairwise(x)), rate=rates, **columns)
    network = lifegis.build_network(frame, sources=points((0, 0)), facilities=points((x[-1], 0)))
    return lifegis.estimate_damage(lifegis.cut_pieces(network), model="given", rate="rate")


def test_pipes_that_touch_are_one_work_and_each_work_has_its_fixed_cost():
    choice = series([0.1] * 6, cost=[1, 2, 4, 8, 16, 32], cost_per_work=100).choice
    plan = choice.plan_of([0, 1, 3, 5])
    assert [work.tolist() for work in choice.letting.works(plan)] == [[0, 1], [3], [5]]
    assert choice.cost_of(plan) == 343
    assert choice.cost_of(~every(6)) == 0
    # Pipes 2 and 4 would each join two works; 3 and 5 stand alone.
    assert choice.marginal_cost(plan) == pytest.approx([1, 2, 0.4, 108, 1.6, 132])


def test_a_stretch_is_cut_into_the_fewest_connected_works_that_fit_a_year_with_their_fixed_cost():
    letting = letting_of([3, 3, 3, 20, 4, 4, 1], cost_per_work=2, yearly_budget=11)
    assert sorted(work.tolist() for work in letting.works(every(7))) == [[0, 1, 2], [3], [4, 5, 6]]
    assert letting.count(every(7)) == 3
    assert letting_of([3, 3, 3], cost_per_work=2.5, yearly_budget=11).count(every(3)) == 2
    assert letting_of([3, 3, 3], cost_per_work=11, yearly_budget=11).count(every(3)) == 1


def test_a_work_goes_into_the_first_year_with_room_and_one_too_dear_has_a_year_to_itself():
    assert letting_of([1], yearly_budget=10).years([6, 7, 25, 4, 3, 1]).tolist() == [1, 2, 3, 1, 2, 4]


def test_no_year_is_over_its_budget_but_for_one_pipe_which_is_named():
    damage = main_of([300, 400, 1500, 200, 700], [1.0, 0.9, 0.8, 0.7, 0.6])
    with collect_notes() as notes:
        found = retrofit(damage, budget=np.inf, rate_factor=0, yearly_budget=1000, cost_per_work=50, currency="JPY")
    assert sorted(found.plan.groupby("phase")["cost"].sum()) == pytest.approx([750, 950, 1550])
    assert found.cost == pytest.approx(3250) == found.works["cumulative_cost"].iloc[-1]
    assert found.plan.set_index("feature")["cost"][0] == pytest.approx(300 + 50 * 3 / 7)
    (said,) = notes
    assert said.startswith("1 work costs more than the `yearly_budget` of 1,000 JPY alone")
    (dear,) = found.works[found.works["cost"] > 1000].itertuples()
    assert (dear.cost, f": {dear.work} in year {dear.phase}." in said) == (pytest.approx(1550), True)


@pytest.mark.parametrize(("fixed", "is_small"), [(600, True), (150, False), (600, False)])
def test_the_search_weighs_the_fixed_cost_as_brute_force_does(fixed, is_small, monkeypatch):
    monkeypatch.setattr(Search, "is_small", is_small)
    monkeypatch.setattr(search, "_PATIENCE", 8)
    metres = np.array([100, 120, 90, 400, 110, 300, 80])
    rates = np.array([3, 0.2, 2.5, 0.9, 0.3, 1.1, 2.8])
    plans = np.array(list(product([0, 1], repeat=7)))
    cost = plans @ metres + fixed * (np.diff(plans, prepend=0) == 1).sum(axis=1)
    reliability = np.exp(-(1 - plans) @ (rates * metres / 1000))
    damage = main_of(metres, rates)
    found = retrofit(damage, target=0.45, rate_factor=0, cost_per_work=fixed)
    assert found.cost == pytest.approx(cost[reliability >= 0.45].min())
    found = retrofit(damage, budget=1000, rate_factor=0, cost_per_work=fixed)
    assert found.facilities["after"].item() == pytest.approx(reliability[cost <= 1000].max())
    assert found.comparison["cost"].max() <= 1000


def test_a_gap_of_several_pipes_is_closed_only_if_it_costs_less_than_a_work():
    for fixed, closed in ((7, [0, 1, 2, 3, 5]), (4.9, [0, 3, 5])):
        evaluator = series([0.1] * 6, cost=[1, 2, 3, 1, 9, 1], cost_per_work=fixed)
        settler = Settler(evaluator=evaluator, goal=Goal(weight=ONE), free=every(6))
        assert pipes_of(settler.bridge(evaluator.choice.plan_of([0, 3, 5]))) == closed


def test_a_scatter_of_stubs_is_noted_and_a_fixed_cost_ends_it():
    damage = main_of([2, 100, 2, 100, 2, 50], [10, 0.01, 10, 0.01, 10, 2])
    with collect_notes() as notes:
        assert len(retrofit(damage, target=0.9, rate_factor=0).works) == 3
    assert branches.noted(notes, "retrofit")["stubs"]["count"] == 3
    assert retrofit(damage, target=0.9, rate_factor=0, cost_per_work=30).plan["feature"].tolist() == [5]


def test_forced_pipes_and_their_fixed_costs_must_fit_the_budget():
    with pytest.raises(InputError, match=r"`force` cost 1,001\.00 yen, over"):
        retrofit(branches.damage(), budget=1000, rate_factor=0, force=["trunk"], cost_per_work=1, currency="yen")


def test_works_go_by_gain_for_cost_and_a_small_one_fills_an_earlier_year():
    """On separate mains from two ends of a safe one, they gain 0.63 for 6, 0.55 for 7 and 0.1 for 3."""
    ends = [(0, 1), (0, 2), (0, 3), (1, 4), (2, 5), (3, 6)]
    evaluator = evaluator_of(ends, [4, 5, 6], [0, 0, 0, 0.8, 0.1, 1], cost=[1, 1, 1, 7, 3, 6], yearly_budget=10)
    goal = Goal(weight=np.full(3, 1 / 3))
    schedule = schedule_for_reliability(evaluator, goal, np.array([4, 3, 5]), forced=~every(6))
    assert (schedule.order.tolist(), schedule.year.tolist()) == ([5, 4, 3], [1, 1, 2])
    forced = evaluator.choice.plan_of([3])
    assert schedule_for_reliability(evaluator, goal, np.array([3, 5, 4]), forced=forced).order.tolist() == [3, 4, 5]


def test_routes_are_completed_one_by_one_by_weight_for_what_they_still_cost():
    """The second facility is cheapest. The first shares its trunk, and is then cheaper than the third."""
    letting = star([0.1] * 4, cost=[5, 3, 1, 7], yearly_budget=3.5).choice.letting
    routes = [np.array([0, 1]), np.array([0, 2]), np.array([3])]

    def order(weight):
        return schedule_for_routes(letting, every(4), routes, forced=~every(4), weight=np.array(weight)).order.tolist()

    assert order([1, 1, 1]) == [0, 2, 1, 3]
    assert order([1, 1, 2]) == [3, 0, 2, 1]
