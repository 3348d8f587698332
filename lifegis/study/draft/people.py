"""Guess the column that counts people, and hang them on the pipes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lifegis.errors import InputError, collect_notes, note
from lifegis.ground.people import add_people
from lifegis.ground.pieces import cut_pieces
from lifegis.messages import Message, listing
from lifegis.network.model import Network
from lifegis.options import as_list
from lifegis.readers.layer import LayerKeys, load
from lifegis.readers.national import census_total
from lifegis.study.draft import words
from lifegis.study.draft.maps import MapFile, as_surface_of, paths_of
from lifegis.study.draft.model import Draft
from lifegis.study.draft.opening import BLANK
from lifegis.study.draft.surfaces import Reader


@dataclass(kw_only=True)
class People:
    """The `table` of `people` in [supply], what messages call its `source`, and the `count` on the pipes, if known."""

    source: str
    table: dict[str, Any]
    has_given_column: bool
    count: float | None = None
    questions: list[Message] = field(default_factory=list)

    def write(self, draft: Draft) -> None:
        """Add the key to the last section, after its questions."""
        for question in self.questions:
            draft.ask(question)
        finding = Message("draft.unread") if self.count is None else Message("draft.people_served", count=self.count)
        draft.text.set("people", self.table, None if self.count is None else finding)
        draft.name_column("supply", self.source, "people", self.table.get("column"), is_given=self.has_given_column)
        draft.found.append((self.source, finding))


def guess_people(files: Sequence[Path], answers: Mapping[str, Any], reader: Reader) -> People | None:
    """The people in these files, or in that which the user's `answers` name. Files that are alike are put together."""
    paths = as_list(answers.get("path")) or files
    if not paths:
        return None
    opened = [reader.open(path, answers, names=words.PEOPLE) for path in paths]
    for file in opened:
        if file.is_raster:
            load(file.file, LayerKeys())  # which refuses it, and names the formats of a layer
    first = opened[0]
    tiles = [file for file in opened if file.labels == first.labels and file.keys == first.keys]
    people = People(
        source=", ".join(file.file.name for file in tiles),
        table={"path": paths_of(tiles), **first.keys, **answers},
        has_given_column="column" in answers,
        questions=list(first.questions),
    )
    for file in opened:
        if file not in tiles:
            people.questions.append(Message("draft.unlike_people", file=file.file.name, first=first.file.name))
    for path in files:
        if path not in paths:
            people.questions.append(Message("draft.given_already", file=path.name, key="people"))
    if "column" not in answers:
        _choose_column(people, first)
    if reader.network is not None and first.is_readable and people.table.get("column") != BLANK:
        _count(people, reader.network)
    return people


def _choose_column(people: People, file: MapFile) -> None:
    total = census_total(file.labels)
    columns = [total] if total else file.headed(words.PEOPLE, words.NOT_ALL_PEOPLE)
    if columns:
        people.table["column"] = columns[0]
    if len(columns) > 1:
        others = listing(columns[1:])
        people.questions.append(
            Message("draft.first_column", file=people.source, key="people", column=columns[0], others=others)
        )
    elif not columns and file.is_readable and (file.labels or file.is_mesh):
        people.table["column"] = BLANK
        people.questions.append(Message("draft.which_count", file=people.source, columns=listing(file.labels, 20)))
    elif not columns and file.is_readable:
        people.questions.append(Message("draft.one_person_a_row", file=people.source))


def _count(people: People, network: Network) -> None:
    """With no source no one is served, so there is nothing to try."""
    if not len(network.supply.attached_nodes):
        return
    table = dict(people.table)
    reach = {"max_distance": metres} if (metres := table.pop("max_distance", None)) is not None else {}
    try:
        with collect_notes() as notes:
            pieces = add_people(cut_pieces(network), as_surface_of(table), **reach)
    except InputError as error:
        people.questions.append(error.message)
        return
    for message in notes:
        note(message)
    people.count = float(pieces.values["people"] @ pieces.length)
