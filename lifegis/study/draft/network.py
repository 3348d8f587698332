"""Draft the [network] of each ledger."""

from collections.abc import Mapping

from lifegis.messages import Message, listing
from lifegis.network.materials import code_key, require_known_material
from lifegis.network.plane import crs_of
from lifegis.readers.epanet import is_from_model
from lifegis.study.draft.ledger import Ledger
from lifegis.study.draft.model import Draft, UnknownMaterial
from lifegis.study.draft.opening import Opened
from lifegis.study.draft.status import ask_statuses, offer_where
from lifegis.study.draft.text import quote

_SNAP_M = 0.5
# For each attribute that a ledger may lack, what the `defaults` line offers.
_DEFAULTS = {"material": "cast-iron", "diameter": 100}
# Of the unknown material codes that the terminal names. The file has them all.
_MOST_CODES = 20
# A code of no more letters than this means different things in different countries: AC is steel in France.
_SHORT_CODE_LETTERS = 2
_MOST_SIZES = 6


def add_network(draft: Draft, opened: Opened, ledger: Ledger | None, *, is_first: bool, is_repeated: bool) -> None:
    """Add the section of one file of pipes. It has no `ledger` if it could not be read."""
    answers = dict(opened.answers)
    mapping = {code: name for code, name in (answers.pop("materials", None) or {}).items() if name}
    draft.begin_layer("network", opened.file, opened.keys, opened.questions, answers=answers, is_repeated=is_repeated)
    if ledger is None:
        draft.ask(Message("draft.columns_unread", file=opened.file.name))
        draft.found.append((opened.file.name, Message("draft.unread")))
        draft.text.set("materials", mapping or None)
        return
    _add_size(draft, ledger)
    _add_columns(draft, ledger)
    if is_first:  # one tolerance serves the whole network
        _add_snap(draft)
    if opened.frame is not None and not is_from_model(opened.frame):  # which has its own nodes, and says what is closed
        _offer_nodes(draft, ledger)
        _offer_zone(draft, ledger)
        _offer_where(draft, ledger)
    _offer_defaults(draft, ledger)
    _add_materials(draft, ledger, mapping)


def _add_size(draft: Draft, ledger: Ledger) -> None:
    features = ledger.pipes.features
    km = ledger.measure.km
    if km is None:
        finding = Message("draft.found_unmeasured", count=len(features))
    else:
        finding = Message("draft.found_pipes", count=len(features), km=km.sum(), crs=crs_of(features).name)
    draft.found.append((ledger.pipes.source, finding))


def _add_columns(draft: Draft, ledger: Ledger) -> None:
    for key, column in ledger.columns.by_key().items():
        draft.name_column("network", ledger.opened.file.name, key, column)
        if column is None:
            continue
        draft.text.set(key, column)
        if key == "diameter":
            _add_unit(draft, ledger, column)
        else:
            draft.found.append((f"  {key}", column))


def _add_unit(draft: Draft, ledger: Ledger, column: str) -> None:
    unit = ledger.columns.diameter_unit
    median = ledger.pipes.attributes["diameter"].median()
    draft.text.set("diameter_unit", unit, Message("draft.median_diameter", mm=median))
    draft.found.append(("  diameter", f"{column} ({unit})"))
    if other := ledger.columns.other_unit:
        sizes = [size for size in ledger.measure.tally(ledger.survey.table[column]).amounts if size]
        question = Message(
            "draft.unit_in_doubt",
            file=ledger.pipes.source,
            column=column,
            sizes=listing(sizes, _MOST_SIZES),
            unit=unit,
            other=other,
        )
        draft.ask(question)


def _add_snap(draft: Draft) -> None:
    if draft.parts:
        trials = [Message("draft.trial", snap=snap, parts=parts) for snap, parts in draft.parts.items()]
        draft.text.comment(Message("draft.trials", trials=trials))
        draft.text.set("snap", _SNAP_M)


def _offer_nodes(draft: Draft, ledger: Ledger) -> None:
    if ledger.columns.nodes and not draft.text.is_answered("from_node"):
        from_node, to_node = ledger.columns.nodes
        draft.text.comment(Message("draft.own_nodes"))
        draft.text.offer_key("from_node", from_node)
        draft.text.offer_key("to_node", to_node)


def _offer_zone(draft: Draft, ledger: Ledger) -> None:
    column = ledger.columns.zone
    if column and not draft.text.is_answered("zone"):
        zones = listing(ledger.survey.distinct(column))
        draft.text.comment(Message("draft.zones", column=column, zones=zones))
        draft.text.offer_key("zone", column)
        finding = Message("draft.column_values", column=column, values=zones)
        draft.found.append((Message("draft.perhaps", meaning=Message("draft.zone")), finding))


