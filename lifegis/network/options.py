"""The options of pipes, sites and idealised networks."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from lifegis import limits
from lifegis.errors import InputError
from lifegis.messages import Message
from lifegis.network.materials import require_known_material
from lifegis.network.measures import LARGEST_MM, SMALLEST_MM, DiameterUnit
from lifegis.network.meetings import JoinOption, KeepApartOption
from lifegis.options import NotNegative, Options, Positive, Whole, option
from lifegis.readers.columns import as_text
from lifegis.readers.options import File, LayerOptions, PathOption, TableOptions

Crossings = Literal["vertices", "all", "none"]
Assumption = Literal["n-1", "n-2"]
Shape = Literal["line", "loop", "star", "lattice", "tree"]


class Bounds(NamedTuple):
    """The least and the greatest value allowed."""

    low: float
    high: float


# These hold for one number and for a column alike. A median and a beta must be above 0, since they divide.
FRAGILITY_BOUNDS = {
    "probability": Bounds(0, 1),
    "median": Bounds(1e-9, 1e5),
    "beta": Bounds(1e-6, 5),
    "days": Bounds(0, 1e4),
}
# In metres: from below the Dead Sea to above the highest town.
LEVEL_BOUNDS = Bounds(-500, 6000)
# What sources and facilities say of their water, in m, m³ and m³ a day.
WATER_BOUNDS = {
    "head": LEVEL_BOUNDS,
    "volume": Bounds(0, 1e12),
    "inflow": Bounds(0, 1e9),
    "demand": Bounds(0, 1e9),
}
# A loop needs three links and a lattice two nodes a side. The largest of each shape is still quick to build.
_SIZES: Mapping[Shape, Bounds] = {
    "line": Bounds(1, 2000),
    "loop": Bounds(3, 2000),
    "star": Bounds(1, 100),
    "lattice": Bounds(2, 300),
    "tree": Bounds(1, 14),
}


def _known_or_empty(name: str) -> str:
    if name:
        require_known_material(name)
    return name


def _codes_as_text(table: object) -> object:
    """A program may give a ledger's codes as numbers, and None for a material that is still to be filled in."""
    if not isinstance(table, Mapping):
        return table
    return {as_text(code): "" if name is None else name for code, name in table.items()}


def _by_row_from_python(value: object, validate: ValidatorFunctionWrapHandler, info: ValidationInfo) -> object:
    """A program may also give a number for each row, or NaN for none. Reading the layer checks those."""
    is_nan = isinstance(value, float) and math.isnan(value)
    if info.context is None and (is_nan or isinstance(value, list | tuple)):
        return value
    return validate(value)


def _other_measure_from_python(value: object, validate: ValidatorFunctionWrapHandler, info: ValidationInfo) -> object:
    """A program may also give a fragility in these, if its scenario has them."""
    if info.context is None and value in ("pgd", "intensity"):
        return value
    return validate(value)


def _within(name: str) -> Any:
    low, high = (FRAGILITY_BOUNDS | WATER_BOUNDS)[name]
    return Field(ge=low, le=high)


_BY_ROW = WrapValidator(_by_row_from_python)
_MaterialName = Annotated[str, AfterValidator(_known_or_empty)]

SnapOption = Annotated[
    float,
    Field(ge=0, le=limits.SNAP_M),
    option("Ends this close to another end, or to a line, join it. No vertex moves.", unit="m"),
]
CrossingsOption = Annotated[
    Crossings,
    option("Where lines that cross are joined: at `vertices` that both have, at `all` crossings, or at `none`."),
]


class Defaults(Options):
    """What is assumed for the rows that have no value."""

    material: Annotated[_MaterialName | None, option('A material or a code for one, as `"cast-iron"`.')] = None
    diameter: Annotated[
        Annotated[float, Field(ge=SMALLEST_MM, le=LARGEST_MM)] | None,
        option("A diameter, whatever `diameter_unit` is.", unit="mm"),
    ] = None


_DEFAULTS = option('A `material` and a `diameter` for rows that have none: `{ material = "pvc", diameter = 100 }`.')


