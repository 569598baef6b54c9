"""Figures for the outage report. The published method is always blue and the event method orange."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from waterrisk._calendar import SHORT_MONTHS
from waterrisk.figures import _names, theme
from waterrisk.methods import sampling
from waterrisk.methods.outage_draws import _SUFFIXES, Draws
from waterrisk.methods.outage_log import Record

_METHODS = {"published": ("Published method", theme.BLUE), "event": ("Event method", theme.ORANGE)}
_MONTHS = np.arange(1, 13)
_MOST_BARS = 8
_MOST_SOURCES = 16
_MOST_EVENTS = 1500


def _month_axis(axes: Axes, letters: int = 3) -> None:
    axes.set_xticks(_MONTHS, [name[:letters] for name in SHORT_MONTHS])
    axes.set_xlim(0.4, 12.6)


def _year_axis(axes: Axes, years: pd.Series, most: int) -> None:
    step = -(-len(years) // most)
    axes.set_xticks(range(0, len(years), step), years[::step])


def _from_zero(axes: Axes, label: str, most: int = 5) -> None:
    axes.set_ylim(0, max(axes.get_ylim()[1], 0.01))
    axes.set_ylabel(label)
    axes.locator_params("y", nbins=most)
    theme.plain_ticks(axes.yaxis)


def allowance_by_month(monthly: pd.DataFrame, risk: float, observed: pd.Series | None = None) -> Figure:
    """Each method's loss at `risk` by month, with the highest labelled, over the `observed` monthly losses."""
    figure, axes = theme.canvas(height=3.0)
    for method, (label, colour) in _METHODS.items():
        values = monthly[f"loss_at_risk{_SUFFIXES[method]}"].to_numpy()
        style = {"color": colour, "marker": "o", "clip_on": False, "zorder": 4 if method == "published" else 3}
        axes.plot(_MONTHS, values, label=f"{label}, {100 * risk:g}% risk", **style)
        if values.max() > 0:
            top = int(np.argmax(values >= values.max() * (1 - 1e-12)))
            axes.plot(top + 1, values[top], markersize=7, **style)
            lower = method == "published" and values[top] > 0.88 * monthly["loss_at_risk_event"][top]
            axes.annotate(
                f"{values[top]:,.{sum(values[top] < limit for limit in (9.95, 0.995, 0.0995))}f}",
                (top + 1, values[top]),
                xytext=(0, -14 if lower else 7),
                textcoords="offset points",
                ha="center",
                color=colour,
                weight=600,
                bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.8, "alpha": 0.85},
                zorder=5,
            )
    if observed is not None:
        spread = np.linspace(-0.2, 0.2, len(observed))  # earlier years to the left
        dots = {"color": theme.GREY, "alpha": 0.55, "markersize": 3, "markeredgewidth": 0, "clip_on": False}
        axes.plot(observed.index.month + spread, observed, "o", label="Each month in the record", **dots)
    axes.margins(y=0.12)
    _month_axis(axes)
    _from_zero(axes, "Mean loss in the month (Ml/d)")
    theme.legend_above(figure, axes)
    return figure


def is_crowded(audit: pd.DataFrame) -> bool:
    """Whether `timeline` may have to leave out some sources or events."""
    return audit["source"].nunique() > _MOST_SOURCES or len(audit) > _MOST_EVENTS


