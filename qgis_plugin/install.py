"""Make lifegis a private environment. It is on no registry, so it is never installed by its name."""

from __future__ import annotations

import json
import re
import shutil
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Callable, Mapping, Sequence

from . import process
from .environment import child_environment
from .errors import PluginError
from .facts import FOLDER, VERSION, quoted, say, words
from .folders import new_folder
from .program import MARK, Program, with_variables
from .pythons import OLDEST, Python, probed

_ARCHIVES = (".whl", ".zip", ".tar.gz")
_URL = re.compile(r"(git\+)?(https?|ssh|file)://\S+")
_SCP_ADDRESS = re.compile(r"(?P<host>[\w.-]+@[\w.-]+):(?P<path>\S+)")
# The version of Python in the name of a wheel that suits no other.
_WHEEL_TAG = re.compile(r"-cp3(\d+)-cp3\d+-")
# Users have no compiler. Bytecode is left to the first run, which needs only a part of it.
_PIP_OPTIONS = ("--only-binary", ":all:", "--no-compile", "--no-input", "--progress-bar", "off", "--retries", "2")
_PIP_VARIABLES = {
    "PIP_DISABLE_PIP_VERSION_CHECK": "1",
    "PIP_REQUIRE_VIRTUALENV": "1",
    "PIP_USER": "0",
    "GIT_TERMINAL_PROMPT": "0",
}
# These would send pip's files out of the environment.
_PIP_DESTINATIONS = ("PIP_TARGET", "PIP_PREFIX", "PIP_ROOT")
_LINES_OF_A_FAILURE = 6


@dataclass(frozen=True)
class Source:
    """Where lifegis comes from: pip's `arguments`, and the `versions` of Python that it suits, if not all."""

    arguments: Sequence[str]
    versions: Sequence[tuple[int, int]] = ()


def source_of(*, file: str = "", folder: str = "", url: str = "") -> Source:
    """The one source that the form names; or, if it names none, the wheel that the plugin carries."""
    labels = words("label")
    choices = say("comma").join(quoted(labels[name]) for name in ("WHEEL", "FOLDER", "URL"))
    if len(list(filter(None, (file, folder, url)))) > 1:
        raise PluginError(say("several_sources", fields=choices))
    if file:
        path = Path(file).absolute()
        if not path.is_file() or not path.name.lower().endswith(_ARCHIVES):
            raise PluginError(say("not_an_archive", path=path))
        return Source([str(path)])
    if folder:
        return _from_folder(Path(folder).absolute())
    if url:
        return _from_url(url)
    carried = sorted(FOLDER.glob("lifegis-*.whl"))
    if not carried:
        raise PluginError(say("no_source", fields=choices))
    return Source([str(carried[0])])


def _from_folder(folder: Path) -> Source:
    """lifegis's source, or its wheel. Beside other wheels, it is installed from those alone, with no network."""
    if (folder / "pyproject.toml").is_file():
        return Source([str(folder)])
    wheels = sorted(folder.glob("*.whl"))
    others = [wheel for wheel in wheels if not wheel.name.startswith("lifegis-")]
    own = [*folder.glob(f"lifegis-{VERSION}-*.whl"), *FOLDER.glob("lifegis-*.whl")]
    if not wheels or not own:
        raise PluginError(say("empty_folder", path=folder, version=VERSION))
    if not others:
        return Source([str(own[0])])
    tags = (_WHEEL_TAG.search(wheel.name) for wheel in others)
    versions = sorted({(3, int(tag[1])) for tag in tags if tag})
    return Source(["--no-index", "--find-links", folder.as_uri(), str(own[0])], versions)


def _from_url(url: str) -> Source:
    address = _SCP_ADDRESS.fullmatch(url)
    if address:
        url = f"ssh://{address['host']}/{address['path']}"
    if not _URL.fullmatch(url):
        raise PluginError(say("not_a_url", url=url))
    is_git = url.startswith("git+")
    if not is_git and url.partition("?")[0].partition("#")[0].endswith(_ARCHIVES):
        return Source([url])
    if not shutil.which("git", path=child_environment()["PATH"]):
        raise PluginError(say("no_git", field=quoted(words("label")["WHEEL"])))
    return Source([url if is_git else f"git+{url}"])


