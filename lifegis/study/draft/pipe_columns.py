"""Guess which column of a ledger is which, from headings and values.

Each guess scores every column, and takes the best. A fitting heading counts for more than fitting values alone.
"""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lifegis.arrays import Floats
from lifegis.network.materials import MaterialCodes
from lifegis.network.measures import (
    MILLIMETRES,
    STANDARD_INCH_MM,
    STANDARD_MM,
    DiameterUnit,
    is_plausible,
    likely_unit,
    parse_diameter,
    parse_year,
    rival_unit,
    standard_share,
)
from lifegis.readers.columns import as_text, map_values
from lifegis.readers.text import normalise
from lifegis.study.draft import words
from lifegis.study.draft.survey import ID_HEADING, SAMPLE_SIZE, Survey, reads_like, share_of

_MATERIAL_HEADING = r"mat|type|管種|材質|材料|種別"
_PLAIN_MATERIAL_HEADING = r"material|^mat|werkstoff|管種|材質"
_JOINT_HEADING = r"joint|継手"
_DIAMETER_HEADING = r"diam|^dia|_dia|^dn|size|^d$|bore|calib|durchm|nennw|口径|管径|呼び径|直径|内径"
_INCH_HEADING = r"(_|\b)in(ch(es)?)?\b"
_CM_HEADING = r"(_|\b)cm\b"
_MM_HEADING = r"(_|\b)mm\b"
_LAYING_HEADING = r"inst|laid|lay|built|constr|pose|posa|bau|verleg|aanleg|布設|敷設|埋設|設置|施工|竣工"
_YEAR_HEADING = r"year|yr|date|annee|jahr|jaar|\bann?o|fecha|年"
# Of the record, or of what was done to the pipe after it was laid.
_OTHER_DATE_HEADING = (
    r"edit|updat|modif|creat|analy|inspec|survey|repair|renov|rehab|replac|lined|lining|aband|retir|remov|depose|expir|"
    r"更新|入力|調査|点検|修繕|更生|撤去|廃止|耐用"
)
_PRESSURE_HEADING = r"press|druck|^pz|圧"
_NODE_HEADING = r"node|junction|from|start|end|節点|始点|終点"
_OTHER_MEASURE_HEADING = r"len|depth|elev|rough|press|flow|延長|長さ|深|土被|標高"
_FROM_NODE_HEADING = r"(from|start|up)_?node.*|f_?node_?|node_?1|始点.*|起点.*"
_TO_NODE_HEADING = r"(to|end|down|dn)_?node.*|t_?node_?|node_?2|終点.*"
_ANY_STATUS = f"{words.IN_USE}|{words.OUT_OF_USE}"

# An id is filled in for nearly every row, and under a fitting heading may repeat a little, where pipes were split.
_ID_FILLED_SHARE = 0.95
_ID_DISTINCT_SHARE = 0.9
# In fewer rows, any column may have a different value in each.
_FEWEST_FOR_ID = 10
# Ledgers have codes of their own, so a column of materials may have few that lifegis knows.
_KNOWN_MATERIAL_SHARE = 0.15

# With no fitting heading, this share of the sizes must be standard, and some must be those of mains.
_STANDARD_SHARE = 0.9
_LEAST_MAIN_MM = 75
# No ledger's middle pipe is this many inches, whatever its heading says.
_TOO_MANY_INCHES = 100

_FIRST_YEAR = 1850
_LAST_YEAR = 2050
# The share of the values that must be such years, under a fitting heading and under any other.
_HEADED_YEAR_SHARE = 0.5
_UNHEADED_YEAR_SHARE = 0.98
# One year for this many pipes, under no heading of laying, is that of the file.
_FEWEST_FOR_ONE_YEAR = 5

_MOST_USES = 25
# With no fitting heading, this share of the pipes must have a value that names a use.
_NAMED_USE_SHARE = 0.5
_MOST_ZONES = 500


