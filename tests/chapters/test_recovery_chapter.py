"""The chapters of recovery, from results that are made by hand."""

import dataclasses

import numpy as np
import pandas as pd

import lifegis
from lifegis import Estimate, Recovery
from lifegis.output.chapters.recovery import catalogue_chapter, recovery_chapter
from lifegis.output.labels import Labels
from tests.helpers import lines, points

LABELS = Labels("en")
RAIL = Labels("en", "rail")
NAMES = list("ABCDEFGHIJKLMN")
BOTTLENECKS = pd.DataFrame(
    {"name": NAMES, "index": np.arange(14.0, 0, -1), "saving": 0.03, "influence": 0.25, "days": 700.0}
)
RETROFITTED = Recovery(
    method="monte-carlo",
    rte=Estimate(1.25, 1.1, 1.4),
    full_recovery_days=2.5,
    all_back_days=3.5,
    curve=pd.DataFrame({"level": [1.0], "days": [2.5]}),
    by_day=pd.DataFrame({"day": [0.0, 4.0], "level": [0.6, 1.0]}),
    distribution=pd.DataFrame({"day": [0.0], "level": [1.0], "probability": [0.6]}),
    bottlenecks=BOTTLENECKS[::-1],
    components=None,
    routes=None,
    track=None,
    stations=None,
    cases={},
)
PLANT = dataclasses.replace(
    RETROFITTED,
    rte=Estimate(4.56, 4.2, 4.9),
    full_recovery_days=7.89,
    all_back_days=9.87,
    curve=pd.DataFrame({"level": [0.3, 1.0], "days": [2.0, 7.89]}),
    by_day=pd.DataFrame({"day": [0.0, 9.0], "level": [0.2, 1.0]}),
    distribution=pd.DataFrame({"day": [0.0, 0, 0, 9], "level": [0, 0.3, 1, 0.3], "probability": [0.1, 0.3, 0.6, 0.2]}),
    bottlenecks=BOTTLENECKS,
    cases={"new pump": RETROFITTED},
)
RAILWAY = dataclasses.replace(
    PLANT,
    method="exact",
    cases={},
    components=points(*((x, 0) for x in range(14)), **BOTTLENECKS),
    routes=pd.DataFrame({"route": ["A > B"], "share": [1.0], "days": [4.56]}),
    track=lines([(0, 0), (9, 0)], id=["L"], riders=[1.0], days=[60.0]),
    stations=points((0, 0), name=["A"], riders=[1.0], days=[0.4]),
)


def limits_of(style):
    return sorted(rule.low for rule in style.rules if np.isfinite(rule.low))


def drawn(chart):
    return {series.label: (list(series.x), list(series.y)) for series in chart.series}


def test_the_sentences_and_figures():
    chapter = recovery_chapter("M7", "m7", PLANT, LABELS)
    assert chapter.scenario == "M7"
    assert chapter.answers == [
        "On average, the earthquake costs about 4.6 days of full output.",
        "The chance that output falls at all is 40%. If it does, it is back in full in about 20 days.",  # 7.89 / 0.4
        "Recovery is held up most by A, B, C.",
        "Making any one of them safe saves almost nothing. They must be strengthened together.",
        "After a retrofit, the mean loss is about 1.2 days with “new pump”.",
    ]
    assert [tuple(figure) for figure in chapter.figures] == [
        ("Days of full output lost", "4.6", ""),
        ("Days to full recovery", "7.9", ""),
        ("Days until all is back", "9.9", ""),
    ]
    assert "simulated" in chapter.methods[0]
    assert chapter.layers == [] and chapter.hints == []


def test_a_railway_speaks_of_a_riders_trip():
    chapter = recovery_chapter("M7", "m7", RAILWAY, RAIL)
    assert chapter.answers[:2] == [
        "On average, a rider's trip is closed for about 4.6 days.",
        "The chance that a trip is closed at all is 80%. If it is, it reopens in about 6 days.",  # 4.56 / 0.8
    ]
    assert chapter.methods[0].startswith("The figures are exact")
    assert "運休" in recovery_chapter("M7", "m7", RAILWAY, Labels("ja", "rail")).answers[0]


def plant_of(system, **probabilities):
    parts = [
        {"name": name, "capacity": 1, "days": 12, "probability": probability}
        for name, probability in probabilities.items()
    ]
    return lifegis.recovery(lifegis.read_system(system, parts))


def test_an_outage_is_told_by_its_chance_and_its_length():
    _, outage, *_ = recovery_chapter("M7", "m7", plant_of("A + B", A=0.7, B=0.2), LABELS).answers
    assert outage == "The chance that output falls at all is 14%. If it does, it is back in full in about 12 days."


def test_a_plant_that_cannot_fail_has_no_outage_and_no_bottleneck():
    answers = recovery_chapter("M7", "m7", plant_of("A", A=0), LABELS).answers
    assert answers == ["On average, the earthquake costs 0 days of full output."]


def test_the_part_that_saves_most_is_named_though_it_is_not_the_worst_bottleneck():
    """A has a spare. If C cannot fail, the chance of an outage falls from 1 - 0.95 x 0.8 to 0.05: 2.28 days of 12."""
    chapter = recovery_chapter("M7", "m7", plant_of("min(A + B, C)", A=0.5, B=0.1, C=0.2), LABELS)
    assert chapter.answers[2:] == [
        "Recovery is held up most by A, C, B.",
        "If only one part is made safe, C saves most: about 2.3 days.",
    ]


