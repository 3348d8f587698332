"""Draft [ground]."""

from collections.abc import Sequence
from pathlib import Path

from lifegis.damage.models import tanaka_fuchida
from lifegis.ground.quantities import GROUND_QUANTITIES
from lifegis.messages import Message, listing
from lifegis.study.draft import words
from lifegis.study.draft.damage import water_model
from lifegis.study.draft.maps import MapFile
from lifegis.study.draft.model import Draft
from lifegis.study.draft.surfaces import Guess, Reader, as_maps, complete, guess_surface, holds


def add_ground(draft: Draft, files: Sequence[Path], reader: Reader) -> list[str]:
    """Add the ground that the files hold, with a stand-in for what the damage models need and none gives.

    Returns the keys that are no stand-ins.
    """
    answers = draft.given.table("ground")
    opened = [reader.open(file, names=words.GROUND_LAYER) for file in files]
    guesses = []
    used: list[MapFile] = []
    for quantity in GROUND_QUANTITIES:
        if quantity.name in answers:
            guess = complete(answers[quantity.name], quantity, reader)
        elif maps := as_maps([file for file in opened if holds(file, quantity.name)], quantity.name, reader.network):
            guess = guess_surface(maps[0], quantity, reader.network, {})
            used += maps[0]
        else:
            guess = None
        if guess:
            guesses.append(guess)
    _write(draft, guesses, unused=[file for file in opened if file not in used])
    return [*(guess.quantity.name for guess in guesses), *(key for key in answers if answers[key] is not None)]


def _write(draft: Draft, guesses: Sequence[Guess], *, unused: Sequence[MapFile]) -> None:
    text = draft.text
    guessed = [guess.quantity.name for guess in guesses]
    text.section("ground", {key: value for key, value in draft.given.table("ground").items() if key not in guessed})
    for guess in guesses:
        guess.write(draft, "ground")
    for file in unused:
        _ask_unused(draft, file)
    if not text.has("liquefaction"):
        text.comment(Message("draft.no_ground"))
        text.assume("liquefaction", "none")
    if not (text.has("vs30") or text.has("soil")):
        if _reads_soil(draft):
            text.assume("soil", 2)
        else:
            text.set("soil", 2, Message("draft.soil_unread"))
    if not (text.has("landform") and text.has("vs30")):
        text.comment(Message("draft.more_ground"))


def _ask_unused(draft: Draft, file: MapFile) -> None:
    for question in file.questions:
        draft.ask(question)
    names = [quantity.name for quantity in GROUND_QUANTITIES]
    if held := [name for name in names if holds(file, name)]:
        draft.ask(Message("draft.given_already", file=file.file.name, key=held[0]))
    else:
        draft.ask(Message("draft.which_ground", file=file.file.name, keys=listing(names, len(names))))
    draft.found.append((file.file.name, Message("draft.unread")))


def _reads_soil(draft: Draft) -> bool:
    """Whether anything in the study may read the ground type."""
    compared = draft.given.table("damage").get("compare") or ()
    if draft.given.has("fault_zone") or tanaka_fuchida.MODEL.name in compared:
        return True
    return water_model(draft.given) in (None, tanaka_fuchida.MODEL)
