"""What `lifegis plugin` wrote into the zip: its version, its options, and the words in both languages."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any, Callable

FOLDER = Path(__file__).parent

_FACTS = json.loads((FOLDER / "facts.json").read_text(encoding="utf-8"))
VERSION: str = _FACTS["version"]
PROTOCOL: int = _FACTS["protocol"]
# By dotted key: `default`, `unit`, `least`, `most`, `is_whole` and `choices`, where an option has them.
OPTIONS: dict[str, dict[str, Any]] = _FACTS["options"]

_language = "en"


def use_locale(locale: str) -> None:
    """Speak Japanese under a locale such as `ja_JP`, and English under any other."""
    global _language
    _language = "ja" if locale.lower().startswith("ja") else "en"


def language() -> str:
    """`en` or `ja`."""
    return _language


def words(table: str) -> dict[str, str]:
    """One table of the catalogue."""
    texts: dict[str, str] = _FACTS["words"][_language][table]
    return texts


def say(key: str, **values: object) -> str:
    """A sentence, with `values` in its gaps."""
    return words("say")[key].format(**values)


def quoted(name: str) -> str:
    """The name of a field, a form or a layer, as it stands in a sentence."""
    return say("quoted", name=name)


def with_labels(text: str, mark: Callable[[str], str]) -> str:
    """A text of the catalogue with each [[NAME]] as that field's label, which `mark` sets apart."""
    return re.sub(r"\[\[([A-Z0-9_]+)\]\]", lambda found: mark(words("label")[found[1]]), text)


def choice_label(choice: str) -> str:
    """What a list shows for one of lifegis's values."""
    return words("choice").get(choice, choice)


def choice_of(text: str, choices: list[str]) -> str:
    """The value that has this label in either language. Any other text is for lifegis to accept or refuse."""
    for catalogue in _FACTS["words"].values():
        for choice in choices:
            if catalogue["choice"].get(choice) == text:
                return choice
    return text
