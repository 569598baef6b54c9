"""The emergencies in a reservoir simulation, and the annual probabilities that follow from counting them."""

import math
from collections.abc import Mapping, Sequence
from statistics import NormalDist

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk.methods.probability import jeffreys_probability, likelihood_band
from waterrisk.methods.reservoir import System, _lows, _Model, _step_days
from waterrisk.methods.supply import resource_year


def emergencies(system: System, run: pd.DataFrame) -> pd.DataFrame:
    """Each unbroken run of months in any stage.

    Columns: `start` (YYYY-MM), the worst `stage`, `months`, `min_storage` (counting the month-end that set it off),
    `deficit`, `months_empty`, and `unfinished` if the record ends first. A daily run also gives the `days` that
    were spent in a stage.
    """
    stage, low = run["stage"].to_numpy(), np.minimum(run["start_storage"], _lows(run)).to_numpy()
    deficit = run["deficit"].to_numpy()
    edges = np.diff((stage > 0).astype(int), prepend=0, append=0)
    spans = list(zip(np.flatnonzero(edges == 1), np.flatnonzero(edges == -1), strict=True))
    rows = [
        (
            f"{run.index[first].year:04d}-{run.index[first].month:02d}",
            system.stages[stage[first:after].max() - 1].name,
            after - first,
            low[first:after].min(),
            deficit[max(first - 1, 0) : after].sum(),
            int((deficit[max(first - 1, 0) : after] > 0).sum()),
            after == len(run),
        )
        for first, after in spans
    ]
    columns = ["start", "stage", "months", "min_storage", "deficit", "months_empty", "unfinished"]
    table = pd.DataFrame(rows, columns=columns)
    if "days_in_stage" in run:
        table["days"] = [run["days_in_stage"].to_numpy()[first:after].sum() for first, after in spans]
    return table


def worst_levels(system: System, run: pd.DataFrame) -> pd.Series:
    """For each whole drought year, how many of the system's `levels` it reached: 0 is a year with no emergency."""
    reached = np.where(run["deficit"] > 0, len(system.levels), run["stage"])
    first = (system.year_start_month - run.index[0].month) % 12
    count = max(len(run) - first, 0) // 12
    years = resource_year(run.index, system.year_start_month)[first::12][:count]
    worst = reached[first : first + 12 * count].reshape(count, 12).max(axis=1)
    return pd.Series(worst, pd.Index(years, name="year"), name="levels_reached")


def probabilities(system: System, run: pd.DataFrame, confidence: float = 0.68) -> pd.DataFrame:
    """The annual probability of each level or worse.

    Columns: `level`, `events`, `years`, their ratio `frequency`, the Bayesian `probability`, and the likelihood band
    from `low` to `high`.
    """
    confidence = checks.number("confidence", confidence, above=0, below=1)
    worst = worst_levels(system, run)
    rows = []
    for place, level in enumerate(system.levels, 1):
        events, years = int((worst >= place).sum()), len(worst)
        band = likelihood_band(events, years, confidence)
        rows.append((level, events, years, events / years, jeffreys_probability(events, years), *band))
    return pd.DataFrame(rows, columns=["level", "events", "years", "frequency", "probability", "low", "high"])


def persistence(occurred: Sequence[bool]) -> dict[str, float]:
    """The Bayesian probability of an event in the year after one, and in the year after none, with the counts.

    As in Hirsch (1978), the year before the first counts as having had none, since the reservoir starts full.
    """
    now = np.asarray(occurred, dtype=bool)
    before = np.concatenate([[False], now[:-1]])
    result: dict[str, float] = {}
    for name, chosen in (("after_emergency", before), ("after_none", ~before)):
        events, years = int(now[chosen].sum()), int(chosen.sum())
        probability = jeffreys_probability(events, years) if years else math.nan
        result |= {f"events_{name}": events, f"years_{name}": years, name: probability}
    return result


