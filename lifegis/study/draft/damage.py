"""Draft [damage]."""

from collections.abc import Sequence

from lifegis.damage.model import DamageModel
from lifegis.damage.models import MODELS, ala, jwrc, jwwa_auto, strain
from lifegis.messages import Message
from lifegis.network.materials import MATERIALS
from lifegis.network.resistant import is_resistant_kind
from lifegis.study.draft.given import Given
from lifegis.study.draft.ledger import Ledger
from lifegis.study.draft.model import Draft

# Of the built-in models it comes nearest to the repairs of real utilities, and it takes PGV or PGA.
DAMAGE_MODEL = jwwa_auto.MODEL
# Japan's later model, which predicts more, and America's, which predicts fewer.
COMPARED_MODELS = (jwrc.MODEL, ala.MODEL)
# Such pipe has had next to no damage. No rate has been published, so this is small but not nothing.
RESISTANT_FACTOR = 0.05


def water_model(given: Given) -> DamageModel | None:
    """The study's damage model, if it is a built-in one of water pipe."""
    name = given.table("damage").get("model") or DAMAGE_MODEL.name
    return None if name == strain.MODEL.name else MODELS.get(name)


def material_choices(given: Given) -> list[str]:
    """The materials that a ledger's codes may be mapped to."""
    model = water_model(given)
    return list(model.materials if model and model.materials else MATERIALS)


def add_damage(draft: Draft, ledgers: Sequence[Ledger]) -> None:
    """Add the model, and those to compare it with."""
    text = draft.text
    text.section("damage", draft.given.table("damage"))
    text.set("model", DAMAGE_MODEL.name, Message("draft.damage_model"))
    model = water_model(draft.given)
    if model is None:
        return
    text.set("compare", [other.name for other in COMPARED_MODELS if other is not model], Message("draft.compare"))
    has_effect = draft.given.has("retrofit") or bool(draft.unknown_materials) or any(map(_has_resistant, ledgers))
    write = text.assume if has_effect or not ledgers else text.set
    write("resistant_factor", RESISTANT_FACTOR)


def _has_resistant(ledger: Ledger) -> bool:
    kinds = ledger.pipes.attributes[["material", "joint"]].drop_duplicates()
    return any(is_resistant_kind((material, joint)) for material, joint in kinds.itertuples(index=False))
