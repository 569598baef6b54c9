"""The judgement of the supply–demand balance, on cases that can be worked on paper."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from waterrisk import InputError
from waterrisk.inputs.outage import read_outage_log
from waterrisk.methods import plan_cases, plan_outage, plan_risk
from waterrisk.methods.balance import LINES, Outlook, Verdict, balance_table
from waterrisk.methods.deployable_output import Response
from waterrisk.methods.design_output import Design, ReturnPeriods
from waterrisk.methods.flow_validation import Fit
from waterrisk.methods.outage import Study
from waterrisk.methods.supply import FlowYears, Zone
from waterrisk.methods.target_headroom import Component, Margin, sample_components

YEARS = [2030, 2031, 2032, 2033]
ZONE = Zone(capacity=100, emergency_storage=0, demand=1)
AS_FORECAST = plan_risk.Scenarios(["As forecast"], np.ones(1), np.ones(1), given=False)
CLIMATE = plan_risk.ClimatePath(replace(AS_FORECAST, factors=np.ones((1, 12))), plan_risk.growth(YEARS))


def table(demand, output=100.0, **lines):
    given = dict.fromkeys(LINES, 0.0) | {"demand": demand, "deployable_output": output} | lines
    return balance_table(pd.DataFrame({"year": YEARS, **given}))


def response(years=20_000):
    """A zone whose yield in a year is normal, with a mean of 1,000 and an sd of 100."""
    demands = np.linspace(0, 2000, 2001)
    frequency = stats.norm.cdf(demands, 1000, 100)[None, None]
    return Response(demands, frequency, 0 * frequency, years)


def design(flow=900.0, zone=ZONE, years=20_000, agrees=(True, True, True)):
    """That zone at 1 in 500, with a steady record of 20 years and refits whose sd is 50."""
    periods = ReturnPeriods(500, years)
    refitted = np.outer([650, 700, 750], np.ones(len(periods.plotted)))
    record = FlowYears.from_array(np.full((20, 365), flow), 4)
    return Design(zone, record, response(years), periods, refitted, pd.DataFrame({"fresh_agrees": agrees}))


def test_an_outlook_tells_a_passing_deficit_from_a_lasting_one():
    passing, lasting, none = (Outlook(table(d)) for d in ([90, 104, 101, 99], [90, 99, 101, 102], [90, 100, 99, 98]))
    assert (passing.first_deficit, passing.years_short, passing.lowest, passing.lowest_year) == (2031, 2, -4, 2031)
    assert lasting.unbroken and not passing.unbroken and not none.unbroken
    assert none.first_deficit is None and none.final == 2
    assert list(none.lines) == ["year", "deployable_output", "water_available", "demand", "balance"]
    assert Outlook(table(5.0, outage=6.0)).out_of_scale and not none.out_of_scale


def test_the_verdict_takes_the_earlier_period_and_its_own_amounts():
    schemes = pd.DataFrame({"year": [2031], "kind": ["supply"], "amount": [10.0], "peak_amount": [2.0]})
    verdict = Verdict(Outlook(table([90, 99, 101, 102])), Outlook(table([90, 101, 102, 103])), schemes)
    assert (verdict.earliest, verdict.remaining) == (2031, 2033)
    assert verdict.results["first_deficit_year"] == 2032 and verdict.results["first_deficit_year_with_schemes"] is None
    assert replace(verdict, peak=None).remaining is None


def test_the_design_output_and_its_margin_are_those_of_the_normal_yield():
    found = design()
    assert found.output == pytest.approx(stats.norm.ppf(1 / 500, 1000, 100), abs=0.01)
    assert found.margin == pytest.approx(1.645 * 50)
    assert found.holds_hundred  # the 1 in 100 output is 55 higher
    assert found.worst.output == pytest.approx(900, abs=1)
    assert not (found.trial_run or found.strays or found.interval_cut or found.on_record.too_many)


def test_each_check_on_the_design_output_can_fail():
    assert design(flow=800.0).on_record.too_many  # below the 1 in 20 output of 836, so every year fails
    assert design(agrees=(True, False, True)).strays == [200]
    assert design(years=19_999).trial_run
    limited = design(zone=replace(ZONE, network_capacity=750))
    assert limited.interval_cut and limited.worst.network_limited and limited.droughts.empty
    with pytest.raises(InputError, match="Give 1,000 at the very least"):
        ReturnPeriods(500, 999)


def test_service_is_missed_once_the_load_passes_the_design_output():
    risk = plan_risk.Risk(ZONE, response(), CLIMATE, AS_FORECAST, YEARS, 500)
    loads = np.array([690.0, 705, 720, 735])[None, :, None]  # the 1 in 500 output is 712
    total, planned = (plan_risk.total_risk(risk.under(loads - relief)) for relief in (0, 15))
    service = plan_risk.Service(risk, total, planned, [risk.under(loads - 35), risk.under(loads + 65)])
    assert service.misses == {2032: ["Failure"]} and service.planned_miss == 2033
    assert service.final_range == pytest.approx(stats.norm.cdf([-3, -2]))
    assert [service.safe_until(year) for year in (2031, 2032, None)] == [True, False, False]


def test_a_restriction_called_failure_is_not_taken_for_it():
    zone = replace(ZONE, restrictions=[{"name": "Failure", "below": 0.5, "saving": 0.1}])
    risk = plan_risk.Risk(zone, response(), CLIMATE, AS_FORECAST, YEARS, 200)
    assert risk.standards == {"Failure": None, "Failure of supply": 200}


def test_sensitivity_moves_one_line_at_a_time():
    annual = table([84, 88, 92, 96], target_headroom=7.0)
    gains = plan_cases.given_output(annual) | plan_cases.demand(annual, AS_FORECAST)
    found = plan_cases.Sensitivity(annual, gains | plan_cases.margins(annual, None, "event", False))
    assert found.table["final_balance"].tolist() == pytest.approx([-3, -8, 2, -7.8, 1.8, 4])
    assert (found.largest_case, found.largest_move) == ("No target headroom", 7)
    assert found.output_ends == [2032, None] and found.noise_ends == []


def test_output_at_the_high_end_stops_at_the_network():
    found = design(zone=replace(ZONE, network_capacity=750))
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
    assert bad.trend == pytest.approx(-0.2)
