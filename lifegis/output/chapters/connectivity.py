"""The chapters of connectivity: one scenario's facilities and pipes, and the comparison of damage models."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import geopandas as gpd
import pandas as pd

from lifegis.analysis.connectivity import FACILITY_COLUMNS, Connectivity
from lifegis.analysis.connectivity.options import MOST_NODES_UNASKED
from lifegis.hazard.fault import Fault
from lifegis.network.model import Network
from lifegis.output.chapters.facilities import against_targets, risk_answers
from lifegis.output.charts import Chart, Series
from lifegis.output.elements import Chapter, Figure, Table
from lifegis.output.labels import Labels, fine_number, number, percent, percent_range
from lifegis.output.layers import INTERVAL, Layer, fault_layer, pipe_layer, site_layer
from lifegis.output.styles import SEQUENTIAL, Style, graded, probability, shaking_styles
from lifegis.output.targets import Targets

# Rates span orders of magnitude, so each class is about three times the last.
_BREAKS_PER_KM_LIMITS = (0.03, 0.1, 0.3, 1)
_MOST_ROWS = 40
_MOST_BARS = 12
# Nodes are many, so they are drawn smaller than facilities.
_NODE_SIZE = 0.6
# The labels of the columns of breaks, under a model that does not tell them from leaks.
_AS_REPAIRS = {"expected_breaks": "expected_repairs", "breaks_per_km": "expected_repairs_per_km"}
_RELIABILITY = ("reliability", "low", "high")


def connectivity_chapter(
    result: Connectivity,
    *,
    scenario: str,
    stem: str,
    network: Network,
    labels: Labels,
    targets: Targets | None = None,
    median: Connectivity | None = None,
    pairs: pd.DataFrame | None = None,
    fault: Fault | None = None,
    on_click: Sequence[Layer] = (),
) -> Chapter:
    """A scenario's first chapter. `stem` begins its files' names, and the map shows `on_click` for a facility."""
    # Under scatter, only the result at the median has leaks.
    has_leaks = (median or result).expected_leaks is not None
    keys = {} if has_leaks else _AS_REPAIRS
    facilities = facility_layer(result, median, stem=stem, labels=labels)
    worst_first = facilities.frame.sort_values("reliability", na_position="first", kind="stable")
    tables = [_facility_table(worst_first, labels, has_median=median is not None)]
    if pairs is not None:
        tables.append(_pair_table(pairs, stem, labels))
    layers = [facilities, _pipe_layer(result, stem, network, keys, labels), *on_click]
    if result.nodes is not None:
        layers.insert(1, _node_layer(result.nodes, stem, labels))
    hints = []
    if result.nodes is None and len(network.node_xy) > MOST_NODES_UNASKED:
        hints.append(labels.word("no_node_layer", count=len(network.node_xy)))
    targets = targets or Targets()
    judged = against_targets(result.facilities, "reliability", targets)
    if fault:
        layers.append(fault_layer(f"{stem}_fault", fault, labels))
    layers.append(_mesh_layer(result, stem, keys, labels))
    return Chapter(
        title=labels.titled(scenario, labels.word("connectivity")),
        is_by_connectivity=True,
        scenario=scenario,
        answers=[
            _damage_answer(result, labels, has_leaks=has_leaks),
            *risk_answers(judged, targets, labels, key="at_risk"),
        ],
        figures=_figures(result, median, keys, labels),
        remarks=[_how_solved(result, labels)],
        methods=[labels.word("breaks_are_isolated")] if result.isolated else [],
        hints=hints,
        terms=_terms(result, has_median=median is not None),
        tables=tables,
        layers=layers,
    )


def facility_layer(result: Connectivity, median: Connectivity | None, *, stem: str, labels: Labels) -> Layer:
    """The facilities' reliability, beside that at the `median` shaking where there is scatter."""
    frame = result.facilities
    columns = [*_RELIABILITY]
    if median is not None:
        frame = frame.assign(median_reliability=median.facilities["reliability"])
        columns.append("median_reliability")
    return site_layer(f"{stem}_facilities", frame, labels, columns=(*columns, "pipe", "distance_m"))


def models_chapter(results: Mapping[str, Connectivity], *, scenario: str, stem: str, labels: Labels) -> Chapter:
    """The same scenario under each damage model, the study's own first."""
    title = labels.word("models")
    overall = pd.DataFrame(
        {
            "model": list(results),
            "expected_breaks": [found.expected_breaks for found in results.values()],
            "supply_ratio": [found.supply_ratio.value for found in results.values()],
        }
    )
    by_facility = pd.concat([found.table().assign(model=model) for model, found in results.items()])
    breaks = overall["expected_breaks"]
    km = next(iter(results.values())).km_with_source
    remarks = [] if km is None else [labels.word("supply_is_of_fed_part", km=fine_number(km))]
    answer = labels.say("models", low=number(breaks.min()), high=number(breaks.max()))
    # A result under scatter does not say whether its model has leaks.
    if any(found.expected_leaks is not None or found.fields for found in results.values()):
        answer = labels.say("models_without_leaks", answer=answer)
    return Chapter(
        title=labels.titled(scenario, title),
        scenario=scenario,
        is_technical=True,
        answers=[answer],
        remarks=remarks,
        tables=[
            Table(title=title, frame=overall, shown=list(overall.columns), keys=_AS_REPAIRS, in_terminal=True),
            Table(title="", frame=by_facility[["model", *FACILITY_COLUMNS]], file=f"{stem}_models"),
        ],
        charts=_model_charts(results, labels.titled(scenario, title), stem),
    )


