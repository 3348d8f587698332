"""What gets drawn: layers with their styles, and those that every study has."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, cast

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from lifegis.analysis.frames import on_sites
from lifegis.analysis.segments import on_valves
from lifegis.hazard.fault import Fault
from lifegis.network.model import Network
from lifegis.output.labels import Labels
from lifegis.output.styles import SOURCE, Rule, Style, against_target, no_data, probability, status_rules
from lifegis.readers.columns import unique_names

Shape = Literal["Point", "Line", "Polygon"]
INTERVAL = {"reliability": ("low", "high")}

# Characters of a user's name that are kept, which leaves room in a path on Windows.
_LONGEST_NAME = 40
# A GeoPackage keeps these prefixes for its own tables, and a name must begin with a letter, a digit or `_`.
_BAD_START = re.compile(r"(?i)gpkg|sqlite|rtree|\W|$")
_FAULT_COLOUR = "#5e3c99"
_WEAK_NODE_COLOUR = "#a6761d"
_CONNECTED_COLOUR = "#3f7cb8"
# The colour of each severity's marker, and its relative size.
SEVERITY_LOOKS = {"error": ("#c51b7d", 1.3), "warning": ("#f2b134", 0.9), "note": ("#c8c8c8", 0.5)}
# The same for each state of a valve. Open ones are many, so they are small and pale.
_VALVE_LOOKS = {
    "unplaced": ("#c51b7d", 0.9),
    "closed": ("#1a1a1a", 0.9),
    "assumed": ("#c2a5e0", 0.45),
    "open": ("#ffffff", 0.45),
}
_SITE_COLUMNS = ("name", "status", "pipe", "distance_m")
_LINK_COLUMNS = (
    "id",
    "status",
    "material",
    "joint",
    "diameter",
    "year",
    "length_m",
    "from_node",
    "to_node",
    "component",
)


@dataclass(frozen=True, kw_only=True)
class Layer:
    """A table of the GeoPackage, an entry in the QGIS project, and a layer of the web map.

    Attributes
    ----------
    name
        Of its table and its exported files.
    title
        Its name for readers.
    shape
        Its kind of geometry.
    frame
        Its rows. A `Message` in a column is shown on the map in the reader's language, and stays English in files.
    styles
        The first is the default.
    columns
        Those of ours that a click on the map shows. The first is the heading.
    group
        The view of the map that it belongs to. With none, it is in all.
    visible
        Whether it is switched on at first.
    figure
        If given, its rows are drawn as named markers and listed beside the map with this column; "" for no column.
    label
        A column of the frame to write beside the features, such as the name of a work. Those that share a text have
        it once, and those with none have no label.
    size
        Of the named markers, relative to the usual one.
    on_map
        Whether the web map has it.
    on_click
        Whether the map draws only the rows whose first column names the facility that was clicked.
    frames
        Whether the map's first view takes it in, as it does all lines.
    writers
        How the map writes a column's numbers, where that is not as `elements.writer_of` says: a function of `labels`.
    keys
        A column's entry in the labels, where that is not its own name.
    extra
        More columns, for the map alone.
    """

    name: str
    title: str
    shape: Shape
    frame: gpd.GeoDataFrame
    styles: tuple[Style, ...]
    columns: tuple[str, ...]
    group: str | None = None
    visible: bool = True
    figure: str | None = None
    label: str | None = None
    size: float = 1.0
    on_map: bool = True
    on_click: bool = False
    frames: bool = False
    writers: Mapping[str, Callable[[float], str]] = field(default_factory=dict)
    keys: Mapping[str, str] = field(default_factory=dict)
    extra: Mapping[str, Any] = field(default_factory=dict)

    @property
    def crs(self) -> CRS:
        """The coordinate system of its frame, which always has one."""
        return cast(CRS, self.frame.crs)

    @property
    def is_named(self) -> bool:
        """Whether its rows are drawn as markers with names."""
        return self.figure is not None

    @property
    def is_drawn_at_first(self) -> bool:
        """Whether it shows before any switch or click."""
        return self.visible and not self.on_click

    def label_key(self, column: str) -> str:
        """A column's entry in the labels."""
        return self.keys.get(column, column)

    def values(self, column: str) -> pd.Series:
        """One of its `columns`, from the frame or from `extra`."""
        if column not in self.extra:
            return self.frame[column]
        values = self.extra[column]
        if isinstance(values, pd.Series):
            return values
        # Left to infer a type, pandas would make plain text of messages.
        is_text = pd.api.types.infer_dtype(values) == "string"
        return pd.Series(values, dtype=object if is_text else None)


def table_names(names: Iterable[str]) -> list[str]:
    """Users' names made safe for tables and files: letters, digits, `_` and `-`, and all different."""
    safe_names = []
    for name in names:
        safe = re.sub(r"[^\w-]+", "_", name)[:_LONGEST_NAME]
        safe_names.append(f"s_{safe}" if _BAD_START.match(safe) else safe)
    return unique_names(safe_names)


def pipe_layer(
    name: str,
    frame: gpd.GeoDataFrame,
    network: Network,
    labels: Labels,
    styles: tuple[Style, ...],
    columns: tuple[str, ...],
) -> Layer:
    """Results on the user's pipes.

    Parameters
    ----------
    name, frame, styles
        As in `Layer`. The frame has a row for each feature of the network.
    network
        Gives what lifegis understood of each pipe, which a click also shows.
    labels
        For the title.
    columns
        The results that a click shows.

    Returns
    -------
    Layer
        Of lines.
    """
    understood = {key: network.pipes.attributes[key].to_numpy() for key in ("id", "material", "diameter")}
    return Layer(
        name=name,
        title=labels.word("pipes"),
        shape="Line",
        frame=frame,
        styles=styles,
        columns=("id", "status", *columns, "material", "diameter", "length_m"),
        extra=understood,
    )


