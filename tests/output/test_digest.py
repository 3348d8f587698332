"""What a run prints: at most 30 lines of 80 columns, in the study's language, on any console."""

import io
import os
import re
import subprocess
import sys
import tomllib
import unicodedata
import webbrowser
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import lifegis
from lifegis.output.digest import digest
from lifegis.output.labels import Labels
from lifegis.output.sheet import Earthquake, Facility, Fact, Grid, Measure, Outlook, Passage, Sheet
from lifegis.output.wrapping import wrapped
from lifegis.terminal import Terminal
from tests.helpers import cli, edit

DEMOS = ["water", "supply", "gas", "plant", "rail", "design"]
FIGURE = re.compile(r"\d[\d,.]*\d%?")
JAPANESE = re.compile(r"[\u3040-\u30ff\u4e00-\u9fff]")


def columns(text):
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in text)


@pytest.mark.parametrize("language", ["en", "ja"])
def test_the_demo_prints_its_answer_in_30_lines_of_80_columns(demo, capsys, language):
    results = demo[0]
    Terminal(language).show_run(results, Path("lifegis-demo/water/results"))
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) <= 30 and max(map(columns, lines)) <= 80
    scenarios = results.summary()["scenarios"].values()
    people = [scenario["pressure"]["stages"]["drained"]["without_water"]["value"] for scenario in scenarios]
    assert [f"{float(f'{count:.2g}'):,.0f}" for count in people] in [line.split()[-3:] for line in lines]
    assert any(line.endswith("lifegis-demo/water/results") for line in lines)


@pytest.mark.parametrize("language", ["en", "ja"])
def test_a_large_study_fits_too_and_counts_what_it_leaves_out(language):
    fact = Fact(text="12,345", value=12_345, place=())
    names = [f"想定地震 number {number} " * 3 for number in range(10)]
    outlooks = dict.fromkeys(names, Outlook(loss=fact, is_at_risk=True, days=fact))
    facilities = [Facility(row=row, name=f"F{row} \x1b[31m" + "病院" * 40, outlooks=outlooks) for row in range(200)]
    sheet = Sheet(
        banner="A banner. " * 20,
        earthquakes=dict.fromkeys(names, Earthquake(words=("words " * 30,))),
        grid=Grid(title="Chances", key=[], scenarios=names, facilities=facilities),
        measures=[Measure(label="A long label " * 5, values=dict.fromkeys(names, (fact,)))] * 6,
        passages=[Passage(title="Plan", sentences=[("A sentence. " * 20,)])],
        warnings=[f"Warning {number}. " * 12 for number in range(9)],
    )
    lines = [line.text for line in digest(sheet, Labels(language), title="Title " * 30, notes=["A note."] * 40)]
    assert len(lines) <= 27 and max(map(columns, lines)) <= 80 and "\x1b" not in "".join(lines)
    shown = [sum(line.startswith(start) for line in lines) for start in ("  F", "! ", "- ")]
    assert min(shown[:2]) >= 2
    left_out = [int(count) for count in re.findall(r"\d+", lines[-1])]
    assert left_out[:3] == [200 - shown[0], 9 - shown[1], 40 - shown[2]]


@given(
    st.lists(st.sampled_from(["約7,400人", "断水", "、", "（0.72～8.9）", " 22,000 ", "people", " ", "99%。"])),
    st.integers(30, 80),
)
def test_wrapping_loses_nothing_and_splits_no_figure(words, width):
    text = "は".join(words)
    lines = wrapped(text, width, "  ")
    assert "".join("".join(lines).split()) == "".join(text.split())
    assert all(columns(line) <= width and line.lstrip()[0] not in "、。）人" for line in lines[1:])
    assert [figure for line in lines for figure in FIGURE.findall(line)] == FIGURE.findall(text)


def test_verbose_gives_the_stages_and_the_chapters_and_open_opens_the_report(tmp_path, monkeypatch):
    opened = []
    monkeypatch.setattr(webbrowser, "open", lambda address: opened.append(address) is None)
    brief = cli("demo", "plant", "-o", tmp_path)
    assert opened == [] and "recovery: M8.0 ..." not in brief.text
    whole = cli("run", tmp_path, "--verbose", "--open")
    assert "recovery: M8.0 ..." in whole.text and whole.text.endswith(brief.text)
    assert opened == [(tmp_path / "results/report.html").as_uri()]


def test_a_japanese_study_is_answered_and_refused_in_japanese(tmp_path):
    outcome = cli("demo", "plant", "-o", tmp_path, "--language", "ja")
    assert outcome.text.startswith("浄水場の復旧日数とボトルネック")
    assert "復旧曲線の計算：M8.0" in cli("run", tmp_path, "--verbose").text
    study = tmp_path / "study.toml"
    for wrong, right in (("pgv = -1", "pgv = 91"), ("[network", "pgv = -1")):
        refused = cli("run", edit(study, right, wrong))
        assert refused.status == 2 and refused.text.startswith("エラー")


def test_a_demo_changes_its_language_in_place_but_keeps_an_edited_study(tmp_path):
    lifegis.copy_demo("plant", tmp_path)
    study = lifegis.copy_demo("plant", tmp_path, language="ja")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["components.csv", "study.toml"]
    assert tomllib.loads(study.read_text("utf-8"))["language"] == "ja"
    edit(study, "pgv = 91", "pgv = 92")
    with pytest.raises(lifegis.InputError, match=r"its own study\.toml"):
        lifegis.copy_demo("plant", tmp_path)


@pytest.mark.parametrize("name", DEMOS)
def test_each_demo_is_the_same_study_in_japanese(name, tmp_path):
    english, japanese = (
        tomllib.loads(lifegis.copy_demo(name, tmp_path / language, language=language).read_text("utf-8"))
        for language in ("en", "ja")
    )
    assert JAPANESE.search(japanese["title"]) and japanese.pop("language") == "ja"
    english.pop("language", None)
    names = {}

    def compare(own, other, key):
        if isinstance(own, dict):
            assert list(own) == list(other)
            for inner in own:
                compare(own[inner], other[inner], inner)
        elif isinstance(own, list):
            for pair in zip(own, other, strict=True):
                compare(*pair, key)
        elif key in ("title", "name", "scenario", "scenarios"):
            assert names.setdefault(own, other) == other
        else:
            assert own == other, key

    compare(english, japanese, "")


@pytest.mark.parametrize(
    ("encoding", "printed"),
    [("cp932", "断水 3 m3 -> e"), ("cp437", "?? 3 m3 -> é"), ("ascii", "?? 3 m3 -> e"), ("utf-8", "断水 3 m³ → é")],
)
def test_a_console_prints_the_nearest_that_its_code_page_has(encoding, printed):
    program = "from lifegis.consoles import *; make_streams_lenient(); print('\\u65ad\\u6c34 3 m\\xb3 \\u2192 \\xe9')"
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, env=environment, check=True)
    assert done.stdout.decode(encoding).strip().replace("→", "->") == printed.replace("→", "->")


@pytest.mark.parametrize(("encoding", "start"), [("cp932", "エラー"), ("cp1252", "Error")])
def test_a_console_with_no_japanese_is_told_in_english(monkeypatch, encoding, start):
    console = io.TextIOWrapper(io.BytesIO(), encoding=encoding)
    monkeypatch.setattr(sys, "stdout", console)
    monkeypatch.setattr(sys, "stderr", console)
    Terminal("ja").show_error(lifegis.InputError("x").message)
    assert console.buffer.getvalue().decode(encoding).startswith(start)
