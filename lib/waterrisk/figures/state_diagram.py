"""State diagrams. Every length here is in points, so that text and boxes are drawn at their true size.

The standard models are drawn as triangles. Any other chain is stacked from best state to worst, with each
transition in its own lane: failures down the right, repairs up the left. No line then passes through a box or
another's rate. A chain too big for a page becomes a grid of rates.
"""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Circle, FancyArrowPatch, FancyBboxPatch, Polygon
from matplotlib.textpath import text_to_path

from waterrisk.figures import _names, theme
from waterrisk.methods.fault_models import SEVERITIES, System

_COLOURS = {"up": theme.BLUE, "partial": theme.ORANGE, "complete": theme.RED}
_FILLS = {"up": "#e3f0f8", "partial": "#fdf2d9", "complete": "#fae3d4"}
_KINDS = {"up": "up", "partial": "partial fault", "complete": "complete fault"}
_WIDTH, _TALLEST = theme.WIDTH * 72, 580
_LINE, _PORT, _GAP, _LABEL = 10.5, 10.5, 9, 52  # a line of text, a transition's slot, between boxes, room for a rate

_Edge = tuple[int, int]


def standard_models(models: Mapping[str, pd.DataFrame]) -> Figure:
    """The standard models side by side, from their titles and tables of transitions."""
    figure, axes = _sheet(150)
    for place, (title, transitions) in enumerate(models.items()):
        middle = _WIDTH * (place + 0.5) / len(models)
        axes.text(middle, 142, title, ha="center", va="center", fontsize=9.5, fontweight=600)
        centres = {"Up": (middle - 47, 26), "Partial fault": (middle, 104), "Complete fault": (middle + 47, 26)}
        for (name, centre), severity in zip(centres.items(), SEVERITIES, strict=True):
            axes.add_patch(Circle(centre, 23, facecolor=_FILLS[severity], edgecolor=_COLOURS[severity]))
            axes.text(*centre, name.replace(" ", "\n"), ha="center", va="center", fontsize=8.5)
        pairs = set(zip(transitions["from_state"], transitions["to_state"], strict=True))
        for source, target, symbol in transitions[["from_state", "to_state", "symbol"]].itertuples(index=False):
            start, end = np.array(centres[source], float), np.array(centres[target], float)
            along = (end - start) / np.hypot(*(end - start))
            aside = np.array([-along[1], along[0]])
            shift = aside * 4 * ((target, source) in pairs)
            ends = start + along * 24 + shift, end - along * 24 + shift
            axes.add_patch(FancyArrowPatch(*map(tuple, ends), **_arrow_style()))
            x, y = (start + end) / 2 + shift + aside * 8
            axes.text(x, y, symbol, ha="center", va="center", fontsize=9.5)
    return figure


def state_diagram(system: System) -> Figure:
    """A system's states with their losses, and its transitions with their rates per day."""
    order = np.argsort(system.ranks, kind="stable")
    rates = system.rates[np.ix_(order, order)]
    edges = [(int(i), int(j)) for i, j in np.argwhere(rates)]
    sides = {1: [edge for edge in edges if edge[0] < edge[1]], -1: [edge for edge in edges if edge[0] > edge[1]]}
    lanes = {side: _lanes(found) for side, found in sides.items()}
    most_lanes = max((lane + 1 for side in lanes.values() for lane in side.values()), default=1)
    half = np.clip(_WIDTH / 2 - _LABEL - 6 * most_lanes, 75, 90 if len(order) < 7 else 125)  # half a box's width
    pitch = min(14, (_WIDTH / 2 - half - _LABEL - 2) / most_lanes)
    names = [_wrapped(system.states[i], 2 * half - 14) for i in order]
    ports = {side: [_ports(found, state) for state in range(len(order))] for side, found in sides.items()}
    heights = np.array(
        [
            max(_LINE * (len(name) + 1) + 7, _PORT * max(len(ports[1][i]), len(ports[-1][i])) + 4)
            for i, name in enumerate(names)
        ]
    )
    total = heights.sum() + _GAP * len(order) + 14
    zoom = min(1, _TALLEST / total)
    if zoom < 0.75 or pitch < 4:
        return _grid([system.states[i] for i in order], rates)

    figure, axes = _sheet(total, zoom)
    centre = _WIDTH / 2
    middles = total - 10 - np.cumsum(heights + _GAP) + heights / 2
    for side, heading in ((-1, "Recovery, per day"), (1, "Deterioration, per day")):
        align = "left" if side > 0 else "right"
        axes.text(centre + side * (half + 6), total - 8, heading, ha=align, va="center", color=theme.GREY, fontsize=8.5)
    for i, name, middle, height in zip(order, names, middles, heights, strict=True):
        severity = system.severities[i]
        paint: dict[str, Any] = {"facecolor": _FILLS[severity], "edgecolor": _COLOURS[severity], "linewidth": 0.9}
        corner = (centre - half, middle - height / 2)
        axes.add_patch(FancyBboxPatch(corner, 2 * half, height, boxstyle="round,pad=0,rounding_size=3", **paint))
        top = middle + _LINE * len(name) / 2
        for row, line in enumerate(name):
            axes.text(centre, top - row * _LINE, line, ha="center", va="center", fontsize=8.5, fontweight=600)
        kind = "" if system.states[i].casefold() == _KINDS[severity] else f"{_KINDS[severity]}, "
        detail = f"{kind}loss {system.losses[i]:.3g}"
        axes.text(centre, top - len(name) * _LINE, detail, ha="center", va="center", fontsize=7.5)
    for side, found in sides.items():
        for edge in sorted(found, key=lanes[side].__getitem__, reverse=True):
            start, end = (
                middles[state] + _PORT * ((len(ports[side][state]) - 1) / 2 - ports[side][state].index(edge))
                for state in edge
            )
            lane = centre + side * (half + _LABEL + pitch * lanes[side][edge])
            _connector(axes, centre + side * half, lane, start, end, _rate(rates[edge]))
    for text in axes.texts:
        text.set_fontsize(float(text.get_fontsize()) * zoom)
    return figure


