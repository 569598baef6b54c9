"""The whole system, from rain to river: the units joined together, and run at each level of growth."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk.methods.wastewater import activated_sludge, asm1, primary, river, runoff, sewer, storm_tank
from waterrisk.methods.wastewater._steady import steady_state
from waterrisk.methods.wastewater.activated_sludge import Plant, State, Treatment
from waterrisk.methods.wastewater.streams import SALK, SNH, SOLIDS, WATER, XBA, Stream
from waterrisk.methods.wastewater.system import Design, NotConverged, Town, check_proportions

TANKS = 3  # equal aerated tanks in series
WARM_UP_DAYS = 2  # dry days between the steady state and the scored period, which set up the daily cycle
_PLANT_SUBSTEPS = 3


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

    @property
    def days(self) -> np.ndarray:
        """The time at the end of each scored step."""
        return self.step * np.arange(1, len(self.oxygen) + 1)

    @property
    def oxygen(self) -> np.ndarray:
        """Dissolved oxygen (mg/l) in the worst cell, at each scored step."""
        return self.river.lowest_oxygen[self.scored]

    @property
    def unionised_ammonia(self) -> np.ndarray:
        """Un-ionised ammonia (mg N/l) in the worst cell, at each scored step."""
        return self.unionised_fraction * self.river.highest_ammonia[self.scored]

    @property
    def depth_and_velocity(self) -> tuple[float, float]:
        """The river's depth (m) and velocity (m/s) at the foot of the reach, in dry weather."""
        channel = self.channel
        depth = float(self.river_start[river.VOLUME, -1]) / (channel.cell_length * channel.width)
        return depth, depth ** (2 / 3) * math.sqrt(channel.slope) / channel.roughness

    def through_time(self) -> pd.DataFrame:
        """For each scored step: the three discharges (m³/d), effluent quality and the worst cell's quality (mg/l)."""
        effluent = self.treatment.effluent
        columns = {
            "growth_percent": self.growth_percent,
            "day": self.days,
            "effluent": effluent.flow[self.scored],
            "storm_tank_spill": self.spill.flow[self.scored],
            "sewer_overflow": self.overflow.flow[self.scored],
            "effluent_ammonia": effluent.quality[self.scored, SNH],
            "effluent_solids": effluent.quality[self.scored] @ SOLIDS,
            "dissolved_oxygen": self.oxygen,
            "unionised_ammonia": self.unionised_ammonia,
        }
        return pd.DataFrame(columns)

    def along_river(self) -> pd.DataFrame:
        """The worst quality (mg/l) of the scored period in each cell. Only a run from `Model.run` has it."""
        columns = {
            "growth_percent": self.growth_percent,
            "km": (np.arange(self.channel.cells) + 0.5) * self.channel.cell_length / 1000,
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
    must divide an hour; the plant is followed at a third of that or less.
    """

    def __init__(self, town: Town, rain: np.ndarray, rain_minutes: float, step_minutes: float = 5.0) -> None:
        if not (60 / checks.number("step_minutes", step_minutes, at_least=0.25, at_most=15)).is_integer():
            raise checks.InputError(f"step_minutes is {step_minutes:g}. Give a step that divides an hour, such as 5.")
        self.town, self.step = town, step_minutes / 1440
        self._day = round(1440 / step_minutes)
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

        cells = math.ceil(town.river_length)
        length = town.river_length / cells
        self._channel = river.Channel(cells, 1000 * length, town.river_width, town.river_slope, town.river_roughness)
        self._places = np.array([int(km / length) for km in (town.overflow_km, town.outfall_km)], np.int64)
        self._rates = river.rates(town)
        oxygen = self._rates.saturation * town.upstream_oxygen_percent / 100
        self._upstream = 86_400 * town.river_flow * np.array([1, town.upstream_bod, 0, town.upstream_ammonia, oxygen])
        self._inflows: dict[float, Stream] = {}

    def for_town(self, town: Town) -> "Model":
        """A model of another town under the same rain."""
        return Model(town, self.rain, 1440 / self._day, 1440 / self._day)

    def run(self, design: Design, growth_percent: float = 0.0) -> Run:
        """Simulate `design` with the population grown by `growth_percent`, recording every cell of the river."""
        return self._run(design, growth_percent, None, keep=True)

    def runs(self, design: Design, growth_percent: Iterable[float]) -> Iterator[Run]:
        """Simulate `design` at each level of growth, each from its own steady state. Raises `NotConverged`."""
        near = None
        for growth in growth_percent:
            result = self._run(design, growth, near, keep=False)
            near = result.start
            yield result

    def series(self, design: Design, growth_percent: Iterable[float]) -> dict[float, tuple[np.ndarray, np.ndarray]]:
        """Oxygen and un-ionised ammonia in the worst cell, by level of growth, as `resilience.assess` takes them."""
        return {run.growth_percent: (run.oxygen, run.unionised_ammonia) for run in self.runs(design, growth_percent)}

    def _run(self, design: Design, growth: float, near: State | None, keep: bool) -> Run:
        town, step, day = self.town, self.step, self._day
        check_proportions(town, design)
        inflow = self._inflow(checks.number("growth_percent", growth, at_least=0, at_most=1000))

        # A tank that gains water on every dry day starts full.
        throttle, limit = design.throttle * town.dry_weather_flow, design.inlet_limit * town.dry_weather_flow
        full = inflow.flow[:day].mean() > throttle
        forward, overflow, in_sewer = sewer.route(
            inflow, step, design.sewer_storage, throttle, design.sewer_storage * full
        )
        emptying = (limit, design.emptying_trigger, design.emptying_rate)
        full = storm_tank.fills(forward.flow[day : 2 * day], *emptying)
        treated, spill, in_tank = storm_tank.route(
            forward, step, design.storm_tank, *emptying, design.storm_tank * full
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
        start = steady_state(plant, *settled.mean(last_dry_day), near)
        if start is None:
            raise NotConverged(f"At {growth:g}% growth, no steady state of the works was found.")
        treatment = activated_sludge.run(plant, start, settled, step, _PLANT_SUBSTEPS)
        # Alkalinity limits nothing in ASM1, so it alone may be overdrawn.
        states = (treatment.effluent.quality, *treatment.state)
        if not all(np.isfinite(state).all() and (state.min() >= 0 or state[:, :SALK].min() >= 0) for state in states):
            raise NotConverged(f"At {growth:g}% growth, the simulation of the works was unstable.")

        discharges = np.array([river.loads(overflow), river.loads(spill) + river.loads(treatment.effluent)])
        dry = np.zeros((self._channel.cells, river.CARRIED))
        dry[0] = self._upstream
        np.add.at(dry, self._places, discharges[:, last_dry_day].mean(axis=1))
        river_start = river.steady_state(self._channel, self._rates, dry)
        quality = river.run(
            self._channel, self._rates, river_start, self._upstream, self._places, discharges, step, keep
        )
        if not (np.isfinite(quality.state).all() and quality.state.min() >= 0):
            raise NotConverged(f"At {growth:g}% growth, the simulation of the river was unstable.")

        return Run(
            growth_percent=growth,
            step=step,
            scored=slice(WARM_UP_DAYS * day, None),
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
        )

    def _inflow(self, growth_percent: float) -> Stream:
        """Growth adds sewage of the same strength. It adds no paved area."""
        if growth_percent not in self._inflows:
            flow = self._sewage * (1 + growth_percent / 100) + self._runoff
            dilution = np.outer(self._runoff / flow, runoff.RUNOFF_QUALITY - self._sewage_quality)
            self._inflows[growth_percent] = Stream(flow, self._sewage_quality + dilution)
        return self._inflows[growth_percent]
