"""Figures of a sewer, works and river: quality in time and along the reach, and the designs explored."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from waterrisk.figures import resilience as measures
from waterrisk.figures._river import GROWTH_COLOURS, limits
from waterrisk.figures.theme import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALE,
    PALETTE,
    RED,
    SKY,
    canvas,
    legend_above,
    level,
    plain_ticks,
)
from waterrisk.methods.resilience import Assessment, Criteria
from waterrisk.methods.wastewater.options import BASE
from waterrisk.methods.wastewater.system import LABELS, UNITS, Design, Ranges, Town

_COST = "Annual cost (base design = 1)"
_SUBSTANCES = {"ammonia": "Ammonia", "solids": "Suspended solids", "bod": "BOD"}


def storms(rain: pd.Series, runs: Sequence[pd.DataFrame], criteria: Criteria) -> Figure:
    """Rain, the first run's discharges, and the river in each of up to three runs from `Run.through_time`."""
    figure, (wet, flows, oxygen, ammonia) = canvas(4, height=4.9, sharex=True, height_ratios=[1, 2, 2, 2])
    first, days = runs[0], runs[0]["day"].iloc[-1]
    hourly = rain * len(rain) / (24 * days)
    wet.stairs(hourly, np.linspace(0, days, len(rain) + 1), fill=True, color=SKY)
    wet.set(ylabel="Rain\n(mm/h)", xlim=(0, days), ylim=(0, None))
    shown = first.groupby(np.arange(len(first)) // max(1, len(first) // 1000)).mean()
    parts = {"effluent": "Effluent", "storm_tank_spill": "Storm tank spill", "sewer_overflow": "Sewer overflow"}
    heights = shown[list(parts)].T / 86_400
    flows.stackplot(shown["day"], heights, labels=list(parts.values()), colors=["#c3cad1", GREEN, RED], linewidth=0)
    flows.set_ylabel(f"Discharge with\n{_growth(first).lower()} (m³/s)")
    flows.set_ylim(0, 1.3 * heights.sum().max())
    flows.legend(loc="upper right", ncols=3, borderpad=0, borderaxespad=0.1)
    for run, colour in zip(runs, GROWTH_COLOURS, strict=False):
        oxygen.plot(run["day"], run["dissolved_oxygen"], color=colour, linewidth=1.1, label=_growth(run))
        ammonia.plot(run["day"], run["unionised_ammonia"], color=colour, linewidth=1.1)
    limits(oxygen, ammonia, criteria)
    ammonia.set_xlabel("Days from the start of the spell")
    figure.align_ylabels()
    legend_above(figure, oxygen)
    return figure


def along_river(runs: Sequence[pd.DataFrame], town: Town, criteria: Criteria) -> Figure:
    """The worst quality at each place, in up to three runs from `Run.along_river`."""
    figure, (oxygen, ammonia) = canvas(2, height=3.0, sharex=True)
    for run, colour in zip(runs, GROWTH_COLOURS, strict=False):
        oxygen.plot(run["km"], run["lowest_oxygen"], color=colour, label=_growth(run))
        ammonia.plot(run["km"], run["highest_ammonia"], color=colour)
    places = sorted([(town.overflow_km, "Overflow"), (town.outfall_km, "Works")])
    for (km, name), align, gap in zip(places, ("right", "left"), (-2, 2), strict=True):
        for axes in (oxygen, ammonia):
            axes.axvline(km, color=GREY, linewidth=0.6, zorder=1)
        where = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points"}
        oxygen.annotate(name, (km, 1), (gap, 1), ha=align, va="bottom", fontsize=8, color=GREY, **where)
    limits(oxygen, ammonia, criteria)
    ammonia.set(xlabel="Distance down the reach (km)", xlim=(0, town.river_length))
    figure.align_ylabels()
    legend_above(figure, oxygen)
    return figure


def permit(curves: pd.DataFrame) -> Figure:
    """The worst level of each effluent limit as the town grows, from `Compliance.curves`."""
    substances = curves["substance"].unique()
    figure, panels = canvas(1, len(substances), height=2.1, squeeze=False)
    for axes, substance in zip(panels[0], substances, strict=True):
        by_limit = curves[curves["substance"] == substance].groupby(["hours", "limit"])
        for ((hours, limit), rows), colour in zip(by_limit, cycle(PALETTE)):
            label = f"{hours:g}-hour mean" if hours else "At any time"
            axes.plot(rows["growth_percent"], rows["worst"], color=colour, marker="o", markersize=2.5, label=label)
            level(axes, limit, "Limit", colour)
        axes.set(title=f"{_SUBSTANCES[substance]} (mg/l)", xlabel="Population growth (%)", ylim=(0, None))
        axes.set_ylim(0, 1.25 * axes.get_ylim()[1])
        axes.legend(loc="upper left", fontsize=8, handlelength=1.2, borderaxespad=0)
    return figure


def losses(curves: pd.DataFrame, criteria: Criteria) -> Figure:
    """The river as each part is lost for longer, from `Losses.curves`."""
    figure, (oxygen, ammonia, time) = canvas(1, 3, height=2.3)
    for (part, rows), colour, marker in zip(curves.groupby("failure", sort=False), GROWTH_COLOURS, "os^", strict=False):
        style = {"color": colour, "marker": marker, "markersize": 3, "label": str(part).replace("_", " ").capitalize()}
        for axes, column in ((oxygen, "lowest_oxygen"), (ammonia, "highest_ammonia"), (time, "breach_hours")):
            axes.plot(rows["hours"], rows[column], **style)
            axes.set_xlabel("Hours lost")
    limits(oxygen, ammonia, criteria)
    oxygen.set_ylabel("Lowest oxygen (mg/l)")
    ammonia.set_ylabel("Highest un-ionised\nammonia (mg/l)")
    time.set(ylabel="Hours beyond a limit", ylim=(0, max(1, 1.08 * curves["breach_hours"].max())))
    legend_above(figure, oxygen)
    return figure


def _growth(run: pd.DataFrame) -> str:
    growth = run["growth_percent"].iloc[0]
    return f"{growth:g}% growth" if growth else "No growth"


def influence(table: pd.DataFrame) -> Figure:
    """The table of `options.influence`, coloured so that blue is an improvement and red is a worsening."""
    figure, axes = canvas(height=0.7 + 0.22 * len(table))
    better = table * [-1 if name in ("risk", "spilt", "cost_index") else 1 for name in table.columns]
    text = table.map(lambda value: f"{round(value, 2) + 0:+.2f}".replace("-", "−").replace("+0.00", "0.00"))
    headings = measures.NAMES | {"spilt": "Volume spilt", "cost_index": "Cost"}
    axes.pcolormesh(better, cmap="RdBu", vmin=-1.2, vmax=1.2, edgecolor="white", linewidth=1)
    for (row, column), value in np.ndenumerate(better.to_numpy()):
        if not np.isnan(value):
            colour = "white" if abs(value) > 0.65 else INK
            axes.text(column + 0.5, row + 0.5, text.iat[row, column], ha="center", va="center", size=8.5, color=colour)
    axes.set_xticks(np.arange(table.shape[1]) + 0.5, [headings[name].replace(" ", "\n") for name in table.columns])
    axes.set_yticks(np.arange(len(table)) + 0.5, [LABELS[name] for name in table.index])
    axes.invert_yaxis()
    axes.spines[:].set_visible(False)
    axes.xaxis.tick_top()
    axes.tick_params(length=0, rotation=0)
    axes.grid(visible=False)
    return figure


def trade_off(options: pd.DataFrame, front: pd.DataFrame, shortlist: pd.DataFrame) -> Figure:
    """Cost against each kind of resilience, for every design scored."""
    figure, panels = canvas(1, 2, height=3.2)
    for axes, measure in zip(panels, ("resilience_deficit", "resilience_duration"), strict=True):
        _front(axes, measure, options, front, shortlist)
    legend_above(figure, panels[0])
    return figure


def summary(
    base: Assessment, criteria: Criteria, options: pd.DataFrame, front: pd.DataFrame, shortlist: pd.DataFrame
) -> Figure:
    """How the base design responds to growth, beside the price of more resilience."""
    figure, (left, right) = canvas(1, 2, height=2.9)
    measures._breaches(left, base, criteria)
    left.set_title("The base design under growth")
    _front(right, "resilience_deficit", options, front, shortlist)
    right.set_title("The price of resilience")
    right.legend(loc="lower right", handletextpad=0.1, labelspacing=0.2, frameon=True, edgecolor="none", fontsize=8)
    return figure


def _front(axes: Axes, measure: str, options: pd.DataFrame, front: pd.DataFrame, shortlist: pd.DataFrame) -> None:
    groups: list[tuple[pd.DataFrame, str, dict]] = [
        (options.iloc[:: 1 + len(options) // 3000], "Other designs", {"color": "#c3cad1", "s": 7}),
        (front[front["risk"] > 0], "Front, with risk", {"color": ORANGE, "s": 16, "marker": "^"}),
        (front[front["risk"] == 0], "Front, no risk", {"color": BLUE, "s": 14}),
        (options[options["option"] == BASE], "Base design", {"color": RED, "s": 30, "marker": "D"}),
    ]
    for rows, label, style in groups:
        if len(rows):
            axes.scatter(rows["cost_index"], rows[measure], label=label, linewidth=0, **style)
    axes.scatter(shortlist["cost_index"], shortlist[measure], s=45, facecolor="none", edgecolor=INK, linewidth=0.8)
    axes.margins(0.09)
    axes.set(xlabel=_COST, ylabel=measures.NAMES[measure])
    measures._cap(axes.yaxis)
    # Letters whose designs would overlap share one label.
    places = (axes.transLimits.transform((row["cost_index"], row[measure])) for _, row in shortlist.iterrows())
    labels: list[tuple[np.ndarray, list[str]]] = []
    for place, letter in zip(places, shortlist["label"], strict=True):
        if labels and np.abs(place - labels[-1][0]).max() < 0.05:
            labels[-1][1].append(letter)
        else:
            labels.append((place, [letter]))
    for place, letters in labels:
        where: dict = {"xycoords": "axes fraction", "textcoords": "offset points"}
        axes.annotate(", ".join(letters), tuple(place), (-4, 4), ha="right", fontweight=600, **where)


def decisions(front: pd.DataFrame, ranges: Ranges, base: Design) -> Figure:
    """Where the front's designs lie in the range of each decision that varies, coloured by cost."""
    varied = {name: ends for name, ends in ranges.items() if ends[1] > ends[0]}
    figure, axes = canvas(height=0.9 + 0.25 * len(varied))
    spread = np.linspace(-0.25, 0.25, len(front)) if len(front) > 1 else np.zeros(1)
    for row, (name, (low, high)) in enumerate(varied.items()):
        shares = (front[name] - low) / (high - low)
        dots = axes.scatter(shares, row + spread, c=front["cost_index"], cmap="viridis", s=11, linewidth=0)
        axes.plot([(getattr(base, name) - low) / (high - low)] * 2, [row - 0.38, row + 0.38], color=RED)
    names = [f"{LABELS[name]}: {low:,g} to {high:,g} {UNITS[name]}" for name, (low, high) in varied.items()]
    axes.set_yticks(range(len(varied)), names)
    axes.set_xticks([0, 0.5, 1], ["Lowest", "Middle", "Highest"])
    axes.set(xlim=(-0.03, 1.03), ylim=(len(varied) - 0.4, -0.6), xlabel="Place in the range explored")
    axes.tick_params(axis="y", length=0)
    axes.grid(visible=False)
    axes.hlines(np.arange(len(varied) - 1) + 0.5, -0.03, 1.03, color=PALE, linewidth=0.5)
    figure.colorbar(dots, ax=axes, label=_COST if len(varied) > 5 else "Cost", aspect=30).outline.set_visible(False)
    return figure


def search_history(history: pd.DataFrame) -> Figure:
    """The growth of the front's hypervolume, from `options.search_history`."""
    figure, axes = canvas(height=1.7)
    axes.plot(history["generation"], history["hypervolume"], marker="o")
    axes.set(xlabel="Generation (0 is the sample)", ylabel="Hypervolume")
    axes.locator_params(axis="x", integer=True)
    plain_ticks(axes.yaxis)
    return figure
