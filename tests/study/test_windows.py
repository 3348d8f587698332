"""The commands under Windows' rules, by simulation."""

import os
import subprocess
import sys
import zipfile

import geopandas as gpd
import pandas as pd
import pytest

from tests import windows
from tests.helpers import cli, edit

pytestmark = pytest.mark.skipif(not windows.OPEN_FILES.is_dir(), reason="needs Linux's list of open files")


def test_the_simulation_refuses_a_file_that_is_open(tmp_path, monkeypatch):
    refused = windows.impose(monkeypatch)
    with (tmp_path / "a").open("w"), pytest.raises(PermissionError):
        (tmp_path / "a").unlink()
    (tmp_path / "a").unlink()
    assert refused == [tmp_path / "a"]


@pytest.mark.slow
def test_no_command_moves_or_deletes_a_file_that_it_still_has_open(town, monkeypatch):
    folder = town.parent
    gpd.read_file(folder / "pipes.shp", encoding="cp932").to_file(folder / "pipes.gpkg")
    pd.read_csv(folder / "hospitals.csv").to_excel(folder / "hospitals.xlsx", index=False)
    for name, old in (("pipes.gpkg", "pipes.shp"), ("hospitals.xlsx", "hospitals.csv")):
        with zipfile.ZipFile(folder / f"{name}.zip", "w") as archive:
            archive.write(folder / name, name)
        edit(town, old, f"{name}.zip")
    town.write_text(
        town.read_text("utf-8") + "\n[[scenarios]]\nname = 'CON: \"a/b\"? '\npga = 200\n[importance]\n", "utf-8"
    )
    shake = ("shake", "130.6,32.5,10", "--model", "si-midorikawa-1999", "--magnitude", 7, "--vs30", 400, "--mesh", 1000)
    refused = windows.impose(monkeypatch)
    commands = [
        ("init", folder / "pipes.gpkg.zip", "--sources", folder / "reservoirs.shp", "-o", folder / "draft.toml"),
        ("check", town),
        ("run", town, "--export", "shapefile", "--export", "geojson"),
        ("run", town),
        *[(*shake, "--at", folder / "pipes.shp", "-o", folder / name) for name in ("a.gpkg", "a.gpkg", "a.tif")],
    ]
    for command in commands:
        outcome = cli(*command)
        assert outcome.status == 0, outcome.text
        assert all(windows.is_valid_name(path.name) for path in folder.rglob("*"))
    assert refused == []


@pytest.mark.slow
def test_no_text_is_read_or_written_in_the_machines_own_code_page(town):
    program = (
        "import sys, warnings; warnings.filterwarnings('error', category=EncodingWarning, module='lifegis');"
        "from lifegis.cli import app, make_streams_lenient; make_streams_lenient()\n"
        "for line in sys.argv[1:]: assert not app(line.split(), standalone_mode=False), line"
    )
    lines = [
        "init pipes.shp --sources reservoirs.shp -o draft.toml --language ja",
        "check study.toml",
        "run study.toml",
    ]
    done = subprocess.run(
        [sys.executable, "-X", "warn_default_encoding", "-c", program, *lines],
        cwd=town.parent,
        env=os.environ | {"PYTHONIOENCODING": "cp932"},
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr.decode("cp932")
    assert "しおかぜ病院" in done.stdout.decode("cp932")
