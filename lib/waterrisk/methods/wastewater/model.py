"""The whole system, from rain to river: the units joined together, and run at each level of growth."""

import copy
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk.methods.wastewater import (
    _cells,
    activated_sludge,
    asm1,
    primary,
    river,
    runoff,
    settler,
    sewer,
    storm_tank,
)
from waterrisk.methods.wastewater._steady import steady_state
from waterrisk.methods.wastewater.activated_sludge import Plant, State, Treatment
from waterrisk.methods.wastewater.streams import SALK, SNH, SOLIDS, WATER, XBA, Stream, mixture
from waterrisk.methods.wastewater.system import Design, NotConverged, Town, check_proportions

TANKS = 3  # equal aerated tanks in series
WARM_UP_DAYS = 2  # dry days between the steady state and the scored period, which set up the daily cycle
_PLANT_SUBSTEPS = 3
_MOST_READINGS = 6e7  # steps times cells in a recorded run, which then takes 1 GB
_FINEST = 16  # the greatest refinement that may be asked for
_BOD = 0.25 * mixture(SS=1, XS=1, XBH=1 - asm1.F_P, XBA=1 - asm1.F_P)  # five-day BOD of effluent, as in the benchmark
_EFFLUENT = {"ammonia": mixture(SNH=1), "solids": SOLIDS, "bod": _BOD}


class _Failure(NamedTuple):
    """The loss of `aeration`, the `storm_tank` or the `sewer_storage` for some of the steps."""

    part: str
    steps: slice


class _Stores(NamedTuple):
    """What one run hands to the next, when a long record is simulated in pieces."""

    sewer: float  # m³
    storm_tank: float
    plant: State
    river: np.ndarray


