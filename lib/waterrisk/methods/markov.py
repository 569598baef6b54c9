"""Continuous-time Markov chains, solved so that very small probabilities keep their digits.

`rates[i, j]` is the rate of moving from state i to state j, with zeros on the diagonal. Rates are per day and
times are in days. Leading axes hold a stack of chains, which must all allow the same transitions.

A generator's diagonal is a sum that swallows any rate much smaller than its neighbours. The solvers here never
subtract, so their relative accuracy does not depend on how far apart the rates are.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from waterrisk.checks import InputError


def generator(rates: ArrayLike) -> np.ndarray:
    """The generator matrix Q: the rates, with a diagonal that makes each row add up to zero."""
    rates = _checked(rates)
    return rates - rates.sum(axis=-1)[..., None] * np.eye(rates.shape[-1])


def closed_groups(rates: ArrayLike) -> list[np.ndarray]:
    """The groups of states that are never left once entered. One group means one steady state."""
    reach = _reach(_links(_checked(rates)))
    closed = (reach <= reach.T).all(axis=1)  # every state that it leads to leads back
    return [np.flatnonzero(reach[first]) for first in np.unique(reach[closed].argmax(axis=1))]


def steady_state(rates: ArrayLike, names: Sequence[str] | None = None) -> np.ndarray:
    """The long-run probability of each state: zero for a state that is left for good.

    Uses the elimination of Grassmann, Taksar and Heyman (1985). `names` are for the message that refuses a
    chain with no single steady state.
    """
    rates = _checked(rates)
    groups = closed_groups(rates)
    if len(groups) > 1:
        labels = [repr(name) for name in names] if names else [f"state {i}" for i in range(rates.shape[-1])]
        listed = "; ".join(" + ".join(labels[i] for i in group) for group in groups)
        raise InputError(
            f"The chain has no single steady state, because it has {len(groups)} parts with no way out: {listed}. "
            "The long run would depend on which part is reached first. "
            "Give each part a way back to normal service, at a rate above zero, or remove it."
        )
    result = np.zeros(rates.shape[:-1])
    result[..., groups[0]] = _eliminate(_among(rates, groups[0]))
    return result


def transition_matrix(rates: ArrayLike, days: ArrayLike) -> np.ndarray:
    """exp(Qt): entry [i, j] is the chance of being in state j at `days` after being in state i.

    `days` broadcasts against the stack of chains. A short step is summed as a series of positive terms
    (uniformisation) and then doubled until it spans the time.
    """
    rates, days = _checked(rates), np.asarray(days, float)
    if not (np.isfinite(days) & (days >= 0)).all():
        raise InputError("A time is negative or not a number. Give times in days, from zero upwards.")
    size = rates.shape[-1]
    exits = rates.sum(axis=-1)
    fastest = exits.max(axis=-1)
    doublings = int(np.ceil(np.log2(max(4 * float(np.max(fastest * days)), 1))))
    step = (rates + (fastest[..., None] - exits)[..., None] * np.eye(size)) * (days / 2.0**doublings)[..., None, None]
    result = term = np.broadcast_to(np.eye(size), step.shape)
    for order in range(1, size + 14):  # the farthest state first appears in term size - 1
        term = term @ step / order
        result = result + term
    result = result / result.sum(axis=-1, keepdims=True)
    for _ in range(doublings):
        result = result @ result
        result /= result.sum(axis=-1, keepdims=True)  # or the rounding error would double too
    return result


def chance_of_reaching(rates: ArrayLike, start: int, targets: ArrayLike, days: ArrayLike) -> np.ndarray:
    """The chance of entering any state marked True in `targets` within `days`, from the state `start`."""
    targets = np.asarray(targets, bool)
    stopped = _checked(rates) * ~targets[:, None]
    return np.minimum(transition_matrix(stopped, days)[..., start, :] @ targets, 1.0)


def mean_time_to_reach(rates: ArrayLike, start: int, targets: ArrayLike) -> np.ndarray:
    """Mean days from `start` to the first entry into a state marked True in `targets`.

    Infinite if the chain may never get there. Each target is made to last one day and return to the start;
    the answer is then the long-run ratio of the time outside the targets to the time inside them.
    """
    targets = np.asarray(targets, bool)
    cycle = _checked(rates) * ~targets[:, None]
    if targets[start]:
        return np.zeros(cycle.shape[:-2])
    cycle[..., targets, start] = 1.0
    reached = np.flatnonzero(_reach(_links(cycle))[start])
    cycle, targets = _among(cycle, reached), targets[reached]
    if len(closed_groups(cycle)[0]) < len(reached):
        return np.full(cycle.shape[:-2], np.inf)
    shares = _eliminate(cycle)
    with np.errstate(divide="ignore", over="ignore"):
        return (shares @ ~targets) / (shares @ targets)


def rate_response(rates: ArrayLike, source: int, target: int) -> tuple[np.ndarray, np.ndarray]:
    """Vectors a and b such that, with one rate multiplied by f, the steady state is proportional to a + b·f.

    This is exact. By the Markov chain tree theorem each state's weight is linear in any one rate, and the
    weight of `source` does not depend on the rates out of it. For one chain, not a stack.
    """
    far = 1e60
    ends = np.stack([_checked(rates)] * 2)
    ends[:, source, target] *= [1 / far, far]
    slow, fast = steady_state(ends)
    if fast[source] < 1e-290:  # never occupied in the long run, so the rate has no effect
        return steady_state(rates), np.zeros_like(slow)
    return slow / slow[source], fast / (fast[source] * far)


def _checked(rates: ArrayLike) -> np.ndarray:
    rates = np.asarray(rates, float)
    if rates.ndim < 2 or rates.shape[-1] != rates.shape[-2]:
        raise InputError(f"The rates have the shape {rates.shape}. Give a square matrix.")
    rates = np.where(np.eye(rates.shape[-1], dtype=bool), 0.0, rates)  # so a generator is accepted too
    if not (np.isfinite(rates) & (rates >= 0)).all():
        raise InputError("A transition rate is negative or not a number. Give rates of zero or more.")
    return rates


def _links(rates: np.ndarray) -> np.ndarray:
    return rates.reshape(-1, *rates.shape[-2:]).max(axis=0) > 0


def _reach(links: np.ndarray) -> np.ndarray:
    """Entry [i, j] says whether state i leads to state j in any number of moves, or none."""
    reach = (links | np.eye(len(links), dtype=bool)).astype(float)
    for _ in range(len(links).bit_length()):
        reach = np.sign(reach @ reach)
    return reach > 0


def _among(rates: np.ndarray, states: np.ndarray) -> np.ndarray:
    return rates[..., states[:, None], states]


def _eliminate(rates: np.ndarray) -> np.ndarray:
    """The steady state of chains in which every state can reach every other."""
    work = rates.copy()
    size = work.shape[-1]
    exits = np.ones(work.shape[:-1])
    for last in range(size - 1, 0, -1):  # remove a state, and pass its traffic on to where it would go next
        exits[..., last] = work[..., last, :last].sum(axis=-1)
        onward = work[..., last, :last] / np.maximum(exits[..., last, None], np.finfo(float).tiny)
        work[..., :last, :last] += work[..., :last, last, None] * onward[..., None, :]
    shares = np.ones(work.shape[:-1])
    for state in range(1, size):  # put the states back, rescaling each time so that nothing overflows
        shares[..., state] = (shares[..., :state] * work[..., :state, state]).sum(axis=-1)
        shares[..., :state] *= exits[..., state, None]
        shares[..., : state + 1] /= shares[..., : state + 1].sum(axis=-1, keepdims=True)
    return shares
