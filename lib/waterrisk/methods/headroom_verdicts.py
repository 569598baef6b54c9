"""What the results of the headroom method amount to: which years matter, what is met and what is in doubt."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from waterrisk import checks
from waterrisk.methods import drought, headroom, headroom_trials
from waterrisk.methods.headroom import Curve, Risk
from waterrisk.methods.headroom_trials import Lever, Target
from waterrisk.methods.probability import likelihood_band
from waterrisk.methods.supply import FlowYears, Outcome, Zone

_REFILLED = 0.8  # the share of capacity from which a year is taken to start afresh
_NEGLIGIBLE = 1e-4  # an annual chance too small to quote
_SIGNIFICANT = 0.05

_Range = tuple[float, float]


def _range(values: ArrayLike) -> _Range:
    return float(np.min(values)), float(np.max(values))


@dataclass(frozen=True)
class _Operation:
    years_skipped: int  # left out between the first and the last
    failed_years: list[int]
    worst_years: list[int]  # the six of lowest storage, worst first
    lowest_storage: float  # Ml
    decimals: int  # that suit this zone's rates in Ml/d
    stays_full: bool
    empty_years: int
    network_years: int  # years in which the network could not carry the demand
    licence_years: int  # years in which the annual licence was used up
    low_ends: int  # years that end under 80% full
    carries_over: bool  # most years do
    fuller_month: int | None  # a month that would start the year at 80% or more, if it is not the one in use


def operation(zone: Zone, flows: FlowYears, outcome: Outcome, daily: pd.DataFrame) -> _Operation:
    """The years that fail or come nearest to it, and whether the reservoir refills between years."""
    runoff = np.add.reduceat(flows.values, flows.bounds[:-1])  # ranks the years in which the reservoir stays full
    order = np.lexsort((runoff, headroom.headroom(zone, outcome), outcome.min_storage))
    low_ends = int((outcome.end_storage < _REFILLED * zone.capacity).sum())
    taken = np.add.reduceat(daily["abstraction"].to_numpy(), flows.bounds[:-1])
    licence_years = int((taken >= (zone.annual_licence or math.inf) * (1 - 1e-9)).sum())
    firsts = np.diff(flows.month, prepend=0) != 0
    by_month = daily["storage"][firsts].groupby(flows.month[firsts]).median()
    fuller = by_month.max() >= _REFILLED * zone.capacity and by_month.idxmax() != flows.month[0]
    return _Operation(
        years_skipped=int(np.ptp(flows.years)) + 1 - len(flows.years),
        failed_years=flows.years[outcome.failed].tolist(),
        worst_years=flows.years[order[:6]].tolist(),
        lowest_storage=float(outcome.min_storage.min()),
        decimals=(zone.demand < 200) + (zone.demand < 20),
        stays_full=bool(outcome.min_storage.min() == zone.capacity),
        empty_years=int((outcome.min_storage == 0).sum()),
        network_years=int((outcome.network_shortfall > 0).sum()),
        licence_years=licence_years,
        low_ends=low_ends,
        carries_over=low_ends > len(flows.years) / 2,
        fuller_month=int(by_month.idxmax()) if fuller and licence_years < low_ends / 2 else None,
    )


def mean_resource(zone: Zone, flows: FlowYears) -> float:
    """The most that the sources could give on average, Ml/d. No reservoir can sustain a greater supply."""
    least = min([zone.hands_off_flow, *(band.flow for band in zone.hands_off_bands)])
    yearly = np.add.reduceat(np.clip(flows.values - least, 0, zone.pump_capacity), flows.bounds[:-1])
    return zone.groundwater + float(np.minimum(yearly, zone.annual_licence or math.inf).sum()) / len(flows.values)


@dataclass(frozen=True)
class _Link:
    correlation: float  # Spearman's
    weak: bool  # it is not clearly positive


def link(index: np.ndarray, margins: np.ndarray) -> _Link:
    """Whether years of low index are years of low headroom, as they are not if an index is reversed or misdated."""
    if np.mean(margins == margins.max()) > 0.8:  # too few years have any drawdown to tell
        return _Link(math.nan, False)
    correlation, chance = stats.spearmanr(index, margins, alternative="greater")
    return _Link(float(correlation), bool(chance > _SIGNIFICANT))


@dataclass(frozen=True)
class _Frequency:
    year: int  # the driest, with its index and its probability on the curve
    index: float
    probability: float
    ruled_out: list[int]  # years that lie below the curve's lower bound
    chance_of_zero: float
    below_zero: bool  # that chance is not negligible
    paired: bool  # enough years follow one another to test for persistence
    persistent: bool
    trend: int  # 1 if the index rises over time at the 5% level, -1 if it falls, and otherwise 0


def frequency(index: np.ndarray, years: np.ndarray, fit: drought.Type3, dependence: drought.Dependence) -> _Frequency:
    """Whether the frequency curve allows the driest years and no less, and the years are independent and alike."""
    zero = float(fit.probability(0))
    return _Frequency(
        year=int(years[index.argmin()]),
        index=float(index.min()),
        probability=float(fit.probability(index.min())),
        ruled_out=years[index < fit.lower_bound].tolist(),
        chance_of_zero=zero,
        below_zero=zero > _NEGLIGIBLE and index.min() >= 0,
        paired=not math.isnan(dependence.correlation),
        persistent=dependence.block > 1,
        trend=int(np.sign(dependence.trend)) if dependence.trend_p < _SIGNIFICANT else 0,
    )


@dataclass(frozen=True)
class _Scatter:
    rejected: list[str]  # the distributions that the χ² test rejects at 5%
    normal_p: float
    variance_p: float
    varies: bool  # constant variance is rejected at 5%
    rough: bool  # too few years are near failure for either test to be exact
    by_distribution: _Range  # of the annual risk
    varying_risk: float
    alternatives: _Range  # of both of those
    matters: bool


def scatter(curve: Curve, tests: pd.DataFrame, variance: tuple[float, float]) -> _Scatter:
    """Whether normal scatter of constant size will do, from `compare_distributions` and `constant_variance`.

    It matters if either is rejected, and the alternatives differ in risk by more than a tenth and 0.1 points.
    """
    normal_p = float(tests.set_index("distribution").loc["normal", "p_value"])
    variance_p, varying_risk = variance
    low, high = _range([*tests["total_risk"], varying_risk])
    return _Scatter(
        rejected=tests.loc[tests["p_value"] < _SIGNIFICANT, "distribution"].tolist(),
        normal_p=normal_p,
        variance_p=variance_p,
        varies=variance_p < _SIGNIFICANT,
        rough=bool(curve.near.sum() < 30),
        by_distribution=_range(tests["total_risk"]),
        varying_risk=varying_risk,
        alternatives=(low, high),
        matters=min(normal_p, variance_p) < _SIGNIFICANT and high > 1.1 * low + 0.001,
    )


@dataclass(frozen=True)
class _Confidence:
    interval: _Range  # 90%
    extrapolated: bool = False  # a curve is fitted, but no year fails
    resampled_error: float | None = None  # standard errors of the risk, in percentage points
    formula_error: float | None = None
    by_rank: float | None = None  # the risk by plotting positions, if they remove most of a disagreement


def confidence(risk: Risk, resampled: ArrayLike, index: np.ndarray, fit: drought.Type3, demand: float) -> _Confidence:
    """How sure the risk is, from `bootstrap_risk`. With no curve it is the count's band, and the rest is not used."""
    curve = risk.curve
    if curve is None:
        return _Confidence(likelihood_band(risk.failures, risk.years, 0.9))
    wetter, drier = headroom.shifted_risk(
        curve.failure_probability, fit, lambda p: drought.printed_standard_error(fit, index.std(ddof=1), risk.years, p)
    )
    by_rank = headroom.assess(drought.gringorten(index), curve.headroom, demand, len(curve.mean.coef) - 1).total
    explains = not risk.agrees and abs(by_rank - risk.counted) < abs(risk.total - risk.counted) / 2
    return _Confidence(
        interval=headroom.risk_interval(risk, resampled),
        extrapolated=risk.failures == 0,
        resampled_error=100 * float(np.std(np.asarray(resampled, float))),
        formula_error=50 * abs(drier - wetter),
        by_rank=by_rank if explains else None,
    )


