"""Write the chosen layers into a run's folder as the user sees them: selected, filtered, joined and edited."""

from __future__ import annotations

import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Iterable, Mapping

from qgis.core import (
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsRasterBlockFeedback,
    QgsRasterFileWriter,
    QgsRasterLayer,
    QgsRasterNuller,
    QgsRasterPipe,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from . import compat
from .errors import Canceled, PluginError
from .facts import quoted, say
from .fields import Field
from .folders import file_name, unused

# Each run has its own copy of a raster up to this size. A larger one is read where it lies.
_MOST_BYTES_COPIED = 200_000_000
_TIFF = (".tif", ".tiff")


@dataclass(frozen=True)
class Chosen:
    """A layer that a field names.

    Attributes
    ----------
    id, name, crs
        The layer's.
    features
        The source of a vector layer's rows.
    part
        What narrows those rows besides the layer's own filter: empty, or a selection, a limit and an expression.
    pipe, file
        For a raster: what reads it in another thread, and its GeoTIFF if that alone says all about it.
    """

    id: str
    name: str
    crs: Any
    features: Any = None
    part: tuple[Any, ...] = ()
    pipe: Any = None
    file: Path | None = None

    @property
    def suffix(self) -> str:
        """Of its file. lifegis reads mesh codes and columns of coordinates from a table of text."""
        if self.features is None:
            return ".tif"
        return ".csv" if self.features.wkbType() == compat.NO_GEOMETRY else ".gpkg"

    def rows(self) -> Iterable[Any]:
        """All its rows. Processing would skip or refuse those with a faulty shape, which are for the audit to find."""
        if not isinstance(self.features, QgsProcessingFeatureSource):
            rows: Iterable[Any] = self.features.getFeatures(QgsFeatureRequest())
            return rows
        rows = self.features.getFeatures(QgsFeatureRequest(), compat.SKIP_VALIDITY_CHECKS)
        # A selection comes in no fixed order, and the order of the rows chooses the random numbers.
        return sorted(rows, key=lambda row: (row.id() < 0, abs(row.id()))) if self.part else rows


def chosen_features(algorithm: Any, field: Field, parameters: Mapping[str, Any], context: Any) -> Chosen:
    """The layer in a field that offers "Selected features only"."""
    given = parameters.get(field.name)
    source = algorithm.parameterAsSource(parameters, field.name, context)
    if source is None:
        raise PluginError(say("no_such_layer", field=quoted(field.label)))
    part: tuple[Any, ...] = ()
    if isinstance(given, QgsProcessingFeatureSourceDefinition):
        part = (given.selectedFeaturesOnly, max(given.featureLimit, 0), getattr(given, "filterExpression", ""))
        given = given.source.valueAsString(context.expressionContext())[0]
    layer = QgsProcessingUtils.mapLayerFromString(given, context) if isinstance(given, str) else given
    chosen = Chosen(
        id=layer.id() if isinstance(layer, QgsVectorLayer) else field.name,
        name=source.sourceName(),
        crs=source.sourceCrs(),
        features=source,
        part=part if any(part) else (),
    )
    return _placed(chosen)


def chosen_layer(layer: Any, field: Field) -> Chosen:
    """A whole layer, vector or raster."""
    if layer is None or not layer.isValid():
        raise PluginError(say("no_such_layer", field=quoted(field.label)))
    if isinstance(layer, QgsVectorLayer):
        return _placed(Chosen(id=layer.id(), name=layer.name(), crs=layer.crs(), features=layer))
    if not isinstance(layer, QgsRasterLayer) or not layer.dataProvider().xSize():
        raise PluginError(say("no_values", layer=quoted(layer.name()), field=quoted(field.label)))
    return _placed(
        Chosen(id=layer.id(), name=layer.name(), crs=layer.crs(), pipe=_pipe(layer), file=_plain_tiff(layer))
    )


def _placed(chosen: Chosen) -> Chosen:
    if chosen.suffix != ".csv" and not chosen.crs.isValid():
        raise PluginError(say("no_crs", layer=quoted(chosen.name)))
    return chosen


def _pipe(layer: Any) -> Any:
    """The raster's values, with those that the user has marked as missing."""
    provider = layer.dataProvider()
    nuller = QgsRasterNuller()
    for band in range(1, provider.bandCount() + 1):
        nuller.setNoData(band, provider.userNoDataValues(band))
    pipe = QgsRasterPipe()
    pipe.set(provider.clone())
    pipe.insert(1, nuller)
    return pipe


def _plain_tiff(layer: Any) -> Path | None:
    """Its file, unless the user has told QGIS something of it that the file does not say."""
    provider = layer.dataProvider()
    path = Path(layer.source())
    if layer.providerType() != "gdal" or path.suffix.lower() not in _TIFF or not path.is_file():
        return None
    for band in range(1, provider.bandCount() + 1):
        ignores_own = provider.sourceHasNoDataValue(band) and not provider.useSourceNoDataValue(band)
        if ignores_own or provider.userNoDataValues(band):
            return None
    return path.absolute() if layer.crs() == provider.crs() else None


class Inputs:
    """The inputs of one run.

    Parameters
    ----------
    folder
        Where they are written.
    transforms, feedback
        The algorithm's transform context and feedback.

    Attributes
    ----------
    names
        For the name of each file, that of its layer as it stands in a sentence.
    """

    def __init__(self, folder: Path, transforms: Any, feedback: Any) -> None:
        self.names: dict[str, str] = {}
        self._folder = folder
        self._transforms = transforms
        self._feedback = feedback
        self._files: dict[tuple[Any, ...], Path] = {}
        folder.mkdir()

    def add(self, chosen: Chosen) -> Path:
        """The file of a layer. One that serves twice is written once, so that `init` sees that it is the same."""
        identity = (chosen.id, chosen.part)
        if identity not in self._files:
            path = self._folder / file_name(chosen.name, chosen.suffix, self.names)
            path = self._add_raster(chosen, path) if chosen.features is None else self._add_vector(chosen, path)
            self.names[path.name] = quoted(chosen.name)
            self._files[identity] = path
        return self._files[identity]

    def _add_vector(self, chosen: Chosen, path: Path) -> Path:
        source = chosen.features
        writer = new_writer(path, source.fields(), source.wkbType(), chosen.crs, self._transforms)
        count = 0
        try:
            for row in chosen.rows():
                if self._feedback.isCanceled():
                    raise Canceled
                count += 1
                if not writer.addFeature(row):
                    layer = quoted(chosen.name)
                    raise PluginError(say("row_unwritten", layer=layer, row=row.id(), cause=writer.errorMessage()))
        finally:
            del writer  # which closes the file
        if not count:
            raise PluginError(say("no_rows", layer=quoted(chosen.name)))
        self._feedback.pushInfo(say("took_part" if chosen.part else "took", layer=quoted(chosen.name), count=count))
        return path

    def _add_raster(self, chosen: Chosen, path: Path) -> Path:
        file = chosen.file
        if file is not None and file.stat().st_size > _MOST_BYTES_COPIED:
            self._feedback.pushInfo(say("left_in_place", layer=quoted(chosen.name), path=file))
            return file
        if file is not None:
            shutil.copyfile(file, path)
            for ending in (f"{file.suffix}.aux.xml", f"{file.suffix}.msk", f"{file.suffix}w", ".tfw", ".wld", ".prj"):
                beside = file.with_name(file.stem + ending)
                if beside.is_file():
                    shutil.copyfile(beside, path.with_name(path.stem + ending.replace(file.suffix, path.suffix)))
            return path
        watcher = QgsRasterBlockFeedback()
        watcher.progressChanged.connect(lambda _: self._feedback.isCanceled() and watcher.cancel())
        writer = QgsRasterFileWriter(str(path))
        is_written = compat.write_raster(
            writer, chosen.pipe, chosen.pipe.provider(), chosen.crs, self._transforms, watcher
        )
        if self._feedback.isCanceled():
            raise Canceled
        if not is_written:
            raise PluginError(say("raster_unwritten", layer=quoted(chosen.name), path=path))
        return path


def new_writer(path: Path, fields: Any, shape: Any, crs: Any, transforms: Any) -> Any:
    """The writer of a CSV, or of a GeoPackage whose own key and shape take names that no column has.

    So a column `fid` stays a column, whatever it holds. Of two names that differ only in case, the second is numbered.
    """
    names: list[str] = []
    columns = QgsFields()
    for field in fields:
        column = QgsField(field)
        column.setName(unused(field.name(), names))
        column.setLength(0)
        names.append(column.name())
        columns.append(column)
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.fileEncoding = "UTF-8"
    if path.suffix == ".csv":
        options.driverName = "CSV"
        options.layerOptions = ["WRITE_BOM=YES"]
    else:
        options.driverName = "GPKG"
        options.layerName = "layer"
        own_columns = [f"FID={unused('fid', names)}", f"GEOMETRY_NAME={unused('geom', names)}"]
        options.layerOptions = [*own_columns, "SPATIAL_INDEX=NO"]
    writer = QgsVectorFileWriter.create(str(path), columns, shape, crs, transforms, options)
    if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
        raise PluginError(say("unwritten", path=path, cause=writer.errorMessage()))
    return writer
