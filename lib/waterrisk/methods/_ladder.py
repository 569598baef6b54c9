"""Count a zone's years of restriction and failure at many demands at once."""

import math

import numpy as np
from numpy.typing import ArrayLike

from waterrisk.checks import InputError
from waterrisk.methods.supply import Zone, _licence

_PADDING = 2  # curves and bands come in pairs, so that few zones need a compilation of their own


def count(
    zone: Zone,
    flow: np.ndarray,
    demands: np.ndarray,
    first_month: int,
    lengths: np.ndarray,
    factors: ArrayLike,
    watched: int,
    carry: bool = True,
) -> np.ndarray:
    """Years with each event, of shape (events, demands, traces), in flows of shape (traces, years, days).

    `demands` rise, and `lengths` are those of the months from `first_month`. The events are the first `watched`
    restrictions, then failure. Each trace starts full, or with `carry` where the last one ended.
    """
    from waterrisk.methods._ladder_kernel import LANES, run

    flow, factors = np.ascontiguousarray(flow, float), np.asarray(factors, float)
    if (
        flow.ndim != 3
        or flow.shape[-1] != lengths.sum()
        or not flow.size
        or not 0 <= flow.min() <= flow.max() < math.inf
    ):
        raise InputError("The flows are empty, or have missing or negative values. Give whole years of flow.")
    if factors.shape != (12,) or not (factors >= 0).all() or not (demands >= 0).all():
        raise InputError("Give twelve flow factors, and demands, of zero or more.")
    months = np.roll(np.arange(12), 1 - first_month)
    curves, shares = _padded([(level.below, 1 - level.saving) for level in zone.restrictions], 1.0, zone.capacity)
    bands, hands_off = _padded(
        [(band.below, band.flow) for band in zone.hands_off_bands], zone.hands_off_flow, zone.capacity
    )

    rungs = np.pad(demands[::-1], (0, -len(demands) % LANES), "edge").reshape(-1, LANES)
    wanted = rungs[:, None, None, :] * np.array(zone.demand_profile)[months, None, None] * shares[:, None]
    carried = np.minimum(wanted, zone.network_capacity or math.inf)
    draws = np.ascontiguousarray(carried - np.minimum(zone.groundwater, carried))
    # Deeper levels ask for less, so the network is overloaded from the foot of the deepest level that overloads it.
    feet = np.append(curves[months], np.full((12, 1), -math.inf), axis=1)
    overloaded = np.ascontiguousarray(np.where(wanted > carried, feet[..., None], math.inf).min(axis=2))

    counts = np.zeros((len(flow), len(rungs), watched + 1, LANES))
    sizes = (zone.capacity, zone.emergency_storage, zone.pump_capacity or math.inf)
    rules = (
        tuple(map(tuple, bands[months].tolist())),
        tuple(hands_off.tolist()),
        tuple(map(tuple, curves[months].tolist())),
    )
    licence = _licence(zone) if zone.annual_licence else None
    starts, daily = np.append(0, np.cumsum(lengths)), np.repeat(factors[months], lengths)
    run(flow, starts, daily, draws, overloaded, sizes, licence, *rules, watched, carry, counts)
    return counts.transpose(2, 1, 3, 0).reshape(watched + 1, -1, len(flow))[:, len(demands) - 1 :: -1]


def _padded(
    entries: list[tuple[tuple[float, ...], float]], above: float, capacity: float
) -> tuple[np.ndarray, np.ndarray]:
    """Curves in Ml by month, and the value above them all and below each, padded with curves that are never reached."""
    spare = -len(entries) % _PADDING if entries else _PADDING
    curves = np.array([np.multiply(below, capacity) for below, _ in entries] + [(-math.inf,) * 12] * spare).T
    return curves, np.pad([above, *(value for _, value in entries)], (0, spare), "edge")
