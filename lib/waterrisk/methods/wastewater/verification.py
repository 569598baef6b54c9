"""Cases with known answers, against which the model is checked."""

import numpy as np
import pandas as pd

from waterrisk.methods.resilience import MEASURES, Assessment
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
    1.5 a day and nothing else using oxygen. The river starts clean and is run until it is steady.
    """
    bod, decay, reaeration, saturation, deficit, speed = 20.0, 0.6, 1.5, 9.09, 0.45, 0.25 * 86_400
    channel = river.Channel(cells, 40_000 / cells, width=10.0, slope=1e-4, roughness=0.04)
    rates = river.Rates(decay, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, reaeration / (3.93 * 0.25**0.5), saturation)
    upstream = 10 * speed * np.array([1, bod, 0, 0, saturation - deficit])
    clean = np.outer([1, 0, 0, 0, saturation, 0], np.full(cells, 10 * channel.cell_length))
    nothing = np.zeros((1, 5 * 288 * cells // 40, river.CARRIED))
    end = river.run(channel, rates, clean, upstream, np.zeros(1, np.int64), nothing, 5 / nothing.shape[1], False).state

    days = np.arange(1, cells + 1) * channel.cell_length / speed
    sag = decay * bod / (reaeration - decay) * (np.exp(-decay * days) - np.exp(-reaeration * days))
    exact = saturation - sag - deficit * np.exp(-reaeration * days)
    return float(np.abs(end[river.OXYGEN] / end[river.VOLUME] - exact).max())


def check_table(
    benchmark: pd.DataFrame, sag_errors: list[float], balances: pd.DataFrame, result: Assessment, halved: pd.Series
) -> pd.DataFrame:
    """Each check with its error, the error allowed, and whether it passes. A missing error does not pass.

    `sag_errors` are those of `streeter_phelps_error` in 40 and 160 cells, and `halved` holds the measures of `result`
    found again at half the step.
    """
    coarse, fine = sag_errors
    effluent, lost = (table["error"].abs().max(skipna=False) for table in (benchmark, balances))
    moved = np.max([abs(halved[name] - getattr(result, name)) for name in MEASURES])
    rows = [
        ("Steady effluent of the IWA benchmark plant: largest relative error", effluent, 1e-3),
        ("Oxygen against Streeter and Phelps' formula, in cells of 1 km (mg/l)", coarse, 0.15),
        ("The same in cells of 250 m, where the error should be a quarter (mg/l)", fine, 0.3 * coarse),
        ("Water, COD and nitrogen balances, works and river: largest share lost", lost, 1e-9),
        ("Largest change in the base design's measures when the step is halved", moved, 0.01),
    ]
    table = pd.DataFrame(rows, columns=["check", "error", "allowed"])
    return table.assign(passes=table["error"] <= table["allowed"])
