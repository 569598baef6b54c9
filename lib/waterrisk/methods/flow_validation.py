"""A test of synthetic daily flows: could the record be one of the generator's own traces?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from waterrisk.methods.daily_generator import DailyGenerator, Floats, month_days, monthly_means

_EXCEEDANCES = (1, 5, 10, 30, 50, 70, 90, 95, 99)  # % of days
_DURATIONS = (1, 3, 6, 9, 12, 18, 24, 36)  # months
_MAIN = [("annual_mean", 0), ("annual_sd", 0), ("flow_duration", 95), *(("worst_drought", n) for n in (6, 12, 18, 36))]


def compare_with_record(
    generator: DailyGenerator, record: Floats, rng: np.random.Generator, traces: int = 200
) -> pd.DataFrame:
    """Each statistic of `record` (years, 365) beside its spread over synthetic traces with the same length and gaps.

    Columns: statistic, at, record, synthetic (the median), low and high (holding 95% of traces), inside. `at` is the
    calendar month for monthly_mean, monthly_sd and monthly_correlation (rank correlation with the month before), the
    percentage of days exceeded for flow_duration, the length in months for worst_drought (the lowest running mean)
    and dry_years (the mean of its yearly lows over the driest tenth of years), and 0 for annual_mean, annual_sd and
    annual_correlation (with the year before). A statistic that the record leaves undefined is left out.
    """
    observed = _statistics(record, generator.first_month)
    rows = []
    for done in range(0, traces, 25):
        for trace in generator.generate(min(25, traces - done), len(record), rng):
            rows.append(list(_statistics(np.where(np.isnan(record), np.nan, trace), generator.first_month).values()))
    low, synthetic, high = pd.DataFrame(rows).quantile([0.025, 0.5, 0.975]).to_numpy()
    frame = pd.DataFrame(list(observed), columns=["statistic", "at"])
    frame = frame.assign(record=list(observed.values()), synthetic=synthetic, low=low, high=high).dropna()
    slack = 1e-9 * frame["record"].abs()
    frame["inside"] = frame["record"].between(frame["low"] - slack, frame["high"] + slack)
    return frame.sort_values(["statistic", "at"], ignore_index=True)


def annual_trend(record: Floats) -> tuple[float, float]:
    """Sen's slope of the annual mean flow, as a fraction of the mean for each decade, and Kendall's p-value."""
    annual = record.mean(axis=1)
    years = np.flatnonzero(np.isfinite(annual))
    if np.ptp(annual[years]) == 0:
        return 0.0, 1.0
    slope = stats.theilslopes(annual[years], years).slope
    return float(10 * slope / annual[years].mean()), float(stats.kendalltau(years, annual[years]).pvalue)


@dataclass(frozen=True, eq=False)
class Fit:
    """What a table from `compare_with_record` says of the generator, and whether the `record` drifts."""

    comparison: pd.DataFrame
    record: Floats

    @property
    def outside(self) -> int:
        """How many of the record's statistics lie outside the range of the traces."""
        return int((~self.comparison["inside"]).sum())

    @property
    def poor(self) -> bool:
        """Whether more than a tenth do, which is twice what chance would give."""
        return self.outside > 0.1 * len(self.comparison)

    @property
    def too_wet(self) -> dict[str, float] | None:
        """The `months` over which the synthetic dry years most exceed the record's, and that `excess`, if over 5%."""
        rows = self.comparison[(self.comparison["statistic"] == "dry_years") & (self.comparison["record"] > 0)]
        excess = (rows["synthetic"] / rows["record"] - 1).set_axis(rows["at"])
        return {"months": int(excess.idxmax()), "excess": float(excess.max())} if excess.max() > 0.05 else None

    @property
    def much_too_wet(self) -> bool:
        """Whether that excess is over 20%."""
        return self.too_wet is not None and self.too_wet["excess"] > 0.2

    @property
    def persistence(self) -> dict[str, float] | None:
        """The row for the correlation between one year's flow and the next, if the record defines it."""
        rows = self.comparison[self.comparison["statistic"] == "annual_correlation"]
        return None if rows.empty else {name: float(rows[name].iloc[0]) for name in ("record", "low", "high")}

    @property
    def trend(self) -> float:
        """The `annual_trend` for each decade, or zero if it is not significant at the 5% level."""
        slope, chance = annual_trend(self.record)
        return slope if chance < 0.05 else 0.0

    @property
    def main(self) -> pd.DataFrame:
        """The rows for the mean, the spread, the low flow and the worst droughts."""
        return pd.DataFrame(_MAIN, columns=["statistic", "at"]).merge(self.comparison)

    @property
    def results(self) -> dict[str, int]:
        """The headline values, by their names in `results.json`."""
        return {"statistics_tested": len(self.comparison), "statistics_outside": self.outside}


def _correlation(first: Floats, second: Floats) -> float:
    both = np.isfinite(first + second)
    first, second = first[both] - first[both].mean(), second[both] - second[both].mean()
    spread = np.sqrt((first @ first) * (second @ second))
    return float(first @ second / spread) if spread > 1e-12 else np.nan


def _statistics(flow: Floats, first_month: int) -> dict[tuple[str, int], float]:
    monthly, annual = monthly_means(flow, first_month), flow.mean(axis=1)
    result = {
        ("annual_mean", 0): np.nanmean(annual),
        ("annual_sd", 0): np.nanstd(annual, ddof=1),
        ("annual_correlation", 0): _correlation(annual[1:], annual[:-1]),
    }
    ranks = pd.DataFrame(monthly).rank().to_numpy()
    before = np.append(np.nan, ranks.ravel()[:-1]).reshape(ranks.shape)
    for place, (mean, sd) in enumerate(zip(np.nanmean(monthly, 0), np.nanstd(monthly, 0, ddof=1), strict=True)):
        month = (first_month - 1 + place) % 12 + 1
        result["monthly_mean", month], result["monthly_sd", month] = mean, sd
        result["monthly_correlation", month] = _correlation(ranks[:, place], before[:, place])

    days = np.sort(flow[np.isfinite(flow)])
    result |= {("flow_duration", share): days[int(len(days) * (1 - share / 100))] for share in _EXCEEDANCES}

    lengths = np.tile(month_days(first_month), len(flow))
    for duration in _DURATIONS:
        window = np.ones(duration)
        running = np.convolve(monthly.ravel() * lengths, window, "valid") / np.convolve(lengths, window, "valid")
        lows = np.append(np.full(duration - 1, np.nan), running).reshape(-1, 12).min(axis=1)
        lows = np.sort(lows[np.isfinite(lows)])
        if len(lows):
            result["worst_drought", duration] = np.nanmin(running)
            result["dry_years", duration] = lows[: max(len(lows) // 10, 2)].mean()
    return result
