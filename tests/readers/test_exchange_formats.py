"""DXF, KML, MapInfo and GML. Every value is synthetic, and the only host that any link names is the test's own."""

import math
import shutil
import zipfile

import pytest
import shapely

import lifegis
from lifegis import InputError, Surface, read_layer, read_pipes, read_sites
from lifegis.errors import collect_notes
from lifegis.study.load import load_study
from tests.helpers import edit, lines, points

ZONE = 6670
# The second byte of 表 in cp932 is a backslash, and that of ポ a bar.
NAMES = ["①髙田表", "ポンプ"]
COURSES = [[(130.59, 32.5), (130.6, 32.5)], [(130.6, 32.5), (130.6, 32.51)]]
DRIVERS = {"kml": "KML", "gml": "GML", "tab": "MapInfo File", "mif": "MapInfo File", "dxf": "DXF"}


def written(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return path


def noted(read, *arguments, **keys):
    """What is read, and the values of each note by its short key."""
    with collect_notes() as notes:
        found = read(*arguments, **keys)
    return found, {note.key.partition(".")[2]: note.values for note in notes}


def save(frame, path, **options):
    frame.to_file(path, driver=DRIVERS[path.suffix[1:]], **options)
    return path


@pytest.mark.parametrize("is_zipped", [False, True])
@pytest.mark.parametrize(
    ("suffix", "crs", "options"),
    [
        ("kml", 4326, {}),
        ("gml", 6668, {"FORMAT": "GML3.2"}),
        ("gml", ZONE, {"FORMAT": "GML3", "SRSNAME_FORMAT": "OGC_URL"}),
        ("gml", ZONE, {"FORMAT": "GML3", "SRSNAME_FORMAT": "SHORT"}),
        ("gml", 4301, {"FORMAT": "GML2"}),
        ("tab", 2444, {"encoding": "cp932"}),
        ("mif", 2444, {"encoding": "cp932"}),
        ("mif", 4326, {"encoding": "utf-8"}),
    ],
)
def test_a_ledger_that_gdal_wrote_comes_back(tmp_path, suffix, crs, options, is_zipped):
    ledger = lines(*COURSES, crs=4326, 管路名=NAMES, size=[150, 75], code=["007", "8"]).to_crs(crs)
    ledger["size"] = ledger["size"].astype("int32")
    folder = tmp_path / "台帳"
    folder.mkdir()
    path = save(ledger.rename(columns={"管路名": "HEADING"}), folder / f"a.{suffix}", **options)
    for file in {path, *folder.glob("*.xsd")}:  # GDAL spoils a Japanese heading as it writes MapInfo's
        file.write_bytes(file.read_bytes().replace(b"HEADING", "管路名".encode(options.get("encoding", "utf-8"))))
    before = sorted(folder.iterdir())
    found = read_layer(shutil.make_archive(tmp_path / "a", "zip", folder) if is_zipped else path)
    assert found[["管路名", "size", "code"]].to_numpy().tolist() == [[NAMES[0], 150, "007"], [NAMES[1], 75, "8"]]
    assert found.to_crs(crs).get_coordinates().to_numpy() == pytest.approx(ledger.get_coordinates().to_numpy(), 1e-6)
    assert sorted(folder.iterdir()) == before


@pytest.mark.slow
@pytest.mark.parametrize("suffix", DRIVERS)
def test_sites_faults_and_ground_in_each_format(tmp_path, suffix):
    column = "Layer" if suffix == "dxf" else "value"
    crs = 4326 if suffix == "kml" else 2444
    keys = {"crs": crs} if suffix == "dxf" else {}

    def saved(name, frame, value):
        return save(frame.assign(**{column: value}).to_crs(crs), tmp_path / f"{name}.{suffix}")

    pipes = read_pipes(saved("p", lines([(0, 0), (900, 0)]), "CIP"), material=column, **keys)
    network = lifegis.build_network(pipes, sources=read_sites(saved("s", points((0, 0)), "Tank"), name=column, **keys))
    ground = Surface(saved("g", lines(shapely.box(-50, -50, 950, 50)), "310"), column, **keys)
    fault = lifegis.read_fault(saved("f", lines([(0, 0), (0, 20_000)]), "F"), top=2, bottom=12, dip=90, **keys)
    assert network.feature_length.tolist() == pytest.approx([900], abs=0.1)
    assert (network.links["material"].item(), network.sources["name"].item()) == ("cast-iron", "Tank")
    assert set(lifegis.cut_pieces(network, vs30=ground).values["vs30"]) == {310}
    assert fault.area == pytest.approx(200, rel=1e-3)


@pytest.mark.parametrize(("suffix", "parts"), [("tab", "dat id map tab"), ("mif", "mid mif"), ("gml", "gml xsd")])
def test_sidecars_are_among_a_runs_inputs(town, suffix, parts):
    save(lines(*COURSES, crs=4326, n=[1, 2]), town.parent / f"ledger.{suffix}")
    _, _, files = load_study(edit(town, "pipes.shp", f"ledger.{suffix}"))
    assert sorted(file.suffix[1:] for file in files if file.stem == "ledger") == parts.split()


def dxf(*entities, blocks=(), units=6):
    """A drawing from entities, each written as its type, then its codes and values."""

    def section(name, items):
        return f"0 SECTION 2 {name} " + "".join(f"0 {item} " for item in items) + "0 ENDSEC "

    header = f"0 SECTION 2 HEADER 9 $DWGCODEPAGE 3 ANSI_1252 9 $INSUNITS 70 {units} 0 ENDSEC "
    return "\r\n".join(f"{header}{section('BLOCKS', blocks)}{section('ENTITIES', entities)}0 EOF".split())


BLOCKS = ["BLOCK 2 弁 10 0 20 0", "LINE 8 0 10 0 20 0 11 3 21 0", "ATTDEF 8 0 10 0 20 0 2 番号", "ENDBLK"]
DRAWING = dxf(
    "LINE 5 A1 8 配水管 62 3 10 0 20 0 11 100 21 0",
    "ARC 8 配水管 10 100 20 50 40 50 50 270 51 0",
    "LWPOLYLINE 8 配水管 90 2 10 150 20 50 42 1 10 150 20 90",
    "POLYLINE 8 配水管 66 1",
    "VERTEX 8 配水管 10 0 20 0",
    "VERTEX 8 配水管 10 0 20 -7",
    "SEQEND",
    "TEXT 8 配水管 10 5 20 5 40 2 1 φ150",
    "ACAD_PROXY_ENTITY 8 配水管",
    "LINE 8 配水管 67 1 10 0 20 0 11 420 21 0",
    r"LINE 8 \U+9053\U+8DEF 10 0 20 5 11 60 21 5",
    "INSERT 8 仕切弁 66 1 2 弁 10 -40 20 2 41 2 42 2 230 -1",
    "ATTRIB 8 仕切弁 10 0 20 0 2 番号 1 表1",
    "SEQEND",
    "TEXT 8 仕切弁 10 9 20 9 40 2 1 V",
    r"MTEXT 8 注記 10 7 20 8 40 2 1 {\fArial|b0;東\P病院}",
    blocks=BLOCKS,
)


@pytest.mark.parametrize("encoding", ["cp932", "utf-8"])
def test_a_drawings_layer_with_its_arcs(tmp_path, encoding):
    pipes, notes = noted(read_pipes, written(tmp_path / "a.dxf", DRAWING, encoding), crs=ZONE, layer="配水管")
    assert pipes.features.length.tolist() == pytest.approx([100, 25 * math.pi, 20 * math.pi, 7], rel=1e-3)
    assert pipes.features.iloc[0][["Layer", "Entity", "Handle", "Color"]].tolist() == ["配水管", "LINE", "A1", 3]
    assert notes["entities_left_out"]["types"] == "TEXT (1), ACAD_PROXY_ENTITY (1), LINE (1)"


def test_a_drawing_needs_its_layers_and_its_crs_named(tmp_path):
    path = written(tmp_path / "a.dxf", DRAWING)
    with pytest.raises(InputError, match=r"one of: 配水管, 道路, 仕切弁\. .*where = \"Layer IN \('配水管', '道路'\)\""):
        read_pipes(path, crs=ZONE)
    with pytest.raises(InputError, match="Set `crs`"):
        read_pipes(path, layer="道路")
    assert len(read_pipes(path, crs=ZONE, where="Layer IN ('配水管', '道路')").features) == 5


def test_a_block_is_a_site_at_its_insertion_or_else_its_lines(tmp_path):
    path = written(tmp_path / "a.dxf", DRAWING, "cp932")
    sites = read_sites(path, crs=ZONE, name="番号").features
    assert sites[["Block", "番号"]].to_numpy().tolist() == [["弁", "表1"]]
    assert sites.get_coordinates().to_numpy().tolist() == [[40, 2]]  # mirrored
    pipes, notes = noted(read_pipes, path, crs=ZONE, layer="仕切弁")
    assert pipes.features.get_coordinates()["x"].tolist() == [40, 34]
    assert notes["blocks_exploded"]["count"] == 1
    assert read_layer(path, crs=ZONE, layer="注記")["Text"].tolist() == ["東 病院"]


def test_a_spline_by_fit_points_and_a_fault_on_another_layer(tmp_path):
    spline = "SPLINE 8 pipes 70 8 71 3 74 3 11 0 21 0 11 3 21 4 11 3 21 10"
    path = written(tmp_path / "a.dxf", dxf(spline, "SPLINE 8 frame 71 3 72 9 73 1 10 0 20 0"))
    found, notes = noted(read_layer, path, crs=ZONE, layer="PIPES")
    assert (found.length.tolist(), notes["spline_by_points"]["layer"]) == ([11], "pipes")
    with pytest.raises(InputError, match=r"a\.dxf has an entity that cannot be turned into geometry"):
        read_layer(path, crs=ZONE)


@pytest.mark.slow
def test_a_whole_drawing_in_one_block_loses_no_line(tmp_path):
    many = ["LINE 8 pipes 10 0 20 0 11 1 21 0"] * 10_002  # GDAL stops at 10,000 by default
    path = written(tmp_path / "a.dxf", dxf("INSERT 8 0 2 all 10 0 20 0", blocks=["BLOCK 2 ALL", *many, "ENDBLK"]))
    assert read_layer(path, crs=ZONE)["Layer"].value_counts().to_dict() == {"pipes": 10_002}


@pytest.mark.parametrize(("units", "drawn", "metres"), [(4, 400_000, 400), (4, 300_000, 300_000), (6, 4e5, 4e5)])
def test_millimetres_are_believed_only_of_a_drawing_too_wide_for_metres(tmp_path, units, drawn, metres):
    path = written(tmp_path / "a.dxf", dxf(f"LINE 8 0 10 0 20 0 11 {drawn} 21 0", units=units))
    assert read_layer(path, crs=ZONE).length.item() == metres


def test_a_layer_of_one_site_has_the_unit_of_its_drawing(tmp_path):
    pipes = [f"LINE 8 管 10 {x} 20 0 11 {x + 400_000} 21 0" for x in (0, 400_000, 800_000)]
    path = written(tmp_path / "a.dxf", dxf(*pipes, "POINT 8 配水池 10 1200000 20 0", units=4))
    assert read_layer(path, crs=ZONE, layer="配水池").geometry.x.item() == 1200


def placemark(name, geometry, data=""):
    return f"<Placemark><name>{name}</name>{data}{geometry}</Placemark>"


POINT = "<Point><coordinates>130.6, 32.5, 12</coordinates></Point>"
LINE = "<LineString><coordinates>130.6,32.5\n130.7,32.5,0</coordinates></LineString>"
DATA = '<ExtendedData><Data name="管種"><value>CIP</value></Data></ExtendedData>'
TABLE = "<description><![CDATA[<table><tr><td>管種</td>\n<td>A&amp;B</td></tr></table>]]></description>"
FOLDERS = f"""<?xml version="1.0" encoding="Shift_JIS"?><kml><Document><name>Town</name><gx:Tour/>
<Folder><name>管路</name>{placemark("P1", LINE, DATA)}{placemark("弁", POINT)}
<Folder><name>東</name>{placemark("P2", f"<MultiGeometry>{POINT}{LINE}</MultiGeometry>", TABLE)}</Folder></Folder>
<Folder><name>病院</name>{placemark("①髙田", POINT)}{placemark("B", "<address>x</address>")}</Folder>
</Document></kml>"""


def test_the_folders_and_data_of_kml(tmp_path):
    path = written(tmp_path / "a.kml", FOLDERS, "cp932")
    pipes, notes = noted(read_pipes, path, layer="管路")
    assert pipes.features[["name", "管種", "folder"]].to_numpy().tolist() == [
        ["P1", "CIP", "管路"],
        ["P2", "A&B", "管路/東"],
    ]
    assert set(pipes.features.geometry.to_wkt()) == {"LINESTRING (130.6 32.5, 130.7 32.5)"}
    assert notes["other_geometry"]["count"] == 1
    hospitals = read_layer(path, layer="病院")
    assert hospitals.to_wkt().fillna("").to_dict("list") == {
        "name": ["①髙田", "B"],
        "folder": ["病院", "病院"],
        "geometry": ["POINT (130.6 32.5)", ""],
    }
    assert read_layer(path, layer="東")["name"].tolist() == ["P2"]
    with pytest.raises(InputError, match=r"one of: 管路, 病院\."):
        read_sites(path)


def link(href):
    return f"<NetworkLink><Link><href>{href}</href></Link></NetworkLink>"


def test_a_kmz_is_followed_within_itself_only(tmp_path, server):
    url, asked = server
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.writestr("doc.kml", f"<kml><Document>{link('layers/a.kml')}{link(url)}</Document></kml>")
        archive.writestr("layers/a.kml", f"<kml><Document>{placemark('A', POINT)}{link('../doc.kml')}</Document></kml>")
    found, notes = noted(read_layer, tmp_path / "a.kmz")
    assert (found["name"].tolist(), notes["links_not_followed"]["count"], asked) == (["A"], 1, [])


def gml(content, system="JGD2011 / (B, L)", more=""):
    names = 'xmlns:gml="urn:opengis.net/gml" xmlns:k="urn:k" xmlns:xlink="urn:xlink" xmlns:xsi="urn:xsi"'
    return f'<k:Data {names} {more}><gml:boundedBy><gml:Envelope srsName="{system}"/></gml:boundedBy>{content}</k:Data>'


def curve(name, segment, points):
    segments = f"<gml:segments><gml:{segment}><gml:posList>{points}</gml:posList></gml:{segment}></gml:segments>"
    return f'<gml:Curve gml:id="{name}">{segments}</gml:Curve>'


HOSPITAL = (
    '<gml:Point gml:id="p"><gml:pos>32.5 130.6</gml:pos></gml:Point>'
    '<k:Hospital gml:id="h1"><k:position xlink:href="#p"/><k:name>東</k:name>'
    "<k:id>10000000000000001</k:id></k:Hospital>"
)


def test_jpgis_refers_to_its_geometry_and_puts_north_first(tmp_path):
    ring = '<gml:Ring><gml:curveMember xlink:href="#c"/></gml:Ring>'
    patches = f"<gml:patches><gml:PolygonPatch><gml:exterior>{ring}</gml:exterior></gml:PolygonPatch></gml:patches>"
    content = (
        HOSPITAL
        + curve("c", "LineStringSegment", "0 0 0 40 10 40 0 0")
        + curve("arc", "Arc", "0 0 50 50 100 0")
        + f'<gml:Surface gml:id="s">{patches}</gml:Surface>'
        + '<k:Area><k:bounds xlink:href="#s"/></k:Area><k:Main><k:course xlink:href="#arc"/></k:Main>'
    )
    path = written(tmp_path / "a.xml", gml(content, "JGD2011 / 2(X, Y)"))
    area = read_layer(path, layer="Area")
    assert (area.crs.to_epsg(), area.total_bounds.tolist(), area.area.item()) == (ZONE, [0, 0, 40, 10], 200)
    assert read_pipes(path).features.length.item() == pytest.approx(50 * math.pi, rel=1e-3)
    sites = read_sites(written(path, gml(content))).features
    assert sites.to_wkt().to_numpy().tolist() == [["h1", "東", "10000000000000001", "POINT (130.6 32.5)"]]


def test_a_table_keeps_the_digits_of_a_wide_decimal(tmp_path):
    path = save(points((0, 0), crs=4326, n=[str(10**18 + 1)]), tmp_path / "a.tab")
    table = bytearray((tmp_path / "a.dat").read_bytes())
    table[32 + 11] = ord("N")  # the type of the first field
    (tmp_path / "a.dat").write_bytes(table)
    assert read_layer(edit(path, "Char (254)", "Decimal (254,0)"))["n"].tolist() == [10**18 + 1]


def test_a_mif_without_a_system_or_with_blanks(tmp_path):
    header = 'Version 300\nCharset "WindowsJapanese"\nDelimiter ","\nCoordSys NonEarth Units "m" Bounds (0,0) (9,9)\n'
    objects = "Columns 2\n 名 Char(9)\n n Integer\nData\nLine 0 0 3 4\n Pen (1,2,0)\nNONE\n"
    path = written(tmp_path / "a.mif", header + objects, "cp932")
    written(tmp_path / "a.MID", '"表,""A""",\r\n"B",2\r\n', "cp932")
    with pytest.raises(InputError, match="Set `crs`"):
        read_layer(path)
    found = read_layer(path, crs=ZONE)
    assert found["名"].tolist() == ['表,"A"', "B"]
    assert (found["n"].isna().tolist(), found.length.fillna(0).tolist()) == ([True, False], [5, 0])
    written(tmp_path / "a.MID", "A,1\nB,2\nC,3\n")
    with pytest.raises(InputError, match=r"2 objects but its \.mid has 3 rows"):
        read_layer(path, crs=ZONE)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.dxf", "AutoCAD Binary DXF\r\n\x1a\0", "save it as ASCII DXF"),
        ("a.dxf", DRAWING[:-200], "cut short"),
        ("a.dxf", dxf("LINE 8 0 10 east"), "near line .*'east' stands where a number should"),
        ("a.dxf", dxf("3DSOLID 8 0"), "Its entities are: 3DSOLID"),
        ("a.kml", FOLDERS[:-30], "not valid XML"),
        ("a.kml", "<kml>" + "<Folder>" * 2000 + "</Folder>" * 2000 + "</kml>", "nest too deeply"),
        ("a.gml", gml('<gml:Curve gml:id="c" xlink:href="#c"/><k:A><k:at xlink:href="#c"/></k:A>'), "without end"),
        (
            "a.gml",
            gml(HOSPITAL + HOSPITAL.replace('"p"', '"q" srsName="EPSG:4301"').replace("#p", "#q")),
            "several coo",
        ),
        ("a.gml", gml(HOSPITAL, "local"), "Set `crs`"),
        ("a.tab", '!table\nDefinition Table\n Type NATIVE Charset "Neutral"\n', r"no \.dat beside it"),
    ],
    ids=lambda value: value[:24],
)
def test_a_faulty_file_is_refused_by_name(tmp_path, name, text, message):
    with pytest.raises(InputError, match=rf"{name}.*{message}"):
        read_layer(written(tmp_path / name, text), crs=ZONE if name == "a.dxf" else None)


