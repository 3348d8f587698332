"""Read a part of a text file of any size: its top, or all but the lines that are plainly of far mesh cells."""

import io
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TextIO

from lifegis import limits
from lifegis.errors import InputError
from lifegis.messages import Message
from lifegis.readers.files import read_bytes
from lifegis.readers.rows import TOP_CHARACTERS, TOP_ROWS
from lifegis.readers.text import decode, marked_encoding

# In every code page, digits, quotes and line ends are as in ASCII. So lines are sifted as bytes, each taken as one
# character, and only those that are kept are decoded.
_BYTES = "latin-1"
_MARK_SAMPLE_BYTES = 4000
_BLOCK_CHARACTERS = 1_000_000
# The rest of a line, if it closes every quote that it opens.
_BALANCED = r'[^"\n]*(?:"[^"\n]*"[^"\n]*)*\n'


class Sifted(NamedTuple):
    """The lines that a sieve kept."""

    text: str
    lines_left_out: list[int]  # before each of them, and then in all


def read_top(path: Path, source: str, encoding: str | None) -> str:
    """The lines that hold a table's header and its first rows."""
    with _open(path) as file:
        text = file.read(TOP_CHARACTERS)
        if len(text) == TOP_CHARACTERS:
            text = text[: text.rfind("\n") + 1]
        return _decode("".join(islice(io.StringIO(text), TOP_ROWS)), file, source, encoding)


def far_line(delimiter: str, column: int, near: Mapping[str, Collection[int]]) -> str:
    """A pattern for the start of a line whose cell in `column` is plainly the code of a far mesh cell.

    `near` gives, for each mark that a code may end in, the six-digit codes of the 10 km cells that are not far.
    """
    gap = re.escape(delimiter)
    # The second byte of a kanji in cp932 may be a bar.
    unsafe = r"\x80-\xff" if delimiter == "|" else ""
    other_cell = rf'(?:[^{gap}"\n{unsafe}]*| *"[^"\n]*" *){gap}'
    digits = r"[1-9][0-9]{3}-?[0-9]{2}-?[0-9]{2}(?:[0-9]{0,3}(?:\.0)?|(?:-[0-9]){1,3})"
    code = "|".join(f"(?!{_any_of(cells)}){digits}{mark}" for mark, cells in near.items())
    return rf'{other_cell * column} *(?:(?:{code})|=?"(?:{code})") *(?:{gap}|(?=\n))'


def sift(path: Path, source: str, encoding: str | None, far: str) -> Sifted:
    """The top of a file, and each line below it that does not begin with the pattern `far`."""
    # Each finds the line end before a line to keep. The first is quicker, for text with no quotes.
    plain = re.compile(rf"\n(?!{far})")
    quoted = re.compile(rf"\n(?!{far}{_BALANCED})")
    with _open(path) as file:
        kept = list(islice(file, TOP_ROWS))
        lines_left_out = [0] * len(kept)
        lines_read = len(kept)
        size = 0
        while block := file.read(_BLOCK_CHARACTERS):
            block = "\n" + (block + file.readline()).removesuffix("\n") + "\n"
            counted = 0
            for line_end in (quoted if '"' in block else plain).finditer(block):
                start = line_end.end()
                lines_read += block.count("\n", counted + 1, start)
                counted = start - 1
                if start < len(block):
                    lines_left_out.append(lines_read - len(kept))
                    kept.append(block[start : block.index("\n", start) + 1])
                    size += len(kept[-1])
            if size > limits.TEXT_BYTES:
                what = Message("readers.has_bytes", source=source, count=path.stat().st_size)
                raise limits.over_limit(limits.TEXT_BYTES, what=what, fix=Message("tables.cut_down"))
        text = _decode("".join(kept), file, source, encoding, lines_left_out)
    return Sifted(text, [*lines_left_out, lines_read - len(kept)])


def _any_of(cells: Collection[int]) -> str:
    """A pattern for six-digit codes, grouped by their first four so that most lines fail at once."""
    groups = defaultdict(list)
    for code in map(str, cells):
        groups[code[:4]].append(code[4:])
    return "|".join(f"{first}-?(?:{'|'.join(rests)})" for first, rests in groups.items()) or "(?!)"


@contextmanager
def _open(path: Path) -> Iterator[TextIO]:
    """A text file, in which every line ends in a line feed."""
    marked = marked_encoding(read_bytes(path, _MARK_SAMPLE_BYTES))
    is_wide = marked is not None and not marked.startswith("utf-8")
    try:
        with path.open(encoding=marked if is_wide else _BYTES, errors="replace") as file:
            yield file
    except OSError as error:
        raise InputError(Message("readers.cannot_open", path=str(path), cause=error.strerror)) from error


def _decode(text: str, file: TextIO, source: str, encoding: str | None, left_out: list[int] | None = None) -> str:
    """Lines of a `file` from `_open`, in their true encoding."""
    return decode(text.encode(_BYTES), source, encoding, left_out) if file.encoding == _BYTES else text
