"""The text that a reader meets in each output, read without a browser or QGIS."""

import base64
import html
import json
import re
import zipfile
from xml.etree import ElementTree

import numpy as np


def report_text(folder, section=None):
    """The words of the report, or of the section with this id, with those in its drawings."""
    page = (folder / "report.html").read_text("utf-8").partition("<body>")[2]
    if section:
        page = page.partition(f'<section id="{section}">')[2].partition("</section>")[0]
    drawings = [ElementTree.fromstring(base64.b64decode(svg)) for svg in re.findall(r'base64,([^"]+)', page)]
    drawn = [text.text for svg in drawings for text in svg.iter("{http://www.w3.org/2000/svg}text")]
    return "\n".join([html.unescape(re.sub(r"<[^>]*>", "\n", page)), *drawn])


def map_data(page):
    """What a map's page hands to its script."""
    literal = re.search(r"showResults\(\w+, JSON\.parse\((.*)\)\);", page.read_text("utf-8"))[1]
    return json.loads(json.loads(literal))


def map_column(data, layer_name, column_name):
    """The text that the map shows for each row."""
    (layer,) = (layer for layer in data["layers"] if layer["name"] == layer_name)
    (column,) = (column for column in layer["columns"] if column["name"] == column_name)
    dtype, _, packed = data["arrays"][column["codes"]].partition(":")
    words = data["arrays"][column["words"]]
    return [words[code] for code in np.frombuffer(base64.b64decode(packed), dtype)]


def _texts_in(data):
    if isinstance(data, dict):
        data = list(data.values())
    if isinstance(data, list):
        return [text for part in data for text in _texts_in(part)]
    return [data] if isinstance(data, str) else []


def map_text(page):
    """All the words that the map can show."""
    data = map_data(page)
    texts = [data["title"], *data["words"].values()]
    for part in ("banner", "premises", "warnings", "caution", "views", "grid", "verdict"):
        texts += _texts_in(data.get(part))
    for layer in data["layers"]:
        texts += [layer["title"], *(column["title"] for column in layer["columns"])]
        for style in layer["styles"]:
            texts += [style["title"], *(rule["label"] for rule in style["rules"])]
    for array in data["arrays"]:
        if isinstance(array, list):
            texts += array
    return "\n".join(texts)


def project_text(project):
    """The names of a QGIS project's groups, layers, styles, classes and fields."""
    with zipfile.ZipFile(project) as archive:
        root = ElementTree.fromstring(archive.read(f"{project.stem}.qgs"))
    texts = [root.findtext("title"), *(rule.get("label", "") for rule in root.iter("rule"))]
    for tag in ("layer-tree-group", "layer-tree-layer", "map-layer-style", "alias"):
        texts += [element.get("name", "") for element in root.iter(tag)]
    return "\n".join(texts)
