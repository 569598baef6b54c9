"""Make a long inflow record from short or partial ones, in the ways that Hirsch (1978, 1982) did."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from waterrisk import checks
from waterrisk._calendar import SHORT_MONTHS
from waterrisk.checks import InputError

_FEWEST_PAIRS = 10  # in a season, for a line to be fitted


def area_ratio(area: float, gauged_areas: Sequence[float]) -> float:
    """The factor that scales the summed flow of gauged catchments to `area`, if all yield alike for their size."""
    return area / sum(gauged_areas)


def area_ratio_test(observed: pd.Series, scaled: pd.Series, significance: float = 0.05) -> dict[str, float]:
    """Test whether flows scaled by area match those observed, by regression through the origin.

    Gives the `slope`, the range from `low` to `high` in which it would be accepted as 1, and the `p_value`.
    """
    pairs = pd.concat([observed, scaled], axis=1, sort=True).dropna().to_numpy()
    y, x = pairs.T
    slope, freedom = x @ y / (x @ x), len(x) - 1
    error = np.sqrt(((y - slope * x) ** 2).sum() / freedom / (x @ x))
    half = special.stdtrit(freedom, 1 - significance / 2) * error
    p_value = 2 * special.stdtr(freedom, -abs(slope - 1) / error) if error else float(slope == 1)
    return {"slope": float(slope), "low": float(1 - half), "high": float(1 + half), "p_value": float(p_value)}


def upstream_loss(upper_runoff: float, upper_area: float, lower_runoff: float, lower_area: float) -> float:
    """The fraction of the upper gauge's flow lost between two gauges, from the depth of runoff at each."""
    return (upper_runoff - lower_runoff) * lower_area / (upper_runoff * upper_area)


def return_flow_adjustment(present: float, gauged: Any, area_factor: float = 1.0) -> Any:
    """The flow to add to a past record so that it holds today's sewage returns, `present`.

    `gauged` is the return that then passed the gauge. Scaling by area has multiplied it by `area_factor` too.
    """
    return present - area_factor * gauged


def log_estimate(neighbour: Any, intercept: Any, slope: Any) -> Any:
    """The flow given by ln(flow) = `intercept` + `slope` × ln(`neighbour`)."""
    return np.exp(intercept) * neighbour**slope


def fit_extension(
    short: pd.Series, neighbour: pd.Series, seasons: Sequence[Sequence[int]], method: str = "move1"
) -> pd.DataFrame:
    """Fit a line to the logarithms of two monthly records, for each of `seasons` (lists of months).

    `method` is "regression" (least squares) or "move1", which keeps the variance (Hirsch 1982). Months with no flow
    in either record are left out. Columns: `season`, `months`, `pairs`, `intercept`, `slope`, `r_squared`,
    `standard_error` (as a fraction of the flow) and `spread_kept`, the standard deviation of the estimated
    logarithms over that of the observed.
    """
    method = checks.choice("extension_method", method, ["regression", "move1"])
    if sorted(month for season in seasons for month in season) != list(range(1, 13)) or not all(seasons):
        raise InputError("seasons must hold each month from 1 to 12 once, as in [[10, 11, 12, 1], [2, 3, 4, 5], ...].")
    both = pd.concat([neighbour, short], axis=1, sort=True).dropna()
    both = np.log(both[(both > 0).all(axis=1)])
    rows = []
    for months in seasons:
        name = _season_name(months)
        x, y = both[both.index.month.isin(months)].to_numpy().T
        if len(x) < _FEWEST_PAIRS:
            raise InputError(
                f"inflow_file and neighbour_file share {len(x)} months with flow in {name}, and a fit needs "
                f"{_FEWEST_PAIRS}. Give records that overlap for longer, or fewer seasons."
            )
        r = np.corrcoef(x, y)[0, 1] if np.ptp(x) and np.ptp(y) else 0.0
        if r <= 0:
            raise InputError(
                f"In {name} the flows in neighbour_file do not rise with those in inflow_file. Choose another gauge."
            )
        slope = y.std() / x.std() * (r if method == "regression" else 1)
        intercept = y.mean() - slope * x.mean()
        variance = ((y - intercept - slope * x) ** 2).sum() / (len(x) - 2)
        error, kept = np.sqrt(np.expm1(variance)), slope * x.std() / y.std()
        rows.append((name, list(months), len(x), intercept, slope, r**2, error, kept))
    columns = ["season", "months", "pairs", "intercept", "slope", "r_squared", "standard_error", "spread_kept"]
    return pd.DataFrame(rows, columns=columns)


def estimate(neighbour: pd.Series, fit: pd.DataFrame) -> pd.Series:
    """The flow that the lines of `fit_extension` give for each month of `neighbour`."""
    lines = fit.explode("months").set_index("months").loc[neighbour.index.month]
    return log_estimate(neighbour, lines["intercept"].to_numpy(float), lines["slope"].to_numpy(float))


def prediction_limits(neighbour: Any, observed: Any, at: Any, level: float = 0.95) -> pd.DataFrame:
    """The least-squares `estimate` of the flow for each neighbour's flow in `at`, fitted to the logarithms.

    One more month should lie between `low` and `high` with the chance `level`. All flows must be above zero.
    """
    x, y, new = np.log(np.asarray(neighbour)), np.log(np.asarray(observed)), np.log(np.asarray(at))
    line, count = np.polyfit(x, y, 1), len(x)
    variance = ((y - np.polyval(line, x)) ** 2).sum() / (count - 2)
    return _limits(new, np.polyval(line, new), variance, count, (new - x.mean()) ** 2 / (count * x.var()), level)


def printed_limits(line: Any, at: Any, level: float = 0.95) -> pd.DataFrame:
    """`prediction_limits` from a line's `intercept`, `slope`, `standard_error` and `pairs` alone.

    Without the flows themselves, the slight widening away from their mean is left out.
    """
    new = np.log(np.asarray(at))
    return _limits(new, line.intercept + line.slope * new, np.log1p(line.standard_error**2), line.pairs, 0.0, level)


def _limits(x: np.ndarray, y: np.ndarray, variance: float, count: int, leverage: Any, level: float) -> pd.DataFrame:
    half = special.stdtrit(count - 2, (1 + level) / 2) * np.sqrt(variance * (1 + 1 / count + leverage))
    return np.exp(pd.DataFrame({"neighbour": x, "estimate": y, "low": y - half, "high": y + half}))


def spread_over_days(volumes: pd.Series) -> pd.Series:
    """Stand-in daily volumes for a monthly record, with each month's total kept.

    A dry spell does not end on the first of a month. So a month that is wetter than the one before stays at that one's
    rate for its first half, and the rest of its water comes in the second. Any other month is steady.
    """
    lengths = volumes.index.days_in_month.to_numpy()
    rates, half = volumes.to_numpy() / lengths, lengths // 2
    early = np.minimum(rates, np.append(rates[0], rates[:-1]))
    late = (rates * lengths - early * half) / (lengths - half)
    daily = np.repeat(np.column_stack([early, late]).ravel(), np.column_stack([half, lengths - half]).ravel())
    dates = pd.date_range(volumes.index[0], periods=len(daily), unit="s", name=volumes.index.name)
    return pd.Series(daily, dates, name=volumes.name)


def _season_name(months: Sequence[int]) -> str:
    names = [SHORT_MONTHS[month - 1] for month in months]
    unbroken = len(months) > 2 and (np.diff(months) % 12 == 1).all()
    return f"{names[0]}–{names[-1]}" if unbroken else ", ".join(names)
