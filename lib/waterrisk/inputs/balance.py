"""The forecast, scenarios and schemes of a supply–demand balance. Flows are in Ml/d."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from waterrisk import _cautions, checks
from waterrisk._calendar import MONTH_NAMES, first_year
from waterrisk.inputs import _forecast
from waterrisk.inputs._reader._source import listed
from waterrisk.inputs.tables import Column, Table, read_table
from waterrisk.methods.balance import CHANGES, LINES, LOSSES, period_path, scheme_benefit
from waterrisk.methods.plan_risk import Scenarios

_MOST_YEARS = 200


class _Notes(list[str]):
    """Sentences on how a file was read, with the headings of its columns that were not used."""

    def __init__(self, table: Table | None = None) -> None:
        super().__init__(table.notes if table else [])
        self.unused = list(table.unused) if table else []


@dataclass(frozen=True, eq=False)
class Forecast:
    """A forecast with one row for every year of the plan."""

    frame: pd.DataFrame  # year, and whichever of the lines and their peak_ counterparts the file has
    name: str
    notes: list[str]
    unused: list[str]  # headings of columns that were not recognised
    periods: Sequence[int] = ()  # the return period of the design drought in each year
    totals: pd.DataFrame = field(default_factory=lambda: pd.DataFrame({"year": []}))  # its own, in the years it gives
    rounding: float = 0.0  # the most by which the rounding of its figures can move a total
    sloped: Sequence[str] = ()  # lines that are interpolated between different figures, but may change in steps
    stepped: pd.DataFrame | None = None  # `frame`, if they do

    @property
    def years(self) -> list[int]:
        return self.frame["year"].tolist()

    @property
    def outputs(self) -> dict[int, pd.Series]:
        """The annual deployable output at each return period that the file names."""
        return {period: self.frame[name] for period, name in _forecast.outputs(self.frame.columns).items()}

    def has(self, column: str) -> bool:
        """Whether the file has `column`."""
        return column in self.frame

    def whole(self, prefix: str = "") -> bool:
        """Whether it gives water available in place of deployable output. `prefix` is peak_ for the critical period."""
        return any(self.has(prefix + line) for line in _forecast.WHOLE)

    def annual(self, **computed: Any) -> pd.DataFrame:
        """The annual average lines: from the file, or else from `computed`, or else zero.

        Those that are inside a water available that is given `whole` are missing.
        """
        lines = {line: self.frame.get(line, computed.get(line, 0.0)) for line in LINES}
        return self._completed(lines | dict(self.frame.filter(CHANGES).items()), "")

    def peak(self, annual: pd.DataFrame, **computed: Any) -> pd.DataFrame:
        """The critical period's lines: from the file's peak_ columns, or else from `computed`, or else as `annual`."""
        changes = [line for line in CHANGES if self.has(line) or self.has(f"peak_{line}")]
        usual = annual.reindex(columns=[*LINES, *changes]).fillna(self.frame).fillna(0.0)
        return self._completed(
            {line: self.frame.get(f"peak_{line}", computed.get(line, usual[line])) for line in usual}, "peak_"
        )

    def _completed(self, given: dict[str, Any], prefix: str) -> pd.DataFrame:
        lines = self.frame[["year"]].assign(**given)
        if not self.whole(prefix):
            return lines
        own, total = (self.frame.get(prefix + line) for line in _forecast.WHOLE)
        if total is None:
            total = own + lines["imports"] - lines["exports"]
        elif own is not None:
            lines = lines.assign(imports=(total - own).clip(lower=0), exports=(own - total).clip(lower=0))
        elif not (self.has(f"{prefix}imports") or self.has(f"{prefix}exports")):
            lines = lines.assign(imports=np.nan, exports=np.nan)
        inside = dict.fromkeys(LINES[:3], np.nan)
        return lines[["year", *LINES]].assign(**inside, water_available=total)


def plan_years(table: Table) -> pd.Series:
    """A table's text column `year` as numbers, missing where blank. 2030/31 and 2030-31 are the year 2030."""
    return _years(table, "year")


