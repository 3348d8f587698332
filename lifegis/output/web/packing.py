"""Layers as the data that `assets/layer.js` reads.

Geometry and numbers travel as base64 of little-endian arrays. Each distinct array is stored once, and is named by its
position among them: scenarios share their geometry, ids and lengths.
"""

import base64
from typing import Any, Literal

import numpy as np
import pandas as pd

from lifegis.arrays import Array
from lifegis.messages import Message
from lifegis.network.model import Network
from lifegis.output.elements import writer_of
from lifegis.output.labels import Labels, as_written
from lifegis.output.layers import Layer
from lifegis.output.outlines import Outline, Outlines
from lifegis.output.styles import Rule, Style

# Web Mercator coordinates run from 0 to this: a step is under 2 cm.
_WORLD = 2**31
# The last number below 1 in single precision. A small chance of failure must not round away to certainty.
_ALMOST_ONE = 1 - 2.0**-24
# A column with fewer distinct texts than this takes one byte a row.
_BYTE_CODES = 256


class Packer:
    """Describes layers for the script, and gathers their arrays.

    Parameters
    ----------
    outlines
        Gives the layers' geometry.
    labels
        The map's language.
    network
        If there is one, tells which layers hold its pipes and its facilities.

    Attributes
    ----------
    arrays
        What the descriptions refer to by position: "type:base64" for numbers, and a tuple for texts.
    """

    def __init__(self, outlines: Outlines, labels: Labels, network: Network | None) -> None:
        self.arrays: list[str | tuple[str, ...]] = []
        self._outlines = outlines
        self._labels = labels
        self._network = network
        self._positions: dict[str | tuple[str, ...], int] = {}
        self._geometries: dict[Outline, dict[str, int]] = {}

    def describe(self, layer: Layer) -> dict[str, Any]:
        """All that the script needs of a layer, ready for JSON."""
        styles = [self._style(style, layer) for style in layer.styles]
        columns = [self._column(name, layer) for name in dict.fromkeys([*layer.columns, layer.label]) if name]
        return {
            "name": layer.name,
            "title": layer.title,
            "shape": layer.shape,
            "group": layer.group,
            "visible": layer.visible,
            "figure": layer.figure,
            "size": layer.size,
            "on_click": layer.on_click,
            "frames": layer.frames,
            "label": layer.label,
            "holds": self._holds(layer),
            "is_measured": _is_measured(layer),
            **self._geometry(layer),
            "styles": styles,
            "columns": columns,
        }

    def _holds(self, layer: Layer) -> Literal["pipes", "facilities"] | None:
        """What of the network a layer has all of, row for row."""
        network = self._network
        if network is None:
            return None
        if layer.shape == "Line" and "id" in layer.extra:
            return "pipes"
        if layer.shape != "Point" or layer.title != self._labels.word("facilities"):
            return None
        return "facilities" if layer.values("name").tolist() == network.demand.names else None

    def _geometry(self, layer: Layer) -> dict[str, int]:
        outline = self._outlines.of(layer)
        if outline not in self._geometries:
            self._geometries[outline] = {
                "xy": self._add_numbers(np.rint(outline.xy * _WORLD).astype("<u4")),
                "start": self._add_numbers(outline.start.astype("<u4")),
                "row": self._add_numbers(outline.row.astype("<u4")),
            }
        return self._geometries[outline]

    def _style(self, style: Style, layer: Layer) -> dict[str, Any]:
        rules = [
            {
                "label": rule.label,
                "colour": rule.colour,
                "size": rule.size,
                "dashed": rule.dashed,
                "is_range": _is_range(rule) and rule.column == style.name,
            }
            for rule in style.rules
        ]
        classes = [rule for rule in style.rules if _is_range(rule) and rule.column == style.name]
        return {
            "name": style.name,
            "title": style.title,
            "marker": style.marker,
            "opacity": style.opacity,
            "rules": rules,
            "is_low_worst": len(classes) > 1 and bool(classes[0].low < classes[1].low),
            "classes": self._add_numbers(style.classify(layer.frame)),
        }

    def _column(self, name: str, layer: Layer) -> dict[str, Any]:
        key = layer.label_key(name)
        values = layer.values(name)
        described = {"name": name, "title": self._labels.column(key)}
        if pd.api.types.is_bool_dtype(values):
            values = values.map({True: self._labels.value("yes"), False: self._labels.value("no")})
        # What is searched for or written on the map is text, though it be all digits.
        if not pd.api.types.is_numeric_dtype(values) or name in ("id", "name", layer.label):
            return described | self._text_column(values, key)
        writer = layer.writers.get(name) or writer_of(key, self._labels)
        return described | {"numbers": self._number_column(values, key), "writer": writer.__name__}

    def _number_column(self, values: pd.Series, key: str) -> int:
        numbers = values.to_numpy(dtype=float, na_value=np.nan)
        if self._labels.holds_shares(key):
            numbers = np.where(numbers < 1, np.minimum(numbers, _ALMOST_ONE), numbers)
        return self._add_numbers(numbers.astype("<f4"))

    def _text_column(self, values: pd.Series, key: str) -> dict[str, Any]:
        """The distinct texts, and which of them each row has."""
        # Messages are put into the language first, since each compares equal to its English.
        if pd.api.types.is_object_dtype(values) and Message in set(map(type, values.to_numpy())):
            values = values.map(self._labels.text, na_action="ignore")
        if pd.api.types.is_numeric_dtype(values):
            values = values.astype(object).map(as_written, na_action="ignore").astype(object)
        codes, distinct = pd.factorize(values.fillna(""))
        show = self._labels.value if self._labels.holds_words(key) else str
        code_type = "<u1" if len(distinct) < _BYTE_CODES else "<u4"
        return {
            "codes": self._add_numbers(codes.astype(code_type)),
            "words": self._add(tuple(map(show, distinct.tolist()))),
        }

    def _add_numbers(self, numbers: Array) -> int:
        return self._add(f"{numbers.dtype.name}:{base64.b64encode(numbers.tobytes()).decode()}")

    def _add(self, array: str | tuple[str, ...]) -> int:
        if array not in self._positions:
            self._positions[array] = len(self.arrays)
            self.arrays.append(array)
        return self._positions[array]


def _is_range(rule: Rule) -> bool:
    return bool(rule.column) and rule.text is None


def _is_measured(layer: Layer) -> bool:
    """Whether a layer's colours tell of a quantity, and not of what things are. The map shows one at a time."""
    if layer.group is None or layer.on_click:
        return False
    rules = layer.styles[0].rules
    if len(layer.styles) > 1 or any(map(_is_range, rules)):
        return True
    return layer.shape != "Point" and len(rules) > 1