def runs_test(occurred: Sequence[bool]) -> dict[str, float]:
    """The Wald–Wolfowitz test for clustering: the `runs` seen, the `expected_runs`, and two one-sided p-values.

    `p_value` is exact: the share of all orders of the same years that have as few runs. `normal_p_value` is the
    large-sample approximation, with no correction for continuity.
    """
    values = np.asarray(occurred, dtype=bool)
    ones, zeros = int(values.sum()), int((~values).sum())
    runs = 1 + int((values[1:] != values[:-1]).sum())
    expected = 1 + 2 * ones * zeros / len(values)
    result = {"runs": runs, "expected_runs": expected, "p_value": math.nan, "normal_p_value": math.nan}
    if ones * zeros < 2:
        return result
    orders = sum(
        math.comb(first - 1, (count - 1) // 2) * math.comb(second - 1, count // 2 - 1)
        for count in range(2, runs + 1)
        for first, second in ((ones, zeros), (zeros, ones))
    )
    spread = math.sqrt((expected - 1) * (expected - 2) / (len(values) - 1))
    normal = NormalDist(expected, spread).cdf(runs)
    return result | {"p_value": orders / math.comb(len(values), ones), "normal_p_value": normal}


def greatest_uses(system: System, inflow: pd.Series, risks: Sequence[float], confidence: float = 0.68) -> pd.DataFrame:
    """For each level and annual `risk`, the greatest average use that meets it.

    `use` keeps the Bayesian probability within the risk, and `cautious_use` the top of the likelihood band. Each is
    the last before the first failure on a fine grid, because one-off purchases make risk not quite monotonic. It is
    missing if no use meets the risk, as when the record is too short to show one so small. Each run is a `long_run`.
    """
    risks = checks.numbers("target_risks", risks, above=0, at_most=0.5)
    days = _step_days(inflow.index).sum()
    ceiling = (inflow.sum() + system.reservoir.capacity) / days + system.rule("purchase").max()
    coarse = ceiling * np.geomspace(1e-3, 20, 80)
    worst = _worst_at(system, inflow, coarse)
    beyond = (worst == len(system.levels)).mean(axis=0) > max(risks)
    top = coarse[beyond.argmax() if beyond.any() else -1]
    step = 10.0 ** math.floor(math.log10(top / 200))
    uses = step * np.arange(math.ceil(top / step) + 1)
    worst = _worst_at(system, inflow, uses)
    years = len(worst)
    estimates = {
        "use": np.array([jeffreys_probability(events, years) for events in range(years + 1)]),
        "cautious_use": np.array([likelihood_band(events, years, confidence)[1] for events in range(years + 1)]),
    }
    rows = []
    for place, level in enumerate(system.levels, 1):
        events = (worst >= place).sum(axis=0)
        for risk in risks:
            met = {name: np.cumprod(estimate[events] <= risk).sum() for name, estimate in estimates.items()}
            greatest = {name: round(uses[count - 1], 12) if count > 1 else math.nan for name, count in met.items()}
            rows.append({"level": level, "risk": risk, **greatest})
    return pd.DataFrame(rows)


def _worst_at(system: System, inflow: pd.Series, uses: np.ndarray) -> np.ndarray:
    """`worst_levels` with a row for each year and a column for each of `uses`."""
    model, flows, empty = _Model(system, inflow.index), inflow.to_numpy(), len(system.levels)
    after = inflow.index[-1] + pd.Timedelta(days=int(model.days[-1]))
    whole = int(model.new_year.sum()) - ((after.month, after.day) != (system.year_start_month, 1))
    runs, firsts = (model.long_run(flows, use) for use in uses), np.flatnonzero(model.new_year)
    worst = [np.maximum.reduceat(np.where(run["deficit"] > 0, empty, run["stage"]), firsts) for run in runs]
    return np.transpose(worst)[:whole]


def outcomes(runs: Mapping[str, tuple[System, pd.DataFrame]]) -> pd.DataFrame:
    """Named runs side by side, on measures that do not depend on what each calls its stages.

    Counts of years are of whole drought years. `saving`, `bought` (beyond the usual purchase), `deficit` and
    `withheld` (if any case has it) are volumes over the whole record.
    """
    rows = []
    for name, (system, run) in runs.items():
        worst = worst_levels(system, run)
        usual = np.minimum(system.base_purchase * run.index.days_in_month.to_numpy(), run["demand"])
        rows.append(
            {
                "case": name,
                "years_in_emergency": int((worst > 0).sum()) if system.stages else 0,
                "years_in_last_stage": int((worst >= len(system.stages)).sum()) if system.stages else 0,
                "years_empty": int((worst == len(system.levels)).sum()),
                "months_in_emergency": int((run["stage"] > 0).sum()),
                "saving": run["saving"].sum(),
                "bought": (np.maximum(run["purchase"] - usual, 0) * (run["stage"] > 0) + run["release"]).round(9).sum(),
                "min_storage": _lows(run).min(),
                "deficit": run["deficit"].sum(),
            }
        )
    withheld = [run["withheld"].sum() if "withheld" in run else 0.0 for _, run in runs.values()]
    return pd.DataFrame(rows).assign(withheld=withheld) if any(withheld) else pd.DataFrame(rows)
