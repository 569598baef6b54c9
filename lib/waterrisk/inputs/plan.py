"""The files of a supply–demand plan, read together, and what can be worked out from those that were given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.inputs.balance import (
    Forecast,
    read_climate_scenarios,
    read_demand_scenarios,
    read_forecast,
    read_schemes,
)
from waterrisk.inputs.components import read_components
from waterrisk.inputs.outage import EXAMPLE_ZONE, OutageLog
from waterrisk.inputs.responses import read_response
from waterrisk.inputs.supply import DailyRecord, _cut, read_flow_years
from waterrisk.methods.balance import CHANGES, LINES, balance_table
from waterrisk.methods.daily_generator import FEWEST_YEARS
from waterrisk.methods.plan_outage import Allowances
from waterrisk.methods.plan_risk import ClimatePath, Scenarios, scenario_table
from waterrisk.methods.response_counts import Counts, ScenarioPath
from waterrisk.methods.sampling import Floats
from waterrisk.methods.supply import FlowYears
from waterrisk.methods.target_headroom import Component
from waterrisk.resources import example_file

_File = tuple[Any, Any]  # a path, or None, and the options for reading it
_NO_FILE = (None, None)
_KINDS = {  # by the name of the example's file
    "forecast": "forecast",
    "components": "headroom components",
    "climate": "climate scenarios",
    "demand-scenarios": "demand scenarios",
    "schemes": "schemes",
}


@dataclass(frozen=True, eq=False)
class Plan:
    """A forecast with its uncertainties, schemes and scenarios, in Ml/d. Made by `read_plan`."""

    forecast: Forecast
    components: list[Component]
    schemes: pd.DataFrame
    climates: Scenarios
    demands: Scenarios
    modelled: bool  # there are flows, or another model's counts, to find deployable output and risk from
    logged: bool  # there is an outage log
    invented: list[str]  # the kinds of file for which the example's stand in
    notes: dict[str, list[str]]  # on reading each kind of file, where there are any
    unused: dict[str, list[str]]  # the columns of each kind of file that play no part, where there are any
    absent: list[str]  # the options of the files that were not given, by parameter
    counted: bool = False  # output comes from the user's own replicates or model, and not from our generator
    counts: Counts | None = None  # that model's

    @property
    def generated(self) -> bool:
        """Whether output comes from synthetic flows fitted to a record."""
        return self.modelled and not self.counted

    @property
    def zoned(self) -> bool:
        """Whether our own model of the zone is run."""
        return self.modelled and not self.counts

    def climate_path(self, growth: Floats) -> ClimatePath:
        return (ScenarioPath if self.counts else ClimatePath)(self.climates, growth)

    @property
    def start(self) -> int:
        return self.forecast.years[0]

    @property
    def end(self) -> int:
        return self.forecast.years[-1]

    @property
    def demand(self) -> Floats:
        return np.asarray(self.forecast.frame["demand"])

    @property
    def highest_demand(self) -> float:
        return float(self.demand.max())

    @property
    def given(self) -> list[str]:
        """The annual lines that the forecast states. Each wins over a figure that is worked out."""
        return [line for line in (*LINES, *CHANGES) if self.forecast.has(line) or line in self._inside]

    @property
    def whole(self) -> bool:
        """Whether the forecast gives water available in place of the lines behind it."""
        return self.forecast.whole()

    @property
    def already_counted(self) -> list[str]:
        """The forecast's columns that are taken to be inside a water available that it gives whole."""
        prefixes = [prefix for prefix in ("", "peak_") if self.forecast.whole(prefix)]
        columns = (prefix + line for prefix in prefixes for line in (*CHANGES, "losses", "outage"))
        return [name for name in columns if self.forecast.has(name)]

    @property
    def return_period(self) -> int:
        """That of the plan's rarest design drought."""
        return max(self.forecast.periods)

    @property
    def droughts(self) -> dict[int, int]:
        """The return period of each design drought, by its first year."""
        periods = pd.Series(self.forecast.periods, self.forecast.years)
        return periods[periods.diff() != 0].to_dict()

    @property
    def by_drought(self) -> bool:
        """Whether the forecast has a column of output for every design drought."""
        return set(self.forecast.periods) <= set(self.forecast.outputs)

    @property
    def output_falls(self) -> float:
        """The most by which a stated deployable output falls below the first year's."""
        output = self.forecast.annual()["deployable_output"]
        return 0.0 if self.forecast.outputs else float(output.iloc[0] - output.min())

    @property
    def risk_changes(self) -> list[str]:
        """The forecast's changes to output that count in the risk. Scenarios stand in for its climate change."""
        return list(filter(self.forecast.has, CHANGES[1:] if self.climates.given else CHANGES))

    @property
    def climate_twice(self) -> bool:
        """Whether climate change is given both as a line of the forecast and as scenarios."""
        return self.climates.given and self.forecast.has("climate_change") and self.forecast.frame[CHANGES[0]].any()

    @property
    def step_gains(self) -> dict[str, pd.Series]:
        """What each period's balance would gain if the forecast's `sloped` lines changed in steps."""
        balances = []
        for each in (self.forecast, replace(self.forecast, frame=self.forecast.stepped)):
            tables = {"Annual average": each.annual(), "Critical period": each.peak(each.annual())}
            balances.append({period: balance_table(lines)["balance"] for period, lines in tables.items()})
        return {period: balances[1][period] - balances[0][period] for period in balances[0]}

    @property
    def output_given(self) -> bool:
        return "deployable_output" in self.given

    @property
    def has_peak(self) -> bool:
        return self.forecast.has("peak_demand")

    @property
    def has_schemes(self) -> bool:
        return not self.schemes.empty

    @property
    def idle_rows(self) -> list[str]:
        """The schemes that lie wholly outside the plan's years, and components for a critical period that it lacks."""
        outside = (self.schemes["year"] > self.end) | (self.schemes["end_year"] < self.start).fillna(False)
        parts = [part.name for part in self.components if part.period == "peak" and not self.has_peak]
        return [*self.schemes.loc[outside.astype(bool), "name"], *parts]

    @property
    def annual_components(self) -> list[Component]:
        return [part for part in self.components if part.period != "peak"]

    @property
    def all_invented(self) -> bool:
        return len(self.invented) == len(_KINDS)

    @property
    def lacks_outage(self) -> bool:
        peak_lacks = self.has_peak and not (self.forecast.whole("peak_") or self.forecast.has("peak_outage"))
        return not (self.logged or self.forecast.has("outage")) and (not self.whole or peak_lacks)

    @property
    def lacks_headroom(self) -> bool:
        return not (self.components or "target_headroom" in self.given)

    @property
    def lacks_climate(self) -> bool:
        """Whether output is modelled in the record's climate alone. A stated output may already allow for change."""
        return not (self.output_given or self.climates.given or "climate_change" in self.given)

    @property
    def origins(self) -> pd.DataFrame:
        """Where each line of the balance comes from. Columns: line, origin."""
        sources = dict.fromkeys(["demand", *LINES], "Not given, so taken as zero") | self._worked_out
        sources |= dict.fromkeys(self.given, "The forecast")
        sources |= dict.fromkeys(self._inside, "Already in the forecast's water available")
        if self.forecast.has("own_water_available") and self.forecast.has("water_available"):
            sources |= dict.fromkeys(LINES[3:5], "The forecast's total water available less that of its own sources")
        if self.climate_twice and not self.output_given:
            sources["climate_change"] = "The climate scenarios, within deployable output"
        names = ["Outage allowance" if line == "outage" else line.replace("_", " ").capitalize() for line in sources]
        return pd.DataFrame({"line": names, "origin": list(sources.values())})

    @property
    def scenarios(self) -> pd.DataFrame:
        """The `scenario_table` of the kinds that were given."""
        kinds = {"climate": self.climates, "demand": self.demands}
        return scenario_table({kind: group for kind, group in kinds.items() if group.given})

    @property
    def idle_parameters(self) -> list[str]:
        """The report's parameters, and groups of them, that can play no part with these files."""
        needs = {
            ("flow_file", "flow_unit", "flow_options", "first_year", "last_year", "max_gap_days"): self.generated,
            ("synthetic_years", "refits"): self.generated,
            ("year_start_month", "Zone", "hands_off_flow", "hands_off_bands"): self.zoned,
            ("restrictions",): self.zoned or bool(self.counts and self.counts.takes_restrictions),
            ("replicates_file", "replicates_unit", "replicates_options"): self.counted and self.zoned,
            ("response_file", "response_options"): bool(self.counts),
            ("output_basis",): self.modelled,
            ("return_period",): self.modelled or any(name[-1].isdigit() for name in self.forecast.frame),
            ("seed",): self.modelled or self.logged or bool(self.components),
            tuple(self.absent): False,
            ("Outage",): self.logged,
            ("headroom_percentile", "correlations", "iterations"): bool(self.components),
            ("peak_months",): self.has_peak,
            ("climate_start_year", "climate_end_year"): self.climates.given,
        }
        return [name for names, met in needs.items() if not met for name in names]

    @property
    def own_parameters(self) -> list[str]:
        """The report's parameters whose defaults describe the example, and so must be set for any other zone."""
        sizes = ["capacity", "emergency_storage", "groundwater", "pump_capacity", "network_capacity"]
        return [*sizes, "hands_off_flow", "hands_off_bands", "restrictions", "peak_months"]

    @property
    def sampled(self) -> list[str]:
        """Which of outage, climate and demand the risk through the plan samples for itself."""
        kinds = {"outage": self.logged, "climate": self.climates.given, "demand": self.demands.given}
        return [kind for kind, present in kinds.items() if present]

    @property
    def covered(self) -> list[str]:
        """The annual components that the risk leaves out, because it samples the same thing."""
        return sorted({part.name for part in self.annual_components if part.covered_by in self.sampled})

    @property
    def maybe_counted_twice(self) -> list[str]:
        """The kinds of scenario that cover no component, though some component stays in the risk beside them."""
        if all(part.covered_by in self.sampled for part in self.annual_components):
            return []
        marked = {part.covered_by for part in self.components}
        return [kind for kind in self.sampled if kind != "outage" and kind not in marked]

    @property
    def net_losses(self) -> Floats:
        """What the forecast adds to demand in the risk through the plan, of shape (years, 1).

        That is losses, net exports and reductions of output. Its outage and its climate change are among them only if
        there is no log or scenario to stand for them.
        """
        lines = self.forecast.annual().reindex(columns=[*LINES, *CHANGES]).fillna(self.forecast.frame).fillna(0.0)
        load = lines["losses"] + lines["exports"] - lines["imports"] + (0 if self.logged else lines["outage"])
        return np.asarray(load - lines[self.risk_changes].sum(axis=1))[:, None]

    def understated(self, computed: dict[str, Any]) -> list[str]:
        """The margins that the forecast states, where the figure `computed` from their own file is 5% higher."""
        lines = [line for line in ("outage", "target_headroom") if self.forecast.has(line) and line in computed]
        return [line for line in lines if (computed[line] > 1.05 * self.forecast.frame[line]).any()]

    def climate_years(self, start: int | None, end: int | None) -> dict[str, int]:
        """The year whose climate is the record's and that of the scenarios' factors, by parameter, with defaults."""
        return {"climate_start_year": start or self.start, "climate_end_year": end or self.end}

    def annual(self, **computed: Any) -> pd.DataFrame:
        """The annual average's lines. An output that is modelled under climate scenarios takes no climate line."""
        lines = self.forecast.annual(**computed)
        return lines.drop(columns="climate_change") if self.climate_twice and not self.output_given else lines

    def peak(self, annual: pd.DataFrame, **computed: Any) -> pd.DataFrame:
        """The critical period's lines. An annual line that the forecast states wins over a `computed` peak."""
        wanted = {line: value for line, value in computed.items() if not self.forecast.has(line)}
        return self.forecast.peak(annual, **wanted)

    def borrowed(self, peak: pd.DataFrame) -> list[str]:
        """The lines of the critical period's table that repeat the annual average, other than zeros."""
        stated = [line for line in peak.filter([*LINES, *CHANGES]) if self.forecast.has(line) and peak[line].any()]
        return [line for line in stated if not self.forecast.has(f"peak_{line}")]

    @property
    def _inside(self) -> list[str]:
        """The lines that a water available given whole already holds."""
        lines = [*LINES[:3], *filter(self.forecast.has, CHANGES)]
        return [*lines, *LINES[3:5] * self.forecast.has("water_available")] if self.whole else []

    @property
    def _worked_out(self) -> dict[str, str]:
        route = "in another model" if self.counts else "to the replicates" if self.counted else "to synthetic flows"
        sources = {
            "deployable_output": (f"The zone's response {route}", self.modelled),
            "outage": ("The outage log", self.logged),
            "target_headroom": ("The components of uncertainty", bool(self.components)),
        }
        return {line: source for line, (source, present) in sources.items() if present and line not in self.given}


