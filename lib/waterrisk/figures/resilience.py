"""Figures of reliability, risk and resilience, whichever simulator the series came from."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from waterrisk.figures import _names
from waterrisk.figures._river import GROWTH_COLOURS, limits
from waterrisk.figures.theme import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    canvas,
    legend_above,
    percent_ticks,
    plain_ticks,
)
from waterrisk.methods.resilience import Assessment, Criteria, Series, growth_probability

NAMES = {
    "reliability": "Reliability",
    "risk": "Risk",
    "resilience_deficit": "Deficit resilience",
    "resilience_duration": "Duration resilience",
}

_GROWTH = "Population growth (%)"
_SHADE = "#e9edf0"
_STYLES = list(zip((INK, ORANGE, SKY, GREEN, PURPLE, BLUE), "os^vDP", strict=True))


def quality(series: Series, levels: list[float], criteria: Criteria) -> Figure:
    """One option's river quality, step by step, at up to three `levels` of growth."""
    figure, panels = canvas(2, height=3.4, sharex=True)
    for place, axes in enumerate(panels):
        for growth, colour in zip(levels, GROWTH_COLOURS, strict=False):
            axes.plot(series[growth][place], color=colour, linewidth=1.1, label=f"{growth:g}% growth")
        axes.set_xmargin(0)
    limits(panels[0], panels[1], criteria)
    panels[1].set_xlabel("Time step")
    plain_ticks(panels[1].xaxis)
    figure.align_ylabels()
    legend_above(figure, panels[0])
    return figure


def risk(assessment: Assessment, criteria: Criteria) -> Figure:
    """The chance of each level of growth, the worst breach there, and their product, as far as the first failure."""
    figure, (chance, magnitude, product) = canvas(1, 3, height=2.1, sharex=True)
    end = np.fmax(criteria.risk_growth_percent, assessment.first_failure_percent)
    curve, growth = assessment.curve, np.linspace(0, end, 201)
    curve = curve[curve["growth_percent"] <= end]
    chance.plot(growth, growth_probability(growth, criteria.growth_mean_percent, criteria.growth_sd_percent))
    chance.set(title="Chance of at least this growth", ylim=(0, 1.03))
    for axes, column, title in ((magnitude, "magnitude", "× Worst breach of a limit"), (product, "risk", "= Risk")):
        axes.plot(curve["growth_percent"], curve[column], marker="o", markersize=3, clip_on=False)
        axes.set(title=title, ylim=(0, 1.08 * curve["magnitude"].max() or 0.1))
    for axes in (chance, magnitude, product):
        axes.axvspan(0, criteria.risk_growth_percent, color=_SHADE, linewidth=0, zorder=0)
    percent_ticks(chance.yaxis, magnitude.yaxis)
    magnitude.set_xlabel(_GROWTH)
    return figure


def response(assessment: Assessment) -> Figure:
    """One option's two response curves, for oxygen, for ammonia and for the worse of them."""
    figure, panels = canvas(1, 2, height=2.4)
    curve = assessment.curve.query("for_resilience")
    growth = curve["growth_percent"]
    for axes, kind in zip(panels, ("deficit", "duration"), strict=True):
        axes.plot(growth, curve[f"oxygen_{kind}"], color=BLUE, marker="o", label="Oxygen")
        axes.plot(growth, curve[f"ammonia_{kind}"], color=ORANGE, marker="s", label="Un-ionised ammonia")
        axes.fill_between(growth, curve[kind], color=_SHADE, linewidth=0, label="Area under the worse", zorder=0)
        area = f"{getattr(assessment, f'resilience_{kind}'):.3f}".replace("-", "−")
        axes.set(xlabel=_GROWTH, ylabel=f"{kind.title()} performance", title=f"{kind.title()} resilience: {area}")
    legend_above(figure, panels[0])
    return figure


def responses(assessments: Mapping[str, Assessment]) -> Figure:
    """The two response curves of up to six options."""
    figure, panels = canvas(1, 2, height=2.4)
    for axes, kind in zip(panels, ("deficit", "duration"), strict=True):
        _curves(axes, assessments, kind)
    legend_above(figure, panels[0], 6 if sum(map(len, assessments)) < 50 else 3)
    return figure


