"""The risk of partial and complete faults: its size, its level, and what would change it.

Risk is long-run probability times loss (equations 15 and 16 of the city X study), summed over the states of
one severity. Rates are per day.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.methods import _roots, fault_models, markov
from waterrisk.methods.fault_models import SEVERITIES, YEAR, System

Limits = Mapping[str, Sequence[float]]

LEVELS = ("tolerable", "controlled", "unacceptable")
# The highest tolerable and controlled risks: the study's Table 1, whose exponents are inferred.
LIMITS: Limits = {"partial": (1e-4, 1e-2), "complete": (1e-6, 1e-4)}


def level_limits(name: str, values: Sequence[float], at_most: float = 1) -> tuple[float, float]:
    """The parameter `name`, checked to hold the highest tolerable value and then the highest controlled one."""
    result = checks.numbers(name, values, above=0, at_most=at_most)
    if len(result) != 2 or result[0] >= result[1]:
        raise InputError(f"{name} is {result}. Give two numbers: the tolerable limit, then a larger controlled limit.")
    return result[0], result[1]


def level(risk: ArrayLike, limits: Sequence[float]) -> Any:
    """The level of a risk, or an array of levels. A risk on a limit takes the better level, and NaN has none."""
    place = np.searchsorted(np.array(limits) * (1 + 1e-12), risk)
    return np.array([*LEVELS, None], object)[np.where(np.isnan(np.asarray(risk, float)), -1, place)]


def by_state(system: System) -> pd.DataFrame:
    """For each state: its long-run probability and risk, how often it is entered, and how long a spell lasts."""
    probability = markov.steady_state(system.rates, system.states)
    exits = system.rates.sum(axis=1)
    return pd.DataFrame(
        {
            "state": system.states,
            "severity": system.severities,
            "loss": system.losses,
            "probability": probability,
            "risk": probability * system.losses,
            "spells_per_year": probability * exits * YEAR,
            "mean_spell_days": _ratio(1, exits),
        }
    )


def by_severity(system: System, limits: Limits = LIMITS) -> pd.DataFrame:
    """The same for up, partial and complete, with risk levels. Moves within a severity do not end a spell."""
    probability = markov.steady_state(system.rates, system.states)
    rows = []
    for severity in SEVERITIES:
        inside = system.having(severity)
        share, risk = probability @ inside, probability @ (system.losses * inside)
        leaving = (probability * inside) @ system.rates @ ~inside
        rows.append(
            {
                "severity": severity,
                "probability": share,
                "risk": risk,
                "level": level(risk, limits[severity]) if severity in limits else None,
                "spells_per_year": leaving * YEAR,
                "return_period_years": float(_ratio(1, leaving * YEAR)),
                "mean_spell_days": float(_ratio(share, leaving)) if share else np.nan,
            }
        )
    return pd.DataFrame(rows).set_index("severity", drop=False).rename_axis(None)


def against_limits(system: System, limits: Limits = LIMITS) -> pd.DataFrame:
    """The rows of `by_severity` for the system's faults, with the two limits of each."""
    tolerable, controlled = ([limits[fault][end] for fault in system.faults] for end in (0, 1))
    return by_severity(system, limits).loc[system.faults].assign(tolerable_limit=tolerable, controlled_limit=controlled)


def generator_table(system: System, states: Sequence[str] | None = None) -> pd.DataFrame:
    """The generator matrix, with a row for each state. The columns to_1, to_2 … follow the order of the rows.

    Any of `states` that the system lacks has an empty row and column.
    """
    names = list(system.states if states is None else states)
    table = pd.DataFrame(markov.generator(system.rates), system.states, system.states).reindex(names, columns=names)
    return table.set_axis([f"to_{i + 1}" for i in range(len(names))], axis=1).rename_axis("state").reset_index()


def outcomes(system: System, horizon_years: float, rates: np.ndarray | None = None) -> dict[str, Any]:
    """The headline results of a system, or arrays of them for a stack of `rates` in place of its own."""
    horizon = checks.number("horizon_years", horizon_years, at_least=0.001, at_most=1e6) * YEAR
    rates = system.rates if rates is None else rates
    probability = markov.steady_state(rates, system.states)
    complete = system.having("complete")
    found = {
        **{f"p_{name}": probability @ system.having(name) for name in SEVERITIES},
        **{f"risk_{name}": probability @ (system.losses * system.having(name)) for name in SEVERITIES[1:]},
        "mean_days_to_complete_fault": markov.mean_time_to_reach(rates, system.start, complete)[()],
        "chance_within_horizon": markov.chance_of_reaching(rates, system.start, complete, horizon),
    }
    return found | {name: found[name] * np.nan for name in _unknown(system) if name in found}


def through_time(system: System, days: ArrayLike) -> pd.DataFrame:
    """From normal service: the chance of each severity at each time, and of a complete fault by then."""
    probability = markov.transition_matrix(system.rates, days)[:, system.start]
    ever = markov.chance_of_reaching(system.rates, system.start, system.having("complete"), days)
    shares = {f"p_{name}": probability @ system.having(name) for name in SEVERITIES}
    table = pd.DataFrame({"days": days, **shares, "chance_of_complete_fault": ever})
    return table.assign(**{name: np.nan for name in _unknown(system) if name in table})


