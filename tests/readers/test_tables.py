"""Tables as people keep them: headers, merged cells, numbers, angles, and geometry as text."""

import struct
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely

from lifegis import InputError, build_network, read_layer, read_pipes, read_sites
from lifegis.errors import collect_notes
from lifegis.readers.angles import parse_angle
from lifegis.readers.columns import column, numbers
from lifegis.readers.national import census_total, recognise
from tests.helpers import lines

# 130°36′21.6″ and 32°30′10.8″.
PLACE = [130.606, 32.503]


@pytest.fixture
def table(tmp_path):
    def write(text, name="a.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def workbook(tmp_path):
    def write(rows, *merged):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for cells in merged:
            book.active.merge_cells(cells)
        book.save(tmp_path / "a.xlsx")
        return tmp_path / "a.xlsx"

    return write


def noted(read, *arguments, **keys):
    with collect_notes() as notes:
        found = read(*arguments, **keys)
    return found, {note.key: note.values for note in notes}


def places(frame):
    return shapely.get_coordinates(frame.geometry).ravel().tolist()


@pytest.mark.parametrize(
    "text",
    [
        *("32°30′10.8″", "32°30'10.8\"N", "N 32° 30' 10.8''", "32º30’10,8”", "32゜30´10.8〃", "32°30.18'", "32.503N"),
        *("北緯32度30分10.8秒", "３２度３０分１０秒８", "32°30′10″.8", "32d30m10.8s", "32 deg 30 min 10.8 sec"),
        *("32:30:10.8", "32 30 10.8", "32-30-10.8", "32.30.10.8", "32 30.18", "'32°30'10.8", "32.503度"),
    ],
)
def test_an_angle_however_it_is_typed(text):
    assert parse_angle(text) == pytest.approx(32.503, abs=1e-12)


def test_south_and_west_are_negative_and_impossible_angles_are_none():
    below = ["0°30′36″S", "W0°30.6'", "−0:30:36", "西経0度30分36秒", "0d30m36sS"]
    assert [parse_angle(text) for text in below] == pytest.approx([-0.51] * 5)
    assert np.isnan([parse_angle(text) for text in ("32°60′", "32°30′61″", "32°30.5′10″", "1-2", "東", "")]).all()


@pytest.mark.parametrize(
    "text",
    [
        "名称,緯度,経度\nH,32°30′10.8″,130°36′21.6″",
        "名称,緯度(度),緯度(分),緯度(秒),経度(度),経度(分),経度(秒)\nH,32,30,10.8,130,36,21.6",
        "名称,北緯,分,秒,東経,分,秒\nH,32,30,10.8,130,36,21.6",
        "name,lat,lon\n[-],-,-\nH,32.503,130.606",
        "name,lat_deg,lat_min,lon_deg,lon_min\nH,32,30.18,130,36.36",
        "名称,緯度,,,経度,,\n,度,分,秒,度,分,秒\nH,32,30,10.8,130,36,21.6",
        "名称,緯度,経度\nH,323010.8,1303621.6",
        "名称,緯度（度分秒）,経度（度分秒）\nH,32.30108,130.36216",
        "名称,緯度（度分秒）,経度（度分秒）,緯度（10進）,経度（10進）\nH,?,?,32.503,130.606",
        "名称,日本測地系,,世界測地系,\n,緯度,経度,緯度,経度\nH,32.4996,130.6083,32.503,130.606",
        "名称,位置,\n,緯度,経度\nH,32.503,130.606",
        "名称,緯度,経度\nname,lat,lon\nH,32.503,130.606",
        "名称,緯度,経度\n,（度）,（度）\nH,32.503,130.606",
        "name;lat;lon\nH;32,503;130,606",
        "正式名称,所在地座標（緯度）,所在地座標（経度）\nH,32.503,130.606",
        "NO,施設・場所名,緯度,経度\n1,H,32.503,130.606",
        "P20_001,P20_002,緯度,経度\n43202,H,32.503,130.606",
    ],
)
def test_a_place_however_its_table_is_laid_out(table, text):
    sites = read_sites(table(text))
    assert sites.names.tolist() == ["H"]
    assert places(sites.features) == pytest.approx(PLACE, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("名称,緯度(度),緯度(分),経度(度),経度(分)\nH,32,61,130,36", "row 2: '32' .* has minutes or seconds"),
        ("名称,緯度(日本測地系),経度(日本測地系)\nH,32.5,130.6", 'Tokyo datum.*crs = "EPSG:4301"'),
        ('name,WKT\nA,"CIRCULARSTRING (0 0,1"', "row 2: 'CIRCULARSTRING .* is not WKT"),
        ('name,WKT\nA,"GEOMETRYCOLLECTION (CIRCULARSTRING (0 0,1 1,2 0))"', "row 2: .* is not WKT"),
        ("name,geom\nA,0101000000000000000000f03f", "row 2: '0101.* is not WKT or hexadecimal WKB"),
        ("name,geom\nA,SRID=4326;POINT(1 2)\nB,SRID=6670;POINT(1 2)", r"SRID 4326, 6670"),
        ('WKT,lon,lat\n"LINESTRING (-37000 -55000,-37100 -55000)",130.6,32.5', "Set `crs`"),
    ],
)
def test_a_doubtful_position_is_refused(table, text, message):
    with pytest.raises(InputError, match=message):
        read_layer(table(text))


