"""Checks on how a forecast was read: against its own totals, and against reading its slopes as steps."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from waterrisk.methods.balance import LOSSES, Verdict, first_deficit

_TOTALS = ("deployable_output", "losses", "own_water_available", "water_available", "available_headroom", "balance")
_PREFIXES = {"Annual average": "", "Critical period": "peak_"}


@dataclass(frozen=True, eq=False)
class Totals:
    """The totals that a forecast `stated`, against those of the `verdict` before any scheme."""

    stated: pd.DataFrame  # year, and any totals, with peak_ before those of the critical period
    lines: pd.DataFrame  # the forecast's other columns
    rounding: float  # the most by which the rounding of the file's figures can move a total, in Ml/d
    verdict: Verdict

    @cached_property
    def table(self) -> pd.DataFrame:
        """Each total in each year that it is stated: period, total, year, stated, computed, difference and agrees."""
        rows, years = [], self.stated["year"].tolist()
        for period, (table, _) in self.verdict.periods.items():
            prefix, ours = _PREFIXES[period], table.set_index("year")
            ours["own_water_available"] = ours["water_available"] - ours["imports"] + ours["exports"]
            ours["losses"] = self.lines.set_index("year").filter([prefix + kind for kind in LOSSES]).sum(axis=1)
            for total in (total for total in _TOTALS if prefix + total in self.stated):
                pairs = zip(years, self.stated[prefix + total], ours.loc[years, total], strict=True)
                rows += [(period, total, *pair) for pair in pairs]
        table = pd.DataFrame(rows, columns=["period", "total", "year", "stated", "computed"])
        difference = (table["computed"] - table["stated"]).astype(float).round(9) + 0.0
        return table.assign(difference=difference, agrees=difference.abs() <= self.rounding)

    @property
    def names(self) -> list[str]:
        return self.table["total"].unique().tolist()

    @property
    def differing(self) -> list[str]:
        return self.table.loc[~self.table["agrees"], "total"].unique().tolist()

    @property
    def years_differing(self) -> int:
        return int(self.table.loc[~self.table["agrees"], "year"].nunique())

    @property
    def worst(self) -> pd.Series:
        """The row of `table` with the largest difference. Of those that tie, the first in the sum."""
        return self.table.loc[self.table["difference"].abs().round(6).idxmax()]

    @property
    def earlier_deficit(self) -> int | None:
        """The first deficit on the forecast's own totals, if that comes before any of ours."""
        found = []
        for period, rows in self.table[self.table["total"].isin(_TOTALS[2:])].groupby("period"):
            last = rows.drop_duplicates("year", keep="last")
            ours = self.verdict.periods[str(period)][0].set_index("year").loc[last["year"], "balance"]
            found.append(first_deficit(last["year"], ours.to_numpy() - last["difference"].mask(last["agrees"], 0)))
        first = min(filter(None, found), default=None)
        return first if first and first < (self.verdict.earliest or np.inf) else None


class Shift(NamedTuple):
    """A first deficit that would move. Either year is None if there is no deficit."""

    period: str
    with_schemes: bool
    year: int | None
    otherwise: int | None


def shift(verdict: Verdict, gains: Mapping[str, pd.Series]) -> Shift | None:
    """The first of the `verdict`'s first deficits to be moved by the `gains` to each period's balance."""
    for stage in (0, 1):
        for period, tables in verdict.periods.items():
            years, balance = tables[stage]["year"], tables[stage]["balance"]
            before, after = first_deficit(years, balance), first_deficit(years, balance + gains.get(period, 0))
            if before != after:
                return Shift(period, bool(stage), before, after)
    return None
