"""The low and high cases, the warnings and the empirical outage, on mains whose answers have closed forms."""

import json
import math

import numpy as np
import pandas as pd
import pytest

import lifegis
from benchmarks import observed
from lifegis.analysis.model_doubt import empirical_outage, model_doubt
from lifegis.analysis.model_doubt.order import compare_orders
from lifegis.analysis.model_doubt.outage import outage_curve
from lifegis.analysis.model_doubt.record import RECORDS, UTILITIES, TrackRecord, record_key, record_of
from lifegis.analysis.model_doubt.solving import fewer_draws, fewer_samples
from lifegis.damage import beyond
from lifegis.damage.models import MODELS
from lifegis.engine import Estimates
from lifegis.errors import collect_notes
from lifegis.output.labels import Labels
from lifegis.output.results import chapters_of
from lifegis.study.draft.damage import DAMAGE_MODEL
from tests.helpers import append, cli, edit, lines, points

# One source feeds A through 1 km of PVC, and B through 2 km of ductile iron.
PIPES = lines([(0, 0), (1000, 0)], [(0, 0), (0, 2000)], id=["a", "b"], code=["VP", "DIP-A"], mm=100, rate=[0.2, 0.56])
SITES = points((1000, 0), (0, 2000), name=["A", "B"], people=[300, 100])
STUDY = """
[network]
path = "pipes.gpkg"
id = "id"
material = "code"
diameter = "mm"
[sources]
path = "source.gpkg"
[facilities]
path = "sites.gpkg"
name = "name"
[ground]
soil = 2
liquefaction = "none"
[damage]
model = "jwwa-1998-auto"
[[scenarios]]
name = "quake"
pgv = 60
"""
# JWWA's curve at 60 cm/s, and each main's breaks under its factors of 1 and 0.3.
RATE = 3.11e-3 * 45**1.3
BREAKS = np.array([1, 0.6]) * RATE
JWWA = RECORDS["jwwa-1998", "pgv"]
FACTORS = {"low_case": 1 / (JWWA.bias * JWWA.spread), "high_case": JWWA.spread / JWWA.bias}


@pytest.fixture(scope="module")
def pieces():
    pipes = lifegis.read_pipes(PIPES, material="code", diameter="mm")
    network = lifegis.build_network(pipes, sources=points((0, 0)), facilities=SITES)
    return lifegis.cut_pieces(network, soil=2, liquefaction="none", vs30=400, period=0.4)


@pytest.fixture
def study(tmp_path):
    PIPES.to_file(tmp_path / "pipes.gpkg")
    SITES.to_file(tmp_path / "sites.gpkg")
    points((0, 0)).to_file(tmp_path / "source.gpkg")
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


def damage_of(pieces, model="jwwa-1998-auto", **shaking):
    return lifegis.estimate_damage(lifegis.apply_shaking(pieces, **shaking), model=model)


def answers_of(results, language="en"):
    return [answer for chapter in chapters_of(results, Labels(language)) for answer in chapter.answers]


@pytest.mark.parametrize("key", RECORDS, ids=" ".join)
def test_each_record_is_the_benchmarks(shared, key):
    ratios = observed.ratios(*key, folder=shared / "data/observed")
    assert len(ratios) == UTILITIES
    assert RECORDS[key].bias == pytest.approx(np.median(ratios), rel=0.005)
    assert RECORDS[key].spread == pytest.approx(np.exp(np.std(np.log(ratios.to_numpy()), ddof=1)), rel=0.005)


def test_the_limits_of_experience_are_the_datas(shared):
    folder = shared / "data/observed"
    assert observed.observed_rates(folder).max() == beyond.WORST_RATE
    for measure, (weakest, strongest) in beyond.RECORDED.items():
        values = observed.stations(folder)[observed.STATION_COLUMNS[measure]]
        assert 0.97 * values.min() < weakest <= values.min()
        assert values.max() <= strongest < 1.03 * values.max()


