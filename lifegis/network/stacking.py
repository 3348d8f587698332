"""Put several layers of pipes, or of sites, into one frame."""

from collections.abc import Sequence

import geopandas as gpd
import pandas as pd

from lifegis.messages import Message
from lifegis.network.plane import LayerCrs, area_of, crs_of, to_crs
from lifegis.readers.coded import CODED
from lifegis.readers.columns import source_of, unique_names
from lifegis.readers.exact import FIRST_INEXACT


def stack(frames: Sequence[gpd.GeoDataFrame]) -> gpd.GeoDataFrame:
    """The rows of several layers, numbered from 1, in the first one's CRS. A new column names each row's file."""
    taken = [str(name) for frame in frames for name in frame.columns]
    (heading,) = unique_names(["layer"], taken)
    area = area_of(*frames)
    parts = []
    for frame in frames:
        LayerCrs.of(frames[0]).compare_datum(LayerCrs.of(frame), area, must_meet=True)
        part = to_crs(frame, crs_of(frames[0]), area)
        part[heading] = str(source_of(frame))
        if part.geometry.name != "geometry":
            part = part.rename_geometry("geometry")
        # Beside the blanks of a layer that lacks the column, plain integers would turn into floats, and lose digits.
        long = [name for name in part.select_dtypes("int64") if (part[name].abs() >= FIRST_INEXACT).any()]
        parts.append(part.astype(dict.fromkeys(long, "Int64")))
    stacked = pd.concat(parts, ignore_index=True)
    stacked.index += 1
    stacked.attrs = {"source": join_sources([source_of(frame) for frame in frames])}
    if coded := {name: both for frame in reversed(frames) for name, both in frame.attrs.get(CODED, {}).items()}:
        stacked.attrs[CODED] = coded
    return stacked


def join_sources(sources: Sequence[str]) -> Message:
    """What messages call several layers together."""
    return Message("pipes.layers_together", sources=list(sources))
