"""What `init` asks rather than guesses, and that it writes a draft wherever a key would settle the matter."""

import re
import tomllib
import zipfile
from unittest import mock

import geopandas as gpd
import numpy as np
import pytest
import shapely

import lifegis
from lifegis.network.measures import likely_unit
from lifegis.study.draft import draft_study, trial
from lifegis.study.load import load_study
from tests.helpers import CRS, HOSTILE, cli, edit, lines, points


def ledger(folder, **columns):
    """Pipes end to end, of 100 m, 200 m and so on: as many as the columns have values, or else three."""
    count = len(next(iter(columns.values()))) if columns else 3
    ends = 100 * np.cumsum(np.arange(count + 1))
    lines(*([(ends[row], 0), (ends[row + 1], 0)] for row in range(count)), **columns).to_file(folder / "p.gpkg")
    return folder / "p.gpkg"


def sites(folder, stem, **columns):
    """Points 30 m apart along the first pipe."""
    count = len(next(iter(columns.values())))
    points(*((5 + 30 * row, 0) for row in range(count)), **columns).to_file(folder / f"{stem}.gpkg")
    return [folder / f"{stem}.gpkg"]


def drafted(pipes, *, keys=None, sources=(), facilities=(), **options):
    """A draft, which is valid as it is and with every suggestion taken."""
    options.setdefault("language", "en")
    draft = draft_study(
        pipes.parent, pipes=[pipes], sources=sources, facilities=facilities, keys=keys or {}, force=True, **options
    )
    for example in ("reservoirs.shp", "hospitals.csv", "dem.tif", "fault_zone.geojson", "seismic_sources.geojson"):
        draft.path.with_name(example).touch()
    load_study(draft.path)
    load_study(with_suggestions(draft))
    return draft


def with_suggestions(draft, *, sections=r"\w+"):
    """A copy of a draft without the # before its keys, and before these of its sections."""
    blocks = []
    for block in str(draft.text).split("\n\n"):
        offered = re.search(r"(?m)^# \[(\w+)\]$", block)
        if not offered or re.fullmatch(sections, offered[1]):
            blocks.append(re.sub(r"(?m)^# (?=\w+ = |\[\w+\]$)", "", block))
    path = draft.path.with_name("taken.toml")
    path.write_text("\n\n".join(blocks), encoding="utf-8")
    return path


def taken(draft):
    """The network that `check` builds once the suggestions are taken, apart from the examples of files and columns."""
    study = with_suggestions(draft, sections="valves")
    examples = r'(?m)^(head = "LWL"|volume = "capacity"|inflow = "inflow"|demand = "demand").*'
    study.write_text(re.sub(examples, "", study.read_text("utf-8")), encoding="utf-8")
    return lifegis.check(study).network


def asked(draft, key):
    return [message for message in draft.to_do if message.key == key]


def section(draft, name="network"):
    return tomllib.loads(str(draft.text))[name]


# Statuses.


@pytest.mark.parametrize(
    ("column", "used", "unused"),
    [
        ("statut", "en service", "désaffecté"),
        ("LIFECYCLE", "IN_SERVICE", "NOT_IN_SERVICE"),
        ("Betriebszustand", "in Betrieb", "außer Betrieb"),
        ("estado", "activo", "inactivo"),
        ("供用区分", "供用中", "未供用"),
        ("F7", "Active", "Abandoned"),
        ("active", "Y", "N"),
        ("abandoned", False, True),
    ],
)
def test_statuses_are_read_in_many_languages(tmp_path, column, used, unused):
    draft = drafted(ledger(tmp_path, **{column: [used, used, unused]}))
    assert "(0.30 km) as out of use" in asked(draft, "draft.leave_out")[0]
    assert asked(draft, "draft.still_in") == []
    assert lifegis.check(draft.path).network.summary()["features"] == 3
    assert taken(draft).summary()["features"] == 2


def test_every_status_is_listed_and_unknown_ones_are_asked_about(tmp_path):
    draft = drafted(ledger(tmp_path, status=["active", "käytössä", "removed", None, "active"]))
    for line in ("active (0.60 km)", "käytössä (0.20 km)", "removed (0.30 km)", "(blank) (0.40 km)"):
        assert f"#   - {line}\n" in str(draft.text)
    assert "stay in: (blank) (0.40 km), käytössä (0.20 km)." in asked(draft, "draft.still_in")[0]
    assert taken(draft).summary()["length_km"] == pytest.approx(1.2)


def test_coded_statuses_are_listed_and_none_is_left_out(tmp_path):
    draft = drafted(ledger(tmp_path, STATUS_CD=[1, 2, 2], state=["OR"] * 3))
    assert [message.values["column"] for message in asked(draft, "draft.still_in")] == ["STATUS_CD"]
    assert taken(draft).summary()["features"] == 3


