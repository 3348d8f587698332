"""Paths as Windows and macOS have them, by simulation. No share is ever opened."""

import sqlite3
import unicodedata
from contextlib import closing
from pathlib import Path, PurePosixPath, PureWindowsPath
from urllib.parse import unquote, urlsplit

import pytest

from lifegis import InputError, read_layer
from lifegis.readers import files
from lifegis.readers.geopackage import sqlite_uri
from tests.helpers import points

WINDOWS_PATHS = [r"\\server\gis\管路.gpkg", "//vsi-01/gis/a.gpkg", r"\\?\C:\gis\a.gpkg", r"\\?\UNC\server\gis\a.gpkg"]


@pytest.mark.parametrize("text", WINDOWS_PATHS)
def test_sqlite_is_given_no_host(text):
    uri = urlsplit(sqlite_uri(PureWindowsPath(text), has_log=False))
    assert (uri.netloc, unquote(uri.path), uri.query) == ("", str(PureWindowsPath(text)), "immutable=1")


@pytest.mark.parametrize("text", WINDOWS_PATHS)
def test_a_share_or_a_long_path_is_local_on_windows(monkeypatch, text):
    monkeypatch.setattr(files, "_is_windows", lambda: True)
    monkeypatch.setattr(files.os.path, "lexists", lambda _: True)
    assert PureWindowsPath(str(files.resolve(text))) == PureWindowsPath(text)


@pytest.mark.parametrize("text", [r"\\server@SSL\a\b.shp", "//server@80/a/b.shp", r"\\server\DavWWWRoot\b.shp"])
def test_a_web_folder_is_not_local(text):
    with pytest.raises(InputError, match="local files only"):
        files.resolve(text)


def test_a_share_is_named_as_missing_elsewhere(monkeypatch):
    monkeypatch.setattr(files, "_is_windows", lambda: False)
    with pytest.raises(InputError, match="no such drive or share"):
        files.resolve(WINDOWS_PATHS[0])


@pytest.mark.parametrize(
    ("folder", "path", "name"),
    [
        (r"\\server\gis", r"\\server\gis\a.shp", "a.shp"),
        (r"\\server\gis\study", r"\\SERVER\GIS\Data\a.shp", "../Data/a.shp"),
        (r"\\server\gis\study", r"\\?\UNC\server\gis\study\a.shp", "a.shp"),
        (r"\\server\gis\study", r"\\server\other\a.shp", "//server/other/a.shp"),
        (r"\\?\C:\work\study", r"c:\Work\a.shp", "../a.shp"),
        (r"C:\work", r"\\?\D:\work\a.shp", "D:/work/a.shp"),
        (r"C:\work", r"C:\data\a.shp", "C:/data/a.shp"),
        ("/home/a/study", "/home/b/a.shp", "../../b/a.shp"),
        ("/home/a", "/Home/a/a.shp", "/Home/a/a.shp"),
    ],
)
def test_how_a_study_names_a_file(folder, path, name):
    kind = PurePosixPath if folder.startswith("/") else PureWindowsPath
    assert files.relative_name(kind(folder), kind(path)) == name


@pytest.mark.parametrize("name", ["a #1 %20.gpkg", "a!b;c.gpkg", "a #1.shp"])
def test_signs_of_a_url_in_a_name(tmp_path, name):
    points((0, 0), crs=6670).to_file(tmp_path / f"plain{Path(name).suffix}")
    for file in list(tmp_path.iterdir()):
        file.rename(tmp_path / Path(name).with_suffix(file.suffix))
    assert len(read_layer(tmp_path / name)) == 1


def test_sidecars_on_a_disk_that_ignores_case_and_decomposes_kana(tmp_path):
    for name in ("ガスA.SHP", "ガスa.dbf", "カスa.prj"):
        (tmp_path / unicodedata.normalize("NFD", name)).touch()
    assert sorted(files.sidecars(tmp_path / "ガスa.shp")) == [".dbf", ".shp"]


def test_a_folder_that_cannot_be_listed(tmp_path, monkeypatch):
    def refuse(_):
        raise PermissionError

    points((0, 0), crs=6670, name=["A"]).to_file(tmp_path / "a.shp")
    monkeypatch.setattr(Path, "iterdir", refuse)
    assert read_layer(tmp_path / "a.shp")["name"].tolist() == ["A"]


def test_a_geopackage_that_is_open_for_editing_is_checked_with_its_edits(tmp_path):
    points((0, 0), crs=6670).to_file(tmp_path / "a.gpkg")
    with closing(sqlite3.connect(tmp_path / "a.gpkg", isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("CREATE VIRTUAL TABLE words USING fts5(text)")
        with pytest.raises(InputError, match="holds a virtual table"):
            read_layer(tmp_path / "a.gpkg")
