import numpy as np
import pytest
from scipy import stats

from waterrisk import InputError
from waterrisk.methods import plan_risk
from waterrisk.methods.deployable_output import Response
from waterrisk.methods.plan_risk import ClimatePath, Scenarios
from waterrisk.methods.target_headroom import Component, sample_components

YEARS = list(range(2030, 2035))
CLIMATES = Scenarios(["same", "dry"], np.array([0.75, 0.25]), np.array([[1.0] * 12, [0.9] * 12]))
DEMANDS = Scenarios(["low", "high"], np.array([0.5, 0.5]), np.array([1.0, 1.1]))
PATH = ClimatePath(CLIMATES, plan_risk.growth(YEARS))


def response():
    """A zone whose yield in a year is normal, with a mean of 1,000 times the flow factor and an sd of 100."""
    demands = np.linspace(0, 2000, 2001)
    frequency = stats.norm.cdf(demands, 1000 * PATH.states[:, :1, None], 100)
    return Response(demands, frequency, 0 * frequency, 10**6)


def test_growth_runs_from_start_to_end_and_beyond():
    assert plan_risk.growth(YEARS).tolist() == [0, 0.25, 0.5, 0.75, 1]
    assert plan_risk.growth(YEARS, 2031, 2033).tolist() == [0, 0, 0.5, 1, 1.5]
    with pytest.raises(InputError, match="climate_end_year"):
        plan_risk.growth(YEARS, 2040)


def test_each_climate_is_simulated_once():
    assert PATH.states[:, 0] == pytest.approx([1, 0.95, 0.9])


def test_output_follows_the_climate():
    present = stats.norm.ppf(1 / 200, 1000, 100)
    assert PATH.outputs(response(), 200) == pytest.approx(present - np.outer([0, 25], range(5)), abs=0.05)


def test_the_output_over_weighted_climates_fails_as_often_as_stated():
    found = PATH.weighted_outputs(response(), 200)
    chances = stats.norm.cdf(found[:, None], 1000 - np.outer(range(5), [0, 25]), 100) @ CLIMATES.weights
    assert chances[::2] == pytest.approx(1 / 200, rel=0.001)  # the growths simulated
    assert chances[1::2] == pytest.approx(1 / 200, rel=0.1)  # on a straight line between them
    assert found[-1] < CLIMATES.weights @ PATH.outputs(response(), 200)[:, -1] - 20
    assert PATH.weighted_outputs(response(), 200, growth=np.array([1, 2])) == pytest.approx(
        [found[-1], 2 * found[-1] - found[0]]
    )


def test_total_risk_matches_the_closed_form():
    rng = np.random.default_rng(1)
    uncertainty = sample_components([Component("a", "normal", [2030], [[10, 50]])], 20_000, rng)
    loads = plan_risk.scenario_loads([700] * 5, plan_risk.uncertain_loads(uncertainty, YEARS, 20, rng), DEMANDS)
    total = plan_risk.total_risk(plan_risk.scenario_risks(response(), PATH, DEMANDS, loads, YEARS, ["Failure"]))

    share = np.linspace(0, 1, 5)

    def chance(drier, higher):
        return stats.norm.cdf(730 + 70 * share * higher, 1000 - 100 * share * drier, np.hypot(100, 50))

    expected = sum(weight / 2 * chance(drier, higher) for drier, weight in enumerate([0.75, 0.25]) for higher in (0, 1))
    assert total["probability"].to_numpy() == pytest.approx(expected, rel=0.02)
    assert total["high"].to_numpy() == pytest.approx(chance(1, 1), rel=0.03)
    level = plan_risk.service_levels(total, [50]).iloc[0]
    assert level["first_missed"] == YEARS[np.argmax(expected > 0.02)]
    assert level["expected_years"] == pytest.approx(expected.sum(), rel=0.02)
    assert plan_risk.service_levels(total, [None])["first_missed"].isna().all()


def test_a_year_of_outage_weighs_months_by_their_days():
    monthly = np.zeros((12, 100))
    monthly[1] = 365
    assert plan_risk.yearly_outage(monthly, np.random.default_rng(1)) == pytest.approx(28)


def test_a_scenario_without_weight_is_no_extreme():
    scenarios = Scenarios(["a", "b", "c"], np.array([0, 0.5, 0.5]), np.array([0.5, 1.2, 0.9]))
    assert plan_risk.extremes(scenarios, scenarios.factors) == [2, 1]