def _sheet(height: float, zoom: float = 1) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(theme.WIDTH, zoom * height / 72))
    margin = _WIDTH * (1 / zoom - 1) / 2
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-margin, _WIDTH + margin), ylim=(0, height))
    axes.set_axis_off()
    return figure, axes


def _arrow_style() -> dict[str, Any]:
    return {"arrowstyle": "-|>", "mutation_scale": 9, "shrinkA": 0, "shrinkB": 0, "color": theme.INK, "linewidth": 0.8}


def _lanes(edges: Sequence[_Edge]) -> dict[_Edge, int]:
    """The lane of each transition, counted outwards: short ones first, each in the nearest lane that is free."""
    lanes: dict[_Edge, int] = {}
    for edge in sorted(edges, key=lambda edge: (abs(edge[0] - edge[1]), edge)):
        spanned = {other: lane for other, lane in lanes.items() if min(other) < max(edge) and min(edge) < max(other)}
        inner = [lane for other, lane in spanned.items() if min(edge) <= min(other) and max(other) <= max(edge)]
        lane = max(inner, default=-1) + 1
        while lane in spanned.values():
            lane += 1
        lanes[edge] = lane
    return lanes


def _ports(edges: Sequence[_Edge], state: int) -> list[_Edge]:
    """The transitions that meet one side of a box, from the top, in the order that keeps them from crossing."""
    others = {edge: sum(edge) - state for edge in edges if state in edge}
    return sorted(others, key=lambda edge: (others[edge] > state, -others[edge]))


def _connector(axes: Axes, box: float, lane: float, start: float, end: float, label: str) -> None:
    """Out from the edge of a box to a lane, along it, and back to an arrowhead, with the rate near the start."""
    side = np.sign(lane - box)
    bend, up = side * 3, np.sign(end - start) * 3
    x = [box, lane - bend, lane - 0.3 * bend, lane, lane, lane - 0.3 * bend, lane - bend, box + side * 5]
    y = [start, start, start + 0.3 * up, start + up, end - up, end - 0.3 * up, end, end]
    axes.plot(x[3:5], y[3:5], color="white", linewidth=3, solid_capstyle="butt")  # a bridge over what it crosses
    axes.plot(x, y, color=theme.INK, linewidth=0.7)
    head = [(box + side * 0.5, end), (box + side * 7, end + 2.4), (box + side * 7, end - 2.4)]
    axes.add_patch(Polygon(head, color=theme.INK, linewidth=0))
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    axes.text(box + side * (_LABEL / 2 - 1), start, label, ha="center", va="center", fontsize=7.5, bbox=backing)


def _rate(rate: float) -> str:
    return f"{float(f'{rate:.3g}'):,g}" if 0.001 <= rate < 1e5 else _scientific(rate)


def _scientific(value: float) -> str:
    mantissa, exponent = f"{value:.2e}".split("e")
    return f"{float(mantissa):g}×10" + str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def _wrapped(name: str, width: float) -> list[str]:
    """`name` on up to three lines, each measured to fit `width`."""
    font = FontProperties(size=8.5, weight=600)
    for letters in range(48, 8, -3):
        lines = textwrap.wrap(name, letters, max_lines=3, placeholder="…")
        if all(text_to_path.get_text_width_height_descent(line, font, False)[0] <= width for line in lines):
            break
    return lines


def _grid(names: Sequence[str], rates: np.ndarray) -> Figure:
    size = len(names)
    figure, axes = theme.canvas(height=min(7.5, 2.2 + 0.13 * size))
    positive = rates[rates > 0]
    scale = LogNorm(positive.min() / 3, positive.max() * 1.5)
    mesh = axes.pcolormesh(np.ma.masked_equal(rates, 0), cmap="YlGnBu", norm=scale, edgecolors="#e8ebee", linewidth=0.3)
    font = min(8.5, 400 / size)
    places = np.arange(size) + 0.5
    axes.set_yticks(places, [f"{_names.short(name, 38)} ({i})" for i, name in enumerate(names, 1)], fontsize=font)
    every = 1 + size // 21
    axes.set_xticks(places[::every], [str(i) for i in range(1, size + 1, every)], fontsize=font)
    axes.set(xlabel="To state number", ylabel="From state", ylim=(size, 0))
    axes.grid(False)
    theme.plain_ticks(figure.colorbar(mesh, label="Rate (per day)", aspect=30).ax.yaxis)
    return figure
