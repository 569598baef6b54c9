from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

from waterrisk.methods import resilience
from waterrisk.methods.wastewater import findings, options
from waterrisk.methods.wastewater.system import Design


def table(*rows, spilt=100.0, first_failure_percent=np.nan):
    frame = pd.DataFrame(rows, columns=["option", "reliability", "cost_index", "risk", "resilience_deficit"])
    return frame.assign(
        resilience_duration=frame["resilience_deficit"],
        spilt=spilt,
        first_failure_percent=first_failure_percent,
        **asdict(Design()) | {"sewer_storage": frame["cost_index"]},
    )


BASE, CHEAP, KNEE, DEAR = ("Base", 1, 1, 0, 0.7), ("a", 1, 0.5, 0, 0.1), ("b", 1, 0.8, 0, 0.8), ("c", 1, 2, 0, 0.9)


def choose(scored, required=1):
    return findings.choose(scored, options.shortlist(scored, required), required)


def test_only_reliable_options_count_in_the_comparison():
    scored = table(BASE, ("risky", 1, 1, 0.1, 0.75), ("unreliable", 0.9, 1, 0.5, 0))
    strict, lax = findings.compare(scored, 1), findings.compare(scored, 0.9)
    assert (strict.compared, strict.reliable, strict.at_risk, strict.resilience_varies) == (3, 2, 1, False)
    assert (lax.reliable, lax.at_risk, lax.resilience_varies) == (3, 2, True)
    assert findings.compare(scored.assign(resilience_duration=[1, 0.8, 1]), 1).resilience_varies


@pytest.mark.parametrize("reliability", [[1, 0], [0, 0]])
def test_under_two_reliable_options_give_no_verdict(reliability):
    comparison = findings.compare(table(BASE, CHEAP).assign(reliability=reliability), 1)
    assert not comparison.can_judge
    assert not comparison.resilience_varies


def test_a_correlation_within_the_noise_drives_nothing():
    influence = pd.DataFrame(
        {"risk": [0.3, -0.5, 0.19], "resilience_deficit": [0.1, np.nan, 0.15], "spilt": [-0.9, 0, 0]},
        index=["sewer_storage", "kla", "waste_sludge"],
    )
    found = findings.drivers(influence, 103)
    assert found.noise == pytest.approx(0.2)
    assert (found.risk, found.resilience_deficit) == ([("kla", -0.5), ("sewer_storage", 0.3)], [])
    assert (found.storage_adds_risk, found.wasting_adds_resilience) == (True, False)
    assert findings.drivers(influence, 403).wasting_adds_resilience
    assert not findings.drivers(influence.drop("sewer_storage"), 103).storage_adds_risk
    assert findings.drivers(influence.iloc[:0], 5) is None


def test_a_search_is_judged_by_its_last_third():
    def judge(*volumes):
        return findings.convergence(pd.DataFrame({"hypervolume": volumes}))

    assert judge(0.1, 0.2, 0.4, 0.5).late_share == pytest.approx(0.2)
    assert judge(0.1, 0.2, 0.4, 0.5).still_improving
    assert not judge(0.1, 0.2, 0.5, 0.5).still_improving
    assert judge(0.1, 0.5) is None


def test_a_knee_with_no_drawback_is_also_the_improvement():
    choice = choose(table(BASE, CHEAP, KNEE, DEAR))
    assert (choice.knee["option"], choice.improvement["option"]) == ("b", "b")
    assert not (choice.knee_is_base or choice.spills_more or choice.fails_sooner or choice.unreliable)
    assert list(choice.contenders) == ["Base", "B"]
    assert choice.designs["B"] == Design(sewer_storage=0.8)
    assert list(choice.decisions.columns) == ["decision", "base", "a", "b", "c"]
    assert list(choice.decisions.iloc[0, 1:]) == [1, 0.5, 0.8, 2]


def test_the_drawbacks_of_the_knee_are_found():
    rows = (BASE, CHEAP, KNEE, DEAR)
    choice = choose(table(*rows, spilt=[100, 100, 103, 100], first_failure_percent=[np.nan, 15, 150, np.nan]))
    assert choice.spills_more
    assert choice.fails_sooner  # the base never fails
    assert list(choice.contenders) == ["Base", "B", "C"]
    assert not choose(table(*rows, spilt=[100, 100, 101, 100])).spills_more


def test_a_base_at_the_knee_contends_once_even_if_nothing_is_reliable():
    choice = choose(table(BASE, CHEAP, DEAR).assign(reliability=0.9))
    assert (choice.knee_is_base, choice.unreliable, choice.reliability) == (True, True, 0.9)
    assert choice.improvement["option"] == "c"
    assert list(choice.contenders) == ["Base", "C"]


def test_the_worst_case_is_the_first_designs_and_skips_one_that_did_not_converge():
    cases = pd.DataFrame({"changed": ["none", "ph", "temperature"], "value": [np.nan, 8.0, 12.0]})
    base = cases.assign(reliability=[1, 0.9, np.nan], resilience_deficit=[0.6, 0.1, np.nan])
    other = cases.assign(reliability=1, resilience_deficit=[-1, 0, 0])
    found = findings.robustness({"Base": base, "A": other})
    assert list(found.table["case"][:3]) == ["As modelled", "pH 8", "12 °C"]
    assert (found.worst_case, found.reliability, found.incomplete) == ("pH 8", [1, 0.9], True)
    assert findings.robustness({"A": other}).worst_case is None


def test_a_design_that_did_not_converge_is_set_aside():
    sample = table(BASE, CHEAP).assign(problem=["", "unstable"])
    scored, failed = options.gather(sample, table(KNEE).assign(problem="", generation=1))
    assert (list(scored["option"]), list(scored["generation"]), list(failed["option"])) == (
        ["Base", "b"],
        [0, 1],
        ["a"],
    )


def test_forecasts_keep_each_option_in_its_own_column_whatever_its_name():
    criteria = resilience.Criteria(growth_mean_percent=0)
    runs = {name: dict.fromkeys([0, 15], ([oxygen], [0.0])) for name, oxygen in (("risk", 2.0), ("b", 8.0))}
    stacked, wide = findings.forecasts({name: resilience.assess(runs[name], criteria) for name in runs}, criteria)
    assert list(stacked["option"]) == ["risk"] * 5 + ["b"] * 5
    assert (list(wide["risk_0"]), list(wide["risk_1"])) == ([0.5 * 0.5] * 5, [0] * 5)
