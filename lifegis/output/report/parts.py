"""What the report's chapters are made of, as its templates take them. Sizes are in points."""

import base64
import re
from collections.abc import Sequence
from dataclasses import dataclass

from lifegis.output.elements import Figure, Table
from lifegis.output.labels import Labels
from lifegis.output.report.text import Text
from lifegis.output.sheet import Passage

# A4, inside the margins that the style sheet sets.
PAGE_WIDTH = 510.0
PAGE_HEIGHT = 756.0
# What the style sheet adds to the text of a cell: beside it, and above and below it with the rule.
CELL_SIDES = 6.0
CELL_ENDS = 3.0

_SIZE = re.compile(r'<svg[^>]*? width="([\d.]+)(?:pt)?"[^>]*? height="([\d.]+)')
_OWN_TITLE = re.compile(r'<g id="title">.*?</g>', re.DOTALL)


@dataclass(frozen=True, kw_only=True)
class Image:
    """A drawing at a `data:` address. As an image, it can neither run anything nor clash with another's ids."""

    address: str
    width: float
    height: float

    @classmethod
    def of(cls, svg: str, labels: Labels) -> "Image":
        """From an `<svg>` element.

        It loses its title, which the caption has. It is told its language, by which a browser chooses its kanji.
        """
        size = _SIZE.match(svg)
        assert size is not None
        svg = _OWN_TITLE.sub("", svg)
        if "xml:lang=" not in svg.partition(">")[0]:
            svg = svg.replace("<svg", f'<svg xml:lang="{labels.language}"', 1)
        address = "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()
        return cls(address=address, width=float(size[1]), height=float(size[2]))


@dataclass(frozen=True, kw_only=True)
class Key:
    """An entry of a legend. Its `symbol` is "line", "area", or the name of a marker."""

    label: str
    colour: str
    symbol: str
    opacity: float = 1.0
    is_dashed: bool = False


@dataclass(frozen=True, kw_only=True)
class Legend:
    """The keys of one quantity; or, with no title, those of all else that a map has."""

    title: str
    keys: Sequence[Key]


@dataclass(frozen=True, kw_only=True)
class Picture:
    """A map with its legends, or a chart."""

    caption: str
    image: Image
    legends: Sequence[Legend] = ()


@dataclass(frozen=True, kw_only=True)
class TextTable:
    """A table of the decision sheet, whose columns have fixed `widths`.

    The first `name_columns` name its rows, and the sentences of `key` say how to read it.
    """

    title: str
    widths: Sequence[float]
    head: Sequence[Text]
    rows: Sequence[Sequence[Text]]
    name_columns: int = 1
    key: Sequence[str] = ()

    def row_height(self, cells: Sequence[Text]) -> float:
        """Of one of its rows, or of its head."""
        heights = [cell.height(width - CELL_SIDES) for cell, width in zip(cells, self.widths, strict=True)]
        return max(heights) + CELL_ENDS


@dataclass(frozen=True, kw_only=True)
class Section:
    """A chapter of the report, or a facility's page. Its parts are printed in this order.

    Attributes
    ----------
    title
        Its heading.
    anchor
        Its id in the page; by default one is made from its number.
    scenario
        Under which the contents list it.
    answers, warnings, figures
        As in `Chapter`.
    terms
        Each term that it is the first to use, and its meaning.
    passages
        Sentences under headings of their own.
    maps, charts, text_tables, tables
        Each is numbered.
    has_tables_first
        Whether its tables come before its maps instead.
    remarks
        Its small print.
    details
        The number of the section of the annex that has the rest of it, if one does.
    pages
        The sections under it, each of which is kept on one page.
    """

    title: str
    anchor: str = ""
    scenario: str | None = None
    answers: Sequence[str] = ()
    warnings: Sequence[str] = ()
    figures: Sequence[Figure] = ()
    terms: Sequence[tuple[str, str]] = ()
    passages: Sequence[Passage] = ()
    maps: Sequence[Picture] = ()
    charts: Sequence[Picture] = ()
    text_tables: Sequence[TextTable] = ()
    tables: Sequence[Table] = ()
    has_tables_first: bool = False
    remarks: Sequence[str] = ()
    details: str = ""
    pages: Sequence["Section"] = ()
