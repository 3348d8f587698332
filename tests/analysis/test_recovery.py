"""Plants: their expressions, damage states, retrofit cases and recovery."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import lifegis
from lifegis import Case, InputError, limits, read_system, recovery
from lifegis.analysis.recovery import performance as solver
from lifegis.analysis.recovery import plant
from lifegis.analysis.recovery.expression import parse
from lifegis.errors import collect_notes
from tests.helpers import lines, points, write_raster


def four(capacities):
    states = [
        {"name": name, "capacity": capacity, "days": days, "probability": chance}
        for name, capacity in zip("1234", capacities, strict=True)
        for days, chance in ((1, 0.2), (30, 0.1))
    ]
    return read_system("min(1 + 2, 3 + 4)", states)


@pytest.mark.parametrize(
    ("capacities", "half", "full", "rte"),
    [((1, 1, 1, 1), 0.749, 0.749, 0.749), ((1, 1, 0.5, 0.5), 0.749, 6.299, 3.524), ((0.5,) * 4, 0.749, 10.733, 5.741)],
)
def test_four_components(capacities, half, full, rte):
    found = recovery(four(capacities))
    assert [found.curve["days"].iloc[0], found.full_recovery_days, found.rte.value] == pytest.approx(
        [half, full, rte], abs=1e-6
    )


def test_the_treatment_plant(demos):
    scenarios = demos("plant")[0].summary()["scenarios"]
    for name, rte in (
        ("M8.0", [4.996777, 4.377564, 4.156119, 2.293147]),
        ("M7.0", [4.072589, 1.712215, 0.636957, 0.288706]),
    ):
        found = scenarios[name]["recovery"]
        assert [found["rte"], *(case["rte"] for case in found["cases"].values())] == pytest.approx(rte, abs=1e-6)
        assert found["bottlenecks"][0]["name"] == "D"


def test_the_printed_medians():
    printed = {
        472: (185, 162),
        720: (282, 247),
        1188: (465, 407),
        1800: (705, 616),
        1296: (507, 444),
        2088: (817, 715),
        3060: (1198, 1048),
    }
    for response, medians in printed.items():
        assert [lifegis.viaduct_median(response, ground) for ground in ("ordinary", "soft")] == pytest.approx(
            medians, abs=1
        )
    assert [lifegis.joint_median(cm, ground) for ground in ("ordinary", "soft") for cm in (2, 10, 20)] == pytest.approx(
        [65, 325, 650, 20, 98, 195], abs=0.51
    )


NAMES = list("ABCDE")
TREES = st.recursive(
    st.sampled_from(NAMES),
    lambda part: st.tuples(st.sampled_from([min, sum]), st.lists(part, min_size=2, max_size=3)),
    max_leaves=9,
)


def written(tree):
    return (
        tree
        if isinstance(tree, str)
        else f"min({' , '.join(map(written, tree[1]))})"
        if tree[0] is min
        else f"({'+'.join(map(written, tree[1]))})"
    )


def performance(tree, capacity):
    return capacity[tree] if isinstance(tree, str) else tree[0](performance(part, capacity) for part in tree[1])


@given(TREES, st.integers(0, 99))
def test_random_systems_with_repeated_components_match_brute_force(tree, seed):
    random = np.random.default_rng(seed)
    capacity, days, chances = (
        random.choice([0.25, 1 / 3, 0.5, 1], 5),
        np.sort(random.integers(1, 9, (5, 2))),
        random.dirichlet([3, 1, 1], 5),
    )
    states = [
        {"name": name, "capacity": capacity[row], "days": days[row, state], "probability": chances[row, state + 1]}
        for row, name in enumerate(NAMES)
        for state in (0, 1)
    ]

    def rte(safe=None):
        top, total = min(performance(tree, dict(zip(NAMES, capacity, strict=True))), 1), 0.0
        for day in range(8):
            down = (chances[:, 1:] * (days > day)).sum(axis=1) * (np.array(NAMES) != safe)
            for works in itertools.product([0, 1], repeat=5):
                total += np.where(works, 1 - down, down).prod() * (
                    top - min(performance(tree, dict(zip(NAMES, capacity * works, strict=True))), 1)
                )
        return total

    found = recovery(read_system(written(tree), states))
    assert found.rte.value == pytest.approx(rte(), abs=1e-9)
    for name in "BD":
        assert found.bottlenecks.set_index("name")["saving"][name] == pytest.approx(rte() - rte(name), abs=1e-9)
    assert found.distribution.groupby("day")["probability"].sum().to_numpy() == pytest.approx(1)
    assert found.distribution.eval("level * probability").groupby(
        found.distribution["day"]
    ).sum().to_numpy() == pytest.approx(found.by_day["level"].to_numpy())


@given(
    st.lists(st.sampled_from(["A", "B", "min", "(", ")", "+", ",", " ", "'", "__import__", "*", "1"]), max_size=10).map(
        "".join
    )
    | st.text(max_size=12)
)
def test_any_text_parses_or_points_to_a_place(text):
    try:
        assert parse(text, ["A", "B"]).members <= {0, 1}
    except InputError as error:
        assert "at character" in str(error)


def test_sampling_agrees_with_the_exact_result(demos):
    plant = read_system("min(A, min(B1 + B2, C11) + min(B3, C11), D)", demos("plant")[1].parent / "components.csv")
    for system, options in ((four((1, 1, 0.5, 0.5)), {}), (plant, {"pgv": 40, "shaking_beta": 0.5})):
        exact, sampled = (recovery(system, method=method, **options) for method in ("exact", "monte-carlo"))
        assert abs(sampled.rte.value - exact.rte.value) < sampled.rte.high - sampled.rte.low
        assert sampled.bottlenecks["saving"].to_numpy() == pytest.approx(
            exact.bottlenecks["saving"].to_numpy(), abs=0.15
        )


def test_correlation_and_few_crews_in_closed_form():
    system = read_system(
        "min(A, B)", [{"name": name, "capacity": 1, "days": 10, "median": 50, "beta": 0.3} for name in "AB"]
    )
    both_stand = integrate.quad(lambda z: stats.norm.cdf(-0.5 * z / 0.3) ** 2 * stats.norm.pdf(z), -9, 9)[0]
    assert recovery(system, pgv=50, shaking_beta=0.5, correlation=1.0).rte.value == pytest.approx(
        10 * (1 - both_stand), abs=0.12
    )
    assert recovery(system, pgv=50, crews=1).rte.value == pytest.approx(10, abs=0.15)


ROW = {"name": "A", "capacity": 1, "days": 1}


@pytest.mark.parametrize(
    ("expression", "states", "message"),
    [
        ("min(A, Bb)", [{**ROW, "probability": 0.1}], r"character 8: there is no component 'Bb'"),
        ("min(A, A", [{**ROW, "probability": 0.1}], r"character 9: a comma"),
        ("(" * 5000 + "A" + ")" * 5000, [{**ROW, "probability": 0.1}], r"character 51: brackets are nested"),
        (
            "A",
            [{**ROW, "probability": 0.7}, {**ROW, "days": 5, "probability": 0.4}],
            r"row 2: the component 'A' has probabilities that add up to over 1",
        ),
        (
            "A",
            [{**ROW, "median": 90, "beta": 0.3}, {**ROW, "days": 5, "median": 60, "beta": 0.3}],
            r"row 2: the component 'A' has medians out of order",
        ),
        ("A", [{**ROW, "median": 90}], r"row 1.*both `median` and `beta`"),
        ("A", [{**ROW, "median": 90, "beta": 0.3, "probability": 0.1}], r"row 1.*either `probability`"),
        ("A", [{**ROW, "probability": 0.1}, {**ROW, "name": "", "probability": 0.1}], r"row 2.*has no name"),
        ("A", [{**ROW, "probability": 0.1}, {**ROW, "days": 5, "median": 9, "beta": 1}], r"row 1.*mixes given"),
        ("A", [{**ROW, "probability": 0.1}, {**ROW, "capacity": 0.5, "probability": 0.1}], r"row 2.*one `capacity`"),
        ("A", [{"name": "A", "days": 1, "probability": 0.1}], r"no column 'capacity'"),
        ("A", [{**ROW, "probability": 0.1}, {"name": "A", "probability": 0.1}], r"row 2: `days` cannot be blank"),
        ("A", [{**ROW, "probability": 1.01}], r"`probability` cannot be 1.01. Give 0 to 1\."),
        ("A", [{**ROW, "days": -1, "probability": 0.1}], r"`days` cannot be -1. Give 0 to 100000\."),
        ("A", [{**ROW, "capacity": -1, "probability": 0.1}], r"`capacity` cannot be -1. Give 0 to 1e\+06\."),
        ("A", [{**ROW, "median": 0, "beta": 0.3}], r"`median` cannot be 0. Give 1e-09 to 1e\+06\."),
        ("A", [{**ROW, "median": 90, "beta": 5.1}], r"`beta` cannot be 5.1. Give 0 to 5\."),
        ("A", [{**ROW, "capacity": 0, "probability": 0.1}], r"performs at 0 even when undamaged"),
        ("(A, A)", [{**ROW, "probability": 0.1}], r"character 3: a \+ or a closing bracket"),
        ("min(A, +)", [{**ROW, "probability": 0.1}], r"character 8: a component, min\( or \("),
        (
            "A+" * 20 + "A  )" + "+A" * 20,
            [{**ROW, "probability": 0.1}],
            r"character 44: a \+ or the end should come here.\n  \+(A\+){13}A >>> \)(\+A){14}\+$",
        ),
        ("min(" * 51 + "A" + ")" * 51, [{**ROW, "probability": 0.1}], r"character 201: brackets are nested over 50"),
        (7, [{**ROW, "probability": 0.1}], r"`expression` cannot be 7"),
    ],
    ids=itertools.count(),
)
def test_errors_point_to_the_place(expression, states, message):
    with pytest.raises(InputError, match=message):
        read_system(expression, states)


def test_names_in_quotes_full_width_signs_and_a_component_called_min():
    root = parse("MIN（'pump 1' ＋ \"a+b\"， min, (p-1.2))", ["min", "a+b", "p-1.2", "pump 1"])
    pumps, named_min, bracketed = root.parts
    assert (root.kind, pumps.kind) == ("min", "sum")
    assert [part.component for part in (*pumps.parts, named_min, bracketed)] == [3, 1, 0, 2]


def uneven():
    """An intake, then a large and a small pump. The rows are out of order, and a capacity is written once."""
    states = [
        {"name": "large", "capacity": 0.7, "days": 9, "probability": 0.1},
        {"name": "intake", "capacity": 3, "days": 2, "probability": 0.25},
        {"name": "large", "days": 2, "probability": 0.3},
        {"name": "small", "capacity": 0.3, "days": 5, "probability": 0.6},
    ]
    return read_system("min(intake, large + small)", states)


UNEVEN_LEVELS = np.array([0.3, 0.7, 1])
UNEVEN_STEPS = np.array([0.3, 0.4, 0.3])


def uneven_outcomes(crews=None, safe=None):
    """For each state of the three components: its chance, and the day on which each level is back."""
    options = {"intake": {0: 0.75, 2: 0.25}, "large": {0: 0.6, 2: 0.3, 9: 0.1}, "small": {0: 0.4, 5: 0.6}}
    options[safe] = {0: 1}
    influence = {"intake": 1, "large": 0.7, "small": 0.3}
    chances, back = [], []
    for state in itertools.product(*(options[name].items() for name in influence)):
        work = {name: days for name, (days, _) in zip(influence, state, strict=True)}
        finish, free = dict.fromkeys(work, 0), [0] * (crews or 3)
        for name in sorted(filter(work.get, work), key=lambda name: work[name] / influence[name]):
            free.sort()
            free[0] = finish[name] = free[0] + work[name]
        pumps = [min(finish["large"], finish["small"]), finish["large"], max(finish["large"], finish["small"])]
        chances.append(math.prod(chance for _, chance in state))
        back.append(np.maximum(pumps, finish["intake"]))
    return np.array(chances), np.array(back)


@pytest.mark.parametrize(
    ("options", "tolerance"),
    [({}, 1e-12), ({"method": "monte-carlo"}, 0.012), ({"crews": 1, "samples": 3000}, 0.03)],
    ids=["exact", "sampled", "one crew"],
)
def test_every_table_matches_enumeration(options, tolerance):
    found = recovery(uneven(), **options)
    chances, back = uneven_outcomes(options.get("crews"))
    days = chances @ back
    assert found.method == ("monte-carlo" if options else "exact")
    assert found.curve["level"].tolist() == UNEVEN_LEVELS.tolist()
    assert found.curve["days"].to_numpy() == pytest.approx(days, abs=7 * tolerance)
    assert [found.rte.value, found.full_recovery_days] == pytest.approx(
        [days @ UNEVEN_STEPS, days[2]], abs=7 * tolerance
    )
    assert found.by_day["day"].tolist() == np.unique(back).tolist()
    for day, level in found.by_day.to_numpy():
        reached = ((back <= day) @ UNEVEN_STEPS).round(9)
        assert level == pytest.approx(chances @ reached, abs=tolerance)
        table = found.distribution.query("day == @day and probability > 1e-12").set_index("level")["probability"]
        assert table.to_dict() == pytest.approx(pd.Series(chances).groupby(reached).sum().to_dict(), abs=tolerance)
    assert (found.distribution["probability"] > 0).all()

    assert found.bottlenecks["name"].tolist() == ["large", "small", "intake"]
    assert found.bottlenecks[["influence", "days", "index"]].to_numpy() == pytest.approx(
        np.array([[0.7, 1.5, 1.05], [0.3, 3, 0.9], [1, 0.5, 0.5]])
    )
    for name, saving in found.bottlenecks[["name", "saving"]].to_numpy():
        if_safe = np.dot(*uneven_outcomes(options.get("crews"), safe=name))
        assert saving == pytest.approx((days - if_safe) @ UNEVEN_STEPS, abs=5 * tolerance)

    spread = np.sqrt(chances @ ((back - days) @ UNEVEN_STEPS) ** 2)
    half_width = 1.96 * spread / np.sqrt(options.get("samples", 20_000)) if options else 0
    assert [found.rte.value - found.rte.low, found.rte.high - found.rte.value] == pytest.approx(
        [half_width] * 2, rel=0.05
    )
    assert [found.components, found.routes, found.track, found.stations] == [None] * 4


def test_the_summary_and_the_table():
    found = recovery(uneven(), method="monte-carlo", samples=50, cases=[Case("new", ["intake"])])
    summary = found.summary()
    assert [summary[key] for key in ("rte_low", "rte", "rte_high")] == [found.rte.low, found.rte.value, found.rte.high]
    assert (summary["method"], summary["full_recovery_days"]) == ("monte-carlo", found.full_recovery_days)
    for name in ("curve", "by_day", "bottlenecks"):
        assert summary[name] == getattr(found, name).to_dict("records")
    assert summary["cases"]["new"]["rte"] == found.cases["new"].rte.value
    assert "cases" not in summary["cases"]["new"]
    assert found.table() is found.bottlenecks


def test_a_seed_fixes_the_samples_and_an_interval_stops_at_no_days():
    def rte(**options):
        return recovery(uneven(), method="monte-carlo", **options).rte

    assert rte(samples=200) == rte(samples=200, seed=0, workers=lifegis.Workers(1)) != rte(samples=200, seed=1)
    assert rte(samples=2, seed=1).low == 0


def test_small_batches_and_sparse_sums_change_nothing(monkeypatch):
    monkeypatch.setattr(plant, "_BATCH_CHANCES", 1)
    monkeypatch.setattr(solver, "_MOST_PRODUCTS", 3)
    monkeypatch.setattr(solver, "_FEW_OUTCOMES", 0)
    found = recovery(uneven())
    rte = {name: np.dot(*uneven_outcomes(safe=name)) @ UNEVEN_STEPS for name in (None, "large", "small", "intake")}
    assert found.rte.value == pytest.approx(rte[None])
    assert found.bottlenecks["saving"].tolist() == pytest.approx(
        [rte[None] - value for value in list(rte.values())[1:]]
    )


def in_series(count, **state):
    states = [{"name": f"c{number}", "capacity": 1, "days": 1 + number**1.5, **state} for number in range(count)]
    return read_system(f"min({', '.join(row['name'] for row in states)})", states)


def test_only_the_twenty_worst_get_a_sampled_saving_and_many_days_are_thinned():
    found = recovery(in_series(22, probability=0.2), crews=1, samples=300)
    assert found.bottlenecks["name"][found.bottlenecks["saving"].isna()].tolist() == ["c1", "c0"]
    days = found.by_day["day"].to_numpy()
    assert days == pytest.approx(np.arange(200) * days[-1] / 199)
    assert found.by_day["level"].iloc[-1] == 1 > found.by_day["level"].iloc[-2]


def test_repairs_that_take_no_time():
    found = recovery(read_system("A", [{**ROW, "days": 0, "probability": 0.4}]))
    assert (found.rte.value, found.by_day.values.tolist()) == (0, [[0, 1]])


def test_a_fault_in_a_component_that_is_not_used_stops_nothing():
    states = [{**ROW, "name": "A", "days": 10, "probability": 0.25}, {**ROW, "name": "B", "days": "未定"}]
    with collect_notes() as notes:
        assert recovery(read_system("A", states)).rte.value == pytest.approx(2.5)
    assert [(message.key, message.values["names"]) for message in notes] == [("recovery.unused_left_out", "B")]
    with pytest.raises(InputError, match="row 2: '未定'"):
        read_system("min(A, B)", states)
    with pytest.raises(InputError, match="row 2: '未定'"):
        read_system("A", [states[0], {**states[1], "name": ""}])


def test_unused_components_and_a_short_system_are_noted():
    states = [{**ROW, "name": name, "capacity": 0.4, "probability": 0.25} for name in "ABC"]
    with collect_notes() as notes:
        found = recovery(read_system("A + C", states))
    assert notes == [
        "the components: `system` does not use B.",
        "Undamaged, `system` performs at 0.8, so full recovery means that level.",
    ]
    assert found.bottlenecks.set_index("name").loc["B", ["influence", "saving"]].tolist() == [0, 0]
    assert found.rte.value == pytest.approx(0.8 * 0.25)
    # These add up to a hair under 1, and the probabilities to a hair over.
    states = [{**ROW, "name": f"c{number}", "capacity": 0.1, "probability": 0.25} for number in range(10)]
    states += [{**states[0], "days": 2, "probability": 0.75 + 1e-12}]
    with collect_notes() as notes:
        read_system("+".join(f"c{number}" for number in range(10)), states)
    assert notes == []


def test_capacities_of_four_decimals_are_the_finest():
    def parallel(unit):
        states = [{**ROW, "name": f"c{n}", "capacity": unit * 2**n, "probability": 0.1} for n in range(14)]
        return read_system("+".join(row["name"] for row in states), states)

    assert len(parallel(1 / 10_000).share) == 10_000
    with pytest.raises(InputError, match="over 10,001 levels"):
        parallel(1 / 10_001)


def test_an_entangled_system_is_sampled_unless_that_is_forbidden(monkeypatch):
    def two_of_three():
        states = [{**ROW, "name": name, "probability": 0.3} for name in "ABC"]
        return read_system("min(A, B) + min(B, C) + min(C, A)", states)

    truth = 0.3**3 + 3 * 0.3**2 * 0.7
    assert recovery(two_of_three(), method="exact").rte.value == pytest.approx(truth)
    for limit in ("_MOST_DECISIONS", "_MOST_NESTED_DECISIONS"):
        with monkeypatch.context() as patch:
            patch.setattr(solver, limit, 0)
            found = recovery(two_of_three())
            assert (found.method, found.rte.value) == ("monte-carlo", pytest.approx(truth, abs=0.01))
            with pytest.raises(InputError, match="too many components appear in several branches"):
                recovery(two_of_three(), method="exact")
            assert recovery(uneven(), method="exact").method == "exact"


def test_the_limit_on_sampled_days_binds_only_when_sampling(monkeypatch):
    monkeypatch.setattr(limits, "GAINS", 30)
    assert recovery(uneven(), samples=11).method == "exact"
    assert recovery(uneven(), samples=10, crews=1).method == "monte-carlo"
    with pytest.raises(InputError, match=r"would keep 33 sampled days, over the limit of 30. Lower `samples`"):
        recovery(uneven(), samples=11, crews=1)


TWO_STATES = [
    {"name": "A", "capacity": 1, "days": 3, "median": 40, "beta": 0.3},
    {"name": "A", "capacity": 1, "days": 20, "median": 90, "beta": 0.45},
    {"name": "B", "capacity": 1, "days": 7, "probability": 0.2},
]


def days_of_a(shaking, sigma=0.0, factor=1.0):
    slight, severe = stats.norm.cdf(np.log(shaking / factor / np.array([40, 90])) / np.hypot([0.3, 0.45], sigma))
    return 3 * slight + 17 * min(severe, slight)


def own_days(found):
    return found.bottlenecks.set_index("name")["days"].to_dict()


@pytest.mark.parametrize(("shaking", "sigma"), [(55, None), (55, 0.6), (6, None)], ids=["plain", "scatter", "crossed"])
def test_lognormal_states(shaking, sigma):
    found = recovery(read_system("min(A, B)", TWO_STATES), pga=shaking, shaking_beta=sigma)
    assert own_days(found) == pytest.approx({"A": days_of_a(shaking, sigma or 0), "B": 1.4}, rel=1e-9, abs=0)


@pytest.mark.parametrize("method", ["exact", "monte-carlo"])
def test_with_no_scatter_a_fragility_is_a_step(method):
    system = read_system("A", [{**ROW, "median": 50, "beta": 0}, {**ROW, "days": 4, "median": 50, "beta": 0}])
    assert [recovery(system, pgv=pgv, method=method, samples=9).rte.value for pgv in (49.99, 50.01)] == [0, 4]


def test_retrofit_cases():
    cases = [
        Case("median", ["A"], median=100),
        Case("factor", "A", factor=1.7),
        Case("safe", ["A"]),
        Case("endless", ["A"], factor=math.inf),
        Case("given", ["B"]),
    ]
    found = recovery(read_system("min(A, B)", TWO_STATES), pgv=70, cases=cases)
    assert own_days(found) == pytest.approx({"A": days_of_a(70), "B": 1.4})
    assert [own_days(case) for case in found.cases.values()] == [
        pytest.approx({"A": days_of_a(70, factor=2.5), "B": 1.4}),
        pytest.approx({"A": days_of_a(70, factor=1.7), "B": 1.4}),
        pytest.approx({"A": 0, "B": 1.4}),
        pytest.approx({"A": 0, "B": 1.4}),
        pytest.approx({"A": days_of_a(70), "B": 0}),
    ]


def both_fail(chance, correlation):
    """For two standard normal numbers that are each low enough with this chance."""
    limit = stats.norm.ppf(chance)
    other = stats.norm(scale=np.sqrt(1 - correlation**2))
    return integrate.quad(lambda z: stats.norm.pdf(z) * other.cdf(limit - correlation * z), -9, limit)[0]


def pair(**state):
    """Two components in parallel, 3 km apart, so that RTE is the chance that both fail."""
    places = points((0, 0), (1800, 2400), name=["A", "B"], capacity=1, days=1, **state)
    return read_system("A + B", places)


@pytest.mark.parametrize(
    ("state", "options", "chance", "correlation"),
    [
        ({"probability": 0.3}, {"correlation": 0.7}, 0.3, 0.7),
        (
            {"median": 50, "beta": 0.3},
            {"pgv": 40, "shaking_beta": 0.4, "correlation": 0.8},
            stats.norm.cdf(np.log(0.8) / 0.5),
            0.8 * 0.4**2 / 0.5**2,
        ),
        # Jayaram and Baker's ranges, with a quarter of the variance between events.
        ({"probability": 0.3}, {"correlation": "jayaram-baker-2009"}, 0.3, 0.25 + 0.75 * np.exp(-9 / 8.5)),
        (
            {"median": 50, "beta": 0},
            {"pgv": 40, "shaking_beta": 0.5, "correlation": "jayaram-baker-2009"},
            stats.norm.cdf(np.log(0.8) / 0.5),
            0.25 + 0.75 * np.exp(-9 / 25.7),
        ),
    ],
    ids=["given", "lognormal", "spatial pga", "spatial pgv"],
)
def test_correlated_shaking_matches_the_bivariate_normal(state, options, chance, correlation):
    with collect_notes() as notes:
        found = recovery(pair(**state), samples=100_000, **options)
    assert found.rte.value == pytest.approx(both_fail(chance, correlation), abs=0.004)
    assert notes == []


def test_a_correlation_with_no_scatter_is_noted():
    with collect_notes() as notes:
        recovery(pair(median=50, beta=0.3), pgv=40)
        assert notes == []
        recovery(pair(median=50, beta=0.3), pgv=40, correlation=0.5, samples=2)
    assert [message.key for message in notes] == ["recovery.correlation_unused"]


def test_mapped_shaking_is_read_at_the_middle_of_each_component_and_results_go_there(tmp_path):
    places = lines(
        [(100, 500), (2900, 500)],
        shapely.Point(100, 100),
        shapely.Point(2500, 500),
        name=["A", "A", "B"],
        capacity=1,
        days=[2, 6, 4],
        median=[50, 1e5, 60],
        beta=0.4,
        owner=["city", "", "port"],
    )
    system = read_system("min(A, B)", places)
    raster = write_raster(tmp_path / "pgv.tif", np.array([10.0, 35.0, 80.0]), 0, 1000, 1000)
    found = recovery(system, pgv=raster).components
    assert found["days"].tolist() == pytest.approx([2, 4] * stats.norm.cdf(np.log([35 / 50, 80 / 60]) / 0.4))
    assert list(found.columns) == ["capacity", "owner", "name", "index", "saving", "influence", "days", "geometry"]
    assert found["owner"].tolist() == ["city", "port"]
    assert shapely.get_coordinates(found.geometry).tolist() == [[1500, 500], [2500, 500]]
    short = write_raster(tmp_path / "short.tif", np.array([10.0, 35.0]), 0, 1000, 1000)
    with pytest.raises(InputError, match=r"has no pgv at B. Give it a `fallback`"):
        recovery(system, pgv=lifegis.Surface(short))


def test_a_stated_measure_chooses_between_two():
    found = recovery(read_system("min(A, B)", TWO_STATES), pga=500, pgv=55, measure="pgv")
    assert own_days(found)["A"] == pytest.approx(days_of_a(55))


def test_a_component_with_no_position_is_named():
    places = lines(shapely.Point(0, 0), None, name=["A", "B"], capacity=1, days=1, probability=0.1)
    with pytest.raises(InputError, match="no position for B"):
        recovery(read_system("A + B", places), correlation="full")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Say what the components' medians are in"),
        ({"pga": 300, "pgv": 30}, "Say what the components' medians are in"),
        ({"pga": 300, "measure": "pgv"}, "medians are in pgv. Give the scenario `pgv`"),
        ({"pga": 300, "measure": "PGA"}, "`measure` cannot be 'PGA'"),
        ({"pga": "map.tif"}, "has no positions"),
        ({"fault": "fault.shp"}, "`fault` cannot be 'fault.shp'"),
        ({"model": "anaka-1997"}, "Did you mean 'annaka-1997'"),
        ({"shaking_beta": 3.01}, "`shaking_beta` cannot be 3.01. It should be less than or equal to 3."),
        ({"shaking_beta": -0.1}, "`shaking_beta` cannot be -0.1"),
        ({"correlation": 1.1}, "`correlation` cannot be 1.1"),
        ({"correlation": "ful"}, "Did you mean 'full'"),
        ({"crews": 0}, "`crews` cannot be 0"),
        ({"crews": 1_000_001}, "less than or equal to 1000000."),
        ({"samples": 1}, "`samples` cannot be 1. It should be greater than or equal to 2."),
        ({"samples": limits.HISTORIES + 1}, "`samples` cannot be"),
        ({"method": "exact", "crews": 2}, "has to be sampled"),
        ({"method": "exact", "correlation": 0.2}, "has to be sampled"),
        ({"cases": [Case("x", ["A"]), Case("x", ["B"])]}, "two retrofit cases are called 'x'"),
        ({"cases": [Case("x", ["AA"])]}, "The case 'x': there is no component 'AA'. Did you mean 'A'"),
        ({"cases": [Case("x")]}, "The case 'x' changes nothing"),
        ({"cases": [Case("x", ["A"], type="I")]}, "are for a railway's structures"),
        ({"cases": [Case("x", ["A"], replace_with="I")]}, "are for a railway's structures"),
        ({"cases": [Case("x", ["A", "B"], factor=2)]}, "only a component with a `median`"),
    ],
    ids=itertools.count(),
)
def test_options_that_are_refused(options, message):
    with pytest.raises(InputError) as refused:
        recovery(read_system("min(A, B)", TWO_STATES), **options)
    assert message in str(refused.value)


def test_the_widest_options_are_taken():
    found = recovery(read_system("min(A, B)", TWO_STATES), pga=55, shaking_beta=3, crews=1_000_000, samples=2)
    assert own_days(found)["A"] == pytest.approx(days_of_a(55, 3))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"median": 90, "factor": 2}, "give at most one of"),
        ({"factor": 2, "replace_with": "II"}, "give at most one of"),
        ({"factor": 0}, "`factor` cannot be 0. It should be greater than 0."),
        ({"median": math.nan}, "`median` cannot be nan"),
    ],
)
def test_cases_that_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Case("x", ["A"], **keys)


@pytest.mark.parametrize("median", [lifegis.joint_median, lifegis.viaduct_median])
def test_a_median_takes_positive_numbers_or_columns_of_them(median):
    for wrong in (0, -2, math.nan, math.inf, "2", None, True, [2], np.array([2, -1])):
        with pytest.raises(InputError, match=r"cannot be .* Give a finite number above 0"):
            median(wrong)
    for wrong in ("Soft", None):
        with pytest.raises(InputError, match=f"The ground cannot be '{wrong}'"):
            median(2, wrong)
    assert median(pd.Series([0.5, None])).tolist() == pytest.approx([median(1) / 2, math.nan], nan_ok=True)
