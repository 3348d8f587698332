"""The chapters of recovery, from results that are made by hand."""

import dataclasses

import numpy as np
import pandas as pd

from lifegis import Estimate, Recovery
from lifegis.output.chapters.recovery import catalogue_chapter, recovery_chapter
from lifegis.output.labels import Labels
from tests.helpers import lines, points

LABELS = Labels("en")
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
    assert "4.6 days on average (RTE), and 7.9 days in full. The main bottlenecks are A, B, C." in chapter.answers[0]
    assert chapter.answers[1:] == [
        "The last repair is expected to end after 9.9 days.",
        "After retrofit, RTE is 1.2 days with new pump.",
    ]
    assert [tuple(figure) for figure in chapter.figures] == [
        ("Expected recovery time, RTE (days)", "4.6", ""),
        ("Days to full recovery", "7.9", ""),
        ("Days until everything is back", "9.9", ""),
    ]
    assert chapter.remarks[0].startswith("Sampled")
    assert chapter.layers == []
    exact = recovery_chapter("M7", "m7", RAILWAY, LABELS)
    assert len(exact.answers) == 2
    assert "slowest route" in exact.remarks[1]
    assert "full performance" in chapter.remarks[1]
    assert exact.remarks[0].startswith("Solved exactly")


def test_the_tables():
    cases, bottlenecks, *files = recovery_chapter("M7", "m7", PLANT, LABELS).tables
    assert [[tuple(cell) for cell in row] for row in cases.cells(LABELS)] == [
        [("As built", ""), ("4.6", "4.2 - 4.9"), ("7.9", ""), ("9.9", ""), ("A", "")],
        [("new pump", ""), ("1.2", "1.1 - 1.4"), ("2.5", ""), ("3.5", ""), ("N", "")],
    ]
    assert [row[0][0] for row in bottlenecks.cells(LABELS)] == NAMES[:8]
    assert [cell[0] for cell in bottlenecks.cells(LABELS)[0]] == ["A", "14", "0.03", "25%", "700"]
    assert bottlenecks.headings(LABELS)[1::3] == ["Bottleneck index (days)", "Expected days out"]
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
    by_level, by_day, bottlenecks = recovery_chapter("M7", "m7", PLANT, LABELS).charts
    assert drawn(by_level) == {"As built": ([0, 2, 7.89], [0, 0.3, 1]), "new pump": ([0, 2.5], [0, 1])}
    assert drawn(by_day) == {"As built": ([0, 9], [0.2, 1]), "new pump": ([0, 4], [0.6, 1])}
    assert (by_day.x, by_day.y, by_day.title) == ("day", "level", "Expected level on each day")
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
    assert limits_of(stations.styles[0]) == limits_of(track.styles[0]) == [5, 10, 20, 50]
    assert (stations.visible, track.visible) == (False, True)


def test_the_catalogue():
    columns = {"rank": range(1, 15), "name": NAMES, "magnitude": 7.43, "rte": np.arange(28.5, 1, -2), "rte_1": 0.5}
    ranking = points(*((130 + row, 32.5) for row in range(14)), crs=4326, **columns)
    context = recovery_chapter("M7", "m7", RAILWAY, LABELS).layers
    chapter = catalogue_chapter(ranking, ["new pump"], context, LABELS)
    assert chapter.answers == ["Of 14 earthquakes the worst is A (M7.4), with an RTE of 28 days."]
    (table,) = chapter.tables
    assert table.headings(LABELS)[-1] == "RTE: new pump"
    assert [cell[0] for cell in table.cells(LABELS)[-1]] == ["10", "J", "7.43", "10", "0.5"]
    assert table.frame[["longitude", "latitude"]].iloc[1].tolist() == [131, 32.5]
    assert table.in_terminal
    earthquakes, track = chapter.layers
    assert (earthquakes.columns[-1], earthquakes.keys, earthquakes.frames) == (
        "rte_1",
        {"rte_1": "RTE: new pump"},
        True,
    )
    assert limits_of(earthquakes.styles[0]) == [2, 5, 10, 20]
    assert track.name == "m7_track"
