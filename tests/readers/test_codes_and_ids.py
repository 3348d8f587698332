"""Coded domains, long ids, and rows that GDAL would skip. Every value is synthetic."""

import json
import re
import sqlite3
import subprocess
from contextlib import closing
from xml.etree import ElementTree

import pandas as pd
import pytest
import shapely

from lifegis import InputError, Surface, build_network, cut_pieces, read_layer, read_pipes
from lifegis.errors import collect_notes
from lifegis.network.pipes import join_pipes, select_pipes
from lifegis.readers.geodatabase import describe_table
from tests.helpers import lines
from tests.study.test_init import init

COURSES = [[(100 * step, 0), (100 * step + 100, 0)] for step in range(3)]
LONG = [10**16 + 3, None, 10**16 + 1]


def ledger(**columns):
    return lines(*COURSES, crs=2444, **columns)


def execute(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)
    return path


def coded(path, shapes=COURSES, **columns):
    """A GeoPackage in which each column is its three codes and their domain."""
    lines(*shapes, crs=2444, **{name: codes for name, (codes, _) in columns.items()}).to_file(path, layer="p")
    script = [
        "CREATE TABLE gpkg_data_columns (table_name, column_name, name, title, description, mime_type, "
        "constraint_name)",
        "CREATE TABLE gpkg_data_column_constraints (constraint_name, constraint_type, value, description)",
    ]
    for name, (_, domain) in columns.items():
        script.append(f"INSERT INTO gpkg_data_columns VALUES ('p', '{name}', NULL, NULL, NULL, NULL, '{name}')")
        for code, text in domain.items():
            script.append(f"INSERT INTO gpkg_data_column_constraints VALUES ('{name}', 'enum', '{code}', '{text}')")
    return execute(path, ";".join(script))


@pytest.fixture(scope="module")
def town_ledger(tmp_path_factory):
    return coded(
        tmp_path_factory.mktemp("coded") / "p.gpkg",
        size=([1, 3, 4], {1: "75", 3: "150", 4: "200"}),
        kind=([1, 2, 7], {1: "Cast Iron", 2: "PVC"}),
        state=([1, 1, 9], {1: "In use", 9: "Abandoned"}),
    )


def test_a_layer_has_the_descriptions_and_keeps_the_codes(town_ledger):
    with collect_notes() as notes:
        frame = read_layer(town_ledger)
    assert frame.drop(columns="geometry").to_dict("list") == {
        "size": [75, 150, 200],
        "size_code": [1, 3, 4],
        "kind": ["Cast Iron", "PVC", "7"],
        "kind_code": [1, 2, 7],
        "state": ["In use", "In use", "Abandoned"],
        "state_code": [1, 1, 9],
    }
    assert [note.key for note in notes] == ["formats.codes_undescribed", "formats.coded_columns"]
    assert read_pipes(frame, material="kind", materials={"2": "steel"}).attributes["material"][1] == "steel"


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ("state <> 9", [1, 2]),
        ("state = '9'", [3]),
        ("state <> 'Abandoned'", [1, 2]),
        ("state LIKE 'aband%' OR kind = 1", [1, 3]),
        ("size IN (1, 4)", [1, 3]),
        ("size >= 2", [2, 3]),
        ("size >= 100", [2, 3]),
        ("size BETWEEN 70 AND 160 AND size > 1", [2]),
    ],
)
def test_a_condition_may_name_codes_or_descriptions(town_ledger, where, rows):
    assert read_pipes(town_ledger, where=where).features.index.tolist() == rows


def test_one_comparison_may_not_mix_them(town_ledger):
    with pytest.raises(InputError, match="compares 'state' with codes and with their descriptions"):
        read_pipes(town_ledger, where="state IN (1, 'Abandoned')")


def test_joined_layers_keep_their_domains(town_ledger):
    pipes = join_pipes([read_pipes(ledger(state=["Abandoned", "", ""])), read_pipes(town_ledger)])
    assert select_pipes(pipes, "state = 'Abandoned'", "").nonzero()[0].tolist() == [0, 5]