def test_no_such_file_makes_lifegis_fetch_a_url(tmp_path, server):
    url, asked = server
    virtual = (
        f'<OGRVRTDataSource><OGRVRTLayer name="x"><SrcDataSource>/vsicurl/{url}</SrcDataSource></OGRVRTLayer>'
        "</OGRVRTDataSource>"
    )
    service = f"<OGRWFSDataSource><URL>{url}</URL></OGRWFSDataSource>"
    entity = f'<!DOCTYPE a [<!ENTITY e SYSTEM "{url}">]>'
    refused = {
        **{f"{name}.{suffix}": text for name, text in (("v", virtual), ("w", service)) for suffix in [*DRIVERS, "kmz"]},
        "entity.kml": f"{entity}<kml>{placemark('&e;', POINT)}</kml>",
        "entity.gml": entity + gml(HOSPITAL.replace("東", "&e;")),
        "link.kml": f"<kml>{link(url)}</kml>",
        "system.gml": gml(HOSPITAL, url),
        "view.tab": f'!table\n!version 100\nOpen Table "/vsicurl/{url}.tab" Hide\nCreate View v As\nSelect * From x\n',
        "file.tab": f'!table\nDefinition Table\n File "/vsicurl/{url}.dbf"\n Type DBF\n Fields 1\n n Integer ;\n',
        "seamless.tab": '!table\n Type NATIVE\n Fields 1\n Table Char (99) ;\n"\\IsSeamless" = "TRUE"\n',
    }
    for name, text in refused.items():
        with pytest.raises(InputError, match=name):
            read_layer(written(tmp_path / name, text))

    schema = f'<xs:schema><xs:include schemaLocation="{url}"/><xs:import schemaLocation="{url}"/></xs:schema>'
    written(tmp_path / "a.xsd", schema)
    elsewhere = f'<k:Hospital><k:position xlink:href="{url}#p"/></k:Hospital><gml:featureMember xlink:href="{url}"/>'
    content = gml(HOSPITAL + elsewhere, f"{url}/def/crs/EPSG/0/6668", f'xsi:schemaLocation="urn:k {url}.xsd"')
    found, notes = noted(read_layer, written(tmp_path / "a.gml", f'<!DOCTYPE a SYSTEM "{url}">{content}'))
    assert (found.geometry.x.fillna(0).tolist(), notes["links_not_followed"]["count"]) == ([130.6, 0], 2)

    table = save(points((0, 0), crs=4326, n=[1]), tmp_path / "native.tab")
    read = [
        written(table, table.read_text() + virtual),
        written(tmp_path / "a.mif", f'Version 300\nColumns 0\nData\nPoint 1 2\n Symbol ("{url}",0,9,0)\n{virtual}\n'),
        written(
            tmp_path / "a.dxf", f"999\n{virtual}\n" + dxf("POINT 8 0", f"IMAGE 8 0 1 {url}", blocks=[f"BLOCK 1 {url}"])
        ),
        written(tmp_path / "a.kml", f"<kml>{placemark('A', POINT, f'<styleUrl>{url}#s</styleUrl>')}</kml>"),
    ]
    assert [len(read_layer(path, crs=4326)) for path in read] == [1] * len(read)
    assert asked == []
