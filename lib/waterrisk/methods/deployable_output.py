"""Deployable output from a zone's response: how often it is restricted, and how often it fails, at each demand.

Demands are unrestricted and in Ml/d. The deployable output at 1 in T is the demand at which the supply model fails in
one year in T. No drought index stands between the flows and that count.
"""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from waterrisk import checks
from waterrisk._machine import cores
from waterrisk.methods import _ladder, _midway
from waterrisk.methods.daily_generator import DailyGenerator, Floats, fit_generator, month_days
from waterrisk.methods.output_error import Z90, OutputError, from_refits
from waterrisk.methods.supply import FlowYears, Zone, simulate

_TRACE_YEARS = 200
_CHUNK_TRACES = 25  # 5,000 years of daily flow take 15 MB
_SHORT_RUN = 20_000  # years, up to which every climate is simulated
_ERROR_PERIODS = (1.1, 1.5, 2, 3, 5, 10, 20, 30, 50, 100, 200, 500, 1000)
_PRESENT = ((1.0,) * 12,)

Progress = Callable[[int, int], None]


@dataclass(frozen=True, eq=False)
class Response:
    """The share of years with each event, by climate and demand. Events are the zone's restrictions, then failure."""

    demands: Floats  # rising
    frequency: Floats  # [climate, event, demand]
    error: Floats  # its standard error, from the spread among traces
    years: int

    def output(self, return_period: float, climate: int = 0, event: int = -1) -> float:
        """The demand at which `event` happens once in `return_period` years. NaN if above every demand tried."""
        return _crossing(self.demands, self.frequency[climate, event], 1 / return_period)

    def interval(self, return_period: float, climate: int = 0, event: int = -1) -> tuple[float, float]:
        """The 90% interval of `output` that comes from having only so many synthetic years."""
        frequency, margin = self.frequency[climate, event], Z90 * self.error[climate, event]
        low, high = (_crossing(self.demands, frequency + side * margin, 1 / return_period) for side in (1, -1))
        return low, high

    def probability(self, demand: ArrayLike, climate: int = 0, event: int = -1) -> Floats:
        """The annual probability of `event` at `demand`."""
        return np.interp(np.asarray(demand, dtype=float), self.demands, self.frequency[climate, event])

    def moved(self, error: OutputError, score: float | None = None) -> "Response":
        """The response if the true outputs lie at a normal `score` of their `error`, or else averaged over it."""
        curves = [
            [error.chances(self.demands, curve, event, score) for event, curve in enumerate(climate)]
            for climate in self.frequency
        ]
        return replace(self, frequency=np.array(curves))


def _crossing(demands: Floats, frequency: Floats, target: float) -> float:
    over = np.flatnonzero(frequency > target)
    if not len(over):
        return np.nan
    if over[0] == 1 and demands[0] == 0 and demands[1] < 0.01 * demands[-1]:  # no demand worth naming is safe
        return 0.0
    pair = slice(max(over[0] - 1, 0), over[0] + 1)
    return float(np.interp(target, frequency[pair], demands[pair]))


