"""Where storage may go from its present position, and the chance of each outcome."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from waterrisk import _calendar
from waterrisk.figures import _stages, theme
from waterrisk.inputs.reservoir import unit_system
from waterrisk.methods.outlook import SAMPLES, Advice
from waterrisk.methods.position import minimum_storage, smoothed_probability
from waterrisk.methods.reservoir import System

_LINES = [theme.GREEN, theme.BLUE, theme.INK, theme.SKY, theme.PURPLE, theme.GREY]
_DASHES = [(0, (4, 1.5)), "-", (0, (1, 1)), (0, (5, 1, 1, 1))]


def season(start: pd.Timestamp, months: int) -> str:
    """The name of a trace: "1930–31", or "1930" if it ends in the year it starts."""
    return _calendar.season(start.year, start.month, months)


def _months_axis(axes: Axes, storage: pd.DataFrame, most: int) -> None:
    steps, first = storage.shape[1], storage.index[0].month - 1
    ticks = range(0, steps, -(-steps // most))
    axes.set(
        xticks=ticks, xticklabels=[_calendar.SHORT_MONTHS[(first + step) % 12] for step in ticks], xlim=(0, steps - 1)
    )


def _style(place: int) -> dict[str, object]:
    return {"color": _LINES[place % len(_LINES)], "linestyle": _DASHES[place % len(_DASHES)]}


def _zero(axes: Axes) -> None:
    axes.axhline(0, color=theme.INK, linewidth=0.6, zorder=1)


def fan(system: System, storage: pd.DataFrame) -> Figure:
    """The spread of `position.traces` month by month, with the worst of them."""
    figure, axes = theme.canvas(height=3.6)
    steps, capacity = np.arange(storage.shape[1]), system.reservoir.capacity
    low, lower, middle, upper, high = np.quantile(storage.clip(upper=capacity), [0.1, 0.25, 0.5, 0.75, 0.9], axis=0)
    worst = minimum_storage(storage).idxmin()
    axes.fill_between(steps, low, high, color="#9ccbea", alpha=0.75, linewidth=0, label="8 years in 10")
    axes.fill_between(steps, lower, upper, color="#4a9fd4", alpha=0.6, linewidth=0, label="Middle half")
    axes.plot(steps, middle, color=theme.BLUE, linewidth=1.8, label="Median")
    label = f"Worst, {season(worst, len(steps) - 1)}"
    axes.plot(steps, storage.loc[worst].clip(upper=capacity), color=theme.INK, marker="o", markersize=3, label=label)
    _stages.bands(axes, system)
    _zero(axes)
    theme.level(axes, capacity, "Full")
    _months_axis(axes, storage, 13)
    bottom = 1.1 * min(0.0, storage.loc[worst].min() - 0.02 * capacity)
    volume = unit_system(system.reservoir.units).volume
    axes.set(xlabel="Start of month", ylabel=f"Storage ({volume})", ylim=(bottom, 1.03 * capacity))
    theme.plain_ticks(axes.yaxis)
    theme.legend_above(figure, axes)
    return figure


def worst_traces(system: System, storage: Mapping[float, pd.DataFrame], starts: pd.Index) -> Figure:
    """A panel for each of the traces `starts`, with a line for each production in `storage`."""
    unit, capacity = unit_system(system.reservoir.units), system.reservoir.capacity
    figure, grid = theme.canvas(1, len(starts), height=3.0, sharey=True, squeeze=False)
    shown = pd.concat([traces.loc[starts] for traces in storage.values()])
    top = min(1.03 * capacity, 1.3 * max(system.highest_trigger, shown.iloc[0, 0], shown.min(axis=1).max()))
    for axes, start in zip(grid.flat, starts, strict=True):
        for place, (production, traces) in enumerate(storage.items()):
            axes.plot(traces.loc[start], label=f"{production:,.4g} {unit.rate}", **_style(place))
        _stages.bands(axes, system)
        _zero(axes)
        _months_axis(axes, shown, 7)
        axes.set(title=season(start, shown.shape[1] - 1), ylim=(min(0, shown.min().min() - 0.04 * top), top))
    grid[0, 0].set_ylabel(f"Storage ({unit.volume})")
    theme.plain_ticks(grid[0, 0].yaxis)
    figure.supxlabel("Start of month")
    theme.legend_above(figure, grid[0, 0])
    return figure


def distributions(system: System, minima: Mapping[str, pd.Series]) -> Figure:
    """The distribution of the lowest storage in each named sample, over the lower part of its range."""
    figure, axes = theme.canvas(height=2.9)
    lowest = min(0.0, *(values.min() for values in minima.values()))
    highest = max(1.15 * system.highest_trigger, *(1.1 * values.quantile(0.5) for values in minima.values()))
    for place, (name, values) in enumerate(minima.items()):
        ranked = np.sort(values)
        axes.plot(ranked, smoothed_probability(ranked, ranked), marker="o", markersize=3, label=name, **_style(place))
    _stages.bands(axes, system, vertical=True)
    axes.axvline(0, color=theme.INK, linewidth=0.6, zorder=1)
    label = f"Lowest month-end storage ({unit_system(system.reservoir.units).volume})"
    axes.set(xlabel=label, ylabel="Chance of this or less", xlim=(lowest - 0.03 * highest, highest), ylim=(0, 1))
    theme.plain_ticks(axes.xaxis)
    theme.percent_ticks(axes.yaxis)
    theme.legend_above(figure, axes)
    return figure


def by_sample(system: System, lowest: pd.Series, samples: Mapping[str, pd.Index]) -> Figure:
    """`distributions` of the `lowest` storage over all years, dry starts and wet starts."""
    return distributions(system, {f"{SAMPLES[name]} ({len(years)})": lowest[years] for name, years in samples.items()})


def by_production(system: System, minima: Mapping[float, pd.Series], years: pd.Index) -> Figure:
    """`distributions` over the same `years` at each production."""
    unit = unit_system(system.reservoir.units).rate
    return distributions(system, {f"{rate:,.4g} {unit}": values[years] for rate, values in minima.items()})


def antecedents(system: System, years: pd.DataFrame, threshold: float, recent: float | None) -> Figure:
    """Each year's `min_storage` against its `antecedent_inflow`, split at `threshold`."""
    volume = unit_system(system.reservoir.units).volume
    figure, axes = theme.canvas(height=2.8)
    known = years.dropna(subset="antecedent_inflow")
    lowest = known["min_storage"].clip(upper=system.reservoir.capacity)
    dry = known["antecedent_inflow"] < threshold
    for chosen, label, marker, colour in ((dry, "Dry start", "o", theme.BLUE), (~dry, "Wet start", "s", theme.INK)):
        axes.plot(known["antecedent_inflow"][chosen], lowest[chosen], marker, color=colour, label=label)
    axes.axvline(threshold, color=theme.GREY, linewidth=0.8, linestyle=(0, (4, 2)), label="Threshold")
    if recent is not None:
        axes.axvline(recent, color=theme.GREEN, linewidth=1.2, label="This year")
    _stages.bands(axes, system, named=False)
    flows = [*known["antecedent_inflow"], threshold, threshold if recent is None else recent]
    if min(flows) > 0 and max(flows) > 30 * min(flows):
        axes.set_xscale("log")
    axes.set(xlabel=f"Inflow before the start ({volume})", ylabel=f"Lowest storage ({volume})")
    theme.plain_ticks(axes.xaxis, axes.yaxis)
    theme.legend_above(figure, axes)
    return figure


