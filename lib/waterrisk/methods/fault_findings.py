"""What the results of a fault-state chain amount to: verdicts, remedies and doubts, ready to be put into words.

Times are in days and rates are per day. `bounds` is the table of intervals from `state_log.carry_through`.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from waterrisk.methods import fault_risk, markov, state_log
from waterrisk.methods.fault_models import SEVERITIES, YEAR, System
from waterrisk.methods.fault_risk import LEVELS, Limits

_NEGLIGIBLE = 0.005  # an elasticity or a chance that rounds to zero on the page
_FEW = 4  # logged spells, up to which a central estimate says less than its interval
_SIGNIFICANCE = 0.05
_STRESSES = {"Failure rates halved": 0.5, "Failure rates doubled": 2.0}


class _Interval(NamedTuple):
    low: float
    high: float


class _Route(NamedTuple):
    source: str
    target: str


@dataclass(frozen=True)
class _Verdict:
    fault: str
    probability: float
    risk: float
    level: str  # of the central risk
    tolerable_limit: float
    every_days: float | None  # None if, in the long run, no spell begins or ends
    spell_days: float
    interval: _Interval | None
    levels: list[str]  # those at the ends of the interval, once each
    chances: dict[str, float]  # of each level

    @property
    def odds(self) -> dict[str, float]:
        """The chances that are worth a mention."""
        return {level: share for level, share in self.chances.items() if share >= _NEGLIGIBLE}

    @property
    def in_doubt(self) -> bool:
        return len(self.levels) > 1

    @property
    def only_bounded(self) -> bool:
        """Whether the log never shows the fault arising, so that the central risk comes from the prior."""
        return self.interval is not None and self.interval.low == 0 < self.risk


@dataclass(frozen=True)
class _Assessment:
    verdicts: list[_Verdict]
    bounds: pd.DataFrame | None
    unknown: list[str]  # faults on which there is no verdict

    @property
    def only_bounded(self) -> list[str]:
        return [verdict.fault for verdict in self.verdicts if verdict.only_bounded]

    @property
    def in_doubt(self) -> list[_Verdict]:
        """Verdicts that the log supports, but whose interval crosses a limit."""
        return [verdict for verdict in self.verdicts if verdict.in_doubt and not verdict.only_bounded]

    @property
    def unreached(self) -> list[str]:
        """The faults whose risk is zero only because the chain does not lead to them."""
        return [verdict.fault for verdict in self.verdicts if not verdict.probability]

    @property
    def alike(self) -> bool:
        """Whether there are two faults, with the same verdict."""
        return len(self.verdicts) == 2 and self.verdicts[0].levels == self.verdicts[1].levels

    @property
    def any_controlled(self) -> bool:
        return any(verdict.levels == ["controlled"] for verdict in self.verdicts)

    @property
    def worst(self) -> _Verdict:
        """The fault with the worst level. A complete fault wins a tie."""
        return max(reversed(self.verdicts), key=lambda verdict: LEVELS.index(verdict.level))

    @property
    def results(self) -> dict[str, Any]:
        """For results.json: the ends of the intervals, the chances of the levels, and the levels themselves.

        A risk that a log can only bound has the range of its interval for a level.
        """
        found: dict[str, Any] = {f"level_{fault}": LEVELS[0] for fault in SEVERITIES[1:]}  # with no state, no risk
        for fault in self.unknown:
            found |= dict.fromkeys([f"level_{fault}", *(f"chance_{level}_{fault}" for level in LEVELS)])
        for verdict in self.verdicts:
            ranged = "between {} and {}".format(*verdict.levels) if verdict.in_doubt else verdict.levels[0]
            found[f"level_{verdict.fault}"] = ranged if verdict.only_bounded else verdict.level
            if verdict.interval:
                found |= {f"chance_{level}_{verdict.fault}": share for level, share in verdict.chances.items()}
        if self.bounds is not None:
            for name, ends in self.bounds.to_dict("index").items():
                found |= {f"{name}_{end}": value for end, value in ends.items()}
        return found

    @property
    def volume_interval(self) -> _Interval | None:
        """That of a station's volume unserved."""
        return _interval(self.bounds, "volume_unserved")

    @property
    def uncertainty(self) -> pd.DataFrame:
        """For each fault with an interval: its ends, and the chance of each level."""
        return pd.DataFrame(
            [one.interval._asdict() | one.chances | {"severity": one.fault} for one in self.verdicts if one.interval]
        )


