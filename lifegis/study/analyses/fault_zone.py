"""The entry of [fault_zone]."""

from collections.abc import Iterator

from lifegis.analysis.fault_zone.options import FaultZoneOptions
from lifegis.analysis.fault_zone.reliability import prepare_fault_zone
from lifegis.hazard.fault_files import read_fault
from lifegis.hazard.options import EarthquakeKeys, FaultSection
from lifegis.output.chapters.fault_zone import zone_chapters
from lifegis.output.chapters.sheet.systems import zone_parts
from lifegis.output.elements import Chapter
from lifegis.output.labels import Labels
from lifegis.output.results import Results
from lifegis.study.analysis import Analysis, Step
from lifegis.study.inputs import StudyInputs
from lifegis.study.needs import Need, Needs


class FaultZoneSection(FaultZoneOptions, EarthquakeKeys, FaultSection):
    """Reliability when the rupture could be anywhere in a zone.

    The zone is given as a scenario's `fault` is. Pipes fail by the strain model, with the keys of [damage.strain].
    """


def _steps(inputs: StudyInputs, section: FaultZoneSection) -> Iterator[Step]:
    pieces = inputs.pieces
    zone = read_fault(section.path, **section.given("path", *FaultZoneOptions.model_fields))
    options = section.with_defaults(strain=inputs.strain, **inputs.seeding)
    yield Step(compute=prepare_fault_zone(pieces, zone, options))


def _chapters(results: Results, _section: FaultZoneSection, labels: Labels) -> Iterator[Chapter]:
    if results.fault_zone and results.network:
        yield from zone_chapters(results.fault_zone, results.network, labels)


FAULT_ZONE = Analysis(
    key="fault_zone",
    options=FaultZoneSection,
    needs=Needs(scenarios=Need.NO),
    steps=_steps,
    chapters=_chapters,
    sheet=zone_parts,
)
