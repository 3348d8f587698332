"""What the report says besides its chapters: cautions, the state of the data, assumptions and inputs."""

from dataclasses import dataclass

import pandas as pd

from lifegis.network.model import Network
from lifegis.output.contents import Contents
from lifegis.output.elements import Table
from lifegis.output.labels import Labels, fine_number

_SEVERITIES = ("error", "warning", "note")
# Rows in print. The result files have them all.
_MOST_PROBLEMS = 15
_MOST_MATERIALS = 30


@dataclass(frozen=True, kw_only=True)
class Appendix:
    """The premises of a report, in its language.

    Attributes
    ----------
    cautions
        What the answers do not prove. These are shown beside the contents.
    glossary
        Each term that a chapter uses, and its meaning.
    hints
        What to change in the study file for a better answer.
    data_summary, data_tables
        The network's size, its problems and its materials; empty for a study with no network.
    assumptions
        The notes made, but for those of `unverified`.
    unverified
        The notes that tell of a model that has not been checked against its source.
    inputs
        The name and the SHA-256 of each file that was read.
    """

    cautions: list[str]
    glossary: list[tuple[str, str]]
    hints: list[str]
    data_summary: str
    data_tables: list[Table]
    assumptions: list[str]
    unverified: list[str]
    inputs: list[tuple[str, str]]


def make_appendix(contents: Contents, labels: Labels) -> Appendix:
    """The premises of these contents, in the language of the `labels`."""
    unverified = [labels.text(note) for note in contents.warnings if note.is_unverified]
    others = [labels.text(note) for note in contents.warnings if not note.is_unverified]
    data_summary = ""
    data_tables = []
    if contents.network is not None and contents.problems is not None:
        data_summary = _data_summary(contents.network, contents.problems, labels)
        data_tables = _data_tables(contents.network, contents.problems, labels)
    return Appendix(
        cautions=_cautions(contents, labels, has_unverified=bool(unverified)),
        glossary=_glossary(contents, labels),
        hints=list(dict.fromkeys(hint for chapter in contents.chapters for hint in chapter.hints)),
        data_summary=data_summary,
        data_tables=data_tables,
        assumptions=[labels.word("independent"), *others],
        unverified=unverified,
        inputs=list(contents.record.inputs.values()),
    )


def _cautions(contents: Contents, labels: Labels, *, has_unverified: bool) -> list[str]:
    cautions = []
    if contents.network is not None and not contents.record.is_railway:
        cautions.append(labels.word(contents.connection_caution))
    cautions.append(labels.word("model_error"))
    if not contents.has_damage_model:
        cautions.append(labels.word("never_compared"))
    if left_out := _facilities_left_out(contents.network):
        cautions.append(labels.say("left_out", names=labels.join(left_out)))
    if has_unverified:
        cautions.append(labels.word("uses_unverified"))
    return cautions


def _glossary(contents: Contents, labels: Labels) -> list[tuple[str, str]]:
    """English is in the order of the alphabet. The order of kanji would help no one, so Japanese is as it is met."""
    terms = list(dict.fromkeys(labels.define(key) for chapter in contents.chapters for key in chapter.terms))
    return sorted(terms, key=lambda term: term[0].casefold()) if labels.language == "en" else terms


def _facilities_left_out(network: Network | None) -> list[str]:
    """The names of those that a data problem keeps from every source."""
    if network is None or not len(network.sources):
        return []
    facilities = network.facilities
    return list(facilities.loc[facilities["status"] != "ok", "name"])


def _data_summary(network: Network, problems: pd.DataFrame, labels: Labels) -> str:
    size = network.summary()
    counts = {severity: int((problems["severity"] == severity).sum()) for severity in _SEVERITIES}
    return labels.word(
        "data_summary",
        km=fine_number(size["length_km"]),
        features=f"{size['features']:,}",
        parts=size["components"],
        **counts,
    )


def _data_tables(network: Network, problems: pd.DataFrame, labels: Labels) -> list[Table]:
    materials = network.material_table().replace({"code": {"": labels.word("blank_code")}})
    return [
        Table(
            title=labels.word("problems"),
            frame=problems[problems["severity"] != "note"],
            shown=["rank", "severity", "message"],
            most=_MOST_PROBLEMS,
        ),
        Table(
            title=labels.word("materials"),
            frame=materials[materials["material"] != ""],
            shown=list(materials.columns),
            most=_MOST_MATERIALS,
        ),
    ]
