"""The engine's reliabilities, put onto the user's facilities and pipes, and onto the mesh."""

from dataclasses import asdict, dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from lifegis.analysis.frames import (
    METRES_PER_KM,
    Tabular,
    by_site,
    fed_links,
    km_with_source,
    ok_facilities,
    on_pipes,
    on_sites,
    per_pipe,
    records,
)
from lifegis.arrays import Floats, mean_by, sum_by
from lifegis.damage.estimate import Damage
from lifegis.engine import Estimate, Estimates, Reliability
from lifegis.hazard.intensity import with_intensities

FACILITY_COLUMNS = ["name", "status", "reliability", "low", "high", "failure", "distance_m", "pipe"]

_TO_CENTIMETRES = 2  # decimal places of a metre
# The quantities that say how readily the ground liquefies, and how many classes each has.
_LIQUEFACTION_CLASSES = {"liquefaction": 3, "susceptibility": 6}


@dataclass(frozen=True, repr=False)
class Connectivity(Tabular):
    """The chances of staying connected in one scenario. docs/outputs.md describes the frames' columns.

    Attributes
    ----------
    method
        `exact` or `monte-carlo`.
    samples
        The states of damage drawn; 0 if the network was solved exactly.
    fields
        The ground-motion fields drawn; 0 without scatter.
    expected_breaks
        In the whole network; under scatter, the mean over the fields.
    expected_leaks
        Likewise, for a model that tells leaks from breaks. None for other models, and under scatter.
    supply_ratio
        The share of the length that stays connected, of that which has a source before any earthquake.
    all_facilities
        The chance that all the facilities whose status is `ok` stay connected; None if there are none.
    facilities, pipes
        The user's rows, each with its `reliability` and the `low` and `high` of its 95 % interval.
    mesh
        Each cell's supply ratio, expected breaks, length in km and shaking.
    km_with_source
        The length in km that the supply ratio is a share of, if part of the network never had a source; else None.
    isolated
        Whether each break took out its whole segment between valves.
    nodes
        If `nodes` are asked for: each `node` of the network, with its `degree`, `status`, `reliability`, `low` and
        `high`. Else None.
    all_nodes
        With those, the chance that all the nodes whose status is `ok` stay connected.
    ground_km
        Not public.
    """

    method: str
    samples: int
    fields: int
    expected_breaks: float
    expected_leaks: float | None
    supply_ratio: Estimate
    all_facilities: Estimate | None
    facilities: gpd.GeoDataFrame
    pipes: gpd.GeoDataFrame
    mesh: gpd.GeoDataFrame
    km_with_source: float | None = None
    isolated: bool = False
    nodes: gpd.GeoDataFrame | None = None
    all_nodes: Estimate | None = None
    ground_km: dict[str, Floats] | None = None  # as from `_ground_km`

    def summary(self) -> dict[str, Any]:
        """The figures, as `summary.json` has them."""
        content: dict[str, Any] = {"method": self.method, "samples": self.samples}
        if self.fields:
            content["fields"] = self.fields
        content["expected_breaks"] = self.expected_breaks
        if self.expected_leaks is not None:
            content["expected_leaks"] = self.expected_leaks
        content["supply_ratio"] = asdict(self.supply_ratio)
        if self.km_with_source is not None:
            content["km_with_source"] = self.km_with_source
        if self.isolated:
            content["isolated"] = True
        content["all_facilities"] = None if self.all_facilities is None else asdict(self.all_facilities)
        if self.all_nodes is not None:
            content["all_nodes"] = asdict(self.all_nodes)
        content["facilities"] = records(self.table())
        return content

    def table(self) -> pd.DataFrame:
        """The facilities' figures, without the user's columns."""
        return pd.DataFrame(self.facilities[FACILITY_COLUMNS]).round({"distance_m": _TO_CENTIMETRES})


def as_connectivity(damage: Damage, found: Reliability) -> Connectivity:
    """The result, from what the engine found for this damage."""
    # The engine's pieces go on past the network's own, for the weak points.
    breaks = found.breaks[: len(damage.pieces)]
    leaks = None if found.fields and damage.shaking.scatter is not None else damage.leaks
    return Connectivity(
        method=found.method,
        samples=found.samples,
        fields=found.fields,
        expected_breaks=float(breaks.sum()),
        expected_leaks=None if leaks is None else float(leaks.sum()),
        supply_ratio=found.supply_ratio,
        all_facilities=found.all_targets if ok_facilities(damage.network).any() else None,
        facilities=_facilities(damage, found),
        pipes=_pipes(damage, found, breaks),
        mesh=_mesh(damage, found, breaks),
        km_with_source=km_with_source(damage.network),
        isolated=damage.problem.graph.valves is not None,
        ground_km=_ground_km(damage),
    )


def reliability_columns(estimates: Estimates) -> dict[str, Floats]:
    """Reliabilities and their intervals, under the names of their columns."""
    return {"reliability": estimates.value, "low": estimates.low, "high": estimates.high}


def _facilities(damage: Damage, found: Reliability) -> gpd.GeoDataFrame:
    network = damage.network
    attached = {**reliability_columns(found.targets), "failure": found.failures}
    columns = {name: by_site(network.demand, values) for name, values in attached.items()}
    return on_sites(network, network.demand, columns)


def _pipes(damage: Damage, found: Reliability, breaks: Floats) -> gpd.GeoDataFrame:
    network = damage.network
    length = network.feature_length
    columns = {
        name: per_pipe(network, by_link[: len(network.ends)])
        for name, by_link in reliability_columns(found.links).items()
    }
    expected = np.where(length > 0, sum_by(damage.pieces.feature, breaks, len(length)), np.nan)
    columns["expected_breaks"] = expected
    columns["breaks_per_km"] = expected / length * METRES_PER_KM
    return on_pipes(network, columns)


def _ground_km(damage: Damage) -> dict[str, Floats]:
    """For each quantity of liquefaction that is given: (cells, classes), the km of pipe in each cell on each class."""
    pieces = damage.pieces
    km = pieces.length / METRES_PER_KM
    found = {}
    for name, class_count in _LIQUEFACTION_CLASSES.items():
        if name in pieces.values:
            on_class = [km * (pieces.values[name] == number) for number in range(class_count)]
            found[name] = np.column_stack([sum_by(pieces.cell, lengths, len(pieces.cells)) for lengths in on_class])
    return found


def _mesh(damage: Damage, found: Reliability, breaks: Floats) -> gpd.GeoDataFrame:
    pieces = damage.pieces
    cells = len(pieces.cells)
    fed_length = pieces.length * fed_links(damage.network)[pieces.link]
    length_km = sum_by(pieces.cell, pieces.length / METRES_PER_KM, cells)
    expected = sum_by(pieces.cell, breaks, cells)
    columns = {
        "supply_ratio": mean_by(pieces.cell, found.pieces[: len(pieces)], fed_length, cells),
        "expected_breaks": expected,
        "breaks_per_km": expected / length_km,
        "length_km": length_km,
    }
    for name, values in with_intensities(pieces.values).items():
        columns[name] = mean_by(pieces.cell, values, pieces.length, cells)
    return pieces.mesh_cells.assign(**columns)
