"""Guess what names the sites in a layer, and which of them belong in a section."""

import re

import pandas as pd

from lifegis.network.sites import name_column
from lifegis.readers.columns import as_text, match_column
from lifegis.readers.national import recognise
from lifegis.study.draft import words
from lifegis.study.draft.survey import ID_HEADING, Marks, Survey, reads_like, share_of

_NAME_HEADING = r"name|title|label|名"
_PLACE = r"hospital|clinic|病院|医院|診療所|配水|浄水"
_LETTER = re.compile(r"[^\W\d]")
_GUID = r"^[0-9a-f{}-]{32,}$"
# A column in which no more than this share of the values differ holds kinds, not names.
_KINDS_SHARE = 0.5
_MOST_KINDS = 50


def guess_name(survey: Survey) -> str | None:
    """The column that names the sites: one that lifegis would take anyway, or else the most like names."""
    national = recognise(survey.table.columns)
    published = match_column(survey.table.columns, national.name) if national and national.name else None
    return published or name_column(survey.table) or survey.best(_name_score)


def guess_source_marks(survey: Survey) -> Marks | None:
    """In a file of sources and facilities together, the column of fewest values that marks some as sources."""
    for name in sorted(survey.samples, key=lambda name: survey.samples[name].nunique()):
        kinds = survey.distinct(name)
        sources = [kind for kind in kinds if reads_like(kind, words.SOURCE)]
        if 0 < len(sources) < len(kinds) <= _MOST_KINDS:
            return Marks(column=name, values=sources)
    return None


def _name_score(name: str, values: pd.Series) -> float:
    """A fitting heading and the words of hospitals or waterworks count most; then being an id; then any letters."""
    distinct_share = values.nunique() / len(values)
    if distinct_share <= _KINDS_SHARE or reads_like(values.iloc[0], _GUID):
        return 0
    score = 1.0 if reads_like(name, _NAME_HEADING) else 0.0
    score += distinct_share * share_of(values, lambda value: reads_like(value, _PLACE))
    score += 0.2 * share_of(values, lambda value: _LETTER.search(as_text(value)) is not None)
    if reads_like(name, ID_HEADING) and distinct_share == 1:
        score += 0.3
    return score
