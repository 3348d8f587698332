"""The annex of a fault zone: the reliability, the safety ratio and the influence areas of Sato, Toki and Shimizu."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lifegis.analysis.fault_zone.layers import INFLUENCE_PREFIX
from lifegis.analysis.fault_zone.result import FaultZone
from lifegis.network.model import Network
from lifegis.output.charts import Chart, Series, series_by
from lifegis.output.elements import Chapter, Table
from lifegis.output.labels import Labels, given_percent, percent
from lifegis.output.layers import INTERVAL, Layer, pipe_layer
from lifegis.output.styles import Style, graded, round_limits

_MOST_CURVE_ROWS = 45  # 15 magnitudes in each case
_INDEX_LIMITS = (0.2, 0.5, 0.8, 0.95)
_PROBABILITY_LIMITS = (0.25, 0.5, 0.75, 1)
_KEYS = {"index": "stepped_index", "share": "zone_share"}


def magnitude_text(magnitude: float) -> str:
    """With one decimal, or with more if it has them: 7.0, 6.25."""
    return f"{magnitude:.1f}" if round(magnitude, 1) == round(magnitude, 6) else f"{magnitude:g}"


def paper_chapter(result: FaultZone, network: Network, labels: Labels) -> Chapter:
    """Every case of scatter, in the paper's own terms. Its layers are for one magnitude and the last case."""
    of_case = result.curve[result.curve["uncertainty"] == result.uncertainty]
    mapped = of_case[of_case["magnitude"] == result.magnitude].iloc[0]
    magnitude = magnitude_text(result.magnitude)
    chances = {name: percent(mapped[name]) for name in ("reliability", "stepped")}
    return Chapter(
        title=labels.word("zone_paper"),
        is_technical=True,
        answers=[labels.say("zone_reliability", magnitude=magnitude, **chances)],
        remarks=[labels.word("zone_mapped", magnitude=magnitude, case=labels.value(result.uncertainty))],
        terms=["zone_index", "zone_reliability", "safety_ratio", "stepped", "influence_distance"],
        tables=_tables(result, labels),
        charts=[_curve_chart(result.curve, labels), _safety_chart(result, labels), *_index_charts(result, labels)],
        layers=[_pipes(result, network, labels), *_zone_layers(result, labels), *_own_areas(result, labels)],
    )


def _tables(result: FaultZone, labels: Labels) -> list[Table]:
    return [
        Table(
            title=labels.word("zone_curve"),
            frame=result.curve,
            shown=["magnitude", "uncertainty", "reliability", "stepped", "regions"],
            file="fault_zone",
            keys={"reliability": "zone_reliability"},
            intervals=INTERVAL,
            writers={"magnitude": magnitude_text},
            most=_MOST_CURVE_ROWS,
        ),
        Table(title="", frame=result.safety, file="fault_zone_safety"),
        Table(title="", frame=result.distribution, file="fault_zone_distribution"),
        Table(title="", frame=result.demand, file="fault_zone_demand"),
    ]


def _curve_chart(curve: pd.DataFrame, labels: Labels) -> Chart:
    """Each case as a solid line, and its stepped form dashed in the same colour. The legend names that form once."""
    solid = series_by(curve, "uncertainty", "magnitude", "reliability", labels)
    dashed = [
        replace(series, label="" if colour else labels.column("stepped"), dashed=True, colour=colour)
        for colour, series in enumerate(series_by(curve, "uncertainty", "magnitude", "stepped"))
    ]
    return Chart(
        file="fault_zone",
        title=labels.word("zone_curve"),
        x="magnitude",
        y="zone_reliability",
        series=[*solid, *dashed],
        kind="dots",
    )


def _safety_chart(result: FaultZone, labels: Labels) -> Chart:
    safety = result.safety[result.safety["uncertainty"] == result.uncertainty]
    names = [labels.word("at_least", value=given_percent(level)) for level in safety["level"]]
    return Chart(
        file="fault_zone_safety",
        title=labels.word("zone_safety", case=labels.value(result.uncertainty)),
        x="magnitude",
        y="safety_ratio",
        series=series_by(safety.assign(level=names), "level", "magnitude", "safety_ratio"),
        kind="dots",
    )


