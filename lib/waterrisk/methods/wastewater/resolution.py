"""How far the base design's scores depend on the model's own steps and layers, and on the river's dispersion."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from waterrisk.methods import resilience
from waterrisk.methods.resilience import Assessment
from waterrisk.methods.wastewater import settler
from waterrisk.methods.wastewater.model import Model, Run
from waterrisk.methods.wastewater.study import Study
from waterrisk.methods.wastewater.system import Design, NotConverged

# The least change that matters, signed in the direction of harm. Ammonia's is a share of its limit.
# A twentieth of a value never matters, where that is more.
_HARM = {
    "lowest_oxygen": -0.1,
    "highest_ammonia": 0.05,
    "reliability": -0.01,
    "risk": 0.02,
    "resilience_deficit": -0.05,
    "resilience_duration": -0.05,
}
_LAYERS = 3 * settler.LAYERS  # an odd multiple, so that the feed stays at the same depth
_DOUBT = 4.0  # the factor by which Fischer's formula is taken to be uncertain


@dataclass(frozen=True)
class Refinement:
    """The base design as modelled, and with each of the model's grids made finer in turn."""

    table: pd.DataFrame  # indexed by grid: none, steps, growth, settler
    factor: int  # by which the steps were divided
    layers: int

    @property
    def oxygen_change(self) -> float:
        """How far the shorter steps move the lowest oxygen (mg/l)."""
        return float(abs(self.table["lowest_oxygen"]["steps"] - self.table["lowest_oxygen"]["none"]))

    @property
    def matters(self) -> dict[str, bool]:
        """For each grid, whether refining it changes the answer."""
        return dict(zip(self.table["grid"], self.table["matters"], strict=True))


def refine(study: Study, result: Assessment, required: float) -> Refinement:
    """Score the base design again with shorter steps, with twice the levels of growth, and with more settler layers.

    A change matters if it alters whether the design is reliable or has any risk, or is too large to ignore. The
    settler's constants go with its ten layers, so there a large change matters only if it is for the worse.
    """
    model, criteria = study.model, study.criteria
    finer = {
        "steps": lambda: _scores(study, _finer(model)),
        "growth": lambda: _between_levels(study),
        "settler": lambda: _scores(study, model._varied(layers=_LAYERS)),
    }
    rows = {"none": result.extremes() | result.scores()}
    rows |= dict(zip(finer, study._each(_row, finer.values()), strict=True))
    table = pd.DataFrame(rows.values(), index=list(rows))
    least = pd.Series(_HARM) * np.where(np.array(list(_HARM)) == "highest_ammonia", criteria.ammonia_limit, 1)
    usual = table[least.index].iloc[0]
    for name in ("highest_ammonia", "risk", "resilience_deficit"):  # these have no bound
        least[name] = np.copysign(max(abs(least[name]), 0.05 * abs(usual[name])), least[name])
    harm = (table[least.index] - usual) / least
    large = (harm > 1).any(axis=1) | ((harm < -1).any(axis=1) & (table.index != "settler"))
    matters = large | _flips(table, required, 0) | table["reliability"].isna()
    table.insert(0, "grid", table.index)
    return Refinement(table.assign(matters=matters), _factor(model), _LAYERS)


def recheck(study: Study, designs: Mapping[str, Design], required: float) -> pd.DataFrame:
    """Each design with no growth, at shorter steps. It `slips` if it is reliable only at the model's own.

    A search presses designs against the limits, where a small error can decide.
    """
    models = (study.model, _finer(study.model))

    def row(label: str) -> dict[str, Any]:
        usual, fine = (resilience.score(model.series(designs[label], [0.0]), study.criteria) for model in models)
        slips = usual.reliability >= required > fine.reliability
        return {"label": label, **fine.extremes(), "reliability": fine.reliability, "slips": slips}

    return pd.DataFrame(study._each(row, designs))


def _factor(model: Model) -> int:
    return 4 if model.refinement <= 2 else 2


def _finer(model: Model) -> Model:
    return model._varied(steps_a_day=_factor(model) * model._day)


@dataclass(frozen=True)
class Dispersion:
    """The base design with the river's dispersion multiplied."""

    table: pd.DataFrame
    used: float  # m²/s, in dry weather at the foot of the reach
    oxygen: list[float]  # the lowest, from a quarter to four times that
    decides: bool  # whether the design is reliable, or has any risk, changes over that range


def dispersion(study: Study, today: Run, required: float) -> Dispersion:
    """Score the base design with no dispersion, and with a quarter to sixteen times the model's."""
    model, multiples = study.model, [0, 1 / _DOUBT, 1, _DOUBT, _DOUBT**2]
    used = today.fischer_dispersion if model.dispersion is None else model.dispersion
    scores = study._each(lambda each: _scores(study, model._varied(spreading=each)), multiples)
    table = pd.DataFrame({"multiple": multiples, "dispersion": np.multiply(multiples, used)}).join(pd.DataFrame(scores))
    likely = table.iloc[1:4]
    return Dispersion(table, used, likely["lowest_oxygen"].tolist(), bool(_flips(likely, required, 1).any()))


def _flips(table: pd.DataFrame, required: float, usual: int) -> pd.Series:
    verdicts = pd.DataFrame({"reliable": table["reliability"] >= required, "at_risk": table["risk"] > 0})
    return (verdicts != verdicts.iloc[usual]).any(axis=1)


def _row(work: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    try:
        return work()
    except NotConverged:
        return {}


def _scores(study: Study, model: Model) -> dict[str, Any]:
    result = resilience.assess(replace(study, model=model)._screen(study.base)[0], study.criteria)
    return result.extremes() | result.scores()


def _between_levels(study: Study) -> dict[str, Any]:
    criteria = study.criteria
    for_risk, for_resilience = (
        sorted([*levels, *(round((low + high) / 2, 6) for low, high in pairwise(levels))])
        for levels in (criteria.risk_levels, criteria.resilience_levels)
    )
    result = resilience.assess(study.model.series(study.base, sorted({*for_risk, *for_resilience})), criteria)
    curve = result.curve.set_index("growth_percent")
    areas = {
        f"resilience_{kind}": resilience.area_under(for_resilience, curve[kind][for_resilience])
        for kind in ("deficit", "duration")
    }
    return result.extremes() | result.scores() | {"risk": curve["risk"][for_risk].max()} | areas
