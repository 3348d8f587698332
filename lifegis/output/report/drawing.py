"""What charts and maps share: matplotlib's settings, the measure of text, and SVG.

Text stays text, for the reader's own fonts to draw, so Japanese needs no font here. Since matplotlib then
cannot measure it, margins and legends are laid out from an estimate of each string's width. All sizes are in points.
"""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from lifegis.output.widths import ELLIPSIS, lines_within, on_one_line, width_at

FONT_SIZE = 9.0
LINE_HEIGHT = 11.0

_POINTS_PER_INCH = 72
# Of the parts of a crowded map that are drawn as pixels.
_DOTS_PER_INCH = 200
# More than fit on any line, so that a long text is not measured again and again.
_MOST_CHARACTERS = 200
_LATIN_FONTS = "system-ui, 'Segoe UI', 'Hiragino Sans', 'Yu Gothic UI', 'Noto Sans CJK JP', sans-serif"
# `system-ui` may give the Chinese forms of kanji.
_JAPANESE_FONTS = "'Hiragino Sans', 'Yu Gothic UI', 'Meiryo', 'Noto Sans CJK JP', 'Noto Sans JP', sans-serif"
_KANA_OR_KANJI = re.compile(r"[\u3040-\u30ff\u4e00-\u9fff\uff66-\uff9f]")
_TITLE_INSET = 6
_TITLE_LINES = 3
# Bold type is so much wider.
_BOLD = 1.1
_SETTINGS = {
    "svg.fonttype": "none",
    "svg.hashsalt": "lifegis",  # so that the same results give the same bytes
    "text.parse_math": False,
    "font.size": FONT_SIZE,
    "font.family": "DejaVu Sans",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.unicode_minus": False,
}


def text_width(text: str) -> float:
    """The width of a text in points, estimated generously."""
    return width_at(text, FONT_SIZE)


def clipped(text: str, width: float) -> str:
    """A text as one line of at most `width` points, without the characters that XML forbids."""
    line = on_one_line(text)
    if text_width(line) <= width:
        return line
    line = line[:_MOST_CHARACTERS]
    while text_width(line) > width - FONT_SIZE:
        line = line[:-1]
    return line + ELLIPSIS


def title_lines(title: str, width: float) -> list[str]:
    """The title of a drawing of this width."""
    return lines_within(title, width=width - 2 * _TITLE_INSET, size=_BOLD * FONT_SIZE, most=_TITLE_LINES)


def draw_title(figure: Figure, lines: Sequence[str]) -> None:
    """At the top left, in a group that the report takes out, since its caption has the title."""
    width, height = figure.get_size_inches() * _POINTS_PER_INCH
    place = (_TITLE_INSET / width, 1 - _TITLE_INSET / 2 / height)
    figure.text(*place, "\n".join(lines), va="top", weight="bold", linespacing=1.15, gid="title")


@contextmanager
def drawing(width: float, height: float) -> Iterator[Figure]:
    """A figure of this size in points, under our settings, whatever the user's own matplotlib has."""
    defaults: Any = {key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"}
    with mpl.rc_context(defaults | _SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Figure(figsize=(width / _POINTS_PER_INCH, height / _POINTS_PER_INCH))


def to_svg(figure: Figure) -> str:
    """The figure as an `<svg>` element, with no date. Its text takes the reader's fonts, Japanese ones if need be."""
    buffer = io.StringIO()
    no_metadata = dict.fromkeys(("Date", "Creator", "Type", "Format"))
    figure.savefig(buffer, format="svg", dpi=_DOTS_PER_INCH, metadata=no_metadata)
    document = buffer.getvalue()
    element = document[document.index("<svg") :]
    fonts = _LATIN_FONTS
    if _KANA_OR_KANJI.search(element):
        fonts = _JAPANESE_FONTS
        element = element.replace("<svg", '<svg xml:lang="ja"', 1)
    return re.sub(r"(<text [^>]*?)'DejaVu Sans'", lambda found: found[1] + fonts, element)
