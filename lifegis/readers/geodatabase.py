"""The coded domains of a file geodatabase, from the definitions in its table GDB_Items."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from xml.etree.ElementTree import Element

import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from lifegis.errors import note
from lifegis.messages import Message
from lifegis.readers.coded import describe
from lifegis.readers.markup import local, parse, text_of


def descriptions(path: Path, source: str, layer: str, frame: pd.DataFrame) -> dict[str, pd.Series]:
    """By column, what each row's code stands for, where that is known."""
    try:
        meta, _, _, fields = pyogrio.raw.read(
            path, layer="GDB_Items", columns=["Name", "Definition"], read_geometry=False, LIST_ALL_TABLES="YES"
        )
    except (DataSourceError, DataLayerError):
        note(Message("formats.domains_unreadable", source=source))
        return {}
    items = dict(zip(meta["fields"], fields, strict=True))
    roots = [
        parse(text.encode(), source, "utf-8", namespaces=False)
        for name, text in zip(items["Name"], items["Definition"], strict=True)
        if text and (name == layer or "CodedValueDomain" in text)
    ]
    domains = {text_of(root.find("DomainName")): _names(root.iter("CodedValue"), "Code", "Name") for root in roots}
    tables = [root for root in roots if local(root.tag) in ("DEFeatureClassInfo", "DETableInfo")]
    return describe_table(tables[0], domains, frame) if tables else {}


def describe_table(
    table: Element, domains: Mapping[str, Mapping[str, str]], frame: pd.DataFrame
) -> dict[str, pd.Series]:
    """The same from a table's definition. A subtype names itself, and may give a column another domain."""
    found = {}
    for column, domain in _names(table.iter("GPFieldInfoEx"), "Name", "DomainName").items():
        if column in frame and domain in domains:
            found[column] = describe(frame[column], domains[domain])
    subtype_column = text_of(table.find("SubtypeFieldName"))
    if subtype_column not in frame:
        return found
    subtypes = list(table.iter("Subtype"))
    found[subtype_column] = describe(frame[subtype_column], _names(subtypes, "SubtypeCode", "SubtypeName"))
    for subtype in subtypes:
        is_of_subtype = found[subtype_column] == text_of(subtype.find("SubtypeName"))
        for column, domain in _names(subtype.iter("SubtypeFieldInfo"), "FieldName", "DomainName").items():
            if column in frame and domain in domains:
                own = describe(frame[column], domains[domain])
                found[column] = own.where(is_of_subtype, found.get(column))
    return found


def _names(elements: Iterable[Element], key: str, value: str) -> dict[str, str]:
    """One child of each element by another, where it has both."""
    pairs = ((text_of(element.find(key)), text_of(element.find(value))) for element in elements)
    return {code: name for code, name in pairs if code and name}
