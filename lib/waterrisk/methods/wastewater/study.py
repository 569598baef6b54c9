"""Scoring many designs on several cores: a sample of the ranges, then a search with NSGA-II (Deb et al. 2002)."""

import math
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from scipy.stats import qmc

from waterrisk import checks
from waterrisk._machine import cores
from waterrisk.methods import resilience
from waterrisk.methods.resilience import MEASURES, Assessment, Criteria
from waterrisk.methods.wastewater import options
from waterrisk.methods.wastewater.activated_sludge import State
from waterrisk.methods.wastewater.model import Model, Run
from waterrisk.methods.wastewater.system import DECISIONS, UNIT_COSTS, Design, NotConverged, Ranges, annual_cost

Progress = Callable[[int, int], None]  # told how many designs are done, and of how many

_COLUMNS = ["option", *MEASURES, "first_failure_percent", "cause", "spilt", "cost_index", *DECISIONS, "problem"]


def _threads() -> int:
    return min(cores(), 8)  # beyond this, threads queue for the interpreter


def _quiet(done: int, total: int) -> None:
    pass


@dataclass(frozen=True)
class Search:
    """The size of a search, and the reliability that its designs must have."""

    size: int = 24  # designs in each generation
    generations: int = 10
    required_reliability: float = 1.0

    def __post_init__(self) -> None:
        checks.integer("search_size", self.size, at_least=4, at_most=5000)
        checks.integer("generations", self.generations, at_least=0, at_most=5000)
        checks.integer("search_size × generations", self.size * self.generations, at_most=500_000)
        checks.number("required_reliability", self.required_reliability, at_least=0, at_most=1)


