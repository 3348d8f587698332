"""[pressure] in a study: its summary and files, its refusals, and the same bytes wherever it is computed."""

import json

import geopandas as gpd
import pytest

import lifegis
from lifegis.engine import hydraulics
from lifegis.errors import InputError
from lifegis.output.labels import Labels
from lifegis.output.results import chapters_of
from lifegis.parallel import workers
from tests.analysis import water_town as town
from tests.helpers import cli

SHAKEN = """
[ground]
soil = 2
liquefaction = 0
vs30 = 300
[damage]
model = "hazus"
[model_doubt]
cases = false
[connectivity]
fields = 2
[[scenarios]]
name = "quiet"
pgv = 20
[[scenarios]]
name = "near"
hypocentre = [130.6, 32.5, 8]
magnitude = 7
"""
OBSERVED = 'observed = { path = "seen.gpkg", leaks = "kind = \'leak\'" }\n'
RETROFIT = "[retrofit]\ntarget = 0.7\ncost_per_m = 1\nrate_factor = 0.0\n"


def test_a_run_writes_every_stage_and_leads_with_it(tmp_path):
    exports = 'inp = [{ state = 7, stage = "drained" }, { state = "observed" }]\n'
    study = town.study(tmp_path, town.GIVEN + town.PRESSURE + exports + OBSERVED + RETROFIT)
    outcome = cli("run", study, "--verbose")
    folder = tmp_path / "results"
    summary = json.loads((folder / "summary.json").read_text("utf-8"))
    found = summary["scenarios"]["given"]["pressure"]
    assert list(found["stages"]) == ["open", "drained", "isolated"]
    for state in (found["intact"], *found["stages"].values()):
        assert list(state["served"]) == ["value", "low", "high"]
        assert [row["name"] for row in state["facilities"]] == ["lost", "near", "far"]
        assert state["facilities"][0]["chance"] is None
        assert state["facilities"][2]["low"] <= state["facilities"][2]["chance"] <= state["facilities"][2]["high"]
        assert state["served"]["value"] <= state["connected"]["value"]
        assert state["unsolved"] == 0
    assert found["intact"]["served"] == {"value": 1, "low": 1, "high": 1}
    assert (summary["pressure"]["leaks"], summary["pressure"]["breaks"]) == (1, 1)

    plan = summary["retrofit_pressure"]["given"]["stages"]["drained"]
    assert plan["before"]["served"] == found["stages"]["drained"]["served"]
    assert plan["after"]["served"]["value"] > plan["before"]["served"]["value"]
    titles = [
        "Observed damage: Will water",
        "given: Will water",
        "length connected",
        "given: Will the plan keep water on?",
    ]
    for text in (outcome.text, (folder / "report.html").read_text("utf-8")):
        assert all(title in text for title in titles)
    assert sorted(titles, key=outcome.text.index) == titles
    layers = set(gpd.list_layers(folder / "results.gpkg")["name"])
    assert {f"given_pressure_{name}" for name in ("facilities", "pipes", "mesh", "reservoirs")} < layers
    assert "observed_pressure_damage" in layers
    assert (folder / "tables/given_pressure_stages.csv").exists()
    exported = {path.name: path.read_text("utf-8") for path in (folder / "inp").iterdir()}
    assert sorted(exported) == ["given_sample7_drained.inp", "observed_observed_open.inp"]
    assert "[EMITTERS]" in exported["observed_observed_open.inp"]


def test_the_damage_that_restoration_has_seen_is_solved_too_and_needs_no_scenario(tmp_path):
    exports = 'inp = [{ state = "observed", stage = "isolated" }]\n'
    study = town.study(tmp_path, town.PRESSURE + exports + '[restoration]\ncrews = 1\nobserved = "seen.gpkg"\n')
    results = lifegis.run(study)
    assert (results.pressure.leaks, results.pressure.breaks, results.scenarios) == (0, 2, {})
    assert list(results.pressure.inp) == ["observed_isolated"]
    assert chapters_of(results, Labels())[0].title == "Observed damage: Will water come out?"