@dataclass(frozen=True, kw_only=True)
class PipeColumns:
    """The guesses for one ledger. None is for a column that it does not seem to have.

    Attributes
    ----------
    id, material, joint, diameter, diameter_unit, year
        As the keys of [network].
    nodes
        The columns that name each pipe's first and last nodes.
    other_unit
        A unit that the diameters might as well be in.
    use, zone
        The columns that seem to say what each pipe is for, and its pressure zone.
    """

    id: str | None
    material: str | None
    joint: str | None
    diameter: str | None
    diameter_unit: DiameterUnit
    year: str | None
    nodes: tuple[str, str] | None
    other_unit: DiameterUnit | None
    use: str | None
    zone: str | None

    def by_key(self) -> dict[str, str | None]:
        """The columns, by their keys in [network]."""
        return {
            "id": self.id,
            "material": self.material,
            "joint": self.joint,
            "diameter": self.diameter,
            "year": self.year,
        }


def guess_pipe_columns(survey: Survey, answers: Mapping[str, Any]) -> PipeColumns:
    """Guess those columns of a layer of pipes that the user's `answers` do not name."""

    def choose(key: str, guess: Callable[[], str | None]) -> str | None:
        return survey.named(answers[key], key) if key in answers else guess()

    material = choose("material", lambda: _guess_material(survey))
    diameter = choose("diameter", lambda: survey.best(_diameter_score))
    year = choose("year", lambda: survey.best(_year_score))
    unit = answers.get("diameter_unit")
    sizes = None
    if unit is None and diameter is not None and diameter in survey.samples:
        sizes = _read_sizes(diameter, survey.samples[diameter])
    return PipeColumns(
        id=choose("id", lambda: _guess_id(survey, taken=(material, diameter, year))),
        material=material,
        joint=choose("joint", lambda: survey.best(lambda name, _: reads_like(name, _JOINT_HEADING))),
        diameter=diameter,
        diameter_unit=sizes.unit if sizes else unit or "mm",
        year=year,
        nodes=_guess_nodes(survey),
        other_unit=sizes.other_unit if sizes else None,
        use=survey.best(_use_score),
        zone=survey.best(_zone_score),
    )


def _is_node_or_other_measure(name: str) -> bool:
    return reads_like(name, _NODE_HEADING) or reads_like(name, _OTHER_MEASURE_HEADING)


def _guess_id(survey: Survey, *, taken: Collection[str | None]) -> str | None:
    """A column headed like an id whose values nearly all differ; or else one not `taken` whose values all do."""
    row_count = len(survey.table)

    def score(name: str, values: pd.Series) -> float:
        has_fractions = pd.api.types.is_float_dtype(values) and not (values % 1 == 0).all()
        is_filled = len(values) >= _ID_FILLED_SHARE * min(row_count, SAMPLE_SIZE)
        if has_fractions or not is_filled or _is_node_or_other_measure(name):
            return 0
        distinct_share = survey.table[name].nunique() / row_count
        if reads_like(name, ID_HEADING):
            return 1 + distinct_share if distinct_share >= _ID_DISTINCT_SHARE else 0
        return 0.5 if distinct_share == 1 and name not in taken and row_count >= _FEWEST_FOR_ID else 0

    return survey.best(score)


def _guess_material(survey: Survey) -> str | None:
    """The column with the most codes that lifegis knows; or else one that is plainly headed as the material."""
    codes = MaterialCodes({}, "")

    def score(name: str, values: pd.Series) -> float:
        if reads_like(name, _JOINT_HEADING):
            return 0
        known_share = share_of(values, lambda value: codes.look_up(value) is not None)
        if known_share < _KNOWN_MATERIAL_SHARE:
            return 0.01 if reads_like(name, _PLAIN_MATERIAL_HEADING) else 0
        return known_share + 0.1 if reads_like(name, _MATERIAL_HEADING) else known_share

    return survey.best(score)


@dataclass(frozen=True, kw_only=True)
class _Sizes:
    """A column read as diameters."""

    unit: DiameterUnit  # of the values that do not state their own
    other_unit: DiameterUnit | None
    mm: Floats


