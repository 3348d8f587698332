"""Palettes keep their order for every reader, and a colour means the same in every scenario."""

import base64
import math
import sqlite3
from collections import defaultdict
from contextlib import closing
from dataclasses import replace
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from lifegis.output import styles
from lifegis.output.elements import Chapter
from lifegis.output.labels import Labels
from lifegis.output.layers import Layer
from lifegis.output.scales import on_shared_scales
from lifegis.output.styles import NO_DATA, SEQUENTIAL, SHAKING, even_limits, graded, round_limits, status_rules
from tests.helpers import lines
from tests.output.maps import document
from tests.output.pages import map_data, report_text

LABELS = Labels()
# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
EYES = {
    "normal": np.eye(3),
    "protan": [[0.152286, 1.052583, -0.204868], [0.114503, 0.786281, 0.099216], [-0.003882, -0.048116, 1.051998]],
    "deutan": [[0.367322, 0.860646, -0.227968], [0.280085, 0.672501, 0.047413], [-0.011820, 0.042940, 0.968881]],
    "tritan": [[1.255528, -0.076749, -0.178779], [-0.078411, 0.930809, 0.147602], [0.004733, 0.691367, 0.303900]],
}
MILD = [0.2, 0.5, 1.0, 1.5, 2.0]
SEVERE = [3.0, 9.0, 12.0, 15.0, 18.0]


def lightness(colour, eye):
    """CIE L*, from 0 for black to 100 for white."""
    rgb = np.array(list(bytes.fromhex(colour[1:]))) / 255
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    luminance = np.clip(np.asarray(eye) @ linear, 0, 1) @ [0.2126, 0.7152, 0.0722]
    return 116 * luminance ** (1 / 3) - 16


def colours(style, **columns):
    return [style.rules[number].colour for number in style.classify(pd.DataFrame(columns))]


def days_layer(name, days, limits, title="Pipes", column="days"):
    courses = [[(0, 100 * row), (900, 100 * row)] for row in range(len(days))]
    frame = lines(*courses, status=["ok"] * len(days), **{column: days})
    style = graded(column, limits, LABELS, first=status_rules(LABELS, "disconnected"))
    return Layer(name=name, title=title, shape="Line", frame=frame, styles=(style,), columns=(column,))


def two_scenarios(find):
    return [
        Chapter(title=name, scenario=name, layers=[days_layer(name, days, find(np.array(days)))])
        for name, days in (("mild", MILD), ("severe", SEVERE))
    ]


def calmness(chapters):
    """The class of each value, from the least value. A calmer class has a higher number."""
    layers = [chapter.layers[0] for chapter in chapters]
    return np.concatenate([layer.styles[0].classify(layer.frame) for layer in layers]).tolist()


@pytest.mark.parametrize("eye", EYES)
@pytest.mark.parametrize("palette", ["DIVERGING", "SEQUENTIAL", "YEARS", "SHAKING", "LIQUEFACTION"])
def test_each_class_is_plainly_paler_than_the_last(palette, eye):
    steps = np.diff([lightness(colour, EYES[eye]) for colour in getattr(styles, palette)])
    assert steps.min() > 5


def test_amounts_and_years_share_no_colour_with_risk():
    assert colours(graded("n", round_limits([60]), LABELS), n=[50, 20, 10, 5, 4.9]) == list(SEQUENTIAL)
    assert len({*styles.DIVERGING, *SEQUENTIAL, *styles.YEARS}) == 15


def test_intensity_is_in_the_classes_of_jma():
    style = styles.intensity_style(Labels("ja"))
    frame = pd.DataFrame({"intensity": [2, 4.49, 4.5, 4.99, 5, 5.49, 5.5, 5.99, 6, 6.49, 6.5, 7.2]})
    named = [style.rules[number].label for number in style.classify(frame)]
    assert named[::2] == named[1::2] == ["4以下", "5弱", "5強", "6弱", "6強", "7"]
    assert colours(style, intensity=[7, 4, math.nan]) == [SHAKING[0], SHAKING[-1], NO_DATA]


@pytest.mark.parametrize(
    ("column", "names"),
    [
        ("liquefaction", ["None", "Some", "Severe"]),
        ("susceptibility", ["None", "Very low", "Low", "Moderate", "High", "Very high"]),
    ],
)
def test_liquefaction_is_in_the_classes_of_the_study(column, names):
    style = styles.liquefaction_style(LABELS, column)
    rules = [style.rules[number] for number in style.classify(pd.DataFrame({column: [*range(len(names)), math.nan]}))]
    assert [rule.label for rule in rules] == [*names, "No data"]
    assert all(np.diff([lightness(rule.colour, EYES["normal"]) for rule in rules[:-1]]) < 0)


