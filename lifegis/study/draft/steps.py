"""The steps of `lifegis init`, in order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from lifegis.analysis.supply import SupplySection
from lifegis.errors import InputError, OutputError, collect_notes
from lifegis.ground.mesh import in_japan
from lifegis.messages import Language, Message
from lifegis.network.model import Network
from lifegis.output.files.failures import cause_of
from lifegis.output.record import FORMAT
from lifegis.readers.files import existing
from lifegis.readers.layer import LayerKeys
from lifegis.study.draft import words
from lifegis.study.draft.analyses import Setting, add_analyses, add_connectivity, add_currency
from lifegis.study.draft.damage import add_damage, material_choices
from lifegis.study.draft.dem import open_dem
from lifegis.study.draft.given import Given, Table, read_given
from lifegis.study.draft.ground import add_ground
from lifegis.study.draft.ledger import Ledger, read_ledger
from lifegis.study.draft.model import Draft
from lifegis.study.draft.network import add_network
from lifegis.study.draft.opening import Opened, open_layer, to_open
from lifegis.study.draft.people import guess_people
from lifegis.study.draft.pressure import add_ledger_pressure, add_model_pressure
from lifegis.study.draft.scenarios import Earthquakes, add_scenarios
from lifegis.study.draft.sites import SiteFile, add_facilities, add_sources, choose_rows, choose_water, open_site_files
from lifegis.study.draft.surfaces import Reader
from lifegis.study.draft.survey import reads_like
from lifegis.study.draft.text import StudyText
from lifegis.study.draft.trial import try_network, try_tolerances
from lifegis.study.draft.valves import add_valves, choose_closed

_JAPANESE_SCRIPT = r"[\u3040-\u30ff\u4e00-\u9fff]"
# Japan's western end, in degrees east.
_WEST_OF_JAPAN = 122
# About this many pipes tell where a ledger lies.
_PLACING_SAMPLE = 100


@dataclass(frozen=True, kw_only=True)
class _Layers:
    """The files that make the network, as read. A file of pipes has no ledger if it could not be read."""

    pipes: list[tuple[Opened, Ledger | None]]
    sources: list[SiteFile]
    facilities: list[SiteFile]
    valves: list[SiteFile]

    @property
    def ledgers(self) -> list[Ledger]:
        return [ledger for _, ledger in self.pipes if ledger]

    @property
    def is_whole(self) -> bool:
        """Whether all the pipes are on the map. If not, other files might miss them for no fault of their own."""
        return all(ledger and opened.is_placed for opened, ledger in self.pipes)


@dataclass(frozen=True, kw_only=True)
class _Maps:
    """The files that are read along the network, once that has been built."""

    dem: Path | None
    ground: list[Path]
    people: list[Path]
    earthquakes: Earthquakes


def draft_study(
    path: Path,
    *,
    pipes: Sequence[Path],
    sources: Sequence[Path],
    facilities: Sequence[Path],
    keys: LayerKeys,
    valves: Sequence[Path] = (),
    dem: Path | None = None,
    ground: Sequence[Path] = (),
    people: Sequence[Path] = (),
    earthquakes: Earthquakes | None = None,
    given: Path | None = None,
    force: bool = False,
    language: Language | None = None,
    on_language: Callable[[Language], object] = lambda _: None,
) -> Draft:
    """Write a study file for the user's files.

    Whatever a key of the study could settle is written as a TO DO. Only a file that cannot be opened at all, or a
    wrong one of the `keys` or of the answers, is an error.

    Parameters
    ----------
    path
        The file to write, or a folder for a `study.toml`.
    pipes, sources, facilities, valves
        The layers of each. With no sources, an EPANET model among the pipes gives its own.
    dem
        The height of the ground, for [pressure]: a raster, or points or contours with a column of heights.
    ground, people
        Rasters, layers or mesh tables of the ground, and layers or mesh tables of people.
    earthquakes
        Intensities, maps of shaking and faults. With none, and none among the answers, a stand-in is written.
    keys
        How to read the pipes. Their `crs` also serves other files that have none.
    given
        The user's own answers: JSON or TOML, shaped like a part of a study file.
    force
        Whether to replace a study file that exists.
    language
        Of the study and its comments. By default that among the answers, or else the ledger's.
    on_language
        Is told the language as soon as it is known, so that later errors can be shown in it.

    Returns
    -------
    Draft
        What was written, what was found, and what is left to do.
    """
    answers = read_given(given)
    language = language or answers.top.get("language")
    if language:
        on_language(language)
    pipes = answers.files("network", pipes)
    models = [file for file in pipes if file.suffix.lower() == ".inp"]
    names_sources = any(table.get("path") for table in answers.tables("sources"))
    sources = answers.files("sources", sources or ([] if names_sources else models))
    facilities = answers.files("facilities", facilities)
    valves = answers.files("valves", valves)
    maps = _Maps(
        dem=None if dem is None else existing(dem),
        ground=list(map(existing, ground)),
        people=list(map(existing, people)),
        earthquakes=earthquakes or Earthquakes(),
    )
    path = _target(path, force=force)

    with collect_notes() as notes:
        pipe_files = _open_pipes(pipes, keys, answers)
        language = language or _language_of([ledger for _, ledger in pipe_files if ledger])
        on_language(language)
        layers = _Layers(
            pipes=pipe_files,
            sources=open_site_files("sources", sources, answers, keys.get("crs")),
            facilities=open_site_files("facilities", facilities, answers, keys.get("crs")),
            valves=open_site_files("valves", valves, answers, keys.get("crs")),
        )
        text = StudyText(path.parent, language, answers.top | {"language": language})
        draft = Draft(path=path, text=text, given=answers, material_choices=material_choices(answers))
        network = _try_layers(draft, layers)
        _fill(draft, layers, maps, Reader(network=network, spare_crs=keys.get("crs")))
    draft.warnings = [message for message in notes if message not in draft.to_do]
    answers.check_draft(str(text), path)
    _write(draft)
    return draft


def _open_pipes(files: Sequence[Path], keys: LayerKeys, given: Given) -> list[tuple[Opened, Ledger | None]]:
    pipes = []
    for number, file in enumerate(files):
        opened = open_layer(to_open(file, keys, given, "network", number), "lines", names=words.PIPE_LAYER)
        pipes.append((opened, read_ledger(opened)))
    return pipes


def _try_layers(draft: Draft, layers: _Layers) -> Network | None:
    """Guess the sites' columns and build the network. It is returned only if it has all the pipes."""
    choose_rows(layers.sources, layers.facilities)
    for site in (*layers.sources, *layers.facilities):
        choose_water(site)
    for site in layers.valves:
        choose_closed(site)
    placed = [ledger for ledger in layers.ledgers if ledger.opened.is_placed]
    sites = [site for site in (*layers.sources, *layers.facilities, *layers.valves) if site.is_usable]
    network = try_network(placed, sites if layers.is_whole else [])
    if network is None:
        return None
    draft.materials = network.material_table()
    if not layers.is_whole:
        return None
    draft.parts = try_tolerances(network, placed)
    return network


