"""The text of a study file: TOML with comments."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from lifegis.messages import Language, Message
from lifegis.readers.files import seen_from
from lifegis.readers.where import quote_name
from lifegis.study.draft.meanings import description_of, meaning_of

# A comment cannot hold these, and a line break would end it.
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f]")
_BARE_KEY = re.compile(r"[a-z0-9_]+")
# From here up, a whole number is written with its thousands set apart.
_LEAST_GROUPED = 10_000


class StudyText:
    """A study file, written line by line. In each section, the user's answers take the place of the draft's values.

    Parameters
    ----------
    folder
        That of the file, from which each `Path` is written.
    language
        Of its comments.
    answers
        For the keys that stand before every section.

    Attributes
    ----------
    assumed
        The keys that take effect and are marked as assumptions, each after its section, as `ground.liquefaction`.
    """

    def __init__(self, folder: Path, language: Language, answers: Mapping[str, object]) -> None:
        self.language: Language = language
        self.assumed: list[str] = []
        self._folder = folder
        self._lines: list[str] = []
        self._enter("", answers, is_live=True)

    def __str__(self) -> str:
        return "\n".join(self._lines) + "\n"

    def section(
        self,
        name: str,
        answers: Mapping[str, object] | None = None,
        *,
        heading: Message | None = None,
        is_repeated: bool = False,
        is_live: bool = True,
    ) -> None:
        """Begin a section.

        It has double brackets if the study has several of this name. Unless it `is_live`, it takes effect only once
        the user removes the # of each line.
        """
        self.finish()
        self._lines.append("")
        if heading:
            self._lines.append(_commented(heading.text(self.language)))
        self._enter(name, answers or {}, is_live=is_live)
        self._add(f"[[{name}]]" if is_repeated else f"[{name}]", None, is_live=is_live)

    def subsection(self, name: str) -> None:
        """Begin another table that stands or falls with the last section."""
        self.finish()
        self._enter(name, {}, is_live=self._is_live)
        self._add(f"[{name}]", None, is_live=self._is_live)

    def finish(self) -> None:
        """Write those answers for the last section that no step has written."""
        for key in self._answers:
            self._answer(key)

    def has(self, key: str) -> bool:
        """Whether the last section gives a key its value."""
        return key in self._set or self._answers.get(key) is not None

    def is_answered(self, key: str) -> bool:
        """Whether the user has given a key of the last section its value, or said that it has none."""
        return key in self._answers

    def set(self, key: str, value: object, remark: Message | None = None) -> None:
        """Give a key its value, unless that is None. The `remark` is by default the key's meaning."""
        if self.is_answered(key):
            self._answer(key)
        elif value is not None:
            self._write(key, value, remark or meaning_of(self._dotted(key)))

    def assume(self, key: str, value: object, remark: Message | None = None) -> None:
        """Give a key a value that lifegis has made up, and that changes the answer."""
        if self.is_answered(key):
            self._answer(key)
            return
        self._write(key, value, Message("draft.assumed", what=remark or meaning_of(self._dotted(key))))
        self._remember_assumed(key)

    def assume_without(self, key: str, remark: Message) -> None:
        """Say what is assumed for want of a key."""
        if not self.is_answered(key):
            self.comment(Message("draft.assumed", what=remark))
            self._remember_assumed(key)

    def comment(self, remark: Message) -> None:
        """Add a line of comment. In a section of comments it has a second #, and so is one still without the first."""
        self._add(_commented(remark.text(self.language)), None, is_live=self._is_live)

    def offer_key(self, key: str, value: object, remark: Message | None = None) -> None:
        """Add a key that takes effect once the user removes its #, unless the section has it: TOML allows each once."""
        if self.is_answered(key):
            self._answer(key)
        elif key not in self._set + self._offered:
            self._add(self._pair(key, value), remark or meaning_of(self._dotted(key)), is_live=False)
            self._offered.append(key)

    def _enter(self, name: str, answers: Mapping[str, object], *, is_live: bool) -> None:
        self._section = name
        self._answers = answers
        self._is_live = is_live
        self._set: list[str] = []
        self._offered: list[str] = []

    def _dotted(self, key: str) -> str:
        return f"{self._section}.{key}" if self._section else key

    def _remember_assumed(self, key: str) -> None:
        if self._is_live and self._dotted(key) not in self.assumed:
            self.assumed.append(self._dotted(key))

    def _answer(self, key: str) -> None:
        value = self._answers[key]
        if value is not None:
            dotted = self._dotted(key)
            self._write(key, value, meaning_of(dotted) or description_of(dotted, value, self.language))

    def _write(self, key: str, value: object, remark: str | None) -> None:
        if key not in self._set:
            self._add(self._pair(key, value), remark, is_live=self._is_live)
            self._set.append(key)

    def _add(self, toml: str, remark: str | None, *, is_live: bool) -> None:
        line = toml if is_live else _commented(toml)
        if isinstance(remark, Message):
            remark = remark.text(self.language)
        self._lines.append(line if remark is None else f"{line}  {_commented(remark)}")

    def _pair(self, key: str, value: object) -> str:
        """The keys of [network.materials] are the user's text, and always have quotes."""
        is_bare = _BARE_KEY.fullmatch(key) and self._section != "network.materials"
        return f"{key if is_bare else quote(key)} = {self._value(value)}"

    def _value(self, value: object) -> str:
        if isinstance(value, Mapping):
            pairs = [self._pair(str(key), item) for key, item in value.items() if item is not None]
            return f"{{ {', '.join(pairs)} }}" if pairs else "{}"
        if isinstance(value, list | tuple):
            return f"[{', '.join(self._value(item) for item in value if item is not None)}]"
        if isinstance(value, Path):
            return quote(seen_from(self._folder, value))
        if isinstance(value, int) and value >= _LEAST_GROUPED:
            return f"{value:_}"
        if isinstance(value, float):
            return repr(float(value))  # which spells infinity as TOML does
        return quote(value)


def quote(value: object) -> str:
    """A text, a whole number or a boolean as TOML. JSON's are TOML too, once DEL is escaped."""
    return json.dumps(value, ensure_ascii=False, default=str).replace("\x7f", "\\u007f")


def one_of(column: str, values: Sequence[str]) -> str:
    """The `where` condition that keeps the rows with any of these values in a column."""
    return f"{quote_name(column)} IN ({_sql_list(values)})"


def none_of(column: str, values: Sequence[str]) -> str:
    """The `where` condition that keeps all other rows, blank ones among them."""
    name = quote_name(column)
    return f"{name} IS NULL OR {name} NOT IN ({_sql_list(values)})"


def all_of(conditions: Sequence[str]) -> str:
    """The condition that keeps what each of these keeps."""
    distinct = list(dict.fromkeys(conditions))
    return distinct[0] if len(distinct) == 1 else " AND ".join(f"({condition})" for condition in distinct)


def _sql_list(values: Sequence[str]) -> str:
    escaped = (value.replace("'", "''") for value in values)
    return ", ".join(f"'{value}'" for value in escaped)


def _commented(text: str) -> str:
    return "# " + _CONTROL_CHARACTERS.sub(" ", text)
