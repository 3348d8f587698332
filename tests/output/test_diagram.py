"""A plant's diagram is wired as its expression says, can be read, and keeps names as text."""

import itertools
import random
from xml.etree import ElementTree

import networkx as nx
import pandas as pd
import pytest
import shapely

from lifegis.output.chapters.bottlenecks import plant_diagram
from lifegis.output.charts import Chart
from lifegis.output.diagram import TALLEST, TYPE_SIZE, WIDEST
from lifegis.output.elements import Chapter
from lifegis.output.labels import Labels
from lifegis.output.report.charts import draw_chart
from lifegis.output.report.first_picture import first_picture
from lifegis.output.report.picture import Frame
from lifegis.output.sheet import Sheet
from lifegis.output.styles import SEQUENTIAL, graded
from lifegis.output.widths import width_at
from tests.helpers import HOSTILE

LABELS = Labels("en")
SHADING = graded("index", (1, 2, 5, 10), LABELS, key="bottleneck", colours=SEQUENTIAL)
NAMES = [f"P{number}" for number in range(200)]


def series(parts):
    return f"min({', '.join(parts)})"


def parallel(parts):
    return f"({' + '.join(parts)})"


def in_sets(names, size):
    return [names[start : start + size] for start in range(0, len(names), size)]


SYSTEMS = {
    "one": "P0",
    "nested": "min(P0, min(P1 + P2, P3, P4) + min(P5 + P6, P7, P8), P9, min(P10, P11) + min(P12, P13))",
    "shared": "min(P0, P1) + min(P0, P2 + P3) + min(P3, min(P4, P5))",
    "long": series(NAMES[:60]),
    "broad": parallel(NAMES[:60]),
    "trains": series(["P60", parallel(map(series, in_sets(NAMES[:60], 15))), "P61"]),
    "banks": series(map(parallel, in_sets(NAMES[:60], 10))),
    "pairs": parallel(map(series, in_sets(NAMES[:60], 2))),
    "stages": series(parallel(map(series, in_sets(stage, 3))) for stage in in_sets(NAMES[:60], 12)),
}


def diagram_of(system, names=NAMES, index=1.0, influence=0.5):
    bottlenecks = pd.DataFrame({"name": names, "index": index, "influence": influence})
    return plant_diagram(system, bottlenecks, SHADING, file="f", title="M7: the plant")


def outline(box):
    return shapely.box(box.left, box.top, box.left + box.width, box.top + box.height)


def junctions(layout):
    """As the eye sees them: wires that touch are one. Returns those of the inlet and outlet, and each box's two."""
    ends = [(0, layout.inlet), (layout.width, layout.outlet)]
    for box in layout.boxes:
        ends += [(box.left + side, box.top + box.height / 2) for side in (0, box.width)]
    shapes = [*map(shapely.Point, ends), *map(shapely.LineString, layout.wires)]
    touching = nx.Graph(shapely.STRtree(shapes).query(shapes, "dwithin", distance=0.5).T.tolist())
    joined = {shape: min(group) for group in nx.connected_components(touching) for shape in group}
    return in_sets([joined[end] for end in range(len(ends))], 2)


@pytest.mark.parametrize("name", SYSTEMS)
def test_the_greatest_flow_through_the_drawing_is_the_value_of_the_expression(name):
    layout = diagram_of(SYSTEMS[name]).layout
    (inlet, outlet), *sides = junctions(layout)
    chooser = random.Random(1)
    for _ in range(4):
        capacity = {name: chooser.randrange(1, 1000) for name in NAMES}
        graph = nx.Graph()
        for number, (box, (left, right)) in enumerate(zip(layout.boxes, sides, strict=True)):
            nx.add_path(graph, [left, f"box {number}", right], capacity=capacity[box.part.name])
        assert nx.maximum_flow_value(graph, inlet, outlet) == eval(SYSTEMS[name], capacity)


