"""The judgement of the supply–demand balance, on cases that can be worked on paper."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from waterrisk import InputError
from waterrisk.inputs.outage import read_outage_log
from waterrisk.methods import deployable_output as output
from waterrisk.methods import plan_cases, plan_outage, plan_risk
from waterrisk.methods.balance import LINES, Outlook, Verdict, balance_table
from waterrisk.methods.daily_generator import fit_generator
from waterrisk.methods.deployable_output import Response
from waterrisk.methods.design_output import Design, Standards
from waterrisk.methods.flow_validation import Fit
from waterrisk.methods.outage import Study
from waterrisk.methods.output_error import OutputError
from waterrisk.methods.output_trials import Trials
from waterrisk.methods.plan_service import Risk, Service
from waterrisk.methods.supply import FlowYears, Zone
from waterrisk.methods.target_headroom import Component, Margin, sample_components

YEARS = [2030, 2031, 2032, 2033]
ZONE = Zone(capacity=100, emergency_storage=0, demand=1)
AS_FORECAST = plan_risk.Scenarios(["As forecast"], np.ones(1), np.ones(1), given=False)
CLIMATE = plan_risk.ClimatePath(replace(AS_FORECAST, factors=np.ones((1, 12))), plan_risk.growth(YEARS))


def table(demand, output=100.0, **lines):
    given = dict.fromkeys(LINES, 0.0) | {"demand": demand, "deployable_output": output} | lines
    return balance_table(pd.DataFrame({"year": YEARS, **given}))


def response(years=20_000, means=(1000,), limit=np.inf):
    """A zone whose yield in a year is normal, with an sd of 100 and a mean for each event, up to a network's limit."""
    demands = np.linspace(0, 2000, 2001)
    frequency = np.where(demands > limit, 1, stats.norm.cdf(demands, np.array(means)[:, None], 100))[None]
    return Response(demands, frequency, 0 * frequency, years)


def design(levels=None, basis="every_level", years=20_000, limit=np.inf, sd=50):
    """That zone at 1 in 500, with any restriction coming 200 sooner, and a normal error in every output."""
    means = [800] * len(levels or {}) + [1000]
    half = np.full((len(means), 2), 1.645 * sd)
    error = OutputError(np.array([2.0, 1000]), half, half)
    return Design(response(years, means, limit), Standards(levels or {}, 500, basis), error, limit)


def risk(loads, found=None):
    return Risk(found or design(), CLIMATE, AS_FORECAST, YEARS, np.array(loads, float)[None, :, None])


def test_an_outlook_tells_a_passing_deficit_from_a_lasting_one():
    passing, lasting, none = (Outlook(table(d)) for d in ([90, 104, 101, 99], [90, 99, 101, 102], [90, 100, 99, 98]))
    assert (passing.first_deficit, passing.years_short, passing.lowest, passing.lowest_year) == (2031, 2, -4, 2031)
    assert lasting.unbroken and not passing.unbroken and not none.unbroken
    assert none.first_deficit is None and none.final == 2
    assert list(none.lines) == ["year", "deployable_output", "water_available", "demand", "balance"]
    assert Outlook(table(5.0, outage=6.0)).out_of_scale and not none.out_of_scale
    assert Outlook(table(5.0)).oversupplied and not none.oversupplied


def test_the_verdict_takes_the_earlier_period_and_its_own_amounts():
    schemes = pd.DataFrame({"year": [2031], "kind": ["supply"], "amount": [10.0], "peak_amount": [2.0]})
    verdict = Verdict(Outlook(table([90, 99, 101, 102])), Outlook(table([90, 101, 102, 103])), schemes)
    assert (verdict.earliest, verdict.remaining) == (2031, 2033)
    assert verdict.results["first_deficit_year"] == 2032 and verdict.results["first_deficit_year_with_schemes"] is None
    assert replace(verdict, peak=None).remaining is None


def test_the_design_output_and_its_interval_are_those_of_the_normal_yield():
    found = design()
    assert found.output == pytest.approx(stats.norm.ppf(1 / 500, 1000, 100), abs=0.01)
    assert found.interval == pytest.approx((found.output - 1.645 * 50, found.output + 1.645 * 50))
    assert found.holds_hundred  # the 1 in 100 output is 55 higher
    assert not (found.trial_run or found.interval_cut or found.restricted)
    assert design(years=19_999).trial_run and design(limit=750).interval_cut
    with pytest.raises(InputError, match="Give 1,000 at the very least"):
        design(years=999)


