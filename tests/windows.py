"""Windows' rules for files, imposed on Linux."""

import os
import re
from contextlib import suppress
from pathlib import Path

OPEN_FILES = Path("/proc/self/fd")
_FORBIDDEN = re.compile(r'[<>:"\\|?*\x00-\x1f]|[ .]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)', re.IGNORECASE)


def is_valid_name(name):
    """Whether Windows allows a file or a folder of this name."""
    return not _FORBIDDEN.search(name)


def _is_open(path, dir_fd):
    folder = Path() if dir_fd is None else (OPEN_FILES / str(dir_fd)).readlink()
    held = set()
    for descriptor in OPEN_FILES.iterdir():
        with suppress(OSError):
            held.add(descriptor.readlink())
    path = (folder / os.fsdecode(path)).resolve()
    return path in held and path.is_file()


def impose(monkeypatch):
    """No file that this process has open can be deleted or renamed, and there are no links. Returns those refused."""
    refused = []

    def guarded(function):
        def call(*paths, **keywords):
            for path in paths:
                if _is_open(path, keywords.get("dir_fd")):
                    refused.append(path)
                    raise PermissionError(13, "The file is being used by another process", path)
            return function(*paths, **keywords)

        return call

    def no_links(*_, **__):
        raise OSError(22, "A required privilege is not held by the client")

    for name in ("unlink", "remove", "replace", "rename"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    monkeypatch.setattr(os, "symlink", no_links)
    return refused
