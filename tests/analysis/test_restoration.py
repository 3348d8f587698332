import itertools

import numpy as np
import pytest
from scipy import stats

import lifegis
from lifegis import InputError, make_network
from lifegis.analysis.breakable import unshaken
from lifegis.analysis.restoration.curves import BIN_COLUMNS, Steps
from lifegis.analysis.restoration.result import Histories, as_restoration
from lifegis.engine import FIGURES, Crews, restore
from lifegis.errors import collect_notes
from tests.analysis import branches
from tests.helpers import append, lines, points

# The mean supply of a 3 x 3 lattice with 1, 2, 3 and 5 breaks, by listing their patterns.
LATTICE_MEANS = [1, 0.981481, 0.930459, 0.727112]


def curve(result, strategy):
    return result.by_breaks_left.query("strategy == @strategy").set_index("breaks_left")["mean"]


def test_random_repair_retraces_the_damage_curve():
    network = make_network("lattice", 3)
    found = curve(lifegis.restoration(network, breaks=5, crews=1, strategies=["random"], samples=3000), "random")
    assert found[[1, 2, 3, 5]].tolist() == pytest.approx(LATTICE_MEANS, abs=0.02)


def test_a_line_under_the_live_edge_rule():
    found = lifegis.restoration(
        make_network("line", 3), breaks=6, crews=1, rates=0.5, delay=1, strategies=["live-edge"], samples=3000
    )
    assert curve(found, "live-edge").tolist() == pytest.approx([(repairs + 1) / 7 for repairs in range(7)], abs=0.012)
    assert found.strategies["days_to_100"].item() == 13
    assert found.strategies["supply_days_lost"].item() == pytest.approx(
        sum(1 + 2 * repairs for repairs in range(1, 7)) / 7, abs=0.12
    )
    assert found.pipes["days"].mean() == pytest.approx(found.strategies["supply_days_lost"].item())
    # After r repairs, supply reaches to the (r + 1)-th of the 6 breaks, whose place has a beta distribution.
    by_breaks = found.distribution_by_breaks_left.set_index("breaks_left")[list(BIN_COLUMNS)]
    for repairs in range(6):
        expected = stats.beta(repairs + 1, 6 - repairs).cdf(np.arange(1, 21) / 20)
        assert by_breaks.loc[6 - repairs].cumsum().tolist() == pytest.approx(expected, abs=0.03)
    assert by_breaks.loc[0, "from_95"] == 1
    after_two_repairs = found.distribution_by_day.query("5 < day < 7").iloc[0]
    assert after_two_repairs[list(BIN_COLUMNS)].tolist() == by_breaks.loc[4].tolist()


def supply_days(broken, days, order, crews):
    """Independently of the product: crews take jobs in turn, and supply is recounted after each."""
    free, finish = [0.0] * crews, {}
    for job in order:
        finish[job] = free[free.index(min(free))] = min(free) + days[job]
    back = {0: 0.0}
    for _ in order:
        for job, (a, b) in enumerate(broken.sides.tolist()):
            for here, there in ((a, b), (b, a)):
                if here in back:
                    back[there] = min(back.get(there, np.inf), max(back[here], finish[job]))
    return sum(broken.weight[fragment] * day for fragment, day in back.items())


@pytest.mark.parametrize("crews", [1, 2])
def test_look_ahead_is_within_2_percent_of_the_best_order(crews):
    for seed in range(40):
        random = np.random.default_rng(seed)
        network = unshaken(make_network(*[("lattice", 3), ("tree", 2), ("loop", 4), ("lattice", 2)][seed % 4]))
        broken, days = network.with_count(random, 6), random.choice([0.5, 2.0], len(network.fed))
        history = restore(
            network, broken, Crews(count=crews, delay=0.0, days=days, diameter=days), "look-ahead", random
        )
        own = days[broken.piece].tolist()
        assert history.supply_days_lost == pytest.approx(supply_days(broken, own, history.order.tolist(), crews))
        assert (
            history.supply_days_lost
            <= 1.02 * min(supply_days(broken, own, order, crews) for order in itertools.permutations(range(6))) + 1e-12
        )


