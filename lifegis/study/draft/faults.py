"""Pick a fault from a file, and give it the depths that the file lacks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lifegis.errors import InputError, collect_notes
from lifegis.hazard.fault_catalogue import ListedFault, list_faults
from lifegis.hazard.fault_files import read_fault
from lifegis.hazard.relations import DEFAULT_RELATION
from lifegis.messages import Message
from lifegis.readers.layer import LayerKeys
from lifegis.study.draft import words
from lifegis.study.draft.model import Draft, NearFault
from lifegis.study.draft.surfaces import Reader
from lifegis.study.draft.survey import plain

# For a trace with no depths: a vertical plane through the layer in which Japan's inland earthquakes occur, in km.
_STAND_INS = {"top": 2, "bottom": 18, "dip": 90}
# Of a catalogue's faults that a draft lists.
_MOST_LISTED = 5
_EXAMPLE_MAGNITUDE = 7.0


@dataclass(kw_only=True)
class FaultChoice:
    """A fault as the draft will write it.

    Attributes
    ----------
    table
        Its keys.
    listed
        What its file says of it; None if the file could not be read.
    is_assumed
        Whether lifegis picked it, or made up its depths.
    is_live
        False for one of a catalogue that is only offered.
    names_in_file
        Of a catalogue's faults that have one, the nearest first.
    """

    file: Path
    table: dict[str, Any]
    listed: ListedFault | None = None
    questions: list[Message] = field(default_factory=list)
    is_assumed: bool = False
    is_live: bool = True
    names_in_file: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        """The fault's own, or else its file's; in a catalogue, a `Message` with its row."""
        if self.listed is None or (isinstance(self.listed.name, Message) and "where" not in self.table):
            return self.file.stem
        return self.listed.name

    def write(self, draft: Draft, *, has_vs30: bool) -> None:
        """Add its keys to the last section, after its questions."""
        text = draft.text
        for question in self.questions:
            draft.ask(question)
        place = None if self.listed is None else _place(self.listed)
        if self.is_assumed:
            text.assume("fault", self.table, Message("draft.fault_assumed", place=place or self.file.name))
        else:
            text.set("fault", self.table, place)
        text.set("model", DEFAULT_RELATION, Message("draft.relation"))
        if not self.is_live:
            return
        text.offer_key("magnitude", _EXAMPLE_MAGNITUDE, Message("draft.magnitude_by_area"))
        if not has_vs30:
            text.comment(Message("draft.fault_without_vs30"))
        finding = Message("draft.column_values", column=self.name, values=place) if place else Message("draft.unread")
        draft.found.append((self.file.name, finding))


def choose_faults(draft: Draft, answers: Mapping[str, Any], wanted: Sequence[str], reader: Reader) -> list[FaultChoice]:
    """The rupture in the file that the `answers` name.

    Of a catalogue, they are the faults whose names are `wanted`; or else the nearest, with the next few as offers.
    """
    opened = reader.open(answers["path"], answers, names=words.FAULT_LAYER)
    file = opened.file
    table = {"path": file, **opened.keys, **answers}
    whole = FaultChoice(file=file, table=table, questions=opened.questions)
    if not opened.is_readable:
        return [whole]
    keys: Any = {key: value for key, value in table.items() if key in LayerKeys.__annotations__}
    faults = list_faults(file, None if reader.network is None else reader.network.pipes.features, keys)
    if len(faults) == 1:
        return [_settle(whole, faults[0])]

    nearest = faults[:_MOST_LISTED]
    draft.faults += [_as_data(fault, file, draft) for fault in nearest]
    picked = [fault for fault in faults if any(is_named(fault.name, name) for name in wanted)]
    choices: list[FaultChoice] = []
    for fault in picked or nearest:
        choice = FaultChoice(file=file, table={**table, "where": fault.where}, is_live=bool(picked) or not choices)
        choices.append(_settle(choice, fault))
    if not picked:
        offers = [Message("draft.value", value=fault.name, amount=_place(fault)) for fault in nearest]
        choices[0].is_assumed = True
        choices[0].questions.insert(0, Message("draft.pick_a_fault", file=file.name, count=len(faults), faults=offers))
    choices[0].questions[:0] = opened.questions
    choices[0].names_in_file = [fault.name for fault in faults if not isinstance(fault.name, Message)]
    return choices


def is_named(name: str, wanted: str) -> bool:
    """Whether a fault's name has these words in it."""
    return plain(wanted) in plain(name)


def _as_data(fault: ListedFault, file: Path, draft: Draft) -> NearFault:
    name = fault.name.text(draft.language) if isinstance(fault.name, Message) else fault.name
    km = fault.km if fault.km >= 0 else None  # which NaN is not
    return NearFault(file=file.name, name=name, km=km, length_km=fault.length_km, where=fault.where)


def _place(fault: ListedFault) -> Message:
    if fault.km >= 0:  # which NaN is not
        return Message("draft.fault_place", km=fault.km, length=fault.length_km)
    return Message("draft.fault_length", length=fault.length_km)


def _settle(choice: FaultChoice, fault: ListedFault) -> FaultChoice:
    """Give a trace the stand-ins that it needs, and try the fault. Nothing can stand in for a polygon's dip."""
    choice.listed = fault
    lacking = [key for key in fault.needs if key not in choice.table]
    if lacking and set(fault.needs) <= set(_STAND_INS):
        stand_ins = {key: _STAND_INS[key] for key in lacking}
        choice.table |= stand_ins
        choice.is_assumed = True
        if choice.is_live:
            keys = [f"{key} = {value}" for key, value in stand_ins.items()]
            choice.questions.append(Message("draft.confirm_depths", file=choice.file.name, keys=keys))
    if choice.is_live:
        keywords = {key: value for key, value in choice.table.items() if key != "path" and value is not None}
        try:
            with collect_notes():  # `check` makes them again
                read_fault(choice.file, **keywords)
        except InputError as error:
            choice.questions.append(error.message)
    return choice
