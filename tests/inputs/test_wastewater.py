from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from waterrisk import InputError
from waterrisk.inputs.wastewater import read_series, read_spell
from waterrisk.methods import resilience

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


def test_the_whole_record_is_trimmed_to_its_readings_and_loses_impossible_days(rain):
    spell = read_spell(rain([1, 0, 5432, np.nan, 2, np.nan]), start="2020-01-01", days=2)
    assert list(spell.whole_record) == pytest.approx([1, 0, np.nan, np.nan, 2], nan_ok=True)
    assert spell.impossible_days == 1


def test_one_run_with_no_growth_gives_reliability_alone(series):
    read = read_series(series(["0,5,0.01", "30,3,0.01", "60,5,0.1", "90,5,0.01"], "Time (min),DO,Free ammonia"))
    result = resilience.score(read.options["series"], resilience.Criteria())
    assert (result.reliability, result.grown, read.base_runs[0].step) == (0.5, False, pytest.approx(1 / 48))
    assert np.isnan([result.risk, result.resilience_deficit, result.resilience_duration]).all()
    assert "growth_mean_percent" in read.needless


# Emerson's table has 5.38% un-ionised at pH 8 and 25 °C, and 0.396% at pH 7 and 20 °C.
@pytest.mark.parametrize(
    ("headings", "rows"),
    [
        ("time,DO_up,DO_down,UIA_up,UIA_down", ["0,8,5,0.0538,0.0396", "1,6,7,0.00538,0.0396"]),
        ("time,node,DO,unionised_ammonia", ["0,a,8,0.0538", "1,b,7,0.0396", "0,b,5,0.0396", "1,a,6,0.00538"]),
        ("time,node,DO,NH4-N,pH,Temp (°C)", ["0,a,8,1,8,25", "1,b,7,10,7,20", "0,b,5,10,7,20", "1,a,6,0.1,8,25"]),
        (
            "time,R1 DO (mg/l),R2 DO (mg/l),R1 TAN (µg/l),R2 TAN (mg/l),R2 pH,R1 pH,R1 Temp (°C),R2 Temp (°C)",
            ["0,8,5,1000,10,7,8,25,20", "1,6,7,100,10,7,8,25,20"],
        ),
        ("time,DO (node 1),DO (node 2),UIA (node 1),UIA (node 2)", ["0,8,5,0.0538,0.0396", "1,6,7,0.00538,0.0396"]),
    ],
)
def test_the_same_river_laid_out_differently(series, headings, rows):
    read = read_series(series(rows, headings))
    oxygen, ammonia = read.options["series"][0]
    assert (list(oxygen), read.nodes, read.unused) == ([5, 6], 2, [])
    assert ammonia == pytest.approx([0.0538, 0.0396], rel=0.01)


def test_total_ammonia_borrows_what_it_lacks_and_a_guess_is_owned_up_to(series):
    read = read_series(
        series(["0,8,1,25,50", "1,8,1,25,50"], "time,DO,total_ammonia,temp,DO sat (%)"), ph=8, temperature=5
    )
    assert read.options["series"][0][1] == pytest.approx(0.0538, rel=0.01)
    assert (read.borrowed, read.guessed, read.unused) == (["ph"], [], ["DO sat (%)"])
    unclear = series(["0,8,1,8,25", "1,8,1,8,25"], "time,DO,NH3,pH,temp")
    assert read_series(unclear).guessed == ["NH3"]
    assert list(read_series(unclear, {"columns": {"unionised_ammonia": "NH3"}}).options["series"][0][1]) == [1, 1]


@pytest.mark.parametrize(
    ("headings", "rows", "message"),
    [
        ("time,DO,total_ammonia", ["0,8,1", "1,8,1"], "needs ph and temperature"),
        ("time,DO,TAN,pH,Temp (°F)", ["0,8,1,7,39", "1,8,1,7,39"], "in °F"),
        ("time,DO,TAN a,TAN b,pH a,pH c,temp", ["0,8,1,1,7,7,9", "1,8,1,1,7,7,9"], "no one column of ph"),
        ("time,node,DO,UIA", ["0,a,8,0", "1,a,8,0", "0,b,8,0"], "every node a row"),
        ("time,flow,UIA", ["0,8,0", "1,8,0"], "no column of dissolved_oxygen"),
        ("option,growth,file", ["A,0,absent.csv"], "no such file"),
    ],
)
def test_other_layouts_that_cannot_be_scored_are_refused(series, headings, rows, message):
    with pytest.raises(InputError, match=f"(?i){message}"):
        read_series(series(rows, headings))


def test_a_file_for_each_run(series, tmp_path):
    for name, oxygen in (("today", 8), ("grown", 2)):
        (tmp_path / f"{name}.csv").write_text(f"Clock,DO,UIA\n0,{oxygen},0\n1,8,0\n", "utf-8")
    listed = series(["A,50,grown.csv", "A,0,today.csv"], "option,growth_percent,file")
    read = read_series(listed, {"columns": {"time": "Clock"}})
    assert [list(read.options["A"][level][0]) for level in read.levels] == [[8, 8], [2, 8]]
    assert read.files["sha256"].nunique() == 2
    with pytest.raises(InputError, match="unit of time"):
        _ = read.base_runs[0].step


def test_columns_beside_the_worst_values_do_not_change_them(series):
    rows = ["0,weir,5,0.01,9,1", "1,bridge,6,0.01,9,1"]
    read = read_series(series(rows, "time,location,dissolved_oxygen,unionised_ammonia,DO upstream,Effluent DO"))
    assert (list(read.options["series"][0][0]), read.unused) == ([5, 6], ["DO upstream", "Effluent DO"])


def test_a_node_beside_a_plain_heading_counts_and_both_ammonias_are_kept(series):
    read = read_series(series(["0,7,2,0.01,3", "6,7,8,0.01,4"], "time (h),DO,DO at km 12,UIA,Total ammonia"))
    assert list(read.options["series"][0][0]) == [2, 7]
    assert read.base_runs[0].readings("total_ammonia").tolist() == [[3], [4]]
    assert (read.from_total, read.borrowed, read.unused, read.coarse_hours) == (False, [], [], 6)
