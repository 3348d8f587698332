"""The bottlenecks of a plant or a railway: which are named, and a plant's diagram with them marked."""

from collections.abc import Sequence

import pandas as pd

from lifegis.analysis.recovery.expression import Node, parse
from lifegis.output.diagram import Diagram, Group, Part, lay_out
from lifegis.output.labels import Labels, given_percent
from lifegis.output.styles import Style

# A sentence names those down to the first of these ranks, and a diagram numbers those down to the second.
_LAST_NAMED = 3
_LAST_NUMBERED = 5
_MOST_NAMES = 5
# Like parts have indices that differ only past this decimal.
_DECIMALS = 9
# In days. A smaller saving is not worth a sentence, and would round to nothing.
_LEAST_SAVING = 0.1


def ranks_of(bottlenecks: pd.DataFrame) -> pd.Series:
    """From 1 for the worst. Equal indices share a rank, and a part that holds nothing up has none."""
    index = bottlenecks["index"].round(_DECIMALS)
    return index.where(index > 0).rank(method="min", ascending=False)


def worst_names(bottlenecks: pd.DataFrame, labels: Labels) -> str:
    """The worst few in a row; "" if no part holds anything up."""
    names: Sequence[str] = bottlenecks["name"][ranks_of(bottlenecks) <= _LAST_NAMED].tolist()
    return labels.join(names, _MOST_NAMES) if names else ""


def best_to_strengthen(bottlenecks: pd.DataFrame) -> int | None:
    """The position of the part that saves most by itself, which need not be the worst. None if none saves much."""
    saving = bottlenecks["saving"].fillna(0).round(_DECIMALS)
    return int(saving.argmax()) if saving.max() >= _LEAST_SAVING else None


def plant_diagram(system: str, bottlenecks: pd.DataFrame, shading: Style, *, file: str, title: str) -> Diagram | None:
    """The plant that the expression `system` describes, in the classes of `shading`. None if no page could hold it."""
    rows = bottlenecks.assign(rank=ranks_of(bottlenecks), shade=shading.classify(bottlenecks)).to_dict("records")
    parts = [
        Part(
            name=row["name"],
            capacity=given_percent(round(row["influence"], 3) or row["influence"]),
            colour=shading.rules[row["shade"]].colour,
            rank=int(row["rank"]) if row["rank"] <= _LAST_NUMBERED else None,
        )
        for row in rows
    ]
    layout = lay_out(_grouped(parse(system, [part.name for part in parts]), parts))
    if layout is None:
        return None
    shades = [rule for rule in shading.rules if rule.column]
    return Diagram(file=file, title=title, layout=layout, shade_title=shading.title, shades=shades)


def _grouped(node: Node, parts: Sequence[Part]) -> Part | Group:
    if node.component is not None:
        return parts[node.component]
    members = [_grouped(member, parts) for member in node.parts]
    return Group(kind="series" if node.kind == "min" else "parallel", members=members)