def _read_sizes(name: str, values: pd.Series) -> _Sizes | None:
    """A column as diameters, unless too few of its values are sizes, or no unit makes sense of them."""
    numbers, own_unit_mm = map_values(values, parse_diameter, float).T
    is_size = numbers > 0
    is_unreadable = numbers < 0
    if is_size.sum() <= is_unreadable.sum():
        return None
    has_no_unit = np.isnan(own_unit_mm)
    bare = numbers[is_size & has_no_unit]
    unit = likely_unit(bare) if len(bare) else "mm"
    if unit is None:
        return None
    other = rival_unit(bare, unit) if len(bare) else None
    if reads_like(name, _INCH_HEADING) and np.median(numbers[is_size]) < _TOO_MANY_INCHES:
        unit = "inch"
        other = None
    elif reads_like(name, _CM_HEADING) and len(bare) and is_plausible(bare, "cm"):
        unit = "cm"
        other = None
    elif reads_like(name, _MM_HEADING):
        other = None if unit == "mm" else "mm"
    mm = numbers * np.where(has_no_unit, MILLIMETRES[unit], own_unit_mm)
    return _Sizes(unit=unit, other_unit=other, mm=mm[is_size])


def _diameter_score(name: str, values: pd.Series) -> float:
    """By the share of the values that are standard sizes."""
    sizes = None if _is_node_or_other_measure(name) else _read_sizes(name, values)
    if sizes is None:
        return 0
    share = standard_share(sizes.mm, STANDARD_MM + STANDARD_INCH_MM)
    if reads_like(name, _DIAMETER_HEADING):
        return 1 + share
    is_like_mains = len(set(sizes.mm)) > 1 and sizes.mm.max() >= _LEAST_MAIN_MM
    return share if is_like_mains and share >= _STANDARD_SHARE else 0


def _year_score(name: str, values: pd.Series) -> float:
    """The year of laying first; then by the share of the values that are years. Ledgers write 0 for none."""
    known = values[map_values(values, as_text) != "0"]
    if known.empty or reads_like(name, ID_HEADING) or reads_like(name, _OTHER_DATE_HEADING):
        return 0
    year_share = share_of(known, lambda value: _FIRST_YEAR <= parse_year(value) <= _LAST_YEAR)
    if reads_like(name, _LAYING_HEADING) and year_share >= _HEADED_YEAR_SHARE:
        return 2 + year_share
    if len(known) >= _FEWEST_FOR_ONE_YEAR and known.nunique() == 1:
        return 0
    if reads_like(name, _YEAR_HEADING) and year_share >= _HEADED_YEAR_SHARE:
        return 1 + year_share
    return year_share if year_share >= _UNHEADED_YEAR_SHARE else 0


def _guess_nodes(survey: Survey) -> tuple[str, str] | None:
    def headed(pattern: str) -> str | None:
        return survey.best(lambda name, _: re.fullmatch(pattern, normalise(name)) is not None)

    from_node = headed(_FROM_NODE_HEADING)
    to_node = headed(_TO_NODE_HEADING)
    return (from_node, to_node) if from_node and to_node else None


def _use_score(name: str, values: pd.Series) -> float:
    """By the share of the values that name a use, in a column of a few kinds."""
    kinds = values.map(as_text).unique()
    if not 1 < len(kinds) <= _MOST_USES or any(reads_like(kind, _ANY_STATUS) for kind in kinds):
        return 0
    named_share = share_of(values, lambda value: reads_like(value, f"{words.DISTRIBUTION}|{words.NOT_TAPPED}"))
    if reads_like(name, words.USE_HEADING):
        return 1 + named_share
    has_untapped = any(reads_like(kind, words.NOT_TAPPED) for kind in kinds)
    return named_share if has_untapped and named_share >= _NAMED_USE_SHARE else 0


def _zone_score(name: str, values: pd.Series) -> float:
    if not reads_like(name, words.ZONE_HEADING) or reads_like(name, words.OTHER_ZONE_HEADING):
        return 0
    if not 1 < values.nunique() <= _MOST_ZONES:
        return 0
    return 2 if reads_like(name, _PRESSURE_HEADING) else 1