def assess(
    system: System, limits: Limits, bounds: pd.DataFrame | None = None, chances: pd.DataFrame | None = None
) -> _Assessment:
    """The verdict on each fault. With a log, give `bounds` and the table from `state_log.level_chances`."""
    verdicts = []
    for row in fault_risk.by_severity(system, limits).loc[system.faults].to_dict("records"):
        fault, interval = row["severity"], _interval(bounds, f"risk_{row['severity']}")
        odds = {} if chances is None else chances.to_dict("index")[fault]
        verdicts.append(
            _Verdict(
                fault,
                row["probability"],
                row["risk"],
                row["level"],
                limits[fault][0],
                YEAR / row["spells_per_year"] if row["spells_per_year"] else None,
                row["mean_spell_days"],
                interval,
                list(dict.fromkeys(fault_risk.level(interval or [row["risk"]], limits[fault]))),
                {str(level): share for level, share in odds.items()},
            )
        )
    return _Assessment(verdicts, bounds, [fault for fault in system.unknown if fault != "up"])


@dataclass(frozen=True)
class _Shape:
    left_for_good: list[str]  # states whose long-run probability is zero
    always_warned: bool  # a complete fault exists, but normal service has no direct move to one
    small: bool  # the generator fits across a page


def shape(system: System) -> _Shape:
    """What the layout of the chain implies, whatever the size of its rates."""
    lasting = markov.closed_groups(system.rates)[0]
    sudden = system.rates[system.start] @ system.having("complete")
    return _Shape(
        [name for place, name in enumerate(system.states) if place not in lasting],
        "complete" in system.faults and not sudden,
        len(system.states) <= 5,
    )


@dataclass(frozen=True)
class _Outlook:
    chance: float | None  # of a complete fault within the horizon; None if it is unknown
    chance_interval: _Interval | None
    wait_days: float | None  # mean time to the first; None if it may never come
    wait_interval: _Interval | None
    settling_days: float
    slow: bool  # the chain settles only after the horizon
    time_up: float

    @property
    def all_but_always_up(self) -> bool:
        return 0.99999 < self.time_up < 1


def outlook(
    outcomes: Mapping[str, Any], settling_days: float, horizon_years: float, bounds: pd.DataFrame | None = None
) -> _Outlook:
    """What `fault_risk.outcomes` and `fault_risk.settling_days` mean for a plan that starts from normal service."""
    wait, chance = float(outcomes["mean_days_to_complete_fault"]), float(outcomes["chance_within_horizon"])
    return _Outlook(
        None if math.isnan(chance) else chance,
        _interval(bounds, "chance_within_horizon"),
        wait if math.isfinite(wait) else None,
        _interval(bounds, "mean_days_to_complete_fault"),
        settling_days,
        settling_days > horizon_years * YEAR,
        float(outcomes["p_up"]),
    )


@dataclass(frozen=True)
class _Contrast:
    sudden_limit: float | None  # the λ₂ above which model B's complete risk is unacceptable
    has_sudden: bool  # model B is solvable, and differs from A by a sudden failure
    unrepaired_days: float | None  # the mean partial fault in model C