def _fill(draft: Draft, layers: _Layers, maps: _Maps, reader: Reader) -> None:
    """Write each section, with the questions that its files raised."""
    ledgers = layers.ledgers
    network = reader.network
    dem = maps.dem
    is_in_japan = draft.language == "ja" if network is None else _is_in_japan(network)
    _add_heading(draft)
    add_currency(draft, is_in_japan=is_in_japan)
    for number, (opened, ledger) in enumerate(layers.pipes):
        add_network(draft, opened, ledger, is_first=number == 0, is_repeated=len(layers.pipes) > 1)
    add_sources(draft, layers.sources, has_dem=dem is not None)
    add_facilities(draft, layers.facilities, ledgers, network, has_dem=dem is not None)
    _add_as_given(draft, "nodes")
    add_valves(draft, layers.valves)
    ground = add_ground(draft, maps.ground, reader)
    add_damage(draft, ledgers)
    scenarios = add_scenarios(draft, maps.earthquakes, reader, ground)
    people = guess_people(maps.people, _people_answers(draft.given), reader)

    add_connectivity(draft)
    if any(opened.file.suffix.lower() == ".inp" for opened, _ in layers.pipes):
        add_model_pressure(draft, network, has_dem=dem is not None)
    else:
        has_answer = "elevation" in draft.given.table("pressure")
        heights = None if dem is None or has_answer else open_dem(dem, network, reader.spare_crs)
        add_ledger_pressure(
            draft, network, heights, ledgers=ledgers, sources=layers.sources, people=people.count if people else None
        )
    valve_answers = [site.opened.answers for site in layers.valves] or draft.given.tables("valves")
    setting = Setting(
        network=network,
        scenarios=scenarios,
        has_facilities=bool(layers.facilities),
        has_valves=any(answers.get("isolate") is not False for answers in valve_answers),
        people=people,
        is_in_japan=is_in_japan,
    )
    add_analyses(draft, setting)
    _add_as_given(draft, "output")
    draft.text.finish()


