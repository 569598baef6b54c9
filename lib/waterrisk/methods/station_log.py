"""The rates of a station's assets estimated from a log of their outages, and their uncertainty carried through.

A log is a table of spells, as in `state_log`, with the further column asset. Its states are Up and Out.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.methods import state_log
from waterrisk.methods.fault_findings import _FEW, _SIGNIFICANCE, _overruled
from waterrisk.methods.fault_models import YEAR
from waterrisk.methods.station import Station, _halves, _over_combinations

_SKEWED = 1.5  # coefficient of variation


def estimate(
    assets: pd.DataFrame, spells: pd.DataFrame, credibility: float = 0.9, prior_weight: float = 0
) -> pd.DataFrame:
    """The two rows of `state_log.estimate` for each asset: its rate of failure, then of repair.

    An asset that the log never names keeps its stated rates, since the log may not cover it. If it has none, its
    failures are never seen. An asset with no repair time, logged or stated, borrows the mean of the others' repairs.
    """
    outages = spells[spells["state"] == "Out"]
    repairs = (outages["next_state"] != "").sum()
    tables = []
    for name, failures, hours in assets[["asset", "failures_per_year", "repair_hours"]].itertuples(index=False):
        own = spells[spells["asset"] == name]
        failed = (own["state"] == "Out").any()
        borrows = not failed and np.isnan(hours)
        if (borrows and not repairs) or not ((own["state"] == "Up").any() or failures > 0):
            missing = "repair_hours" if borrows else "failures_per_year"
            raise InputError(f"The log cannot give the {missing} of {name!r}. State it in assets_file.")
        rates = [failures / YEAR, repairs / outages["days"].sum() if borrows else 24 / hours]
        stated = pd.DataFrame({"from_state": ["Up", "Out"], "to_state": ["Out", "Up"], "rate": rates})
        table = state_log.estimate(
            own[:0] if failures > 0 and not failed else own,
            stated,
            credibility,
            0 if borrows and not failures > 0 else prior_weight,
        )
        if borrows:
            table.loc[1, ["basis", "stated_rate"]] = "other assets", np.nan
        tables.append(table.assign(asset=name))
    return pd.concat(tables, ignore_index=True)


def with_rates(assets: pd.DataFrame, estimates: pd.DataFrame) -> pd.DataFrame:
    """The table of assets, with the central rates of `estimate` in place of any stated."""
    failure, repair = estimates["rate"].to_numpy().reshape(-1, 2).T
    return assets.assign(failures_per_year=failure * YEAR, repair_hours=24 / repair)


def carry_through(
    station: Station,
    estimates: pd.DataFrame,
    outcomes: Mapping[str, Any],
    credibility: float = 0.9,
    iterations: int = 4000,
    seed: int = 1,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """As `state_log.carry_through`, for a station whose central results are the `fault_risk.outcomes` given.

    With no tank, each draw's probabilities and risks are exact. A tank's chance of being empty is raised to the power
    by which the draw speeds up the repairs that matter, as it would be for a single repair. The wait for a complete
    fault is scaled by the frequency of such faults.
    """
    tail = state_log._tail(credibility)
    count = checks.integer("iterations", iterations, at_least=100, at_most=20_000)
    random = np.random.default_rng(checks.integer("seed", seed, at_least=0))
    rows = (estimates.iloc[[row]] for row in range(len(estimates)))
    rates = np.hstack([state_log._draw_rates(row, count, random) for row in rows])
    failure, repair = rates[:, ::2], rates[:, 1::2]
    cases = [_outcomes(station, failure, repair, outcomes)]
    if (unseen := (estimates["basis"] == "never seen").to_numpy()[::2]).any():
        cases.append(_outcomes(station, failure * ~unseen, repair, outcomes))
    ends = np.quantile(cases, [tail, 1 - tail], axis=1, method="inverted_cdf")
    return cases[0], pd.DataFrame({"low": ends[0].min(axis=0), "high": ends[1].max(axis=0)}, index=cases[0].columns)


@dataclass(frozen=True)
class _Review:
    first: pd.Timestamp
    last: pd.Timestamp
    days: float
    outages: int
    overlaps: int  # outages that began while another asset was out
    expected_overlaps: float  # if the assets failed independently
    scarce: list[str]  # assets with a few outages
    never_failed: list[str]
    assumed: list[str]  # assets whose repair time is the mean of the others'
    overruled: list[str]  # assets with a stated rate that the log replaces
    variation: float  # of the repair times, each over its asset's mean
    never_seen: bool

    @property
    def common_cause(self) -> bool:
        return bool(self.overlaps and special.gammainc(self.overlaps, self.expected_overlaps) < _SIGNIFICANCE)

    @property
    def skewed(self) -> bool:
        return self.variation > _SKEWED


def review(spells: pd.DataFrame, estimates: pd.DataFrame) -> _Review:
    """What a log by asset holds, and where it tells against the model."""
    first, last = spells["start"].min(), spells["end"].max()
    outages = spells[spells["state"] == "Out"]
    starts, ends = ((outages[end] - first).dt.total_seconds().to_numpy() for end in ("start", "end"))
    moments = np.unique(np.r_[starts, ends])

    def out_at(rows: np.ndarray) -> np.ndarray:
        return np.searchsorted(np.sort(starts[rows]), moments, "right") - np.searchsorted(
            np.sort(ends[rows]), moments, "right"
        )

    out = out_at(np.ones(len(starts), bool))
    failures, repairs = estimates[::2], estimates[1::2]
    expected = 0.0
    for name, count, days in failures[failures["count"] > 0][["asset", "count", "days"]].itertuples(index=False):
        exposed = (out > 0) & (out_at((outages["asset"] == name).to_numpy()) == 0)
        expected += count / days * (np.diff(moments) @ exposed[:-1]) / 86400
    began = np.searchsorted(moments, starts[starts > 0])
    from_quiet = np.unique(began[np.r_[0, out][began] == 0])
    relative = outages["days"] / outages.groupby("asset")["days"].transform("mean")
    return _Review(
        first,
        last,
        (last - first) / pd.Timedelta(days=1),
        len(outages),
        len(began) - len(from_quiet),
        expected,
        list(failures.loc[failures["count"].between(1, _FEW), "asset"]),
        list(failures.loc[(failures["count"] == 0) & (failures["basis"] != "log and stated"), "asset"]),
        list(repairs.loc[repairs["basis"] == "other assets", "asset"]),
        list(_overruled(estimates)["asset"].unique()),
        float(relative.std()),
        bool((estimates["basis"] == "never seen").any()),
    )


def _outcomes(station: Station, failure: np.ndarray, repair: np.ndarray, central: Mapping[str, Any]) -> pd.DataFrame:
    """The headline results for each row of rates."""
    # A combination's weight is a product over each half of the assets, so a sum over all is two matrix products.
    middle = len(station.names) // 2
    lower, upper = (_over_combinations(np.multiply, part) for part in np.hsplit(failure / repair, [middle]))
    queueing = 1 / station.pace.cumprod()[station.out]
    partial = (station.loss > 0) & (station.out < len(station.names))

    def weighted(values: Any) -> np.ndarray:
        return ((upper @ (values * queueing).reshape(upper.shape[1], -1)) * lower).sum(axis=1)

    total = weighted(1.0)
    blame = np.array([_halves(station.unserved, asset)[1].sum() for asset in range(len(station.names))])
    speed, all_speed = repair @ blame / (station.repair @ blame), repair.sum(axis=1) / station.repair.sum()
    share, risk = (
        weighted(values) / total * _credit(station, values, speed) for values in (partial, partial * station.loss)
    )
    complete = upper[:, -1] * lower[:, -1] * queueing[-1] / total * station.dry[-1] ** all_speed
    oftener = complete * all_speed / central["p_complete"]
    with np.errstate(divide="ignore", over="ignore"):
        wait = central["mean_days_to_complete_fault"] / oftener
        chance = -np.expm1(oftener * np.log1p(-min(central["chance_within_horizon"], 1 - 1e-16)))
    return pd.DataFrame(
        {
            "p_up": (1 - share - complete).clip(0),
            "p_partial": share,
            "p_complete": complete,
            "risk_partial": risk,
            "risk_complete": complete,
            "mean_days_to_complete_fault": wait,
            "chance_within_horizon": chance,
            "availability": (1 - share - complete).clip(0),
            "volume_unserved": (risk + complete) * station.required * YEAR,
        }
    )


def _credit(station: Station, values: np.ndarray, speed: np.ndarray) -> Any:
    """The share of the expected `values` that the tank does not cover, with repairs `speed` times as fast."""
    weight, kept = station.probability * values, station.followed
    if not (len(kept) and weight.any()):
        return 1.0
    powers = np.geomspace(speed.min(), speed.max(), 60)
    outside = np.delete(weight, kept).sum()
    shares = (station.dry[kept] ** powers[:, None] @ weight[kept] + outside) / weight.sum()
    return np.exp(np.interp(speed, powers, np.log(shares.clip(1e-300))))
