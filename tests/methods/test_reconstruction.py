import numpy as np
import pandas as pd
import pytest
from scipy import stats

from waterrisk.checks import InputError
from waterrisk.inputs.flows import read_flow
from waterrisk.methods import reconstruction

YEAR = [range(1, 13)]


def pair(years=40, seed=1):
    random = np.random.default_rng(seed)
    months = pd.date_range("1950-01-01", periods=12 * years, freq="MS")
    neighbour = pd.Series(np.exp(random.normal(2, 1, len(months))), months)
    return np.exp(-0.3 + random.normal(0, 0.5, len(months))) * neighbour**1.2, neighbour


def test_regression_is_scipys():
    short, neighbour = pair()
    fit = reconstruction.fit_extension(short, neighbour, YEAR, "regression").iloc[0]
    line = stats.linregress(np.log(neighbour), np.log(short))
    assert [fit.intercept, fit.slope, fit.spread_kept] == pytest.approx([line.intercept, line.slope, line.rvalue])


def test_move1_keeps_the_mean_and_variance_in_each_season():
    short, neighbour = pair()
    seasons = [[11, 12, 1, 2, 3, 4], [5, 6, 7, 8, 9, 10]]
    fit = reconstruction.fit_extension(short, neighbour, seasons)
    logs = np.log(pd.DataFrame({"observed": short, "estimated": reconstruction.estimate(neighbour, fit)}))
    moments = logs.groupby(logs.index.month.isin(seasons[0])).agg(["mean", "std"])
    np.testing.assert_allclose(moments["estimated"], moments["observed"])
    assert fit["season"].tolist() == ["Nov–Apr", "May–Oct"]


def test_a_dry_neighbour_is_left_out_of_the_fit_and_gives_no_flow():
    short, neighbour = pair()
    neighbour.iloc[3] = 0
    fit = reconstruction.fit_extension(short, neighbour, YEAR)
    assert fit["pairs"].item() == len(short) - 1
    assert reconstruction.estimate(neighbour, fit).iloc[3] == 0


def test_the_area_ratio_test_rejects_a_true_ratio_one_time_in_twenty():
    random = np.random.default_rng(3)
    scaled = pd.Series(random.lognormal(size=66))
    tests = [reconstruction.area_ratio_test(scaled + random.normal(0, 0.1, 66), scaled) for _ in range(600)]
    assert np.mean([test["p_value"] < 0.05 for test in tests]) == pytest.approx(0.05, abs=0.02)
    assert all((test["p_value"] >= 0.05) == (test["low"] <= test["slope"] <= test["high"]) for test in tests)
    assert reconstruction.area_ratio_test(1.1 * scaled + random.normal(0, 0.1, 66), scaled)["p_value"] < 1e-6


def test_a_scaled_record_ends_up_holding_todays_sewage():
    natural, gauged, factor = 10, 3, 1.95
    adjusted = factor * (natural + gauged) + reconstruction.return_flow_adjustment(5, gauged, factor)
    assert adjusted == pytest.approx(factor * natural + 5)


def test_unusable_pairs_are_refused():
    short, neighbour = pair()
    with pytest.raises(InputError, match="share 6 months"):
        reconstruction.fit_extension(short[:6], neighbour, YEAR)
    with pytest.raises(InputError, match="do not rise"):
        reconstruction.fit_extension(1 / short, neighbour, YEAR)
    with pytest.raises(InputError, match="each month from 1 to 12 once"):
        reconstruction.fit_extension(short, neighbour, [[1, 2, 3]])


def test_move1_keeps_the_spread_of_held_out_years_better(samples):
    wildcat = read_flow(samples / "usgs-03335000-wildcat.rdb").monthly()
    tippecanoe = read_flow(samples / "usgs-03331500-tippecanoe.rdb").monthly()
    held_out, seasons = wildcat[:"1989"], [[10, 11, 12, 1], [2, 3, 4, 5], [6, 7, 8, 9]]
    errors = {}
    for method in ("regression", "move1"):
        fit = reconstruction.fit_extension(wildcat["1990":], tippecanoe, seasons, method)
        estimated = reconstruction.estimate(tippecanoe, fit).loc[held_out.index]
        errors[method] = abs(np.log(estimated).std() / np.log(held_out).std() - 1)
    assert errors["move1"] < errors["regression"]


def test_prediction_limits_hold_nineteen_new_months_in_twenty():
    random, inside = np.random.default_rng(1), []
    for _ in range(1000):
        neighbour = np.append(random.lognormal(size=10), 20)  # a short fit, used well beyond its range
        flow = 0.5 * neighbour**1.2 * random.lognormal(0, 0.5, 11)
        limits = reconstruction.prediction_limits(neighbour[:-1], flow[:-1], neighbour[-1:]).iloc[0]
        inside.append(limits["low"] < flow[-1] < limits["high"])
    assert np.mean(inside) == pytest.approx(0.95, abs=0.02)


def test_stand_in_days_keep_each_total_and_let_a_dry_spell_run_on():
    volumes = pd.Series([310.0, 30, 310], pd.date_range("2001-03-01", periods=3, freq="MS"))
    days = reconstruction.spread_over_days(volumes)
    assert days.tolist() == pytest.approx([10] * 31 + [1] * 45 + [295 / 16] * 16)
