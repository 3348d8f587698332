"""Find a Python on which lifegis can run. In QGIS, `sys.executable` is often QGIS itself, and is never started."""

from __future__ import annotations

import json
import os
import re
import sys
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Callable, Iterator, Mapping, Sequence

from . import process
from .environment import child_environment, qgis_roots
from .program import with_variables

# As `requires-python` in pyproject.toml. A test holds the two together.
OLDEST = (3, 11)

_NAME = re.compile(r"python(3(\.\d+)?)?(\.exe)?", re.IGNORECASE)
_PROBE_SECONDS = 30
# Its arguments are folders of DLLs. It fails in a Python of 32 bits, or one that lacks what pip and lifegis need.
_PROBE = (
    "import json, os, sys; folders = [os.add_dll_directory(folder) for folder in sys.argv[1:]]; "
    "import ctypes, sqlite3, ssl, venv; assert sys.maxsize > 2**32; "
    "print(json.dumps([sys.version_info[:2], sys.prefix]))"
)


@dataclass(frozen=True)
class Python:
    """A way to start a Python.

    Attributes
    ----------
    path
        Its program.
    variables, libraries
        What QGIS's own may need: environment variables, and on Windows the folders of its DLLs.
    is_of_qgis
        Whether it came with QGIS, and so goes when QGIS is upgraded.
    version, prefix
        What it says of itself, once it has been probed.
    """

    path: Path
    variables: Mapping[str, str] = field(default_factory=dict)
    libraries: Sequence[str] = ()
    is_of_qgis: bool = False
    version: tuple[int, ...] = ()
    prefix: str = ""


def probed(python: Python, is_canceled: Callable[[], bool]) -> Python | None:
    """The same with its version and prefix; None if it does not start, or could not run lifegis."""
    lines: list[str] = []
    command = [str(python.path), "-c", _PROBE, *python.libraries]
    variables = with_variables(python.variables)
    try:
        process.run(command, variables, on_line=lines.append, is_canceled=is_canceled, seconds=_PROBE_SECONDS)
        version, prefix = json.loads(lines[-1])
    except (OSError, ValueError, TypeError, IndexError):
        return None
    return replace(python, version=tuple(version), prefix=prefix) if tuple(version) >= OLDEST else None


def suitable(candidates: Sequence[Python], is_canceled: Callable[[], bool]) -> list[Python]:
    """Those that work, the best first: any before QGIS's own, and then the oldest, for which most wheels exist."""
    found = filter(None, (probed(python, is_canceled) for python in candidates))
    return sorted(found, key=lambda python: (python.is_of_qgis, python.version))


def candidates() -> list[Python]:
    """Each Python that is installed or is on the PATH, and then each way to start QGIS's own."""
    folders = [*_installed(), *map(Path, filter(None, child_environment()["PATH"].split(os.pathsep)))]
    others = _programs_in(folders)
    return [*map(Python, others), *(way for way in _of_qgis() if way.path not in others)]


def _programs_in(folders: Sequence[Path]) -> list[Path]:
    """Each once, though it has several names."""
    programs: dict[str, Path] = {}
    for folder in folders:
        # macOS answers /usr/bin/python3 with an offer to install its developer tools, whose Python is too old.
        if sys.platform == "darwin" and folder == Path("/usr/bin"):
            continue
        with suppress(OSError):
            for path in sorted(folder.iterdir()):
                if _NAME.fullmatch(path.name) and not path.is_dir():
                    programs.setdefault(os.path.realpath(path), path)
    return list(programs.values())


def _installed() -> list[Path]:
    """The folders in which installers leave a Python, whether or not they put it on the PATH."""
    if sys.platform == "win32":
        return _registered()
    return sorted(Path("/Library/Frameworks/Python.framework/Versions").glob("3.*/bin"))


def _registered() -> list[Path]:
    """Those in Windows's registry, by PEP 514."""
    folders: list[Path] = []
    if sys.platform == "win32":
        import winreg

        for hive in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
            with suppress(OSError), winreg.OpenKey(hive, r"Software\Python\PythonCore") as versions:
                for number in range(winreg.QueryInfoKey(versions)[0]):
                    with suppress(OSError):
                        place = winreg.EnumKey(versions, number) + r"\InstallPath"
                        folders.append(Path(winreg.QueryValue(versions, place)))
    return folders


def _of_qgis() -> Iterator[Python]:
    """QGIS's own Python with as little of QGIS's environment as may do, and then with more."""
    if sys.version_info[:2] < OLDEST:
        return
    home = Path(sys.base_prefix)
    beside = Path(sys.executable).parent
    # OSGeo4W keeps the DLLs of ssl and sqlite3 in its `bin`, where a Python finds them only if it is told.
    roots = qgis_roots(os.environ, is_windows=True) if sys.platform == "win32" else []
    libraries = [str(Path(root, "bin")) for root in roots[:1] if Path(root, "bin").is_dir()]
    path = {"PATH": os.pathsep.join(libraries)} if libraries else {}
    ways = [{}, path, {**path, "PYTHONHOME": str(home)}] if path else [{}, {"PYTHONHOME": str(home)}]
    for program in _programs_in([home, home / "bin", beside, beside / "bin"]):
        for variables in ways:
            yield Python(program, variables=variables, libraries=libraries, is_of_qgis=True)
