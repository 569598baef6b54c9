"""Transition rates estimated from a log of states, and their uncertainty carried through to risk.

A table of spells has the columns state, days and next_state. An unfinished spell has an empty next_state: it
adds to the time spent in its state, but is not a transition.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy import special

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.methods import _roots, _skew, fault_risk, markov
from waterrisk.methods.fault_models import System
from waterrisk.methods.fault_risk import LEVELS, Limits

_PAIR = ["from_state", "to_state"]


def simulate(system: System, days: float, seed: int) -> pd.DataFrame:
    """The spells of a random history of `days`, from normal service. The last spell is unfinished."""
    left = checks.number("days", days, above=0)
    random = np.random.default_rng(checks.integer("seed", seed, at_least=0))
    exits, bounds = system.rates.sum(axis=1), system.rates.cumsum(axis=1)
    state, rows = system.start, []
    while exits[state] and (stay := random.exponential(1 / exits[state])) < left:
        following = int(bounds[state].searchsorted(random.random() * bounds[state, -1], side="right"))
        rows.append((system.states[state], stay, system.states[following]))
        state, left = following, left - stay
        if len(rows) > 1_000_000:
            raise InputError(f"{days:,g} days hold over a million spells. Simulate fewer days.")
    rows.append((system.states[state], left, ""))
    return pd.DataFrame(rows, columns=["state", "days", "next_state"])


def describe(spells: pd.DataFrame, states: pd.DataFrame) -> pd.DataFrame:
    """For each state: the days spent in it, its finished and unfinished spells, and how their lengths vary.

    `variation` is the standard deviation over the mean, which is near 1 for exponential spells. It needs five.
    """
    finished = spells[spells["next_state"] != ""].groupby("state")["days"]
    table = pd.DataFrame(
        {
            "days": spells.groupby("state")["days"].sum(),
            "finished": finished.size(),
            "unfinished": spells[spells["next_state"] == ""].groupby("state").size(),
            "longest_days": spells.groupby("state")["days"].max(),
            "variation": (finished.std() / finished.mean()).where(finished.size() >= 5),
        }
    ).reindex(pd.Index(states["state"], name="state"))
    counts = {"finished": int, "unfinished": int}
    return table.fillna(dict.fromkeys(["days", *counts], 0)).astype(counts).reset_index()


def estimate(
    spells: pd.DataFrame,
    transitions: pd.DataFrame | None = None,
    credibility: float = 0.9,
    prior_weight: float = 0,
    *,
    up: Collection[str] = ("Up",),
) -> pd.DataFrame:
    """Each rate per day, with its posterior distribution and an interval. `up` names the states that are no fault.

    Covers the transitions seen and those listed in `transitions`. One seen n times in T days has the `rate` n/T, so
    that the chain keeps the log's own frequencies and mean spells. Its posterior is Gamma(n + ½, T), from Jeffreys'
    prior, times a log-normal factor with mean 1 that the ways out of a state share. That factor's `spread` allows for
    spells more skewed than the exponential.

    The interval of a transition never seen starts at zero. So is its rate zero, unless the chain needs it to reach or
    leave a state, when it counts as half an event. With a `prior_weight` w, a rate q stated in `transitions` gives
    Gamma(n + w, T + w/q). The log says nothing of the ways out of a state it never visits, so those use their stated
    rates, with a weight of 1 if none is set. A stated rate of zero rules out a transition unless the log shows it.
    """
    tail = _tail(credibility)
    weight = checks.number("prior_weight", prior_weight, at_least=0, at_most=1e9)
    if 0 < weight < 0.5:
        raise InputError(f"prior_weight is {weight:g}. Give 0 to rely on the log alone, or at least 0.5.")
    moves = spells[spells["next_state"] != ""]
    counts = moves.groupby(["state", "next_state"], sort=False).size().to_dict()
    time_in = spells.groupby("state")["days"].sum().to_dict()
    stated = {} if transitions is None else transitions.set_index(_PAIR)["rate"].to_dict()
    stated = {pair: rate for pair, rate in stated.items() if rate != 0}
    rows = []
    for pair in stated | counts:
        count, days, rate = counts.get(pair, 0), time_in.get(pair[0], 0.0), stated.get(pair, np.nan)
        if rate > 0 and (weight or not days):
            events = weight or 1.0
            shape, exposure, basis = count + events, days + events / rate, "log and stated" if days else "stated"
        elif days:
            shape, exposure, basis = count + 0.5, days, "log" if count else "never seen"
        else:
            raise InputError(
                f"The log spends no time in {pair[0]!r}, so it cannot give the rate from there to {pair[1]!r}. "
                "State that rate in transitions_file."
            )
        rows.append((*pair, count, days, rate, pair in stated, basis, shape, exposure))
    columns = [*_PAIR, "count", "days", "stated_rate", "listed", "basis", "shape", "exposure"]
    table = pd.DataFrame(rows, columns=columns).astype({"listed": bool, "shape": float, "exposure": float})
    spreads = {
        state: _skew.extra_spread(days.to_numpy(), repairs=state not in up)
        for state, days in moves.groupby("state")["days"]
    }
    table["spread"] = table["from_state"].map(spreads).astype(float).fillna(0.0)
    unseen = table["basis"] == "never seen"
    events = table["shape"].mask(table["basis"] == "log", table["count"])
    events = events.mask(_spare(table, unseen), 0.0)
    low, high = (
        [_quantile(*each, share) for each in zip(table["shape"], table["spread"], strict=True)] / table["exposure"]
        for share in (tail, 1 - tail)
    )
    return table.assign(rate=events / table["exposure"], low=low.mask(unseen, 0.0), high=high)


def _draw_rates(estimates: pd.DataFrame, count: int, random: np.random.Generator) -> np.ndarray:
    """`count` sets of rates from their posterior, with a column for each row of `estimates`."""
    shape, exposure = estimates["shape"].to_numpy(), estimates["exposure"].to_numpy()
    spread = np.asarray(estimates.get("spread", 0.0))
    source, sources = pd.factorize(estimates["from_state"])
    shared = random.standard_normal((count, len(sources)))[:, source]
    return random.standard_gamma(shape, (count, len(shape))) / exposure * np.exp(spread * shared - spread**2 / 2)


def carry_through(
    system: System,
    estimates: pd.DataFrame,
    horizon_years: float,
    credibility: float = 0.9,
    iterations: int = 4000,
    seed: int = 1,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The results of `fault_risk.outcomes` for each draw of the rates, and the low and high end of each result.

    A log can put no floor under a rate that it never saw: any floor would come from the prior alone. So each
    equal-tailed interval is widened to hold the one found with those rates at zero.
    """
    tail = _tail(credibility)
    drawn = _draw(system, estimates, horizon_years, iterations, seed)
    cases = [drawn]
    if (unseen := estimates["basis"] == "never seen").any():
        # Negligible in place of zero, which could leave the chain with no single steady state.
        negligible = estimates.assign(exposure=estimates["exposure"].mask(unseen, 1e60))
        without = _draw(system, negligible, horizon_years, iterations, seed)
        cases.append(without.mask(without < 1e-40, 0.0).mask(without > 1e40, np.inf))
    ends = np.quantile(cases, [tail, 1 - tail], axis=1, method="inverted_cdf")  # safe with infinite times
    return drawn, pd.DataFrame({"low": ends[0].min(axis=0), "high": ends[1].max(axis=0)}, index=drawn.columns)