def read_plan(
    *,
    forecast: _File = _NO_FILE,
    components: _File = _NO_FILE,
    schemes: _File = _NO_FILE,
    climate: _File = _NO_FILE,
    demand_scenarios: _File = _NO_FILE,
    has_flows: bool = False,
    has_log: bool = False,
    return_period: int | Mapping[int, int] = 500,
    steps: Sequence[str] = (),
    has_replicates: bool = False,
    response: _File = _NO_FILE,
    restrictions: Sequence[Any] = (),
) -> Plan:
    """Read a plan's files, each given as (path, options). `has_flows` and `has_log` say whether those were given too.

    Only when there is no forecast does the example stand in for whatever else is missing. `restrictions` may give
    the levels of service for the events of `response`.
    """
    example = forecast[0] is None
    files = dict(zip(_KINDS, (forecast, components, climate, demand_scenarios, schemes), strict=True))
    routes = {"flow_file": has_flows, "replicates_file": has_replicates, "response_file": response[0] is not None}
    if len(taken := [name for name, given in routes.items() if given]) > 1:
        raise InputError(f"{' and '.join(taken)} are different routes to deployable output. Give only one.")
    missing = [name for name, (path, _) in files.items() if example and path is None]
    missing = [name for name in missing if name != "climate" or response[0] is None]
    files |= {name: (example_file(f"balance/invented-{name}.csv"), files[name][1]) for name in missing}

    lines = read_forecast(*files["forecast"], return_period, steps)
    notes = {"forecast": lines.notes}
    parts, notes["components"] = read_components(files["components"][0], lines.years, components[1])
    climates, notes["climate"] = read_climate_scenarios(*files["climate"])
    demands, notes["demand-scenarios"] = read_demand_scenarios(*files["demand-scenarios"])
    options, notes["schemes"] = read_schemes(files["schemes"][0], lines, schemes[1])

    modelled, counted, counts = example or bool(taken), bool(taken) and not has_flows, None
    unused = {"forecast": lines.unused} | {name: getattr(notes[name], "unused", []) for name in list(notes)[1:]}
    notes, unused = ({_KINDS[name]: each for name, each in kinds.items() if each} for kinds in (notes, unused))
    if response[0] is not None:
        counts, spare = read_response(*response, restrictions, max(lines.periods), climates)
        climates = counts.scenarios
        unused |= {"response": spare} if spare else {}
    if not modelled and not (lines.has("deployable_output") or lines.whole()):
        raise InputError(
            f"{lines.name} has no deployable_output column, and there is no flow_file to work it out from. "
            "Add that column or water_available, or give flow_file, replicates_file or response_file."
        )
    if climates.given and not modelled:
        raise InputError(
            "climate_file scales river flows, but there is no flow_file. Give one, or leave climate_file out."
        )
    invented = [_KINDS[name] for name in missing]
    absent = [f"{name.replace('-', '_')}_options" for name, (path, _) in files.items() if path is None]
    logged = example or has_log
    return Plan(
        lines, parts, options, climates, demands, modelled, logged, invented, notes, unused, absent, counted, counts
    )


