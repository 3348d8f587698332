"""What is written beside the features of a layer: the names of sites, and the labels of works."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement

import numpy as np
import pandas as pd
import shapely

from lifegis.output.labels import Labels
from lifegis.output.layers import Layer
from lifegis.output.qgis.lettering import Font, field, literal, rgba

# With more captions than this, they would hide the map until it is zoomed in to this scale.
_MOST_AT_ANY_SCALE = 60
_CLOSE_SCALE = 25_000
_SIZE = 9
_HALO = "#ffffff"
# QGIS's number for the best of eight places round a point. A line or a polygon takes its point nearest its middle, and
# its caption keeps further off, so as not to hide a short one. In mm.
_ROUND_A_POINT = "6"
_MIDDLE = "closest_point($geometry, centroid($geometry))"
_FROM_A_MARKER = "0.6"
_FROM_A_LINE = "3"
# Of 10.
_USUAL_PRIORITY = "5"
_TOP_PRIORITY = "10"
# A column of shares in whole percent. Only 0 shows as 0% and only 1 as 100%.
_PERCENTAGE = (
    "CASE WHEN {0} > 0 AND {0} < 0.005 THEN '<1' WHEN {0} >= 0.995 AND {0} < 1 THEN '>99' ELSE round({0} * 100) END"
)


@dataclass(frozen=True, kw_only=True)
class Captions:
    """The captions of one layer.

    Attributes
    ----------
    expression
        Gives each feature's text, or NULL.
    font
        Theirs.
    are_needed
        Whether each is drawn even where it finds no free place.
    are_many
        Whether they wait until the map is zoomed in.
    """

    expression: str
    font: Font
    are_needed: bool = False
    are_many: bool = False

    def add_to(self, parent: Element, layer: Layer) -> None:
        """Give them to a style's element."""
        is_point = layer.shape == "Point"
        settings = self._add_settings(parent, layer)
        style = self.font.add_format(settings)
        style.attrib |= {"fieldName": self.expression, "isExpression": "1"}
        halo = {"bufferSize": "0.8", "bufferSizeUnits": "MM", "bufferColor": rgba(_HALO), "bufferOpacity": "1"}
        SubElement(style, "text-buffer", halo, bufferDraw="1", bufferJoinStyle="128")
        SubElement(settings, "text-format", multilineAlign="3")  # towards the marker
        SubElement(
            settings,
            "placement",
            placement=_ROUND_A_POINT,
            geometryGenerator=_MIDDLE,
            geometryGeneratorEnabled=str(int(not is_point)),
            offsetType=str(int(is_point)),  # from a marker's edge, or else from the point
            dist=_FROM_A_MARKER if is_point else _FROM_A_LINE,
            distUnits="MM",
            priority=_TOP_PRIORITY if self.are_needed else _USUAL_PRIORITY,
            overlapHandling="AllowOverlapIfRequired" if self.are_needed else "PreventOverlap",
        )
        SubElement(
            settings,
            "rendering",
            drawLabels="1",
            displayAll=str(int(self.are_needed)),
            obstacle=str(int(is_point)),
            obstacleFactor="1",
            scaleVisibility=str(int(self.are_many)),
            scaleMin="0",
            scaleMax=str(_CLOSE_SCALE),
        )
        if not is_point:
            # Works lie end to end, so a leader tells which one a label is of.
            settings.set("calloutType", "simple")
            leader = SubElement(SubElement(settings, "callout", type="simple"), "Option", type="Map")
            SubElement(leader, "Option", type="QString", name="enabled", value="1")

    def _add_settings(self, parent: Element, layer: Layer) -> Element:
        """A labelled line gets a second rule, which writes nothing and keeps all captions off the whole of it."""
        if layer.shape != "Line" or layer.label is None:
            return SubElement(SubElement(parent, "labeling", type="simple"), "settings")
        rules = SubElement(SubElement(parent, "labeling", type="rule-based"), "rules", key="root")
        settings = SubElement(SubElement(rules, "rule", key="captions"), "settings")
        kept_clear = SubElement(rules, "rule", key="obstacles", filter=f"length({field(layer.label)}) > 0")
        obstacle = SubElement(kept_clear, "settings")
        self.font.add_format(obstacle).attrib |= {"fieldName": "NULL", "isExpression": "1"}
        SubElement(obstacle, "rendering", drawLabels="0", obstacle="1", obstacleFactor="1")
        return settings


def is_among(rows: Iterable[int]) -> str:
    """An expression that holds for these rows of a layer, of which there are some. The GeoPackage counts from 1."""
    return f'"fid" IN ({", ".join(str(row + 1) for row in rows)})'


def own_captions(layer: Layer, quantity: str, labels: Labels) -> Captions | None:
    """A layer's labels, or else its sites' names; with a site's chance, if that is the `quantity` that colours it."""
    if layer.label is not None:
        return _labels(layer, layer.label, labels)
    if not layer.is_named:
        return None
    expression = field(layer.columns[0])
    is_chance = quantity == layer.figure and labels.holds_shares(layer.label_key(quantity))
    if is_chance and "status" in layer.frame:
        percentage = _PERCENTAGE.format(field(quantity))
        expression = f"""concat({expression}, if("status" = 'ok', ' ' || {percentage} || '%', ''))"""
    font = Font(language=labels.language, size=_SIZE)
    return Captions(expression=expression, font=font, are_many=len(layer.frame) > _MOST_AT_ANY_SCALE)


def given_captions(texts: Mapping[int, str], font: Font) -> Captions | None:
    """These `texts`, by row. None is left out for want of room."""
    cases = " ".join(f"WHEN {is_among([row])} THEN {literal(text)}" for row, text in texts.items())
    return Captions(expression=f"CASE {cases} END", font=font, are_needed=True) if texts else None


def _labels(layer: Layer, column: str, labels: Labels) -> Captions | None:
    """Each text stands once, on the longest of the features that share it."""
    texts = layer.frame[column].reset_index(drop=True)
    texts = texts[texts.notna() & (texts != "")]
    if texts.empty:
        return None
    lengths = np.nan_to_num(shapely.length(layer.frame.geometry.to_numpy()[texts.index]))
    longest = pd.Series(lengths, index=texts.index).groupby(texts.to_numpy()).idxmax()
    return Captions(
        expression=f"if({is_among(sorted(longest))}, {field(column)}, NULL)",
        font=Font(language=labels.language, size=_SIZE, is_bold=True),
        are_needed=len(longest) <= _MOST_AT_ANY_SCALE,
        are_many=len(longest) > _MOST_AT_ANY_SCALE,
    )
