"""Numbers, cells, classes and the audit's sentences, as readers see them."""

import math
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from lifegis.messages import listing
from lifegis.network.audit import SEVERITY
from lifegis.output.charts import Chart, Series
from lifegis.output.elements import Table
from lifegis.output.labels import (
    Labels,
    number,
    percent,
    percent_range,
    rough_number,
    rough_percent,
    rough_percent_range,
)
from lifegis.output.layers import table_names
from lifegis.output.report.charts import draw_chart
from lifegis.output.styles import DATA_PROBLEM, DIVERGING, NO_DATA, even_limits, graded, probability, round_limits


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0%"),
        (1, "100%"),
        (0.5, "50.0%"),
        (0.0123, "1.2%"),
        (0.00987, "0.99%"),
        (0.99923, "99.923%"),
        (0.99996, "99.9960%"),
        (1 - 1e-9, ">99.9999%"),
        (1e-9, "<0.0001%"),
        (math.nan, "-"),
    ],
)
def test_only_certainty_shows_as_certainty(value, text):
    assert percent(value) == text


@pytest.mark.parametrize(
    ("value", "text"),
    [(1.896, "190%"), (12.5, "1250%"), (1.096, "109.6%"), (1.0004, "100.040%"), (1 + 1e-9, "100%"), (-0.034, "-3.4%")],
)
def test_a_share_outside_0_to_1_is_shown_as_it_is(value, text):
    assert percent(value) == text


def test_intervals_round_outwards():
    assert percent_range(0.07891, 0.07899) == "7.8% - 7.9%"
    assert percent_range(0.3, 0.3) == ""


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (0.0009, "<0.001"),
        (0.001, "0.001"),
        (-0.00002, ">-0.001"),
        (12.345, "12.3"),
        (999.4, "999"),
        (999.6, "1,000"),
        (-1234567.8, "-1,234,568"),
        (math.nan, "-"),
    ],
)
def test_numbers_have_three_digits_and_no_exponent(value, text):
    assert number(value) == text


def test_a_table_shows_intervals_and_words_but_no_figure_for_a_data_problem():
    frame = pd.DataFrame(
        {
            "name": ["ok", None, "third"],
            "status": ["ok", "unattached", "ok"],
            "chance": [0.8234, 0.0, 1.0],
            "low": [0.8019, 0.0, 1.0],
            "high": [0.8441, 0.0, 1.0],
            "distance_m": [3.21, 750.0, 0.0],
            "met": [True, False, True],
        }
    )
    table = Table(
        title="",
        frame=frame,
        shown=["name", "status", "chance", "distance_m", "met"],
        keys={"chance": "reliability"},
        intervals={"chance": ("low", "high")},
        most=2,
    )
    assert table.texts(Labels()) == [
        ["ok", "Connected in the data", "82.3% (80.1% - 84.5%)", "3.21", "Yes"],
        ["-", "Data problem: no pipe nearby", "-", "750", "No"],
    ]


def colours(style, **columns):
    return [style.rules[rule].colour for rule in style.classify(pd.DataFrame(columns))]


def test_a_class_has_its_lower_limit_and_a_data_problem_comes_before_any():
    style = probability("p", Labels(), "disconnected")
    values = [0.499, 0.5, 0.8, 0.9, 0.99, math.nan, 1.0]
    assert colours(style, p=values, status=["ok"] * 6 + ["disconnected"]) == [*DIVERGING, NO_DATA, DATA_PROBLEM]


def test_high_values_are_the_worst_unless_they_are_good():
    style = graded("rate", (1, 2, 5, 1000), Labels())
    assert colours(style, rate=[math.inf, 999, 2, 1, -1]) == list(DIVERGING)
    assert [rule.label for rule in style.rules[:5]] == ["1,000 or more", "5 to 1,000", "2 to 5", "1 to 2", "under 1"]


def test_limits_are_round_and_ignore_a_few_extremes():
    assert round_limits(np.array([*np.linspace(0.001, 0.07, 99), 500, 0, math.nan])) == [0.005, 0.01, 0.02, 0.05]
    # From 11.0 to 17.3 without the extremes: steps of 2, about 14.
    assert even_limits(np.linspace(10.65, 17.65, 101)) == [12, 14, 16, 18]