def read_river(
    path: str | None,
    unit: str | None = None,
    options: Any = None,
    start_month: int = 4,
    max_gap_days: int = 30,
    span: tuple[int | None, int | None] = (None, None),
) -> DailyRecord:
    """`read_flow_years` for the first and last years in `span`, refusing a record too short to fit a generator to."""
    return read_flow_years(
        path,
        unit,
        options,
        start_month=start_month,
        max_gap_days=max_gap_days,
        first_year=span[0],
        last_year=span[1],
        min_years=FEWEST_YEARS,
    )


def other_spans(record: DailyRecord, start_month: int, max_gap_days: int) -> list[FlowYears]:
    """Other years that might have been chosen: each half of `record`, and its whole file if that has more."""
    flows, half = record.flows, len(record.flows.years) // 2
    daily, middle = pd.Series(flows.values, flows.dates), flows.bounds[half]
    halves = [daily.iloc[:middle], daily.iloc[middle:]] if half >= FEWEST_YEARS else []
    spans = [FlowYears.from_series(part, start_month) for part in halves]
    if len(record.observed) < len(record.source.values):
        scale, offset = record.stand_in or (1, 0)
        whole = _cut(record.source, scale * record.source.values + offset, start_month, max_gap_days, None, None, 1)
        spans += [whole.flows] if len(whole.flows.years) > len(flows.years) else []
    return spans


def log_in_doubt(log: OutageLog, outage: Allowances) -> bool:
    """Whether the reading or the screening of a user's `log` points to a slip that could move the allowance."""
    signs = outage.log
    return any((log.doubts, log.misspelt, signs.short, signs.running, signs.no_loss, outage.readings.labels_matter))


def zone_in_log(log: OutageLog, zone: str | None, example: bool = False) -> str:
    """The one zone of `log` that the plan is for: `zone`, or else the example's, or else the log's only zone."""
    if zone and log.zones == [""]:
        raise InputError(f"outage_zone is given, but {log.name} names no zones. Leave outage_zone out.")
    if zone or example:
        return checks.choice("outage_zone", zone or EXAMPLE_ZONE, log.zones)
    *others, last = log.zones
    if others:
        raise InputError(f"{log.name} covers several zones. Set outage_zone to one of {', '.join(others)} or {last}.")
    return last