def timeline(audit: pd.DataFrame, record: Record) -> Figure:
    """When each source was out, by the verdict on each event. A large log shows its busiest sources' longest events."""
    events = audit.assign(first=audit["start"].clip(lower=record.start))
    events["last"] = (audit["start"] + (audit["days"] * 86_400).round().astype("timedelta64[s]")).clip(
        upper=record.stop
    )
    events = events[(events["last"] > events["first"]) & (events["test"] != "Duplicate")]
    volumes = events.groupby("source")["volume_counted"].sum().sort_values(ascending=False, kind="stable")
    place = {source: index for index, source in enumerate(volumes.index[:_MOST_SOURCES])}
    events = events[events["source"].isin(place)].sort_values(["days", "first", "source"]).tail(_MOST_EVENTS)

    def year(times: pd.Series) -> pd.Series:
        return 1970 + (times - pd.Timestamp("1970-01-01")) / pd.Timedelta(days=365.2425)

    figure, axes = theme.canvas(height=min(1.2 + 0.17 * len(place), 3.6))
    span = year(pd.Series([record.start, record.stop]))
    for status, colour, shift in (("kept", theme.BLUE, 0), ("changed", theme.GREEN, 0), ("left out", theme.RED, 0.36)):
        part = events[events["status"] == status]
        if len(part):
            first = year(part["first"])
            last = np.maximum(year(part["last"]), first + (span[1] - span[0]) / 450)  # wide enough to see
            style = {"color": colour, "linewidth": 3 if shift else 5, "label": status.capitalize()}
            axes.hlines(part["source"].map(place) + shift - 0.08, first, last, **style)
    axes.set_yticks(range(len(place)), [_names.short(name, 26) for name in place])
    axes.set(xlim=tuple(span), ylim=(max(len(place), 1) - 0.4, -0.6))
    if span[1] - span[0] < 3:
        ticks = pd.Series(pd.date_range(record.start, record.stop, freq="QS"))
        axes.set_xticks(year(ticks), ticks.dt.strftime("%b\n%Y"))
    else:
        axes.xaxis.set_major_locator(MaxNLocator(12, integer=True, steps=[1, 2, 5, 10]))
    axes.grid(False, axis="y")
    axes.grid(True, axis="x")
    axes.tick_params(axis="y", length=0)
    if len(events):
        theme.legend_above(figure, axes)
    return figure


def actual_by_year(actual: pd.DataFrame, allowance: float) -> Figure:
    """Actual outage in each year, split into planned and unplanned where the log says, against the allowance."""
    figure, axes = theme.canvas(height=2.4)
    parts = {
        "unplanned": ("Unplanned", theme.RED),
        "planned": ("Planned", theme.GREEN),
        "not_stated": ("Not stated", "#aab2bb"),
    }
    bottom = np.zeros(len(actual))
    for name, (label, colour) in parts.items():
        if actual[name].any():
            some = actual[name].to_numpy() > 0  # a bar of no height would still show as a line
            axes.bar(np.flatnonzero(some), actual[name][some], 0.7, bottom[some], color=colour, label=label, lw=0)
            bottom = bottom + actual[name].to_numpy()
    theme.level(axes, allowance, "Allowance", theme.BLUE)
    margin = max(0.6, (6 - len(actual)) / 2)
    axes.set(xlim=(-margin, len(actual) - 1 + margin), ylim=(0, 1.08 * max(bottom.max(), allowance, 0.01)))
    _year_axis(axes, actual["year"], 11)
    _from_zero(axes, "Actual outage (Ml/d)")
    if actual[["planned", "unplanned"]].any(axis=None):
        theme.legend_above(figure, axes)
    return figure


def _ranked(axes: Axes, values: pd.DataFrame, styles: dict[str, tuple[str, str]], title: str, unit: str) -> None:
    """Horizontal bars of the leading rows of `values`, with the rest in one bar."""
    if len(values) > _MOST_BARS + 1:
        rest = values.iloc[_MOST_BARS:].sum().rename(f"{len(values) - _MOST_BARS:,} others")
        values = pd.concat([values.iloc[:_MOST_BARS], rest.to_frame().T])
    width = 0.76 / len(styles)
    for index, (name, (label, colour)) in enumerate(styles.items()):
        places = np.arange(len(values)) + (index - (len(styles) - 1) / 2) * width
        axes.barh(places, values[name], width, color=colour, label=label, linewidth=0)
    axes.set_yticks(range(len(values)), [_names.short(name, 22) for name in values.index])
    axes.set(title=title, xlabel=unit, ylim=(max(len(values), 4) - 0.5, -0.5))
    axes.grid(False, axis="y")
    axes.grid(True, axis="x")
    axes.tick_params(axis="y", length=0)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    theme.plain_ticks(axes.xaxis)


def actual_by_source_and_cause(sources: pd.DataFrame, causes: pd.DataFrame) -> Figure:
    """Actual outage over the whole record, ranked by source and by cause."""
    figure, (left, right) = theme.canvas(1, 2, height=2.5)
    style = {"actual_outage": ("", theme.GREY)}
    _ranked(left, sources.set_index("source"), style, "By source", "Actual outage (Ml/d)")
    _ranked(right, causes.set_index("reason"), style, "By cause", "Actual outage (Ml/d)")
    return figure


