"""The chapter of the optimal design."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd

from lifegis.analysis.design.result import Design
from lifegis.network.model import Network
from lifegis.output.charts import Chart, Series
from lifegis.output.elements import Chapter, Table
from lifegis.output.labels import Labels, as_written, fine_number, fine_percent
from lifegis.output.layers import Layer, pipe_layer, site_layer
from lifegis.output.rounding import MoneyUnit, about_money, money_unit
from lifegis.output.styles import SEQUENTIAL, graded, round_limits

_FIGURES = ("intensity", "failure", "construction", "loss")
# The labels of the columns, which are the same with and without the requirements.
_KEYS = {
    "intensity": "design_intensity",
    "free_intensity": "design_intensity",
    "free_failure": "failure",
    "free_construction": "construction",
    "free_loss": "loss",
}
_OF_REQUIREMENTS = ("required", "free_reliability")
_MOST_ROWS = 30
# Designs are compared by their costs, which may differ by a few percent.
_COST_DIGITS = 3
# A pipe counts as strengthened if its design rises by more than this MMI, which is beyond the search's noise.
_LEAST_RISE = 1e-3
# The map's classes are half a unit of MMI wide if the designs spread over more than this, and else a quarter.
_WIDE_SPREAD = 1.2


def design_chapter(result: Design, network: Network, labels: Labels, *, life: float) -> Chapter:
    """The cheapest design over a `life` in years that meets the requirements, and what they add to its cost."""
    has_requirements = bool(result.pairs["required"].notna().any())
    answers = [_design_answer(result, labels, has_requirements=has_requirements)]
    figures = [
        (labels.column("total_cost"), design_cost(result.total_cost, result.currency, labels), ""),
        (labels.column("service_life"), as_written(life), ""),
    ]
    if has_requirements:
        answers.append(_required_answer(result, labels))
    pipes = _pipes(result, network, labels)
    facilities = site_layer("design_facilities", result.facilities, labels, ("reliability",))
    layers = [replace(facilities, writers={"reliability": fine_percent}), pipes]
    if result.mains is not None:
        layers.append(_mains(result.mains, pipes, labels))
    has_any_source = bool((result.pairs["source"].fillna("") == "").any())
    return Chapter(
        title=labels.word("design"),
        answers=answers,
        figures=figures,
        remarks=[labels.word("no_source_is_any")] if has_any_source else [],
        methods=[labels.word("design_how")],
        hints=[] if has_requirements else [labels.word("add_requirements")],
        terms=["mmi", "design_intensity", "life_cost", "design_reliability"],
        tables=_tables(result, labels, has_requirements=has_requirements),
        charts=[] if result.curve.empty else [_cost_chart(result, labels)],
        layers=layers,
    )


def design_cost(cost: float, currency: str | None, labels: Labels) -> str:
    """A design's cost, as the chapter and the first page both give it."""
    return about_money(cost, currency, labels, _COST_DIGITS)


def _design_answer(result: Design, labels: Labels, *, has_requirements: bool) -> str:
    intensity = (result.links if result.mains is None else result.mains)["intensity"]
    least = _mmi(intensity.min())
    most = _mmi(intensity.max())
    return labels.say(
        "design_meeting" if has_requirements else "design",
        intensities=most if least == most else labels.word("mmi_span", least=least, most=most),
        cost=design_cost(result.total_cost, result.currency, labels),
    )


def _required_answer(result: Design, labels: Labels) -> str:
    rise = result.links["intensity"] - result.links["free_intensity"]
    count = int((rise > _LEAST_RISE).sum())
    if not count:
        return labels.say("design_meets_anyway")
    return labels.say(
        "design_required",
        count=count,
        total=len(rise),
        cost=about_money(max(result.total_cost - result.free_cost, 0), result.currency, labels),
        increase=fine_percent(result.total_cost / result.free_cost - 1),
    )


def _mmi(intensity: float) -> str:
    return f"{intensity:.1f}"


