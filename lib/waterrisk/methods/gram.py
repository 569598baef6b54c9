"""What the runs of a reservoir show: the worst drought, the chance of each stage, the yield and the best policy."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from waterrisk.methods import emergencies, storage_yield
from waterrisk.methods.probability import jeffreys_probability
from waterrisk.methods.reconstruction import spread_over_days
from waterrisk.methods.reservoir import Reservoir, System, _lows, _Model, long_run, simulate
from waterrisk.methods.supply import resource_year

_FEWEST_OF_A_KIND = 5  # years with an emergency, and years without, for a test of clustering
_LONGEST_LIST = 40


def by_production(tables: Mapping[float, pd.DataFrame]) -> pd.DataFrame:
    """Tables one below another, with the `production` that each is filed under as the first column."""
    stacked = pd.concat([table.assign(production=rate) for rate, table in tables.items()], ignore_index=True)
    return stacked[["production", *stacked.columns[:-1]]]


def grid(table: pd.DataFrame, down: str) -> pd.DataFrame:
    """One line for each value of the column `down`, with its rows side by side as cells "0", "1" and so on."""
    table = table.astype(object).where(table.notna(), None)
    return pd.DataFrame(
        {down: value} | {str(place): row for place, row in enumerate(rows.to_dict("records"))}
        for value, rows in table.groupby(down, sort=False)
    )


def odd_evaporation(lake: Reservoir) -> bool:
    """Whether a year's evaporation is outside 100 to 4,000 mm, as when it is given in the other system's unit."""
    millimetres = sum(lake.evaporation) * (25.4 if lake.units == "us" else 1)
    return bool(lake.full_area and millimetres > 0 and not 100 <= millimetres <= 4000)


@dataclass(frozen=True)
class Drawdown:
    """The worst drought of a run, from the month `begins` to the month `ends`, and the run's totals."""

    begins: pd.Timestamp
    ends: pd.Timestamp
    min_storage: float
    always_full: bool
    months_empty: int
    deficit: float
    spill_share: float  # of the months
    evaporation_share: float  # of the inflow
    start_storage: float
    refills: bool  # in the record's last five years, so that a `long_run` starts full
    estimated: bool  # most of the drought's inflows are estimates


def drawdown(system: System, run: pd.DataFrame, origin: pd.Series) -> Drawdown:
    """Sum up a `long_run`. `origin` says where each month's inflow came from."""
    begins, ends = storage_yield.critical_period(system, run)
    capacity, lowest = system.reservoir.capacity, float(_lows(run).min())
    return Drawdown(
        begins,
        ends,
        min_storage=lowest,
        always_full=lowest == capacity,
        months_empty=int((run["deficit"] > 0).sum()),
        deficit=float(run["deficit"].sum()),
        spill_share=float((run["spill"] > 0).mean()),
        evaporation_share=float(run["evaporation"].sum() / run["inflow"].sum()),
        start_storage=float(run["start_storage"].iloc[0]),
        refills=bool(run["start_storage"].iloc[0] == capacity),
        estimated=bool((origin.loc[begins:ends] == "Estimated").mean() > 0.5),
    )


@dataclass(frozen=True)
class Listing:
    """The emergencies to print."""

    rows: pd.DataFrame
    cut: bool  # shallower ones were left out
    unfinished: bool  # one outlasts the record
    any_deficit: bool


def deepest(spells: pd.DataFrame, productions: Iterable[float]) -> Listing:
    """The emergencies at `productions`, in their order, or the 40 deepest if there are more."""
    chosen = spells[spells["production"].round(6).isin([round(rate, 6) for rate in productions])]
    cut = len(chosen) > _LONGEST_LIST
    rows = chosen.nsmallest(_LONGEST_LIST, "min_storage").sort_index() if cut else chosen
    return Listing(rows, cut, bool(rows["unfinished"].any()), bool(rows["deficit"].any()))


@dataclass(frozen=True)
class Chance:
    """The annual probability of a level or worse, with its band: one row of `emergencies.probabilities`."""

    level: str
    events: int
    years: int
    frequency: float
    probability: float
    low: float
    high: float