def summary(assessments: Mapping[str, Assessment], criteria: Criteria) -> Figure:
    """How the first option responds to growth, beside the deficit response of up to six.

    With no runs at higher growth, how near each comes to the limits.
    """
    if not next(iter(assessments.values())).grown:
        return _extremes(assessments, criteria)
    figure, (left, right) = canvas(1, 2, height=2.8)
    _breaches(left, next(iter(assessments.values())), criteria)
    left.set_title("The first option under growth")
    _curves(right, assessments, "deficit")
    right.set_title("Response to growth")
    right.legend(loc="lower left", labelspacing=0.2, fontsize=8)
    return figure


def relationships(options: pd.DataFrame, required: float) -> Figure:
    """The measures against one another. The first option is the base, and `required` is the reliability wanted."""
    figure, panels = canvas(2, 2, height=4.0)
    pairs = [
        ("reliability", "risk"),
        ("reliability", "resilience_deficit"),
        ("risk", "resilience_deficit"),
        ("resilience_duration", "resilience_deficit"),
    ]
    others = options.iloc[1 :: 1 + len(options) // 3000]
    enough = others["reliability"] >= required
    groups = [
        (others[~enough], "Not reliable", {"color": ORANGE, "marker": "^", "s": 16, "alpha": 0.8}),
        (others[enough], "Reliable", {"color": BLUE, "s": 13, "alpha": 0.6}),
        (options.iloc[:1], _names.short(options["option"].iloc[0], 32), {"color": RED, "marker": "D", "s": 30}),
    ]
    for axes, (x, y) in zip(panels.flat, pairs, strict=True):
        for rows, label, style in groups:
            if len(rows):
                axes.scatter(rows[x], rows[y], label=label, linewidth=0, **style)
        axes.set(xlabel=NAMES[x], ylabel=NAMES[y])
        for name, axis in ((x, axes.xaxis), (y, axes.yaxis)):
            if name != "risk":
                _cap(axis)
    figure.align_ylabels()
    legend_above(figure, panels[0, 0])
    return figure


def _extremes(assessments: Mapping[str, Assessment], criteria: Criteria) -> Figure:
    figure, panels = canvas(1, 2, height=1.0 + 0.3 * len(assessments), sharey=True)
    titles = {"lowest_oxygen": "Lowest oxygen (mg/l)", "highest_ammonia": "Highest un-ionised ammonia (mg/l)"}
    for axes, name, limit in zip(panels, titles, (criteria.oxygen_limit, criteria.ammonia_limit), strict=True):
        axes.barh(range(len(assessments)), [each.extremes()[name] for each in assessments.values()], 0.6, color=SKY)
        axes.axvline(limit, color=RED, linewidth=1, linestyle=(0, (4, 2)), label="Limit")
        axes.set(xlabel=titles[name], ylim=(len(assessments) - 0.4, -0.6))
        axes.grid(visible=False)
    panels[0].set_yticks(range(len(assessments)), [_names.short(name) for name in assessments])
    legend_above(figure, panels[0])
    return figure


def _curves(axes: Axes, assessments: Mapping[str, Assessment], kind: str) -> None:
    for (name, assessment), (colour, marker) in zip(assessments.items(), _STYLES, strict=False):
        curve = assessment.curve.query("for_resilience")
        axes.plot(
            curve["growth_percent"], curve[kind], color=colour, marker=marker, markersize=3, label=_names.short(name)
        )
    axes.set(xlabel=_GROWTH, ylabel=f"{kind.title()} performance")
    _cap(axes.yaxis)


def _breaches(axes: Axes, assessment: Assessment, criteria: Criteria) -> None:
    curve = assessment.curve
    growth = curve["growth_percent"]
    axes.axvspan(0, criteria.risk_growth_percent, color=_SHADE, linewidth=0, zorder=0, label="Range for risk")
    axes.plot(growth, curve["time_compliant"], color=BLUE, marker="o", markersize=3, clip_on=False)
    axes.set(xlabel=_GROWTH, ylabel="Time within both limits", ylim=(0, 1.06), xlim=(0, growth.max()))
    axes.legend(loc="best", fontsize=8, frameon=True, edgecolor="none")
    percent_ticks(axes.yaxis)


def _cap(axis: Axis) -> None:
    """Leave out ticks above one, which no reliability, resilience or performance can reach."""
    low, high = axis.get_view_interval()
    axis.set_ticks([tick for tick in axis.get_majorticklocs() if low <= tick <= min(high, 1 + 1e-9)])