@dataclass(frozen=True)
class _Service:
    stated: int  # restrictions that have a level of service
    missed: list[str]  # those needed more often than promised, by the fit and the count alike
    split: list[str]  # by only one of the two
    unsure: list[str]  # the others whose promise is inside the band of the count
    doubtful: list[str]  # restrictions whose fitted risk is outside the band of its count
    balanced: bool | None
    all_likely: bool  # a breach is more than 90% likely at every level
    all_rare: bool  # or under 1%


def service(levels: pd.DataFrame) -> _Service:
    """Which promises are kept and whether the control curves are balanced, from `levels_of_service`."""
    breach = levels["breach"].dropna()
    either, by_fit, by_count, possibly = (
        headroom_trials.missed(levels, risks)
        for risks in (("total_risk", "counted_risk"), ("total_risk",), ("counted_risk",), ("counted_high",))
    )
    return _Service(
        stated=len(breach),
        missed=[name for name in by_fit if name in by_count],
        split=[name for name in either if (name in by_fit) != (name in by_count)],
        unsure=[name for name in possibly if name not in either],
        doubtful=levels.loc[~levels["agrees"].astype(bool), "restriction"].tolist(),
        balanced=headroom_trials.balanced(breach),
        all_likely=bool(len(breach) and breach.min() > 0.9),
        all_rare=bool(len(breach) and breach.max() < 0.01 and not either),
    )


