"""Put the values of a table that is keyed by mesh code along the network."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from lifegis.arrays import Ints
from lifegis.ground.mesh import FINEST_JIS_SIZE, STANDARD_JIS_SIZE, Mesh, jis_cells, jis_codes
from lifegis.ground.steps import Steps, add_cuts, cut_grid, middles
from lifegis.network.model import Course
from lifegis.readers.mesh_table import CODE, IS_TOKYO

# More than the columns of 125 m cells that mesh codes can name.
_MOST_COLUMNS = 100_000


class CellsOfPipes:
    """The JIS cells that the pipes lie in, of any size and on either datum. Messages call the table `source`."""

    def __init__(self, network: Course, mesh: Mesh, source: str) -> None:
        self._lines = network.lines
        self._mesh = mesh
        self._source = source
        self._cuts: dict[tuple[int, bool], Steps] = {}

    def standard_codes(self, is_tokyo: bool) -> set[int]:
        """The codes of the 1 km cells."""
        quarters = self._cut(FINEST_JIS_SIZE, is_tokyo=is_tokyo).value
        return set(np.unique(jis_codes(quarters, STANDARD_JIS_SIZE)).tolist())

    def holding_pipe(self, table: pd.DataFrame) -> pd.DataFrame:
        """The rows of a table whose cells hold some pipe."""
        sizes, cells = jis_cells(table[CODE].to_numpy())
        holds = np.zeros(len(table), dtype=bool)
        for size, is_tokyo in product(np.unique(sizes).tolist(), table[IS_TOKYO].unique().tolist()):
            rows = (sizes == size) & (table[IS_TOKYO] == is_tokyo).to_numpy()
            holds[rows] = np.isin(_keys(cells[rows]), self._keys_along(size, is_tokyo=is_tokyo).value)
        return table[holds]

    def steps(self, known: pd.DataFrame) -> Steps:
        """The `value` of the finest cell that a table has for each place; of two, that on the world datum."""
        sizes, cells = jis_cells(known[CODE].to_numpy())
        kinds = sorted(set(zip(sizes.tolist(), known[IS_TOKYO].tolist(), strict=True)))
        along = [self._keys_along(size, is_tokyo=is_tokyo) for size, is_tokyo in kinds]
        start = self._lines.span[:, 0]
        for keys in along:
            start = add_cuts(self._lines, start, keys.start)
        middle = middles(self._lines, start)
        value = np.full(len(start), np.nan)
        for (size, is_tokyo), keys in zip(kinds, along, strict=True):
            rows = (sizes == size) & (known[IS_TOKYO] == is_tokyo).to_numpy()
            by_key = pd.Series(known["value"].to_numpy()[rows], index=_keys(cells[rows]))
            value = np.where(np.isnan(value), by_key.reindex(keys.at(middle)), value)
        return Steps(start=start, value=value)

    def _keys_along(self, size: int, *, is_tokyo: bool) -> Steps:
        """The key of the cell of `size` metres along the network."""
        cut_at = min(size, FINEST_JIS_SIZE)
        cells = self._cut(cut_at, is_tokyo=is_tokyo)
        return Steps(start=cells.start, value=_keys(cells.value // (size // cut_at)))

    def _cut(self, size: int, *, is_tokyo: bool) -> Steps:
        if (size, is_tokyo) not in self._cuts:
            mesh = replace(self._mesh, size=size).on_datum(is_tokyo=is_tokyo)
            self._cuts[size, is_tokyo] = cut_grid(self._lines, mesh.to_cells, self._source)
        return self._cuts[size, is_tokyo]


def _keys(cells: Ints) -> Ints:
    """One number for each (column, row)."""
    column, row = cells.T
    return np.asarray(row * _MOST_COLUMNS + column)