def _offer_where(draft: Draft, ledger: Ledger) -> None:
    columns = ledger.columns
    taken = [*columns.by_key().values(), columns.use, columns.zone]
    conditions = ask_statuses(draft, ledger.survey, ledger.measure, source=ledger.pipes.source, taken=taken)
    offer_where(draft, [*ledger.conditions, *conditions])


def _offer_defaults(draft: Draft, ledger: Ledger) -> None:
    """Ask what to assume for the pipes that have no material or no diameter."""
    measure = ledger.measure
    answered = ledger.opened.answers.get("defaults") or {}
    lacks = {}
    for attribute, key in (("material", "draft.no_material"), ("diameter", "draft.no_diameter")):
        is_lacking = ~ledger.pipes.attributes[f"{attribute}_given"].to_numpy()
        if measure.km is not None:
            is_lacking &= measure.km > 0
        if is_lacking.any() and not answered.get(attribute):
            lacks[attribute] = Message(key, pipes=_some_pipes(ledger, int(is_lacking.sum()), measure.of(is_lacking)))
    if not lacks:
        return
    first, *others = lacks.values()
    lacking = Message("draft.both", first=first, second=others[0]) if others else first
    draft.text.comment(Message("draft.defaults", lacking=lacking))
    draft.text.offer_key("defaults", {attribute: _DEFAULTS[attribute] for attribute in lacks})
    draft.to_do.append(Message("draft.fill_in_defaults", file=ledger.pipes.source, lacking=lacking))


def _some_pipes(ledger: Ledger, count: int, km: float) -> Message:
    pipes = Message("draft.pipes", count=count)
    return pipes if ledger.measure.km is None else Message("draft.value", value=pipes, amount=ledger.measure.words(km))


def _add_materials(draft: Draft, ledger: Ledger, mapping: Mapping[str, str]) -> None:
    """List the ledger's codes, the longest first, with a blank for each that is unknown, or is in doubt."""
    attributes = ledger.pipes.attributes
    coded = attributes[attributes["code"] != ""]
    materials: dict[str, str] = dict(zip(coded["code"], coded["material"], strict=True))
    if not materials and not mapping:
        return
    named = set(map(code_key, mapping))
    doubted = _doubt_codes({code: material for code, material in materials.items() if code_key(code) not in named})
    rated = _rated_materials(draft)
    counts = attributes["code"].value_counts()
    source = ledger.pipes.source
    draft.text.section("network.materials", mapping)
    draft.text.comment(Message("draft.model_knows", materials=draft.material_choices))
    unknown = []
    for code, length in ledger.measure.tally(attributes["code"]).amounts.items():
        if not code:
            continue
        material = materials[code]
        amount = ledger.measure.words(length)
        if code in doubted:
            draft.text.set(code, "", Message("draft.doubted_code", amount=amount, material=material))
        elif material in rated:
            draft.text.comment(Message("draft.known_code", code=quote(code), material=material, amount=amount))
            continue
        elif material:
            unknown.append(code)
            draft.text.set(code, "", Message("draft.not_in_model", amount=amount, material=material))
        else:
            unknown.append(code)
            draft.text.set(code, "", Message("draft.unknown_code", amount=amount))
        km = None if ledger.measure.km is None else float(length)
        draft.unknown_materials.append(
            UnknownMaterial(file=ledger.opened.file.name, code=code, km=km, pipes=int(counts[code]), guess=material)
        )
    if unknown:
        draft.to_do.append(Message("draft.name_materials", file=source, codes=listing(unknown, _MOST_CODES)))
    if doubted:
        readings = [Message("draft.value", value=code, amount=materials[code]) for code in doubted]
        draft.to_do.append(Message("draft.confirm_materials", file=source, codes=readings))
    if doubted and not draft.materials.empty:
        draft.materials.loc[draft.materials["code"].isin(doubted), "material"] += "?"


def _doubt_codes(materials: dict[str, str]) -> list[str]:
    """Where most of a ledger's codes are unknown, the short ones that lifegis seems to know may be so by chance."""
    known = [code for code, material in materials.items() if material]
    if 2 * len(known) >= len(materials):
        return []
    return [code for code in known if code_key(code).isascii() and len(code_key(code)) <= _SHORT_CODE_LETTERS]


def _rated_materials(draft: Draft) -> set[str]:
    """Those that the damage model has a factor for, or that the user has it `treat_as` others."""
    treated = draft.given.table("damage").get("treat_as") or {}
    return {*draft.material_choices, *(require_known_material(name)[0] for name in treated)}