def _index_charts(result: FaultZone, labels: Labels) -> list[Chart]:
    """The density and the exceedance of the index, at the mapped magnitude."""
    magnitude = magnitude_text(result.magnitude)
    distribution = result.distribution[result.distribution["magnitude"] == result.magnitude]
    density = series_by(distribution, "uncertainty", "index", "density", labels)
    return [
        Chart(
            file="fault_zone_density",
            title=labels.word("zone_density", magnitude=magnitude),
            x="zone_index",
            y="density",
            series=[_with_last_step(series) for series in density],
            kind="steps",
        ),
        Chart(
            file="fault_zone_exceedance",
            title=labels.word("zone_exceedance", magnitude=magnitude),
            x="zone_index",
            y="exceedance",
            series=series_by(distribution, "uncertainty", "index", "exceedance", labels),
        ),
    ]


def _with_last_step(series: Series) -> Series:
    """Carry the last class on to an index of 1, so that it is drawn."""
    heights = np.asarray(series.y)
    return replace(series, x=np.append(series.x, 1), y=np.append(heights, heights[-1]))


def _pipes(result: FaultZone, network: Network, labels: Labels) -> Layer:
    """The influence distances that have a heading; or, under an unusual `step`, that of the highest probability."""
    distances = [name for name in result.pipes.columns if name.startswith(INFLUENCE_PREFIX)]
    shown = [name for name in distances if labels.column(name) != name] or distances[-1:]
    limits = round_limits(result.pipes[shown[0]].to_numpy())
    styles = tuple(graded(name, limits, labels) for name in shown)
    return pipe_layer("fault_zone_pipes", result.pipes, network, labels, styles, tuple(shown))


def _zone_layers(result: FaultZone, labels: Labels) -> list[Layer]:
    """They would hide the pipes, so each is off until it is chosen."""
    return [
        Layer(
            name="fault_zone_points",
            title=labels.word("zone_points"),
            shape="Point",
            frame=result.points,
            styles=(_index_style("zone_index", labels),),
            columns=("point", "index", "stepped", "region", "depth_km"),
            keys={"index": "zone_index", "stepped": "stepped_index"},
            visible=False,
            frames=True,
        ),
        Layer(
            name="fault_zone_regions",
            title=labels.word("zone_regions"),
            shape="Polygon",
            frame=result.regions,
            styles=(_index_style("stepped_index", labels),),
            columns=("region", "index", "points", "share"),
            keys=_KEYS,
            visible=False,
            frames=True,
        ),
        Layer(
            name="fault_zone_influence",
            title=labels.word("zone_influence"),
            shape="Polygon",
            frame=result.influence_areas,
            styles=(_probability_style(labels),),
            columns=("probability", "share"),
            keys=_KEYS,
            visible=False,
            frames=True,
        ),
    ]


def _own_areas(result: FaultZone, labels: Labels) -> list[Layer]:
    """They lie on top of each other, so they are for a GIS, where one component can be picked by its name."""
    if result.component_areas is None:
        return []
    layer = Layer(
        name="fault_zone_component_areas",
        title=labels.word("zone_component_areas"),
        shape="Polygon",
        frame=result.component_areas,
        styles=(_probability_style(labels),),
        columns=("name", "probability", "share"),
        keys=_KEYS,
        visible=False,
        on_map=False,
    )
    return [layer]


def _probability_style(labels: Labels) -> Style:
    return graded("probability", _PROBABILITY_LIMITS, labels, show="{:.0%}".format, key="some_part_fails", opacity=0.45)


def _index_style(key: str, labels: Labels) -> Style:
    return graded("index", _INDEX_LIMITS, labels, high_is_good=True, show="{:.0%}".format, key=key, opacity=0.6)
