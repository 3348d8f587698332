"""Each case of ../shared/cases/files.py and surroundings.py, built as it is written, gives its right result."""

import importlib.util
import inspect
import math
import sys
import zipfile
from pathlib import Path
from unittest import mock

import numpy as np
import pyogrio
import pytest

import lifegis
from lifegis import InputError
from tests.helpers import append, cli, edit

pytestmark = pytest.mark.slow

# Of the hospital at the end of the cases' three pipes, as their docstrings give it for 300 gal.
CHANCE = pytest.approx(0.351, abs=5e-4)
# The cases of surroundings.py copy the water demo's ledger.
DEMO_PIPES = pyogrio.read_info(Path(__file__).parents[2] / "sample_data/water/pipes.shp")["features"]


@pytest.fixture(scope="module")
def cases(shared):
    found = {}
    for name in ("files", "surroundings"):
        spec = importlib.util.spec_from_file_location(name, shared / "cases" / f"{name}.py")
        module = importlib.util.module_from_spec(spec)
        with mock.patch.object(sys, "dont_write_bytecode", True):
            spec.loader.exec_module(module)
        functions = inspect.getmembers(module, inspect.isfunction)
        found |= {key: case for key, case in functions if case.__module__ == name and not key.startswith("_")}
    return found


def run(study):
    return lifegis.run(study, threads=1)


def scenario(results):
    (found,) = results.summary()["scenarios"].values()
    return found


def facilities(study, *keys):
    return [tuple(facility[key] for key in ("name", *keys)) for facility in scenario(run(study))["facilities"]]


def chances(study):
    return dict(facilities(study, "reliability"))


def people(study):
    return pytest.approx(scenario(run(study))["supply"]["people"])


def ids(study):
    return run(study).network.pipes.attributes["id"].tolist()


def refusal(study):
    with pytest.raises(InputError) as refused:
        run(study)
    return refused.value.message


def refused_as(study):
    return refusal(study).key


def repairs(study):
    """By a model that tells every PGV from the next, where the default has steps."""
    if "[damage]" not in study.read_text("utf-8"):
        append(study, '[damage]\nmodel = "ala-2001"')
    return scenario(run(study))["expected_breaks"]


def against_uniform(intensity):
    def ratio(study):
        from_file = repairs(study)
        (line,) = (line for line in study.read_text("utf-8").splitlines() if line.startswith("intensity"))
        return from_file / repairs(edit(study, line, f"intensity = {intensity}"))

    return ratio


def filled(study):
    key = refused_as(study)
    return key, chances(edit(study, 'column = "計測震度"', 'column = "計測震度", nodata = 0, fallback = "nearest"'))


def offered_faults(study):
    message = refusal(study)
    return message.key, [fault.values["name"] for fault in message.values["faults"]]


def unplaced(study):
    results = run(study)
    (told,) = (message for message in results.warnings if message.key == "sites.no_position")
    found = [(one["name"], one["status"], one["distance_m"]) for one in scenario(results)["facilities"]]
    return found, told.values["names"]


def weights(study):
    """The weight of each facility: a pipe's gain is the weighted sum of its gains for the facilities."""
    (found,) = run(study).scenarios.values()
    gains = found.importance.gains
    totals = found.importance.pipes.set_index("id")["gain"].loc[gains.index]
    return dict(zip(gains.columns, np.linalg.lstsq(gains, totals)[0].round(6).tolist(), strict=True))


def finest_column(study):
    (told,) = (message for message in run(study).warnings if message.key == "tables.finest_codes")
    return told.values["column"]


def advice(study):
    message = refusal(study)
    return message.key, message.values["word"], 'unit = "pl"' in message


def km(study):
    return run(study).summary()["network"]["length_km"]


def arc_km():
    """The arc through the case's three points: its chord is the three pipes, and it rises 0.002° of latitude."""
    half_chord = 1.127684 / 2
    rise = 0.002 * 110.895
    radius = (half_chord**2 + rise**2) / (2 * rise)
    return pytest.approx(2 * radius * math.asin(half_chord / radius), rel=0.005)


def tokyo_to_world(study):
    tokyo, world = (scenario(run(one))["expected_breaks"] for one in (study, study.with_name("study.toml")))
    return tokyo / world


def shaken_over(ledger):
    flags = ("--model", "si-midorikawa-1999", "--magnitude", 6.5, "--vs30", 400)
    outcome = cli("shake", "130.6,32.5,10", *flags, "--at", ledger.with_name("hospitals.csv"), "-o", ledger)
    return outcome.status, "no record of writing it" in outcome.text, pyogrio.list_layers(ledger)[:, 0].tolist()


