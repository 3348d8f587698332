"""The plugin as QGIS sees it: a Processing provider, and a menu that has its forms in the order of the work."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis import processing
from qgis.core import QgsApplication, QgsProcessingProvider, QgsSettings

from .algorithm import icon
from .facts import FOLDER, VERSION, say, use_locale, words
from .forms import Assess, Check, Plan
from .run_study import RunStudy
from .set_up import SetUp

ALGORITHMS = (SetUp, Check, Assess, Plan, RunStudy)


class Provider(QgsProcessingProvider):
    """The provider `lifegis`."""

    def id(self) -> str:
        return "lifegis"

    def name(self) -> str:
        return "lifegis"

    def versionInfo(self) -> str:
        return VERSION

    def icon(self) -> Any:
        return icon()

    def svgIconPath(self) -> str:
        return str(FOLDER / "icon.svg")

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())


class Plugin:
    """Adds the provider and the menu to QGIS's `iface`, and takes them away again."""

    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: Provider | None = None
        self._menu: Any = None
        # QGIS writes the language that it starts in to this setting, also when `--lang` chose it.
        use_locale(str(QgsSettings().value("locale/userLocale", "") or QgsApplication.locale()))

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        self._menu = self._iface.pluginMenu().addMenu(icon(), "lifegis")
        for algorithm in ALGORITHMS:
            action = self._menu.addAction(words("form")[algorithm.key] + "…")
            action.triggered.connect(partial(self._open, algorithm.key))

    def unload(self) -> None:
        if self._menu is not None:
            self._iface.pluginMenu().removeAction(self._menu.menuAction())
            self._menu.deleteLater()
            self._menu = None
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None

    def _open(self, key: str, _is_checked: bool = False) -> None:
        """Open a form beside the map, so that the user can go on selecting features and filling in tables."""
        if not hasattr(processing, "execAlgorithmDialog"):  # which the plugin Processing adds
            self._iface.messageBar().pushWarning("lifegis", say("no_processing"))
            return
        processing.execAlgorithmDialog(f"lifegis:{key}")
