"""A station of assets that fail and are repaired, solved over every combination of assets out of service.

Assets fail independently. When more are out than there are crews, the crews share their time equally among them.
The chain is then reversible, and a combination's probability is a product with one factor for each asset out.
Combination number s has asset i out if bit i of s is set. Rates are per day and capacities are in Ml/d.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.methods.fault_models import YEAR, System

MAX_ASSETS = 20

_NAMED = 5  # up to this many assets, each combination is a state of the reported chain
_FOLLOWED = 2**15  # the likeliest combinations short of water, in which the tank is followed
_STEPS = 500  # a stay in one combination is taken to draw at least one part in this many of the tank
_LEAST = 1e-40  # floor on the chance of an empty tank, so that no state vanishes


@dataclass(frozen=True, eq=False)
class Station:
    """Assets and what is asked of them. Make one with `station`."""

    names: tuple[str, ...]
    capacity: np.ndarray
    failure: np.ndarray
    repair: np.ndarray
    required: float
    storage_days: float  # how long a full tank could meet the whole requirement
    crews: int

    @cached_property
    def out(self) -> np.ndarray:
        """The number of assets out in each combination."""
        return np.bitwise_count(np.arange(2 ** len(self.names))).astype(np.intp)

    @cached_property
    def pace(self) -> np.ndarray:
        """The share of a crew that each repair gets, by the number of assets out."""
        return np.minimum(1, self.crews / np.arange(len(self.names) + 1).clip(1))

    @cached_property
    def working(self) -> np.ndarray:
        """The capacity in service in each combination."""
        return _over_combinations(np.add, self.capacity)[::-1]

    @cached_property
    def loss(self) -> np.ndarray:
        """The share of the requirement that each combination cannot meet."""
        share = 1 - self.working / self.required
        return np.where(share > 1e-9, share, 0.0)

    @cached_property
    def probability(self) -> np.ndarray:
        """The long-run probability of each combination."""
        weight = _over_combinations(np.multiply, self.failure / self.repair) / self.pace.cumprod()[self.out]
        return weight / weight.sum()

    @cached_property
    def followed(self) -> np.ndarray:
        """The combinations in which the tank is credited. In any rarer one it is taken to be empty."""
        short = np.flatnonzero(self.loss if self.storage_days else [])
        return short if len(short) <= _FOLLOWED else np.sort(short[np.argsort(-self.probability[short])[:_FOLLOWED]])

    @cached_property
    def dry(self) -> np.ndarray:
        """In each combination, the chance that customers are short: it is short, and the tank is empty.

        The tank is full when a shortfall begins, and drains by the loss. A reversible chain looks the same backwards,
        so this is also the chance that a shortfall now under way goes on to draw a whole tank. That is found by
        uniformisation, with the water drawn in place of time.
        """
        dry, kept = (self.loss > 0).astype(float), self.followed
        if not len(kept):
            return dry
        bits = 1 << np.arange(len(self.names))
        beside = kept[:, None] ^ bits
        rates = np.where(kept[:, None] & bits, self.repair * self.pace[self.out[kept], None], self.failure)
        rates *= self.storage_days / self.loss[kept, None]
        rates *= np.minimum(1, _STEPS / rates.sum(axis=1, keepdims=True))
        fastest = rates.sum(axis=1).max()
        rates /= fastest
        place = np.full(len(dry), -1)
        place[kept] = np.arange(len(kept))
        inside = place[beside] >= 0
        from scipy import sparse  # slow to import, and only a tank needs it

        step = sparse.csr_array((rates[inside], (inside.nonzero()[0], place[beside][inside])), (len(kept),) * 2)
        stay, lost = (1 - rates.sum(axis=1)).clip(0), (rates * dry[beside] * ~inside).sum(axis=1)
        counts = np.arange(int(fastest + 8 * np.sqrt(fastest) + 20))
        term, total = np.ones(len(kept)), np.zeros(len(kept))
        for weight in special.softmax(counts * np.log(fastest) - special.gammaln(counts + 1)):
            total += weight * term
            term = step @ term + stay * term + lost
        dry[kept] = total.clip(_LEAST, 1)
        return dry

    @cached_property
    def unserved(self) -> np.ndarray:
        """Each combination's part of the volume unserved, in Ml a year."""
        return self.probability * self.dry * self.loss * self.required * YEAR

    @property
    def alike(self) -> bool:
        """Whether the assets are interchangeable, so that only the number out matters."""
        return all((values == values[0]).all() for values in (self.capacity, self.failure, self.repair))

    @property
    def grouped(self) -> bool:
        """Whether `chain` puts unlike combinations together, which makes its results through time approximate."""
        return len(self.names) > _NAMED and not self.alike

    def scaled(self, failure: float, repair: float = 1.0) -> "Station":
        """The same station with every rate of failure, and of repair, multiplied by a factor."""
        failure, repair = checks.numbers("factors", [failure, repair], above=0)
        return replace(self, failure=self.failure * failure, repair=self.repair * repair)


