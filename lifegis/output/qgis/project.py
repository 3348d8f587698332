"""The QGIS project: the GeoPackage's layers, grouped and styled, by relative path."""

import zipfile
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

from lifegis.network.datums import Area
from lifegis.output.elements import Chapter
from lifegis.output.labels import Labels
from lifegis.output.layers import Layer
from lifegis.output.qgis.qml import VERSION, add_style, serialise
from lifegis.output.sheet import Sheet

# The first view reaches this share of the network's longer side beyond it.
_VIEW_MARGIN = 0.05


def write_project(
    path: Path,
    layers: Sequence[Layer],
    *,
    package: str,
    title: str,
    labels: Labels,
    sheet: Sheet | None = None,
    chapters: Sequence[Chapter] = (),
    area: Area | None = None,
) -> None:
    """Write a project in which one group of layers shows at a time.

    Parameters
    ----------
    path
        The .qgz file to write.
    layers
        From the top down. The first layer of lines gives the project its coordinate system and its first view.
    package
        The name of the GeoPackage beside it that has the layers.
    title
        Of the project.
    labels
        The project's language.
    sheet, chapters
        What the print layouts say. With no chapters, there are no layouts.
    area
        That of the network, by which each datum's shift is chosen.
    """
    main = next((layer for layer in layers if layer.shape == "Line"), layers[-1])
    root = Element("qgis", version=VERSION, projectname=title)
    SubElement(root, "title").text = title
    _add_crs(SubElement(root, "projectCrs"), main)
    tree = _LayerTree(SubElement(root, "layer-tree-group"), labels)
    definitions = SubElement(root, "projectlayers")
    for number, layer in enumerate(layers):
        key = f"lifegis_layer_{number:04}"
        source = f"./{package}|layername={layer.name}"
        tree.add(layer, key=key, source=source)
        _add_styles(_define_layer(definitions, layer, key=key, source=source), layer, labels)
    _add_view(root, main)
    properties = SubElement(root, "properties")
    SubElement(SubElement(properties, "Paths"), "Absolute", type="bool").text = "false"
    SubElement(SubElement(properties, "SpatialRefSys"), "ProjectionsEnabled", type="int").text = "1"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{path.stem}.qgs", serialise(root))


class _LayerTree:
    """The panel of layers. Their groups stand in one more, of whose children only one can be switched on."""

    def __init__(self, root: Element, labels: Labels) -> None:
        self._root = root
        self._labels = labels
        self._switch: Element | None = None
        self._groups: dict[str, Element] = {}

    def add(self, layer: Layer, *, key: str, source: str) -> None:
        parent = self._root if layer.group is None else self._group(layer.group)
        entry = {"id": key, "name": layer.title, "source": source, "providerKey": "ogr"}
        SubElement(parent, "layer-tree-layer", entry | _state(is_on=layer.is_drawn_at_first))

    def _group(self, name: str) -> Element:
        if self._switch is None:
            switch = {"mutually-exclusive": "1", "mutually-exclusive-child": "0", "name": self._labels.word("scenario")}
            self._switch = SubElement(self._root, "layer-tree-group", switch | _state(is_on=True))
        if name not in self._groups:
            is_first = not self._groups
            self._groups[name] = SubElement(self._switch, "layer-tree-group", {"name": name} | _state(is_on=is_first))
        return self._groups[name]


def _state(*, is_on: bool) -> dict[str, str]:
    if is_on:
        return {"checked": "Qt::Checked", "expanded": "1"}
    return {"checked": "Qt::Unchecked", "expanded": "0"}


def _define_layer(parent: Element, layer: Layer, *, key: str, source: str) -> Element:
    element = SubElement(parent, "maplayer", type="vector", geometry=layer.shape)
    SubElement(element, "id").text = key
    SubElement(element, "datasource").text = source
    SubElement(element, "layername").text = layer.title
    _add_crs(SubElement(element, "srs"), layer)
    SubElement(element, "provider", encoding="UTF-8").text = "ogr"
    return element


def _add_styles(element: Element, layer: Layer, labels: Labels) -> None:
    """The first style is the layer's own, and the others wait in its menu of styles."""
    default, *others = layer.styles
    add_style(element, layer, default, labels)
    menu = SubElement(element, "map-layer-style-manager", current=default.title)
    SubElement(menu, "map-layer-style", name=default.title)
    for style in others:
        entry = SubElement(menu, "map-layer-style", name=style.title)
        add_style(SubElement(entry, "qgis", version=VERSION), layer, style, labels)


def _add_crs(parent: Element, layer: Layer) -> None:
    element = SubElement(parent, "spatialrefsys")
    SubElement(element, "wkt").text = layer.crs.to_wkt()
    if code := layer.crs.to_json_dict().get("id"):
        SubElement(element, "authid").text = f"{code['authority']}:{code['code']}"


def _add_view(root: Element, layer: Layer) -> None:
    """Open the project on this layer."""
    west, south, east, north = layer.frame.total_bounds.tolist()
    margin = _VIEW_MARGIN * max(east - west, north - south)
    sides = {
        "xmin": repr(west - margin),
        "ymin": repr(south - margin),
        "xmax": repr(east + margin),
        "ymax": repr(north + margin),
    }
    canvas = SubElement(root, "mapcanvas", name="theMapCanvas")
    extent = SubElement(canvas, "extent")
    for name, value in sides.items():
        SubElement(extent, name).text = value
    _add_crs(SubElement(canvas, "destinationsrs"), layer)
    settings = SubElement(root, "ProjectViewSettings")
    _add_crs(SubElement(settings, "DefaultViewExtent", sides), layer)
