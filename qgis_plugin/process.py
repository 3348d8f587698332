"""Run a program with no window, read its lines as they come, and stop it with all its children on Cancel."""

from __future__ import annotations

import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Callable, Mapping, Sequence

from .errors import Canceled

# How often Cancel is looked at, and how long a killed program is waited for, in seconds.
_POLL = 0.05
_GRACE = 1.0
# Of the last lines, which explain a failure.
_KEPT_LINES = 40
_CREATE_NO_WINDOW = 0x08000000


@dataclass(frozen=True)
class Outcome:
    """How a program ended: its exit `status`, or None if it ran out of time, and the end of its `errors`."""

    status: int | None
    errors: str


def run(
    command: Sequence[str],
    variables: Mapping[str, str],
    *,
    on_line: Callable[[str], None],
    is_canceled: Callable[[], bool],
    seconds: float | None = None,
) -> Outcome:
    """Run a program to its end. Raises `OSError` if it cannot start, and `Canceled` once it has been stopped.

    Parameters
    ----------
    command
        The program, by its whole path, and its arguments. No shell sees them.
    variables
        All its environment.
    on_line
        Takes each line of its standard output, in the caller's thread.
    is_canceled
        Is asked many times a second, whether or not the program prints anything.
    seconds
        How long it may take; by default, as long as it likes.
    """
    if is_canceled():
        raise Canceled
    deadline = float("inf") if seconds is None else time.monotonic() + seconds
    process = subprocess.Popen(
        command,
        env=dict(variables),
        cwd=Path(command[0]).parent,  # QGIS's own may be a folder of its DLLs
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        **_apart(),
    )
    lines: queue.Queue[str] = queue.Queue()
    errors: deque[str] = deque(maxlen=_KEPT_LINES)
    readers = [_start_reading(process.stdout, lines.put), _start_reading(process.stderr, errors.append)]
    try:
        while process.poll() is None and time.monotonic() < deadline:
            if is_canceled():
                raise Canceled
            with suppress(queue.Empty):
                on_line(lines.get(timeout=_POLL))
        status = process.poll()
    finally:
        if process.poll() is None:
            _kill_tree(process)
    for reader in readers:
        reader.join(_GRACE)  # a child that it left behind may hold the pipe open
    while not lines.empty():
        on_line(lines.get())
    return Outcome(status=status, errors="\n".join(errors.copy()))


def _apart() -> dict[str, Any]:
    """What keeps a console from flashing up on Windows, and elsewhere gives the program a group of its own."""
    if sys.platform == "win32":
        return {"creationflags": _CREATE_NO_WINDOW}
    return {"start_new_session": True}


def _start_reading(pipe: IO[bytes] | None, take: Callable[[str], None]) -> threading.Thread:
    def read() -> None:
        assert pipe is not None
        with pipe:
            for line in pipe:
                take(line.decode("utf-8", "replace").rstrip())

    thread = threading.Thread(target=read, daemon=True)
    thread.start()
    return thread


def _kill_tree(process: subprocess.Popen[bytes]) -> None:
    """Kill outright: compiled code does not look for a gentler signal, and lifegis's results outlast any kill."""
    with suppress(OSError, subprocess.TimeoutExpired):
        if sys.platform == "win32":
            taskkill = Path(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32", "taskkill.exe")
            subprocess.run(
                [str(taskkill), "/F", "/T", "/PID", str(process.pid)],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_GRACE,
                **_apart(),
            )
        else:
            os.killpg(process.pid, signal.SIGKILL)
    with suppress(OSError, subprocess.TimeoutExpired):
        process.kill()
        process.wait(_GRACE)
