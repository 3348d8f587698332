"""Text for QGIS: its fonts, its size on paper, and the escapes that keep users' words from being evaluated.

The machine that opens the project may have other fonts than this one. So widths and heights are upper bounds, and
lines are broken here. QGIS would break them only at spaces, of which Japanese has none.
"""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement

from lifegis.messages import Language

INK = "#1e1e1e"

_OPAQUE = 255
_MM_PER_POINT = 25.4 / 72
# For Windows, then macOS, then Linux. QGIS takes the first that it finds.
_FAMILIES = {
    "en": ("Arial", "Helvetica", "Liberation Sans", "DejaVu Sans"),
    "ja": ("Yu Gothic UI", "Meiryo UI", "Hiragino Sans", "Noto Sans CJK JP", "Noto Sans JP"),
}
# The most that those fonts leave from line to line, in ems.
_LINE_PITCH = {"en": 1.25, "ja": 1.5}
# Widths in ems, which hold for DejaVu Sans, the widest of them.
_NARROW = dict.fromkeys(" .,:;'!|()[]/\\-fijlrtI", 0.39)
_WIDE = dict.fromkeys("mwMW%@<>=+&#~^", 0.98)
_CAPITAL = 0.76
_USUAL = 0.64
_BOLD_WIDENING = 1.14
# Qt's weights.
_NORMAL = 50
_BOLD = 75
# What stays on one line if it can: a word or a character, with the brackets and stops that cling to it.
_UNBROKEN = re.compile(r"[（「]*(?:約?[!-~\u00a1-\u2013]+[万億]?[円人日件本]?|[ァ-ヶー]{2,8}|.)[、。，）」：；・ー]* *")
_EVALUATED = re.compile(r"\[(?=%)|\$(?=CURRENT_DATE)")
_ELLIPSIS = "…"


@dataclass(frozen=True, kw_only=True)
class Font:
    """The type of a `language`, at a `size` in whole points, with a `colour` as "#rrggbb"."""

    language: Language
    size: int
    is_bold: bool = False
    colour: str = INK

    @property
    def pitch(self) -> float:
        """The height of a line, in mm."""
        return self.size * _MM_PER_POINT * _LINE_PITCH[self.language]

    def height(self, lines: Iterable[str]) -> float:
        """The most that these lines can take, in mm. One with Japanese in it is as tall in any language."""
        languages = ("ja" if any(map(_is_wide, line)) else self.language for line in lines)
        return self.size * _MM_PER_POINT * sum(_LINE_PITCH[language] for language in languages)

    def width(self, text: str) -> float:
        """The most that one line can take, in mm."""
        return sum(map(self._ems, text)) * self.size * _MM_PER_POINT

    def wrap(self, text: str, width: float, most: int) -> list[str]:
        """Lines of at most `width` mm. If there would be more than `most`, the last ends in an ellipsis."""
        lines = [""]
        for unit in _UNBROKEN.findall(" ".join(text.splitlines()).replace("\t", " ")):
            for part in [unit] if self.width(unit.rstrip()) <= width else unit:
                if lines[-1] and self.width(lines[-1] + part.rstrip()) > width:
                    lines.append("")
                lines[-1] += part
            if len(lines) > most:
                return [*map(str.rstrip, lines[: most - 1]), self._cut(lines[most - 1], width)]
        return [line.rstrip() for line in lines]

    def add_format(self, parent: Element) -> Element:
        """Give an element this font as a text format, in which HTML is only text."""
        families = _FAMILIES[self.language]
        style = SubElement(
            parent,
            "text-style",
            fontFamily=families[0],
            fontSize=str(self.size),
            fontSizeUnit="Point",
            fontWeight=str(self._weight),
            namedStyle="Bold" if self.is_bold else "",
            textColor=rgba(self.colour),
            textOpacity="1",
            multilineHeight="1",
            allowHtml="0",
        )
        fallbacks = SubElement(style, "families")
        for family in families[1:]:
            SubElement(fallbacks, "family", name=family)
        return style

    def add_both(self, parent: Element, tag: str) -> None:
        """Give a label or a legend this font as QGIS 3.22 reads it, under `tag`, and as later versions do."""
        description = f"{_FAMILIES[self.language][0]},{self.size},-1,5,{self._weight},0,0,0,0,0"
        SubElement(parent, tag, description=description, style="")
        self.add_format(parent)

    @property
    def _weight(self) -> int:
        return _BOLD if self.is_bold else _NORMAL

    def _ems(self, character: str) -> float:
        if unicodedata.east_asian_width(character) in "WFA":
            return 1.0
        ems = _NARROW.get(character) or _WIDE.get(character) or (_CAPITAL if character.isupper() else _USUAL)
        return ems * _BOLD_WIDENING if self.is_bold else ems

    def _cut(self, line: str, width: float) -> str:
        while line and self.width(line + _ELLIPSIS) > width:
            line = line[:-1]
        return line.rstrip() + _ELLIPSIS


def _is_wide(character: str) -> bool:
    return unicodedata.east_asian_width(character) in "WF"


def rgba(colour: str, opacity: float = 1.0) -> str:
    """A colour of the form "#rrggbb", as QGIS writes it."""
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"{red},{green},{blue},{round(_OPAQUE * opacity)}"


def inert(text: str) -> str:
    """Text for a layout's label or legend, which would evaluate `[% %]` and `$CURRENT_DATE`.

    The first character of each becomes an expression that gives that character. QGIS does not read the result again.
    """
    return _EVALUATED.sub(lambda found: f"[%'{found[0]}'%]", text)


def literal(text: str) -> str:
    """Text as a string in an expression."""
    return "'" + text.replace("\\", "\\\\").replace("'", "''").replace("\n", "\\n") + "'"


def field(column: str) -> str:
    """A column in an expression."""
    return '"' + column.replace('"', '""') + '"'
