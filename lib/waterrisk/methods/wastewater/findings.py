"""What a study's results amount to: the verdicts and doubts that a report puts into words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from waterrisk.methods.resilience import MEASURES, Assessment, Criteria, forecast_sensitivity
from waterrisk.methods.wastewater import options
from waterrisk.methods.wastewater.system import DECISIONS, Design

if TYPE_CHECKING:  # the model loads numba, which scoring a file does not need
    from waterrisk.methods.wastewater.model import Run


@dataclass(frozen=True)
class Diagnosis:
    """How one design's works and river behave. Places, mixed liquor, depth and velocity are for no growth."""

    works: pd.DataFrame  # spills and the state of the works, a row for each run
    washout_percent: float | None  # the least growth at which the nitrifiers are lost
    ammonia_km: float  # where un-ionised ammonia is highest
    sag_km: float  # where oxygen is lowest
    sag_beyond_reach: bool
    mixed_liquor: float  # mg/l
    depth: float  # m
    velocity: float  # m/s
    sag_beyond_spell: bool = False  # a storm's oxygen is still falling when the spell ends

    @property
    def unusual_liquor(self) -> bool:
        """Whether the mixed liquor is outside 1,000 to 6,000 mg/l."""
        return not 1000 <= self.mixed_liquor <= 6000

    @property
    def reaeration_extrapolated(self) -> bool:
        """Whether the river is outside the depths and speeds that O'Connor and Dobbins' formula is meant for."""
        return not (0.3 <= self.depth <= 9 and 0.15 <= self.velocity <= 0.5)


def diagnose(detailed: Sequence["Run"], every_level: Sequence["Run"]) -> Diagnosis:
    """Examine a design's `detailed` runs from `Model.run`, the first with no growth, and its runs at `every_level`."""
    today, along = detailed[0], detailed[0].along_river()
    sag = int(along["lowest_oxygen"].argmin())
    dry = today.river.lowest_oxygen[: today.scored.start].min()
    unfinished = bool(today.days[today.oxygen.argmin()] > today.days[-1] - 1 / 24 and today.oxygen.min() < dry - 0.1)
    return Diagnosis(
        pd.DataFrame([_works(run) for run in detailed]),
        min((run.growth_percent for run in every_level if not run.nitrifying), default=None),
        float(along["km"].iloc[int(along["highest_ammonia"].argmax())]),
        float(along["km"].iloc[sag]),
        sag >= 0.95 * (len(along) - 1),
        today.mixed_liquor,
        *today.depth_and_velocity,
        unfinished,
    )


def _works(run: "Run") -> dict[str, float]:
    steps = run.through_time()
    return {
        "growth_percent": run.growth_percent,
        "sewer_overflow": run.volume(run.overflow),
        "storm_tank_spill": run.volume(run.spill),
        "mixed_liquor": run.mixed_liquor,
        "sludge_age": run.sludge_age,
        "effluent_ammonia": np.average(steps["effluent_ammonia"], weights=steps["effluent"]),
        "effluent_solids": np.average(steps["effluent_solids"], weights=steps["effluent"]),
    }


def tabulate(assessed: Mapping[str, Assessment]) -> pd.DataFrame:
    """A row for each option, with its measures and its worst quality with no growth."""
    return pd.DataFrame([{"option": name} | each.scores() | each.extremes() for name, each in assessed.items()])


@dataclass(frozen=True)
class Comparison:
    """Whether the options that are reliable are also free of risk, and alike in resilience."""

    compared: int
    reliable: int
    at_risk: int  # of the reliable
    deficit: list[float]  # resilience of each reliable option
    duration: list[float]
    alike_within: float = 0.1  # the widest range of resilience that counts as alike

    @property
    def can_judge(self) -> bool:
        """Whether there are two reliable options to compare."""
        return self.reliable >= 2

    @property
    def resilience_varies(self) -> bool:
        """Whether the reliable options differ by more than `alike_within` in either resilience."""
        return self.can_judge and bool(max(np.ptp(self.deficit), np.ptp(self.duration)) > self.alike_within)

    @property
    def can_correlate(self) -> bool:
        """Whether there are enough options for ranges and correlations to be worth showing."""
        return self.compared > 5


