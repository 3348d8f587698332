"""Figures for the decision sheet. Each is read from `summary.json`, so that the two cannot disagree."""

import math
from collections.abc import Callable, Mapping, Sequence
from string import Formatter
from typing import Any

from lifegis.messages.message import fill
from lifegis.output.labels import Labels
from lifegis.output.rounding import about_days, about_money, chance, rounded
from lifegis.output.sheet import Fact, Phrase, Place


class Facts:
    """Reads figures from a summary, and puts them into words.

    Parameters
    ----------
    summary
        The content of `summary.json`.
    labels
        The reader's language. The sheet's own sentences are in the table `sheet`.
    """

    def __init__(self, summary: Mapping[str, Any], labels: Labels) -> None:
        self.labels = labels
        self._summary = summary
        self._templates = labels.section("sheet")

    def at(self, *place: str | int) -> Any:
        """What the summary has at a place; None if it has nothing there."""
        found: Any = self._summary
        for step in place:
            try:
                found = found[step]
            except (KeyError, IndexError, TypeError):
                return None
        return found

    def read(self, place: Place, show: Callable[[float], str], *, is_complement: bool = False) -> Fact | None:
        """The figure at a place, or 1 less it, as `show` writes it. None if there is no figure."""
        value = self.at(*place)
        if value is None or not math.isfinite(value):
            return None
        if is_complement:
            value = 1 - value
        return Fact(text=show(value), value=value, place=place, is_complement=is_complement)

    def share(self, *place: str | int) -> Fact | None:
        """A chance or a share."""
        return self.read(place, chance)

    def rest(self, *place: str | int) -> Fact | None:
        """The chance that the event at a place does not happen."""
        return self.read(place, chance, is_complement=True)

    def amount(self, *place: str | int) -> Fact | None:
        """A measure to two digits, with no unit."""
        return self.read(place, rounded)

    def exactly(self, *place: str | int) -> Fact | None:
        """A count, or a value that the user gave."""
        return self.read(place, "{:,.10g}".format)

    def days(self, *place: str | int) -> Fact | None:
        """A time in days."""
        return self.read(place, lambda value: about_days(value, self.labels))

    def money(self, *place: str | int, currency: str | None) -> Fact | None:
        """A sum, with its unit."""
        return self.read(place, lambda value: about_money(value, currency, self.labels))

    def text(self, key: str, /, **values: object) -> str:
        """One of the sheet's texts, with no figure of the results in it but as plain words."""
        return fill(self._templates[key], values, self.labels.language)

    def phrase(self, key: str, /, **values: object) -> Phrase:
        """One of the sheet's texts, with facts and phrases in its gaps. It is empty if any of the `values` is None."""
        if any(value is None for value in values.values()):
            return ()
        parts: list[str | Fact] = []
        for words, name, form, _ in Formatter().parse(self._templates[key]):
            parts.append(words)
            if name is not None:
                parts += self._gap(values[name], form or "")
        return tuple(part for part in parts if part != "")

    def span(self, least: Fact | None, most: Fact | None) -> Phrase:
        """From one figure to another; or the one alone, if the two read the same."""
        if least and most and least.text == most.text:
            return (most,)
        return self.phrase("span", least=least, most=most)

    def joined(self, phrases: Sequence[Phrase], separator: str = "comma") -> Phrase:
        """The phrases that are not empty, in a row, with one of the catalogue's separators between them."""
        between = self.labels.section("separator")[separator]
        parts = [part for phrase in phrases if phrase for part in (between, *phrase)]
        return tuple(parts[1:])

    def _gap(self, value: object, form: str) -> Phrase:
        if isinstance(value, tuple):
            return value
        if not isinstance(value, Fact):
            return (fill(f"{{value:{form}}}", {"value": value}, self.labels.language),)
        if "|" not in form:
            return (value,)
        singular, plural = form.split("|")
        before, _, after = (singular if value.value == 1 else plural).partition("#")
        return before, value, after
