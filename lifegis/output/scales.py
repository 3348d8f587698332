"""One colour scale for all the scenarios, so that a worse value never has a calmer colour in another."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import networkx as nx
import numpy as np

from lifegis.output.elements import Chapter
from lifegis.output.labels import Labels
from lifegis.output.layers import Layer
from lifegis.output.styles import FoundLimits


def on_shared_scales(chapters: Sequence[Chapter], labels: Labels) -> list[Chapter]:
    """The chapters, with the limits that follow the data found over the same layer of them all at once.

    Layers are the same if their titles are. Styles that had the same limits, such as the days of the pipes and of the
    facilities, still do.
    """
    shared = _shared_limits([layer for chapter in chapters for layer in chapter.layers])

    def rescaled(layer: Layer) -> Layer:
        styles = [
            style if style.found is None else style.with_limits(shared[id(style.found)], labels)
            for style in layer.styles
        ]
        return replace(layer, styles=tuple(styles))

    return [replace(chapter, layers=[rescaled(layer) for layer in chapter.layers]) for chapter in chapters]


def _shared_limits(layers: Sequence[Layer]) -> dict[int, FoundLimits]:
    """What takes the place of each set of limits, by its identity."""
    found = {}
    scales: nx.utils.UnionFind[Hashable] = nx.utils.UnionFind()
    for layer in layers:
        for style in layer.styles:
            if style.found is not None:
                found[id(style.found)] = style.found
                scales.union(id(style.found), (layer.title, style.name))
    shared: dict[int, FoundLimits] = {}
    for scale in scales.to_sets():
        members = [limits for identity, limits in found.items() if identity in scale]
        pooled = FoundLimits(np.concatenate([limits.values for limits in members]), members[0].find)
        shared |= {id(limits): pooled for limits in members}
    return shared
