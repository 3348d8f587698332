"""A catalogue of faults is not one rupture. The drawn faults are synthetic."""

import math

import geopandas as gpd
import pytest
import shapely
from pyproj import Geod

import lifegis
from lifegis import InputError, read_fault
from lifegis.errors import collect_notes
from lifegis.hazard.fault_catalogue import list_faults
from tests.helpers import cli, edit, lines

SHAPE = {"top": 2, "bottom": 12, "dip": 90}
ORIGIN = (130.6, 32.5)


def traces(*spans, north=0, **columns):
    """Traces that run east, each from one km to another."""
    return lines(*([(west * 1000, north * 1000), (east * 1000, north * 1000)] for west, east in spans), **columns)


def read(frame, **keys):
    with collect_notes() as notes:
        fault = read_fault(frame, **SHAPE, **keys)
    return pytest.approx(fault.area, rel=1e-3), [note.key.removeprefix("hazard.") for note in notes]


@pytest.mark.parametrize(
    ("frame", "keys", "notes"),
    [
        (traces((0, 10), (14.8, 34.8)), {}, []),
        (traces((0, 10), (10, 30), name=["Futagawa", "Hinagu"]), {}, ["faults_together"]),
        (traces((0, 10), (15.2, 35.2)), {}, ["parts_apart"]),
        (traces((0, 10), (29.5, 49.5), name=["A", "A"]), {}, ["parts_apart"]),
        (traces((0, 10), (16, 26), (32, 42)), {}, ["parts_apart"]),
        (traces((0, 10), (16, 36), name=["A", "B"]), {"where": "row >= 0"}, ["parts_apart", "faults_together"]),
        (traces((0, 15), (1, 16)), {}, ["traces_side_by_side"]),
        (traces((0, 15), (1, 16)), {"magnitude": 6.5}, []),
        (traces((0, 30), Mw=[7.1]), {}, ["magnitude_unused"]),
        (lines([(0, 0), (30_000, 0)], None), {}, ["rows_not_drawn"]),
        (lines(shapely.multilinestrings(traces((0, 10), (40, 60)).geometry)), {}, ["parts_apart"]),
    ],
)
def test_planes_that_are_one_rupture(frame, keys, notes):
    assert read(frame, **keys) == (300, notes)


@pytest.mark.parametrize(
    ("frame", "keys"),
    [
        (traces((0, 10), (15.2, 35), name=["A", "B"]), {}),
        (traces((0, 10), (30.5, 50), name=["A", "A"]), {}),
        (traces((0, 10), (30.5, 50)), {"where": "row > -1", "magnitude": 7}),
        (traces((0, 1), (7, 8), (14, 15), (21, 22)), {}),
    ],
)
def test_a_catalogue_is_refused(frame, keys):
    with pytest.raises(InputError, match=rf"catalogue of {len(frame)} separate faults.*\n.*where = "):
        read(frame, **keys)


def test_each_listed_fault_is_picked_by_its_condition():
    names = ["O'Neil", None, None, "Twice", "Twice", "O'Neil"]
    frame = traces((100, 110), (-42, -40), (-38, -33), (4, 7), (300, 304), (118, 119), north=3, name=names, top=[2] * 6)
    faults = list_faults(frame, ORIGIN)
    assert [fault.where for fault in faults] == ["row = 3", "row IN (1, 2)", "name = 'O''Neil'", "row = 4"]
    assert [fault.km for fault in faults] == pytest.approx([math.hypot(x, 3) for x in (4, 33, 100, 300)], rel=1e-3)
    assert [fault.length_km for fault in faults] == pytest.approx([3, 9, 19, 4], rel=2e-3)
    assert {fault.needs for fault in faults} == {("bottom", "dip")}
    areas = [read_fault(frame, **SHAPE, where=fault.where).area for fault in faults]
    assert areas == pytest.approx([30, 70, 110, 40], rel=2e-3)


def test_an_unseen_outline_names_its_traces_and_is_no_plane():
    outlines = [
        shapely.box(-1000, -2000, 31_000, 2000),
        shapely.Polygon([(9e4, 0), (1e5, 900), (11e4, 0), (1e5, -900)]),
    ]
    style = {"_opacity": [1, 1, 0, 0], "_fillOpacity": [None, None, 0, 0]}
    frame = lines(*traces((0, 10), (12, 30)).geometry, *outlines, name=[None, None, "A", "B"], **style)
    assert [fault.name for fault in list_faults(frame, ORIGIN)] == ["A", "B"]
    assert read(frame, where="name = 'A'") == (280, ["readers.rows_left_out"])
    assert read(frame, where="name = 'B'") == (200, ["readers.rows_left_out", "axis_of_outline"])


@pytest.mark.slow
def test_a_study_lists_the_faults_nearest_to_its_network(town):
    traces((400, 420), (40, 60), name=["Far", "Near"]).to_crs(4326).to_file(town.parent / "faults.geojson")
    text = town.read_text("utf-8")
    scenario = '[[scenarios]]\nname = "q"\nfault = { path = "faults.geojson", top = 2, bottom = 12, dip = 90 }\n'
    town.write_text(text[: text.index("[[scenarios]]")] + scenario, "utf-8")
    with pytest.raises(
        InputError, match=r"network are:\n  Near, 3\d.\d km away and 20.0 km long: where = \"name = 'Ne"
    ):
        lifegis.run(town)
    assert not lifegis.check(edit(town, "dip = 90", "dip = 90, where = \"name = 'Near'\"")).blockers


def test_the_national_traces_work_unedited(shared):
    path = shared / "data/japan_open_data/herp_active_fault_excerpt.geojson"
    with pytest.raises(InputError, match="catalogue of 33 separate faults"):
        read_fault(path, **SHAPE)
    faults = list_faults(path, (130.31199, 32.7))
    assert faults[0].where == "row = 18"
    assert faults[0].km == pytest.approx(Geod(ellps="WGS84").inv(130.31199, 32.7, 130.31199, 32.77299)[2] / 1e3, 0.02)
    (named,) = (fault for fault in faults if fault.name.startswith("滝部"))
    for fault in (faults[0], named):
        assert read_fault(path, **SHAPE, where=fault.where).area == pytest.approx(10 * fault.length_km, rel=0.05)


def test_kumamoto_is_one_rupture(shared):
    (fault,) = list_faults(shared / "data/kumamoto_2016/rupture_USGS.json", ORIGIN)
    assert (fault.where, fault.needs) == (None, ())


def test_shake_picks_a_fault_by_where(tmp_path):
    drawn = [shapely.LineString([(x, 32.5), (x + 0.1, 32.5)]) for x in (130.5, 135)]
    gpd.GeoDataFrame({"name": ["near", "far"]}, geometry=drawn, crs=4326).to_file(tmp_path / "faults.geojson")
    (tmp_path / "at.csv").write_text("lon,lat\n130.55,32.5\n")
    shape = ("--top", 3, "--bottom", 15, "--dip", 90, "--model", "si-midorikawa-1999", "--vs30", 400)
    command = ("shake", tmp_path / "faults.geojson", *shape, "--at", tmp_path / "at.csv", "-o", tmp_path / "out.csv")
    assert cli(*command).status == 2
    assert cli(*command, "--where", "name = 'near'").status == 0
    assert float(lifegis.read_layer(tmp_path / "out.csv")["distance_km"].item()) == pytest.approx(3, abs=0.01)