def synthetic_chunks(generator: DailyGenerator, years: int, rng: np.random.Generator) -> Iterator[Floats]:
    """`years` of flow, rounded up to whole traces, a few traces at a time: arrays of shape (traces, 200, 365)."""
    traces = -(-years // _TRACE_YEARS)
    for done in range(0, traces, _CHUNK_TRACES):
        yield generator.generate(min(_CHUNK_TRACES, traces - done), _TRACE_YEARS, rng)


def system_response(
    zone: Zone,
    generator: DailyGenerator,
    demands: ArrayLike,
    years: int,
    rng: np.random.Generator,
    climates: ArrayLike = _PRESENT,
    progress: Progress | None = None,
) -> Response:
    """Run the zone through `years` of synthetic flow at each of `demands`, under each of `climates`.

    `climates` has one row of twelve flow factors, January first, for each. All see the same weather. In a long
    run, one midway between two that differ by 0.25 at most is not run, and takes the mean of their outputs. The
    generator's flows must be in Ml/d. Memory does not grow with `years`.
    """
    years = checks.integer("synthetic_years", years, at_least=1_000, at_most=2_000_000)
    demands, climates = np.unique(np.asarray(demands, dtype=float)), np.asarray(climates, dtype=float)
    total, squares = np.zeros((2, len(climates), len(zone.restrictions) + 1, len(demands)))
    midway, traces = _midway.pairs(climates) if years > _SHORT_RUN else {}, 0
    run = [place for place in range(len(climates)) if place not in midway]
    for counts in _counted(zone, generator, demands, years, rng, climates[run]):
        total[run] += counts.sum(axis=-1)
        squares[run] += np.square(counts).sum(axis=-1)
        traces += counts.shape[-1]
        if progress:
            progress(min(traces * _TRACE_YEARS, years), years)
    variance = np.maximum(squares - total**2 / traces, 0) / (traces - 1)
    simulated = traces * _TRACE_YEARS
    frequency, error = total / simulated, np.sqrt(variance * traces) / simulated
    for middle, (one, other) in midway.items():
        frequency[middle] = [_midway.frequency(demands, *ends) for ends in zip(*frequency[[one, other]], strict=True)]
        error[middle] = (error[one] + error[other]) / 2
    return Response(demands, frequency, error, simulated)


def _counted(
    zone: Zone, generator: DailyGenerator, demands: Floats, years: int, rng: np.random.Generator, climates: Floats
) -> Iterator[Floats]:
    """Each chunk's counts by climate. One thread makes the flows, in order, while the others count earlier chunks."""
    waiting: deque[Iterator[Floats]] = deque()
    with ThreadPoolExecutor(min(cores(), 8)) as pool:
        for flow in synthetic_chunks(generator, years, rng):
            waiting.append(pool.map(partial(count_events, zone, flow, demands, generator.first_month), climates))
            if len(waiting) > 2:
                yield np.array(list(waiting.popleft()))
        yield from (np.array(list(counts)) for counts in waiting)


def count_events(
    zone: Zone,
    flow: Floats,
    demands: Floats,
    first_month: int,
    factors: ArrayLike = _PRESENT[0],
    restrictions: bool = True,
) -> Floats:
    """Years with each event, of shape (events, demands, traces), in flows of shape (traces, years, 365).

    The traces run end to end from a full reservoir, and `demands` must rise. A year that starts full, ends full and has
    no event is taken to stay so at any lower demand that starts it full, which saves most of the work. With
    `restrictions` false, failure is the only event counted.
    """
    watched = len(zone.restrictions) if restrictions else 0
    return _ladder.count(zone, flow, np.asarray(demands, float), first_month, month_days(first_month), factors, watched)


def _failing_demands(zone: Zone, record: FlowYears, factors: ArrayLike = _PRESENT[0]) -> tuple[Floats, Floats]:
    """For each year of the record, a demand that it withstands and one about 5% higher at which it fails."""
    wettest = np.add.reduceat(record.values, record.bounds[:-1]).max() / 365 * np.max(factors)
    saving = max((level.saving for level in zone.restrictions), default=0)
    ceiling = (zone.groundwater + min(wettest, zone.pump_capacity or np.inf) + zone.capacity / 300) / (1 - saving)
    ceiling *= 1 if zone.capacity else 1.01  # with no storage, a steady river would just meet it
    demands = np.append(0, np.geomspace(ceiling / 10_000, ceiling, 190))
    first = simulate(zone, record, demand=demands, flow_factors=factors).failed.argmax(axis=0)
    return demands[first - 1], demands[first]


def historical_outputs(zone: Zone, record: FlowYears, count: int = 10) -> pd.DataFrame:
    """The `count` worst years of the record, worst first: year, and output, the highest demand that it withstands."""
    low, high = _failing_demands(zone, record)
    worst = np.argsort(low, kind="stable")[: 3 * count]  # more than are wanted, since the brackets tie
    low, high = low[worst], high[worst]
    for _ in range(16):
        middle = (low + high) / 2
        failed = simulate(zone, record, demand=middle).failed[np.arange(len(worst)), worst]
        low, high = np.where(failed, low, middle), np.where(failed, middle, high)
    frame = pd.DataFrame({"year": record.years[worst], "output": low})
    return frame.sort_values(["output", "year"], ignore_index=True).head(count)


def network_limit(zone: Zone) -> float:
    """The greatest annual demand whose peak month the network can carry."""
    return (zone.network_capacity or np.inf) / max(zone.demand_profile)


def trial_demands(zone: Zone, record: FlowYears, climates: ArrayLike = _PRESENT, highest: float = 0.0) -> Floats:
    """Demands at which to measure the response, from zero to at least `highest`.

    They are 1.5% apart below the demand that fails one recorded year in five, and further apart elsewhere.
    """
    wettest = np.asarray(climates, dtype=float).max(axis=0)
    top = float(np.quantile(_failing_demands(zone, record, wettest)[1], 0.2))
    reach = max(1.2 * top, highest)
    above = np.geomspace(top, reach, min(int(np.log(reach / top) / 0.06) + 2, 10))
    demands = np.concatenate([[0], top / 3 * 0.94 ** np.arange(1, 70), top * 0.985 ** np.arange(73), above])
    if (edge := network_limit(zone)) < reach:  # the chance of failure jumps where the network becomes too small
        demands = np.append(demands, [edge * (1 - 1e-9), edge * (1 + 1e-9)])
    return np.unique(demands)


def refitted_outputs(
    zone: Zone,
    generator: DailyGenerator,
    record_years: int,
    response: Response,
    return_periods: ArrayLike,
    refits: int,
    rng: np.random.Generator,
    progress: Progress | None = None,
) -> Floats:
    """What other records of the same length would have given, of shape (refits, return periods).

    A parametric bootstrap: each record is drawn from `generator`, a new generator is fitted to it, and the outputs are
    found from 5,000 of its years, or as many as `response` has if that is fewer. Their spread measures the error due
    to the length of the record. It also holds the noise of those years.
    """
    return _refitted(zone, generator, record_years, response, return_periods, refits, rng, progress)[:, -1]


def record_error(
    zone: Zone,
    generator: DailyGenerator,
    record_years: int,
    response: Response,
    refits: int,
    rng: np.random.Generator,
    progress: Progress | None = None,
) -> OutputError:
    """The error in every event's output, at any return period, from the bootstrap of `refitted_outputs`."""
    refitted = _refitted(zone, generator, record_years, response, _ERROR_PERIODS, refits, rng, progress)
    return from_refits(_ERROR_PERIODS, refitted, zone.groundwater)


def _refitted(
    zone: Zone,
    generator: DailyGenerator,
    record_years: int,
    response: Response,
    return_periods: ArrayLike,
    refits: int,
    rng: np.random.Generator,
    progress: Progress | None,
) -> Floats:
    """Outputs of shape (refits, events, return periods)."""
    refits = checks.integer("refits", refits, at_least=10, at_most=2_000)
    periods = np.asarray(return_periods, dtype=float)
    # Every other demand is close enough here, with all those kept at which the network's limit lies.
    close = np.diff(response.demands) < 1e-6 * response.demands[1:]
    chosen = (np.arange(len(close) + 1) % 2 == 0) | np.append(close, True) | np.append(True, close)
    demands, traces = response.demands[chosen], min(response.years, 5_000) // 50

    def refit(own: np.random.Generator) -> list[list[float]]:
        other = fit_generator(generator.generate(1, record_years, own)[0], generator.first_month)
        flow = other.generate(traces, 50, own)
        curves = count_events(zone, flow, demands, generator.first_month).sum(axis=-1) / (50 * traces)
        return [[_crossing(demands, curve, 1 / period) for period in periods] for curve in curves]

    rows = []
    with ThreadPoolExecutor(min(cores(), 4)) as pool:
        for row in pool.map(refit, rng.spawn(refits)):
            rows.append(row)
            if progress:
                progress(len(rows), refits)
    return np.nan_to_num(np.array(rows), nan=demands[-1])


def output_table(response: Response, return_periods: ArrayLike, refitted: Floats) -> pd.DataFrame:
    """Present-climate outputs with two 90% intervals, from `refitted_outputs` for the same return periods.

    Columns: return_period, output, simulation_low and simulation_high (finite synthetic years), record_low and
    record_high (finite record, by `output_error.from_refits`), and refit_bias.
    """
    periods = np.asarray(return_periods)
    output = np.array([response.output(period) for period in periods])
    low, high = np.array([response.interval(period) for period in periods]).T
    least, most = from_refits(periods, refitted[:, None]).interval(output, periods)
    return pd.DataFrame(
        {
            "return_period": periods,
            "output": output,
            "simulation_low": low,
            "simulation_high": high,
            "record_low": least,
            "record_high": most,
            "refit_bias": refitted.mean(axis=0) - output,
        }
    )


def fresh_check(
    zone: Zone,
    generator: DailyGenerator,
    response: Response,
    return_periods: ArrayLike,
    rng: np.random.Generator,
    years: int | None = None,
) -> pd.DataFrame:
    """Run each present-climate output on `years` fresh years, or as many as `response` had, and count the failures.

    Columns: fresh_failures, expected_low and expected_high (a 95% range that allows for the noise of both runs), and
    fresh_agrees. An output at a sharp limit, such as the network's or a licence, may fail less often and still agree.
    """
    periods = np.asarray(return_periods)
    outputs = np.array([response.output(period) for period in periods])
    fresh = system_response(zone, generator, outputs, years or response.years, rng)
    failures, expected = np.rint(fresh.probability(outputs) * fresh.years), fresh.years / periods
    first = np.maximum(np.interp(outputs, response.demands, response.error[0, -1]) ** 2, 1 / periods / response.years)
    error = fresh.years * np.sqrt(first * (1 + response.years / fresh.years))
    low, high = (np.rint(np.maximum(expected + side * 1.96 * error, 0)) for side in (-1, 1))
    rung = np.searchsorted(response.demands, outputs, side="right") - 1
    limited = np.isclose(outputs, network_limit(zone)) | (response.frequency[0, -1, rung] == 0)
    table = pd.DataFrame({"fresh_failures": failures, "expected_low": low, "expected_high": high}).astype(int)
    return table.assign(fresh_agrees=(failures <= high) & ((failures >= low) | limited))
