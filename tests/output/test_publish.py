"""Whatever goes wrong, a folder shows one run's results, whole."""

import hashlib
import itertools
import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from filelock import FileLock

from lifegis import OutputError
from lifegis.output.files.checksums import own_checksum
from lifegis.output.files.publish import Destination, publish
from lifegis.output.files.swap import Swap
from tests.helpers import cli, edit

OLD = {"a.txt": "old", "b.txt": "old", "sub/gone.txt": "old"}
NEW = {"a.txt": "new", "b.txt": "new", "sub/more.txt": "new"}
posix = pytest.mark.skipif(os.name == "nt", reason="needs POSIX links and limits")


def with_manifest(files):
    checksums = {name: hashlib.sha256(text.encode()).hexdigest() for name, text in files.items()}
    manifest = {"outputs": [*files, "run.json"], "checksums": checksums}
    checksums["run.json"] = own_checksum(manifest, "run.json")
    return {**files, "run.json": json.dumps(manifest)}


def put(folder, files):
    def write(new):
        for name, text in with_manifest(files).items():
            (new / name).parent.mkdir(exist_ok=True)
            (new / name).write_text(text)

    publish(Destination(folder=folder, manifest="run.json"), write)


def visible(folder):
    paths = [path for path in folder.rglob("*") if path.is_file() and ".lifegis" not in path.parts]
    return {path.relative_to(folder).as_posix(): path.read_bytes().decode("latin-1") for path in paths}


class Killed(BaseException):
    pass


def killed_after(steps, monkeypatch, action):
    """Let `action` make so many changes to the file system, and none after that: not even to clean up."""
    counter = itertools.count()

    def mortal(function):
        def call(*args, **kwargs):
            if next(counter) >= steps:
                raise Killed
            return function(*args, **kwargs)

        return call

    with monkeypatch.context() as patch:
        for name in ("replace", "symlink", "link", "unlink", "mkdir", "rmdir"):
            patch.setattr(os, name, mortal(getattr(os, name)))
        try:
            action()
        except Killed:
            return True
    return False


@pytest.mark.parametrize("links", [pytest.param(True, marks=posix), False])
def test_a_kill_at_any_step(tmp_path, monkeypatch, links):
    if not links:
        monkeypatch.setattr(Swap, "_link_old", lambda *_: False)
    whole = [{**with_manifest(files), "mine.txt": "mine"} for files in (OLD, NEW)]
    for steps in itertools.count():
        folder = tmp_path / str(steps)
        put(folder, OLD)
        (folder / "mine.txt").write_text("mine")
        if not killed_after(steps, monkeypatch, lambda folder=folder: put(folder, NEW)):
            break
        seen = visible(folder)
        assert seen in whole if links else any(seen.items() <= files.items() for files in whole)
        Swap(folder).settle()
        assert visible(folder) in whole
        put(folder, NEW)
        assert visible(folder) == whole[1]
        assert not [path for path in folder.rglob("*") if path.is_symlink() or path.name == ".lifegis"]
    assert steps > 15


def test_a_file_that_windows_holds_open_rolls_everything_back(tmp_path, monkeypatch):
    monkeypatch.setattr(Swap, "_link_old", lambda *_: False)
    put(tmp_path, OLD)
    replace = os.replace

    def held(source, target):
        if Path(source) == tmp_path / "b.txt" and source != target:  # opened after the last look
            raise PermissionError(13, "used by another process")
        replace(source, target)

    monkeypatch.setattr(os, "replace", held)
    with pytest.raises(OutputError, match="open in QGIS"):
        put(tmp_path, NEW)
    assert visible(tmp_path) == with_manifest(OLD)


@pytest.fixture
def earlier(town):
    """A study that has been run and then changed, its results folder, and what that holds."""
    assert cli("run", town).status == 0
    return edit(town, "pga = 300", "pga = 500"), town.parent / "results", visible(town.parent / "results")


@posix
@pytest.mark.parametrize("room", [20_000, 130_000, 190_000])
def test_a_full_disk(earlier, room):
    study, folder, before = earlier
    limit = (
        f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room})); from lifegis.cli "
        "import main; main()"
    )
    done = subprocess.run([sys.executable, "-Bc", limit, "run", study], capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert "disk has room" in done.stderr
    assert visible(folder) == before


@pytest.mark.parametrize("hold", ["BEGIN EXCLUSIVE", "PRAGMA journal_mode = WAL"])
def test_a_geopackage_that_is_open_elsewhere(earlier, hold):
    study, folder, before = earlier
    with closing(sqlite3.connect(folder / "results.gpkg", isolation_level=None)) as database:
        database.execute(hold)
        database.execute("SELECT * FROM gpkg_contents").fetchall()
        outcome = cli("run", study)
    assert (outcome.status, "open in another program" in outcome.text) == (1, True)
    assert (folder / "summary.json").read_bytes().decode("latin-1") == before["summary.json"]
    assert cli("run", study).status == 0


def test_two_runs_do_not_write_at_once(earlier):
    study, folder, before = earlier
    with FileLock(folder / ".lifegis/lock"):
        assert "Another lifegis" in cli("run", study).text
    assert visible(folder) == before


def test_inputs_and_other_peoples_files_are_never_replaced(town):
    (town.parent / "map.html").write_text("mine")
    assert "already has map.html" in cli("run", town, "-o", town.parent).text
    (town.parent / "hospitals.csv").rename(town.parent / "facilities.csv")
    before = visible(edit(town, "hospitals.csv", "facilities.csv").parent)
    outcome = cli("run", town, "-o", town.parent)
    assert (outcome.status, "facilities.csv, which the study reads" in outcome.text) == (2, True)
    assert visible(town.parent) == before


def test_a_manifest_cannot_reach_outside_its_folder(tmp_path):
    (tmp_path / "keep.txt").write_text("mine")
    (tmp_path / "out").mkdir()
    (tmp_path / "out/run.json").write_text(
        json.dumps({"outputs": ["../keep.txt", str(tmp_path / "keep.txt"), "run.json"]})
    )
    put(tmp_path / "out", NEW)
    assert (tmp_path / "keep.txt").read_text() == "mine"