@dataclass(frozen=True)
class Chances:
    """The chances of the `first` stage, the `last` and an `empty` reservoir, from `years` drought years."""

    first: Chance
    last: Chance
    empty: Chance
    years: int
    unseen: float  # the probability given to an event that never happened
    short: bool  # under thirty years

    @property
    def results(self) -> dict[str, float]:
        """The headline values, under their names in `results.json`."""
        return {
            "years": self.years,
            "emergency_probability": self.first.probability,
            "emergency_probability_low": self.first.low,
            "emergency_probability_high": self.first.high,
            "last_stage_probability": self.last.probability,
            "empty_probability": self.empty.probability,
        }


def chances(risk: pd.DataFrame) -> Chances:
    """The levels that a summary quotes, from a table of `emergencies.probabilities`."""
    levels = [Chance(**row) for row in risk.to_dict("records")]
    years = levels[0].years
    return Chances(levels[0], levels[-2], levels[-1], years, jeffreys_probability(0, years), short=years < 30)


@dataclass(frozen=True)
class Clustering:
    """Whether years with an emergency come together."""

    too_few: Literal["with", "without"] | None  # the kind of year of which there are under five
    evidence: Literal["clear", "borderline", "none"]  # at 5% and at 10%

    @property
    def suspected(self) -> bool:
        """Whether the years are too clustered to be taken as independent."""
        return self.evidence != "none"


def clustering(test: Any) -> Clustering:
    """Judge a row that holds the results of `emergencies.persistence` and `emergencies.runs_test`."""
    events = test["events_after_emergency"] + test["events_after_none"]
    years = test["years_after_emergency"] + test["years_after_none"]
    if min(events, years - events) < _FEWEST_OF_A_KIND:
        return Clustering("with" if events < _FEWEST_OF_A_KIND else "without", "none")
    return Clustering(None, "clear" if test["p_value"] < 0.05 else "borderline" if test["p_value"] < 0.1 else "none")


def testable(tests: pd.DataFrame) -> pd.DataFrame:
    """The rows of `tests` with enough years of both kinds for `clustering` to judge."""
    return tests[[clustering(test).too_few is None for test in tests.to_dict("records")]]


@dataclass(frozen=True)
class Supply:
    """The drought that sets a firm yield, and the storage that a production needs on the same terms."""

    begins: pd.Timestamp
    ends: pd.Timestamp
    limit: Literal["drought", "repeat", "inflow"]  # a drought, the record's end followed by its start, or the mean flow
    unfinished: bool  # the record ends before the reservoir recovers from that drought
    storage_needed: float  # before evaporation
    share_needed: float  # of the capacity
    sustainable: bool  # the production draws less than the mean inflow
    within_yield: bool


def supply(system: System, inflow: pd.Series, firm_yield: float, production: float) -> Supply:
    """Set a `production` against the reservoir alone, with no savings and no purchases."""
    alone, capacity = replace(system, stages=(), base_purchase=0), system.reservoir.capacity
    model = _Model(alone, inflow.index)
    start = storage_yield._settled(model, inflow.to_numpy()[: model.whole_years], firm_yield)
    run = simulate(alone, inflow, firm_yield, start)
    begins, ends = storage_yield.critical_period(alone, run)
    repeats = run.loc[begins, "start_storage"] < capacity and not run.loc[begins, "spill"]
    all_used = _lows(run).min() > 1e-3 * capacity or not run["spill"].any()
    limit: Any = "inflow" if all_used else "repeat" if repeats else "drought"
    needed = float(storage_yield.storage_yield_curve(system, inflow, [production], repeated=True)["storage"].item())
    return Supply(
        begins,
        ends,
        limit,
        unfinished=bool(firm_yield and limit != "inflow" and (repeats or ends >= run.index[-2])),
        storage_needed=needed,
        share_needed=needed / capacity,
        sustainable=not np.isnan(needed),
        within_yield=production <= firm_yield,
    )


@dataclass(frozen=True)
class Limit:
    """The greatest `use` that holds a level to an annual `risk`."""

    risk: float
    use: float
    exceeded: bool  # by the planned use
    met_by_luck: bool  # the planned use is higher and yet meets the risk, by setting off measures sooner


