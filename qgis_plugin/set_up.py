"""The algorithm `lifegis:setup`: find lifegis, or install it if the user says so."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import Any, Mapping
from urllib.parse import quote

from qgis.core import (
    QgsApplication,
    QgsNetworkAccessManager,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFile,
    QgsProcessingParameterString,
    QgsSettings,
)
from qgis.PyQt.QtNetwork import QNetworkProxy

from . import compat, pythons
from .algorithm import SETTING, Algorithm
from .errors import PluginError
from .facts import VERSION, quoted, say, words
from .install import Installer, Source, remove_replaced, source_of
from .parameters import finished
from .program import Program, find, locate

_TEXTS = ("WHEEL", "FOLDER", "URL", "PROGRAM", "PYTHON", "LOCATION")
# pip says nothing of its progress, but prints about so many lines. Each moves the bar by this share of what is left.
_SHARE_OF_A_LINE = 1 / 60


class SetUp(Algorithm):
    """Settle which lifegis the other algorithms run."""

    key = "setup"

    def initAlgorithm(self, configuration: Any = None) -> None:
        labels = words("label")

        def file(name: str, **rest: Any) -> Any:
            return QgsProcessingParameterFile(name, labels[name], optional=True, **rest)

        for parameter in (
            QgsProcessingParameterBoolean("INSTALL", labels["INSTALL"], False),
            file("WHEEL", fileFilter=say("wheel_filter")),
            file("FOLDER", behavior=compat.FOLDER),
            QgsProcessingParameterString("URL", labels["URL"], optional=True),
        ):
            self.addParameter(finished(parameter))
        any_file = say("program_filter")  # QGIS's own "All files" refuses a name that has no dot
        programs = (file("PROGRAM", fileFilter=any_file), file("PYTHON", fileFilter=any_file))
        for parameter in (*programs, file("LOCATION", behavior=compat.FOLDER)):
            self.addParameter(finished(parameter, is_advanced=True))
        self.addOutput(QgsProcessingOutputString("LIFEGIS", "lifegis"))

    def read(self, parameters: Mapping[str, Any], context: Any, feedback: Any) -> None:
        labels = words("label")
        self._texts = {name: self.parameterAsString(parameters, name, context).strip().strip('"') for name in _TEXTS}
        self._source: Source | None = None
        self._proxy = _proxy()
        texts = self._texts
        if self.parameterAsBoolean(parameters, "INSTALL", context):
            if texts["PROGRAM"]:
                raise PluginError(say("one_of_two", field=quoted(labels["PROGRAM"]), other=quoted(labels["INSTALL"])))
            self._source = source_of(file=texts["WHEEL"], folder=texts["FOLDER"], url=texts["URL"])
        elif any(text for name, text in texts.items() if name != "PROGRAM"):
            raise PluginError(say("needs_tick", field=quoted(labels["INSTALL"])))

    def work(self, context: Any, feedback: Any) -> dict[str, Any]:
        if self._source is not None:
            program = self._install(self._source, feedback)
        elif self._texts["PROGRAM"]:
            program = Program(Path(self._texts["PROGRAM"]).absolute(), feedback.isCanceled)
            program.shake_hands()
        elif locate(self.setting) is None:
            raise PluginError(say("none_found", field=quoted(words("label")["INSTALL"])))
        else:
            program = find(self.setting, feedback.isCanceled)
        settings = QgsSettings()
        settings.setValue(SETTING, str(program.path))
        settings.sync()
        if self._source is not None and self.setting:
            remove_replaced(Path(self.setting), program.path)
        feedback.setProgress(100)
        feedback.pushInfo(say("using", version=VERSION, path=program.path))
        feedback.pushInfo(say("ready", form=quoted(words("form")["check"])))
        return {"LIFEGIS": str(program.path)}

    def _install(self, source: Source, feedback: Any) -> Program:
        def log(line: str) -> None:
            feedback.pushConsoleInfo(line)
            feedback.setProgress(feedback.progress() + (100 - feedback.progress()) * _SHARE_OF_A_LINE)

        feedback.setProgressText(say("finding_python"))
        given = self._texts["PYTHON"]
        candidates = [pythons.Python(Path(given).absolute())] if given else pythons.candidates()
        suitable = pythons.suitable(candidates, feedback.isCanceled)
        parent = Path(self._texts["LOCATION"]).absolute() if self._texts["LOCATION"] else _usual_location()
        return Installer(log, feedback.isCanceled, self._proxy).install(source, suitable, parent)


def _usual_location() -> Path:
    """In the profile; but on Windows that may roam between machines, and leaves too little of a path's length."""
    local = os.environ.get("LOCALAPPDATA") if sys.platform == "win32" else None
    return Path(local or QgsApplication.qgisSettingsDirPath(), "lifegis").absolute()


def _proxy() -> str:
    """The URL of the web proxy in QGIS's options, with its user and password; empty if there is none."""
    proxy = QgsNetworkAccessManager.instance().fallbackProxy()
    kinds = (QNetworkProxy.ProxyType.HttpProxy, QNetworkProxy.ProxyType.HttpCachingProxy)
    if proxy.type() not in kinds or not proxy.hostName():
        return ""
    login = f"{quote(proxy.user(), safe='')}:{quote(proxy.password(), safe='')}@" if proxy.user() else ""
    return f"http://{login}{proxy.hostName()}:{proxy.port()}"
