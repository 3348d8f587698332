"""The chapters of a fault zone: what a rupture anywhere in it cuts off, and where a rupture is worst.

Like the first page, they give the chance of being cut off. The paper's reliability is 1 less that, and is in the annex.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import geopandas as gpd
import pandas as pd

from lifegis.analysis.fault_zone.result import FaultZone
from lifegis.network.model import Network
from lifegis.network.plane import WGS84, to_crs
from lifegis.output.chapters.fault_zone_paper import magnitude_text, paper_chapter
from lifegis.output.charts import Chart, Series
from lifegis.output.elements import Chapter, Table
from lifegis.output.labels import Labels, percent
from lifegis.output.layers import Layer, pipe_layer, site_layer
from lifegis.output.styles import Rule, Style, graded, status_rules

_Frame = TypeVar("_Frame", bound=pd.DataFrame)

_MOST_MAGNITUDES_TOLD = 12
_MOST_FACILITY_ROWS = 10
_NAMED = 3
# More facilities than this get markers of half the size, so that the pipes show between them.
_FEW_FACILITIES = 40
# Of the chance that one facility is cut off, as on the maps of a scenario; and that any is, which is far greater.
_FACILITY_LIMITS = (0.01, 0.1, 0.2, 0.5)
_ZONE_LIMITS = (0.05, 0.2, 0.5, 0.8)
_INTERVAL = {"cut_off": ("cut_off_low", "cut_off_high")}
_PLAIN_PIPE = "#4d4d4d"
_ZONE_OPACITY = 0.55


def zone_chapters(result: FaultZone, network: Network, labels: Labels) -> list[Chapter]:
    """The network, the zone and the annex. Each has a map of one quantity."""
    pipes = _plain_pipes(result, network, labels)
    return [
        _network_chapter(result, pipes, labels),
        _where_chapter(result, pipes, labels),
        paper_chapter(result, network, labels),
    ]


def _with_cut_off(frame: _Frame) -> _Frame:
    """With the chance `cut_off`, and its interval, beside the `reliability`."""
    return frame.assign(cut_off=1 - frame["reliability"], cut_off_low=1 - frame["high"], cut_off_high=1 - frame["low"])


def _network_chapter(result: FaultZone, pipes: Layer, labels: Labels) -> Chapter:
    magnitude = magnitude_text(result.magnitude)
    curve = _with_cut_off(result.curve[result.curve["uncertainty"] == result.uncertainty])
    chances = curve.set_index("magnitude")["cut_off"]
    told = [
        labels.word("chance_at_magnitude", chance=percent(chance), magnitude=magnitude_text(size))
        for size, chance in zip(curve["magnitude"], chances, strict=True)
    ]
    facilities = _with_cut_off(result.facilities)
    worst_first = facilities[facilities["status"] == "ok"].sort_values("cut_off", ascending=False, kind="stable")
    chart = Chart(
        file="fault_zone_cut_off",
        title=labels.word("zone_cut_off_curve"),
        x="magnitude",
        y="some_cut_off",
        series=[Series(label="", x=curve["magnitude"], y=curve["cut_off"])],
        kind="dots",
    )
    return Chapter(
        title=labels.word("fault_zone"),
        answers=[
            labels.say("zone", values=labels.join(told, _MOST_MAGNITUDES_TOLD)),
            *_worst_facilities(worst_first, magnitude, labels),
        ],
        figures=[
            (labels.column("magnitude"), magnitude, ""),
            (labels.column("some_cut_off"), percent(chances[result.magnitude]), ""),
        ],
        methods=[
            labels.word("zone_how", points=len(result.points), case=labels.value(result.uncertainty)),
            *_sharing(result, labels),
        ],
        hints=[labels.word("choose_map_magnitude")] if len(curve) > 1 else [],
        terms=["fault_zone", "cut_off"],
        tables=_tables(curve, worst_first, magnitude, labels),
        charts=[chart],
        layers=[_facilities(result, magnitude, labels), pipes],
    )


def _worst_facilities(worst_first: pd.DataFrame, magnitude: str, labels: Labels) -> list[str]:
    worst = worst_first[worst_first["cut_off"] > 0].head(_NAMED)
    named = [
        labels.word("named", name=name, value=percent(chance))
        for name, chance in zip(worst["name"], worst["cut_off"], strict=True)
    ]
    return [labels.say("zone_facilities", magnitude=magnitude, names=labels.join(named))] if named else []


def _sharing(result: FaultZone, labels: Labels) -> list[str]:
    """What the components share of the scatter in the shaking, if a case has any."""
    if (result.curve["uncertainty"] == "none").all():
        return []
    if result.shared_scatter:
        return [labels.word("zone_shared", share=result.shared_scatter)]
    return [labels.word("zone_independent")]


def _tables(curve: pd.DataFrame, worst_first: pd.DataFrame, magnitude: str, labels: Labels) -> list[Table]:
    return [
        Table(
            title=labels.word("zone_cut_off_curve"),
            frame=curve,
            shown=["magnitude", "cut_off"],
            keys={"cut_off": "some_cut_off"},
            intervals=_INTERVAL,
            writers={"magnitude": magnitude_text},
            in_terminal=True,
            is_technical=len(curve) <= _MOST_MAGNITUDES_TOLD,  # since the first sentence then has all of it
        ),
        Table(
            title=labels.word("zone_facilities", magnitude=magnitude),
            frame=worst_first,
            shown=["name", "cut_off"],
            keys={"cut_off": "zone_cut_off"},
            intervals=_INTERVAL,
            most=_MOST_FACILITY_ROWS,
        ),
    ]


def _where_chapter(result: FaultZone, pipes: Layer, labels: Labels) -> Chapter:
    magnitude = magnitude_text(result.magnitude)
    points = result.points
    least = percent(1 - points["index"].max())
    most = percent(1 - points["index"].min())
    if least == most:
        answers = [labels.say("zone_all_alike", magnitude=magnitude, chance=most)]
    else:
        worst = to_crs(points, WGS84).geometry.iloc[int(points["index"].argmin())].centroid
        answers = [
            labels.say("zone_spread", magnitude=magnitude, least=least, most=most),
            labels.say("zone_worst", latitude=worst.y, longitude=worst.x),
        ]
    layers = [pipes]
    if result.cells is not None:
        layers.append(_cells(result.cells, magnitude, labels))
    return Chapter(title=labels.word("zone_where"), answers=answers, layers=layers)


def _cells(cells: gpd.GeoDataFrame, magnitude: str, labels: Labels) -> Layer:
    """They are areas, so that the network is drawn over them."""
    style = _chance_style(_ZONE_LIMITS, labels.word("zone_by_centre", magnitude=magnitude), labels)
    return Layer(
        name="fault_zone_cells",
        title=labels.word("zone_cells"),
        shape="Polygon",
        frame=cells.assign(cut_off=1 - cells["index"]),
        styles=(replace(style, opacity=_ZONE_OPACITY),),
        columns=("point", "cut_off", "depth_km"),
        keys={"cut_off": "some_cut_off"},
        frames=True,
    )


def _facilities(result: FaultZone, magnitude: str, labels: Labels) -> Layer:
    title = labels.word("zone_by_facility", magnitude=magnitude)
    style = _chance_style(_FACILITY_LIMITS, title, labels, first=status_rules(labels, "disconnected", "unattached"))
    frame = result.facilities.assign(cut_off=1 - result.facilities["reliability"])
    layer = site_layer("fault_zone_facilities", frame, labels, ("cut_off",), style)
    return replace(layer, keys={"cut_off": "zone_cut_off"}, size=0.5 if len(frame) > _FEW_FACILITIES else 1)


def _chance_style(limits: Sequence[float], title: str, labels: Labels, *, first: Sequence[Rule] = ()) -> Style:
    return replace(graded("cut_off", limits, labels, show="{:.0%}".format, first=first), title=title)


def _plain_pipes(result: FaultZone, network: Network, labels: Labels) -> Layer:
    """In one colour, so that no map takes them for a quantity."""
    rule = Rule(label=labels.word("pipes"), colour=_PLAIN_PIPE, size=0.5)
    style = Style(name="plain", title=rule.label, rules=(rule,))
    return pipe_layer("fault_zone_network", result.pipes, network, labels, (style,), ())
