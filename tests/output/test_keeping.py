"""No command destroys a file that lifegis did not write, or that has changed since."""

import json
import os
import shutil
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import pyogrio
import pytest
import shapely

import lifegis
from lifegis import InputError, OutputError
from lifegis.errors import collect_notes
from lifegis.output.files import swap
from lifegis.output.files.manifest import write_manifest
from lifegis.output.files.publish import Destination, check_folder, publish
from lifegis.output.record import Record
from tests.helpers import cli

FILES = ["project.qgz", "report.html", "results.gpkg", "shapefile/a.dbf", "shapefile/a.shp", "tables/a.csv"]
SHAKE = ("shake", "130.6,32.5,10", "--model", "si-midorikawa-1999", "--vs30", 400, "--mesh", 1000)


def put(folder, text, names=FILES, **terms):
    """Publish small files, and return the notes made."""

    def write(new):
        for name in names:
            (new / name).parent.mkdir(exist_ok=True)
            (new / name).write_text(text * 60)
        write_manifest(new / "run.json", record=Record(), warnings=[], writing_seconds=0)

    with collect_notes() as notes:
        publish(Destination(folder=folder, manifest="run.json", names=["report.html"], **terms), write)
    return notes


def content(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def results(tmp_path):
    put(tmp_path / "results", "old")
    return tmp_path / "results"


def test_results_that_are_as_written_are_simply_replaced(results):
    assert put(results, "new") == []
    assert list(results.parent.iterdir()) == [results]


@pytest.mark.parametrize(
    ("edited", "companions"),
    [
        ("tables/a.csv", []),
        ("results.gpkg", []),
        ("project.qgz", ["results.gpkg"]),
        ("shapefile/a.dbf", ["shapefile/a.shp"]),
    ],
)
def test_an_edited_file_is_kept_beside_the_folder_with_what_it_needs(results, edited, companions):
    (results / edited).write_text("old" * 59 + "odd")  # of the same size
    before = content(results)
    (said,) = put(results, "new", names=["report.html"])  # the edited file has no successor
    kept = said.values["kept"]
    assert kept.parent == results.parent and edited in said and str(kept) in said
    assert content(kept) == {name: before[name] for name in [edited, *companions]}
    assert sorted(content(results)) == ["report.html", "run.json"]


def test_an_edited_manifest_is_kept_too(results):
    manifest = json.loads((results / "run.json").read_text())
    (results / "run.json").write_text(json.dumps(manifest | {"remark": "filed on Monday"}))
    (said,) = put(results, "new")
    assert list(content(said.values["kept"])) == ["run.json"]


def test_edits_in_the_same_second_do_not_replace_each_other(results):
    for text in ("first", "second"):
        (results / "report.html").write_text(text)
        put(results, "new")
    assert sorted(path.read_text() for path in results.parent.glob("results-kept-*/report.html")) == ["first", "second"]


def test_results_with_no_checksums_are_all_kept(results):
    (results / "run.json").write_text(json.dumps({"outputs": [*FILES, "run.json"]}))
    before = content(results)
    (said,) = put(results, "new")
    assert (said.key, content(said.values["kept"])) == ("output.old_results_kept", before)


def test_in_the_studys_own_folder_files_are_kept_inside(results):
    (results / "study.toml").touch()
    (results / "report.html").write_text("mine")
    (said,) = put(results, "new", inputs=[results / "study.toml"])
    assert said.values["kept"].parent == results


def test_a_users_file_in_the_way_of_a_table_is_kept_and_stops_nothing(results):
    (results / "tables/b.csv").write_text("mine")
    (said,) = put(results, "new", names=["tables/b.csv"])
    assert content(said.values["kept"]) == {"tables/b.csv": b"mine"}


def test_force_replaces_edited_and_foreign_files_but_no_input(results, tmp_path):
    (results / "tables/a.csv").write_text("mine")
    assert put(results, "new", force=True) == []
    (results / "run.json").unlink()
    with pytest.raises(InputError, match=r"already has report\.html.*--force"):
        put(results, "newer")
    put(results, "newer", force=True)
    assert list(tmp_path.iterdir()) == [results]
    with pytest.raises(InputError, match="which the study reads"):
        put(results, "newest", force=True, inputs=[results / "tables/a.csv"])


def test_a_swap_that_fails_leaves_the_edited_file_in_its_place_and_no_copy(results, monkeypatch):
    (results / "report.html").write_text("mine")
    before = content(results)
    monkeypatch.setattr(os, "fsync", lambda _: (_ for _ in ()).throw(OSError(28, "No space left on device")))
    with pytest.raises(OutputError):
        put(results, "new")
    assert (content(results), list(results.parent.iterdir())) == (before, [results])


def test_a_layer_and_a_layout_added_to_real_results_survive_but_mere_opening_is_no_change(town):
    folder = town.parent / "results"
    results = lifegis.run(town, folder)
    with closing(sqlite3.connect(folder / "results.gpkg")) as database:  # as QGIS opens and closes it
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA journal_mode = DELETE")
    results.write(folder)
    assert not list(town.parent.glob("results-kept-*"))

    gpd.GeoDataFrame(geometry=[shapely.Point(1, 2)], crs=6670).to_file(folder / "results.gpkg", layer="survey")
    with zipfile.ZipFile(folder / "project.qgz", "a") as archive:
        archive.writestr("layout.txt", "mine")
    outcome = cli("run", town)
    (kept,) = town.parent.glob("results-kept-*")
    assert outcome.status == 0 and str(kept) in outcome.text.splitlines()
    assert "survey" in pyogrio.list_layers(kept / "results.gpkg")[:, 0]
    assert zipfile.Path(kept / "project.qgz", "layout.txt").read_text() == "mine"


def refuse(monkeypatch, function, under):
    """Make a function of `os` fail as it would on a read-only share, or for a file that Excel holds."""
    real = getattr(os, function)

    def call(path, *arguments, **keywords):
        if Path(path).is_relative_to(under):
            raise PermissionError(13, "Permission denied")
        return real(path, *arguments, **keywords)

    monkeypatch.setattr(os, function, call)


def earlier_workbook(folder):
    put(folder, "old", names=["results.xlsx"])


OBSTACLES = {
    "already has report.html": lambda folder, _: (folder.mkdir(), (folder / "report.html").write_text("mine")),
    "already has results.xlsx": lambda folder, _: (folder / "results.xlsx").mkdir(parents=True),
    "need a folder of that name": lambda folder, _: (folder.mkdir(), (folder / "charts").touch()),
    "Permission denied": lambda folder, patch: refuse(patch, "mkdir", folder.parent),
    "that you may write there": lambda folder, patch: (put(folder, "old"), refuse(patch, "mkdir", folder / "tables")),
    "open in another program": lambda folder, patch: (
        earlier_workbook(folder),
        refuse(patch, "replace", folder / "results.xlsx"),
    ),
    r"delete the hidden file ~\$results.xlsx": lambda folder, _: (
        earlier_workbook(folder),
        (folder / "~$results.xlsx").touch(),
    ),
    "open in Excel or LibreOffice": lambda folder, _: (
        earlier_workbook(folder),
        (folder / ".~lock.results.xlsx#").touch(),
    ),
}


@pytest.mark.parametrize("said", OBSTACLES)
def test_what_would_stop_the_writing_is_found_before_any_stage(town, monkeypatch, said):
    folder = town.parent / "results"
    OBSTACLES[said](folder, monkeypatch)
    before = content(town.parent)
    stages = []
    with pytest.raises((InputError, OutputError), match=said):
        lifegis.run(town, folder, progress=lambda stage, *_: stages.append(stage))
    assert (stages, content(town.parent)) == ([], before)


def test_looking_for_obstacles_makes_no_folder(tmp_path):
    check_folder(Destination(folder=tmp_path / "a/b", manifest="run.json", subfolders=["tables"]))
    assert list(tmp_path.iterdir()) == []


def test_on_a_disk_that_ignores_case_a_result_may_change_its_case(results, monkeypatch):
    def exists(path):
        return path.parent.is_dir() and path.name.casefold() in map(str.casefold, os.listdir(path.parent))  # noqa: PTH208

    monkeypatch.setattr(Path, "exists", exists)
    assert put(results, "new", names=["tables/A.csv"]) == []
    assert sorted(content(results)) == ["run.json", "tables/A.csv"]


def test_on_a_disk_that_heeds_case_the_users_twin_of_a_result_is_theirs(results):
    shutil.copyfile(results / "report.html", results / "tables/A.csv")
    if len(list((results / "tables").iterdir())) == 1:
        pytest.skip("this disk ignores case")
    (said,) = put(results, "new", names=["tables/A.csv"])
    assert list(content(said.values["kept"])) == ["tables/A.csv"]


def test_windows_deletes_no_read_only_file_until_it_is_made_writable(results, monkeypatch):
    unlink = os.unlink

    def as_on_windows(path, *, dir_fd=None):
        if not os.lstat(path, dir_fd=dir_fd).st_mode & 0o200:
            raise PermissionError(13, "Access is denied")
        unlink(path, dir_fd=dir_fd)

    (results / "report.html").chmod(0o444)
    monkeypatch.setattr(swap.Swap, "_link_old", lambda *_: False)
    monkeypatch.setattr(os, "unlink", as_on_windows)
    put(results, "new")
    assert sorted(content(results)) == sorted([*FILES, "run.json"])


@pytest.mark.parametrize("name", ["ledger.gpkg", "ledger.csv", "ledger.geojson", "ledger.tif"])
def test_shake_replaces_only_its_own_unchanged_file_unless_forced(tmp_path, name):
    path = tmp_path / name
    path.write_text("the user's own" * 20)

    def shake(magnitude, *flags):
        return cli(*SHAKE, "--at", place, "--magnitude", magnitude, "-o", path, *flags)

    place = tmp_path / "place.csv"
    place.write_text("lon,lat\n130.6,32.5\n130.62,32.51\n")
    refused = shake(6.5)
    assert (refused.status, "no record of writing it" in refused.text) == (2, True)
    assert path.read_text() == "the user's own" * 20
    assert shake(6.5, "--force").status == 0
    first = path.read_bytes()
    assert shake(7).status == 0
    assert path.read_bytes() != first
    edited = path.read_bytes() + b"\n"
    path.write_bytes(edited)
    assert "has changed since" in shake(7).text
    assert path.read_bytes() == edited


def test_force_spares_what_another_programs_manifest_lists(tmp_path):
    (tmp_path / "survey.csv").write_text("mine")
    (tmp_path / "run.json").write_text(json.dumps({"outputs": ["survey.csv"]}))
    to = Destination(folder=tmp_path, manifest="run.json", force=True)
    publish(to, lambda folder: (folder / "run.json").write_text("{}"))
    assert (tmp_path / "survey.csv").read_text() == "mine"
