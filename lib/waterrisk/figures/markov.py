"""Figures of fault-state risk."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import LogLocator

from waterrisk.figures import _names, theme
from waterrisk.figures.state_diagram import _COLOURS, standard_models
from waterrisk.methods.fault_models import YEAR, System, standard_transitions
from waterrisk.methods.fault_risk import LEVELS, Limits
from waterrisk.methods.risk_matrix import LOSSES, PROBABILITIES, VULNERABILITIES

_SHADES = dict(zip(LEVELS, ("#dcefe9", "#fcefcf", "#f2c4ab"), strict=True))
_APART: dict[str, Any] = {"sharey": True, "squeeze": False, "gridspec_kw": {"wspace": 0.06}}
_TITLES = {"partial": "Partial fault", "complete": "Complete fault"}


def three_models(rates: Mapping[str, float]) -> Figure:
    """Models A, B and C side by side, each named by its standard of protection."""
    protection = {"A": "good", "B": "medium", "C": "poor"}
    return standard_models(
        {f"Model {name}: {grade} protection": standard_transitions(name, rates) for name, grade in protection.items()}
    )


def risk_levels(
    cases: pd.DataFrame, faults: Sequence[str], limits: Limits, intervals: pd.DataFrame | None = None
) -> Figure:
    """The risks of each case on the scale of levels. `intervals` adds a bar to the first case."""
    figure, panels = theme.canvas(1, len(faults), height=1.3 + 0.34 * len(cases), **_APART)
    for axes, fault in zip(panels[0], faults, strict=True):
        risks = cases[f"risk_{fault}"].to_numpy()
        bar = [] if intervals is None else list(intervals.loc[f"risk_{fault}", ["low", "high"]])
        left = _level_bands(axes, limits[fault], [*risks, *bar])
        if bar:
            axes.plot(np.maximum(bar, left), [0, 0], color=theme.INK, linewidth=1.2, marker="|", markersize=6)
        for row, risk in enumerate(risks):
            if row == 0 and bar and bar[0] == 0 < risk:  # the central value would come from the prior alone
                continue
            fill = theme.INK if row == 0 else "white"
            marker = "o" if risk >= left else "<"
            axes.plot(max(risk, left), row, marker, color=theme.INK, markerfacecolor=fill, markersize=6, clip_on=False)
        axes.set(title=_TITLES[fault], ylim=(len(cases) - 0.4, -0.6), xlabel="Risk (probability × loss)")
        axes.set_yticks(range(len(cases)), cases["case"])
        axes.tick_params(axis="y", length=0)
    _level_legend(figure)
    return figure


def risk_draws(drawn: pd.DataFrame, faults: Sequence[str], limits: Limits) -> Figure:
    """The posterior distribution of each risk on the scale of levels."""
    figure, panels = theme.canvas(1, len(faults), height=2.4, **_APART)
    for axes, fault in zip(panels[0], faults, strict=True):
        risks = drawn[f"risk_{fault}"].to_numpy()
        shares = np.linspace(0.002, 0.998, 250)
        left = _level_bands(axes, limits[fault], np.quantile(risks, [0.01, 0.99]))
        axes.plot(np.maximum(np.quantile(risks, shares), left), 1 - shares, color=theme.INK)
        axes.set(title=_TITLES[fault], xlabel="Risk (probability × loss)", ylim=(0, 1))
    panels[0, 0].set_ylabel("Chance of a higher risk")
    theme.percent_ticks(panels[0, 0].yaxis)
    _level_legend(figure)
    return figure


def through_time(early: pd.DataFrame, late: pd.DataFrame, steady: pd.Series, horizon_years: float) -> Figure:
    """Each fault's probability on its way to the `steady` value, and the chance of a complete fault by each year."""
    ever = late["chance_of_complete_fault"]
    figure, panels = theme.canvas(1, 1 + bool(ever.any()), height=2.7, squeeze=False)
    axes = panels[0, 0]
    for fault, value in steady.items():
        colour = _COLOURS[str(fault)]
        axes.plot(early["days"], early[f"p_{fault}"], color=colour, label=_TITLES[str(fault)])
        if value:
            axes.axhline(value, color=colour, linewidth=0.8, linestyle=(0, (4, 2)))
    axes.set(xscale="log", xlabel="Days from normal service", ylabel="Probability of the state")
    if early[[f"p_{fault}" for fault in steady.index]].to_numpy().any():
        axes.set_yscale("log", nonpositive="mask")
        axes.yaxis.set_major_locator(LogLocator(numticks=7))
    axes.xaxis.set_major_locator(LogLocator(numticks=6))
    theme.plain_ticks(axes.xaxis, axes.yaxis)
    axes.minorticks_off()
    theme.legend_above(figure, axes)
    if ever.any():
        axes, years = panels[0, 1], late["days"] / YEAR
        axes.plot(years, ever, color=theme.RED)
        axes.plot(horizon_years, np.interp(horizon_years, years, ever), "o", color=theme.RED)
        axes.axvline(horizon_years, color=theme.GREY, linewidth=0.8, linestyle=(0, (4, 2)))
        foot = axes.get_xaxis_transform()
        axes.text(1.03 * horizon_years, 0.04, "Planning horizon", transform=foot, fontsize=8, color=theme.GREY)
        axes.set(xlabel="Years from normal service", ylabel="Chance of a complete fault")
        axes.set(xlim=(0, years.max()), ylim=(0, None))
        (theme.percent_ticks if ever.max() > 1e-4 else theme.plain_ticks)(axes.yaxis)
    return figure


