"""Headroom, its scatter and the risk of failure, after Figs 4 to 10 of McIntyre et al. (2003)."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.polynomial import Polynomial

from waterrisk.figures import theme
from waterrisk.figures._year_labels import label_years
from waterrisk.methods.headroom import Curve, Risk
from waterrisk.methods.headroom_trials import Target
from waterrisk.methods.probability import likelihood_band
from waterrisk.methods.supply import Zone

DISTRIBUTION_NAMES = {"normal": "Normal", "log_normal": "Log-normal", "triangular": "Triangular"}
_SEVERITY = "Drought probability P(Q): drier years to the left"


def _severities(curve: Curve) -> np.ndarray:
    """The range of P(Q) that holds the years near failure, with a margin."""
    near = curve.probability[curve.near]
    margin = 0.25 * max(np.ptp(near), 0.1)
    return np.linspace(0, min(near.max() + margin, 1), 120)


def _risk_axis(axes: Axes, top: float) -> None:
    axes.set(ylim=(0, min(1.15 * top, 1.03)), ylabel="Annual risk of failure")
    theme.percent_ticks(axes.yaxis)


def summary(
    zone: Zone, annual: pd.DataFrame, risk: Risk, interval: tuple[float, float], target: float, notable: list[int]
) -> Figure:
    """Each year's lowest storage, or its headroom if there is no reservoir, and the counted and fitted risks."""
    figure, (left, right) = theme.canvas(1, 2, height=3.1, width_ratios=[3.6, 1])
    years, lowest, failed = annual["year"], annual["min_storage" if zone.capacity else "headroom"], annual["failed"]
    left.vlines(years, lowest, zone.capacity, color=theme.PALE, linewidth=1)
    left.scatter(years, lowest, s=11, c=np.where(failed, theme.RED, theme.BLUE), linewidths=0, zorder=3, clip_on=False)
    theme.level(left, zone.emergency_storage, "Emergency\nstorage" if zone.emergency_storage else "Failure", theme.RED)
    left.set(xlabel="Resource year", ylabel="Lowest storage (Ml)" if zone.capacity else "Least water to spare (Ml/d)")
    if zone.capacity:
        left.set_ylim(0, 1.03 * zone.capacity)
    left.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    theme.plain_ticks(left.yaxis)
    estimates = [("Counted", risk.counted, likelihood_band(risk.failures, risk.years, 0.9), theme.INK)]
    estimates += [("Fitted", risk.total, interval, theme.BLUE)] if risk.curve else []
    for place, (_, value, ends, colour) in enumerate(estimates):
        right.vlines(place, *ends, color=colour, linewidth=5, alpha=0.3)
        right.plot(place, value, "o", color=colour, clip_on=False)
    right.set_xticks(range(len(estimates)), [name for name, *_ in estimates])
    right.set_xlim(-0.5, len(estimates) - 0.5)
    theme.level(right, target, "Target", theme.GREEN)
    _risk_axis(right, max(target, risk.total, *(ends[1] for _, _, ends, _ in estimates)))
    label_years(left, years, lowest, years, notable)
    return figure


def capability_and_demand(annual: pd.DataFrame, curve: Curve, demand: Polynomial, notable: list[int]) -> Figure:
    """Capability and restricted demand against drought severity, for the years near failure (their Fig. 4)."""
    figure, axes = theme.canvas(height=3.1)
    near = annual[curve.near]
    severity = near["drought_probability"]
    chance = np.linspace(max(severity.min() - 0.02, 0), min(severity.max() + 0.02, 1), 100)
    for column, line, colour, marker in (
        ("capability", demand + curve.mean, theme.BLUE, "o"),
        ("demand", demand, theme.ORANGE, "s"),
    ):
        axes.plot(chance, line(chance), color=colour)
        label = "Capability" if column == "capability" else "Demand after restrictions"
        axes.plot(severity, near[column], marker, color=colour, markersize=3.5, label=label)
    axes.set(xlabel=_SEVERITY, ylabel="Mean over the critical period (Ml/d)")
    axes.set_xlim(left=-0.02 * chance[-1])
    theme.plain_ticks(axes.yaxis)
    theme.legend_above(figure, axes)
    # The demands go in as year 0, so that labels avoid them too.
    rates, years = np.append(near["capability"], near["demand"]), np.append(near["year"], 0 * near["year"])
    label_years(axes, np.tile(severity, 2), rates, years, notable)
    return figure


