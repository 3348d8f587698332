"""Layers as GIS files: the GeoPackage with its styles, and the shapefile and GeoJSON exports."""

import re
import shutil
import sqlite3
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from lifegis.errors import note
from lifegis.messages import Message
from lifegis.network.plane import WGS84, to_crs
from lifegis.output.files.tables import write_csv
from lifegis.output.labels import Labels
from lifegis.output.layers import Layer, Shape
from lifegis.output.outlines import has_multiple_parts
from lifegis.output.qgis.qml import style_document
from lifegis.readers.files import misread_by_gdal

_TYPES = {"Point": "Point", "Line": "LineString", "Polygon": "Polygon"}
# Every supported QGIS opens this version without a warning.
_GEOPACKAGE_VERSION = "1.3"
# Decimals of a degree, which come to about a millimetre.
_GEOJSON_DECIMALS = "8"
# Of a field's name in a shapefile.
_LONGEST_NAME = 10
# Characters of GDAL's own account of a failure that an error shows.
_LONGEST_CAUSE = 200
_SHORT_NAMES = {
    "reliability": "reliab",
    "expected_breaks": "exp_breaks",
    "breaks_per_km": "breaks_km",
    "cut_off_count": "cut_off_n",
}
# The table in which QGIS looks for a layer's styles.
_STYLE_TABLE = """
    CREATE TABLE layer_styles (
        id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT DEFAULT '', f_table_schema TEXT DEFAULT '',
        f_table_name TEXT, f_geometry_column TEXT DEFAULT 'geom', styleName TEXT, styleQML TEXT,
        styleSLD TEXT DEFAULT '', useAsDefault BOOLEAN, description TEXT, owner TEXT DEFAULT '', ui TEXT,
        update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))
    );
    INSERT INTO gpkg_contents (table_name, data_type, identifier) VALUES ('layer_styles', 'attributes', 'layer_styles');
"""
_ADD_STYLE = """
    INSERT INTO layer_styles (f_table_name, styleName, description, styleQML, useAsDefault) VALUES (?, ?, ?, ?, ?)
"""


def write_geopackage(path: Path, layers: Sequence[Layer], labels: Labels) -> None:
    """Write the layers into one new file, with their styles in the language of the `labels`."""
    with _gdal_folder(path.parent) as folder:
        package = folder / path.name
        for layer in layers:
            _write(
                layer.frame,
                layer.shape,
                package,
                driver="GPKG",
                layer=layer.name,
                dataset_options={"VERSION": _GEOPACKAGE_VERSION},
            )
        with closing(sqlite3.connect(package)) as database, database:
            database.executescript(_STYLE_TABLE)
            for layer in layers:
                _verify_index(database, layer)
                _add_styles(database, layer, labels)


def write_geojson(folder: Path, layers: Sequence[Layer], labels: Labels) -> None:
    """Write a file for each layer, in longitude and latitude as RFC 7946 asks. It has no use for the `labels`."""
    with _gdal_folder(folder) as target:
        for layer in layers:
            path = target / f"{layer.name}.geojson"
            _write(
                to_crs(layer.frame, WGS84),
                layer.shape,
                path,
                driver="GeoJSON",
                RFC7946="YES",
                COORDINATE_PRECISION=_GEOJSON_DECIMALS,
            )
            _verify_rows(path, layer)


def write_shapefiles(folder: Path, layers: Sequence[Layer], labels: Labels) -> None:
    """Write a UTF-8 shapefile for each layer, and `fields.csv`, which explains their short names by the `labels`."""
    fields = []
    with _gdal_folder(folder) as target:
        for layer in layers:
            columns = list(layer.frame.columns.drop("geometry"))
            field_names = dict(zip(columns, short_names(columns), strict=True))
            for column, field_name in field_names.items():
                meaning = labels.field(layer.label_key(column)) if column in layer.columns else ""
                fields.append((layer.name, field_name, column, meaning))
            path = target / f"{layer.name}.shp"
            renamed = layer.frame.rename(columns=field_names)
            has_cut_values = _write(renamed, layer.shape, path, driver="ESRI Shapefile", encoding="UTF-8")
            if has_cut_values:
                note(Message("output.values_cut", file=path.name))
            _verify_rows(path, layer)
    write_csv(folder / "fields.csv", pd.DataFrame(fields, columns=["layer", "field", "column", "meaning"]))


