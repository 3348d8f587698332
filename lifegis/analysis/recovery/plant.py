"""A plant: its performance is the sum over parallel parts and the least over parts in series, at most 1."""

from functools import cached_property, reduce

import numpy as np

from lifegis.analysis.recovery.components import Components, read_components
from lifegis.analysis.recovery.expression import Node, parse
from lifegis.analysis.recovery.performance import TOLERANCE, Distribution, Solution, distinct, is_entangled, outcomes
from lifegis.arrays import Bools, Floats
from lifegis.errors import InputError, note
from lifegis.messages import Message, listing
from lifegis.options import takes
from lifegis.readers.options import TableOptions

# What capacities with four decimals can add up to, 0 included.
_MOST_LEVELS = 10_001
# The chances that the savings of one batch of components may hold, which bounds their memory.
_BATCH_CHANCES = 5_000_000


class Plant:
    """What `read_system` returns: a `System` whose units are the steps between its levels of performance."""

    is_nested = True

    def __init__(self, expression: str, components: Components) -> None:
        self.components = components
        self._root = parse(expression, components.names)
        self._capacity = np.minimum(components.by_state("capacity")[:, 0], 1.0)
        is_used = np.isin(np.arange(len(self._capacity)), list(self._root.members))
        if not is_used.all():
            unused = listing(np.array(components.names)[~is_used])
            note(Message("recovery.unused_components", source=components.source, names=unused))
        levels = self._possible_levels(self._root)
        undamaged = float(levels[-1])
        if not undamaged:
            raise InputError(Message("recovery.never_performs"))
        if undamaged < 1 - TOLERANCE:
            note(Message("recovery.short_when_undamaged", level=undamaged))
        self.influence = self._capacity * is_used
        self.share = np.diff(levels)
        self._thresholds = levels[1:] - TOLERANCE  # a unit is served from this performance up

    @cached_property
    def obstacle(self) -> Message | None:
        """See `System`."""
        if _repeats_a_component(self._root) and is_entangled(self._root, self._capacity):
            return Message("recovery.entangled")
        return None

    def lost(self, down: Floats) -> Floats:
        """See `System`."""
        return self._lost(Solution(self._capacity, down).of(self._root))

    def savings(self, down: Floats, intervals: Floats) -> Floats:
        """See `System`."""
        solution = Solution(self._capacity, down)
        rte = intervals @ self._lost(solution.of(self._root)) @ self.share
        saved = np.zeros(len(self._capacity))
        members = sorted(self._root.members)
        batch = max(_BATCH_CHANCES // max(len(down) * solution.most_levels, 1), 1)
        for start in range(0, len(members), batch):
            order, stacked = solution.with_each_safe(self._root, frozenset(members[start : start + batch]))
            shortfall = (self._lost(stacked) @ self.share).reshape(len(order), len(down))
            saved[order] = rte - shortfall @ intervals
        return np.maximum(saved, 0.0)

    def back(self, finish: Floats) -> Floats:
        """See `System`."""
        # Performance can rise only on day 0 and when a repair ends. Most components need none.
        events = np.sort(np.column_stack([np.zeros(len(finish)), finish]), axis=1)
        most_repairs = np.count_nonzero(finish, axis=1).max()
        events = events[:, -most_repairs - 1 :]
        performance = self._performance(self._root, finish.T[:, :, None] <= events)
        events_too_early = (performance[:, :, None] < self._thresholds).sum(axis=1)
        return np.take_along_axis(events, events_too_early, axis=1)

    def _lost(self, distribution: Distribution) -> Floats:
        """The chance of a performance too low for each unit, as (interval, unit)."""
        below = np.insert(np.cumsum(distribution.chances, axis=1), 0, 0.0, axis=1)
        return below[:, np.searchsorted(distribution.levels, self._thresholds)]

    def _performance(self, node: Node, works: Bools) -> Floats:
        """A node's performance, where the first axis of `works` is the component."""
        if node.component is not None:
            return np.asarray(works[node.component] * self._capacity[node.component])
        parts = (self._performance(part, works) for part in node.parts)
        return np.asarray(reduce(np.minimum if node.kind == "min" else np.add, parts))

    def _possible_levels(self, node: Node) -> Floats:
        """Every level that a node could have if its parts were independent, rising from 0."""
        if node.component is not None:
            return np.unique([0.0, self._capacity[node.component]])
        levels = self._possible_levels(node.parts[0])
        for part in node.parts[1:]:
            levels, _ = distinct(outcomes(node.kind, levels, self._possible_levels(part)))
            if len(levels) > _MOST_LEVELS:
                raise InputError(Message("recovery.too_many_levels", most=_MOST_LEVELS))
        return levels


def _repeats_a_component(node: Node) -> bool:
    if sum(len(part.members) for part in node.parts) > len(node.members):
        return True
    return any(map(_repeats_a_component, node.parts))


@takes(TableOptions)
def read_system(expression: str, components: object, options: TableOptions) -> Plant:
    """Read a plant, for `recovery` or `rank_earthquakes`.

    Parameters
    ----------
    expression
        Such as `min(A, B + C)`: `min` for parts in series, `+` for parts in parallel, and brackets. A name may appear
        in several branches. One with spaces or signs in it goes in quotes.
    components
        A table, a point layer, a DataFrame or a list of dicts, with a row for each damage state: the component's
        `name` and `capacity` (a share of full performance), the `days` of repair, and either the state's own
        `probability` or a lognormal `median` (bedrock gal or cm/s) and `beta`.

    Returns
    -------
    Plant
        The system.
    """
    if not isinstance(expression, str):
        raise InputError(Message("recovery.expression_is_text", value=repr(expression)))

    def named_in_it(names: list[str]) -> list[str]:
        return [names[number] for number in parse(expression, names).members]

    return Plant(expression, read_components(components, options.layer_keys(), used=named_in_it))