@pytest.mark.parametrize(
    ("key", "column", "keys", "expected"),
    [
        ("diameter", ([1, 3, 3], {1: "75", 3: "150"}), {}, [75, 150, 150]),
        ("diameter", ([1, 3, 99], {1: "φ75", 3: '6"', 99: "Other"}), {}, [75, 152.4, 0]),
        ("diameter", ([0.075, 0.15, 0.15], {0.075: "75", 0.15: "150"}), {"diameter_unit": "m"}, [75, 150, 150]),
        ("diameter", ([100, 150, 150], {100: '4"', 150: '6"'}), {}, [100, 150, 150]),
        ("diameter", ([100, 150, 150], {100: "small", 150: "large"}), {}, [100, 150, 150]),
        ("year", ([1, 2, 9], {1: "平成5年", 2: "2001", 9: "不明"}), {}, [1993, 2001, 0]),
        ("year", ([1993, 1993, 2001], {1993: "first works"}), {}, [1993, 1993, 2001]),
        ("material", (["1", "AC", "VP"], {1: "鋳鉄管", "AC": "Steel", "VP": "?!"}), {}, ["cast-iron", "steel", "pvc"]),
        (
            "material",
            ([1, 2, 3], {1: "PVC", 2: "Old", 3: "PVC"}),
            {"materials": {"1": "steel", "Old": "cast-iron", "3": ""}},
            ["steel", "cast-iron", "pvc"],
        ),
    ],
)
def test_the_attributes_of_coded_pipes(tmp_path, key, column, keys, expected):
    pipes = read_pipes(coded(tmp_path / "p.gpkg", a=column), **{key: "a"}, **keys)
    assert pipes.attributes[key].fillna(0).tolist() == expected


@pytest.mark.parametrize(
    ("key", "column", "keys", "expected"),
    [
        ("soil", ([1, 2, 2], {1: "III", 2: "I"}), {}, [3, 1, 1]),
        ("soil", ([1, 2, 2], {1: "the hills", 2: "the town"}), {}, [1, 2, 2]),
        ("vs30", ([1, 2, 2], {1: "150", 2: "400"}), {}, [150, 400, 400]),
        ("vs30", ([1, 2, 2], {1: "150", 2: "400"}), {"classes": {1: 180, 2: 500}}, [180, 500, 500]),
    ],
)
def test_coded_ground(tmp_path, key, column, keys, expected):
    zones = [shapely.box(100 * step - 9, -9, 100 * step + 91 + 20 * (step == 2), 9) for step in range(3)]
    surface = Surface(coded(tmp_path / "g.gpkg", zones, a=column), "a", **keys)
    values = cut_pieces(build_network(ledger()), **{key: surface}).values[key]
    assert list(dict.fromkeys(values)) == list(dict.fromkeys(expected))


def test_a_joint_is_taken_from_whichever_names_it(tmp_path):
    path = coded(
        tmp_path / "p.gpkg",
        kind=(["DIP-GX", "DIP", "DIP"], {"DIP-GX": "Ductile Iron", "DIP": "Ductile Iron"}),
        joint=(["", "1", "NS"], {1: "K", "NS": "the new one"}),
    )
    plain = read_pipes(ledger(kind=["DIP-GX", "DIP", "DIP"], joint=["", "K", "NS"]), material="kind", joint="joint")
    assert all(plain.attributes["joint"])
    assert read_pipes(path, material="kind", joint="joint").attributes["joint"].equals(plain.attributes["joint"])


def test_a_subtype_of_a_geodatabase_has_its_own_domains():
    table = ElementTree.fromstring(
        "<t><GPFieldInfoEx><Name>size</Name><DomainName>mains</DomainName></GPFieldInfoEx>"
        "<SubtypeFieldName>use</SubtypeFieldName><Subtype><SubtypeName>Service</SubtypeName><SubtypeCode>2</SubtypeCode>"
        "<SubtypeFieldInfo><FieldName>size</FieldName><DomainName>services</DomainName></SubtypeFieldInfo></Subtype></t>"
    )
    frame = pd.DataFrame({"size": [1, 1], "use": [1, 2]})
    found = describe_table(table, {"mains": {"1": "150"}, "services": {"1": "20"}}, frame)
    assert {name: cells.tolist() for name, cells in found.items()} == {"size": ["150", "20"], "use": [None, "Service"]}


@pytest.mark.slow
@pytest.mark.parametrize(("name", "driver"), [("p.gdb", "OpenFileGDB"), ("p.gpkg", "GPKG")])
def test_domains_as_gdal_writes_them(tmp_path, qgis_python, name, driver):
    script = f"""
from osgeo import gdal, ogr
file = gdal.GetDriverByName({driver!r}).Create({str(tmp_path / name)!r}, 0, 0, 0, gdal.GDT_Unknown)
file.AddFieldDomain(ogr.CreateCodedFieldDomain("sizes", "", ogr.OFTInteger, ogr.OFSTNone, {{3: "150"}}))
layer = file.CreateLayer("p", geom_type=ogr.wkbMultiLineString)
field = ogr.FieldDefn("size", ogr.OFTInteger)
field.SetDomainName("sizes")
layer.CreateField(field)
row = ogr.Feature(layer.GetLayerDefn())
row["size"] = 3
row.SetGeometry(ogr.CreateGeometryFromWkt("MULTILINESTRING ((0 0, 9 0))"))
layer.CreateFeature(row)
file = None
"""
    subprocess.run([qgis_python, "-Ic", script], check=True)
    assert read_pipes(tmp_path / name, crs=6670, diameter="size").attributes["diameter"].tolist() == [150]


