"""The record of a run: what it read, how long it took, and which format its files have."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from lifegis.output.labels import Utility
from lifegis.output.premises import Assumption, EarthquakePremise

# Of study files, `summary.json`, `run.json` and `results.gpkg`.
FORMAT = 1


@dataclass(kw_only=True)
class Record:
    """How a run or a check went.

    Attributes
    ----------
    inputs
        The name and the SHA-256 of each file that was read.
    seconds
        The time taken by each stage.
    is_check
        Whether it was `check`, which runs no analysis.
    is_railway
        Whether the lines are track rather than pipes.
    has_refused_options
        Whether an analysis's refusal of its options is among the blockers of a check.
    utility
        Whose words the results use.
    date
        The day on which it began, by the local clock.
    earthquakes
        By scenario.
    damage_model
        The name of the study's model of pipe damage, if a scenario used it.
    assumptions
        The marks that `init` left, and that are still in the study file.
    """

    inputs: Mapping[Path, tuple[str, str]] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)
    is_check: bool = False
    is_railway: bool = False
    has_refused_options: bool = False
    utility: Utility = "other"
    date: datetime.date = field(default_factory=datetime.date.today)
    earthquakes: Mapping[str, EarthquakePremise] = field(default_factory=dict)
    damage_model: str | None = None
    assumptions: Sequence[Assumption] = ()