@pytest.mark.parametrize("find", [round_limits, even_limits])
def test_a_worse_value_is_never_calmer_in_another_scenario(find):
    alone = calmness(two_scenarios(find))
    assert alone != sorted(alone, reverse=True)
    shared = calmness(on_shared_scales(two_scenarios(find), LABELS))
    assert shared == sorted(shared, reverse=True)
    assert len(set(shared)) >= 4


def test_shared_limits_are_those_of_all_the_values_and_other_looks_stay():
    mild, severe = two_scenarios(round_limits)
    (style,) = mild.layers[0].styles
    wide = replace(style, rules=tuple(replace(rule, size=2) for rule in style.rules))
    mild = replace(mild, layers=[replace(mild.layers[0], styles=(wide,))])
    rules = on_shared_scales([mild, severe], LABELS)[0].layers[0].styles[0].rules
    # The 95th percentile of the ten values is 16.65.
    assert [rule.label for rule in rules[1:-1]] == ["10 or more", "5 to 10", "2 to 5", "1 to 2", "under 1"]
    assert (rules[0], rules[-1]) == (wide.rules[0], wide.rules[-1])
    assert {rule.size for rule in rules} == {2}


def test_layers_that_shared_their_limits_still_do_and_others_keep_their_own():
    limits = round_limits(MILD)
    mild = Chapter(
        title="mild",
        layers=[
            days_layer("pipes", MILD, limits),
            days_layer("sites", MILD, limits, title="Sites", column="days_random"),
            days_layer("track", MILD, round_limits(MILD), title="Track"),
        ],
    )
    pipes, sites, track = on_shared_scales([mild, two_scenarios(round_limits)[1]], LABELS)[0].layers
    assert pipes.styles[0].found == sites.styles[0].found == [1, 2, 5, 10]
    assert track.styles[0].found == [0.1, 0.2, 0.5, 1]


def test_the_report_has_one_legend_for_both_scenarios(tmp_path):
    document(*on_shared_scales(two_scenarios(round_limits), LABELS)).write(tmp_path, [])
    shown = report_text(tmp_path).splitlines()
    assert shown.count("10 or more") == shown.count("under 1") >= 2
    assert "1 or more" not in shown  # the mild one's own worst class


def test_the_demos_scenarios_share_every_scale_in_the_web_map(demo):
    data = map_data(demo[1] / "map.html")

    def array(position):
        dtype, _, packed = data["arrays"][position].partition(":")
        return np.frombuffer(base64.b64decode(packed), dtype)

    seen = defaultdict(list)
    for layer in data["layers"]:
        columns = {column["name"]: column["numbers"] for column in layer["columns"] if "numbers" in column}
        for style in layer["styles"]:
            if style["name"] in columns:
                rules = [style["rules"][number] for number in array(style["classes"])]
                sign = -1 if style["is_low_worst"] else 1
                seen[layer["title"], style["title"]] += [
                    (sign * value, SEQUENTIAL.index(rule["colour"]), layer["group"])
                    for value, rule in zip(array(columns[style["name"]]), rules, strict=True)
                    if rule["colour"] in SEQUENTIAL
                ]
    assert sum(len({group for *_, group in places}) > 1 for places in seen.values()) >= 2
    for places in seen.values():
        assert all(worse[1] <= milder[1] for milder, worse in pairwise(sorted(places)) if worse[0] > milder[0])


def test_the_demos_scenarios_share_every_scale_in_the_geopackage(demo):
    results, folder = demo
    with closing(sqlite3.connect(folder / "results.gpkg")) as package:
        stored = package.execute("SELECT f_table_name, styleName, styleQML FROM layer_styles").fetchall()
    filters = defaultdict(list)
    for table, name, qml in stored:
        scenario, _, kind = table.partition("_")
        if scenario in results.scenarios:
            filters[kind, name].append(tuple(rule.get("filter") for rule in ElementTree.fromstring(qml).iter("rule")))
    assert [len(found) for (kind, _), found in filters.items() if kind == "people"] == [3]
    assert [key for key, found in filters.items() if len(set(found)) > 1] == []