@pytest.mark.parametrize("index", ['"r" USING rtree("id", "a", "b")', "[r] USING RTREE ([id],`a`,'b')"])
def test_a_spatial_index_may_quote_its_names(tmp_path, index):
    ledger().to_file(tmp_path / "p.gpkg", SPATIAL_INDEX="NO")
    assert len(read_layer(execute(tmp_path / "p.gpkg", f"CREATE VIRTUAL TABLE {index}"))) == 3


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("p.gpkg", {}),
        ("p.geojson", {}),
        ("p.shp", {"encoding": "cp932"}),
        ("p.fgb", {"SPATIAL_INDEX": "NO"}),
        ("p.gdb", {"driver": "OpenFileGDB", "TARGET_ARCGIS_VERSION": "ARCGIS_PRO_3_2_OR_LATER"}),
        ("p.gml", {}),
        ("p.kml", {"driver": "KML"}),
    ],
)
def test_long_ids_beside_a_blank(tmp_path, name, options):
    ledger(番号=pd.array(LONG, dtype="Int64")).to_file(tmp_path / name, **options)
    if name == "p.gpkg":
        execute(tmp_path / name, "CREATE INDEX by_number ON p (番号)")
    assert read_pipes(tmp_path / name, id="番号").attributes["id"].tolist() == [str(LONG[0]), "row 2", str(LONG[2])]
    assert read_layer(tmp_path / name, where=f"番号 = {LONG[2]}").index.tolist() == [3]


def test_long_ids_in_a_wide_field_and_a_deleted_row(tmp_path):
    ids = [str(10**20 + step) for step in (1, 2, 3)]
    ledger(a=["x"] * 3, n=ids).to_file(tmp_path / "p.shp")
    table = bytearray((tmp_path / "p.dbf").read_bytes())
    table[2 * 32 + 11] = ord("N")  # the type of the second field
    table[table.index(b" x")] = ord("*")
    (tmp_path / "p.dbf").write_bytes(table)
    with collect_notes() as notes:
        assert read_layer(tmp_path / "p.shp")["n"].tolist() == ids[1:]
    assert [(note.key, note.values["count"]) for note in notes] == [("formats.rows_not_read", 1)]
    assert len(read_layer(tmp_path / "p.shp", where=f"n = '{ids[1]}'")) == 1


def test_long_ids_beside_a_layer_that_has_none():
    joined = join_pipes([read_pipes(ledger(n=[10**16 + 1] * 3)), read_pipes(ledger())])
    assert joined.features["n"].dropna().tolist() == [10**16 + 1] * 3


POINT = {"type": "Point", "coordinates": [130, 32]}


def geojson(tmp_path, content):
    (tmp_path / "a.geojson").write_text(json.dumps(content))
    return read_layer(tmp_path / "a.geojson")


def collection(*members):
    features = [{"type": "Feature", "geometry": POINT, "properties": {}} | member for member in members]
    return {"type": "FeatureCollection", "features": features}


def test_no_member_of_a_collection_vanishes(tmp_path):
    content = collection({"properties": {"n": "a"}}, {"type": "feature", "properties": {"n": "b"}})
    content["features"] += [{"geometry": POINT, "properties": {"n": "c"}}, POINT, None, {}]
    with collect_notes() as notes:
        assert geojson(tmp_path, content)["n"].fillna("").tolist() == ["a", "b", "c", ""]
    assert [(note.key, note.values["count"]) for note in notes] == [("formats.not_features", 2)]
    assert len(geojson(tmp_path, content["features"])) == 4


@pytest.mark.parametrize("is_own", [True, False])
@pytest.mark.parametrize("ids", [[502, 500, 500], LONG, [10**20 + 1, 7, None], [10**16 + 1, 1.5, "A"], [5, "A", -1]])
def test_the_ids_of_geojson(tmp_path, ids, is_own):
    members = [{} if own is None else {"id": own} for own in ids]
    found = geojson(tmp_path, collection(*(member if is_own else {"properties": member} for member in members)))
    assert [None if pd.isna(own) else str(own) for own in found["id"].tolist()] == [own and str(own) for own in ids]


def test_a_features_own_id_gives_way_to_a_property(tmp_path):
    assert list(geojson(tmp_path, collection({"id": 5, "properties": {"ID": "A"}})).columns) == ["ID", "geometry"]


@pytest.mark.slow
def test_init_knows_a_coded_column_by_its_own_name_only(town_ledger, tmp_path):
    boxes = shapely.buffer([shapely.LineString(course) for course in COURSES], 5, cap_style="flat")
    zones = coded(tmp_path / "z.gpkg", boxes, liquefaction=([1, 2, 2], {1: "none", 2: "severe"}))
    study, content, text = init(tmp_path, town_ledger, "--ground", zones)
    assert (content["network"]["diameter"], content["ground"]["liquefaction"]["column"]) == ("size", "liquefaction")
    assert not re.search("(size|kind|state|liquefaction)_(text|code)", text + study.read_text("utf-8"))
