"""Tell Japan's national open data by its headings, and say what its columns and marks mean."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

from lifegis.readers.text import normalise

Role = Literal["people", "ground", "shaking", "facilities"]

# What stands for a number that is not known, in the columns that have such a mark.
UNKNOWN = -1
# The labels of the whole population, in the censuses up to 2010 and in those since.
_TOTAL_LABELS = ("人口総数", "人口(総数)")
# J-SHIS's shaking at the surface: of a scenario, of its mean, or at a probability in 30 or 50 years.
_JSHIS_SHAKING = {
    "intensity": r"(ave_|t\d\d_p\d\d_)?si",
    "pgv": r"(ave_|t\d\d_p\d\d_)?sv",
}


@dataclass(frozen=True, kw_only=True)
class NationalFile:
    """One kind of file. Its columns are spelt as its publisher spells them: look them up with `match_column`."""

    kind: str
    role: Role
    signs: tuple[str, ...]  # patterns, each of which fits one of its headings once that is normalised
    crs: str | None = None  # of its coordinates, for a file that does not state one
    name: str | None = None  # the column of names
    x: str | None = None  # a table's longitudes
    y: str | None = None
    size: str | None = None  # the column of beds, or of people sheltered
    where: str | None = None  # the condition that keeps the rows of most concern
    minus_one_is_unknown: tuple[str, ...] = ()  # the columns in which it is


CENSUS = NationalFile(kind="census", role="people", signs=("key_code", r"t\d{9}"))
JSHIS_GROUND = NationalFile(kind="jshis_ground", role="ground", signs=("code", "jcode", "avs|arv"))
JSHIS_SHAKING = NationalFile(kind="jshis_shaking", role="shaking", signs=("code", "|".join(_JSHIS_SHAKING.values())))
# 国土数値情報. The editions up to 2014 are on JGD2000, which lies within a few metres of JGD2011.
MEDICAL = NationalFile(
    kind="p04",
    role="facilities",
    signs=("p04_001", "p04_002"),
    crs="EPSG:6668",
    name="P04_002",
    size="P04_008",
    where="P04_001 = 1",
)
SHELTERS = NationalFile(
    kind="p20",
    role="facilities",
    signs=("p20_001", "p20_002"),
    crs="EPSG:4612",
    name="P20_002",
    size="P20_005",
    minus_one_is_unknown=("P20_005", "P20_006"),
)
# 厚生労働省's 医療情報ネット writes 0.0 for both coordinates of a place that it has not located.
MINISTRY_HOSPITALS = NationalFile(
    kind="mhlw",
    role="facilities",
    signs=("正式名称", r"所在地座標\(緯度\)", r"所在地座標\(経度\)"),
    crs="EPSG:6668",
    name="正式名称",
    x="所在地座標（経度）",
    y="所在地座標（緯度）",
    size="合計病床数",
)
GSI_SHELTERS = NationalFile(
    kind="gsi_shelters",
    role="facilities",
    signs=("施設・場所名", "緯度", "経度"),
    crs="EPSG:6668",
    name="施設・場所名",
    x="経度",
    y="緯度",
)
NATIONAL_FILES = (CENSUS, JSHIS_GROUND, JSHIS_SHAKING, MEDICAL, SHELTERS, MINISTRY_HOSPITALS, GSI_SHELTERS)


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


def shaking_columns(headings: Iterable[object]) -> dict[str, list[str]]:
    """The columns of a J-SHIS map that hold `intensity` and `pgv` at the surface, for whichever it has."""
    found: dict[str, list[str]] = {}
    for heading in map(str, headings):
        for measure, pattern in _JSHIS_SHAKING.items():
            if re.fullmatch(pattern, normalise(heading)):
                found.setdefault(measure, []).append(heading)
    return found
