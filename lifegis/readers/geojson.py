"""Read GeoJSON, mending first what GDAL would skip or round without a word."""

import json
import re
from pathlib import Path
from typing import Any

import pandas as pd

from lifegis.errors import InputError, note
from lifegis.messages import Message
from lifegis.readers.columns import match_column
from lifegis.readers.exact import FIRST_INEXACT, INT64
from lifegis.readers.files import read_bytes
from lifegis.readers.text import decode
from lifegis.readers.vector import read_with_gdal, with_unique_names

_LONG_NUMBER = re.compile(r'"\s*:\s*-?\d{16}')
_FEATURE = ("Feature",)


def read_geojson(path: Path, source: str, *, scratch: Path, encoding: str | None) -> pd.DataFrame:
    """A GeoJSON file in any encoding. One that names no CRS is marked by `attrs["crs_is_default"]`."""
    text = decode(read_bytes(path), source, encoding)
    outline = _Outline(text, source)
    if not outline.is_regular or _LONG_NUMBER.search(text):
        text = _mend(text, source)
        outline = _Outline(text, source)
    copy = scratch / "copy.geojson"
    copy.write_text(text, encoding="utf-8")
    frame = read_with_gdal(f"GeoJSON:{copy}", source, DATE_AS_STRING="YES")
    has_ids = len(outline.ids) == len(frame) and any(type(own) is int for own in outline.ids)
    if has_ids and match_column(frame.columns, "id") is None:
        frame.insert(0, "id", pd.Series(outline.ids, index=frame.index, dtype=object).astype("Int64"))
    if not re.search(r'"crs"\s*:\s*\{', text):
        frame.attrs["crs_is_default"] = True
    return with_unique_names(frame)


class _Outline:
    """What one pass over the text shows. To save memory, nothing is kept of an object but its types.

    Text that is not JSON, or whose CRS is a link, is refused.
    """

    def __init__(self, text: str, source: str) -> None:
        self._source = source
        self.ids: list[object] = []  # the features' own, which GDAL makes a column only if they are text
        self.is_regular = True  # whether it is no bare list, and its features say what they are and have like ids
        try:
            top = json.loads(text, object_pairs_hook=self._see, parse_float=bool, strict=False)
        except InputError:
            raise
        except (ValueError, RecursionError) as error:
            raise InputError(Message("formats.not_json", source=source, cause=str(error))) from error
        if not top or isinstance(top, list) or _is_mixed(self.ids):
            self.is_regular = False

    def _see(self, members: list[tuple[str, Any]]) -> tuple[str, ...]:
        types = []
        own_id = None
        for key, value in members:
            name = key.lower()
            if name == "type":
                types.append(str(value) if key == name else str(value).lower())
            elif key == "id":
                own_id = value
            elif name == "features" and isinstance(value, list):
                self.is_regular &= all(item == _FEATURE for item in value)
            elif name == "crs" and isinstance(value, tuple) and any(map(_is_link, value)):
                raise InputError(Message("formats.crs_is_a_link", source=self._source))
        if tuple(types) == _FEATURE:
            self.ids.append(own_id)
        return tuple(types)


def _is_link(kind: str) -> bool:
    return kind.lower().startswith(("link", "url"))


def _mend(text: str, source: str) -> str:
    """The text with each feature typed as one, and with text for numbers that GDAL would round."""
    top = json.loads(text, strict=False)
    if isinstance(top, list):
        top = {"features": top}
    elif isinstance(top, dict) and top.get("type") == "Feature":
        top = {"crs": top["crs"], "features": [top]} if "crs" in top else {"features": [top]}
    if not isinstance(top, dict) or not isinstance(top.get("features"), list):
        return text
    features = [feature for item in top["features"] if (feature := _as_feature(item)) is not None]
    if any("attributes" in feature and "properties" not in feature for feature in features):
        raise InputError(Message("formats.esri_json", source=source))
    if count := len(top["features"]) - len(features):
        note(Message("formats.not_features", source=source, count=count))
    if _is_mixed([feature.get("id") for feature in features]):
        _make_text(features, "id")
    _keep_digits(features, "id")
    properties = [feature["properties"] for feature in features if isinstance(feature.get("properties"), dict)]
    for name in {name for row in properties for name, value in row.items() if _is_long(value)}:
        _keep_digits(properties, name)
    others = {key: value for key, value in top.items() if key not in ("type", "features")}
    return json.dumps({"type": "FeatureCollection", **others, "features": features})


def _as_feature(item: object) -> dict[str, Any] | None:
    """A member of `features` as a feature, if it is one in all but name, or a bare geometry."""
    if not isinstance(item, dict):
        return None
    if "coordinates" in item or "geometries" in item:
        return {"type": "Feature", "geometry": item}
    if "geometry" not in item and "properties" not in item and item.get("type") != "Feature":
        return None
    return {"type": "Feature", **{key: value for key, value in item.items() if key.lower() != "type"}}


def _is_long(value: object) -> bool:
    return type(value) is int and abs(value) >= FIRST_INEXACT


def _keep_digits(rows: list[dict[str, Any]], name: str) -> None:
    """Write a member's values as text, if some are long and they do not all fit a column of 64-bit integers."""
    filled = [row for row in rows if row.get(name) is not None]
    fits = all(type(row[name]) is int and row[name] in INT64 for row in filled)
    if not fits and any(_is_long(row[name]) for row in filled):
        _make_text(filled, name)


def _is_mixed(ids: list[object]) -> bool:
    return len({type(own) for own in ids if own is not None}) > 1


def _make_text(rows: list[dict[str, Any]], name: str) -> None:
    for row in rows:
        if row.get(name) is not None:
            row[name] = str(row[name])
