"""The entry of [retrofit]."""

from collections.abc import Iterator

from lifegis.analysis.retrofit import RESISTANT_ROUTES, RetrofitSection, prepare_retrofit
from lifegis.errors import InputError
from lifegis.messages import Message, listing
from lifegis.output.chapters.retrofit import retrofit_chapter
from lifegis.output.chapters.sheet.plan import plan_parts
from lifegis.output.elements import Chapter
from lifegis.output.labels import Labels
from lifegis.output.results import Results, targets_of
from lifegis.study.analysis import Analysis, Step
from lifegis.study.inputs import StudyInputs


def _steps(inputs: StudyInputs, section: RetrofitSection) -> Iterator[Step]:
    if section.scenario is None:
        names = [scenario.name for scenario in inputs.scenarios]
        if len(names) > 1 and section.goal != RESISTANT_ROUTES:
            raise InputError(Message("retrofit.which_scenario", file=inputs.file_name, names=listing(names)))
    else:
        names = [section.scenario] if isinstance(section.scenario, str) else list(section.scenario)
    effort = inputs.study.connectivity.only("method", "samples", "fields")
    options = section.with_defaults(**effort, **inputs.seeding, currency=inputs.study.currency)
    if damages := inputs.damages(names):
        yield Step(compute=prepare_retrofit(damages, options), detail=", ".join(damages))


def _chapters(results: Results, section: RetrofitSection, labels: Labels) -> Iterator[Chapter]:
    if results.retrofit and results.network:
        yield retrofit_chapter(
            results.retrofit, network=results.network, labels=labels, targets=targets_of(results), options=section
        )


RETROFIT = Analysis(key="retrofit", options=RetrofitSection, steps=_steps, chapters=_chapters, sheet=plan_parts)
