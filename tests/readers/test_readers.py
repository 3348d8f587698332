import csv
import io
import json
import sqlite3
import zipfile
from contextlib import closing

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lifegis
from lifegis import InputError, limits, read_layer
from lifegis.errors import collect_notes
from lifegis.readers.columns import numbers
from lifegis.readers.text import decode
from lifegis.readers.where import apply_where
from tests.helpers import CRS, cli, edit, lines, points, shape_of


def shapefile(folder, names, encoding, declared=None):
    points(*[(0, 0)] * len(names), name=names).to_file(folder / "a.shp", encoding=encoding)
    (folder / "a.cpg").unlink()
    if declared:
        (folder / "a.cpg").write_text(declared)
    return folder / "a.shp"


@pytest.mark.parametrize(
    ("names", "encoding", "declared"),
    [
        (["①髙田病院"], "cp932", "Shift_JIS"),
        (["鋼"], "cp932", None),
        (["φ150", "A形"], "cp932", None),
        (["ﾀﾞｸﾀｲﾙ"], "cp932", "UTF-8"),
        (["Béton", "Hôpital"], "cp1252", None),
        (["Béton"], "cp1252", "SJIS"),
        (["CHÂTEAU D’EAU", "l’eau"], "cp1252", None),
        (["Größe", "Ø150", "São João"], "cp1252", "UTF-8"),
        (["Café"], "cp1252", None),
        (["Больница"], "cp1251", "1251"),
        (["病院", "Hôpital"], "utf-8", "SJIS"),
    ],
)
def test_text_is_decoded_by_its_bytes(tmp_path, names, encoding, declared):
    assert read_layer(shapefile(tmp_path, names, encoding, declared))["name"].tolist() == names


def test_a_shapefile_without_a_prj_is_never_placed_by_guess(tmp_path):
    path = shapefile(tmp_path, ["A"], "utf-8")
    path.with_suffix(".prj").unlink()
    with pytest.raises(InputError, match=r"a\.shp does not say what coordinate system it is in\. Set `crs`"):
        read_layer(path)


def test_the_choice_of_encoding_is_reported_and_can_be_overridden(tmp_path):
    with pytest.warns(lifegis.DataWarning, match="read as cp932"):
        read_layer(shapefile(tmp_path, ["病院"], "cp932"))
    assert read_layer(shapefile(tmp_path, ["病院"], "euc-jp"), encoding="EUC-JP")["name"].item() == "病院"


@given(
    st.lists(st.text("水道管路病院配池市立中央あいうカキク", min_size=2), min_size=1),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp932"]),
)
def test_japanese_text_survives_any_encoding(words, encoding):
    assert decode(",".join(words).encode(encoding), "") == ",".join(words)


@given(st.lists(st.from_regex(r"[A-Z][a-z]{0,3}[éèàüößñç][a-z]{0,4}", fullmatch=True), min_size=1))
def test_western_text_never_turns_into_kanji(words):
    assert decode(",".join(words).encode("cp1252"), "") == ",".join(words)


@given(
    st.lists(st.text('ab,;"\n\t病 ').map(lambda text: f"x{text}y"), min_size=1, max_size=5),
    st.sampled_from(",;\t|"),
)
def test_any_cell_survives_a_csv(tmp_path_factory, names, delimiter):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([["name", "lon", "lat"], *([name, 130.5, 32] for name in names)])
    path = tmp_path_factory.mktemp("csv") / "a.csv"
    path.write_bytes(text.getvalue().encode())
    assert read_layer(path)["name"].tolist() == names


