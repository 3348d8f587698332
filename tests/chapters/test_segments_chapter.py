"""The chapter of segments, on a town whose figures have closed forms."""

from dataclasses import replace

import numpy as np
import pytest

import lifegis
from lifegis.output.chapters.segments import segments_chapter
from lifegis.output.labels import Labels
from tests.analysis import valved_town as town
from tests.helpers import lines, points

LABELS = Labels("en")


def chapter_of(system, labels=LABELS, **options):
    return segments_chapter(lifegis.segments(system, **options), labels)


def classes(layer, style):
    """The legend's entry for each of the town's segments, from the source outwards."""
    (found,) = [each for each in layer.styles if each.name == style]
    rule = dict(zip(layer.frame["length_km"].round(3), found.classify(layer.frame), strict=True))
    return [found.rules[rule[km]].label for km in (0.4, 1.6, 1.2, 0.3)]


def test_with_no_scenario():
    chapter = chapter_of(town.network())
    assert chapter.answers == [
        "The valves divide the network into 4 segments. Shutting off one break at a random place cuts off 2.2 km of "
        "pipe, on average.",
        "The worst place for a break is segment 1 (trunk), whose closure cuts off 3.2 km and 2 facilities: N, E.",
        "One new valve would help most on pipe north. It would keep 360 m more pipe connected for each break, on "
        "average.",
    ]
    assert [figure[:2] for figure in chapter.figures] == [
        ("Segments", "4"),
        ("Open valves", "2"),
        ("Closed valves", "1"),
        ("Valves on no pipe", "1"),
        ("Longest segment (km)", "1.6"),
        ("Cut off by one break, on average (km)", "2.2"),
    ]
    assert chapter.remarks[-1].startswith("With no scenario")
    assert [table.file for table in chapter.tables] == ["segments", "new_valves", "segment_pipes"]
    assert chapter.tables[0].texts(LABELS)[1] == ["2", "trunk, north, east", "1.6", "2", "2.8", "2"]
    assert chapter.tables[1].texts(LABELS)[0] == ["1", "north", "2", "0.359", "0.156"]
    assert chapter.tables[1].in_terminal

    places, facilities, valves, segments = chapter.layers
    assert places.frame["name"].tolist() == ["#1", "#2", "#3"]
    assert facilities.frame["segment"].tolist() == pytest.approx([np.nan, 2, 3, 4], nan_ok=True)
    (style,) = valves.styles
    states = [style.rules[rule].label for rule in style.classify(valves.frame)]
    assert states == ["Open", "Open", "Closed in normal operation", "Data problem: on no pipe"]
    assert classes(segments, "cut_off_km") == ["2 or more", "2 or more", "1 to 2", LABELS.value("disconnected")]
    assert classes(segments, "cut_off_count")[:3] == ["2 to 5", "2 to 5", "1 to 2"]


def test_with_scenarios_and_people():
    pieces = town.pieces()
    damages = {"weak/1": town.damage(pieces, rate=0.1), "strong": town.damage(pieces)}
    chapter = chapter_of(damages, scenario="strong", spacing=np.inf)
    assert "2.2 km of pipe and about 3,100 people, on" in chapter.answers[0]
    assert chapter.answers[2] == (
        "One new valve would help most on pipe east. In the scenario strong, it would add 11 points to "
        "the chance that N stays connected, and 3.8 to the share of pipe still connected."
    )
    assert ["strong" in remark for remark in chapter.remarks] == [False, True, True, False]
    assert chapter.remarks[-1] == "Solved exactly, with no sampling."
    assert chapter.tables[0].texts(LABELS)[1][-3:] == ["3,200", "2", "46%"]
    closures = chapter.tables[-1].frame.set_index(["scenario", "segment"])["closure"]
    assert closures["weak/1"].tolist() == pytest.approx(1 - np.exp([-0.04, -0.16, -0.12, -0.03]))
    segments = chapter.layers[-1]
    assert classes(segments, "closure_in_strong")[:3] == ["1% to 10%", "20% to 50%", "20% to 50%"]
    assert classes(segments, "closure_in_weak_1")[:3] == ["1% to 10%", "10% to 20%", "10% to 20%"]
    assert segments.styles[-1].title == "strong: Chance of closure"
    assert "Nの連結確率が11ポイント" in chapter_of(damages, Labels("ja"), scenario="strong").answers[2]
    assert chapter_of(damages, method="monte-carlo", samples=64).remarks[-1].startswith("From 64 simulated")


def test_sampled_figures_show_their_intervals():
    found = lifegis.segments(town.damage())
    limits = {"gain": 0.3, "low": 0.2, "high": 0.4, "supply_gain": 0.06, "supply_low": 0.05, "supply_high": 0.08}
    closures = found.closures["scenario"].assign(closure=0.5, closure_low=0.25, closure_high=0.75)
    found = replace(found, new_valves=found.new_valves.assign(**limits), closures={"scenario": closures})
    segments, places, *_ = segments_chapter(found, LABELS).tables
    assert segments.texts(LABELS)[0][-1] == "50% (25% - 75%)"
    assert places.texts(LABELS)[0][3:5] == ["0.3 (0.2 - 0.4)", "6 (5 - 8)"]


def test_with_no_facilities():
    damage = town.damage(lifegis.cut_pieces(town.network(facilities=None)))
    chapter = chapter_of(damage)
    assert chapter.answers[1].endswith("whose closure cuts off 3.2 km.")
    # North's valve keeps 1.1 km whenever north alone breaks, and 1.2 km more if those are whole too.
    gain = np.exp(-0.4) * (1 - np.exp(-0.3)) * (1.1 + 1.2 * np.exp(-0.48)) / 3.2
    assert f"pipe north. In the scenario scenario, it would add {100 * gain:.2g} points" in chapter.answers[2]
    assert [layer.name for layer in chapter.layers] == ["new_valves", "valves", "segments"]
    assert [style.name for style in chapter.layers[-1].styles] == ["cut_off_km", "closure_in_scenario"]


def test_where_no_place_helps_or_none_is_asked_for():
    ring = lines([(0, 0), (300, 0), (0, 300), (0, 0)])
    network = lifegis.build_network(ring, sources=points((0, 0)), valves=lifegis.read_valves(assume="n-1"))
    chapter = chapter_of(network)
    assert chapter.answers[2] == "No single new valve would lessen what a break cuts off."
    assert ([layer.name for layer in chapter.layers], len(chapter.remarks)) == (["valves", "segments"], 1)
    assert not chapter.tables[1].in_terminal
    assert chapter_of({"calm": town.damage(rate=0)}).answers[2].endswith("would help in the scenario calm.")
    assert len(chapter_of(town.network(), new_valves=0).answers) == 2


def test_the_first_page_says_that_the_valves_are_assumed():
    tee = lines([(0, 0), (100, 0)], [(100, 0), (300, 0)], [(100, 0), (100, 50)])
    network = lifegis.build_network(tee, sources=points((0, 0)), valves=lifegis.read_valves(assume="n-1"))
    answers = segments_chapter(lifegis.segments(network), Labels()).answers
    assert answers[0].startswith("2 valves are only assumed")