def test_several_columns_of_status_make_one_condition(tmp_path):
    pipes = ledger(tmp_path, status=["active", "planned", "active"], date_abandoned=[None, None, "2003-04-01"])
    assert taken(drafted(pipes)).summary()["length_km"] == pytest.approx(0.1)


def test_disused_sites_are_asked_about(tmp_path):
    sources = sites(tmp_path, "s", name=["R1", "R2"], statut=["en service", "détruit"])
    facilities = sites(tmp_path, "f", name=["H1", "H2", "H3"], 状況=["休止", "稼働中", "廃止"])
    network = taken(drafted(ledger(tmp_path), sources=sources, facilities=facilities))
    assert (network.sources["name"].tolist(), network.facilities["name"].tolist()) == (["R1"], ["H2"])


def test_a_section_that_has_a_where_is_told_what_to_add(tmp_path):
    hospitals = sites(tmp_path, "f", P04_001=["1", "1", "2"], status=["active", "removed", "active"])
    draft = drafted(ledger(tmp_path), facilities=hospitals)
    assert "also in brackets: \"status IS NULL OR status NOT IN ('removed')\"" in str(draft.text)


# Uses and zones.


@pytest.mark.parametrize(
    ("column", "values"),
    [("use", ["service", "distribution", "transmission"]), ("種別", ["給水管", "配水管", "送水管"])],
)
def test_a_column_of_uses_gives_an_attach_to(tmp_path, column, values):
    draft = drafted(ledger(tmp_path, **{column: values}), facilities=sites(tmp_path, "f", name=["H"]))
    assert f"{values[2]} (0.30 km), {values[0]} (0.10 km)" in asked(draft, "draft.keep_off")[0]
    assert asked(draft, "draft.still_in") == []
    assert taken(draft).facilities["distance_m"].tolist() == pytest.approx([95], abs=0.01)


def test_a_status_is_no_use_and_a_flood_zone_is_no_pressure_zone(tmp_path):
    text = str(drafted(ledger(tmp_path, status=["in service", "out of service"], flood_zone=["A", "X"])).text)
    assert "attach_to" not in text
    assert "zone =" not in text


def test_a_column_of_zones_is_offered(tmp_path):
    draft = drafted(ledger(tmp_path, sector=[1, 2, 3], PressureZone=["High", "High", "Low"]))
    assert "zone" not in section(draft)
    assert taken(draft).pipes.attributes["zone"].tolist() == ["High", "High", "Low"]


# Materials, diameters and years.


@pytest.mark.parametrize(
    ("codes", "blanks"),
    [(["AC", "PVC", "F", "TAC", "FAE"], {"AC", "F", "TAC", "FAE"}), (["AC", "PVC", "F", "TAC"], {"F", "TAC"})],
)
def test_a_short_code_is_doubted_only_when_most_are_unknown(tmp_path, codes, blanks):
    draft = drafted(ledger(tmp_path, material=codes))
    assert set(section(draft)["materials"]) == blanks
    assert bool(asked(draft, "draft.confirm_materials")) == ("AC" in blanks)


@pytest.mark.parametrize(
    ("column", "sizes", "unit", "other"),
    [
        ("dia", [15, 20, 23, 23.1, 35], "cm", "inch"),
        ("dia", [6, 8, 12, 17, 19], "inch", "cm"),
        ("dia", [10, 20, 30], "inch", "cm"),
        ("dia", [30, 40, 60], "mm", "cm"),
        ("dia", [4, 6, 8, 12, 16], "inch", None),
        ("dia", [25, 32, 32, 63], "mm", None),
        ("dia", [75, 100, 150], "mm", None),
        ("dia_cm", [30, 40, 60], "cm", None),
        ("dia_in", [10, 20, 30], "inch", None),
    ],
)
def test_the_unit_of_diameters_is_doubted_where_another_fits(tmp_path, column, sizes, unit, other):
    draft = drafted(ledger(tmp_path, **{column: sizes}))
    assert section(draft)["diameter_unit"] == unit
    assert [message.values["other"] for message in asked(draft, "draft.unit_in_doubt")] == ([other] if other else [])


def test_a_run_suggests_centimetres_too():
    assert likely_unit(np.array([7.5, 10, 15, 15, 25])) == "cm"


def test_the_year_of_laying_is_preferred(tmp_path):
    years = [1961, 1972, 1983, 1994, 2005]
    others = {"analysis_year": [2024] * 5, "year_relined": years, "data_year": [2020] * 5}
    assert "year" not in section(drafted(ledger(tmp_path, **others)))
    assert section(drafted(ledger(tmp_path, **others, year=years, année_pose=[0, *years[1:]])))["year"] == "année_pose"