def headroom_curve(annual: pd.DataFrame, curve: Curve | None, notable: list[int]) -> Figure:
    """Headroom against drought severity: every year, and a close view of the curve if there is one (their Fig. 5)."""
    chance, values = annual["drought_probability"].to_numpy(), annual["headroom"].to_numpy()
    figure, panels = theme.canvas(1, 2, height=3.0, width_ratios=[1, 2]) if curve else theme.canvas(height=2.6)
    whole = panels[0] if curve else panels
    near = curve.near if curve else np.ones(len(values), bool)
    for axes in np.atleast_1d(panels):
        axes.axhline(0, color=theme.RED, linewidth=0.8)
        axes.plot(chance[near], values[near], "o", color=theme.BLUE, markersize=3.5, label="Near failure")
        hollow = {"markerfacecolor": "white", "markeredgewidth": 0.7, "markersize": 3.2, "color": theme.GREY}
        axes.plot(chance[~near], values[~near], "o", label="Beyond the limit", **hollow)
    whole.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(max(np.quantile(np.abs(values), 0.2), 1e-6))))
    whole.set(xlabel="P(Q), every year" if curve else _SEVERITY, ylabel="Headroom (Ml/d), compressed scale")
    whole.set_xlim(-0.03, 1.03)
    theme.plain_ticks(whole.yaxis)
    if curve is None:
        label_years(whole, chance, values, annual["year"], notable)
        return figure
    close, grid = panels[1], _severities(curve)
    mean, reach = curve.mean(grid), 1.645 * curve.spread
    close.plot(grid, mean, color=theme.BLUE, label="Curve")
    close.fill_between(grid, mean - reach, mean + reach, color=theme.SKY, alpha=0.3, linewidth=0, label="90% of years")
    theme.level(close, curve.limit, "Limit")
    bottom = max(min(values[near].min(), mean[0] - reach, 0) - 0.15 * curve.limit, -1.5 * curve.limit)
    if bottom < -curve.limit:
        theme.level(close, -curve.limit, "Limit")
    close.set(xlim=(-0.02 * grid[-1], grid[-1]), ylim=(bottom, 1.5 * curve.limit))
    close.set(xlabel=_SEVERITY, ylabel="Headroom (Ml/d)")
    theme.plain_ticks(close.yaxis)
    theme.legend_above(figure, close)
    label_years(close, chance, values, annual["year"], notable)
    return figure


def scatter(curve: Curve, distributions: dict[str, Any], probability: float = 0.1) -> Figure:
    """The fitted distributions of x, and the chance of failure in one drought (their Figs 6 and 7)."""
    figure, (left, right) = theme.canvas(1, 2, height=2.5)
    reach = max(3.5 * curve.spread, 1.1 * np.abs(curve.deviation).max())
    x = np.linspace(-reach, reach, 200)
    for (name, distribution), colour, dashes in zip(
        distributions.items(), theme.PALETTE, ("-", "--", "-."), strict=False
    ):
        left.plot(x, distribution.pdf(x), color=colour, linestyle=dashes, linewidth=1.2, label=DISTRIBUTION_NAMES[name])
    marks = {"color": theme.INK, "markersize": 7, "markeredgewidth": 0.8, "transform": left.get_xaxis_transform()}
    left.plot(curve.deviation, np.full(curve.near.sum(), 0.03), "|", label="Years near failure", **marks)
    left.set(xlabel="x = curve − headroom (Ml/d)", ylabel="Density (per Ml/d)")
    centre = float(curve.mean(probability))
    values = np.union1d(centre - x, [0])
    density = distributions["normal"].pdf(centre - values)
    right.plot(values, density, color=theme.BLUE)
    right.fill_between(values, density, where=values <= 0, facecolor="none", edgecolor=theme.RED, hatch="////", lw=0)
    right.axvline(0, color=theme.RED, linewidth=0.8)
    right.set(xlabel=f"Headroom at P(Q) = {probability:g} (Ml/d)")
    for axes in (left, right):
        axes.set_ylim(bottom=0)
        axes.locator_params(nbins=5)
        theme.plain_ticks(axes.xaxis, axes.yaxis)
    theme.legend_above(figure, left)
    return figure


