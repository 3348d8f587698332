"""The chapters that set a scenario's damage beside real earthquakes: its cases, and the empirical outage."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import pandas as pd

from lifegis.analysis.model_doubt import EmpiricalOutage, ModelDoubt, Repairs
from lifegis.analysis.model_doubt.order import MARGIN, ORDER_COLUMNS
from lifegis.analysis.model_doubt.record import UTILITIES
from lifegis.analysis.model_doubt.result import CASES
from lifegis.damage.beyond import WORST_RATE
from lifegis.output.elements import Chapter, Table, with_interval
from lifegis.output.labels import Labels, fine_number, number, number_range, percent, percent_range, tenths
from lifegis.output.layers import INTERVAL, Layer
from lifegis.output.rounding import whole_people
from lifegis.output.styles import graded

_Row = Mapping[Hashable, Any]

# A sentence names so many facilities, the worst first. The chapter's table and its file have the rest.
_MOST_NAMED = 5
_MOST_ROWS = 40
_SHARES = ("supply_ratio", "empirical_outage")
# The figures that the first sentence gives the cases of, besides the repairs.
_HEADLINES = ("supply_ratio", "people_without_supply", "empirical_outage", "days_to_90", "days_to_100")
_OUTAGE_LIMITS = (0.2, 0.4, 0.6, 0.8)
# The cells are what this view is about, so they are more solid than a backdrop.
_OUTAGE_OPACITY = 0.6


def cases_chapter(result: ModelDoubt, *, scenario: str, stem: str, labels: Labels) -> Chapter:
    """The low and the high case of one scenario. `stem` begins its files' names."""
    tables: list[Table] = []
    if result.record is None:
        answers = [labels.say("no_cases", model=result.model)]
    elif not result.figures.set_index("figure")["value"]["repairs"]:
        answers = [labels.say("nothing_to_scale", model=result.model)]
    else:
        worst_first = result.facilities[result.facilities["status"] == "ok"].sort_values("reliability", kind="stable")
        answers = [*_figure_answers(result, labels), *_facility_answers(worst_first, labels)]
        tables = [*_figure_tables(result, stem, labels), *_facility_tables(result, worst_first, stem, labels)]
    if len(result.order):
        answers += _order_answers(result.order, labels)
        tables += _order_tables(result.order, stem, labels)
    return Chapter(
        title=labels.titled(scenario, labels.word("model_cases")),
        scenario=scenario,
        is_technical=True,
        answers=answers,
        remarks=_remarks(result, labels),
        methods=_methods(result, labels),
        hints=[labels.word("give_spread")] if result.record is None else [],
        terms=[] if result.record is None else ["cases"],
        tables=tables,
    )


def compared_chapter(repairs: Repairs, *, scenario: str, labels: Labels) -> Chapter:
    """What follows the table of the models compared: which go beyond what has been observed, and which are missing."""
    beyond = {model: warnings for model, warnings in repairs.warnings.items() if warnings and model != repairs.model}
    answers = []
    if beyond:
        answers.append(labels.say("compared_beyond", models=labels.join(list(beyond))))
    if repairs.left_out:
        answers.append(labels.say("compared_left_out", models=labels.join(repairs.left_out)))
    return Chapter(
        title=labels.titled(scenario, labels.word("models")),
        scenario=scenario,
        continues=True,
        is_technical=True,
        answers=answers,
        warnings=[labels.text(warning) for warnings in beyond.values() for warning in warnings],
    )


def outage_chapter(result: EmpiricalOutage, *, scenario: str, stem: str, labels: Labels) -> Chapter:
    """Kawakami's outage beside the share that is disconnected. `stem` begins its files' names."""
    share = percent(result.share)
    rate = number(result.repairs_per_km)
    disconnected = percent(result.disconnected)
    figures = [
        (labels.column("repair_rate"), rate, ""),
        (labels.column("empirical_outage"), share, ""),
        (labels.word("outage_by_cells"), percent(result.share_by_cells), ""),
        (labels.column("disconnected"), disconnected, ""),
    ]
    if result.people is not None:
        figures.append((labels.column("empirical_people"), whole_people(result.people * result.share), ""))
    layer = Layer(
        name=f"{stem}_empirical_outage",
        title=labels.word("empirical_outage"),
        shape="Polygon",
        frame=result.mesh,
        styles=tuple(
            graded(column, _OUTAGE_LIMITS, labels, show="{:.0%}".format, opacity=_OUTAGE_OPACITY)
            for column in ("empirical_outage", "disconnected")
        ),
        columns=tuple(result.mesh.columns.drop("geometry")),
        keys={"repairs_per_km": "repair_rate"},
    )
    return Chapter(
        title=labels.titled(scenario, labels.word("empirical_outage")),
        scenario=scenario,
        answers=[labels.say("empirical_outage", share=share, rate=rate, disconnected=disconnected)],
        figures=figures,
        methods=[labels.word("outage_how")],
        layers=[layer],
    )


def _writer(figure: str) -> Callable[[float], str]:
    if figure in _SHARES:
        return percent
    if figure.startswith("days_"):
        return tenths
    return whole_people if figure == "people_without_supply" else number


def _interval(row: _Row) -> str:
    if row["figure"] in _SHARES:
        return percent_range(row["low"], row["high"])
    return number_range(row["low"], row["high"], _writer(row["figure"]))


def _span(row: _Row, write: Callable[[float], str], labels: Labels) -> str:
    """From a row's low case to its high case."""
    low, high = (write(row[case]) for case in CASES)
    return labels.word("case_span", low=low, high=high)


