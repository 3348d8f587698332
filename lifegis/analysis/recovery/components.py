"""Components and their damage states, from a user's table or from the types of rail structures."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd

from lifegis.analysis.recovery.medians import VIADUCT_BETA, VIADUCTS, viaduct_median
from lifegis.arrays import Floats
from lifegis.errors import InputError, note
from lifegis.messages import Message, listing, suggest
from lifegis.readers.columns import column, match_column, number_or_column, source_of, texts
from lifegis.readers.layer import LayerKeys, read_rows_or_layer

# A table of damage states is known by these.
STATE_COLUMNS = ("name", "days")

# The least and the most that each column may hold. They are wide, and catch only what cannot be meant.
_RANGES = {"capacity": (0, 1e6), "days": (0, 1e5), "probability": (0, 1), "median": (1e-9, 1e6), "beta": (0, 5)}
# Probabilities that add up to 1 on paper may pass it by rounding.
_MOST_TOTAL = 1 + 1e-9


@dataclass(frozen=True, kw_only=True)
class Components:
    """The parts of a system that can be damaged.

    Attributes
    ----------
    states
        A row for each damage state, mildest first: `name`, `capacity`, `days`, and either `probability` or `median`
        (gal or cm/s) and `beta`.
    source
        What messages call the table.
    places
        A row for each component, where the table has geometry.
    structures
        For a railway: each component's `name`, `type`, `ground` and `time_factor`.
    types
        For a railway: the damage states of the user's own types.
    """

    states: pd.DataFrame
    source: str
    places: gpd.GeoDataFrame | None = None
    structures: pd.DataFrame | None = None
    types: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        """In the order by which components are numbered."""
        return list(self.states["name"].unique())

    @property
    def needs_shaking(self) -> bool:
        """Whether any has a fragility curve rather than given probabilities."""
        return bool(self.states["median"].notna().any())

    @property
    def has_viaducts(self) -> bool:
        """Whether any can fail as a built-in viaduct does."""
        if self.structures is None:
            return False
        can_fail = self.structures["name"].isin(self.states.dropna(subset="median")["name"])
        return bool((can_fail & ~self.structures["type"].isin(list(self.types))).any())

    def by_state(self, name: str) -> Floats:
        """A column of `states` as (component, state), padded with NaN."""
        component = pd.factorize(self.states["name"])[0]
        state = self.states.groupby("name").cumcount().to_numpy()
        values = np.full((component.max() + 1, state.max() + 1), np.nan)
        values[component, state] = self.states[name]
        return values


def read_components(
    data: object, options: LayerKeys, *, needs_capacity: bool = True, used: Callable[[list[str]], Collection[str]] = set
) -> Components:
    """Read damage states from a table, a point layer, a DataFrame or a list of dicts.

    `used` picks, from the table's names, those that matter. If the others have a fault, they are left out.
    """
    frame = read_rows_or_layer(data, options, STATE_COLUMNS, Message("recovery.the_components"))
    try:
        return _as_components(frame, needs_capacity=needs_capacity)
    except InputError as error:
        fault = error.message
    names = pd.Series(texts(column(frame, "name", "name")))
    # A row with no name may be a state of any component.
    is_used = names.isin([*used(list(names.unique())), ""]).to_numpy()
    if not is_used.any():
        raise InputError(fault)
    components = _as_components(frame[is_used], needs_capacity=needs_capacity)
    unused = listing(names[~is_used].unique())
    note(Message("recovery.unused_left_out", source=components.source, names=unused, fault=fault))
    return components


def _as_components(frame: pd.DataFrame, *, needs_capacity: bool) -> Components:
    source = source_of(frame)
    states = _read_states(frame, needs_capacity=needs_capacity)
    is_first = ~states["name"].duplicated().to_numpy()
    component = pd.factorize(states["name"])[0]
    states = states.iloc[np.lexsort((states["median"].fillna(0), states["days"], component))]
    _check_states(states, source)
    return Components(
        states=states.reset_index(drop=True),
        source=source,
        places=frame.loc[is_first] if isinstance(frame, gpd.GeoDataFrame) else None,
    )


def _read_states(frame: pd.DataFrame, *, needs_capacity: bool) -> pd.DataFrame:
    """The columns as numbers. A capacity need be written for only one of a component's states."""
    states = pd.DataFrame({"name": texts(column(frame, "name", "name"))}, index=frame.index)
    required = ("days", "capacity") if needs_capacity else ("days",)
    for key, (low, high) in _RANGES.items():
        heading = key if key in required else match_column(frame.columns, key)
        states[key] = number_or_column(frame, heading, key, low, high, blanks=key != "days")
    if needs_capacity:
        states["capacity"] = states["capacity"].fillna(states.groupby("name")["capacity"].transform("first"))
    else:
        states["capacity"] = 1.0
    return states


def _check_states(states: pd.DataFrame, source: str) -> None:
    """Refuse states that contradict each other. Those of a component come in order of their days."""
    own = states.groupby("name", sort=False)
    has_median = states["median"].notna()
    is_incomplete = (has_median != states["beta"].notna()) | (has_median == states["probability"].notna())
    faults = (
        (states["name"] == "", Message("recovery.has_no_name")),
        (is_incomplete, Message("recovery.needs_fragility")),
        (has_median != own["median"].transform("first").notna(), Message("recovery.mixes_kinds")),
        (states["capacity"] != own["capacity"].transform("first"), Message("recovery.needs_one_capacity")),
        (own["probability"].cumsum() > _MOST_TOTAL, Message("recovery.adds_to_over_one")),
        (own["median"].diff() < 0, Message("recovery.medians_out_of_order")),
    )
    for is_wrong, cause in faults:
        if is_wrong.any():
            first = states[is_wrong].iloc[0]
            raise InputError(
                Message("recovery.wrong_state", source=source, row=first.name, name=first["name"], cause=cause)
            )


def structure_states(structures: pd.DataFrame, types: Mapping[str, pd.DataFrame], where: str) -> pd.DataFrame:
    """The damage states of rail structures, by their types: the user's own, or else the viaducts.

    `where` is what an error calls the origin of the types.
    """
    rows = []
    for structure in structures.to_dict("records"):
        name = structure["name"]
        kind = structure["type"]
        if kind in types:
            states = types[kind].to_dict("records")
        elif kind in VIADUCTS:
            states = [
                {
                    "capacity": 1.0,
                    "days": state.days,
                    "probability": np.nan,
                    "median": viaduct_median(state.response, structure["ground"]),
                    "beta": VIADUCT_BETA,
                }
                for state in VIADUCTS[kind]
            ]
        else:
            hint = suggest(kind, [*VIADUCTS, *types])
            raise InputError(Message("recovery.unknown_type", where=where, name=name, type=kind, hint=hint))
        rows += [{**state, "name": name, "days": state["days"] * structure["time_factor"]} for state in states]
    return pd.DataFrame(rows)
