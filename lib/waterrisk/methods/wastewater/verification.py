"""Cases with known answers, against which the model is checked."""

import numpy as np
import pandas as pd
from scipy.special import erfcx

from waterrisk.methods.wastewater import asm1, river
from waterrisk.methods.wastewater._steady import steady_state
from waterrisk.methods.wastewater.activated_sludge import Plant, State
from waterrisk.methods.wastewater.streams import mixture
from waterrisk.methods.wastewater.system import NotConverged

# The IWA Benchmark Simulation Model No. 1 without control, and its constant influent (Alex et al. 2008).
BSM1 = Plant(
    volumes=np.array([1000.0, 1000.0, 1333.0, 1333.0, 1333.0]),
    kla=np.array([0.0, 0.0, 240.0, 240.0, 84.0]),
    saturation=8.0,
    area=1500.0,
    return_sludge=18_446.0,
    waste_sludge=385.0,
    recycle=55_338.0,
    kinetics=asm1.kinetics(15),
    lumped=True,
)
BSM1_FLOW = 18_446.0
BSM1_INFLUENT = mixture(SI=30, SS=69.5, XI=51.2, XS=202.32, XBH=28.17, SNH=31.56, SND=6.95, XND=10.59, SALK=7)


def bsm1_steady_state() -> State:
    """The benchmark plant at rest. Its effluent is the top layer of the settler."""
    state = steady_state(BSM1, BSM1_FLOW, BSM1_INFLUENT)
    if state is None:
        raise NotConverged("No steady state of the benchmark plant was found.")
    return state


def streeter_phelps_error(cells: int) -> float:
    """The greatest difference (mg/l) between the river model's oxygen and Streeter and Phelps' (1925) formula.

    Water with 20 mg/l of BOD, decaying at 0.6 a day, flows for 40 km at a depth of 1 m and 0.25 m/s, with reaeration at
    1.5 a day, no dispersion and nothing else using oxygen. The river starts clean and is run until it is steady. The
    step shrinks with the `cells`, as it does in the model.
    """
    bod, decay, reaeration, saturation, deficit, speed = 20.0, 0.6, 1.5, 9.09, 0.45, 0.25 * 86_400
    channel, clean = _plain_channel(cells, saturation)
    rates = river.Rates(decay, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, reaeration / (3.93 * 0.25**0.5), saturation)
    upstream = 10 * speed * np.array([1, bod, 0, 0, saturation - deficit])
    nothing, step = np.zeros((1, 12 * cells, river.CARRIED)), channel.cell_length / speed / 6
    end = river.run(channel, rates, clean, upstream, np.zeros(1, np.int64), nothing, step, False, 0.0).state

    days = (np.arange(cells) + 0.5) * channel.cell_length / speed
    sag = decay * bod / (reaeration - decay) * (np.exp(-decay * days) - np.exp(-reaeration * days))
    exact = saturation - sag - deficit * np.exp(-reaeration * days)
    return float(np.abs(end[river.OXYGEN] / end[river.VOLUME] - exact).max())


def pulse_error(dispersion: float = 3.0, refinement: int = 1) -> float:
    """The greatest error in a pulse 20 km downstream, as a share of its exact peak.

    Ammonia is released for half an hour into the channel of `streeter_phelps_error`, at the model's own steps. It is
    carried, dispersed at `dispersion` m²/s and nitrified at 0.6 a day, and none disperses upstream of the release.
    The exact answer sums the solution of advection, dispersion and decay for each moment's release.
    """
    cells, steps, decay, speed, place = 90 * refinement, 576 * refinement, 0.6, 0.25 * 86_400, 20_000.0
    (channel, clean), step, spread = _plain_channel(cells, 9.0), 2 / steps, 86_400 * dispersion
    rates = river.Rates(0.0, 0.0, 1.0, decay, 0.0, 0.0, 0.0, 1.0, 9.0)
    added = np.zeros((1, steps, river.CARRIED))
    added[0, : 6 * refinement, river.AMMONIA] = 10 * speed  # 1 mg/l
    upstream = 10 * speed * np.array([1.0, 0, 0, 0, 9])
    found = river.run(channel, rates, clean, upstream, np.zeros(1, np.int64), added, step, True, dispersion).ammonia

    ages = (np.arange(1, steps + 1) * step)[:, None] - (np.arange(60) + 0.5) / 60 / 48
    ages = np.maximum(ages, 1e-9)
    width = np.sqrt(4 * spread * ages)
    puffs = 2 / np.sqrt(np.pi) / width - speed / (2 * spread) * erfcx((place + speed * ages) / width)
    exact = speed / 48 * (puffs * np.exp(-(((place - speed * ages) / width) ** 2) - decay * ages)).mean(axis=1)
    return float(np.abs(found[:, cells // 2] - exact).max() / exact.max())


def _plain_channel(cells: int, oxygen: float) -> tuple[river.Channel, np.ndarray]:
    """40 km of river that is 1 m deep at 0.25 m/s, and its state when it holds clean water."""
    channel = river.Channel(cells, 40_000 / cells, width=10.0, slope=1e-4, roughness=0.04)
    return channel, np.outer([1, 0, 0, 0, oxygen, 0], np.full(cells, 10 * channel.cell_length))


def check_table(benchmark: pd.DataFrame, sag: float, pulse: float, balances: pd.DataFrame) -> pd.DataFrame:
    """Each check with its error, the error allowed, and whether it passes. A missing error does not pass.

    `sag` is from `streeter_phelps_error`, and `pulse` from `pulse_error`.
    """
    effluent, lost = (table["error"].abs().max(skipna=False) for table in (benchmark, balances))
    rows = [
        ("Steady effluent of the IWA benchmark plant: largest relative error", effluent, 1e-3),
        ("Steady oxygen against Streeter and Phelps' formula (mg/l)", sag, 0.02),
        ("A half-hour pulse against the exact solution, 20 km on: share of its peak", pulse, 0.03),
        ("Water, COD and nitrogen balances, works and river: largest share lost", lost, 1e-9),
    ]
    table = pd.DataFrame(rows, columns=["check", "error", "allowed"])
    return table.assign(passes=table["error"] <= table["allowed"])
