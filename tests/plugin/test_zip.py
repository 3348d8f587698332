"""`lifegis plugin`, and the rules that the plugin's source and words keep."""

import ast
import configparser
import re
import sys
import tomllib
import zipfile
from pathlib import Path
from string import Formatter

import pandas as pd
import pytest

import lifegis
from lifegis.hazard.measures import INTENSITY
from lifegis.messages.catalogue import messages_of
from tests.helpers import cli
from tests.plugin.conftest import WITHOUT_QGIS

ROOT = Path(__file__).parents[2]
SOURCES = {path.stem: path.read_text("utf-8") for path in (ROOT / "qgis_plugin").glob("*.py")}
WORDS = {
    language: tomllib.loads((ROOT / f"qgis_plugin/words/{language}.toml").read_text("utf-8"))
    for language in ("en", "ja")
}
# Each module is parsed as Python 3.7 would, which refuses later syntax.
NODES = {name: list(ast.walk(ast.parse(source, feature_version=(3, 7)))) for name, source in SOURCES.items()}


def gaps(template):
    return {name for _, name, _, _ in Formatter().parse(template) if name is not None}


def labels_in(text):
    return set(re.findall(r"\[\[(\w+)\]\]", text))


def test_the_zip_has_one_folder_whose_metadata_is_for_qgis_3_22_to_4(plugin_zip):
    metadata = configparser.ConfigParser()
    with zipfile.ZipFile(plugin_zip) as archive:
        assert {name.split("/")[0] for name in archive.namelist()} == {"lifegis_qgis"}
        metadata.read_string(archive.read("lifegis_qgis/metadata.txt").decode())
    general = dict(metadata["general"])
    assert general["version"] == lifegis.__version__
    assert (general["qgisminimumversion"], general["qgismaximumversion"]) == ("3.22", "4.99")
    assert general["hasprocessingprovider"] == "yes"


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr("lifegis.cli.plugin_zip._options", dict)


@pytest.mark.usefixtures("quick")
def test_only_its_own_unchanged_zip_is_replaced_without_force(tmp_path):
    path = tmp_path / "lifegis.zip"
    assert cli("plugin", "-o", tmp_path).status == cli("plugin", "-o", path).status == 0
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("lifegis_qgis/mine.txt", "the user's")
    for content in (path.read_bytes(), b"no zip at all"):
        path.write_bytes(content)
        refusal = cli("plugin", "-o", path)
        assert (refusal.status, path.read_bytes()) == (2, content)
        assert "replace it with --force" in refusal.text
    assert cli("plugin", "-o", path, "--force").status == 0
    assert zipfile.is_zipfile(path)
    assert "ends in .zip" in cli("plugin", "-o", tmp_path / "ledger.gpkg", "--force").text
    assert cli("plugin", "-o", path / "inside.zip").status == 1
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.usefixtures("quick")
def test_the_zip_carries_a_wheel_only_of_its_own_version(tmp_path):
    for version, status in (("9.9", 2), (lifegis.__version__, 0)):
        wheel = tmp_path / f"lifegis-{version}-py3-none-any.whl"
        zipfile.ZipFile(wheel, "w").close()
        assert cli("plugin", "-o", tmp_path, "--wheel", wheel).status == status
    with zipfile.ZipFile(tmp_path / "lifegis.zip") as archive:
        assert archive.read(f"lifegis_qgis/{wheel.name}") == wheel.read_bytes()


def test_it_imports_only_qgis_and_the_standard_library():
    later_than_3_7 = {"tomllib", "zoneinfo", "graphlib"}
    for name, nodes in NODES.items():
        imported = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
        imported += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
        others = {module.split(".")[0] for module in imported} - (sys.stdlib_module_names - later_than_3_7)
        assert others <= (set() if name in WITHOUT_QGIS else {"qgis"}), name


def test_both_languages_have_the_same_keys_and_gaps():
    english, japanese = (
        {(table, key): gaps(text) for table, texts in words.items() for key, text in texts.items()}
        for words in WORDS.values()
    )
    assert japanese == english


def test_each_sentence_is_used_with_exactly_its_gaps():
    nodes = [node for nodes in NODES.values() for node in nodes]
    assert set(WORDS["en"]["say"]) <= {node.value for node in nodes if isinstance(node, ast.Constant)}
    calls = [node for node in nodes if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "say"]
    assert len(calls) > 60
    for call in calls:
        names = {keyword.arg for keyword in call.keywords}
        if isinstance(call.args[0], ast.Constant) and None not in names:
            assert names == gaps(WORDS["en"]["say"][call.args[0].value]), call.args[0].value


@pytest.mark.parametrize("language", WORDS)
def test_words_in_place_of_lifegiss_own_have_its_keys_and_gaps_and_name_fields_that_exist(language):
    words = WORDS[language]
    for key, text in words["instead"].items():
        assert gaps(text) <= gaps(messages_of(language)[key].template), key
    texts = [*words["instead"].values(), *words["help"].values()]
    assert labels_in("".join(texts)) | set(words["tip"]) <= set(words["label"])


@pytest.mark.parametrize("locale", ["en_US", "ja_JP"])
def test_every_field_has_a_key_of_a_study_and_a_label_of_its_own(plugin, locale):
    plugin.facts.use_locale(locale)
    fields = plugin.fields.PLAN
    assert len({field.caption for field in fields}) == len(fields)
    for field in fields:
        labels = [plugin.facts.choice_label(choice) for choice in field.option.get("choices", ())]
        assert labels or field.kind is not plugin.fields.Kind.CHOICE, field.name
        assert len(set(labels)) == len(labels)


def test_bounds_defaults_and_choices_are_those_of_the_options_models(plugin):
    options = plugin.facts.OPTIONS
    assert options["network.snap"] == {"default": 0.5, "unit": "m", "is_whole": False, "least": 0, "most": 100}
    assert options["restoration.crews"]["is_whole"]
    assert (options["scenarios.fault.dip"]["least"], options["scenarios.fault.dip"]["most"]) == (0, 90)
    classes = INTENSITY.read(pd.Series(options["scenarios.intensity"]["choices"]), "the form")
    assert list(classes) == [4.75, 5.25, 5.75, 6.25, 6.75]
    assert options["ground.liquefaction"]["choices"] == ["none", "some", "severe"]
    assert options["valves.assume"]["choices"] == ["n-1", "n-2"]
    (snap,) = (field for field in plugin.fields.CHECK if field.name == "SNAP")
    assert snap.caption == "Join ends within (m, 0.5 if blank)"


def test_set_up_asks_for_the_python_that_lifegis_needs(plugin):
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["requires-python"]
    assert needed == ">={}.{}".format(*plugin.pythons.OLDEST)
