"""A company's stochastic replicates of daily flow, cut into whole resource years."""

import numpy as np

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.inputs._reader._source import FilePath, Options
from waterrisk.inputs.ensembles import read_ensemble
from waterrisk.inputs.units import convert
from waterrisk.methods.daily_generator import month_days
from waterrisk.methods.replicates import Replicates


def read_replicates(
    path: FilePath, unit: str | None = None, options: Options = None, start_month: int = 4
) -> Replicates:
    """Read `replicates_file` as years from the 1st of `start_month`. On the normal calendar, 29 February is dropped."""
    month = checks.integer("year_start_month", start_month, at_least=1, at_most=12)
    found = read_ensemble(path, unit, options, "replicates_file")
    name, notes = f"{found.name} (replicates_file)", list(found.notes)
    if found.step != "day":
        raise InputError(f"{name} holds monthly flows. Give a value for each day.")
    if len(found.members) < 2:
        raise InputError(f"{name} holds one series. Give two or more replicates, or give a record as flow_file.")
    if found.weights is not None and np.ptp(found.weights) > 1e-9:
        raise InputError(f"{name} gives unequal weights, but replicates are equally likely. Remove the weights.")

    months = found.months.astype(int) % 12 + 1
    lengths = np.full(12, 30) if found.calendar == "360-day" else month_days(month)
    days = np.flatnonzero((found.calendar == "360-day") | (months != 2) | (found.days != 29))
    if len(days) < len(months):
        notes.append("Every 29 February was left out.")
    starts = np.flatnonzero((months[days] == month) & (found.days[days] == 1))
    years = (len(days) - starts[0]) // lengths.sum() if len(starts) else 0
    if not years:
        raise InputError(f"{name} holds no whole year from month {month}. Give longer ones, or set year_start_month.")
    kept = days[starts[0] :][: years * lengths.sum()]
    if spare := len(days) - len(kept):
        notes.append(f"Part years at the ends were left out: {spare:,} of each replicate's days.")
    flow = found.values.take(kept, axis=1).reshape(len(found.members), years, -1)
    flow *= convert(1.0, "m3/s", "Ml/d")
    return Replicates(flow, lengths, month, found.name, tuple(notes))
