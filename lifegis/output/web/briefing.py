"""What the map tells from the decision sheet: the premises, and each facility in every scenario."""

import math
from typing import Any

from lifegis.output.labels import NO_FIGURE, Labels, as_written, points, whole
from lifegis.output.sheet import Facility, Grid, Outlook, Sheet, WeakPipe, plain


def describe_premises(sheet: Sheet, labels: Labels) -> list[tuple[str, str]]:
    """Each premise that is known, under its heading."""
    premises = [
        (labels.word("map_earthquake", name=name), plain(earthquake.words))
        for name, earthquake in sheet.earthquakes.items()
    ]
    premises += [
        (labels.word("map_damage_model"), sheet.damage_model),
        (labels.word("map_network"), plain(sheet.network)),
        (labels.word("map_date"), sheet.date),
    ]
    return [(heading, text) for heading, text in premises if text]


def describe_grid(grid: Grid, labels: Labels) -> dict[str, Any]:
    """The facilities by their rows, ready for JSON. One with a data problem has no figures, and is left out."""
    sound = [facility for facility in grid.facilities if not facility.problem]
    return {
        "title": grid.title,
        "key": list(grid.key),
        "facilities": {facility.row: _facility(facility, grid, labels) for facility in sound},
    }


def _facility(facility: Facility, grid: Grid, labels: Labels) -> dict[str, Any]:
    scenarios = [name for name in grid.scenarios if name in facility.outlooks]
    return {
        "outlooks": [_outlook(name, facility.outlooks[name], labels) for name in scenarios],
        "reasons": list(facility.reasons),
        "plan": list(facility.plan),
        "weak_in": facility.weak_in,
        "weak_pipes": [_weak_pipe(pipe, labels) for pipe in facility.weak_pipes],
    }


def _outlook(scenario: str, outlook: Outlook, labels: Labels) -> dict[str, Any]:
    """Only what there is, since a city has many of these."""
    described = {
        "scenario": scenario,
        "loss": outlook.loss.text if outlook.loss else NO_FIGURE,
        "is_at_risk": outlook.is_at_risk,
        "days": _days(outlook, labels),
        "after": outlook.after.text if outlook.after else "",
        "is_at_risk_after": outlook.is_at_risk_after,
    }
    return {name: value for name, value in described.items() if value}


def _days(outlook: Outlook, labels: Labels) -> str:
    if outlook.days is None:
        return ""
    if outlook.lasting is None:
        return labels.word("map_days_if_out", days=outlook.days.text)
    outage = labels.word("chance_of_days", chance=outlook.lasting.text, days=outlook.days.text)
    return labels.word("map_days_if_lasting", outage=outage)


def _weak_pipe(pipe: WeakPipe, labels: Labels) -> dict[str, Any]:
    known = [
        pipe.material,
        f"{as_written(round(pipe.diameter, 1))} mm" if math.isfinite(pipe.diameter) else "",
        f"{whole(pipe.length)} m",
        labels.word("map_in_work", work=pipe.work) if pipe.work else "",
    ]
    return {
        "feature": pipe.feature,
        "id": pipe.id,
        "words": labels.join([text for text in known if text]),
        "gain": labels.word("map_points", points=points(pipe.gain)),
    }