def elasticities(sensitivity: pd.DataFrame, most: int = 10) -> Figure:
    """The elasticity of each risk to the `most` influential rates."""
    table = sensitivity.pivot(index=["from_state", "to_state"], columns="severity", values="elasticity")
    table = table.loc[table.abs().max(axis=1).round(9).sort_values(ascending=False, kind="stable").index[:most]]
    faults = [fault for fault in _TITLES if fault in table]
    tall = max(len(source) + len(target) for source, target in table.index) > 36
    arrow = "\n→ " if tall else " → "
    labels = [arrow.join(_names.short(state, 36) for state in pair) for pair in table.index]
    height = 0.85 + (0.38 if tall else 0.26) * len(table)
    figure, panels = theme.canvas(1, len(faults), height=height, sharey=True, squeeze=False)
    for axes, fault in zip(panels[0], faults, strict=True):
        bars = axes.barh(range(len(table)), table[fault], color=_COLOURS[fault], height=0.6, linewidth=0)
        values = [f"{value:+.2f}".replace("-", "−") if abs(value) >= 0.005 else "0.00" for value in table[fault]]
        axes.bar_label(bars, values, padding=3, fontsize=8)
        axes.axvline(0, color=theme.GREY, linewidth=0.6)
        axes.set(title=_TITLES[fault], xlim=(-1.5, 1.5), xticks=[-1, 0, 1], ylim=(len(table) - 0.5, -0.5))
        axes.set(xlabel="Elasticity (% per 1% of rate)")
        axes.set_yticks(range(len(table)), labels)
        axes.tick_params(axis="y", length=0)
        axes.grid(False)
    return figure


def asset_importance(importance: pd.DataFrame) -> Figure:
    """The share of the volume unserved that would be saved if each asset never failed."""
    figure, axes = theme.canvas(height=0.8 + 0.22 * len(importance))
    places = range(len(importance))
    bars = axes.barh(places, importance["share_saved"], color=theme.BLUE, height=0.6, linewidth=0)
    axes.bar_label(bars, [f"{share:.0%}" for share in importance["share_saved"]], padding=3, fontsize=8)
    axes.set(xlim=(0, 1.08), ylim=(len(importance) - 0.5, -0.5))
    axes.set_xlabel("Share of the volume unserved that is saved if the asset never fails")
    axes.set_yticks(places, [_names.short(name, 36) for name in importance["asset"]])
    axes.tick_params(axis="y", length=0)
    axes.grid(False)
    theme.percent_ticks(axes.xaxis)
    return figure


def time_in_states(logged: pd.DataFrame) -> Figure:
    """The days that a log spends in each state, from `state_log.describe`. Of many states, the first eight by time."""
    shown = logged.nlargest(8, "days")
    figure, axes = theme.canvas(height=0.8 + 0.22 * len(shown))
    bars = axes.barh(range(len(shown)), shown["days"], color=theme.BLUE, height=0.6, linewidth=0)
    axes.bar_label(bars, [f"{days:,.{0 if days >= 10 or not days else 2}f}" for days in shown["days"]], padding=3)
    axes.set(xlim=(0, 1.12 * shown["days"].max()), ylim=(len(shown) - 0.5, -0.5), xlabel="Time in the log (days)")
    axes.set_yticks(range(len(shown)), [_names.short(name, 36) for name in shown["state"]])
    axes.tick_params(axis="y", length=0)
    axes.grid(False)
    return figure


