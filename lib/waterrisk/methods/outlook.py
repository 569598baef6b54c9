"""What a position analysis shows: the worst years, the years like this one, and the cut that is called for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk.methods import position

SAMPLES = {"all": "All years", "dry": "Dry starts", "wet": "Wet starts"}

_SHORT_RECORD = 30  # years
_FEWEST_ALIKE = 10  # years in a group that stands for the record
_SIGNIFICANT = 0.05


@dataclass(frozen=True)
class Worst:
    """The three worst years at the planned production."""

    lowest: pd.Series  # the lowest storage of each, by its first month
    gains: pd.Series  # how much higher it is at the least production tried
    still_falling: pd.Index  # those whose lowest storage is their last, so that the horizon cuts the drought short
    years: int  # in the record

    @property
    def short_record(self) -> bool:
        return self.years < _SHORT_RECORD


def worst_years(storage: Mapping[float, pd.DataFrame], planned: float) -> Worst:
    """The worst of the traces in `storage`, which holds `position.traces` for each production."""
    lowest = position.minimum_storage(storage[planned]).nsmallest(3)
    gains = position.minimum_storage(storage[min(storage)])[lowest.index] - lowest
    month_ends = storage[planned].loc[lowest.index].iloc[:, 1:]
    falling = month_ends.idxmin(axis=1) == month_ends.columns[-1]
    return Worst(lowest, gains, lowest.index[falling], len(storage[planned]))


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
    def samples(self) -> dict[str, pd.Index]:
        """The years of `all`, and of `dry` and `wet` if they have any."""
        groups = {"all": self.before.index, "dry": self.dry, "wet": self.wet}
        return {name: years for name, years in groups.items() if len(years)}


@dataclass(frozen=True)
class Sample:
    """The years on which the results rest."""

    name: str  # all, dry or wet
    years: pd.Index
    tested: bool  # whether both groups had years to compare
    persistent: bool  # whether dry starts clearly led to lower storage


def choose_sample(split: Split, test: Mapping[str, float]) -> Sample:
    """This year's group if `position.split_test` shows that it matters and it is large enough, or else all years."""
    persistent = test["p_value"] < _SIGNIFICANT and test["dry_lower"] > 0.5
    alike = persistent and split.this_year and len(split.samples[split.this_year]) >= _FEWEST_ALIKE
    name = str(split.this_year) if alike else "all"
    return Sample(name, split.samples[name], not math.isnan(test["p_value"]), persistent)


def ranking(minima: Mapping[float, pd.Series], split: Split) -> pd.DataFrame:
    """Each year's lowest storage at each production, ranked from the highest, with the group of its start."""
    group = np.select([split.before.index.isin(split.dry), split.before.index.isin(split.wet)], ["dry", "wet"], "")
    return pd.concat(
        pd.DataFrame(
            {
                "production": production,
                "water_year": position.water_years(values.index),
                "min_storage": values,
                "rank": values.rank(method="first", ascending=False).astype(int),
                "start": values.index,
                "antecedent_inflow": split.before,
                "group": group,
            }
        )
        for production, values in minima.items()
    )


@dataclass(frozen=True)
class Advice:
    """What meets the `target` risk, judged on so many `years`."""

    planned: float
    allowed: float  # from position.greatest_production
    extra_water: float  # from position.extra_water
    target: float
    years: int

    @property
    def cut(self) -> float:
        """The cut in production that is needed, or NaN if none is enough."""
        return math.nan if math.isnan(self.allowed) else max(self.planned - self.allowed, 0.0)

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

    def productions_around(self, rates: list[float]) -> np.ndarray:
        """Evenly spaced productions that take in `rates`, and the allowed one unless it is far off."""
        highest = np.nanmax([*rates, min(self.allowed, 2 * self.planned)])
        return np.linspace(0.9 * np.nanmin([*rates, self.allowed]), 1.1 * highest, 81)
