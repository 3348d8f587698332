"""Draft [pressure]. It is tried on the undamaged network, and is written as comments unless it can run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from lifegis.analysis.pressure import PressureOptions, PressureSection, prepare_system
from lifegis.analysis.pressure.figures import total_demand
from lifegis.errors import InputError, collect_notes, note
from lifegis.ground.pieces import cut_pieces
from lifegis.messages import Category, Message
from lifegis.network.model import Network
from lifegis.study.draft import words
from lifegis.study.draft.analyses import MOST_QUICK_LINKS, roughly
from lifegis.study.draft.dem import Dem
from lifegis.study.draft.ledger import Ledger
from lifegis.study.draft.model import Draft
from lifegis.study.draft.sites import SiteFile
from lifegis.study.draft.water_columns import is_headed, numbers_within
from lifegis.waterworks.options import ROUGHNESS_BOUNDS

_DEFAULTS = PressureOptions()
# The rules of thumb that give a stand-in for the demand: the hours of it that reservoirs hold, their inflow as a
# multiple of it, and the m³ a day for each km of pipe.
_STORAGE_HOURS = 12
_INFLOW_OVER_DEMAND = 1.25
_DEMAND_PER_KM = 50
# A day, with business and leakage: about what a Japanese town supplies.
_LITRES_A_PERSON = 300
# In m³ a day, for a ledger that could not be measured.
_EXAMPLE_DEMAND = 10_000
# A large network gets a tenth of the usual samples, so that its first run ends in minutes.
_FEWER_SAMPLES = 10


@dataclass(kw_only=True)
class _Section:
    """The draft's `values` with their `remarks`, those that are `assumed`, its `faults`, and other `questions`."""

    answers: Mapping[str, object]
    values: dict[str, object] = field(default_factory=dict)
    remarks: dict[str, Message | None] = field(default_factory=dict)
    assumed: list[str] = field(default_factory=list)
    faults: list[Message] = field(default_factory=list)
    questions: list[Message] = field(default_factory=list)
    can_run: bool = True

    def set(self, key: str, value: object, remark: Message | None = None) -> None:
        self.values[key] = value
        self.remarks[key] = remark

    def assume(self, key: str, value: object, remark: Message | None = None) -> None:
        self.set(key, value, remark)
        self.assumed.append(key)

    def hold_back(self, cause: Message) -> None:
        self.can_run = False
        self.faults.append(Message("draft.pressure_held_back", cause=cause))


def add_model_pressure(draft: Draft, network: Network | None, *, has_dem: bool) -> None:
    """Add the section for an EPANET model, which has all that it needs."""
    if has_dem:
        note(Message("draft.dem_unused"))
    section = _Section(answers=draft.given.table("pressure"))
    section.assume("demand_pattern", _DEFAULTS.demand_pattern)
    _finish(draft, section, network, Message("draft.pressure_of_model"))


def add_ledger_pressure(
    draft: Draft,
    network: Network | None,
    dem: Dem | None,
    *,
    ledgers: Sequence[Ledger],
    sources: Sequence[SiteFile],
    people: float | None,
) -> None:
    """Add the section for a ledger, which also needs the ground and a level for every source."""
    section = _Section(answers=draft.given.table("pressure"))
    has_ground = dem is not None or section.answers.get("elevation") is not None
    _set_elevation(draft, section, dem)
    if has_ground:
        if not sources:
            section.hold_back(Message("draft.needs_sources"))
        for site in sources:
            if "head" not in site.water.taken:
                section.hold_back(Message("draft.needs_head", file=site.opened.file.name))
    elif draft.given.has("pressure"):
        section.hold_back(Message("draft.needs_dem"))
    else:
        section.can_run = False
    demand, basis = _estimate_demand(ledgers, sources, people)
    set_demand = section.set if basis.key == "draft.demand_by_output" else section.assume
    set_demand("demand", demand, Message("draft.demand", basis=basis))
    if has_ground and "demand" not in section.answers:
        section.questions.append(Message("draft.confirm_demand", demand=demand, basis=basis))
    _set_roughness(section, ledgers)
    _finish(draft, section, network, Message("draft.pressure_of_ledger" if has_ground else "draft.no_dem"))
    if not {"pumps", "reducing_valves"} & set(section.answers):
        draft.text.assume_without("pumps", Message("draft.gravity"))
        draft.text.comment(Message("draft.give_pumps"))


