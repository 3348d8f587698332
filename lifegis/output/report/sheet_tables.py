"""The decision sheet's two tables, each with a column for each scenario: the facilities, and the town's measures."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from string import ascii_uppercase

from lifegis.output.labels import NO_FIGURE, Labels
from lifegis.output.report.parts import CELL_SIDES, PAGE_WIDTH, TextTable
from lifegis.output.report.text import PLAIN, SMALL, SMALL_STRONG, STRONG, Look, Run, Text, short_name
from lifegis.output.sheet import Facility, Grid, Measure, Outlook, Phrase, Sheet

# Not a triangle, which before a figure in a Japanese budget is a minus sign.
AT_RISK_MARK = "●"
# More columns than this would not hold a figure each.
MOST_COLUMNS = 10

_AFTER_MARK = "→"
# With more columns than this, a table is in small type.
_MOST_ROOMY_COLUMNS = 5
# Of the columns that name the rows, in points: what they keep if figures are squeezed, and the most that they take.
_LEAST_FOR_NAMES = 140
_MOST_FOR_NAMES = 250
_NAME_LINES = 2


@dataclass(frozen=True, kw_only=True)
class Scenarios:
    """The scenarios of a sheet, in order, with the letter of each if their names are too long to head columns."""

    names: Sequence[str]
    letters: dict[str, str]
    intensities: dict[str, str]

    @classmethod
    def of(cls, sheet: Sheet) -> "Scenarios":
        """All that the sheet speaks of."""
        in_measures = [name for measure in sheet.measures for name in measure.values]
        names = list(dict.fromkeys([*sheet.earthquakes, *(sheet.grid.scenarios if sheet.grid else ()), *in_measures]))
        width = _even_share(min(len(names), MOST_COLUMNS)) - CELL_SIDES
        headings = [Text.of(name, SMALL_STRONG) for name in names]
        fit = all(text.line_count(width) <= _NAME_LINES and text.longest_word() <= width for text in headings)
        return cls(
            names=names,
            letters={} if fit else {name: _letter(position) for position, name in enumerate(names)},
            intensities={name: earthquake.intensity for name, earthquake in sheet.earthquakes.items()},
        )

    def keyed(self, name: str) -> str:
        """A name, after its letter if it has one."""
        return f"{self.letters[name]}. {name}" if self.letters else name

    def heading(self, name: str, *, with_intensity: bool) -> Text:
        """For the head of a column. A scenario that is named for its intensity has it once."""
        title = self.letters.get(name, name)
        runs = [Run((title,), SMALL_STRONG)]
        if with_intensity and self.intensities.get(name, "") not in ("", title):
            runs.append(Run((self.intensities[name],), SMALL))
        return Text(runs=tuple(runs), is_stacked=True)


def in_sets(names: Sequence[str]) -> list[Sequence[str]]:
    """The scenarios, as many at a time as one table has columns for."""
    return [names[start : start + MOST_COLUMNS] for start in range(0, len(names), MOST_COLUMNS)]


def measures_table(sheet: Sheet, columns: Sequence[str], scenarios: Scenarios, labels: Labels) -> TextTable:
    """A row for each measure, with its range beside each value."""
    plain, strong = _looks(columns)
    rows = [
        [Text.of(measure.label, plain), *(_measure_cell(measure, name, strong, labels) for name in columns)]
        for measure in sheet.measures
    ]
    head = [Text(), *(scenarios.heading(name, with_intensity=_is_roomy(columns)) for name in columns)]
    key = [sheet.range_key] if sheet.range_key else []
    return _laid_out(labels.word("report_measures"), head, rows, name_columns=1, key=key)


def grid_table(grid: Grid, columns: Sequence[str], scenarios: Scenarios, labels: Labels, *, most: int) -> TextTable:
    """A row for each of the first `most` facilities, under the number that it has on the map."""
    plain, strong = _looks(columns)
    facilities = grid.facilities[:most]
    rows = []
    for number, facility in enumerate(facilities, start=1):
        cells = [_outlook_cell(facility.outlooks.get(name), plain, strong, labels) for name in columns]
        rows.append([Text.of(str(number), strong), _name_cell(facility, plain), *cells])
    head = [
        Text(),
        Text.of(labels.word("facilities"), SMALL),
        *(scenarios.heading(name, with_intensity=_is_roomy(columns)) for name in columns),
    ]
    key = [labels.word("report_key_at_risk", mark=AT_RISK_MARK), *grid.key]
    if any(outlook.after for facility in facilities for outlook in facility.outlooks.values()):
        key.append(labels.word("report_key_after", mark=_AFTER_MARK))
    return _laid_out(grid.title, head, rows, name_columns=2, key=key)


def with_short_names(table: TextTable) -> TextTable:
    """The table with no row's name on more than two lines."""
    column = table.name_columns - 1
    width = table.widths[column] - CELL_SIDES
    rows = []
    for row in table.rows:
        name, *rest = row[column].runs
        (whole,) = name.phrase
        short = short_name(str(whole), name.look, width=width, lines=_NAME_LINES)
        cell = replace(row[column], runs=(Run((short,), name.look), *rest), is_shortened=short != whole)
        rows.append([*row[:column], cell, *row[column + 1 :]])
    return replace(table, rows=rows)


