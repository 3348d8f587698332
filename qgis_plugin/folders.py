"""Names of folders and files that are safe on every system, and never those of something that exists."""

from __future__ import annotations

import re
import unicodedata
from pathlib import Path
from typing import Collection

# Windows allows 260 characters in a whole path.
_LONGEST_STEM = 40
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def new_folder(parent: Path, name: str) -> Path:
    """Make `001_NAME` in a folder, or the number after the highest that is there."""
    parent.mkdir(parents=True, exist_ok=True)
    numbers = (re.match(r"([0-9]{3})_", path.name) for path in parent.iterdir())
    number = max((int(found[1]) for found in numbers if found), default=0)
    while True:
        number += 1
        folder = parent / f"{number:03}_{name}"
        try:
            folder.mkdir()
        except FileExistsError:  # another run has just taken it
            continue
        return folder


def file_name(title: str, suffix: str, taken: Collection[str]) -> str:
    """A file's name that is as like a layer's as can be, and unlike those `taken` even on a disk that ignores case."""
    title = re.sub(r"\.(shp|gpkg|tiff?|csv|geojson)$", "", unicodedata.normalize("NFC", title), flags=re.IGNORECASE)
    stem = re.sub(r"[^\w ()（）・-]", "_", title)[:_LONGEST_STEM].strip(" -")
    if not stem or _DEVICES.fullmatch(stem):
        stem += "_"
    return unused(stem, taken, suffix)


def unused(stem: str, taken: Collection[str], suffix: str = "") -> str:
    """`STEM`, or else `STEM_2` and so on: the first that is not `taken`, whatever its case."""
    folded = {name.casefold() for name in taken}
    name = stem + suffix
    number = 1
    while name.casefold() in folded:
        number += 1
        name = f"{stem}_{number}{suffix}"
    return name
