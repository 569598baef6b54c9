"""Whether a plan keeps its levels of service, on the record as it stands and allowing for its error."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from waterrisk.methods.balance import Outlook
from waterrisk.methods.deployable_output import Response
from waterrisk.methods.design_output import Design
from waterrisk.methods.output_error import Z90
from waterrisk.methods.plan_risk import ClimatePath, Scenarios, scenario_risks, service_levels, total_risk
from waterrisk.methods.sampling import Floats


@dataclass(frozen=True, eq=False)
class Risk:
    """The chance of each event of a `design` through a plan, under `loads` from `scenario_loads`."""

    design: Design
    climate: ClimatePath
    demand: Scenarios
    years: Sequence[int]
    loads: Floats

    @cached_property
    def by_scenario(self) -> pd.DataFrame:
        """The table of `scenario_risks`."""
        return self._under(self.design.response)

    @cached_property
    def total(self) -> pd.DataFrame:
        """The table of `total_risk`, with averaged: the probability averaged over the record's error."""
        averaged = total_risk(self._under(self.design.response.moved(self.design.error)))
        return total_risk(self.by_scenario).assign(averaged=averaged["probability"])

    @cached_property
    def levels(self) -> pd.DataFrame:
        """The `service_levels`, with first_averaged, last_averaged, first_in_doubt and verdict.

        A level is met if the probability and its average both keep to it in every year, missed if both break it in some
        year, and otherwise in doubt. first_in_doubt is the first year in which either breaks it. Nor is a level met
        if that rests on loads beyond the demands that another model was run at.
        """
        once_in = self.design.standards.yearly
        table, other = service_levels(self.total, once_in), self._averaged_levels
        years = pd.concat([table["first_missed"], other["first_missed"]], axis=1)
        verdict = years.count(axis=1).map({0: "met", 1: "in doubt", 2: "missed"}).where(table["once_in"].notna())
        if self.design.tried is not None:
            years["untried"] = service_levels(total_risk(self._under(self.design.at_worst)), once_in)["first_missed"]
            verdict = verdict.mask((verdict == "met") & years["untried"].notna(), "in doubt")
        averaged = {"first_averaged": other["first"], "last_averaged": other["last"]}
        return table.assign(**averaged, first_in_doubt=years.min(axis=1).astype("Int64"), verdict=verdict)

    @property
    def failure(self) -> pd.Series:
        """The row of `levels` for failure."""
        return self.levels.iloc[-1]

    @property
    def missed(self) -> dict[str, int]:
        """The events whose level is missed, with the first such year, soonest first."""
        return self._events("missed", "first_missed")

    @property
    def in_doubt(self) -> dict[str, int]:
        """The same for those in doubt."""
        return self._events("in doubt", "first_in_doubt")

    @property
    def doubted_sooner(self) -> int | None:
        """The first year of doubt about a level that is missed, if that comes before any is missed."""
        missed = self.levels[self.levels["verdict"] == "missed"]
        first = missed["first_in_doubt"].min()
        return int(first) if len(missed) and first < missed["first_missed"].min() else None

    @property
    def met(self) -> bool:
        return not (self.missed or self.in_doubt)

    @property
    def untried(self) -> bool:
        """Whether a level is in doubt though both chances keep to it, because the loads were not all tried."""
        kept = self.levels["first_missed"].isna() & self._averaged_levels["first_missed"].isna()
        return bool((kept & self.levels["first_in_doubt"].notna()).any())

    @property
    def final_range(self) -> list[float]:
        """The last year's chance of failure with output at the high end of the record's interval, and at the low."""
        ends = (self.design.response.moved(self.design.error, score) for score in (Z90, -Z90))
        return [float(total_risk(self._under(end))["probability"].iloc[-1]) for end in ends]

    @cached_property
    def _averaged_levels(self) -> pd.DataFrame:
        return service_levels(self.total.assign(probability=self.total["averaged"]), self.design.standards.yearly)

    def _events(self, verdict: str, column: str) -> dict[str, int]:
        rows = self.levels[self.levels["verdict"] == verdict].sort_values(column, kind="stable")
        return {event: int(year) for event, year in zip(rows["event"], rows[column], strict=True)}

    def _under(self, response: Response) -> pd.DataFrame:
        events = list(self.design.standards.once_in)
        return scenario_risks(response, self.climate, self.demand, self.loads, self.years, events)


@dataclass(frozen=True, eq=False)
class Service:
    """The `risk` before any scheme, and as `planned` with them if there are any."""

    risk: Risk
    planned: Risk | None = None

    @property
    def final(self) -> Risk:
        """The risk once any schemes are in."""
        return self.planned or self.risk

    @property
    def table(self) -> pd.DataFrame:
        """The `levels` before the schemes and then with them, told apart by the column plan."""
        plans = {"No schemes": self.risk, "With schemes": self.planned}
        return pd.concat([risk.levels.assign(plan=name) for name, risk in plans.items() if risk], ignore_index=True)

    @property
    def untried(self) -> bool:
        return self.risk.untried or self.final.untried

    @property
    def rarest(self) -> float:
        """The chance of an event that happens once in the years simulated."""
        return 1 / self.risk.design.response.years

    @property
    def rough_beyond(self) -> int:
        """The return period past which a chance rests on fewer than twenty simulated events."""
        return self.risk.design.response.years // 20

    @property
    def results(self) -> dict[str, float | str]:
        """The headline values, by their names in `results.json`."""
        failure, final = self.risk.failure, self.final
        return {
            "first_failure_risk": failure["first"],
            "final_failure_risk": failure["last"],
            "first_failure_risk_averaged": failure["first_averaged"],
            "final_failure_risk_averaged": failure["last_averaged"],
            "first_year_above_design_risk": failure["first_missed"],
            "levels_of_service": "missed" if final.missed else "in doubt" if final.in_doubt else "met",
        }

    def safe_until(self, outlook: Outlook) -> bool:
        """Whether the balance has a deficit, and every level is still met in its first year, before the schemes."""
        year, first = outlook.first_deficit, self.risk.levels["first_in_doubt"].min()
        return year is not None and bool(pd.isna(first) or first > year)
