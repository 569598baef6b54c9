"""The frequency curve of a drought index."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from waterrisk.figures import theme
from waterrisk.figures._year_labels import label_years
from waterrisk.methods import drought

METHOD_NAMES = {"sextiles": "Sextiles", "l_moments": "L-moments", "likelihood": "Likelihood"}


def _axis(unit: str) -> str:
    return f"Drought index Q ({unit})" if unit else "Drought index Q"


def _variate(probability: np.ndarray) -> np.ndarray:
    return np.log(-np.log1p(-probability))


def gringorten_plot(
    index: np.ndarray, years: np.ndarray, fits: pd.DataFrame, method: str, notable: list[int], unit: str = "m³/s"
) -> Figure:
    """Each year at its plotting position, with the curves from `drought.compare_fits` (the study's Fig. 2)."""
    figure, axes = theme.canvas(height=2.9)
    position = drought.gringorten(index)
    chance = -np.expm1(-np.geomspace(position.min() / 2, -np.log1p(-position.max()), 100))
    for row, colour, dashes in zip(fits.to_dict("records"), theme.PALETTE, ("-", "--", "-."), strict=False):
        flow = drought.Type3(row["lower_bound"], row["scale"], row["shape"]).quantile(chance)
        used = row["method"] == method
        label = METHOD_NAMES[row["method"]] + (" (used)" if used else "")
        axes.plot(_variate(chance), flow, color=colour, linestyle=dashes, linewidth=1.6 if used else 1, label=label)
    axes.plot(_variate(position), index, "o", color=theme.INK, markersize=2.8, label="Years of record")
    ticks = np.array([p for p in (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 0.8, 0.99) if p > chance[0]])
    axes.set_xticks(_variate(ticks), [f"{tick:g}" for tick in ticks])
    axes.set(xlabel="Drought probability P(Q), on an extreme value scale", ylabel=_axis(unit))
    theme.plain_ticks(axes.yaxis)
    theme.legend_above(figure, axes)
    label_years(axes, _variate(position), index, years, notable)
    return figure


def distribution(index: np.ndarray, fit: drought.Type3, refits: list[drought.Type3], unit: str = "m³/s") -> Figure:
    """The distribution function with both kinds of 90% limit, and the density (the study's Fig. 3)."""
    chance = np.concatenate([np.geomspace(0.002, 0.1, 30), np.linspace(0.11, 0.99, 60)])
    limits = drought.frequency_table(index, fit, refits, chance)
    figure, (left, right) = theme.canvas(1, 2, height=2.6, sharex=True)
    band = (limits["bootstrap_low"], limits["bootstrap_high"])
    left.fill_betweenx(chance, *band, color=theme.SKY, alpha=0.35, linewidth=0, label="90% limits by bootstrap")
    left.plot(limits["drought_index"], chance, color=theme.BLUE, label="Fitted curve")
    for column, label in (("printed_low", "90% limits by the study's formula"), ("printed_high", None)):
        left.plot(limits[column], chance, color=theme.RED, linewidth=0.8, linestyle="--", label=label)
    left.set(xlabel=_axis(unit), ylabel="Drought probability P(Q)", ylim=(0, 1))
    heights = right.hist(index, bins="sturges", density=True, color=theme.PALE, edgecolor="white")[0]
    flows = np.linspace(limits["drought_index"].iloc[0], max(index.max(), limits["drought_index"].iloc[-1]), 150)
    density = fit.density(flows)
    right.plot(flows, density, color=theme.BLUE)
    top = 1.08 * np.clip(density.max(), heights.max(), 2 * heights.max())
    right.set(xlabel=_axis(unit), ylabel=f"Density p(Q) (per {unit})" if unit else "Density p(Q)", ylim=(0, top))
    theme.plain_ticks(left.xaxis, right.yaxis)
    theme.legend_above(figure, left)
    return figure
