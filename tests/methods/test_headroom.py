import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from waterrisk.inputs.supply import example_zone, read_flow_years
from waterrisk.methods import drought, headroom, headroom_curves, headroom_scatter, headroom_trials
from waterrisk.methods.daily_generator import fit_generator
from waterrisk.methods.supply import FlowYears, Zone, simulate, simulate_daily

THAMES = example_zone()


@pytest.fixture(scope="module")
def flows():
    return read_flow_years(None).flows


def severity(flows, window=100):
    index = drought.drought_index(flows, window)
    return drought.fit_type3(index).probability(index)


def assess(zone, flows, window=100):
    return headroom.assess(severity(flows, window), headroom.headroom(zone, simulate(zone, flows)), zone.demand)


def balance(zone, flows):
    return headroom.annual_balance(zone, flows, simulate(zone, flows), simulate_daily(zone, flows))


def spells(*runs):
    """One year of flow from (days, flow) pairs, wet for whatever is left."""
    days = np.concatenate([np.full(length, float(flow)) for length, flow in runs])
    return FlowYears.from_array([np.append(days, np.full(365 - len(days), 100))])


def line(years, seed=0):
    """Headroom of -100 + 1000·P, with a scatter of 50. Its risk is very nearly 10%."""
    chance = (np.arange(years) + 0.5) / years
    return chance, -100 + 1000 * chance + np.random.default_rng(seed).normal(0, 50, years)


def test_the_critical_period_runs_through_a_partial_recovery():
    # Storage falls by 300 Ml, recovers 100 and falls by 400, to 400 Ml after 80 days. The river gives 200 Ml.
    year = balance(Zone(1000, 200, 10), spells((20, 100), (30, 0), (10, 20), (40, 0))).iloc[0]
    assert (year["critical_days"], year["min_storage"]) == (80, 400)
    assert (year["capability"], year["demand"], year["headroom"]) == pytest.approx((1000 / 80, 10, 200 / 80))


def test_an_empty_reservoir_carries_its_shortfall_into_headroom():
    year = balance(Zone(1000, 200, 10), spells((150, 0))).iloc[0]
    assert (year["critical_days"], year["min_storage"], year["shortfall"]) == (150, 0, 500)
    assert (year["capability"], year["demand"], year["headroom"]) == pytest.approx((800 / 150, 10, -700 / 150))


@given(st.floats(200, 4000), st.floats(26_000, 400_000), st.sampled_from([None, 1650]))
def test_headroom_is_capability_less_demand_and_negative_just_when_a_year_fails(flows, demand, capacity, network):
    zone = replace(THAMES, demand=demand, capacity=capacity, network_capacity=network)
    outcome, daily = simulate(zone, flows), simulate_daily(zone, flows)
    annual = headroom.annual_balance(zone, flows, outcome, daily)
    np.testing.assert_allclose(annual["capability"] - annual["demand"], annual["headroom"], atol=1e-4)
    assert ((annual["headroom"] < 0) == annual["failed"]).all()
    assert ((headroom.restriction_headroom(zone, flows, outcome, daily) < 0).sum(axis=0) == outcome.level).all()


@pytest.mark.parametrize(
    ("window", "demand"),
    [(100, 1360), (30, 1360), (200, 1360), (100, 1200), (60, 1280), (150, 1450), (100, 1550), (200, 1640)],
)
def test_the_fitted_risk_is_inside_the_band_of_the_count(flows, window, demand):
    zone = replace(THAMES, demand=demand)
    risk, lowest = assess(zone, flows, window), simulate(zone, flows).min_storage
    assert risk.curve is not None
    assert risk.failures == (lowest < 25_000).sum()
    assert risk.band[0] <= risk.total <= risk.band[1]


@pytest.mark.parametrize("kind", ["generated", "resampled"])
def test_over_5000_synthetic_years_the_fitted_risk_is_within_a_quarter_of_the_count(flows, kind):
    rng, record = np.random.default_rng(0), flows.to_array()
    years = fit_generator(record).generate(1, 5000, rng)[0] if kind == "generated" else rng.choice(record, 5000)
    for demand in (1360, 1500):
        risk = assess(replace(THAMES, demand=demand), FlowYears.from_array(years))
        assert risk.curve is not None
        assert risk.total == pytest.approx(risk.counted, rel=0.25)


def test_fifteen_lucky_years_do_not_prove_a_zone_safe():
    risk = assess(THAMES, read_flow_years(None, first_year=1950, last_year=1964).flows)
    assert risk.failures == 0
    assert headroom.risk_interval(risk, [risk.total] * 20)[1] == pytest.approx(1 - 0.1 ** (1 / 16))


