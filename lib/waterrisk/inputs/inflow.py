"""A reservoir's monthly inflow with no gaps, from a daily or monthly record and perhaps a neighbour's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.inputs._gauges import Splice, splice
from waterrisk.inputs._reader._source import FilePath, Options, counted, listed
from waterrisk.inputs.flows import FlowRecord, read_flow
from waterrisk.inputs.gaps import fill_gaps, find_gaps
from waterrisk.inputs.units import convert
from waterrisk.methods import reconstruction
from waterrisk.resources import example_file

_FEWEST_YEARS = 5
_SEASONS = ((10, 11, 12, 1), (2, 3, 4, 5), (6, 7, 8, 9))


@dataclass(frozen=True)
class Extension:
    """How a neighbouring gauge extended a record. Flows are mean rates for each month, before any scaling."""

    fit: pd.DataFrame  # from reconstruction.fit_extension
    overlap: pd.DataFrame  # neighbour, observed, estimated
    beyond_range: int  # months estimated from a neighbour's flow outside the range fitted in that season

    @property
    def weak(self) -> bool:
        """Whether any season's line explains under half the variance."""
        return bool(self.fit["r_squared"].min() < 0.5)


@dataclass(frozen=True)
class Inflow:
    """Monthly inflow volumes and the account of where they came from."""

    volumes: pd.Series
    origin: pd.Series  # of each month: Recorded, Interpolated or Estimated; in the example, Reconstructed or Corrected
    source: FlowRecord
    gaps: pd.DataFrame  # start, end, length and treatment of each gap within the months used
    extension: Extension | None = None
    notes: list[str] = field(default_factory=list)
    daily: pd.Series | None = None  # the same volumes day by day, if the record is daily
    splice: Splice | None = None

    def at_step(self, time_step: str | None = None) -> pd.Series:
        """The volumes by "day" or by "month", or else at the record's own step."""
        if time_step is not None and checks.choice("time_step", time_step, ["day", "month"]) == "month":
            return self.volumes
        if time_step is not None and self.daily is None:
            raise InputError("time_step is day, but the inflows are monthly. Give daily flows, or leave it empty.")
        return self.volumes if self.daily is None else self.daily

    @property
    def mean_rate(self) -> float:
        """The mean inflow in a day."""
        return float(self.volumes.sum() / self.volumes.index.days_in_month.to_numpy().sum())

    @property
    def driest_year(self) -> float:
        """The inflow of the driest twelve months running, as a fraction of the average."""
        return float(self.volumes.rolling(12).sum().min() / (12 * self.volumes.mean()))

    @property
    def estimated_share(self) -> float:
        """The fraction of months estimated from a neighbouring gauge."""
        return float((self.origin == "Estimated").mean())

    @property
    def flawed(self) -> bool:
        """Whether the file has any gap or quality flag."""
        return bool(self.source.values.isna().any() or len(self.source.flags))

    def table(self) -> pd.DataFrame:
        """The record as `month` (YYYY-MM), `inflow` and `origin`."""
        months = [f"{month.year:04d}-{month.month:02d}" for month in self.volumes.index]
        return pd.DataFrame({"month": months, "inflow": self.volumes.to_numpy(), "origin": self.origin.to_numpy()})


def scan_corrections() -> pd.DataFrame:
    """The doubtful values in the scan of Hirsch's Table 2, in Mgal, and which of them are `corrected`."""
    return pd.read_csv(example_file("occoquan/corrections.csv"), true_values=["yes"], false_values=["no"])


def study_regressions() -> pd.DataFrame:
    """Hirsch's line for each season, in inches of runoff, with its `standard_error` and its number of `pairs`."""
    return pd.read_csv(example_file("occoquan/regressions.csv"), encoding="utf-8")


