"""However large the system, every chapter stays short, and its map can be drawn and read."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lifegis
from lifegis.output.chapters.connectivity import connectivity_chapter, facility_layer
from lifegis.output.chapters.importance import click_layers, importance_chapter
from lifegis.output.chapters.recovery import recovery_chapter
from lifegis.output.chapters.restoration import restoration_chapter
from lifegis.output.chapters.supply import curve_chapter, distribution_chapter
from lifegis.output.labels import Labels
from tests.analysis import branches
from tests.chapters import test_design_chapter as design
from tests.chapters import test_fault_zone_chapter as zone
from tests.chapters import test_network_chapters as made
from tests.chapters import test_recovery_chapter as recovery
from tests.helpers import points

ROWS_ON_A_PAGE = 50


def distribution():
    mesh = points((0, 0), people_without_supply=[700.0])
    return lifegis.SupplyDistribution(np.linspace(0, 1, 5), lifegis.Estimate(0.25, 0.125, 0.5), 8000.0, mesh)


def importance(network):
    facilities = facility_layer(made.solved([0.5]), None, stem="q", labels=made.LABELS)
    return importance_chapter(made.ranked([0.1, 0.2, 0.3, 0.4]), network=network, facilities=facilities, **made.PLACE)


CHAPTERS = {
    "connectivity": lambda network: connectivity_chapter(made.solved([0.5]), network=network, **made.PLACE),
    "importance": importance,
    "curve": lambda _network: curve_chapter(made.curve_of(3), shapes={}, labels=made.LABELS),
    "distribution": lambda _network: distribution_chapter(distribution(), **made.PLACE),
    "restoration": lambda network: restoration_chapter(made.restored([2]), network=network, **made.PLACE),
    "retrofit": lambda network: made.planned(network, [1, 2, 3, 4]),
    "design": lambda _network: design.chapter_of(),
    "fault zone": lambda _network: zone.chapters_of()[0],
    "the zone's annex": lambda _network: zone.chapters_of()[2],
    "recovery": lambda _network: recovery_chapter("M7", "m7", recovery.RAILWAY, made.LABELS),
}


@pytest.fixture(scope="module")
def network():
    return branches.network()


@pytest.mark.parametrize("name", CHAPTERS)
def test_long_tables_fit_on_a_page_and_symbols_can_be_drawn_without_hiding_the_map(name, network):
    chapter = CHAPTERS[name](network)
    for table in chapter.tables:
        if table.shown:
            long = replace(table, frame=table.frame.iloc[[0] * (ROWS_ON_A_PAGE + 1)])
            assert len(long.cells(made.LABELS)) <= ROWS_ON_A_PAGE
    for layer in chapter.layers:
        for style in layer.styles:
            assert 0 < style.opacity <= 1
            # Sizes are multiples of the usual one.
            assert all(0.2 < rule.size * layer.size < 5 for rule in style.rules)


def sizes(layer):
    return [rule.size for rule in layer.styles[0].rules]


def test_what_is_picked_out_is_drawn_wider_than_what_it_lies_on(network):
    cut_sets, routes = click_layers(made.ranked([0, 0, 0, 0]), stem="q", labels=made.LABELS)
    assert min(sizes(cut_sets)) > max(sizes(routes)) > 1
    *replaced, kept = sizes(made.planned(network, [1, 2, 3, 4]).layers[1])
    assert min(replaced) > kept


def test_a_zone_is_drawn_as_areas_under_the_network():
    assert [layer.shape for layer in zone.chapters_of()[1].layers] == ["Line", "Polygon"]


def test_a_sentence_does_not_tell_forty_magnitudes():
    magnitudes = np.linspace(7, 5.05, 40)
    curve = pd.DataFrame({"magnitude": magnitudes, "uncertainty": "attenuation", "reliability": 0.5, "stepped": 0.5})
    sentence, _worst = zone.chapters_of(curve=curve.assign(low=0.5, high=0.5))[0].answers
    assert 5 < sentence.count("at M") < 20
    assert sentence.endswith(" more.")


def test_influence_distances_are_classed_by_those_of_the_least_probability():
    pipes = zone.RESULT.pipes.assign(influence_km_25=300.0)
    assert [zone.limits_of(style) for style in zone.chapters_of(pipes=pipes)[-1].layers[0].styles] == [
        [20, 50, 100, 200]
    ] * 2


@pytest.mark.parametrize("name", ["connectivity", "importance", "curve", "distribution", "restoration", "retrofit"])
def test_a_chapter_defines_its_terms_and_keeps_study_keys_out_of_its_sentences(name, network):
    chapter = CHAPTERS[name](network)
    assert [text for text in (*chapter.answers, *chapter.remarks, *chapter.methods) if "`" in text] == []
    assert all(Labels("ja", "water").define(term)[1].endswith("。") for term in chapter.terms)


def test_a_water_study_has_the_trades_words_and_others_keep_their_own():
    water, gas = (Labels("ja", utility) for utility in ("water", "gas"))
    keys = ("facilities", "sources", "valves")
    assert [water.word(key) for key in keys] == ["重要給水施設", "配水池等", "仕切弁"]
    assert [gas.word(key) for key in keys] == ["施設", "供給点", "バルブ"]
    assert (water.column("days"), gas.column("days")) == ("断水日数（日）", "供給停止日数（日）")
    finding = {"kind": "disconnected", "facilities": "A", "subject": "1", "gap_m": 1, "pipe": "P", "other_pipe": "Q"}
    assert water.problems(pd.DataFrame([finding | {"geometry": None}]))[0].endswith("配水池等につながっていません。")