def marked(phrase: Phrase, *, is_at_risk: bool) -> Phrase:
    """A chance, after the mark if it puts its facility at risk."""
    return (AT_RISK_MARK, *phrase) if is_at_risk else phrase


def days_of(outlook: Outlook, labels: Labels) -> Phrase:
    """How long an outage lasts, with its own chance where it has one; nothing if the study does not say."""
    if outlook.days is None:
        return ()
    if outlook.lasting is None:
        return (outlook.days,)
    before, between, after = labels.word("report_lasting", days="\0", chance="\0").split("\0")
    return before, outlook.days, between, outlook.lasting, after


def _outlook_cell(outlook: Outlook | None, plain: Look, strong: Look, labels: Labels) -> Text:
    if outlook is None or outlook.loss is None:
        return Text.of(NO_FIGURE, plain)
    runs = [Run(marked((outlook.loss,), is_at_risk=outlook.is_at_risk), strong if outlook.is_at_risk else plain)]
    if days := days_of(outlook, labels):
        runs.append(Run(days, SMALL))
    if outlook.after:
        runs.append(Run((_AFTER_MARK, *marked((outlook.after,), is_at_risk=outlook.is_at_risk_after)), SMALL))
    return Text(runs=tuple(runs), is_marked=outlook.is_at_risk)


def _name_cell(facility: Facility, look: Look) -> Text:
    problem = [Run((facility.problem,), SMALL)] if facility.problem else []
    return Text(runs=(Run((facility.name,), look), *problem), is_stacked=True)


def _measure_cell(measure: Measure, scenario: str, look: Look, labels: Labels) -> Text:
    runs = [Run(measure.values.get(scenario) or (NO_FIGURE,), look)]
    if span := measure.ranges.get(scenario):
        opening, closing = labels.word("report_range", range="\0").split("\0")
        runs.append(Run((opening, *span, closing), SMALL))
    return Text(runs=tuple(runs))


def _laid_out(
    title: str, head: list[Text], rows: list[list[Text]], *, name_columns: int, key: Sequence[str]
) -> TextTable:
    """The table as wide as the page. A cell's parts share a line if all do so, and else each has its own."""
    widths = _widths(head, rows, name_columns)
    if widths is None:
        rows = [[replace(cell, is_stacked=True) for cell in row] for row in rows]
        widths = _widths(head, rows, name_columns) or _squeezed_widths(rows, name_columns)
    return TextTable(title=title, widths=widths, head=head, rows=rows, name_columns=name_columns, key=key)


def _widths(head: list[Text], rows: list[list[Text]], name_columns: int) -> list[float] | None:
    """Widths at which no figure's line is broken; None if those leave too little for the names."""
    needs = [max(cell.width() for cell in column) + CELL_SIDES for column in zip(*rows, strict=True)]
    *numbers, names = needs[:name_columns]
    count = len(needs) - name_columns
    figures = [
        max(need, min(Text(runs=heading.runs[:1]).width() + CELL_SIDES, _even_share(count)))
        for need, heading in zip(needs[name_columns:], head[name_columns:], strict=True)
    ]
    room = PAGE_WIDTH - sum(numbers) - sum(figures)
    if room < _LEAST_FOR_NAMES - sum(numbers):
        return None
    names = min(max(names, _LEAST_FOR_NAMES), _MOST_FOR_NAMES, room)
    return [*numbers, names, *_evened(figures, room - names)]


def _evened(widths: list[float], spare: float) -> list[float]:
    """The widths with `spare` points more, which go to the narrowest first."""
    rising = sorted(widths)
    level = min((sum(rising[:count]) + spare) / count for count in range(1, len(rising) + 1))
    return [max(width, level) for width in widths]


def _squeezed_widths(rows: list[list[Text]], name_columns: int) -> list[float]:
    """Even widths. The names give up to half of their room, so that no figure is broken in two."""
    numbers = [max(row[column].width() for row in rows) + CELL_SIDES for column in range(name_columns - 1)]
    count = len(rows[0]) - name_columns
    longest = max(cell.longest_word() for row in rows for cell in row[name_columns:]) + CELL_SIDES
    each = min(max(_even_share(count), longest), (PAGE_WIDTH - _LEAST_FOR_NAMES / 2) / count)
    return [*numbers, PAGE_WIDTH - sum(numbers) - each * count, *[each] * count]


def _even_share(columns: int) -> float:
    return (PAGE_WIDTH - _LEAST_FOR_NAMES) / max(columns, 1)


def _is_roomy(columns: Sequence[str]) -> bool:
    return len(columns) <= _MOST_ROOMY_COLUMNS


def _looks(columns: Sequence[str]) -> tuple[Look, Look]:
    """The type of a table's cells, and of those that stand out. Bold is too wide for narrow columns."""
    return (PLAIN, STRONG) if _is_roomy(columns) else (SMALL, SMALL)


def _letter(position: int) -> str:
    """A to Z, and then AA, AB and so on."""
    before, last = divmod(position, len(ascii_uppercase))
    return (_letter(before - 1) if before else "") + ascii_uppercase[last]