@given(
    st.binary(max_size=60) | st.text('lon,at;"\n1.-').map(lambda text: f"lon,lat\n{text}".encode()),
    st.sampled_from(
        ["csv", "inp", "shp", "geojson", "zip", "xlsx", "gpkg", "fgb", "dxf", "kml", "kmz", "gml", "tab", "mif"]
    ),
)
def test_rubbish_is_an_input_error_that_names_the_file(tmp_path_factory, content, suffix):
    path = tmp_path_factory.mktemp("rubbish") / f"a.{suffix}"
    path.write_bytes(content)
    try:
        assert len(read_layer(path)) > 0
    except InputError as error:
        assert path.name in str(error)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,5", "2,250"], [1.5, 2.25]),
        (["-12,345.5", "1,000"], [-12345.5, 1000]),
        (["1.234,5", "１２"], [1234.5, 12]),
        (["1 234,5", "−3"], [1234.5, -3]),
    ],
)
def test_commas_are_read_by_the_whole_column(cells, expected):
    assert numbers(pd.Series(cells), "").tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('name,x,y\nA,"1,234",5', "row 2.*decimal comma or a thousands comma"),
        ("name,lon,lat\nA,130.6,32.5\nB,east,32", "row 3: 'east'"),
        ("name,lon,lat\nA, Inc,130.6,32.5", "row 2: 4 cells"),
        ('lon,lat,name\n130,32,"A\n131,33,B\n', "row 2: a quotation mark"),
        ("name,address\nA,B", "no header row with coordinates.*name, address"),
        ("name,x,y\nA,130.6,32.5", "Set `crs`"),
    ],
)
def test_a_doubtful_table_names_the_place(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_layer(tmp_path / "a.csv")


def test_a_stray_byte_does_not_turn_utf8_into_another_code_page():
    with pytest.raises(InputError, match="line 2: the text is not utf-8"):
        decode("Hôpital,Café Süd,Crèche Noël\n".encode() + b"\xff", "a.csv")


def test_totals_and_comments_are_not_facilities(tmp_path):
    (tmp_path / "a.csv").write_text("name,lon,lat\nSt\xa0Mary\0,130,32\n# checked\n合計,,\n", "utf-8")
    assert read_layer(tmp_path / "a.csv")["name"].tolist() == ["St Mary"]


ROWS = pd.DataFrame(
    {
        "口径": ["75", "100", "1000", None],
        "state": ["use", "it's", "old", "use"],
        "code": ["01", "1", "02", "03"],
    }
)


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ("口径 > 90", [1, 2]),
        ("\"STATE\" = 'it''s'", [1]),
        ("state IN ('use') AND 口径 IS NULL", [3]),
        ("code = '01'", [0]),
        ("upper(state) LIKE 'O%' OR 口径 BETWEEN 0 AND 75", [0, 2]),
    ],
)
def test_where(where, rows):
    assert list(apply_where(ROWS, where).index) == rows


@pytest.mark.parametrize(
    "where",
    [
        "1; DROP TABLE features",
        "state IN (SELECT name FROM sqlite_master)",
        "load_extension('x')",
        "1) UNION VALUES (1",
        "stat = 'use'",
        'state = "use"',
        "1 -- x",
        "state = 'none'",
        "state =",
    ],
)
def test_where_is_one_condition_and_no_more(where):
    with pytest.raises(InputError, match="`where`"):
        apply_where(ROWS, where)


@given(
    st.lists(
        st.sampled_from(
            ["state", "口径", "'use'", "100", "=", "<", "AND", "NOT", "(", ")", "IN", ",", "'", "NULL", "abs"]
        ),
        max_size=7,
    )
)
def test_any_where_gives_rows_or_a_message(tokens):
    try:
        assert set(apply_where(ROWS, " ".join(tokens)).index) <= set(ROWS.index)
    except InputError as error:
        assert "`where`" in str(error)


def test_rows_that_where_cannot_decide_are_counted():
    with collect_notes() as notes:
        apply_where(ROWS, "口径 <> 75")
    assert "leaves out 2 of 4 rows, 1 of them for an empty cell" in notes[0]


def test_several_layers_are_listed(tmp_path):
    with zipfile.ZipFile(tmp_path / "both.zip", "w") as archive:
        for name in ("old", "new"):
            lines([(0, 0), (9, 0)]).to_file(tmp_path / "both.gpkg", layer=name)
            archive.writestr(f"{name}.geojson", lines([(0, 0), (9, 0)]).to_crs(4326).to_json())
    for name in ("both.zip", "both.gpkg"):
        with pytest.raises(InputError, match=r"Set `layer` to one of: (old|new).*(old|new)"):
            read_layer(tmp_path / name)
        assert len(read_layer(tmp_path / name, layer="NEW")) == 1


