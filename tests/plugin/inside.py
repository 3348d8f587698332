"""What a user does in QGIS. QGIS runs this file at its start, and `desktop.py` then calls its functions."""

import json
import os
import sys
import time
import traceback
from pathlib import Path
from urllib.parse import quote

import pyplugin_installer
import qgis.utils
from qgis import core, gui, processing
from qgis.PyQt import QtCore, QtWidgets
from qgis.utils import iface

project = core.QgsProject.instance()
faults = []  # those for which QGIS would show a traceback
dialogs = []


def layer(name):
    (found,) = project.mapLayersByName(name)
    return found


def wait(is_over, seconds=900):
    deadline = time.monotonic() + seconds
    while not is_over() and time.monotonic() < deadline:
        loop = QtCore.QEventLoop()
        QtCore.QTimer.singleShot(20, loop.quit)
        loop.exec()


def install(path):
    """Plugins > Manage and Install Plugins > Install from ZIP. Returns the plugin's menu."""
    pyplugin_installer.instance().installFromZipFile(path)
    (menu,) = [action.menu() for action in iface.pluginMenu().actions() if action.text() == "lifegis"]
    return [action.text() for action in menu.actions()]


def choose_from_menu(text):
    """Choose an item of the plugin's menu, close the form that opens, and return its title."""
    titles = []

    def close():
        for widget in QtWidgets.QApplication.topLevelWidgets():
            if isinstance(widget, gui.QgsProcessingAlgorithmDialogBase) and widget.isVisible():
                titles.append(widget.algorithm().displayName())
                widget.close()

    timer = QtCore.QTimer()
    timer.timeout.connect(close)
    timer.start(100)
    (menu,) = [action.menu() for action in iface.pluginMenu().actions() if action.text() == "lifegis"]
    next(action for action in menu.actions() if action.text() == text).trigger()
    timer.stop()
    return titles[0]


def reload_plugin():
    qgis.utils.reloadPlugin("lifegis_qgis")
    provider = core.QgsApplication.processingRegistry().providerById("lifegis")
    menus = [action for action in iface.pluginMenu().actions() if action.text() == "lifegis"]
    return len(menus), sorted(algorithm.id() for algorithm in provider.algorithms())


def setting(value=None):
    settings = core.QgsSettings()
    if value is not None:
        settings.setValue("lifegis/program", value)
    settings.sync()
    return settings.value("lifegis/program", "")


def set_variables(variables):
    os.environ.update(variables)


def new_project():
    for dialog in iface.mainWindow().findChildren(QtWidgets.QDialog):
        if dialog.isVisible():
            dialog.close()
    for each in project.mapLayers().values():
        if each.isEditable():
            each.rollBack()
    project.clear()
    iface.messageBar().clearWidgets()


def add(path, name, *, in_memory=False, where="", crs=None, nodata=None):
    """Add a layer. `crs` is set by hand, and may be "" for none."""
    if path.endswith(".tif"):
        new = core.QgsRasterLayer(path, name)
    elif path.endswith(".csv"):
        query = f"?type=csv&detectTypes=yes&xField={quote('経度')}&yField={quote('緯度')}&crs=EPSG:4326"
        new = core.QgsVectorLayer(Path(path).as_uri() + query, name, "delimitedtext")
    else:
        new = core.QgsVectorLayer(path, name, "ogr")
    assert new.isValid(), path
    if in_memory:
        new = new.materialize(core.QgsFeatureRequest())
        new.setName(name)
    if where:
        assert new.setSubsetString(where)
    if nodata is not None:
        new.dataProvider().setUserNoDataValue(1, [core.QgsRasterRange(nodata, nodata)])
    project.addMapLayer(new)
    if crs is not None:
        new.setCrs(core.QgsCoordinateReferenceSystem(crs))


def add_memory(name, definition, rows):
    """Add a memory layer. Each row is its shape as WKT, and then its values."""
    project.addMapLayer(core.QgsVectorLayer(definition, name, "memory"))
    layer(name).dataProvider().addFeatures([feature(name, row) for row in rows])


def feature(name, row):
    new = core.QgsFeature(layer(name).fields())
    if row[0]:
        new.setGeometry(core.QgsGeometry.fromWkt(row[0]))
    for index, value in enumerate(row[1:]):
        new.setAttribute(index, value)
    return new


