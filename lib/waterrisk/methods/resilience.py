"""Reliability, risk and resilience of river quality under growth (Sweetapple, Astaraie-Imani & Butler, Eqs S1-S6).

The functions take any series at equal time steps, from this package's model or another. Three errors in the
supplement are corrected: the sign of an exceedance of an upper limit, the number of risk levels, and the half in the
trapezium rule.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from waterrisk import checks

MEASURES = ("reliability", "risk", "resilience_deficit", "resilience_duration")

Series = Mapping[float, tuple[np.ndarray, np.ndarray]]  # growth (%) -> dissolved oxygen, un-ionised ammonia (mg/l)


def exceedance(values: ArrayLike, limit: float, *, upper: bool) -> np.ndarray:
    """How far each value is on the wrong side of `limit`, as a fraction of it; zero where it complies.

    The supplement prints max(0, limit - value) for both limits, which is right only for a lower one.
    """
    values = np.asarray(values, float)
    if not values.size or not np.isfinite(values).all():
        raise checks.InputError("A series to be scored is empty or has missing values. Give a value at every step.")
    return np.maximum(0, values - limit if upper else limit - values) / limit


def reliability(failing: ArrayLike) -> float:
    """The fraction of steps that are not `failing` (Eq. S1)."""
    return 1 - float(np.mean(np.asarray(failing, bool)))


def deficit_performance(exceedances: ArrayLike) -> float:
    """One less the mean relative exceedance (Eq. S3). It is negative if that mean is more than the limit itself."""
    return 1 - float(np.mean(np.asarray(exceedances, float)))


def duration_performance(failing: ArrayLike) -> float:
    """One less the mean length of a failure as a fraction of the period (Eq. S4); one if there is no failure."""
    failing = np.asarray(failing, bool)
    events = int(failing[0]) + np.count_nonzero(failing[1:] & ~failing[:-1])
    return 1 - float(failing.mean() / events) if events else 1.0


def growth_probability(growth_percent: ArrayLike, mean: float, deviation: float) -> np.ndarray:
    """The chance that growth equals or exceeds each level, under a normal forecast (the study's Figure S.1)."""
    return ndtr((mean - np.asarray(growth_percent, float)) / deviation)


def area_under(growth_percent: ArrayLike, performance: ArrayLike) -> float:
    """The mean height of a response curve, by the trapezium rule (Eqs S5 and S6, with the half that they omit)."""
    growth = np.asarray(growth_percent, float)
    return 1 - float(np.trapezoid(1 - np.asarray(performance, float), growth) / (growth[-1] - growth[0]))


@dataclass(frozen=True)
class Criteria:
    """The limits, the growth forecast and the range of growth. Limits and ranges default to the study's."""

    oxygen_limit: float = 4.0  # mg/l, the least allowed
    ammonia_limit: float = 0.068  # mg/l un-ionised, the most allowed
    growth_mean_percent: float = 7.5  # assumed, because the study's forecast is only a figure
    growth_sd_percent: float = 3.8
    risk_growth_percent: float = 15.0
    resilience_growth_percent: float = 150.0

    def __post_init__(self) -> None:
        checks.number("oxygen_limit", self.oxygen_limit, above=0, at_most=15)
        checks.number("ammonia_limit", self.ammonia_limit, above=0, at_most=10)
        checks.number("growth_mean_percent", self.growth_mean_percent, at_least=-100, at_most=1000)
        checks.number("growth_sd_percent", self.growth_sd_percent, above=0, at_most=1000)
        checks.number("risk_growth_percent", self.risk_growth_percent, at_least=0.1, at_most=1000)
        checks.number("resilience_growth_percent", self.resilience_growth_percent, at_least=0.1, at_most=1000)

    @property
    def risk_levels(self) -> list[float]:
        """Eleven equal steps of growth (%) from zero. The supplement counts them as sixteen."""
        return _levels(self.risk_growth_percent)

    @property
    def resilience_levels(self) -> list[float]:
        """Eleven equal steps of growth (%) from zero."""
        return _levels(self.resilience_growth_percent)

    @property
    def levels(self) -> list[float]:
        """Every level of growth (%) that has to be simulated."""
        return sorted({*self.risk_levels, *self.resilience_levels})

    @property
    def chance_beyond_risk(self) -> float:
        """The chance of more growth than risk covers."""
        return float(growth_probability(self.risk_growth_percent, self.growth_mean_percent, self.growth_sd_percent))

    @property
    def risk_range_too_short(self) -> bool:
        """Whether risk leaves out more than a twentieth of the forecast."""
        return self.chance_beyond_risk > 0.05


def _levels(greatest: float) -> list[float]:
    return [round(greatest * step / 10, 6) for step in range(11)]


def levels_used(wanted: list[float], available: Iterable[float]) -> list[float]:
    """The `wanted` levels if all are available, and otherwise every available level within their range."""
    available = sorted(available)
    return wanted if set(wanted) <= set(available) else [level for level in available if level <= wanted[-1]]


@dataclass(frozen=True)
class Assessment:
    """The four measures of one option."""

    reliability: float
    risk: float
    resilience_deficit: float
    resilience_duration: float
    first_failure_percent: float  # the least growth simulated at which a limit is breached; NaN if there is none
    cause: str  # which limits are breached there: "oxygen", "ammonia", "both" or "none"
    _columns: dict[str, np.ndarray] = field(repr=False, compare=False)

    @property
    def last_compliant_percent(self) -> float:
        """The greatest growth simulated before the first failure; NaN if a limit is breached with no growth."""
        growth = self._columns["growth_percent"]
        return float(max(growth[~(growth >= self.first_failure_percent)], default=np.nan))

    def extremes(self) -> dict[str, float]:
        """The lowest oxygen and the highest un-ionised ammonia (mg/l), with no growth."""
        return {name: float(self._columns[name][0]) for name in ("lowest_oxygen", "highest_ammonia")}

    def scores(self) -> dict[str, float | str]:
        """The measures and the first failure, as a row of a table."""
        return {name: getattr(self, name) for name in (*MEASURES, "first_failure_percent", "cause")}

    @property
    def curve(self) -> pd.DataFrame:
        """The working, with one row for each level of growth."""
        return pd.DataFrame(self._columns)

    @property
    def today(self) -> pd.Series:
        """The row of `curve` with no growth."""
        return self.curve.iloc[0]

    @property
    def grown(self) -> bool:
        """Whether there are runs with growth, without which only reliability is known."""
        return len(self.levels) > 1

    @property
    def time_failing(self) -> float:
        """The share of the time beyond a limit, with no growth."""
        return 1 - self.reliability

    @property
    def never_fails(self) -> bool:
        """Whether the river is within its limits at every level of growth simulated."""
        return self.cause == "none"

    @property
    def riskiest(self) -> pd.Series:
        """The row of `curve` that sets the risk."""
        counted = self.curve.query("for_risk")
        return counted.iloc[int(counted["risk"].argmax())]

    @property
    def levels(self) -> list[float]:
        """Every level of growth (%) simulated."""
        return self._columns["growth_percent"].tolist()

    @property
    def risk_levels(self) -> list[float]:
        """The levels of growth (%) on which risk rests."""
        return self._columns["growth_percent"][self._columns["for_risk"]].tolist()

    @property
    def resilience_levels(self) -> list[float]:
        """The levels of growth (%) on which resilience rests."""
        return self._columns["growth_percent"][self._columns["for_resilience"]].tolist()

    @property
    def telling_levels(self) -> list[float]:
        """Up to three levels of growth (%) worth plotting: none, the first to fail if there is one, and a high one."""
        levels = self.levels
        low, high = (min(levels, key=lambda level: abs(level - share * levels[-1])) for share in (0.3, 0.7))
        second = self.first_failure_percent if self.first_failure_percent > 0 else low
        return sorted({0.0, second, high if second < high else levels[-1]})


def assess(series: Series, criteria: Criteria) -> Assessment:
    """Score one option from its river quality at several levels of growth, which must include zero and one more."""
    _require_growth(series, criteria)
    return score(series, criteria)


def _require_growth(series: Series, criteria: Criteria) -> None:
    if 0 not in series or len(levels_used(criteria.resilience_levels, series)) < 2:
        raise checks.InputError(
            "The measures need a series at 0% growth and at least one more within resilience_growth_percent "
            f"({criteria.resilience_growth_percent:g}%). Add the missing runs."
        )


def score(series: Series, criteria: Criteria) -> Assessment:
    """As `assess`, but a run with no growth will do alone. It gives reliability, and the other measures are NaN."""
    for_risk, for_resilience = (
        levels_used(wanted, series) for wanted in (criteria.risk_levels, criteria.resilience_levels)
    )
    if grown := set(series) != {0}:
        _require_growth(series, criteria)
    growth = np.array(sorted(series), float)
    rows = [_performance(*series[level], criteria) for level in sorted(series)]
    curve = {"growth_percent": growth} | {name: np.array([row[name] for row in rows]) for name in rows[0]}
    curve["probability"] = growth_probability(growth, criteria.growth_mean_percent, criteria.growth_sd_percent)
    curve["risk"] = curve["probability"] * curve["magnitude"]  # Eq. S2
    curve["for_risk"], curve["for_resilience"] = np.isin(growth, for_risk), np.isin(growth, for_resilience)
    for name in ("deficit", "duration"):
        curve[name] = np.minimum(curve[f"oxygen_{name}"], curve[f"ammonia_{name}"])

    first, cause = np.nan, "none"
    if (failures := np.flatnonzero(curve["magnitude"])).size:
        first, row = float(growth[failures[0]]), rows[failures[0]]
        oxygen, ammonia = row["oxygen_duration"] < 1, row["ammonia_duration"] < 1
        cause = "both" if oxygen and ammonia else "oxygen" if oxygen else "ammonia"
    return Assessment(
        reliability=float(curve["time_compliant"][growth == 0][0]),
        risk=float(curve["risk"][curve["for_risk"]].max()) if grown else np.nan,
        resilience_deficit=area_under(for_resilience, curve["deficit"][curve["for_resilience"]]) if grown else np.nan,
        resilience_duration=area_under(for_resilience, curve["duration"][curve["for_resilience"]]) if grown else np.nan,
        first_failure_percent=first,
        cause=cause,
        _columns=curve,
    )


def forecast_sensitivity(assessment: Assessment, criteria: Criteria) -> pd.DataFrame:
    """Risk under the growth forecast and then four multiples of it, over every level of growth simulated.

    The usual range of growth for risk is ignored, because it would cut off a higher forecast.
    """
    curve, mean, deviation = assessment.curve, criteria.growth_mean_percent, criteria.growth_sd_percent
    forecasts = [(mean * a, deviation * b) for a, b in ((1, 1), (0.5, 1), (1, 2), (2, 2), (4, 4))]
    table = pd.DataFrame(forecasts, columns=["growth_mean_percent", "growth_sd_percent"])
    risks = [(growth_probability(curve["growth_percent"], *each) * curve["magnitude"]).max() for each in forecasts]
    return table.assign(risk=risks)


def looks_like_total_ammonia(series: Series, criteria: Criteria) -> bool:
    """Whether ammonia with no growth is mostly over three times its limit, as total ammonia would be."""
    return bool(np.median(series[0][1]) > 3 * criteria.ammonia_limit)


def _performance(oxygen: np.ndarray, ammonia: np.ndarray, criteria: Criteria) -> dict[str, float]:
    too_low = exceedance(oxygen, criteria.oxygen_limit, upper=False)
    too_high = exceedance(ammonia, criteria.ammonia_limit, upper=True)
    return {
        "lowest_oxygen": float(np.min(oxygen)),
        "highest_ammonia": float(np.max(ammonia)),
        "time_compliant": reliability((too_low > 0) | (too_high > 0)),
        "magnitude": float(max(too_low.max(), too_high.max())),
        "oxygen_deficit": deficit_performance(too_low),
        "ammonia_deficit": deficit_performance(too_high),
        "oxygen_duration": duration_performance(too_low > 0),
        "ammonia_duration": duration_performance(too_high > 0),
    }