@pytest.mark.parametrize(
    ("name", "prefix"),
    [*((name, "P") for name in SYSTEMS), ("long", "第二浄水場急速ろ過池の逆洗ポンプ"), ("banks", "Lift-pump-")],
)
def test_sixty_parts_fit_on_a_page_with_nothing_over_anything_else(name, prefix):
    names = [name.replace("P", prefix) for name in NAMES]
    layout = diagram_of(SYSTEMS[name].replace("P", prefix), names).layout
    page = shapely.box(0, 0, WIDEST, TALLEST).buffer(1e-6)
    wires = shapely.MultiLineString(layout.wires)
    boxes = [outline(box) for box in layout.boxes]
    assert all(page.contains(box) and not box.buffer(-0.1).intersects(wires) for box in boxes)
    assert all(one.distance(other) > 5 for one, other in itertools.combinations(boxes, 2))
    for box in layout.boxes:
        assert "".join(box.lines) == box.part.name
        assert max(width_at(line, TYPE_SIZE) for line in box.lines) < box.width


def test_a_name_that_is_too_long_keeps_both_its_ends():
    names = [f"Intake {'very ' * 300}long {number}" for number in (1, 2)]
    first, second = diagram_of(f"'{names[0]}' + '{names[1]}'", names).layout.boxes
    assert first.lines[0].startswith("Intake") and first.lines[-1].startswith("…")
    assert (first.lines[-1][-6:], second.lines[-1][-6:]) == ("long 1", "long 2")


def test_what_no_page_could_hold_is_not_drawn():
    deep = "P0"
    for level in range(1, 24):
        deep = f"min(P{2 * level}, P{2 * level + 1} + {deep})"
    assert diagram_of(deep) is None
    assert diagram_of(series(NAMES)) is None
    alike = [f"{'a' * 99}{number}{'z' * 99}" for number in (1, 2)]
    assert diagram_of(series(alike), alike) is None


def test_bottlenecks_are_shaded_by_their_index_and_the_worst_are_ranked():
    index = [12, 3 + 1e-12, 3, 1.5, 0.5, 0.4, 0]
    influence = [1, 1 / 3, 0.125, 0.0004, 0.5, 0.5, 0.5]
    boxes = diagram_of(series(NAMES[6::-1]), NAMES[:7], index, influence).layout.boxes[::-1]
    assert [box.part.rank for box in boxes] == [1, 2, 2, 4, 5, None, None]
    assert [SEQUENTIAL.index(box.part.colour) for box in boxes] == [0, 2, 2, 3, 4, 4, 4]
    assert [box.part.capacity for box in boxes[:4]] == ["100%", "33.3%", "12.5%", "0.04%"]


def words_of(diagram):
    root = ElementTree.fromstring(draw_chart(diagram, LABELS))
    assert not {"script", "img"} & {element.tag.rpartition("}")[2] for element in root.iter()}
    return [element.text for element in root.iterfind(".//{*}text")]


def test_a_part_in_several_branches_is_in_each_and_the_legend_says_that_it_is_one():
    words = words_of(diagram_of(SYSTEMS["shared"]))
    assert [words.count(name) for name in NAMES[:4]] == [2, 1, 1, 2]
    assert "drawn in several places" in " ".join(words)
    assert "drawn in several places" not in " ".join(words_of(diagram_of("P0 + P1")))


def test_hostile_names_stay_text():
    names = [*HOSTILE.replace("'", "").split(" "), "$x^2$", "a\x00b"]
    words = words_of(diagram_of(series(f"'{name}'" for name in names), names))
    assert {*names[:-1], "a b"} <= set(words)


@pytest.mark.parametrize(("room", "caption"), [(340, "M7: the plant"), (200, "Bars")])
def test_the_first_page_has_the_diagram_unless_it_would_shrink_past_reading(room, caption):
    charts = [diagram_of("P0"), Chart(file="b", title="Bars", x="", y="", series=[])]
    drawn = {"f": '<svg width="500pt" height="400pt"/>', "b": '<svg width="320pt" height="210pt"/>'}
    source = first_picture(Sheet(), [Chapter(title="M7", charts=charts)], drawn, None, LABELS)
    assert source.draw(Frame(width=510, height=room), 0).caption == caption