def _years(table: Table, column: str) -> pd.Series:
    years, problems = {}, []
    for row, text in table.frame[column].items():
        if (year := first_year(text)) and 1900 <= year <= 2300:
            years[row] = year
        elif text:
            problems.append((row, column, f"{text!r} is not a year from 1900 to 2300. Write it as 2030 or 2030/31."))
    table.refuse(problems)
    return pd.Series(years, index=table.frame.index, dtype="Int64")


def _require_rows(table: Table, most: int, what: str) -> None:
    if not 1 <= len(table.frame) <= most:
        table.refuse([(None, None, f"it has {len(table.frame):,} rows. Give from 1 to {most:,} {what}.")])


def _refuse_repeats(table: Table, values: pd.Series, column: str) -> None:
    repeats = values[values.duplicated()]
    table.refuse((row, column, f"{value} is already in an earlier row. Keep one.") for row, value in repeats.items())


def read_forecast(
    path: Any, options: Any = None, return_period: int | Mapping[int, int] = 500, steps: Sequence[str] = ()
) -> Forecast:
    """Read a forecast. Years that the file skips are interpolated, but the lines in `steps` are held level.

    `return_period` picks among columns of deployable output that name one. It may map first years to periods.
    """
    table = _forecast.read(path, options)
    _require_rows(table, _MOST_YEARS, "years")
    years = plan_years(table)
    _refuse_repeats(table, years, "year")
    if years.max() - years.min() >= _MOST_YEARS:
        table.refuse(
            [(None, "year", f"the plan runs from {years.min()} to {years.max()}. Give {_MOST_YEARS} at most.")]
        )
    ordered = years.sort_values()
    if not (years.is_monotonic_increasing or years.is_monotonic_decreasing) and ordered.diff().max() > 25:
        after = int(ordered.diff().fillna(0).to_numpy().argmax())
        row = ordered.index[after if after > len(ordered) / 2 else after - 1]
        table.refuse([(row, "year", f"{years[row]} is far from the other years, and out of order. Check it.")])
    if peaks := {_forecast.line_of(name) for name in table.present if name.startswith("peak_")}:
        needs = {"peak_demand": {"demand"}, "peak_deployable_output": set(_forecast.SUPPLY)}
        absent = [name for name, lines in needs.items() if not peaks & lines]
        cure = "Add it, or remove the other critical period columns."
        table.refuse((None, None, f"the critical period needs a column {name}. {cure}") for name in absent)

    given = table.frame[[name for name in table.frame if name in table.present - {"year"}]]
    given = _forecast.signed(given.set_axis(years.astype(int)).sort_index(), table)
    lines = list(dict.fromkeys(map(_forecast.line_of, given)))
    lines += ["losses"] * bool(set(lines) & set(LOSSES) and "losses" not in lines)
    steps = [checks.choice("A line in step_lines", line, lines) for line in steps]
    filled, held = (_forecast.every_year(given, each) for each in (steps, [*steps, *_forecast.SUDDEN]))
    periods = period_path(return_period, filled.index.tolist())
    frame, totals = _forecast.settled(filled, periods, table)
    stepped = _forecast.settled(held, periods, table)[0]
    sloped = [_forecast.line_of(name) for name in frame if not np.allclose(frame[name], stepped[name])]

    notes = list(table.notes)
    if len(frame) > len(given):
        notes.append(f"It gives {len(given)} of the plan's {len(frame)} years. The rest are interpolated linearly.")
        if steps:
            notes.append(f"The exception is {listed(steps)}, held level until the next year given.".replace("_", " "))
    elif steps:
        _cautions.caution("unused_steps", f"step_lines plays no part, because {table.name} gives every year.")
    if isinstance(return_period, Mapping) and max(return_period) > years.max():
        late = f"return_period changes in {max(return_period)}, after the plan ends, so that standard is not tested."
        _cautions.caution("late_standard", late)
    last_digit = 0.1 if np.allclose(given, given.round(1), rtol=0) else 0.01
    rounding = min(last_digit / 2 * given.shape[1], 0.002 * given["demand"].max())
    totals = totals[totals["year"].isin(given.index)]
    return Forecast(frame, table.name, notes, table.unused, periods, totals, rounding, sorted(set(sloped)), stepped)