def ky4(shared):
    folder = shared / "data/ky4"
    pipes = lifegis.read_pipes(
        folder / "ky4_pipes.geojson", id="name", diameter="diameter", diameter_unit="m", defaults={"material": "CIP"}
    )
    network = lifegis.build_network(
        pipes, sources=folder / "ky4_reservoirs.geojson", facilities=folder / "ky4_tanks.geojson"
    )
    return lifegis.estimate_damage(lifegis.apply_shaking(lifegis.cut_pieces(network, soil=2, liquefaction=0), pga=150))


def test_look_ahead_loses_least_on_the_demo_and_on_ky4(demo, shared):
    # The demo's own study weighs its hospitals too, so its town is repaired again for supply alone.
    results, folder = demo
    pieces = lifegis.cut_pieces(results.network, liquefaction=folder.parent / "liquefaction.tif")
    damage = lifegis.estimate_damage(lifegis.apply_shaking(pieces, pgv=47), model="jwwa-1998", resistant_factor=0.05)
    town = lifegis.restoration(damage, crews=3, samples=150)
    for found in (town, lifegis.restoration(ky4(shared), crews=4, samples=150)):
        lost = found.strategies.set_index("strategy")["supply_days_lost"]
        assert lost["look-ahead"] < lost.drop("look-ahead").min()
        days = found.facility_days.groupby("strategy")["days"].mean()
        assert days["facilities-first"] < days["live-edge"] < days["random"]
        assert (found.strategy, found.facility_strategy) == ("look-ahead", "facilities-first")


def test_observed_breaks_give_what_is_cut_off_and_an_order():
    frame = lines([(0, 0), (100, 0)], [(0, 0), (-900, 0)], id=["short", "long"])
    network = lifegis.build_network(
        lifegis.read_pipes(frame, id="id"), sources=points((0, 0)), facilities=points((100, 0), (-50, 0))
    )
    found = lifegis.repair_order(
        network, points((50, 2), (-110, 0), (-100, 0), (0, 800), name=list("abcd")), crews=1, rates=1
    )
    assert found.supply_ratio == pytest.approx(0.15)
    assert found.table()["name"].tolist() == ["c", "b", "a"]  # c and b pay only together
    assert found.facilities[["supplied", "days"]].values.tolist() == [[0, 3], [1, 0]]
    assert found.breaks["status"].tolist() == ["ok", "ok", "ok", "unattached"]


def test_a_failed_station_is_out_for_its_own_days():
    pump = lifegis.read_sites(points((250, 0)), probability=1, days=9)
    network = lifegis.build_network(lines([(0, 0), (1000, 0)]), sources=points((0, 0)), nodes=pump)
    found = lifegis.restoration(
        lifegis.estimate_damage(lifegis.cut_pieces(network), model="given", rate=0.0), crews=1, samples=5
    )
    assert found.strategies["supply_days_lost"].tolist() == pytest.approx([0.75 * 9] * 5)


def test_each_weak_point_is_out_for_its_own_days_and_must_have_some():
    stations = points((1000, 250), (2000, 0), name=["pump", "valve"], out=[9, 4], some=[9, None])
    damage = branches.damage(rate=0.0, nodes=lifegis.read_sites(stations, probability=1, days="out"))
    found = lifegis.restoration(damage, crews=1, samples=2)
    assert found.facilities["days"].tolist() == pytest.approx([np.nan, 9, 4, np.nan], nan_ok=True)
    assert found.pipes["days"].tolist() == pytest.approx([0, 4.5, 2, np.nan], nan_ok=True)
    damage = branches.damage(nodes=lifegis.read_sites(stations, probability=1, days="some"))
    with pytest.raises(InputError, match=r"out if they fail: valve\. Set `days`"):
        lifegis.restoration(damage, crews=1)


