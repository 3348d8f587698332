"""Write one file that the user names: all at once, and never over a file of theirs."""

import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from lifegis.errors import InputError, OutputError
from lifegis.messages import Message
from lifegis.output.files.checksums import checksum
from lifegis.output.files.failures import cause_of
from lifegis.output.files.obstacles import refuse_if_open, try_writing_in


def check_file(path: Path, *, force: bool) -> None:
    """Refuse a file that could not be written; and without `force`, one that is not as lifegis wrote it."""
    try:
        try_writing_in(path.parent)
        if path.is_dir():
            raise InputError(Message("output.is_a_folder", path=path))
        if not path.exists():
            return
        refuse_if_open(path)
        if force or not path.stat().st_size:
            return
        if not _record_of(path).is_file():
            raise InputError(Message("output.not_our_file", path=path))
        if _record_of(path).read_bytes().strip() != checksum(path).encode():
            raise InputError(Message("output.file_was_changed", path=path))
    except OutputError:
        raise
    except OSError as error:
        raise _unwritten(path, error) from error


def write_file(path: Path, write: Callable[[Path], Path], *, force: bool) -> None:
    """Put a new file at `path` once it is whole, and its checksum in a hidden file beside it.

    `write` is given an empty folder, and returns the file that it has made there.
    """
    check_file(path, force=force)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".lifegis-", dir=path.parent) as folder:
            write(Path(folder)).replace(path)
    except OSError as error:
        raise _unwritten(path, error) from error
    with suppress(OSError):  # without its record, the file is only the safer
        _record_of(path).write_text(checksum(path) + "\n", encoding="ascii")


def _record_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.lifegis")


def _unwritten(path: Path, error: OSError) -> OutputError:
    return OutputError(Message("output.file_unwritten", path=path, cause=cause_of(error)))
