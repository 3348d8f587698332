"""Layers as a layout's map draws them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from lifegis.arrays import Floats
from lifegis.output.labels import Labels
from lifegis.output.layers import Layer
from lifegis.output.qgis.captions import Captions, given_captions, is_among, own_captions
from lifegis.output.qgis.lettering import Font
from lifegis.output.qgis.page import Drawn, Page
from lifegis.output.qgis.qml import RuleOfRows
from lifegis.output.qgis.view import Box, Viewer
from lifegis.output.sheet import Fact
from lifegis.output.styles import DATA_PROBLEM, DIVERGING, Rule, Style, as_loss

_AT_RISK_COLOUR = DIVERGING[1]
_SAFE_COLOUR = "#27589c"
# The colour and the relative size of each class of facility. A data problem never has a colour of damage.
_RISK_LOOKS = {
    "layout_at_risk": (_AT_RISK_COLOUR, 1.25),
    "layout_not_at_risk": (_SAFE_COLOUR, 1.25),
    "layout_unlisted_at_risk": (_AT_RISK_COLOUR, 0.6),
    "layout_unlisted_not_at_risk": (_SAFE_COLOUR, 0.6),
    "layout_problem": (DATA_PROBLEM, 0.8),
}
# With more features than these, a layer is drawn this much finer.
_MOST_BOLD = {"Point": 60, "Line": 300, "Polygon": np.inf}
_FINER = 0.6
# The colour and the relative width of lines that only show where the network is.
_PLAIN_LINE_COLOUR = "#555555"
_PLAIN_LINE_SIZE = 0.6
# A facility's number has its name beside it if it has no more neighbours than this within so many mm.
_MOST_NEIGHBOURS = 1
_NEIGHBOURHOOD = 22
# In points, in mm and in lines.
_CAPTION_SIZE = 9
_CAPTION_WIDTH = 42
_CAPTION_LINES = 2


@dataclass(frozen=True, kw_only=True)
class Marker:
    """A facility on one layout.

    Attributes
    ----------
    number, name
        What readers know it by.
    row
        In its layer, from 0.
    loss
        The chance that the layout is about; None if it has none.
    is_at_risk
        By that chance.
    """

    number: int
    name: str
    row: int
    loss: Fact | None
    is_at_risk: bool


def as_printed(layers: Mapping[str, Layer], labels: Labels) -> list[Drawn]:
    """The layers by these ids. A page shows one quantity at a time, so coloured cells do not lie under lines."""
    has_lines = any(layer.shape == "Line" for layer in layers.values())
    return [
        _simplified(key, layer, labels)
        for key, layer in layers.items()
        if layer.shape != "Polygon" or not has_lines or len(layer.styles[0].rules) == 1
    ]


def of_one_quantity(layers: Sequence[Drawn]) -> list[Drawn]:
    """The layers of a map that has no table of sites, so that no colour means two things and the worst site is named.

    Lines go plain if the sites use their colours for something else. A lone quantity needs no layer's name before it.
    """
    sites = [drawn for drawn in layers if drawn.layer.figure]
    shown = [_plain(drawn) if any(_clashes(drawn, other) for other in sites) else drawn for drawn in layers]
    shown = [_with_worst_named(drawn) if drawn.layer.figure else drawn for drawn in shown]
    measured = [drawn for drawn in shown if any(rule.column == drawn.style.name for rule in drawn.style.rules)]
    if len(measured) != 1:
        return shown
    (lone,) = measured
    titled = replace(lone, layer=replace(lone.layer, title=lone.style.title))
    return [titled if drawn is lone else drawn for drawn in shown]


def _clashes(lines: Drawn, sites: Drawn) -> bool:
    if lines.layer.shape != "Line" or lines.style.title == sites.style.title:
        return False
    colours = {rule.colour for rule in sites.style.rules if rule.column == sites.style.name}
    return any(rule.colour in colours for rule in lines.style.rules)


def _plain(lines: Drawn) -> Drawn:
    rule = Rule(label=lines.layer.title, colour=_PLAIN_LINE_COLOUR, size=_PLAIN_LINE_SIZE)
    return replace(lines, style=Style(name="plain", title=rule.label, rules=(rule,)))


def _with_worst_named(sites: Drawn) -> Drawn:
    """If their captions would wait for a closer view, which paper never has."""
    style = sites.layer.styles[0]
    classes = [rule for rule in style.rules if rule.column == style.name and rule.text is None]
    if sites.captions is None or not sites.captions.are_many or not classes:
        return sites
    frame = sites.layer.frame.reset_index(drop=True)
    values = frame.loc[frame["status"] == "ok", style.name] if "status" in frame else frame[style.name]
    if values.isna().all():
        return sites
    worst = values.idxmin() if classes[0].low < classes[-1].low else values.idxmax()
    expression = f"if({is_among([cast(int, worst)])}, {sites.captions.expression}, NULL)"
    return replace(sites, captions=replace(sites.captions, expression=expression, are_many=False, are_needed=True))


def with_markers(
    layers: Sequence[Drawn],
    sites: Drawn,
    markers: Sequence[Marker],
    *,
    listed: int,
    page: Page,
    viewer: Viewer,
    labels: Labels,
) -> tuple[list[Drawn], Box]:
    """The layers, with the facilities coloured as their table is, and the view of them.

    Parameters
    ----------
    layers
        A chapter's, and those of every view. The chapter's points are left out.
    sites
        The facilities' layer, with the title that the legend gives it.
    markers, listed
        All the facilities, and how many of the first are in the table. Those are numbered.
    page, viewer, labels
        Where they are drawn, and in what language.
    """
    layer = replace(sites.layer, size=1)
    others = [drawn for drawn in layers if drawn.layer.shape != "Point" or drawn.layer.group is None]
    others = [replace(drawn, style=as_loss(drawn.style, labels)) for drawn in others]
    # One with a data problem may be anywhere, so it does not widen the view.
    sound = _part_of(layer, [marker.row for marker in markers if marker.loss])
    view = viewer.view_of([*(drawn.layer for drawn in others), replace(sound, frames=True)])
    rules = tuple(rule for rule in _classes(markers, listed, labels) if viewer.shows(view, _part_of(layer, rule.rows)))
    marked = Drawn(key=sites.key, layer=layer, style=Style(name="", title=layer.title, rules=rules))
    on_paper = viewer.places(layer) / page.metres_per_mm([marked, *others], view)
    return [replace(marked, captions=_numbers(markers[:listed], on_paper, labels)), *others], view


def _simplified(key: str, layer: Layer, labels: Labels) -> Drawn:
    """With only the classes that some feature has, since the legend lists them all; and finer, if it has many."""
    style = layer.styles[0]
    is_placed = layer.frame.geometry.notna().to_numpy()
    used = np.unique(style.classify(layer.frame)[is_placed])
    scale = _FINER if len(layer.frame) > _MOST_BOLD[layer.shape] else 1
    # Markers that are small already would lose their colours.
    scale /= min(layer.size, 1)
    rules = []
    for number in used:
        rule = style.rules[number]
        # A class that is meant to stand out, such as a plan's works, stays as it is.
        rules.append(rule if rule.size > 1 else replace(rule, size=rule.size * scale))
    captions = own_captions(layer, style.name, labels)
    return Drawn(key=key, layer=layer, style=replace(style, rules=tuple(rules)), captions=captions)


def _part_of(layer: Layer, rows: Sequence[int]) -> Layer:
    return replace(layer, frame=layer.frame.iloc[list(rows)])


def _classes(markers: Sequence[Marker], listed: int, labels: Labels) -> list[RuleOfRows]:
    """Some may be empty."""
    rows: dict[str, list[int]] = {key: [] for key in _RISK_LOOKS}
    for position, marker in enumerate(markers):
        if marker.loss is None:
            key = "layout_problem"
        elif position < listed:
            key = "layout_at_risk" if marker.is_at_risk else "layout_not_at_risk"
        else:
            key = "layout_unlisted_at_risk" if marker.is_at_risk else "layout_unlisted_not_at_risk"
        rows[key].append(marker.row)
    return [
        RuleOfRows(label=labels.word(key), colour=colour, size=size, rows=rows[key])
        for key, (colour, size) in _RISK_LOOKS.items()
    ]


def _numbers(markers: Sequence[Marker], on_paper: Floats, labels: Labels) -> Captions | None:
    """Each one's number, with its name where there is room. `on_paper` is where each row of the layer is, in mm."""
    font = Font(language=labels.language, size=_CAPTION_SIZE, is_bold=True)
    places = on_paper[[marker.row for marker in markers]]
    texts = {}
    for marker, place in zip(markers, places, strict=True):
        with np.errstate(invalid="ignore"):
            neighbours = (np.hypot(*(places - place).T) < _NEIGHBOURHOOD).sum() - 1
        text = f"{marker.number}. {marker.name}" if neighbours <= _MOST_NEIGHBOURS else str(marker.number)
        texts[marker.row] = "\n".join(font.wrap(text, _CAPTION_WIDTH, _CAPTION_LINES))
    return given_captions(texts, font)
