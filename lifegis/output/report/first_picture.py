"""The one picture of the report's first page: a map that is keyed to the grid, another map, or else a chart."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from lifegis.output.elements import Chapter
from lifegis.output.labels import Labels
from lifegis.output.layers import Layer
from lifegis.output.report.maps import Maps, simple_layer, unnamed
from lifegis.output.report.parts import Image, Legend, Picture
from lifegis.output.report.picture import INK, Frame
from lifegis.output.report.text import SMALL, SMALL_STRONG, Run, Text, short_name
from lifegis.output.sheet import Facility, Grid, Sheet
from lifegis.output.styles import NO_DATA, Rule, as_loss

_CAPTION_LINES = 2
# In points, under the picture.
_ABOVE_CAPTION = 3
# A key's symbol, with the gaps on either side of it, is no wider than these.
_SYMBOL = "■■■"
# The marker of each state of a facility, its colour, and its size. They differ in grey print too.
_MARKS = {
    "at_risk": ("circle", INK, 1.45),
    "not_at_risk": ("circle", "#ffffff", 1.1),
    "no_figures": ("square", NO_DATA, 0.9),
}
# Of the facilities that have no row on the page.
_UNNUMBERED_SIZE = 0.6
# A diagram's type is then under 6 points.
_LEAST_SCALE = 0.72


class FirstPicture(Protocol):
    """A picture that is drawn once the room for it is known. Sizes are in points."""

    def words_height(self, width: float) -> float:
        """The height of its caption and its legends, at this width."""

    def draw(self, frame: Frame, numbered: int) -> Picture:
        """The picture within a frame. The page has rows for the first `numbered` facilities of the grid."""


def first_picture(
    sheet: Sheet, chapters: Sequence[Chapter], charts: Mapping[str, str], maps: Maps, labels: Labels
) -> FirstPicture | None:
    """The map of the chapter that the sheet names; else the first chart; else nothing."""
    for chapter in chapters:
        if chapter.title == sheet.map_of and (layers := maps.layers_of(chapter)):
            if sheet.grid:
                layers = [replace(layer, styles=(as_loss(layer.styles[0], labels),)) for layer in layers]
            return _Map(chapter=chapter, layers=layers, grid=sheet.grid, maps=maps, labels=labels)
    for chapter in chapters:
        pictures = [
            Picture(caption=labels.text(chart.title), image=Image.of(charts[chart.file], labels))
            for chart in chapter.charts
        ]
        if pictures:
            return _Chart(pictures)
    return None


@dataclass(frozen=True)
class _Chart:
    """The first of some charts that can be read in the room that there is; or else the one that shrinks least."""

    pictures: Sequence[Picture]

    def words_height(self, width: float) -> float:
        return max(_words_height(picture.caption, [], width) for picture in self.pictures)

    def draw(self, frame: Frame, numbered: int) -> Picture:
        def scale_of(picture: Picture) -> float:
            return min(frame.width / picture.image.width, frame.height / picture.image.height, 1)

        chosen = max(self.pictures, key=lambda picture: min(scale_of(picture), _LEAST_SCALE))
        image = chosen.image
        scale = scale_of(chosen)
        return Picture(
            caption=_short(chosen.caption, frame.width),
            image=replace(image, width=image.width * scale, height=image.height * scale),
        )


@dataclass(frozen=True, kw_only=True)
class _Map:
    chapter: Chapter
    layers: list[Layer]
    grid: Grid | None
    maps: Maps
    labels: Labels

    def words_height(self, width: float) -> float:
        return _words_height(self._caption(), self.maps.legends(self._all_layers(0)), width)

    def draw(self, frame: Frame, numbered: int) -> Picture:
        return self.maps.picture(_short(self._caption(), frame.width), self._all_layers(numbered), frame)

    def _caption(self) -> str:
        caption = self.maps.caption(self.chapter, self.layers)
        return caption if self.grid is None else self.labels.word("report_keyed_map", map=caption)

    def _all_layers(self, numbered: int) -> list[Layer]:
        """With a grid, its facilities stand in for the chapter's own points."""
        if self.grid is None or self.maps.network is None:
            return [*self.maps.context, *self.layers]
        under = [layer for layer in self.layers if layer.shape != "Point"]
        places = list(enumerate(self.grid.facilities, start=1))
        marks = [*self._marks(places[:numbered], is_numbered=True), *self._marks(places[numbered:], is_numbered=False)]
        return [*marks, *unnamed([*self.maps.context, *under])]

    def _marks(self, places: Sequence[tuple[int, Facility]], *, is_numbered: bool) -> list[Layer]:
        """A layer for each state that any of these facilities is in."""
        layers = []
        for state, (marker, colour, size) in _MARKS.items():
            chosen = {facility.row: str(number) for number, facility in places if self._state(facility) == state}
            if chosen:
                frame = self.maps.facilities(list(chosen), number=list(chosen.values()))
                rule = Rule(label=self.labels.word(f"report_{state}"), colour=colour, size=size)
                layer = simple_layer(frame, "Point", [rule], label="number" if is_numbered else None, marker=marker)
                layers.append(layer if is_numbered else replace(layer, size=_UNNUMBERED_SIZE))
        return layers

    def _state(self, facility: Facility) -> str:
        """In the map's scenario, if it has one."""
        outlooks = list(facility.outlooks.values())
        if own := facility.outlooks.get(self.chapter.scenario or ""):
            outlooks = [own]
        if any(outlook.is_at_risk for outlook in outlooks):
            return "at_risk"
        return "not_at_risk" if any(outlook.loss for outlook in outlooks) else "no_figures"


def _short(caption: str, width: float) -> str:
    return short_name(caption, SMALL_STRONG, width=width, lines=_CAPTION_LINES)


def _words_height(caption: str, legends: Sequence[Legend], width: float) -> float:
    """The caption names the quantity, so the legends have no titles. Each begins a line, and no key is broken."""
    height = _ABOVE_CAPTION + Text.of(_short(caption, width), SMALL_STRONG).height(width)
    for legend in legends:
        room = 0.0
        for key in legend.keys:
            text = Text(runs=(Run((_SYMBOL, key.label), SMALL),))
            if text.width() > room:
                height += text.height(width)
                room = width
            room -= text.width()
    return height