def drivers(parts: pd.DataFrame) -> Figure:
    """The parts of each method's allowance, by source and by cause."""
    parts = parts.rename(columns={"part": "published", "part_event": "event"})
    bars = parts.loc[parts[list(_METHODS)].any(axis=1), ["source", "reason"]].nunique().max()
    figure, panels = theme.canvas(1, 2, height=3.0 if bars > 4 else 2.1)
    for axes, (column, title) in zip(panels, {"source": "By source", "reason": "By cause"}.items(), strict=True):
        totals = parts.groupby(column)[list(_METHODS)].sum()
        totals = totals[totals.any(axis=1)].sort_values(list(_METHODS), ascending=False, kind="stable")
        _ranked(axes, totals, _METHODS, title, "Part of the allowance (Ml/d)")
    theme.legend_above(figure, panels[0])
    return figure


def distributions(draws: Draws) -> Figure:
    """Each month's distribution by each method: median, quartiles, and the 5th to 95th and 1st to 99th percentiles."""
    figure, panels = theme.canvas(1, 2, height=2.6, sharey=True)
    for axes, (method, (label, colour)) in zip(panels, _METHODS.items(), strict=True):
        sample = getattr(draws, method)
        for tail, width, alpha in ((0.01, 0.8, 1.0), (0.05, 5, 0.4), (0.25, 10, 1.0)):
            low, high = sampling.percentile(sample, tail), sampling.percentile(sample, 1 - tail)
            axes.vlines(_MONTHS, low, high, color=colour, linewidth=width, alpha=alpha)
        median = sampling.percentile(sample, 0.5)
        axes.plot(_MONTHS, median, "_", color=theme.INK, markersize=10, markeredgewidth=1.2, clip_on=False)
        axes.set_title(label)
        _month_axis(axes, letters=1)
    _from_zero(panels[0], "Mean loss in the month (Ml/d)")
    return figure


def convergence(steps: pd.DataFrame) -> Figure:
    """The allowance from ever more draws, in a band of two standard errors either side."""
    figure, panels = theme.canvas(1, 2, height=2.2)
    for axes, (method, (label, colour)) in zip(panels, _METHODS.items(), strict=True):
        value, error = steps[f"allowance{_SUFFIXES[method]}"], steps[f"standard_error{_SUFFIXES[method]}"]
        low, high = (value - 2 * error).clip(lower=0), value + 2 * error
        axes.fill_between(steps["iterations"], low, high, color=colour, alpha=0.2, linewidth=0)
        axes.plot(steps["iterations"], value, color=colour)
        margin = max(0.02 * value.iloc[-1], 0.01)
        axes.set(xscale="log", xlabel="Draws", title=label, ylim=(max(low.min() - margin, 0), high.max() + margin))
        ticks = [step * 10**power for power in range(1, 7) for step in (1, 2, 5)]
        axes.set_xticks([tick for tick in ticks if steps["iterations"].min() <= tick <= steps["iterations"].max()])
        axes.minorticks_off()
        axes.locator_params("y", nbins=4)
        theme.plain_ticks(axes.xaxis, axes.yaxis)
    panels[0].set_ylabel("Allowance (Ml/d)")
    return figure


def back_test(history: pd.DataFrame) -> Figure:
    """Reported actual outage against the reported allowance in six zones. London's panel redraws Figure J-4."""
    figure, panels = theme.canvas(2, 3, height=3.6, sharex=True)
    for axes, (zone, years) in zip(panels.flat, history.groupby("zone", sort=False), strict=True):
        place = np.arange(len(years))
        over = (years["actual_outage"] > years["allowance"]).to_numpy()
        for chosen, label, colour in ((over, "Actual outage above it", theme.RED), (~over, "Within it", "#aab2bb")):
            axes.bar(place[chosen], years["actual_outage"][chosen], 0.7, color=colour, label=label, linewidth=0)
        axes.stairs(
            years["allowance"],
            np.arange(len(years) + 1) - 0.5,
            baseline=None,
            color=theme.BLUE,
            lw=1.4,
            label="Allowance",
        )
        axes.set_title(f"{zone}: {over.sum()} of {len(years)} above")
        _year_axis(axes, years["year"], 3)
        _from_zero(axes, "", most=3)
    figure.supylabel("Outage (Ml/d)")
    theme.legend_above(figure, panels[0, 0])
    return figure
