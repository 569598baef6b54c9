"""A monthly inflow record, and the fit by which it was extended."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from waterrisk.figures import theme
from waterrisk.methods.reconstruction import log_estimate, prediction_limits, printed_limits


def _decimal_years(months: pd.Index, through: float = 0.0) -> np.ndarray:
    return np.asarray(months.year + (months.month - 1 + through) / 12)


def record(volumes: pd.Series, origin: pd.Series, unit: str) -> Figure:
    """Each month's inflow on a logarithmic scale, marking those that were not simply recorded."""
    figure, axes = theme.canvas(height=2.5)
    years = _decimal_years(volumes.index, 0.5)
    positive = volumes[volumes > 0]
    floor = max(positive.min(), 1e-4 * positive.max()) / 2 if len(positive) else 1.0
    shown = volumes.clip(lower=floor).to_numpy()
    estimated = (origin == "Estimated").to_numpy()
    axes.plot(years, np.where(estimated, np.nan, shown), color=theme.BLUE, linewidth=0.6, label="Monthly inflow")
    if estimated.any():
        joined = np.convolve(estimated, [1, 1, 1], "same") > 0
        axes.plot(years, np.where(joined, shown, np.nan), color=theme.ORANGE, linewidth=0.6, label="Estimated")
    marks = {
        "Corrected": (origin == "Corrected", theme.RED, "o"),
        "Interpolated": (origin == "Interpolated", theme.RED, "s"),
        "Zero, or below the scale": (volumes < floor, theme.INK, "v"),
    }
    for label, (chosen, colour, marker) in marks.items():
        if chosen.any():
            axes.plot(years[chosen], shown[chosen], marker, color=colour, markersize=3.5, label=label)
    axes.set(yscale="log", xlabel="Year", ylabel=f"Inflow ({unit} a month)", xlim=(years[0], years[-1]))
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.minorticks_off()
    theme.plain_ticks(axes.yaxis)
    if len(axes.lines) > 1:
        theme.legend_above(figure, axes)
    return figure


def extension(overlap: pd.DataFrame, fit: pd.DataFrame, unit: str) -> Figure:
    """The months that two gauges share, and each season's regression with its 95% prediction limits.

    The line that was used is drawn too, where it is another.
    """
    columns = min(len(fit), 3)
    rows = -(-len(fit) // columns)
    figure, grid = theme.canvas(rows, columns, height=0.5 + 1.9 * rows, sharex=True, sharey=True, squeeze=False)
    flowing = overlap[(overlap > 0).all(axis=1)]
    for axes, line in zip(grid.flat, fit.itertuples(), strict=False):
        season = flowing[flowing.index.month.isin(line.months)]
        at = np.geomspace(season["neighbour"].min(), season["neighbour"].max(), 25)
        limits = prediction_limits(season["neighbour"], season["observed"], at)
        used = log_estimate(at, line.intercept, line.slope)
        axes.plot(season["neighbour"], season["observed"], "o", color=theme.BLUE, markersize=2.5, alpha=0.6)
        _regression(axes, limits, line.season)
        if not np.allclose(used, limits["estimate"]):
            axes.plot(at, used, color=theme.RED, label="MOVE.1, as used")
    for axes in grid.flat[len(fit) :]:
        axes.set_visible(False)
    figure.supxlabel(f"Mean flow at the neighbouring gauge ({unit})")
    figure.supylabel(f"Recorded inflow ({unit})")
    theme.legend_above(figure, grid.flat[0])
    return figure


def study_lines(lines: pd.DataFrame) -> Figure:
    """Hirsch's Figures 2 to 4, redrawn from his printed lines and standard errors."""
    figure, panels = theme.canvas(1, len(lines), height=2.3, sharex=True, sharey=True)
    for axes, line in zip(panels, lines.itertuples(), strict=True):
        _regression(axes, printed_limits(line, [0.1, 5]), line.season)
        axes.minorticks_off()
    figure.supxlabel("Monthly runoff of the Rappahannock (inches)")
    panels[0].set_ylabel("Occoquan (inches)")
    theme.legend_above(figure, panels[0])
    return figure


def _regression(axes: Axes, limits: pd.DataFrame, season: Any) -> None:
    at = limits["neighbour"]
    axes.plot(at, limits["estimate"], color=theme.INK, linewidth=1, label="Regression")
    axes.fill_between(
        at, limits["low"], limits["high"], color=theme.PALE, lw=0, zorder=0, label="95% prediction limits"
    )
    axes.set(xscale="log", yscale="log", title=season)
    theme.plain_ticks(axes.xaxis, axes.yaxis)
