"""Fit English and Japanese into the columns of a terminal. `textwrap` counts a wide character as one column."""

import re

from rich.cells import cell_len, chop_cells

_WIDE = "\u2e80-\ua4cf\uf900-\ufaff\uff00-\uff60"
# Japanese may break anywhere, but never before a closing mark, after an opening one, or between a figure and its unit.
_OPENING = "（「『約"
_CLOSING = "、。，．）」』：；！？ー・～"
_UNITS = "億万千円人日件本年班施設時間か所目弱強"
_WORD = re.compile(rf"\s*[{_OPENING}]*(?:[^\s{_WIDE}]+[{_UNITS}]*|[{_WIDE}])[{_CLOSING}]*")
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_ELLIPSIS = "..."


def wrapped(text: str, width: int, indent: str = "") -> list[str]:
    """A text in lines of at most `width` columns, of which all but the first begin with `indent`."""
    lines = []
    line = ""
    for word in _WORD.findall(_CONTROL_CHARACTERS.sub(" ", text).strip()):
        if cell_len(line + word) <= width:
            line += word
            continue
        if line:
            lines.append(line)
        *whole, rest = chop_cells(word.lstrip(), width - len(indent))
        lines += [indent + part for part in whole]
        line = indent + rest
    return [*lines, line] if line else lines


def clipped(text: str, width: int) -> str:
    """A text on one line, cut short if it is wider than `width` columns."""
    text = _CONTROL_CHARACTERS.sub(" ", text)
    return text if cell_len(text) <= width else chop_cells(text, width - len(_ELLIPSIS))[0] + _ELLIPSIS