def failure_probability(curve: Curve) -> Figure:
    """The chance of failure and the mean headroom against drought severity (their Fig. 8)."""
    figure, (upper, lower) = theme.canvas(2, height=3.1, sharex=True, height_ratios=[3, 2])
    whole = np.linspace(0, 1, 501)
    area = np.cumsum(curve.failure_probability(whole))
    grid = np.linspace(0, max(_severities(curve)[-1], whole[np.searchsorted(area, 0.995 * area[-1])]), 200)
    chance, mean = curve.failure_probability(grid), curve.mean(grid)
    upper.fill_between(grid, chance, color=theme.RED, alpha=0.2, linewidth=0)
    upper.plot(grid, chance, color=theme.RED)
    upper.set(ylim=(0, 1.03), ylabel="Chance of failure φ")
    lower.axhline(0, color=theme.RED, linewidth=0.8)
    lower.plot(grid, np.ma.masked_outside(mean, -1.5 * curve.limit, 1.5 * curve.limit), color=theme.BLUE)
    lower.set(xlim=(0, grid[-1]), xlabel=_SEVERITY, ylabel="Mean headroom\n(Ml/d)")
    theme.percent_ticks(upper.yaxis)
    theme.plain_ticks(lower.yaxis)
    figure.align_ylabels()
    return figure


def design(zone: Zone, capacity: Target, demand: Target, total_risk: float, target: float) -> Figure:
    """Risk against capacity (their Fig. 9) and against demand, with the target."""
    figure, panels = theme.canvas(1, 2, height=2.9, sharey=True)
    top = min(max(3 * total_risk, 4 * target, 0.1), 1)
    for axes, search, lever, unit in zip(
        panels, (capacity, demand), ("capacity", "demand"), ("Ml", "Ml/d"), strict=True
    ):
        rows, now = search.trials, getattr(zone, lever)
        at = rows[lever]
        band = {"color": theme.PALE, "linewidth": 0, "step": "mid", "label": "68% band of the count"}
        axes.plot(at, rows["total_risk"].where(rows["fitted"]), color=theme.BLUE, label="Fitted", zorder=3)
        axes.plot(at, rows["counted_risk"], color=theme.GREY, linewidth=0.8, drawstyle="steps-mid", label="Counted")
        axes.fill_between(at, rows["counted_low"], rows["counted_high"], **band)
        axes.plot(now, total_risk, "o", color=theme.INK, label="Now", zorder=4, clip_on=False)
        marked = [value for value in (now, search.counted) if value is not None and at.min() < value < at.max()]
        if search.value is not None and not search.at_end:
            marked.append(search.value)
            if search.fitted:
                axes.plot(search.value, target, "D", color=theme.GREEN, zorder=4)
        elif lever == "capacity" and (search.value is None or not marked):
            marked.append(at.max())
        axes.set_xlim(now and max(at.min(), 0.65 * min(marked)), min(at.max(), 1.35 * max(marked)))
        axes.set_xlabel(f"{lever.capitalize()} ({unit})")
        axes.locator_params(axis="x", nbins=5)
        theme.plain_ticks(axes.xaxis)
    panels[0].axhline(target, color=theme.GREEN, linewidth=0.8, linestyle=(0, (4, 2)))
    theme.level(panels[1], target, "Target", theme.GREEN)
    _risk_axis(panels[0], top)
    theme.legend_above(figure, panels[0])
    return figure


def windows(rows: pd.DataFrame, risk: Risk, used: int) -> Figure:
    """The scatter of headroom and the total risk against the window of the drought index (their Fig. 10)."""
    figure, (left, right) = theme.canvas(1, 2, height=2.4, sharex=True)
    right.axhspan(*risk.band, color=theme.PALE, linewidth=0, label="68% band of the count", zorder=0.4)
    chosen = rows[rows["window_days"] == used]
    for axes, column in ((left, "spread"), (right, "total_risk")):
        axes.plot(rows["window_days"], rows[column], "o-", color=theme.BLUE, markersize=3)
        axes.plot(used, chosen[column].iloc[0], "o", color=theme.INK, markersize=5.5, label="Window used")
        axes.set_xlabel("Window R (days)")
    left.set(ylabel="Scatter of headroom σ (Ml/d)", ylim=(0, 1.15 * rows["spread"].max()))
    theme.plain_ticks(left.yaxis)
    _risk_axis(right, max(rows["total_risk"].max(), risk.band[1]))
    theme.legend_above(figure, right)
    return figure
