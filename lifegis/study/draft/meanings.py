"""The comment that says what a key means."""

from typing import get_args

from lifegis.messages import Language, Message
from lifegis.options import Options
from lifegis.options.model import unit_of
from lifegis.study.registry import study_model

# The keys for which a draft has words of its own, in both languages.
_MEANINGS = {
    "language": "draft.language",
    "currency": "draft.currency",
    "network.snap": "draft.snap",
    "sources.head": "draft.head",
    "sources.volume": "draft.volume",
    "sources.inflow": "draft.inflow",
    "facilities.demand": "draft.facility_demand",
    "facilities.within": "draft.within",
    "valves.isolate": "draft.isolate",
    "valves.assume": "draft.assume",
    "ground.soil": "draft.soil",
    "ground.liquefaction": "draft.liquefaction",
    "damage.resistant_factor": "draft.resistant_factor",
    "scenarios.name": "draft.scenario_name",
    "scenarios.intensity": "draft.intensity",
    "scenarios.magnitude": "draft.magnitude",
    "pressure.elevation": "draft.elevation",
    "pressure.demand": "draft.total_demand",
    "pressure.demand_pattern": "draft.demand_pattern",
    "pressure.roughness": "draft.roughness",
    "pressure.leak_share": "draft.leak_share",
    "pressure.hours": "draft.hours",
    "segments.new_valves": "draft.new_valves",
    "doubt.places": "draft.places",
    "restoration.crews": "draft.crews",
    "resistance.trunk": "draft.trunk",
    "retrofit.budget": "draft.budget",
    "retrofit.target": "draft.target",
    "retrofit.yearly_budget": "draft.yearly_budget",
    "retrofit.cost_per_m": "draft.cost_per_m",
    "retrofit.replace_with": "draft.replace_with",
}


def meaning_of(dotted_key: str) -> Message | None:
    """What the draft says of a key, as `network.snap`, if it says anything."""
    return Message(_MEANINGS[dotted_key]) if dotted_key in _MEANINGS else None


def description_of(dotted_key: str, value: object, language: Language) -> str | None:
    """For a bare number, the first sentence of its option's description, and its unit. These are in English only."""
    section, _, key = dotted_key.partition(".")
    if language != "en" or not isinstance(value, int | float) or section not in study_model().model_fields:
        return None
    model = _model_in(study_model().model_fields[section].annotation)
    option = model.model_fields.get(key) if model else None
    if option is None or option.description is None:
        return None
    sentence = option.description.partition(". ")[0].removesuffix(".")
    unit = unit_of(option)
    return f"{sentence} ({unit})" if unit else sentence


def _model_in(annotation: object) -> type[Options] | None:
    """The model of a section, which may be optional or repeated."""
    if isinstance(annotation, type) and issubclass(annotation, Options):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)
