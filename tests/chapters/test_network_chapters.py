"""The chapters of connectivity, importance, supply, restoration and retrofit, from results with chosen figures."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lifegis
from lifegis import Estimate
from lifegis.analysis.restoration.curves import BIN_COLUMNS
from lifegis.analysis.retrofit.options import RetrofitOptions
from lifegis.output.chapters.connectivity import connectivity_chapter, facility_layer, models_chapter
from lifegis.output.chapters.importance import click_layers, importance_chapter
from lifegis.output.chapters.restoration import observed_chapter, restoration_chapter
from lifegis.output.chapters.retrofit import retrofit_chapter
from lifegis.output.chapters.supply import curve_chapter, distribution_chapter
from lifegis.output.labels import Labels
from lifegis.output.styles import DIVERGING, SEQUENTIAL
from lifegis.output.targets import Targets
from tests.analysis import branches
from tests.helpers import lines, points

LABELS = Labels("en")
PLACE = {"scenario": "Quake", "stem": "q", "labels": LABELS}
NAN = np.nan
AIM = Targets(own=np.full(3, 0.7))


@pytest.fixture(scope="module")
def network():
    return branches.network()


def sites(**columns):
    count = len(next(iter(columns.values())))
    defaults = {
        "name": list("ABCDEFGHIJKLMNOP"[:count]),
        "status": ["ok"] * count,
        "distance_m": [3.0] * count,
        "pipe": ["P1"] * count,
    }
    return points(*[(0, 0)] * count, **{**defaults, **columns})


def pipes(**columns):
    return lines(*[[(0, 0), (1, 0)]] * 4, status=["ok"] * 4, **columns)


def shown(table):
    """What a reader sees of each row."""
    return [[f"{text} ({limits})" if limits else text for text, limits in row] for row in table.cells(LABELS)]


def classes(style, column, values):
    """The label that a style gives each value."""
    frame = pd.DataFrame({column: values, "status": "ok"})
    return [style.rules[number].label for number in style.classify(frame)]


def by_file(chapter):
    return {table.file: table for table in chapter.tables}


def solved(reliability, **changes):
    reliability = np.array(reliability, dtype=float)
    status = np.where(np.isnan(reliability), "unattached", np.where(reliability == 0, "disconnected", "ok"))
    limits = {"low": reliability - 1 / 32, "high": reliability + 1 / 64, "failure": 1 - reliability}
    result = lifegis.Connectivity(
        method="monte-carlo",
        samples=2000,
        fields=0,
        expected_breaks=12.34,
        expected_leaks=None,
        supply_ratio=Estimate(0.75, 0.625, 0.875),
        all_facilities=Estimate(0.25, 0.125, 0.5),
        facilities=sites(reliability=reliability, status=status, **limits),
        pipes=pipes(reliability=[1] * 4),
        mesh=points((0, 0), supply_ratio=[0.5], pga=[300]),
    )
    return replace(result, **changes)


def test_connectivity_names_the_facilities_at_risk_and_no_data_problem(network):
    chapter = connectivity_chapter(solved([0.9, 0.89, 0, NAN, 0.25]), network=network, **PLACE)
    assert chapter.scenario == "Quake"
    assert chapter.answers == [
        "Expect about 12 repairs (leaks and breaks, each taken as a cut), which leave 75% of the pipe length "
        "connected to a source.",
        "2 of the 3 facilities are at risk, each with a chance of staying connected below 90%: E (25%), B (89%).",
    ]
    assert [figure[1:] for figure in chapter.figures] == [
        ("12", ""),
        ("75%", "62% - 88%"),
        ("25%", "12% - 50%"),
    ]
    assert chapter.remarks == ["From 2,000 simulated earthquakes; 95% intervals in brackets."]
    (table,) = chapter.tables
    assert [row[0] for row in shown(table)] == list("DCEBA")
    assert shown(table)[2] == ["E", "25% (21% - 27%)", "Connected in the data", "3"]
    assert [layer.name for layer in chapter.layers] == ["q_facilities", "q_pipes", "q_mesh"]


def test_only_a_model_that_has_leaks_speaks_of_breaks(network):
    plain = solved([0.5])
    with_leaks = solved([0.5], expected_leaks=40.0)
    for result, median, word in (
        (plain, plain, "repairs"),
        (with_leaks, None, "breaks"),
        (plain, with_leaks, "breaks"),
    ):
        chapter = connectivity_chapter(result, median=median, network=network, **PLACE)
        assert chapter.title == "Quake: What stays connected?"
        assert chapter.answers[0].startswith(f"Expect about 12 {word}")
        assert chapter.figures[0][0] == f"Expected {word}"
        for layer in chapter.layers[1:]:
            assert layer.styles[1].title == LABELS.column(layer.label_key("breaks_per_km")) == f"Expected {word} per km"


def test_connectivity_with_none_many_or_no_facilities_at_risk(network):
    chapter = connectivity_chapter(solved([0.95, 0.92], samples=0), network=network, **PLACE)
    assert chapter.answers[1] == "No facility's chance of staying connected is below 90%. The lowest is B (92%)."
    assert chapter.remarks == ["Solved exactly, with no sampling."]
    assert chapter.tables[0].shown == ["name", "reliability", "distance_m"]
    assert connectivity_chapter(solved([0.5] * 7), network=network, **PLACE).answers[1].endswith("E (50%) and 2 more.")
    chapter = connectivity_chapter(solved([0], all_facilities=None), network=network, **PLACE)
    assert len(chapter.answers) == 1
    assert [figure[1] for figure in chapter.figures] == ["12", "75%"]


def test_connectivity_under_scatter_with_leaks_and_pairs(network):
    median = solved([0.75], supply_ratio=Estimate(0.8, 0.8, 0.8))
    pairs = pd.DataFrame({"source": ["S"], "facility": "A", "reliability": 0.5, "low": 0.25, "high": 0.625})
    result = solved([0.5], fields=1200, expected_leaks=56.0)
    chapter = connectivity_chapter(result, network=network, median=median, pairs=pairs, **PLACE)
    assert [figure[1] for figure in chapter.figures] == ["12", "56", "75%", "25%", "80%"]
    assert chapter.remarks[0].startswith("From 1,200 simulated patterns of shaking")
    assert shown(chapter.tables[0]) == [["A", "50% (46% - 52%)", "75%", "3"]]
    assert shown(by_file(chapter)["q_pairs"]) == [["S", "A", "50% (25% - 63%)"]]
    assert chapter.layers[0].figure == "reliability"
    assert {"low", "high", "median_reliability"} < set(chapter.layers[0].columns)


def test_the_classes_of_breaks_per_km(network):
    for layer in connectivity_chapter(solved([0.5]), network=network, **PLACE).layers[1:]:
        assert classes(layer.styles[1], "breaks_per_km", [0.02, 0.05, 0.2, 0.5, 1.5]) == [
            "under 0.03",
            "0.03 to 0.1",
            "0.1 to 0.3",
            "0.3 to 1",
            "1 or more",
        ]
        assert layer.styles[1].rules[0].colour == SEQUENTIAL[0]


@pytest.mark.parametrize(
    ("own", "answer"),
    [
        (
            [0.8] * 3,
            "1 of the 3 facilities is at risk, each with a chance of staying connected below the target of 80%: "
            "B (79.9%).",
        ),
        (
            [0.99, 0, 0.8],
            "1 of the 3 facilities is at risk, each with a chance of staying connected below its own target: A (95%).",
        ),
        ([0.7] * 3, "No facility's chance of staying connected is below the target of 70%. The lowest is B (80%)."),
    ],
)
def test_at_risk_is_by_the_users_targets(network, own, answer):
    targets = Targets(own=np.array(own))
    assert (
        connectivity_chapter(solved([0.95, 0.7999, 0.8]), network=network, targets=targets, **PLACE).answers[1]
        == answer
    )


def test_models_are_compared_on_the_facilities_that_are_worst_off_under_the_first():
    results = {"own": solved([0.8, 0, 0.4]), "other": solved([0.1, 0, 0.2], expected_breaks=3.0)}
    chapter = models_chapter(results, **PLACE)
    assert chapter.answers == ["The damage models compared expect from 3 to 12 repairs."]
    told_apart = models_chapter({**results, "hazus": solved([1, 0, 1], expected_leaks=9.0)}, **PLACE)
    assert told_apart.answers[0].endswith("only its breaks are counted.")
    assert shown(chapter.tables[0]) == [["own", "12", "75%"], ["other", "3", "75%"]]
    assert by_file(chapter)["q_models"].frame["model"].tolist() == ["own"] * 3 + ["other"] * 3
    assert [(series.label, list(series.x), list(series.y)) for series in chapter.charts[0].series] == [
        ("own", ["C", "A"], [0.4, 0.8]),
        ("other", ["C", "A"], [0.2, 0.1]),
    ]
    assert len(models_chapter({"own": solved([0.5] * 16)}, **PLACE).charts[0].series[0].x) < 16
    assert models_chapter({"own": solved([0])}, **PLACE).charts == []


def ranked(gain):
    gain = np.array(gain)
    supply = {"supply_gain": [0.0625] * 4, "supply_low": [0] * 4, "supply_high": [1] * 4}
    figures = {"gain": gain, "low": gain / 2, "high": gain * 1.5, "facility_gain": gain / 4}
    cut_sets = pipes(facility=list("ABCD"), size=[2, 1, 1, 3], probability=[0.5, 0.1, 0.2, 0.9], pipes=["x"] * 4)
    return lifegis.Importance(
        method="monte-carlo",
        samples=10,
        pipes=pipes(rank=np.argsort(np.argsort(-gain)) + 1, facility=list("ABCD"), **figures, **supply),
        gains=pd.DataFrame({"A": gain, "id": 0.0}, index=pd.Index(["p", "q", "r", "s"], name="id")),
        cut_sets=cut_sets,
        routes=pipes(pipes=["x"] * 4),
    )


def importance_of(gain, network):
    facilities = facility_layer(solved([0.5]), None, stem="q", labels=LABELS)
    return importance_chapter(ranked(gain), network=network, facilities=facilities, **PLACE)


def test_importance_names_the_best_pipes_and_lists_the_smallest_cut_sets_first(network):
    chapter = importance_of([0.125, 0.5, 0.0625, 0.25], network)
    assert chapter.answers == [
        "Making one pipe safe would raise the chance of staying connected most at q (+12 points for B), s (+6.2 points "
        "for D), p (+3.1 points for A)."
    ]
    tables = by_file(chapter)
    assert shown(tables["q_importance"])[0] == ["1", "q", "0.5 (0.25 - 0.75)", "6.2", "B", "12"]
    assert [row[0] for row in shown(tables["q_cut_sets"])] == list("CBAD")
    assert classes(chapter.layers[1].styles[0], "gain", [0.5]) == ["0.2 or more"]


def test_importance_leaves_out_pipes_that_gain_nothing(network):
    chapter = importance_of([0, 0.5, 0, 0], network)
    assert chapter.answers[0].endswith(" most at q (+12 points for B).")
    assert by_file(chapter)["q_gains"].frame.values.tolist() == [["q", 0.5, 0]]
    assert importance_of([0, 0, 0, 0], network).answers == []


def test_single_points_of_failure_stand_out_from_larger_cut_sets():
    cut_sets, _routes = click_layers(ranked([0, 0, 0, 0]), stem="q", labels=LABELS)
    assert classes(cut_sets.styles[0], "size", [1, 2]) == [
        "One break here cuts it off",
        "Cut off if these break together",
    ]


def curve_of(count):
    """With n breaks, the mean is 1 / n, and every outcome is in bin n."""
    breaks = np.arange(1, count + 1)
    mean = 1 / breaks
    amounts = {"breaks": breaks, "per_km": breaks / 4, "per_link": breaks / 8, "one_link": 1 - breaks / 16}
    figures = {"mean": mean, "low": mean / 2, "high": mean * 1.5, "variance": 0.02, "p5": mean / 4, "p95": mean * 1.75}
    return lifegis.SupplyCurve(10, pd.DataFrame({**amounts, **figures}), np.eye(20)[breaks])


def test_the_supply_curve_answers_for_its_heaviest_damage():
    chapter = curve_chapter(curve_of(10), shapes={}, labels=LABELS)
    assert chapter.answers == [
        "With 10 breaks at random places, supply by pipe length averages 10%, so 90% is cut off."
    ]
    assert shown(chapter.tables[0])[1] == ["2", "0.5", "0.25", "50% (25% - 75%)", "0.02", "12%", "88%"]
    (line,) = chapter.charts[0].series
    assert [line.x[1], line.y[1], line.band[0][1], line.band[1][1]] == [2, 0.5, 0.125, 0.875]
    histograms = chapter.charts[1].series
    assert [series.label for series in histograms] == ["Breaks: 1", "Breaks: 4", "Breaks: 7", "Breaks: 10"]
    assert [series.x[np.argmax(series.y)] for series in histograms] == pytest.approx([0.05, 0.2, 0.35, 0.5])


@pytest.mark.parametrize(
    ("shapes", "charts"),
    [
        ([("loop", 3)], {"supply_loop": ["Loop 3"]}),
        ([("loop", 3), ("loop", 5)], {"supply_loop": ["Loop 3", "Loop 5"]}),
        (
            [("tree", 2), ("loop", 5), ("tree", 4)],
            {"supply_shapes": ["Tree 2", "Loop 5"], "supply_tree": ["Tree 2", "Tree 4"]},
        ),
        ([("lattice", 4, "edge"), ("lattice", 4)], {"supply_lattice": ["Lattice 4 (Mid-edge)", "Lattice 4"]}),
    ],
)
def test_shapes_are_compared_with_each_other_and_by_size(shapes, charts):
    chapter = curve_chapter(None, shapes={key: curve_of(key[1]) for key in shapes}, labels=LABELS)
    assert {chart.file: [series.label for series in chart.series[:-1]] for chart in chapter.charts} == charts
    assert ("sources" in chapter.charts[-1].title) == ("edge" in shapes[0])
    baseline = chapter.charts[0].series[-1]
    assert (baseline.label, baseline.dashed) == ("One link", True)
    assert baseline.x[-1] == max(series.x.max() for series in chapter.charts[0].series[:-1])
    assert baseline.y == pytest.approx(1 - baseline.x / 2)
    first = chapter.charts[0].series[0]
    assert [first.x[1], first.y[1]] == [0.25, 0.5]
    assert chapter.tables[0].frame.iloc[-1, :3].tolist() == [*shapes[-1], shapes[-1][1]]


def test_the_best_and_the_worst_shape_are_named_at_a_damage_that_all_were_tried_at():
    def tried(per_link, mean):
        found = curve_of(4)
        return replace(found, curve=found.curve[:2].assign(per_link=[0, per_link], mean=[1, mean]))

    shapes = {("line", 9): tried(0.5, 0.2), ("star", 3): tried(1, 0.1), ("loop", 4): tried(0.5, 0.4)}
    (answer,) = curve_chapter(None, shapes=shapes, labels=LABELS).answers
    assert answer.endswith("come to 0.5, most stays connected in Star 3 (55%) and least in Line 9 (20%).")
    assert curve_chapter(None, shapes={("line", 9): tried(0.5, 0.2)}, labels=LABELS).answers == []


def test_each_system_is_listed_with_its_source_and_where_it_crosses_one_link():
    """The means are 1 and 1/2 at the first two points, where one link has 15/16 and 14/16."""
    shapes = {("lattice", 4, "edge"): curve_of(4), ("tree", 2): curve_of(4), ("loop", 3): curve_of(1)}
    shapes["line", 9] = replace(curve_of(4), curve=curve_of(4).curve[1:])
    chapter = curve_chapter(None, shapes=shapes, labels=LABELS)
    assert shown(chapter.tables[1]) == [
        ["Lattice", "4", "Mid-edge", "0.14"],
        ["Tree", "2", "Root", "0.14"],
        ["Loop", "3", "-", "0.12 or more"],
        ["Line", "9", "End", "Never better"],
    ]
    assert chapter.tables[0].frame["source"].tolist()[3:5] == ["edge", "root"]


def test_a_distribution_counts_the_people_without_supply():
    mesh = points((0, 0), people_without_supply=[700.0])
    result = lifegis.SupplyDistribution(np.sqrt(np.linspace(0, 1, 101)), Estimate(0.25, 0.125, 0.5), 8000.4, mesh)
    chapter = distribution_chapter(result, **PLACE)
    assert chapter.answers == [
        "Of about 8,000 people, about 6,000 are cut off from every source.",
        "On average, 25% stays connected (by people). Nine times in ten, it is between 22% and 97%.",
    ]
    assert [figure[1:] for figure in chapter.figures] == [
        ("25%", "12% - 50%"),
        ("22%", ""),
        ("97%", ""),
        ("6,000", "4,000 - 7,000"),
    ]
    assert "share of people" in chapter.methods[0]
    bins = chapter.tables[0].frame
    assert bins.iloc[[0, -1]].to_numpy() == pytest.approx(np.array([[0, 0.05, 1 / 101], [0.95, 1, 10 / 101]]))
    assert chapter.charts[0].series[0].y.tolist() == [*bins["probability"], 10 / 101]
    assert classes(chapter.layers[0].styles[0], "people_without_supply", [700]) == ["500 or more"]
    assert 0 < chapter.layers[0].styles[0].opacity < 1
    by_length = distribution_chapter(replace(result, people=None, mesh=None), **PLACE)
    assert (len(by_length.answers), by_length.layers, len(by_length.figures)) == (1, [], 3)
    assert (chapter.is_technical, by_length.is_technical) == (False, True)
    assert "share of pipe length" in by_length.methods[0]


def restored(days, **changes):
    """The facilities wait so many `days` under "live-edge", and half as long under "random". Outages last 16 days."""
    days = np.array(days, dtype=float)
    strategies = pd.DataFrame({"strategy": ["random", "live-edge"]})
    for name, mean in {"supply_days_lost": 4, "days_to_50": 6, "days_to_90": 10, "days_to_100": 20}.items():
        means = np.array([2 * mean, mean])
        strategies = strategies.assign(
            **{name: means, f"{name}_low": means - 1, f"{name}_high": means + 2, f"{name}_p90": means + 5}
        )
    band = pd.DataFrame({"strategy": ["random", "live-edge"], "mean": 0.4, "p10": 0.1, "p50": 0.5, "p90": 0.8})
    spread = band[["strategy"]].assign(**dict.fromkeys(BIN_COLUMNS, 0.05))
    facility_days = [
        sites(days=own, chance_out=own / 16, days_if_out=own * 0 + 16 * (own > 0)).assign(strategy=strategy)
        for strategy, own in (("random", days / 2), ("live-edge", days))
    ]
    result = lifegis.Restoration(
        crews=3,
        delay=1.5,
        samples=2000,
        best="live-edge",
        strategies=strategies,
        by_day=band.assign(day=7),
        by_breaks_left=band.assign(breaks_left=9),
        facility_days=pd.concat(facility_days),
        facilities=sites(days=days, days_random=days / 2, days_live_edge=days),
        pipes=pipes(days=[1, 2, 3, 4], days_p90=["the user's own"] * 4),
        facility_strategy="live-edge",
        distribution_by_day=spread.assign(day=7),
        distribution_by_breaks_left=spread.assign(breaks_left=9),
    )
    return replace(result, **changes)


def test_restoration_answers_for_the_best_strategy(network):
    chapter = restoration_chapter(restored([2, NAN, 8, 0.5, 4]), network=network, **PLACE)
    assert chapter.answers == [
        "With 3 crews and the strategy that loses least (From the live edge), 90% (by pipe length) is connected again "
        "in about 10 days and all of it in about 20 days, on average. One time in ten, all of it takes about 25 days "
        "or more.",
        "The facilities that are hit hardest: C (50% chance of about 16 days), E (25% chance of about 16 days), A (12% "
        "chance of about 16 days).",
    ]
    assert [figure[1] for figure in chapter.figures] == ["From the live edge", "10", "20"]
    assert chapter.remarks[0].startswith("3 crews work from day 1.5. From 2,000 simulated")
    assert shown(chapter.tables[0])[1] == [
        "From the live edge",
        "4 (3 - 6)",
        "6 (5 - 8)",
        "10 (9 - 12)",
        "20 (19 - 22)",
    ]
    assert shown(chapter.tables[1])[0] == ["C", "50%", "16"]
    assert len(chapter.tables[1].frame) == 4
    for chart, x in zip(chapter.charts[:2], (7, 9), strict=True):
        series, other = chart.series
        assert chart.title.startswith("Quake: ")
        assert (series.label, other.band, other.dashed) == ("From the live edge", None, True)
        assert [part.item() for part in (series.x, series.y, *series.band)] == [x, 0.4, 0.1, 0.8]
    assert [style.name for style in chapter.layers[1].styles] == ["days", "days_random", "days_live_edge"]


def test_restoration_names_only_facilities_that_lose_supply(network):
    chapter = restoration_chapter(restored([0, 0.5]), network=network, **PLACE)
    assert chapter.answers[1].endswith(": B (3% chance of about 16 days).")
    uniform = restoration_chapter(restored([0]), network=network, **{**PLACE, "scenario": None})
    assert (uniform.title, uniform.scenario, len(uniform.answers)) == ("Random breaks: Restoration", None, 1)


def test_the_facilities_days_are_under_their_own_strategy_and_the_price_is_told(network):
    result = restored([2, NAN, 8], facility_strategy="random", people=500.0)
    chapter = restoration_chapter(result, network=network, **PLACE)
    supply, longest, trade_off = chapter.answers
    assert "(From the live edge), 90% (by people) is connected again in about 10 days" in supply
    assert "(At random), those that are hit hardest: C (25% chance of about 16 days), A (6% chance" in longest
    assert trade_off.endswith(
        "With “At random”, 90% takes 20 days rather than 10; with “From the live edge”, C has a 50% chance of about 16 "
        "days."
    )
    alike = replace(result, strategies=result.strategies.assign(days_to_90=[10.04, 10]))
    assert "90% is back about as soon" in restoration_chapter(alike, network=network, **PLACE).answers[2]
    assert chapter.tables[1].title == "Each facility's outage (strategy: At random)"
    assert shown(chapter.tables[1])[0] == ["C", "25%", "16"]
    facilities = chapter.layers[0]
    assert facilities.styles[0].name == "days_random"
    assert list(facilities.values(facilities.figure)) == [
        "6% chance of about 16 days",
        "-",
        "25% chance of about 16 days",
    ]
    assert "From the live edge for the pipes, and At random for the facilities" in chapter.remarks[1]


def test_a_strategy_that_the_user_names_gives_every_headline(network):
    result = restored([2, 8], named_strategy="random", facility_strategy="random")
    chapter = restoration_chapter(result, network=network, **PLACE)
    supply, longest = chapter.answers
    assert "the study's strategy (At random), 90% (by pipe length) is connected again in about 20 days" in supply
    assert "hit hardest: B (25% chance of about 16 days)" in longest
    assert [figure[1] for figure in chapter.figures] == ["At random", "20", "40"]


@pytest.mark.parametrize(
    ("changes", "last"),
    [
        ({}, "None of these strategies favours the facilities."),
        ({"facility_priority": 0.25}, "their days count for 25% of"),
        ({"named_strategy": "live-edge"}, "Strategy on the map: From the live edge."),
        ({"facility_strategy": None}, "Strategy on the map: From the live edge."),
    ],
)
def test_restoration_says_whether_any_strategy_cared_for_the_facilities(network, changes, last):
    chapter = restoration_chapter(restored([2], **changes), network=network, **PLACE)
    assert last in chapter.remarks[-1]
    assert bool(chapter.hints) == (not changes)


@pytest.mark.parametrize(("delay", "is_told"), [(10, False), (10.5, True)])
def test_a_mean_that_is_shorter_than_the_wait_for_the_crews_is_explained(network, delay, is_told):
    answers = restoration_chapter(restored([2], delay=delay), network=network, **PLACE).answers
    assert answers[1].startswith("The mean to 90% is shorter than the 10 days before the crews start") == is_told


def test_the_distribution_is_shown_at_even_stages_of_the_mean(network):
    """On day n, a quarter of the histories are in bin n and the rest in the next. The mean rises by 0.04 a day."""
    day = np.arange(19)
    band = pd.DataFrame({"strategy": "live-edge", "mean": 0.1 + 0.04 * day, "p10": 0, "p90": 1})
    bins = pd.DataFrame(np.eye(19, 20) / 4 + np.eye(19, 20, 1) * 3 / 4, columns=list(BIN_COLUMNS))
    result = restored(
        [2],
        by_day=band.assign(day=day),
        distribution_by_day=bins.assign(day=day),
        by_breaks_left=band.assign(breaks_left=36 - 2 * day),
        distribution_by_breaks_left=bins.assign(breaks_left=36 - 2 * day),
    )
    chapter = restoration_chapter(result, network=network, **PLACE)
    daily, counted = chapter.charts[2:]
    assert [series.label for series in daily.series] == ["Day 0", "Day 6", "Day 11", "Day 17"]
    assert [series.label for series in counted.series] == [f"Repairs left: {count}" for count in (36, 24, 14, 2)]
    assert [series.x[np.argmax(series.y)] for series in daily.series] == pytest.approx([0.05, 0.35, 0.6, 0.9])
    (table,) = (table for table in chapter.tables if table.title.startswith("Chance of each"))
    assert table.frame["day"].tolist() == [0, 3, 6, 9, 11, 14, 17, 18]
    assert shown(table)[4] == ["11", "54%", "0%", "0%", "25%", "75%", "0%"]
    assert by_file(chapter)["q_distribution_by_day"].frame is result.distribution_by_day
    assert by_file(chapter)["q_distribution_by_breaks_left"].frame is result.distribution_by_breaks_left


def test_observed_breaks_lead_and_name_what_is_cut_off(network):
    jobs = {"order": [2, 1], "pipe": ["p", "q"], "crew": [1, 1], "start_day": [2.0, 0.0], "finish_day": [2.5, 2.0]}
    result = lifegis.RepairOrder(0.25, 2.5, sites(**jobs), sites(supplied=[1, 0, NAN]), pipes())
    chapter = observed_chapter(result, network=network, labels=LABELS)
    assert chapter.leads
    assert chapter.answers == [
        "The observed breaks leave 25% connected (by pipe length). Mended in the order given (Look-ahead), all is "
        "back in about 2 days.",
        "Cut off now: B.",
    ]
    assert [figure[1] for figure in chapter.figures] == ["25%", "2.5"]
    assert shown(chapter.tables[0]) == [["1", "B", "q", "1", "0", "2"], ["2", "A", "p", "1", "2", "2.5"]]
    all_supplied = replace(result, facilities=sites(supplied=[1]))
    assert len(observed_chapter(all_supplied, network=network, labels=LABELS).answers) == 1


def planned(network, phases, *, labels=LABELS, scenarios=("Quake",), targets=AIM, options=None, **changes):
    """Each pipe is 250 m long, and costs 100. Each year has one work."""
    count = len(phases)
    plan = pd.DataFrame({"id": list("pqrstuv"[:count]), "length_m": 250.0, "cost": 100.0, "phase": phases})
    plan["work"] = [f"W{year}" for year in phases]
    works = plan.groupby(["work", "phase"], as_index=False).agg(
        pipes=("id", "size"), length_m=("length_m", "sum"), cost=("cost", "sum")
    )
    rules = ["plan", "shortest-routes", "gain-for-cost"]
    figures = {}
    for when, values in {"before": np.array([0.5, 0.25, 0]), "after": np.array([0.75, 0.875, 0])}.items():
        figures |= {when: values, f"{when}_low": values - 0.125, f"{when}_high": values + 0.0625}
    result = lifegis.Retrofit(
        method="exact",
        cost=100.0 * count,
        budget=None,
        plan=plan.assign(priority=1, material="pvc", diameter=100, cumulative_cost=0),
        comparison=pd.DataFrame({"rule": rules, "cost": 600.0, "mean": [0.8, 0.6, 0.7], "meets_target": None}),
        curve=pd.DataFrame({"rule": rules, "cost": 5, "mean": 0.7, "worst": 0.3}),
        facilities=sites(
            status=["ok", "ok", "disconnected"], target=[0.7] * 3, has_route=["yes", "no", "no"], **figures
        ),
        pipes=pipes(),
        works=works.assign(serves="A"),
        best_rule="gain-for-cost",
        saving=0.25,
        by_scenario=pd.DataFrame({"scenario": scenarios, "name": "A", **dict.fromkeys(figures, 0.5)}),
    )
    return retrofit_chapter(
        replace(result, **changes), network=network, labels=labels, targets=targets, options=options
    )


@pytest.mark.parametrize(("budget", "years"), [(150, "Year 1, Year 2"), (200, "Year 2"), (400, None), (None, None)])
def test_a_retrofit_names_the_years_that_are_over_their_budget(network, budget, years):
    options = RetrofitOptions(target=0.7, cost_per_m=0.4, rate_factor=0.1, yearly_budget=budget)
    answers = planned(network, [1, 1, 2, 2, 2, 2], options=options, currency="EUR").answers
    expected = f"Over the yearly budget of {budget} EUR, each for one work that cannot be divided: {years}."
    assert [answer for answer in answers if "yearly budget" in answer] == ([expected] if years else [])


def test_a_retrofit_tells_its_cost_its_gain_and_its_saving(network):
    chapter = planned(network, [1, 1, 2, 2, 2, 2], currency="EUR")
    assert chapter.answers == [
        "The aim is to give every facility a chance of staying connected of at least 70%, at the least cost.",
        "Replace 6 pipes (1.5 km) in 2 works over 2 years, for about 600 EUR.",
        "The lowest chance of staying connected among the facilities goes from 25% to 75%.",
        "Before the work, 2 of the 2 facilities have a chance below the target of 70%. After it, none does.",
        "The plan costs 25% less than the best of the usual ways to choose pipes (Most gain for the cost first) needs "
        "for the same target.",
        "Begin with p, q (work W1).",
    ]
    assert chapter.scenario == "Quake"
    assert [figure[1] for figure in chapter.figures] == ["about 600 EUR", "6", "1.5", "2"]
    facilities, years, works, _pipes, rules = (table for table in chapter.tables if table.shown)
    assert shown(facilities)[:2] == [["C", "-", "-", "-"], ["B", "25% (12% - 32%)", "88% (75% - 94%)", "Met"]]
    assert rules.shown == ["rule", "cost", "mean"]
    assert shown(years) == [
        ["Year 1", "1", "2", "500", "200"],
        ["Year 2", "1", "4", "1,000", "400"],
        ["Total", "2", "6", "1,500", "600"],
    ]
    assert (years.headings(LABELS)[-1], shown(works)[1]) == ("Cost (EUR)", ["W2", "2", "A", "4", "1,000", "400"])
    assert [(chart.y, chart.series[0].y.item()) for chart in chapter.charts] == [
        ("worst", 0.3),
        ("mean_reliability", 0.7),
    ]
    dear = planned(network, [1], labels=Labels("ja"), currency="JPY", cost=5e7).charts[0]
    assert (dear.x, dear.x_unit, dear.series[0].x.item()) == ("cost_so_far", "百万円", 5e-6)
    assert [series.label for series in chapter.charts[0].series] == ["This plan", "Most gain for the cost first"]


def test_a_plan_that_falls_short_says_so_with_the_decimals_of_its_targets(network):
    chapter = planned(network, [1], targets=Targets(own=np.array([0.999, 0.8, 0.999])))
    assert chapter.answers[3].endswith("below its own target. After it, 1 still does: A (75%).")
    assert [row[2:] for row in shown(chapter.tables[0])[1:]] == [
        ["87.5% (75.0% - 93.8%)", "70%", "Met"],
        ["75.0% (62.5% - 81.3%)", "70%", "Missed"],
    ]


def test_a_plan_states_what_it_was_told(network):
    prices = {75: 33_200, 300: 76_900, 150: 45_200}
    keys = {"yearly_budget": 1e8, "cost_per_work": 2e6, "weight": "beds", "exclude": ["p", 7], "force": "year < 1960"}
    options = RetrofitOptions(target=0.7, cost_per_m=prices, replace_with="DIP-GX", **keys)
    labels = Labels("ja", "water")
    assert dict(planned(network, [1], labels=labels, options=options, currency="JPY").tables[0].texts(labels)) == {
        "想定地震": "Quake",
        "目標": "すべての施設で連結確率70%以上",
        "総予算": "上限なし",
        "年間予算": "1億円",
        "更新単価": "33,200円/m（口径150 mm未満）、45,200円/m（150 mm以上300 mm未満）、76,900円/m（300 mm以上）",
        "工事1件あたりの固定費": "200万円",
        "更新後の管": "DIP-GX（ダクタイル鋳鉄管、耐震継手）",
        "施設の重み": "個別に設定（列「beds」の値）",
        "更新しない管路": "p、7",
        "必ず更新する管路": "year < 1960",
    }


def test_a_plan_with_no_prices_counts_metres_whatever_the_currency(network):
    options = RetrofitOptions(budget=250, rate_factor=0.1)
    chapter = planned(network, [1], options=options, budget=250, currency="JPY", targets=None)
    assert chapter.answers[0].endswith("within a budget of 250 metres of pipe.")
    assert chapter.figures[0][1] == "about 100 metres of pipe"
    assert shown(chapter.tables[0])[-1] == ["New pipe", "Damaged 0.1 times as often as the old one"]


@pytest.mark.parametrize(
    ("changes", "ending"),
    [
        ({"saving": 0.0049}, "meets the target for about the same money."),
        ({"saving": None, "best_rule": None}, "there is no saving to state."),
        ({"budget": 900}, "first) 70%. The plan's pipes do as much as that for 25% less."),
        ({"budget": 900, "saving": 0}, "first) 70%. The plan saves next to nothing on that."),
    ],
)
def test_a_saving_is_stated_also_when_it_is_nothing(network, changes, ending):
    assert planned(network, [1], **changes).answers[-2].endswith(ending)


@pytest.mark.parametrize(
    ("language", "currency", "cost", "expected"),
    [
        ("en", "JPY", 565_572_937, "about 570 million JPY"),
        ("ja", "JPY", 565_572_937, "約5.7億円"),
        ("ja", "円", 56_557_293, "約5,700万円"),
        ("ja", "JPY", 565_572, "約57万円"),
        ("ja", "千円", 565_572_937, "約570,000,000（千円）"),
    ],
)
def test_costs_are_shown_in_the_currency(network, language, currency, cost, expected):
    chapter = planned(network, [1], labels=Labels(language), currency=currency, cost=cost)
    assert chapter.figures[0][1] == expected
    assert currency in by_file(chapter)["retrofit_works"].title


def test_a_plan_for_several_scenarios_belongs_to_none_and_shows_each(network):
    chapter = planned(network, [1], scenarios=["near", "far"])
    assert (chapter.title, chapter.scenario) == ("near, far: Retrofit plan", None)
    assert by_file(chapter)["retrofit_scenarios"].shown
    assert not by_file(planned(network, [1]))["retrofit_scenarios"].shown


@pytest.mark.parametrize(
    ("bound", "proof"), [(100, "It is proven"), (97.44, "over 2.6% less"), (None, "will have a route")]
)
def test_resistant_routes_tell_their_proof_and_what_the_money_could_buy(network, bound, proof):
    rows = pd.DataFrame(
        {"rule": ["plan", "most-reliable"], "cost": 1, "mean": [0.8, 0.9], "facilities_with_route": [1, 0]}
    )
    answers = planned(network, [1], goal="resistant-routes", comparison=rows, bound=bound).answers
    assert (
        answers[0]
        == "The aim is to give every facility a route wholly of earthquake-resistant pipe, at the least cost."
    )
    assert answers[4].startswith("1 of 2 facilities will have a route from a source wholly of earthquake-resistant")
    assert proof in answers[-3]
    assert answers[-2].endswith("80%. Spent on reliability alone, the same money gives 90%, and a route for 0 of them.")


def test_an_empty_plan_has_no_years(network):
    chapter = planned(network, [])
    _aim, answer = chapter.answers
    assert answer.startswith("No pipe is replaced") and answer.endswith("connected is 25%.")
    assert "Work by year" not in [table.title for table in chapter.tables]


@pytest.mark.parametrize(
    "expected",
    [["Replace"], ["Year 1", "Year 2"], [f"Year {year}" for year in range(1, 6)]],
)
def test_the_map_tells_the_first_years_apart(network, expected):
    phases = list(range(1, len(expected) + 1))
    (style,) = planned(network, phases).layers[1].styles
    assert classes(style, "phase", [*phases, NAN]) == [rule.label for rule in style.rules] == [*expected, "Keep"]
    assert len({rule.colour for rule in style.rules} - set(DIVERGING)) == len(style.rules)


def test_the_later_years_share_a_colour_and_works_are_labelled(network):
    layer = planned(network, [1, 6]).layers[1]
    assert classes(layer.styles[0], "phase", [4, 5, 6]) == ["Year 4", "Year 5 on", "Year 5 on"]
    assert layer.label == "work"


@pytest.fixture(scope="module")
def with_an_island():
    """Three facilities lie behind one weak main with a valve on it. Another 1.9 km has no source."""
    network = lifegis.build_network(
        lines([(0, 0), (100, 0)], [(100, 0), (400, 0)], [(0, 500), (1900, 500)], rate=[10.0, 0, 5]),
        sources=points((0, 0)),
        facilities=points((200, 0), (300, 0), (400, 0)),
        valves=points((150, 0)),
    )
    return lifegis.estimate_damage(lifegis.cut_pieces(network), model="given", rate="rate")


@pytest.mark.filterwarnings("ignore::lifegis.DataWarning")
@pytest.mark.parametrize(
    ("language", "length", "isolated"),
    [("en", "the 0.4 km that has a source", "isolated by segments"), ("ja", "0.4 km", "区間ごとに切り離し")],
)
def test_a_supply_ratio_says_which_length_it_is_of(with_an_island, language, length, isolated):
    found = lifegis.connectivity(with_an_island)
    assert found.summary()["km_with_source"] == pytest.approx(0.4)
    place = {**PLACE, "labels": Labels(language)}
    chapter = connectivity_chapter(found, median=found, network=with_an_island.network, **place)
    assert length in chapter.answers[0]
    assert "37%" in chapter.answers[0]
    assert [length in label for label, *_ in chapter.figures] == [False, True, False, True]
    assert isolated in chapter.methods[0]
    assert "0.4 km" in models_chapter({"given": found}, **place).remarks[0]


def test_a_network_that_is_all_fed_names_no_length():
    assert "km_with_source" not in solved([0.5]).summary()
    assert not models_chapter({"given": solved([0.5])}, **PLACE).remarks


@pytest.mark.filterwarnings("ignore::lifegis.DataWarning")
def test_a_gain_summed_over_facilities_is_a_number_of_facilities(with_an_island):
    network = with_an_island.network
    clicked = connectivity_chapter(lifegis.connectivity(with_an_island), network=network, **PLACE).layers[0]
    chapter = importance_chapter(lifegis.importance(with_an_island), network=network, facilities=clicked, **PLACE)
    assert shown(chapter.tables[0])[0][2] == "1.9"  # 3 (1 - 1/e)
    (pipes,) = (layer for layer in chapter.layers if layer.name == "q_importance")
    assert classes(pipes.styles[0], "gain", [1.9]) == ["1 or more"]
    assert "whole segment" in chapter.methods[1]
    assert "0.4 km" in chapter.methods[2]
