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
from lifegis.output.elements import Chapter, Table, said_once
from lifegis.output.labels import (
    Labels,
    fine_number,
    fine_percent,
    fine_percent_range,
    given_percent,
    number,
    number_range,
    percent,
    percent_range,
    points,
    tenths,
    whole,
)
from lifegis.output.layers import table_names
from lifegis.output.report.charts import draw_chart
from lifegis.output.rounding import about_money, chance_beside, exact_money, money_unit
from lifegis.output.styles import DATA_PROBLEM, DIVERGING, NO_DATA, even_limits, graded, probability, round_limits


@pytest.mark.parametrize(
    ("value", "text", "fine"),
    [
        (0, "0%", "0%"),
        (1, "100%", "100%"),
        (0.5462, "55%", "54.6%"),
        (0.0123, "1%", "1.2%"),
        (0.0049, "<1%", "0.49%"),
        (0.994, "99%", "99.40%"),
        (0.99923, ">99%", "99.923%"),
        (1 - 1e-9, ">99%", ">99.999%"),
        (1e-9, "<1%", "<0.001%"),
        (1.896, "190%", "189.6%"),
        (-0.034, "-3%", "-3.4%"),
        (math.nan, "-", "-"),
    ],
)
def test_only_certainty_shows_as_certainty(value, text, fine):
    assert (percent(value), fine_percent(value)) == (text, fine)


def test_intervals_round_outwards():
    assert (percent_range(0.0789, 0.0801), percent_range(0.05, 0.07)) == ("7% - 9%", "5% - 7%")
    assert fine_percent_range(0.07891, 0.07899) == "7.8% - 7.9%"
    assert percent_range(0.3, 0.3) == fine_percent_range(0.3, 0.3) == number_range(5.36, 5.44) == ""
    assert number_range(21_077, 22_620) == "21,000 - 23,000"


@pytest.mark.parametrize(
    ("value", "texts"),
    [
        (0, ["0", "0", "0", "0"]),
        (0.000162, ["<0.01", "<0.001", "<0.1", "<1"]),
        (0.0473, ["0.047", "0.0473", "<0.1", "<1"]),
        (0.435, ["0.43", "0.435", "0.4", "<1"]),
        (-0.00002, [">-0.01", ">-0.001", ">-0.1", ">-1"]),
        (3.84, ["3.8", "3.84", "3.8", "4"]),
        (12.345, ["12", "12.3", "12", "12"]),
        (999.4, ["1,000", "999", "1,000", "999"]),
        (-1234567.8, ["-1,200,000", "-1,230,000", "-1,200,000", "-1,234,568"]),
        (math.nan, ["-"] * 4),
    ],
)
def test_numbers_are_rounded_and_have_no_exponent(value, texts):
    assert [write(value) for write in (number, fine_number, tenths, whole)] == texts


def test_a_target_keeps_its_digits_and_a_gain_is_in_points():
    assert [given_percent(share) for share in (0.8, 0.999, 0.07)] == ["80%", "99.9%", "7%"]
    assert [points(rise) for rise in (0.216, 0.0097, 0.00006, 0)] == ["22", "1", "<0.1", "0"]


@pytest.mark.parametrize(
    ("share", "target", "text"),
    [
        (0.794, 0.8, "79%"),
        (0.79996, 0.8, "79.9%"),
        (0.8, 0.8, "80%"),
        (0.9543, 0.954, "95.5%"),
        (0.9987, 0.999, "99.87%"),
        (0.9993, 0.999, "99.930%"),
    ],
)
def test_rounding_never_puts_a_chance_on_the_wrong_side_of_its_target(share, target, text):
    assert chance_beside(share, target) == text


@pytest.mark.parametrize(
    ("language", "currency", "amount", "texts"),
    [
        ("en", "JPY", 565_572_937, ["about 570 million JPY", "565,572,937 JPY", "JPY x 1,000,000"]),
        ("ja", "JPY", 150_000_000, ["約1.5億円", "1.5億円", "百万円"]),
        ("ja", "円", 56_550_000, ["約5,700万円", "5,655万円", "千円"]),
        ("ja", "JPY", 33_200, ["約3.3万円", "33,200円", "円"]),
        ("ja", "千円", 565.5, ["約570（千円）", "565.5（千円）", "千円"]),
        ("ja", None, 600, ["約600（単価と同じ単位）", "600（単価と同じ単位）", "単価と同じ単位"]),
    ],
)
def test_money_always_has_its_unit(language, currency, amount, texts):
    place = (currency, Labels(language))
    assert [about_money(amount, *place), exact_money(amount, *place), money_unit([0, amount], *place).name] == texts


def test_readers_see_costs_in_a_stated_unit_and_the_file_has_them_whole():
    labels = Labels("ja")
    frame = pd.DataFrame({"cost": [107_149_311.0, 1_234_567.0]})
    unit = money_unit(frame["cost"], "JPY", labels)
    shown, file = Table(title="", frame=frame, shown=["cost"], file="works").in_money(unit, "cost")
    assert shown.headings(labels)[0].endswith("（千円）")
    assert (shown.texts(labels), shown.file) == ([["107,149"], ["1,235"]], None)
    assert (file.frame is frame, file.file, file.shown) == (True, "works", ())


def test_years_ids_ranks_diameters_and_counts_are_not_rounded():
    row = {"year": 1975.0, "id": 123456, "rank": 1234, "diameter": 1350.0, "pipes": 1234, "length_m": 1234.4}
    row |= {"people": 21_852.0, "expected_breaks": 1234.4, "days": 0.04, "gain": 1.896, "facility_gain": 0.216}
    assert Table(title="", frame=pd.DataFrame([row]), shown=list(row)).texts(Labels()) == [
        ["1975", "123456", "1234", "1350", "1,234", "1,234", "22,000", "1,200", "<0.1", "1.9", "22"]
    ]


def test_a_method_a_hint_and_a_term_stand_where_a_reader_first_meets_them():
    parts = {"remarks": ["Exact."], "methods": ["How."], "hints": ["Set it."], "terms": ["interval"]}
    annex, first, second = said_once([Chapter(title=name, is_technical=name == "a", **parts) for name in "abc"])
    assert (first.remarks, first.hints, first.terms) == (["Exact.", "How."], ["Set it."], ["interval"])
    for later in (annex, second):
        assert (later.remarks, later.hints, later.terms) == (["Exact."], [], [])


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
        ["ok", "Connected in the data", "82% (80% - 85%)", "3.2", "Yes"],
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


@pytest.mark.parametrize(("language", "ending"), [("en", "(0 to 1)"), ("ja", "（0～1）")])
def test_a_file_of_data_does_not_call_a_part_of_one_points(language, ending):
    labels = Labels(language, "water")
    assert all(labels.field(name).endswith(ending) for name in labels.section("point_column"))


@pytest.mark.parametrize(
    ("currency", "said"), [("USD", "約5.7億（USD）"), ("JPY", "約5.7億円"), ("千円", "約570,000,000（千円）")]
)
def test_japanese_counts_any_whole_currency_in_oku(currency, said):
    assert about_money(565_572_937, currency, Labels("ja")) == said