@pytest.mark.parametrize(
    ("part", "message"), [("pipes.shp", "cut short"), ("pipes.dbf", "104 shapes but its .dbf has")]
)
def test_a_half_copied_shapefile_is_refused(town, part, message):
    path = town.parent / part
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(InputError, match=message):
        read_layer(town.parent / "pipes.shp")


@pytest.mark.parametrize(
    "limit", ["FEATURES", "RASTER_CELLS", "MESH_CELLS", "CUTS", "UNZIPPED_BYTES", "TEXT_BYTES", "CLOSE_PAIRS"]
)
def test_limits_are_refusals(town, monkeypatch, limit):
    with zipfile.ZipFile(town.parent / "h.zip", "w") as archive:
        archive.write(town.parent / "hospitals.csv", "h.csv")
    monkeypatch.setattr(limits, limit, 5)
    outcome = cli("run", edit(town, "hospitals.csv", "h.zip"))
    assert (outcome.status, "over the limit of 5" in outcome.text) == (2, True)


def test_no_study_or_file_makes_lifegis_fetch_a_url(town, server):
    url, asked = server
    folder, clean = town.parent, town.read_text("utf-8")
    vector = (
        f'<OGRVRTDataSource><OGRVRTLayer name="x"><SrcDataSource>/vsicurl/{url}</SrcDataSource></OGRVRTLayer>'
        "</OGRVRTDataSource>"
    )
    disguised = ("a.vrt", "a.shp", "a.geojson", "a.gpkg", "a.fgb")
    for name in disguised:
        (folder / name).write_text(vector)
    (folder / "link.geojson").write_text(
        json.dumps(
            {
                "type": "FeatureCollection",
                "CRS": {"type": "link", "properties": {"href": url}},
                "features": [],
            }
        )
    )
    band = (
        f"<VRTRasterBand band='1'><SimpleSource><SourceFilename>/vsicurl/{url}</SourceFilename></SimpleSource>"
        "</VRTRasterBand>"
    )
    (folder / "a.tif").write_text(
        "<VRTDataset rasterXSize='9' rasterYSize='9'><SRS>EPSG:4326</SRS><GeoTransform>"
        f"130,1,0,33,0,-1</GeoTransform>{band}</VRTDataset>"
    )
    lines([(0, 0), (9, 0)]).to_file(folder / "virtual.gpkg")
    with closing(sqlite3.connect(folder / "virtual.gpkg")) as database, database:
        database.execute("PRAGMA writable_schema = ON")
        database.execute(
            "INSERT INTO sqlite_master VALUES ('table', 'v', 'v', 0, ?)",
            [f"CREATE VIRTUAL TABLE v USING VirtualOGR('{url}')"],
        )
    cases = [
        ("pipes.shp", path)
        for path in (url, f"/vsicurl/{url}", f"GeoJSON:{url}", "link.geojson", "virtual.gpkg", *disguised)
    ]
    for old, new in [
        *cases,
        ("soil.tif", f"{url}.tif"),
        ("soil.tif", "a.tif"),
        ("[network]", f'[network]\ncrs = "{url}"'),
    ]:
        town.write_text(clean.replace(old, new), "utf-8")
        assert cli("run", town).status == 2, new
    assert asked == []


MODEL = """[TITLE]
A model ; with a comment
[JUNCTIONS]
 J1 10
 J2 10
 J3 10
[RESERVOIRS]
 R 50
[TANKS]
 T 40 1 0 5 10 0
[PIPES]
;ID Node1 Node2 Length Diameter Roughness
 P1 J1 J2 {length} {diameter} 100 0 Open
 P2 J1 J2 {length} {diameter} 100 0 Open
 P3 J2 J3 {length} {diameter} 100 Closed
 P4 J3 T {length} {diameter} 100
[pumps]
 U R J1 HEAD 1
[OPTIONS]
 Units {units}
[COORDINATES]
 R 0 0
 J1 10 0
 J2 110 0
 J3 210 0
 T 310 0
[VERTICES]
 P3 160 40
[END]
"""