@dataclass(frozen=True)
class Run:
    """One simulation. Streams and balances cover the warm-up too; `scored` picks out the steps after it."""

    growth_percent: float
    step: float  # days
    scored: slice
    plant: Plant
    start: State  # the plant's steady state in dry weather
    inflow: Stream
    overflow: Stream  # from the sewer
    spill: Stream  # from the storm tank
    treatment: Treatment
    kept: np.ndarray  # amounts gained by, or removed as sludge from, the units before the aeration tanks
    channel: river.Channel
    river_start: np.ndarray
    river_inflow: np.ndarray  # amounts that entered the reach
    river: river.Quality
    unionised_fraction: float
    _first_cell: int = 0  # that receives a discharge

    @property
    def days(self) -> np.ndarray:
        """The time at the end of each scored step."""
        return self.step * np.arange(1, len(self.oxygen) + 1)

    @property
    def oxygen(self) -> np.ndarray:
        """Dissolved oxygen (mg/l) at the worst place, at each scored step."""
        return self.river.lowest_oxygen[self.scored]

    @property
    def unionised_ammonia(self) -> np.ndarray:
        """Un-ionised ammonia (mg N/l) at the worst place, at each scored step."""
        return self.unionised_fraction * self.river.highest_ammonia[self.scored]

    @property
    def depth_and_velocity(self) -> tuple[float, float]:
        """The river's depth (m) and velocity (m/s) at the foot of the reach, in dry weather."""
        channel = self.channel
        depth = float(self.river_start[river.VOLUME, -1]) / (channel.cell_length * channel.width)
        return depth, depth ** (2 / 3) * math.sqrt(channel.slope) / channel.roughness

    @property
    def fischer_dispersion(self) -> float:
        """Fischer's dispersion (m²/s) at the foot of the reach, in dry weather."""
        return _cells.fischer(self.channel, self.depth_and_velocity[0] ** (1 / 3))

    def readings(self, substance: str) -> np.ndarray:
        """What a permit limits (mg/l), by step and place, warm-up included. The river's needs a recorded run."""
        if substance in _EFFLUENT:
            return np.einsum("tc,c->t", self.treatment.effluent.quality, _EFFLUENT[substance])[:, None]
        field = (self.river.oxygen if substance == "oxygen" else self.river.ammonia)[:, self._first_cell :]
        return field * self.unionised_fraction if substance == "unionised_ammonia" else field

    def through_time(self) -> pd.DataFrame:
        """For each scored step: the three discharges (m³/d), effluent quality and the worst place's quality (mg/l)."""
        effluent = self.treatment.effluent
        columns = {
            "growth_percent": self.growth_percent,
            "day": self.days,
            "effluent": effluent.flow[self.scored],
            "storm_tank_spill": self.spill.flow[self.scored],
            "sewer_overflow": self.overflow.flow[self.scored],
            "effluent_ammonia": effluent.quality[self.scored, SNH],
            "effluent_solids": effluent.quality[self.scored] @ SOLIDS,
            "effluent_bod": self.readings("bod")[self.scored, 0],
            "dissolved_oxygen": self.oxygen,
            "unionised_ammonia": self.unionised_ammonia,
        }
        return pd.DataFrame(columns)

    def along_river(self) -> pd.DataFrame:
        """The worst quality (mg/l) of the scored period at the top of each cell. Only a recorded run has it."""
        columns = {
            "growth_percent": self.growth_percent,
            "km": np.arange(self.channel.cells) * self.channel.cell_length / 1000,
            "lowest_oxygen": self.river.oxygen[self.scored].min(axis=0),
            "highest_ammonia": self.unionised_fraction * self.river.ammonia[self.scored].max(axis=0),
        }
        return pd.DataFrame(columns)

    def volume(self, stream: Stream) -> float:
        """The water (m³) that `stream` carries in the scored period."""
        return float(stream.flow[self.scored].sum() * self.step)

    @property
    def spilt(self) -> float:
        """The storm sewage (m³) that reaches the river from the sewer and the storm tank in the scored period."""
        return self.volume(self.overflow) + self.volume(self.spill)

    @property
    def nitrifying(self) -> bool:
        """Whether the works keeps more than a trace of nitrifiers in dry weather."""
        return bool(self.start.tanks[-1, XBA] > 0.1)

    @property
    def mixed_liquor(self) -> float:
        """Suspended solids (mg/l) in the last tank, in dry weather."""
        return float(self.start.tanks[-1] @ SOLIDS)

    @property
    def sludge_age(self) -> float:
        """Days for which solids stay in the aeration tanks, in dry weather."""
        top, *_, foot = self.start.layers @ SOLIDS
        lost = self.plant.waste_sludge * foot + self.treatment.effluent.flow[: self.scored.start].mean() * top
        return float(self.plant.volumes @ self.start.tanks @ SOLIDS / lost)

    def balances(self) -> pd.DataFrame:
        """What entered, left, was stored and was converted (m³ or kg), and the share of the input unaccounted for."""
        treatment, quality = self.treatment, self.river
        entered = self.inflow.amounts(self.step)
        left = sum(stream.amounts(self.step) for stream in (self.overflow, self.spill, treatment.effluent))
        gained = activated_sludge.contents(self.plant, treatment.state) - activated_sludge.contents(
            self.plant, self.start
        )
        works = np.array([entered, left, self.kept + gained + treatment.wasted])
        # Nitrogen gas counts as negative COD, as nitrate does, because turning ammonia into it takes oxygen.
        gas_cod = (asm1.NITRIFICATION_OXYGEN - asm1.DENITRIFICATION_OXYGEN) * treatment.nitrogen_gas
        reach = np.array(
            [
                np.append(self.river_inflow, 0),
                np.append(quality.left, 0),
                (quality.state - self.river_start).sum(axis=1),
            ]
        )
        bod = reach[:, [river.FAST_BOD, river.SLOW_BOD, river.BED_BOD]].sum(axis=1)
        rows = {
            ("Sewer and works", "Water", "m³"): [*works[:, WATER], 0.0],
            ("Sewer and works", "COD", "kg"): np.append(works[:, :WATER] @ asm1.COD, treatment.oxygen - gas_cod) / 1000,
            ("Sewer and works", "Nitrogen", "kg"): np.append(works[:, :WATER] @ asm1.NITROGEN, treatment.nitrogen_gas)
            / 1000,
            ("River", "Water", "m³"): [*reach[:, river.VOLUME], 0.0],
            ("River", "Degradable COD", "kg"): np.append(bod, quality.oxidised.sum()) / 1000,
            ("River", "Ammonia nitrogen", "kg"): np.append(reach[:, river.AMMONIA], quality.nitrified.sum()) / 1000,
        }
        columns = ["part", "quantity", "unit", "entered", "left", "kept", "converted"]
        table = pd.DataFrame([[*names, *values] for names, values in rows.items()], columns=columns)
        return table.assign(error=1 - table[["left", "kept", "converted"]].sum(axis=1) / table["entered"])


