"""A reservoir's storage, its emergencies and their probabilities."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator

from waterrisk._calendar import SHORT_MONTHS
from waterrisk.figures import _names, _stages, theme
from waterrisk.figures.inflow import _decimal_years
from waterrisk.inputs.reservoir import unit_system
from waterrisk.methods.reservoir import EMPTY, System, _lows


def characteristics(system: System) -> Figure:
    """The area curve, and evaporation and use through the year."""
    reservoir, unit = system.reservoir, unit_system(system.reservoir.units)
    figure, (area, evaporation, use) = theme.canvas(1, 3, height=2.0)
    volumes = np.linspace(0, reservoir.capacity, 100)
    area.plot(volumes, reservoir.area(volumes))
    area.set(xlabel=f"Storage ({unit.volume})", ylabel=f"Surface area ({unit.area})", xlim=0, ylim=0)
    area.xaxis.set_major_locator(MaxNLocator(3))
    theme.plain_ticks(area.xaxis, area.yaxis)
    evaporation.bar(range(12), reservoir.evaporation, color=theme.BLUE, linewidth=0)
    use.plot(system.seasonal_factors, marker="o", markersize=3)
    for axes, label in ((evaporation, f"Evaporation ({unit.depth})"), (use, "Use ÷ average use")):
        axes.set(xlabel="Month", ylabel=label, xticks=range(0, 12, 3), xticklabels=SHORT_MONTHS[::3])
    for axes in (area, evaporation, use):
        axes.locator_params("y", nbins=4)
    return figure


def storage(system: System, run: pd.DataFrame) -> Figure:
    """The lowest storage that a run sees in each month, over the bands of the stages."""
    figure, axes = theme.canvas(height=2.8)
    years = _decimal_years(run.index, 1)
    _stages.monthly_bands(axes, system, np.append(_decimal_years(run.index), years[-1]), run.index.month)
    axes.plot(years, _lows(run), color=theme.BLUE, linewidth=0.8, clip_on=False)
    label = f"Storage ({unit_system(system.reservoir.units).volume})"
    axes.set(xlabel="Year", ylabel=label, xlim=(years[0], years[-1]), ylim=(0, 1.02 * system.reservoir.capacity))
    axes.xaxis.get_major_locator().set_params(integer=True)
    theme.plain_ticks(axes.yaxis)
    theme.legend_above(figure, axes)
    return figure


def calendar(system: System, worst: Mapping[float, pd.Series]) -> Figure:
    """The worst level of each drought year, for each production in `worst`."""
    years, palette = next(iter(worst.values())).index, _stages.colours(system)
    figure, axes = theme.canvas(height=min(1.1 + 0.15 * max(len(worst), 3), 5))
    cells = ListedColormap(["#f0f2f4", *palette.values()])
    edges = np.arange(years[0], years[-1] + 2) - 0.5, np.arange(len(worst) + 1) - 0.5
    lines = {"edgecolors": "white", "linewidth": min(0.5, 40 / len(years))}
    axes.pcolormesh(*edges, np.array(list(worst.values())), cmap=cells, vmin=-0.5, vmax=len(palette) + 0.5, **lines)
    axes.set_yticks(range(len(worst)), [f"{production:,.4g}" for production in worst])
    axes.set(xlabel="Drought year", ylabel=f"Production\n({unit_system(system.reservoir.units).rate})")
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.grid(False)
    keys = [Patch(color=colour, label=_names.wrapped(system.label(level))) for level, colour in palette.items()]
    figure.legend(handles=keys, loc="outside upper left", ncols=5, columnspacing=1.2, handlelength=1.2)
    return figure


def risk_curves(system: System, risk: pd.DataFrame, planned: float) -> Figure:
    """The probability of each level against production, with the `planned` production marked."""
    figure, axes = theme.canvas(height=3.1)
    for (level, colour), marker in zip(_stages.colours(system).items(), "osD^vPX" * 99, strict=False):
        rows = risk[risk["level"] == level]
        label = _names.wrapped(system.label(level))
        axes.plot(rows["production"], rows["probability"], color=colour, marker=marker, markersize=3.5, label=label)
    axes.axvline(planned, color=theme.GREY, linewidth=0.8, linestyle=(0, (4, 2)), zorder=1)
    rate = unit_system(system.reservoir.units).rate
    axes.set(xlabel=f"Average production ({rate})", ylabel="Annual probability", ylim=0)
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    theme.plain_ticks(axes.xaxis)
    theme.percent_ticks(axes.yaxis)
    theme.legend_above(figure, axes, 5)
    return figure


def risk_bands(system: System, risk: pd.DataFrame) -> Figure:
    """A panel for each stage: the counted frequency and its likelihood band against production."""
    palette = {level: colour for level, colour in _stages.colours(system).items() if level != EMPTY}
    columns = 1 if len(palette) == 1 else 2 if len(palette) in (2, 4) else 3
    rows = -(-len(palette) // columns)
    figure, grid = theme.canvas(rows, columns, height=min(0.5 + 1.9 * rows, 8), sharey=True, squeeze=False)
    floor = 0.2 / risk["years"].max()
    ticks = [1 / years for years in (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000) if 1 / years >= floor]
    for place, (level, colour) in enumerate(palette.items()):
        axes, part = grid.flat[place], risk[risk["level"] == level]
        axes.vlines(part["production"], part["low"].clip(lower=floor), part["high"], color=colour, linewidth=1.6)
        if len(seen := part[part["events"] > 0]):  # an empty line that is not clipped would upset the layout
            axes.plot(seen["production"], seen["frequency"], "o", color=theme.INK, markersize=3.5, clip_on=False)
        axes.set(yscale="log", ylim=(floor, 1), yticks=ticks, title=_names.wrapped(f"{system.label(level)} or worse"))
        axes.minorticks_off()
        axes.locator_params("x", nbins=4)
        theme.plain_ticks(axes.xaxis)
        theme.percent_ticks(axes.yaxis)
        if place % columns == columns - 1:
            right = axes.secondary_yaxis("right")
            right.set_yticks(ticks, [f"{1 / tick:,.0f}" for tick in ticks])
            right.set_ylabel("Recurrence (years)")
            right.minorticks_off()
    for axes in grid.flat[len(palette) :]:
        axes.set_visible(False)
    figure.supxlabel(f"Average production ({unit_system(system.reservoir.units).rate})")
    figure.supylabel("Annual probability")
    return figure


def storage_yield(system: System, curve: pd.DataFrame, firm_yield: float) -> Figure:
    """The sequent-peak curve, and the reservoir's own capacity and firm yield."""
    unit, capacity = unit_system(system.reservoir.units), system.reservoir.capacity
    figure, axes = theme.canvas(height=2.6)
    axes.plot(curve["production"], curve["storage"], label="Storage needed, without evaporation")
    axes.plot(firm_yield, capacity, "o", color=theme.RED, markersize=5, label="Firm yield, with evaporation")
    theme.level(axes, capacity, "Capacity")
    axes.set(xlabel=f"Average production ({unit.rate})", ylabel=f"Storage ({unit.volume})", xlim=0, ylim=0)
    theme.plain_ticks(axes.xaxis, axes.yaxis)
    theme.legend_above(figure, axes)
    return figure


