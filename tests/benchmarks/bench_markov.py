"""Speed of the Markov solvers, their agreement with an event simulation, and how often 90% intervals hold the truth.

Takes about five minutes. Give any of speed, simulation, chains and stations to run only those parts.
"""

import math
import random
import sys
import time

import numpy as np
import pandas as pd

from waterrisk.methods import fault_models, fault_risk, markov, state_log, station_findings, station_log
from waterrisk.methods import station as stations
from waterrisk.methods.fault_models import YEAR
from waterrisk.published.markov import RATES

FREQUENT = {"lambda0": 0.01, "lambda1": 0.1, "lambda2": 0.001, "mu1": 0.4, "mu2": 0.2}


def assets_of(capacity, failures, hours):
    table = pd.DataFrame({"capacity": capacity, "failures_per_year": failures, "repair_hours": hours})
    return table.assign(asset=[f"P{i + 1}" for i in range(len(table))])


def unequal(count, seed=1):
    draw = np.random.default_rng(seed).uniform
    return assets_of(draw(3, 25, count), draw(1, 8, count), draw(12, 150, count))


def events(assets, required, days, hours=0, crews=99, *, refill=False, queue=False, sigma=0, seed=1):
    """Unavailability, Ml unserved a year and shortfalls a year, by following each failure and repair.

    Shares nothing with the library. Crews share their time, or with `queue` take assets in order of failure. The tank
    is full again as soon as the requirement is met, or with `refill` fills from spare capacity. Repairs are
    exponential, or log-normal with `sigma`.
    """
    chance = random.Random(seed)
    capacity, failures, repair = (list(assets[name]) for name in ("capacity", "failures_per_year", "repair_hours"))
    due = {i: chance.expovariate(rate / 365.25) for i, rate in enumerate(failures)}
    work, now, short_days, volume, spells, was_short = {}, 0.0, 0.0, 0.0, 0, False
    tank = full = required * hours / 24
    while now < days:
        pace = {i: float(place < crews) if queue else min(1, crews / len(work)) for place, i in enumerate(work)}
        ends = due | {i: now + work[i] / pace[i] for i in work if pace[i]}
        asset = min(ends, key=ends.get)
        step, lack = ends[asset] - now, required - sum(capacity[i] for i in due)
        if lack > 1e-9:
            unmet, tank = max(0, lack * step - tank), max(0, tank - lack * step)
        else:
            unmet, tank = 0, min(full, tank - lack * step) if refill else full
        if unmet:
            short_days, volume, spells = short_days + unmet / lack, volume + unmet, spells + (not was_short)
        now, was_short = now + step, bool(unmet)
        work = {i: left - step * pace[i] for i, left in work.items()}
        if due.pop(asset, None) is None:
            del work[asset]
            due[asset] = now + chance.expovariate(failures[asset] / 365.25)
        else:
            length = chance.lognormvariate(-(sigma**2) / 2, sigma) if sigma else chance.expovariate(1)
            work[asset] = length * repair[asset] / 24
    return np.array([short_days, volume * 365.25, spells * 365.25]) / now


def solved(station):
    """The three figures of `events`, from the library's chain."""
    levels = fault_risk.by_severity(stations.chain(station))
    return np.array(
        [
            levels["probability"].iloc[1:].sum(),
            levels["risk"].sum() * station.required * YEAR,
            levels["spells_per_year"]["up"],
        ]
    )


def whole_chain(station):
    """The matrix of rates between every combination of assets, written out."""
    size = len(station.names)
    rates = np.zeros((2**size, 2**size))
    for state in range(2**size):
        pace = min(1, station.crews / max(1, state.bit_count()))
        for i in range(size):
            rates[state, state ^ 1 << i] = station.repair[i] * pace if state >> i & 1 else station.failure[i]
    return rates


def history(system, days, sigma, seed):
    """A log whose faults have log-normal lengths with the chain's own means, which leaves its long run the same."""
    spells = state_log.simulate(system, days * (3 if sigma else 1), seed)
    if not sigma:
        return spells
    means = spells["state"].map(dict(zip(system.states, 1 / system.rates.sum(axis=1), strict=True)))
    skewed = means * np.random.default_rng([seed, 1]).lognormal(-(sigma**2) / 2, sigma, len(spells))
    spells["days"] = spells["days"].where(spells["state"] == "Up", skewed)
    left = days - spells["days"].cumsum() + spells["days"]
    spells = spells.assign(
        days=np.minimum(spells["days"], left), next_state=spells["next_state"].where(spells["days"] < left, "")
    )
    return spells[left > 0]


def coverage(model, rates, years, sigma=0, logs=400, draws=1000):
    """The share of simulated logs whose 90% interval holds each long-run risk."""
    transitions = fault_models.standard_transitions(model, rates)
    system = fault_models.system(fault_models.standard_states(), transitions)
    truth = pd.Series(fault_risk.outcomes(system, 1))
    covered = []
    for seed in range(logs):
        estimates = state_log.estimate(history(system, years * YEAR, sigma, seed), transitions)
        _, bounds = state_log.carry_through(system, estimates, 1, iterations=draws, seed=logs + seed)
        covered.append(truth.between(bounds["low"], bounds["high"]))
    return pd.DataFrame(covered).mean()[["risk_partial", "risk_complete"]]


