"""Bring results into the user's project, and free those that are about to be replaced. All on the main thread."""

from __future__ import annotations

import json
import shutil
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path
from typing import Any, Callable, Iterator

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsDataProvider,
    QgsLayerTreeGroup,
    QgsPathResolver,
    QgsPrintLayout,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsReadWriteContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QCoreApplication, QObject, QThread, pyqtSignal, pyqtSlot
from qgis.PyQt.QtXml import QDomDocument

from .errors import PluginError
from .facts import quoted, say
from .folders import new_folder, unused

_RUN = "lifegis/run"


class _Relay(QObject):
    """Lives in the main thread, which imports the plugin. Qt queues a signal that comes from another."""

    asked = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self.asked.connect(self._call)

    @pyqtSlot(object)
    def _call(self, work: Callable[[], None]) -> None:
        work()


_relay = _Relay()


def on_main_thread(work: Callable[[], None]) -> None:
    """Do something now if this is the main thread, and else as soon as that is free."""
    _relay.asked.emit(work)


def is_main_thread() -> bool:
    """Whether the project may be touched from here."""
    return bool(QThread.currentThread() == QCoreApplication.instance().thread())


def load_results(project: Any, path: Path, title: str) -> None:
    """Add the layers and the print layouts of a run's QGIS project, in one group at the top.

    The groups of earlier runs are switched off, and stay as they are.
    """
    document = QDomDocument()
    with zipfile.ZipFile(path) as archive:
        document.setContent(archive.read(next(name for name in archive.namelist() if name.endswith(".qgs"))))
    root = document.documentElement()
    context = QgsReadWriteContext()
    context.setPathResolver(QgsPathResolver(str(path)))
    _add_datum_shifts(project, root, context)
    context.setTransformContext(project.transformContext())

    tree = project.layerTreeRoot()
    for earlier in tree.findGroups():
        if earlier.customProperty(_RUN):
            earlier.setItemVisibilityChecked(False)
            earlier.setExpanded(False)
    title = unused(title, [group.name() for group in tree.findGroups()])
    layers = [_layer(element, context) for element in _children(root.firstChildElement("projectlayers"), "maplayer")]
    if not project.crs().isValid() and layers:
        project.setCrs(layers[0].crs())
    project.addMapLayers(layers, False)
    group = QgsLayerTreeGroup(title)
    group.readChildrenFromXml(root.firstChildElement("layer-tree-group"), context)
    group.resolveReferences(project)
    group.setCustomProperty(_RUN, True)
    group.setExpanded(False)
    tree.insertChildNode(0, group)
    group.setExpanded(True)  # the panel follows only a change

    manager = project.layoutManager()
    for element in _children(root.firstChildElement("Layouts"), "Layout"):
        layout = QgsPrintLayout(project)
        layout.readXml(element, document, context)
        name = say("layout", run=title, layout=element.attribute("name"))
        layout.setName(unused(name, [other.name() for other in manager.layouts()]))
        manager.addLayout(layout)


def _add_datum_shifts(project: Any, root: Any, context: Any) -> None:
    """Have the layouts shift datums as lifegis did, wherever the user has not chosen another way."""
    of_run = QgsCoordinateTransformContext()
    of_run.readXml(root, context)
    shifts = project.transformContext()
    for pair, operation in of_run.coordinateOperations().items():
        source, target = map(QgsCoordinateReferenceSystem, pair)
        if not shifts.hasTransform(source, target):
            shifts.addCoordinateOperation(source, target, operation)
            project.setTransformContext(shifts)


def _children(parent: Any, tag: str) -> Iterator[Any]:
    element = parent.firstChildElement(tag)
    while not element.isNull():
        yield element
        element = element.nextSiblingElement(tag)


def _layer(element: Any, context: Any) -> Any:
    """It keeps its id, by which the layouts know it. Each run's ids are new."""
    layer = QgsRasterLayer() if element.attribute("type") == "raster" else QgsVectorLayer()
    layer.readLayerXml(element, context)
    return layer


def free_results(project: Any, folder: Path) -> Path | None:
    """Point each layer that reads the results in a folder at a copy of its file, so that a run may replace them.

    The layers keep their styles, their saved edits and their places in layouts, whatever becomes of the run. Returns
    the folder of the copies, if any were needed.
    """
    outputs = _outputs_in(folder)
    registry = QgsProviderRegistry.instance()
    readers = []
    for layer in project.mapLayers().values():
        parts = registry.decodeUri(layer.providerType(), layer.source())
        if parts.get("path") and Path(parts["path"]).resolve() in outputs:
            if layer.isModified():
                raise PluginError(say("unsaved_results", layer=quoted(layer.name())))
            readers.append((layer, parts))
    if not readers:
        return None
    kept = new_folder(folder, say("earlier_folder"))
    for layer, parts in readers:
        file = Path(parts["path"]).resolve()
        if not (kept / file.name).exists():
            _copy(file, kept, outputs)
        if layer.isEditable():
            layer.rollBack()
        source = registry.encodeUri(layer.providerType(), {**parts, "path": str(kept / file.name)})
        layer.setDataSource(source, layer.name(), layer.providerType(), QgsDataProvider.ProviderOptions())
    return kept


def _outputs_in(folder: Path) -> set[Path]:
    """The files that the last run wrote there."""
    try:
        names = json.loads((folder / "run.json").read_text(encoding="utf-8"))["outputs"]
        return {(folder / name).resolve() for name in names}
    except (OSError, ValueError, KeyError, TypeError):
        return set()


def _copy(file: Path, folder: Path, outputs: set[Path]) -> None:
    if file.suffix == ".gpkg":  # whose last edits may still be in a log beside it
        with closing(sqlite3.connect(str(file))) as source, closing(sqlite3.connect(str(folder / file.name))) as copy:
            source.backup(copy)
        return
    for part in outputs:  # a shapefile is several
        if part.with_suffix("") == file.with_suffix("") and part.is_file():
            shutil.copyfile(part, folder / part.name)
