"""Supply, demand, headroom and risk through a plan."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from waterrisk.figures import _names
from waterrisk.figures.theme import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    RED,
    SKY,
    canvas,
    legend_above,
    plain_ticks,
)
from waterrisk.methods.balance import first_deficit
from waterrisk.methods.plan_risk import Scenarios
from waterrisk.methods.plan_service import Service

_DASH = (0, (4, 2))


def _plan_axis(axes: Axes, years: Sequence[int], ticks: int = 6) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(ticks, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    axes.set_xlabel("Year")
    axes.margins(x=0.01)
    if len(years) == 1:  # a line of one point shows only by its marker
        axes.set_xticks(list(years))
        for line in axes.lines:
            line.set_marker("o")


def supply_and_demand(table: pd.DataFrame, height: float = 2.7) -> Figure:
    """Water available for use against demand and target headroom, with any deficit shaded."""
    figure, axes = canvas(height=height)
    year, supply, need = table["year"], table["water_available"], table["demand"] + table["target_headroom"]
    axes.plot(year, supply, color=BLUE, linewidth=2, label="Water available for use")
    if table["target_headroom"].any():
        axes.fill_between(year, table["demand"], need, color=ORANGE, alpha=0.15, lw=0)
        axes.plot(year, need, color=ORANGE, linewidth=2, label="Demand plus target headroom")
    axes.plot(year, table["demand"], color=GREY, label="Demand")
    if (first := first_deficit(year, table["balance"])) is not None:
        short = table["balance"] < 0
        axes.fill_between(year, supply, need, short, interpolate=True, color=RED, alpha=0.3, lw=0, label="Deficit")
        axes.axvline(first, color=RED, linewidth=0.8, linestyle=_DASH)
        side = -1 if first > year.mean() else 1
        axes.annotate(
            f"First deficit, {first}",
            (first, 1),
            xycoords=("data", "axes fraction"),
            xytext=(4 * side, -1),
            textcoords="offset points",
            ha="right" if side < 0 else "left",
            va="top",
            color=RED,
        )
    axes.margins(y=0.12)
    axes.set_ylabel("Supply and demand (Ml/d)")
    plain_ticks(axes.yaxis)
    _plan_axis(axes, year.tolist())
    legend_above(figure, axes)
    return figure


def climate_effect(
    scenarios: Scenarios, years: Sequence[int], outputs: np.ndarray, overall: np.ndarray | None = None
) -> Figure:
    """Each scenario's flow factors, and the outputs (scenarios, years) that follow, with `overall` or the mean."""
    figure, (left, right) = canvas(1, 2, height=2.3)
    named = len(scenarios.names) <= len(PALETTE)
    for place, name in enumerate(scenarios.names):
        colour, width = (PALETTE[place], 1.4) if named else (SKY, 0.6)
        label = _names.short(name) if named else None if place else "Scenarios"
        left.plot(range(1, 13), scenarios.factors[place], color=colour, linewidth=width)
        right.plot(years, outputs[place], color=colour, linewidth=width, label=label)
    line, label = (scenarios.weights @ outputs, "Weighted mean") if overall is None else (overall, "All, by weight")
    right.plot(years, line, color=INK, linestyle=_DASH, label=label)
    left.axhline(1, color=GREY, linewidth=0.6)
    left.set_xticks(range(1, 13), list("JFMAMJJASOND"))
    left.set(xlabel="Month", ylabel="Factor on flow")
    if np.isnan(scenarios.factors).all():  # another model's scenarios
        right.set_subplotspec(left.get_gridspec()[:])
        left.remove()
    right.set_ylabel("Deployable output (Ml/d)")
    plain_ticks(right.yaxis)
    _plan_axis(right, years)
    legend_above(figure, right)
    return figure


def headroom(target: pd.DataFrame, parts: pd.DataFrame) -> Figure:
    """The spread of the summed components with the target on it, and the target split among the components."""
    figure, (left, right) = canvas(1, 2, height=3.3, sharey=True)
    year = target["year"]
    left.fill_between(year, target["p05"], target["p95"], color=SKY, alpha=0.25, lw=0, label="90% of draws")
    left.fill_between(year, target["p25"], target["p75"], color=SKY, alpha=0.55, lw=0, label="50% of draws")
    left.plot(year, target["target_headroom"], color=INK, label="Target headroom")
    left.set(title="Sum of the components", ylabel="Headroom used (Ml/d)")

    wide = parts.pivot(index="year", columns="name", values="contribution")
    wide = wide[wide.abs().sum().sort_values(ascending=False, kind="stable").index]
    series = list(wide.items())
    if len(series) > len(PALETTE):
        series = [*series[: len(PALETTE) - 1], ("All others", wide.iloc[:, len(PALETTE) - 1 :].sum(axis=1))]
    above, below = np.zeros((2, len(wide)))
    for colour, (name, values) in zip(PALETTE, series, strict=False):
        right.bar(year, values, 0.85, np.where(values < 0, below, above), color=colour, lw=0, label=_names.short(name))
        above, below = above + values.clip(lower=0), below + values.clip(upper=0)
    right.set_title("Parts of the target")
    for axes in (left, right):
        _plan_axis(axes, year.tolist())
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.set_xlabel("")
        axes.legend(loc="upper left", bbox_to_anchor=(-0.02, -0.14), ncols=2, handlelength=1.2, columnspacing=1)
    plain_ticks(left.yaxis)
    return figure