@pytest.mark.parametrize(
    ("headings", "rows"),
    [
        # As decimals these are 32.3 and 130.3, which could be unpacked a second time.
        ("緯度(度分秒),経度(度分秒)", ["32°18′00″,130°18′00″"]),
        ("緯度(度分秒),経度(度分秒)", ["32.3°,130.3°"]),
        ("緯度(度分秒),経度(度分秒)", ["32.18,130.18", "32:18:00,130:18:00"]),
        ("緯度,経度", ["321800,1301800", "32.3,130.3", "32.3,130.3"]),
        ("緯度(度),緯度(分),経度(度),経度(分)", ["32,18,130,18", "32.3,,130.3,"]),
    ],
)
def test_each_row_is_converted_once_whatever_the_others_are(table, headings, rows):
    assert places(read_layer(table("\n".join([headings, *rows])))) == pytest.approx([130.3, 32.3] * len(rows))


def test_one_impossible_angle_does_not_make_the_others_decimal(table):
    rows = "32.18,130.18\n32.1875,130.18"
    with pytest.raises(InputError, match=r"row 3: '32.1875' .* has minutes or seconds over 60"):
        read_layer(table(f"緯度(度分秒),経度(度分秒)\n{rows}"))
    named = read_layer(table("N_DMS,E_DMS\n32.18,130.18"), x="E_DMS", y="N_DMS", crs=6668)
    assert places(named) == pytest.approx([130.3, 32.3])


@pytest.mark.parametrize(
    "text",
    [
        'id,size,WKT\n,不詳,"LINESTRING (0 0,1 1)"\nb,150,"LINESTRING (1 1,2 2)"',
        "id,size,緯度,経度\n,未定,32°30′,130°36′\nb,150,32°31′,130°36′",
    ],
)
def test_a_first_row_of_words_with_a_position_is_no_second_header(table, text):
    assert len(read_layer(table(text), crs=4326)) == 2


@pytest.mark.parametrize(("other", "is_noted"), [("85", True), ("8.5", False), ("0", False)])
@pytest.mark.parametrize("mark", ".,")
def test_a_mark_that_may_separate_thousands_is_never_decimal_unremarked(table, mark, other, is_noted):
    frame = read_layer(table(f"lon;lat;Betten\n7.1234;50.5;1.200\n7.1235;50.5;{other}".replace(".", mark)))
    found, notes = noted(numbers, frame["Betten"], "a.csv")
    assert (found[0], "tables.decimal_marks" in notes) == (1.2, is_noted)


