"""The example zone on 100 traces of 60 years, and then at a ladder of demands, here and in pywr.

Needs `pip install pywr`.

pywr solves a linear programme for any network on every day, so it does a more general job than our one rule.
"""

import time

import numpy as np
import pandas as pd
from pywr import __version__, parameters
from pywr.core import Input, Link, Model, Output, Scenario, Storage
from pywr.parameters.control_curves import ControlCurveParameter
from pywr.recorders import NumpyArrayStorageRecorder

from waterrisk.inputs.supply import example_zone, read_flow_years
from waterrisk.methods.deployable_output import count_events
from waterrisk.methods.supply import FlowYears, simulate, simulate_daily

TRACES = 100
LADDER = np.linspace(1000, 1620, 32)  # one rung of the kernel, so that it skips no year at any demand


def pywr_model(zone, flows, demands):
    dates = pd.date_range("1700-04-01", periods=len(flows.month))  # only to count the days: the months are the flows'
    model = Model(start=dates[0], end=dates[-1], timestep=1, solver="glpk-edge")
    ladder = Scenario(model, "demand", size=len(demands))
    traces = Scenario(model, "trace", size=len(flows.values))
    reservoir = Storage(model, "reservoir", max_volume=zone.capacity, initial_volume=zone.capacity, cost=-10)

    def stepped(entries, values):
        curves = [parameters.ArrayIndexedParameter(model, np.take(entry.below, flows.month - 1)) for entry in entries]
        return ControlCurveParameter(model, reservoir, curves, values)

    bands, levels = zone.hands_off_bands, zone.restrictions
    flow = parameters.ArrayIndexedScenarioParameter(model, traces, flows.values.T.copy())
    held_back = stepped(bands, [-zone.hands_off_flow, *(-band.flow for band in bands)])
    spare = parameters.MaxParameter(model, parameters.AggregatedParameter(model, [flow, held_back], agg_func="sum"))
    share = stepped(levels, [1, *(1 - level.saving for level in levels)])
    demand = parameters.ConstantScenarioParameter(model, ladder, demands)
    wanted = parameters.AggregatedParameter(model, [demand, share], agg_func="product")
    river = Input(model, "river", max_flow=spare)
    pump = Link(model, "pump", max_flow=zone.pump_capacity)
    wells = Input(model, "groundwater", max_flow=zone.groundwater, cost=-20)
    network = Link(model, "network", max_flow=zone.network_capacity)
    customers = Output(model, "customers", max_flow=wanted, cost=-100)
    for source, sink in [
        (river, pump),
        (pump, reservoir),
        (reservoir, network),
        (wells, network),
        (network, customers),
    ]:
        source.connect(sink)
    recorder = NumpyArrayStorageRecorder(model, reservoir)
    model.setup()
    return model, recorder


def timed(work, repeats=1):
    """The result, and the median wall and processor seconds."""
    times = []
    for _ in range(repeats):
        wall, processor = time.perf_counter(), time.process_time()
        result = work()
        times.append((time.perf_counter() - wall, time.process_time() - processor))
    return result, *np.median(times, axis=0)


def main():
    zone, record = example_zone(), read_flow_years(None).flows.to_array()
    dates = pd.date_range("1938-04-01", "1998-03-31")
    calendar = FlowYears.from_series(pd.Series(0.0, dates))
    drawn = record[np.random.default_rng(1).integers(len(record), size=(TRACES, 61))].reshape(TRACES, -1)
    flows = FlowYears(drawn[:, : len(dates)].copy(), calendar.month, calendar.bounds, calendar.years, dates)

    _, loading, _ = timed(lambda: simulate(zone, calendar))
    outcome, wall, processor = timed(lambda: simulate(zone, flows), 21)
    singles = [FlowYears(trace, flows.month, flows.bounds, flows.years) for trace in flows.values]
    ours, _, daily_time = timed(lambda: [simulate_daily(zone, trace)["storage"].to_numpy() for trace in singles], 3)
    model, recorder = pywr_model(zone, flows, [zone.demand])
    _, their_wall, their_processor = timed(model.run)

    lowest = np.minimum.reduceat(recorder.data.T, flows.bounds[:-1], axis=1)
    gap = max(np.abs(np.array(ours) - recorder.data.T).max(), np.abs(outcome.min_storage - lowest).max())
    print(f"{flows.values.size:,} days, {outcome.failed.sum()} failed years; storages differ by at most {gap:.1e} Ml")
    print(f"pywr {__version__}, without set-up: {their_wall:.1f} s wall, {their_processor:.1f} s processor")
    print(f"waterrisk, yearly summaries: {wall * 1e3:.1f} ms wall, {processor * 1e3:.1f} ms processor")
    print(f"waterrisk, every daily series: {daily_time * 1e3:.0f} ms processor; loading numba once: {loading:.1f} s")
    print(f"ratio: {their_wall / wall:,.0f} by wall time, {their_processor / processor:,.0f} by processor time")
    assert gap < 1e-3
    ladder(zone, drawn[:4].reshape(1, -1, 365), their_processor / flows.values.size)


def ladder(zone, flow, their_day):
    """One run of 244 years at every demand. `their_day` is pywr's processor time for a day of the first run."""
    flows = FlowYears.from_array(flow)
    count_events(zone, flow, LADDER, 4)
    ours, _, processor = timed(lambda: count_events(zone, flow, LADDER, 4)[..., 0], 51)
    model, recorder = pywr_model(zone, flows, LADDER)
    _, _, their_processor = timed(model.run)

    ends = recorder.data.T
    starts = np.pad(ends[:, :-1], ((0, 0), (1, 0)), constant_values=zone.capacity)
    days = [starts < zone.capacity * np.take(level.below, flows.month - 1) for level in zone.restrictions]
    theirs = np.reshape([*days, ends < zone.emergency_storage], (*ours.shape, -1, 365)).any(axis=-1).sum(axis=-1)
    print(f"Ladder: {ends.size:,} days; years with each event: {ours.sum(axis=1)} here, {theirs.sum(axis=1)} in pywr")
    print(f"pywr: {their_processor:.1f} s processor; count_events: {processor * 1e3:.2f} ms")
    best = min(their_processor, their_day * ends.size)
    print(f"ratio: {their_processor / processor:,.0f}, or {best / processor:,.0f} at the better of pywr's two paces")
    assert (ours == theirs).all()


if __name__ == "__main__":
    main()
