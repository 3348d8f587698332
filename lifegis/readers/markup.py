"""Parse XML for the readers of KML and GML. No entity, schema or link is ever resolved."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import pandas as pd

from lifegis.errors import InputError
from lifegis.messages import Message
from lifegis.readers.columns import unique_names
from lifegis.readers.exact import as_numbers
from lifegis.readers.text import decode

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w-]+)""")
# The types of XML Schema and of KML's fields that hold numbers.
NUMBER_TYPE = re.compile(r"u?int|u?short|long|float|double|decimal|\w*integer|unsigned\w+", re.IGNORECASE)


def parse(data: bytes, source: str, encoding: str | None, *, namespaces: bool) -> Element:
    """The root of a document. With `namespaces` a tag is "namespace}name"; without, prefixes need no declaring."""

    def refuse_entity(*_: object) -> NoReturn:
        raise InputError(Message("formats.has_entities", source=source))

    builder = TreeBuilder()
    parser = expat.ParserCreate(namespace_separator="}" if namespaces else None)
    parser.buffer_text = True
    parser.StartElementHandler = builder.start
    parser.EndElementHandler = builder.end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(decode(data, source, encoding or _code_page(data)).lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(Message("formats.not_xml", source=source, cause=str(error))) from error
    return builder.close()


def local(name: str) -> str:
    """The name of a tag, an attribute or a type, without its namespace or prefix."""
    return name.rpartition("}")[2].rpartition(":")[2]


def attribute(element: Element, name: str) -> str | None:
    """An attribute in any namespace."""
    return next((value for key, value in element.items() if local(key) == name), None)


def text_of(element: Element | None) -> str:
    """An element's own text, trimmed."""
    return "" if element is None else (element.text or "").strip()


def tabulate(rows: Sequence[Mapping[str, str]], numeric: Collection[str], shapes: Any) -> pd.DataFrame:
    """The features' values, numbered from 1, then their geometry. Only `numeric` columns stop being text."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    columns = {}
    for name, heading in zip(names, unique_names(names, ["geometry"]), strict=True):
        cells = [row.get(name) or None for row in rows]
        columns[heading] = as_numbers(cells) if name in numeric else cells
    return pd.DataFrame({**columns, "geometry": shapes}, index=range(1, len(rows) + 1))


def _code_page(data: bytes) -> str | None:
    """The encoding that a document declares, unless that is Unicode or the bytes show it to be wrong."""
    declared = _DECLARED_ENCODING.match(data)
    if declared is None or declared[1].lower().startswith((b"utf", b"iso-8859-1")):
        return None
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return declared[1].decode()
    return None
