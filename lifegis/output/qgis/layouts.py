"""What the print layouts show: the facilities in each scenario, the plan, or else the study's main map."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np

from lifegis import __version__
from lifegis.output.elements import Chapter, Table, with_interval
from lifegis.output.labels import NO_FIGURE, Labels
from lifegis.output.layers import Layer
from lifegis.output.qgis.captions import Captions, given_captions, own_captions
from lifegis.output.qgis.lettering import Font
from lifegis.output.qgis.page import BaseMap, Drawn, Listing, Page
from lifegis.output.qgis.qml import RuleOfRows
from lifegis.output.qgis.view import Box, Viewer
from lifegis.output.sheet import Facility, Fact, Grid, Outlook, Sheet, plain
from lifegis.output.styles import DATA_PROBLEM, DIVERGING, Style

# Each layout slows the opening of the project.
MOST_SCENARIOS = 12

# The names of these layers are released, so they can be relied on.
_PLAN_PIPES = "retrofit_pipes"
_FACILITIES_SUFFIX = "_facilities"
# The columns of the plan's tables that a layout has room for.
_WORK_COLUMNS = ("phase", "work", "serves", "length_m", "cost")
_YEAR_COLUMNS = ("phase", "works", "length_m", "cost")
# The shares of the panel's free room that a passage may take, and a table that the facilities follow.
_WORDS_SHARE = 0.3
_TABLE_SHARE = 0.6
_MOST_WARNINGS = 3
_MOST_ROWS = 60
_AT_RISK_COLOUR = DIVERGING[1]
_SAFE_COLOUR = "#27589c"
# The colour and the relative size of each class of facility. A data problem never has a colour of damage.
_RISK_LOOKS = {
    "layout_at_risk": (_AT_RISK_COLOUR, 1.25),
    "layout_not_at_risk": (_SAFE_COLOUR, 1.25),
    "layout_unlisted_at_risk": (_AT_RISK_COLOUR, 0.6),
    "layout_unlisted_not_at_risk": (_SAFE_COLOUR, 0.6),
    "layout_problem": (DATA_PROBLEM, 0.8),
}
# Marks a row at risk in grey print too.
_AT_RISK_MARK = "▲ "
# With more features than these, a layer is drawn this much finer.
_MOST_BOLD = {"Point": 60, "Line": 300, "Polygon": np.inf}
_FINER = 0.6
# A facility's number has its name beside it if it has no more neighbours than this within so many mm.
_MOST_NEIGHBOURS = 1
_NEIGHBOURHOOD = 22
_CAPTION_SIZE = 9
_CAPTION_WIDTH = 42
_CAPTION_LINES = 2


class Layouts:
    """Adds the layouts of one study to its project.

    Parameters
    ----------
    parent
        The project's `Layouts` element.
    layers
        The project's, by their ids.
    title, sheet
        The study's.
    viewer, base
        The project's coordinate system, and its base map.
    labels
        The language.
    """

    def __init__(
        self,
        parent: Element,
        layers: Mapping[str, Layer],
        *,
        title: str,
        sheet: Sheet,
        viewer: Viewer,
        base: BaseMap,
        labels: Labels,
    ) -> None:
        self._parent = parent
        self._layers = layers
        self._title = title
        self._sheet = sheet
        self._viewer = viewer
        self._base = base
        self._labels = labels
        self._printed: dict[str, list[Drawn]] = {}

    def add(self, chapters: Sequence[Chapter]) -> dict[str, list[Drawn]]:
        """Add every layout that these chapters call for. Returns each one's layers from the top, by its name."""
        mapped = [chapter for chapter in chapters if any(layer.is_drawn_at_first for layer in chapter.layers)]
        plans = [chapter for chapter in mapped if any(layer.name == _PLAN_PIPES for layer in chapter.layers)]
        others = [chapter for chapter in mapped if all(chapter is not plan for plan in plans)]
        if grid := self._sheet.grid:
            for scenario in grid.scenarios[:MOST_SCENARIOS]:
                own = [chapter for chapter in others if chapter.scenario == scenario and _facilities_of(chapter)]
                if own:
                    self._add_facilities(own[0], grid, scenario)
        if not self._printed and others:
            self._add_main(next((chapter for chapter in others if chapter.title == self._sheet.map_of), others[0]))
        for chapter in plans:
            self._add_plan(chapter, others)
        return self._printed

    def _add_facilities(self, chapter: Chapter, grid: Grid, scenario: str) -> None:
        labels = self._labels
        name = labels.word("of_scenario", scenario=scenario, topic=labels.word("layout_facilities"))
        page = self._start(name, [scenario])
        self._add_measures(page, scenario)
        ranked = _ranked(grid, scenario)
        outlooks = [facility.outlooks[scenario] for _, facility in ranked]
        columns = {labels.word("layout_loss"): [_marked(at.loss, is_at_risk=at.is_at_risk) for at in outlooks]}
        has_days = any(outlook.days for outlook in outlooks)
        if has_days:
            heading = "layout_lasting" if any(outlook.lasting for outlook in outlooks) else "layout_days"
            columns[labels.word(heading)] = [self._days(outlook) for outlook in outlooks]
        at_risk = [outlook.is_at_risk for outlook in outlooks]
        notes = grid.key if has_days else grid.key[:1]
        count = self._list(page, self._loss_title(grid, chapter), ranked, columns, at_risk=at_risk, notes=notes)
        self._map_facilities(page, chapter, ranked, count=count, at_risk=at_risk, title=labels.word("facilities"))

    def _add_plan(self, chapter: Chapter, others: Sequence[Chapter]) -> None:
        labels = self._labels
        grid = self._sheet.grid
        planned = _planned(grid) if grid else {}
        page = self._start(chapter.title, list(planned) or [chapter.scenario or ""])
        passages = [passage for passage in self._sheet.passages if passage.title == labels.word("retrofit")]
        sentences = [plain(sentence) for passage in passages for sentence in passage.sentences]
        page.say("", sentences or chapter.answers, share=_WORDS_SHARE)
        self._add_works(page, chapter)
        if not grid or not planned:
            self._map(page, self._drawn(chapter))
            return
        scenario = max(planned, key=planned.__getitem__)
        ranked = _ranked(grid, scenario)
        outlooks = [facility.outlooks[scenario] for _, facility in ranked]
        columns = {
            labels.word("as_it_is"): [_marked(at.loss, is_at_risk=at.is_at_risk) for at in outlooks],
            labels.word("with_the_plan"): [_marked(at.after, is_at_risk=at.is_at_risk_after) for at in outlooks],
        }
        own = next((other for other in others if other.scenario == scenario and _facilities_of(other)), chapter)
        title = labels.word("of_scenario", scenario=scenario, topic=self._loss_title(grid, own))
        at_risk = [outlook.is_at_risk_after for outlook in outlooks]
        count = self._list(page, title, ranked, columns, at_risk=at_risk, notes=grid.key[:1])
        self._map_facilities(page, chapter, ranked, count=count, at_risk=at_risk, title=labels.word("layout_after"))

    def _add_main(self, chapter: Chapter) -> None:
        scenarios = list(self._sheet.earthquakes) if chapter.scenario is None else [chapter.scenario]
        page = self._start(chapter.title, scenarios)
        if chapter.scenario is not None:
            self._add_measures(page, chapter.scenario)
        for passage in self._sheet.passages:
            heading = "" if passage.title == chapter.title else passage.title
            page.say(heading, [plain(sentence) for sentence in passage.sentences], share=_WORDS_SHARE)
        if not self._sheet.passages:
            page.say("", chapter.answers, share=_WORDS_SHARE)
        self._map(page, self._drawn(chapter))

    def _start(self, name: str, scenarios: Sequence[str]) -> Page:
        """A page with its title, its premises and its warnings."""
        labels = self._labels
        sheet = self._sheet
        page = Page(self._parent, name, labels)
        page.head(name, self._title, sheet.banner)
        earthquakes = [
            labels.word("layout_earthquake", scenario=scenario, words=plain(sheet.earthquakes[scenario].words))
            for scenario in scenarios
            if scenario in sheet.earthquakes
        ]
        model = sheet.damage_model and labels.word("layout_model", model=sheet.damage_model)
        made = sheet.date and labels.word("layout_date", date=sheet.date, version=__version__)
        page.foot(labels.word("layout_premises"), [*earthquakes[:MOST_SCENARIOS], model, made])
        page.foot(labels.word("layout_warnings"), _bullets(sheet.warnings[:_MOST_WARNINGS]))
        return page

    def _add_measures(self, page: Page, scenario: str) -> None:
        labels = self._labels
        rows = [
            [measure.label, plain(measure.values[scenario]), plain(measure.ranges.get(scenario, ()))]
            for measure in self._sheet.measures
            if scenario in measure.values
        ]
        if not rows:
            return
        headings = [labels.word("layout_town"), labels.word("layout_estimate"), labels.word("layout_range")]
        has_ranges = any(span for *_, span in rows)
        if not has_ranges:
            headings, *rows = (row[:-1] for row in [headings, *rows])
        listing = Listing(title="", headings=headings, rows=rows, notes=[self._sheet.range_key] if has_ranges else [])
        count = page.rows_that_fit(listing, _TABLE_SHARE)
        page.table(listing, count, labels.word("layout_rest", count=len(rows) - count))

    def _add_works(self, page: Page, chapter: Chapter) -> None:
        """Each work if all fit, and otherwise each year."""
        works = next((table for table in chapter.tables if {"work", "serves"} <= set(table.shown)), None)
        years = next((table for table in chapter.tables if {"phase", "works"} <= set(table.shown)), None)
        if works is None or works.frame.empty:
            return
        works = replace(works, frame=works.frame.sort_values("phase", kind="stable"))
        table = works
        listing = self._listing(works, _WORK_COLUMNS)
        if years is not None and page.rows_that_fit(listing, _TABLE_SHARE) < len(works.frame):
            table = years
            listing = self._listing(years, _YEAR_COLUMNS)
        count = page.rows_that_fit(listing, _TABLE_SHARE)
        page.table(listing, count, self._labels.word("layout_rest", count=len(table.frame) - count))

    def _listing(self, table: Table, columns: Sequence[str]) -> Listing:
        """A chapter's table, with those of the `columns` that it shows. The last of text is the wide one."""
        table = replace(table, shown=[name for name in columns if name in table.shown], most=_MOST_ROWS)
        of_text = [number for number, is_numeric in enumerate(table.is_numeric()) if not is_numeric]
        return Listing(
            title=table.title,
            headings=table.headings(self._labels),
            rows=[[value for value, _ in row] for row in table.cells(self._labels)],
            wide=max(of_text, default=0),
        )

    def _list(
        self,
        page: Page,
        title: str,
        ranked: Sequence[tuple[int, Facility]],
        columns: Mapping[str, Sequence[str]],
        *,
        at_risk: Sequence[bool],
        notes: Sequence[str],
    ) -> int:
        """List the facilities with these columns of figures, by heading. Returns how many had room."""
        labels = self._labels
        rows = [
            [str(number), with_interval(facility.name, facility.problem), *figures]
            for (number, facility), *figures in zip(ranked, *columns.values(), strict=True)
        ]
        listing = Listing(
            title=title,
            headings=[labels.word("layout_number"), labels.column("name"), *columns],
            rows=rows,
            wide=1,
            alerts=set(np.flatnonzero(at_risk).tolist()),
            notes=notes,
        )
        count = page.rows_that_fit(listing)
        rest = labels.word("layout_other_facilities", count=len(rows) - count, at_risk=sum(at_risk[count:]))
        page.table(listing, count, rest)
        return count

    def _loss_title(self, grid: Grid, chapter: Chapter) -> str:
        """In a study that solves some scenarios under pressure, the grid's title is not true of the others."""
        return self._labels.section("sheet")["grid_by_connectivity"] if chapter.is_by_connectivity else grid.title

    def _days(self, outlook: Outlook) -> str:
        if outlook.days is None:
            return NO_FIGURE
        if outlook.lasting is None:
            return outlook.days.text
        return self._labels.word("layout_chance_of_days", chance=outlook.lasting.text, days=outlook.days.text)

    def _map_facilities(
        self,
        page: Page,
        chapter: Chapter,
        ranked: Sequence[tuple[int, Facility]],
        *,
        count: int,
        at_risk: Sequence[bool],
        title: str,
    ) -> None:
        """The chapter's lines under the facilities, coloured as their table is. The first `count` are numbered."""
        sites = _facilities_of(chapter)
        drawn = self._drawn(chapter)
        own = next((each for each in drawn if sites and each.layer.name == sites.name), None)
        if own is None:
            self._map(page, drawn)
            return
        others = [each for each in drawn if each.layer.shape != "Point" or each.layer.group is None]
        facilities = [facility for _, facility in ranked]
        # One with a data problem may be anywhere, so it does not widen the view.
        sound = own.layer.frame.iloc[[facility.row for facility in facilities if not facility.problem]]
        view = self._viewer.view_of([*(each.layer for each in others), replace(own.layer, frame=sound, frames=True)])
        rules = [
            rule
            for rule in _risk_rules(facilities, at_risk, count, self._labels)
            if self._viewer.shows(view, replace(own.layer, frame=own.layer.frame.iloc[list(rule.rows)]))
        ]
        markers = Drawn(
            key=own.key,
            layer=replace(own.layer, title=title, size=1),
            style=Style(name="", title=title, rules=tuple(rules)),
        )
        captions = self._numbers(own.layer, ranked[:count], page.metres_per_mm([markers, *others], view))
        self._map(page, [replace(markers, captions=captions), *others], view)

    def _numbers(self, sites: Layer, listed: Sequence[tuple[int, Facility]], metres_per_mm: float) -> Captions | None:
        """Each listed facility's number, with its name where there is room."""
        font = Font(language=self._labels.language, size=_CAPTION_SIZE, is_bold=True)
        places = self._viewer.places(sites)[[facility.row for _, facility in listed]] / metres_per_mm
        texts = {}
        for (number, facility), place in zip(listed, places, strict=True):
            with np.errstate(invalid="ignore"):
                neighbours = (np.hypot(*(places - place).T) < _NEIGHBOURHOOD).sum() - 1
            text = f"{number}. {facility.name}" if neighbours <= _MOST_NEIGHBOURS else str(number)
            texts[facility.row] = "\n".join(font.wrap(text, _CAPTION_WIDTH, _CAPTION_LINES))
        return given_captions(texts, font)

    def _drawn(self, chapter: Chapter) -> list[Drawn]:
        """The layers that the chapter's view shows at first, but for coloured cells under its lines."""
        shown = {
            key: layer
            for key, layer in self._layers.items()
            if layer.is_drawn_at_first and layer.group in (None, chapter.title) and len(layer.frame)
        }
        has_lines = any(layer.shape == "Line" for layer in shown.values())
        number = len(self._printed)
        return [
            _as_printed(f"{key}_{number}", layer, self._labels)
            for key, layer in shown.items()
            if layer.shape != "Polygon" or not has_lines or len(layer.styles[0].rules) == 1
        ]

    def _map(self, page: Page, layers: Sequence[Drawn], view: Box | None = None) -> None:
        view = view or self._viewer.view_of([drawn.layer for drawn in layers])
        seen = [drawn for drawn in layers if drawn.style.rules and self._viewer.shows(view, drawn.layer)]
        self._printed[page.name] = page.map(seen, view, self._viewer, self._base)


