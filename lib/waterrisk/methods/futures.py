"""The inflows that may come, from past years or a forecast, and a reservoir run through each of them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from waterrisk.checks import InputError
from waterrisk.methods import position
from waterrisk.methods.reconstruction import spread_over_days
from waterrisk.methods.reservoir import System, _Model

_NO_LEAP_YEARS = 2097  # starts seven years running without a 29 February
_FEWEST = 3


class _Steps(NamedTuple):
    edges: pd.DatetimeIndex  # the start of each step, and the end of the last
    months: np.ndarray  # the calendar month of each step
    shares: np.ndarray  # its length, as a share of that month
    places: np.ndarray  # the month of the plan in which it falls, from 0
    parts: np.ndarray  # its length, as a share of that month of the plan


@dataclass(frozen=True)
class Horizon:
    """The days from `start` until just before `end`. Unless it is `dated`, its years mean nothing."""

    start: pd.Timestamp
    end: pd.Timestamp
    dated: bool = True

    @classmethod
    def of(cls, plan: position.Plan) -> "Horizon":
        """The whole months of `plan`, in no particular year."""
        start = pd.Timestamp(_NO_LEAP_YEARS, plan.start_month, 1)
        return cls(start, start + pd.DateOffset(months=plan.horizon_months), dated=False)

    @property
    def last(self) -> pd.Timestamp:
        return self.end - pd.Timedelta(days=1)

    @property
    def whole(self) -> bool:
        """Whether it is made of whole calendar months, as a monthly step needs."""
        return bool(self.start.day == self.end.day == 1)

    @cached_property
    def _firsts(self) -> np.ndarray:
        """The day, counted from 0, on which each month of the plan starts, and the one after the last."""
        days = [0]
        while days[-1] < (self.end - self.start).days:
            days.append((self.start + pd.DateOffset(months=len(days)) - self.start).days)
        return np.array(days)

    @property
    def months(self) -> int:
        """The number of months of the plan, of which the last may be cut short."""
        return len(self._firsts) - 1

    @cached_property
    def _steps(self) -> dict[str, _Steps]:
        edges, ones = pd.date_range(self.start, self.end), np.ones(self.months)
        days, firsts = edges[:-1], self._firsts[:-1]
        places = np.searchsorted(firsts, np.arange(len(days)), "right") - 1
        months, shares = days.month.to_numpy(), 1 / days.days_in_month.to_numpy()
        return {
            "day": _Steps(edges, months, shares, places, 1 / np.diff(self._firsts)[places]),
            "month": _Steps(edges[[*firsts, -1]], months[firsts], ones, np.arange(self.months), ones),
        }

    def _totals(self, daily: np.ndarray) -> np.ndarray:
        return np.add.reduceat(daily, self._firsts[:-1], axis=-1)


@dataclass(frozen=True)
class Futures:
    """Inflows over a `horizon`, with a row for each of `names`: a past year's first day, or a forecast's member."""

    horizon: Horizon
    names: pd.Index
    monthly: np.ndarray  # volumes in each month of the plan
    lengths: np.ndarray  # the days in each of those months, since some years are leap years
    daily: np.ndarray  # volumes on each day, which are a stand-in if the source is monthly
    weights: np.ndarray

    def __len__(self) -> int:
        return len(self.names)

    @property
    def size(self) -> float:
        """The number of equally likely traces that these are worth."""
        return position.effective_years(self.weights)

    @property
    def weighted(self) -> bool:
        return bool(np.ptp(self.weights) > 0)

    @property
    def mean_rate(self) -> float:
        """The mean inflow in a day."""
        return float(np.average(self.daily.mean(axis=1), weights=self.weights))

    def only(self, chosen: np.ndarray) -> "Futures":
        """Those for which `chosen` is true."""
        rows = (self.names, self.monthly, self.lengths, self.daily, self.weights)
        return Futures(self.horizon, *(each[chosen] for each in rows))

    def times(self, factors: Any) -> "Futures":
        """With every inflow multiplied by one factor, or by one for each trace and month."""
        factors = np.broadcast_to(factors, self.monthly.shape)
        daily = self.daily * factors[:, self.horizon._steps["day"].places]
        return replace(self, monthly=self.monthly * factors, daily=daily)


def past_years(horizon: Horizon, monthly: pd.Series, daily: pd.Series | None = None) -> Futures:
    """Each year's inflows over the dates of `horizon`, from a record of volumes by month and perhaps by day."""
    daily = spread_over_days(monthly) if daily is None else daily
    days, record = horizon._steps["day"].edges[:-1], monthly.index
    lengths = record.days_in_month.to_numpy()
    starts = np.flatnonzero(record.month == horizon.start.month)
    later = (12 * (days.year - days[0].year) + days.month - days[0].month).to_numpy()
    places = starts[starts + later[-1] < len(record), None] + later
    if len(places) < _FEWEST:
        raise InputError(
            f"The inflow record is too short to hold {_FEWEST} traces of {horizon.months} months. "
            "Shorten horizon_months, or extend the record."
        )
    rows = (lengths.cumsum() - lengths)[places] + np.minimum(days.day.to_numpy(), lengths[places]) - 1
    flows, names = daily.to_numpy()[rows], daily.index[rows[:, 0]].rename("start")
    if not horizon.whole:
        return members(horizon, pd.DataFrame(flows.T, columns=names), np.ones(len(names)))
    months = places[:, horizon._firsts[:-1]]
    return Futures(horizon, names, monthly.to_numpy()[months], lengths[months], flows, np.ones(len(names)))