def settling_days(system: System, within: float = 0.01) -> float:
    """Days from normal service until each severity stays `within` this fraction of its long-run probability.

    Found to about 5%. A severity that dies out in the long run is settled once its chance is below `within`.
    """
    exits = system.rates.sum(axis=1)
    if not exits[system.start]:
        return 0.0
    steady = by_severity(system)["probability"].to_numpy()
    inside = np.transpose([system.having(name) for name in SEVERITIES])

    def last_unsettled(days: np.ndarray) -> float:
        shares = markov.transition_matrix(system.rates, days)[:, system.start] @ inside
        unsettled = (abs(shares - steady) > within * np.where(steady > 0, steady, 1)).any(axis=1)
        return float(days[unsettled].max(initial=days[0]))

    doublings = 40
    while (
        doublings < 160 and last_unsettled(0.001 / exits.max() * 2.0 ** np.array([0, doublings - 1])) > 1 / exits.max()
    ):
        doublings *= 2
    rough = last_unsettled(0.001 / exits.max() * 2.0 ** np.arange(doublings))
    return 1.05 * last_unsettled(rough * 1.05 ** np.arange(16))


def sensitivity(system: System, limits: Limits = LIMITS) -> pd.DataFrame:
    """How each risk answers to each rate, with the others held still. One row for each severity and transition.

    `elasticity` is the percentage change in the risk for a 1% rise in the rate. `tolerable_rate` and
    `controlled_rate` put the risk exactly on those limits, and are NaN if no value of this rate can.
    `tolerable_factor` is the tolerable rate over the present one. `perverse` marks a risk that falls with
    more failures or slower repairs, as the partial risk does when faults escalate sooner.
    """
    rows = []
    rank = system.ranks
    for source, target in np.argwhere(system.rates):
        a, b = markov.rate_response(system.rates, source, target)
        rate = system.rates[source, target]
        for severity in system.faults:
            loss = system.losses * system.having(severity)
            row: dict[str, Any] = {
                "severity": severity,
                "from_state": system.states[source],
                "to_state": system.states[target],
            }
            risky = (a + b) @ loss
            row |= {"rate": rate, "elasticity": b @ loss / risky - b.sum() / (a + b).sum() if risky else 0.0}
            row["perverse"] = (rank[target] - rank[source]) * row["elasticity"] < -1e-14
            for name, limit in zip(LEVELS, limits[severity], strict=False):
                factor = float(_ratio(a @ (limit - loss), b @ (loss - limit)))
                row[f"{name}_rate"] = rate * factor if 1e-30 < factor < 1e30 else np.nan
            rows.append(row | {"tolerable_factor": row["tolerable_rate"] / rate})
    return pd.DataFrame(rows)


def scale_failures(system: System, factor: float) -> System:
    """The system with every rate into a worse state multiplied by `factor`."""
    worse = system.ranks > system.ranks[:, None]
    return replace(system, rates=system.rates * np.where(worse, checks.number("factor", factor, above=0), 1))


def tolerable_scale(system: System, severity: str, limit: float) -> float:
    """The factor on every failure rate together that brings a risk down to `limit`. NaN if none does."""
    loss = system.losses * system.having(severity)

    def excess(power: float) -> float:
        return markov.steady_state(scale_failures(system, 10**power).rates) @ loss - limit

    return 10 ** _roots.crossing(excess, -20, 0) if excess(-20) < 0 < excess(0) else np.nan


def compare(systems: Mapping[str, System], horizon_years: float, limits: Limits = LIMITS) -> pd.DataFrame:
    """The headline results and levels of several systems, one row for each named case."""
    table = pd.DataFrame([{"case": name, **outcomes(system, horizon_years)} for name, system in systems.items()])
    return table.assign(**{f"level_{name}": level(table[f"risk_{name}"], limits[name]) for name in SEVERITIES[1:]})


def standard_systems(
    rates: Mapping[str, Any], loss_partial: float, loss_complete: float, models: Sequence[str] = "ABC"
) -> dict[str, System]:
    """Each of the `models` on the same rates, less any that those rates leave with no single steady state."""
    losses = {"loss_partial": loss_partial, "loss_complete": loss_complete}
    solvable = [model for model in models if np.isfinite(fault_models.closed_form(model, rates)).all()]
    return {model: fault_models.standard_system(model, **losses, **rates) for model in solvable}


def closed_form_check(rates: Mapping[str, Any], models: Sequence[str] = "ABC") -> pd.DataFrame:
    """Each model's probabilities by its closed form and by the general solver, with their relative difference."""
    rows = [
        (model, state, formula, solved, abs(solved - formula) / formula if formula else solved)
        for model, system in standard_systems(rates, 0, 1, models).items()
        for state, formula, solved in zip(
            system.states, fault_models.closed_form(model, rates), markov.steady_state(system.rates), strict=True
        )
    ]
    return pd.DataFrame(rows, columns=["model", "state", "closed_form", "solver", "relative_difference"])


def _unknown(system: System) -> list[str]:
    """The results that the system's evidence cannot give."""
    names = [f"{kind}_{severity}" for severity in system.unknown for kind in ("p", "risk")]
    timed = ["mean_days_to_complete_fault", "chance_within_horizon", "chance_of_complete_fault"]
    return names + timed * ("complete" in system.unknown)


def _ratio(top: ArrayLike, bottom: ArrayLike) -> np.ndarray:
    with np.errstate(all="ignore"):
        return np.divide(top, bottom)