def kept_after_a_run(study):
    results = lifegis.run(study, study.parent / "results", threads=1)
    (kept,) = (Path(note.values["kept"]) for note in results.warnings if note.key == "output.changed_files_kept")
    with zipfile.ZipFile(kept / "project.qgz") as project:
        return "my_survey" in pyogrio.list_layers(kept / "results.gpkg"), "my_layout.txt" in project.namelist()


def stages_before_refusal(study):
    stages = []
    with pytest.raises(InputError, match=r"already has report\.html"):
        lifegis.run(study, study.parent / "results", progress=lambda *stage: stages.append(stage))
    return stages, (study.parent / "results/report.html").read_text()


def models(first):
    ranged, si, spaced = (lifegis.read_layer(first.with_stem(name), crs=6677) for name in ("range", "si", "space"))
    return ranged["initial_status"].tolist(), si["diameter"].tolist(), spaced.iloc[0, 0]


UNPLACED = ([("東病院", "ok", 0), ("西病院", "unattached", None)], "西病院")
# For each case: what to measure of what it returns, and the right value.
RIGHT = {
    "zero_shaking_in_table": (filled, ("ground.zero_shaking", {"H": CHANCE})),
    "mesh_people_without_column": (refused_as, "ground.name_the_total"),
    "merged_cells": (chances, {"H": pytest.approx(0.75)}),
    "seven_in_small_table": (against_uniform(6.75), pytest.approx(1)),
    "seven_in_large_table": (against_uniform(6.75), pytest.approx(1)),
    "catalogue_as_one_fault": (offered_faults, ("hazard.catalogue_near", ["F130.5", "F135", "F140"])),
    "feature_without_type": (ids, ["P0", "P1", "P2", "P3"]),
    "long_ids_beside_a_blank": (ids, ["10000000000000001", "10000000000000003", "row 3"]),
    "national_name_columns": (facilities, [("東小学校",), ("西病院",), ("南公民館",)]),
    "curved_wkt": (km, arc_km()),
    "census_zip": (people, 200),
    "census_label": (people, 200),
    # The pipes run from 130.594° to 130.606°, through 8 cells of 1/640°.
    "census_125_m": (people, 800),
    "mesh_in_two_files": (chances, {"H": CHANCE}),
    "intensity_with_exponent": (against_uniform(5.8), pytest.approx(1)),
    "ministry_hospitals": (unplaced, UNPLACED),
    "ministry_hospitals_at_zero": (unplaced, UNPLACED),
    "one_layer_in_two_formats": (chances, {"H": CHANCE}),
    "thousands_commas": (weights, {"東病院": 1200, "西病院": 85}),
    "weight_of_a_far_facility": (weights, {"A": 200, "B": 50}),
    "degrees_minutes_seconds_text": (
        lambda study: facilities(study, "distance_m", "reliability"),
        [("H", pytest.approx(0, abs=0.01), CHANCE)],
    ),
    "wkt_beside_lon_lat": (chances, {"H": CHANCE}),
    "people_points_with_a_code": (people, 30),
    "numeric_feature_ids": (ids, ["500", "501", "502"]),
    "postgis_hex_geometry": (chances, {"H": CHANCE}),
    "coded_domains": (lambda study: run(study).network.pipes.attributes["diameter"].tolist(), [150] * 3),
    "two_code_columns": (finest_column, "5次メッシュコード"),
    "pl_with_a_word": (advice, ("ground.unknown_word", "対象外", False)),
    # The strip's edge falls in different cells on the two datums. Read on the wrong one, the ratio is 0.69.
    "tokyo_datum_mesh": (tokyo_to_world, pytest.approx(1, abs=0.1)),
    "datum_seam": (lambda study: run(study).summary()["network"]["components"], 1),
    "shake_over_ledger": (shaken_over, (2, True, ["pipes", "reservoirs"])),
    "edited_results": (kept_after_a_run, (True, True)),
    "unc_geopackage": (len, DEMO_PIPES),
    "case_only_rename": (lambda results: list(results.scenarios), ["quake"]),
    "late_refusal": (stages_before_refusal, ([], "mine")),
    "quoted_rtree": (lambda study: len(ids(study)), DEMO_PIPES),
    "epanet_forms": (models, (["CLOSED"] * 3, [150] * 3, "本管\u30001")),
}


def test_every_case_has_its_right_value(cases):
    assert set(cases) - set(RIGHT) == {"many_scenarios"}  # which is about time


@pytest.mark.parametrize("name", RIGHT)
def test_a_case_gives_its_right_value(cases, name, tmp_path, monkeypatch, request):
    monkeypatch.chdir(request.config.rootpath)  # where the cases look for the demos
    measure, right = RIGHT[name]
    assert measure(cases[name](tmp_path / name)) == right