def advice(system: System, curve: pd.DataFrame, advised: Advice) -> Figure:
    """`risk_against_production`, with the planned production marked, and the greatest allowed if it is in range."""
    allowed = advised.allowed if advised.allowed <= curve["production"].max() else np.nan
    marks = {"Plan": advised.planned, "Greatest allowed": allowed}
    return risk_against_production(system, curve, advised.target, marks)


def risk_against_production(system: System, curve: pd.DataFrame, target: float, marks: Mapping[str, float]) -> Figure:
    """The smoothed chance and the band of the count against `production`, with named productions marked."""
    figure, axes = theme.canvas(height=2.7)
    band = {"color": theme.PALE, "linewidth": 0, "step": "mid", "label": "Likelihood band of the count"}
    axes.fill_between(curve["production"], curve["low"], curve["high"], **band)
    inside = curve["events"].between(1, curve["years"] - 1)
    axes.plot(curve["production"], curve["smoothed"].where(inside), color=theme.BLUE, label="Smoothed chance")
    if (none := curve["events"] == 0).any():
        bound = curve["smoothed"].where(none)
        axes.plot(curve["production"], bound, color=theme.BLUE, linestyle=(0, (1, 1)), label="Upper bound")
    for (name, production), colour in zip(marks.items(), (theme.INK, theme.GREEN), strict=False):
        if np.isfinite(production):
            axes.axvline(production, color=colour, linewidth=1, label=name)
    theme.level(axes, target, "Target", theme.RED)
    axes.set(xlabel=f"Production ({unit_system(system.reservoir.units).rate})", ylabel="Chance", ylim=0)
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    theme.plain_ticks(axes.xaxis)
    theme.percent_ticks(axes.yaxis)
    theme.legend_above(figure, axes, 5)
    return figure
