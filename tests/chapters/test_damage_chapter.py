"""The chapter of damage, from a table of repairs that is made by hand."""

import numpy as np
import pandas as pd
import pytest

from lifegis.analysis.model_doubt import Repairs
from lifegis.output.chapters.damage import damage_chapter
from lifegis.output.labels import Labels

LABELS = Labels()
COLUMNS = ["material", "joint", "diameter", "length_km", "repairs"]
TOWN = [
    ("asbestos-cement", "", 75, 11, 55),
    ("ductile-iron", "a", 150, 40, 22),
    ("ductile-iron", "k", 1350, 44, 10),
    ("", "", np.nan, 5, 10),
]


def chapter_of(rows, *, total=None, labels=LABELS, leak_share=None):
    detail = pd.DataFrame(rows, columns=COLUMNS)
    levels = {"detail": COLUMNS[:3], "material": COLUMNS[:2], "diameter": ["diameter"], "total": []}
    table = pd.concat(
        detail.assign(level=level).groupby(["level", *keys], dropna=False, as_index=False)[COLUMNS[3:]].sum()
        for level, keys in levels.items()
    ).fillna({"material": "", "joint": ""})
    table["repairs_per_km"] = table["repairs"] / table["length_km"]
    if leak_share:
        table = table.assign(leaks=table["repairs"] * leak_share, breaks=table["repairs"] * (1 - leak_share))
    by_cell = np.array([total or detail["repairs"].sum()])
    result = Repairs(model="own", by_cell=by_cell, km=detail["length_km"].sum(), by_material=table)
    return damage_chapter(result, scenario="Quake", stem="q", labels=labels)


def test_it_says_which_materials_and_diameters_the_damage_is_in():
    chapter = chapter_of(TOWN)
    assert chapter.opens
    assert chapter.answers == [
        "Expect about 97 repairs in the 100 km of pipe, which is 0.97 per km.",
        "Asbestos cement is 11% of the length, and has 55 of the 97 repairs (57%).",
        "Pipes of 75 mm or less are 11% of the length, and have 57% of the repairs.",
    ]
    assert [figure[1] for figure in chapter.figures] == ["own", "97", "0.97"]
    assert "石綿セメント管で、延長の11%、被害97件のうち55件" in chapter_of(TOWN, labels=Labels("ja")).answers[1]


def test_the_charts_set_the_share_of_length_beside_that_of_repairs():
    materials, diameters = chapter_of(TOWN).charts
    assert materials.title == "Quake: Length and repairs by material"
    length, repairs = materials.series
    assert list(length.x) == ["Asbestos cement", "Ductile iron", "Unknown material"]
    assert list(length.y) == pytest.approx([0.11, 0.84, 0.05])
    assert list(repairs.y) == pytest.approx([55 / 97, 32 / 97, 10 / 97])
    assert list(diameters.series[0].x) == ["75 mm", "150 mm", "1350 mm", "Unknown diameter"]


@pytest.mark.parametrize(("repairs", "is_named"), [(5, True), (4, False)])
def test_a_weaker_material_is_named_unless_it_has_few_of_the_repairs(repairs, is_named):
    answers = chapter_of([("pvc", "", 100, 99, 95), ("steel", "", 100, 1, repairs)]).answers
    assert answers[2:] == (["Steel is damaged more often for its length, with 5 repairs per km."] if is_named else [])


@pytest.mark.parametrize(("small", "count"), [(10, 2), (9, 1)])
def test_small_pipes_are_named_if_they_have_half_the_repairs(small, count):
    assert len(chapter_of([("pvc", "", 50, 1, small), ("pvc", "", 100, 3, 10)]).answers) == count


def test_a_breakdown_at_the_median_says_why_it_has_another_total():
    chapter = chapter_of(TOWN, total=130, leak_share=0.8)
    assert chapter.answers[0].startswith("Expect about 130 repairs")
    assert chapter.answers[1].endswith("is at the median shaking, which gives about 97.")
    assert chapter.answers[2] == "Of those, about 78 are leaks and about 19 are breaks."
    assert chapter.tables[0].title == "Repairs by material, at the median shaking"
    assert chapter_of(TOWN).tables[0].title == "Repairs by material"


def test_no_repairs_have_no_shares():
    chapter = chapter_of([("pvc", "", 50, 1, 0), ("steel", "", 100, 3, 0)])
    assert (chapter.answers, chapter.charts) == (["Expect 0 repairs in the 4 km of pipe, which is 0 per km."], [])
