import numpy as np
import pandas as pd
import pytest

from waterrisk.checks import InputError
from waterrisk.inputs.flows import read_flow
from waterrisk.inputs.inflow import read_inflow, scan_corrections
from waterrisk.resources import example_file


def write(path, values):
    values.rename("flow (Ml/d)").rename_axis("date").to_csv(path)
    return path


def steady(freq="D", start="2000-01-01", end="2007-12-31"):
    return pd.Series(10.0, pd.date_range(start, end, freq=freq))


def test_corrections_apply_to_the_example_and_never_to_a_file():
    scanned = read_inflow(example_file("occoquan/table-2-as-scanned.csv"), "Mgal").volumes
    example, doubts = read_inflow(None).volumes, scan_corrections()
    assert scanned[pd.DatetimeIndex(doubts["month"])].tolist() == pytest.approx(doubts["scanned"].tolist())
    assert example[~np.isclose(example, scanned)].tolist() == pytest.approx([679.2, 8464.1, 11067])
    template = read_inflow(example_file("occoquan/inflow-template.csv")).volumes
    np.testing.assert_allclose(template, example)


def test_days_add_up_to_months_and_part_months_are_dropped(tmp_path):
    volumes = read_inflow(write(tmp_path / "a.csv", steady()[10:-3]), volume_unit="Ml").volumes
    assert volumes.iloc[[0, -1]].to_dict() == pytest.approx(
        {pd.Timestamp("2000-02-01"): 290, pd.Timestamp("2007-11-01"): 300}
    )


@pytest.mark.parametrize(("freq", "days"), [("D", 1), ("MS", 31)])
def test_a_gap_is_an_error_until_the_cure_it_names_is_taken(tmp_path, freq, days):
    path = write(tmp_path / "a.csv", steady(freq).drop(pd.Timestamp("2001-03-01")))
    with pytest.raises(InputError, match=rf"a\.csv\) has a gap in March 2001.*set max_gap_days to {days} "):
        read_inflow(path)
    filled = read_inflow(path, volume_unit="Ml", max_gap_days=days)
    assert filled.table().set_index("month").loc["2001-03"].tolist() == [pytest.approx(310), "Interpolated"]
    assert filled.gaps["treatment"].tolist() == ["Interpolated"]
    later = read_inflow(path, first_year=2002)
    assert (len(later.volumes), len(later.gaps)) == (72, 0)


def test_a_neighbour_lengthens_the_record_and_fills_its_gaps(tmp_path):
    neighbour = steady("MS", "1990-01-01") * np.random.default_rng(1).lognormal(size=216)
    truth = 0.5 * neighbour**1.2
    short = write(tmp_path / "short.csv", truth["2002":].drop(pd.Timestamp("2004-05-01")))
    other = read_flow(write(tmp_path / "long.csv", neighbour))
    record = read_inflow(short, volume_unit="Ml", neighbour=other, factor=2, added_flow=1)
    np.testing.assert_allclose(record.volumes, (2 * truth + 1) * truth.index.days_in_month)
    assert record.origin.value_counts().to_dict() == {"Estimated": 145, "Recorded": 71}


def test_a_neighbour_is_not_credited_with_the_studys_own_estimates(tmp_path):
    study = read_inflow(None).volumes
    rates = study["1960":] / study["1960":].index.days_in_month
    later = pd.Series(rates.iloc[-36:-12].to_numpy(), pd.date_range(rates.index[-1], periods=25, freq="MS")[1:])
    record = read_inflow(None, neighbour=read_flow(write(tmp_path / "near.csv", pd.concat([rates, later]))))
    assert len(record.volumes) == len(study) + 24
    assert "near.csv gave estimates for 24 months." in record.notes


def test_an_abstraction_cannot_take_more_than_there_is(tmp_path):
    record = read_inflow(write(tmp_path / "a.csv", steady("MS")), volume_unit="Ml", added_flow=-11)
    assert record.volumes.max() == 0
    assert "set to zero: 96" in record.notes[-1]


def test_a_short_record_and_a_unit_with_no_file_are_refused(tmp_path):
    with pytest.raises(InputError, match="has 24 whole months"):
        read_inflow(write(tmp_path / "a.csv", steady("MS")[:24]))
    with pytest.raises(InputError, match="inflow_file, which is not set"):
        read_inflow(None, "Ml")


def test_days_left_out_at_the_ends_are_counted(tmp_path):
    days = pd.date_range("1999-12-22", "2006-01-05", name="date")
    pd.Series(1.0, days, name="flow (m3/s)").to_csv(tmp_path / "flow.csv")
    assert "in a part month: 15 days of flow" in " ".join(read_inflow(tmp_path / "flow.csv").notes)
    assert "381 days of flow" in " ".join(read_inflow(tmp_path / "flow.csv", first_year=2001).notes)


def test_daily_flows_keep_their_pattern_and_borrow_the_neighbours(tmp_path):
    neighbour = steady() * np.random.default_rng(1).lognormal(size=2922)
    short, other = write(tmp_path / "a.csv", 0.5 * neighbour["2002":]), read_flow(write(tmp_path / "b.csv", neighbour))
    record = read_inflow(short, volume_unit="Ml", neighbour=other, factor=4, added_flow=1)
    np.testing.assert_allclose(record.at_step(), 2 * neighbour + 1)
    assert record.at_step("month") is record.volumes
    taken = read_inflow(short, volume_unit="Ml", added_flow=-4)
    assert taken.daily.min() == 0
    np.testing.assert_allclose(taken.daily.resample("MS").sum(), taken.volumes)
    with pytest.raises(InputError, match="the inflows are monthly"):
        read_inflow(None).at_step("day")
