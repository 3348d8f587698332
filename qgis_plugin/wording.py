"""Put lifegis's messages, which speak of a study's keys and files, into the words of a form."""

from __future__ import annotations

import re
from typing import Any, Iterator, Mapping, Sequence

from .facts import quoted, say, with_labels, words
from .fields import LAYERS, MEASURED, Field

# `a.key`, [a.section] or [[a_section]].
_STUDY_NAME = r"`(?P<key>[a-z_][a-z0-9_.]*)`|\[{1,2}(?P<section>[a-z_][a-z_.]*)\]{1,2}"
# Several sections have each of these, so the name alone does not tell which field is meant.
_COMMON_KEYS = ("name", "column", "unit", "model", "nodata", "fallback", "max_distance", "samples")
_MEASURES = ("intensity", "pgv", "pga")


class Wording:
    """The words of one form.

    Parameters
    ----------
    fields
        The form's.
    names
        For each file that was written for lifegis, what the user calls it.

    Attributes
    ----------
    has_left_keys
        Whether some text has named a key for which the form has no field.
    """

    def __init__(self, fields: Sequence[Field], names: Mapping[str, str]) -> None:
        self.has_left_keys = False
        self._fields = fields
        self._names = {**names, **{field.flag: quoted(field.label) for field in fields if field.flag}}
        known = "|".join(map(re.escape, sorted(self._names, key=len, reverse=True)))
        self._pattern = re.compile(f"{_STUDY_NAME}|(?P<name>{known})")

    def of(self, message: Mapping[str, Any]) -> str:
        """A message of the progress stream, for the user of the form."""
        return self.of_text(_reworded(message))

    def of_text(self, text: str) -> str:
        """Text with labels for the keys and flags that it names, and the names of layers for their files."""
        # Japanese has spaces around a key, and none around its own brackets.
        return self._pattern.sub(self._replacement, text).replace(" 「", "「").replace("」 ", "」")

    def label_of(self, key: str) -> str | None:
        """The label of the field that fills a key. The key may lack its section, or have a position in it."""
        parts = [part for part in key.split(".") if not part.isdigit()]
        if len(parts) == 1 and parts[0] in _COMMON_KEYS:
            return None
        for is_whole in (True, False):
            for field in self._fields:
                if any(own == parts if is_whole else own[-len(parts) :] == parts for own in _keys_of(field)):
                    return field.label
        return None

    def _replacement(self, found: re.Match[str]) -> str:
        if found.lastgroup == "name":
            return self._names[found["name"]]
        label = self.label_of(found["key"]) if found["key"] else self._section_label(found["section"])
        if label is None:
            self.has_left_keys = True
            return found[0]
        return quoted(label)

    def _section_label(self, section: str) -> str | None:
        for field in self._fields:
            if field.key == section and (field.kind in LAYERS or "." in section):
                return field.label
        return words("section").get(section)


def _keys_of(field: Field) -> list[list[str]]:
    return [field.key.replace(MEASURED, measure).split(".") for measure in _MEASURES]


def _reworded(message: Mapping[str, Any]) -> str:
    """Its text, or the catalogue's where the fix in QGIS is another than in a study file; so too for its parts."""
    text: str = message["text"]
    values = message["values"]
    template = words("instead").get(message["key"])
    if template is not None:
        return with_labels(template, quoted).format(**{name: _shown(value) for name, value in values.items()})
    for part in _messages_among(list(values.values())):
        text = text.replace(part["text"], _reworded(part))
    return text


def _shown(value: Any) -> Any:
    if isinstance(value, dict) and "key" in value:
        return _reworded(value)
    if isinstance(value, list):
        return say("comma").join(str(_shown(item)) for item in value)
    return value


def _messages_among(values: list[Any]) -> Iterator[Mapping[str, Any]]:
    for value in values:
        if isinstance(value, list):
            yield from _messages_among(value)
        elif isinstance(value, dict) and "key" in value:
            yield value
