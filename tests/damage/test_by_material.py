"""The table of repairs by material and diameter, and how a report shows it."""

import numpy as np
import pytest

import lifegis
from lifegis.network.materials import _JOINTS, known_joint
from lifegis.output.chapters.damage import damage_tables
from lifegis.output.labels import Labels
from tests.damage.ledger import ledger
from tests.helpers import lines


@pytest.fixture(scope="module")
def table():
    """Five pipes of 0.4 km, at 1, 2, 3, 4 and 10 repairs a km."""
    pieces = ledger(material=["DIP-K", "CIP", "CIP", "CIP", "XX"], diameter=[100, 200, 100, 100, 0])
    return lifegis.estimate_damage(pieces, model="given", rate=[1, 2, 3, 4, 10]).by_material()


def test_each_level_covers_the_network_once(table):
    assert table[["level", "material", "joint", "diameter"]].fillna(0).to_numpy().tolist() == [
        ["detail", "", "", 0],
        ["detail", "cast-iron", "", 100],
        ["detail", "cast-iron", "", 200],
        ["detail", "ductile-iron", "k", 100],
        ["material", "", "", 0],
        ["material", "cast-iron", "", 0],
        ["material", "ductile-iron", "k", 0],
        ["diameter", "", "", 100],
        ["diameter", "", "", 200],
        ["diameter", "", "", 0],
        ["total", "", "", 0],
    ]
    km = 0.4 * np.array([1, 2, 1, 1, 1, 3, 1, 3, 1, 1, 5])
    rate = np.array([10, 3.5, 2, 1, 10, 3, 1, 8 / 3, 2, 10, 4])
    assert table["length_km"].to_numpy() == pytest.approx(km)
    assert table["repairs"].to_numpy() == pytest.approx(km * rate)
    assert table["repairs_per_km"].to_numpy() == pytest.approx(rate)
    assert "leaks" not in table


def test_leaks_stand_apart_where_a_model_tells_them_and_a_row_with_no_line_is_left_out():
    frame = lines([(0, 0), (500, 0)], None, m=["CIP", "VP"], d=[100, 75])
    network = lifegis.build_network(lifegis.read_pipes(frame, material="m", diameter="d"))
    shaking = lifegis.apply_shaking(lifegis.cut_pieces(network), pgv=60)
    table = lifegis.estimate_damage(shaking, model="hazus").by_material()
    repairs = 0.5 * 1e-4 * 60**2.25
    assert len(table) == 4
    assert table[["repairs", "leaks", "breaks"]].to_numpy() == pytest.approx(repairs * np.array([[1, 0.8, 0.2]] * 4))
    shown = damage_tables(table, stem="", labels=Labels("ja"))[0]
    assert shown.headings(Labels("ja"))[2:] == ["被害件数（件）", "うち漏水（件）", "うち破断（件）", "被害率（件/km）"]


def test_a_report_shows_the_totals_and_the_detail_and_files_the_whole(table):
    labels = Labels()
    by_material, by_diameter, file = damage_tables(table, stem="near", labels=labels)
    rows = by_material.texts(labels)
    assert [row[0] for row in rows] == ["Unknown material", "Cast iron", "Ductile iron (K joint)", "All pipe"]
    assert [float(figure) for figure in rows[-1][1:]] == [2, 8, 4]
    assert by_diameter.texts(labels)[1] == ["Cast iron", "100", "0.8", "2.8", "3.5"]
    assert len(by_diameter.frame) == 4
    assert file.file == "near_damage"
    assert file.frame is table


def test_every_joint_has_a_name_for_readers():
    joints = {known_joint(material, joint) for material, names in _JOINTS.items() for joint in names}
    assert {f"pipe_joint_{joint}" for joint in joints} <= set(Labels("ja").section("word"))