def test_only_a_facility_of_a_regional_list_may_have_a_position_that_cannot_be_read(table):
    path = table("名称,緯度,経度\nA,32.5,130.6\nB,#REF!,135.1\nC,32.5,130.61")
    pipes = lines([(130.6, 32.5), (130.61, 32.5)], crs=4326)
    network, notes = noted(build_network, pipes, facilities=read_sites(path, within=1000))
    assert (len(network.demand.node), notes["sites.left_out_unplaced"]["names"]) == (2, "B")
    assert "row 3: '#REF!'" in notes["sites.positions_unread"]["first"]
    for role in ("sources", "nodes"):
        with pytest.raises(InputError, match="row 3: '#REF!'"):
            build_network(pipes, **{role: read_sites(path, within=1000, probability=0.1)})
    with pytest.raises(InputError, match="row 3: '#REF!'"):
        read_sites(path)
    with pytest.raises(InputError, match="row 2: '東'"):
        read_sites(table("名称,緯度,経度\nA,北,東\nB,北,東\nC,32.5,130.61"), within=1000)


def test_a_first_row_with_no_coordinates_is_no_second_header(table):
    frame = read_layer(table("NO,name,lon,lat,beds\n,A,,,\n2,B,130.6,32.5,9"))
    assert frame["name"].tolist() == ["A", "B"]


def test_a_column_goes_by_either_row_of_its_header(table):
    frame = read_layer(table("名称,緯度,経度,病床,,面積\n,,,一般,療養,(m2)\nH,32.5,130.6,80,20,700"))
    names = ["病床 一般", "一般", "療養", "column_5", "面積"]
    assert [column(frame, name, "weight").item() for name in names] == ["80", "80", "20", "20", "700"]
    first, notes = noted(column, frame, "病床", "weight")
    assert (first.item(), notes["tables.first_of_columns"]["columns"]) == ("80", "病床 一般, 病床 療養")


def test_a_merged_cell_is_read_for_each_row_but_never_added_twice(workbook):
    rows = [
        ["配水池一覧"],
        ["名称", "位置", None, "確率", "容量"],
        [None, "緯度", "経度"],
        ["A", 32.5, 130.6, 0.25, 900],
        ["B", 32.6, 130.7],
        ["C", 32.7, 130.8, 0.1, 50],
        [],
        ["※令和6年度末"],
    ]
    tall = [
        f"{letter}{top}:{letter}{top + 1}"
        for top, letters in ((2, "ADE"), (4, "DE"), (6, "ABCDE"))
        for letter in letters
    ]
    path = workbook(rows, "A1:E1", "B2:C2", "A8:E8", *tall)
    sites, notes = noted(read_sites, path, probability="確率")
    assert dict(zip(sites.names, sites.fragility["probability"], strict=True)) == {"A": 0.25, "B": 0.25, "C": 0.1}
    assert (notes["tables.merged_cells"]["rows"], notes["tables.rows_skipped"]["rows"]) == ("5", "8")
    with pytest.raises(InputError, match="row 5: '900' in the column '容量' is merged with the cell above"):
        read_sites(path, volume="容量")


def test_an_old_workbook():
    """The file has a cover sheet, a title, a header of two rows, and angles that Excel took for durations."""
    sites = read_sites(Path(__file__).with_name("synthetic_tanks.xls"), probability="確率")
    assert sites.names.tolist() == ["東配水池", "西配水池"]
    assert sites.fragility["probability"].tolist() == [0.5, 0.5]
    assert places(sites.features) == pytest.approx([130.6, 32.5, *PLACE])
    others = sites.features[["完成", "番号"]].to_numpy().tolist()
    assert others == [["1993-04-01 00:00:00", "123456789012345"], ["#N/A", "True"]]


