"""All that differs between QGIS 3.22 and 4, and between Qt 5 and 6. Every other module uses only what they share."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    Qgis,
    QgsField,
    QgsProcessing,
    QgsProcessingFeatureSource,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
    QgsWkbTypes,
)
from qgis.PyQt import QtCore

_VERSION = Qgis.QGIS_VERSION_INT

if _VERSION >= 33600:  # Processing's enums moved to `Qgis`
    ADVANCED = Qgis.ProcessingParameterFlag.Advanced
    LINES = Qgis.ProcessingSourceType.VectorLine
    ANY_VECTOR = Qgis.ProcessingSourceType.Vector
    RASTER = Qgis.ProcessingSourceType.Raster
    ANY_LAYER = Qgis.ProcessingSourceType.MapLayer
    WHOLE = Qgis.ProcessingNumberParameterType.Integer
    DECIMAL = Qgis.ProcessingNumberParameterType.Double
    FOLDER = Qgis.ProcessingFileParameterBehavior.Folder
    SKIP_VALIDITY_CHECKS = Qgis.ProcessingFeatureSourceFlag.SkipGeometryValidityChecks
else:
    ADVANCED = QgsProcessingParameterDefinition.FlagAdvanced
    LINES = QgsProcessing.TypeVectorLine
    ANY_VECTOR = QgsProcessing.TypeVector
    RASTER = QgsProcessing.TypeRaster
    ANY_LAYER = QgsProcessing.TypeMapLayer
    WHOLE = QgsProcessingParameterNumber.Integer
    DECIMAL = QgsProcessingParameterNumber.Double
    FOLDER = QgsProcessingParameterFile.Folder
    SKIP_VALIDITY_CHECKS = QgsProcessingFeatureSource.FlagSkipGeometryValidityChecks

NO_GEOMETRY = Qgis.WkbType.NoGeometry if _VERSION >= 33000 else QgsWkbTypes.NoGeometry


def new_field(name: str, kind: type) -> Any:
    """A field for `str`, `int` or `float`. From 3.38 its type is a `QMetaType`, and Qt 6 has no other."""
    if _VERSION >= 33800:
        types = QtCore.QMetaType.Type
        return QgsField(name, {str: types.QString, int: types.Int, float: types.Double}[kind])
    variant = QtCore.QVariant
    return QgsField(name, {str: variant.String, int: variant.Int, float: variant.Double}[kind])


def is_null(value: object) -> bool:
    """Whether a value is NULL, which Qt 5 gives as a `QVariant` and Qt 6 as None."""
    return value is None or (isinstance(value, QtCore.QVariant) and value.isNull())


def write_raster(writer: Any, pipe: Any, provider: Any, crs: Any, transforms: Any, feedback: Any) -> bool:
    """Write all of a raster at its own size, and return whether that succeeded. Its result's enum moved in 3.32."""
    result = writer.writeRaster(pipe, provider.xSize(), provider.ySize(), provider.extent(), crs, transforms, feedback)
    return bool(result == (Qgis.RasterFileWriterResult.Success if _VERSION >= 33200 else writer.NoError))
