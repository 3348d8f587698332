"""The record of a run: what it read, how long it took, and which format its files have."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from lifegis.output.labels import Utility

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
    """

    inputs: Mapping[Path, tuple[str, str]] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)
    is_check: bool = False
    is_railway: bool = False
    has_refused_options: bool = False
    utility: Utility = "other"
