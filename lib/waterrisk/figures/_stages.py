"""The colours of emergency stages, and their bands behind a plot of storage."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_rgb

from waterrisk.figures import _names, theme
from waterrisk.methods.reservoir import EMPTY, System

_RAMP = LinearSegmentedColormap.from_list("stages", ["#e3b505", "#e07b00", "#c2361b", "#6e1446"])


def colours(system: System) -> dict[str, Any]:
    """A colour for each level, darker as it is worse."""
    count = len(system.stages)
    places = np.linspace(0, 1, count) if count > 1 else [0.5] * count
    return {stage.name: _RAMP(at)[:3] for stage, at in zip(system.stages, places, strict=True)} | {EMPTY: theme.INK}


def bands(axes: Axes, system: System, *, vertical: bool = False, named: bool = True) -> None:
    """Shade the range of storage in which each stage applies."""
    levels, palette = list(system.levels.values()), colours(system)
    span = axes.axvspan if vertical else axes.axhspan
    for stage, top, bottom in zip(system.stages, levels, levels[1:], strict=False):
        label = _names.wrapped(stage.label) if named else None
        span(bottom, top, color=_tint(palette[stage.name]), linewidth=0, zorder=0, label=label)
    axes.grid(False)


def monthly_bands(axes: Axes, system: System, edges: Any, months: Any) -> None:
    """As `bands`, following triggers that vary. Each of `months` (1 to 12) runs between two of the `edges` across."""
    triggers, palette = system.rule("trigger"), colours(system)
    if not np.ptp(triggers, axis=0).any():
        return bands(axes, system)
    for stage, tops in zip(system.stages, triggers[np.asarray(months) - 1, 1:].T, strict=True):
        look: dict[str, Any] = {"color": _tint(palette[stage.name]), "linewidth": 0, "zorder": 0}
        axes.stairs(tops, edges, fill=True, label=_names.wrapped(stage.label), **look)
    axes.grid(False)


def _tint(colour: Any) -> tuple[float, ...]:
    return tuple(0.72 + 0.28 * part for part in to_rgb(colour))
