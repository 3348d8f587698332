"""The whole distribution of the supply ratio during restoration, as tables and charts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lifegis.analysis.restoration import Restoration
from lifegis.analysis.restoration.curves import BIN_COLUMNS
from lifegis.output.chapters.supply import histogram_series
from lifegis.output.charts import Chart, Series, series_by
from lifegis.output.elements import Table
from lifegis.output.labels import Labels, whole

# The stages of the work that are shown: those at which the mean has regained these shares of the supply that was lost.
# More than four histograms cannot be told apart on one chart.
_CHARTED_STAGES = (0, 0.3, 0.6, 0.9)
_TABLED_STAGES = (0, 0.15, 0.3, 0.45, 0.6, 0.75, 0.9, 0.99)
_LEAST_WHOLE_STAGE = 10
# Readers see the bins gathered into these classes, which are equally wide.
_CLASSES = ("supply_0_20", "supply_20_40", "supply_40_60", "supply_60_80", "supply_80_100")


def distribution_tables(result: Restoration, stem: str, labels: Labels) -> list[Table]:
    """For readers, a few days under the strategy that is quoted; and as files, every stage under every strategy."""
    rows = _at_stages(result.by_day, result.distribution_by_day, result.strategy, _TABLED_STAGES)
    bins = rows[list(BIN_COLUMNS)].to_numpy().reshape(len(rows), len(_CLASSES), -1)
    frame = rows[["day", "mean"]].copy()
    frame[list(_CLASSES)] = bins.sum(axis=2).clip(max=1)
    shown = Table(
        title=labels.word("spread_table", strategy=labels.value(result.strategy)),
        frame=frame,
        shown=list(frame.columns),
        keys={"mean": "mean_supply"},
        writers={"day": _day_or_count},
        is_technical=True,
    )
    return [
        shown,
        Table(title="", frame=result.distribution_by_day, file=f"{stem}_distribution_by_day"),
        Table(title="", frame=result.distribution_by_breaks_left, file=f"{stem}_distribution_by_breaks_left"),
    ]


def distribution_charts(result: Restoration, subject: str, stem: str, labels: Labels) -> list[Chart]:
    """Histograms at a few stages of the work: by day, and as in Kawakami's paper by the breaks that are left."""

    def chart(column: str, band: pd.DataFrame, distribution: pd.DataFrame, stage_word: str) -> Chart:
        rows = _at_stages(band, distribution, result.strategy, _CHARTED_STAGES)
        series = [
            histogram_series(labels.word(stage_word, stage=_day_or_count(stage)), shares)
            for stage, shares in zip(rows[column], rows[list(BIN_COLUMNS)].to_numpy(), strict=True)
        ]
        title = labels.word(f"spread_by_{column}", strategy=labels.value(result.strategy))
        file = f"{stem}_distribution_by_{column}"
        return Chart(
            file=file, title=labels.titled(subject, title), x="supply", y="chance", series=series, kind="steps"
        )

    return [
        chart("day", result.by_day, result.distribution_by_day, "on_day"),
        chart("breaks_left", result.by_breaks_left, result.distribution_by_breaks_left, "with_breaks_left"),
    ]


def strategy_series(
    table: pd.DataFrame, quoted: str, labels: Labels, *, x: str, y: str, band: tuple[str, str] | None = None
) -> list[Series]:
    """A curve for each strategy. The `quoted` one is first, and alone has the `band`; the others are thin."""
    is_quoted = table["strategy"] == quoted
    first = series_by(table[is_quoted], group="strategy", x=x, y=y, labels=labels, band=band)
    others = series_by(table[~is_quoted], group="strategy", x=x, y=y, labels=labels)
    return [*first, *(replace(series, dashed=True) for series in others)]


def _day_or_count(stage: float) -> str:
    """With the digits that tell it from the next stage."""
    return whole(stage) if stage >= _LEAST_WHOLE_STAGE else f"{round(stage, 1):g}"


def _at_stages(
    band: pd.DataFrame, distribution: pd.DataFrame, strategy: str, regained: Sequence[float]
) -> pd.DataFrame:
    """The first rows of a strategy's distribution by which the `mean` has `regained` these shares of its rise."""
    rows = distribution.assign(mean=band["mean"])[band["strategy"] == strategy]
    mean = rows["mean"].to_numpy()
    levels = mean[0] + np.array(regained) * (mean[-1] - mean[0])
    return rows.iloc[np.unique(np.searchsorted(mean, levels))]