def _tables(result: Design, labels: Labels, *, has_requirements: bool) -> list[Table]:
    """The main text and the terminal have the design that counts, and the pairs."""
    unit = money_unit([*result.links["construction"], *result.links["loss"]], result.currency, labels, at_least=1)
    chosen = Table(
        title=labels.word("required_design" if has_requirements else "free_design"),
        frame=result.links,
        shown=["id", *_FIGURES],
        keys=_KEYS,
        most=_MOST_ROWS,
        in_terminal=True,
    )
    tables = _in_money(chosen, unit, "construction", "loss")
    if has_requirements:
        shown = ["id", *(f"free_{name}" for name in _FIGURES)]
        free = replace(chosen, title=labels.word("free_design"), shown=shown, in_terminal=False, is_technical=True)
        tables += _in_money(free, unit, "free_construction", "free_loss")
    pairs = Table(
        title=labels.word("design_pairs"),
        frame=result.pairs,
        shown=[name for name in result.pairs.columns if has_requirements or name not in _OF_REQUIREMENTS],
        file="design_pairs",
        keys={"reliability": "design_reliability"},
        writers={"reliability": fine_percent},
        most=_MOST_ROWS,
        in_terminal=True,
    )
    comparison = Table(
        title=labels.word("design_comparison"),
        frame=result.comparison.dropna(subset="cost"),
        shown=list(result.comparison.columns),
        file="design_comparison",
        keys={"cost": "total_cost"},
        is_technical=True,
    )
    return [
        *tables,
        pairs,
        *_in_money(comparison, _unit_of_totals(result, labels), "cost"),
        Table(title="", frame=result.links, file="design_links"),
        Table(title="", frame=result.curve, file="design_curve"),
        Table(title="", frame=result.hazard, file="design_hazard"),
    ]


def _in_money(table: Table, unit: MoneyUnit, *columns: str) -> list[Table]:
    """To three digits, since these costs are predictions and no one adds them up."""
    for_readers, *file = table.in_money(unit, *columns)
    return [replace(for_readers, writers={**table.writers, **dict.fromkeys(columns, fine_number)}), *file]


def _unit_of_totals(result: Design, labels: Labels) -> MoneyUnit:
    return money_unit([result.free_cost], result.currency, labels)


def _cost_chart(result: Design, labels: Labels) -> Chart:
    unit = _unit_of_totals(result, labels)
    return Chart(
        file="design",
        title=labels.word("design_curve"),
        x="required",
        y="total_cost",
        y_unit=unit.name,
        series=[Series(label="", x=result.curve["required"], y=result.curve["cost"] / unit.size)],
        kind="dots",
    )


def _pipes(result: Design, network: Network, labels: Labels) -> Layer:
    failure_limits = round_limits(result.links["failure"].to_numpy())
    styles = (
        graded(
            "intensity",
            _intensity_limits(result.links["intensity"]),
            labels,
            key="design_intensity",
            colours=SEQUENTIAL,
        ),
        graded("failure", failure_limits, labels, show=lambda share: f"{100 * share:g}%"),
    )
    layer = pipe_layer("design_pipes", result.pipes, network, labels, styles, (*_FIGURES, "free_intensity"))
    return replace(layer, keys={"intensity": "design_intensity"})


def _mains(mains: gpd.GeoDataFrame, pipes: Layer, labels: Labels) -> Layer:
    """They lie under the `pipes`, in the same classes, and are switched off at first."""
    return Layer(
        name="design_mains",
        title=labels.word("design_mains"),
        shape="Line",
        frame=mains,
        styles=pipes.styles,
        columns=("main", *_FIGURES, "free_intensity", "length_m"),
        keys={**pipes.keys, "main": "design_main"},
        visible=False,
    )


def _intensity_limits(intensity: pd.Series) -> list[float]:
    """Four limits, of which the second is the median to the nearest half."""
    middle = round(float(intensity.median()) * 2) / 2
    width = 0.5 if np.ptp(intensity.to_numpy()) > _WIDE_SPREAD else 0.25
    return [middle + width * steps for steps in (-1, 0, 1, 2)]
