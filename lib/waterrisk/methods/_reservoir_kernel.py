"""The compiled water balance of `reservoir`. It has a module to itself so that numba loads only when one is run."""

import numba
import numpy as np

from waterrisk.methods._jit import compiled


@numba.njit(inline="always")
def _area(storage: float, capacity: float, curve: tuple[float, float], table: np.ndarray) -> float:
    """`Reservoir.area`, from the `table` if it has rows and else from the `curve`'s full area and exponent."""
    held = min(max(storage, 0.0), capacity)
    for row in range(1, len(table)):
        if held <= table[row, 0]:
            along = (held - table[row - 1, 0]) / (table[row, 0] - table[row - 1, 0])
            return float(table[row - 1, 1] + along * (table[row, 1] - table[row - 1, 1]))
    return curve[0] if held == capacity else curve[0] * (held / capacity) ** curve[1]


@compiled
def run(
    flows: np.ndarray,
    months: np.ndarray,
    lengths: np.ndarray,
    new_year: np.ndarray,
    depths: np.ndarray,
    factors: np.ndarray,
    rules: np.ndarray,
    loss: float,
    capacity: float,
    curve: tuple[float, float],
    table: np.ndarray,
    average_use: float,
    storage: float,
    stage: int,
    bounds: tuple[float, float],
) -> np.ndarray:
    """Each step's accounts, in the order of `reservoir._ACCOUNTS`.

    `rules` is months × stages (normal running first) × `reservoir._RULES`. `depths` is the volume that each step
    evaporates from a unit of area. Storage is held within `bounds`.
    """
    accounts = np.empty((len(flows), 12))
    bought, owed = 0.0, 0.0  # this drought year's raw water, and the part of it still to arrive
    pace = 0.0
    for step in range(len(flows)):
        month, days, before = months[step], lengths[step], stage
        stage = 0
        for place in range(1, rules.shape[1]):
            if max(storage, 0.0) < rules[month, place, 1 if place <= before else 0]:
                stage = place
        if new_year[step]:
            bought = 0.0
        if not bought and rules[month, stage, 4]:
            bought = rules[month, stage, 4]
            owed += bought
            pace = owed / 28  # it arrives over four weeks, and so within any month
        release = owed if days > 1 else min(owed, pace)
        owed -= release
        demand = factors[month] * average_use
        use = (1 - rules[month, stage, 2]) * demand  # Eq. 6
        purchase, other = min(rules[month, stage, 3], use), rules[month, stage, 5]
        withdrawal = ((1 + loss) * (use - purchase) + other) * days  # Eqs 4 and 5
        water = storage + flows[step] + release
        evaporation = 0.0
        if depths[step]:
            areas = _area(storage, capacity, curve, table) + _area(water - withdrawal, capacity, curve, table)
            evaporation = min(depths[step] * areas / 2, water - bounds[0])
        tentative = water - evaporation - withdrawal  # Eq. 1
        end = min(max(tentative, bounds[0]), bounds[1])  # Eq. 2
        accounts[step, 0], accounts[step, 1], accounts[step, 2] = stage, storage, release
        accounts[step, 3], accounts[step, 4] = evaporation, withdrawal
        accounts[step, 5], accounts[step, 6] = max(end - tentative, 0.0), max(tentative - end, 0.0)
        accounts[step, 7], accounts[step, 8], accounts[step, 9] = end, demand * days, (demand - use) * days
        accounts[step, 10], accounts[step, 11] = purchase * days, (rules[month, 0, 5] - other) * days
        storage = end
    return accounts