def test_the_censored_fit_is_the_maximum_of_its_likelihood():
    chance, values = line(60)
    curve = headroom.assess(chance, values, 1000, degree=1).curve
    near, above = np.abs(values) <= curve.limit, values > curve.limit
    assert near.sum() == round(2 * math.sqrt(60))

    def misfit(point):
        scatter = stats.norm(point[0] + point[1] * chance, abs(point[2]))
        beyond = np.where(above, scatter.logsf(curve.limit), scatter.logcdf(-curve.limit))
        return -np.where(near, scatter.logpdf(values), beyond).sum()

    best = optimize.minimize(misfit, [-100, 1000, 50], method="Nelder-Mead").x
    assert [*curve.mean.coef, curve.spread] == pytest.approx(best, rel=1e-3)


def test_resampled_records_fitted_together_give_what_each_gives_alone():
    random = np.random.default_rng(3)
    index = random.weibull(2, 40) + 1
    margins = 300 * (index - 1.3) + random.normal(0, 30, 40)
    safest = np.resize(np.argsort(margins)[-3:], 40)  # too far from failure to fit
    samples, fit = np.vstack([random.integers(40, size=(20, 40)), safest]), drought.Type3(2.0, 1.0, 1.0)
    alone = [headroom.assess(fit.probability(index[at]), margins[at], 200) for at in samples]
    assert alone[0].curve and not alone[-1].curve
    together = headroom.bootstrap_risk(index, margins, samples, [fit] * 21, 200)
    assert together == pytest.approx([risk.total for risk in alone], rel=1e-9)


def test_a_known_risk_is_recovered_however_wet_the_wet_years():
    chance, values = line(5000)
    exact = 50 * (2 * stats.norm.cdf(2) + stats.norm.pdf(2)) / 1000
    wet = np.where(values > 300, 1000 * values, values)
    assert headroom.assess(chance, wet, 1000).total == pytest.approx(exact, rel=0.04)
    assert headroom.least_squares_risk(chance, values) == pytest.approx(exact, rel=0.04)
    assert headroom.least_squares_risk(chance, wet) != pytest.approx(exact, rel=0.25)


@pytest.mark.parametrize(("demand", "share"), [(300, 0), (5000, 1)])
def test_a_zone_far_from_the_margin_is_counted_and_not_fitted(flows, demand, share):
    risk = assess(replace(THAMES, demand=demand, network_capacity=None), flows)
    assert (risk.curve, risk.total, risk.agrees) == (None, share, True)


def test_years_exactly_on_a_line_give_its_root():
    chance = np.linspace(0, 1, 40)
    assert headroom.assess(chance, 100 * chance - 20, 1000).total == pytest.approx(0.2, abs=1e-3)


def test_moving_the_frequency_curve_moves_the_risk():
    exponential = drought.Type3(0, 1, 1)
    risks = headroom.shifted_risk(lambda p: p < 1 - math.exp(-0.5), exponential, lambda p: 0.1)
    assert risks == pytest.approx((1 - math.exp(-0.4), 1 - math.exp(-0.6)), abs=1e-3)


def test_the_variance_test_tells_constant_scatter_from_growing_scatter():
    chance, values = line(1000)
    trend = -100 + 1000 * chance
    growing = trend + (values - trend) * np.exp(12 * np.minimum(chance, 0.25) - 1)
    assert headroom.constant_variance(headroom.assess(chance, values, 1000, breadth=8).curve)[0] > 0.05
    assert headroom.constant_variance(headroom.assess(chance, growing, 1000, breadth=8).curve)[0] < 0.001


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("normal", stats.norm(0, 50)),
        ("log_normal", stats.lognorm(0.6, -90, 75)),
        ("triangular", stats.triang(0.05, -70, 200)),
    ],
)
def test_the_chi_squared_test_finds_the_true_scatter(name, truth):
    chance = (np.arange(1500) + 0.5) / 1500
    curve = headroom.assess(chance, -100 + 500 * chance - truth.rvs(1500, 1), 1e4, degree=1, breadth=100).curve
    fitted = headroom_scatter.fit_distributions(curve)
    counts = headroom_scatter.class_counts(curve, fitted)
    tests = headroom_scatter.compare_distributions(curve, fitted, counts).set_index("distribution")
    assert counts["observed"].sum() == 1500
    assert tests["p_value"][name] > 0.01
    assert name == "normal" or tests["p_value"]["normal"] < 0.001
    assert tests["total_risk"][name] == pytest.approx(truth.sf(-100 + 500 * chance).mean(), rel=0.05)


def test_levels_of_service_follow_the_binomial_rule():
    chance = np.linspace(0, 1, 60)
    table = headroom_trials.levels_of_service(THAMES, chance, 100 * (chance - np.array([[0.23], [0.12]])))
    assert list(table["breach"]) == pytest.approx([0.32, 0.34], abs=0.006)  # the study's Eqs 15 and 16
    assert headroom_trials.balanced(table["breach"]) is True
    assert headroom_trials.balanced([0.05, 0.4]) is False
    assert headroom_trials.balanced([0.8, 0.999]) is False
    assert headroom_trials.balanced([0.3]) is None