def test_a_scenario_called_observed_keeps_its_own_layers_and_has_the_empirical_outage_beside_it(tmp_path):
    scenario = '[[scenarios]]\nname = "observed"\n[model_doubt]\nempirical_outage = true\n'
    results = lifegis.run(town.study(tmp_path, town.GIVEN + scenario + town.PRESSURE + OBSERVED))
    seen, sampled = (chapter for chapter in chapters_of(results, Labels()) if "Will water" in chapter.title)
    assert not {layer.name for layer in seen.layers} & {layer.name for layer in sampled.layers}
    assert sampled.figures[-1][1] == f"{1 / (1 + 0.307 * (0.8 / 0.7) ** -1.17):.0%}"


@pytest.mark.parametrize(
    ("sections", "key"),
    [
        (town.PRESSURE, "study.no_scenarios"),
        (town.PRESSURE + "[supply]\nbreaks = [1]", "pressure.no_damage"),
        (town.GIVEN + "[pressure]\ndemand = 240", "waterworks.no_elevation"),
        (town.GIVEN + town.PRESSURE.replace("elevation = 0", "elevation = 45"), "waterworks.nothing_served"),
        (town.GIVEN + town.PRESSURE.replace("elevation = 0", "elevation = 38"), "pressure.no_one_served"),
        (town.GIVEN + town.PRESSURE + "inp = [{ state = 49 }]", "pressure.no_such_sample"),
        (town.GIVEN + town.PRESSURE + 'inp = [{ state = "observed" }]', "pressure.no_observed_to_export"),
        (town.PRESSURE + OBSERVED + "inp = [{ state = 1 }]", "pressure.no_samples_to_export"),
    ],
)
def test_it_refuses_before_any_analysis_starts(tmp_path, sections, key):
    stages = []
    with pytest.raises(InputError) as refusal:
        lifegis.run(town.study(tmp_path, sections), progress=lambda stage, *_: stages.append(stage))
    assert refusal.value.message.key == key
    assert not [stage for stage in stages if stage.startswith(("pressure", "connectivity"))]


def test_check_refuses_the_same(tmp_path):
    study = town.study(tmp_path, town.GIVEN + town.PRESSURE + OBSERVED.replace("kind", "sort"))
    (blocker,) = lifegis.check(study).blockers
    assert "seen.gpkg" in blocker
    assert "sort" in blocker


class Interrupt(Exception):
    pass


def test_the_bytes_are_the_same_on_any_threads_on_dask_and_after_a_resume(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    keys = town.PRESSURE.replace("range_samples = 16", "range_samples = 0") + 'scenarios = ["near"]\n'
    study = town.study(tmp_path, SHAKEN + keys)

    def summary(output=None, **where):
        results = lifegis.run(study, output, **where)
        assert results.scenarios["quiet"].pressure is None
        return json.dumps(results.summary()), results.scenarios["near"].pressure.pipes.to_csv()

    def interrupt(stage, done, total):
        if stage == "pressure: near" and total and 2 * done >= total:
            raise Interrupt(total - done)

    whole = summary(threads=1)
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with distributed.LocalCluster(1, 2, processes=False, local_directory=tmp_path, **local) as cluster:
        assert summary(scheduler=cluster.scheduler_address) == whole

    monkeypatch.setattr(workers, "SAVE_AFTER_SECONDS", 0)
    monkeypatch.setattr(lifegis.Results, "write", lambda *_, **__: None)
    with pytest.raises(Interrupt) as stopped:
        summary(tmp_path / "results", threads=1, progress=interrupt)
    solved = []
    solve = hydraulics.HydraulicSolver.solve_moments

    def counted(solver, states, **keys):
        if keys.get("quick") and keys["isolate"]:
            solved.append(states.count)
        return solve(solver, states, **keys)

    monkeypatch.setattr(hydraulics.HydraulicSolver, "solve_moments", counted)
    assert summary(tmp_path / "results", threads=3) == whole
    assert 0 < sum(solved) == stopped.value.args[0] < 48
