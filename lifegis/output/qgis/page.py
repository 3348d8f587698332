"""Where things stand on an A3 page, in millimetres.

The title runs along the top. The map is on the left, with its legend and scale beneath, so that nothing covers it. On
the right is a panel of words and tables, with the premises at its foot. Every text is measured before it is placed.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element

from lifegis.output.labels import Labels
from lifegis.output.layers import Layer
from lifegis.output.qgis.captions import Captions
from lifegis.output.qgis.items import (
    CELL_MARGIN,
    LEGEND_GAP,
    PAGE_HEIGHT,
    PAGE_WIDTH,
    PATCH_GAP,
    PATCH_HEIGHT,
    PATCH_WIDTH,
    RULE_WIDTH,
    Layout,
    Place,
    Row,
)
from lifegis.output.qgis.lettering import Font, inert
from lifegis.output.qgis.qml import MARKER_SIZE
from lifegis.output.qgis.view import Box, Viewer
from lifegis.output.styles import Style

_MARGIN = 12
_GAP = 4
_CLOSE_GAP = 1
_WIDTH = PAGE_WIDTH - 2 * _MARGIN
_BOTTOM = PAGE_HEIGHT - _MARGIN
_PANEL_WIDTH = 132
_PANEL_X = PAGE_WIDTH - _MARGIN - _PANEL_WIDTH
_MAP_WIDTH = _WIDTH - _PANEL_WIDTH - 2 * _GAP
_BAR_WIDTH = 48
_ARROW_WIDTH = 9
_SCALE_HEIGHT = 13
_LEGEND_WIDTH = _MAP_WIDTH - _BAR_WIDTH - _ARROW_WIDTH - _GAP
_WIDEST_LEGEND_COLUMN = 75
# In points.
_TITLE_SIZE = 18
_SUBTITLE_SIZE = 12
_HEADING_SIZE = 10
_TEXT_SIZE = 9
_SMALL_SIZE = 8
# Longer text is cut short, so that no name can push the map off the page.
_MOST_TITLE_LINES = 2
_MOST_CELL_LINES = 4
_MOST_PARAGRAPH_LINES = 6
_MOST_REST_LINES = 1
# A table's wide column has at least this. Its other headings wrap beyond this, and stand this far apart.
_LEAST_WIDE_COLUMN = 45
_WIDEST_HEADING = 34
_COLUMN_GAP = 3
_HEADING_FILL = "#dde6f2"
_ALERT_FILL = "#fbe0db"
_ALERT_INK = "#8c0d25"


@dataclass(frozen=True, kw_only=True)
class BaseMap:
    """The project's base map: its layer's `key`, its `name`, and the `credit` that must be printed with it."""

    key: str
    name: str
    credit: str


@dataclass(frozen=True, kw_only=True)
class Drawn:
    """A `layer` as one layout draws it, with the `style` and the `captions` that it has there.

    It is a layer of its own in the project, with the id `key`. A map can lock a style of its own for a shared layer,
    but QGIS 3.22 then opens the legend with the layer's style, and so explains other colours than the map has.
    """

    key: str
    layer: Layer
    style: Style
    captions: Captions | None = None


@dataclass(frozen=True, kw_only=True)
class _LegendColumn:
    """Its `layers` with their classes' text as it is set, their `headings` by key, and its `height`."""

    layers: Sequence[Drawn]
    headings: Mapping[str, str]
    height: float


@dataclass(frozen=True, kw_only=True)
class Listing:
    """A table of the panel.

    Attributes
    ----------
    title
        Stands above it.
    headings, rows
        Its text. The rows that matter most come first.
    wide
        The column that takes the width that the others leave. It and those before it are set to the left.
    alerts
        The rows that are tinted.
    notes
        Paragraphs that stand small under it.
    """

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    wide: int = 0
    alerts: Collection[int] = ()
    notes: Sequence[str] = ()