def contrast(systems: Mapping[str, System], rates: Mapping[str, float], limits: Limits) -> _Contrast:
    """What sets models B and C apart from A, given `fault_risk.standard_systems`."""
    has_sudden, edge = "B" in systems and rates["lambda2"] > 0, math.nan
    if has_sudden:
        table = fault_risk.sensitivity(systems["B"], limits).set_index(["severity", "from_state", "to_state"])
        edge = table["controlled_rate"].to_dict()["complete", "Up", "Complete fault"]
    return _Contrast(
        edge if edge > 0 else None, has_sudden, 1 / rates["lambda1"] if "C" in systems and rates["lambda1"] else None
    )


@dataclass(frozen=True)
class _Influence:
    leading: dict[str, list[_Route]]  # for each fault, the rates within 2% of its greatest elasticity
    responsive: bool  # some rate moves some risk
    crowded: bool  # there are more rates than the figure shows


def influence(sensitivity: pd.DataFrame) -> _Influence:
    """Which rates matter, from `fault_risk.sensitivity`."""
    leading = {}
    for fault, rows in sensitivity[sensitivity["elasticity"].abs() > _NEGLIGIBLE].groupby("severity", sort=False):
        size = rows["elasticity"].abs()
        leading[str(fault)] = _routes(rows[size > 0.98 * size.max()])
    return _Influence(
        leading,
        bool(sensitivity["elasticity"].any()),
        len(set(_routes(sensitivity))) > 10,
    )


def variants(system: System) -> dict[str, System]:
    """The system with its failure rates moved together."""
    return {name: fault_risk.scale_failures(system, factor) for name, factor in _STRESSES.items()}


def shifted(stressed: pd.DataFrame, system: System) -> list[str]:
    """The faults whose level differs among the cases of a `fault_risk.compare`."""
    return [fault for fault in system.faults if stressed[f"level_{fault}"].nunique() > 1]


def targets(sensitivity: pd.DataFrame) -> pd.DataFrame:
    """The rates that can put a risk on its tolerable limit alone, less false remedies: smallest change first."""
    table = sensitivity[~sensitivity["perverse"]].dropna(subset="tolerable_rate")
    table = table.sort_values("tolerable_factor", key=lambda factor: np.log(factor).abs().round(9), kind="stable")
    return table.sort_values("severity", ascending=False, kind="stable")


@dataclass(frozen=True)
class _Change:
    route: _Route
    rate: float
    new_rate: float

    @property
    def rises(self) -> bool:
        return self.new_rate > self.rate

    @property
    def wait_days(self) -> float:
        return 1 / self.rate

    @property
    def new_wait_days(self) -> float:
        return 1 / self.new_rate


@dataclass(frozen=True)
class _Remedy:
    fault: str
    tolerable: bool  # already, so that the change is a margin and no remedy
    reachable: bool  # by one rate alone, however far it has to move
    change: _Change | None  # the smallest in one rate, if less than tenfold
    divisor: float | None  # of every failure rate together, if that works and is clearly the smaller change


def remedies(system: System, limits: Limits, targets: pd.DataFrame) -> dict[str, _Remedy]:
    """For each fault, the least change that puts its risk on the tolerable limit, given the table of `targets`."""
    found = {}
    for verdict in assess(system, limits).verdicts:
        options = targets[targets["severity"] == verdict.fault]
        together = fault_risk.tolerable_scale(system, verdict.fault, verdict.tolerable_limit)
        change, divisor = None, 1 / together if together > 0 else None
        if len(options) and 0.1 < (best := options.iloc[0])["tolerable_factor"] < 10:
            change = _Change(_routes(options)[0], best["rate"], best["tolerable_rate"])
            if divisor and abs(math.log(best["tolerable_factor"])) <= 1.05 * abs(math.log(divisor)):
                divisor = None
        found[verdict.fault] = _Remedy(verdict.fault, verdict.level == "tolerable", not options.empty, change, divisor)
    return found