def drought(system: System, runs: Mapping[str, pd.DataFrame], first: pd.Timestamp, last: pd.Timestamp) -> Figure:
    """Storage under several policies, from just before the month `first` to a little after `last`."""
    figure, axes = theme.canvas(height=2.9)
    months = next(iter(runs.values())).index
    window = slice(max(months.get_loc(first) - 1, 0), months.get_loc(last) + 5)
    styles = ["-", (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1, 1, 1))]
    for place, (name, run) in enumerate(runs.items()):
        part = run.iloc[window]
        style = {"linestyle": styles[place % 4], "label": _names.wrapped(name), "clip_on": False}
        axes.plot(12 * part.index.year + part.index.month, part["storage"], **style)
    length = len(months[window])
    axes.xaxis.set_major_locator(
        MultipleLocator(next((n for n in (1, 2, 3, 6) if length <= 7 * n), -(-length // 84) * 12))
    )
    axes.xaxis.set_major_formatter(FuncFormatter(lambda at, _: f"{SHORT_MONTHS[round(at) % 12]} {round(at) // 12}"))
    label = f"Storage ({unit_system(system.reservoir.units).volume})"
    axes.set(xlabel="Start of month", ylabel=label, ylim=0)
    theme.plain_ticks(axes.yaxis)
    theme.legend_above(figure, axes, 3)
    return figure
