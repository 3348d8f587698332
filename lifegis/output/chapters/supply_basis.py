"""What the chapters of supply and restoration say of their supply ratio: what it is a share of, and if valves close."""

from lifegis.analysis.breakable import HasBasis
from lifegis.output.labels import Labels, fine_number
from lifegis.output.rounding import whole_people


def basis_remarks(result: HasBasis, labels: Labels) -> list[str]:
    """Whether supply is by people or by length; of how much, unless of all; and whether breaks are isolated."""
    remarks = [labels.word("by_length" if result.people is None else "by_people")]
    if (part := fed_part(result, labels)) is not None:
        remarks.append(labels.word("only_fed_part", part=part))
    if result.isolated:
        remarks.append(labels.word("breaks_are_isolated"))
    return remarks


def basis_terms(result: HasBasis) -> list[str]:
    """The terms that those remarks use."""
    return ["source", "connected_share", *(["segment"] if result.isolated else [])]


def fed_part(result: HasBasis, labels: Labels) -> str | None:
    """The length or the people that supply is a share of; or None if the whole network has a source."""
    if result.km_with_source is None:
        return None
    km = fine_number(result.km_with_source)
    if result.people is None:
        return labels.word("fed_length", km=km)
    return labels.word("fed_people", people=whole_people(result.people), km=km)


def supply_label(column: str, result: HasBasis, labels: Labels) -> str:
    """The label of a supply ratio, with the part of the network that it is of."""
    part = fed_part(result, labels)
    return labels.column(column) if part is None else labels.word("of_part", label=labels.column(column), part=part)


def supply_answer(key: str, result: HasBasis, labels: Labels, **values: object) -> str:
    """An answer, which stands apart from the remarks: so with what supply is by, and of which part."""
    basis = labels.word("length_basis" if result.people is None else "people_basis")
    answer = labels.say(key, basis=basis, **values)
    part = fed_part(result, labels)
    return answer if part is None else labels.word("answer_for_part", answer=answer, part=part)
