"""Make past years like this one, by the inflow just before the start, and test that on the record itself."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from waterrisk.methods import position
from waterrisk.methods.futures import Case, Futures

_FEWEST_YEARS = 10  # that can stand for the record
METHODS = {"scaled": "Scaled years", "split": "Dry or wet split", "all": "All years"}

_SIGNIFICANT = 0.05
_OUTCOMES = (0.1, 0.25, 0.5)  # the shares of years in the outcomes that a hindcast forecasts
_CLASSES = (0.1, 0.2, 0.4, 0.6, 0.8)  # of forecast chance, in a reliability diagram
_SOME_SKILL = 0.05


def _logs(flows: np.ndarray, like: np.ndarray) -> np.ndarray:
    """Logarithms after adding a hundredth of the mean of `like`, so that a river may run dry."""
    return np.asarray(np.log(flows + np.maximum(0.01 * like.mean(axis=0), 1e-300)))


def _scaling(monthly: np.ndarray, before: np.ndarray, recent: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each year's weight, each month's exponent, and the factors that give each year this year's `recent` inflow.

    Weights fall away as a normal curve in the logarithm of the inflow `before`. Its width is their standard deviation,
    or more if the years would otherwise be worth under half their number. An exponent is the weighted slope of a
    month's log inflow on that logarithm, and is never negative. No credit is given for a start wetter than any known.
    """
    starts, now = _logs(before, before), float(_logs(np.array(min(recent, before.max())), before))
    if np.ptp(starts) < 1e-9:
        return np.ones(len(starts)), np.zeros(monthly.shape[1]), np.ones(monthly.shape)
    distance = (starts - max(now, starts.min())) / starts.std()
    while position.effective_years(weights := np.exp(-(distance**2) / 2)) < len(starts) / 2:
        distance /= 1.02
    apart = starts - np.average(starts, weights=weights)
    logs = _logs(monthly, monthly)
    exponents = np.maximum((weights * apart) @ (logs - logs[0]) / ((weights * apart) @ apart), 0)
    return weights / weights.mean(), exponents, np.exp(np.outer(now - starts, exponents))


@dataclass(frozen=True)
class Scaled:
    """Past years made like this one."""

    futures: Futures
    exponents: list[float]  # of each month
    table: pd.DataFrame  # each `start`, its `antecedent_inflow` and `weight`, and `factor_1` and on for each month


def scaled(years: Futures, before: pd.Series, recent: float | None) -> Scaled | None:
    """The `years` whose inflow `before` is known, weighted and scaled to this year's. None if they are too few."""
    known, starts = years.only(before.notna().to_numpy()), before.dropna()
    if recent is None or len(known) < _FEWEST_YEARS:
        return None
    weights, exponents, factors = _scaling(known.monthly, starts.to_numpy(), recent)
    by_month = {f"factor_{month}": column for month, column in enumerate(factors.T, 1)}
    table = pd.DataFrame({"antecedent_inflow": starts, "weight": weights / weights.sum(), **by_month})
    table = table.rename_axis("start")
    return Scaled(replace(known.times(factors), weights=weights), exponents.tolist(), table.reset_index())


def harsher_start(case: Case, years: Futures, before: pd.Series, recent: float, risk: float) -> Case | None:
    """`case` with `years` scaled to a wetter start than `recent`, if any leaves less margin at the target `risk`.

    That can happen when a bad year followed a wet start, since it weighs little after a dry one.
    """
    starts = (scaled(years, before, start) for start in before.quantile(np.linspace(0, 1, 11)) if start > recent)
    worst = min([case, *(case.but(futures=each.futures) for each in starts if each)], key=lambda c: c._margin(risk))
    return None if worst is case else worst


def _persistent(test: Mapping[str, float]) -> bool:
    """Whether `position.split_test` shows that dry starts clearly led to lower storage."""
    return test["p_value"] < _SIGNIFICANT and test["dry_lower"] > 0.5


@dataclass(frozen=True)
class Hindcast:
    """Forecasts of each past year, made from the others.

    A row is a `start` and an `outcome`, which is being among that share of worst years. It has whether that
    `happened`, the `dryness` of the start (the share of starts that were drier), and the chance by each of `METHODS`.
    """

    forecasts: pd.DataFrame

    @cached_property
    def scores(self) -> pd.DataFrame:
        """By `method`: its `brier` score, its `skill` over all years, and for the driest tenth of starts the mean
        chance `given` and the share that `happened`."""
        rows, methods = self.forecasts, list(METHODS)
        brier = rows[methods].sub(rows["happened"], axis=0).pow(2).mean()
        driest = rows[rows["dryness"] < 0.1]
        columns = {"brier": brier, "skill": (1 - brier / brier["all"]).round(12), "given": driest[methods].mean()}
        return pd.DataFrame(columns).assign(happened=driest["happened"].mean()).rename_axis("method")

    @property
    def skill(self) -> dict[str, float]:
        return dict(self.scores["skill"])

    def skill_of(self, sample: str) -> float:
        """The skill of the method that gave one of `outlook.SAMPLES`."""
        return self.skill[sample if sample in METHODS else "split"]

    @property
    def start_matters(self) -> bool:
        """Whether knowing the inflow before the start is worth having."""
        return self.skill["scaled"] > _SOME_SKILL

    @property
    def reliability(self) -> pd.DataFrame:
        """For each `method` and class of chance: the `forecasts` in it, their mean `given`, and what `happened`."""
        rows = self.forecasts.melt("happened", ["scaled", "split"], "method", "given")
        classes = rows.groupby(["method", np.digitize(rows["given"], _CLASSES)])
        table = classes.agg(forecasts=("given", "size"), given=("given", "mean"), happened=("happened", "mean"))
        return table.droplevel(1).reset_index()


def hindcast(case: Case, before: pd.Series, threshold: float | None = None) -> Hindcast | None:
    """Leave each of the past years of `case` out in turn, and forecast how close it came to the critical level.

    The split is at `threshold`, or else the median. There is no hindcast of a record too short, or of years all alike.
    """
    case, starts = case.but(futures=case.futures.only(before.notna().to_numpy())), before.dropna().to_numpy()
    if len(starts) <= _FEWEST_YEARS:
        return None
    margins = case.margins()
    levels = np.quantile(margins, _OUTCOMES) - 1e-9 * case.system.reservoir.capacity
    if not (seen := levels > margins.min()).any():
        return None
    levels, outcomes, rows = levels[seen], np.array(_OUTCOMES)[seen], []
    overlap = min(math.ceil(case.futures.horizon.months / 12), len(starts) // 3)
    for year, name in enumerate(case.futures.names):
        rest = abs(np.arange(len(starts)) - year) >= overlap  # a trace that shares months with this one would tell
        others, known = case.futures.only(rest), margins[rest]
        weights, _, factors = _scaling(others.monthly, starts[rest], starts[year])
        dry = starts < (np.median(starts[rest]) if threshold is None else threshold)
        alike = known[dry[rest] == dry[year]]
        narrowed = len(alike) >= _FEWEST_YEARS and _persistent(position.split_test(known[dry[rest]], known[~dry[rest]]))
        chances = (
            position.smoothed_probability(case.but(futures=others.times(factors)).margins(), levels, weights),
            position.smoothed_probability(alike if narrowed else known, levels),
            position.smoothed_probability(known, levels),
        )
        dryness = (starts < starts[year]).mean()
        rows += [(name, dryness, *row) for row in zip(outcomes, margins[year] < levels, *chances, strict=True)]
    return Hindcast(pd.DataFrame(rows, columns=["start", "dryness", "outcome", "happened", *METHODS]))
