"""Print on a console that cannot show every character, as one on Windows with a code page."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "lifegis-plain"
# Marks whose plain form Unicode does not give.
_PLAIN = {
    "“": '"',
    "”": '"',
    "‘": "'",
    "’": "'",
    "–": "-",
    "—": "-",
    "−": "-",
    "→": "->",
    "×": "x",
    "≥": ">=",
    "≤": "<=",
}


def make_streams_lenient() -> None:
    """Let standard output and error print the nearest that they can for a character that they lack."""
    codecs.register_error(_HANDLER, _nearest)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def shows_japanese() -> bool:
    """Whether standard output can carry Japanese."""
    try:
        "断水".encode(getattr(sys.stdout, "encoding", None) or "utf-8")
    except UnicodeEncodeError:
        return False
    return True


def _nearest(error: UnicodeError) -> tuple[str, int]:
    """m³ becomes m3 and é becomes e. What has no form in ASCII becomes a question mark."""
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_plain, error.object[error.start : error.end])), error.end


def _plain(character: str) -> str:
    return _PLAIN.get(character) or unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode() or "?"