def _facilities_of(chapter: Chapter) -> Layer | None:
    layers = (layer for layer in chapter.layers if layer.name.endswith(_FACILITIES_SUFFIX) and layer.is_drawn_at_first)
    return next(layers, None)


def _ranked(grid: Grid, scenario: str) -> list[tuple[int, Facility]]:
    """Each facility with its number, which is the same on every page; the worst off in this scenario first."""

    def gravity(numbered: tuple[int, Facility]) -> tuple[bool, float]:
        outlook = numbered[1].outlooks[scenario]
        return outlook.is_at_risk, outlook.loss.value if outlook.loss else -1

    return sorted(enumerate(grid.facilities, start=1), key=gravity, reverse=True)


def _planned(grid: Grid) -> dict[str, float]:
    """The scenarios that the plan is for, each with the number of facilities that would still lose supply."""
    afters = {name: [facility.outlooks[name].after for facility in grid.facilities] for name in grid.scenarios}
    return {name: sum(fact.value for fact in facts if fact) for name, facts in afters.items() if any(facts)}


def _marked(chance: Fact | None, *, is_at_risk: bool) -> str:
    if chance is None:
        return NO_FIGURE
    return _AT_RISK_MARK + chance.text if is_at_risk else chance.text


def _bullets(sentences: Sequence[str]) -> list[str]:
    return [f"• {sentence}" for sentence in sentences]


