"""Read a ledger's coded columns: by the description, unless the user maps the code or it tells as much."""

import math
from collections.abc import Callable

import pandas as pd

from lifegis.network.materials import MaterialCodes, known_joint
from lifegis.network.measures import MILLIMETRES, DiameterUnit, parse_diameter, parse_year
from lifegis.readers.coded import Readings
from lifegis.readers.columns import as_text, map_values

# A nominal size in inches differs this much from its name in millimetres: 6" is 150 mm.
_SAME_SIZE = 0.03


def material_cells(column: Readings, known: MaterialCodes) -> pd.Series:
    """A code that the user maps stands. So does one that lifegis knows, unless its description says more or other."""

    def is_by_code(code: str, description: str) -> bool:
        if known.is_mapped(code) or known.is_mapped(description):
            return known.is_mapped(code)
        by_code = known.look_up(code)
        by_description = known.look_up(description)
        if by_code is None or by_description is None:
            return by_code is not None
        return by_description in (by_code, (by_code[0], ""))

    return _choose(column, is_by_code)


def joint_cells(column: Readings, materials: pd.Series) -> pd.Series:
    """The description, unless only the code names a joint."""
    kinds = materials.unique()

    def is_joint(text: str) -> bool:
        return any(known_joint(material, text) for material in kinds)

    return _choose(column, lambda code, description: is_joint(code) and not is_joint(description))


def year_cells(column: Readings) -> pd.Series:
    """The descriptions, if any of them is a year."""
    pairs = set(zip(map(as_text, column.codes), map(as_text, column.descriptions), strict=True))
    has_years = any(not math.isnan(parse_year(description)) for code, description in pairs if code != description)
    return column.descriptions if has_years else column.codes


def diameter_cells(column: Readings, unit: DiameterUnit) -> pd.Series:
    """The descriptions, if any of them is a size; but the code where, in this `unit`, it is the same size."""
    pairs = set(zip(map(as_text, column.codes), map(as_text, column.descriptions), strict=True))
    if not any(parse_diameter(description)[0] > 0 for code, description in pairs if code != description):
        return column.codes

    def is_by_code(code: str, description: str) -> bool:
        number, millimetres = parse_diameter(description)
        described = number if math.isnan(millimetres) else number * millimetres
        return number > 0 and math.isclose(parse_diameter(code)[0] * MILLIMETRES[unit], described, rel_tol=_SAME_SIZE)

    return _choose(column, is_by_code)


def _choose(column: Readings, is_by_code: Callable[[str, str], bool]) -> pd.Series:
    pairs = pd.Series(list(zip(map(as_text, column.codes), map(as_text, column.descriptions), strict=True)))
    return column.codes.where(map_values(pairs, lambda pair: is_by_code(*pair), bool), column.descriptions)
