"""Runs under QGIS's own Python: loads a project or one layer, renders it, and reports as JSON.

Usage: qgis_probe.py SOURCE IMAGE, where SOURCE is a .qgz or `file.gpkg|layername=NAME`.
"""

import json
import os
import sys

from qgis.core import (
    QgsApplication,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProject,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize


def colours(layer):
    """The colours of the symbols that QGIS draws for each feature."""
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    renderer.startRender(context, layer.fields())
    found = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        # This call lists the ELSE rule for every feature, though QGIS draws it only where no other rule applies.
        rules = renderer.rootRule().rulesForFeature(feature, context)
        drawn = [rule for rule in rules if rule.symbol() and not rule.isElse()] or [
            rule for rule in rules if rule.isElse()
        ]
        found.append([rule.symbol().color().name() for rule in drawn])
    renderer.stopRender(context)
    return found


application = QgsApplication([], False)
application.initQgis()
source, image = sys.argv[1:]
project, settings = QgsProject.instance(), QgsMapSettings()
if source.endswith(".qgz"):
    project.read(source)
    nodes = [
        node
        for node in project.layerTreeRoot().findLayers()
        if node.customProperty("lifegis/role") in ("common", "layer")
    ]
    layers = [(node.layer(), node.parent().name(), node.isVisible()) for node in nodes]
    settings.setDestinationCrs(project.crs())
    extent = project.viewSettings().defaultViewExtent()
else:
    layers = [(QgsVectorLayer(source, "layer", "ogr"), "", True)]
    settings.setDestinationCrs(layers[0][0].crs())
    extent = layers[0][0].extent()
settings.setLayers([layer for layer, _, visible in layers if visible])
settings.setOutputSize(QSize(1200, 900))
settings.setExtent(extent)
job = QgsMapRendererSequentialJob(settings)
job.start()
job.waitForFinished()
job.renderedImage().save(image)
report = [
    {
        "name": layer.name(),
        "table": layer.source().rpartition("=")[2],
        "group": group,
        "valid": layer.isValid(),
        "visible": visible,
        "colours": colours(layer),
        "styles": layer.styleManager().styles(),
        "aliases": {field.name(): field.alias() for field in layer.fields()},
    }
    for layer, group, visible in layers
]
print(
    json.dumps({"crs": settings.destinationCrs().authid(), "title": project.title(), "layers": report}),
    flush=True,
)
os._exit(0)  # QGIS can crash while it shuts down.
