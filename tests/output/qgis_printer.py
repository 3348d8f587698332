"""Runs under QGIS's own Python: opens projects, tries their themes, prints their layouts, and reports as JSON.

Usage: qgis_printer.py FOLDER PROJECT...; layout L of project P becomes FOLDER/P-L.pdf, both counted from 0.
No request leaves the process: each is recorded, and sent to a file that does not exist.
"""

import json
import os
import sys
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsCoordinateTransform,
    QgsLayerTreeModel,
    QgsLayoutExporter,
    QgsLayoutFrame,
    QgsLayoutItemGroup,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLegendRenderer,
    QgsNetworkAccessManager,
    QgsProject,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QUrl

KINDS = {
    QgsLayoutItemLabel: "label",
    QgsLayoutItemMap: "map",
    QgsLayoutItemLegend: "legend",
    QgsLayoutItemScaleBar: "scale",
    QgsLayoutItemPicture: "north",
    QgsLayoutFrame: "table",
}


def stop(request):
    requests.append(request.url().toString())
    request.setUrl(QUrl.fromLocalFile(str(folder / "no tile")))


def needed(item):
    """The width and the height that an item's content takes, in mm."""
    if isinstance(item, QgsLayoutItemLabel):
        size = item.sizeForText()
    elif isinstance(item, QgsLayoutItemLegend):
        size = QgsLegendRenderer(item.model(), item.legendSettings()).minimumSize()
    elif isinstance(item, QgsLayoutFrame):
        size = item.multiFrame().totalSize()
    else:
        size = item.rect().size()
    return [size.width(), size.height()]


def describe(item):
    place = item.mapRectToScene(item.rect())
    found = {"kind": KINDS[type(item)], "box": list(place.getCoords()), "needs": needed(item)}
    if isinstance(item, QgsLayoutItemLabel):
        found["text"] = item.currentText()
    if isinstance(item, QgsLayoutItemLegend):
        nodes = item.model().rootGroup().findLayers()
        found["classes"] = [each.data(0) for node in nodes for each in item.model().layerLegendNodes(node)]
    if isinstance(item, QgsLayoutItemMap):
        found["tables"] = [table_of(layer) for layer in item.layersToRender()]
    return found


def export(layout, path):
    settings = QgsLayoutExporter.PdfExportSettings()
    settings.textRenderFormat = QgsRenderContext.TextFormatAlwaysText  # which can be read back
    settings.appendGeoreference = False
    settings.exportMetadata = False
    status = QgsLayoutExporter(layout).exportToPdf(str(path), settings)
    items = [describe(item) for item in layout.items() if type(item) in KINDS and item.isVisible()]
    return {"name": layout.name(), "pdf": str(path), "exported": status == QgsLayoutExporter.Success, "items": items}


def table_of(layer):
    return layer.source().rpartition("layername=")[2] if isinstance(layer, QgsVectorLayer) else "base"


def first_point(layer):
    """Where QGIS draws the start of a layer's first feature, in the project's CRS."""
    feature = next(layer.getFeatures(), None)
    if feature is None or not feature.hasGeometry():
        return None
    start = feature.geometry().vertexAt(0)
    point = QgsCoordinateTransform(layer.crs(), project.crs(), project).transform(start.x(), start.y())
    return [point.x(), point.y()]


def themes():
    root = project.layerTreeRoot()
    model = QgsLayerTreeModel(root)
    shown = {}
    for name in project.mapThemeCollection().mapThemes():
        project.mapThemeCollection().applyTheme(name, root, model)
        nodes = root.findLayers()
        shown[name] = {
            "visible": [[node.parent().name(), table_of(node.layer())] for node in nodes if node.isVisible()],
            "ticked": sum(node.itemVisibilityChecked() for node in nodes),
        }
    return shown


def with_base_map(layout, path):
    """The layout with its base map switched on, and its map moved."""
    (group,) = (item for item in layout.items() if isinstance(item, QgsLayoutItemGroup))
    group.setVisibility(True)
    main = layout.itemById("map")
    extent = main.extent()
    extent.scale(0.5)
    main.zoomToExtent(extent)
    layout.refresh()
    found = export(layout, path)
    maps = [item for item in layout.items() if isinstance(item, QgsLayoutItemMap)]
    return found | {"extents": [list(item.extent().toRectF().getCoords()) for item in maps]}


application = QgsApplication([], False)
application.initQgis()
folder = Path(sys.argv[1])
requests = []
QgsNetworkAccessManager.setRequestPreprocessor(stop)
project = QgsProject.instance()
reports = []
for number, source in enumerate(sys.argv[2:]):
    project.read(source)
    layers = list(project.mapLayers().values())
    layouts = project.layoutManager().printLayouts()
    reports.append(
        {
            "crs": project.crs().authid(),
            "invalid": [layer.name() for layer in layers if not layer.isValid()],
            "points": {table_of(layer): first_point(layer) for layer in layers if isinstance(layer, QgsVectorLayer)},
            "layouts": [export(layout, folder / f"{number}-{place}.pdf") for place, layout in enumerate(layouts)],
            "themes": themes(),
            "requests": list(requests),
        }
    )
reports[-1]["with_base_map"] = with_base_map(layouts[0], folder / "base.pdf") | {"requests": requests}
print(json.dumps(reports), flush=True)
os._exit(0)  # QGIS can crash while it shuts down.