def test_the_strictest_level_of_service_sets_the_output_unless_failure_alone_is_asked_for():
    levels, ban = {"Appeal": None, "Hoses": 4, "Ban": 20}, stats.norm.ppf(1 / 20, 800, 100)
    every, alone = design(levels), design(levels, "failure")
    assert every.levels["output"].tolist() == pytest.approx([732.55, ban, 712.18], abs=0.02)
    assert every.results["binding_level"] == "Ban" and every.waived is None
    assert every.standards.outputs(every.response, CLIMATE) == pytest.approx(ban, abs=0.01)
    assert alone.standards.outputs(alone.response, CLIMATE) == pytest.approx(712.18, abs=0.01)
    assert alone.results["binding_level"] == "Failure" and alone.waived["event"] == "Ban"


def test_the_record_can_contradict_the_output():
    def on(flow, limit=np.inf):
        zone, record = replace(ZONE, network_capacity=min(limit, 1e6)), FlowYears.from_array(np.full((20, 365), flow))
        return Trials(design(limit=limit), zone, record, None, None)

    assert on(900.0).worst.output == pytest.approx(900, abs=1) and not on(900.0).on_record.too_many
    assert on(800.0).on_record.too_many  # below the 1 in 20 output of 836, so every year fails
    assert on(900.0, 750).worst.network_limited and on(900.0, 750).droughts.empty


def test_a_saving_that_is_always_in_force_is_worth_its_share_of_the_output():
    flow, rng = np.full((20, 365), 90.0), np.random.default_rng(1)
    zone = replace(ZONE, restrictions=[{"name": "Ban", "below": 1, "saving": 0.1}])
    record, generator = FlowYears.from_array(flow), fit_generator(flow)
    found = output.system_response(zone, generator, np.linspace(80, 110, 61), 1000, rng)
    error = OutputError(np.ones(1), *np.zeros((2, 2, 1)))
    trials = Trials(Design(found, Standards({"Ban": None}, 500), error), zone, record, generator, rng)
    assert trials.savings_worth == pytest.approx(90 / 0.9 - 90, abs=0.5)
    assert trials.outputs_from([FlowYears.from_array(flow * 0.95)]) == pytest.approx({(1, 20): 95}, abs=0.5)


def test_risk_averaged_over_a_normal_error_has_its_closed_form():
    loads = [600.0, 650, 700, 750]
    found = risk(loads)
    assert found.total["probability"].tolist() == pytest.approx(stats.norm.cdf(loads, 1000, 100))
    assert found.total["averaged"].tolist() == pytest.approx(stats.norm.cdf(loads, 1000, np.hypot(100, 50)), rel=0.01)
    assert found.final_range == pytest.approx(stats.norm.cdf(750, [1082.25, 917.75], 100), rel=0.01)


def test_a_level_is_met_only_if_the_averaged_risk_meets_it_too():
    # The 1 in 500 output is 712, or 678 when averaged over the error.
    met, doubtful, missed = (risk([600, 670, last - 10, last]) for last in (675, 700, 730))
    assert met.met and (doubtful.in_doubt, doubtful.missed) == ({"Failure": 2032}, {}) and not doubtful.met
    assert missed.missed == {"Failure": 2032}
    assert (missed.doubted_sooner, risk([600, 690, 700, 730]).doubted_sooner) == (None, 2031)
    assert Service(missed, doubtful).results["levels_of_service"] == "in doubt"
    early, late = (Outlook(table(demand)) for demand in ([90, 101, 101, 101], [90, 90, 101, 101]))
    assert Service(doubtful).safe_until(early) and not Service(doubtful).safe_until(late)


def test_the_records_error_does_not_move_the_network():
    half = np.array([[0, 0, 80.0]])  # the network sets every output down to 1 in 100
    error = OutputError(np.array([1.1, 100, 500]), half, half)
    averaged = response(limit=760).moved(error)
    assert averaged.probability(680) > stats.norm.cdf(-3.2)
    assert averaged.probability(759) < 0.01 and averaged.probability(762) == pytest.approx(1)


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.floats(300, 900), st.floats(0, 200), st.floats(0, 150))
def test_more_load_never_gives_a_safer_verdict(load, more, sd):
    lower, higher = (risk([each] * 4, design({"Ban": 20}, sd=sd)) for each in (load, load + more))
    assert (higher.total[["probability", "averaged"]] >= lower.total[["probability", "averaged"]]).all(axis=None)
    assert lower.met or not higher.met