def compare(scored: pd.DataFrame, required: float) -> Comparison:
    """Set the risk and resilience of the options against their reliability, of which `required` is enough."""
    reliable = options.reliable(scored, required)
    deficit, duration = (reliable[f"resilience_{kind}"].tolist() for kind in ("deficit", "duration"))
    return Comparison(len(scored), len(reliable), int((reliable["risk"] > 0).sum()), deficit, duration)


@dataclass(frozen=True)
class Drivers:
    """The partial rank correlations that are too strong to be chance."""

    noise: float  # two standard errors of a correlation
    risk: list[tuple[str, float]]  # up to three decisions with their correlations, strongest first
    resilience_deficit: list[tuple[str, float]]
    storage_adds_risk: bool  # more sewer storage goes with less spilt and yet with more risk
    wasting_adds_resilience: bool


def drivers(influence: pd.DataFrame, designs: int) -> Drivers | None:
    """Read the table of `options.influence` for a sample of `designs`. None if the sample was too small for one."""
    if influence.empty:
        return None
    noise = float(2 / np.sqrt(designs - len(influence)))
    clear = influence.where(influence.abs() > noise).reindex(DECISIONS)

    def strongest(measure: str) -> list[tuple[str, float]]:
        ordered = clear[measure].dropna().sort_values(key=abs, ascending=False)
        return [(str(name), float(value)) for name, value in ordered.head(3).items()]

    return Drivers(
        noise,
        strongest("risk"),
        strongest("resilience_deficit"),
        bool(clear["risk"]["sewer_storage"] > 0 > clear["spilt"]["sewer_storage"]),
        bool(clear["resilience_deficit"]["waste_sludge"] > 0),
    )


@dataclass(frozen=True)
class Convergence:
    """How the front's hypervolume grew during a search."""

    first: float
    last: float
    late_share: float  # of the last value, added by the last third of the search

    @property
    def still_improving(self) -> bool:
        """Whether the last third added more than a hundredth."""
        return self.late_share > 0.01


