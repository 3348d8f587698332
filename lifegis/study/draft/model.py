"""A draft as its steps build it up."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from lifegis.messages import Language, Message
from lifegis.readers.layer import LayerKeys
from lifegis.study.draft.given import Given
from lifegis.study.draft.tally import Tally
from lifegis.study.draft.text import StudyText


@dataclass(frozen=True, kw_only=True)
class Question:
    """Something that only the user can settle, and the keys, with a value to start from, that would settle it."""

    message: Message
    offers: Mapping[str, object] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Column:
    """The `column` of a `file` that a `key` of a `section` names, or None; guessed, unless it `is_given`."""

    section: str
    file: str
    key: str
    column: str | None
    is_given: bool


@dataclass(frozen=True, kw_only=True)
class UnknownMaterial:
    """A `code` in a `file` that the user must name, its `km` if measured, its `pipes`, and lifegis's `guess` or ""."""

    file: str
    code: str
    km: float | None
    pipes: int
    guess: str


@dataclass(frozen=True, kw_only=True)
class NearFault:
    """A fault of a catalogue: its `km` from the pipes if they are on the map, and the condition that picks it."""

    file: str
    name: str
    km: float | None
    length_km: float
    where: str | None


@dataclass(kw_only=True)
class Draft:
    """A study file, what was found in the user's files, and what the user must still do.

    Attributes
    ----------
    path, text
        The study file, and what it says.
    given
        The user's own answers.
    found
        Rows for the terminal: a file or one of its keys, and what was found there.
    to_do
        What the user must settle before the study gives a right answer.
    warnings
        The notes made while the files were read.
    materials
        The network's table of material codes, with the km of each.
    parts
        The number of connected parts at each snap tolerance in metres; empty if the ledger declares its nodes.
    columns
        For a form: the column that each key names.
    unknown_materials, material_choices
        For a form: the codes that the user must name, the longest first, and the names that the damage model knows.
    faults
        For a form: the faults of each catalogue that are nearest to the pipes.
    """

    path: Path
    text: StudyText
    given: Given
    found: list[tuple[str, str]] = field(default_factory=list)
    to_do: list[Message] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)
    materials: pd.DataFrame = field(default_factory=pd.DataFrame)
    parts: dict[float, int] = field(default_factory=dict)
    columns: list[Column] = field(default_factory=list)
    unknown_materials: list[UnknownMaterial] = field(default_factory=list)
    material_choices: list[str] = field(default_factory=list)
    faults: list[NearFault] = field(default_factory=list)

    @property
    def language(self) -> Language:
        """That of the study and its comments."""
        return self.text.language

    @property
    def assumed(self) -> list[str]:
        """The keys that are marked as assumptions, each after its section, as `ground.liquefaction`."""
        return self.text.assumed

    def begin_layer(
        self,
        section: str,
        file: Path,
        keys: LayerKeys,
        questions: list[Question],
        *,
        answers: Mapping[str, object],
        is_repeated: bool,
    ) -> None:
        """Begin a section that names a file, with the `keys` that it is read by and the `questions` that it raised."""
        self.text.section(section, {**answers, "path": file}, is_repeated=is_repeated)
        self.text.set("path", file)
        for key, value in keys.items():
            self.text.set(key, value)
        for question in questions:
            self.ask(question.message)
            for key, value in question.offers.items():
                self.text.offer_key(key, value)

    def name_column(
        self, section: str, file: str, key: str, column: str | None, *, is_given: bool | None = None
    ) -> None:
        """Record the column that a key of the last section names. By default it is given if the key is."""
        is_given = self.text.is_answered(key) if is_given is None else is_given
        self.columns.append(Column(section=section, file=file, key=key, column=column, is_given=is_given))

    def ask(self, message: Message) -> None:
        """Add a TO DO, at this place in the file and to the list."""
        self.text.comment(Message("draft.to_do", what=message))
        if message not in self.to_do:
            self.to_do.append(message)

    def list_values(self, meaning: Message, tally: Tally) -> None:
        """Show every value of a column that seems to have some `meaning`, in the file and among the findings."""
        self.text.comment(Message("draft.looks_like", column=tally.column, meaning=meaning))
        for value in tally.amounts:
            self.text.comment(Message("draft.listed", value=tally.words([value])))
        finding = Message("draft.column_values", column=tally.column, values=tally.words())
        self.found.append((Message("draft.perhaps", meaning=meaning), finding))