def scheme_effect(periods: Mapping[str, tuple[pd.DataFrame, pd.DataFrame]]) -> Figure:
    """The balance without and with the schemes: a panel for each named pair of balance tables."""
    figure, panels = canvas(1, len(periods), height=2.6, sharey=True, squeeze=False)
    for axes, (name, (before, after)) in zip(panels.flat, periods.items(), strict=True):
        axes.plot(after["year"], after["balance"], color=GREEN, linewidth=2, label="With the schemes")
        axes.plot(before["year"], before["balance"], color=BLUE, linewidth=2, label="Without them")
        axes.set_title(name)
        _plan_axis(axes, before["year"].tolist())
        axes.axhline(0, color=INK, linewidth=0.8)
    panels[0, 0].set_ylabel("Balance (Ml/d)")
    plain_ticks(panels[0, 0].yaxis)
    legend_above(figure, panels[0, 0])
    return figure


def service_risks(service: Service) -> Figure:
    """`risk_paths` for a plan, without and with its schemes."""
    design, planned = service.risk.design, service.planned.total if service.planned else None
    return risk_paths(service.risk.total, planned, design.standards.yearly, design.response.years)


def risk_paths(
    total: pd.DataFrame, planned: pd.DataFrame | None, once_in: Sequence[int | Sequence[int] | None], years: int
) -> Figure:
    """The annual probability of each event against its level of service. `years` sets the least that can be seen."""
    events = list(total.groupby("event", sort=False))
    columns = min(len(events), 4 if len(events) != 5 else 3)
    rows = -(-len(events) // columns)
    figure, panels = canvas(
        rows, columns, height=0.9 + 2.0 * rows if rows < 3 else 1.5 * rows, sharey=True, squeeze=False
    )
    floor = 0.5 / years
    for place, (axes, (event, path), period) in enumerate(zip(panels.flat, events, once_in, strict=False)):
        year = path["year"]
        if (total["high"] > total["low"]).any():
            limits = path["low"].clip(lower=floor), path["high"].clip(lower=floor)
            axes.fill_between(year, *limits, color=SKY, alpha=0.3, lw=0, label="Range of scenarios")
        axes.plot(year, path["probability"].clip(lower=floor), color=BLUE, linewidth=2, label="All scenarios, weighted")
        after = None if planned is None else planned[planned["event"] == event]
        if after is not None:
            axes.plot(year, after["probability"].clip(lower=floor), color=GREEN, label="With the schemes")
        for line, colour, label in ((path, BLUE, "Allowing for the output's error"), (after, GREEN, None)):
            if line is not None and "averaged" in line:
                axes.plot(year, line["averaged"].clip(lower=floor), color=colour, linestyle=":", label=label)
        _plan_axis(axes, year.tolist(), 4 if columns > 2 else 6)
        if isinstance(period, Sequence):
            level = 1 / np.array(period)
            axes.step(year, level, where="post", color=RED, linewidth=0.9, linestyle=_DASH, label="Level of service")
        elif period:
            axes.axhline(1 / period, color=RED, linewidth=0.9, linestyle=_DASH, label="Level of service")
        axes.set(title=textwrap.fill(_names.short(event, 44), 88 // columns), yscale="log")
        if place % columns == 0:
            axes.set_ylabel("Annual chance")
    first = panels[0, 0]
    low, high = first.get_ylim()
    first.set_ylim(low, min(high, 1.1))
    first.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 1000 else (1,)))
    first.yaxis.set_major_formatter(lambda chance, _: f"1 in {1 / chance:,.0f}")
    first.yaxis.set_minor_formatter(NullFormatter())
    for axes in panels.flat[len(events) :]:
        axes.remove()
    legend_above(figure, panels.flat[len(events) - 1], 3)
    return figure
