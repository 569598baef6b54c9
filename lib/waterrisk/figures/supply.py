"""The supply model's rules and its daily results."""

import numpy as np
import pandas as pd
from matplotlib.dates import DateFormatter, YearLocator
from matplotlib.figure import Figure

from waterrisk._calendar import SHORT_MONTHS
from waterrisk.figures import _names, theme
from waterrisk.methods.supply import FlowYears, Zone


def control_curves(zone: Zone, flows: FlowYears, daily: pd.DataFrame, years: list[int]) -> Figure:
    """The restriction curves through the resource year, with the storage of up to three `years`."""
    figure, axes = theme.canvas(height=3.0)
    months = np.roll(np.arange(12), 1 - int(flows.month[0]))
    edges = np.cumulative_sum(np.bincount(flows.month[: flows.bounds[1]] - 1)[months], include_initial=True)
    shades = np.linspace(0.2, 0.5, len(zone.restrictions))
    for level, shade in zip(zone.restrictions, shades, strict=True):
        if not any(level.below):
            continue
        name = _names.wrapped(level.name)
        curve = np.array(level.below)[months] * zone.capacity
        colour = 1 - shade * (1 - np.array([0.9, 0.62, 0.0]))
        axes.stairs(curve, edges, fill=True, color=tuple(colour), linewidth=0, label=name, zorder=0.4)
    for year, colour, dashes in zip(years, (theme.INK, theme.BLUE, theme.GREEN), ("-", "--", "-."), strict=False):
        at = int(np.searchsorted(flows.years, year))
        trace = daily["storage"].to_numpy()[flows.bounds[at] : flows.bounds[at + 1]]
        axes.plot(np.arange(1, len(trace) + 1), trace, color=colour, linestyle=dashes, linewidth=1.1, label=str(year))
    theme.level(axes, zone.emergency_storage, "Emergency\nstorage", theme.RED)
    axes.set_xticks(edges, [""] * 13)
    axes.set_xticks((edges[1:] + edges[:-1]) / 2, [SHORT_MONTHS[m] for m in months], minor=True)
    axes.tick_params(axis="x", which="minor", length=0, pad=5)
    axes.set(xlim=(0, edges[-1]), ylim=(0, 1.03 * zone.capacity), ylabel="Storage (Ml)")
    theme.plain_ticks(axes.yaxis)
    theme.legend_above(figure, axes, 5 if len(zone.restrictions) < 3 else 3)
    return figure


def operation(zone: Zone, daily: pd.DataFrame, year: int) -> Figure:
    """Five-day means of flow, abstraction and storage in the ten years around `year` (the study's Fig. 1).

    Another model's run has no river, and a zone with no reservoir has its worst daily shortfalls in place of storage.
    """
    dates = pd.DatetimeIndex(daily.index)
    first = max(min(year - 4, dates[-1].year - 9), dates[0].year)
    decade = daily[(dates.year >= first) & (dates.year < first + 10)]
    shown = decade.resample("5D").mean()
    figure, (upper, lower) = theme.canvas(2, height=3.5, sharex=True)
    top = 1.1 * max(decade["abstraction"].max(), zone.demand)
    if river := "flow" in shown:
        flow = shown["flow"].clip(upper=top)
        upper.fill_between(shown.index, flow, color=theme.PALE, linewidth=0, label="River flow")
    upper.plot(shown["abstraction"], color=theme.BLUE, linewidth=0.8, label="Abstraction" if river else "Net inflow")
    upper.plot(shown["supplied"], color=theme.RED, linewidth=1, label="Water supplied")
    upper.set(ylim=(0, top), ylabel="Rate (Ml/d)")
    if zone.capacity:
        lower.plot(shown["storage"], color=theme.INK, linewidth=1)
        theme.level(lower, zone.emergency_storage, "Emergency\nstorage", theme.RED)
        lower.set(ylim=(0, 1.05 * zone.capacity), ylabel="Storage (Ml)")
    else:
        unmet = (decade["shortfall"] + decade["network_shortfall"]).resample("5D").max()
        lower.plot(unmet, color=theme.RED, linewidth=1)
        lower.set(ylim=(0, 1.1 * unmet.max() or zone.demand), ylabel="Shortfall (Ml/d)")
    lower.set_xlim(shown.index[0], shown.index[-1])
    lower.xaxis.set(major_locator=YearLocator(), major_formatter=DateFormatter("%Y"))
    theme.plain_ticks(upper.yaxis, lower.yaxis)
    theme.legend_above(figure, upper)
    figure.align_ylabels()
    return figure