def convergence(history: pd.DataFrame) -> Convergence | None:
    """Read the table of `options.search_history`. None if there are under two generations to judge by."""
    volume = history["hypervolume"].to_numpy()
    if len(volume) <= 2:
        return None
    return Convergence(float(volume[0]), float(volume[-1]), float(1 - volume[2 * (len(volume) - 1) // 3] / volume[-1]))


@dataclass(frozen=True)
class Choice:
    """The shortlist beside the base design. Each series is a row of `table`."""

    table: pd.DataFrame  # the base design, then the shortlist
    base: pd.Series
    knee: pd.Series
    improvement: pd.Series | None  # the cheapest design that beats the base and spills no more
    reliability: float  # the least on the shortlist
    unreliable: bool  # no design is reliable enough, so the shortlist holds the nearest

    @property
    def knee_is_base(self) -> bool:
        """Whether the base design is itself at the knee."""
        return bool(self.knee["option"] == options.BASE)

    @property
    def spills_more(self) -> bool:
        """Whether the knee spills over 2% more than the base."""
        return bool(self.knee["spilt"] > 1.02 * self.base["spilt"])

    @property
    def fails_sooner(self) -> bool:
        """Whether the knee breaches a limit at less growth than the base, which may never do so."""
        knee, base = self.knee["first_failure_percent"], self.base["first_failure_percent"]
        return bool(knee < np.nan_to_num(base, nan=np.inf))

    @property
    def results(self) -> dict[str, float]:
        """The knee's cost and measures, under names such as `knee_risk`."""
        return {f"knee_{name}": self.knee[name] for name in ("cost_index", *MEASURES)}

    @property
    def designs(self) -> dict[str, Design]:
        """The shortlisted designs, by label."""
        return _designs(self.table.iloc[1:])

    @property
    def contenders(self) -> dict[str, Design]:
        """The base design, the knee and the improvement, each once, by label."""
        others = self.table.iloc[1:]
        named = (others["knee"] | others["improvement"]) & (others["option"] != options.BASE)
        return _designs(self.table.iloc[:1]) | _designs(others[named])

    @property
    def decisions(self) -> pd.DataFrame:
        """A row for each decision, and a column for each design under its label in lower case."""
        return self.table.set_index(self.table["label"].str.lower())[list(DECISIONS)].T.reset_index(names="decision")


def _designs(rows: pd.DataFrame) -> dict[str, Design]:
    return {row["label"]: options.design_of(row) for _, row in rows.iterrows()}


def choose(scored: pd.DataFrame, shortlist: pd.DataFrame, required: float) -> Choice:
    """Set the `shortlist` beside the base design, which is the first of those `scored`."""
    base = scored.iloc[:1].assign(label=options.BASE, reason="For comparison")
    table = pd.concat([base, shortlist], ignore_index=True)
    improvements, reliability = shortlist[shortlist["improvement"]], float(shortlist["reliability"].min())
    return Choice(
        table,
        table.iloc[0],
        shortlist[shortlist["knee"]].iloc[0],
        improvements.iloc[0] if len(improvements) else None,
        reliability,
        reliability < required,
    )


@dataclass(frozen=True)
class Robustness:
    """The first design's measures when the river is changed."""

    table: pd.DataFrame  # every design in every case
    reliability: list[float]  # in each case that converged
    deficit: list[float]
    worst_case: str | None  # that with the least deficit resilience; None if no change lowers it
    incomplete: bool  # a case of some design did not converge

    @property
    def least_reliability(self) -> dict[str, float]:
        """Each design's reliability in its worst case."""
        return {str(name): least for name, least in self.table.groupby("design")["reliability"].min().items()}


def robustness(cases: Mapping[str, pd.DataFrame]) -> Robustness:
    """Join each design's table from `Study.sensitivity`, and name its cases."""
    names = {"none": "As modelled", "ph": "pH {:.3g}", "temperature": "{:.3g} °C", "river_flow": "River at {:.3g} m³/s"}
    table = pd.concat(cases, names=["design"]).reset_index(level=0).reset_index(drop=True)
    table.insert(1, "case", [names[a].format(b) for a, b in zip(table["changed"], table["value"], strict=True)])
    first = table[table["design"] == next(iter(cases))].dropna(subset="reliability")
    worst = first.iloc[int(first["resilience_deficit"].argmin())]
    return Robustness(
        table,
        first["reliability"].tolist(),
        first["resilience_deficit"].tolist(),
        None if worst["changed"] == "none" else worst["case"],
        bool(table["reliability"].isna().any()),
    )


def forecasts(compared: Mapping[str, Assessment], criteria: Criteria) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each option's risk under five forecasts: one option under another, and side by side as `risk_0`, `risk_1`..."""
    tables = [forecast_sensitivity(each, criteria) for each in compared.values()]
    stacked = pd.concat(tables, keys=list(compared), names=["option"]).reset_index(level=0)
    risks = {f"risk_{place}": table["risk"] for place, table in enumerate(tables)}
    return stacked, tables[0].drop(columns="risk").assign(**risks)


def formulations(table: pd.DataFrame, *, permit: bool, failure: bool) -> pd.DataFrame:
    """The study's formulations, marking S8 as used, with S7 if there is a `permit` and S10 if there is a `failure`."""
    return table.assign(used=table["formulation"].isin(["S8", *["S7"] * permit, *["S10"] * failure]))


def results(base: Assessment, comparison: Comparison) -> dict[str, float | str]:
    """The headline values that every report has. Those that need runs with growth are NaN without them."""
    values = base.scores() | base.extremes()
    values["first_failure_cause"] = values.pop("cause")
    counts = {"options_compared": comparison.compared, "reliable_options": comparison.reliable}
    return values | counts | {"reliable_options_with_risk": comparison.at_risk if base.grown else np.nan}