def _set_elevation(draft: Draft, section: _Section, dem: Dem | None) -> None:
    if dem is None:
        section.set("elevation", "dem.tif")
        return
    remark = None
    if dem.span:
        low, high = dem.span
        ground = Message("draft.ground_span", low=low, high=high)
        remark = Message("draft.elevation_read", ground=ground)
        draft.found.append((dem.file.name, ground))
    section.set("elevation", dem.value, remark)
    if dem.fault:
        section.hold_back(dem.fault)


def _estimate_demand(
    ledgers: Sequence[Ledger], sources: Sequence[SiteFile], people: float | None
) -> tuple[float, Message]:
    """The m³ a day by the best evidence that the files have, and what that is."""
    if output := _total(sources, "demand"):
        return round(output), Message("draft.demand_by_output", column=sources[0].water.taken["demand"].name)
    if people:
        return roughly(people * _LITRES_A_PERSON / 1000), Message("draft.demand_by_people", litres=_LITRES_A_PERSON)
    if volume := _total(sources, "volume"):
        return roughly(volume * 24 / _STORAGE_HOURS), Message("draft.demand_by_volume", hours=_STORAGE_HOURS)
    if inflow := _total(sources, "inflow"):
        return roughly(inflow / _INFLOW_OVER_DEMAND), Message("draft.demand_by_inflow", factor=_INFLOW_OVER_DEMAND)
    if km := sum(ledger.measure.km.sum() for ledger in ledgers if ledger.measure.km is not None):
        return roughly(km * _DEMAND_PER_KM), Message("draft.demand_by_length", per_km=_DEMAND_PER_KM)
    return _EXAMPLE_DEMAND, Message("draft.demand_by_nothing")


def _total(sources: Sequence[SiteFile], key: str) -> float:
    """The sum over all the sources; 0 if any of them has no such figure."""
    columns = [site.water.taken.get(key) for site in sources]
    total = sum(np.nan if column is None else column.values.sum() for column in columns)
    return float(np.nan_to_num(total))


def _set_roughness(section: _Section, ledgers: Sequence[Ledger]) -> None:
    """A column serves only if every pipe of every ledger has a C in it."""

    def is_full(ledger: Ledger, name: str) -> bool:
        values = numbers_within(ledger.survey, name, ROUGHNESS_BOUNDS)
        return values is not None and not np.isnan(values).any()

    for name in ledgers[0].survey.samples if ledgers else ():
        if is_headed(name, words.ROUGHNESS) and all(is_full(ledger, name) for ledger in ledgers):
            section.set("roughness", name, Message("draft.roughness_column"))
            return
    section.assume("roughness", round(float(_DEFAULTS.roughness)))


def _finish(draft: Draft, section: _Section, network: Network | None, heading: Message) -> None:
    """Add the keys of the damage, try the section, and write it."""
    section.assume("leak_share", _DEFAULTS.leak_share)
    section.assume("hours", round(_DEFAULTS.hours))
    if network is not None and len(network.ends) > MOST_QUICK_LINKS:
        section.set("samples", _DEFAULTS.samples // _FEWER_SAMPLES, Message("draft.few_samples"))
        section.set("range_samples", _DEFAULTS.range_samples // _FEWER_SAMPLES, Message("draft.few_samples"))
    if not draft.given.is_live("pressure", by_default=True):
        section.can_run = False
    draft.given.options(PressureSection, section.answers)  # a fault in an answer is an error, though nothing is tried
    if section.can_run and network is not None and len(network.supply.attached_nodes):
        _try(draft, section, network)

    draft.text.section("pressure", section.answers, heading=heading, is_live=section.can_run)
    for question in (*section.faults, *section.questions):
        draft.ask(question)
    for key, value in section.values.items():
        write = draft.text.assume if key in section.assumed else draft.text.set
        write(key, value, section.remarks[key])
    draft.text.finish()


def _try(draft: Draft, section: _Section, network: Network) -> None:
    """Solve the undamaged network, as `check` will. Of its notes, those that doubt the data are passed on."""
    try:
        with collect_notes() as notes:
            options = draft.given.options(PressureSection, {**section.values, **section.answers})
            system = prepare_system(cut_pieces(network), options)
    except InputError as error:
        section.hold_back(error.message)
        return
    for message in notes:
        if message.category is not Category.ASSUMPTION:
            note(message)
    served = float(system.solver.intact.delivered[0]) / total_demand(system.works)
    draft.found.append(("[pressure]", Message("draft.served_intact", share=served)))