def test_a_file_called_xls_is_read_by_what_it_is(table, workbook, tmp_path):
    assert places(read_layer(table("lon\tlat\n130.606\t32.503", "text.xls"))) == PLACE
    assert places(read_layer(workbook([["lon", "lat"], PLACE]).rename(tmp_path / "new.xls"))) == PLACE
    (tmp_path / "cut.xls").write_bytes(Path(__file__).with_name("synthetic_tanks.xls").read_bytes()[:700])
    with pytest.raises(InputError, match=r"cut\.xls cannot be read as a workbook"):
        read_layer(tmp_path / "cut.xls")


def test_a_formula_with_no_result_is_noted(workbook):
    _, notes = noted(read_layer, workbook([["lon", "lat", "p"], [*PLACE, "=1/4"]]))
    assert notes["tables.uncalculated"]["cells"] == "C2"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('名称,x,y,n\nA,1,2,"1,200"\nB,1,2,85床', [1200, 85]),
        ('name,lon,lat,n\nA,130.606,32.503,"1,200"', [1200]),
        ('name,x,y,n\nA,1.5,2,"1,200"', [1200]),
        ("name;x;y;n\nA;1,5;2;1.200\nB;1;2;85", [1200, 85]),
        ("name;lon;lat;n\nA;130,606;32,503;1.200", [1200]),
        ("name;x;y;n\nA;1,5;2;1,200", [1.2]),
        ("name;x;y;n\nA;1;2;1.200\nB;1;2;2.345.678", [1200, 2_345_678]),
        ("name;x;y;n\nA;1;2;1.200\nB;1;2;2.345,5", [1200, 2345.5]),
        ("name,x,y,n\nA,1.5,2,1.200\nB,1,2,85", [1.2, 85]),
        ("name,x,y,n\nA,1,2,1.200\nB,1,2,85.000\nC,1,2,0", [1.2, 85, 0]),
        ("name,x,y,n\nA,1,2,1.234\nB,1,2,85", [1.234, 85]),
        ("name,x,y,n\nA,1,2,1.200\nB,1,2,85", "row 2: '1.200' .* a decimal point or a thousands point"),
        ('名称,x,y,n\nA,1.5,2,"1,200"\nB,1,2,"1,20"', "row 2: '1,200' .* a decimal comma or a thousands comma"),
    ],
)
def test_thousands_separators_are_read_by_the_whole_table(table, text, expected):
    cells = read_layer(table(text), crs=4326)["n"]
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            numbers(cells, "a.csv")
    else:
        assert numbers(cells, "a.csv").tolist() == expected


def test_a_number_that_is_no_text_has_no_thousands():
    assert numbers(pd.Series([1.125, "2,5"], dtype=object), "").tolist() == [1.125, 2.5]


def test_every_row_that_is_left_out_is_counted(table):
    text = "name,lon,lat\nA,130,32\n\n小　計,,\nname,lon,lat\n# seen, by us\n,,\n#2,131,33\n出典：市,,\n\n"
    frame, notes = noted(read_layer, table(text))
    assert frame["name"].to_dict() == {2: "A", 8: "#2"}
    assert (notes["tables.rows_skipped"]["rows"], notes["tables.empty_rows"]["count"]) == ("4, 5, 6, 9", 2)


def test_long_ids_keep_every_digit(table, workbook):
    ids = ["10000000000000001", "", "10000000000000003"]
    rows = [["name", "lon", "lat"], *([name, *PLACE] for name in ids)]
    for path in (table("\n".join(",".join(map(str, row)) for row in rows)), workbook(rows)):
        sites, notes = noted(read_sites, path)
        assert sites.names.tolist() == [ids[0], "row 3", ids[2]]
        assert notes["sites.blank_names"]["count"] == 1


def test_rows_are_not_named_by_number_unremarked(table):
    sites, notes = noted(read_sites, table("呼称,lon,lat\nH,130,32"))
    assert (sites.names.tolist(), notes["sites.no_names"]["columns"]) == (["row 2"], "呼称, lon, lat")


