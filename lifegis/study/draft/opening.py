"""Read a layer as far as it can be read. Whatever a key of the study could settle becomes a question."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

import geopandas as gpd

from lifegis.errors import InputError, collect_notes, note
from lifegis.messages import Message, listing
from lifegis.network.materials import MaterialCodes
from lifegis.network.options import FacilitiesSection, NetworkSection, ValvesSection, WeakSitesSection
from lifegis.options import Options
from lifegis.readers.crs import CrsLike, MissingCrsError
from lifegis.readers.layer import Kind, LayerKeys, load
from lifegis.study.draft.given import Given
from lifegis.study.draft.model import Question
from lifegis.study.draft.survey import reads_like
from lifegis.study.draft.text import one_of

# What the user is to replace.
BLANK = "..."
# Lets the columns of a layer with no CRS be read. Nothing is measured in it.
_STAND_IN_CRS = "EPSG:3857"
_CONTAINERS = (".gpkg", ".gdb", ".zip", ".dxf", ".kml", ".kmz", ".gml")
_MODELS: dict[str, type[Options]] = {
    "network": NetworkSection,
    "sources": WeakSitesSection,
    "facilities": FacilitiesSection,
    "valves": ValvesSection,
}

# The errors that a draft can answer, by what settles them. After any other, the file cannot be opened at all, or an
# option of `init` is wrong.
_SEVERAL_LAYERS = {
    "formats.several_layers": "layers",
    "formats.several_groups": "layers",
    "tables.several_sheets": "sheets",
}
_OFFERS: dict[str, dict[str, object]] = {
    "readers.encoding_unclear": {"encoding": BLANK},
    "readers.undecodable_line": {"encoding": BLANK},
    "tables.no_header": {"x": BLANK, "y": BLANK},
    "formats.crs_is_a_link": {"crs": f"EPSG:{BLANK}"},
    "readers.not_a_number": {},
    "readers.unclear_comma": {},
    "tables.tokyo_heading": {"crs": "EPSG:4301"},
    "tables.unclear_point": {},
    "tables.wrong_minutes": {},
    "tables.wrong_packed": {},
    "tables.not_wkt": {},
    "tables.too_many_cells": {},
    "tables.unclosed_quote": {},
}


@dataclass(kw_only=True)
class Opened:
    """A file, and what could be made of it.

    Attributes
    ----------
    keys
        Those that the study gives it.
    frame
        Its rows; None until the user has answered the `questions`.
    answers, keywords
        The user's own for its section: as they are to be written, and as the function that reads it takes them.
    is_placed
        Whether it is known where on the earth the rows lie.
    """

    file: Path
    keys: LayerKeys
    frame: gpd.GeoDataFrame | None = None
    answers: Mapping[str, Any] = field(default_factory=dict)
    keywords: Mapping[str, Any] = field(default_factory=dict)
    is_placed: bool = True
    questions: list[Question] = field(default_factory=list)

    def ask(self, message: Message, **offers: object) -> None:
        self.questions.append(Question(message=message, offers=offers))

    def keywords_for_rows(self) -> dict[str, Any]:
        """The user's keywords, less those by which the `frame` has been read already."""
        return {key: value for key, value in self.keywords.items() if key not in LayerKeys.__annotations__}


def to_open(file: Path, keys: LayerKeys, given: Given, section: str, number: int) -> Opened:
    """A file of a section, not yet read. The user's answers for it come before these `keys`."""
    answers = given.table(section, number)
    keywords = given.keywords(_MODELS[section], answers) if answers else {}
    own = cast(LayerKeys, {key: value for key, value in keywords.items() if key in LayerKeys.__annotations__})
    return Opened(file=file, keys=keys | own, answers=answers, keywords=keywords)