def test_an_axis_of_shares_reaches_a_share_above_the_whole():
    series = Series(label="", x=[0, 1], y=[0.1, 2.1])
    svg = draw_chart(Chart(file="", title="", x="day", y="supply", series=[series]), Labels())
    assert "200%" in ElementTree.fromstring(svg).itertext()


def test_names_of_tables_are_safe_and_distinct():
    assert table_names(["a b", "A/b", "", "-x", "gpkg1", "地震"]) == ["a_b", "A_b_1", "s_", "s_-x", "s_gpkg1", "地震"]


def sentence(kind, language="en", **columns):
    finding = {
        "kind": kind,
        "pipe": "P",
        "other_pipe": "Q",
        "gap_m": 1.5,
        "length_km": 0.25,
        "cut_off_km": 2.0,
        "facilities": "",
        "subject": "",
        "geometry": None,
    }
    (text,) = Labels(language).problems(pd.DataFrame([finding | columns], dtype=object))
    return text


@pytest.mark.parametrize(
    ("kind", "columns", "told"),
    [
        (
            "unattached",
            {"facilities": "{A}", "gap_m": 1200},
            "{A} is 1,200 m from the nearest pipe, too far to attach.",
        ),
        ("unattached_source", {"subject": "R", "gap_m": 900}, "R is 900 m from the nearest pipe, too far to attach."),
        ("unattached", {"facilities": "A", "gap_m": math.nan}, "A has no usable position."),
        ("unattached_source", {"subject": "R", "gap_m": math.nan}, "R has no usable position."),
        ("disconnected", {"facilities": "A", "subject": "1"}, "A is kept from a source by a single gap of 1.50 m,"),
        ("disconnected", {"facilities": "A", "subject": "11"}, "A is kept from a source by 11 gaps. The widest is"),
        ("island", {"gap_m": 0.001}, "A gap of 0.00 m between pipes P and Q cuts off 2.00 km of pipe."),
        ("island", {"gap_m": 0.0009}, "Pipes P and Q touch or cross without being joined, which cuts off 2.00 km"),
        ("missing", {"subject": "diameter"}, "Pipe P has no diameter."),
        ("unknown_material", {"subject": "1"}, "The material '1' is unknown: 0.25 km, pipe P among them."),
    ],
)
def test_a_finding_has_the_wording_that_fits_it(kind, columns, told):
    assert sentence(kind, **columns).startswith(told)


def test_what_lies_behind_a_gap_is_named_in_the_readers_language():
    assert sentence("island", facilities=listing("ABC", 1)).endswith("of pipe. Behind it: A and 2 more.")
    assert sentence("island", "ja", facilities=listing("ABC", 1)).endswith("孤立する施設：Aほか2件")
    assert sentence("island", facilities=listing([])).endswith("km of pipe.")


def test_only_our_own_words_are_translated():
    assert "管路Pの口径がありません" in sentence("missing", "ja", subject="diameter")
    assert "管種「diameter」" in sentence("unknown_material", "ja", subject="diameter")


@pytest.mark.parametrize("kind", SEVERITY)
def test_every_kind_of_finding_has_a_name_and_a_sentence(kind):
    assert kind in Labels().section("problem_kind")
    assert not re.search(r"[a-z]{3}", sentence(kind, "ja", subject="2"))


def test_rough_figures_have_one_decimal_and_are_never_rounded_to_none_or_all():
    shares = (0, 0.0004, 0.001, 0.5462, 0.99939, 0.9996, 1, math.nan)
    assert list(map(rough_percent, shares)) == ["0%", "<0.1%", "0.1%", "54.6%", "99.9%", ">99.9%", "100%", "-"]
    assert [rough_percent_range(*ends) for ends in ((0.0009, 0.9991), (0.0129, 0.0201), (0.3, 0.3))] == [
        "0% - 100%",
        "1.2% - 2.1%",
        "",
    ]
    numbers = (0, 0.04, 0.435, 5.02, 12.34, 123.46, 21852.3, math.nan)
    assert list(map(rough_number, numbers)) == ["0", "<0.1", "0.4", "5", "12.3", "123", "21,852", "-"]
