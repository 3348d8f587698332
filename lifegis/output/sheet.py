"""The decision sheet: the few things that a director needs, in the reader's language.

The report's first page, the terminal, the map's panels, the print layouts and the workbook all draw on it. Each
analysis adds its parts through its entry in the registry.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

# The keys and list positions that lead to a value in `summary.json`.
Place = tuple[str | int, ...]


@dataclass(frozen=True, kw_only=True)
class Fact:
    """One figure.

    Attributes
    ----------
    text
        As readers see it: rounded, and with its unit.
    value
        Unrounded. Shares are from 0 to 1.
    place
        Where `summary.json` has that value.
    is_complement
        Whether what stands there is 1 less the value: a chance of supply, where this is the chance of none.
    """

    text: str
    value: float
    place: Place
    is_complement: bool = False


# Words, with figures among them. To show it, join the parts with nothing between them.
Phrase = tuple[str | Fact, ...]


def plain(phrase: Phrase) -> str:
    """A phrase as text."""
    return "".join(part.text if isinstance(part, Fact) else part for part in phrase)


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """What one scenario does to one facility.

    Attributes
    ----------
    loss
        Its chance of being without supply; None if a data problem keeps it from having one.
    is_at_risk
        Whether that chance is more than its target allows.
    days
        How long an outage lasts if there is one: "about 4 days". None if the study does not say.
    lasting
        The chance of that outage, where it is not the event of `loss`: under pressure, `loss` is of the first day,
        and this is of an outage that outlasts the shutting of valves.
    after
        `loss` once the plan is carried out; None if there is no plan for this scenario.
    is_at_risk_after
        `is_at_risk` for that.
    """

    loss: Fact | None
    is_at_risk: bool = False
    days: Fact | None = None
    lasting: Fact | None = None
    after: Fact | None = None
    is_at_risk_after: bool = False


@dataclass(frozen=True, kw_only=True)
class WeakPipe:
    """A pipe on which a facility's supply hangs.

    Attributes
    ----------
    feature
        Its row among the network's features, from 0.
    id, material
        Its name in the ledger, and its material in the reader's language.
    diameter, length
        In mm and in m.
    gain
        How far the facility's chance of staying connected would rise if this pipe alone could not break, from 0 to 1.
    work
        The work of the plan that replaces it, if any.
    """

    feature: int
    id: str
    material: str
    diameter: float
    length: float
    gain: float
    work: str | None = None


@dataclass(frozen=True, kw_only=True)
class Facility:
    """One facility, over all the scenarios.

    Attributes
    ----------
    row
        Its position among the network's facilities, from 0, and so in every layer of them.
    name
        The user's.
    problem
        What keeps it from having figures, in words; "" if nothing does.
    outlooks
        By scenario.
    worst
        The scenario in which its `loss` is greatest; None if it has none.
    reasons
        Sentences on why it may lose supply.
    weak_pipes
        The pipes that matter most to it, the weightiest first, in the scenario `weak_in`. Empty if none were sought.
    weak_in
        That scenario.
    plan
        Sentences on what the plan does for it. Empty if there is no plan.
    """

    row: int
    name: str
    problem: str = ""
    outlooks: Mapping[str, Outlook] = field(default_factory=dict)
    worst: str | None = None
    reasons: Sequence[str] = ()
    weak_pipes: Sequence[WeakPipe] = ()
    weak_in: str | None = None
    plan: Sequence[str] = ()

    @property
    def is_at_risk(self) -> bool:
        """Whether it is at risk in any scenario."""
        return any(outlook.is_at_risk for outlook in self.outlooks.values())


@dataclass(frozen=True, kw_only=True)
class Grid:
    """The facilities against the scenarios.

    Attributes
    ----------
    title
        What the chances are of, such as "Chance of no water 24 hours after the earthquake".
    key
        Sentences on how to read a cell, and on what "at risk" means.
    scenarios
        Its columns, in order.
    facilities
        All of them, the worst first. Those with a data problem come last.
    """

    title: str
    key: Sequence[str]
    scenarios: Sequence[str]
    facilities: Sequence[Facility]


@dataclass(frozen=True, kw_only=True)
class Measure:
    """One quantity for the whole town in each scenario, such as the people without water.

    Attributes
    ----------
    label
        What it is.
    values
        By scenario.
    ranges
        By scenario, from the damage model's low case to its high case: "2,700 to 39,000".
    is_sampling_range
        Whether they are the 95 % intervals of sampling instead, since the model has no cases.
    """

    label: str
    values: Mapping[str, Phrase]
    ranges: Mapping[str, Phrase] = field(default_factory=dict)
    is_sampling_range: bool = False


@dataclass(frozen=True, kw_only=True)
class Passage:
    """A few sentences under a heading: the plan, or the answer of an analysis that has no scenarios."""

    title: str
    sentences: Sequence[Phrase]


@dataclass(frozen=True, kw_only=True)
class Caution:
    """A sentence on what an analysis's figures do not prove."""

    text: str


@dataclass(frozen=True, kw_only=True)
class Premise:
    """What an analysis with no scenario takes for its earthquake, under a `name`, and for its model of damage."""

    name: str
    earthquake: Phrase
    damage_model: str = ""


# What an analysis can add to the sheet.
SheetPart = Grid | Measure | Passage | Caution | Premise


@dataclass(frozen=True, kw_only=True)
class Earthquake:
    """A scenario in words.

    Attributes
    ----------
    words
        Its source and its shaking, such as "Mw 6.5 on fault.geojson; JMA intensity 5+ to 6+".
    intensity
        Its JMA intensity on the network in a word or two, for the head of a column; "" if it is not known.
    """

    words: Phrase
    intensity: str = ""


@dataclass(frozen=True, kw_only=True)
class Sheet:
    """All of the decision sheet. Any part may be empty. A check has its blockers as `warnings`.

    Attributes
    ----------
    date
        Of the run, in words.
    network
        Its size, in words.
    earthquakes
        By scenario; and then those of the analyses that have none.
    damage_model
        Its name and source, in words.
    banner
        If the study file still has assumptions that `init` marked: a sentence that says so and names them.
    grid
        The facilities.
    measures
        The town as a whole.
    range_key
        A sentence on what the measures' ranges are.
    passages
        The plan and the other answers.
    warnings
        Only what could change the answer, the gravest first.
    map_of
        The title of the chapter whose layers make the sheet's one map; None if none has layers.
    """

    date: str = ""
    network: Phrase = ()
    earthquakes: Mapping[str, Earthquake] = field(default_factory=dict)
    damage_model: str = ""
    banner: str = ""
    grid: Grid | None = None
    measures: Sequence[Measure] = ()
    range_key: str = ""
    passages: Sequence[Passage] = ()
    warnings: Sequence[str] = ()
    map_of: str | None = None
