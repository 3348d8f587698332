"""Draft [ground]."""

from lifegis.damage.models import tanaka_fuchida
from lifegis.messages import Message
from lifegis.study.draft.damage import water_model
from lifegis.study.draft.model import Draft


def add_ground(draft: Draft) -> None:
    """Add the ground, with a stand-in for what the damage models need and no file gives."""
    text = draft.text
    text.section("ground", draft.given.table("ground"))
    if not text.has("liquefaction"):
        text.comment(Message("draft.no_ground"))
    text.assume("liquefaction", "none")
    if not text.has("vs30"):
        if _reads_soil(draft):
            text.assume("soil", 2)
        else:
            text.set("soil", 2, Message("draft.soil_unread"))
    if not (text.has("landform") and text.has("vs30")):
        text.comment(Message("draft.more_ground"))


def _reads_soil(draft: Draft) -> bool:
    """Whether a damage model of the study may read the ground type."""
    compared = draft.given.table("damage").get("compare") or ()
    return water_model(draft.given) in (None, tanaka_fuchida.MODEL) or tanaka_fuchida.MODEL.name in compared
