"""Find the lifegis program, make sure that it fits this plugin, and read its progress stream."""

from __future__ import annotations

import json
import os
import shutil
from pathlib import Path
from typing import Any, Callable, Mapping, Sequence

from . import process
from .environment import child_environment
from .errors import LifegisError, PluginError
from .facts import PROTOCOL, VERSION, quoted, say, words

# A private environment has this file. It holds the variables without which its Python would not start.
MARK = "lifegis-environment.json"

# A handshake takes less than a second, unless a virus scanner reads every file first.
_HANDSHAKE_SECONDS = 120


def with_variables(variables: Mapping[str, str]) -> dict[str, str]:
    """The cleaned environment with these variables. Their PATH goes after its own."""
    environment = child_environment()
    path = os.pathsep.join(filter(None, (environment["PATH"], variables.get("PATH"))))
    return {**environment, **variables, "PATH": path}


class Program:
    """The lifegis at a `path`, which stops once `is_canceled` is true."""

    def __init__(self, path: Path, is_canceled: Callable[[], bool]) -> None:
        self.path = path
        self._is_canceled = is_canceled
        try:
            variables = json.loads((path.parent.parent / MARK).read_text(encoding="utf-8"))
        except (OSError, ValueError):
            variables = {}
        self._variables = with_variables(variables)

    def shake_hands(self) -> None:
        """Refuse a program that does not start, is not lifegis, or is of another version than the forms."""
        events: list[dict[str, Any]] = []
        outcome = self._run(["handshake"], lambda line: events.append(_event(line)), _HANDSHAKE_SECONDS)
        start = next((event for event in events if event.get("event") == "start"), None)
        if start is not None and (start.get("version"), start.get("protocol")) == (VERSION, PROTOCOL):
            return
        if start is not None:
            found = say("version", version=start.get("version"), protocol=start.get("protocol"))
        else:
            lines: list[str] = []
            if outcome.status is not None:
                self._run(["--version"], lines.append, _HANDSHAKE_SECONDS)
            if not lines or not lines[0].startswith("lifegis "):
                raise PluginError(say("not_lifegis", path=self.path, set_up=_set_up()), outcome.errors)
            found = say("old_version", version=lines[0].split()[1])
        wanted = say("version", version=VERSION, protocol=PROTOCOL)
        raise PluginError(say("mismatched", path=self.path, found=found, wanted=wanted, set_up=_set_up()))

    def call(self, arguments: Sequence[str], on_progress: Callable[[dict[str, Any]], None]) -> dict[str, Any]:
        """Run a command, and return its event `done`. Its `error` is raised."""
        ends: dict[str, dict[str, Any]] = {}

        def take(line: str) -> None:
            event = _event(line)
            if event.get("event") == "progress":
                on_progress(event)
            elif event.get("event") in ("done", "error"):
                ends[event["event"]] = event

        outcome = self._run([*arguments, "--progress", "json"], take, None)
        if "error" in ends:
            raise LifegisError(ends["error"], outcome.errors)
        if "done" not in ends:
            raise PluginError(say("died", status=outcome.status, set_up=_set_up()), outcome.errors)
        return ends["done"]

    def _run(self, arguments: Sequence[str], on_line: Callable[[str], None], seconds: float | None) -> process.Outcome:
        command = [str(self.path), *arguments]
        try:
            return process.run(
                command, self._variables, on_line=on_line, is_canceled=self._is_canceled, seconds=seconds
            )
        except OSError as error:
            raise PluginError(say("will_not_start", path=self.path, cause=error.strerror, set_up=_set_up())) from error


def locate(setting: str) -> str | None:
    """The program that the setting names, or else the lifegis on the PATH."""
    return setting if setting and Path(setting).is_file() else shutil.which("lifegis", path=child_environment()["PATH"])


def find(setting: str, is_canceled: Callable[[], bool]) -> Program:
    """The lifegis that `locate` gives, once it has shaken hands."""
    path = locate(setting)
    if path is None and setting:
        raise PluginError(say("gone", path=setting, set_up=_set_up()))
    if path is None:
        raise PluginError(say("missing", set_up=_set_up()))
    program = Program(Path(path).absolute(), is_canceled)
    program.shake_hands()
    return program


def _event(line: str) -> dict[str, Any]:
    """Empty for a line that a library printed past lifegis."""
    try:
        event = json.loads(line)
    except ValueError:
        return {}
    return event if isinstance(event, dict) else {}


def _set_up() -> str:
    return quoted(words("form")["setup"])
