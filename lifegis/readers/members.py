"""Choose, by their names, the one of a zip file's data sets that is the layer."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

from lifegis.errors import InputError, note
from lifegis.messages import Message, listing, suggest
from lifegis.readers.text import normalise

Name = PurePosixPath

# A list of layers or sheets is what the user must choose from, so it is cut late.
MOST_LAYERS_LISTED = 40
# The ranks of data sets, each with its best format first. Beside a GIS file, a table is likelier to be its
# documentation than the layer wanted, and a drawing its picture. Beside a table, a text file is likelier a notice.
_GIS = (".gpkg", ".gdb", ".fgb", ".shp", ".geojson", ".inp")
_TABLES = (".csv", ".xlsx", ".json")
_EXCHANGE = (".tab", ".mif", ".gml", ".kml", ".kmz", ".dxf")
_OTHER_TABLES = (".xlsm", ".xls", ".tsv")
_RANKS = (_GIS, _TABLES, _EXCHANGE, _OTHER_TABLES, (".txt",), (".xml",))
_SUFFIXES = tuple(suffix for rank in _RANKS for suffix in rank)
_WITH_LAYERS = (".gpkg", ".gdb", ".xlsx", ".xlsm", ".xls", ".gml", ".xml", ".kml", ".kmz", ".dxf")
_NOTICE = re.compile(r"read_?me|licen[cs]e|ks-meta|fmdid|.*(はじめに|お読み|説明|利用規約|定義書)")
_UTF8 = r"utf[-_ ]?8"
# What the name of a folder says of the format or the encoding of its files.
_FORM = re.compile(
    rf"(?<![a-z])({_UTF8}|s(hift)?[-_ ]?jis|cp932|shp|shape(file)?s?|(geo)?json|gml|xml|km[lz]|gpkg|geopackage|fgb"
    r"|dxf|mapinfo|csv|xlsx?|excel)(?![a-z])|シェープ(ファイル)?|形式"
)


@dataclass(frozen=True, kw_only=True)
class Listing:
    """The files of a zip, and what a look inside one of them shows."""

    source: str
    files: Collection[Name]
    kind_of: Callable[[Name], str | None]  # the kind of its geometry; None for a format that may hold any
    is_wanted: Callable[[Name], bool]  # whether a table has the columns wanted, and so is no documentation

    def choose(self, layer: str | None, kind: str | None) -> tuple[Name, str | None]:
        """The data set that `layer` or else `kind` picks; and `layer`, if it is still to be looked for inside."""
        names = self._data_sets()
        found = self._first_rank(names)
        if layer is not None:
            found, layer = self._keep_named(found, names, layer)
        layers = self._keep_of_kind(self._group(found), kind)
        if len(layers) > 1:
            best = listing([copies[0] for copies in layers], MOST_LAYERS_LISTED)
            raise InputError(Message("formats.several_layers", source=self.source, layers=best))
        chosen, *others = layers[0]
        if others:
            note(Message("formats.one_of_copies", source=self.source, chosen=str(chosen), others=listing(others)))
        return chosen, layer

    def _data_sets(self) -> list[Name]:
        """The files that lifegis might read. A geodatabase's folder counts as one."""
        names = {Name(re.sub(r"(?i)(\.gdb)/.*", r"\1", str(name))) for name in self.files}
        found = sorted(name for name in names if _suffix(name) in _SUFFIXES and not _is_notice(name))
        if not found:
            raise InputError(Message("formats.nothing_in_archive", source=self.source, files=listing(self.files)))
        return found

    def _first_rank(self, names: Sequence[Name]) -> list[Name]:
        ranks = [[name for name in names if _suffix(name) in rank] for rank in _RANKS]
        filled = [rank for rank in ranks if rank]
        for rank in filled[:-1]:
            if _suffix(rank[0]) in _GIS + _EXCHANGE or any(map(self.is_wanted, rank)):
                return rank
        is_last_a_guess = _suffix(filled[-1][0]) not in _EXCHANGE and not any(map(self.is_wanted, filled[-1]))
        return filled[0] if is_last_a_guess else filled[-1]

    def _keep_named(self, first: list[Name], names: Sequence[Name], layer: str) -> tuple[list[Name], str | None]:
        """The data sets that `layer` names; or else the only one, with `layer` still to be looked for inside it."""
        wanted = normalise(layer.replace("\\", "/"))
        named = [name for name in names if wanted in _spellings(name)]
        if likeliest := [name for name in named if name in first]:
            return likeliest, None
        has_extension = any(wanted.endswith(_suffix(name)) for name in named)
        containers = [name for name in first if _suffix(name) in _WITH_LAYERS]
        if containers and not has_extension and len(self._group(first)) == 1:
            return containers, layer
        if named:
            return named, None
        hint = suggest(layer, map(str, names))
        raise InputError(Message("formats.no_such_layer", source=self.source, layer=layer, hint=hint))

    def _group(self, names: Sequence[Name]) -> list[list[Name]]:
        """The copies of each layer, the best first."""
        layers: dict[tuple[str, ...], list[Name]] = {}
        for name in names:
            layers.setdefault(_identity(name), []).append(name)
        return [sorted(copies, key=self._merit) for copies in layers.values()]

    def _merit(self, name: Name) -> tuple[bool, int, bool]:
        """Sorts copies: any before a shapefile that has no CRS, then by format, then UTF-8 first."""
        projection = normalise(name.with_suffix(".prj"))
        lacks_crs = _suffix(name) == ".shp" and projection not in map(normalise, self.files)
        return lacks_crs, _SUFFIXES.index(_suffix(name)), not re.search(_UTF8, normalise(name))

    def _keep_of_kind(self, layers: list[list[Name]], kind: str | None) -> list[list[Name]]:
        """The layers that may be of this kind; failing those, the copies that may; failing those, all."""
        if kind is None:
            return layers
        fitting = [[name for name in copies if self.kind_of(name) in (kind, None)] for copies in layers]
        whole = [copies for copies in layers if copies in fitting]
        return whole or list(filter(None, fitting)) or layers


def _suffix(name: Name) -> str:
    return name.suffix.lower()


def _is_notice(name: Name) -> bool:
    """Whether a file is a read-me, or the metadata that comes with Japan's national data."""
    return _suffix(name) in (".txt", ".xml") and bool(_NOTICE.match(normalise(name.stem)))


def _spellings(name: Name) -> set[str]:
    """A name with and without its folders and its extension."""
    return {normalise(form) for form in (name, name.with_suffix(""), name.name, name.stem)}


def _identity(name: Name) -> tuple[str, ...]:
    """What the copies of one layer share: a stem, and folders that differ only in naming a format or an encoding."""
    if _suffix(name) == ".inp":  # a hydraulic model is no copy of a ledger
        return (str(name),)
    folders = [_FORM.sub("", normalise(folder)).strip("-_ ()") for folder in name.parent.parts]
    return (*filter(None, folders), normalise(name.stem))
