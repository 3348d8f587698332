"""Find, before a long run, what would keep a file from being written."""

import os
import sqlite3
from collections.abc import Collection
from contextlib import closing
from pathlib import Path

from lifegis.errors import OutputError
from lifegis.messages import Message

# SQLite's extended error codes keep the primary code in their lowest byte.
_PRIMARY_CODE = 0xFF
# What Excel and LibreOffice call the file by which they mark another as open.
_LOCK_FILES = ("~${}", ".~lock.{}#")


def try_writing_in(folder: Path) -> None:
    """Raise the `OSError` that making this folder, or a file in it, would meet. Nothing is left behind."""
    folder = folder.absolute()
    nearest = next((path for path in (folder, *folder.parents) if os.path.lexists(path)), folder)
    # On Windows, `tempfile` takes a refusal for a clash of names, and tries again for ever.
    probe = nearest / f".lifegis-probe-{os.getpid()}"
    probe.mkdir()
    probe.rmdir()


def refuse_if_open(path: Path) -> None:
    """Refuse to replace a file that another program has open."""
    for pattern in _LOCK_FILES:
        lock = path.with_name(pattern.format(path.name))
        if lock.exists():
            raise OutputError(Message("output.open_in_office", path=path, lock=lock.name))
    if (path.suffix.lower() == ".gpkg" and _is_open_database(path)) or _is_held(path):
        raise OutputError(Message("output.open_elsewhere", path=path))


def is_among(path: Path, files: Collection[Path]) -> bool:
    """Whether a path leads to one of these files, by whatever link or spelling."""
    return os.path.exists(path) and any(other.exists() and path.samefile(other) for other in files)  # noqa: PTH110


def _is_held(path: Path) -> bool:
    """Windows lets no file be written or renamed while a program has it open, not even to its own name."""
    try:
        if os.access(path, os.W_OK):
            path.open("rb+").close()
        path.replace(path)
    except PermissionError:
        return True
    return False


def _is_open_database(package: Path) -> bool:
    """A program that has the file open may keep a log beside it, which would corrupt a new file of that name."""
    try:
        with closing(sqlite3.connect(package, timeout=0, isolation_level=None)) as database:
            database.execute("BEGIN EXCLUSIVE")
            database.execute("ROLLBACK")
    except sqlite3.Error as error:
        return (error.sqlite_errorcode & _PRIMARY_CODE) in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED)
    return package.with_name(f"{package.name}-wal").exists()