def timeline(spells: pd.DataFrame, system: System) -> Figure:
    """When each spell of fault began and how long it lasted. Of many thousands, the longest are drawn."""
    figure, axes = theme.canvas(height=2.4)
    severity = spells["state"].map(dict(zip(system.states, system.severities, strict=True)))
    for fault, marker in zip(_TITLES, "os", strict=True):
        found = spells[severity == fault].nlargest(1000, "days")
        for finished, part in found.groupby(found["next_state"] != ""):
            axes.plot(
                part["start"],
                part["days"],
                marker,
                color=_COLOURS[fault],
                markerfacecolor=_COLOURS[fault] if finished else "white",
                markersize=4 if len(found) < 200 else 2.5,
                label=_TITLES[fault] + ("" if finished else ", unfinished"),
                clip_on=False,
            )
    axes.set(xlim=(spells["start"].min(), spells["end"].max()), xlabel="Start of the spell", ylabel="Length (days)")
    axes.set_ylim(0, None)
    locator = AutoDateLocator(minticks=3, maxticks=9)
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    if axes.lines:
        theme.legend_above(figure, axes)
    return figure


def risk_matrix(matrix: pd.DataFrame, events: pd.DataFrame | None = None) -> Figure:
    """The score of every combination of classes, with the numbers of the `events` that fall in each."""
    keys = ["vulnerability", "loss_class", "probability_class"]
    held: Mapping = {} if events is None else events.groupby(keys)["number"].agg(list).to_dict()
    figure, panels = theme.canvas(1, 3, height=3.1, sharey=True)
    for vulnerability, loss, probability, score, level in matrix[[*keys, "score", "level"]].itertuples(index=False):
        axes = panels[VULNERABILITIES.index(vulnerability)]
        x, y = LOSSES.index(loss), PROBABILITIES.index(probability)
        axes.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, facecolor=_SHADES[level], edgecolor="white"))
        numbers = held.get((vulnerability, loss, probability), [])
        axes.text(x, y + 0.22 * bool(numbers), str(score), ha="center", va="center", fontsize=8.5)
        if numbers:
            label = " ".join(f"E{number}" for number in numbers)
            label = label if len(label) <= 9 else f"{len(numbers)} events"
            badge = {"boxstyle": "round,pad=0.15", "facecolor": theme.INK, "linewidth": 0}
            axes.text(x, y - 0.22, label, ha="center", va="center", fontsize=7.5, color="white", bbox=badge)
    for rank, (axes, vulnerability) in enumerate(zip(panels, VULNERABILITIES, strict=True), 1):
        axes.set(title=f"{vulnerability.capitalize()} vulnerability, V = {rank}", xlabel="Loss, C")
        axes.set(xlim=(-0.5, 2.5), ylim=(-0.5, 4.5))
        for axis, names in ((axes.xaxis, LOSSES), (axes.yaxis, PROBABILITIES)):
            axis.set_ticks(range(len(names)), [f"{name.capitalize()} {i}" for i, name in enumerate(names, 1)])
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
        axes.grid(False)
    panels[0].set_ylabel("Probability, P")
    _level_legend(figure)
    return figure


def _level_bands(axes: Axes, limits: Sequence[float], risks: Sequence[float] | np.ndarray) -> float:
    """Shade the levels on a logarithmic axis that holds the limits and the risks. Returns its left end."""
    shown = [*limits, *(risk for risk in risks if risk > 0)]
    left = 10 ** np.floor(np.log10(max(min(shown), limits[0] * 1e-8) / 3))
    right = min(1.5, 10 ** np.ceil(np.log10(max(shown) * 3)))
    edges = [left, *limits, right]
    for level, start, end in zip(LEVELS, edges, edges[1:], strict=False):
        axes.axvspan(start, end, color=_SHADES[level], linewidth=0, zorder=0)
    axes.set(xscale="log", xlim=(left, right))
    step = int(np.ceil(np.log10(right / left) / 5))
    powers = np.round(np.log10(limits[0])) + step * np.arange(-12, 13)
    powers = powers[(powers >= np.log10(left) - 1e-9) & (powers <= np.log10(right) + 1e-9)].astype(int)
    raised = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
    axes.set_xticks(10.0**powers, ["10" + str(power).translate(raised) if power else "1" for power in powers])
    axes.minorticks_off()
    axes.grid(axis="y", color="white")
    return left


def _level_legend(figure: Figure) -> None:
    patches = [Patch(color=shade, label=level.capitalize()) for level, shade in _SHADES.items()]
    figure.legend(handles=patches, loc="outside upper right", ncols=3, columnspacing=1.4, handlelength=1.4)
