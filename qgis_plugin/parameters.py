"""Make a Processing parameter of each field, and read what the user put into it."""

from __future__ import annotations

import json
import math
import re
import unicodedata
from typing import Any, Mapping, Sequence

from qgis.core import (
    QgsProcessingParameterBoolean,
    QgsProcessingParameterExpression,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterMapLayer,
    QgsProcessingParameterMatrix,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
    QgsVectorLayer,
)

from . import compat
from .errors import PluginError
from .export import Chosen, chosen_features, chosen_layer
from .facts import choice_label, choice_of, quoted, say, words
from .fields import LAYERS, Field, Kind
from .materials import read_materials

# Unless it is told otherwise, a spin box ends below a town's budget in yen. One of whole numbers has 32 bits.
_LARGEST_DECIMAL = 1e13
_LARGEST_WHOLE = 2**31 - 1
_DECIMALS = 3
_NUMBER = re.compile(r"(\d+|\d{1,3}(,\d{3})+)(\.\d*)?")
# A list of layers shows a blank for one that is in no project.
_NO_LAYER = QgsVectorLayer()
_SCOPE = "lifegis"
_ENTRY = "form"


def parameter_for(field: Field) -> Any:
    """The definition of a field's parameter."""
    return finished(_definition(field), is_advanced=field.is_advanced)


def finished(parameter: Any, *, is_advanced: bool = False) -> Any:
    """A parameter with its help, and in its place."""
    parameter.setHelp(words("tip").get(parameter.name(), ""))
    if is_advanced:
        parameter.setFlags(parameter.flags() | compat.ADVANCED)
    return parameter


def _definition(field: Field) -> Any:
    named = (field.name, field.caption)
    optional = not field.is_required
    if field.kind is Kind.LINES:
        return QgsProcessingParameterFeatureSource(*named, types=[compat.LINES], optional=optional)
    if field.kind in (Kind.FEATURES, Kind.MATERIALS):
        source = QgsProcessingParameterFeatureSource(*named, types=[compat.ANY_VECTOR], optional=optional)
        if field.is_required:  # or the dialog would open with the active layer, and take valves for reservoirs
            source.setGuiDefaultValueOverride(_NO_LAYER)
        return source
    if field.kind is Kind.SURFACE:
        return QgsProcessingParameterMapLayer(*named, types=[compat.RASTER, compat.ANY_VECTOR], optional=optional)
    if field.kind is Kind.SURFACES:
        return QgsProcessingParameterMultipleLayers(*named, layerType=compat.ANY_LAYER, optional=optional)
    if field.kind is Kind.COLUMN:
        return QgsProcessingParameterField(*named, parentLayerParameterName=field.of, optional=optional)
    if field.kind is Kind.CONDITION:
        return QgsProcessingParameterExpression(*named, parentLayerParameterName=field.of, optional=optional)
    if field.kind is Kind.BY_DIAMETER:
        headers = [say("from_diameter"), say("cost")]
        return QgsProcessingParameterMatrix(*named, numberRows=1, headers=headers, optional=optional)
    if field.kind is Kind.TICK:
        return QgsProcessingParameterBoolean(*named, defaultValue=False)
    if field.kind is Kind.NUMBER:
        return _number(field)
    parameter = QgsProcessingParameterString(*named, optional=optional)
    if field.kind is Kind.CHOICE:
        # Not an enum, whose values are positions: in a script, INTENSITY=4 would then mean intensity 7.
        labels = list(map(choice_label, field.option["choices"]))
        parameter.setMetadata({"widget_wrapper": {"value_hints": labels}})
        if field.is_required:
            parameter.setDefaultValue(choice_label(field.option["default"]))
    return parameter


def _number(field: Field) -> Any:
    option = field.option
    is_whole = option["is_whole"]
    kind = compat.WHOLE if is_whole else compat.DECIMAL
    parameter = QgsProcessingParameterNumber(field.name, field.caption, type=kind, optional=True)
    if "least" in option:
        parameter.setMinimum(option["least"])
    parameter.setMaximum(min(option.get("most", math.inf), _LARGEST_WHOLE if is_whole else _LARGEST_DECIMAL))
    parameter.setMetadata({"widget_wrapper": {"decimals": _DECIMALS}})
    return parameter