def site_layer(
    name: str, frame: gpd.GeoDataFrame, labels: Labels, columns: tuple[str, ...], style: Style | None = None
) -> Layer:
    """Results on the facilities.

    Parameters
    ----------
    name, frame
        As in `Layer`. The frame has a `name` and a `status`.
    labels
        For the title and the legend.
    columns
        The results that a click shows. The first is the figure beside each name. If one is a `target` that all the
        facilities share, they are coloured by whether that figure meets it.
    style
        By default, that figure as a probability.

    Returns
    -------
    Layer
        Of named markers.
    """
    style = style or probability(columns[0], labels, "disconnected", "unattached")
    if "target" in columns:
        targets = frame.loc[frame["status"] == "ok", "target"].astype(float).unique()
        if len(targets) == 1 and targets[0] > 0:
            style = against_target(style, targets[0], labels)
    return Layer(
        name=name,
        title=labels.word("facilities"),
        shape="Point",
        frame=frame,
        styles=(style,),
        columns=("name", "status", *columns),
        figure=columns[0],
    )


def fault_layer(name: str, fault: Fault, labels: Labels) -> Layer:
    """The outline of a fault, as a layer of this name."""
    title = labels.word("fault")
    rule = Rule(label=title, colour=_FAULT_COLOUR, dashed=True)
    return Layer(
        name=name,
        title=title,
        shape="Polygon",
        frame=fault.outline,
        styles=(Style(name="fault", title=title, rules=(rule,), opacity=0.08),),
        columns=("name", "top_km", "bottom_km"),
    )


def context_layers(network: Network, labels: Labels) -> list[Layer]:
    """The sources and the nodes that can fail, which every view shows. A network with no source has neither."""
    if not len(network.supply.names):
        return []
    layers = [_context_layer("sources", on_sites(network, network.supply, {}), SOURCE, labels)]
    if len(network.weak.names):
        layers.append(_context_layer("weak_nodes", on_sites(network, network.weak, {}), _WEAK_NODE_COLOUR, labels))
    return layers


def _context_layer(name: str, frame: gpd.GeoDataFrame, colour: str, labels: Labels) -> Layer:
    title = labels.word(name)
    rules = (*status_rules(labels, "unattached"), Rule(label=title, colour=colour))
    return Layer(
        name=name,
        title=title,
        shape="Point",
        frame=frame,
        styles=(Style(name=name, title=title, rules=rules, marker="square"),),
        columns=_SITE_COLUMNS,
        figure="",
    )


def problem_layer(problems: gpd.GeoDataFrame, labels: Labels, *, visible: bool) -> Layer:
    """The audit's findings by severity, switched on at first if `visible`."""
    # They were worded in the language of the run. There may be a million, so the first tells whether that still holds.
    first = problems.head(1)
    neutral = Labels(labels.language)
    if neutral.problems(first) != first["message"].tolist():
        problems = problems.assign(message=neutral.problems(problems))
    rules = [
        Rule(label=labels.value(severity), colour=colour, column="severity", text=severity, size=size)
        for severity, (colour, size) in SEVERITY_LOOKS.items()
    ]
    style = Style(name="severity", title=labels.column("severity"), rules=(*rules, no_data(labels)), marker="triangle")
    return Layer(
        name="problems",
        title=labels.word("problems"),
        shape="Point",
        frame=problems,
        styles=(style,),
        columns=("severity", "message", "rank"),
        visible=visible,
    )


def valve_layer(network: Network, labels: Labels) -> Layer:
    """The valves of a network that has some. The legend has only the states that occur."""
    frame = on_valves(network)
    rules = [
        Rule(label=labels.value(state), colour=colour, column="state", text=state, size=size)
        for state, (colour, size) in _VALVE_LOOKS.items()
        if (frame["state"] == state).any()
    ]
    return Layer(
        name="valves",
        title=labels.word("valves"),
        shape="Point",
        frame=frame,
        styles=(Style(name="state", title=labels.word("valves"), rules=(*rules, no_data(labels))),),
        columns=("name", "state", "status", "pipe", "distance_m"),
    )


def check_layers(network: Network, labels: Labels) -> list[Layer]:
    """The facilities, the nodes and the links of the cleaned network, by whether they reach a source."""
    facilities = Layer(
        name="facilities",
        title=labels.word("facilities"),
        shape="Point",
        frame=on_sites(network, network.demand, {}),
        styles=(_status_style(labels, "disconnected", "unattached"),),
        columns=_SITE_COLUMNS,
        figure="status",
    )
    dot = Rule(label=labels.word("nodes"), colour=_CONNECTED_COLOUR, size=0.4)
    nodes = Layer(
        name="nodes",
        title=labels.word("nodes"),
        shape="Point",
        frame=network.nodes,
        styles=(Style(name="nodes", title=labels.word("nodes"), rules=(dot,)),),
        columns=("node", "degree", "component"),
        visible=False,
        on_map=False,
    )
    is_fed = network.fed[network.ends[:, 0]]
    links = Layer(
        name="links",
        title=labels.word("links"),
        shape="Line",
        frame=network.links.assign(status=np.where(is_fed, "ok", "disconnected")),
        styles=(_status_style(labels, "disconnected"),),
        columns=_LINK_COLUMNS,
    )
    return [facilities, nodes, links]


def _status_style(labels: Labels, *statuses: str) -> Style:
    connected = Rule(label=labels.value("ok"), colour=_CONNECTED_COLOUR, column="status", text="ok")
    rules = (*status_rules(labels, *statuses), connected, no_data(labels))
    return Style(name="status", title=labels.column("status"), rules=rules)
