"""`lifegis init`: read the user's files, and draft a commented study for them.

`steps` gives the order of the work. `opening` reads each file as far as it can be read; `survey`, `words` and the
`*_columns` guess what its columns are; `trial` builds the network by those guesses; and `network`, `sites`,
`valves`, `ground`, `damage`, `scenarios`, `pressure` and `analyses` each write their sections into a `Draft`. `maps`,
`surfaces`, `faults` and `people` read the other files along that network, and guess their keys. What only
the user can settle is a `Question`, and what the user has settled already is `Given`.
"""

from lifegis.study.draft.model import Draft
from lifegis.study.draft.scenarios import Earthquakes
from lifegis.study.draft.steps import draft_study

__all__ = ["Draft", "Earthquakes", "draft_study"]
