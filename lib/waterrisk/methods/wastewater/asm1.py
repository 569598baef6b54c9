"""The biology of an aeration tank: Activated Sludge Model No. 1 (Henze et al. 2000).

Constants are those of the IWA Benchmark Simulation Model No. 1 (Alex et al. 2008), with the temperature
dependence of Benchmark No. 2.
"""

from typing import NamedTuple

import numpy as np

from waterrisk.methods._fours import where
from waterrisk.methods.wastewater._compile import inlined
from waterrisk.methods.wastewater.streams import (
    ORGANIC,
    SALK,
    SND,
    SNH,
    SNO,
    SO,
    SS,
    XBA,
    XBH,
    XND,
    XP,
    XS,
    mixture,
)

Y_H = 0.67  # yield of heterotrophs, g COD/g COD
Y_A = 0.24  # yield of autotrophs, g COD/g N
F_P = 0.08  # fraction of decayed biomass that is inert
I_XB = 0.08  # nitrogen in biomass, g N/g COD
I_XP = 0.06  # nitrogen in the products of decay, g N/g COD

K_S = 10.0  # half-saturation of heterotrophs for substrate, g COD/m³
K_OH = 0.2  # ... for oxygen, g/m³
K_NO = 0.5  # ... for nitrate, g N/m³
K_NH = 1.0  # half-saturation of autotrophs for ammonia, g N/m³
K_OA = 0.4  # ... for oxygen, g/m³
K_X = 0.1  # half-saturation of hydrolysis, g COD/g COD
ETA_G = 0.8  # anoxic growth as a fraction of aerobic
ETA_H = 0.8  # anoxic hydrolysis as a fraction of aerobic

NITRIFICATION_OXYGEN = 4.57  # g of oxygen to turn 1 g N from ammonia to nitrate
DENITRIFICATION_OXYGEN = 2.86  # g of oxygen spared by turning 1 g N from nitrate to gas

# Used up by each g COD of growth.
OXYGEN_PER_HETEROTROPH = (1 - Y_H) / Y_H
NITRATE_PER_HETEROTROPH = (1 - Y_H) / (DENITRIFICATION_OXYGEN * Y_H)
OXYGEN_PER_AUTOTROPH = (NITRIFICATION_OXYGEN - Y_A) / Y_A
AMMONIA_PER_AUTOTROPH = I_XB + 1 / Y_A

# What each component counts for in the two quantities that the processes conserve.
COD = ORGANIC - mixture(SO=1, SNO=NITRIFICATION_OXYGEN)
NITROGEN = mixture(SNO=1, SNH=1, SND=1, XND=1, XBH=I_XB, XBA=I_XB, XP=I_XP)


class Kinetics(NamedTuple):
    """The rate constants, per day."""

    mu_h: float  # greatest growth of heterotrophs
    b_h: float  # decay of heterotrophs
    mu_a: float  # greatest growth of autotrophs
    b_a: float  # decay of autotrophs
    k_h: float  # hydrolysis
    k_a: float  # ammonification, per g COD/m³


_AT_15 = Kinetics(mu_h=4.0, b_h=0.3, mu_a=0.5, b_a=0.05, k_h=3.0, k_a=0.05)
_AT_10 = Kinetics(mu_h=3.0, b_h=0.2, mu_a=0.3, b_a=0.03, k_h=2.5, k_a=0.04)


def kinetics(temperature: float) -> Kinetics:
    """The rate constants at `temperature` °C: exponential through their values at 10 and 15 °C."""
    power = (temperature - 15) / 5
    return Kinetics(*(warm * (warm / cold) ** power for warm, cold in zip(_AT_15, _AT_10, strict=True)))