def test_a_row_that_where_leaves_out_may_hold_anything(table):
    path = table("name,lon,lat,use\nA,130.606,32.503,1\nB,未定,未定,0")
    assert places(read_layer(path, where="use = 1")) == PLACE
    with pytest.raises(InputError, match="row 3: '未定'"):
        read_layer(path, where="use = 0")


def test_zero_zero_is_no_position_unless_the_other_places_are_there(table):
    assert read_layer(table("lon,lat\n0.0,0.0\n130,32")).geometry.isna().tolist() == [True, False]
    assert read_layer(table("lon,lat\n0.0,0.0\n0.01,0")).geometry.notna().all()


def test_an_arc_becomes_a_line_in_wkt_and_in_wkb(table):
    arc = struct.pack("<BIII6d", 1, 0x20000008, 6670, 3, 0, 0, 100, 100, 200, 0).hex()
    half_circle = "CIRCULARSTRING (0 0,100 100,200 0)"
    text = f'geom\n"{half_circle}"\n{arc}\n"COMPOUNDCURVE ((-9 0,0 0),{half_circle})"'
    frame = read_layer(table(text))
    assert (frame.crs, set(frame.geom_type)) == ("EPSG:6670", {"LineString"})
    assert frame.length.tolist() == pytest.approx([100 * np.pi, 100 * np.pi, 100 * np.pi + 9], rel=1e-3)


@pytest.mark.parametrize(
    "cell",
    [
        "SRID=6668;POINT(130.606 32.503)",
        struct.pack("<BII2d", 1, 0x20000001, 6668, *PLACE).hex().upper(),
        "\\x" + struct.pack(">BII3d", 0, 0xA0000001, 6668, *PLACE, 5).hex(),
    ],
)
def test_postgis_geometry_brings_its_coordinate_system(table, cell):
    frame = read_layer(table(f"name,the_geom\nH,{cell}\nI,NULL"))
    assert (places(frame), frame.crs) == (PLACE, "EPSG:6668")


def test_plain_wkb_needs_a_crs(table):
    path = table(f"name,wkb_geometry\nH,{struct.pack('<BI2d', 1, 1, *PLACE).hex()}")
    assert places(read_layer(path, crs=4326)) == PLACE
    with pytest.raises(InputError, match="Set `crs`"):
        read_layer(path)


def test_pipes_are_their_lines_and_sites_their_coordinates(table):
    path = table('WKT,lon,lat\n"LINESTRING (130.6 32.5,130.61 32.5)",130.606,32.503')
    assert places(read_pipes(path).features) == [130.6, 32.5, 130.61, 32.5]
    assert places(read_sites(path).features) == PLACE


@pytest.mark.parametrize(
    ("headings", "kind"),
    [
        ("KEY_CODE HTKSYORI T001100001", "census"),
        ("P04_001 P04_002", "p04"),
        ("p20_001 p20_002", "p20"),
        ("正式名称 所在地座標（緯度） 所在地座標（経度）", "mhlw"),
        ("NO 施設・場所名 緯度 経度", "gsi_shelters"),
        ("KEY_CODE 名称 緯度 経度", None),
    ],
)
def test_national_files_are_told_by_their_headings(headings, kind):
    assert getattr(recognise(headings.split()), "kind", None) == kind


def test_the_columns_of_national_files():
    assert census_total({"T1": "　人口（総数）　男", "T2": "　人口（総数）"}) == "T2"
    assert census_total({"T1": "事業所数"}) is None


def test_the_ministrys_hospitals_and_gsis_shelters_as_downloaded(shared):
    folder = shared / "data/japan_open_data"
    hospitals = read_sites(folder / "mhlw_hospitals_head.csv")
    assert hospitals.names[:2].tolist() == ["札幌医科大学附属病院", "市立札幌病院"]
    assert hospitals.features.geometry.iloc[:2].tolist() == [shapely.Point(141.333497, 43.055405), None]
    assert read_sites(folder / "gsi_shelters_head.csv").names[2] == "下稲吉小学校"