class Model:
    """A town under one spell of rain, ready to run any design. Threads can share it.

    `rain` holds depths (mm) in steps of `rain_minutes`, from midnight. Results come at steps of `step_minutes`, which
    must divide an hour; the plant is followed at a third of that or less. `refinement` divides that step, and with it
    the river's cells and parcels. The river's `dispersion` (m²/s) is Fischer's if it is None.
    """

    def __init__(
        self,
        town: Town,
        rain: np.ndarray,
        rain_minutes: float,
        step_minutes: float = 5.0,
        *,
        dispersion: float | None = None,
        refinement: int = 1,
    ) -> None:
        if not (60 / checks.number("step_minutes", step_minutes, at_least=0.25, at_most=15)).is_integer():
            raise checks.InputError(f"step_minutes is {step_minutes:g}. Give a step that divides an hour, such as 5.")
        if dispersion is not None:
            dispersion = checks.number("river_dispersion", dispersion, at_least=0, at_most=10_000)
        self.refinement = checks.integer("river_refinement", refinement, at_least=1, at_most=_FINEST)
        self.dispersion, self._spreading, self._layers = dispersion, 1.0, settler.LAYERS
        self._prepare(town, rain, rain_minutes, round(1440 / step_minutes) * self.refinement)

    def _prepare(self, town: Town, rain: np.ndarray, rain_minutes: float, steps_a_day: int) -> None:
        self.town, self.step, self._day = town, 1 / steps_a_day, steps_a_day
        self._given: dict[str, Any] = {
            "town": town,
            "rain": rain,
            "rain_minutes": rain_minutes,
            "steps_a_day": steps_a_day,
        }
        self.rain = runoff.resample(np.asarray(rain, float), rain_minutes / 1440, self.step)
        lag, warm_up = town.sewer_lag / 1440, np.zeros(WARM_UP_DAYS * self._day)
        net = runoff.net_rain(np.append(warm_up, self.rain), self.step, town.runoff_coefficient)
        paved = 10 * town.paved_area * net / self.step  # 1 mm on 1 ha is 10 m³
        self._runoff = runoff.nash_cascade(paved, self.step, lag)
        pattern = runoff.daily_pattern((np.arange(self._day) + 0.5) * self.step)
        self._sewage = np.resize(
            town.dry_weather_flow * runoff.nash_cascade(pattern, self.step, lag, periodic=True), len(net)
        )
        self._sewage_quality = runoff.sewage_quality(town.sewage_cod, town.sewage_ammonia)

        self._channel, self._places = river._layout(town, self.step)
        self._rates = river.rates(town)
        oxygen = self._rates.saturation * town.upstream_oxygen_percent / 100
        self._upstream = 86_400 * town.river_flow * np.array([1, town.upstream_bod, 0, town.upstream_ammonia, oxygen])
        self._inflows: dict[float, Stream] = {}

    def for_town(self, town: Town) -> "Model":
        """A model of another town under the same rain."""
        return self._varied(town=town)

    def _varied(self, *, spreading: float = 1.0, layers: int = settler.LAYERS, **changes: Any) -> "Model":
        """A copy with its dispersion multiplied, more layers in its settler, or other arguments of `_prepare`."""
        other = copy.copy(self)
        other._spreading, other._layers = spreading, layers
        other._prepare(**self._given | changes)
        return other

    def run(self, design: Design, growth_percent: float = 0.0) -> Run:
        """Simulate `design` with the population grown by `growth_percent`, recording every cell of the river."""
        return self._run(design, growth_percent, None, keep=True)

    def runs(self, design: Design, growth_percent: Iterable[float], keep: bool = False) -> Iterator[Run]:
        """Simulate `design` at each level of growth, each from its own steady state. Raises `NotConverged`.

        With `keep`, every cell of the river is recorded.
        """
        near = None
        for growth in growth_percent:
            result = self._run(design, growth, near, keep)
            near = result.start
            yield result

    def series(self, design: Design, growth_percent: Iterable[float]) -> dict[float, tuple[np.ndarray, np.ndarray]]:
        """Oxygen and un-ionised ammonia at the worst place, by level of growth, as `resilience.assess` takes them."""
        return {run.growth_percent: (run.oxygen, run.unionised_ammonia) for run in self.runs(design, growth_percent)}

    def _run(
        self, design: Design, growth: float, near: State | None, keep: bool, failure: _Failure | None = None
    ) -> Run:
        check_proportions(self.town, design)
        inflow = self._inflow(checks.number("growth_percent", growth, at_least=0, at_most=1000))
        return self._simulate(design, growth, inflow, keep, near=near, failure=failure)[0]

    def _pieces(self, design: Design) -> Iterator[Run]:
        """Simulate a long record with no growth, in runs of about two months that follow on, to save memory.

        Each ends after the driest days near its end, when the tanks are as empty and the river as even as they get.
        """
        day, start, stores = self._day, 0, None
        days = min(60, max(3, 6_000_000 // (day * self._channel.cells)))
        recent = np.convolve(self._runoff.reshape(-1, day).sum(axis=1), [1, 0.5, 0.25, 0.125])[
            : len(self._runoff) // day
        ]
        while start < len(recent):
            end = start + days
            end = (
                len(recent) if end + days // 2 >= len(recent) else end + 1 + int(recent[end : end + days // 3].argmin())
            )
            run, stores = self._simulate(design, 0.0, self._mixed(0.0, slice(start * day, end * day)), True, stores)
            yield run
            start = end

    def _simulate(
        self,
        design: Design,
        growth: float,
        inflow: Stream,
        keep: bool,
        stores: _Stores | None = None,
        near: State | None = None,
        failure: _Failure | None = None,
    ) -> tuple[Run, _Stores]:
        town, step, day = self.town, self.step, self._day
        if keep and len(inflow.flow) * self._channel.cells > _MOST_READINGS:
            raise checks.InputError(
                "The river is too large to record at this detail. Lower river_refinement or rain_days."
            )
        lost = {failure.part: failure.steps} if failure else {}

        # A tank that gains water on every dry day starts full.
        throttle, limit = design.throttle * town.dry_weather_flow, design.inlet_limit * town.dry_weather_flow
        sewage = stores.sewer if stores else design.sewer_storage * (inflow.flow[:day].mean() > throttle)
        forward, overflow, in_sewer = _route(
            sewer.route, inflow, lost.get("sewer_storage"), step, design.sewer_storage, throttle, sewage
        )
        emptying = (limit, design.emptying_trigger, design.emptying_rate)
        full = storm_tank.fills(forward.flow[day : 2 * day], *emptying)
        held = stores.storm_tank if stores else design.storm_tank * full
        treated, spill, in_tank = _route(
            storm_tank.route, forward, lost.get("storm_tank"), step, design.storm_tank, *emptying, held
        )
        settled, in_primary = primary.settle(treated, step, town.primary_volume)

        plant = Plant(
            volumes=np.full(TANKS, design.aeration_volume / TANKS),
            kla=np.full(TANKS, design.kla),
            saturation=self._rates.saturation,
            area=design.settler_area,
            return_sludge=design.return_sludge,
            waste_sludge=design.waste_sludge,
            recycle=0.0,
            kinetics=asm1.kinetics(town.temperature),
        )
        last_dry_day = slice((WARM_UP_DAYS - 1) * day, WARM_UP_DAYS * day)
        start = stores.plant if stores else steady_state(plant, *settled.mean(last_dry_day), near)
        if start and len(start.layers) != self._layers:
            layered = State(start.tanks, np.repeat(start.layers, self._layers // len(start.layers), axis=0))
            start = steady_state(plant, *settled.mean(last_dry_day), layered)
        if start is None:
            raise NotConverged(f"At {growth:g}% growth, no steady state of the works was found.")
        treatment = _treat(plant, start, settled, step, lost.get("aeration"))
        # Alkalinity limits nothing in ASM1, so it alone may be overdrawn.
        states = (treatment.effluent.quality, *treatment.state)
        if not all(np.isfinite(state).all() and (state.min() >= 0 or state[:, :SALK].min() >= 0) for state in states):
            raise NotConverged(f"At {growth:g}% growth, the simulation of the works was unstable.")

        discharges = np.array([river.loads(overflow), river.loads(spill) + river.loads(treatment.effluent)])
        river_start = stores.river if stores else self._dry_river(discharges[:, last_dry_day])
        reach = (self._channel, self._rates, river_start, self._upstream, self._places)
        quality = river.run(*reach, discharges, step, keep, self.dispersion, self._spreading)
        if not (np.isfinite(quality.state).all() and quality.state.min() >= 0):
            raise NotConverged(f"At {growth:g}% growth, the simulation of the river was unstable.")

        run = Run(
            growth_percent=growth,
            step=step,
            scored=slice(0 if stores else WARM_UP_DAYS * day, None),
            plant=plant,
            start=start,
            inflow=inflow,
            overflow=overflow,
            spill=spill,
            treatment=treatment,
            kept=in_sewer + in_tank + in_primary,
            channel=self._channel,
            river_start=river_start,
            river_inflow=step * (np.einsum("dts->s", discharges) + len(inflow.flow) * self._upstream),
            river=quality,
            unionised_fraction=town.unionised_fraction,
            _first_cell=int(self._places.min()),
        )
        sewage, held = max(0.0, sewage + in_sewer[WATER]), max(0.0, held + in_tank[WATER])
        return run, _Stores(sewage, held, treatment.state, quality.state)

    def _dry_river(self, discharges: np.ndarray) -> np.ndarray:
        entering = np.zeros((self._channel.cells, river.CARRIED))
        entering[0] = self._upstream
        for place, loads in zip(self._places, discharges, strict=True):
            entering[place] += np.einsum("ts->s", loads) / len(loads)
        return river.steady_state(self._channel, self._rates, entering)

    def _inflow(self, growth_percent: float) -> Stream:
        if growth_percent in self._inflows:
            return self._inflows[growth_percent]
        inflow = self._mixed(growth_percent, slice(None))
        if len(inflow.flow) < 20_000:  # a longer one is not worth its memory
            self._inflows[growth_percent] = inflow
        return inflow

    def _mixed(self, growth_percent: float, steps: slice) -> Stream:
        """Growth adds sewage of the same strength. It adds no paved area."""
        flow = self._sewage[steps] * (1 + growth_percent / 100) + self._runoff[steps]
        dilution = np.outer(self._runoff[steps] / flow, runoff.RUNOFF_QUALITY - self._sewage_quality)
        return Stream(flow, self._sewage_quality + dilution)


def _route(
    route: Any, inflow: Stream, lost: slice | None, step: float, capacity: float, limit: float, *more: float
) -> tuple[Stream, Stream, np.ndarray]:
    """Pass `inflow` through a tank. While it is `lost` it keeps what it holds, and all above `limit` is spilt."""
    if lost is None:
        return route(inflow, step, capacity, limit, *more)
    flow, quality = inflow.flow[lost], inflow.quality[lost]
    *streams, kept = route(Stream(*(np.delete(part, lost, axis=0) for part in inflow)), step, capacity, limit, *more)
    passed, spilt = (
        Stream(np.insert(stream.flow, lost.start, direct), np.insert(stream.quality, lost.start, quality, axis=0))
        for stream, direct in zip(streams, (np.minimum(flow, limit), np.maximum(flow - limit, 0)), strict=True)
    )
    return passed, spilt, kept


def _treat(plant: Plant, start: State, inflow: Stream, step: float, airless: slice | None) -> Treatment:
    """Run the activated-sludge stage, with no aeration in the `airless` steps."""
    if airless is None:
        return activated_sludge.run(plant, start, inflow, step, _PLANT_SUBSTEPS)
    parts = []
    for steps, share in ((slice(airless.start), 1.0), (airless, 0.0), (slice(airless.stop, None), 1.0)):
        stream = Stream(inflow.flow[steps], inflow.quality[steps])
        parts.append(_treat(plant._replace(kla=share * plant.kla), start, stream, step, None))
        start = parts[-1].state
    effluents, _, wasted, oxygen, gas = zip(*parts, strict=True)
    return Treatment(
        Stream(*map(np.concatenate, zip(*effluents, strict=True))), start, np.sum(wasted, axis=0), sum(oxygen), sum(gas)
    )
