"""The supplement of Sweetapple, Astaraie-Imani and Butler: its formulations, and its equations as printed.

It prints no results. What can be checked is what it says of its own measures.
"""

import numpy as np
import pandas as pd

from waterrisk.methods import resilience
from waterrisk.methods.resilience import Criteria, Series
from waterrisk.published import agreement
from waterrisk.resources import example_file

_USED = "S8"  # river quality is a specified impact, and growth is a specified threat
_PRINTED_RISK_LEVELS = 16


def formulations() -> pd.DataFrame:
    """The 18 formulations of Tables S1 and S2. A measure can be calculated if it needs nothing unknown."""
    table = pd.read_csv(example_file("iuws/formulations.csv"), encoding="utf-8", keep_default_na=False)
    for measure in ("risk", "resilience"):
        table[f"{measure}_calculable"] = table[f"{measure}_unknowns"] == ""
    return table.assign(used=table["formulation"] == _USED)


def corrections(series: Series, criteria: Criteria) -> pd.DataFrame:
    """What each of the three errors does to an option's results, with the other two corrected."""
    corrected = resilience.assess(series, criteria)
    today = corrected.curve.iloc[0]
    rows = [
        (
            "Eq. S3 takes the limit less the value, which is the wrong way round for an upper limit",
            "Deficit performance for ammonia, with no growth",
            _printed_deficit(series[0][1], criteria.ammonia_limit),
            today["ammonia_deficit"],
        ),
        (
            "Eqs S5 and S6 leave out the half in the trapezium rule",
            "Deficit resilience",
            _printed_area(corrected.curve.query("for_resilience")["deficit"].to_numpy()),
            corrected.resilience_deficit,
        ),
        (
            "The text miscounts the levels of growth for risk",
            "Levels of growth",
            _PRINTED_RISK_LEVELS,
            len(criteria.risk_levels),
        ),
    ]
    return pd.DataFrame(rows, columns=["error", "quantity", "as_printed", "corrected"])


def reproduction() -> pd.DataFrame:
    """One row for each value that the supplement states for its measures, worked out by its equations as printed."""
    criteria = Criteria()
    oxygen, ammonia = np.full(10, 2 * criteria.oxygen_limit), np.full(10, criteria.ammonia_limit / 2)
    passing, failing = np.zeros(10, bool), np.ones(10, bool)
    rows = [
        agreement.compare(
            "Deficit performance for oxygen, with no failure", 1, _printed_deficit(oxygen, criteria.oxygen_limit)
        ),
        agreement.compare(
            "Deficit performance for ammonia, with no failure",
            1,
            _printed_deficit(ammonia, criteria.ammonia_limit),
            otherwise="source_error",
            why="Eq. S3 as printed penalises ammonia for being below its limit, here at half of it.",
        ),
        *agreement._model(
            agreement.compare("Duration performance with no failure", 1, resilience.duration_performance(passing)),
            agreement.compare("Duration performance when always failing", 0, resilience.duration_performance(failing)),
        ),
        agreement.compare(
            "Resilience with no failure",
            1,
            _printed_area(np.ones(len(criteria.resilience_levels))),
            otherwise="source_error",
            why="Eqs S5 and S6 as printed add both ends of each interval without halving them.",
        ),
        agreement.compare(
            "Levels of growth for risk",
            _PRINTED_RISK_LEVELS,
            len(np.arange(0, 15.1, 1.5)),
            otherwise="source_error",
            why="The supplement twice gives steps of 1.5% from 0 to 15%. Steps of 1% would make 16.",
        ),
        agreement.not_reproducible(
            "Chance of each level of growth",
            "Figure S.1",
            "The mean and spread of the forecast are not printed, and the copy used lacks the figure.",
        ),
    ]
    return agreement.table(agreement._arithmetic(*rows))


def _printed_deficit(values: np.ndarray, limit: float) -> float:
    return float(np.sum(limit - np.maximum(0, limit - values)) / (limit * len(values)))


def _printed_area(performance: np.ndarray) -> float:
    return float(0.1 * np.sum(performance[1:] + performance[:-1]))
