"""lifegis inside QGIS: a Processing provider that runs lifegis as a separate program.

It imports only QGIS and the standard library, and suits Python 3.7. It holds no analysis, no guess and no rule about an
option: `lifegis plugin` puts what the forms show of each option, and their words, into `facts.json`.

- Without QGIS: `facts`, `errors`, `fields`, `given`, `wording`, `folders`, `environment`, `process`, `program`,
  `pythons` and `install`.
- With QGIS: `compat` (all that differs between its versions), `parameters`, `export`, `materials`, `loading`,
  `algorithm` and the algorithms in `forms`, `run_study` and `set_up`, and `plugin`.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    """What QGIS calls to start the plugin. `iface` is None in `qgis_process`."""
    from .plugin import Plugin

    return Plugin(iface)
