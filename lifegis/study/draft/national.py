"""Keep, of a list of facilities that covers a region or the nation, those that matter to the town."""

from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np

from lifegis.arrays import Bools
from lifegis.errors import InputError, collect_notes
from lifegis.messages import Message, listing
from lifegis.network.attach import nearest_places
from lifegis.network.model import Network
from lifegis.readers.columns import match_column, source_of, texts
from lifegis.readers.national import GSI_SHELTERS, MEDICAL, NationalFile
from lifegis.study.draft.survey import Survey

# Twice the distance at which a facility hangs on a pipe, so that one that only just misses is still shown.
WITHIN_M = 1000
# A list of the user's own that is this long, and lies mostly beyond that, is a region's too.
_FEWEST_OF_A_REGION = 20
# The column that is 1 in the rows to keep, and the words for those: P04's hospitals, GSI's sites for earthquakes.
_KINDS = {MEDICAL: ("P04_001", "draft.only_hospitals"), GSI_SHELTERS: ("地震", "draft.only_for_earthquakes")}
# Together, these name the town of a row of 厚生労働省's list.
_TOWN_COLUMNS = ("都道府県コード", "市区町村コード")
_MOST_NAMED = 10


def kind_to_keep(national: NationalFile | None, survey: Survey) -> tuple[str, Message] | None:
    """The `where` that keeps a national list's rows of most concern, and a comment that counts them."""
    national = national or MEDICAL  # whose column of kinds is unmistakable, even in an extract
    if national not in _KINDS:
        return None
    heading, key = _KINDS[national]
    column = match_column(survey.samples, heading)
    kept = int((texts(survey.table[column]) == "1").sum()) if column else 0
    if not kept:
        return None
    return f"{column} = 1", Message(key, kept=kept, left=len(survey.table) - kept)


@dataclass(frozen=True, kw_only=True)
class Reach:
    """The rows that are `kept` near the pipes, that are `far`, and that are `unplaced`; and what to ask about those."""

    kept: int
    far: int
    unplaced: int
    questions: list[Message] = field(default_factory=list)

    @property
    def is_regional(self) -> bool:
        """Whether the list is evidently not the town's own."""
        return self.far >= _FEWEST_OF_A_REGION and self.far > self.kept > 0


def measure_reach(frame: gpd.GeoDataFrame, name: str | None, network: Network, metres: float) -> Reach | None:
    """Count the rows within so many metres of a pipe; None if they cannot be laid over the pipes."""
    try:
        with collect_notes():  # the trial of the network has made them
            distance = nearest_places(network.lines, network.plane.shapes(frame, must_meet=False))[2]
    except InputError:
        return None
    is_near = distance <= metres
    is_unplaced = np.isnan(distance)
    questions = []
    missed = is_unplaced & _share_a_town(frame, is_near)
    if missed.any() and name:
        names = listing(texts(frame[name])[missed], _MOST_NAMED)
        questions.append(Message("draft.unplaced_in_town", file=source_of(frame), count=int(missed.sum()), names=names))
    return Reach(
        kept=int(is_near.sum()),
        far=int((distance > metres).sum()),
        unplaced=int(is_unplaced.sum()),
        questions=questions,
    )


def _share_a_town(frame: gpd.GeoDataFrame, is_near: Bools) -> Bools:
    """Which rows are in the same municipality as one that is near the pipes, where the list says."""
    columns = [match_column(frame.columns, heading) for heading in _TOWN_COLUMNS]
    if None in columns:
        return np.zeros(len(frame), dtype=bool)
    prefectures, towns = (texts(frame[column]) for column in columns)
    codes = prefectures + " " + towns
    return np.isin(codes, codes[is_near])
