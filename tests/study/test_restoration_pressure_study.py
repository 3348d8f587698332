"""[restoration] in a study with [pressure]: what leads, its files, and what its chapter says."""

import json
from dataclasses import replace

import pandas as pd
import pytest

import lifegis
from lifegis.analysis.restoration_pressure import restoration_pressure
from lifegis.output.chapters.restoration_pressure import pressure_days_chapter
from lifegis.output.labels import Labels
from lifegis.output.results import chapters_of
from lifegis.output.rounding import about_days
from tests.analysis import water_town as town
from tests.analysis.test_restoration_pressure import mend, seen

pytestmark = pytest.mark.filterwarnings("ignore::lifegis.DataWarning")

PRESSURE = "[pressure]\nelevation = 0\ndemand = 240\nsamples = 8\nrange_samples = 0\nleak_share = 0.5\n"
OBSERVED = 'observed = { path = "seen.gpkg", leaks = "kind = \'leak\'" }\n'
KEYS = {"crews": 1, "rates": 0.5, "delay": 2, "leak_time": 0.25, "pressure_samples": 6}
RESTORATION = '[restoration]\nsamples = 4\nstrategies = ["random", "look-ahead"]\n' + "".join(
    f"{key} = {value}\n" for key, value in KEYS.items()
)


def test_days_under_pressure_lead_and_leave_the_others_alone(tmp_path):
    alone = lifegis.run(town.study(tmp_path, town.GIVEN + RESTORATION))
    assert "restoration_pressure" not in alone.summary()["scenarios"]["given"]
    assert "restoration_pressure.keys_unused" in {message.key for message in alone.warnings}

    sections = town.GIVEN + "[model_doubt]\nspread = 2\n" + PRESSURE + OBSERVED + RESTORATION
    results = lifegis.run(town.study(tmp_path, sections), tmp_path / "results")
    summary = json.loads((tmp_path / "results/summary.json").read_text("utf-8"))
    scenario = summary["scenarios"]["given"]
    assert scenario["restoration"] == alone.summary()["scenarios"]["given"]["restoration"]
    found = scenario["restoration_pressure"]
    assert list(found.pop("cases")) == ["low", "high"]
    keys = {"leak_share": 0.5, "strategies": ["random", "look-ahead"], **KEYS, **town.FLAT}
    direct = restoration_pressure(town.damage(volume=600, inflow=300), **keys).summary()
    assert (found["strategies"], found["by_day"]) == (direct["strategies"], direct["by_day"])

    # The leak starves the town, and is upstream of the break. Observed damage has no delay.
    order = summary["restoration_pressure"]["order"]
    assert [(row["damage"], row["finish_day"]) for row in order] == [("leak", 0.5), ("break", 2.5)]
    for stem in ("given_water_by_day", "given_water_restoration_cases", "observed_water_repair_order"):
        assert len(pd.read_csv(tmp_path / f"results/tables/{stem}.csv"))
    assert (tmp_path / "results/charts/given_water_by_day.svg").exists()

    chapters = {chapter.title: chapter for chapter in chapters_of(results, Labels())}
    titles = [
        "Observed damage: When is water back?",
        "given: When is water back?",
        "given: Restoration, by connection alone",
    ]
    assert [title for title in chapters if title in titles] == titles
    assert chapters[titles[2]].answers[-1].startswith("These days differ from those under pressure")
    connected = chapters["given: What stays connected?"]
    assert connected.is_technical and chapters[titles[2]].is_technical and not chapters[titles[1]].is_technical
    (without_pressure,) = (found for found in chapters_of(alone, Labels()) if found.title == connected.title)
    assert without_pressure.answers[0].startswith("Expect about 0.8 repairs")
    assert not without_pressure.is_technical
    assert connected.answers == [*without_pressure.answers, Labels().say("only_connection")]
    assert next(title for title in chapters if title.startswith("given")) == "given: Damage to the pipes"
    assert "That is not the outage after 24 hours" in chapters[titles[1]].answers[-1]
    low, high = results.scenarios["given"].restoration_pressure.cases["days_to_95"]
    assert (
        f"takes {about_days(low, Labels())}, and in its high case {about_days(high, Labels())}."
        in chapters[titles[1]].answers[0]
    )


def test_check_finds_an_inflow_that_serves_no_one(tmp_path):
    study = town.study(tmp_path, town.GIVEN + PRESSURE + RESTORATION)
    study.write_text(study.read_text().replace("inflow = 300", "inflow = 3"))
    assert [blocker.key for blocker in lifegis.check(study).blockers] == ["restoration_pressure.no_one_served"]


@pytest.fixture(scope="module")
def starved():
    """Three pinholes and a break, which take 1, 1, 1 and 2 days. Only the far facility is beyond the break."""
    return mend(seen(leaks=(50, 150, 250), breaks=[600]), town.pieces(volume=600, inflow=700))


def chapter_of(result, language="en"):
    network = town.pieces().network
    return pressure_days_chapter(result, scenario="a", stem="a", network=network, labels=Labels(language))


def test_the_chapter_gives_the_days(starved):
    chapter = chapter_of(starved)
    assert chapter.answers == [
        "With 1 crew and the order given (Look-ahead), water is back for 95% of the pipe length in about 5 days, and "
        "for all in about 5 days.",
        "The facilities that are hit hardest: far (about 5 days), near (about 2 days).",
        "These days start from about 0.7 km of pipe without water, with every break valved off at once.",
    ]
    assert [value for _, value, _ in chapter.figures] == ["Look-ahead", "5", "5"]
    by_day = chapter.tables[1].texts(Labels())
    assert [row[0] for row in by_day] == ["0", "1", "3", "5"]
    assert (by_day[0][1:3], by_day[-1][1:]) == (["100%", "0.7"], ["0%", "0", "100%"])
    assert "gives only its inflow" in chapter.methods[1]
    assert "95%に通水するまで約5日" in chapter_of(starved, "ja").answers[0]


def test_the_chapter_says_first_what_is_amiss(starved):
    strategies = starved.strategies.assign(unsolved=1, days_to_95_p90=9)
    amiss = replace(starved, kept_up=0.8, assumed_inflows=("tank",), strategies=strategies, samples=5)
    short, unsolved, days, *_, assumed = chapter_of(amiss).answers
    assert "keep up only 80%" in short
    assert unsolved.startswith("1 of the 4 states")
    assert "One time in ten, 95% takes about 9 days or more." in days
    assert "tank" in assumed
    unknown = chapter_of(replace(starved, strategies=strategies.assign(days_lost=float("nan"))))
    assert unknown.answers == ["No state during the restoration could be solved, so there are no days under pressure."]
    assert not unknown.charts