def station(
    assets: pd.DataFrame, required_capacity: float | None, storage_hours: float = 0, repair_crews: int | None = None
) -> Station:
    """The station whose `assets` have the columns asset, capacity, failures_per_year and repair_hours."""
    count, total = len(assets), assets["capacity"].sum()
    if not 1 <= count <= MAX_ASSETS:
        raise InputError(f"Give 1 to {MAX_ASSETS} assets, not {count:,}.")
    if required_capacity is None:
        raise InputError(f"assets_file needs required_capacity, in Ml/d. The assets add up to {total:,.6g} Ml/d.")
    required = checks.number("required_capacity", required_capacity, above=0)
    if required > total * (1 + 1e-9):
        raise InputError(
            f"required_capacity is {required:,.6g} Ml/d, but the assets add up to only {total:,.6g} Ml/d, so the "
            "requirement is never met. Check that it is in Ml/d, and that every asset is listed."
        )
    capacity, failures, hours = (
        np.array(
            [
                checks.number(f"The {name} of {who!r}", value, at_least=1e-6)
                for who, value in assets[["asset", name]].to_numpy()
            ]
        )
        for name in ("capacity", "failures_per_year", "repair_hours")
    )
    storage = checks.number("storage_hours", storage_hours, at_least=0, at_most=10_000) / 24
    crews = count if repair_crews is None else min(count, checks.integer("repair_crews", repair_crews, at_least=1))
    return Station(tuple(assets["asset"]), capacity, failures / YEAR, 24 / hours, required, storage, crews)


def chain(station: Station) -> System:
    """The station as a small chain with the same long-run probabilities, risks and frequencies.

    Its states are the combinations of a few unlike assets, or otherwise the number out. Each is split by whether the
    requirement is met, is met from the tank, or is not met. A rate is the long-run flow between two states over the
    probability of the first. Up meets the requirement, complete gives nothing, and loss is the mean share unmet.
    """
    size, probability, dry = len(station.names), station.probability, station.dry
    named = not (station.grouped or station.alike)
    group = np.arange(2**size) if named else station.out
    short, tank = station.loss > 0, np.zeros(2**size, bool)
    tank[station.followed] = True
    late = 3 * group + 2 * short  # the state if the tank is empty, or is not needed
    early = late - tank  # the state if the tank still holds water
    count = 3 * (int(group[-1]) + 1)
    parts = [(late, probability * np.where(short, dry, 1))]
    parts += [(early, probability * tank * (1 - dry))] * bool(tank.any())
    flow = np.zeros(count**2)
    for asset in range(size):
        for side, rate in enumerate(
            (station.failure[asset], station.repair[asset] * station.pace[_halves(station.out, asset)[1]])
        ):
            for state, mass in parts:
                source = _halves(state, asset)[side]
                target = np.where(source % 3 == 2, _halves(late, asset)[1 - side], _halves(early, asset)[1 - side])
                flow += np.bincount(
                    (count * source + target).ravel(), (_halves(mass, asset)[side] * rate).ravel(), count**2
                )
    flows, empty = flow.reshape(count, count), np.arange(2, count, 3)
    shares = sum(np.bincount(state, mass, count) for state, mass in parts)
    flows[empty - 1, empty] = (flows.sum(axis=1) - flows.sum(axis=0))[empty].clip(0)  # the tank runs out
    used = np.flatnonzero(shares)
    shares = np.asarray(shares)[used]
    losses = np.bincount(late, probability * dry * station.loss, count)[used] / shares
    severities = ["up" if state % 3 < 2 else "complete" if state == count - 1 else "partial" for state in used]
    names = [_name(station, int(state) // 3, named) + ("", ", on the tank", ", short")[state % 3] for state in used]
    return System(tuple(names), tuple(severities), losses.clip(max=1), flows[np.ix_(used, used)] / shares[:, None])


def importance(station: Station) -> pd.DataFrame:
    """For each asset, the time that it is out and the volume unserved that would be saved if it never failed.

    That is the whole less the volume given that the asset is in service. With a tank it leaves out the water that the
    asset's own earlier outage drew in the same shortfall. The asset that matters most comes first.
    """
    total, rows = station.unserved.sum(), []
    for asset in range(len(station.names)):
        working, out = (half.sum() for half in _halves(station.probability, asset))
        rows.append((out, max(0.0, total - _halves(station.unserved, asset)[0].sum() / working)))
    time_out, saved = np.transpose(rows)
    share = (saved / total).round(10)
    table = pd.DataFrame(
        {
            "asset": station.names,
            "capacity": station.capacity,
            "failures_per_year": station.failure * YEAR,
            "repair_hours": 24 / station.repair,
            "time_out": time_out,
            "volume_saved": share * total,
            "share_saved": share,
        }
    )
    return table.sort_values("share_saved", ascending=False, kind="stable")


def _over_combinations(operation: np.ufunc, values: np.ndarray) -> np.ndarray:
    """The sum or product of the last axis of `values` over the assets that are out, for every combination."""
    result = np.full((*values.shape[:-1], 1), float(operation.identity))
    for asset in range(values.shape[-1]):
        result = np.concatenate([result, operation(result, values[..., asset, None])], axis=-1)
    return result


def _halves(values: np.ndarray, asset: int) -> Any:
    """The `values` of the combinations with an asset in service, and of the same ones with it out."""
    return values.reshape(-1, 2, 1 << asset).swapaxes(0, 1)


def _name(station: Station, group: int, named: bool) -> str:
    if not group:
        return "All in service"
    if not named:
        return f"{group} of {len(station.names)} out"
    return " + ".join(name for asset, name in enumerate(station.names) if group >> asset & 1) + " out"