@pytest.mark.parametrize("shaking", [{"pgv": 60}, {"pga": 500}])
def test_what_init_writes_is_within_a_factor_of_two(pieces, shaking):
    assert 0.5 < record_of(damage_of(pieces, DAMAGE_MODEL.name, **shaking)).bias < 2


def test_every_model_of_water_pipe_has_a_record():
    assert MODELS.keys() - {model for model, _ in RECORDS} == {"jwwa-1998-auto", "strain"}


@pytest.mark.parametrize(
    ("shaking", "curve", "key"),
    [
        ({"pgv": 60}, RATE, ("jwwa-1998", "pgv")),
        ({"pgv": 60, "pga": 900}, RATE, ("jwwa-1998", "pgv")),
        ({"pga": 500}, 2.88e-6 * 400**1.97, ("jwwa-1998-pga", "pga")),
    ],
)
def test_the_automatic_model_takes_pgv_and_else_pga(pieces, shaking, curve, key):
    damage = damage_of(pieces, **shaking)
    assert damage.breaks.sum() == pytest.approx(1.6 * curve)
    assert record_key(damage) == key


def test_the_record_is_that_of_the_measure_that_drove_the_model(pieces):
    assert record_key(damage_of(pieces, "tanaka-fuchida", pga=300)) == ("tanaka-fuchida", "pga")
    assert record_key(damage_of(pieces, "tanaka-fuchida", intensity=6, pga=300)) == ("tanaka-fuchida", "pgv")
    assert record_key(damage_of(pieces, "strain", pgv=60, pga=300)) is None


def test_a_users_bias_and_spread_replace_the_measured(pieces):
    damage = damage_of(pieces, pgv=60)
    assert record_of(damage, spread=2) == TrackRecord(bias=JWWA.bias, spread=2, is_measured=False)
    assert record_of(damage, bias=4) == TrackRecord(bias=4, spread=JWWA.spread, is_measured=False)
    given = lifegis.estimate_damage(pieces, model="given", rate=1.0)
    assert record_of(given) is None
    assert (record_of(given, spread=5).low, record_of(given, bias=2, spread=5).high) == (0.2, 2.5)


@pytest.mark.parametrize(("method", "within"), [("exact", 1e-7), ("monte-carlo", 0.03)])
def test_the_cases_scale_the_breaks_of_every_main(pieces, method, within):
    found = model_doubt(damage_of(pieces, pgv=60), method=method, samples=65_536)
    figures = found.figures.set_index("figure")
    assert found.samples == (0 if method == "exact" else 4096)
    for case, factor in FACTORS.items():
        breaks = BREAKS * factor
        assert found.facilities[case].to_numpy() == pytest.approx(np.exp(-breaks), abs=within)
        assert figures[case]["repairs"] == pytest.approx(breaks.sum())
        assert figures[case]["repairs_per_km"] == pytest.approx(breaks.sum() / 3)
        supplied = np.average(-np.expm1(-breaks) / breaks, weights=[1, 2])
        assert figures[case]["supply_ratio"] == pytest.approx(supplied, abs=within)
    assert found.order[["survives", "worst"]].to_numpy().tolist() == [[True, "A"]] * 2


def test_leaks_count_as_repairs_with_and_without_scatter(pieces):
    """A fifth of Hazus's repairs are breaks."""
    rate = empirical_outage(damage_of(pieces, "hazus", pgv=60)).repairs_per_km
    assert rate == pytest.approx(0.3e-4 * 60**2.25)
    fault = lifegis.read_fault((130.6, 32.55, 10), magnitude=6.8)
    shaking = lifegis.apply_shaking(pieces, fault=fault, model="si-midorikawa-1999")
    damage = lifegis.estimate_damage(shaking, model="hazus")
    found = model_doubt(damage, fields=60)
    assert found.fields == 50
    assert found.figures["value"][0] == pytest.approx(5 * lifegis.connectivity(damage, fields=60).expected_breaks)


