"""The chapter of a fault zone, from results that are made by hand."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import lifegis
from lifegis.output.chapters.fault_zone import zone_chapter
from lifegis.output.labels import Labels
from lifegis.output.styles import DIVERGING
from tests.helpers import lines, points

LABELS = Labels("en")
CASE = "Scatter in shaking"
COURSE = [(0, 0), (900, 0)]
KEYS = pd.DataFrame({"magnitude": [6.0, 7.0] * 2, "uncertainty": ["none"] * 2 + ["attenuation"] * 2})
RESULT = lifegis.FaultZone(
    method="monte-carlo",
    magnitude=7.0,
    uncertainty="attenuation",
    curve=KEYS.assign(
        reliability=[0.95, 0.6, 0.85, 0.375], low=0.25, high=0.5, stepped=[0.94, 0.61, 0.88, 0.4], regions=[2, 3, 4, 5]
    ),
    safety=KEYS.assign(level=0.9, safety_ratio=[0.8, 0.7, 0.6, 0.1]),
    distribution=KEYS.merge(pd.DataFrame({"index": [0, 0.5]}), how="cross").assign(
        density=np.arange(8.0), exceedance=np.arange(8) / 10
    ),
    demand=KEYS.assign(name="F", reliability=0.5),
    index=np.zeros((2, 2, 3)),
    points=points((130.1, 32.1), (130.2345, 32.5678), (130.3, 32.3), crs=4326).assign(index=[0.7, 0.12, 0.3]),
    regions=points((0, 0)),
    influence_areas=points((1, 1)),
    facilities=points((0, 0), (900, 0), name=["good", "bad"], reliability=[0.9, 0.3], low=[0.8, 0.25], high=[1, 0.5]),
    pipes=lines(COURSE, influence_km_25=[30.0], influence_km_30=[9.0], influence_km_100=[3.0], length_m=[900.0]),
)


def chapter_of(**changes):
    return zone_chapter(dataclasses.replace(RESULT, **changes), lifegis.build_network(lines(COURSE)), LABELS)


def drawn(chart):
    return [(list(series.x), list(series.y)) for series in chart.series]


def limits_of(style):
    return sorted(rule.low for rule in style.rules if np.isfinite(rule.low))


def test_the_sentences_and_figures():
    chapter = chapter_of()
    curve, worst = chapter.answers
    assert curve.endswith(f"({CASE}): 85% (M6), 38% (M7).")
    assert worst == (
        "At magnitude 7 the worst rupture is centred under latitude and longitude 32.568, 130.234, and leaves a "
        "chance of 12%."
    )
    assert [tuple(figure)[1] for figure in chapter.figures] == ["7", "38%"]
    assert chapter.remarks[0] == f"Over 3 evaluation points. The map is for magnitude 7 ({CASE})."


def test_a_remark_says_what_the_components_share_of_any_scatter():
    assert "independently" in chapter_of().remarks[1]
    assert "share 80% of the variance" in chapter_of(shared_scatter=0.8).remarks[1]
    assert len(chapter_of(curve=RESULT.curve[:2], uncertainty="none").remarks) == 1


def test_the_components_own_areas_are_a_layer_for_a_gis():
    areas = points((1, 1), name=["P1"], probability=[0.5], share=[0.2])
    layer = chapter_of(component_areas=areas).layers[-1]
    assert layer.frame is areas
    assert (layer.name, layer.on_map, layer.visible) == ("fault_zone_component_areas", False, False)


def test_the_tables():
    curve, facilities, *files = chapter_of().tables
    assert [tuple(cell) for cell in curve.cells(LABELS)[-1]] == [
        ("7", ""),
        (CASE, ""),
        ("38%", "25% - 50%"),
        ("40%", ""),
        ("5", ""),
    ]
    assert curve.in_terminal
    assert [tuple(cell) for cell in facilities.cells(LABELS)[0]] == [("bad", ""), ("30%", "25% - 50%")]
    for table in files:
        assert table.frame is getattr(RESULT, table.file.removeprefix("fault_zone_"))


def test_the_charts():
    curve, safety, density, exceedance = chapter_of().charts
    assert drawn(curve) == [([6, 7], y) for y in ([0.95, 0.6], [0.85, 0.375], [0.94, 0.61], [0.88, 0.4])]
    assert [(series.label, series.dashed, series.colour) for series in curve.series[1:]] == [
        (CASE, False, None),
        ("With stepped probabilities", True, 0),
        ("", True, 1),
    ]
    assert (drawn(safety), safety.series[0].label) == ([([6, 7], [0.6, 0.1])], "Index 90% or more")
    assert drawn(density) == [([0, 0.5, 1], [2, 3, 3]), ([0, 0.5, 1], [6, 7, 7])]
    assert drawn(exceedance) == [([0, 0.5], [0.2, 0.3]), ([0, 0.5], [0.6, 0.7])]


def test_the_layers_and_their_classes():
    _, pipes, centres, regions, areas = chapter_of().layers
    assert {style.name: limits_of(style) for style in pipes.styles} == {
        "influence_km_25": [2, 5, 10, 20],
        "influence_km_100": [2, 5, 10, 20],
    }
    assert centres.frame is RESULT.points and regions.frame is RESULT.regions and areas.frame is RESULT.influence_areas
    for layer in (centres, regions):
        (style,) = layer.styles
        assert limits_of(style) == [0.2, 0.5, 0.8, 0.95]
        assert (style.rules[0].high, style.rules[0].colour) == (0.2, DIVERGING[0])  # the worst is a low index
    # Each of the default steps has a class of its own.
    assert areas.styles[0].classify(pd.DataFrame({"probability": [1, 0.75, 0.5, 0.25, 0.24]})).tolist() == [
        0,
        1,
        2,
        3,
        4,
    ]
    assert (centres.frames, regions.visible, areas.visible) == (True, True, False)


def test_under_an_unusual_step_the_map_shows_the_highest_probability():
    pipes = lines(COURSE, influence_km_30=[30.0], influence_km_60=[9.0], influence_km_90=[3.0], length_m=[900.0])
    assert [style.name for style in chapter_of(pipes=pipes).layers[1].styles] == ["influence_km_90"]


@pytest.mark.parametrize(("count", "size"), [(40, 1), (41, 0.5)])
def test_many_facilities_get_small_markers_and_a_short_table(count, size):
    chapter = chapter_of(facilities=RESULT.facilities.iloc[[0] * count])
    assert chapter.layers[0].size == size
    assert len(chapter.tables[1].cells(LABELS)) == 10


def test_the_density_carries_its_last_class_on_to_one():
    distribution = KEYS.merge(pd.DataFrame({"index": [0, 0.3, 0.7]}), how="cross")
    density = chapter_of(distribution=distribution.assign(density=np.arange(12.0), exceedance=0.5)).charts[2]
    assert drawn(density)[0] == ([0, 0.3, 0.7, 1], [3, 4, 5, 5])
