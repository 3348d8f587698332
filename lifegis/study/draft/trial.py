"""Build the network as the draft would have it, and turn whatever stops that into questions."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from lifegis.arrays import Array, Bools
from lifegis.errors import InputError, collect_notes, note
from lifegis.network.build import build_network
from lifegis.network.extract import FarPipesError
from lifegis.network.model import Network
from lifegis.study.draft.ledger import Ledger
from lifegis.study.draft.opening import BLANK
from lifegis.study.draft.sites import SiteFile
from lifegis.study.draft.tally import Measure
from lifegis.study.schema import POOLED_KEYS, SHARED_KEYS

# From the rounding of coordinates to the width of a street.
_TOLERANCES_M = (0.01, 0.1, 0.5, 1.0, 2.0, 5.0, 10.0)
# The pipes are not pipes at all, which `init` has options for.
_WRONG_FILE = "topology.no_lines"
# The keys that settle an error.
_SWAP = {"swap_xy": True}
_CRS = {"crs": f"EPSG:{BLANK}"}
_OFFERS: dict[str, dict[str, Any]] = {
    "datums.outside_unless_swapped": _SWAP,
    "datums.pipes_swapped": _SWAP,
    "sites.swapped": _SWAP,
    "topology.all_zero_length": _CRS,
    "topology.nowhere_on_earth": _CRS,
    "topology.cannot_convert": _CRS,
}


def try_network(ledgers: Sequence[Ledger], sites: Sequence[SiteFile]) -> Network | None:
    """The network, with those of its sites that fit; None if the pipes make none. Each ledger gets its lengths."""
    if not ledgers:
        return None
    network = None
    if sites:
        with suppress(InputError):
            network = _build(ledgers, sites)
    if network is None:
        network = _try_pipes(ledgers)
        if network is None:
            return None
        if fitting := [site for site in sites if _try_site(ledgers, site)]:
            with suppress(InputError):
                network = _build(ledgers, fitting)
    if doubt := network.plane.order_doubt:
        for opened in (ledger.opened for ledger in ledgers):
            if not any(question.offers == _SWAP for question in opened.questions):
                opened.ask(doubt, **_SWAP)
    for ledger, metres in zip(ledgers, _by_ledger(ledgers, network.feature_length), strict=True):
        ledger.measure = Measure(km=metres / 1000)
    return network


def try_tolerances(network: Network, ledgers: Sequence[Ledger]) -> dict[float, int]:
    """The number of connected parts at each snap tolerance in metres; none for a ledger that declares its nodes.

    What is whole at one tolerance is whole at any wider one, so those, which cost the most, are not tried. Nor are
    any beyond one at which there are too many pairs of pipes to search.
    """
    if network.pipes.declares_nodes:
        return {}
    parts: dict[float, int] = {}
    with collect_notes(), suppress(InputError):  # the notes of a trial are not those of the study
        for snap in _TOLERANCES_M:
            if 1 in parts.values():
                parts[snap] = 1
            elif snap == network.snap:
                parts[snap] = network.as_drawn.summary()["components"]
            else:
                parts[snap] = build_network(network.pipes, **_topology(ledgers) | {"snap": snap}).summary()[
                    "components"
                ]
    return parts


def _topology(ledgers: Sequence[Ledger]) -> dict[str, Any]:
    """The user's answers on how lines are joined, which hold for all the layers."""
    answers = [ledger.opened.keywords for ledger in ledgers]
    shared = {key: own[key] for own in answers for key in SHARED_KEYS if own.get(key) is not None}
    pooled = {key: [entry for own in answers for entry in own.get(key) or ()] for key in POOLED_KEYS}
    return shared | pooled


def _build(ledgers: Sequence[Ledger], sites: Sequence[SiteFile]) -> Network:
    """The notes of a build that fails are dropped."""
    layers: dict[str, Any] = {}
    with collect_notes() as notes:
        for site in sites:
            layers.setdefault(site.section, []).append(site.read())
        network = build_network([ledger.pipes for ledger in ledgers], **layers, **_topology(ledgers))
    for message in notes:
        note(message)
    return network


def _try_pipes(ledgers: Sequence[Ledger]) -> Network | None:
    """The network of the pipes alone, without any that lie far from the rest."""
    try:
        return _build(ledgers, [])
    except FarPipesError as error:
        strays = _by_ledger(ledgers, error.is_far)
        if not any(is_stray.all() for is_stray in strays):
            _drop_strays(ledgers, strays, error)
            return _try_pipes(ledgers)
        for ledger, is_stray in zip(ledgers, strays, strict=True):
            if is_stray.any():
                ledger.opened.ask(error.message, **_CRS)
    except InputError as error:
        if error.message.key == _WRONG_FILE:
            raise
        ledgers[0].opened.ask(error.message, **_OFFERS.get(error.message.key, {}))
    return None


def _drop_strays(ledgers: Sequence[Ledger], strays: Sequence[Bools], error: FarPipesError) -> None:
    for ledger, is_stray in zip(ledgers, strays, strict=True):
        if is_stray.any():
            ledger.drop_strays(is_stray, error.message)


def _try_site(ledgers: Sequence[Ledger], site: SiteFile) -> bool:
    """Ask about what would stop a run, such as sites that are all far from the pipes. Returns whether they fit."""
    try:
        with collect_notes():  # they would speak as if there were no other sites
            _build(ledgers, [site])
    except InputError as error:
        key = error.message.key
        to_blame = [ledger.opened for ledger in ledgers] if key == "datums.pipes_swapped" else [site.opened]
        for opened in to_blame:
            opened.ask(error.message, **_OFFERS.get(key, {}))
        return False
    return True


def _by_ledger(ledgers: Sequence[Ledger], values: Array) -> list[Array]:
    """Share out a value for each of the network's features."""
    counts = [len(ledger.pipes.features) for ledger in ledgers]
    return np.split(values, np.cumsum(counts)[:-1])
