"""The balance as a regulator's table: baseline and final plan for each period, with the years across, in Ml/d."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from waterrisk import checks
from waterrisk.methods.balance import CHANGES, LOSSES, Verdict, first_deficit

_DESCRIPTIONS = {
    "deployable_output": "Deployable output",
    "climate_change": "Climate change",
    "sustainability": "Sustainability changes",
    "other_changes": "Other changes",
    "raw_water_losses": "Raw water losses",
    "treatment_losses": "Treatment works losses",
    "process_losses": "Process losses",
    "operational_use": "Operational use",
    "other_losses": "Other losses",
    "losses": "Losses",
    "outage": "Outage allowance",
    "supply_schemes": "Supply schemes",
    "demand_schemes": "Demand schemes",
    "own_water_available": "Water available, own sources",
    "imports": "Imports",
    "exports": "Exports",
    "water_available": "Total water available",
    "demand": "Demand",
    "available_headroom": "Available headroom",
    "target_headroom": "Target headroom",
    "balance": "Balance",
}
_SUMS = {
    "losses": dict.fromkeys((*LOSSES, "other_losses"), 1),
    "own_water_available": {"deployable_output": 1, **dict.fromkeys(CHANGES, 1), "losses": -1, "outage": -1},
    "water_available": {"own_water_available": 1, "imports": 1, "exports": -1},
    "available_headroom": {"water_available": 1, "demand": -1},
    "balance": {"available_headroom": 1, "target_headroom": -1},
}
_FINAL_SUMS = {
    "final_own_water_available": {"own_water_available": 1, "final_supply_schemes": 1},
    "final_water_available": {"water_available": 1, "final_supply_schemes": 1},
    "final_demand": {"demand": 1, "final_demand_schemes": -1},
    "final_available_headroom": {"final_water_available": 1, "final_demand": -1},
    "final_target_headroom": {"target_headroom": 1},
    "final_balance": {"final_available_headroom": 1, "final_target_headroom": -1},
}
_BASELINE = [line for line in _DESCRIPTIONS if not line.endswith("_schemes")]
_FINAL = ["final_supply_schemes", "final_demand_schemes", *_FINAL_SUMS]
_PEAK = "Critical period"
_MOST_PRINTED = 7  # years that fit across an upright page


class _Row(NamedTuple):
    period: str
    line: str
    values: pd.Series


@dataclass(frozen=True, eq=False)
class PlanningTable:
    """The lines of a `verdict`, with the user's `references` by line and the kinds of loss that the `forecast` has.

    A line of the final plan is named with final_ in front. peak_ in front of either gives the critical period a
    reference of its own.
    """

    verdict: Verdict
    forecast: pd.DataFrame
    references: Mapping[str, str]

    def __post_init__(self) -> None:
        for name in self.references:
            checks.choice("A line in row_references", name.removeprefix("peak_"), [*_BASELINE, *_FINAL])

    @cached_property
    def table(self) -> pd.DataFrame:
        """Columns: period, plan, line, reference, description, and then each year. With no references, rows count."""
        about = [
            {
                "period": row.period,
                "plan": "Final plan" if row.line in _FINAL else "Baseline",
                "line": row.line,
                "reference": self._reference(row) if self.references else str(place),
                "description": _DESCRIPTIONS[row.line.removeprefix("final_")],
            }
            for place, row in enumerate(self._rows, 1)
        ]
        values = [row.values.to_numpy(float).round(10) + 0.0 for row in self._rows]
        return pd.concat([pd.DataFrame(about), pd.DataFrame(values, columns=list(map(str, self._years)))], axis=1)

    @property
    def sums(self) -> dict[int, dict[int, int]]:
        """For each row of `table` that is a sum, the sign of each row that goes into it."""
        places = {(row.period, row.line): place for place, row in enumerate(self._rows)}
        terms = {
            place: {
                places[period, part]: sign
                for part, sign in (_SUMS | _FINAL_SUMS).get(line, {}).items()
                if (period, part) in places
            }
            for (period, line), place in places.items()
        }
        return {place: parts for place, parts in terms.items() if parts}

    @property
    def printed_years(self) -> list[int]:
        """The first and last years, those of each first deficit and as many round years as there is room for."""
        tables = [table for pair in self.verdict.periods.values() for table in pair]
        firsts = filter(None, (first_deficit(table["year"], table["balance"]) for table in tables))
        chosen = {self._years[0], self._years[-1], *firsts}
        rounds = ({year for year in self._years if year % step == 0} for step in (1, 2, 5, 10, 20, 50))
        return sorted(next((chosen | each for each in rounds if len(chosen | each) <= _MOST_PRINTED), chosen))

    @property
    def extract(self) -> pd.DataFrame:
        """`table` for a page: the `printed_years`, a heading over each part, and no row that adds nothing."""
        table, rows = self.table, []
        kept = table.iloc[:, 5:].any(axis=1) | table["line"].str.endswith("balance")
        if not kept[table["line"].isin(("imports", "exports"))].any():
            kept &= ~table["line"].str.endswith("own_water_available")
        if self.verdict.schemes.empty:
            kept &= table["plan"] == "Baseline"
        columns = ["reference", "description", *map(str, self.printed_years)]
        for (period, plan), part in table[kept].groupby(["period", "plan"], sort=False):
            rows.append(dict.fromkeys(columns, "") | {"description": f"{period}: {plan}".upper()})
            rows += part[columns].to_dict("records")
        return pd.DataFrame(rows)

    @property
    def _years(self) -> list[int]:
        return self.verdict.annual.table["year"].tolist()

    @cached_property
    def _rows(self) -> list[_Row]:
        return [row for period, pair in self.verdict.periods.items() for row in self._period(period, *pair)]

    def _period(self, period: str, before: pd.DataFrame, after: pd.DataFrame) -> Iterator[_Row]:
        lines = dict.fromkeys(CHANGES, 0 * before["deployable_output"]) | dict(_with_own(before).items())
        prefix = "peak_" if period == _PEAK and "peak_losses" in self.forecast else ""
        kinds = {
            kind: self.forecast[prefix + kind] + 0 * before["losses"]  # unknown where the losses are
            for kind in LOSSES
            if prefix + kind in self.forecast
        }
        if kinds and (rest := (before["losses"] - sum(kinds.values())).round(10)).any():
            kinds["other_losses"] = rest
        lines |= kinds | {f"final_{line}": values for line, values in _with_own(after).items()}
        lines["final_supply_schemes"] = after["water_available"] - before["water_available"]
        lines["final_demand_schemes"] = before["demand"] - after["demand"]
        known = (line for line in (*_BASELINE, *_FINAL) if line in lines and lines[line].notna().all())
        return (_Row(period, line, lines[line]) for line in known)

    def _reference(self, row: _Row) -> str:
        own = self.references.get(f"peak_{row.line}") if row.period == _PEAK else None
        return own or self.references.get(row.line, "")


def _with_own(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(own_water_available=table["water_available"] - table["imports"] + table["exports"])
