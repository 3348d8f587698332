"""The items of a print layout, as QGIS XML. Places and sizes are in millimetres, from the top left of the page."""

import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from pyproj import CRS

from lifegis.output.qgis.crs import add_crs
from lifegis.output.qgis.lettering import Font, inert, rgba
from lifegis.output.qgis.qml import add_options
from lifegis.output.qgis.view import Box

# A3, on its side.
PAGE_WIDTH = 420
PAGE_HEIGHT = 297
# Of a table: round the text of each cell, and between its rows.
CELL_MARGIN = 0.7
RULE_WIDTH = 0.15
# Of a legend: a symbol's patch, the gap beside it, and that above each row.
PATCH_WIDTH = 7
PATCH_HEIGHT = 3.5
PATCH_GAP = 2
LEGEND_GAP = 1

# QGIS's numbers for the kinds of item.
_GROUP = 65637
_PAGE = 65638
_MAP = 65639
_PICTURE = 65640
_LABEL = 65641
_LEGEND = 65642
_SCALE_BAR = 65646
_FRAME = 65647
_TABLE = 65652
# Qt's numbers for alignments.
_LEFT = 1
_RIGHT = 2
_TOP = 32
_MIDDLE = 128
_MAP_ID = "map"
_NORTH_ARROW = ":/images/north_arrows/layout_default_north_arrow.svg"
_WHITE = "#ffffff"
_RULE_COLOUR = "#b8b8b8"
_FRAME_COLOUR = "#555555"
_METRES_PER_KM = 1000
# A scale bar is from this share of its room to this, which leaves some for its figures.
_BAR_SHARES = (0.3, 0.75)


class Place(NamedTuple):
    """A rectangle on the page."""

    x: float
    y: float
    width: float
    height: float


@dataclass(frozen=True, kw_only=True)
class Row:
    """A table's row: the text of its `cells`, the `height` of that text, and its `fill`."""

    cells: Sequence[str]
    height: float
    fill: str = _WHITE