@pytest.mark.parametrize(("lever", "worse"), [("capacity", 0.99), ("demand", 1.01)])
def test_the_design_just_meets_its_target(flows, lever, worse):
    target = headroom_trials.meet_target(lever, 0.02, THAMES, flows, severity(flows))
    at, past = (assess(replace(THAMES, **{lever: target.value * step}), flows).total for step in (1, worse))
    assert at <= 0.02 < past
    assert simulate(replace(THAMES, **{lever: target.counted}), flows).failed.sum() == 1


def test_the_counted_design_is_the_storage_that_the_worst_drought_needs():
    droughts = np.arange(50, 150, 5)
    flows = FlowYears.from_array([spells((days, 0)).values for days in droughts])
    zone, chance = Zone(1000, 200, 10), drought.gringorten(-droughts)
    assert headroom_trials.meet_target("capacity", 0.01, zone, flows, chance).counted == pytest.approx(1650, rel=0.002)
    assert headroom_trials.meet_target("demand", 0.01, zone, flows, chance).counted == pytest.approx(800 / 145, 0.002)


def test_with_no_reservoir_headroom_is_the_tightest_days_and_the_design_is_the_longest_spell():
    flows = FlowYears.from_array([spells((days, days / 10)).values for days in range(5, 105, 5)])
    zone, chance = Zone(0, 0, 4, groundwater=1), np.linspace(0.02, 0.98, 20)
    assert headroom.headroom(zone, simulate(zone, flows)) == pytest.approx(np.arange(0.5, 10.5, 0.5) - 3)
    assert headroom_trials.meet_target("capacity", 0.01, zone, flows, chance).counted == pytest.approx(22.5, rel=0.005)


def test_a_count_is_never_given_as_a_fit(flows):
    levels = headroom_trials.levels_of_service(THAMES, severity(flows), np.full((2, 60), -1.0))
    assert levels["fitted_risk"].isna().all()
    zone = replace(THAMES, demand=300, network_capacity=400)  # fails at once when the network is overloaded
    target = headroom_trials.meet_target("demand", 0.02, zone, flows, severity(flows))
    assert (target.counted, target.fitted) == (pytest.approx(400, rel=0.002), False)


def test_balanced_curves_are_the_highest_that_keep_their_promises(flows):
    zone, chance = replace(THAMES, demand=1500), severity(flows)
    found = headroom_curves.balance_curves(zone, flows, chance)
    assert found.kept and found.balanced
    assert list(found.levels["breach"]) == pytest.approx([1 - 2 / np.e] * 2, abs=0.04)
    assert [(simulate(found.zone, flows).level > at).sum() for at in (0, 1)] == list(found.levels["failures"])
    raised = [replace(level, below=tuple(np.add(level.below, 0.01))) for level in found.zone.restrictions]
    higher = replace(zone, restrictions=raised)
    margins = headroom.restriction_headroom(higher, flows, simulate(higher, flows), simulate_daily(higher, flows))
    assert len(headroom_trials.missed(headroom_trials.levels_of_service(higher, chance, margins))) == 2


def test_no_useful_curve_keeps_a_promise_rarer_than_failure(flows):
    zone = replace(THAMES, demand=1600, restrictions=[{"name": "Ban", "below": 0.5, "saving": 0.1, "once_in": 50}])
    assert headroom_curves.balance_curves(zone, flows, severity(flows)).too_low == ["Ban"]


@settings(max_examples=15)
@given(st.floats(1000, 1600), st.floats(1.02, 1.3))
def test_with_fixed_rules_more_demand_or_less_water_never_fails_fewer_years(flows, demand, factor):
    zone = replace(THAMES, demand=demand, restrictions=[], hands_off_bands=[])
    spare = simulate(zone, flows).failed
    for worse in (
        simulate(zone, flows, demand=demand * factor),
        simulate(zone, flows, flow_factors=[1 / factor] * 12),
        simulate(replace(zone, annual_licence=365 * demand / factor), flows),
    ):
        assert (worse.failed >= spare).all()


def test_a_target_that_no_reservoir_meets_has_no_answer(flows):
    zone = replace(THAMES, demand=1700)  # more than the network can carry
    assert headroom_trials.meet_target("capacity", 0.02, zone, flows, severity(flows)).value is None


def test_a_window_that_cannot_rank_the_droughts_is_left_blank():
    flows = FlowYears.from_array([spells((days, 0)).values for days in range(50, 150, 5)])
    rows = headroom_trials.window_sensitivity([25, 200], flows, np.linspace(8, -1, 20), 10)
    assert list(rows["total_risk"].isna()) == [True, False]


def test_a_fit_that_the_count_contradicts_cannot_narrow_the_interval():
    risk = assess(THAMES, read_flow_years(None).flows)
    assert headroom.risk_interval(risk, [risk.total] * 20)[0] == risk.total
    assert headroom.risk_interval(replace(risk, total=0.5), [0.5] * 20)[0] < risk.counted
