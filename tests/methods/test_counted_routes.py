"""Deployable output from a user's own replicates, or from another model's counts."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from waterrisk._cautions import CautionWarning
from waterrisk.checks import InputError
from waterrisk.inputs.flows import read_flow
from waterrisk.inputs.plan import read_plan
from waterrisk.inputs.replicates import read_replicates
from waterrisk.inputs.responses import read_response
from waterrisk.inputs.storages import response_from_storage
from waterrisk.methods.daily_generator import month_days
from waterrisk.methods.design_output import Standards
from waterrisk.methods.plan_cases import modelled_output
from waterrisk.methods.plan_risk import Scenarios
from waterrisk.methods.plan_service import Risk
from waterrisk.methods.replicates import Replicates, resampled
from waterrisk.methods.response_counts import ScenarioPath, smooth_log_odds
from waterrisk.methods.supply import FlowYears, Zone, simulate

TODAY = np.ones((1, 12))


@pytest.fixture
def write(tmp_path):
    def write(content, name="file.csv"):
        (tmp_path / name).write_text(content if isinstance(content, str) else content.to_csv(index=False))
        return tmp_path / name

    return write


def steady_years(levels):
    return Replicates(np.repeat(np.asarray(levels, float)[..., None], 365, axis=-1), month_days(4), 4)


def test_with_no_storage_the_output_is_a_quantile_of_flow():
    levels = np.random.default_rng(1).permutation(np.linspace(100, 200, 1000)).reshape(50, 20)
    design = steady_years(levels).design(Zone(0, 0, 1), Standards({}, 20), TODAY, 0, np.random.default_rng(1))
    assert design.output == pytest.approx(105, abs=0.2)
    assert np.diff(design.interval) == pytest.approx(2 * 1.645 * 100 * (0.05 * 0.95 / 1000) ** 0.5, rel=0.25)
    assert design.curve["return_period"].max() == 500
    with pytest.raises(InputError, match="too few to count an event of 1 in 1,000"):
        steady_years(levels).design(Zone(0, 0, 1), Standards({}, 1000), TODAY, 0, np.random.default_rng(1))


def test_each_replicate_starts_full():
    replicates = steady_years(np.random.default_rng(1).uniform(50, 150, (30, 4)))
    zone, demands = Zone(60_000, 0.1, 1), np.array([100.0, 130, 160])
    alone = simulate(zone, FlowYears.from_array(replicates.flow), demand=demands[:, None]).failed.sum(axis=-1)
    assert alone.any() and (replicates.count(zone, demands)[-1] == alone).all()
    design = replicates.design(zone, Standards({}, 20), TODAY, 0, np.random.default_rng(1))
    assert replicates.head_start(zone, design) > 0.05


def test_intervals_hold_the_truth_when_dry_years_come_in_runs():
    rng, demands, held = np.random.default_rng(1), np.linspace(60, 100, 41), []
    truth = 100 + 10 * stats.norm.ppf(1 / 50)
    for _ in range(100):
        yields = 100 + 6 * rng.standard_normal((200, 1)) + 8 * rng.standard_normal((200, 48))
        shares = (yields < demands[:, None, None]).mean(axis=-1)[None]
        low, high = resampled(demands, shares, 48, rng).interval(np.quantile(yields, 1 / 50), 50)
        held.append(low < truth < high)
    assert 0.82 <= np.mean(held) <= 0.97  # taking the years as independent holds about 0.65


def test_replicates_are_cut_into_resource_years(write):
    dates = pd.date_range("1999-01-01", "2001-12-31")
    found = read_replicates(write(pd.DataFrame({"date": dates, "a": dates.month, "b": dates.month})), "Ml/d")
    np.testing.assert_allclose(found.flow[0], [np.repeat(np.roll(np.arange(1, 13), -3), month_days(4))] * 2)
    assert (found.repeats, found.few) == (1, True)
    days = [
        f"{year}-{month}-{day},{month},1" for year in (1981, 1982) for month in range(1, 13) for day in range(1, 31)
    ]
    found = read_replicates(write("\n".join(["date,a,b", *days])), "Ml/d", start_month=10)
    np.testing.assert_allclose(found.flow[0], [np.repeat(np.roll(np.arange(1, 13), -9), 30)])
    assert found.count(Zone(0, 0, 1), np.array([0.5, 1.5]))[-1].tolist() == [[0, 0], [1, 1]]


def test_a_flow_file_of_replicates_is_pointed_to_its_route(write):
    wide = pd.DataFrame(np.arange(180).reshape(30, 6), pd.date_range("2001-01-01", periods=30, name="date"))
    wide = wide.add_prefix("rep_").reset_index()
    for frame in (wide, wide.melt("date", var_name="replicate", value_name="flow")):
        with pytest.raises(InputError, match="replicates_file"):
            read_flow(write(frame), "m3/s")
    with pytest.warns(CautionWarning, match="replicates_file"):
        read_flow(write(wide), "m3/s", {"columns": {"flow": "rep_1"}})
    with pytest.raises(InputError, match="Give only one"):
        read_plan(has_flows=True, has_replicates=True)


def ladder(demands=range(90, 170, 10), years=100_000, median=160, **more):
    """The counts expected of a normal yield whose standard deviation is 20."""
    events = np.rint(years * stats.norm.cdf(demands, median, 20)).astype(int)
    return pd.DataFrame({"demand": demands, "years": years, "years_with_event": events, **more})


def designed(path, period=200, growth=(0.0,), **arguments):
    counts, _ = read_response(path, **arguments)
    climate = ScenarioPath(counts.scenarios, np.array(growth))
    return counts, counts.design(Standards(counts.levels, period), climate, 150), climate


@pytest.mark.parametrize("years", [1_000, 100_000])
def test_a_normal_yield_is_recovered(write, years):
    counts, design, _ = designed(write(ladder(years=years)))
    assert design.output == pytest.approx(stats.norm.ppf(1 / 200, 160, 20), rel=0.015 if years < 1e4 else 0.003)
    assert not counts.extrapolated(design) and not counts.leap(design)


def test_levels_and_scenarios(write):
    runs = [
        ladder(median=median - drop, event=event, scenario=name, weight=weight)
        for name, drop, weight in (("dry", 10, 1), ("Baseline", 0, None))
        for event, median in (("failure", 160), ("Ban", 130))
    ]
    path = write(pd.concat(runs).sample(frac=1, random_state=1))
    _, design, climate = designed(path, growth=(0, 0.5, 1), restrictions=[{"name": "ban", "once_in": 10}])
    outputs = design.standards.outputs(design.response, climate)
    np.testing.assert_allclose(outputs, stats.norm.ppf(0.1, [130, 125, 120], 20), rtol=0.004)
    assert design.binding["event"] == "Ban"
    assert designed(path)[0].unstated == ["Ban"]


def test_nothing_is_extrapolated_in_silence(write):
    counts, design, _ = designed(write(ladder(range(110, 170, 10))))
    assert [row["once_in"] for row in counts.extrapolated(design)] == [200, 500]
    assert counts.outside(np.array([[[100.0, 120, 130, 180]]])) == {"above": 0.25, "below": 0.25}
    counts, design, _ = designed(write("demand,years,years_with_event\n80,2000,0\n100,2000,0\n120,2000,2000\n"))
    assert counts.leap(design) == (100, 120) == pytest.approx(design.interval)


@pytest.mark.parametrize(
    ("demands", "load", "verdict"),
    [
        (range(70, 101, 10), 99, "met"),
        (range(70, 101, 10), 103, "in doubt"),
        (range(120, 170, 10), 100, "in doubt"),
        (range(100, 170, 10), 80, "met"),
    ],
)
def test_no_level_is_met_on_demands_that_were_not_tried(write, demands, load, verdict):
    _, design, climate = designed(write(ladder(demands)))
    risk = Risk(design, climate, Scenarios(["a"], np.ones(1), np.ones(1)), [2030], np.full((1, 1, 1), float(load)))
    assert (risk.failure["verdict"], risk.untried) == (verdict, verdict == "in doubt")
    assert design.interval[0] < stats.norm.ppf(1 / 200, 160, 20) < design.interval[1]


def test_the_interval_spans_a_step_over_which_the_counts_rise_a_hundredfold(write):
    counts, design, _ = designed(write(ladder([100, 170])))
    assert counts.leap(design) == (100, 170) == pytest.approx(design.interval)


def test_without_climate_change_each_year_keeps_its_own_standard(write):
    runs = pd.concat([ladder(scenario="baseline"), ladder(median=150, scenario="dry")])
    climate = ScenarioPath((counts := read_response(write(runs))[0]).scenarios, np.array([0.0, 1.0]))
    design = counts.design(Standards({}, 500, path=[100, 500]), climate, 150)
    annual = pd.DataFrame({"deployable_output": design.standards.outputs(design.response, climate)})
    np.testing.assert_allclose(modelled_output(annual, design, climate)["No climate change"], [0, 10], atol=1)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (ladder(event="Ban"), "taken as failure"),
        (ladder(scenario="dry"), "only scenario"),
        (pd.concat([ladder(event="Ban"), ladder(median=150, event="failure")]), 'more common than "Ban"'),
    ],
)
def test_doubtful_counts_are_a_caution(write, frame, message):
    with pytest.warns(CautionWarning, match=message):
        read_response(write(frame))


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (ladder().assign(years=10), "more than the years"),
        (pd.concat([ladder(), ladder()[:1]]), "earlier row has this demand"),
        (ladder(median=900), "never happens"),
        (ladder().assign(demand=range(170, 90, -10)), "much rarer here"),
        (ladder(range(150, 200, 10)), "far below the demands tried"),
        (ladder([120]), "2 to 300 demands"),
        (pd.concat([ladder(event="a"), ladder(event="b")]), 'named "failure"'),
        (pd.concat([ladder(scenario="a"), ladder(scenario="b")]), 'named "baseline"'),
        (ladder(once_in=100), "return_period is 200"),
    ],
)
def test_bad_counts_are_refused(write, frame, message):
    with pytest.raises(InputError, match=message):
        designed(write(frame), return_period=200)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 500), min_size=2, max_size=12).filter(lambda counts: min(counts) < max(counts)))
def test_the_smooth_curve_rises_and_keeps_the_total(counts):
    events = np.sort(counts).astype(float)
    odds = smooth_log_odds(np.arange(len(events)) + 10.0, events, np.full(len(events), 500.0))
    assert (np.diff(odds) >= 0).all()
    assert 500 * special.expit(odds).sum() == pytest.approx(events.sum(), rel=0.02)


def test_storages_in_both_of_pywrs_layouts(write):
    dates = pd.date_range("2000-01-01", "2003-03-31", name="Datetime")
    storage = pd.DataFrame(50, dates, pd.MultiIndex.from_product([["a", "b"], [0, 1], [0, 1]]))
    storage.columns.names = ["Recorder", "demand", "replicate"]
    storage.loc["2000-02-01"] = 0  # in a part year
    storage.loc["2001-03-31":"2001-04-01", ("a", 1, 0)] = 5  # in two years
    storage.loc["2002-08-01", ("a", 1, 1)] = 25
    events, path = {"Ban": [70] * 7 + [80] * 5, "failure": 60}, write(storage.to_csv())
    table = response_from_storage(path, events, ["a", "b"], demands=[10, 20])
    assert table.iloc[:, :4].to_numpy().tolist() == [
        *(["Ban", 10, 6, 0], ["Ban", 20, 6, 3]),
        *(["failure", 10, 6, 0], ["failure", 20, 6, 2]),
    ]
    runs = {
        demand: [write(storage.xs((at, run), level=(1, 2), axis=1).to_csv(), f"{at}{run}.csv") for run in (0, 1)]
        for at, demand in enumerate([10, 20])
    }
    pd.testing.assert_frame_equal(response_from_storage(runs, events, ["a", "b"]), table, check_dtype=False)
    for arguments, message in (({"series": "a"}, "Give their values"), ({"demands": [1, 2]}, "Name the storage")):
        with pytest.raises(InputError, match=message):
            response_from_storage(path, events, **arguments)


def test_storage_that_rests_on_its_floor_has_failed_and_scenarios_are_not_pooled(write):
    runs = pd.MultiIndex.from_product([[10, 20], ["baseline", "dry"]], names=["demand", "future"])
    storage = pd.DataFrame(50.0, pd.date_range("2001-01-01", "2001-12-31"), runs)
    storage.loc["2001-09-01", 20] = [20 + 1e-12, 20]
    path, events = write(storage.to_csv()), {"Ban": 50, "failure": 20}
    table = response_from_storage(path, events, start_month=1, scenario="future")
    assert table["years_with_event"].tolist() == [0, 0, 1, 1] * 2
    for scenario, message in (("climate", "cannot be replicates"), ("weather", "no heading row")):
        with pytest.raises(InputError, match=message):
            response_from_storage(path, events, start_month=1, scenario=scenario)


def test_pywrs_own_files(samples):
    path = samples / "pywr-scenarios.csv"
    table = response_from_storage(path, {"failure": 150}, "reservoir1.volume", range(1, 6), start_month=1)
    lowest = pd.read_csv(path, header=[0, 1, 2], index_col=0)["reservoir1.volume"].min()
    assert table["years_with_event"].tolist() == (lowest < 150).tolist()
    assert table["scenario"].tolist() == ["base", "dry"] * 5
    table = response_from_storage({1.5: samples / "pywr-recorder.csv"}, {"failure": 201}, "reservoir1", start_month=1)
    assert table[["demand", "years", "years_with_event"]].to_numpy().tolist() == [[1.5, 1, 1]]