@inlined
def react(
    tanks: np.ndarray, i: int, k: Kinetics, kla: float, saturation: float, dt: float, change: np.ndarray
) -> tuple:
    """Add the eight processes and aeration in tank `i` to `change[i]`, which holds what the flows bring (g/m³/d).

    Returns the oxygen dissolved and the nitrogen given off as gas (g/m³/d). With `dt` = 0 these are the model's
    differential equations. With a step of `dt` days they are rates that are safe to hold for that long: oxygen, which
    responds in seconds, takes its value at the end of the step, and growth cannot use more than there is.
    """
    substrate, oxygen, nitrate, ammonia = tanks[i, SS], tanks[i, SO], tanks[i, SNO], tanks[i, SNH]
    heterotrophs, autotrophs = tanks[i, XBH], tanks[i, XBA]

    aerobic = 1 / (K_OH + oxygen)  # times oxygen, this is the aerobic switch
    anoxic = K_OH * aerobic * nitrate / (K_NO + nitrate)
    feeding = k.mu_h * heterotrophs * substrate / (K_S + substrate)
    nitrifying = k.mu_a * autotrophs * ammonia / ((K_NH + ammonia) * (K_OA + oxygen))
    uptake = OXYGEN_PER_HETEROTROPH * feeding * aerobic + OXYGEN_PER_AUTOTROPH * nitrifying
    oxygen_after = (oxygen + dt * (change[i, SO] + kla * saturation)) / (1 + dt * (kla + uptake))

    aerobic_growth = feeding * aerobic * oxygen_after
    anoxic_growth = feeding * anoxic * ETA_G
    autotroph_growth = nitrifying * oxygen_after
    heterotroph_decay = k.b_h * heterotrophs
    autotroph_decay = k.b_a * autotrophs
    ammonification = k.k_a * tanks[i, SND] * heterotrophs
    breakdown = k.k_h * heterotrophs / (K_X * heterotrophs + tanks[i, XS]) * (oxygen * aerobic + ETA_H * anoxic)
    hydrolysis, nitrogen_hydrolysis = breakdown * tanks[i, XS], breakdown * tanks[i, XND]

    anoxic_growth *= _affordable(dt * NITRATE_PER_HETEROTROPH * anoxic_growth, nitrate + dt * change[i, SNO])
    growth = aerobic_growth + anoxic_growth
    share = min(
        _affordable(dt / Y_H * growth, substrate + dt * (change[i, SS] + hydrolysis)),
        _affordable(
            dt * (I_XB * growth + AMMONIA_PER_AUTOTROPH * autotroph_growth),
            ammonia + dt * (change[i, SNH] + ammonification),
        ),
    )
    aerobic_growth, anoxic_growth, autotroph_growth = (
        share * aerobic_growth,
        share * anoxic_growth,
        share * autotroph_growth,
    )
    growth, decay = aerobic_growth + anoxic_growth, heterotroph_decay + autotroph_decay

    dissolved = kla * (saturation - oxygen_after)
    denitrified = NITRATE_PER_HETEROTROPH * anoxic_growth
    ammonia_made = ammonification - I_XB * growth - AMMONIA_PER_AUTOTROPH * autotroph_growth
    nitrate_made = autotroph_growth * (1 / Y_A) - denitrified
    change[i, SS] += hydrolysis - growth * (1 / Y_H)
    change[i, XS] += (1 - F_P) * decay - hydrolysis
    change[i, XBH] += growth - heterotroph_decay
    change[i, XBA] += autotroph_growth - autotroph_decay
    change[i, XP] += F_P * decay
    change[i, SO] += dissolved - OXYGEN_PER_HETEROTROPH * aerobic_growth - OXYGEN_PER_AUTOTROPH * autotroph_growth
    change[i, SNO] += nitrate_made
    change[i, SNH] += ammonia_made
    change[i, SND] += nitrogen_hydrolysis - ammonification
    change[i, XND] += (I_XB - F_P * I_XP) * decay - nitrogen_hydrolysis
    change[i, SALK] += (ammonia_made - nitrate_made) * (1 / 14)  # the balance of charge
    return dissolved, denitrified


@inlined
def _affordable(wanted: float, available: float) -> float:
    """The share of `wanted` that can be had, leaving a trace so that rounding cannot make a state negative."""
    available *= 0.999
    return where(wanted > max(available, 0.0), available / wanted, 1.0)


@inlined
def fastest_rate(tanks: np.ndarray, i: int, k: Kinetics) -> float:
    """The greatest rate (per day) at which a state of tank `i` other than oxygen relaxes, which limits the step.

    Substrate stays close to its balance, so it needs only a stable step, which is up to twice its relaxation time.
    """
    substrate = k.mu_h / Y_H * K_S / 1.5 * tanks[i, XBH] / ((K_S + tanks[i, SS]) * (K_S + tanks[i, SS]))
    ammonia = k.mu_a * AMMONIA_PER_AUTOTROPH * tanks[i, XBA] / (K_NH + tanks[i, SNH])
    return max(max(substrate, ammonia), max(k.k_a * tanks[i, XBH], k.k_h / K_X))
