"""The chapter of the optimal design, from results that are made by hand."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import lifegis
from lifegis.output.chapters.design import design_chapter
from lifegis.output.labels import Labels
from lifegis.output.styles import SEQUENTIAL
from tests.helpers import lines, points

LABELS = Labels("en")
COURSES = [[(0, 0), (900, 0)], [(900, 0), (900, 900)], [(900, 900), (0, 900)]]
LINKS = pd.DataFrame(
    {
        "id": list("abc"),
        "intensity": [8.4, 7.302, 6.9005],
        "failure": [0.01, 0.03, 0.07],
        "construction": 300.0,
        "loss": 40.0,
        "free_intensity": [7.6, 7.3, 6.9],
        "free_failure": 0.4,
        "free_construction": 210.0,
        "free_loss": 56.0,
    }
)
PAIRS = pd.DataFrame({"source": ["S", "T"], "facility": "F", "required": [0.9, np.nan]})
RESULT = lifegis.Design(
    free_cost=800.0,
    total_cost=1020.0,
    links=LINKS,
    pairs=PAIRS,
    comparison=PAIRS.assign(required=0.9, cost=[np.nan, 880.0], increase=[np.nan, 0.1]),
    curve=pd.DataFrame({"required": [0.5, 0.9], "cost": [800.0, 1020.0]}),
    hazard=pd.DataFrame({"mmi": [5.0]}),
    pipes=lines(*COURSES, **LINKS),
    facilities=points((0, 900), name=["F"], reliability=[0.9]),
)


def chapter_of(**changes):
    network = lifegis.build_network(lines(*COURSES))
    return design_chapter(dataclasses.replace(RESULT, **changes), network, LABELS, life=50.0)


def first_row(table):
    return [cell[0] for cell in table.cells(LABELS)[0]]


def limits_of(style):
    return sorted(rule.low for rule in style.rules if np.isfinite(rule.low))


def test_costs_carry_the_currency_and_large_ones_are_scaled():
    links = LINKS.assign(construction=3_456_789.0, loss=45_678.0)
    chapter = chapter_of(currency="USD", links=links, free_cost=8e8, total_cost=9e8, curve=RESULT.curve * [1, 1e6])
    assert all("USD" in text for text in (*chapter.answers, chapter.figures[0][1]))
    assert chapter.tables[0].headings(LABELS)[-1] == "Expected loss (USD x 1,000)"
    assert first_row(chapter.tables[0])[-2:] == ["3,460", "45.7"]
    (chart,) = chapter.charts
    assert (chart.y_unit, list(chart.series[0].y)) == ("USD x 1,000,000", [800, 1020])


def test_a_design_with_requirements():
    chapter = chapter_of(currency="USD")
    assert chapter.answers == [
        "The cheapest design that meets the required reliability is for MMI 6.9 to 8.4. Its total cost is about "
        "1,020 USD.",
        "The requirements call for a stronger design of 2 of the 3 pipes. That adds 27.5% to the total cost: about "
        "220 USD.",
    ]
    assert [tuple(figure)[:2] for figure in chapter.figures] == [
        ("Total cost", "about 1,020 USD"),
        ("Service life (years)", "50"),
    ]
    required, free, pairs, comparison, comparison_file, *files = chapter.tables
    assert first_row(free) == ["a", "7.6", "40.0%", "210", "56"]
    assert first_row(required) == ["a", "8.4", "1.0%", "300", "40"]
    assert free.headings(LABELS) == required.headings(LABELS)
    assert first_row(pairs) == ["S", "F", "90%"]
    assert first_row(comparison) == ["T", "F", "90%", "880", "10.0%"]
    assert (comparison_file.file, comparison_file.frame["cost"].tolist()) == ("design_comparison", [880])
    assert [table.in_terminal for table in (free, required, pairs)] == [False, True, True]
    assert [table.is_technical for table in (free, required, pairs, comparison)] == [True, False, False, True]
    for table in files:
        assert table.frame is getattr(RESULT, table.file.removeprefix("design_"))
    ((series,),) = (chart.series for chart in chapter.charts)
    assert (list(series.x), list(series.y)) == ([0.5, 0.9], [800, 1020])
    assert not chapter.remarks and not chapter.hints


def test_requirements_that_the_cheapest_design_meets_add_nothing():
    chapter = chapter_of(links=LINKS.assign(intensity=7.0, free_intensity=7.0), pairs=PAIRS.assign(source=""))
    assert "for MMI 7.0. Its" in chapter.answers[0]
    assert chapter.answers[1].startswith("The requirements add nothing")
    assert "any source" in chapter.remarks[0]


def test_a_design_with_none():
    chapter = chapter_of(pairs=PAIRS.assign(required=np.nan), curve=RESULT.curve[:0])
    (answer,) = chapter.answers
    assert answer.startswith("The cheapest design over the service life")
    design, pairs = (table for table in chapter.tables if table.in_terminal)
    assert design.title == "The design of each pipe, with no requirement"
    assert first_row(pairs) == ["S", "F"]
    assert chapter.charts == []


@pytest.mark.parametrize(
    ("intensity", "limits"), [([8.11, 7.3, 6.9], [7, 7.5, 8, 8.5]), ([8.09, 7.2, 6.9], [6.75, 7, 7.25, 7.5])]
)
def test_the_classes_of_the_map(intensity, limits):
    facilities, pipes = chapter_of(links=LINKS.assign(intensity=intensity)).layers
    by_intensity, by_failure = pipes.styles
    assert limits_of(by_intensity) == limits
    assert by_intensity.rules[0].colour == SEQUENTIAL[0]
    assert limits_of(by_failure) == [0.005, 0.01, 0.02, 0.05]
    assert by_failure.rules[0].label == LABELS.word("over", low="5%", high="")
    assert facilities.frame is RESULT.facilities and pipes.frame is RESULT.pipes


def test_the_mains_are_a_layer_in_the_pipes_classes_and_give_the_range_of_designs():
    mains = lines(*COURSES, **LINKS.assign(intensity=[7.6, 6.2, 6.9]))
    chapter = chapter_of(mains=mains)
    _, pipes, layer = chapter.layers
    assert (layer.name, layer.visible, layer.styles) == ("design_mains", False, pipes.styles)
    assert layer.frame is mains
    assert "MMI 6.2 to 7.6" in chapter.answers[0]