def read_form(algorithm: Any, fields: Sequence[Field], parameters: Mapping[str, Any], context: Any) -> dict[str, Any]:
    """The value of each field that is not blank. That of layers is a list of `Chosen`."""
    filled = {}
    for field in fields:
        given = parameters.get(field.name)
        is_blank = compat.is_null(given) or (isinstance(given, (str, list)) and not given)
        if is_blank and not field.is_required:
            continue
        value = _value(algorithm, field, parameters, context)
        if value not in (None, "", [], {}):
            filled[field.name] = value
    return filled


def _value(algorithm: Any, field: Field, parameters: Mapping[str, Any], context: Any) -> Any:
    place = (parameters, field.name, context)
    if field.kind in (Kind.LINES, Kind.FEATURES):
        return [chosen_features(algorithm, field, parameters, context)]
    if field.kind is Kind.MATERIALS:
        return read_materials(chosen_features(algorithm, field, parameters, context))
    if field.kind is Kind.SURFACE:
        return [chosen_layer(algorithm.parameterAsLayer(*place), field)]
    if field.kind is Kind.SURFACES:
        layers = algorithm.parameterAsLayerList(*place)
        given = parameters[field.name]
        if len(layers) < (len(given) if isinstance(given, list) else 1):
            raise PluginError(say("no_such_layer", field=quoted(field.label)))
        return [chosen_layer(layer, field) for layer in layers]
    if field.kind is Kind.TICK:
        return field.ticked if algorithm.parameterAsBoolean(*place) else None
    if field.kind is Kind.NUMBER:
        number = algorithm.parameterAsDouble(*place)
        return int(number) if number.is_integer() else number
    if field.kind is Kind.BY_DIAMETER:
        return _by_diameter(field, algorithm.parameterAsMatrix(*place))
    text = algorithm.parameterAsString(*place)
    if field.kind is Kind.COLUMN:
        return text
    return choice_of(text.strip(), field.option["choices"]) if field.kind is Kind.CHOICE else text.strip()


def _by_diameter(field: Field, cells: Sequence[Any]) -> dict[str, float]:
    """The rows of a table of two columns. Its numbers may be typed at full width, and with commas for thousands."""
    texts = ["" if compat.is_null(cell) else unicodedata.normalize("NFKC", str(cell)).strip() for cell in cells]
    table = {}
    for start in range(0, len(texts), 2):
        row = texts[start : start + 2]
        if not any(row):
            continue
        numbers = [float(text.replace(",", "")) for text in row if _NUMBER.fullmatch(text)]
        if len(numbers) != 2 or f"{numbers[0]:g}" in table:
            raise PluginError(say("bad_row", field=quoted(field.label), row=start // 2 + 1))
        table[f"{numbers[0]:g}"] = numbers[1]
    return table


def remembered(project: Any) -> dict[str, Any]:
    """What the forms held when they last ran in a project, by the name of the parameter."""
    try:
        values = json.loads(project.readEntry(_SCOPE, _ENTRY, "{}")[0])
    except ValueError:
        return {}
    return values if isinstance(values, dict) else {}


def remember(project: Any, values: Mapping[str, Any]) -> None:
    """Have the next form open with these values. None forgets one."""
    merged = {name: value for name, value in {**remembered(project), **values}.items() if value is not None}
    project.writeEntry(_SCOPE, _ENTRY, json.dumps(merged))


def to_remember(fields: Sequence[Field], filled: Mapping[str, Any], materials: str | None) -> dict[str, Any]:
    """A filled form as `remember` takes it. `materials` is the id of that table's layer."""
    values: dict[str, Any] = {}
    for field in fields:
        value = filled.get(field.name)
        if field.kind is Kind.MATERIALS:
            value = materials
        elif value is not None and field.kind in LAYERS:
            layers: list[Chosen] = value
            value = [layer.id for layer in layers]
        values[field.name] = value
    return values


def recall(parameter: Any, field: Field, values: Mapping[str, Any], project: Any) -> None:
    """Have the dialog, and only the dialog, open with a remembered value, unless its layer has gone."""
    value = values.get(field.name)
    if field.of and not all(map(project.mapLayer, values.get(field.of, [""]))):
        return
    if value is None:
        return
    if field.kind in LAYERS or field.kind is Kind.MATERIALS:
        ids = [value] if field.kind is Kind.MATERIALS else value
        if not all(map(project.mapLayer, ids)):
            return
        value = ids if field.kind is Kind.SURFACES else ids[0]
    elif field.kind is Kind.CHOICE:
        value = choice_label(value)
    elif field.kind is Kind.TICK:
        value = True
    elif field.kind is Kind.BY_DIAMETER:
        value = [str(cell) for row in value.items() for cell in row]
    parameter.setGuiDefaultValueOverride(value)
