from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from waterrisk import InputError
from waterrisk.inputs.wastewater import read_series, read_spell

HEADINGS = "option,growth_percent,time,dissolved_oxygen,unionised_ammonia"


@pytest.fixture
def rain(tmp_path):
    def write(values, start="2020-01-01", step="1D"):
        path = tmp_path / "rain.csv"
        times = pd.date_range(start, periods=len(values), freq=step).strftime("%Y-%m-%d %H:%M")
        pd.DataFrame({"time": times, "rain (mm)": values}).to_csv(path, index=False)
        return path

    return write


@pytest.fixture
def series(tmp_path):
    def write(rows, headings=HEADINGS):
        path = tmp_path / "series.csv"
        path.write_text("\n".join([headings, *rows]), encoding="utf-8")
        return path

    return write


def runs(options="AB", levels=(0, 50), times=(0, 1, 2, 3)):
    return [
        f"{name},{level},{time},{5 + at},0.01" for name in options for level in levels for at, time in enumerate(times)
    ]


def test_the_synthetic_week():
    spell = read_spell(None)
    assert (spell.days, spell.step_minutes) == (7, 15)
    assert spell.values.sum() == pytest.approx(15 + 8 + 4, abs=0.01)


def test_the_wettest_spell_leaves_time_for_the_river_and_avoids_gaps(rain):
    spell = read_spell(rain([0, 50, np.nan, 0, 1, 9, 0, 0, 0, 30]), days=4)
    assert list(spell.values) == [1, 9, 0, 0]
    assert spell.values.index[0] == pd.Timestamp("2020-01-05")


def test_a_step_across_midnight_is_split_at_midnight(rain):
    spell = read_spell(rain([5, 24, 10, 48], start="2020-01-01 09:00", step="12h"))
    assert list(spell.values.resample("D").sum()) == pytest.approx([18 + 10 + 12])


@pytest.mark.parametrize(
    ("values", "step", "settings", "message"),
    [
        ([1, 2, 1], "1h", {}, "no whole day"),
        ([1, np.nan, 1], "1D", {"days": 2}, "without a gap"),
        ([1, np.nan, 1], "1D", {"days": 2, "start": "2020-01-01"}, "missing rain on 2020-01-02"),
        ([1, 0, 1], "1D", {"days": 2, "start": "2020-01-03"}, "does not cover"),
        ([1, 0, 1], "1D", {"days": 2, "start": "2019-12-31"}, "does not cover"),
        ([1, 0, 1], "1D", {"start": "1/2/2020"}, "year-month-day"),
        ([1, 5000, 1], "1D", {}, "5,000 mm"),
    ],
)
def test_unusable_rain_is_refused(rain, values, step, settings, message):
    with pytest.raises(InputError, match=message):
        read_spell(rain(values, step=step), **settings)


def test_chesterton(samples):
    path = samples / "ea-chesterton-rain-15min.csv"
    spell, raw = read_spell(path, "mm"), pd.read_csv(path, index_col=0, parse_dates=True)["value"]
    assert spell.values.sum() == pytest.approx(raw["2016-03-05":"2016-03-11"].sum())
    assert spell.values["2016-03-09"].sum() == pytest.approx(raw.resample("D").sum().max())


@pytest.mark.parametrize(
    "times", [(0, 1, 2, 3), (0.0035, 0.0069, 0.0104, 0.0139), [f"2020-01-31 0{hour}:00" for hour in range(4)]]
)
def test_runs_are_read_in_any_order(series, times):
    read = read_series(series(runs(times=times)[::-1]))
    assert (list(read.options), read.levels, read.steps) == (["B", "A"], [0, 50], 4)
    assert list(read.options["A"][50][0]) == [5, 6, 7, 8]


def test_units_in_headings_are_converted(series):
    read = read_series(series(runs(), "Scenario,Growth (%),Time (h),DO (mg/l),Unionized ammonia (µg/l)"))
    assert read.options["A"][0][1] == pytest.approx(1e-5)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([], "no rows"),
        (runs()[:-1], "has 3 steps where others have 4"),
        (runs() + runs()[:1], "already has this time"),
        (runs(times=(0, 1, 2, 4, 5)), "changes here"),
        (runs("AB") + runs("C", times=(0, 2, 4, 6)), "different step"),
        (runs("A") + runs("B", levels=(0, 60)), "no run at 60%"),
        (runs(levels=(10, 20)), "no run at 0%"),
        (runs(levels=(0,)), "Add runs at higher levels"),
        (runs(levels=(0, 0.15, 1.5)), "Write 15 for 15%"),
        ([*runs()[:-1], "B,50,3,,0.01"], "row 17.*no value"),
        ([*runs()[:-1], "B,50,3,85,0.01"], "at most 30"),
        ([*runs()[:-1], "B,50,end,8,0.01"], "row 17"),
    ],
)
def test_runs_that_cannot_be_compared_are_refused(series, rows, message):
    with pytest.raises(InputError, match=f"(?is){message}"):
        read_series(series(rows))


def test_total_ammonia_is_not_taken_for_un_ionised(series):
    with pytest.raises(InputError, match="no column"):
        read_series(series(runs(), HEADINGS.replace("unionised_", "")))


def test_a_spell_knows_its_depth_and_peak_and_whether_its_step_is_too_long(rain):
    daily, hourly = read_spell(rain([48, 0, 12])), read_spell(rain([3] + [0] * 23, step="1h"))
    assert (daily.depth, daily.peak, daily.hides_peaks) == (60, 2, True)
    assert (hourly.depth, hourly.peak, hourly.hides_peaks) == (3, 3, False)


def test_the_share_in_doubt_is_the_same_when_steps_are_split_at_midnight(rain):
    for start in ("2020-01-01 00:00", "2020-01-01 09:00"):
        assert replace(read_spell(rain([1, 2, 1, 0, 0, 0], start), days=4), doubtful_steps=1).doubtful_share == 0.25


def test_rain_is_refused_beside_another_simulators_runs(series):
    with pytest.raises(InputError, match="rain_file would not be used"):
        read_series(series([]), rain_file="rain.csv")
