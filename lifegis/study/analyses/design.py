"""The entry of [design]."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Self

from pydantic import model_validator

from lifegis.analysis.design.optimum import prepare_design
from lifegis.analysis.design.options import Costs, DesignOptions
from lifegis.hazard.options import SeismicSourcesSection
from lifegis.hazard.recurrence import read_seismic_sources
from lifegis.options import OneOrMore, as_list, keys_of, option
from lifegis.output.chapters.design import design_chapter
from lifegis.output.chapters.sheet.systems import design_parts
from lifegis.output.elements import Chapter
from lifegis.output.labels import Labels
from lifegis.output.results import Results
from lifegis.study.analysis import Analysis, Step
from lifegis.study.inputs import StudyInputs
from lifegis.study.needs import Need, Needs


class DesignSection(keys_of(Costs), DesignOptions):  # type: ignore[misc]
    """The design intensity y* of each main, in MMI, that gives the least cost over the service life.

    Of the constants, only `g` is from Iemura, Yamada and Nishino's paper. Replace the others with your own:
    numbers, or where they differ between pipes, columns.
    """

    seismic_sources: Annotated[
        OneOrMore[SeismicSourcesSection],
        option("Points, lines or polygons on which earthquakes occur, each with its rate and its magnitudes."),
    ]

    def own_costs(self) -> Costs:
        """The constants, which stand among the section's other keys."""
        return Costs(**self.only(*keys_of(Costs).model_fields))

    @model_validator(mode="after")
    def _costs_agree(self) -> Self:
        self.own_costs()
        return self


def _steps(inputs: StudyInputs, section: DesignSection) -> Iterator[Step]:
    sources = [read_seismic_sources(layer.path, **layer.given("path")) for layer in as_list(section.seismic_sources)]
    compute = prepare_design(inputs.network, sources, section.with_defaults(costs=section.own_costs()))
    yield Step(compute=lambda: replace(compute(), currency=inputs.study.currency))


def _chapters(results: Results, section: DesignSection, labels: Labels) -> Iterator[Chapter]:
    if results.design and results.network:
        yield design_chapter(results.design, results.network, labels, life=section.life)


DESIGN = Analysis(
    key="design",
    options=DesignSection,
    needs=Needs(scenarios=Need.NO),
    steps=_steps,
    chapters=_chapters,
    sheet=design_parts,
)