def read_inflow(
    path: FilePath | None,
    unit: str | None = None,
    options: Options = None,
    *,
    volume_unit: str = "Mgal",
    max_gap_days: int = 0,
    first_year: int | None = None,
    last_year: int | None = None,
    neighbour: FlowRecord | None = None,
    seasons: Sequence[Sequence[int]] = _SEASONS,
    extension_method: str = "move1",
    factor: float = 1.0,
    added_flow: float = 0.0,
    gauges: Sequence[Mapping[str, Any]] = (),
) -> Inflow:
    """Read `path` as monthly volumes in `volume_unit`. With no `path`, it is Hirsch's record with its corrections.

    If the file holds several `gauges`, they are spliced first. Each entry has a `gauge` (a column or station, or a list
    to be summed) and a `factor`, and may have the `first` and `last` dates to use.

    Gaps of up to `max_gap_days` are interpolated. Months still missing are estimated from `neighbour`, which also
    lengthens the record. Any gap left in the calendar years `first_year` to `last_year` is an error. Last, each flow is
    multiplied by `factor`, and `added_flow` (in `volume_unit` a day) is added, with zero as the floor.
    """
    max_gap_days = checks.integer("max_gap_days", max_gap_days, at_least=0, at_most=366)
    factor, added_flow = checks.number("inflow_factor", factor, above=0), checks.number("added_flow", added_flow)
    if path is None and (unit or options):
        raise InputError("inflow_unit and inflow_options describe inflow_file, which is not set. Set it too.")
    if path is None and gauges:
        raise InputError("gauges names columns or stations in inflow_file, which is not set. Set it too.")
    file, spliced = path or example_file("occoquan/table-2-as-scanned.csv"), None
    if gauges:
        spliced = splice(file, unit, options, gauges)
    source = spliced.record if spliced else read_flow(file, unit if path else "Mgal", options, "inflow_file")
    rates, origin = _monthly_rates(source, max_gap_days, volume_unit)
    if path is None:
        mended = scan_corrections().query("corrected")
        months = pd.DatetimeIndex(mended["month"])
        rates.loc[months] = convert(mended["suggested"].to_numpy(), "Mgal", volume_unit) / months.days_in_month
        origin.loc[:] = "Reconstructed"
        origin.loc[:"1937-09"] = "Estimated"  # by regression on the Rappahannock
        origin.loc[months] = "Corrected"
    extension = None
    if neighbour is not None:
        other = _monthly_rates(neighbour, 0, volume_unit)[0]
        rates, extension = _extend(rates, other, seasons, extension_method)
        origin = origin.reindex(rates.index)
    rates = _window(rates, source.name, first_year, last_year)
    _refuse_gaps(rates, source, neighbour)
    origin = origin.loc[rates.index]
    from_neighbour, origin = int(origin.isna().sum()), origin.fillna("Estimated")
    unscaled, rates = rates, factor * rates + added_flow
    notes = [f"The inflows were read from {source.name}.", *source.notes] if path else []
    dates = source.values.dropna().index
    if unused := int(((dates < rates.index[0]) | (dates >= rates.index[-1] + pd.offsets.MonthBegin())).sum()):
        why = "outside the years chosen or in a part month" if first_year or last_year else "in a part month"
        notes.append(f"Left out at the ends of the record, {why}: {counted(unused, source.step)} of flow.")
    if interpolated := int((origin == "Interpolated").sum()):
        notes.append(
            f"Gaps of up to {counted(max_gap_days, 'day')} were filled by interpolating the logarithm of flow, "
            f"which affects {counted(interpolated, 'month')}."
        )
    if neighbour is not None:
        notes.append(f"{neighbour.name} gave estimates for {counted(from_neighbour, 'month')}.")
    if factor != 1:
        notes.append(f"Every flow was multiplied by {factor:g}.")
    if added_flow:
        notes.append(
            f"Every flow was {'raised' if added_flow > 0 else 'lowered'} by {abs(added_flow):g} {volume_unit}/d."
        )
    if dry := int((rates < 0).sum()):
        notes.append(f"Months in which added_flow would make the inflow negative were set to zero: {dry:,}.")
    volumes = (rates.clip(lower=0) * rates.index.days_in_month).rename("inflow")
    daily = None
    if source.step == "day":
        patterns = [fill_gaps(source.values, max_gap_days)[0]]
        patterns += [neighbour.values] if neighbour and neighbour.step == "day" else []
        daily = _shared_out(volumes, factor * _daily_rates(unscaled, patterns) + added_flow)
        if from_neighbour:
            how = (
                "follow the neighbour's"
                if len(patterns) > 1
                else "are assumed, since the neighbour's record is monthly"
            )
            notes.append(f"Within the estimated months, the daily flows {how}.")
    return Inflow(volumes, origin, source, _treated_gaps(source, origin), extension, notes, daily, spliced)


