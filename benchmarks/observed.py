"""Each damage model's predicted over observed repairs per km, for eight Japanese water utilities.

No utility's pipes or ground are public, so `BASE` stands in for them. It was fixed before any model was run on it:

- the pipes are the water demo's synthetic ledger, with `resistant_factor` as `init` writes it;
- the ground is that which `init` writes: type 2, alluvial, with no liquefaction;
- each station near a utility shakes an equal share of its pipes, so their predicted rates are averaged;
- the observed rate is that in the table of MLIT's committee;
- a model's bias is the median of the ratios, and its spread the factor of one standard deviation of their logarithms.

`VARIANTS` change one of those choices at a time. The stations' records may not be redistributed, so they are read from
../shared. `--chart docs/observed.svg` draws the ratios.
"""

import argparse
import warnings
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import lifegis
from lifegis.analysis.model_doubt.record import RECORDS, TrackRecord
from lifegis.study.draft.damage import DAMAGE_MODEL, RESISTANT_FACTOR

ROOT = Path(__file__).parents[1]
DATA = ROOT.parent / "shared/data/observed"
NAMES = {
    "神戸市": "Kobe",
    "芦屋市": "Ashiya",
    "西宮市": "Nishinomiya",
    "仙台市": "Sendai",
    "栗原市": "Kurihara",
    "涌谷町": "Wakuya",
    "熊本市": "Kumamoto",
    "西原村": "Nishihara",
}
STATION_COLUMNS = {"pgv": "pgv_cm_s", "pga": "pga_gal"}
# The earthquakes that some models were fitted to.
OF_1995 = ["Kobe", "Ashiya", "Nishinomiya"]
OF_2011 = ["Sendai", "Kurihara", "Wakuya"]
# The J-SHIS codes of a mountain and of a gravel terrace.
MOUNTAIN = 1
TERRACE = 8


@dataclass(frozen=True, kw_only=True)
class Method:
    """The stand-ins for a utility, and how its stations are averaged."""

    pipes: tuple[tuple[str, int, float], ...] | None = None  # code, mm and km of each kind; None for the demo's
    soil: int = 2
    landform: int | None = None
    liquefied: float = 0.0  # the share of the pipes that lies in severe liquefaction
    averaging: str = "rates"  # or "shaking", for the rate at its geometric mean; or "weakest" or "strongest"


BASE = Method()
VARIANTS = {
    "as fixed": BASE,
    "pipes: all ductile iron, 150 mm": replace(BASE, pipes=(("DIP-A", 150, 1.0),)),
    "pipes: all cast iron, 100 mm": replace(BASE, pipes=(("CIP", 100, 1.0),)),
    "pipes: 30 % resistant, 45 % ductile, 25 % PVC": replace(
        BASE, pipes=(("DIP-GX", 150, 0.3), ("DIP-K", 150, 0.45), ("VP", 75, 0.25))
    ),
    "ground: firm, type 1": replace(BASE, soil=1, landform=MOUNTAIN),
    "ground: terrace, type 2": replace(BASE, landform=TERRACE),
    "ground: a tenth liquefies": replace(BASE, liquefied=0.1),
    "stations: geometric mean of the shaking": replace(BASE, averaging="shaking"),
    "stations: the weakest": replace(BASE, averaging="weakest"),
    "stations: the strongest": replace(BASE, averaging="strongest"),
}


def observed_rates(folder=DATA):
    """The repairs per km of every utility in the committee's table."""
    table = pd.read_csv(folder / "repair_rates_by_utility.csv")
    return table[table["scope"].str.startswith("national committee")].set_index("utility")["repairs_per_km"]


def stations(folder=DATA):
    return pd.read_csv(folder / "stations_near_utilities.csv")


@cache
def _kinds_of_the_demo():
    """A rate depends only on each kind's length, so the ledger is reduced to that. Its years are kept."""
    ledger = gpd.read_file(ROOT / "sample_data/water/pipes.shp")
    km = (ledger.length / 1000).groupby([ledger["管種"], ledger["口径"], ledger["布設年度"]]).sum()
    return km.rename_axis(["code", "mm", "year"]).rename("km").reset_index()


@cache
def _network(pipes):
    """The kinds end to end, at a scale at which they lie in few cells of the mesh."""
    kinds = _kinds_of_the_demo() if pipes is None else pd.DataFrame(pipes, columns=["code", "mm", "km"])
    ends = np.append(0, np.cumsum(kinds["km"] / kinds["km"].sum() * 5000))
    lines = [shapely.LineString([(start, 0), (end, 0)]) for start, end in pairwise(ends)]
    frame = gpd.GeoDataFrame(kinds, geometry=lines, crs="EPSG:6670")
    year = "year" if "year" in kinds else None
    return lifegis.build_network(lifegis.read_pipes(frame, material="code", diameter="mm", year=year))


@cache
def _pieces(pipes, soil, landform, liquefaction):
    return lifegis.cut_pieces(_network(pipes), soil=soil, landform=landform, liquefaction=liquefaction)


