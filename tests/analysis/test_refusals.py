"""What the five analyses of a pipe network refuse: from Python, in `check`, and in `run` before it computes."""

import re

import numpy as np
import pytest

import lifegis
from lifegis import InputError, limits
from lifegis.analysis.connectivity import ConnectivityOptions
from lifegis.analysis.importance import ImportanceOptions
from lifegis.analysis.restoration.options import RepairOrderOptions, RestorationOptions
from lifegis.analysis.retrofit.options import RetrofitOptions
from lifegis.analysis.supply.options import SupplyCurveOptions
from tests.analysis import branches
from tests.helpers import edit, lattice, lines, points

ANALYSES = ("connectivity", "importance", "supply", "restoration", "retrofit")
TO_BUDGET = {"budget": 1, "rate_factor": 0.1}

# A model, the options that it needs, and one more: values that it takes, and values just past them.
BOUNDS = [
    (ConnectivityOptions, {}, "precision", [0.00005, 0.5], [0.00004, 0.51]),
    (ConnectivityOptions, {}, "method", ["exact"], ["Exact"]),
    (ImportanceOptions, {}, "cut_sets", [0, 100], [-1, 101, 1.5]),
    (ImportanceOptions, {}, "fields", [2], [1]),
    (ImportanceOptions, {}, "weight", ["beds", 2, [1, 2]], [["beds"], [1, "beds"]]),
    (SupplyCurveOptions, {"breaks": [1]}, "samples", [2, 1_000_000], [1, 1_000_001, None]),
    (SupplyCurveOptions, {}, "breaks", [[0], [2_000_000]], [[-1], [2_000_001], [1.5], 3]),
    (SupplyCurveOptions, {}, "per_km", [[0]], [[-0.1], [np.nan]]),
    (SupplyCurveOptions, {}, "per_link", [[0]], [[-0.1], [np.inf]]),
    (RestorationOptions, {}, "crews", [1, 1_000_000], [0, 1_000_001]),
    (RestorationOptions, {"crews": 1}, "rates", [0.1, {0: 2}], [0, {0: -2}, {}, np.inf]),
    (RestorationOptions, {"crews": 1}, "delay", [0, None], [-0.1, np.inf]),
    (RestorationOptions, {"crews": 1}, "breaks", [0, 2_000_000], [-1, 2_000_001]),
    (RestorationOptions, {"crews": 1}, "samples", [2, 100_000], [1, 100_001]),
    (RestorationOptions, {"crews": 1}, "strategies", [["random"]], [[], "random", ["lookahead"]]),
    (RepairOrderOptions, {"crews": 1}, "strategy", ["random"], ["best"]),
    (RetrofitOptions, {"rate_factor": 0.1}, "target", [0, 1, "goal"], [-0.1, 1.1, np.nan]),
    (RetrofitOptions, {"rate_factor": 0.1}, "budget", [0, np.inf], [-0.1, np.nan]),
    (RetrofitOptions, {"budget": 1}, "rate_factor", [0, 0.99], [-0.1, 1]),
    (RetrofitOptions, TO_BUDGET, "yearly_budget", [0.1, np.inf], [0, np.nan]),
    (RetrofitOptions, TO_BUDGET, "cost_per_m", [0.1, "price", {0: 1}], [0, {0: 0}, {}]),
]


@pytest.mark.parametrize(("model", "needed", "key", "taken", "refused"), BOUNDS)
def test_each_bound_from_both_sides(model, needed, key, taken, refused):
    for value in taken:
        assert getattr(model.from_arguments({**needed, key: value}, "f"), key) == value
    for value in refused:
        with pytest.raises(InputError, match=rf"f: `{key}(\.[\w.]+)?` cannot be"):
            model.from_arguments({**needed, key: value}, "f")


def test_a_function_validates_as_its_model_does():
    network = lifegis.make_network("line", 1)
    with pytest.raises(InputError, match="restoration: `crews` cannot be 0"):
        lifegis.restoration(network, breaks=3, crews=0)
    with pytest.raises(InputError, match="Did you mean 'look-ahead'"):
        lifegis.restoration(network, breaks=3, crews=1, strategies=["lookahead"])
    with pytest.raises(InputError, match="Give `breaks`, `per_km` or `per_link`"):
        lifegis.supply_curve(network)


def assert_refused_early(study, words):
    try:
        refusals = lifegis.check(study).blockers
    except InputError as error:
        refusals = [error.message]
    assert [words in refusal for refusal in refusals] == [True], refusals
    stages = []
    with pytest.raises(InputError, match=re.escape(words)):
        lifegis.run(study, progress=lambda stage, _done, _total: stages.append(stage))
    assert [stage for stage in stages if stage.startswith(ANALYSES)] == []


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("branches")
    branches.study(folder)
    points((500, 51)).to_file(folder / "seen.gpkg")
    points((500, 0), n=[10]).to_file(folder / "people.gpkg")
    return folder


