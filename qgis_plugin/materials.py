"""The table in which the user says what a ledger's unknown material codes are."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Mapping, Sequence

from qgis.core import QgsCoordinateReferenceSystem, QgsEditorWidgetSetup, QgsFeature, QgsFields, QgsVectorLayer

from . import compat
from .errors import PluginError
from .export import Chosen, new_writer
from .facts import OPTIONS, choice_label, choice_of, quoted, say, words
from .fields import MATERIALS

FILE = "materials.gpkg"

_COLUMNS = {"code": str, "km": float, "pipes": int, "material": str}
_MARK = "lifegis/materials"
# In pixels: room for the longest name of a material.
_WIDE_COLUMN = 200
# What QGIS's drop-down of values stores for NULL.
_NULL_CHOICE = "{2839923C-8B7D-419E-B84B-CA2FE9B80EC7}"


def read_materials(table: Chosen) -> dict[str, str]:
    """The material of each code that has one, saved or not."""
    names = table.features.fields().names()
    if "code" not in names or "material" not in names:
        raise PluginError(say("not_materials", layer=quoted(table.name), field=quoted(MATERIALS.label)))
    known = OPTIONS["network.defaults.material"]["choices"]
    materials: dict[str, str] = {}
    for row in table.rows():
        code = _text(row["code"])
        material = choice_of(_text(row["material"]).strip(), known)
        if code and material and materials.setdefault(code, material) != material:
            raise PluginError(say("code_twice", layer=quoted(table.name), code=code))
    return materials


def _text(value: object) -> str:
    return "" if compat.is_null(value) or value == _NULL_CHOICE else str(value)


def write_materials(
    path: Path, unknown: Sequence[Mapping[str, Any]], answered: Mapping[str, str], transforms: Any
) -> None:
    """Write a row for each unknown code, and after them those that were answered, so that one table has all."""
    fields = QgsFields()
    for name, kind in _COLUMNS.items():
        fields.append(compat.new_field(name, kind))
    rows: dict[str, list[Any]] = {}
    for entry in unknown:
        km = None if entry["km"] is None else round(entry["km"], 3)
        rows[entry["code"]] = [entry["code"], km, entry["pipes"], None]
    for code, material in answered.items():
        rows.setdefault(code, [code, None, None, material])
    writer = new_writer(path, fields, compat.NO_GEOMETRY, QgsCoordinateReferenceSystem(), transforms)
    for row in rows.values():
        feature = QgsFeature(fields)
        feature.setAttributes(row)
        writer.addFeature(feature)
    del writer  # which closes the file


def open_materials(project: Any, path: Path, name: str, codes: Sequence[str], choices: Sequence[str]) -> Any:
    """The project's table for these codes, ready to edit. One that is already there, and has them all, is kept."""
    for layer in project.mapLayers().values():
        is_alike = layer.customProperty(_MARK) and layer.name() == name and layer.isValid()
        if is_alike and set(codes) <= layer.uniqueValues(layer.fields().indexOf("code")):
            layer.startEditing()
            return layer
    layer = QgsVectorLayer(str(path), name, "ogr")
    layer.setCustomProperty(_MARK, True)
    form = layer.editFormConfig()
    for column in _COLUMNS:
        index = layer.fields().indexOf(column)
        layer.setFieldAlias(index, words("column")[column])
        form.setReadOnly(index, column != "material")
    layer.setEditFormConfig(form)
    listed = [{say("not_chosen"): _NULL_CHOICE}, *({choice_label(choice): choice} for choice in choices)]
    layer.setEditorWidgetSetup(layer.fields().indexOf("material"), QgsEditorWidgetSetup("ValueMap", {"map": listed}))
    table = layer.attributeTableConfig()
    table.update(layer.fields())
    table.setColumnHidden(layer.fields().indexOf("fid"), True)
    for column in ("code", "material"):
        table.setColumnWidth(layer.fields().indexOf(column), _WIDE_COLUMN)
    layer.setAttributeTableConfig(table)
    project.addMapLayer(layer, False)
    project.layerTreeRoot().insertLayer(0, layer)
    layer.startEditing()
    return layer