def edit(name, *, added=(), deleted="", changed=(), is_saved=False):
    """Edit a layer. Each change is a condition, a column and a value."""
    edited = layer(name)
    edited.startEditing()
    for row in added:
        assert edited.addFeature(feature(name, row))
    for gone in edited.getFeatures(deleted or "false"):
        edited.deleteFeature(gone.id())
    for condition, column, value in changed:
        for row in edited.getFeatures(condition):
            assert edited.changeAttributeValue(row.id(), edited.fields().indexOf(column), value)
    if is_saved:
        assert edited.commitChanges()


def select(name, condition):
    layer(name).selectByExpression(condition)


def join(name, column, other, other_column):
    info = core.QgsVectorLayerJoinInfo()
    info.setJoinLayer(layer(other))
    info.setJoinFieldName(other_column)
    info.setTargetFieldName(column)
    info.setPrefix("")
    assert layer(name).addJoin(info)


def rows(name, *columns):
    """`name` may also be a layer's id."""
    source = project.mapLayer(name) or layer(name)
    return [[None if row[column] == core.NULL else row[column] for column in columns] for row in source.getFeatures()]


def drop_down(name, column):
    return layer(name).editorWidgetSetup(layer(name).fields().indexOf(column)).config()["map"]


class Feedback(core.QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.lines = []
        self.errors = []

    def pushInfo(self, text):
        self.lines.append(text)

    pushWarning = pushConsoleInfo = setProgressText = pushInfo

    def reportError(self, text, is_fatal=False):
        self.errors.append(text)


def as_parameter(value):
    """{"layer": NAME} is that layer, and with "selected" it is its selection."""
    if isinstance(value, list):
        return list(map(as_parameter, value))
    if not isinstance(value, dict):
        return value
    if value.get("selected"):
        return core.QgsProcessingFeatureSourceDefinition(layer(value["layer"]).id(), True)
    return layer(value["layer"]).id()


def run(name, parameters, *, cancel_at=None, cancel_if_exists=None):
    """Run an algorithm as its dialog does, in a task. Cancel is pressed once the log has a text, or a file exists."""
    from processing.tools.dataobjects import createContext

    algorithm = core.QgsApplication.processingRegistry().createAlgorithmById(f"lifegis:{name}")
    parameters = {key: as_parameter(value) for key, value in parameters.items()}
    feedback = Feedback()
    context = createContext(feedback)
    is_valid, complaint = algorithm.checkParameterValues(parameters, context)
    assert is_valid, complaint
    bar = []
    feedback.progressChanged.connect(bar.append)
    ends = []
    task = core.QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
    if task.isCanceled():
        ends.append({})
    else:
        task.executed.connect(lambda is_ok, outputs: ends.append(outputs if is_ok else {}))
        core.QgsApplication.taskManager().addTask(task)

    def is_time_to_cancel():
        is_logged = cancel_at is not None and any(cancel_at in line for line in feedback.lines)
        return is_logged or (cancel_if_exists is not None and Path(cancel_if_exists).exists())

    wait(lambda: ends or is_time_to_cancel())
    pressed = time.monotonic()
    if not ends:
        feedback.cancel()
    wait(lambda: ends)
    seconds = time.monotonic() - pressed
    wait(lambda: False, 0.1)
    return {
        "outputs": {key: value or None for key, value in ends[0].items()},
        "log": "\n".join(feedback.lines),
        "error": "\n".join(feedback.errors),
        "bar": bar,
        "seconds_to_stop": seconds,
    }


def groups():
    """The groups at the top of the Layers panel, and the layers in each."""
    return [
        {
            "name": group.name(),
            "is_on": group.itemVisibilityChecked(),
            "subgroups": [inner.name() for outer in group.findGroups() for inner in outer.findGroups()],
            "layers": [described(node.layer()) for node in group.findLayers() if node.layer().providerType() == "ogr"],
        }
        for group in project.layerTreeRoot().findGroups()
    ]


def described(shown):
    return {
        "id": shown.id(),
        "source": shown.source(),
        "count": shown.featureCount() if shown.isValid() else None,
        "renderer": shown.renderer().type(),
    }


def edit_result(layer_id, column, value, *, is_saved):
    project.mapLayer(layer_id).setName("edited")
    edit("edited", changed=[("true", column, value)], is_saved=is_saved)


def layouts():
    """For each print layout, the ids of the layers that its maps draw."""
    return {
        layout.name(): [
            shown.id() for item in layout.items() if isinstance(item, core.QgsLayoutItemMap) for shown in item.layers()
        ]
        for layout in project.layoutManager().printLayouts()
    }


def print_layout(name, path, dpi=60):
    """Print a layout's first page, without the base map, which is on the network."""
    project.removeMapLayers([key for key, shown in project.mapLayers().items() if shown.providerType() == "wms"])
    settings = core.QgsLayoutExporter.ImageExportSettings()
    settings.dpi = dpi
    settings.pages = [0]
    exporter = core.QgsLayoutExporter(project.layoutManager().layoutByName(name))
    return exporter.exportToImage(path, settings) == core.QgsLayoutExporter.ExportResult.Success


def buttons_in_message_bar():
    return [button.text() for button in iface.messageBar().findChildren(QtWidgets.QPushButton)]


def open_form(name, parameters=None, *, size=(900, 700), is_advanced=False):
    """Open a form's dialog, and return what its Run would pass on, with layers by their names."""
    dialog = processing.createAlgorithmDialog(f"lifegis:{name}")
    dialogs.append(dialog)
    if parameters:
        dialog.setParameters({key: as_parameter(value) for key, value in parameters.items()})
    dialog.show()
    dialog.resize(*size)
    dialog.findChild(QtWidgets.QGroupBox, "grpAdvanced").setProperty("collapsed", not is_advanced)
    wait(lambda: False, 0.2)
    try:
        values = dialog.createProcessingParameters()
    except Exception:  # something that is required is blank
        return None
    return {key: plain(value) for key, value in values.items() if value not in (None, "", [], False, core.NULL)}


def plain(value):
    if isinstance(value, list):
        return list(map(plain, value))
    if isinstance(value, core.QgsProcessingOutputLayerDefinition):
        return value.sink.staticValue()
    found = project.mapLayer(value) if isinstance(value, str) else None
    return found.name() if found else value


def press_run():
    """Press Run in the open form, wait for the end, and return the text of its log."""
    dialog = dialogs[-1]
    ends = []
    dialog.algorithmFinished.connect(lambda *end: ends.append(end))
    dialog.runAlgorithm()
    wait(lambda: ends)
    wait(lambda: False, 0.3)
    return dialog.findChild(QtWidgets.QTextEdit, "txtLog").toPlainText()


def close_form():
    dialogs.pop().close()


def photograph(what, path, *, size=None):
    """Save a picture of the open form, the main window or an attribute table."""
    widget = iface.mainWindow()
    if what == "form":
        widget = dialogs[-1]
    if what == "table":
        shown = (each for each in QtWidgets.QApplication.topLevelWidgets() if each.isVisible())
        widget = next(each for each in shown if each.objectName().startswith("QgsAttributeTableDialog"))
    if size:
        widget.resize(*size)
    wait(lambda: False, 0.5)
    if what == "window":
        for dock in widget.findChildren(QtWidgets.QDockWidget):
            dock.setVisible(dock.objectName() == "Layers")
        iface.layerTreeView().setMinimumWidth(340)
        while len(iface.messageBar().items()) > 1:  # QGIS's own, which leave by themselves
            iface.messageBar().popWidget()
        iface.mapCanvas().zoomToFullExtent()
        wait(lambda: False, 0.5)
        wait(lambda: not iface.mapCanvas().isDrawing())
    assert widget.grab().save(path)


def serve():
    questions, answering = map(int, os.environ.pop("LIFEGIS_PIPES").split())
    sys.excepthook = lambda *fault: faults.append("".join(traceback.format_exception(*fault)))
    with os.fdopen(questions) as lines, os.fdopen(answering, "w") as answers:
        for line in lines:
            name, arguments, keywords = json.loads(line)
            value = None
            try:
                value = globals()[name](*arguments, **keywords)
            except Exception:
                faults.append(traceback.format_exc())
            print(json.dumps(["\n".join(faults), value], default=str), file=answers, flush=True)
            faults.clear()
    os._exit(0)


QtCore.QTimer.singleShot(0, serve)
