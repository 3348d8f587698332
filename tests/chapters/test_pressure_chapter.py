"""What the chapters of pressure say, for figures that are put into a result by hand."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from lifegis.analysis.pressure import PlanUnderPressure
from lifegis.output.chapters.pressure import beside_pressure, pressure_chapter
from lifegis.output.chapters.pressure_plan import plan_chapter
from lifegis.output.elements import Chapter
from lifegis.output.labels import Labels
from lifegis.output.styles import DIVERGING, NO_DATA
from lifegis.output.targets import Targets
from tests.analysis import water_town as town
from tests.analysis.test_pressure import seen, solved

LABELS = Labels()


def with_limits(**figures):
    """Columns whose intervals run from a tenth under each value to a tenth over it."""
    factors = {"": 1.0, "_low": 0.9, "_high": 1.1}
    return {
        name + end: np.array(values) * factor for name, values in figures.items() for end, factor in factors.items()
    }


@pytest.fixture(scope="module")
def result():
    """Its rows are those of the intact state and of the three stages; its facilities are lost, near and far."""
    found, _ = solved(town.shaken("ala-2001", people=[300, 700], volume=600, inflow=300), range_samples=8, hours=12)
    outage = np.array([0, 0.1, 0.4, 0.2])
    figures = with_limits(outage=outage, without_water=1000.9 * outage, lost_m3_day=[0, 900, 300, 500])
    figures |= with_limits(served=[1, 0.85, 0.55, 0.75], connected=[1, 0.9, 0.88, 0.8])
    figures |= with_limits(served_with_siphons=[1, 0.86, 0.7, 0.75])
    chance = [np.nan, 1, 1, np.nan, 0.99, 0.95, np.nan, 0.9, 0.62, np.nan, 0.97, 0.5]
    return replace(
        found,
        leaks=12.0,
        breaks=3.0,
        stages=found.stages.assign(**figures),
        by_facility=found.by_facility.assign(chance=chance),
        reservoirs=found.reservoirs.assign(**with_limits(empties=[0.5], hours_to_empty=[7.0])),
        cases=found.cases.assign(outage=[0.01, 0.02, 0.03, 0.6, 0.7, 0.8], factor=[0.25] * 3 + [3.0] * 3),
        leak_sizes=found.leak_sizes.assign(outage=[0.1, 0.4, 0.2, 0, 0.3, 0, 0, 0.35, 0, 0.9, 0.45, 0.9]),
    )


def chapter_of(result, scenario="q", labels=LABELS, **keys):
    return pressure_chapter(
        result, scenario=scenario, stem="q", network=result.exporter.system.network, labels=labels, **keys
    )


def with_stage(result, stage, **values):
    stages = result.stages.copy()
    stages.loc[stages["stage"] == stage, list(values)] = list(values.values())
    return replace(result, stages=stages)


def table_of(chapter, title):
    return next(table for table in chapter.tables if table.title.startswith(title)).texts(LABELS)


def test_the_answers(result):
    chapter = chapter_of(result)
    assert chapter.answers == [
        "After 12 hours with no break shut off, expect about 400 people to be without water: an outage of 40%. It is "
        "10% at first, and 20% once the breaks are valved off and the reservoirs have refilled. In the damage model's "
        "low and high case, the outage after 12 hours is 2% and 70%.",
        "These reservoirs are likely to run dry: tank (after 7 h).",
        "After 12 hours, 1 of the 2 facilities is at risk, each with a chance of water below 90%: far (62%).",
    ]
    assert chapter.remarks[:2] == [
        "Of all the demand, 85% is served at first, 55% after 12 hours, and 75% with the breaks isolated.",
        "Published sizes of leak put the outage after 12 hours between 30% and 45%.",
    ]


def test_another_order_than_by_connectivity_is_told(result):
    def answers(near, far, usual_pressure_of_far=40):
        chance = result.by_facility["chance"]
        pressure = [np.nan, 40, usual_pressure_of_far] * 4
        exact = result.by_facility.assign(low=chance, high=chance, pressure_m=pressure)
        connected = pd.DataFrame(dict.fromkeys(["reliability", "low", "high"], (np.nan, near, far)))
        connectivity = SimpleNamespace(facilities=connected)
        return chapter_of(replace(result, by_facility=exact), connectivity=connectivity).remarks[2:-1]

    assert answers(near=0.8, far=0.5) == answers(near=0.795, far=0.8) == []
    (swapped,) = answers(near=0.5, far=0.8)
    assert swapped.endswith("1 of 1 pair change places. The worst by connection, near, has a chance of water of 90%.")
    assert "runs to low ground" in answers(near=0.5, far=0.8, usual_pressure_of_far=39)[0]


def test_the_figures_and_the_remarks(result):
    chapter = chapter_of(result, empirical_outage=0.33)
    assert chapter.figures[0] == ("People without water, after 12 h", "400", "360 - 440")
    assert [value for _, value, _ in chapter.figures[1:]] == ["10%", "40%", "20%", "33%"]
    assert chapter.figures[2][2].startswith("36% - 44")
    remarks = " ".join([*chapter.remarks, *chapter.methods])
    for words in (
        "64 simulated earthquakes, with about 12 leaks and 3 breaks",
        "1,000 people",
        "only 20% are breaks",
        "8 simulations each",
        "the truth lies between the two",
    ):
        assert words in remarks
    told_apart = chapter_of(replace(result, leak_share=None))
    assert "counts every repair" not in " ".join(told_apart.methods)
    assert "the truth lies between" not in " ".join(chapter_of(replace(result, siphons=True)).methods)
    assert "counted by length" in " ".join(chapter_of(replace(result, basis="length")).methods)
    assert (chapter.leads, chapter.scenario) == (False, "q")


def test_the_tables_and_the_charts(result):
    chapter = chapter_of(result)
    drained = table_of(chapter, "Water at each stage")[2] + table_of(chapter, "Demand served and")[2][2:]
    assert [table.title for table in chapter.tables if table.shown and not table.is_technical] == [
        "Water at each stage",
        "Facilities: the chance of water",
        "Reservoirs, in the first 12 hours",
    ]
    assert [cell.partition(" (")[0] for cell in drained] == [
        "Drained",
        "40%",
        "400",
        "55%",
        "70%",
        "88%",
        "300",
    ]
    assert table_of(chapter, "Water at each stage")[0][1:3] == ["-", "-"]
    assert drained[-1] == "300 (270 - 330)"
    assert table_of(chapter, "Reservoirs")[0][::4] == ["tank", "7 (6.3 - 7.7)"]
    high = table_of(chapter, "If the damage model")[1]
    assert [cell.partition(" (")[0] for cell in high[:4]] == [
        "High case: 3 times the repairs",
        "60%",
        "70%",
        "80%",
    ]
    assert table_of(chapter, "With published")[3][:4] == ["REWET's", "90%", "45%", "90%"]
    assert [row[:2] for row in table_of(chapter, "Facilities after")] == [["far", "62%"], ["near", "90%"]]
    bars, spread = chapter.charts
    assert [list(series.y) for series in bars.series] == [[1, 0.85, 0.55, 0.75], [1, 0.9, 0.88, 0.8]]
    assert spread.series[1].x[50] == pytest.approx(result.by_sample["drained_served"].median())
    for table in chapter.tables:
        for low, high in table.intervals.values():
            assert high == low.removesuffix("low") + "high"
            assert not (table.frame[low] > table.frame[high]).any()


def test_every_column_that_is_shown_has_a_heading_in_both_languages(result):
    observed, _ = seen((100, 3), (550, 0), kind=["leak", "break"], elevation=town.hill())
    labels = Labels("ja")
    for chapter in (chapter_of(result, labels=labels), chapter_of(observed, None, labels)):
        headings = [heading for table in chapter.tables for heading in table.headings(labels)]
        for layer in chapter.layers:
            headings += [labels.column(layer.label_key(name)) for name in layer.columns]
            headings += [style.title for style in layer.styles]
            assert all(len(layer.values(name)) == len(layer.frame) for name in layer.columns)
        assert [heading for heading in headings if heading.isascii()] == []


def test_the_classes_of_the_layers(result):
    facilities = result.facilities.assign(drained_chance=[np.nan, 0.85, 0.0], status=["unattached", "ok", "unserved"])
    mesh = result.mesh.iloc[[0] * 6].assign(drained_outage=[0.5, 0.2, 0.1, 0.01, 0, np.nan], had_water=[1] * 5 + [0])
    sites, *_, cells = chapter_of(replace(result, facilities=facilities, mesh=mesh)).layers

    def rules(layer):
        return [layer.styles[0].rules[number] for number in layer.styles[0].classify(layer.frame)]

    assert [(rule.label, rule.dashed) for rule in rules(sites)[1:]] == [
        ("80% to 90%", False),
        ("No water even before the earthquake", True),
    ]
    assert sites.values("drained_chance").tolist() == pytest.approx([np.nan, 0.85, np.nan], nan_ok=True)
    assert sites.values("low")[1] == facilities["drained_low"][1]
    assert [rule.colour for rule in rules(cells)] == [*DIVERGING, NO_DATA]


def test_what_is_amiss_with_no_damage_is_said_first_or_beside_the_outage(result):
    assert len(chapter_of(with_stage(result, "intact", served=0.9991)).answers) == 3
    short = with_stage(result, "intact", served=0.9989)
    assert "only 99.89% of the demand is served, for want of pressure" in chapter_of(short).answers[0]
    facilities = result.facilities.assign(status=["unattached", "ok", "unserved"])
    first, second, *_ = chapter_of(replace(result, unserved=70.0, facilities=facilities)).answers
    assert "no water for about 70 people, and 100% of the demand" in first
    assert second.endswith("left out: far.")
    dry = with_stage(result, "drained", undamaged_outage=0.25)
    dry = replace(dry, reservoirs=result.reservoirs.assign(undamaged_hours_to_empty=9.0, empties=0.49))
    answers = chapter_of(dry).answers
    assert "the outage would be 25% by then, as demand alone empties tank" in answers[1]
    assert not any("likely to run dry" in answer for answer in answers)
    assert "hopeful" in chapter_of(replace(result, reservoirs=result.reservoirs.head(0))).answers[-2]


def test_unsolved_samples_are_on_the_first_page(result):
    chapter = chapter_of(with_stage(result, "open", unsolved=63))
    assert chapter.answers[0].startswith("At first: 63 of the 64 samples could not be solved.")
    assert table_of(chapter, "Water at each stage")[1][-1] == "63"
    assert chapter_of(with_stage(result, "drained", unsolved=64, outage=np.nan)).answers == [
        "Drained (12 h): the flow could not be solved at all, so there are no figures for this stage."
    ]


def test_no_facility_at_risk(result):
    safe = replace(result, by_facility=result.by_facility.assign(chance=[np.nan, 0.95, 0.9] * 4))
    assert chapter_of(safe).answers[2].endswith("no facility's chance of water is below 90%. The lowest is far (90%).")
    demanding = chapter_of(safe, targets=Targets(own=np.full(3, 0.92)))
    assert demanding.answers[2].endswith("below the target of 92%: far (90%).")


def test_another_count_of_those_without_water_says_why_it_differs(result):
    alone = Chapter(title="", answers=["Some."], is_by_connectivity=True)
    beside = beside_pressure(alone, result, LABELS, why="connection_differs")
    assert beside.is_technical
    assert "not the outage under pressure (about 400 people, or 40%, after 12 hours), since" in beside.answers[1]
    for missing in (None, with_stage(result, "drained", outage=np.nan)):
        assert beside_pressure(alone, missing, LABELS, why="connection_differs") is alone


def test_observed_damage_leads_and_has_no_chances():
    result, _ = seen((100, 3), kind=["leak"], pieces=town.pieces(volume=605))
    chapter = chapter_of(result, None)
    assert (chapter.leads, chapter.layers[0].figure) == (True, "drained_pressure_m")
    assert chapter.answers[0].startswith("After 24 hours with no break shut off, expect about 0.7 km of pipe")
    assert "After 24 hours, 2 of the 2 facilities are without water: near, far." in chapter.answers
    assert "Published sizes of leak do not change the outage after 24 hours." in chapter.remarks
    assert "These reservoirs run dry: tank (after 10 h)." in chapter.answers
    assert table_of(chapter, "Facilities")[1][:5] == ["near", "40", "40", "0", "40"]


def test_a_plan_is_told_before_and_after():
    stages = pd.DataFrame({"stage": ["open", "open", "drained", "drained"], "time": ["before", "after"] * 2})
    outage = np.array([0.2, 0.1, 0.5, 0.3])
    stages = stages.assign(
        **with_limits(outage=outage, without_water=outage * 100, served=1 - outage), unsolved=[0, 2, 0, 1]
    )
    facilities = pd.DataFrame({"stage": "drained", "name": ["A", "B", "C"], "status": ["ok", "ok", "unserved"]})
    facilities = facilities.assign(**with_limits(before=[0.2, 0.4, 0], after=[0.8, 0.6, 0]))
    found = PlanUnderPressure(samples=9, hours=24, basis="people", stages=stages, facilities=facilities)
    chapter = plan_chapter(found, scenario="q", stem="q", labels=LABELS)
    assert chapter.scenario == "q"
    assert plan_chapter(found, scenario="q", stem="q", labels=LABELS, is_alone=False).scenario is None
    answer, at_risk, why, unsolved = chapter.answers
    assert answer.endswith("takes the outage after 24 hours from 50% (about 50 people) to 30% (about 30 people).")
    assert at_risk.startswith("After the work, 2 of the 2 facilities are still at risk")
    assert at_risk.endswith("below 90%: B (60%), A (80%).")
    assert why.startswith("The plan is judged by whether a route is left")
    _, safe, _ = plan_chapter(
        found, scenario="q", stem="q", labels=LABELS, targets=Targets(own=np.full(3, 0.6))
    ).answers
    assert safe.endswith("is below the target of 60%. The lowest is B (60%).")
    assert unsolved.startswith("3 states could not be solved.")
    assert table_of(chapter, "Water at each stage")[3][1::2] == ["After", "30 (27 - 33)", "1"]
    assert [row[0] for row in table_of(chapter, "Chance of water")] == ["C", "B", "A"]
