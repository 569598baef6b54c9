"""One look for every figure: sizes, fonts and a palette that colour-blind readers can tell apart."""

import logging
import warnings
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from waterrisk.resources import _FONTS

WIDTH = 6.5  # inches: the width of the text, so that figures are set at their true size

# Okabe and Ito's palette.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"
INK, GREY, PALE = "#1f2933", "#6b7580", "#d9dee3"
PALETTE = [BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY]


def _apply() -> None:
    for font in sorted(_FONTS.glob("*.ttf")):
        font_manager.fontManager.addfont(font)
    # The fallback fonts have no semibold, and matplotlib logs each substitution.
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    # A report finds a font for any missing letter when it shows the figure.
    warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from", module=r"waterrisk\.figures|seaborn")
    # These are set directly, since importing seaborn for its theme would add half a second to every report.
    settings: dict[Any, Any] = {
        "font.family": ["Source Sans 3", "DejaVu Sans"],
        "font.size": 9,
        "axes.prop_cycle": f"cycler(color={PALETTE})",
        "axes.axisbelow": True,
        "image.cmap": "magma",
        "lines.solid_capstyle": "round",
        "patch.edgecolor": "white",
        "patch.force_edgecolor": True,
        "text.color": INK,
        "text.parse_math": False,  # a dollar sign in a user's label is a dollar sign
        "axes.titlesize": 9.5,
        "axes.titleweight": 600,
        "axes.titlelocation": "left",
        "axes.labelsize": 9,
        "axes.labelcolor": INK,
        "axes.edgecolor": GREY,
        "axes.linewidth": 0.6,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.grid.axis": "y",
        "axes.formatter.useoffset": False,
        "grid.color": "#e8ebee",
        "grid.linewidth": 0.6,
        "lines.linewidth": 1.4,
        "lines.markersize": 4,
        "legend.fontsize": 8.5,
        "legend.title_fontsize": 8.5,
        "legend.frameon": False,
        "figure.labelsize": 9,
    }
    for axis in ("xtick", "ytick"):
        settings |= {
            f"{axis}.labelsize": 8.5,
            f"{axis}.color": GREY,
            f"{axis}.labelcolor": INK,
            f"{axis}.major.size": 3,
            f"{axis}.major.width": 0.6,
            f"{axis}.minor.size": 1.5,
            f"{axis}.minor.width": 0.4,
        }
    mpl.rcParams.update(settings)
    Colorbar.n_rasterize = 10_000  # keeps colour bars as vectors


def canvas(rows: int = 1, columns: int = 1, *, height: float = 3.0, **options: Any) -> tuple[Figure, Any]:
    """A figure as wide as the text and `height` inches tall, with its axes. `options` go to `Figure.subplots`."""
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def _tick(value: float, _: Any = None) -> str:
    if value and not 1e-4 <= abs(value) < 1e9:
        mantissa, exponent = f"{value:.2e}".split("e")
        power = "10" + str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
        return power if float(mantissa) == 1 else f"{float(mantissa):g}×{power}"
    return f"{value:,.9g}".replace("-", "−")


def plain_ticks(*axes: Any) -> None:
    """Write ticks as 12,500 or 10⁻⁶. Every logarithmic axis needs this, because maths in labels is switched off."""
    for axis in axes:
        axis.set_major_formatter(FuncFormatter(_tick))
        axis.set_minor_formatter(FuncFormatter(lambda *_: ""))


def percent_ticks(*axes: Any) -> None:
    """Write the ticks of an axis of fractions as percentages."""
    for axis in axes:
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:.6g}%".replace("-", "−")))
        axis.set_minor_formatter(FuncFormatter(lambda *_: ""))


def level(axes: Axes, value: float, label: str, colour: str = GREY) -> None:
    """A dashed horizontal line at `value`, named in the right-hand margin."""
    axes.axhline(value, color=colour, linewidth=0.8, linestyle=(0, (4, 2)), zorder=1.5)
    axes.annotate(
        label,
        (1, value),
        xycoords=("axes fraction", "data"),
        xytext=(3, 0),
        textcoords="offset points",
        va="center",
        fontsize=8,
        color=colour,
    )


def legend_above(figure: Figure, axes: Axes, columns: int = 4) -> None:
    """Put the legend of `axes` over the figure, where it can cover no data."""
    handles, labels = axes.get_legend_handles_labels()
    if (old := axes.get_legend()) is not None:
        old.remove()
    figure.legend(handles, labels, loc="outside upper left", ncols=columns, columnspacing=1.4, handlelength=1.8)


_apply()
