"""What a position analysis shows: the worst years, the years like this one, and the cut that is called for."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk._calendar import MONTH_NAMES
from waterrisk.methods import likeness, position
from waterrisk.methods.futures import Case, Futures

SAMPLES = {
    "forecast": "The forecast",
    "scaled": "Scaled years",
    "all": "All years",
    "dry": "Dry starts",
    "wet": "Wet starts",
}

_SHORT_RECORD = 30  # years


@dataclass(frozen=True)
class Worst:
    """The three worst traces of a case."""

    lowest: pd.Series  # the lowest storage of each, by its name
    gains: pd.Series  # how much higher it is at the least production tried
    still_falling: pd.Index  # those that are lowest in the last step or week, so that the horizon cuts a drought short
    years: int  # traces in all

    @property
    def short_record(self) -> bool:
        return self.years < _SHORT_RECORD


def worst_years(case: Case, least_production: float) -> Worst:
    """The worst traces of `case`."""
    lowest = case.lowest.nsmallest(3)
    gains = case.but(production=least_production).lowest[lowest.index] - lowest
    storage = case.storage.loc[lowest.index].to_numpy()
    late = storage.shape[1] - storage.argmin(axis=1) <= (7 if case.step == "day" else 1)
    return Worst(lowest, gains, lowest.index[late], len(case.futures))


@dataclass(frozen=True)
class Split:
    """The years of a record, sorted by the inflow `before` each start, and this year's `recent` inflow."""

    before: pd.Series
    threshold: float
    recent: float | None

    def __post_init__(self) -> None:
        checks.number("dry_threshold", self.threshold, at_least=0)
        checks.number("recent_inflow", self.recent or 0, at_least=0)

    @property
    def dry(self) -> pd.Index:
        return self.before.index[self.before < self.threshold]

    @property
    def wet(self) -> pd.Index:
        return self.before.index[self.before >= self.threshold]

    @property
    def unclassed(self) -> bool:
        """Whether the record starts too late to class its first year."""
        return bool(self.before.isna().any())

    @property
    def this_year(self) -> Literal["dry", "wet"] | None:
        return None if self.recent is None else "dry" if self.recent < self.threshold else "wet"

    @property
    def driest(self) -> float:
        return float(self.before.min())

    @property
    def unprecedented(self) -> bool:
        """Whether this year is drier than any on record."""
        return self.recent is not None and self.recent < self.driest

    @property
    def wetter_than_any(self) -> bool:
        return self.recent is not None and self.recent > self.before.max()

    def groups(self, years: Futures) -> dict[str, Futures]:
        """The `dry` and the `wet` among `years`, if there are any."""
        groups = {"dry": self.dry, "wet": self.wet}
        return {name: years.only(years.names.isin(group)) for name, group in groups.items() if len(group)}


def choose_sample(split: Split, test: Mapping[str, float], method: str) -> str:
    """Which of `SAMPLES` the results rest on.

    The "scaled" `method` needs ten years. The "split" needs ten in this year's group, and `position.split_test` to
    show that the group matters. Failing that, or without this year's inflow, it is all years.
    """
    if split.this_year is None:
        return "all"
    if method == "scaled":
        return "scaled" if split.before.count() >= likeness._FEWEST_YEARS else "all"
    alike = len(getattr(split, split.this_year)) >= likeness._FEWEST_YEARS
    return split.this_year if alike and likeness._persistent(test) else "all"


def ranking(case: Case, rates: list[float], split: Split | None) -> pd.DataFrame:
    """Each trace's lowest storage at each production, ranked from the highest.

    Past years have the group of their start. With no `split`, the traces are a forecast's members.
    """
    names, weights = case.futures.names, case.futures.weights
    if split:
        starts, group = names, np.select([names.isin(split.dry), names.isin(split.wet)], ["dry", "wet"], "")
        about = {"antecedent_inflow": split.before, "group": group}
    else:
        starts = pd.DatetimeIndex([case.futures.horizon.start] * len(names))
        about = {"member": names, "weight": weights / weights.sum()}
    tables = []
    for rate in rates:
        lowest = case.but(production=rate).lowest
        rank = lowest.rank(method="first", ascending=False).astype(int)
        columns = {"production": rate, "water_year": position.water_years(starts), "min_storage": lowest, "rank": rank}
        tables.append(pd.DataFrame(columns | {"start": starts} | about))
    return pd.concat(tables, ignore_index=True)


def month_ends(case: Case, rates: list[float]) -> pd.DataFrame:
    """The `storage` after each `month` of each trace, at each `production`."""
    storage = pd.concat({rate: case.but(production=rate).month_ends for rate in rates}, names=["production"])
    return storage.stack().reset_index(name="storage")


def probabilities(cases: Mapping[str, Case], rates: list[float], confidence: float) -> pd.DataFrame:
    """The chance of each `level` in each `sample` at each `production`. `storage` is its trigger in the first month."""
    rows = []
    for (name, case), rate in itertools.product(cases.items(), rates):
        trial = case.but(production=rate)
        for level, trigger in case.system.levels_in(case.plan.start_month).items():
            about = {"sample": name, "production": rate, "level": level, "storage": trigger}
            rows.append(about | trial.chance(level, confidence))
    return pd.DataFrame(rows)


