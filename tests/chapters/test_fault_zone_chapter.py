"""The chapter of a fault zone, from results that are made by hand."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import lifegis
from lifegis.output.chapters.fault_zone import zone_chapters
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
        reliability=[0.95, 0.6, 0.85, 0.37], low=0.25, high=0.5, stepped=[0.94, 0.61, 0.88, 0.4], regions=[2, 3, 4, 5]
    ),
    safety=KEYS.assign(level=0.9, safety_ratio=[0.8, 0.7, 0.6, 0.1]),
    distribution=KEYS.merge(pd.DataFrame({"index": [0, 0.5]}), how="cross").assign(
        density=np.arange(8.0), exceedance=np.arange(8) / 10
    ),
    demand=KEYS.assign(name="F", reliability=0.5),
    index=np.zeros((2, 2, 3)),
    points=points((130.1, 32.1), (130.2312, 32.5678), (130.3, 32.3), crs=4326).assign(index=[0.7, 0.12, 0.3]),
    regions=points((0, 0)),
    influence_areas=points((1, 1)),
    facilities=points((0, 0), (900, 0), (9, 9), name=["good", "bad", "lost"], status=["ok", "ok", "unattached"]).assign(
        reliability=[0.9, 0.3, 0], low=[0.8, 0.25, 0], high=[1, 0.5, 0]
    ),
    cells=points((0, 0), (1, 1), (2, 2)).assign(index=[0.7, 0.12, 0.97]),
    pipes=lines(COURSE, influence_km_25=[30.0], influence_km_30=[9.0], influence_km_100=[3.0], length_m=[900.0]),
)


def chapters_of(**changes):
    return zone_chapters(dataclasses.replace(RESULT, **changes), lifegis.build_network(lines(COURSE)), LABELS)


def drawn(chart):
    return [(list(series.x), list(series.y)) for series in chart.series]


def limits_of(style):
    return sorted(rule.low for rule in style.rules if np.isfinite(rule.low))


def test_the_main_text_gives_the_chance_of_being_cut_off_as_the_first_page_does():
    network, where, paper = chapters_of()
    curve, facilities = network.answers
    assert curve.endswith("is 15% at M6.0, 63% at M7.0.")
    assert facilities == "At M7.0, the most likely to be cut off: bad (70%), good (10%)."
    assert [tuple(figure)[1] for figure in network.figures] == ["7.0", "63%"]
    assert "at 3 places" in network.methods[0] and CASE in network.methods[0]
    assert drawn(network.charts[0]) == [([6, 7], pytest.approx([0.15, 0.63]))]
    assert where.answers == [
        "At M7.0, the chance that some facility is cut off runs from 30% to 88%, by where the rupture is centred.",
        "The worst centre is under latitude 32.57°, longitude 130.23°.",
    ]
    assert "reliability is 37%" in paper.answers[0] and paper.answers[0].endswith("it is 40%.")
    assert [chapter.is_technical for chapter in (network, where, paper)] == [False, False, True]


def test_nothing_is_called_worst_where_all_are_alike():
    safe = RESULT.facilities.assign(reliability=1.0)
    network, where, _ = chapters_of(points=RESULT.points.assign(index=1.0), facilities=safe)
    assert len(network.answers) == 1
    assert where.answers == [
        "At M7.0, the chance that some facility is cut off is 0%, wherever the rupture is centred."
    ]


def test_a_magnitude_keeps_the_decimals_that_it_has():
    network = chapters_of(curve=RESULT.curve.replace({"magnitude": {6.0: 6.25}}))[0]
    assert "15% at M6.25" in network.answers[0]


def test_a_remark_says_what_the_components_share_of_any_scatter():
    assert "independently" in chapters_of()[0].methods[1]
    assert "share 80% of the variance" in chapters_of(shared_scatter=0.8)[0].methods[1]
    assert len(chapters_of(curve=RESULT.curve[:2], uncertainty="none")[0].methods) == 1


def test_the_components_own_areas_are_a_layer_for_a_gis():
    areas = points((1, 1), name=["P1"], probability=[0.5], share=[0.2])
    layer = chapters_of(component_areas=areas)[-1].layers[-1]
    assert layer.frame is areas
    assert (layer.name, layer.on_map, layer.visible) == ("fault_zone_component_areas", False, False)


def test_the_tables():
    network, _, paper = chapters_of()
    by_magnitude, facilities = network.tables
    assert by_magnitude.texts(LABELS)[-1] == ["7.0", "63% (50% - 75%)"]
    assert by_magnitude.in_terminal
    assert facilities.texts(LABELS) == [["bad", "70% (50% - 75%)"], ["good", "10% (0% - 20%)"]]
    curve, *files = paper.tables
    assert curve.texts(LABELS)[-1] == ["7.0", CASE, "37% (25% - 50%)", "40%", "5"]
    assert curve.frame is RESULT.curve
    for table in files:
        assert table.frame is getattr(RESULT, table.file.removeprefix("fault_zone_"))


def test_the_charts():
    curve, safety, density, exceedance = chapters_of()[-1].charts
    assert drawn(curve) == [([6, 7], y) for y in ([0.95, 0.6], [0.85, 0.37], [0.94, 0.61], [0.88, 0.4])]
    assert [(series.label, series.dashed, series.colour) for series in curve.series[1:]] == [
        (CASE, False, None),
        ("Reliability, stepped", True, 0),
        ("", True, 1),
    ]
    assert (drawn(safety), safety.series[0].label) == ([([6, 7], [0.6, 0.1])], "Index 90% or more")
    assert drawn(density) == [([0, 0.5, 1], [2, 3, 3]), ([0, 0.5, 1], [6, 7, 7])]
    assert drawn(exceedance) == [([0, 0.5], [0.2, 0.3]), ([0, 0.5], [0.6, 0.7])]


def test_each_map_opens_on_one_quantity_and_no_two_layers_share_a_label():
    coloured = [[layer for layer in chapter.layers if len(layer.styles[0].rules) > 1] for chapter in chapters_of()]
    assert [[layer.name for layer in layers if layer.visible] for layers in coloured] == [
        ["fault_zone_facilities"],
        ["fault_zone_cells"],
        ["fault_zone_pipes"],
    ]
    titles = [layer.styles[0].title for layers in coloured for layer in layers]
    assert len(set(titles)) == len(titles)
    assert all("M7.0" in title for title in titles[:2])


def test_the_likelier_a_cut_the_darker_its_colour():
    network, where, _ = chapters_of()
    for layer, colours in ((network.layers[0], [3, 0]), (where.layers[1], [2, 0, 4])):
        (style,) = layer.styles
        found = [style.rules[number].colour for number in style.classify(layer.frame)]
        assert found[: len(colours)] == [DIVERGING[number] for number in colours]


def test_the_layers_and_their_classes():
    pipes, centres, regions, areas = chapters_of()[-1].layers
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
    assert all(layer.frames for layer in (centres, regions, areas))


def test_under_an_unusual_step_the_map_shows_the_highest_probability():
    pipes = lines(COURSE, influence_km_30=[30.0], influence_km_60=[9.0], influence_km_90=[3.0], length_m=[900.0])
    assert [style.name for style in chapters_of(pipes=pipes)[-1].layers[0].styles] == ["influence_km_90"]


@pytest.mark.parametrize(("count", "size"), [(40, 1), (41, 0.5)])
def test_many_facilities_get_small_markers_and_a_short_table(count, size):
    chapter = chapters_of(facilities=RESULT.facilities.iloc[[0] * count])[0]
    assert chapter.layers[0].size == size
    assert len(chapter.tables[1].cells(LABELS)) == 10


def test_the_density_carries_its_last_class_on_to_one():
    distribution = KEYS.merge(pd.DataFrame({"index": [0, 0.3, 0.7]}), how="cross")
    density = chapters_of(distribution=distribution.assign(density=np.arange(12.0), exceedance=0.5))[-1].charts[2]
    assert drawn(density)[0] == ([0, 0.3, 0.7, 1], [3, 4, 5, 5])