@given(
    st.sampled_from([("GPM", 0.3048, 25.4), ("LPS", 1, 1), ("cmh", 1, 1)]),
    st.integers(1, 5000),
    st.integers(2, 40),
    st.sampled_from(["\n", "\r\n"]),
)
def test_epanet_models(tmp_path_factory, units, length, inches, newline):
    flow, metres, millimetres = units
    path = tmp_path_factory.mktemp("inp") / "model.inp"
    path.write_text(MODEL.format(units=flow, length=length, diameter=inches * 25.4 / millimetres), newline=newline)
    network = lifegis.build_network(lifegis.read_pipes(path, crs=CRS), sources=lifegis.read_sites(path, crs=CRS))
    assert shape_of(network) == (5, 6, 2)  # the closed pipe is in two halves
    assert network.sources["name"].tolist() == ["R", "T"]
    assert network.feature_length.tolist() == pytest.approx([length * metres] * 4)
    assert network.links["diameter"].tolist() == pytest.approx([inches * 25.4] * 5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("P3 J2 J3", "P3 J2 J9", "line 15: the node 'J9'"),
        ("P4 J3 T 1", "P4 J3 T x", "line 16: 'x'"),
        ("Units LPS", "Units LPX", "line 20"),
    ],
)
def test_a_broken_model_names_the_line(tmp_path, old, new, message):
    (tmp_path / "model.inp").write_text(MODEL.format(units="LPS", length=1, diameter=100).replace(old, new))
    with pytest.raises(InputError, match=message):
        lifegis.read_pipes(tmp_path / "model.inp", crs=CRS)


def test_a_models_statuses_tags_and_junctions(tmp_path):
    extra = "[STATUS]\n P1 closed\n[TAGS]\n LINK P2 cast iron\n NODE J2 school\n NODE P1 well\n[END]"
    path = tmp_path / "model.inp"
    path.write_text(MODEL.format(units="LPS", length=1, diameter=100).replace("[END]", extra))
    with collect_notes() as notes:
        pipes = read_layer(path, crs=CRS)
    junctions = read_layer(path, crs=CRS, layer="Junctions")
    assert pipes["initial_status"].tolist() == ["CLOSED", "OPEN", "CLOSED", "OPEN"]
    assert pipes["tag"].dropna().to_dict() == {2: "cast iron"}
    assert list(pipes.geometry[3].coords) == [(110, 0), (160, 40), (210, 0)]
    assert junctions.dropna()[["name", "type", "tag"]].values.tolist() == [["J2", "junction", "school"]]
    assert {note.key: note.values["count"] for note in notes} == {
        "epanet.pumps_and_valves": 1,
        "epanet.closed": 2,
    }


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"layer": 0}, "read_layer: `layer` cannot be 0. It should be text"),
        ({"encoding": 932}, "read_layer: `encoding` cannot be 932. It should be text"),
        ({"x": "lon"}, "a.csv: give both `x` and `y`"),
        ({"crs": "EPSG:0"}, 'a.csv: `crs` = "EPSG:0" is not a map coordinate system'),
    ],
)
def test_wrong_options_are_refused(tmp_path, options, message):
    (tmp_path / "a.csv").write_text("lon,lat\n130,32\n")
    with pytest.raises(InputError, match=message):
        read_layer(tmp_path / "a.csv", **options)


def test_a_table_of_wkt_may_have_empty_cells(tmp_path):
    (tmp_path / "a.csv").write_text("name,WKT\nA,POINT (3 4)\nB,\n")
    assert read_layer(tmp_path / "a.csv", crs=CRS).geometry.to_wkt().fillna("").tolist() == ["POINT (3 4)", ""]


def test_a_missing_file_suggests_its_neighbour_or_else_the_path(tmp_path):
    (tmp_path / "pipes.shp").touch()
    with pytest.raises(InputError, match=r"no such file. Did you mean 'pipes.shp'\?"):
        read_layer(tmp_path / "pipe.shp")
    with pytest.raises(InputError, match=r"no such file. Check the path"):
        read_layer(tmp_path / "valves.csv")


def test_a_cell_is_named_in_japanese(tmp_path):
    (tmp_path / "a.csv").write_text("経度,緯度\n130,32\n東,32\n", "utf-8")
    with pytest.raises(InputError) as raised:
        read_layer(tmp_path / "a.csv")
    assert raised.value.message.text("ja").startswith("a.csvの3行目：列「経度」の「東」は数値ではありません。")