def _daily_rates(rates: pd.Series, gauges: Sequence[pd.Series]) -> pd.Series:
    """Monthly `rates` given the daily pattern of the first of `gauges` that has the whole month, or else a stand-in."""
    lengths = rates.index.days_in_month.to_numpy()
    daily = reconstruction.spread_over_days(rates * lengths)
    for gauge in reversed(gauges):
        flows = gauge.reindex(daily.index).to_numpy()
        means = np.add.reduceat(flows, lengths.cumsum() - lengths) / lengths
        scale = np.divide(rates.to_numpy(), means, out=np.full(len(means), np.nan), where=means > 0)
        daily = pd.Series(flows * scale.repeat(lengths), daily.index).fillna(daily)
    return daily


def _shared_out(volumes: pd.Series, daily: pd.Series) -> pd.Series:
    """Each month's volume shared among its days in proportion to `daily`, where that is above zero."""
    lengths, weights = volumes.index.days_in_month.to_numpy(), daily.clip(lower=0).rename(volumes.name)
    totals = np.add.reduceat(weights.to_numpy(), lengths.cumsum() - lengths)
    return weights * np.divide(volumes.to_numpy(), totals, out=np.zeros(len(totals)), where=totals > 0).repeat(lengths)


def _monthly_rates(source: FlowRecord, max_gap_days: int, volume_unit: str) -> tuple[pd.Series, pd.Series]:
    filled, _ = fill_gaps(source.values, max_gap_days if source.step == "day" else max_gap_days // 31)
    rates = replace(source, values=filled).monthly()
    recorded = source.monthly().reindex(rates.index).notna()
    origin = recorded.map({True: "Recorded", False: "Interpolated"}).where(rates.notna())
    return convert(rates, "m3/s", f"{volume_unit}/d"), origin


def _extend(
    rates: pd.Series, other: pd.Series, seasons: Sequence[Sequence[int]], method: str
) -> tuple[pd.Series, Extension]:
    fit = reconstruction.fit_extension(rates, other, seasons, method)
    columns = {"neighbour": other, "observed": rates, "estimated": reconstruction.estimate(other, fit)}
    both = pd.concat(columns, axis=1, sort=True).rename_axis("date")
    overlap, needed = both.dropna(), both.loc[both["observed"].isna(), "neighbour"].dropna()
    beyond = 0
    for months in seasons:
        fitted = overlap.loc[overlap.index.month.isin(months), "neighbour"]
        beyond += int((~needed[needed.index.month.isin(months)].between(fitted.min(), fitted.max())).sum())
    return both["observed"].fillna(both["estimated"]), Extension(fit, overlap, beyond)


def _window(rates: pd.Series, name: str, first_year: int | None, last_year: int | None) -> pd.Series:
    years = rates.index.year
    known = rates[(years >= (first_year or 0)) & (years <= (last_year or 9999))].dropna()
    if len(known) < 12 * _FEWEST_YEARS:
        within = " between first_year and last_year" if first_year or last_year else ""
        raise InputError(
            f"inflow_file ({name}) has {len(known)} whole months{within}. Give at least {_FEWEST_YEARS} years, extend "
            "the record with neighbour_file, or raise max_gap_days if short gaps spoil many months."
        )
    return rates.loc[known.index[0] : known.index[-1]]


def _refuse_gaps(rates: pd.Series, source: FlowRecord, neighbour: FlowRecord | None) -> None:
    gaps = find_gaps(rates)
    if gaps.empty:
        return
    spans = [
        f"{start:%B %Y}" + (f" to {end:%B %Y}" if end > start else "")
        for start, end in zip(gaps["start"], gaps["end"], strict=True)
    ]
    inside = source.gaps[(source.gaps["end"] >= rates.index[0]) & (source.gaps["start"] <= rates.index[-1])]
    longest = int(max(inside["length"], default=0)) * (1 if source.step == "day" else 31)
    interpolate = f"set max_gap_days to {longest} to interpolate, " if 0 < longest <= 366 else ""
    estimate = "" if neighbour else "give a neighbour_file to estimate from, "
    raise InputError(
        f"inflow_file ({source.name}) has {'a gap' if len(gaps) == 1 else 'gaps'} in {listed(spans)}"
        f"{', which neighbour_file lacks too' if neighbour else ''}. Storage cannot be carried across a gap. Fill in "
        f"the flows, {interpolate}{estimate}or choose an unbroken period with first_year and last_year."
    )


def _treated_gaps(source: FlowRecord, origin: pd.Series) -> pd.DataFrame:
    months = pd.DatetimeIndex(source.gaps["start"].to_numpy().astype("datetime64[M]").astype("datetime64[s]"))
    return source.gaps.assign(treatment=origin.reindex(months).to_numpy()).dropna().reset_index(drop=True)
