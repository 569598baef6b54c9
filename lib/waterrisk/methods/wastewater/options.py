"""Comparing scored options: how the measures relate, which decisions drive them, the front and a shortlist.

Every function takes a table with a row for each option and the columns of `resilience.MEASURES`.
"""

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk.methods.resilience import MEASURES
from waterrisk.methods.wastewater.system import DECISIONS, Design

BASE = "Base"
# The aims of the search, with the sign that makes less of each better.
AIMS = {"cost_index": 1, "risk": 1, "resilience_deficit": -1, "resilience_duration": -1}


def design_of(option: pd.Series) -> Design:
    """The design in a row of a table of options."""
    return Design(**{name: option[name] for name in DECISIONS})


def gather(sample: pd.DataFrame, bred: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Join a sample, as generation 0, to the designs bred from it: those that were scored, then those that were not."""
    tried = pd.concat([sample.assign(generation=0), *([bred] if len(bred) else [])], ignore_index=True)
    converged = tried["problem"] == ""
    return tried[converged].drop(columns="problem"), tried[~converged]


def objectives(options: pd.DataFrame) -> np.ndarray:
    """The aims of each option, signed so that less is better."""
    return options[list(AIMS)].to_numpy(float) * np.array(list(AIMS.values()))


def reliable(options: pd.DataFrame, required: float) -> pd.DataFrame:
    """The options whose reliability is at least `required`."""
    return options[options["reliability"] >= checks.number("required_reliability", required, at_least=0, at_most=1)]


def candidates(options: pd.DataFrame, required: float) -> pd.DataFrame:
    """The options that are reliable enough, or the most reliable if none is."""
    enough = reliable(options, required)
    return enough if len(enough) else options[options["reliability"] == options["reliability"].max()]


def ranked(options: pd.DataFrame, required: float) -> pd.DataFrame:
    """The options, best first: by any shortfall in reliability, then by risk, then by their mean resilience."""
    resilience = options["resilience_deficit"] + options["resilience_duration"]
    order = (-options["reliability"], -resilience, options["risk"], -options["reliability"].clip(upper=required))
    return options.iloc[np.lexsort(order)]


def relationships(options: pd.DataFrame, required: float) -> pd.DataFrame:
    """Each measure's range over all options and over the reliable ones, and its rank correlation with reliability."""
    measures, enough = options[list(MEASURES)], reliable(options, required)[list(MEASURES)]
    table = {
        "lowest": measures.min(),
        "highest": measures.max(),
        "lowest_if_reliable": enough.min(),
        "median_if_reliable": enough.median(),
        "highest_if_reliable": enough.max(),
        "correlation_with_reliability": measures.corr(method="spearman")["reliability"],
    }
    return pd.DataFrame(table).rename_axis("measure").reset_index()


def influence(options: pd.DataFrame) -> pd.DataFrame:
    """The partial rank correlation of each decision that varies (rows) with each measure, spills and cost (columns).

    It is the correlation of ranks left when the other decisions' effects are taken out. The table is empty with fewer
    than three options for each decision, and a measure that never changes has no correlation.
    """
    varied = [name for name in DECISIONS if options[name].nunique() > 1]
    outcomes = [*MEASURES, "spilt", "cost_index"]
    rows = {}
    if len(options) >= 3 * (len(varied) + 1):
        ranks = options[[*varied, *outcomes]].rank()
        ranks -= ranks.mean()
        for name in varied:
            others, both = ranks[varied].drop(columns=name).to_numpy(), ranks[[name, *outcomes]].to_numpy()
            left = both - others @ np.linalg.lstsq(others, both)[0]
            size = np.linalg.norm(left, axis=0)
            rows[name] = left[:, 0] @ left[:, 1:] / np.where(size[1:] > 1e-6, size[0] * size[1:], np.nan)
    return pd.DataFrame.from_dict(rows, orient="index", columns=outcomes).round(10).rename_axis("decision")


def front(options: pd.DataFrame, required: float) -> pd.DataFrame:
    """The `candidates` that no other beats on one aim without losing on another, cheapest first."""
    ordered = candidates(options, required).sort_values(list(AIMS), ascending=[sign > 0 for sign in AIMS.values()])
    values = objectives(ordered)
    kept: list[int] = []
    for row, value in enumerate(values):  # in this order, only an earlier option can beat a later one
        if not (values[kept] <= value).all(axis=1).any():
            kept.append(row)
    return ordered.iloc[kept].reset_index(drop=True)


def shortlist(options: pd.DataFrame, required: float) -> pd.DataFrame:
    """Up to five designs, lettered from the cheapest, each with the reasons for its place.

    Resilience here is the mean of its two measures. The `knee` is the design of the front that stands furthest above
    the straight line from the cheapest to the most resilient, among those with no risk if there are any. The
    `improvement` need not be on the front. It is the cheapest that beats the base on a measure, is no worse on any,
    spills no more, and breaches a limit no sooner.
    """
    best = front(options, required)
    resilience = best[["resilience_deficit", "resilience_duration"]].mean(axis=1)
    safest = best[best["risk"] == best["risk"].min()]
    better, riskless = _improvements(options, required), safest["risk"].iloc[0] == 0
    curve = safest if riskless else best
    cost, height = curve["cost_index"], resilience[curve.index]
    slope = (height.max() - height.iloc[0]) / max(cost[height.idxmax()] - cost.iloc[0], 1e-12)
    knee = curve.loc[[(height - slope * cost).round(9).idxmax()]]
    picks = {
        "cheapest": best.iloc[: int(best["risk"].iloc[0] > 0)],
        "cheapest with no risk" if riskless else "least risk": safest,
        "knee of the front": knee,
        "cheapest to improve on the base with no more spills": better,
        "most resilient": best.loc[[resilience.idxmax()]],
    }
    listed = pd.concat([rows.iloc[:1].assign(reason=reason) for reason, rows in picks.items() if len(rows)])
    reasons = listed.groupby("option")["reason"].agg("; ".join).str.capitalize()
    chosen = listed.drop(columns="reason").drop_duplicates("option").sort_values("cost_index", kind="stable")
    chosen.insert(0, "label", list("ABCDE"[: len(chosen)]))
    chosen.insert(1, "reason", chosen["option"].map(reasons).to_numpy())
    marks = {"knee": knee, "improvement": better}
    return chosen.assign(
        **{name: chosen["option"].isin(rows["option"].iloc[:1]) for name, rows in marks.items()}
    ).reset_index(drop=True)


def _improvements(options: pd.DataFrame, required: float) -> pd.DataFrame:
    signs = pd.Series(dict.fromkeys(MEASURES, -1) | {"risk": 1, "spilt": 1, "first_failure_percent": -1})
    badness = options[signs.index].astype(float).fillna({"first_failure_percent": np.inf}) * signs
    base = badness[options["option"] == BASE].max()
    better = (badness <= base).all(axis=1) & (badness < base)[list(MEASURES)].any(axis=1)
    improved = options[better & options["option"].isin(candidates(options, required)["option"])]
    return improved.sort_values("cost_index", kind="stable")


def search_history(options: pd.DataFrame, required: float) -> pd.DataFrame:
    """The hypervolume of the front after each generation: the share of a box of outcomes that it equals or beats.

    The box runs from the best value of each aim on the final front to a tenth beyond the worst.
    """
    from pymoo.indicators.hv import HV  # slow to import, and not needed to score another simulator's output

    pool = candidates(options, required)
    final = objectives(front(pool, 0))
    best, span = final.min(axis=0), np.where(np.ptp(final, axis=0) > 0, 1.1 * np.ptp(final, axis=0), 1.0)
    generations = np.unique(np.linspace(0, options["generation"].max(), 41).round().astype(int))
    measure, volumes = HV(ref_point=np.ones(len(AIMS))), []
    for generation in generations:
        so_far = pool[pool["generation"] <= generation]
        volumes.append(float(measure((objectives(front(so_far, 0)) - best) / span)) if len(so_far) else 0.0)
    return pd.DataFrame({"generation": generations, "hypervolume": volumes})
