import numpy as np
import pandas as pd
import pytest

from tests.benchmarks.bench_markov import assets_of
from waterrisk import InputError
from waterrisk.inputs.assets import read_assets, read_outages
from waterrisk.methods import fault_risk, state_log, station_log
from waterrisk.methods import station as stations

ASSETS = assets_of([10, 10, 10], np.nan, np.nan)
ROWS = ["P1,2020-01-11,2020-01-15", "p2,2020-01-13,2020-01-14", "P1,2020-03-01,2020-03-03"]


@pytest.fixture
def read(tmp_path):
    def read(rows=ROWS, heading="asset,start,end"):
        (path := tmp_path / "log.csv").write_text("\n".join([heading, *rows]), encoding="utf-8")
        return read_outages(path, ASSETS, start="2020-01-01", end="2020-04-10")

    return read


def test_each_asset_has_its_own_rates_though_outages_overlap(read):
    spells = read().frame
    estimates = station_log.estimate(ASSETS, spells)
    assert list(estimates["rate"]) == pytest.approx([2 / 94, 2 / 6, 1 / 99, 1, 0.5 / 100, 3 / 7])
    found = station_log.review(spells, estimates)
    assert (found.days, found.outages, found.overlaps) == (100, 3, 1)
    assert found.expected_overlaps == pytest.approx(5 / 99)  # P2 is in service for five days while P1 is out
    assert (found.scarce, found.never_failed, found.assumed) == (["P1", "P2"], ["P3"], ["P3"])


def test_the_same_outages_logged_differently_give_the_same_spells(read):
    pieces = ["P1,2020-01-12,2020-01-15", "P1,2020-01-11,2020-01-12", "P1,2020-01-13,2020-01-14", *ROWS[1:] * 2]
    pd.testing.assert_frame_equal(read(pieces).frame, read().frame)
    lengths = ["P1,2020-01-11,96,out", "P2,2020-01-13,24,", "P1,2020-03-01,48,partial", "P3,2020-01-01,900,running"]
    other = read(lengths, "pump,start,duration_hours,state")
    pd.testing.assert_frame_equal(other.frame, read().frame)
    assert other.doubts == ("partial",)


def test_an_unfinished_outage_lasts_to_the_end_and_is_no_repair(read):
    row = station_log.estimate(ASSETS, read([*ROWS, "P2,2020-04-01,"]).frame).iloc[3]
    assert (row["count"], row["days"]) == (1, 10)


def test_stated_rates_stand_only_for_an_asset_that_the_log_never_names(read):
    stated, spells = assets_of([10] * 3, 3.0, 5.0), read().frame
    estimates = station_log.estimate(stated, spells)
    assert station_log.with_rates(stated, estimates).iloc[2, :3].tolist() == pytest.approx([10, 3, 5])
    assert station_log.review(spells, estimates).overruled == ["P1", "P2"]
    with pytest.raises(InputError, match="cannot give the repair_hours of 'P1'"):
        station_log.estimate(ASSETS, read([]).frame)


def test_assets_that_stop_together_suggest_a_common_cause(read):
    def review(rows):
        spells = read(rows).frame
        return station_log.review(spells, station_log.estimate(ASSETS, spells))

    assert review([f"P{n},2020-02-01,2020-02-02" for n in (1, 2, 3)]).common_cause
    assert not review([f"P{n},2020-0{n}-05,2020-0{n}-06" for n in (1, 2, 3)]).common_cause


def test_each_draw_is_the_station_solved_on_its_rates(read, monkeypatch):
    estimates = station_log.estimate(ASSETS, read().frame)
    station = stations.station(station_log.with_rates(ASSETS, estimates), 15, 0, 1)
    monkeypatch.setattr(state_log, "_draw_rates", lambda row, n, _: np.full((n, 1), row["high"].item()))
    drawn, bounds = station_log.carry_through(station, estimates, fault_risk.outcomes(stations.chain(station), 1))
    high = stations.station(station_log.with_rates(ASSETS, estimates.assign(rate=estimates["high"])), 15, 0, 1)
    exact = pd.Series(fault_risk.outcomes(stations.chain(high), 1))
    assert list(drawn.iloc[0, :5]) == pytest.approx(list(exact[:5]))
    assert drawn["mean_days_to_complete_fault"][0] == pytest.approx(exact["mean_days_to_complete_fault"], rel=0.15)
    assert bounds["low"]["risk_complete"] == 0  # P3 was never seen to fail


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["P11,2020-01-11,2020-01-15"], "not in assets_file.*P1"),
        (["P1,2020-01-11,2020-01-11"], "must end after it starts"),
        (["P1,2020-01-11,", "P1,2020-02-11,2020-02-12"], "latest outage"),
    ],
)
def test_a_bad_log_is_refused(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(rows)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([f"P{n},1,1,1" for n in range(21)], "lists 21 assets"),
        (["P1,1,1,1", "p1,1,1,1"], "already listed"),
        (["P1,0,1,1"], "above zero"),
        (["P1,1,,1"], "or set log_file"),
    ],
)
def test_a_bad_list_of_assets_is_refused(tmp_path, rows, message):
    (path := tmp_path / "a.csv").write_text(
        "\n".join(["asset,capacity,failures_per_year,repair_hours", *rows]), "utf-8"
    )
    with pytest.raises(InputError, match=message):
        read_assets(path)


def test_a_capacity_in_another_unit_is_converted_and_marked(tmp_path):
    (path := tmp_path / "a.csv").write_text("asset,capacity (l/s),make\nP1,1000,Acme\n", "utf-8")
    found = read_assets(path, need_rates=False)
    assert found.frame["capacity"].item() == pytest.approx(86.4)
    assert (found.doubts, found.unused) == (("converted",), ["make"])
