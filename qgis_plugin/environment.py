"""The environment of the programs that the plugin starts: the user's, without what QGIS has put into it."""

from __future__ import annotations

import ntpath
import os
import posixpath
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Mapping, Sequence

# These would point lifegis at QGIS's Python, GDAL, PROJ or Qt, which are of other versions than its own.
_OF_QGIS = re.compile(
    r"PYTHON.*|__PYVENV_LAUNCHER__|VIRTUAL_ENV|PROJ_.*|GDAL_.*|OGR_.*|CPL_.*|VSI_.*|GEOTIFF_CSV|PDAL_.*|QT_.*|QGIS_.*"
    r"|OSGEO4W_.*|O4W_.*|GISBASE|GRASS_.*|MPLBACKEND",
    re.IGNORECASE,
)
# A QGIS under one of these shares it with the rest of the system.
_SHARED_PREFIXES = ("/", "/usr", "/usr/local", "/opt/local", "/opt/homebrew", "/app")


def child_environment() -> dict[str, str]:
    """The environment for a program that is started from this process."""
    return cleaned(os.environ, is_windows=sys.platform == "win32", more_path=_path_outside_qgis())


def cleaned(variables: Mapping[str, str], *, is_windows: bool, more_path: Sequence[str] = ()) -> dict[str, str]:
    """The variables without QGIS's own, and without its folders in the others. `more_path` goes at the end of PATH."""
    separator = ";" if is_windows else ":"
    roots = [_normal(root, is_windows) for root in qgis_roots(variables, is_windows=is_windows)]

    def outside(entries: Sequence[str]) -> list[str]:
        return [entry for entry in entries if not _normal(entry, is_windows).startswith(tuple(roots))]

    kept = {}
    for name, value in variables.items():
        entries = outside(value.split(separator))
        if entries and not _OF_QGIS.fullmatch(name):
            kept[name] = separator.join(entries)
    path = outside([*kept.get("PATH", "").split(separator), *more_path])
    kept["PATH"] = separator.join(dict.fromkeys(filter(None, path)))
    kept["PYTHONIOENCODING"] = "utf-8"
    return kept


def qgis_roots(variables: Mapping[str, str], *, is_windows: bool) -> list[str]:
    """The folders that belong to QGIS alone. On Windows each may be there by its short name too."""
    roots = [variables.get("OSGEO4W_ROOT", ""), variables.get("QGIS_PREFIX_PATH", "")]
    for path in (*roots[1:], sys.executable or ""):
        bundle = re.match(r".*/qgis[^/]*\.app(?=/)", path, re.IGNORECASE)
        if bundle:
            roots.append(bundle[0])
    roots = [root for root in roots if root and (is_windows or posixpath.normpath(root) not in _SHARED_PREFIXES)]
    if sys.platform == "win32":
        roots += [os.path.realpath(root) for root in roots]
    return roots


def _normal(path: str, is_windows: bool) -> str:
    """A path in one spelling, with a separator at its end."""
    if is_windows:
        return ntpath.normcase(ntpath.normpath(path.strip('"'))) + "\\"
    return posixpath.normpath(path) + "/"


def _path_outside_qgis() -> list[str]:
    """The user's own PATH. QGIS's launcher replaces it on Windows, and a desktop gives only a part of it elsewhere."""
    if sys.platform == "win32":
        import winreg

        entries = []
        for hive, place in (
            (winreg.HKEY_CURRENT_USER, "Environment"),
            (winreg.HKEY_LOCAL_MACHINE, r"SYSTEM\CurrentControlSet\Control\Session Manager\Environment"),
        ):
            with suppress(OSError), winreg.OpenKey(hive, place) as key:
                entries += winreg.ExpandEnvironmentStrings(winreg.QueryValueEx(key, "Path")[0]).split(";")
        return entries
    usual = [Path.home() / ".local/bin", Path("/opt/homebrew/bin"), Path("/usr/local/bin")]
    return [str(folder) for folder in usual if folder.is_dir()]