def test_the_diagram_is_first_and_has_one_scale_for_all_scenarios():
    mild = dataclasses.replace(PLANT, bottlenecks=BOTTLENECKS.assign(index=0.7))
    diagrams = [
        recovery_chapter("M7", "m7", result, LABELS, system="A + B", beside=[PLANT, mild]).charts[0]
        for result in (PLANT, mild)
    ]
    assert [(diagram.file, diagram.title[:4]) for diagram in diagrams] == [("m7_system", "M7: ")] * 2
    assert diagrams[0].shades == diagrams[1].shades
    assert diagrams[0].layout.boxes[0].part.colour != diagrams[1].layout.boxes[0].part.colour


def test_a_plant_that_is_too_large_to_draw_is_said_to_be():
    chapter = recovery_chapter("M7", "m7", PLANT, LABELS, system=f"min(A{', B' * 160})")
    assert "m7_system" not in [chart.file for chart in chapter.charts]
    assert "cannot be drawn legibly" in chapter.answers[-1]


def test_the_tables():
    cases, bottlenecks, *files = recovery_chapter("M7", "m7", PLANT, LABELS).tables
    assert [[tuple(cell) for cell in row] for row in cases.cells(LABELS)] == [
        [("As built", ""), ("4.6", "4.2 - 4.9"), ("7.9", ""), ("9.9", ""), ("A", "")],
        [("new pump", ""), ("1.2", "1.1 - 1.4"), ("2.5", ""), ("3.5", ""), ("N", "")],
    ]
    assert [row[1][0] for row in bottlenecks.cells(LABELS)] == NAMES[:8]
    assert [cell[0] for cell in bottlenecks.cells(LABELS)[0]] == ["1", "A", "14", "<0.1", "25%", "700"]
    assert bottlenecks.headings(LABELS)[2::3] == ["Bottleneck index (days)", "Mean days under repair"]
    assert cases.in_terminal and bottlenecks.in_terminal
    frames = {table.file: table.frame for table in files}
    assert list(frames) == [f"m7_recovery_{name}" for name in ("curve", "by_day", "distribution", "bottlenecks")]
    assert list(frames["m7_recovery_curve"].columns) == ["case", "level", "days"]
    assert frames["m7_recovery_curve"].values.tolist() == [
        ["As built", 0.3, 2],
        ["As built", 1, 7.89],
        ["new pump", 1, 2.5],
    ]
    routes = recovery_chapter("M7", "m7", RAILWAY, LABELS).tables[-1]
    assert (routes.file, routes.frame.values.tolist()) == ("m7_recovery_routes", [["As built", "A > B", 1, 4.56]])


def test_the_charts():
    by_day, by_level, bottlenecks = recovery_chapter("M7", "m7", PLANT, LABELS).charts
    assert drawn(by_level) == {"As built": ([0, 2, 7.89], [0, 0.3, 1]), "new pump": ([0, 2.5], [0, 1])}
    assert drawn(by_day) == {"As built": ([0, 9], [0.2, 1]), "new pump": ([0, 4], [0.6, 1])}
    assert (by_day.x, by_day.y, by_day.title) == ("day", "level", "M7: Mean output on each day")
    assert by_level.title.startswith("M7: ") and bottlenecks.title.startswith("M7: ")
    assert list(drawn(bottlenecks).values()) == [(NAMES[:12], list(range(14, 2, -1))), (NAMES[:12], [0.03] * 12)]


def test_the_layers_and_their_classes():
    components, stations, track = recovery_chapter("M7", "m7", RAILWAY, LABELS).layers
    assert {style.name: limits_of(style) for style in components.styles} == {
        "index": [1, 2, 5, 10],
        "saving": [0.002, 0.005, 0.01, 0.02],
        "days": [50, 100, 200, 500],
    }
    assert components.styles[0].title == "Bottleneck index (days)"
    assert stations.frame is RAILWAY.stations and track.frame is RAILWAY.track
    assert limits_of(stations.styles[0]) == limits_of(track.styles[0]) == [56, 58, 60, 62]
    assert (stations.visible, track.visible) == (False, True)


def test_the_catalogue():
    columns = {
        "rank": range(1, 15),
        "name": NAMES,
        "kind": "fault",
        "magnitude": 7.43,
        "rte": np.arange(28.5, 1, -2),
        "rte_1": 0.5,
    }
    ranking = points(*((130 + row, 32.5) for row in range(14)), crs=4326, **columns)
    context = recovery_chapter("M7", "m7", RAILWAY, LABELS).layers
    chapter = catalogue_chapter(ranking, ["new pump"], context, LABELS)
    assert chapter.answers == [
        "Of 14 earthquakes, the worst is A (M7.4). On average it costs about 28 days of full output."
    ]
    (on_the_grid,) = catalogue_chapter(ranking.assign(kind="background"), [], [], RAIL).answers
    assert "a point source at longitude and latitude A (M7.4). On average it closes" in on_the_grid
    (table,) = chapter.tables
    assert table.headings(LABELS)[-1] == "After “new pump” (days)"
    assert "RTE: new pump" in table.frame
    assert [cell[0] for cell in table.cells(LABELS)[-1]] == ["10", "J", "7.4", "10", "0.5"]
    assert table.frame[["longitude", "latitude"]].iloc[1].tolist() == [131, 32.5]
    assert table.in_terminal
    earthquakes, track = chapter.layers
    assert (earthquakes.columns[-1], earthquakes.keys, earthquakes.frames) == (
        "rte_1",
        {"rte_1": "After “new pump” (days)"},
        True,
    )
    assert limits_of(earthquakes.styles[0]) == [2, 5, 10, 20]
    assert (track.name, len(track.styles[0].rules)) == ("earthquakes_track", 1)