def test_a_case_takes_a_quarter_of_the_draws_but_never_too_few():
    assert [fewer_draws(count) for count in (0, 20, 199, 204, 2000)] == [0, 20, 50, 51, 500]
    assert [fewer_samples(count) for count in (0, 500, 10_000, 100_000, 10**7)] == [0, 500, 1024, 6250, 8192]


@pytest.mark.parametrize(
    ("other", "half_width", "row"),
    [
        ([0.1, 0.2, 0.3], 0, [True, 3, 0, "a"]),
        ([0.6, 0.2, 0.9], 0, [False, 3, 1, "b"]),
        ([0.211, 0.2, 0.9], 0, [False, 3, 1, "b"]),
        ([0.209, 0.2, 0.9], 0, [True, 2, 0, "b"]),
        ([0.26, 0.2, 0.9], 0.03, [True, 2, 0, "b"]),
        ([0.003, 0.002, 0.001], 0, [None, 0, 0, "c"]),
    ],
)
def test_only_pairs_that_are_told_apart_can_swap(other, half_width, row):
    value = np.array(other)
    others = {"x": Estimates(value=value, low=value - half_width, high=value + half_width)}
    found = compare_orders("abc", Estimates.exact(np.array([0.5, 0.7, 0.9])), others)
    assert found.to_numpy().tolist() == [["x", *row]]


def test_the_outage_is_kawakamis_curve_for_the_town_and_for_each_cell(pieces):
    assert outage_curve(np.array([0, 0.03, 0.44, 0.72, 0.9, 2.63])).round(2).tolist() == [
        0,
        0.05,
        0.55,
        0.69,
        0.74,
        0.91,
    ]
    found = empirical_outage(lifegis.estimate_damage(pieces, model="given", rate="rate"))
    assert found.share == pytest.approx(1 / (1 + 0.307 * 0.44**-1.17))
    rates = found.mesh["repairs_per_km"]
    assert (rates.min(), rates.max()) == pytest.approx((0.2, 0.56))
    shares = 1 / (1 + 0.307 * rates.to_numpy() ** -1.17)
    assert found.mesh["empirical_outage"].to_numpy() == pytest.approx(shares)
    assert found.share_by_cells == pytest.approx(shares @ found.mesh["length_km"] / 3)
    assert found.disconnected == pytest.approx(1 + (math.expm1(-0.2) / 0.2 + 2 * math.expm1(-1.12) / 1.12) / 3)


@pytest.mark.parametrize(
    ("model", "shaking", "keys"),
    [
        ("jwwa-1998", {"pgv": 130}, []),
        ("jwwa-1998", {"pgv": 131}, ["shaking_beyond"]),
        ("jwwa-1998", {"pgv": 60, "pga": 3000}, []),
        ("jwwa-1998", {"pgv": 15}, ["below_range"]),
        ("jwwa-1998", {"pgv": 16}, []),
        ("jwwa-1998-pga", {"pga": 1550}, []),  # 2.60 repairs a km
        ("jwwa-1998-pga", {"pga": 1580}, ["rate_beyond"]),  # 2.70
        ("jwwa-1998-pga", {"pga": 2800}, ["shaking_beyond", "rate_beyond"]),
        ("hazus", {"pgv": 170}, ["shaking_beyond", "rate_beyond"]),  # 3.1, of which 0.6 are breaks
        ("strain", {"pgv": 500, "pga": 4000}, []),
    ],
)
def test_python_callers_are_warned_of_what_is_beyond_experience(pieces, model, shaking, keys):
    with collect_notes() as notes:
        damage = damage_of(pieces, model, **shaking)
    assert [note.key for note in notes if note.category == "range"] == [f"model_doubt.{key}" for key in keys]
    with collect_notes() as notes:
        model_doubt(damage, cases=False)
    assert [note.key for note in notes if note.category == "range"] == [f"model_doubt.{key}" for key in keys]


