"""The entry of [supply]."""

from collections.abc import Iterator
from typing import Any

from lifegis.analysis.supply import (
    SupplySection,
    make_network,
    prepare_supply_curve,
    prepare_supply_distribution,
)
from lifegis.ground.people import add_people
from lifegis.ground.pieces import Pieces
from lifegis.ground.surface import Surface
from lifegis.network.model import Network
from lifegis.output.chapters.pressure import beside_pressure
from lifegis.output.chapters.sheet.systems import curve_parts
from lifegis.output.chapters.supply import curve_chapter, distribution_chapter
from lifegis.output.chapters.supply_shapes import describe_system
from lifegis.output.elements import Chapter
from lifegis.output.labels import Labels
from lifegis.output.results import Results, named_scenarios, summaries
from lifegis.study.analysis import Analysis, Step
from lifegis.study.inputs import StudyInputs
from lifegis.study.needs import Need, Needs


def supplied_system(inputs: StudyInputs) -> Network | Pieces:
    """What supply is measured on when no scenario shakes it: the pieces if they have people, and else the network."""
    section = inputs.section(SUPPLY)
    return inputs.pieces if section and section.people else inputs.network


def _needs(section: SupplySection) -> Needs:
    return Needs(
        network=Need.NO if section.shapes else Need.IF_GIVEN,
        scenarios=Need.NO if section.has_amounts else Need.IF_GIVEN,
    )


def _with_people(pieces: Pieces, section: SupplySection) -> Pieces:
    if section.people is None:
        return pieces
    people = Surface(**section.people.given("max_distance"))
    return add_people(pieces, people, max_distance=section.people.max_distance)


def _steps(inputs: StudyInputs, section: SupplySection) -> Iterator[Step]:
    options = section.with_defaults(**inputs.seeding)
    if inputs.has_supply_network and section.has_amounts:
        yield Step(compute=prepare_supply_curve(supplied_system(inputs), options))
    for ideal in section.shapes:
        key = (ideal.shape, ideal.size, ideal.moved_source) if ideal.moved_source else (ideal.shape, ideal.size)
        yield Step(
            compute=prepare_supply_curve(make_network(ideal.shape, ideal.size, source=ideal.source), options),
            result="shapes",
            item=key,
            detail=" ".join(map(str, key)),
        )
    for name, damage in inputs.damages().items():
        yield Step(compute=prepare_supply_distribution(damage, options), scenario=name)


def _summary(results: Results) -> dict[str, Any]:
    content = summaries(results, "supply")
    if results.shapes:
        content["shapes"] = [
            {**describe_system(key, found), **found.summary()} for key, found in results.shapes.items()
        ]
    return content


def _chapters(results: Results, _section: SupplySection, labels: Labels) -> Iterator[Chapter]:
    for name, stem, found in named_scenarios(results):
        if found.supply:
            chapter = distribution_chapter(found.supply, scenario=name, stem=stem, labels=labels)
            yield beside_pressure(chapter, found.pressure, labels, why="connection_differs")
    if results.supply or results.shapes:
        yield curve_chapter(results.supply, shapes=results.shapes, labels=labels)


SUPPLY: Analysis[SupplySection] = Analysis(
    key="supply",
    options=SupplySection,
    needs=_needs,
    add_to_pieces=_with_people,
    steps=_steps,
    chapters=_chapters,
    sheet=curve_parts,
    summary=_summary,
)
