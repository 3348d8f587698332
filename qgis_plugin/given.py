"""From a filled form to what `lifegis init` takes: its arguments, and the content of its `--given` file."""

from __future__ import annotations

from typing import Any, Mapping, Sequence

from .errors import PluginError
from .facts import quoted, say
from .fields import EARTHQUAKES, LAYERS, MEASURE, MEASURED, PIPES, SHAKING, Field


def refuse_loose_ends(fields: Sequence[Field], filled: Mapping[str, Any]) -> None:
    """Refuse a form of which something would be ignored, or whose earthquake would be a stand-in."""
    by_name = {field.name: field for field in fields}
    taken: dict[str, Field] = {}
    for field in fields:
        if field.name not in filled:
            continue
        label = quoted(field.label)
        if field.of and field.of not in filled:
            raise PluginError(say("needs_field", field=label, other=quoted(by_name[field.of].label)))
        if field.of and MEASURED in field.key and MEASURE.name not in filled:
            raise PluginError(say("needs_field", field=label, other=quoted(MEASURE.label)))
        if field.key in taken:
            raise PluginError(say("one_of_two", field=label, other=quoted(taken[field.key].label)))
        if field.key:
            taken[field.key] = field
    if SHAKING in fields and not any(field.name in filled for field in EARTHQUAKES):
        raise PluginError(say("no_earthquake", fields=say("comma").join(quoted(f.label) for f in EARTHQUAKES)))


def for_init(fields: Sequence[Field], filled: Mapping[str, Any]) -> tuple[list[str], dict[str, Any]]:
    """The arguments that name files, and the part of a study that the form gives.

    `filled` has the value of each field that is not blank; for layers, a list of their files. Each kind of
    earthquake that is filled in becomes a scenario of its own.
    """
    arguments: list[str] = []
    given: dict[str, Any] = {}
    scenarios: dict[str, dict[str, Any]] = {}
    measure, _, unit = filled.get(MEASURE.name, "").partition(" ")
    described = {field.of for field in fields if field.name in filled}
    for field in fields:
        if field.name not in filled:
            continue
        value = filled[field.name]
        key = field.key.replace(MEASURED, measure)
        if field is PIPES:
            arguments += value
            continue
        if field.flag and not (key and field.name in described):
            for file in value:
                arguments += [field.flag, file]
            continue
        if field.kind in LAYERS:
            key += ".path"
            value = value[0]
        if field is MEASURE:
            if not unit:
                continue
            key += f".{measure}.unit"
            value = unit
        section, *rest = key.split(".")
        if section == "scenarios":
            _put(scenarios.setdefault(field.of or field.name, {}), rest, value)
        else:
            _put(given, [section, *rest], value)
    if scenarios:
        given["scenarios"] = list(scenarios.values())
    return arguments, given


def _put(table: dict[str, Any], keys: Sequence[str], value: object) -> None:
    for key in keys[:-1]:
        table = table.setdefault(key, {})
    table[keys[-1]] = value