def test_the_days_to_each_level_on_a_line_with_one_break():
    """The break is uniform, so it cuts off over half of the line half the time, and over a tenth 9 times in 10."""
    found = lifegis.restoration(
        make_network("line", 1), breaks=1, crews=1, rates=0.25, delay=6, strategies=["random"] * 2, samples=1500
    )
    (row,) = found.table().to_dict("records")
    assert [row[name] for name in FIGURES] == pytest.approx([5, 5, 9, 10, 10], abs=0.4)
    assert (found.crews, found.delay, found.samples, found.best) == (1, 6, 1500, "random")
    for before in (found.by_day.iloc[-2], found.by_breaks_left.iloc[0]):
        assert before[["mean", "p10", "p50", "p90"]].tolist() == pytest.approx([0.5, 0.1, 0.5, 0.9], abs=0.04)
    assert found.by_day.iloc[-1][["day", "p10"]].tolist() == pytest.approx([10, 1])
    assert found.by_breaks_left["breaks_left"].tolist() == [1, 0]


def test_by_default_work_starts_on_the_third_day():
    network = make_network("line", 1)
    with collect_notes() as notes:
        found = lifegis.restoration(network, breaks=0, crews=1, samples=2)
    assert list(branches.noted(notes, "restoration")) == ["rates_assumed", "delay_assumed", "no_diameter"]
    assert found.delay == 3
    assert found.by_day["day"].max() == 3
    assert found.by_day["mean"].tolist() == pytest.approx([1] * len(found.by_day))
    with collect_notes() as notes:
        found = lifegis.restoration(network, breaks=0, crews=1, samples=2, rates=1, delay=0)
    assert notes == []
    assert 0 < found.by_day["day"].max() < 1e-6


def hand_made():
    """Eleven histories, whose figures are the squares of 0 to 10 under "live-edge", and twice that under "random"."""
    network = branches.network()
    squares = np.arange(11.0) ** 2
    by_strategy = np.outer(squares, [2, 1])
    lone = np.outer(squares == 100, [2, 1])  # only the last history is not 0

    def steps(sample, factor):
        day = np.array([0, factor * squares[sample]])
        return Steps(day=day, breaks_left=np.array([sample + 1.0, 0]), supply=np.array([sample / 20, 1]))

    histories = Histories(
        strategies=("random", "live-edge"),
        figures=dict.fromkeys(FIGURES, by_strategy),
        breaks=np.outer(np.arange(11) + 1, [1, 1]),
        facility_days=np.stack([by_strategy, lone, lone], axis=-1),
        piece_days=np.array([[2, 4, 6, 8], [1, 2, 3, 4]], dtype=float),
        steps=[[steps(sample, factor) for sample in range(11)] for factor in (2, 1)],
    )
    crews = Crews(count=3, delay=1.5, days=np.ones(4), diameter=np.ones(4))
    return as_restoration(network, unshaken(network).problem, crews, histories, shares=np.array([0.5, 0.5, 0]))


def test_the_statistics_of_known_histories():
    found = hand_made()
    low, high = stats.t.interval(0.95, 10, loc=35, scale=stats.sem(np.arange(11) ** 2))
    summary = found.summary()
    assert [summary[key] for key in ("crews", "delay", "samples", "best")] == [3, 1.5, 11, "live-edge"]
    best = summary["strategies"]["live-edge"]
    for name in FIGURES:
        assert best[name] == pytest.approx({"value": 35, "low": low, "high": high, "p90": 81})
    far, north, east, island = best["facilities"]
    days = {"days": 35, "days_low": low, "days_high": high, "days_p90": 81}
    assert north == pytest.approx({"name": "N", **days, "chance_out": 10 / 11, "days_if_out": 38.5})
    assert [east["days"], east["days_low"]] == [pytest.approx(1 / 11), 0]
    assert far["days"] is island["days"] is None
    assert summary["strategies"]["random"]["facilities"][1]["days"] == 70
    assert found.facilities["days"][1] == 35
    assert found.pipes[["days", "days_random", "days_live_edge"]].iloc[2].tolist() == pytest.approx([3, 6, 3])
    assert np.isnan(found.pipes["days"][3])


