"""Tell Japan's national open data by its headings, and say what its columns and marks mean."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from lifegis.readers.text import normalise

# What stands for a number that is not known, in the columns that have such a mark.
UNKNOWN = -1
# The labels of the whole population, in the censuses up to 2010 and in those since.
_TOTAL_LABELS = ("人口総数", "人口(総数)")


@dataclass(frozen=True, kw_only=True)
class NationalFile:
    """One kind of file. Its columns are spelt as its publisher spells them: look them up with `match_column`."""

    kind: str
    signs: tuple[str, ...]  # patterns, each of which fits one of its headings once that is normalised
    crs: str | None = None  # of its coordinates, for a file that does not state one
    name: str | None = None  # the column of names
    minus_one_is_unknown: tuple[str, ...] = ()  # the columns in which it is


CENSUS = NationalFile(kind="census", signs=("key_code", r"t\d{9}"))
# 国土数値情報. The editions up to 2014 are on JGD2000, which lies within a few metres of JGD2011.
MEDICAL = NationalFile(
    kind="p04",
    signs=("p04_001", "p04_002"),
    crs="EPSG:6668",
    name="P04_002",
)
SHELTERS = NationalFile(
    kind="p20",
    signs=("p20_001", "p20_002"),
    crs="EPSG:4612",
    name="P20_002",
    minus_one_is_unknown=("P20_005", "P20_006"),
)
# 厚生労働省's 医療情報ネット writes 0.0 for both coordinates of a place that it has not located.
MINISTRY_HOSPITALS = NationalFile(
    kind="mhlw",
    signs=("正式名称", r"所在地座標\(緯度\)", r"所在地座標\(経度\)"),
    crs="EPSG:6668",
    name="正式名称",
)
GSI_SHELTERS = NationalFile(
    kind="gsi_shelters",
    signs=("施設・場所名", "緯度", "経度"),
    crs="EPSG:6668",
    name="施設・場所名",
)
NATIONAL_FILES = (CENSUS, MEDICAL, SHELTERS, MINISTRY_HOSPITALS, GSI_SHELTERS)


def recognise(headings: Iterable[object]) -> NationalFile | None:
    """The national file that has these headings, if any has."""
    plain = [normalise(heading) for heading in headings]
    for national in NATIONAL_FILES:
        if all(any(re.fullmatch(sign, heading) for heading in plain) for sign in national.signs):
            return national
    return None


def marks_unknown(heading: object) -> bool:
    """Whether this is the heading of a national file's column in which -1 is a number that is not known."""
    plain = normalise(heading)
    return any(plain == normalise(name) for national in NATIONAL_FILES for name in national.minus_one_is_unknown)


def census_total(labels: Mapping[str, str]) -> str | None:
    """The heading of a census's whole population, from the label that stands under each heading."""
    return next((heading for heading, label in labels.items() if normalise(label) in _TOTAL_LABELS), None)