def test_a_study_gives_cases_of_people_days_and_the_plan(study):
    sections = """
        [supply]
        people = { path = "sites.gpkg", column = "people" }
        samples = 50
        [restoration]
        crews = 1
        rates = 0.5
        delay = 0
        samples = 300
        strategies = ["live-edge"]
        [retrofit]
        budget = 1000
        rate_factor = 0.1
    """
    results = lifegis.run(append(study, sections))
    found = results.summary()["scenarios"]["quake"]
    doubt = found["model_doubt"]
    assert results.retrofit.plan["id"].tolist() == ["a"]
    assert doubt["people_without_supply"]["value"] == found["supply"]["people_without_supply"]["value"]
    facilities = pd.DataFrame(doubt["facilities"])
    pieces = results.scenarios["quake"].empirical_outage.mesh
    assert pieces["people"].sum() == pytest.approx(400)
    for case, factor in FACTORS.items():
        breaks = BREAKS * factor
        # The people live along the last piece of each main.
        at_the_ends = -np.expm1(-breaks) @ [300, 100]
        assert 0.75 * at_the_ends < doubt["people_without_supply"][case] <= at_the_ends
        # One crew takes two days for each break, and every break cuts something off.
        assert doubt["days_to_100"][case] == pytest.approx(2 * breaks.sum(), abs=8 * math.sqrt(breaks.sum() / 300))
        assert (facilities[f"days_{case}"] <= doubt["days_to_100"][case]).all()
        assert facilities[f"after_{case}"].to_numpy() == pytest.approx(np.exp(-breaks * [0.1, 1]))
        assert doubt["empirical_outage"][case] == pytest.approx(1 / (1 + 0.307 * (breaks.sum() / 3) ** -1.17))
    assert facilities["after"].to_numpy() == pytest.approx(np.exp(-BREAKS * [0.1, 1]))
    assert (facilities["days_low_case"] < facilities["days"]).all()
    assert (facilities["days"] < facilities["days_high_case"]).all()
    assert found["empirical_outage"] == pytest.approx(1 / (1 + 0.307 * (BREAKS.sum() / 3) ** -1.17))
    assert found["damage"]["by_material"][-1]["repairs"] == pytest.approx(BREAKS.sum())

    low, high = (np.exp(-BREAKS * factor) for factor in FACTORS.values())
    answers = answers_of(results)
    spans = f"A ({low[0]:.0%} to {high[0]:.0%}), B ({low[1]:.0%} to {high[1]:.0%})"
    after = f"After the plan's work, the lowest is {low[1]:.0%} to {high[1]:.0%}."
    assert f"Each facility's chance of staying connected, from the low case to the high: {spans}. {after}" in answers
    assert "By connectivity, the order of the facilities holds under both cases." in answers
    repairs = " to ".join(f"{BREAKS.sum() * factor:.2g}" for factor in FACTORS.values())
    assert any(f"{repairs} repairs" in answer and "days until all of it" in answer for answer in answers)
    assert any("被害小ケースから被害大ケースまで" in answer for answer in answers_of(results, "ja"))