def station_coverage(assets, required, years, hours=0, sigma=0, logs=100):
    """The share of simulated logs by asset whose 90% interval holds the volume unserved."""
    truth = stations.station(assets, required, hours)
    states = pd.DataFrame({"state": ["Up", "Out"], "severity": ["up", "complete"], "loss": [0, 1]})
    moves = pd.DataFrame({"from_state": ["Up", "Out"], "to_state": ["Out", "Up"]})
    each = [
        fault_models.system(states, moves.assign(rate=pair)) for pair in zip(truth.failure, truth.repair, strict=True)
    ]
    blank, covered = assets.assign(failures_per_year=math.nan, repair_hours=math.nan), 0
    for seed in range(logs):
        spells = pd.concat(
            history(one, years * YEAR, sigma, 100 * seed + i).assign(asset=truth.names[i]) for i, one in enumerate(each)
        )
        estimates = station_log.estimate(blank, spells)
        station = stations.station(station_log.with_rates(blank, estimates), required, hours)
        outcomes = fault_risk.outcomes(stations.chain(station), 1)
        _, bounds = station_log.carry_through(station, estimates, outcomes, iterations=1000, seed=seed)
        covered += bounds["low"]["volume_unserved"] <= truth.unserved.sum() <= bounds["high"]["volume_unserved"]
    return covered / logs


def speed():
    for size in (3, 10, 60):
        names = [str(i) for i in range(size)]
        severity = ["up"] + ["partial"] * (size - 2) + ["complete"]
        states = pd.DataFrame({"state": names, "severity": severity, "loss": np.linspace(0, 1, size)})
        moves = [move for a, b in zip(names, names[1:], strict=False) for move in ((a, b, 0.1), (b, a, 0.1))]
        system = fault_models.system(states, pd.DataFrame(moves, columns=["from_state", "to_state", "rate"]))
        estimates = state_log.estimate(state_log.simulate(system, 1e5, 1))
        started = time.process_time()
        fault_risk.sensitivity(system)
        state_log.carry_through(system, estimates, 25)
        print(f"{size} states, sensitivity and 4,000 draws: {time.process_time() - started:.2f} s of CPU")
    assets = unequal(20)
    for hours, crews in ((0, None), (0, 2), (6, None), (6, 2)):
        started = time.process_time()
        station = stations.station(assets, 0.8 * assets["capacity"].sum(), hours, crews)
        fault_risk.outcomes(stations.chain(station), 25)
        station_findings.service(station, stations.importance(station))
        print(f"20 assets, tank {hours} h, crews {crews}: {time.process_time() - started:.2f} s of CPU")


def simulation():
    print("Event simulation over the chain: unavailability, volume unserved, shortfalls a year")
    for count, share, years in ((4, 0.65, 10_000), (20, 0.8, 2000)):
        assets = unequal(count)
        required = share * assets["capacity"].sum()
        for hours, crews, other in (
            (0, 99, {}), (0, 2, {}), (6, 2, {}), (0, 2, {"sigma": 1.5}),
            (0, 2, {"queue": True}), (6, 2, {"refill": True}), (6, 2, {"sigma": 1.5}),
        ):  # fmt: skip
            ours = solved(stations.station(assets, required, hours, crews))
            ratio = events(assets, required, years * YEAR, hours, crews, **other) / ours
            print(f"{count} assets, tank {hours} h, crews {crews} {other}: {ratio.round(2)}")
    errors = []
    for seed in range(10):
        for crews in (1, 8):
            station = stations.station(unequal(8, seed), 50, 0, crews)
            exact = markov.mean_time_to_reach(whole_chain(station), 0, np.arange(256) == 255)
            errors.append(fault_risk.outcomes(stations.chain(station), 1)["mean_days_to_complete_fault"] / exact)
    print(f"Mean time to complete fault, grouped over exact, 8 assets: {min(errors):.3f} to {max(errors):.3f}")


def chains():
    for model, rates, years, sigma in (
        ("B", FREQUENT, 20, 0), ("B", FREQUENT, 3, 0), ("B", FREQUENT, 20, 1.5), ("B", FREQUENT, 3, 1.5),
        ("A", RATES, 40, 0), ("A", RATES, 40, 1.5),
    ):  # fmt: skip
        print(f"Model {model}, {years} years, σ {sigma}:", coverage(model, rates, years, sigma).to_dict())


def stations_covered():
    for assets, required in ((assets_of([20, 12, 12], [3, 2, 2], [48, 24, 72]), 24), (unequal(10), 115)):
        for hours, sigma in ((0, 0), (12, 0), (0, 1.5)):
            share = station_coverage(assets, required, 10, hours, sigma)
            print(f"{len(assets)} assets, 10 years, tank {hours} h, σ {sigma}: {share:.1%}")


if __name__ == "__main__":
    parts = {"speed": speed, "simulation": simulation, "chains": chains, "stations": stations_covered}
    for part in sys.argv[1:] or parts:
        parts[part]()
