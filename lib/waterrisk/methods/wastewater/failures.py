"""The river's resilience to losing a part of the works for a rising number of hours: the study's formulation S10."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk.methods import resilience
from waterrisk.methods.resilience import Criteria
from waterrisk.methods.wastewater.model import WARM_UP_DAYS, Model, _Failure
from waterrisk.methods.wastewater.study import Study
from waterrisk.methods.wastewater.system import Design, NotConverged

PARTS = ("aeration", "storm_tank", "sewer_storage")
_START_HOURS = 3  # between the starts that are tried


@dataclass(frozen=True)
class Losses:
    """What the loss of each part does to the river, with no growth."""

    table: pd.DataFrame  # a row for each part: its resilience, and the shortest loss that adds to the time in breach
    curves: pd.DataFrame  # a row for each part and length of loss, at the worst start found
    days: int  # scored: the spell and the dry days after it

    @property
    def harmful(self) -> pd.DataFrame:
        """The parts whose loss adds to the time in breach, the quickest first."""
        return self.table.dropna(subset="harmful_hours").sort_values("harmful_hours", kind="stable")

    @property
    def results(self) -> dict[str, float]:
        """Each part's two resiliences, under names such as `aeration_resilience_deficit`."""
        rows = self.table.set_index("failure")[["resilience_deficit", "resilience_duration"]]
        return {f"{part}_{name}": value for part, row in rows.iterrows() for name, value in row.items()}


def lose(study: Study, parts: Sequence[str], hours: float) -> Losses | None:
    """Take each of `parts` from the base design for eleven lengths of time, up to `hours`. None if there is no part.

    A failure can come at any time, so the shortest and the longest are started at every few hours from two days before
    the wettest six hours to a day after. Each other length tries the worst start of the longest, and the worst loss
    that is one step shorter, made to begin sooner or end later. The worst is kept.
    """
    parts = list(dict.fromkeys(checks.choice("failures", str(part).replace(" ", "_"), PARTS) for part in parts))
    hours = checks.number("failure_hours", hours, at_least=1, at_most=720)
    if not parts:
        return None
    rain, day = study.model.rain, study.model._day
    rain = np.append(rain, np.zeros((math.ceil(hours / 24) + 2) * day))  # so that the last failure runs its course
    model = study.model._varied(rain=rain, rain_minutes=1440 / day)
    wettest = 24 * (int(np.convolve(rain, np.ones(day // 4), "valid").argmax()) / day) // _START_HOURS * _START_HOURS
    starts = np.arange(max(0, wettest - 48), wettest + 24 + 1, _START_HOURS).tolist()
    lengths = [round(hours * step / 10, 6) for step in range(11)]

    def without(part: str) -> tuple[dict, pd.DataFrame]:
        trial = _Trial(model, study.base, study.criteria, part)
        longest = trial.worst(starts[::2], hours)["start_hour"]
        found = [trial.worst([0], 0), trial.worst(starts, lengths[1])]
        for length in lengths[2:]:
            last, lowest = found[-1]["start_hour"], found[-1]["lowest_start"]
            found.append(trial.worst(sorted({longest, lowest, last, max(0, last - lengths[1])}), length))
        curve = pd.DataFrame(found).drop(columns="lowest_start")
        longer = curve["hours"][curve["breach_hours"] > curve["breach_hours"][0] + 0.5]
        deeper = curve["hours"][curve["magnitude"] > curve["magnitude"][0] + 0.01 * (curve["magnitude"][0] > 0)]
        areas = {f"resilience_{kind}": resilience.area_under(lengths, curve[kind]) for kind in ("deficit", "duration")}
        ends = {"lowest_oxygen": curve["lowest_oxygen"].min(), "highest_ammonia": curve["highest_ammonia"].max()}
        summary = {"failure": part, "harmful_hours": np.fmin(longer.min(), deeper.min())} | ends | areas
        return summary, curve.assign(start_hour=curve["start_hour"].where(curve["hours"] > 0))

    summary, rows = zip(*study._each(without, parts), strict=True)
    return Losses(pd.DataFrame(summary), pd.concat(rows, ignore_index=True), len(rain) // day)


class _Trial:
    """Runs of one design without one part."""

    def __init__(self, model: Model, design: Design, criteria: Criteria, part: str) -> None:
        self._model, self._design, self._criteria, self._part = model, design, criteria, part
        self._near = model._run(design, 0, None, keep=False).start

    def worst(self, starts: Sequence[float], hours: float) -> dict:
        """The performance at the worst of `starts`: by the mean breach, or else by how near a limit the river comes.

        The lowest oxygen, the highest ammonia and the worst breach are those of any start.
        """
        criteria = self._criteria

        def harm(row: dict) -> tuple[float, float]:
            low, high = row["lowest_oxygen"] / criteria.oxygen_limit, row["highest_ammonia"] / criteria.ammonia_limit
            return -row["deficit"], max(1 - low, high - 1)

        rows = [self._performance(start, hours) for start in starts]
        lowest = min(rows, key=lambda row: row["lowest_oxygen"])
        extremes = {name: max(row[name] for row in rows) for name in ("highest_ammonia", "magnitude")}
        return (
            max(rows, key=harm)
            | extremes
            | {"lowest_oxygen": lowest["lowest_oxygen"], "lowest_start": lowest["start_hour"]}
        )

    def _performance(self, start: float, hours: float) -> dict:
        day = self._model._day
        first = round((WARM_UP_DAYS + start / 24) * day)
        failure = _Failure(self._part, slice(first, first + round(hours / 24 * day))) if hours else None
        try:
            run = self._model._run(self._design, 0, self._near, False, failure)
        except NotConverged as error:
            cure = "Shorten failure_hours, or take it out of failures."
            raise checks.InputError(f"The loss of {self._part} cannot be scored. {error} {cure}") from None
        found = resilience._performance(run.oxygen, run.unionised_ammonia, self._criteria)
        return {
            "failure": self._part,
            "hours": hours,
            "start_hour": start,
            **{name: found[name] for name in ("lowest_oxygen", "highest_ammonia", "magnitude")},
            "breach_hours": (1 - found["time_compliant"]) * 24 * len(run.oxygen) / day,
            **{kind: min(found[f"oxygen_{kind}"], found[f"ammonia_{kind}"]) for kind in ("deficit", "duration")},
        }
