"""Synthetic flows beside their record, and the deployable output that they give."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from waterrisk.figures import _names
from waterrisk.figures.theme import BLUE, INK, ORANGE, PALETTE, RED, SKY, canvas, legend_above, plain_ticks
from waterrisk.methods.design_output import Design
from waterrisk.methods.response_counts import Counts

_PANELS = {
    "monthly_mean": ("Monthly mean", "Month", "Flow (Ml/d)"),
    "monthly_sd": ("Standard deviation", "Month", "Flow (Ml/d)"),
    "monthly_correlation": ("Link to the month before", "Month", "Rank correlation"),
    "flow_duration": ("Flow duration", "Days exceeded (%)", "Daily flow (Ml/d)"),
    "dry_years": ("Driest tenth of years", "Duration (months)", "Mean flow (Ml/d)"),
    "worst_drought": ("Worst drought", "Duration (months)", "Mean flow (Ml/d)"),
}


def validation(comparison: pd.DataFrame) -> Figure:
    """The record's statistics on the range of the synthetic ones, from `flow_validation.compare_with_record`."""
    figure, panels = canvas(2, 3, height=3.7)
    for axes, (statistic, (title, across, up)) in zip(panels.flat, _PANELS.items(), strict=True):
        rows = comparison[comparison["statistic"] == statistic]
        axes.fill_between(rows["at"], rows["low"], rows["high"], color=SKY, alpha=0.3, lw=0, label="95% of traces")
        axes.plot(rows["at"], rows["synthetic"], color=BLUE, label="Synthetic median")
        axes.plot(rows["at"], rows["record"], "o", color=INK, markersize=3, label="Record")
        missed = rows[~rows["inside"]]
        label = None if comparison["inside"].all() else "Record, outside the range"
        axes.plot(missed["at"], missed["record"], "D", color=RED, markersize=4.5, label=label)
        axes.set(title=title, xlabel=across, ylabel=up)
        if across == "Month":
            axes.set_xticks(range(1, 13), list("JFMAMJJASOND"))
        elif statistic != "flow_duration":
            axes.set_xticks([1, 6, 12, 18, 24, 36])
        if statistic == "flow_duration" and 0 < 2 * rows[["low", "record"]].min(axis=None) < rows["record"].max():
            axes.set_yscale("log")
        elif statistic != "monthly_correlation":
            axes.set_ylim(bottom=0)
        plain_ticks(axes.yaxis)
    legend_above(figure, panels[0, 0])
    return figure


def output_curve(outputs: pd.DataFrame, historical: pd.DataFrame, record_years: int, design: float) -> Figure:
    """Deployable output against return period, with the record's worst years at their Gringorten positions."""
    figure, axes = canvas(height=2.8)
    period = outputs["return_period"]
    for kind, alpha, label in (("record", 0.2, "length of record"), ("simulation", 0.6, "number of synthetic years")):
        limits = outputs[f"{kind}_low"], outputs[f"{kind}_high"]
        axes.fill_between(period, *limits, color=SKY, alpha=alpha, lw=0, label=f"90% interval: {label}")
    axes.plot(period, outputs["output"], color=BLUE, label="Synthetic flows")
    years = historical.assign(period=(record_years + 0.12) / (np.arange(len(historical)) + 0.56))
    years = years[years["period"] >= period.min()]
    if len(years):
        axes.plot(years["period"], years["output"], "o", color=INK, label="Worst recorded years")
    for row in years.head(5).itertuples():
        under = {"xytext": (0, -5), "textcoords": "offset points", "ha": "center", "va": "top"}
        axes.annotate(row.year, (row.period, row.output), fontsize=8, **under)
    axes.axvline(design, color=ORANGE, linewidth=0.9, linestyle=(0, (4, 2)))
    place = {"xycoords": ("data", "axes fraction"), "xytext": (-4, -2), "textcoords": "offset points"}
    axes.annotate("Design drought", (design, 1), ha="right", va="top", fontsize=8, **place)
    axes.set(xscale="log", xlabel="Return period of failure (years)", ylabel="Deployable output (Ml/d)")
    axes.set_xticks([tick for tick in (10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000) if tick <= period.max()])
    plain_ticks(axes.xaxis, axes.yaxis)
    legend_above(figure, axes, 2)
    return figure


def response_curves(design: Design, counts: Counts | None = None) -> Figure:
    """Each event's chance against demand, with the output at its level of service.

    Another simulator's `counts` are dots, or triangles where there was no event. Beyond them, a curve is dashed.
    """
    figure, axes = canvas(height=3.0)
    response, levels = design.response, design.levels.dropna(subset="output")
    floor = min(0.8 / response.years, 0.3 / levels["once_in"].max())
    left, right = 0.95 * levels["record_low"].min(), 1.05 * pd.concat([levels, design.curve])["record_high"].max()
    runs = [counts.runs(event) for event in counts.events] if counts else []
    for place, name in enumerate(design.standards.once_in):
        failure = place == len(design.standards.restrictions)
        colour, curve = INK if failure else PALETTE[place % len(PALETTE)], response.frequency[0, place]
        curve, tried = np.maximum(curve, floor / 10), np.ones(len(curve), bool)
        if runs:
            demands, shares = runs[place]["demand"], runs[place]["share"]
            tried = (demands.min() <= response.demands) & (response.demands <= demands.max())
            axes.plot(response.demands, curve, color=colour, linewidth=0.9, linestyle=(0, (3, 2)))
            axes.plot(demands[shares > 0], shares[shares > 0], "o", color=colour, markersize=3.5)
            axes.plot(demands[shares == 0], shares[shares == 0] + 1.15 * floor, "v", color=colour, markersize=4)
            left, right = min(left, 0.98 * demands.min()), max(right, 1.02 * demands.max())
        axes.plot(response.demands[tried], curve[tried], color=colour, label=_names.short(name))
    ends = (levels["output"] - levels["record_low"]).clip(0), (levels["record_high"] - levels["output"]).clip(0)
    label = "Output and its 90% interval"
    axes.errorbar(levels["output"], 1 / levels["once_in"], xerr=ends, fmt="D", color=RED, ms=4, capsize=3, label=label)
    axes.set(yscale="log", ylim=(floor, 1.2), xlim=(left, max(right, left + 1e-3)))
    periods = [period for period in (2, 10, 100, 1000, 10_000, 100_000) if period < 1 / floor]
    axes.set_yticks([1 / period for period in periods], [f"1 in {period:,}" for period in periods])
    axes.set(xlabel="Unrestricted demand (Ml/d)", ylabel="Annual chance")
    axes.minorticks_off()
    plain_ticks(axes.xaxis)
    legend_above(figure, axes)
    return figure