@cache
def predicted_rate(method, model, measure, value):
    """The repairs per km, leaks and breaks together, under uniform shaking."""
    rate = 0.0
    for liquefaction, share in (("none", 1 - method.liquefied), ("severe", method.liquefied)):
        if share:
            pieces = _pieces(method.pipes, method.soil, method.landform, liquefaction)
            shaking = lifegis.apply_shaking(pieces, **{measure: value})
            damage = lifegis.estimate_damage(shaking, model=model, resistant_factor=RESISTANT_FACTOR)
            rate += share * damage.repairs.sum() / (pieces.length.sum() / 1000)
    return rate


def ratios(model, measure, method=BASE, folder=DATA):
    """Predicted over observed repairs per km, by utility."""
    observed = observed_rates(folder)
    found = {}
    for utility, near in stations(folder).groupby("utility", sort=False):
        values = near[STATION_COLUMNS[measure]].to_numpy(dtype=float)
        shaking = {
            "rates": values,
            "shaking": [np.exp(np.log(values).mean())],
            "weakest": [values.min()],
            "strongest": [values.max()],
        }[method.averaging]
        stand_ins = replace(method, averaging=BASE.averaging)
        rates = [predicted_rate(stand_ins, model, measure, float(value)) for value in shaking]
        found[NAMES[utility]] = np.mean(rates) / observed[utility]
    return pd.Series(found)


def track_record(by_utility):
    """The bias and the spread of some ratios."""
    return TrackRecord(bias=float(by_utility.median()), spread=float(np.exp(np.log(by_utility).std(ddof=1))))


def title(model, measure):
    return f"{model}, {measure.upper()}"


def summary(by_utility):
    """A model's ratios, its record, and how many utilities lie between its low and its high case."""
    record = track_record(by_utility)
    return {
        **by_utility,
        "median (bias)": record.bias,
        "median without 1995": by_utility.drop(OF_1995).median(),
        "median without 1995 or 2011": by_utility.drop(OF_1995 + OF_2011).median(),
        "geometric mean": np.exp(np.log(by_utility).mean()),
        "spread": record.spread,
        "spread without Kumamoto": track_record(by_utility.drop("Kumamoto")).spread,
        "low case": record.low,
        "high case": record.high,
        "utilities between the cases": (1 / by_utility).between(record.low, record.high).sum(),
    }


def markdown(table):
    rows = [["", *table.columns], ["---"] * (len(table.columns) + 1)]
    rows += [[name, *(f"{value:.3g}" for value in values)] for name, values in table.iterrows()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def draw(table, path):
    """A row of dots for each model, on a logarithmic axis."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    groups = {
        "1995 Kobe": (OF_1995, "#0072b2", "o"),
        "2011 Tohoku": (OF_2011, "#d55e00", "s"),
        "2016 Kumamoto": (table.index.difference(OF_1995 + OF_2011), "#009e73", "^"),
    }
    figure = Figure(figsize=(7.5, 3.6), layout="constrained")
    axes = figure.add_subplot(xscale="log", xlabel="Predicted over observed repairs per km")
    rows = np.arange(len(table.columns))
    axes.axvspan(0.5, 2, color="#e8e8e8", label="within a factor of 2")
    axes.axvline(1, color="#8c8c8c", linewidth=0.8)
    for offset, (label, (utilities, colour, marker)) in zip((-0.14, 0, 0.14), groups.items(), strict=True):
        values = table.loc[utilities].to_numpy()
        heights = np.broadcast_to(rows + offset, values.shape)
        axes.scatter(values, heights, color=colour, marker=marker, s=22, alpha=0.85, label=label)
    axes.scatter(table.median(), rows, color="black", marker="|", s=330, label="median")
    axes.set_yticks(rows, table.columns)
    axes.invert_yaxis()
    axes.xaxis.set_major_formatter("{x:g}")
    figure.legend(loc="outside lower center", ncols=5, frameon=False, fontsize=8)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "observed"}):
        figure.savefig(path, metadata={"Date": None})


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--chart", type=Path, help="an SVG file to draw the ratios in")
    chart = parser.parse_args().chart
    if not DATA.is_dir():
        parser.error(f"the observations are not in {DATA}")
    warnings.simplefilter("ignore", lifegis.DataWarning)
    by_model = pd.DataFrame({title(*key): ratios(*key) for key in RECORDS})
    print("Predicted over observed repairs per km\n")
    print(markdown(pd.DataFrame({name: summary(column) for name, column in by_model.items()})))
    for measure in STATION_COLUMNS:
        median = ratios(DAMAGE_MODEL.name, measure).median()
        print(f"\nWhat `init` writes, {title(DAMAGE_MODEL.name, measure)}: median {median:.3g}")
    medians = {
        title(*key): {name: ratios(*key, method).median() for name, method in VARIANTS.items()} for key in RECORDS
    }
    print("\nThe median under other choices\n")
    print(markdown(pd.DataFrame(medians)))
    if chart:
        draw(by_model, chart)


if __name__ == "__main__":
    main()
