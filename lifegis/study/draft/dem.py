"""Read the file of `--dem` along the pipes, to find what `elevation` must say of it."""

from dataclasses import dataclass, field
from pathlib import Path

from lifegis.errors import InputError, collect_notes
from lifegis.ground.surface import Surface
from lifegis.messages import Message
from lifegis.network.model import Network
from lifegis.network.options import LEVEL_BOUNDS
from lifegis.readers.crs import CrsLike, MissingCrsError
from lifegis.readers.layer import LayerKeys, load
from lifegis.readers.raster import RASTER_SUFFIXES
from lifegis.study.draft import words
from lifegis.study.draft.opening import BLANK
from lifegis.study.draft.survey import Survey
from lifegis.study.draft.water_columns import is_headed, numbers_within
from lifegis.waterworks.elevation import read_ground


@dataclass(kw_only=True)
class Dem:
    """A file of heights.

    Attributes
    ----------
    keys
        Those of its surface, beside the path.
    span
        The lowest and the highest ground along the pipes, in m, once that has been read.
    fault
        What the user must settle before it can be used.
    """

    file: Path
    keys: dict[str, str] = field(default_factory=dict)
    span: tuple[float, float] | None = None
    fault: Message | None = None

    @property
    def surface(self) -> Surface:
        keys = self.keys
        return Surface(self.file, keys.get("column"), unit=keys.get("unit"), crs=keys.get("crs"))

    @property
    def value(self) -> object:
        """That of `elevation`."""
        return {"path": self.file, **self.keys} if self.keys else self.file


def open_dem(file: Path, network: Network | None, spare_crs: CrsLike | None) -> Dem:
    """Read a raster, or a layer with a column of heights. The `spare_crs` is only for one that has none."""
    dem = Dem(file=file)
    try:
        try:
            _read(dem, network)
        except MissingCrsError:
            if spare_crs is None:
                dem.keys["crs"] = f"EPSG:{BLANK}"
                raise
            dem.keys["crs"] = str(spare_crs)
            _read(dem, network)
    except InputError as error:
        dem.fault = error.message
    return dem


def _read(dem: Dem, network: Network | None) -> None:
    with collect_notes():  # `check` makes them again
        if dem.file.suffix.lower() not in RASTER_SUFFIXES:
            _choose_column(dem)
        if network is not None:
            heights = read_ground(network, dem.surface).first
            dem.span = (float(heights.min()), float(heights.max()))


def _choose_column(dem: Dem) -> None:
    """Take the one column that is headed like heights and holds them."""
    dem.keys["column"] = BLANK
    survey = Survey(load(dem.file, LayerKeys(crs=dem.keys.get("crs"))))
    headed = [name for name in survey.samples if is_headed(name, words.GROUND_HEIGHT)]
    in_feet = [name for name in headed if is_headed(name, words.FEET)]
    in_metres = [name for name in headed if not is_headed(name, words.NOT_METRES)]
    fitting = [name for name in in_metres if numbers_within(survey, name, LEVEL_BOUNDS) is not None] or in_feet
    if len(fitting) != 1:
        raise InputError(Message("draft.which_heights", file=dem.file.name))
    dem.keys["column"] = fitting[0]
    if fitting[0] in in_feet:
        dem.keys["unit"] = "ft"