def _people_answers(given: Given) -> Table:
    """The user's answers for `people`, which may leave its file to the command."""
    supply = given.table("supply")
    people = supply.get("people") or {}
    given.options(SupplySection, {"people": {"path": given.file, **people} if isinstance(people, dict) else people})
    return dict(people) if isinstance(people, dict) else {"path": people}


def _target(path: Path, *, force: bool) -> Path:
    """The file to write, if it may be written."""
    if path.is_dir():
        path = path / "study.toml"
    if path.suffix.lower() != ".toml":
        raise InputError(Message("draft.not_toml", path=path))
    if path.exists() and not force:
        raise InputError(Message("draft.exists", path=path))
    return path


def _add_heading(draft: Draft) -> None:
    draft.text.comment(Message("draft.heading"))
    draft.text.comment(Message("draft.about_marks"))
    draft.text.set("format", FORMAT)
    draft.text.set("title", None)
    draft.text.set("language", draft.language)


def _add_as_given(draft: Draft, section: str) -> None:
    """Add a section of which `init` guesses nothing, if the user has answers for it."""
    tables = draft.given.tables(section)
    for table in tables:
        draft.text.section(section, table, is_repeated=len(tables) > 1)


def _language_of(ledgers: Sequence[Ledger]) -> Language:
    """Japanese for a ledger whose headings or materials are in its script, unless it lies west of Japan."""
    for ledger in ledgers:
        texts = [*ledger.survey.table.columns, *ledger.pipes.attributes["code"].unique()]
        if any(reads_like(text, _JAPANESE_SCRIPT) for text in texts) and not _lies_west_of_japan(ledger):
            return "ja"
    return "en"


def _lies_west_of_japan(ledger: Ledger) -> bool:
    features = ledger.pipes.features
    crs = features.crs
    if not ledger.opened.is_placed or not (crs and (crs.is_geographic or crs.is_projected)):
        return False
    west = features.iloc[:: max(len(features) // _PLACING_SAMPLE, 1)].to_crs("EPSG:4326").bounds["minx"]
    return bool(west.median() < _WEST_OF_JAPAN)


def _is_in_japan(network: Network) -> bool:
    return in_japan(network.plane.longitude, network.plane.latitude)


def _write(draft: Draft) -> None:
    try:
        draft.path.parent.mkdir(parents=True, exist_ok=True)
        draft.path.write_text(str(draft.text), encoding="utf-8")
    except OSError as error:
        raise OutputError(Message("draft.unwritten", path=draft.path, cause=cause_of(error))) from error
