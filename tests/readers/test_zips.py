"""Zip files as Japan's open data comes in them. Every value is synthetic."""

import zipfile

import pytest

import lifegis
from lifegis import InputError, Surface, read_layer
from lifegis.errors import collect_notes
from tests.helpers import lines, points

SITES = "名称,経度,緯度\n東病院,130.6,32.5\n".encode("cp932")


def zipped(path, files):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


@pytest.fixture
def saved(tmp_path_factory):
    """The files of a layer in one format, by their names in a zip."""

    def save(frame, name, **options):
        folder = tmp_path_factory.mktemp("saved")
        stem, suffix = name.rsplit(".", 1)
        frame.to_file(folder / f"a.{suffix}", **options)
        return {stem + file.suffix: file.read_bytes() for file in folder.iterdir()}

    return save


@pytest.mark.parametrize("name", ["a.txt", "a.csv", "A.TSV", "data/a.TXT"])
@pytest.mark.parametrize("beside", [{}, {"readme.txt": "x"}, {"KS-META-a.xml": "<a/>", "terms.pdf": ""}])
def test_a_zip_of_one_table(tmp_path, name, beside):
    assert read_layer(zipped(tmp_path / "a.zip", {name: SITES, **beside}))["名称"].tolist() == ["東病院"]


@pytest.mark.parametrize(("table", "other"), [("a.txt", "fields.csv"), ("a.csv", "notes.txt"), ("a.csv", "plan.dxf")])
def test_a_table_is_told_from_its_documentation(tmp_path, table, other):
    path = zipped(tmp_path / "a.zip", {table: SITES, other: "field,meaning\nA,B\n"})
    assert read_layer(path).attrs["source"] == f"a.zip/{table}"


def test_a_zipped_mesh_table_is_a_surface(tmp_path):
    path = zipped(tmp_path / "a.zip", {"tbl4830.txt": "KEY_CODE,AVS\r\n48306408,310\r\n"})
    network = lifegis.build_network(lines([(130.602, 32.503), (130.604, 32.503)], crs=4326))
    assert set(lifegis.cut_pieces(network, vs30=Surface(path, "AVS")).values["vs30"]) == {310}


def test_one_layer_in_several_formats_and_encodings(tmp_path, saved):
    sites = points((130.6, 32.5), crs=6668, name=["髙田"])
    files = {
        **saved(sites, "P/Shift-JIS/P04.shp", encoding="cp932"),
        **saved(sites, "P/UTF-8/P04.shp"),
        **saved(sites, "P/UTF-8/P04.geojson"),
        "P/GML/P04.xml": "<a/>",
    }
    path = zipped(tmp_path / "a.zip", files)
    with collect_notes() as notes:
        assert read_layer(path)["name"].tolist() == ["髙田"]
    assert [(note.key, note.values["chosen"]) for note in notes] == [("formats.one_of_copies", "P/UTF-8/P04.shp")]
    assert read_layer(path, layer="P04.geojson").attrs["source"] == "a.zip/P/UTF-8/P04.geojson"

    without_crs = {name: content for name, content in files.items() if not name.endswith(".prj")}
    assert read_layer(zipped(path, without_crs)).attrs["source"] == "a.zip/P/UTF-8/P04.geojson"


def test_copies_count_once_among_several_layers(tmp_path, saved):
    files = {}
    for suffix in ("shp", "geojson"):
        files |= saved(lines([(0, 0), (9, 0)], crs=6670), f"{suffix}/mains.{suffix}")
        files |= saved(points((0, 0), crs=6670), f"{suffix}/tanks.{suffix}")
    path = zipped(tmp_path / "a.zip", {**files, "list.csv": SITES})
    assert lifegis.read_pipes(path).source == "a.zip/shp/mains.shp"
    assert read_layer(path, layer="tanks").attrs["source"] == "a.zip/shp/tanks.shp"
    assert read_layer(path, layer="list").attrs["source"] == "a.zip/list.csv"
    with pytest.raises(InputError, match=r"one of: shp/mains.shp, shp/tanks.shp\.$"):
        read_layer(path)


def test_one_name_in_the_folders_of_two_years_is_two_layers(tmp_path):
    with pytest.raises(InputError, match=r"one of: 2010/a.csv, 2020/a.csv"):
        read_layer(zipped(tmp_path / "a.zip", {"2010/a.csv": SITES, "2020/a.csv": SITES}))


def test_a_zip_with_nothing_to_read_lists_its_files(tmp_path):
    with pytest.raises(InputError, match=r"a.zip holds no layer or table.*a.pdf, README.txt"):
        read_layer(zipped(tmp_path / "a.zip", {"a.pdf": "", "README.txt": ""}))
