"""What the results for a station of assets amount to, ready to be put into words."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from waterrisk.methods.fault_findings import _STRESSES
from waterrisk.methods.fault_models import YEAR, System
from waterrisk.methods.station import Station, chain

_MATERIAL = 0.05  # a share of the volume unserved, or of the time, that is worth a caution


@dataclass(frozen=True)
class _Service:
    assets: int
    installed: float
    firm: float  # with the largest asset out
    unavailability: float
    volume: float  # unserved, in Ml a year
    leaders: list[str]  # the assets that matter most, to within 1%
    saving: float  # the share of the volume that the first accounts for
    grouped: bool
    crew_limited: bool
    order_matters: bool  # most of the volume is lost while unlike repairs compete for crews
    refilling: float  # the share of the time between shortfalls that the tank needs to refill
    uncredited: float  # the share of the volume from combinations in which the tank was not followed
    volume_without_tank: float

    @property
    def hours_short(self) -> float:
        return self.unavailability * YEAR * 24

    @property
    def all_alike(self) -> bool:
        return len(self.leaders) == self.assets > 1

    @property
    def slow_refill(self) -> bool:
        return self.refilling > _MATERIAL

    @property
    def never_refills(self) -> bool:
        return self.refilling >= 1

    @property
    def tank_understated(self) -> bool:
        return self.uncredited > _MATERIAL

    @property
    def results(self) -> dict[str, Any]:
        return {
            "availability": 1 - self.unavailability,
            "volume_unserved": self.volume,
            "critical_asset": self.leaders[0],
        }


def service(station: Station, importance: pd.DataFrame) -> _Service:
    """What customers get from a station, given its table from `station.importance`."""
    volume, saved = float(station.unserved.sum()), importance["share_saved"]
    drawn = station.required * station.probability @ (station.loss * (1 - station.dry))
    waiting = station.unserved @ (station.out > station.crews)
    spare = station.probability @ (station.working - station.required).clip(0)
    return _Service(
        len(station.names),
        float(station.capacity.sum()),
        float(station.capacity.sum() - station.capacity.max()),
        float(station.probability @ station.dry),
        volume,
        list(importance.loc[saved >= 0.99 * saved.max(), "asset"]),
        float(saved.max()),
        station.grouped,
        station.crews < len(station.names),
        bool(waiting > volume / 2 and station.repair.max() > 2 * station.repair.min()),
        float(drawn / max(spare, drawn)) if drawn else 0.0,
        float(np.delete(station.unserved, station.followed).sum() / volume) if station.storage_days else 0.0,
        float(station.probability @ station.loss * station.required * YEAR),
    )


def variants(station: Station) -> dict[str, System]:
    """The station's chain with its failure rates moved together, and without its tank or its limit on crews."""
    cases = {name: station.scaled(factor) for name, factor in _STRESSES.items()}
    if station.storage_days:
        cases["With no tank"] = replace(station, storage_days=0.0)
    if station.crews < len(station.names):
        cases["With a crew for each asset"] = replace(station, crews=len(station.names))
    return {name: chain(cases.pop(name)) for name in list(cases)}  # each is large, so it is dropped once solved