def open_layer(
    opened: Opened, kind: Kind | None, *, names: str, spare_crs: CrsLike | None = None, keep_unplaced: bool = False
) -> Opened:
    """Read a file by its keys, and by others that it turns out to need.

    Parameters
    ----------
    opened
        The file, which is also what is returned.
    kind, keep_unplaced
        As for `load`.
    names
        The pattern of a fitting name, in a file of several layers.
    spare_crs
        For a file that cannot do without.
    """
    has_own_crs = opened.keys.get("crs") is not None
    if kind == "points":
        _choose_among_all_kinds(opened, names)
    trial = LayerKeys()  # keys that let the reading go on, but that the user must give
    while True:
        try:
            with collect_notes() as notes:
                opened.frame = load(opened.file, opened.keys | trial, kind, keep_unplaced=keep_unplaced)
            break
        except MissingCrsError as error:
            if has_own_crs:
                raise
            if spare_crs is not None and opened.keys.get("crs") is None:
                opened.keys["crs"] = spare_crs
                continue
            opened.keys.pop("crs", None)
            opened.ask(error.message, crs=f"EPSG:{BLANK}")
            opened.is_placed = False
            trial["crs"] = _STAND_IN_CRS
        except InputError as error:
            if not _answer(opened, error, trial, kind=kind, names=names):
                return opened
    for message in notes:
        if opened.is_placed or message.key != "readers.crs_overruled":
            note(message)
    return opened


def _answer(opened: Opened, error: InputError, trial: LayerKeys, *, kind: Kind | None, names: str) -> bool:
    """Turn an error into a question, or raise it again. Returns whether the file is worth another try."""
    message = error.message
    if message.key in _SEVERAL_LAYERS and not opened.keys.get("layer"):
        layers = _layers_in(message)
        if _choose_by_name(opened, layers, names):
            return True
        if kind == "lines" and _choose_materials(opened, message, layers):
            return True
        opened.ask(message, layer=layers[0])
    elif message.key == "readers.degrees_swapped" and "swap_xy" not in trial:
        opened.ask(message, swap_xy=True)
        trial["swap_xy"] = True
        return True
    elif message.key in _SEVERAL_LAYERS:  # of a file inside a zip file
        opened.ask(message)
    elif message.key in _OFFERS and not (kind == "lines" and "x" in _OFFERS[message.key]):
        opened.ask(message, **_OFFERS[message.key])
    else:
        raise error
    return False


def _choose_among_all_kinds(opened: Opened, names: str) -> None:
    """Sites may be polygons, so a file's only layer of points is not the right one if another has a fitting name."""
    if opened.file.suffix.lower() not in _CONTAINERS or opened.keys.get("layer"):
        return
    try:
        with collect_notes():
            load(opened.file, opened.keys)
    except InputError as error:
        if error.message.key in _SEVERAL_LAYERS:
            _choose_by_name(opened, _layers_in(error.message), names)


def _choose_by_name(opened: Opened, layers: list[str], names: str) -> bool:
    """Take the one layer whose name fits, if there is just one, and ask the user to confirm it."""
    fitting = [layer for layer in layers if reads_like(layer, names)]
    if len(fitting) != 1:
        return False
    opened.keys["layer"] = fitting[0]
    every = listing(layers, len(layers))
    opened.ask(Message("draft.confirm_layer", file=opened.file.name, layer=fitting[0], layers=every))
    return True


def _choose_materials(opened: Opened, error: Message, layers: list[str]) -> bool:
    """A drawing often has a layer for each material. Take all of those, and ask the user to confirm them."""
    codes = MaterialCodes({}, "")
    materials = [layer for layer in layers if codes.look_up(layer) is not None]
    if "column" not in error.values or not materials or opened.keys.get("where"):
        return False
    opened.keys["where"] = one_of(str(error.values["column"]), materials)
    every = listing(layers, len(layers))
    opened.ask(Message("draft.confirm_layers", file=opened.file.name, chosen=materials, layers=every))
    return True


def _layers_in(message: Message) -> list[str]:
    """The choices that an error lists."""
    choices = cast(Message, message.values[_SEVERAL_LAYERS[message.key]])
    return cast(list[str], choices.values["items"])