def members(horizon: Horizon, daily: pd.DataFrame, weights: np.ndarray) -> Futures:
    """The columns of `daily`, which hold volumes from the first day of `horizon`."""
    flows = daily.to_numpy(float).T[:, : (horizon.end - horizon.start).days]
    return Futures(horizon, daily.columns, horizon._totals(flows), horizon._totals(np.ones_like(flows)), flows, weights)


@dataclass(frozen=True)
class Case:
    """A `plan` run through `futures`, by day or by month, and judged by whether it reaches the `critical` level.

    If `staged`, each stage's savings, purchases and releases act while it is in force.
    """

    system: System
    plan: position.Plan
    futures: Futures
    critical: str
    step: str = "month"
    staged: bool = False

    def but(self, **changes: Any) -> "Case":
        """The case with some of its own fields, or of its plan's, changed."""
        planned = {name: changes.pop(name) for name in list(changes) if name in position.Plan.__dataclass_fields__}
        changes.setdefault("plan", replace(self.plan, **planned))
        return replace(self, **changes)

    @property
    def edges(self) -> pd.DatetimeIndex:
        """The date of each column of `storage`."""
        return self._steps.edges

    @property
    def storage(self) -> pd.DataFrame:
        """A row for each trace. Column 0 is the initial storage, and column n the end of step n."""
        return pd.DataFrame(self._storage, self.futures.names)

    @property
    def month_ends(self) -> pd.DataFrame:
        """`storage` at the outset and after each month of the plan."""
        columns = self.edges.get_indexer(self.futures.horizon._steps["month"].edges)
        return pd.DataFrame(self._storage[:, columns], self.futures.names).rename_axis(columns="month")

    @property
    def lowest(self) -> pd.Series:
        """The lowest storage in each trace, without the initial one."""
        return pd.Series(self._storage[:, 1:].min(axis=1), self.futures.names, name="min_storage")

    def triggers(self, level: str | None = None) -> np.ndarray:
        """The storage after each step below which `level` or a worse one starts. By default it is the critical one.

        Where two months meet inside the horizon, the higher of their triggers holds.
        """
        place = list(self.system.levels).index(level or self.critical)
        own = self.system.rule("trigger")[:, place + 1 :].max(axis=1, initial=0)[self._steps.months - 1]
        return np.maximum(own, np.append(own[1:], 0))

    def margins(self, level: str | None = None) -> np.ndarray:
        """How far each trace stays above `triggers` at its closest. It is negative if the level is reached."""
        return np.asarray((self._storage[:, 1:] - self.triggers(level)).min(axis=1))

    def chance(self, level: str | None = None, confidence: float = 0.68) -> dict[str, float]:
        """`position.chance` of reaching `level` within the horizon."""
        return position.chance(self.margins(level), 0, confidence, self.futures.weights)

    def chances_by_step(self, level: str, confidence: float = 0.68) -> list[dict[str, float]]:
        """The `chance` of having reached `level` by the end of each step."""
        so_far = np.minimum.accumulate(self._storage[:, 1:] - self.triggers(level), axis=1)
        return [position.chance(margins, 0, confidence, self.futures.weights) for margins in so_far.T]

    def greatest_production(self, risk: float) -> float:
        """As `position.greatest_production`."""
        most = self.system.reservoir.capacity + sum(self.plan.purchases) + self.futures.monthly.sum()
        return position._greatest(lambda plan: replace(self, plan=plan)._margin(risk), self.plan, most)

    def extra_water(self, risk: float) -> float:
        """As `position.extra_water`."""
        most = self.system.reservoir.capacity
        return position._extra(lambda plan: replace(self, plan=plan)._margin(risk), self.plan, most)

    def _margin(self, risk: float) -> float:
        return position._quantile(self.margins(), risk, self.futures.weights)

    @property
    def _steps(self) -> _Steps:
        return self.futures.horizon._steps[self.step]

    @cached_property
    def _storage(self) -> np.ndarray:
        futures, steps = self.futures, self._steps
        flows, days = (futures.daily, np.ones(1)) if self.step == "day" else (futures.monthly, futures.lengths)
        flows = flows + position._bought(self.plan, futures.horizon.months)[steps.places] * steps.parts
        if self.staged:
            return self._under_stages(flows, days)
        return position._balance(self.system, self.plan, flows, days, steps.months, steps.shares)

    def _under_stages(self, flows: np.ndarray, days: np.ndarray) -> np.ndarray:
        """The reservoir's own model, whose use is the plan's production and the usual purchase."""
        system, plan, start = self.system, self.plan, self.plan.initial_storage
        position._check_storage(system, plan)
        uses = plan.production * np.array(system.seasonal_factors) + system.base_purchase
        use = plan.production + system.base_purchase
        factors = (uses / use).tolist() if use else system.seasonal_factors
        model = _Model(replace(system, seasonal_factors=factors, year_start_month=plan.start_month), self.edges[:-1])
        model.new_year &= np.cumsum(model.days) > 330  # raw water is bought once in each year of the plan
        flows = flows - position._withdrawals(system, plan, days - model.days, self._steps.months)  # leap days
        bounds = (-np.inf, system.reservoir.capacity if plan.spill else np.inf)
        return np.array([np.append(start, model.run(row, use, start, bounds=bounds)["storage"]) for row in flows])