def test_the_curves_of_known_histories():
    found = hand_made()
    by_day = found.by_day.query("strategy == 'live-edge'")
    # They end at the 97th percentile of the slower strategy: seven tenths of the way from 162 to 200 days.
    assert by_day["day"].iloc[[0, -1]].tolist() == pytest.approx([0, 188.6])
    assert found.summary()["strategies"]["live-edge"]["curve"] == by_day.drop(columns="strategy").to_dict("records")
    # On any day from 4 to 9, three histories are over.
    supply = [1, 1, 1, *np.arange(3, 11) / 20]
    assert by_day.query("4 < day < 9")[["mean", "p10", "p50", "p90"]].iloc[0].tolist() == pytest.approx(
        [np.mean(supply), 0.2, 0.4, 1]
    )
    by_breaks = found.by_breaks_left.query("strategy == 'random'")
    assert by_breaks["breaks_left"].tolist() == list(range(11, -1, -1))
    assert by_breaks["mean"].tolist() == pytest.approx([0.25] * 11 + [1])


def test_restoration_takes_damage_or_breaks_but_not_both():
    for system, breaks in ((branches.damage(), 3), (branches.network(), None)):
        with pytest.raises(InputError, match="either a scenario's damage, or a network and a number of `breaks`"):
            lifegis.restoration(system, crews=1, breaks=breaks)


SEEN = points(
    (2500, 1), (9000, 0), (600, 0), (100, 2000), (1000, 100), name=["east", "far", "trunk", "island", "north"]
)


@pytest.mark.parametrize("cut", [lambda network: network, lifegis.cut_pieces], ids=["links", "pieces"])
def test_every_figure_of_a_repair_order(cut):
    """At the default rates, the 400 mm trunk takes two days, and each other pipe half a day."""
    found = lifegis.repair_order(cut(branches.network()), SEEN, crews=1, delay=1)
    assert found.table().values.tolist() == [
        [1, "trunk", "trunk", 1, 1, 3],
        [2, "east", "east", 1, 3, 3.5],
        [3, "north", "north", 1, 3.5, 4],
    ]
    assert found.breaks["status"].tolist() == ["ok", "unattached", "ok", "disconnected", "ok"]
    assert found.pipes["supplied"].tolist() == pytest.approx([0.6, 0, 0, np.nan], nan_ok=True)
    days = [0.4 * 3, 0.2 * 3 + 0.8 * 4, 0.75 * 3 + 0.25 * 3.5, np.nan]
    assert found.pipes["days"].tolist() == pytest.approx(days, nan_ok=True)
    summary = found.summary()
    assert [summary["supply_ratio"], summary["days_to_full_supply"]] == pytest.approx([0.6 / 3.5, 4])
    assert [row["days"] for row in summary["facilities"]] == [None, 4, 3.5, None]
    assert [row["name"] for row in summary["order"]] == ["trunk", "east", "north"]


def test_a_break_at_either_end_of_a_pipe_stays_on_it():
    for place, pipe, supplied in (((-3, 0), "trunk", 0), ((1000, 503), "north", 3.5), ((3003, 0), "east", 3.5)):
        found = lifegis.repair_order(branches.network(), points(place), crews=1, rates={0: 2, 200: 4})
        assert found.table()["pipe"].item() == pipe
        assert found.supply_ratio == pytest.approx(supplied / 3.5)
        assert found.table()[["start_day", "finish_day"]].values.tolist() == [[0, 0.5 if pipe == "north" else 0.25]]


def test_a_break_must_be_within_50_metres_of_a_pipe_that_has_a_source():
    assert len(lifegis.repair_order(branches.network(), points((500, 49)), crews=1).table()) == 1
    with pytest.raises(InputError, match="no break is near a pipe that has a source"):
        lifegis.repair_order(branches.network(), points((500, 51), (100, 2000)), crews=1)


def test_a_study_orders_observed_breaks_from_now_by_its_best_strategy(tmp_path):
    """Look-ahead mends the north branch first, which is quick; largest-first, the slow east one."""
    points((1100, 0), (1000, 10)).to_file(tmp_path / "seen.gpkg")
    section = (
        '[restoration]\nobserved = "seen.gpkg"\ncrews = 1\nrates = { 0 = 10, 200 = 1 }\ndelay = 5\nscenarios = []\n'
    )
    for strategies, first in ((["largest-first", "random"], "east"), (["largest-first", "look-ahead"], "north")):
        study = append(branches.study(tmp_path, section), f"strategies = {strategies}")
        table = lifegis.run(study).observed.table()
        assert table[["pipe", "start_day"]].iloc[0].tolist() == [first, 0]
