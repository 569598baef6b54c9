"""The city X study's printed results against ours.

The scan of the study lost most exponents. Those here and in data/markov/published.csv are inferred from its
arithmetic and its verdicts, so only the leading digits are evidence.
"""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from waterrisk.methods import fault_models, fault_risk
from waterrisk.published import agreement
from waterrisk.resources import example_file

RATES = {"lambda0": 5.5e-4, "lambda1": 5.5e-5, "mu1": 0.33, "mu2": 0.033}  # per day, model A
OTHER_READING = {"lambda1": 5.5e-6}  # fits the study's conclusions
# The parameters that describe the case. To change one is to depart from the study.
SETTINGS = ("lambda0", "lambda1", "lambda2", "mu1", "mu2", "model", "loss_partial", "loss_complete", "kind")
# Assumed for illustration: the study gives contamination no rates.
CONTAMINATION = {"model": "B", "lambda0": 2.7e-4, "lambda1": 0.005, "lambda2": 2.7e-5, "mu1": 0.5, "mu2": 0.14}


def is_city_x(model: str, rates: Mapping[str, Any], site: str | None) -> bool:
    """Whether a standard model is still the study's: some rate is as printed, or all are if a `site` is named."""
    kept = [rates[name] == value for name, value in RATES.items() if (model, name) != ("C", "mu1")]  # C has no mu1
    return all(kept) if site else any(kept)


def cases(systems: Mapping[str, fault_models.System]) -> dict[str, fault_models.System]:
    """The three models on the study's rates, labelled for a figure, with model A under its other reading too."""
    return {
        "Model A": systems["A"],
        "Model A, λ₁ ÷ 10": fault_models.standard_system("A", **RATES | OTHER_READING),
        "Model B, λ₂ assumed": systems["B"],
        "Model C": systems["C"],
    }


def readings() -> pd.DataFrame:
    """The study's results under both readings of the exponent of λ₁."""
    values = {"Fits section 3": RATES["lambda1"], "Fits the conclusions": OTHER_READING["lambda1"]}
    systems = {case: fault_models.standard_system("A", **RATES | {"lambda1": rate}) for case, rate in values.items()}
    table = fault_risk.compare(systems, horizon_years=1).drop(columns="chance_within_horizon")
    table.insert(1, "lambda1", list(values.values()))
    return table


def reproduction() -> pd.DataFrame:
    """One row for each number and verdict that the study prints."""
    ours, other = (row for _, row in readings().iterrows())
    inferred = "The exponent is inferred, so only the leading digits are evidence."
    fitted = {"calibrated": True, "note": "The exponents of the limits were inferred with the help of this verdict."}
    explanations: dict[str, dict] = {
        "p_up": {"note": inferred},
        "p_partial": {
            "otherwise": "source_error",
            "why": f"The study's equation 5 gives {ours['p_partial']:.5f}. It prints 0.0020, which is that value "
            "rounded to three decimal places, or 1 minus its rounded P₀.",
        },
        "p_complete": {"note": inferred},
        "risk_partial": {
            "otherwise": "source_error",
            "why": "The study multiplies the loss of 0.2 by its rounded P₁. The level is the same.",
        },
        "risk_complete": {"note": inferred},
        "level_partial": fitted,
        "conclusion_partial": fitted,
        "level_complete": {"calibrated": True, "note": "The exponent of λ₁ was chosen to give this verdict."},
        "conclusion_complete": {
            "otherwise": "source_error",
            "why": "Section 3 calls this same risk controlled, so no reading fits both. "
            f"A λ₁ ten times smaller makes it {other['level_complete']}.",
        },
    }
    printed = pd.read_csv(example_file("markov/published.csv"), encoding="utf-8")
    rows = []
    for name, item, value, tolerance in printed.itertuples(index=False):
        published, computed = float(value) if tolerance else value, ours[name.replace("conclusion", "level")]
        mark = agreement._arithmetic if name.startswith("risk") else agreement._model  # a risk is a loss times a chance
        rows += mark(agreement.compare(item, published, computed, tolerance, **explanations.get(name, {})))
    return agreement.table(rows)