class Page:
    """A layout that is filled in this order: `head`, `foot`, the panel from its top, and `map`."""

    def __init__(self, parent: Element, name: str, labels: Labels) -> None:
        self.name = name
        self._layout = Layout(parent, name)
        self._labels = labels
        self._text = Font(language=labels.language, size=_TEXT_SIZE)
        self._small = replace(self._text, size=_SMALL_SIZE)
        self._heading = replace(self._text, size=_HEADING_SIZE, is_bold=True)
        # Of the map; and of the part of the panel that is still free.
        self._top: float = _MARGIN
        self._y: float = _MARGIN
        self._floor: float = _BOTTOM

    @property
    def room(self) -> float:
        """The height of the panel that is still free."""
        return self._floor - self._y

    def head(self, title: str, subtitle: str, banner: str) -> None:
        """Write across the top. There may be no `banner`."""
        fonts = (replace(self._heading, size=_TITLE_SIZE), replace(self._text, size=_SUBTITLE_SIZE))
        for text, font in zip((title, subtitle), fonts, strict=True):
            lines = font.wrap(text, _WIDTH, _MOST_TITLE_LINES)
            place = Place(x=_MARGIN, y=self._top, width=_WIDTH, height=font.height(lines))
            self._layout.label(lines, place, font)
            self._top += place.height + _CLOSE_GAP
        if banner:
            font = replace(self._heading, colour=_ALERT_INK)
            lines = font.wrap(banner, _WIDTH - 2 * PATCH_GAP, _MOST_CELL_LINES)
            place = Place(x=_MARGIN, y=self._top, width=_WIDTH, height=font.height(lines) + PATCH_GAP)
            self._layout.label(lines, place, font, fill=_ALERT_FILL)
            self._top += place.height
        self._top += PATCH_GAP
        self._y = self._top

    def foot(self, heading: str, paragraphs: Sequence[str]) -> None:
        """Write small at the foot of the panel, above whatever is there. It takes at most half of the room."""
        lines = self._lines(paragraphs, self._small, self.room / 2)
        if not lines:
            return
        self._floor -= self._small.height(lines)
        self._write(lines, self._floor, self._small)
        self._floor -= self._heading.pitch
        self._write([heading], self._floor, self._heading)
        self._floor -= _GAP

    def say(self, heading: str, paragraphs: Sequence[str], *, share: float = 1.0) -> None:
        """Write in the panel, in at most this `share` of the room."""
        title = self._heading.wrap(heading, _PANEL_WIDTH, _MOST_CELL_LINES) if heading else []
        lines = self._lines(paragraphs, self._text, share * self.room - self._heading.height(title) - _CLOSE_GAP)
        if lines:
            self._title(title)
            self._y += self._write(lines, self._y, self._text) + _GAP

    def rows_that_fit(self, listing: Listing, share: float = 1.0) -> int:
        """How many of a table's rows this `share` of the room holds, with a line on the rest."""
        title, _, rows = self._set(listing)
        notes = self._small.height([""] * _MOST_REST_LINES + self._lines(listing.notes, self._small, self.room))
        room = share * self.room - self._heading.height(title) - notes - _CLOSE_GAP
        count = -1  # the first row is the headings
        for row in rows:
            room -= _height_of(row)
            count += room >= 0
        return max(count, 0)

    def table(self, listing: Listing, count: int, rest: str) -> None:
        """Put the first `count` rows of a table in the panel, and under them the `rest` if there are more."""
        if not count:
            return
        title, columns, rows = self._set(listing)
        self._title(title)
        height = sum(map(_height_of, rows[: count + 1])) + _CLOSE_GAP
        place = Place(x=_PANEL_X, y=self._y, width=_PANEL_WIDTH, height=height)
        self._layout.table(rows[: count + 1], columns, place, self._text)
        self._y += height
        notes = self._small.wrap(rest, _PANEL_WIDTH, _MOST_REST_LINES) if count < len(listing.rows) else []
        if notes := notes + self._lines(listing.notes, self._small, self.room):
            self._y += self._write(notes, self._y, self._small)
        self._y += _GAP - _CLOSE_GAP

    def metres_per_mm(self, layers: Sequence[Drawn], view: Box) -> float:
        """The scale that `map` would have."""
        place = self._map_place(layers)
        fitted = view.fitted(place.width, place.height)
        return (fitted.xmax - fitted.xmin) / place.width

    def map(self, layers: Sequence[Drawn], view: Box, viewer: Viewer, base: BaseMap) -> list[Drawn]:
        """Draw the map of a `view`, over a `base` map that is switched off; with its legend, scale and north.

        Returns the layers as the project must have them.
        """
        layout = self._layout
        place = self._map_place(layers)
        fitted = view.fitted(place.width, place.height)
        credit = Place(x=_MARGIN, y=place.y + place.height, width=_MAP_WIDTH, height=self._small.pitch)
        underlay = [
            layout.base_map(base.key, place, fitted, viewer.crs),
            layout.label([base.credit], credit, self._small),
        ]
        layout.hide_together(underlay, base.name, place._replace(height=place.height + credit.height))
        layout.map([drawn.key for drawn in layers], place, fitted, viewer.crs)
        y = credit.y + credit.height
        columns = self._legend_columns(layers)
        width = _legend_column_width(len(columns))
        for number, column in enumerate(columns):
            room = Place(x=_MARGIN + number * width, y=y, width=width - PATCH_GAP, height=_BOTTOM - y)
            layout.legend(column.headings, room, self._text, replace(self._text, is_bold=True))
        arrow = Place(x=_MARGIN + _MAP_WIDTH - _ARROW_WIDTH, y=y, width=_ARROW_WIDTH, height=_SCALE_HEIGHT)
        layout.north_arrow(arrow)
        bar = Place(x=arrow.x - _BAR_WIDTH - PATCH_GAP, y=y + PATCH_GAP, width=_BAR_WIDTH, height=_SCALE_HEIGHT - _GAP)
        layout.scale_bar(bar, self._small, metres_per_mm=self.metres_per_mm(layers, view))
        as_set = {drawn.key: drawn for column in columns for drawn in column.layers}
        return [as_set[drawn.key] for drawn in layers]

    def _map_place(self, layers: Sequence[Drawn]) -> Place:
        legend = max([_SCALE_HEIGHT, *(column.height for column in self._legend_columns(layers))])
        return Place(x=_MARGIN, y=self._top, width=_MAP_WIDTH, height=_BOTTOM - self._top - legend - self._small.pitch)

    def _legend_columns(self, layers: Sequence[Drawn]) -> list[_LegendColumn]:
        """A column for each layer. Those that have only one look share the last."""
        groups = [[drawn] for drawn in layers if not _has_one_look(drawn)]
        if plain := list(filter(_has_one_look, layers)):
            groups.append(plain)
        width = _legend_column_width(len(groups)) - PATCH_GAP
        return [self._legend_column(group, width) for group in groups]

    def _legend_column(self, layers: Sequence[Drawn], width: float) -> _LegendColumn:
        # QGIS 3.22 adds a gap between the lines of one text.
        pitch = self._text.pitch + _CLOSE_GAP / 2
        height = 0.0
        headings = {}
        as_set = []
        for drawn in layers:
            heading = self._legend_heading(drawn, width)
            headings[drawn.key] = "\n".join(heading)
            height += len(heading) * pitch
            rules = []
            for rule in drawn.style.rules:
                lines = self._text.wrap(rule.label, width - PATCH_WIDTH - PATCH_GAP, _MOST_CELL_LINES)
                rules.append(replace(rule, label=inert("\n".join(lines))))
                marker = MARKER_SIZE * rule.size * drawn.layer.size if drawn.layer.shape == "Point" else 0
                height += max(len(lines) * pitch, PATCH_HEIGHT, marker + _CLOSE_GAP) + LEGEND_GAP
            as_set.append(replace(drawn, style=replace(drawn.style, rules=tuple(rules))))
        return _LegendColumn(layers=as_set, headings=headings, height=height)

    def _legend_heading(self, drawn: Drawn, width: float) -> list[str]:
        """The lines that name a layer and the quantity that colours it."""
        if _has_one_look(drawn):
            return []
        title = drawn.style.title
        if drawn.layer.title.casefold() not in title.casefold():
            title = self._labels.word("layout_legend", layer=drawn.layer.title, quantity=title)
        return replace(self._text, is_bold=True).wrap(title, width, _MOST_CELL_LINES)

    def _set(self, listing: Listing) -> tuple[list[str], list[tuple[float, bool]], list[Row]]:
        """A table's title as lines, its columns, and as many rows as a page could hold, under a row of headings."""
        font = self._text
        body = listing.rows[: int(PAGE_HEIGHT / font.pitch)]
        widths = []
        for heading, *cells in zip(listing.headings, *body, strict=True):
            widths.append(max([min(font.width(heading), _WIDEST_HEADING), *map(font.width, cells)]) + _COLUMN_GAP)
        widths = _shared_out(widths, listing.wide)
        rows = []
        for number, texts in enumerate([listing.headings, *body], start=-1):
            lines = [font.wrap(text, width, _MOST_CELL_LINES) for text, width in zip(texts, widths, strict=True)]
            row = Row(cells=["\n".join(cell) for cell in lines], height=max(map(len, lines)) * font.pitch)
            if number < 0 or number in listing.alerts:
                row = replace(row, fill=_HEADING_FILL if number < 0 else _ALERT_FILL)
            rows.append(row)
        columns = [(width, number > listing.wide) for number, width in enumerate(widths)]
        return self._heading.wrap(listing.title, _PANEL_WIDTH, _MOST_CELL_LINES) if listing.title else [], columns, rows

    def _lines(self, paragraphs: Sequence[str], font: Font, height: float) -> list[str]:
        """The lines of as many whole paragraphs as fit the panel's width and this `height`."""
        lines: list[str] = []
        for paragraph in filter(None, paragraphs):
            more = font.wrap(paragraph, _PANEL_WIDTH, _MOST_PARAGRAPH_LINES)
            if font.height(lines + more) > height:
                break
            lines += more
        return lines

    def _title(self, lines: Sequence[str]) -> None:
        if lines:
            self._y += self._write(lines, self._y, self._heading) + _CLOSE_GAP

    def _write(self, lines: Sequence[str], y: float, font: Font) -> float:
        """Put lines in the panel. Returns their height."""
        height = font.height(lines)
        self._layout.label(lines, Place(x=_PANEL_X, y=y, width=_PANEL_WIDTH, height=height), font)
        return height


def _shared_out(wanted: Sequence[float], wide: int) -> list[float]:
    """Columns' widths that fill the panel. If they want too much, the widest of them give way."""
    room = _PANEL_WIDTH - 2 * CELL_MARGIN * len(wanted)
    left = room - min(wanted[wide], _LEAST_WIDE_COLUMN)
    widths = [0.0] * len(wanted)
    others = sorted(set(range(len(wanted))) - {wide}, key=wanted.__getitem__)
    for done, column in enumerate(others):
        widths[column] = min(wanted[column], left / (len(others) - done))
        left -= widths[column]
    widths[wide] = room - sum(widths)
    return widths


def _height_of(row: Row) -> float:
    return row.height + 2 * CELL_MARGIN + RULE_WIDTH


def _legend_column_width(count: int) -> float:
    return min(_LEGEND_WIDTH / max(count, 1), _WIDEST_LEGEND_COLUMN)


def _has_one_look(drawn: Drawn) -> bool:
    """Whether a layer's classes need no heading, since one of them names it."""
    return any(rule.label == drawn.style.title for rule in drawn.style.rules)