@dataclass(frozen=True)
class Study:
    """A model, how its designs are judged, and the base design whose cost is 1. No result depends on `threads`."""

    model: Model
    criteria: Criteria
    base: Design
    prices: Mapping[str, float] = field(default_factory=UNIT_COSTS.copy)
    threads: int = field(default_factory=_threads)

    def assess(self, design: Design) -> Assessment:
        """Simulate `design` at every level of growth and score it. Raises `NotConverged`."""
        return resilience.assess(self.model.series(design, self.criteria.levels), self.criteria)

    def base_runs(self) -> list[Run]:
        """Simulate the base design at every level of growth. If that fails, the inputs are at fault."""
        try:
            return list(self.model.runs(self.base, self.criteria.levels))
        except NotConverged as error:
            cure = "Check its sizes against dry_weather_flow, and that sewage_cod is under 50 times sewage_ammonia."
            raise checks.InputError(f"The base design cannot be scored. {error} {cure}") from None

    def score(self, designs: Mapping[str, Design], progress: Progress = _quiet) -> pd.DataFrame:
        """A row for each named design. One that does not converge has no measures, and `problem` says why.

        `spilt` is the storm sewage (m³) that reaches the river with no growth.
        """
        rows = []
        with ThreadPoolExecutor(self.threads) as pool:
            for row in pool.map(self._row, designs, designs.values()):
                rows.append(row)
                progress(len(rows), len(designs))
        return pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys([*MEASURES, "spilt"], float))

    def sample(self, ranges: Ranges, count: int, seed: int, progress: Progress = _quiet) -> pd.DataFrame:
        """Score the base design and a Latin hypercube of `count` others, each decision uniform over its range."""
        count = checks.integer("designs", count, at_least=1, at_most=100_000)
        seed = checks.integer("seed", seed, at_least=0)
        points = qmc.LatinHypercube(len(DECISIONS), rng=seed).random(count)
        designs = {f"Sample {number}": _design(point, ranges) for number, point in enumerate(points, 1)}
        return self.score({options.BASE: self.base} | designs, progress)

    def search(
        self,
        ranges: Ranges,
        known: pd.DataFrame,
        plan: Search,
        seed: int,
        progress: Progress = _quiet,
    ) -> pd.DataFrame:
        """Breed designs from the best of those `known`, and return every one tried, with its generation.

        The aims are low cost, low risk and high resilience of both kinds, subject to the reliability required.
        """
        size, generations, required = plan.size, plan.generations, plan.required_reliability
        low, high = np.array([ranges[name] for name in DECISIONS]).T
        free = high > low  # the search works on these alone, each scaled to run from 0 to 1
        problem = Problem(n_var=int(free.sum()), n_obj=len(options.AIMS), n_ieq_constr=1, xl=0.0, xu=1.0)
        tried = [self.score({}).assign(generation=0)]

        values = known[list(DECISIONS)].to_numpy(float)
        inside = ((values >= low) & (values <= high)).all(axis=1)
        parents = Population.new(X=(values[inside] - low)[:, free] / (high - low)[free])
        _tell(parents, known[inside], required)
        parents = RankAndCrowding().do(problem, parents, n_survive=size, random_state=np.random.default_rng(seed))
        algorithm = NSGA2(pop_size=size, sampling=parents).setup(problem, termination=NoTermination(), seed=seed)
        algorithm.tell(infills=algorithm.ask())

        done = 0
        for generation in range(1, generations + 1):
            children = algorithm.ask()
            if children is None or not len(children):  # no design is left that has not been tried
                break
            points = np.zeros((len(children), len(DECISIONS)))
            points[:, free] = children.get("X")
            designs = {f"Search {done + number}": _design(point, ranges) for number, point in enumerate(points, 1)}
            scores = self.score(designs, _after(done, size * generations, progress))
            _tell(children, scores, required)
            algorithm.tell(infills=children)
            tried.append(scores.assign(generation=generation))
            done += len(scores)
        return pd.concat(tried[1:] or tried, ignore_index=True)

    def sensitivity(self, design: Design) -> pd.DataFrame:
        """The measures of `design` when the pH, the temperature or the river's flow is changed, one at a time."""
        town = self.model.town
        towns = [("ph", town.ph + change) for change in (-0.2, 0.2)]
        towns += [("temperature", town.temperature + change) for change in (-5, 3)]
        towns += [("river_flow", town.river_flow * factor) for factor in (0.75, 1.25)]
        cases: dict[tuple[str, float], Study] = {("none", math.nan): self}
        for name, value in towns:
            try:
                cases[name, value] = replace(self, model=self.model.for_town(replace(town, **{name: value})))
            except checks.InputError:  # the change would leave the range that the model accepts
                continue
        rows = self._each(lambda study: study._row("", design), cases.values())
        table = pd.DataFrame(rows, columns=[*MEASURES, "first_failure_percent", "cause", "problem"])
        return pd.concat([pd.DataFrame(list(cases), columns=["changed", "value"]), table], axis=1)

    def _each(self, work: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        """`work` done on each of `items`, side by side."""
        with ThreadPoolExecutor(self.threads) as pool:
            return list(pool.map(work, items))

    def _row(self, name: str, design: Design) -> dict[str, Any]:
        cost, base_cost = (annual_cost(self.model.town, each, self.prices) for each in (design, self.base))
        row = {"option": name, "cost_index": cost / base_cost, **asdict(design), "problem": ""}
        try:
            series, spilt = self._screen(design, every=name == options.BASE)
        except NotConverged as error:
            return row | {"problem": str(error)}
        return row | resilience.assess(series, self.criteria).scores() | {"spilt": round(spilt)}

    def _screen(self, design: Design, every: bool = False) -> tuple[resilience.Series, float]:
        """The series at each level of growth that could change the design's scores, and the volume spilt with none.

        Unless `every` level is wanted, one for risk is left out if a breach as bad as the worse of its neighbours'
        would change neither the risk nor the first failure. That saves over a third of the runs.
        """
        criteria, series, breach, spilt = self.criteria, {}, {}, 0.0
        starts: dict[float, State] = {}
        chances = resilience.growth_probability(
            criteria.risk_levels, criteria.growth_mean_percent, criteria.growth_sd_percent
        )
        chance = dict(zip(criteria.risk_levels, chances, strict=True))
        wanted = criteria.levels if every else sorted({*criteria.resilience_levels, max(chance)})
        while wanted:
            for level in wanted:
                below = max((done for done in starts if done < level), default=None)
                run = self.model._run(design, level, None if below is None else starts[below], keep=False)
                series[level], starts[level] = (run.oxygen, run.unionised_ammonia), run.start
                low, high = run.oxygen.min() / criteria.oxygen_limit, series[level][1].max() / criteria.ammonia_limit
                breach[level], spilt = max(0.0, 1 - low, high - 1), run.spilt if level == 0 else spilt
            risk = max(chance[level] * breach[level] for level in chance if level in breach)
            first = min((level for level in breach if breach[level]), default=math.inf)
            doubtful = []
            for level in chance.keys() - breach.keys():
                below, above = max(at for at in breach if at < level), min(at for at in breach if at > level)
                if above == first or chance[level] * max(breach[below], breach[above]) > risk:
                    doubtful.append(level)
            wanted = sorted(doubtful)[len(doubtful) // 2 :][:1]
        return series, spilt


def _design(point: np.ndarray, ranges: Ranges) -> Design:
    """The design at a point of the unit cube, to three figures so that a printed design can be rerun exactly."""
    values = {}
    for name, share in zip(DECISIONS, point, strict=True):
        low, high = ranges[name]
        values[name] = min(high, max(low, float(f"{low + share * (high - low):.3g}")))
    return Design(**values)


def _tell(population: Population, scores: pd.DataFrame, required: float) -> None:
    """Give pymoo the scores. A design that did not converge breaks the constraint by more than any other can."""
    shortfall = (required - scores["reliability"]).fillna(2.0).to_numpy()
    population.set(F=np.nan_to_num(options.objectives(scores)), G=shortfall[:, None])


def _after(before: int, total: int, progress: Progress) -> Progress:
    return lambda done, _: progress(before + done, total)
