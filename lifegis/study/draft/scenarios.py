"""Draft [[scenarios]]."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lifegis.hazard.measures import INTENSITY
from lifegis.messages import Message
from lifegis.readers.columns import unique_names
from lifegis.readers.text import normalise
from lifegis.study.draft.model import Draft

# The keys that say how the ground shakes.
_SHAKING_KEYS = ("fault", "hypocentre", "shakemap", "intensity", "pgv", "pga")
# In cm/s: about JMA intensity 6.
_STAND_IN_PGV = 60
# The names of JMA's classes that have an upper and a lower half, by their middles.
_HALF_CLASSES = {
    4.75: ("draft.intensity_lower", 5),
    5.25: ("draft.intensity_upper", 5),
    5.75: ("draft.intensity_lower", 6),
    6.25: ("draft.intensity_upper", 6),
}


def add_scenarios(draft: Draft) -> list[str]:
    """Add the user's earthquakes, or else a stand-in, and return their names."""
    tables = draft.given.tables("scenarios") or [{}]
    taken = [table["name"] for table in tables if table.get("name")]
    made_up = iter(unique_names((_name(draft, table) for table in tables if not table.get("name")), taken))
    names = [table.get("name") or next(made_up) for table in tables]
    for name, table in zip(names, tables, strict=True):
        draft.text.section("scenarios", {**table, "name": name}, is_repeated=True)
        draft.text.set("name", name)
        if not any(table.get(key) is not None for key in _SHAKING_KEYS):
            draft.text.assume("pgv", _STAND_IN_PGV, Message("draft.pgv"))
            draft.text.comment(Message("draft.other_shaking"))
    return names


def _name(draft: Draft, table: Mapping[str, Any]) -> str:
    """What a report may call an earthquake: by its file, or by its shaking."""
    for key in _SHAKING_KEYS:
        value = table.get(key)
        file = value.get("path") if isinstance(value, dict) else value
        if isinstance(file, Path):
            return file.stem
        if key in ("intensity", "pgv", "pga") and isinstance(value, str | int | float):
            return _uniform_name(key, value).text(draft.language)
    return Message("draft.some_earthquake").text(draft.language)


def _uniform_name(key: str, value: str | float) -> Message:
    if key == "pgv":
        return Message("draft.uniform_pgv", value=value)
    if key == "pga":
        return Message("draft.uniform_pga", value=value)
    middle = INTENSITY.words.get(normalise(value))
    if middle in _HALF_CLASSES:
        name, step = _HALF_CLASSES[middle]
        return Message(name, step=step)
    return Message("draft.uniform_intensity", value=value)
