"""The two catalogues agree with each other and with the source, and no note or error goes round them."""

import ast
import re
import tomllib
from collections import Counter
from pathlib import Path
from string import Formatter

import pytest

import lifegis
from lifegis.messages import Category
from lifegis.messages.catalogue import messages_of

PACKAGE = Path(lifegis.__file__).parent
CATALOGUES = PACKAGE / "messages"
AREAS = sorted({path.stem for path in CATALOGUES.glob("*/*.toml")})
NODES = [
    (path.relative_to(PACKAGE).as_posix(), node)
    for path in sorted(PACKAGE.rglob("*.py"))
    for node in ast.walk(ast.parse(path.read_text("utf-8")))
    if isinstance(node, ast.Call | ast.ClassDef | ast.Constant)
]
JAPANESE = re.compile(r"[\u3000-\u30ff\u4e00-\u9fff\uff00-\uffef]")
# Words that only an English sentence has, outside code and quoted values.
ENGLISH = re.compile(r"\b(the|is|are|of|and|with|has|not)\b")
CODE = re.compile(r"`[^`]*`|\{[^{}]*\}|\"[^\"]*\"")


def entries(language, area):
    tables = tomllib.loads((CATALOGUES / language / f"{area}.toml").read_text("utf-8"))
    return {(table, name): text for table, texts in tables.items() for name, text in texts.items()}


def gaps(template):
    return {name for _, name, _, _ in Formatter().parse(template) if name is not None}


def calls(*names):
    return [
        (file, node) for file, node in NODES if isinstance(node, ast.Call) and getattr(node.func, "id", "") in names
    ]


def is_wording(node):
    """Whether an expression is text that is written or glued together in place."""
    if isinstance(node, ast.IfExp):
        return is_wording(node.body) or is_wording(node.orelse)
    if isinstance(node, ast.Constant):
        return isinstance(node.value, str)
    return isinstance(node, ast.JoinedStr | ast.BinOp)


@pytest.mark.parametrize("area", AREAS)
def test_both_languages_have_the_same_keys_categories_and_gaps(area):
    english, japanese = (
        {key: gaps(text) for key, text in entries(language, area).items() if "@" not in key[1]}
        for language in ("en", "ja")
    )
    assert japanese == english


@pytest.mark.parametrize("language", ["en", "ja"])
def test_a_utilitys_form_of_a_label_has_the_gaps_of_the_general_one(language):
    for area in AREAS:
        texts = entries(language, area)
        for (table, key), text in texts.items():
            name, _, form = key.partition("@")
            if form:
                assert form in ("water", "gas", "rail") and table not in list(Category), key
                assert gaps(text) == gaps(texts[table, name]), key


@pytest.mark.parametrize("area", AREAS)
def test_the_japanese_is_japanese(area):
    english = entries("en", area)
    for key, text in entries("ja", area).items():
        if ENGLISH.search(CODE.sub("", english[key[0], key[1].partition("@")[0]])):
            assert JAPANESE.search(text), key
        assert not ENGLISH.search(CODE.sub("", text)), key


def test_no_key_stands_twice():
    def identity(area, table, name):
        if table in list(Category):
            return area, name
        return "column" if table.endswith("column") else table, name

    counts = Counter(identity(area, *key) for area in AREAS for key in entries("en", area))
    assert [key for key, count in counts.items() if count > 1] == []


def test_each_message_in_the_source_fills_exactly_its_gaps():
    written = [(file, call) for file, call in calls("Message") if isinstance(call.args[0], ast.Constant)]
    assert len(written) > 300
    for file, call in written:
        names = {keyword.arg for keyword in call.keywords}
        if None not in names:  # which stands for **values
            assert names == gaps(messages_of("en")[call.args[0].value].template), (file, call.lineno)


def test_no_note_or_error_is_worded_in_the_source():
    errors = [node.name for _, node in NODES if isinstance(node, ast.ClassDef) and node.name.endswith("Error")]
    assert {"InputError", "OutputError"} <= set(errors)
    worded = [(file, call.lineno) for file, call in calls("note", *errors) if any(map(is_wording, call.args))]
    assert worded == []


def test_every_message_is_used():
    texts = {node.value for _, node in NODES if isinstance(node, ast.Constant)}
    assert sorted(set(messages_of("en")) - texts) == []