class PipeOptions(LayerOptions):
    """Which columns of a layer of lines hold what."""

    id: Annotated[str | None, option("The column that names each pipe; without it, the row's number does.")] = None
    material: Annotated[
        str | None,
        option("The column of materials. A code such as `DIP-GX` gives the joint too."),
    ] = None
    joint: Annotated[str | None, option("The column of joints, if they have one of their own.")] = None
    diameter: Annotated[str | None, option("The column of diameters. 0 counts as missing.")] = None
    diameter_unit: Annotated[DiameterUnit, option("The unit of diameters that do not name their own.")] = "mm"
    year: Annotated[str | None, option("The column of years or dates of laying, Western or Japanese.")] = None
    from_node: Annotated[
        str | None,
        option("The column that names each pipe's first node. With `to_node`, it replaces snapping."),
    ] = None
    to_node: Annotated[str | None, option("The column that names each pipe's last node.")] = None
    zone: Annotated[
        str | None,
        option("The column of pressure zones. No gap is closed between two zones; a blank is of any zone."),
    ] = None
    materials: Annotated[
        Mapping[str, _MaterialName] | None,
        BeforeValidator(_codes_as_text),
        option('Your codes, over the built-in ones: `{ "AC" = "asbestos-cement" }`.'),
    ] = None
    defaults: Annotated[Defaults | None, _DEFAULTS] = None

    @model_validator(mode="after")
    def _both_nodes_or_neither(self) -> Self:
        if (self.from_node is None) != (self.to_node is None):
            raise InputError(Message("pipes.one_node_column"))
        return self


class TopologyOptions(Options):
    """How lines are joined."""

    snap: SnapOption = 0.5
    crossings: CrossingsOption = "vertices"
    join: JoinOption = ()
    keep_apart: KeepApartOption = ()


class NetworkSection(TopologyOptions, PipeOptions):
    """A layer of pipes or lines, and its columns.

    Repeat [[network]] for several layers. `snap`, `crossings`, `join` and `keep_apart` then apply to them all.
    """

    path: PathOption
    defaults: Annotated[Defaults, _DEFAULTS] = Defaults()


NameOption = Annotated[
    str | None,
    option("The column of names; by default one with a usual heading, such as `name` or `名称`."),
]
AttachToOption = Annotated[
    str | None,
    option("One SQL condition on the pipes that these may be on, as `\"use = 'distribution'\"`."),
]


class SiteOptions(TableOptions):
    """How places are named, and how far from a pipe they may be."""

    name: NameOption = None
    max_distance: Annotated[
        NotNegative,
        option("A place farther than this from every pipe is `unattached`.", unit="m"),
    ] = 500.0


class WeakSiteOptions(SiteOptions):
    """And which pipes they may hang on, and how they fail."""

    attach_to: AttachToOption = None
    probability: Annotated[
        Annotated[float, _within("probability")] | str | None,
        _BY_ROW,
        option("The chance that a source or a node fails, from 0 to 1: a number or a column."),
    ] = None
    median: Annotated[
        Annotated[float, _within("median")] | str | None,
        _BY_ROW,
        option("Or the median of its lognormal fragility: a number or a column.", unit="gal for PGA, cm/s for PGV"),
    ] = None
    beta: Annotated[
        Annotated[float, _within("beta")] | str | None,
        _BY_ROW,
        option("That fragility's standard deviation, in natural logarithms: a number or a column."),
    ] = None
    measure: Annotated[
        Literal["pga", "pgv"],
        WrapValidator(_other_measure_from_python),
        option("The shaking of which `median` is a value."),
    ] = "pga"
    days: Annotated[
        Annotated[float, _within("days")] | str | None,
        _BY_ROW,
        option("How long a failed one is out, for restoration: a number or a column.", unit="days"),
    ] = None


class SourceOptions(WeakSiteOptions):
    """And the water that a source has."""

    head: Annotated[
        Annotated[float, _within("head")] | str | None,
        _BY_ROW,
        option("For pressure: a source's water level, on the elevations' datum: a number or a column.", unit="m"),
    ] = None
    volume: Annotated[
        Annotated[float, _within("volume")] | str | None,
        _BY_ROW,
        option("For pressure: what it can give: a number or a column. Without it, it never runs dry.", unit="m³"),
    ] = None
    inflow: Annotated[
        Annotated[float, _within("inflow")] | str | None,
        _BY_ROW,
        option("For pressure: what refills it, and all it gives once dry: a number or a column.", unit="m³ a day"),
    ] = None


