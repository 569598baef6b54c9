import pytest

from waterrisk import InputError
from waterrisk.resources import example_file

REPORT = "markov_city_x"


def test_the_default_is_the_studys_case(build):
    out = build(REPORT)
    assert out.results["p_up"] == pytest.approx(0.998, abs=5e-4)
    assert out.results["p_complete"] == pytest.approx(2.8e-6, abs=5e-8)
    assert out.results["risk_partial"] == pytest.approx(0.2 * out.results["p_partial"])
    assert (out.results["level_partial"], out.results["level_complete"]) == ("controlled", "controlled")
    assert out.results["mean_days_to_complete_fault"] == pytest.approx((5.5e-4 + 5.5e-5 + 0.33) / (5.5e-4 * 5.5e-5))
    assert list(out.table("readings")["level_complete"]) == ["controlled", "tolerable"]
    assert list(out.table("kinds")["case"]) == ["Interruption", "Contamination"]
    assert list(out.table("cautions")["name"]) == ["inferred_exponents"]
    assert "classifies 5 events" in out.text


def test_an_own_chain_is_reported_without_the_example(build, tmp_path):
    off = "<script> $x$ *a*"
    states, transitions = tmp_path / "states.csv", tmp_path / "transitions.csv"
    states.write_text(f"state,loss\nOn,0\n{off},1\n", encoding="utf-8")
    transitions.write_text(f"from,to,mean_days\nOn,{off},399\n{off},On,1\n", encoding="utf-8")
    out = build(REPORT, states_file=str(states), transitions_file=str(transitions))
    assert out.results["risk_complete"] == pytest.approx(1 / 400)
    assert out.results["mean_days_to_complete_fault"] == pytest.approx(399)
    assert f"from “On” to “{off}”" in out.text
    assert out.results["cautions"] == 0
    assert "City X" not in out.text
    assert "Agreement with" not in out.text
    assert "assumed for illustration" not in out.text


def test_a_log_with_no_complete_fault_only_bounds_that_risk(build):
    out = build(REPORT, log_file=str(example_file("markov/state-log.csv")))
    assert out.table("log")["days"].sum() == pytest.approx(40 * 365.25)
    assert out.results["risk_partial_low"] < 3.33e-4 < out.results["risk_partial_high"]  # the simulation's true risk
    assert out.results["risk_complete_low"] == 0
    assert "can only bound the risk of complete fault" in out.text
    assert "8 spells of partial fault and 0 spells of complete fault" in out.text
    assert "mu2, loss_partial and loss_complete were not set" in out.text
    assert "between tolerable and controlled, and that of complete fault is between" in out.text
    raised = {"log_dates", "unvisited_state", "fault_never_seen", "level_in_doubt", "example_values"}
    assert set(out.table("cautions")["name"]) == raised


def test_no_single_steady_state_is_refused(build):
    with pytest.raises(InputError, match="no single steady state"):
        build(REPORT, lambda0=0, mu2=0)