def test_warnings_are_on_the_first_page_and_a_compared_models_at_its_table(study):
    edit(study, "pgv = 60", "pgv = 140", "[[scenarios]]", 'compare = ["jwrc-2013", "ala-2001"]\n[[scenarios]]')
    outcome = cli("run", append(study, '[[scenarios]]\nname = "old"\npga = 400'), "--verbose")
    folder = study.with_name("results")
    summary = json.loads((folder / "summary.json").read_text("utf-8"))
    first_page, _, chapters = (folder / "report.html").read_text("utf-8").partition("</section>")

    own = "PGV reaches 140 cm/s, and is over 130 on 3.00 km of pipe"
    compared = f"jwrc-2013 gives {9.92e-3 * 105**1.14 * (2.5 + 2) / 3:.2f} repairs per km"
    assert [own in warning for warning in summary["warnings"]] == [True]
    assert own in first_page
    assert own in outcome.text.rpartition("Warning: beyond")[2]
    assert own in (folder / "map.html").read_text("utf-8")
    assert compared not in first_page
    (at_the_table,) = (part for part in chapters.split("</section>") if "or beyond their range: jwrc-2013." in part)
    assert "quake: Damage models compared" in at_the_table
    assert compared in at_the_table
    assert "jwrc-2013 ends at 120 cm/s" in at_the_table
    assert list(summary["scenarios"]["quake"]["damage"]["warnings"]) == ["jwwa-1998-auto", "jwrc-2013"]
    # ALA rates both mains alike, so the longer one is the worse.
    assert "ala-2001 (1 of 1 pair swapped; worst is B)" in chapters

    old = summary["scenarios"]["old"]
    assert (old["damage"]["models_left_out"], "models" in old) == (["jwrc-2013", "ala-2001"], False)
    assert old["expected_breaks"] == pytest.approx(1.6 * 2.88e-6 * 300**1.97)
    assert pd.read_csv(folder / "tables/quake_damage.csv")["length_km"].iloc[-1] == pytest.approx(3)
    assert "Repairs by material and diameter" in chapters


def test_cases_can_be_switched_off_but_not_warnings(study):
    edit(study, "pgv = 60", "pga = 1600")
    results = lifegis.run(append(study, "[model_doubt]\ncases = false\nempirical_outage = false"))
    assert {"model_doubt", "empirical_outage"}.isdisjoint(results.summary()["scenarios"]["quake"])
    (warning,) = results.summary()["warnings"]
    assert warning.startswith(f"Scenario 'quake': jwwa-1998-auto gives {1.6 / 3 * 2.88e-6 * 1500**1.97:.2f} repairs")


def test_given_rates_have_no_cases_until_a_spread_is_given(study):
    results = lifegis.run(edit(study, '"jwwa-1998-auto"', '"given"\nrate = "rate"'))
    assert results.summary()["scenarios"]["quake"]["model_doubt"] == {"model": "given", "record": None, "order": []}
    assert any(answer.startswith("There is no low or high case") for answer in answers_of(results))
    (refusal,) = lifegis.check(append(study, "[model_doubt]\nbias = 4")).blockers
    assert refusal.key == "model_doubt.bias_alone"
    results = lifegis.run(append(study, "spread = 2"))
    repairs = results.summary()["scenarios"]["quake"]["model_doubt"]["repairs"]
    assert (repairs["low_case"], repairs["high_case"]) == pytest.approx((1.32 / 8, 1.32 / 2))
    assert any(answer.startswith("Both cases have fewer repairs") for answer in answers_of(results))


def test_no_repairs_are_not_shown_as_a_certainty(study):
    results = lifegis.run(edit(study, "pgv = 60", "pgv = 12"))
    assert results.scenarios["quake"].model_doubt.is_weak
    assert "gives no repairs" in results.summary()["warnings"][0]
    assert [answer[:34] for answer in answers_of(results) if "high case" in answer] == [
        "The low and high cases say nothing"
    ]


def test_gas_pipe_has_no_empirical_outage(study):
    found = lifegis.run(edit(study, "jwwa-1998-auto", "strain", "pgv = 60", "pga = 300")).scenarios["quake"]
    assert (found.empirical_outage, found.model_doubt.record) == (None, None)


def test_a_fault_in_the_users_own_compared_rates_is_still_an_error(study):
    edit(study, "[[scenarios]]", 'compare = ["given"]\nrate = "rat"\n[[scenarios]]')
    with pytest.raises(lifegis.InputError, match="no column 'rat'"):
        lifegis.run(study)
