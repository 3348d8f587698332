"""Draft [valves]."""

from collections.abc import Sequence
from dataclasses import dataclass

from lifegis.analysis.segments import SegmentsSection
from lifegis.messages import Message
from lifegis.readers.columns import source_of
from lifegis.study.draft import words
from lifegis.study.draft.model import Draft
from lifegis.study.draft.opening import BLANK
from lifegis.study.draft.sites import SiteFile
from lifegis.study.draft.status import ask_statuses, offer_where
from lifegis.study.draft.survey import Survey, reads_like
from lifegis.study.draft.tally import Measure, Tally
from lifegis.study.draft.text import one_of

_MOST_STATES = 20


@dataclass(frozen=True, kw_only=True)
class _States:
    """A column that seems to say which valves are closed, with its values that mean `closed`, and those `open`."""

    tally: Tally
    closed: list[str]
    open: list[str]


def choose_closed(site: SiteFile) -> None:
    """Give a file of valves its condition of the closed, if its values say so in words that lifegis knows."""
    frame = site.opened.frame
    states = None if frame is None or "closed" in site.opened.answers else _guess_states(Survey(frame))
    if states and states.closed:
        site.closed = one_of(states.tally.column, states.closed)


def add_valves(draft: Draft, valves: Sequence[SiteFile]) -> None:
    """Add a section for each file of valves; or, if there is none, offer to assume them."""
    for site in valves:
        site.begin(draft, is_repeated=len(valves) > 1)
        if site.opened.frame is not None:
            _add_states(draft, site, Survey(site.opened.frame), source_of(site.opened.frame))
        draft.text.set("isolate", value=True)
    if not valves:
        is_live = draft.given.has("valves")
        heading = None if is_live else Message("draft.no_valves")
        draft.text.section("valves", draft.given.table("valves"), heading=heading, is_live=is_live)
        draft.text.assume("assume", "n-1")
        if not is_live and not draft.given.has("segments"):
            draft.text.subsection("segments")
            draft.text.set("new_valves", SegmentsSection().new_valves)


def _add_states(draft: Draft, site: SiteFile, survey: Survey, source: str) -> None:
    if draft.text.is_answered("closed"):
        draft.text.set("closed", None)
        return
    states = _guess_states(survey)
    if states is None:
        draft.ask(Message("draft.no_closed_column", file=source))
        offer_where(draft, ask_statuses(draft, survey, Measure(), source=source))
        return
    tally = states.tally
    draft.list_values(Message("draft.valve_state"), tally)
    if states.closed:
        draft.ask(Message("draft.confirm_closed", file=source, column=tally.column, values=tally.words(states.closed)))
    if unknown := tally.without(states.closed, states.open, tally.like(words.OUT_OF_USE)):
        draft.ask(Message("draft.taken_as_open", file=source, column=tally.column, values=tally.words(unknown)))
    draft.text.set("closed", site.closed)
    draft.text.offer_key("closed", one_of(tally.column, [BLANK]))
    known = [*states.closed, *states.open, *unknown]
    offer_where(draft, ask_statuses(draft, survey, Measure(), source=source, taken=[tally.column], in_use=known))


def _guess_states(survey: Survey) -> _States | None:
    """The column that calls some valves closed; or else some open; or else one that is headed like it."""
    candidates = []
    for name, sample in survey.samples.items():
        if sample.nunique() > _MOST_STATES or reads_like(name, words.TURNING_HEADING):
            continue
        states = _read_states(Measure().tally(survey.table[name]))
        is_headed = reads_like(name, words.VALVE_STATE_HEADING)
        is_about_use = bool(states.tally.like(f"{words.IN_USE}|{words.OUT_OF_USE}")) and not states.open
        if states.closed or (is_headed and not is_about_use):
            candidates.append(((bool(states.closed), is_headed, bool(states.open)), states))
    return max(candidates, key=lambda candidate: candidate[0])[1] if candidates else None


def _read_states(tally: Tally) -> _States:
    """Under a heading such as `closed` or `is_open`, a yes or a no says it too."""
    closed = [value for value in tally.like(words.CLOSED) if not reads_like(value, words.PARTLY)]
    opened = tally.like(words.OPEN)
    heading = tally.column.replace("_", " ")
    says_closed = reads_like(heading, words.CLOSED)
    if says_closed != reads_like(heading, words.OPEN):
        closed += tally.like(words.YES if says_closed else words.NO)
        opened += tally.like(words.NO if says_closed else words.YES)
    return _States(tally=tally, closed=closed, open=opened)