def short_names(names: Sequence[str]) -> list[str]:
    """Distinct ASCII names of at most 10 characters, which every shapefile reader takes."""
    shortened: list[str] = []
    for position, name in enumerate(names, start=1):
        stem = _SHORT_NAMES.get(name) or re.sub(r"[^A-Za-z0-9_]", "", name)
        if not (name.isascii() and stem[:1].isalpha()):
            stem = f"field{position}"
        taken = {other.lower() for other in shortened}
        short = stem[:_LONGEST_NAME]
        repeat = 0
        while short.lower() in taken:
            repeat += 1
            suffix = f"_{repeat}"
            short = stem[: _LONGEST_NAME - len(suffix)] + suffix
        shortened.append(short)
    return shortened


def _write(frame: gpd.GeoDataFrame, shape: Shape, path: Path, **options: Any) -> bool:
    """Write one layer, with its dates as text. Returns whether GDAL had to cut a value short."""
    is_multi = has_multiple_parts(frame.geometry.to_numpy())
    dates = frame.select_dtypes(["datetime", "datetimetz", "timedelta"]).columns
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pyogrio.write_dataframe(
            frame.assign(**{name: frame[name].astype("string") for name in dates}).reset_index(drop=True),
            path,
            geometry_type=f"Multi{_TYPES[shape]}" if is_multi else _TYPES[shape],
            promote_to_multi=is_multi,
            **options,
        )
    # GDAL's warnings have no code, only their words.
    return any("truncated" in str(warning.message) for warning in caught)


def _add_styles(database: sqlite3.Connection, layer: Layer, labels: Labels) -> None:
    for style in layer.styles:
        is_default = style is layer.styles[0]
        qml = style_document(layer, style, labels)
        database.execute(_ADD_STYLE, (layer.name, style.name, style.title, qml, is_default))


def _verify_index(database: sqlite3.Connection, layer: Layer) -> None:
    """GDAL builds the spatial index as it closes the file, and does not report a failure to."""
    placed = int((~shapely.is_missing(layer.frame.geometry.to_numpy())).sum())
    (indexed,) = database.execute(f'SELECT count(*) FROM "rtree_{layer.name}_geom_rowid"').fetchone()
    if indexed != placed:
        raise OSError(Message("output.layer_cut_short", layer=layer.name))


def _verify_rows(path: Path, layer: Layer) -> None:
    """GDAL can lose the end of a file on a full disk without a word."""
    with warnings.catch_warnings(action="ignore"):
        _, row_ids, *_ = pyogrio.raw.read(path, return_fids=True)
    if len(row_ids) != len(layer.frame):
        raise OSError(Message("output.file_cut_short", file=path.name))


@contextmanager
def _gdal_folder(folder: Path) -> Iterator[Path]:
    """A folder in which GDAL can write for `folder`. Its failures, and SQLite's, become `OSError`."""
    folder.mkdir(exist_ok=True)
    try:
        if misread_by_gdal(folder):
            with tempfile.TemporaryDirectory(prefix="lifegis-") as other:
                yield Path(other)
                shutil.copytree(other, folder, dirs_exist_ok=True)
        else:
            yield folder
    except (DataSourceError, DataLayerError, sqlite3.Error) as error:
        # GDAL quotes the whole SQL statement before the cause.
        _, _, cause = str(error).rpartition("failed: ")
        raise OSError(cause[:_LONGEST_CAUSE]) from error
