"""A zone's response counted directly on a company's own replicates of daily flow, in Ml/d.

Replicates are separate histories, so each starts full. The years within one are not independent, so the intervals
resample whole replicates.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from waterrisk._machine import cores
from waterrisk.checks import InputError
from waterrisk.methods import _counting, _ladder
from waterrisk.methods.deployable_output import Response, network_limit, trial_demands
from waterrisk.methods.design_output import Design, Standards
from waterrisk.methods.output_error import Z90, OutputError
from waterrisk.methods.sampling import Floats
from waterrisk.methods.supply import FlowYears, Zone

_RESAMPLES = 1000
_FEWEST_EVENTS = 2  # expected at a return period, for it to be counted at all


@dataclass(frozen=True, eq=False)
class Replicates:
    """Whole resource years of flow. Made by `inputs.replicates.read_replicates`."""

    flow: Floats  # [replicate, year, day]
    lengths: np.ndarray  # of the months, from `first_month`
    first_month: int
    name: str = ""
    notes: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        return len(self.flow)

    @property
    def length(self) -> int:
        """The years in each."""
        return self.flow.shape[1]

    @cached_property
    def means(self) -> Floats:
        return self.flow.mean(axis=(1, 2))

    @property
    def mean(self) -> float:
        return float(self.means.mean())

    @cached_property
    def repeats(self) -> int:
        """How many are copies of another, and so make the intervals too narrow."""
        return self.size - len({hash(each.tobytes()) for each in self.flow})

    @property
    def unlike(self) -> bool:
        """Whether their means differ too much for them all to be of one river, in one unit."""
        return self.length >= 10 and bool(self.means.max() > 3 * self.means.min())

    @property
    def few(self) -> bool:
        """Whether they are too few for their spread to be well known."""
        return self.size < 20

    @property
    def doubtful(self) -> bool:
        return self.few or self.unlike or bool(self.repeats)

    def count(self, zone: Zone, demands: Floats, factors: ArrayLike = (1.0,) * 12, carry: bool = False) -> Floats:
        """Years with each event, of shape (events, demands, replicates). With `carry`, they run end to end."""
        watched = len(zone.restrictions)
        return _ladder.count(zone, self.flow, demands, self.first_month, self.lengths, factors, watched, carry)

    def design(
        self, zone: Zone, standards: Standards, climates: Floats, highest: float, rng: np.random.Generator
    ) -> Design:
        """The zone's output, from a ladder of demands that reaches `highest`, under each of `climates`."""
        years = self.size * self.length
        if years < _FEWEST_EVENTS * (rarest := max(standards.stated.values())):
            raise InputError(
                f"{self.name} holds {years:,} whole years, too few to count an event of 1 in {rarest:,}. Give at least "
                f"{_FEWEST_EVENTS * rarest:,} years, or set a shorter return_period or once_in."
            )
        demands = trial_demands(zone, self._sample(), climates, highest)
        with ThreadPoolExecutor(min(cores(), 8)) as pool:
            counts = np.array(list(pool.map(lambda factors: self.count(zone, demands, factors), climates)))
        shares = counts / self.length
        response = Response(demands, shares.mean(axis=-1), stats.sem(shares, axis=-1), years)
        return Design(
            response,
            standards,
            resampled(demands, shares[0], self.length, rng),
            network_limit(zone),
            True,
            years / _FEWEST_EVENTS,
        )

    def head_start(self, zone: Zone, design: Design) -> float:
        """The share of deployable output that is lost if each replicate starts with the storage that the last left.

        It is zero if under 1%.
        """
        shares = self.count(zone, design.response.demands, carry=True).mean(axis=-1) / self.length
        carried = design.standards.lowest_output(replace(design.response, frequency=shares[None]))
        return 1 - carried / design.output if carried < 0.99 * design.output else 0.0

    def _sample(self) -> FlowYears:
        """A few hundred of the years end to end, which is enough to place the ladder."""
        flow = self.flow[:: max(self.size * self.length // 300, 1)]
        years, days = flow.shape[0] * flow.shape[1], flow.shape[2]
        month = np.repeat(np.roll(np.arange(1, 13, dtype=np.int8), 1 - self.first_month), self.lengths)
        return FlowYears(flow.ravel(), np.tile(month, years), np.arange(years + 1) * days, np.arange(1, years + 1))


def resampled(demands: Floats, shares: Floats, length: int, rng: np.random.Generator) -> OutputError:
    """The error of each output, from the `shares` [event, demand, replicate] of `length` years that have each event.

    Replicates are drawn with replacement, to see how much the count varies at the output. Woodruff's method then
    reads the ends of that range back through the response. The range is Student's, on the square root of the count,
    and is never narrower than independent years would give.
    """
    size = shares.shape[-1]
    drawn = rng.multinomial(size, np.full(size, 1 / size), _RESAMPLES) / size
    frequency, chances = shares.mean(axis=-1), 1 / np.array(_counting.PERIODS)
    variance = np.array([(event @ drawn.T).var(axis=-1) for event in shares]) * size / (size - 1)
    independent = np.maximum(frequency * (1 - frequency), 1e-12) / (size * length)
    effects = [
        np.interp(chances, np.maximum.accumulate(curve), np.maximum(ratio, 1))
        for curve, ratio in zip(frequency, variance / independent, strict=True)
    ]
    years = size * length / np.array(effects) * (Z90 / stats.t.ppf(0.95, size - 1)) ** 2
    return _counting.error(demands, frequency, years)
