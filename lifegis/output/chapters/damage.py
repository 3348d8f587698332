"""The chapter of a scenario's damage: how many repairs, and in which materials and diameters."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import pandas as pd

from lifegis.analysis.model_doubt import Repairs
from lifegis.output.charts import Chart, Series
from lifegis.output.elements import Chapter, Table
from lifegis.output.labels import Labels, as_written, number, percent
from lifegis.output.rounding import about, rounded

# A city's ledger can have hundreds of pairs of material and diameter. The file has them all.
_MOST_ROWS = 60
_MOST_BARS = 12
_FIGURES = ("length_km", "repairs", "leaks", "breaks", "repairs_per_km")
_SHARES = {"length_km": "length_share", "repairs": "repair_share"}
_KEYS = {
    "kind": "pipe_kind",
    "repairs": "median_repairs",
    "leaks": "median_leaks",
    "breaks": "median_breaks",
    "repairs_per_km": "repair_rate",
}
# The sentence on diameters is about the smallest pipes that have at least this share of the repairs.
_MOST_OF_THE_REPAIRS = 0.5
# A material with less of the repairs than this is not worth a sentence, however high its rate.
_NOTABLE_SHARE = 0.05


def damage_chapter(result: Repairs, *, scenario: str, stem: str, labels: Labels) -> Chapter:
    """The first chapter of a scenario. `stem` begins its files' names."""
    table = result.by_material
    total = table[table["level"] == "total"].iloc[0]
    materials = _summed_by("material", table)
    diameters = _summed_by("diameter", table)
    is_of_median = not math.isclose(result.total, total["repairs"], rel_tol=1e-6)
    answers = [_total_answer(result, labels)]
    if is_of_median:
        answers.append(labels.say("repairs_at_median", count=about(total["repairs"], labels)))
    if "breaks" in table:
        counts = {name: about(total[name], labels) for name in ("leaks", "breaks")}
        answers.append(labels.say("leaks_and_breaks", **counts))
    charts = []
    if total["repairs"] > 0:
        answers += [*_material_answers(materials, labels), *_diameter_answers(diameters, labels)]
        charts = _charts(materials, diameters, scenario=scenario, stem=stem, labels=labels)
    return Chapter(
        title=labels.titled(scenario, labels.word("repairs_by_pipe")),
        scenario=scenario,
        opens=True,
        answers=answers,
        figures=[
            (labels.column("model"), labels.section("model_name").get(result.model, result.model), ""),
            (labels.word("figure_repairs"), number(result.total), ""),
            (labels.column("repair_rate"), number(result.total / result.km), ""),
        ],
        terms=["repair", "damage_model", *(["median_shaking"] if is_of_median else [])],
        tables=damage_tables(table, stem=stem, labels=labels, is_of_median=is_of_median),
        charts=charts,
    )


def damage_tables(table: pd.DataFrame, *, stem: str, labels: Labels, is_of_median: bool = False) -> list[Table]:
    """From `Damage.by_material()`: the totals by material, the rows by diameter, and the file `STEM_damage`."""

    def title(key: str) -> str:
        return labels.word("at_the_median", title=labels.word(key)) if is_of_median else labels.word(key)

    named = table.assign(kind=[_kind(row, labels) for row in table.to_dict("records")])
    figures = [name for name in _FIGURES if name in table]
    by_material = Table(
        title=title("repairs_by_material"),
        frame=named[named["level"].isin(["material", "total"])],
        shown=["kind", *figures],
        keys=_KEYS,
        most=_MOST_ROWS,
    )
    by_diameter = Table(
        title=title("repairs_by_diameter"),
        frame=named[named["level"] == "detail"],
        shown=["kind", "diameter", *figures],
        keys=_KEYS,
        most=_MOST_ROWS,
        is_technical=True,
    )
    return [by_material, by_diameter, Table(title="", frame=table, file=f"{stem}_damage")]


def _summed_by(column: str, table: pd.DataFrame) -> pd.DataFrame:
    """The length, the repairs and the share of each, by material (whatever the joint) or by diameter, rising."""
    sums = table[table["level"] == column].groupby(column, dropna=False)[list(_SHARES)].sum()
    return sums.assign(**{share: sums[name] / sums[name].sum() for name, share in _SHARES.items()})


def _total_answer(result: Repairs, labels: Labels) -> str:
    rate = number(result.total / result.km)
    return labels.say("repairs_in_all", count=about(result.total, labels), km=number(result.km), rate=rate)


def _material_answers(materials: pd.DataFrame, labels: Labels) -> list[str]:
    """The material with the most repairs; and that with the highest rate, if it is another."""
    if len(materials) < 2:
        return []
    rates = materials["repairs"] / materials["length_km"]
    most = str(materials["repairs"].idxmax())
    weakest = str(rates[(materials["repair_share"] >= _NOTABLE_SHARE) | (materials.index == most)].idxmax())
    answers = [
        labels.say(
            "most_repairs_in",
            material=_material(most, labels),
            length=percent(materials["length_share"][most]),
            count=rounded(materials["repairs"][most]),
            total=rounded(materials["repairs"].sum()),
            share=percent(materials["repair_share"][most]),
        )
    ]
    if rates[weakest] > rates[most]:
        answers.append(labels.say("highest_rate_in", material=_material(weakest, labels), rate=number(rates[weakest])))
    return answers


def _diameter_answers(diameters: pd.DataFrame, labels: Labels) -> list[str]:
    """Nothing, if it takes the largest pipes too to have most of the repairs."""
    up_to = diameters[diameters.index.notna()].cumsum().iloc[:-1]
    enough = up_to[up_to["repair_share"] >= _MOST_OF_THE_REPAIRS]
    if enough.empty:
        return []
    answer = labels.say(
        "repairs_up_to",
        diameter=as_written(enough.index[0]),
        length=percent(enough["length_share"].iloc[0]),
        share=percent(enough["repair_share"].iloc[0]),
    )
    return [answer]


def _charts(
    materials: pd.DataFrame, diameters: pd.DataFrame, *, scenario: str, stem: str, labels: Labels
) -> list[Chart]:
    """The share of the length beside the share of the repairs, wherever there are two kinds to compare."""

    def chart(column: str, sums: pd.DataFrame, names: Sequence[str]) -> Chart:
        return Chart(
            file=f"{stem}_damage_{column}",
            title=labels.titled(scenario, labels.word(f"shares_by_{column}")),
            x=column,
            y="share_of_all",
            series=[Series(label=labels.column(share), x=names, y=sums[share]) for share in _SHARES.values()],
            kind="bars",
        )

    charts = []
    if len(materials) > 1:
        worst = materials.nlargest(_MOST_BARS, "repairs")
        charts.append(chart("material", worst, [_material(name, labels) for name in worst.index]))
    if len(diameters) > 1:
        worst = diameters.nlargest(_MOST_BARS, "repairs").sort_index()
        charts.append(chart("diameter", worst, [_diameter(size, labels) for size in worst.index]))
    return charts


def _material(name: object, labels: Labels) -> str:
    return labels.value(name) if name else labels.word("unknown_material")


def _diameter(size: float, labels: Labels) -> str:
    return labels.word("unknown_diameter") if math.isnan(size) else labels.word("of_diameter", size=as_written(size))


def _kind(row: Mapping[Hashable, Any], labels: Labels) -> str:
    """What readers call a row's material and joint."""
    if row["level"] == "total":
        return labels.word("every_material")
    material = _material(row["material"], labels)
    if not row["joint"]:
        return material
    return labels.word("named", name=material, value=labels.word(f"pipe_joint_{row['joint']}"))