DemandOption = Annotated[
    Annotated[float, _within("demand")] | str | None,
    _BY_ROW,
    option("For pressure: what a facility uses: a number or a column.", unit="m³ a day"),
]


WithinOption = Annotated[
    NotNegative | None,
    option(
        "For a list that covers more than the town: rows that are farther than this from every pipe, and rows with no "
        "position, are counted and left out of the results. It is at least `max_distance`.",
        unit="m",
    ),
]


class AnySiteOptions(SourceOptions):
    """And the water that a facility uses, and which rows of a long list to keep."""

    demand: DemandOption = None
    within: WithinOption = None


class SitesSection(SiteOptions):
    """Named places: points, lines or polygons. Each hangs on the nearest point of the nearest pipe."""

    path: PathOption


class FacilitiesSection(SitesSection):
    """Named places: points, lines or polygons. Each hangs on the nearest point of the nearest pipe."""

    attach_to: AttachToOption = None
    demand: DemandOption = None
    within: WithinOption = None


class WeakSitesSection(SitesSection, SourceOptions):
    """Sources or nodes. Each hangs on the nearest point of the nearest pipe.

    Nodes are pump stations, tanks or viaducts that cut the network when they fail. Sources can fail too, and
    only they have a `head`, a `volume` and an `inflow`.
    """


class ValveOptions(TableOptions):
    """Which valves are closed, how they find their pipes, and whether breaks are isolated with them."""

    name: NameOption = None
    closed: Annotated[
        str | None,
        option("One SQL condition on the valves that are shut in normal operation, as `\"state = 'closed'\"`."),
    ] = None
    isolate: Annotated[
        bool,
        option("Whether the open ones are shut around a break, which then takes out its whole segment."),
    ] = True
    assume: Annotated[
        Assumption | None,
        option("For a missing layer: valves on all but one (`n-1`) or all but two (`n-2`) pipes at each junction."),
    ] = None
    pipe: Annotated[
        str | None,
        option("The column with the id of each valve's pipe. It settles a valve on a junction, or between twin mains."),
    ] = None
    attach_to: AttachToOption = None
    max_distance: Annotated[
        NotNegative,
        option("A valve farther than this from its pipe is reported, and has no effect.", unit="m"),
    ] = 1.0

    def check_without_layer(self) -> None:
        """Refuse options that need a layer."""
        if self.assume is None:
            raise InputError(Message("valves.no_layer"))
        for key, value in self.given("assume", "isolate", "attach_to").items():
            if value is not None:
                raise InputError(Message("valves.key_needs_layer", key=key))

    @model_validator(mode="after")
    def _assumed_valves_isolate(self) -> Self:
        if self.assume and not self.isolate:
            raise InputError(Message("valves.assumed_for_nothing"))
        return self


class ValvesSection(ValveOptions):
    """A layer of valves. Each stays where it is drawn, on the nearest pipe. Closed ones conduct nothing.

    Repeat [[valves]] for several layers, each with its own keys.
    """

    path: Annotated[File | None, option("A local file, relative to the study. With `assume` it may be left out.")] = (
        None
    )

    @model_validator(mode="after")
    def _has_layer_or_assumes(self) -> Self:
        if self.path is None:
            self.check_without_layer()
        return self


class ShapeOptions(Options):
    """An idealised network of equal links, with one source."""

    shape: Annotated[
        Shape,
        option("A `line` is fed at one end, a `star` at its centre, a `lattice` at a corner, a `tree` at its root."),
    ]
    size: Annotated[
        Whole,
        option(
            "The links of a `line` or a `loop`, the arms of a `star`, the nodes along a side of a `lattice`, or the "
            "levels of a binary `tree`."
        ),
    ]

    @model_validator(mode="after")
    def _size_suits_shape(self) -> Self:
        low, high = _SIZES[self.shape]
        if not low <= self.size <= high:
            raise InputError(Message("topology.wrong_size", size=self.size, low=low, high=high))
        return self


class LinkLengthOptions(Options):
    """The scale of an idealised network."""

    link_length: Annotated[Positive, option("The length of every link.", unit="m")] = 100.0
