"""The chapter of the optimal design."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd

from lifegis.analysis.design.result import Design
from lifegis.network.model import Network
from lifegis.output.charts import Chart, Series
from lifegis.output.elements import Chapter, Table
from lifegis.output.labels import Labels, fine_number, fine_percent
from lifegis.output.layers import Layer, pipe_layer, site_layer
from lifegis.output.rounding import about_money, with_currency
from lifegis.output.styles import graded, round_limits

_FIGURES = ("intensity", "failure", "construction", "loss")
# The labels of the columns, which are the same with and without the requirements.
_KEYS = {
    "intensity": "design_intensity",
    "free_intensity": "design_intensity",
    "free_failure": "failure",
    "free_construction": "construction",
    "free_loss": "loss",
}
_MOST_ROWS = 30
# The two designs' costs are set side by side, and may differ by a few percent.
_COST_DIGITS = 3
# A pipe counts as strengthened if its design rises by more than this MMI, which is beyond the search's noise.
_LEAST_RISE = 1e-3
# The map's classes are half a unit of MMI wide if the designs spread over more than this, and else a quarter.
_WIDE_SPREAD = 1.2


def design_chapter(result: Design, network: Network, labels: Labels) -> Chapter:
    """The cheapest design, and the cheapest that meets the requirements if there are any."""
    has_requirements = bool(result.pairs["required"].notna().any())
    answers = [_free_answer(result, labels)]
    if has_requirements:
        answers.append(_required_answer(result, labels))
    pipes = _pipes(result, network, labels)
    layers = [site_layer("design_facilities", result.facilities, labels, ("reliability",)), pipes]
    if result.mains is not None:
        layers.append(_mains(result.mains, pipes, labels))
    return Chapter(
        title=labels.word("design"),
        answers=answers,
        figures=[
            (labels.column("free_cost"), about_money(result.free_cost, result.currency, labels, _COST_DIGITS), ""),
            (labels.column("total_cost"), about_money(result.total_cost, result.currency, labels, _COST_DIGITS), ""),
        ],
        remarks=[labels.word("design_how")],
        tables=_tables(result, labels, has_requirements=has_requirements),
        charts=[] if result.curve.empty else [_cost_chart(result, labels)],
        layers=layers,
    )


def _free_answer(result: Design, labels: Labels) -> str:
    intensity = (result.links if result.mains is None else result.mains)["free_intensity"]
    return labels.say(
        "design",
        low=fine_number(intensity.min()),
        high=fine_number(intensity.max()),
        cost=about_money(result.free_cost, result.currency, labels, _COST_DIGITS),
    )


def _required_answer(result: Design, labels: Labels) -> str:
    rise = result.links["intensity"] - result.links["free_intensity"]
    return labels.say(
        "design_required",
        count=int((rise > _LEAST_RISE).sum()),
        cost=about_money(result.total_cost, result.currency, labels, _COST_DIGITS),
        increase=fine_percent(result.total_cost / result.free_cost - 1),
    )


def _tables(result: Design, labels: Labels, *, has_requirements: bool) -> list[Table]:
    """The terminal shows the design that counts, and the pairs."""
    free = Table(
        title=with_currency(labels.word("free_design"), result.currency, labels),
        frame=result.links,
        shown=["id", *(f"free_{name}" for name in _FIGURES)],
        keys=_KEYS,
        most=_MOST_ROWS,
        in_terminal=not has_requirements,
    )
    tables = [free]
    if has_requirements:
        tables.append(
            replace(
                free,
                title=with_currency(labels.word("required_design"), result.currency, labels),
                shown=["id", *_FIGURES],
                in_terminal=True,
            )
        )
    return [
        *tables,
        Table(
            title=labels.word("pairs"),
            frame=result.pairs,
            shown=list(result.pairs.columns),
            file="design_pairs",
            writers={"reliability": fine_percent},
            most=_MOST_ROWS,
            in_terminal=True,
        ),
        Table(
            title=with_currency(labels.word("design_comparison"), result.currency, labels),
            frame=result.comparison.dropna(subset="cost"),
            shown=list(result.comparison.columns),
            file="design_comparison",
        ),
        Table(title="", frame=result.links, file="design_links"),
        Table(title="", frame=result.curve, file="design_curve"),
        Table(title="", frame=result.hazard, file="design_hazard"),
    ]


def _cost_chart(result: Design, labels: Labels) -> Chart:
    curve = result.curve
    return Chart(
        file="design",
        title=with_currency(labels.word("design_curve"), result.currency, labels),
        x="required",
        y="cost",
        series=[Series(label="", x=curve["required"], y=curve["cost"])],
        kind="dots",
    )


def _pipes(result: Design, network: Network, labels: Labels) -> Layer:
    failure_limits = round_limits(result.links["failure"].to_numpy())
    styles = (
        graded("intensity", _intensity_limits(result.links["intensity"]), labels, key="design_intensity"),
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