RETROFIT = "[retrofit]\nrate_factor = 0.1\n"
TWO_SCENARIOS = '[[scenarios]]\nname = "a"\n[[scenarios]]\nname = "b"\n'
REFUSED = [
    ('[importance]\nweight = "bed"', "Did you mean 'beds'"),
    ("[importance]\nweight = 2020", "`importance.weight` cannot be 2020"),
    ('[importance]\nscenarios = ["givn"]', "Did you mean 'given'"),
    ('[supply]\nshapes = [{ shape = "loop", size = 5 }]', "Give `breaks`, `per_km` or `per_link`"),
    ('[supply]\nbreaks = [1]\nshapes = [{ shape = "loop", size = 2 }]', "`size` cannot be 2"),
    ("[supply]\nper_km = [1e6]", "a point of 3,500,000 breaks, over the limit of 2,000,000"),
    ('[supply]\nbreaks = [99_000]\nmethod = "exact"', "too many patterns"),
    ('[supply]\nbreaks = [1]\nmethod = "exact"\npeople = "people.gpkg"', "by length, not by people"),
    ('[restoration]\ncrews = 1\nobserved = "seen.gpkg"', "no break is near a pipe"),
    ('[restoration]\ncrews = 1\n[nodes]\npath = "people.gpkg"\nprobability = 0.1', "needs the `days`"),
    (RETROFIT, "either a `target` reliability or a `budget`"),
    (RETROFIT + "target = 0.5\nbudget = 1", "either a `target` reliability or a `budget`"),
    ("[retrofit]\ntarget = 0.5", "Say what a new pipe is like"),
    (RETROFIT + 'target = 0.5\nreplace_with = "DIP"', "Say what a new pipe is like"),
    ('[retrofit]\ntarget = 0.5\nreplace_with = "ductile-irn"', "Did you mean 'ductile-iron'"),
    ('[retrofit]\ntarget = 0.5\nreplace_with = "DIP"', "know nothing of materials"),
    (RETROFIT + 'budget = 1\nweight = "bed"', "Did you mean 'beds'"),
    (RETROFIT + 'budget = 1\nweight = "nobody"', "'nobody' gives every facility a `weight` of 0"),
    (RETROFIT + 'target = "gaol"', "Did you mean 'goal'"),
    (RETROFIT + 'target = "beds"', "row 2: `target` cannot be 3. Give 0 to 1"),
    (RETROFIT + "target = [0.5]", "`retrofit.target` cannot be [0.5]"),
    (RETROFIT + "target = 0.99", "cannot be met even if every pipe allowed is replaced"),
    (RETROFIT + 'budget = 1\ncost_per_m = "prize"', "Did you mean 'price'"),
    (RETROFIT + 'budget = 1\nexclude = ["west"]', "`exclude` names pipes that pipes.gpkg does not have: west"),
    (RETROFIT + 'budget = 999\nforce = ["trunk"]', "`force` cost 1,000.00, over the `budget`"),
    (RETROFIT + 'budget = 1\nforce = ["east", "north"]\nexclude = "price < 2"', "1 pipe (east) is in both"),
    (TWO_SCENARIOS + RETROFIT + "budget = 1", "say which `scenario` [retrofit] is for. Choose from: a, b."),
]


@pytest.mark.parametrize(("sections", "words"), REFUSED, ids=[words for _sections, words in REFUSED])
def test_check_refuses_all_that_run_does_and_run_refuses_first(folder, sections, words):
    study = folder / "study.toml"
    study.write_text(branches.STUDY + sections)
    assert_refused_early(study, words)


@pytest.mark.parametrize("section", ["[connectivity]", "[importance]", RETROFIT + "budget = 1"])
def test_a_network_that_is_too_large_to_solve_exactly(tmp_path, monkeypatch, section):
    study = branches.study(tmp_path, f'{section}\nmethod = "exact"')
    lines(*lattice(3)[0], id=range(12), rate=[1] * 12, material=["CIP"] * 12, diameter=[100] * 12).to_file(
        tmp_path / "pipes.gpkg"
    )
    monkeypatch.setattr(limits, "EXACT_LOOPS", 2)
    assert_refused_early(study, 'too large for method = "exact"')


@pytest.mark.parametrize(
    ("section", "limit", "words"),
    [
        ("[importance]", "GAINS", "12 pairs of a pipe and a facility"),
        ("[supply]", "BREAKS", "One earthquake would have 1 breaks"),
        ("[restoration]\ncrews = 1", "BREAKS", "One earthquake would have 1 breaks"),
    ],
)
def test_a_size_past_its_limit(tmp_path, monkeypatch, section, limit, words):
    study = branches.study(tmp_path, section)
    assert lifegis.check(study).blockers == []
    monkeypatch.setattr(limits, limit, 1)
    assert_refused_early(study, words)


def test_a_retrofit_needs_a_facility_with_a_source(tmp_path):
    study = branches.study(tmp_path, RETROFIT + "budget = 1")
    edit(study, '"facilities.gpkg"', '"facilities.gpkg"\nwhere = "nobody = 1"')
    assert_refused_early(study, "needs facilities with a path to a source")


def test_costs_by_diameter_need_every_diameter(tmp_path):
    study = branches.study(tmp_path, RETROFIT + "budget = 1\ncost_per_m = { 0 = 1 }")
    branches.ledger().assign(diameter=[400, None, None, 100]).to_file(tmp_path / "pipes.gpkg")
    assert_refused_early(study, "2 pipes (north, east) are without a diameter")
