"""Draft [sources] and [facilities]."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from lifegis.errors import collect_notes
from lifegis.messages import Message, listing
from lifegis.network.model import Network
from lifegis.network.sites import Sites, open_sites
from lifegis.network.valves import Valves, read_valves
from lifegis.readers.columns import source_of
from lifegis.readers.crs import CrsLike
from lifegis.readers.epanet import is_from_model
from lifegis.readers.layer import LayerKeys
from lifegis.readers.national import NationalFile, recognise
from lifegis.readers.points import UNPLACED
from lifegis.readers.where import apply_where
from lifegis.study.draft import words
from lifegis.study.draft.given import Given
from lifegis.study.draft.ledger import Ledger
from lifegis.study.draft.model import Draft
from lifegis.study.draft.national import WITHIN_M, kind_to_keep, measure_reach
from lifegis.study.draft.opening import BLANK, Opened, open_layer, to_open
from lifegis.study.draft.site_columns import guess_name, guess_source_marks
from lifegis.study.draft.status import ask_statuses, offer_where
from lifegis.study.draft.survey import Survey
from lifegis.study.draft.tally import Measure
from lifegis.study.draft.text import all_of, none_of, one_of
from lifegis.study.draft.water_columns import OF_FACILITIES, OF_SOURCES, WaterColumns, guess_water, is_headed

Section = Literal["sources", "facilities", "valves"]

_LAYER_NAMES: dict[Section, str] = {
    "sources": words.SOURCE,
    "facilities": words.FACILITY_LAYER,
    "valves": words.VALVE_LAYER,
}
# The keys that pressure reads in each section, with a column's name as an example.
_WATER_KEYS: dict[Section, dict[str, str]] = {
    "sources": {"head": "LWL", "volume": "capacity", "inflow": "inflow"},
    "facilities": {"demand": "demand"},
}


@dataclass(kw_only=True)
class SiteFile:
    """A file in one of its roles, with the column of its `name`s and those of its `water`.

    Valves have the condition of the `closed`. A `national` list of facilities has a `remark` on the rows that it keeps.
    """

    section: Section
    opened: Opened
    name: str | None = None
    closed: str | None = None
    national: NationalFile | None = None
    remark: Message | None = None
    water: WaterColumns = field(default_factory=WaterColumns)

    @property
    def is_usable(self) -> bool:
        """Whether its rows can be hung on the pipes."""
        return self.opened.frame is not None and self.opened.is_placed

    def read(self) -> Sites | Valves:
        """A usable file, as the study will read it."""
        frame = self.opened.frame
        assert frame is not None
        keywords: dict[str, Any] = {"name": self.name}
        if self.section == "valves":
            keywords["closed"] = self.closed
        else:
            taken = self.water.taken
            keywords |= {key: taken[key].name for key in _WATER_KEYS[self.section] if key in taken}
        if self.national and "within" not in self.opened.answers:
            keywords["within"] = WITHIN_M
        keywords |= {key: value for key, value in self.opened.keywords_for_rows().items() if value is not None}
        return read_valves(frame, **keywords) if self.section == "valves" else open_sites(frame, **keywords)

    def begin(self, draft: Draft, *, is_repeated: bool) -> None:
        """Begin its section, and say what was found."""
        opened = self.opened
        draft.begin_layer(
            self.section, opened.file, opened.keys, opened.questions, answers=opened.answers, is_repeated=is_repeated
        )
        draft.text.set("name", self.name)
        draft.name_column(self.section, opened.file.name, "name", self.name)
        if opened.frame is None:
            draft.found.append((opened.file.name, Message("draft.unread")))
        else:
            draft.found.append((source_of(opened.frame), self._finding(len(opened.frame))))

    def _finding(self, count: int) -> Message:
        sites = {
            "sources": Message("draft.sources", count=count),
            "facilities": Message("draft.facilities", count=count),
            "valves": Message("draft.valves", count=count),
        }[self.section]
        if self.name:
            finding = Message("draft.named_by_column", sites=sites, column=self.name)
        else:
            finding = Message("draft.named_by_row", sites=sites)
        condition = self.opened.keys.get("where")
        return Message("draft.chosen_by", finding=finding, condition=condition) if condition else finding


def open_site_files(section: Section, files: Sequence[Path], given: Given, crs: CrsLike | None) -> list[SiteFile]:
    """Read the files of a section. The `crs` is only for a file that cannot do without."""
    return [_open_file(section, file, given, number, crs) for number, file in enumerate(files)]


def _open_file(section: Section, file: Path, given: Given, number: int, crs: CrsLike | None) -> SiteFile:
    keys = LayerKeys()
    if section == "facilities" and file.suffix.lower() == ".inp":
        keys["layer"] = "junctions"
    opened = to_open(file, keys, given, section, number)
    open_layer(opened, "points", names=_LAYER_NAMES[section], spare_crs=crs, keep_unplaced=section == "facilities")
    site = SiteFile(section=section, opened=opened)
    if opened.frame is None:
        return site
    site.national = recognise(opened.frame.columns) if section == "facilities" else None
    has_no_crs = not opened.is_placed or opened.keys.get("crs") != opened.keywords.get("crs")
    if site.national and site.national.crs and has_no_crs and crs != site.national.crs:
        return _open_file(section, file, given, number, site.national.crs)
    unplaced = opened.frame.attrs.get(UNPLACED)
    if unplaced and opened.keywords.get("within", WITHIN_M if site.national else None) is None:
        opened.ask(next(iter(unplaced.values())))
    survey = Survey(opened.frame)
    site.name = survey.named(opened.keywords["name"], "name") if "name" in opened.keywords else guess_name(survey)
    if opened.keywords:
        with collect_notes():
            site.read()  # a fault in an answer is an error, where one in a guess would be a question
    return site


def choose_rows(sources: Sequence[SiteFile], facilities: Sequence[SiteFile]) -> None:
    """Give a `where` to each layer of which only some rows seem to belong in its section."""

    def identity(site: SiteFile) -> tuple[Path, str | None]:
        return site.opened.file, site.opened.keys.get("layer")

    shared = set(map(identity, sources)) & set(map(identity, facilities))
    for site in (*sources, *facilities):
        opened = site.opened
        if opened.frame is None or "where" in opened.answers:
            continue
        has_both = identity(site) in shared
        survey = Survey(opened.frame)
        kind = kind_to_keep(site.national, survey) if site.section == "facilities" else None
        condition, site.remark = kind or (None, None)
        if condition is None and has_both:
            condition = _condition(site.section, survey)
        if condition:
            opened.keys["where"] = condition
            opened.frame = apply_where(opened.frame, condition)
        elif has_both and site.section == "facilities":
            opened.ask(Message("draft.tell_apart", file=source_of(opened.frame)))


def choose_water(site: SiteFile) -> None:
    """Find the columns of a file's levels, volumes and flows. An EPANET model's are read from the model."""
    frame = site.opened.frame
    if frame is not None and not is_from_model(frame):
        meanings = OF_SOURCES if site.section == "sources" else OF_FACILITIES
        site.water = guess_water(Survey(frame), meanings, source_of(frame), site.opened.keywords)


def add_sources(draft: Draft, sources: Sequence[SiteFile], *, has_dem: bool) -> None:
    """Add a section for each file of sources; or an example, if there is none."""
    for site in sources:
        _add_file(draft, site, is_repeated=len(sources) > 1)
        _add_water(draft, site, is_needed=has_dem)
        _ask_tanks(draft, site)
    if not sources:
        draft.text.section("sources", is_live=False)
        draft.text.offer_key("path", "reservoirs.shp")
        for key, example in _WATER_KEYS["sources"].items():
            draft.text.offer_key(key, example)
        draft.to_do.append(Message("draft.add_sources"))


def add_facilities(
    draft: Draft, facilities: Sequence[SiteFile], ledgers: Sequence[Ledger], network: Network | None, *, has_dem: bool
) -> None:
    """Add a section for each file of facilities; or an example, if there is none."""
    for site in facilities:
        _add_file(draft, site, is_repeated=len(facilities) > 1)
        _add_reach(draft, site, network)
        _add_water(draft, site, is_needed=has_dem)
        _offer_attachment(draft, ledgers, is_needed=True)
    if not facilities:
        draft.text.section("facilities", is_live=False)
        draft.text.offer_key("path", "hospitals.csv")
        _offer_attachment(draft, ledgers, is_needed=False)


def _add_file(draft: Draft, site: SiteFile, *, is_repeated: bool) -> None:
    site.begin(draft, is_repeated=is_repeated)
    frame = site.opened.frame
    if site.remark:
        draft.text.comment(site.remark)
        draft.found.append(("  where", site.remark))
    if frame is not None:
        offer_where(draft, ask_statuses(draft, Survey(frame), Measure(), source=source_of(frame)))


def _add_water(draft: Draft, site: SiteFile, *, is_needed: bool) -> None:
    """Give or offer each key that pressure reads. A column that was passed over is a TO DO if pressure `is_needed`."""
    if site.opened.file.suffix.lower() == ".inp":
        return
    for doubt in site.water.passed_over:
        if is_needed:
            draft.ask(doubt)
        else:
            draft.text.comment(doubt)
    for key, example in _WATER_KEYS[site.section].items():
        column = site.water.taken.get(key)
        is_column = column is not None and isinstance(site.opened.keywords.get(key, column.name), str)
        draft.name_column(site.section, site.opened.file.name, key, column.name if column and is_column else None)
        if column is None:
            draft.text.offer_key(key, example)
            continue
        draft.text.set(key, column.name, Message("draft.read_as", reading=column.reading))
        draft.found.append((f"  {key}", Message("draft.column_values", column=column.name, values=column.reading)))
        if key == "head" and is_headed(column.name, words.HIGH_WATER):
            draft.text.comment(Message("draft.high_water"))


def _add_reach(draft: Draft, site: SiteFile, network: Network | None) -> None:
    """Keep a regional list's rows near the pipes, and count those that are left."""
    frame = site.opened.frame
    metres = site.opened.keywords.get("within", WITHIN_M)
    if frame is None or metres is None:
        return
    reach = measure_reach(frame, site.name, network, metres) if network and site.is_usable else None
    if not (site.national or draft.text.has("within") or (reach and reach.is_regional)):
        return
    draft.text.set("within", WITHIN_M)
    if reach is None:
        return
    counts = Message("draft.kept_near", kept=reach.kept, far=reach.far, unplaced=reach.unplaced, metres=metres)
    draft.text.comment(counts)
    draft.found.append(("  within", counts))
    for question in reach.questions:
        draft.ask(question)