# Valves.


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("position", ["Open", "Closed", "partly closed"]),
        ("開閉", ["全開", "全閉", "半開"]),
        ("closed", [False, True, False]),
        ("NormallyOpen", [1, 0, 1]),
        ("F3", ["ouverte", "fermée", "ouverte"]),
    ],
)
def test_closed_valves_are_found(tmp_path, column, values):
    valves = sites(tmp_path, "v", turn_to_close=["left", "right", "left"], status=["active"] * 3, **{column: values})
    draft = drafted(ledger(tmp_path), valves=valves)
    assert lifegis.read_valves(valves[0], closed=section(draft, "valves")["closed"]).closed.tolist() == [0, 1, 0]
    assert len(asked(draft, "draft.confirm_closed")) == 1
    assert taken(draft).summary()["components"] == 2
    assert draft.parts[0.5] == 1


def test_valves_in_codes_or_with_no_state_are_asked_about(tmp_path):
    pipes = ledger(tmp_path)
    draft = drafted(pipes, valves=sites(tmp_path, "v", state=[1, 2, 2]))
    assert "closed" not in section(draft, "valves")
    assert "count as open: 2 (2 rows), 1 (1 row)." in asked(draft, "draft.taken_as_open")[0]
    draft = drafted(pipes, valves=sites(tmp_path, "w", status=["active", "removed"]))
    assert asked(draft, "draft.no_closed_column")
    assert "NOT IN ('removed')" in str(draft.text)


def test_without_valves_they_may_be_assumed(tmp_path):
    draft = drafted(ledger(tmp_path))
    assert "valves" not in tomllib.loads(str(draft.text))
    assert tomllib.loads(with_suggestions(draft).read_text("utf-8"))["valves"] == {"assume": "n-1"}


def test_the_command_takes_valves(tmp_path):
    (valves,) = sites(tmp_path, "v", state=["open", "shut"])
    assert "2 valves" in cli("init", ledger(tmp_path), "--valves", valves, "-o", tmp_path).text


# Where a key would settle it, there is a draft.


def test_far_pipes_are_left_out_by_a_suggestion(tmp_path):
    courses = [[(9 + row / 1000, 47), (9.001 + row / 1000, 47)] for row in range(4)] + [[(70, 10), (70.1, 10)]]
    lines(*courses, crs=4326, pipe_id=list("abcde"), status=["removed", *["active"] * 4]).to_file(tmp_path / "p.gpkg")
    draft = drafted(tmp_path / "p.gpkg")
    assert "1 pipe (e) is over" in asked(draft, "topology.too_far")[0]
    assert taken(draft).pipes.attributes["id"].tolist() == ["b", "c", "d"]
    lines(*courses, crs=4326).to_file(tmp_path / "bare.gpkg")
    assert asked(drafted(tmp_path / "bare.gpkg"), "draft.strays_have_no_mark")


def test_layers_are_chosen_by_name_and_confirmed_or_else_asked_for(tmp_path):
    town = ledger(tmp_path)
    gpd.GeoDataFrame(geometry=[shapely.box(-9, -9, 9, 9)], crs=CRS).to_file(town, layer="reservoirs")
    points((500, 0)).to_file(town, layer="hospitals")
    draft = drafted(town, sources=[town], facilities=[town])
    assert [section(draft, name)["layer"] for name in ("sources", "facilities")] == ["reservoirs", "hospitals"]
    assert len(asked(draft, "draft.confirm_layer")) == 2
    assert asked(draft, "draft.tell_apart") == []

    lines([(0, 9), (50, 9)]).to_file(town, layer="q")
    points((9, 0)).to_file(town, layer="r")
    draft = drafted(town, valves=[town])
    assert [message.values["layers"] for message in asked(draft, "formats.several_layers")] == ["p, q", "hospitals, r"]
    assert taken(draft).summary()["features"] == 3


