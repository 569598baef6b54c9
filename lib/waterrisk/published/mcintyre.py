"""The printed results of McIntyre, Lees, Wheater, Onof and Connorton (2003), recomputed from their printed inputs.

Their flows are unpublished and the copy used lacks their figures, so nothing here uses the example's flows.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from waterrisk.methods import drought, headroom
from waterrisk.methods.headroom_scatter import chi_squared
from waterrisk.methods.headroom_trials import breach_probability
from waterrisk.published.agreement import Row, _arithmetic, _model, compare, not_reproducible, table
from waterrisk.resources import example_file

_YEARS = 60
_FREQUENCY = drought.Type3(lower_bound=6.9, scale=17.6, shape=2.5)  # Eq. 7


def _eq13(shift: float = 163, centre: float = 5.07, shape: float = 0.23) -> Any:
    return stats.lognorm(shape, -shift, math.exp(centre))


def _with_rounding(quantity: Callable[[Any], Any]) -> tuple[Any, Any]:
    """A quantity of Eq. 13, and how far it can move within the rounding of that equation's three constants."""
    corners = itertools.product((162.5, 163.5), (5.065, 5.075), (0.225, 0.235))
    value = quantity(_eq13())
    return value, np.max([np.abs(quantity(_eq13(*corner)) - value) for corner in corners], axis=0)


def _table_2() -> list[Row]:
    printed = pd.read_csv(example_file("thames/printed-table-2.csv"), encoding="utf-8")
    edges = np.array([-np.inf, *printed["x_to"][:-1], np.inf])
    classes = ["below -100", *(f"{a:.0f} to {b:.0f}" for a, b in itertools.pairwise(edges[1:-1])), "over 100"]
    classes = [span.replace("-", "−") for span in classes]

    def expected(distribution: Any) -> np.ndarray:
        return _YEARS * np.diff(distribution.cdf(edges))

    def probability(due: np.ndarray) -> float:
        return stats.chi2.cdf(chi_squared(printed["observed"], due), 9)

    # The normal's standard deviation is not printed. The count in either tail fixes it, to within its rounding.
    normal, *rounded = (
        stats.norm(0, edges[1] / stats.norm.ppf((printed["normal"][0] + nudge) / _YEARS)) for nudge in (0, -0.05, 0.05)
    )
    normal_slack = np.max([np.abs(expected(other) - expected(normal)) for other in rounded], axis=0)
    triangular = stats.triang(90 / 240, -120, 240)
    inferred = (
        f"The standard deviation is not printed. The rounded count in each tail fixes it at {normal.std():.1f} Ml/d."
    )
    rounding = "The tolerance includes the rounding of the constants in Eq. 13."
    short = f"The printed column sums to {printed['triangular'].sum():.1f} years, not 60."
    columns: list[tuple[str, Any, Any, dict[str, Any]]] = [
        ("normal", expected(normal), normal_slack, {"note": inferred}),
        (
            "log-normal",
            *_with_rounding(expected),
            {"note": rounding, "why": "The study prints 0 for this small count."},
        ),
        ("triangular", expected(triangular), np.zeros(12), {"otherwise": "source_error", "why": short}),
    ]
    rows = []
    for name, counts, slacks, remarks in columns:
        for at, published in enumerate(printed[name.replace("-", "_")]):
            item, tail = f"Table 2, {name}, x {classes[at]}", name == "normal" and at in (0, 11)
            rows.append(compare(item, published, counts[at], 0.05 + slacks[at], calibrated=tail, **remarks))
    for name, published, distribution in (
        ("normal", 0.93, normal),
        ("log-normal", 0.84, _eq13()),
        ("triangular", 0.96, triangular),
    ):
        due = printed[name.replace("-", "_")].to_numpy()
        value = probability(due)
        # Rounding errors in the twelve counts are independent, so they add in quadrature.
        slack = math.hypot(*(probability(due + nudge) - value for nudge in 0.05 * np.eye(len(due))[due > 0]))
        note = (
            "From the printed counts, whose rounding the tolerance includes. "
            f"Recomputed counts give {probability(expected(distribution)):.2f}."
        )
        rows.append(compare(f"Table 2, χ² probability, {name}", published, value, 0.005 + slack, note=note))
    return rows


