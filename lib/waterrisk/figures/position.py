"""Where storage may go from its present position, and the chance of each outcome."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from waterrisk import _calendar
from waterrisk.figures import _names, _stages, theme
from waterrisk.inputs.reservoir import unit_system
from waterrisk.methods.futures import Case
from waterrisk.methods.likeness import METHODS, Hindcast
from waterrisk.methods.outlook import SAMPLES, Advice
from waterrisk.methods.position import _ranked, minimum_storage, smoothed_probability
from waterrisk.methods.reservoir import System

_LINES = [theme.GREEN, theme.BLUE, theme.INK, theme.SKY, theme.PURPLE, theme.GREY]
_DASHES = [(0, (4, 1.5)), "-", (0, (1, 1)), (0, (5, 1, 1, 1))]


def season(start: pd.Timestamp, months: int) -> str:
    """The name of a trace: "1930–31", or "1930" if it ends in the year it starts."""
    return _calendar.season(start.year, start.month, months)


def _name(trace: Any, edges: pd.DatetimeIndex) -> str:
    if not isinstance(trace, pd.Timestamp):
        return _names.wrapped(f"member {trace}")
    return season(trace, 12 * (edges[-1].year - edges[0].year) + edges[-1].month - edges[0].month)


def _month_edges(storage: pd.DataFrame) -> pd.DatetimeIndex:
    return pd.date_range(storage.index[0], periods=storage.shape[1], freq="MS")


def _dates_axis(axes: Axes, system: System, edges: pd.DatetimeIndex, most: int) -> str:
    """Mark steps with their dates, shade the stages, and return the label of the axis."""
    by_month = (edges.day == 1).sum() > 2 or (edges.day == 1).all()
    ticks = np.flatnonzero(edges.day == 1) if by_month else np.arange(0, len(edges), 7 if len(edges) > 14 else 1)
    ticks = ticks[:: -(-len(ticks) // (most if by_month else most // 2 + 1))]
    labels = [f"{'' if by_month else day.day} {_calendar.SHORT_MONTHS[day.month - 1]}".strip() for day in edges[ticks]]
    axes.set(xticks=ticks, xticklabels=labels, xlim=(0, len(edges) - 1))
    _stages.monthly_bands(axes, system, np.arange(len(edges)), edges.month[:-1])
    return "Start of month" if by_month else "Start of day"


def _steady_bands(axes: Axes, system: System, **options: bool) -> None:
    """Shade the stages on an axis of lowest storage, unless the month in which it falls would matter."""
    if not np.ptp(system.rule("trigger"), axis=0).any():
        _stages.bands(axes, system, **options)


def _style(place: int) -> dict[str, object]:
    return {"color": _LINES[place % len(_LINES)], "linestyle": _DASHES[place % len(_DASHES)]}


def _zero(axes: Axes) -> None:
    axes.axhline(0, color=theme.INK, linewidth=0.6, zorder=1)


def fan(system: System, storage: pd.DataFrame) -> Figure:
    """The spread of `position.traces` month by month, with the worst of them."""
    return _fan(system, storage, _month_edges(storage), None)


def spread(case: Case, height: float = 3.3) -> Figure:
    """As `fan`, for the weighted traces of a case."""
    return _fan(case.system, case.storage, case.edges, case.futures.weights, height)


def _fan(system: System, storage: pd.DataFrame, edges: pd.DatetimeIndex, weights: Any, height: float = 3.6) -> Figure:
    figure, axes = theme.canvas(height=height)
    steps, capacity = np.arange(storage.shape[1]), system.reservoir.capacity
    ranked = (_ranked(column, weights) for column in np.minimum(storage.to_numpy(), capacity).T)
    shares = [0.1, 0.25, 0.5, 0.75, 0.9]
    low, lower, middle, upper, high = np.transpose([np.interp(shares, places, values) for values, places, _ in ranked])
    worst = minimum_storage(storage).idxmin()
    axes.fill_between(steps, low, high, color="#9ccbea", alpha=0.75, linewidth=0, label="8 chances in 10")
    axes.fill_between(steps, lower, upper, color="#4a9fd4", alpha=0.6, linewidth=0, label="Middle half")
    axes.plot(steps, middle, color=theme.BLUE, linewidth=1.8, label="Median")
    look: dict[str, Any] = {"color": theme.INK, "marker": "o" if (edges.day == 1).all() else "", "markersize": 3}
    axes.plot(steps, storage.loc[worst].clip(upper=capacity), label=f"Worst, {_name(worst, edges)}", **look)
    label = _dates_axis(axes, system, edges, 13)
    _zero(axes)
    theme.level(axes, capacity, "Full")
    bottom = 1.1 * min(0.0, storage.loc[worst].min() - 0.02 * capacity)
    volume = unit_system(system.reservoir.units).volume
    axes.set(xlabel=label, ylabel=f"Storage ({volume})", ylim=(bottom, 1.03 * capacity))
    theme.plain_ticks(axes.yaxis)
    theme.legend_above(figure, axes)
    return figure


def worst_traces(
    system: System, storage: Mapping[float, pd.DataFrame], starts: pd.Index, edges: pd.DatetimeIndex | None = None
) -> Figure:
    """A panel for each of the traces `starts`, with a line for each production in `storage`.

    `edges` are the dates of its columns, if they are not the months from each start.
    """
    unit, capacity = unit_system(system.reservoir.units), system.reservoir.capacity
    figure, grid = theme.canvas(1, len(starts), height=3.0, sharey=True, squeeze=False)
    shown = pd.concat([traces.loc[starts] for traces in storage.values()])
    edges = _month_edges(shown) if edges is None else edges
    top = min(1.03 * capacity, 1.3 * max(system.highest_trigger, shown.iloc[0, 0], shown.min(axis=1).max()))
    for axes, start in zip(grid.flat, starts, strict=True):
        for place, (production, traces) in enumerate(storage.items()):
            axes.plot(traces.loc[start], label=f"{production:,.4g} {unit.rate}", **_style(place))
        label, title = _dates_axis(axes, system, edges, 7), _name(start, edges)
        _zero(axes)
        axes.set(title=title[0].upper() + title[1:], ylim=(min(0, shown.to_numpy().min() - 0.04 * top), top))
    grid[0, 0].set_ylabel(f"Storage ({unit.volume})")
    theme.plain_ticks(grid[0, 0].yaxis)
    figure.supxlabel(label)
    theme.legend_above(figure, grid[0, 0])
    return figure


def distributions(system: System, minima: Mapping[str, pd.Series], weights: Mapping[str, Any] | None = None) -> Figure:
    """The distribution of the lowest storage in each named sample, over the lower part of its range."""
    figure, axes = theme.canvas(height=2.9)
    lowest = min(0.0, *(values.min() for values in minima.values()))
    highest = max(1.15 * system.highest_trigger, *(1.1 * values.quantile(0.5) for values in minima.values()))
    for place, (name, values) in enumerate(minima.items()):
        ranked = np.sort(values)
        chances = smoothed_probability(values, ranked, weights[name] if weights else None)
        axes.plot(ranked, chances, marker="o", markersize=3, label=name, **_style(place))
    _steady_bands(axes, system, vertical=True)
    axes.axvline(0, color=theme.INK, linewidth=0.6, zorder=1)
    label = f"Lowest storage ({unit_system(system.reservoir.units).volume})"
    axes.set(xlabel=label, ylabel="Chance of this or less", xlim=(lowest - 0.03 * highest, highest), ylim=(0, 1))
    theme.plain_ticks(axes.xaxis)
    theme.percent_ticks(axes.yaxis)
    theme.legend_above(figure, axes)
    return figure


def _by_case(cases: Mapping[str, Case]) -> Figure:
    minima = {name: case.lowest for name, case in cases.items()}
    weights = {name: case.futures.weights for name, case in cases.items()}
    return distributions(next(iter(cases.values())).system, minima, weights)


def by_sample(cases: Mapping[str, Case]) -> Figure:
    """`distributions` for a case in each of `SAMPLES`."""
    return _by_case({f"{SAMPLES[name]} ({len(case.futures)})": case for name, case in cases.items()})


def by_production(case: Case, rates: list[float]) -> Figure:
    """`distributions` over the same traces at each production."""
    unit = unit_system(case.system.reservoir.units).rate
    return _by_case({f"{rate:,.4g} {unit}": case.but(production=rate) for rate in rates})


def reliability(hindcast: Hindcast) -> Figure:
    """How often an outcome came against the chance that it was given. A mark's area is its number of forecasts."""
    figure, axes = theme.canvas(height=2.8)
    table, skill = hindcast.reliability.query("forecasts >= 5"), hindcast.skill
    axes.plot([0, 1], [0, 1], color=theme.GREY, linewidth=0.8, linestyle=(0, (4, 2)), label="Perfect")
    for method, marker, colour in (("scaled", "o", theme.BLUE), ("split", "s", theme.ORANGE)):
        rows, label = (
            table[table["method"] == method],
            f"{METHODS[method]}, skill {skill[method]:z.2f}".replace("-", "−"),
        )
        axes.plot(rows["given"], rows["happened"], color=colour, marker=marker, markersize=2, label=label)
        areas = 300 * rows["forecasts"] / rows["forecasts"].sum()
        axes.scatter(rows["given"], rows["happened"], areas, colour, marker=marker, clip_on=False, zorder=3)
    axes.set(xlabel="Chance given", ylabel="Share that happened", xlim=(0, 1), ylim=(0, 1))
    theme.percent_ticks(axes.xaxis, axes.yaxis)
    theme.legend_above(figure, axes)
    return figure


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
    _steady_bands(axes, system, named=False)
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
