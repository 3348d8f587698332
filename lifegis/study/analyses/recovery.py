"""The entry of [recovery]."""

from collections.abc import Collection, Iterator
from typing import Annotated, Any, Self

import geopandas as gpd
from pydantic import model_validator

from lifegis.analysis.frames import records
from lifegis.analysis.recovery.catalogue import prepare_ranking
from lifegis.analysis.recovery.components import STATE_COLUMNS
from lifegis.analysis.recovery.curves import prepare_recovery
from lifegis.analysis.recovery.options import (
    RIDERS,
    STATIONS,
    STRUCTURES,
    TYPES,
    CatalogueKeys,
    FragilityOptions,
    RankingOptions,
    RecoveryOptions,
    RoutingKeys,
)
from lifegis.analysis.recovery.plant import read_system
from lifegis.analysis.recovery.rail import Railway, read_railway
from lifegis.analysis.recovery.rail_inputs import RIDER_COLUMNS
from lifegis.analysis.recovery.system import System
from lifegis.errors import InputError
from lifegis.hazard.fault import Fault
from lifegis.hazard.options import Earthquake
from lifegis.messages import Message
from lifegis.network.model import Network
from lifegis.options import Options, option
from lifegis.output.chapters.recovery import catalogue_chapter, recovery_chapter
from lifegis.output.chapters.sheet.systems import recovery_parts
from lifegis.output.elements import Chapter
from lifegis.output.labels import Labels
from lifegis.output.results import Results, named_scenarios
from lifegis.readers.layer import read_layer, read_rows_or_layer
from lifegis.readers.options import TableSection, path_or
from lifegis.study.analysis import Analysis, Step
from lifegis.study.inputs import StudyInputs
from lifegis.study.needs import Need, Needs

_OF_A_PLANT = {"system", "components"}
_OF_A_RAILWAY = {"stations", "structures", "riders"}


class StateRow(Options):
    """One damage state. It has either a `probability`, or a `median` and a `beta`."""

    name: Annotated[str, option("Of the component, or of the type of structure.")]
    capacity: Annotated[float | None, option("The share of full performance that the component can carry.")] = None
    days: Annotated[float, option("To repair it from this state.", unit="days")]
    probability: Annotated[float | None, option("Of this very state, and not of reaching it.")] = None
    median: Annotated[
        float | None,
        option("The bedrock shaking that brings about this state or a worse one half the time.", unit="gal or cm/s"),
    ] = None
    beta: Annotated[float | None, option("The standard deviation of the logarithm of that strength.")] = None


class NamedLayer(TableSection):
    """A layer whose rows have names."""

    name: Annotated[str | None, option("The column of names, if its heading does not tell.")] = None


class CatalogueSection(CatalogueKeys):
    """Earthquakes to rank by RTE, beside the study's own fault scenarios.

    The ranking always assumes independent damage and unlimited crews.
    """

    faults: Annotated[list[Earthquake], option("More earthquakes, each with a `fault` or a `hypocentre`.")] = []

    @model_validator(mode="after")
    def _each_has_a_place(self) -> Self:
        for quake in self.faults:
            if not quake.fault and not quake.hypocentre:
                raise InputError(Message("recovery.earthquake_nowhere", name=quake.name))
        return self


_Table = Annotated[TableSection, path_or(TableSection)]
_Layer = Annotated[NamedLayer, path_or(NamedLayer)]


class RecoverySection(RoutingKeys, RecoveryOptions):
    """The days until each level of performance is back, their mean (the RTE), and the components that hold it up.

    Give a plant's `system` and `components`; or a railway's `stations`, `structures` and `riders`, with its lines in
    [network]. Scenarios give `pga` or `pgv` on bedrock, or a fault.
    """

    system: Annotated[
        str | None,
        option(
            "A plant, as `min(A, B + C)`: `min` for parts in series, `+` for parts in parallel, and brackets. A name "
            "may appear in several branches."
        ),
    ] = None
    components: Annotated[
        _Table | list[StateRow] | None,
        option("A plant's damage states, one a row: written here, or in a table or a point layer."),
    ] = None
    stations: Annotated[_Layer | None, STATIONS] = None
    structures: Annotated[_Layer | None, STRUCTURES] = None
    riders: Annotated[_Table | None, RIDERS] = None
    types: Annotated[_Table | list[StateRow] | None, TYPES] = None
    catalogue: Annotated[CatalogueSection | None, option("Ranks earthquakes by RTE.")] = None

    @model_validator(mode="after")
    def _plant_or_railway(self) -> Self:
        if self.model_fields_set & (_OF_A_PLANT | _OF_A_RAILWAY) not in (_OF_A_PLANT, _OF_A_RAILWAY):
            raise InputError(Message("recovery.plant_or_railway"))
        return self