def risk_curve(case: Case, rates: Iterable[float], confidence: float) -> pd.DataFrame:
    """The chance of the critical level at each `production`."""
    return pd.DataFrame({"production": rate} | case.but(production=rate).chance(None, confidence) for rate in rates)


def compare(cases: Mapping[str, Case], target: float) -> pd.DataFrame:
    """Each `case`'s chance, its `worst` storage, and the production `allowed` by the `target` risk."""
    return pd.DataFrame(
        {"case": name, **case.chance(), "worst": case.lowest.min(), "allowed": case.greatest_production(target)}
        for name, case in cases.items()
    ).drop(columns=["low", "high"])


def by_date(case: Case, staged: Case | None, confidence: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The chance of having reached each level by the end of each step, and a shorter table to print.

    That has up to twelve dates, and a numbered column for each level. A cell holds its chance in each case.
    """
    horizon, ends = case.futures.horizon, case.edges[1:] - pd.Timedelta(days=1)
    days = (ends - horizon.start).days + 1
    dates = ends if horizon.dated else [f"{end.day} {MONTH_NAMES[end.month - 1]}" for end in ends]
    tables, cells = [], {}
    for place, level in enumerate(case.system.levels):
        chances = [each.chances_by_step(level, confidence) for each in (case, staged) if each]
        table = pd.DataFrame({"date": dates, "day": days, "level": level}).join(pd.DataFrame(chances[0]))
        tables.append(table.assign(with_stages=[each["smoothed"] for each in chances[1]]) if staged else table)
        cells[str(place)] = [list(each) for each in zip(*chances, strict=True)]
    marks = np.flatnonzero(days % 7 == 0 if case.step == "day" and days[-1] <= 62 else ends.is_month_end)
    marks = np.union1d(marks, [len(ends) - 1]).astype(int)
    marks = marks[:: -math.ceil(len(marks) / 12)][::-1]
    return pd.concat(tables, ignore_index=True), pd.DataFrame({"by": ends} | cells).iloc[marks]


def unproven(
    sample: str,
    hindcast: likeness.Hindcast | None,
    chance: Mapping[str, float],
    others: Mapping[str, Mapping[str, float]],
) -> bool:
    """Whether past years like this one give a lower `chance` than all years do, with no skill to show for it."""
    if sample in ("all", "forecast") or (hindcast and hindcast.skill_of(sample) > 0):
        return False
    return chance["counted"] < others["all"]["counted"]


@dataclass(frozen=True)
class Advice:
    """What meets the `target` risk, judged on so many `years`."""

    planned: float
    allowed: float  # from position.greatest_production
    extra_water: float  # from position.extra_water
    target: float
    years: float

    @property
    def cut(self) -> float:
        """The cut in production that is needed, or NaN if none is enough."""
        return math.nan if math.isnan(self.allowed) else round(max(self.planned - self.allowed, 0.0), 9)

    @property
    def share(self) -> float:
        return self.cut / self.planned

    @property
    def verdict(self) -> Literal["no cut", "cut", "no cut is enough"]:
        return "no cut is enough" if math.isnan(self.cut) else "cut" if self.cut else "no cut"

    @property
    def water_would_do(self) -> bool:
        """Whether extra water could take the place of a cut."""
        return self.verdict != "no cut" and math.isfinite(self.extra_water)

    @property
    def resolved(self) -> bool:
        """Whether there are years enough to show a chance as small as the target."""
        return self.target >= 1 / (self.years + 1)

    def in_doubt(self, chance: Mapping[str, float]) -> bool:
        """Whether no cut is advised, although the band of the `chance` goes above the target."""
        return self.verdict == "no cut" and self.resolved and chance["high"] > self.target

    def overstates(self, better: Mapping[str, float] | None) -> bool:
        """Whether the production `allowed` by a `better` model calls for a cut where this calls for none, or for one
        that is larger by 3% of the plan."""
        needed = self.planned - np.nan_to_num(better["allowed"], posinf=self.planned) if better else 0
        return bool(needed > self.cut + 0.03 * self.planned or (needed > 0 and not self.cut))

    def productions_around(self, rates: list[float]) -> np.ndarray:
        """Evenly spaced productions that take in `rates`, and the allowed one unless it is far off."""
        highest = np.nanmax([*rates, min(self.allowed, 2 * self.planned)])
        return np.linspace(0.9 * np.nanmin([*rates, self.allowed]), 1.1 * highest, 81)


def advise(case: Case, target: float) -> Advice:
    """The greatest production, and the extra water, that would each bring the chance in `case` to the `target`."""
    allowed, extra = case.greatest_production(target), case.extra_water(target)
    return Advice(case.plan.production, allowed, extra, target, case.futures.size)