class Installer:
    """Makes one environment.

    Parameters
    ----------
    log
        Takes each line for the user.
    is_canceled
        Stops the work, and removes what it has made.
    proxy
        The proxy's URL, if QGIS uses one. Without it, pip takes the system's.
    """

    def __init__(self, log: Callable[[str], None], is_canceled: Callable[[], bool], proxy: str = "") -> None:
        self._log = log
        self._is_canceled = is_canceled
        self._proxies = {name: proxy for name in ("HTTPS_PROXY", "HTTP_PROXY") if proxy}

    def install(self, source: Source, pythons: Sequence[Python], parent: Path) -> Program:
        """Install into a new folder of `parent`, with the first Python that serves. A failure leaves nothing."""
        pythons = _fitting(source, pythons)
        folder = new_folder(parent, "env")
        try:
            python, pip = self._make_environment(pythons, folder)
            self._log(say("installing"))
            outcome = self._run([*pip, "install", *_PIP_OPTIONS, *source.arguments], python.variables, self._log)
            if outcome.status != 0:
                cause = "\n".join(outcome.errors.splitlines()[-_LINES_OF_A_FAILURE:])
                key = "pip_failed_offline" if "--no-index" in source.arguments else "pip_failed"
                raise PluginError(say(key, cause=cause, python=_dotted(python.version)), outcome.errors)
            program = Program(_script(folder, "lifegis"), self._is_canceled)
            if not program.path.is_file():
                raise PluginError(say("installed_other"))
            program.shake_hands()
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        return program

    def _make_environment(self, pythons: Sequence[Python], folder: Path) -> tuple[Python, list[str]]:
        """The Python that made it, and the command of a pip that installs into it."""
        errors = []
        for python in pythons:
            self._log(say("trying_python", version=_dotted(python.version), path=python.path))
            own = replace(python, path=_script(folder, "python"), libraries=())
            made = self._run(
                [str(python.path), "-m", "venv", "--clear", "--without-pip", str(folder)], python.variables
            )
            errors.append(made.errors)
            if made.status != 0 or not self._is_private(python, own, folder):
                continue
            (folder / MARK).write_text(json.dumps(dict(python.variables)), encoding="utf-8")
            seeded = self._run([str(own.path), "-m", "ensurepip"], python.variables)
            if seeded.status == 0:
                return python, [str(own.path), "-m", "pip"]
            errors.append(seeded.errors)
            # Debian packs ensurepip apart, and may have pip without it.
            outer = [str(python.path), "-m", "pip", "--python", str(own.path)]
            if self._run([*outer, "--version"], python.variables).status == 0:
                return python, outer
        raise PluginError(say("no_environment", oldest=_dotted(OLDEST)), "\n".join(errors))

    def _is_private(self, base: Python, own: Python, folder: Path) -> bool:
        """Whether the new Python starts, and takes the new folder for its own: pip must never write into QGIS's."""
        if base.libraries:
            calls = ", ".join(f"os.add_dll_directory({library!a})" for library in base.libraries)
            hook = folder / "Lib" / "site-packages" / "qgis_libraries.pth"
            hook.write_text(f"import os, sys; sys.qgis_libraries = [{calls}]\n", encoding="ascii")
        started = probed(own, self._is_canceled)
        return started is not None and Path(started.prefix).resolve() == folder.resolve()

    def _run(
        self, command: Sequence[str], variables: Mapping[str, str], on_line: Callable[[str], None] = lambda line: None
    ) -> process.Outcome:
        environment = with_variables({**variables, **_PIP_VARIABLES, **self._proxies})
        for name in _PIP_DESTINATIONS:
            environment.pop(name, None)
        return process.run(command, environment, on_line=on_line, is_canceled=self._is_canceled)


def remove_replaced(old: Path, new: Path) -> None:
    """Remove the environment of the `old` program, if set-up made it beside that of the `new`."""
    environment = old.parent.parent
    if old != new and environment.parent == new.parent.parent.parent and (environment / MARK).is_file():
        shutil.rmtree(environment, ignore_errors=True)


def _fitting(source: Source, pythons: Sequence[Python]) -> list[Python]:
    if not pythons:
        raise PluginError(say("no_python", oldest=_dotted(OLDEST), field=quoted(words("label")["PYTHON"])))
    fitting = [python for python in pythons if not source.versions or python.version in source.versions]
    if not fitting:
        wanted = say("comma").join(map(_dotted, source.versions))
        found = say("comma").join(dict.fromkeys(_dotted(python.version) for python in pythons))
        raise PluginError(say("other_wheels", wanted=wanted, found=found))
    return fitting


def _script(environment: Path, name: str) -> Path:
    if sys.platform == "win32":
        return environment / "Scripts" / f"{name}.exe"
    return environment / "bin" / name


def _dotted(version: Sequence[int]) -> str:
    return ".".join(map(str, version))