def _figure_answers(result: ModelDoubt, labels: Labels) -> list[str]:
    assert result.record is not None
    rows = result.figures.set_index("figure").to_dict("index")
    spans = [
        labels.word(f"cases_of_{figure}", span=_span(rows[figure], _writer(figure), labels))
        for figure in _HEADLINES
        if figure in rows
    ]
    repairs = _span(rows["repairs"], number, labels)
    answers = [labels.say("model_cases", repairs=repairs, figures=labels.join(spans))]
    if result.record.high < 1:
        answers.append(labels.say("cases_below", model=result.model, bias=number(result.record.bias)))
    elif result.record.low > 1:
        answers.append(labels.say("cases_above", model=result.model, bias=number(result.record.bias)))
    high_rate = rows["repairs_per_km"]["high_case"]
    if result.measure is not None and high_rate > WORST_RATE:
        answers.append(labels.say("high_case_beyond", rate=fine_number(high_rate), worst=WORST_RATE))
    return answers


def _facility_answers(worst_first: pd.DataFrame, labels: Labels) -> list[str]:
    if worst_first.empty:
        return []
    names = [
        labels.word("named", name=row["name"], value=_span(row, percent, labels))
        for row in worst_first.to_dict("records")
    ]
    answer = labels.say("facility_cases", names=labels.join(names, _MOST_NAMED))
    if "after" not in worst_first:
        return [answer]
    lowest: _Row = {case: worst_first[f"after_{case}"].min() for case in CASES}
    return [labels.say("plan_cases", answer=answer, span=_span(lowest, percent, labels))]


def _against(name: str, labels: Labels) -> str:
    return labels.word(f"the_{name}") if name in CASES else name


def _order_answers(order: pd.DataFrame, labels: Labels) -> list[str]:
    """One sentence for each verdict that occurs."""
    named: dict[bool | None, list[str]] = {True: [], False: [], None: []}
    for row in order.to_dict("records"):
        name = _against(row["against"], labels)
        if row["survives"] is False:
            name = labels.word("swaps", name=name, swapped=row["swapped"], pairs=row["pairs"], worst=row["worst"])
        named[row["survives"]].append(name)
    each_case = [_against(case, labels) for case in CASES]
    for names in named.values():
        if names[: len(CASES)] == each_case:
            names[: len(CASES)] = [labels.word("both_cases")]
    keys = {True: "order_survives", False: "order_changes", None: "order_untold"}
    return [labels.say(keys[verdict], names=labels.join(names)) for verdict, names in named.items() if names]


def _remarks(result: ModelDoubt, labels: Labels) -> list[str]:
    if result.record is None:
        return []
    remarks = [labels.word("weaker_than_recorded")] if result.is_weak else []
    if result.fields:
        remarks.append(labels.word("cases_by_fields", fields=result.fields))
    elif result.samples:
        remarks.append(labels.word("cases_by_samples", samples=result.samples))
    if result.histories:
        remarks.append(labels.word("cases_by_histories", histories=result.histories))
    return remarks


def _methods(result: ModelDoubt, labels: Labels) -> list[str]:
    methods = []
    if (record := result.record) is not None:
        values = {"model": result.model, "bias": number(record.bias), "spread": number(record.spread)}
        if record.is_measured and result.measure is not None:
            basis = labels.word("record_measured", count=UTILITIES, measure=result.measure.upper(), **values)
        else:
            basis = labels.word("record_given", **values)
        methods.append(labels.word("case_factors", basis=basis, low=number(record.low), high=number(record.high)))
    if len(result.order):
        methods.append(labels.word("order_how", margin=f"{MARGIN * 100:g}"))
    return methods


def _figure_tables(result: ModelDoubt, stem: str, labels: Labels) -> list[Table]:
    """Counts and shares stand in the same columns, so readers get a table of text."""
    rows = []
    for row in result.figures.to_dict("records"):
        figure = row["figure"]
        write = _writer(figure)
        interval = _interval(row)
        rows.append(
            {
                "case_figure": labels.word(f"figure_{figure}"),
                "as_modelled": with_interval(write(row["value"]), interval),
                **{case: write(row[case]) for case in CASES},
            }
        )
    frame = pd.DataFrame(rows)
    return [
        Table(title=labels.word("model_cases"), frame=frame, shown=list(frame.columns), in_terminal=True),
        Table(title="", frame=result.figures, file=f"{stem}_cases"),
    ]


def _facility_tables(result: ModelDoubt, worst_first: pd.DataFrame, stem: str, labels: Labels) -> list[Table]:
    share_keys = {case: f"{case}_chance" for case in CASES}
    tables = [
        Table(
            title=labels.word("facility_chances"),
            frame=worst_first,
            shown=["name", "reliability", *CASES],
            keys=share_keys,
            intervals=INTERVAL,
            most=_MOST_ROWS,
        )
    ]
    for column, keys in (("days", {case: f"{case}_days" for case in CASES}), ("after", share_keys)):
        if column in worst_first:
            own_keys = {f"{column}_{case}": key for case, key in keys.items()}
            title = labels.word(f"facility_{column}_cases")
            table = Table(
                title=title,
                frame=worst_first,
                shown=["name", column, *own_keys],
                keys={"days": "mean_days", **own_keys},
                most=_MOST_ROWS,
            )
            tables.append(table)
    return [*tables, Table(title="", frame=result.facilities, file=f"{stem}_facility_cases")]


def _order_tables(order: pd.DataFrame, stem: str, labels: Labels) -> list[Table]:
    shown = Table(
        title=labels.word("facility_order"),
        frame=order.assign(against=[_against(name, labels) for name in order["against"]]),
        shown=ORDER_COLUMNS,
        keys={column: f"order_{column}" for column in ORDER_COLUMNS},
    )
    return [shown, Table(title="", frame=order, file=f"{stem}_facility_order")]