def level_chances(drawn: pd.DataFrame, limits: Limits = fault_risk.LIMITS) -> pd.DataFrame:
    """The share of the draws at each level (columns) for each severity of fault (index)."""
    levels = {name: fault_risk.level(drawn[f"risk_{name}"], bounds) for name, bounds in limits.items()}
    return pd.DataFrame({level: {name: (found == level).mean() for name, found in levels.items()} for level in LEVELS})


def trend(spells: pd.DataFrame, system: System) -> tuple[int, int, float]:
    """Faults in the first and second halves of the time spent up, and the two-sided binomial p-value of the split."""
    up_states = np.array(system.states)[system.having("up")]
    up = spells[spells["state"].isin(up_states)]
    when = up["days"].cumsum()[~up["next_state"].isin([*up_states, ""])]
    early = int((when <= up["days"].sum() / 2).sum())
    late = len(when) - early
    return early, late, min(1.0, 2 * float(special.bdtr(min(early, late), len(when), 0.5)))


def _spare(table: pd.DataFrame, unseen: pd.Series) -> np.ndarray:
    """The `unseen` transitions that the chain can do without, because others already lead the same way.

    Those from the states that were watched longest are kept first, since half an event distorts them least.
    """
    places, names = pd.factorize(table[_PAIR].to_numpy().ravel())
    source, target = places.reshape(-1, 2).T
    links, spare = np.zeros((len(names),) * 2, bool), unseen.to_numpy(bool, copy=True)
    links[source, target] = ~spare
    for row in table[spare].sort_values(["days", *_PAIR], ascending=False).index:
        if not markov._reach(links)[source[row], target[row]]:
            links[source[row], target[row]], spare[row] = True, False
    return spare


def _quantile(shape: float, spread: float, share: float) -> float:
    """A quantile of a standard gamma variable times a log-normal one with mean 1."""
    plain = float(special.gammaincinv(shape, share))
    if not spread:
        return plain
    factors = np.exp(spread * special.ndtri((np.arange(2000) + 0.5) / 2000) - spread**2 / 2)
    power = _roots.crossing(
        lambda x: special.gammainc(shape, plain * np.exp(x) / factors).mean() - share, -15, 15, within=1e-6
    )
    return plain * np.exp(power)


def _tail(credibility: float) -> float:
    return (1 - checks.number("credibility", credibility, at_least=0.5, at_most=0.999)) / 2


def _draw(system: System, estimates: pd.DataFrame, horizon_years: float, iterations: int, seed: int) -> pd.DataFrame:
    size = len(system.states)
    iterations = checks.integer(
        "iterations", iterations, at_least=100, at_most=min(1_000_000, 2_500_000_000 // size**3)
    )
    random = np.random.default_rng(checks.integer("seed", seed, at_least=0))
    sources, targets = ([system.states.index(name) for name in estimates[end]] for end in _PAIR)
    batch = 500_000 // size**2
    parts = []
    for done in range(0, iterations, batch):
        rates = np.zeros((min(batch, iterations - done), size, size))
        rates[:, sources, targets] = _draw_rates(estimates, len(rates), random)
        parts.append(pd.DataFrame(fault_risk.outcomes(system, horizon_years, rates)))
    return pd.concat(parts, ignore_index=True)
