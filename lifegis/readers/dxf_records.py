"""Split a DXF file into its entities, and write their geometry again for GDAL. The group codes are Autodesk's."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from lifegis.errors import InputError
from lifegis.messages import Message

TYPE = 0
TEXT = 1
NAME = 2
MORE_TEXT = 3
HANDLE = 5
LINETYPE = 6
LAYER = 8
X = 10
Y = 20
COLOUR = 62
PAPER_SPACE = 67
_VARIABLE = 9
_HAS_FOLLOWERS = 66
_FLAGS = 70  # of which 1 closes a line
_VERTEX_COUNT = 90
_COMMENT = 999
# The codes of a vertex's x and y, by those of a spline's fit point.
_FIT_POINT = {11: 10, 21: 20}
# The layer whose entities, in a block, take the layer of each insertion.
INHERITED_LAYER = "0"
_NUMBER_CODES = frozenset([*range(10, 100), *range(110, 180), *range(210, 240), *range(270, 300)])
# A hatch counts its references, so they must stay.
_REFERENCE = 330
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_FOLLOWERS = ("VERTEX", "ATTRIB", "SEQEND")
_ESCAPED = re.compile(r"\\U\+([0-9A-Fa-f]{4})|\\M\+1([0-9A-Fa-f]{4})")


@dataclass(slots=True)
class Record:
    """An entity or a marker: its type, its codes and values, and the vertices or attributes that follow it."""

    type: str
    line: int
    pairs: list[tuple[int, str]] = field(default_factory=list)
    followers: list["Record"] = field(default_factory=list)

    def get(self, code: int, default: str = "") -> str:
        """The first value with a code, with any escaped characters put back."""
        return unescape(next((value for known, value in self.pairs if known == code), default))

    @property
    def layer(self) -> str:
        return self.get(LAYER) or INHERITED_LAYER


@dataclass(kw_only=True)
class Drawing:
    """The parts of a DXF file that bear on its geometry."""

    variables: dict[str, str]
    blocks: dict[str, list[Record]]  # by name in capitals: the BLOCK itself, then its entities
    entities: list[Record]


def unescape(text: str) -> str:
    """Text with the characters that older files write by their numbers, in Unicode or in cp932."""

    def character(found: re.Match[str]) -> str:
        if found[1]:
            return bytes.fromhex(found[1]).decode("utf-16-be", "replace")
        return bytes.fromhex(found[2]).decode("cp932", "replace")

    return _ESCAPED.sub(character, text) if "\\" in text else text


def parse_drawing(text: str, source: str) -> Drawing:
    """The header, the blocks and the entities of a file's text."""
    drawing = Drawing(variables={}, blocks={}, entities=[])
    section = ""
    target: list[Record] = []
    for record in _records(text, source):
        if record.type == "SECTION":
            section = record.get(NAME)
            target = drawing.entities if section == "ENTITIES" else []
            following = zip(record.pairs, record.pairs[1:], strict=False)
            drawing.variables |= {name: value for (code, name), (_, value) in following if code == _VARIABLE}
        elif record.type in ("ENDSEC", "ENDBLK"):
            section = "" if record.type == "ENDSEC" else section
            target = []
        elif record.type == "BLOCK":
            target = drawing.blocks[record.get(NAME).upper()] = [record]
        elif record.type in _FOLLOWERS and target:
            target[-1].followers.append(record)
        else:
            target.append(record)
    if section:
        raise InputError(Message("formats.cut_short", source=source))
    return drawing


def write_record(record: Record, texts: Mapping[int, str], source: str) -> Iterator[str]:
    """The lines of an entity with its numbers, and with `texts` of our own in place of all the user's."""
    yield f"{TYPE}\n{record.type}\n"
    for code, value in texts.items():
        yield f"{code}\n{value}\n"
    for code, value in record.pairs:
        if code in _NUMBER_CODES and code != _HAS_FOLLOWERS:
            if not _NUMBER.fullmatch(value):
                raise InputError(Message("formats.bad_entity", source=source, line=record.line, value=value))
            yield f"{code}\n{value}\n"
        elif code == _REFERENCE:
            yield f"{code}\n0\n"
    if record.type == "POLYLINE":
        for vertex in record.followers:
            if vertex.type == "VERTEX":
                yield from write_record(vertex, {}, source)
        yield f"{TYPE}\nSEQEND\n"


def through_fit_points(spline: Record) -> Record:
    """A polyline for a spline that has no control points, which GDAL would refuse."""
    vertices = [(_FIT_POINT[code], value) for code, value in spline.pairs if code in _FIT_POINT]
    is_closed = spline.get(_FLAGS).endswith(tuple("13579"))
    pairs = [(_VERTEX_COUNT, str(len(vertices) // 2)), (_FLAGS, str(int(is_closed))), (LAYER, spline.layer), *vertices]
    return Record("LWPOLYLINE", spline.line, pairs)


def write_section(name: str, lines: Iterable[str]) -> Iterator[str]:
    yield f"{TYPE}\nSECTION\n{NAME}\n{name}\n"
    yield from lines
    yield f"{TYPE}\nENDSEC\n"


def _records(text: str, source: str) -> Iterator[Record]:
    lines = re.split(r"\r*\n|\r", text.lstrip())
    record = None
    for position in range(0, len(lines) - 1, 2):
        try:
            code = int(lines[position])
        except ValueError:
            if record is None:
                break
            message = Message("formats.bad_entity", source=source, line=position + 1, value=lines[position][:40])
            raise InputError(message) from None
        value = lines[position + 1].strip()
        if code == TYPE:
            if record is not None:
                yield record
            if value == "EOF":
                return
            record = Record(value.upper(), position + 1)
        elif record is not None and code != _COMMENT:
            record.pairs.append((code, value))
    if record is None:
        raise InputError(Message("formats.not_dxf", source=source))
    yield record
