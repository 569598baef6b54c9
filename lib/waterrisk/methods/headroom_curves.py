"""The control curves that balance the levels of service, as section 10 of McIntyre et al. (2003) suggests.

A restriction needed exactly as often as promised has about a 26% chance of a breach, whatever the promise. So the
highest curves that keep their promises are balanced, and they also save the most water for the worst droughts.
"""

from bisect import bisect_left
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from waterrisk._calendar import SHORT_MONTHS
from waterrisk.checks import InputError
from waterrisk.methods import headroom, headroom_trials, supply
from waterrisk.methods.supply import FlowYears, Zone

_SHIFTS = np.arange(-200, 201) / 200  # fractions of capacity
_PASSES = 3


@dataclass(frozen=True, eq=False)
class Balance:
    """A zone with its control curves moved, and what follows."""

    zone: Zone
    levels: pd.DataFrame  # as from `levels_of_service`, with each curve's mean `shift` as a fraction of capacity
    risk: headroom.Risk  # of failure
    kept: bool  # every promise is
    balanced: bool | None
    too_low: list[str]  # restrictions that would never start before the zone had failed

    @property
    def curves(self) -> pd.DataFrame:
        """Each restriction's curve by month, as a fraction of capacity."""
        names = [month.lower() for month in SHORT_MONTHS]
        rows = [[level.name, *level.below] for level in self.zone.restrictions]
        return pd.DataFrame(rows, columns=["restriction", *names])


def balance_curves(zone: Zone, flows: FlowYears, probability: ArrayLike, degree: int = 3) -> Balance:
    """Move each curve that has a promise up or down, keeping its shape, to the highest that keeps the promise.

    A promise is kept if the fitted and the counted risk both keep it. Each curve is bisected in steps of 0.5% of
    capacity, mildest first, and is held under the one before. Lowering a deep curve saves less water, which can break
    a milder promise, so the search is repeated if it does.
    """
    promises = {at: level.once_in for at, level in enumerate(zone.restrictions) if level.once_in}
    if not promises:
        raise InputError("No restriction has a level of service, so there is nothing to balance. Give each a once_in.")
    original, shifts = np.array([level.below for level in zone.restrictions]), np.zeros(len(zone.restrictions))

    def run() -> tuple[Zone, supply.Outcome, np.ndarray]:
        curves = np.minimum.accumulate(np.clip(original + shifts[:, None], 0, 1)).round(10).tolist()
        moved = [replace(level, below=tuple(curve)) for level, curve in zip(zone.restrictions, curves, strict=True)]
        trial = replace(zone, restrictions=moved)
        outcome = supply.simulate(trial, flows)
        return trial, outcome, headroom.restriction_headroom(trial, flows, outcome, supply.simulate_daily(trial, flows))

    def breaks(at: int, shift: float) -> bool:
        shifts[at] = shift
        return headroom.assess(probability, run()[2][at], zone.demand, degree).higher * promises[at] > 1

    for _ in range(_PASSES):
        for at in promises:
            first_broken = bisect_left(_SHIFTS.tolist(), True, key=lambda shift, at=at: breaks(at, shift))  # type: ignore[misc]
            shifts[at] = _SHIFTS[max(first_broken - 1, 0)]
        found, outcome, margins = run()
        levels = headroom_trials.levels_of_service(found, probability, margins, degree)
        if kept := not headroom_trials.missed(levels):
            break
    floor = zone.emergency_storage / zone.capacity
    return Balance(
        zone=found,
        levels=levels.assign(
            shift=(np.array([each.below for each in found.restrictions]) - original).mean(1).round(10)
        ),
        risk=headroom.assess(probability, headroom.headroom(found, outcome), zone.demand, degree),
        kept=kept,
        balanced=headroom_trials.balanced(levels["breach"].dropna()),
        too_low=[level.name for level in found.restrictions if level.once_in and max(level.below) <= floor],
    )