def test_a_restriction_called_failure_is_not_taken_for_it():
    assert Standards({"Failure": None}, 200).once_in == {"Failure": None, "Failure of supply": 200}


def test_sensitivity_moves_one_line_at_a_time():
    annual = table([84, 88, 92, 96], target_headroom=7.0)
    gains = plan_cases.given_output(annual) | plan_cases.demand(annual, AS_FORECAST)
    found = plan_cases.Sensitivity(annual, gains | plan_cases.margins(annual, None, "event", False))
    assert found.table["final_balance"].tolist() == pytest.approx([-3, -8, 2, -7.8, 1.8, 4])
    assert (found.largest_case, found.largest_move) == ("No target headroom", 7)
    assert found.output_ends == [2032, None] and found.year_ends == []


def test_output_at_the_high_end_stops_at_the_network():
    found = design(limit=750)
    low, high, *_ = plan_cases.modelled_output(table(600.0, found.output), found, CLIMATE).values()
    assert low == pytest.approx(-1.645 * 50) and found.output + high == pytest.approx(750)


def test_a_constant_outage_is_its_own_allowance_in_each_period(file):
    heading = "source,reason,start,end,reduced_to,deployable_output,peak_output"
    path = file(heading, "Well,Nitrate,2010-01-01,2011-12-31,0,5,8", "Well,Nitrate,2001-01-01,2001-01-09,0,5,8")
    log = read_outage_log(path, "2010-01-01", "2011-12-31")
    found = plan_outage.allowances(Study(log.events, log.record, iterations=200), 0.05, [7], True)
    assert found.annual == pytest.approx({"published": 5, "event": 5})
    assert found.peak == pytest.approx({"published": 8, "event": 8})
    assert found.left_out == found.outside_record == 1 and found.period_in_doubt and not found.nothing_counted
    annual = table(80.0, outage=5.0)
    assert [len(plan_cases.margins(annual, found, "event", stated)) for stated in (False, True)] == [1, 2]


def test_a_margin_ranks_its_parts_and_knows_a_negative_target():
    parts = [Component(name, "fixed", [2030], [[value]]) for name, value in (("a", -9), ("b", 4))]
    margin = Margin(sample_components(parts, 100, plan_risk.streams(1)(1)), YEARS, np.full(4, 95))
    assert margin.negative and margin.largest["name"].tolist() == ["b", "a"]
    assert margin.exceeded([-6, -5, 0, 1])["probability"].tolist() == [1, 0, 0, 0]


def test_a_fit_is_poor_past_a_tenth_and_names_its_wettest_droughts():
    rows = pd.DataFrame({"statistic": "dry_years", "at": range(1, 11), "record": 100.0, "synthetic": 104.0})
    steady, falling = np.ones((20, 365)), np.linspace(119, 81, 20)[:, None] * np.ones(365)
    good = Fit(rows.assign(inside=rows["at"] > 1), steady)
    assert not (good.poor or good.too_wet or good.trend or good.persistence)
    bad = Fit(rows.assign(inside=rows["at"] > 2, synthetic=100.0 + rows["at"]), falling)
    assert bad.poor and bad.too_wet == pytest.approx({"months": 10, "excess": 0.1})
    assert not bad.much_too_wet and Fit(rows.assign(synthetic=125.0), steady).much_too_wet
    assert bad.trend == pytest.approx(-0.2)


def test_output_and_risk_follow_a_standard_that_changes():
    standards = Standards({}, 500, path=[100, 100, 500, 500])
    outputs = standards.outputs(response(), CLIMATE)
    assert outputs == pytest.approx(stats.norm.ppf(1 / np.array(standards.path), 1000, 100), abs=0.1)
    assert standards.outputs(response(), CLIMATE, mixed=False)[0] == pytest.approx(outputs)
    loads = np.full((1, 4, 1), stats.norm.ppf(1 / 250, 1000, 100))
    risk = Risk(replace(design(sd=1), standards=standards), CLIMATE, AS_FORECAST, YEARS, loads)
    assert risk.missed == {"Failure": 2032}
