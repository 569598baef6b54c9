"""The published-against-computed plot that every report shares."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from waterrisk.figures import theme

_STYLES = {
    "arithmetic": ("Agrees: arithmetic alone", theme.SKY, "D"),
    "agrees": ("Agrees", theme.BLUE, "o"),
    "calibrated": ("Calibrated", theme.GREY, "s"),
    "source_error": ("Error in the source", theme.ORANGE, "^"),
    "differs": ("Differs", theme.RED, "X"),
}


def published_against_computed(reproduction: pd.DataFrame) -> Figure:
    """Each printed number against ours, and their difference as a multiple of its tolerance."""
    rows = reproduction.assign(
        **{name: pd.to_numeric(reproduction[name], errors="coerce") for name in ("published", "computed")}
    ).dropna(subset=["published", "computed"])
    gap = (rows["computed"] - rows["published"]).to_numpy(float)
    tolerance = rows["tolerance"].to_numpy(float)
    exact = np.where(np.isclose(gap, 0, atol=1e-12), 0, np.sign(gap) * 1e9)
    rows["multiple"] = np.clip(np.divide(gap, tolerance, out=exact, where=tolerance > 0), -100, 100)
    if "tests" in rows:
        rows.loc[(rows["status"] == "agrees") & (rows["tests"] == "arithmetic"), "status"] = "arithmetic"
    sized = rows[(rows["published"] != 0) & (rows["computed"] != 0)]

    figure, (left, right) = theme.canvas(1, 2, height=3.0)
    ends = [sized["published"].abs().min(), sized["published"].abs().max()]
    left.plot(ends, ends, color=theme.PALE, zorder=1)
    right.axhspan(-1, 1, color=theme.PALE, alpha=0.6, linewidth=0)
    place = pd.Series(np.arange(1, len(reproduction) + 1), index=reproduction.index)
    for status, (label, colour, marker) in _STYLES.items():
        part, drawn = rows[rows["status"] == status], sized[sized["status"] == status]
        if len(part):
            style = {
                "color": colour,
                "marker": marker,
                "linestyle": "",
                "markersize": 2.5 if marker == "D" else 3.5,
                "markeredgewidth": 0,
            }
            left.plot(drawn["published"].abs(), drawn["computed"].abs(), label=label, **style)
            right.plot(place[part.index], part["multiple"], **style)
    left.set(xscale="log", yscale="log", xlabel="Published (each in its own unit)", ylabel="Computed")
    right.set_yscale("symlog", linthresh=1)
    right.set(xlabel="Row in reproduction.csv", ylabel="Difference ÷ tolerance", ylim=(-150, 150))
    right.xaxis.get_major_locator().set_params(integer=True)
    theme.plain_ticks(left.xaxis, left.yaxis, right.yaxis)
    left.minorticks_off()
    theme.legend_above(figure, left)
    return figure