def _needs(section: RecoverySection) -> Needs:
    is_railway = section.system is None
    return Needs(
        network=Need.YES if is_railway else Need.NO,
        scenarios=Need.NO,
        builds_network=is_railway,
        implies_scenario=section.catalogue is None,
    )


def _read_system(inputs: StudyInputs, section: RecoverySection) -> System:
    if section.system is not None:
        return read_system(section.system, _rows(section.components, STATE_COLUMNS))
    assert section.stations and section.structures
    lines = inputs.pipes
    with inputs.clock.stage("topology"):
        return read_railway(
            lines,
            stations=_layer(section.stations),
            structures=_layer(section.structures),
            riders=_rows(section.riders, RIDER_COLUMNS),
            types=_rows(section.types, STATE_COLUMNS),
            station_name=section.stations.name,
            structure_name=section.structures.name,
            **section.only(*RoutingKeys.model_fields),
            **inputs.topology,
        )


def _layer(section: NamedLayer) -> gpd.GeoDataFrame:
    return read_layer(section.path, **section.given("path", "name"))


def _rows(section: TableSection | list[StateRow] | None, columns: Collection[str]) -> object:
    """The rows that are written in the study, or those of the file that a section names."""
    if section is None:
        return None
    if isinstance(section, list):
        return [row.given() for row in section]
    return read_rows_or_layer(section.path, section.layer_keys(), columns, Message("recovery.the_table"))


def _own_network(inputs: StudyInputs, section: RecoverySection) -> Network | None:
    system = inputs.once(_read_system, section)
    return system.network if isinstance(system, Railway) else None


def _steps(inputs: StudyInputs, section: RecoverySection) -> Iterator[Step]:
    system = inputs.once(_read_system, section)
    for scenario in inputs.scenarios:
        if scenario.shakemap or scenario.intensity:
            raise InputError(Message("recovery.needs_bedrock", scenario=scenario.name))
        shaking = {"fault": inputs.fault(scenario), **scenario.only("pga", "pgv", "model")}
        options = section.with_defaults(**shaking, **inputs.seeding)
        yield Step(compute=prepare_recovery(system, options), scenario=scenario.name)
    if section.catalogue:
        ranking = RankingOptions(
            faults=_catalogue_faults(inputs, section.catalogue),
            workers=inputs.workers,
            **section.catalogue.given("faults"),
            **section.only(*FragilityOptions.model_fields),
        )
        yield Step(compute=prepare_ranking(system, ranking), result="earthquakes", stage="catalogue")


def _catalogue_faults(inputs: StudyInputs, catalogue: CatalogueSection) -> dict[str, Fault]:
    """The study's scenarios that have a fault, then the catalogue's own. One that is written twice counts once."""
    faults = {}
    written: dict[str, dict[str, Any]] = {}
    for quake in (*inputs.study.scenarios, *catalogue.faults):
        if fault := inputs.fault(quake):
            keys = quake.only(*Earthquake.model_fields)
            if written.setdefault(quake.name, keys) != keys:
                raise InputError(Message("recovery.earthquake_twice", name=quake.name))
            faults[quake.name] = fault
    return faults


def _summary(results: Results) -> dict[str, Any]:
    ranking = results.earthquakes
    if ranking is None:
        return {}
    return {"earthquakes": records(ranking.assign(longitude=ranking.geometry.x, latitude=ranking.geometry.y))}


def _chapters(results: Results, section: RecoverySection, labels: Labels) -> Iterator[Chapter]:
    solved = [(name, stem, found.recovery) for name, stem, found in named_scenarios(results) if found.recovery]
    beside = [result for _, _, result in solved]
    chapters = [
        recovery_chapter(name, stem, result, labels, system=section.system, beside=beside)
        for name, stem, result in solved
    ]
    yield from chapters
    if results.earthquakes is not None:
        cases = [case.name for case in section.cases]
        yield catalogue_chapter(results.earthquakes, cases, chapters[-1].layers if chapters else (), labels)


RECOVERY = Analysis(
    key="recovery",
    options=RecoverySection,
    needs=_needs,
    read_system=_own_network,
    steps=_steps,
    chapters=_chapters,
    sheet=recovery_parts,
    summary=_summary,
)