def test_a_zip_file_of_several_layers(tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for name in ("tanks", "schools"):
            archive.write(sites(tmp_path, name, label=[name])[0], f"gis/{name}.gpkg")
    draft = drafted(ledger(tmp_path), sources=[tmp_path / "all.zip"])
    assert taken(draft).sources["name"].tolist() == ["tanks"]


def test_without_a_crs_the_columns_are_still_drafted(tmp_path):
    lines([(0, 0), (90, 0)], [(90, 0), (99, 0)], material=["DIP", "?!"], dia=[75, None]).to_file(tmp_path / "p.shp")
    (tmp_path / "p.prj").unlink()
    (tmp_path / "s.csv").write_text("name,x,y\nR,0,0\n")
    draft = drafted(tmp_path / "p.shp", sources=[tmp_path / "s.csv"])
    assert len(asked(draft, "readers.no_crs")) == 2
    assert (section(draft)["material"], section(draft, "sources")["name"]) == ("material", "name")
    assert "km" not in str(draft.text)
    assert draft.warnings == []
    edit(draft.path, *['# crs = "EPSG:..."', 'crs = "EPSG:6670"'] * 2)
    assert lifegis.check(draft.path).network.fed.all()


@pytest.mark.parametrize(
    ("content", "key", "offered"),
    [
        ("name,Rechts,Hoch\nH,5,0\n", "tables.no_header", "x"),
        ("name,lon,lat\nH,32.5,130.6\n", "readers.degrees_swapped", "swap_xy"),
        ("name,lon,lat\nH,5000,9000\n", "readers.not_degrees", "crs"),
        ("name,lon,lat\nH,130.6,north\n", "readers.not_a_number", None),
        ("name,wkt\nH,here\n", "tables.not_wkt", None),
    ],
)
def test_a_table_of_sites_that_needs_a_key_or_a_correction(tmp_path, content, key, offered):
    (tmp_path / "f.csv").write_text(content)
    draft = drafted(ledger(tmp_path), facilities=[tmp_path / "f.csv"])
    assert asked(draft, key)
    assert offered is None or f"\n# {offered} = " in str(draft.text).partition("[facilities]")[2]


def test_diameters_that_cannot_be_read_are_left_to_the_user(tmp_path):
    draft = drafted(ledger(tmp_path, dia_in=[0.1, 0.15, 0.2]))
    assert asked(draft, "pipes.implausible_diameters")
    assert "diameter" not in section(draft)


@pytest.mark.parametrize(("north", "has_sources"), [(160_000, False), (160_000, True), (45_000, True)])
def test_pipes_stored_northing_first_are_offered_a_swap(tmp_path, north, has_sources):
    lines([(north, 20_000), (north + 500, 20_000)], crs=6676).to_file(tmp_path / "p.gpkg")
    points((20_000, north), crs=6676).to_crs(4326).to_file(tmp_path / "s.gpkg")
    draft = drafted(tmp_path / "p.gpkg", sources=[tmp_path / "s.gpkg"] if has_sources else [])
    assert sum("swap_xy" in message for message in draft.to_do) == 1
    assert taken(draft).pipes.features.total_bounds.tolist() == [20_000, north, 20_000, north + 500]


def test_what_cannot_be_opened_or_is_a_wrong_option_is_still_an_error(tmp_path):
    pipes = ledger(tmp_path)
    (tmp_path / "bad.gpkg").write_text("nothing")
    (only_points,) = sites(tmp_path, "s", name=["R"])
    for arguments in (
        [pipes, "--sources", tmp_path / "absent.shp"],
        [pipes, "--valves", tmp_path / "bad.gpkg"],
        [pipes, "--layer", "other"],
        [pipes, "--crs", "EPSG:0"],
        [only_points],
    ):
        assert cli("init", *arguments, "-o", tmp_path).status == 2
    assert not (tmp_path / "study.toml").exists()


@pytest.mark.parametrize("language", ["en", "ja"])
def test_hostile_names_and_values_stay_text(tmp_path, language):
    odd = HOSTILE + "\n[x]\r\ny = 1 \x7f\x1b\u2028 # ''' \"\"\" --"
    columns = {
        f"status {odd}": [odd, f"removed {odd}", "active"],
        f"usage {odd}": [f"service {odd}", "distribution", odd],
        f"zone {odd}": [odd, odd, "B"],
        f"material {odd}": [odd, "AC", "y = 2"],
    }
    draft = drafted(
        ledger(tmp_path, **columns),
        sources=sites(tmp_path, "s", **{f"status {odd}": [odd, f"planned {odd}"]}),
        facilities=sites(tmp_path, "f", name=[odd]),
        valves=sites(tmp_path, "v", **{f"position {odd}": [f"closed {odd}", odd]}),
        language=language,
    )
    assert set(tomllib.loads(str(draft.text))) & {"x", "y"} == set()
    network = taken(draft)
    assert (network.summary()["length_km"], len(network.sources)) == (pytest.approx(0.4), 1)
    assert network.facilities["distance_m"].tolist() == pytest.approx([295], abs=0.01)


def test_no_tolerance_is_tried_beyond_the_first_that_joins_everything(tmp_path):
    lines([(0, 0), (100, 0)], [(100.7, 0), (200, 0)]).to_file(tmp_path / "p.gpkg")
    with mock.patch.object(trial, "build_network", wraps=trial.build_network) as build:
        draft = drafted(tmp_path / "p.gpkg", sources=sites(tmp_path, "s", name=["R"]))
    assert list(draft.parts.values()) == [2, 2, 2, 1, 1, 1, 1]
    assert [call.kwargs.get("snap") for call in build.call_args_list] == [None, 0.01, 0.1, 1]