@dataclass(frozen=True)
class _LogReview:
    first: pd.Timestamp
    last: pd.Timestamp
    days: float
    changes: int
    spells: dict[str, int]  # of each fault
    thinned: bool  # more spells than the timeline draws
    starts_in_fault: bool
    earlier: int  # faults in the first half of the time in service
    later: int
    p_value: float
    never_seen: bool  # some possible transition is absent from the log
    unvisited: list[str]  # states whose ways out are assumed
    unlisted: list[_Route]  # transitions seen but not stated
    overruled: list[_Route]  # transitions with a stated rate that the log replaces
    unended: list[str]  # states of fault that the log never shows ending, and for which no stated rate counts

    @property
    def any_fault(self) -> bool:
        return any(self.spells.values())

    @property
    def scarce(self) -> dict[str, int]:
        """The faults that were seen, but only a few times."""
        return {fault: count for fault, count in self.spells.items() if 1 <= count <= _FEW}

    @property
    def trending(self) -> bool:
        return self.any_fault and self.p_value < _SIGNIFICANCE

    def misses_quiet_time(self, log_start: str | None, log_end: str | None) -> bool:
        """Whether the log may have been kept for longer than its rows show."""
        return not log_end or (not log_start and self.starts_in_fault)


def review_log(spells: pd.DataFrame, estimates: pd.DataFrame, system: System) -> _LogReview:
    """What a dated log holds, and where its `state_log.estimate` rests on something else."""
    severity = spells["state"].map(dict(zip(system.states, system.severities, strict=True)))
    guessed = (estimates["basis"] == "never seen").groupby(estimates["from_state"]).all()
    return _LogReview(
        spells["start"].min(),
        spells["end"].max(),
        float(spells["days"].sum()),
        int((spells["next_state"] != "").sum()),
        {fault: int((severity == fault).sum()) for fault in system.faults},
        len(spells) > 1000,
        severity.iloc[0] != "up",
        *state_log.trend(spells, system),
        bool((estimates["basis"] == "never seen").any()),
        list(estimates.loc[estimates["basis"] == "stated", "from_state"].unique()),
        _routes(estimates[~estimates["listed"]]),
        _routes(_overruled(estimates)),
        [state for state in spells.loc[severity != "up", "state"].unique() if guessed.get(state)],
    )


@dataclass(frozen=True)
class _Ceiling:
    faults: int  # that the log shows beginning
    days: float  # that it spends up
    per_year: float | None  # the high end of the interval of their frequency; None with no time up
    longest_days: dict[str, float]  # the mean spell that would then put each risk on its tolerable limit


def ceiling(spells: pd.DataFrame, states: pd.DataFrame, limits: Limits, credibility: float = 0.9) -> _Ceiling:
    """What a log says even if it gives no repair time: how often, at most, a fault of any kind begins."""
    up = list(states.loc[states["severity"] == "up", "state"])
    service = spells[spells["state"].isin(up)]
    faults, days = int((~service["next_state"].isin([*up, ""])).sum()), float(service["days"].sum())
    if not days:
        return _Ceiling(faults, days, None, {})
    rate = float(special.gammaincinv(faults + 0.5, 1 - state_log._tail(credibility))) / days
    losses = states.groupby("severity")["loss"].max()
    shares = {fault: limits[fault][0] / losses[fault] for fault in SEVERITIES[1:] if losses.get(fault)}
    longest = {fault: share / (1 - share) / rate for fault, share in shares.items() if share < 1}
    return _Ceiling(faults, days, rate * YEAR, longest)


def _overruled(estimates: pd.DataFrame) -> pd.DataFrame:
    return estimates[estimates["stated_rate"].notna() & estimates["basis"].isin(["log", "never seen"])]


def _interval(bounds: pd.DataFrame | None, name: str) -> _Interval | None:
    return None if bounds is None else _Interval(float(bounds["low"][name]), float(bounds["high"][name]))


def _routes(table: pd.DataFrame) -> list[_Route]:
    return [_Route(*ends) for ends in zip(table["from_state"], table["to_state"], strict=True)]