class Layout:
    """One page that items are added to, each above those before. It joins `parent` under this `name`."""

    def __init__(self, parent: Element, name: str) -> None:
        self._root = SubElement(parent, "Layout", name=name, units="mm", printResolution="300")
        self._count = 0
        self._map_uuid = _new_uuid()
        page = Place(x=0, y=0, width=PAGE_WIDTH, height=PAGE_HEIGHT)
        self._item(_PAGE, page, fill=_WHITE, parent=SubElement(self._root, "PageCollection"))

    def label(self, lines: Sequence[str], place: Place, font: Font, *, fill: str | None = None) -> Element:
        """Add text, as it is typed. On a `fill`, it has a margin."""
        item = self._item(_LABEL, place, fill=fill)
        item.attrib |= {
            "labelText": inert("\n".join(lines)),
            "htmlState": "0",
            "halign": str(_LEFT),
            "valign": str(_MIDDLE if fill else _TOP),
            "marginX": str(PATCH_GAP if fill else 0),
            "marginY": "0",
        }
        font.add_both(item, "LabelFont")
        _add_colour(item, "FontColor", font.colour)
        return item

    def map(self, keys: Sequence[str], place: Place, view: Box, crs: CRS) -> None:
        """Add the map, locked to the layers of these `keys`, so that it goes on matching the words round it."""
        item = self._map(keys, place, view, crs)
        item.attrib |= {"uuid": self._map_uuid, "id": _MAP_ID, "frame": "true", "outlineWidthM": "0.25,mm"}
        _add_colour(item, "FrameColor", _FRAME_COLOUR)

    def base_map(self, key: str, place: Place, view: Box, crs: CRS) -> Element:
        """Add a map of the one layer `key`, which follows the main map if that is moved."""
        item = self._map([key], place, view, crs)
        collection = add_options(
            SubElement(SubElement(item, "LayoutObject"), "dataDefinedProperties"), {"type": "collection"}
        )
        properties = SubElement(collection, "Option", type="Map", name="properties")
        for side in ("XMin", "YMin", "XMax", "YMax"):
            function = f"{side[0]}_{side[1:]}".lower()
            expression = f"{function}(map_get(item_variables('{_MAP_ID}'), 'map_extent'))"
            entry = add_options(properties, {"expression": expression, "type": 3, "active": 1})
            entry.set("name", f"dataDefinedMap{side}")
        return item

    def hide_together(self, items: Sequence[Element], name: str, place: Place) -> None:
        """Put items that lie in a `place` behind one switch of this `name`, which is off."""
        group = self._item(_GROUP, place)
        group.attrib |= {"id": name, "visibility": "0", "positionLock": "true", "zValue": items[0].attrib["zValue"]}
        for item in items:
            item.set("visibility", "0")
            SubElement(group, "ComposerItemGroupElement", uuid=item.attrib["uuid"])

    def legend(self, headings: Mapping[str, str], place: Place, font: Font, heading_font: Font) -> None:
        """Add one column of the map's legend, from each layer's heading by its key. A heading may be empty."""
        item = self._item(_LEGEND, place)
        item.attrib |= {
            "map_uuid": self._map_uuid,
            "title": "",
            "columnCount": "1",
            "resizeToContents": "0",
            "boxSpace": "0",
            "symbolWidth": str(PATCH_WIDTH),
            "symbolHeight": str(PATCH_HEIGHT),
            "lineSpacing": "1",
            "fontColor": font.colour,
        }
        styles = SubElement(item, "styles")
        heading_font.add_both(SubElement(styles, "style", name="subgroup"), "styleFont")
        font.add_both(SubElement(styles, "style", name="symbol", marginTop=str(LEGEND_GAP)), "styleFont")
        margins = {"marginTop": str(LEGEND_GAP), "marginLeft": str(PATCH_GAP)}
        font.add_both(SubElement(styles, "style", margins, name="symbolLabel"), "styleFont")
        tree = SubElement(item, "layer-tree-group")
        for key, heading in headings.items():
            node = SubElement(tree, "layer-tree-layer", id=key, checked="Qt::Checked")
            style = "subgroup" if heading else "hidden"
            add_properties(node, {"legend/title-label": inert(heading), "legend/title-style": style})

    def scale_bar(self, place: Place, font: Font, *, metres_per_mm: float) -> None:
        """Add a scale bar, which takes a round length that fits the `place` at any scale."""
        shortest, longest = (share * place.width for share in _BAR_SHARES)
        is_in_km = longest * metres_per_mm >= 2 * _METRES_PER_KM
        item = self._item(_SCALE_BAR, place)
        item.attrib |= {
            "mapUuid": self._map_uuid,
            "style": "Single Box",
            "unitType": "km" if is_in_km else "meters",
            "unitLabel": "km" if is_in_km else "m",
            "numMapUnitsPerScaleBarUnit": "1",
            "numSegments": "2",
            "numSegmentsLeft": "0",
            "segmentSizeMode": "1",
            "minBarWidth": f"{shortest:g}",
            "maxBarWidth": f"{longest:g}",
            "height": "1.8",
            "labelBarSpace": "1.5",
            "boxContentSpace": "0",
            "outlineWidth": "0.2",
        }
        font.add_format(item)

    def north_arrow(self, place: Place) -> None:
        """Add QGIS's own arrow, turned to true north."""
        item = self._item(_PICTURE, place)
        item.attrib |= {"file": _NORTH_ARROW, "mapUuid": self._map_uuid, "northMode": "1", "resizeMode": "0"}
        item.attrib |= {"svgFillColor": rgba(_WHITE), "svgBorderColor": rgba(_FRAME_COLOUR), "anchorPoint": "4"}

    def table(self, rows: Sequence[Row], columns: Sequence[tuple[float, bool]], place: Place, font: Font) -> None:
        """Add a table. Each of the `columns` is the width of its text, and whether that is set to the right.

        QGIS evaluates nothing in these cells. It leaves out any row that the `place` has no room for.
        """
        table = SubElement(self._root, "LayoutMultiFrame", type=str(_TABLE), uuid=_new_uuid())
        table.attrib |= {
            "resizeMode": "0",
            "headerMode": "2",  # none: the headings are the first row
            "includeHeader": "0",
            "cellMargin": str(CELL_MARGIN),
            "showGrid": "1",
            "horizontalGrid": "1",
            "verticalGrid": "0",
            "gridStrokeWidth": str(RULE_WIDTH),
            "gridColor": rgba(_RULE_COLOUR),
            "backgroundColor": rgba(_WHITE),
        }
        frame = self._item(_FRAME, place)
        frame.attrib |= {"multiFrame": table.attrib["uuid"], "sectionWidth": f"{place.width:g}"}
        frame.set("sectionHeight", f"{place.height:g}")
        SubElement(table, "childFrame", uuid=frame.attrib["uuid"])
        font.add_format(SubElement(table, "contentTextFormat"))
        font.add_format(SubElement(table, "headerTextFormat"))
        contents = SubElement(table, "contents")
        heights = SubElement(table, "rowHeights")
        for row in rows:
            SubElement(heights, "row", height=f"{row.height:g}")
            cells = SubElement(contents, "row")
            for text, (_, is_right) in zip(row.cells, columns, strict=True):
                cell = add_options(cells, {"content": text, "halign": _RIGHT if is_right else _LEFT, "valign": _MIDDLE})
                SubElement(cell, "Option", type="color", name="background", value=rgba(row.fill))
        widths = SubElement(table, "columnWidths")
        for width, _ in columns:
            SubElement(widths, "column", width=f"{width:g}")

    def _map(self, keys: Sequence[str], place: Place, view: Box, crs: CRS) -> Element:
        item = self._item(_MAP, place)
        item.attrib |= {"keepLayerSet": "true", "followPreset": "false", "mapFlags": "0", "labelMargin": "1,mm"}
        SubElement(item, "Extent", view.sides)
        add_crs(SubElement(item, "crs"), crs)
        layers = SubElement(item, "LayerSet")
        for key in keys:
            SubElement(layers, "Layer").text = key
        return item

    def _item(self, kind: int, place: Place, *, fill: str | None = None, parent: Element | None = None) -> Element:
        item = SubElement(
            self._root if parent is None else parent,
            "LayoutItem",
            type=str(kind),
            uuid=_new_uuid(),
            position=f"{place.x:g},{place.y:g},mm",
            size=f"{place.width:g},{place.height:g},mm",
            zValue=str(self._count),
            visibility="1",
            frame="false",
            background="true" if fill else "false",
        )
        self._count += 1
        if fill:
            _add_colour(item, "BackgroundColor", fill)
        return item


def add_properties(node: Element, values: Mapping[str, str]) -> Element:
    """Give a node of a tree of layers its custom properties. Returns their map."""
    return add_options(SubElement(node, "customproperties"), values)


def _add_colour(parent: Element, tag: str, colour: str) -> None:
    SubElement(parent, tag, dict(zip(("red", "green", "blue", "alpha"), rgba(colour).split(","), strict=True)))


def _new_uuid() -> str:
    return f"{{{uuid.uuid4()}}}"
