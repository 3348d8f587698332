"""Read a layer of pipes by the columns that it seems to have."""

from dataclasses import dataclass, field, replace
from typing import Any

import geopandas as gpd
import numpy as np

from lifegis.arrays import Bools
from lifegis.errors import InputError, collect_notes
from lifegis.messages import Message
from lifegis.network.pipes import Pipes, read_pipes
from lifegis.study.draft.opening import Opened
from lifegis.study.draft.pipe_columns import PipeColumns, guess_pipe_columns
from lifegis.study.draft.survey import Survey
from lifegis.study.draft.tally import Measure, as_compared
from lifegis.study.draft.text import none_of
from lifegis.study.schema import TOPOLOGY_KEYS

# More values than this make no condition that anyone would read.
_MOST_STRAY_VALUES = 100


@dataclass(kw_only=True)
class Ledger:
    """One layer of pipes.

    Attributes
    ----------
    opened
        Its file.
    survey, columns
        Its columns, and the guesses at what they are.
    pipes
        As read by those guesses.
    measure
        Has each pipe's length, once the network is built.
    conditions
        For a `where` that leaves out what had to be left out to build it.
    """

    opened: Opened
    survey: Survey
    columns: PipeColumns
    pipes: Pipes
    measure: Measure = field(default_factory=Measure)
    conditions: list[str] = field(default_factory=list)

    def drop_strays(self, is_stray: Bools, message: Message) -> None:
        """Go on without some pipes, and ask the user to leave them out too."""
        self.opened.ask(message)
        if condition := self._condition_without(is_stray):
            self.conditions.append(condition)
        else:
            self.opened.ask(Message("draft.strays_have_no_mark", file=self.pipes.source))
        with collect_notes():  # they have been made for all the rows
            self.pipes = _read_by(self.pipes.features[~is_stray], self.columns, self.opened)
        self.survey = Survey(self.pipes.features)

    def _condition_without(self, is_stray: Bools) -> str | None:
        """By the id, or else by any column in which those rows have values of their own."""
        for name in sorted(self.survey.samples, key=lambda name: name != self.columns.id):
            cells = as_compared(self.survey.table[name])
            values = list(dict.fromkeys(cells[is_stray]))
            if "" not in values and len(values) <= _MOST_STRAY_VALUES and not np.isin(cells[~is_stray], values).any():
                return none_of(name, values)
        return None


def read_ledger(opened: Opened) -> Ledger | None:
    """The pipes in a file, if it could be read. A column of diameters that cannot be read is left to the user."""
    if opened.frame is None:
        return None
    survey = Survey(opened.frame)
    columns = guess_pipe_columns(survey, opened.keywords)
    try:
        pipes = _read_by(opened.frame, columns, opened)
    except InputError as error:
        is_answered = "diameter" in opened.keywords or "diameter_unit" in opened.keywords
        if error.message.key != "pipes.implausible_diameters" or is_answered:
            raise
        opened.ask(error.message, diameter=columns.diameter, diameter_unit="mm")
        columns = replace(columns, diameter=None, diameter_unit="mm", other_unit=None)
        pipes = _read_by(opened.frame, columns, opened)
    return Ledger(opened=opened, survey=survey, columns=columns, pipes=pipes)


def _read_by(frame: gpd.GeoDataFrame, columns: PipeColumns, opened: Opened) -> Pipes:
    keywords: dict[str, Any] = {
        **opened.keywords_for_rows(),
        **columns.by_key(),
        "diameter_unit": columns.diameter_unit,
    }
    return read_pipes(frame, **{key: value for key, value in keywords.items() if key not in TOPOLOGY_KEYS})