def _scatter() -> list[Row]:
    rows = []
    for item, published, half_digit, quantity, why in (
        ("Mean of x (Ml/d)", 0.0, 0.5, lambda d: d.mean(), ""),
        ("Median of x (Ml/d)", -4.0, 0.05, lambda d: d.median(), ""),
        (
            "Mode of x (Ml/d)",
            -14.0,
            0.05,
            lambda d: d.support()[0] + (d.median() - d.support()[0]) * math.exp(-(d.args[0] ** 2)),
            "This is not the mode of Eq. 13, even allowing for rounding.",
        ),
        (
            "Chance of failure at P(Q) = 0.1, where headroom is 42 Ml/d",
            0.21,
            0.005,
            lambda d: d.sf(42),
            f"Eq. 13 does not give it. The normal of Table 2 gives about {stats.norm.sf(42, 0, 50):.2f}.",
        ),
    ):
        value, slack = _with_rounding(quantity)
        rows.append(compare(item, published, value, half_digit + slack, otherwise="source_error", why=why))
    return rows


def _total_risk() -> list[Row]:
    # The text fixes two points of the headroom curve: 42 Ml/d at P(Q) = 0.1, and an even chance of failure at 0.05.
    scatter, fit = _eq13(), _FREQUENCY

    def conditional(axis: Callable[[Any], Any]) -> Callable[[np.ndarray], np.ndarray]:
        slope = (42 - scatter.median()) / (axis(0.1) - axis(0.05))
        return lambda p: scatter.sf(42 + slope * (axis(p) - axis(0.1)))

    in_flow, in_probability = conditional(fit.quantile), conditional(lambda p: p)
    deviation = stats.weibull_min.std(fit.shape, scale=fit.scale)
    wetter, drier = headroom.shifted_risk(
        in_flow, fit, lambda p: drought.printed_standard_error(fit, deviation, _YEARS, p)
    )
    unpublished = "Our copy lacks the study's curve, so this is a straight line through two points that it quotes."
    return _model(
        *(
            compare(f"Total risk, headroom straight in {axis}", 0.06, headroom.total_probability(chance), 0.005,
                    note=unpublished, why="The result depends on the line's assumed form.")
            for axis, chance in (("Q", in_flow), ("P(Q)", in_probability))
        ),
        compare(
            "Standard deviation of the total risk",
            0.072,
            (drier - wetter) / 2,
            0.0005,
            why="The study does not show its working. Moving Eq. 7 by one standard error (Eqs 4 and 5) each way gives "
            f"risks of {wetter:.3f} and {drier:.3f}. The printed value is nearer their difference than half of it.",
        ),
    ) + [
        compare("Standard error as a percentage of the total risk", 120, 100 * 0.072 / 0.06, 0.5),
        compare("Return period of failure (years)", 17, 1 / 0.06, 0.5),
    ]  # fmt: skip


def reproduction() -> pd.DataFrame:
    """One row for each value that the study prints."""
    fit = _FREQUENCY
    # Eq. 6 is c·z^e·exp(-z^2.5), so the density of Eq. 7 at z = 1 and z = 2 gives c and e.
    at_one, at_two = (float(fit.density(fit.lower_bound + z * fit.scale)) * math.exp(z**fit.shape) for z in (1, 2))
    rows = [
        compare("Storage in days of demand", 80, 110_000 / 1360, 5, note="Printed as approximate, to one figure."),
        compare("Eq. 6, coefficient, from Eq. 7", 0.14, at_one, 0.005),
        compare("Eq. 6, exponent, from Eq. 7", 1.5, math.log2(at_two / at_one), 0.05),
        *(
            not_reproducible(f"Eq. 7, {name}", value, "The daily flows are unpublished.")
            for name, value in (("lower bound (m³/s)", 6.9), ("scale (m³/s)", 17.6), ("shape", 2.5))
        ),
        *_table_2(),
        *_scatter(),
        not_reproducible("Headroom at P(Q) = 0.1 (Ml/d)", 42, "The flows and control curves are unpublished."),
        *_total_risk(),
    ]
    for action, equation, risk, years, published in (("A", 15, 0.23, 5, 0.32), ("B", 16, 0.12, 10, 0.34)):
        why = "The flows and control curves are unpublished."
        rows += [
            not_reproducible(f"Annual risk of action {action}", risk, why),
            compare(
                f"Eq. {equation}, action {action} more than once in {years} years",
                published,
                breach_probability(risk, years),
                0.005 + breach_probability(risk + 0.005, years) - breach_probability(risk, years),
                note="The tolerance includes the rounding of the annual risk.",
            ),
        ]
    return table(_arithmetic(*rows))
