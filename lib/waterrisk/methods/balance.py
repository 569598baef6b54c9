"""The lines of a supply–demand balance, and the schemes that change it. Everything is in Ml/d."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from waterrisk import checks
from waterrisk.checks import InputError

LINES = ("deployable_output", "losses", "outage", "imports", "exports", "demand", "target_headroom")
CHANGES = ("climate_change", "sustainability", "other_changes")  # to deployable output: negative takes water away
LOSSES = ("raw_water_losses", "treatment_losses", "process_losses", "operational_use")  # the kinds that make up losses
_ROUNDING = 1e-9


def balance_table(lines: pd.DataFrame) -> pd.DataFrame:
    """`lines` (year and each of `LINES`) with water_available, available_headroom and balance added.

    Any of `CHANGES` are added to deployable output. Where that is missing, the water_available in `lines` stands.
    """
    changes = [line for line in CHANGES if line in lines]
    output = lines["deployable_output"] + lines[changes].sum(axis=1)
    available = output - lines["losses"] - lines["outage"] + lines["imports"] - lines["exports"]
    if "water_available" in lines:
        available = available.fillna(lines["water_available"])
    table = lines.assign(water_available=available, available_headroom=available - lines["demand"])
    balance = table["available_headroom"] - table["target_headroom"]
    table["balance"] = balance.mask(balance.abs() < _ROUNDING, 0.0)
    first = ["year", "water_available", "demand", "target_headroom", "balance"]
    return table[[*first, *LINES[:5], "available_headroom", *changes]]


def period_path(return_period: int | Mapping[int, int], years: Sequence[int]) -> list[int]:
    """The return period in each of `years`, from one number or a mapping from first year to period."""
    given = return_period if isinstance(return_period, Mapping) else {years[0]: return_period}
    periods = {
        checks.integer("A year in return_period", year, at_least=1900, at_most=2300): checks.integer(
            "return_period", period, at_least=10, at_most=1_000
        )
        for year, period in given.items()
    }
    if min(periods, default=np.inf) > years[0]:
        example = f"{{{years[0]}: 200, {min(periods, default=years[-1] + 1)}: 500}}"
        raise InputError(f"return_period has no period for the plan's first year. Give one, as in {example}.")
    return [periods[max(first for first in periods if first <= year)] for year in years]


def first_deficit(years: ArrayLike, balance: ArrayLike) -> int | None:
    """The first year whose balance is below zero, or None."""
    short = np.asarray(years)[np.asarray(balance) < -_ROUNDING]
    return int(short[0]) if len(short) else None


def scheme_benefit(
    schemes: pd.DataFrame, years: ArrayLike, kind: str | None = None, amount: str = "amount"
) -> np.ndarray:
    """What the schemes bring in each of `years`: all of them, or those of one `kind`.

    Their columns are year, kind, amount and optionally end_year, the last year of benefit.
    """
    chosen = schemes if kind is None else schemes[schemes["kind"] == kind]
    year = np.asarray(years)[:, None]
    ended = year > chosen["end_year"].to_numpy(float, na_value=np.inf) if "end_year" in chosen else np.False_
    return ((year >= chosen["year"].to_numpy(float)) & ~ended) @ chosen[amount].to_numpy(float)


def with_schemes(table: pd.DataFrame, schemes: pd.DataFrame, amount: str = "amount") -> pd.DataFrame:
    """The balance once supply schemes have added to deployable output and demand schemes have cut demand."""
    added, saved = (scheme_benefit(schemes, table["year"], kind, amount) for kind in ("supply", "demand"))
    supply = {line: table[line] + added for line in ("deployable_output", "water_available") if line in table}
    return balance_table(table.assign(**supply, demand=table["demand"] - saved))


def scheme_steps(table: pd.DataFrame, schemes: pd.DataFrame) -> pd.DataFrame:
    """The schemes in order of their start, with first_deficit_year and lowest_balance once each joins those before."""
    ordered = schemes.sort_values(["year", "name", "amount"], ignore_index=True)
    balances = [table["balance"] + scheme_benefit(ordered[: end + 1], table["year"]) for end in range(len(ordered))]
    return ordered.assign(
        first_deficit_year=pd.array([first_deficit(table["year"], balance) for balance in balances], dtype="Int64"),
        lowest_balance=[balance.min() for balance in balances],
    )


def what_if(table: pd.DataFrame, gains: dict[str, ArrayLike]) -> pd.DataFrame:
    """For each named gain to the balance (one value, or one a year): case, first_deficit_year and final_balance."""
    balances = [table["balance"].to_numpy() + np.asarray(gain) for gain in gains.values()]
    firsts = [first_deficit(table["year"], balance) for balance in balances]
    return pd.DataFrame(
        {
            "case": list(gains),
            "first_deficit_year": pd.array(firsts, dtype="Int64"),
            "final_balance": [balance[-1] for balance in balances],
        }
    )


@dataclass(frozen=True, eq=False)
class Outlook:
    """When a `balance_table` is in deficit, and by how much."""

    table: pd.DataFrame

    @property
    def first_deficit(self) -> int | None:
        return first_deficit(self.table["year"], self.table["balance"])

    @property
    def years_short(self) -> int:
        return int((self.table["balance"] < 0).sum())

    @property
    def unbroken(self) -> bool:
        """Whether the first deficit lasts to the end of the plan."""
        first = self.first_deficit
        return first is not None and self.years_short == (self.table["year"] >= first).sum()

    @property
    def lowest(self) -> float:
        return float(self.table["balance"].min())

    @property
    def lowest_year(self) -> int:
        return int(self.table["year"].iloc[self.table["balance"].argmin()])

    @property
    def final(self) -> float:
        return float(self.table["balance"].iloc[-1])

    @property
    def out_of_scale(self) -> bool:
        """Whether losses, outage, headroom or a change exceed the highest demand, as they do when a unit is wrong."""
        margins = self.table.filter(["losses", "outage", "target_headroom", *CHANGES]).abs()
        return bool(margins.max().max() > self.table["demand"].max())

    @property
    def oversupplied(self) -> bool:
        """Whether the water available is over ten times the highest demand, which also points to a unit."""
        return bool(self.table["water_available"].max() > 10 * self.table["demand"].max())

    @property
    def lines(self) -> pd.DataFrame:
        """The table in the order of the sum, without the lines that are zero throughout."""
        order = self.table.filter([LINES[0], *CHANGES, *LINES[1:5], "water_available", *LINES[5:]])
        return self.table[["year", *(line for line in order if self.table[line].any()), "balance"]]


@dataclass(frozen=True, eq=False)
class Verdict:
    """The annual average and any critical period taken together, before and after the `schemes`."""

    annual: Outlook
    peak: Outlook | None
    schemes: pd.DataFrame

    @cached_property
    def planned(self) -> Outlook:
        """The annual average with the schemes."""
        return Outlook(with_schemes(self.annual.table, self.schemes))

    @cached_property
    def planned_peak(self) -> Outlook | None:
        """The critical period with the schemes."""
        return self.peak and Outlook(with_schemes(self.peak.table, self.schemes, "peak_amount"))

    @property
    def earliest(self) -> int | None:
        """The first deficit in either period, before the schemes."""
        return _earliest(self.annual, self.peak)

    @property
    def remaining(self) -> int | None:
        """The first deficit in either period, with the schemes."""
        return _earliest(self.planned, self.planned_peak)

    @property
    def ending(self) -> bool:
        """Whether any scheme has a last year."""
        return "end_year" in self.schemes and bool(self.schemes["end_year"].notna().any())

    @property
    def worst(self) -> Outlook:
        """The period that has the lowest balance, with the schemes."""
        return min((each for each in (self.planned, self.planned_peak) if each), key=lambda each: each.lowest)

    @property
    def periods(self) -> dict[str, tuple[pd.DataFrame, pd.DataFrame]]:
        """Each period's table without and with the schemes."""
        pairs = {"Annual average": (self.annual.table, self.planned.table)}
        if self.peak and self.planned_peak:
            pairs["Critical period"] = (self.peak.table, self.planned_peak.table)
        return pairs

    @property
    def results(self) -> dict[str, float | None]:
        """The headline values, by their names in `results.json`."""
        values = {
            "first_deficit_year": self.annual.first_deficit,
            "lowest_balance": self.annual.lowest,
            "final_balance": self.annual.final,
            "final_target_headroom": self.annual.table["target_headroom"].iloc[-1],
            "outage_allowance": self.annual.table["outage"].iloc[0],
        }
        if self.peak:
            values |= {"first_deficit_year_peak": self.peak.first_deficit, "lowest_balance_peak": self.peak.lowest}
        if len(self.schemes):
            values["first_deficit_year_with_schemes"] = self.planned.first_deficit
            if self.planned_peak:
                values["first_deficit_year_peak_with_schemes"] = self.planned_peak.first_deficit
        return values


def _earliest(*outlooks: Outlook | None) -> int | None:
    return min((each.first_deficit for each in outlooks if each and each.first_deficit), default=None)
