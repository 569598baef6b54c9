"""A forecast's traces of inflow, as volumes over a position analysis's horizon."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.inputs._reader._source import FilePath, Options, counted
from waterrisk.inputs.ensembles import Ensemble, read_ensemble
from waterrisk.inputs.units import convert
from waterrisk.methods.futures import Futures, Horizon, members
from waterrisk.methods.reconstruction import spread_over_days


@dataclass(frozen=True)
class Forecast:
    """The members of a forecast, and the account of how they were read."""

    futures: Futures
    daily: bool
    last: pd.Timestamp  # the last day in the file
    short: bool  # whether it ends before the horizon that was asked for
    notes: list[str]


def read_forecast(
    path: FilePath,
    unit: str | None = None,
    options: Options = None,
    weights: Sequence[float] = (),
    *,
    volume_unit: str = "Mgal",
    horizon_months: int = 6,
    factor: float = 1.0,
    added_flow: float = 0.0,
) -> Forecast:
    """Read `path` from its first date, for `horizon_months` or until it ends.

    `weights` are in the order of its members. `factor` and `added_flow` act as they do in `read_inflow`.
    """
    months = checks.integer("horizon_months", horizon_months, at_least=1, at_most=60)
    factor, added_flow = checks.number("inflow_factor", factor, above=0), checks.number("added_flow", added_flow)
    ensemble = read_ensemble(path, unit, options, "forecast_file")
    shares = _weights(ensemble, weights)
    rates = (factor * convert(_dated(ensemble), "m3/s", f"{volume_unit}/d") + added_flow).clip(lower=0)
    rates, notes = rates.loc[:, shares > 0], [f"The forecast was read from {ensemble.name}.", *ensemble.notes]
    if rates.shape[1] < 2:
        raise InputError(
            f"forecast_file ({ensemble.name}) has only one member that counts. A chance needs many: give a column for "
            "each, or the columns date, member and flow."
        )
    if left_out := int((shares == 0).sum()):
        notes.append(f"Left out for a weight of zero: {counted(left_out, 'member')}.")
    if ensemble.step == "month":
        rates = rates.mul(rates.index.days_in_month, axis=0).apply(spread_over_days)
    elif ensemble.calendar != "normal":
        notes.append("A real day that its calendar lacks repeats the day before, and any other day is dropped.")
    start, last = rates.index[[0, -1]]
    asked, available = start + pd.DateOffset(months=months), last + pd.Timedelta(days=1)
    futures = members(Horizon(start, min(asked, available)), rates.rename_axis(columns="member"), shares[shares > 0])
    return Forecast(futures, ensemble.step == "day", last, available < asked, notes)


def _dated(ensemble: Ensemble) -> pd.DataFrame:
    """A column for each member, on the real calendar."""
    if ensemble.step == "month":
        return ensemble.monthly()
    dates = ensemble.months.astype("datetime64[D]") + (ensemble.days - 1)
    real = dates.astype("datetime64[M]") == ensemble.months
    return pd.DataFrame(ensemble.values.T[real], pd.DatetimeIndex(dates[real]), ensemble.members).asfreq("D", "ffill")


def _weights(ensemble: Ensemble, given: Sequence[float]) -> np.ndarray:
    count = len(ensemble.members)
    if not len(given):
        return np.ones(count) if ensemble.weights is None else np.asarray(ensemble.weights)
    if ensemble.weights is not None:
        raise InputError(f"forecast_weights and forecast_file ({ensemble.name}) both give weights. Keep one.")
    if len(given) != count:
        raise InputError(
            f"forecast_weights has {counted(len(given), 'weight')}, but forecast_file ({ensemble.name}) has "
            f"{counted(count, 'member')}. Give one for each, in the file's order."
        )
    return np.array(checks.numbers("forecast_weights", given, at_least=0))