@dataclass(frozen=True)
class _Standing:
    met: bool  # by the fit and the count alike, on a demand that the sources can sustain
    split: bool  # only one of the two meets the target, and the count does not plainly miss it
    overdrawn: bool  # demand is more than the sources give on average
    in_doubt: bool  # the record cannot settle it
    extrapolated: bool  # the target is rarer than once in the record


def standing(zone: Zone, risk: Risk, interval: _Range, target: float, resource: float = math.inf) -> _Standing:
    """Whether the zone meets the `target` risk. `resource` is from `mean_resource`."""
    target = checks.number("target_risk", target, at_least=0.0001, at_most=0.5)
    overdrawn = zone.demand > resource * (1 + 1e-9)
    split = min(risk.total, risk.counted) <= target < risk.higher
    plainly_missed = overdrawn or likelihood_band(risk.failures, risk.years, 0.9)[0] > target
    return _Standing(
        met=risk.higher <= target and not overdrawn,
        split=split and not plainly_missed,
        overdrawn=overdrawn,
        in_doubt=(split or interval[0] < target < interval[1]) and not plainly_missed,
        extrapolated=target * risk.years < 1,
    )


@dataclass(frozen=True)
class _Option:
    value: float | None  # the capacity or demand that meets the target by fit and count; None if no trial does
    rounded: float | None  # to the safe side
    change: float | None  # the size of the step from today's to `rounded`, as a fraction; None from no reservoir
    spare: bool  # today's is safer than that
    met_throughout: bool  # every trial meets the target, so `value` is only the end of the search
    safest: float  # the safest trial


@dataclass(frozen=True, eq=False)
class _Advice:
    capacity: _Option
    demand: _Option
    table: pd.DataFrame  # lever, now, fitted, counted, adopted
    rounded: pd.DataFrame  # the same, to the safe side


def advice(zone: Zone, capacity: Target, demand: Target, resource: float = math.inf) -> _Advice:
    """The safer of the fitted and the counted answers of `meet_target`.

    No answer may supply more than `resource`, from `mean_resource`: it would only be spending the starting storage.
    """
    searches: dict[Lever, Target] = {"capacity": capacity, "demand": demand}
    labels = {"capacity": "Capacity (Ml)", "demand": "Demand (Ml/d)"}
    options, exact, rounded = [], [], []
    for lever, search in searches.items():
        now, tried, value = getattr(zone, lever), search.trials[lever], None
        if search.value is not None and search.counted is not None:
            if lever == "demand":
                value = min(search.value, search.counted, resource) or None
            elif zone.demand <= resource * (1 + 1e-9):
                value = max(search.value, search.counted)
        safe = _safe_side(lever, value)
        options.append(
            _Option(
                value=value,
                rounded=safe,
                change=abs(safe / now - 1) if safe and now else None,
                spare=safe is not None and (safe < now if lever == "capacity" else safe > now),
                met_throughout=value == tried.iloc[0 if lever == "capacity" else -1],
                safest=float(tried.iloc[-1 if lever == "capacity" else 0]),
            )
        )
        answers = (search.value if search.fitted else None, search.counted, value)
        exact.append((labels[lever], now, *answers))
        rounded.append((labels[lever], now, *(_safe_side(lever, answer) for answer in answers)))
    columns = ["lever", "now", "fitted", "counted", "adopted"]
    return _Advice(options[0], options[1], pd.DataFrame(exact, columns=columns), pd.DataFrame(rounded, columns=columns))


def _safe_side(lever: Lever, value: float | None) -> float | None:
    """`value` to three figures: up for a capacity, and down for a demand."""
    if value is None:
        return None
    step = 10.0 ** (math.floor(math.log10(value)) - 2)
    return step * (math.ceil if lever == "capacity" else math.floor)(round(value / step, 9))


@dataclass(frozen=True)
class _Windows:
    lengths: tuple[int, int]  # the shortest and longest that give a curve, in days
    risks: _Range
    inside: int  # windows whose risk is inside the band of the count
    all_inside: bool
    tightest: int  # the window of least scatter


def windows(risk: Risk, rows: pd.DataFrame) -> _Windows:
    """How far the window of the index moves a fitted risk, from `window_sensitivity`."""
    usable = rows.dropna(subset="spread")
    inside = usable["total_risk"].between(*risk.band)
    return _Windows(
        lengths=(int(usable["window_days"].min()), int(usable["window_days"].max())),
        risks=_range(usable["total_risk"]),
        inside=int(inside.sum()),
        all_inside=bool(inside.all()),
        tightest=int(usable.loc[usable["spread"].idxmin(), "window_days"]),
    )


@dataclass(frozen=True)
class _Variants:
    censored: _Range  # of the annual risk
    least_squares: float


def variants(rows: pd.DataFrame) -> _Variants:
    """How far other choices move a fitted risk, from `method_sensitivity`."""
    return _Variants(_range(rows["total_risk"].iloc[:-1].dropna()), float(rows["total_risk"].iloc[-1]))