def _risk_rules(
    facilities: Sequence[Facility], at_risk: Sequence[bool], listed: int, labels: Labels
) -> list[RuleOfRows]:
    """The classes of facilities, of which the first `listed` are in the table. Some classes may be empty."""
    rows: dict[str, list[int]] = {key: [] for key in _RISK_LOOKS}
    for position, (facility, is_at_risk) in enumerate(zip(facilities, at_risk, strict=True)):
        if facility.problem:
            key = "layout_problem"
        elif position < listed:
            key = "layout_at_risk" if is_at_risk else "layout_not_at_risk"
        else:
            key = "layout_unlisted_at_risk" if is_at_risk else "layout_unlisted_not_at_risk"
        rows[key].append(facility.row)
    return [
        RuleOfRows(label=labels.word(key), colour=colour, size=size, rows=rows[key])
        for key, (colour, size) in _RISK_LOOKS.items()
    ]


def _as_printed(key: str, layer: Layer, labels: Labels) -> Drawn:
    """With only the classes that some feature has, since the legend lists them all; and finer, if it has many."""
    style = layer.styles[0]
    is_placed = layer.frame.geometry.notna().to_numpy()
    used = np.unique(style.classify(layer.frame)[is_placed])
    scale = _FINER if len(layer.frame) > _MOST_BOLD[layer.shape] else 1
    rules = tuple(replace(style.rules[number], size=style.rules[number].size * scale) for number in used)
    captions = own_captions(layer, style.name, labels)
    return Drawn(key=key, layer=layer, style=replace(style, rules=rules), captions=captions)