def _condition(section: Section, survey: Survey) -> str | None:
    """In a file of sources and facilities, the `where` that keeps the rows of this section."""
    if marks := guess_source_marks(survey):
        keep = one_of if section == "sources" else none_of
        return keep(marks.column, marks.values)
    return None


def _ask_tanks(draft: Draft, site: SiteFile) -> None:
    frame = site.opened.frame
    if frame is None or not is_from_model(frame):
        return
    tanks = frame["name"][frame["type"] == "tank"]
    if len(tanks):
        draft.ask(Message("sites.tanks_are_sources", source=source_of(frame), count=len(tanks), names=listing(tanks)))
    if 0 < len(tanks) < len(frame):
        draft.text.offer_key("layer", "reservoirs")


def _offer_attachment(draft: Draft, ledgers: Sequence[Ledger], *, is_needed: bool) -> None:
    """List what the pipes are used for, and offer to keep facilities off those that have no taps."""
    if draft.text.is_answered("attach_to"):
        return
    conditions = []
    for ledger in ledgers:
        if ledger.columns.use is None:
            continue
        tally = ledger.measure.tally(ledger.survey.table[ledger.columns.use])
        untapped = tally.like(words.NOT_TAPPED)
        if not tally.without(untapped):
            untapped = []
        draft.list_values(Message("draft.use"), tally)
        if untapped and is_needed:
            values = tally.words(untapped)
            draft.ask(Message("draft.keep_off", file=ledger.pipes.source, column=tally.column, values=values))
        conditions.append(none_of(tally.column, untapped or [BLANK]))
    if conditions:
        draft.text.comment(Message("draft.attach_to"))
        draft.text.offer_key("attach_to", all_of(conditions))