def _read_scenarios(path: Any, options: Any, parameter: str, factors: list[Column]) -> tuple[Scenarios, list[str]]:
    name = Column("name", aliases=("scenario",))
    weight = Column("weight", "number", aliases=("probability",), minimum=0, maximum=1e6)
    table = read_table(path, [name, weight, *factors], options, parameter=parameter)
    _require_rows(table, 100, "scenarios")
    frame = table.frame
    _refuse_repeats(table, frame["name"], "name")
    total = frame["weight"].sum()
    if total == 0:
        table.refuse([(None, "weight", "every weight is zero. Give at least one scenario some weight.")])
    notes = _Notes(table)
    if not np.isclose(total, 1):
        notes.append(f"The weights add up to {total:,.6g}, and were scaled to add up to 1.")
    values = frame[[column.name for column in factors]].to_numpy()
    values = values[:, 0] if len(factors) == 1 else values
    return Scenarios(frame["name"].tolist(), frame["weight"].to_numpy() / total, values), notes


def read_climate_scenarios(path: Any, options: Any = None) -> tuple[Scenarios, list[str]]:
    """Scenarios of monthly flow factors (name, weight, jan ... dec), and notes. No path gives the record's climate."""
    if path is None:
        return Scenarios(["As recorded"], np.ones(1), np.ones((1, 12)), given=False), []
    names = [name.lower() for name in MONTH_NAMES]
    months = [Column(name[:3], "number", aliases=(name, name[:4]), minimum=0, maximum=3) for name in names]
    return _read_scenarios(path, options, "climate_file", months)


def read_demand_scenarios(path: Any, options: Any = None) -> tuple[Scenarios, list[str]]:
    """Scenarios of the last year's demand as a multiple of the forecast (name, weight, factor), and notes."""
    if path is None:
        return Scenarios(["As forecast"], np.ones(1), np.ones(1), given=False), []
    factor = Column("factor", "number", aliases=("multiplier", "demand factor"), minimum=0.3, maximum=3)
    return _read_scenarios(path, options, "demand_scenarios_file", [factor])


def read_schemes(path: Any, forecast: Forecast, options: Any = None) -> tuple[pd.DataFrame, list[str]]:
    """Schemes (name, year, kind, amount, peak_amount, end_year), and notes. No path gives an empty table."""
    limits: dict[str, Any] = {"minimum": -_forecast.LARGEST, "maximum": _forecast.LARGEST, "unit": "Ml/d"}
    columns = [
        Column("name", aliases=("scheme", "option")),
        Column("year", aliases=("start year", "first year", "start", "from")),
        Column("kind", aliases=("type",), choices=("supply", "demand")),
        Column("amount", "number", aliases=("benefit", "yield"), **limits),
        Column("peak_amount", "number", False, True, ("peak benefit", "peak yield"), **limits),
        Column("end_year", required=False, blank=True, aliases=("last year", "final year", "end", "to", "until")),
    ]
    if path is None:
        return pd.DataFrame(columns=[column.name for column in columns]), []
    table = read_table(path, columns, options, parameter="schemes_file")
    if len(table.frame):
        _require_rows(table, 500, "schemes")
    frame = table.frame.assign(year=plan_years(table).astype(int), end_year=_years(table, "end_year"))
    early = frame.index[(frame["end_year"] < frame["year"]).fillna(False)]
    table.refuse((row, "end_year", "the scheme ends before it starts. Give its last year of benefit.") for row in early)
    _refuse_repeats(table, frame["name"] + " in " + frame["year"].astype(str), "name")
    frame["peak_amount"] = frame["peak_amount"].fillna(frame["amount"])
    cuts = scheme_benefit(frame, forecast.years, "demand")
    for year, demand, saved in zip(forecast.years, forecast.frame["demand"], cuts, strict=True):
        if saved > demand:
            fault = f"the schemes cut {saved:,.6g} Ml/d from a demand of {demand:,.6g} Ml/d in {year}. Check the unit."
            table.refuse([(None, "amount", fault)])
    notes = _Notes(table)
    if "peak_amount" in table.present and not forecast.has("peak_demand"):
        notes.unused.append(table.headings["peak_amount"])
    return frame.reset_index(drop=True), notes
