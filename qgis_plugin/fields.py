"""The fields of the forms, and the key of a study that each one fills."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from .facts import OPTIONS, choice_label, say, words


class Kind(Enum):
    """What a field takes."""

    LINES = auto()
    FEATURES = auto()  # a vector layer, or a table
    SURFACE = auto()  # a raster or a vector layer
    SURFACES = auto()
    MATERIALS = auto()  # the table of material codes
    COLUMN = auto()
    CONDITION = auto()
    CHOICE = auto()
    NUMBER = auto()
    BY_DIAMETER = auto()  # rows of a diameter and a number
    TEXT = auto()
    TICK = auto()


LAYERS = (Kind.LINES, Kind.FEATURES, Kind.SURFACE, Kind.SURFACES)
# In a key, this stands for the measure of shaking that the field MEASURE names.
MEASURED = "*"


@dataclass(frozen=True)
class Field:
    """One field of a form.

    Attributes
    ----------
    name
        Of its parameter, and of its label and its help in the catalogues.
    kind
        What it takes.
    key
        The dotted key of the study that it fills. A layer fills the `path` of that table.
    of
        The field of the layer that it says something about.
    flag
        For a layer, the flag by which `init` guesses all about it. It is used unless the form says more of the layer.
    ticked
        The value that a tick gives its key.
    is_required, is_advanced
        Whether it must be filled in, and whether it stands under Advanced.
    shows_default
        Whether a blank gives the option's own default, which the label then shows. Other blanks are left to `init`.
    """

    name: str
    kind: Kind
    key: str = ""
    of: str = ""
    flag: str = ""
    ticked: object = True
    is_required: bool = False
    is_advanced: bool = False
    shows_default: bool = False

    @property
    def option(self) -> dict[str, Any]:
        """What lifegis says of its key. Each measure of shaking has the same keys."""
        return OPTIONS[self.key.replace(MEASURED, "pgv")] if self.key else {}

    @property
    def label(self) -> str:
        """Its name for the user."""
        return words("label")[self.name]

    @property
    def caption(self) -> str:
        """Its label, with its unit and its default."""
        remarks = []
        if self.kind in (Kind.NUMBER, Kind.BY_DIAMETER) and "unit" in self.option:
            remarks.append(words("unit")[self.option["unit"]])
        if self.shows_default:
            default = self.option["default"]
            remarks.append(say("default", value=choice_label(default) if isinstance(default, str) else f"{default:g}"))
        if not remarks:
            return self.label
        return say("with_remark", text=self.label, remark=say("comma").join(remarks))


def _advanced(name: str, kind: Kind, key: str, **rest: Any) -> Field:
    return Field(name, kind, key, is_advanced=True, **rest)


PIPES = Field("PIPES", Kind.LINES, "network", is_required=True)
MATERIALS = Field("MATERIALS", Kind.MATERIALS, "network.materials")
INTENSITY = Field("INTENSITY", Kind.CHOICE, "scenarios.intensity")
SHAKING = Field("SHAKING", Kind.SURFACE, "scenarios.*", flag="--shaking")
MEASURE = Field("MEASURE", Kind.CHOICE, "scenarios", of="SHAKING")
FAULT = Field("FAULT", Kind.FEATURES, "scenarios.fault", flag="--fault")
EARTHQUAKES = (INTENSITY, SHAKING, FAULT)


def _ledger(*, needs_sources: bool, needs_facilities: bool) -> tuple[Field, ...]:
    return (
        PIPES,
        Field("MATERIAL_FIELD", Kind.COLUMN, "network.material", of="PIPES"),
        Field("DIAMETER_FIELD", Kind.COLUMN, "network.diameter", of="PIPES"),
        MATERIALS,
        Field("SOURCES", Kind.FEATURES, "sources", flag="--sources", is_required=needs_sources),
        Field("FACILITIES", Kind.FEATURES, "facilities", flag="--facilities", is_required=needs_facilities),
        Field("VALVES", Kind.FEATURES, "valves", flag="--valves"),
        _advanced("DEFAULT_MATERIAL", Kind.CHOICE, "network.defaults.material"),
        _advanced("DEFAULT_DIAMETER", Kind.NUMBER, "network.defaults.diameter"),
        _advanced("DIAMETER_UNIT", Kind.CHOICE, "network.diameter_unit"),
        _advanced("ID_FIELD", Kind.COLUMN, "network.id", of="PIPES"),
        _advanced("JOINT_FIELD", Kind.COLUMN, "network.joint", of="PIPES"),
        _advanced("YEAR_FIELD", Kind.COLUMN, "network.year", of="PIPES"),
        _advanced("SNAP", Kind.NUMBER, "network.snap", shows_default=True),
        _advanced("NAME_FIELD", Kind.COLUMN, "facilities.name", of="FACILITIES"),
        _advanced("MAX_DISTANCE", Kind.NUMBER, "facilities.max_distance", of="FACILITIES", shows_default=True),
        _advanced("ATTACH_TO", Kind.CONDITION, "facilities.attach_to", of="PIPES"),
        _advanced("CLOSED", Kind.CONDITION, "valves.closed", of="VALVES"),
        _advanced("ASSUME_VALVES", Kind.CHOICE, "valves.assume"),
        _advanced("TITLE", Kind.TEXT, "title"),
    )


_EARTHQUAKE = (
    INTENSITY,
    SHAKING,
    MEASURE,
    FAULT,
    Field("MAGNITUDE", Kind.NUMBER, "scenarios.magnitude", of="FAULT"),
    Field("GROUND", Kind.SURFACES, flag="--ground"),
    Field("PEOPLE", Kind.FEATURES, "supply.people", flag="--people"),
    Field("DEM", Kind.SURFACE, flag="--dem"),
    _advanced("SHAKING_COLUMN", Kind.TEXT, "scenarios.*.column", of="SHAKING"),
    _advanced("SHAKING_NODATA", Kind.NUMBER, "scenarios.*.nodata", of="SHAKING"),
    _advanced("SHAKING_NEAREST", Kind.TICK, "scenarios.*.fallback", of="SHAKING", ticked="nearest"),
    _advanced("MAGNITUDE_TYPE", Kind.CHOICE, "scenarios.magnitude_type", of="FAULT"),
    _advanced("SOURCE_TYPE", Kind.CHOICE, "scenarios.source_type", of="FAULT", shows_default=True),
    _advanced("TOP", Kind.NUMBER, "scenarios.fault.top", of="FAULT"),
    _advanced("BOTTOM", Kind.NUMBER, "scenarios.fault.bottom", of="FAULT"),
    _advanced("DIP", Kind.NUMBER, "scenarios.fault.dip", of="FAULT"),
    _advanced("DIP_DIRECTION", Kind.NUMBER, "scenarios.fault.dip_direction", of="FAULT"),
    _advanced("RELATION", Kind.CHOICE, "scenarios.model", of="FAULT"),
    _advanced("LIQUEFACTION_CLASS", Kind.CHOICE, "ground.liquefaction"),
    _advanced("LIQUEFACTION", Kind.SURFACE, "ground.liquefaction"),
    _advanced("LIQUEFACTION_COLUMN", Kind.TEXT, "ground.liquefaction.column", of="LIQUEFACTION"),
    _advanced("LIQUEFACTION_UNIT", Kind.CHOICE, "ground.liquefaction.unit", of="LIQUEFACTION"),
    _advanced("VS30", Kind.SURFACE, "ground.vs30"),
    _advanced("VS30_COLUMN", Kind.TEXT, "ground.vs30.column", of="VS30"),
    _advanced("PEOPLE_FIELD", Kind.COLUMN, "supply.people.column", of="PEOPLE"),
    _advanced("HEAD_FIELD", Kind.COLUMN, "sources.head", of="SOURCES"),
    _advanced("VOLUME_FIELD", Kind.COLUMN, "sources.volume", of="SOURCES"),
    _advanced("INFLOW_FIELD", Kind.COLUMN, "sources.inflow", of="SOURCES"),
    _advanced("DEMAND", Kind.NUMBER, "pressure.demand", of="DEM"),
    _advanced("ROUGHNESS", Kind.NUMBER, "pressure.roughness", of="DEM"),
    _advanced("LEAK_SHARE", Kind.NUMBER, "pressure.leak_share", of="DEM"),
    _advanced("HOURS", Kind.NUMBER, "pressure.hours", of="DEM"),
    _advanced("CREWS", Kind.NUMBER, "restoration.crews"),
    _advanced("DAMAGE_MODEL", Kind.CHOICE, "damage.model"),
    _advanced("RESISTANT_FACTOR", Kind.NUMBER, "damage.resistant_factor"),
    _advanced("SAMPLES", Kind.NUMBER, "connectivity.samples"),
    _advanced("SEED", Kind.NUMBER, "connectivity.seed", shows_default=True),
)
_GOAL = (
    Field("GOAL", Kind.CHOICE, "retrofit.goal", is_required=True),
    Field("TARGET", Kind.NUMBER, "retrofit.target"),
    Field("BUDGET", Kind.NUMBER, "retrofit.budget"),
)
_COSTS = (
    _advanced("COST_PER_M", Kind.NUMBER, "retrofit.cost_per_m"),
    _advanced("COST_BY_DIAMETER", Kind.BY_DIAMETER, "retrofit.cost_per_m"),
    _advanced("COST_FIELD", Kind.COLUMN, "retrofit.cost_per_m", of="PIPES"),
    _advanced("CURRENCY", Kind.TEXT, "currency"),
    _advanced("COST_PER_WORK", Kind.NUMBER, "retrofit.cost_per_work", shows_default=True),
    _advanced("YEARLY_BUDGET", Kind.NUMBER, "retrofit.yearly_budget"),
    _advanced("REPLACE_WITH", Kind.TEXT, "retrofit.replace_with"),
    _advanced("WEIGHT_FIELD", Kind.COLUMN, "retrofit.weight", of="FACILITIES"),
    _advanced("EXCLUDE", Kind.CONDITION, "retrofit.exclude", of="PIPES"),
    _advanced("FORCE", Kind.CONDITION, "retrofit.force", of="PIPES"),
)

CHECK = _ledger(needs_sources=False, needs_facilities=False)
ASSESS = (*_ledger(needs_sources=True, needs_facilities=False), *_EARTHQUAKE)
PLAN = (*_GOAL, *_COSTS, *_ledger(needs_sources=True, needs_facilities=True), *_EARTHQUAKE)
