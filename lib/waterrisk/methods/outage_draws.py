"""Monte Carlo sums of a zone's outage register by two methods, and the allowance that follows.

- The *published* method (Thames Water 2019, J.69) multiplies sampled magnitude, frequency and duration. Frequency is
  a weight, so the spread is uncertainty about the mean loss.
- The *event* method samples whether each issue strikes. The spread is that of the loss in any one year.

Every issue has its own random stream, seeded by its name and used for all twelve months. So results do not depend on
the order of rows, and months and what-ifs are compared on the same random numbers.

In tables, a column that ends in `_event` is by the event method, and its namesake is by the published method.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk._calendar import MONTH_DAYS
from waterrisk.checks import InputError
from waterrisk.methods import sampling

_SUFFIXES = {"published": "", "event": "_event"}  # how the columns of a table name the method
_MOST_SAMPLES = 5e9  # register rows × iterations: a few minutes' work


@dataclass(frozen=True)
class Draws:
    """Sampled losses in Ml/d, as means over a month, by each method. Each array has one column for each draw.

    From `simulate`, the rows are January to December. Each row is that month's distribution, but a column is not a
    simulated year, and months picked afresh would break up long events. `plan_outage` samples whole years.
    """

    published: np.ndarray
    event: np.ndarray


@dataclass(frozen=True)
class Allowance:
    """An allowance in Ml/d, its critical `month` (1–12, or None if it is zero) and its Monte Carlo standard `error`."""

    value: float
    month: int | None
    error: float


def _stream(seed: int, *names: str) -> np.random.Generator:
    digest = hashlib.sha256("\n".join(names).casefold().encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:16], "big")])


def _correlated_ranks(register: pd.DataFrame, iterations: int, seed: int) -> dict[tuple[str, str], np.ndarray]:
    """For each issue in a correlation group, the rank that its loss takes in each draw."""
    ranks: dict[tuple[str, str], np.ndarray] = {}
    if (members := register[register["correlation_group"] != ""]).empty:
        return ranks
    for group, rows in members.drop_duplicates(["source", "reason"]).groupby("correlation_group"):
        matrix = np.full((len(rows), len(rows)), rows["correlation"].iloc[0])
        np.fill_diagonal(matrix, 1)
        ordered = np.tile(np.arange(iterations, dtype=float), (len(rows), 1))
        shuffled = sampling.correlate(ordered, matrix, _stream(seed, "correlation", group)).astype(np.int32)
        ranks |= zip(zip(rows["source"], rows["reason"], strict=True), shuffled, strict=True)
    return ranks


def _with_turns(register: pd.DataFrame) -> pd.DataFrame:
    """Give the issues of an exclusive group adjoining slices of the unit interval, as wide as their chances."""
    chance = pd.Series([cell.mean for cell in register["frequency"]], register.index, dtype=float)
    if (register["exclusive_group"] == "").all():
        return register.assign(chance=chance)
    groups = [register["exclusive_group"], register["month"]]
    upper = chance.groupby(groups).cumsum()
    return register.assign(
        chance=chance,
        lower=upper.groupby(groups).shift(fill_value=0.0),
        upper=upper,
        whole=upper.groupby(groups).transform("last"),
    )


def _losses(register: pd.DataFrame, iterations: int, seed: int, month: int | None = None) -> Iterator[tuple[Any, Any]]:
    """Each row of the register, source by source, with its draws by both methods in an array of two rows."""
    iterations = checks.integer("iterations", iterations, at_least=100, at_most=1_000_000)
    seed = checks.integer("seed", seed, at_least=0)
    if register["zone"].nunique() > 1:
        raise InputError("The register holds more than one zone. Assess each zone by itself.")
    if len(register) * iterations > _MOST_SAMPLES:
        raise InputError(
            f"iterations is {iterations:,}, too many for a register of {len(register):,} rows. "
            f"Give at most {int(_MOST_SAMPLES / len(register)):,}."
        )
    register = register.sort_values(["source", "reason", "month"], ignore_index=True)
    ranks = _correlated_ranks(register, iterations, seed)
    register = _with_turns(register if month is None else register[register["month"] == month])

    for issue, rows in groupby(register.itertuples(), lambda row: (row.source, row.reason)):
        u = sampling.latin_hypercube(4, iterations, _stream(seed, "issue", *issue))
        for row in rows:
            days = MONTH_DAYS[row.month - 1]
            loss = row.magnitude.quantile(u[0]) * (np.minimum(row.duration.quantile(u[1]), days) / days)
            draws = np.empty((2, iterations))
            draws[0] = loss * row.frequency.quantile(u[2])
            if row.exclusive_group:
                turn = sampling.latin_hypercube(1, iterations, _stream(seed, "exclusive", row.exclusive_group))[0]
                draws[0] *= (row.lower <= turn * row.whole) & (turn * row.whole < row.upper)
                draws[1] = loss * ((row.lower <= turn) & (turn < row.upper))
            else:
                # An uncertain chance of striking gives the same outcomes as its mean.
                draws[1] = loss * (u[3] < row.chance)
            yield row, np.sort(draws)[:, ranks[issue]] if issue in ranks else draws


def _limits(register: pd.DataFrame) -> dict[str, float]:
    return register.groupby("source")["deployable_output"].max().fillna(np.inf).to_dict()


def simulate(register: pd.DataFrame, iterations: int = 4000, seed: int = 1) -> Draws:
    """The zone's total loss in each month, by Latin hypercube sampling. No source loses more than its output.

    The losses of issues in a `correlation_group` have that rank correlation, ties apart. At most one issue of an
    `exclusive_group` applies in a draw. In the event method each keeps its own chance. In the published method one is
    picked, in proportion to frequency, and the others are dropped (J.21).
    """
    iterations = checks.integer("iterations", iterations, at_least=100, at_most=1_000_000)
    total = np.zeros((2, 12, iterations))
    limits = _limits(register)
    for source, rows in groupby(_losses(register, iterations, seed), lambda pair: pair[0].source):
        lost: dict[int, np.ndarray] = {}
        for row, draws in rows:
            lost[row.month] = lost[row.month] + draws if row.month in lost else draws
        for month, draws in lost.items():
            total[:, month - 1] += np.minimum(draws, limits[source], out=draws)
    return Draws(*total)


def issue_draws(register: pd.DataFrame, month: int, iterations: int = 4000, seed: int = 1) -> dict[Any, Draws]:
    """The draws behind `simulate` for each (source, reason) in one month, before the limit on each source."""
    return {(row.source, row.reason): Draws(*draws) for row, draws in _losses(register, iterations, seed, month)}


def _confidence(risk: float) -> float:
    return 1 - checks.number("risk", risk, above=0, at_most=0.5)


def allowance(draws: np.ndarray, risk: float = 0.05, months: list[int] | None = None) -> Allowance:
    """The highest of the monthly losses that are exceeded with chance `risk` (J.13, J.69), among `months` or all.

    `draws` is one method's array from `simulate`. Of months that tie, the earliest is critical.
    """
    chosen = sorted({checks.integer("A month", m, at_least=1, at_most=12) for m in months or range(1, 13)})
    levels = sampling.percentile(draws, _confidence(risk))[np.subtract(chosen, 1)]
    place = int(np.argmax(levels >= levels.max() * (1 - 1e-12)))
    error = float(sampling.percentile_error(draws[chosen[place] - 1], 1 - risk))
    return Allowance(float(levels[place]), chosen[place] if levels[place] > 0 else None, error)


def allowances(draws: Draws, risk: float = 0.05, months: list[int] | None = None) -> dict[str, Any]:
    """The `allowance`, `critical_month` and `standard_error` by both methods, as a row of a table."""
    row: dict[str, Any] = {}
    for method, end in _SUFFIXES.items():
        found = allowance(getattr(draws, method), risk, months)
        row |= {f"allowance{end}": found.value, f"critical_month{end}": found.month}
        row[f"standard_error{end}"] = found.error
    return row


def _table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(rows).astype({"critical_month": "Int64", "critical_month_event": "Int64"})


def by_month(draws: Draws, risk: float = 0.05) -> pd.DataFrame:
    """For each month and method: the `mean` loss, the loss exceeded with chance `risk`, and its standard error."""
    table: dict[str, Any] = {"month": range(1, 13)}
    for method, end in _SUFFIXES.items():
        sample = getattr(draws, method)
        table[f"mean{end}"] = sample.mean(axis=1)
        table[f"loss_at_risk{end}"] = sampling.percentile(sample, _confidence(risk))
        table[f"standard_error{end}"] = sampling.percentile_error(sample, 1 - risk)
    return pd.DataFrame(table)


def by_risk(draws: Draws, risks: list[float]) -> pd.DataFrame:
    """The allowance, critical month and standard error by each method, from the highest risk to the lowest."""
    chosen = sorted(set(checks.numbers("other_risks", risks, above=0, at_most=0.5)), reverse=True)
    return _table([{"risk": risk} | allowances(draws, risk) for risk in chosen])


def convergence(draws: Draws, risk: float = 0.05) -> pd.DataFrame:
    """The allowance, critical month and standard error by each method, from ever more of the draws."""
    iterations = draws.published.shape[1]
    counts = np.unique(np.geomspace(max(50, iterations / 40), iterations, 20).round().astype(int))
    return _table(
        [{"iterations": n} | allowances(Draws(draws.published[:, :n], draws.event[:, :n]), risk) for n in counts]
    )


def dependence(register: pd.DataFrame, iterations: int = 4000, seed: int = 1) -> pd.DataFrame:
    """What each exclusive or correlated group does in the draws, in the first `month` with most of its issues.

    `correlation_drawn` is the mean rank correlation between the published method's losses, over the issues whose loss
    varies. `together` is the share of the event method's draws in which two or more of the issues strike, and
    `together_if_independent` is the chance of that without the group.
    """
    rows = []
    for kind, column in (("correlated", "correlation_group"), ("exclusive", "exclusive_group")):
        for group, members in register[register[column] != ""].groupby(column):
            month = int(members["month"].mode().min())
            drawn = list(issue_draws(members, month, iterations, seed).values())
            struck = np.array([each.event > 0 for each in drawn])
            none, one = 1.0, 0.0
            for chance in struck.mean(axis=1):
                none, one = none * (1 - chance), one * (1 - chance) + none * chance
            varied = pd.DataFrame([each.published for each in drawn if np.ptp(each.published) > 0]).T
            matrix = varied.corr("spearman").to_numpy() if kind == "correlated" else np.empty((0, 0))
            pairs = matrix[np.triu_indices(len(matrix), 1)]
            asked, found = members["correlation"].iloc[0], pairs.mean() if len(pairs) else np.nan
            together = np.mean(struck.sum(axis=0) > 1)
            rows.append((group, kind, month, len(drawn), asked, found, together, max(1 - none - one, 0.0)))
    names = ["group", "kind", "month", "issues", "correlation", "correlation_drawn", "together"]
    return pd.DataFrame(rows, columns=[*names, "together_if_independent"])


def drivers(register: pd.DataFrame, draws: Draws, risk: float = 0.05, seed: int = 1) -> pd.DataFrame:
    """Each issue's `part` of the allowance by each method, in Ml/d, largest first. The parts add up to the allowance.

    A part is the issue's share of the loss in the critical month, over the draws that lie around the allowance: those
    exceeded with a chance between 0.5 and 1.5 times `risk`. `draws` must come from `register` and `seed`.
    """
    parts = register[["source", "reason"]].drop_duplicates().set_index(["source", "reason"]).sort_index()
    limits = _limits(register)
    for place, (method, sample) in enumerate(vars(draws).items()):
        found, share = allowance(sample, risk), pd.Series(0.0, parts.index)
        if found.month is not None:
            total = sample[found.month - 1]
            low, high = (sampling.percentile(total, 1 - times * risk) for times in (1.5, 0.5))
            near = (low <= total) & (total <= high)
            means: dict[tuple[str, str], float] = {}
            losses = _losses(register, len(total), seed, found.month)
            for source, rows in groupby(losses, lambda pair: pair[0].source):
                lost = {(source, row.reason): values[place, near] for row, values in rows}
                together = np.sum(list(lost.values()), axis=0)
                scale = np.divide(limits[source], together, out=np.ones_like(together), where=together > limits[source])
                means |= {issue: (values * scale).mean() for issue, values in lost.items()}
            share = pd.Series(means).reindex(parts.index, fill_value=0.0) / total[near].mean()
        parts[f"part{_SUFFIXES[method]}"] = share * found.value
    return parts.sort_values(["part", "part_event"], ascending=False, kind="stable").reset_index()