def _model_charts(results: Mapping[str, Connectivity], title: str, stem: str) -> list[Chart]:
    """Bars for the facilities that are worst off under the study's own model, if any has a source."""
    own = next(iter(results.values())).table().reset_index(drop=True)
    worst = own[own["status"] == "ok"].sort_values("reliability", kind="stable").head(_MOST_BARS)
    if worst.empty:
        return []
    series = [
        Series(label=model, x=worst["name"], y=found.facilities["reliability"].to_numpy()[worst.index])
        for model, found in results.items()
    ]
    return [Chart(file=f"{stem}_models", title=title, x="name", y="reliability", series=series, kind="bars")]


def _damage_answer(result: Connectivity, labels: Labels, *, has_leaks: bool) -> str:
    values = {
        "damage": labels.word("some_breaks" if has_leaks else "some_repairs", count=number(result.expected_breaks)),
        "supply": percent(result.supply_ratio.value),
    }
    if result.km_with_source is None:
        return labels.say("damage", **values)
    return labels.say("damage_to_fed_part", km=fine_number(result.km_with_source), **values)


def _figures(
    result: Connectivity, median: Connectivity | None, keys: Mapping[str, str], labels: Labels
) -> list[Figure]:
    figures = []
    for key, count in (("expected_breaks", result.expected_breaks), ("expected_leaks", result.expected_leaks)):
        if count is not None:
            figures.append((labels.column(keys.get(key, key)), number(count), ""))
    shares = (
        (_supply_label("supply_ratio", result, labels), result.supply_ratio),
        (labels.column("all_facilities"), result.all_facilities),
    )
    for label, share in shares:
        if share is not None:
            figures.append((label, percent(share.value), percent_range(share.low, share.high)))
    if median is not None:
        figures.append((_supply_label("median_supply_ratio", median, labels), percent(median.supply_ratio.value), ""))
    return figures


def _supply_label(column: str, result: Connectivity, labels: Labels) -> str:
    """The label of a supply ratio, with the length that it is of unless that is the whole network."""
    if result.km_with_source is None:
        return labels.column(column)
    return labels.word("of_fed_part", label=labels.column(column), km=fine_number(result.km_with_source))


def _terms(result: Connectivity, *, has_median: bool) -> list[str]:
    is_used = {
        "source": True,
        "facility": len(result.facilities) > 0,
        "connection": True,
        "connected_share": True,
        "segment": result.isolated,
        "median_shaking": has_median,
        "interval": bool(result.samples or result.fields),
    }
    return [term for term, used in is_used.items() if used]


def _how_solved(result: Connectivity, labels: Labels) -> str:
    if result.fields:
        return labels.word("by_fields", fields=result.fields)
    if result.samples:
        return labels.word("by_samples", samples=result.samples)
    return labels.word("by_exact")


def _facility_table(worst_first: pd.DataFrame, labels: Labels, *, has_median: bool) -> Table:
    shown = ["name", "reliability"]
    if has_median:
        shown.append("median_reliability")
    if (worst_first["status"] != "ok").any():
        shown.append("status")
    return Table(
        title=labels.word("facility_chances"),
        frame=worst_first,
        shown=[*shown, "distance_m"],
        intervals=INTERVAL,
        most=_MOST_ROWS,
        in_terminal=True,
    )


def _pair_table(pairs: pd.DataFrame, stem: str, labels: Labels) -> Table:
    return Table(
        title=labels.word("pairs"),
        frame=pairs,
        shown=["source", "facility", "reliability"],
        file=f"{stem}_pairs",
        is_technical=True,
        intervals=INTERVAL,
        most=_MOST_ROWS,
    )


def _rate_style(keys: Mapping[str, str], labels: Labels) -> Style:
    return graded("breaks_per_km", _BREAKS_PER_KM_LIMITS, labels, key=keys.get("breaks_per_km"), colours=SEQUENTIAL)


def _pipe_layer(result: Connectivity, stem: str, network: Network, keys: Mapping[str, str], labels: Labels) -> Layer:
    layer = pipe_layer(
        f"{stem}_pipes",
        result.pipes,
        network,
        labels,
        styles=(probability("reliability", labels, "disconnected"), _rate_style(keys, labels)),
        columns=(*_RELIABILITY, "expected_breaks", "breaks_per_km"),
    )
    return replace(layer, keys={**layer.keys, **keys})


def _node_layer(nodes: gpd.GeoDataFrame, stem: str, labels: Labels) -> Layer:
    """It is switched off at first, since it would hide the pipes."""
    style = probability("reliability", labels, "disconnected")
    return Layer(
        name=f"{stem}_node_reliability",
        title=labels.word("nodes"),
        shape="Point",
        frame=nodes,
        styles=(replace(style, rules=tuple(replace(rule, size=_NODE_SIZE) for rule in style.rules)),),
        columns=("node", "status", *_RELIABILITY, "degree"),
        visible=False,
    )


def _mesh_layer(result: Connectivity, stem: str, keys: Mapping[str, str], labels: Labels) -> Layer:
    return Layer(
        name=f"{stem}_mesh",
        title=labels.word("mesh"),
        shape="Polygon",
        frame=result.mesh,
        styles=(probability("supply_ratio", labels), _rate_style(keys, labels), *shaking_styles(result.mesh, labels)),
        columns=tuple(result.mesh.columns.drop("geometry")),
        keys=keys,
    )