def strictest_limit(greatest: pd.DataFrame, chance: Chance, planned_use: float) -> Limit | None:
    """The limit for the smallest risk of `chance`'s level that `emergencies.greatest_uses` can support, if any."""
    supported = greatest[greatest["level"] == chance.level].dropna()
    if supported.empty:
        return None
    risk, use = supported.loc[supported["risk"].idxmin(), ["risk", "use"]]
    return Limit(
        float(risk), float(use), bool(planned_use > use), bool(planned_use > use and chance.probability <= risk)
    )


def performance(systems: Mapping[str, System], inflow: pd.Series, uses: Sequence[float]) -> pd.DataFrame:
    """`storage_yield.performance` as customers see it, for each named system (its `basis`) at each `production`."""
    rows = []
    for name, system in systems.items():
        for use in uses:
            run = long_run(system, inflow, use)
            unmet = storage_yield.customer_shortfall(system, run)
            scores = storage_yield.performance(run["demand"], unmet, resource_year(run.index, system.year_start_month))
            rows.append({"basis": name, "production": system.production(use)} | scores)
    return pd.DataFrame(rows)


def sensitivity(cases: Mapping[str, tuple[System, pd.Series]], use: float) -> pd.DataFrame:
    """The `emergencies.outcomes` of each named system and inflow at an average `use`, with its `firm_yield`."""
    runs = {name: (system, long_run(system, inflow, use)) for name, (system, inflow) in cases.items()}
    return emergencies.outcomes(runs).assign(firm_yield=[storage_yield.firm_yield(*case) for case in cases.values()])


@dataclass(frozen=True)
class Steps:
    """One system run by month and by day."""

    years: pd.DataFrame  # for each `level`, the years that reach it `by_month` and `by_day`
    firm_yield: dict[str, float]  # by "month" and by "day"
    min_storage: dict[str, float]
    understated: pd.DataFrame  # its rows reached only by day, or in 2 more years and above the band by month
    yield_overstated: bool  # by over 5%, or by enough to hide that the production is above it

    @property
    def matters(self) -> bool:
        """Whether the monthly step flatters the reservoir by enough to change a decision."""
        return bool(len(self.understated)) or self.yield_overstated


def steps(system: System, monthly: pd.Series, daily: pd.Series | None, use: float, confidence: float) -> Steps:
    """The error of a monthly step at an average `use`. With no `daily` record, `spread_over_days` stands in for it."""
    flows = {"month": monthly, "day": spread_over_days(monthly) if daily is None else daily}
    runs = {step: long_run(system, each, use) for step, each in flows.items()}
    month, day = (emergencies.probabilities(system, run, confidence) for run in runs.values())
    years = pd.DataFrame({"level": month["level"], "by_month": month["events"], "by_day": day["events"]})
    firm = {step: storage_yield.firm_yield(system, each) for step, each in flows.items()}
    more = day["events"] - month["events"]
    return Steps(
        years,
        firm,
        {step: float(_lows(run).min()) for step, run in runs.items()},
        years[((more > 1) & (day["probability"] > month["high"])) | ((more > 0) & (month["events"] == 0))],
        firm["day"] < 0.95 * firm["month"] or firm["day"] < system.production(use) <= firm["month"],
    )


@dataclass(frozen=True)
class Ranking:
    """Cases ranked against the first, which is the system as stated."""

    stated_months: int  # in emergencies
    safest: str | None  # the least deficit and then the most storage left; None if no case beats the first
    safest_months: int
    harshest: str | None  # the least storage less deficit; None if no case is worse than the first
    emptied: list[str]
    all_emptied: bool


def rank(outcomes: pd.DataFrame) -> Ranking:
    """Judge a table of `emergencies.outcomes` by how well each case protects the supply."""
    cases = outcomes.set_index("case")
    safest = cases.sort_values(["deficit", "min_storage"], ascending=[True, False], kind="stable").index[0]
    harshest = (cases["min_storage"] - cases["deficit"]).idxmin()
    months, stated = cases["months_in_emergency"], cases.index[0]
    emptied = list(cases.index[cases["deficit"] > 0])
    return Ranking(
        int(months[stated]),
        None if safest == stated else safest,
        int(months[safest]),
        None if harshest == stated else harshest,
        emptied,
        len(emptied) == len(cases),
    )
