import numpy as np
import pandas as pd
import pytest

from waterrisk import InputError
from waterrisk.inputs.supply import read_flow_years, zone_table
from waterrisk.methods.drought import drought_index
from waterrisk.methods.supply import Zone


@pytest.fixture
def gappy(tmp_path):
    """A steady 2 m³/s, with a day missing from each end year, a short gap and a long one."""
    flow = pd.Series(2.0, pd.date_range("1990-04-02", "2004-03-30", name="date"), name="flow")
    flow["1995-06-01":"1995-06-10"] = np.nan
    flow = flow.drop(pd.date_range("1998-07-01", periods=31))
    flow.to_csv(tmp_path / "flow.csv")
    return str(tmp_path / "flow.csv")


def test_short_gaps_are_filled_and_part_years_are_left_out(gappy):
    record = read_flow_years(gappy, "m3/s")
    assert list(record.flows.years) == [year for year in range(1991, 2003) if year != 1998]
    assert record.flows.values == pytest.approx(2 * 86.4)
    assert record.gaps[["length", "filled"]].to_numpy().tolist() == [[10, True], [31, False]]
    assert record.left_out[["year", "days_missing"]].to_numpy().tolist() == [[1990, 1], [1998, 31], [2003, 1]]
    assert (record.days_missing, record.mean_flow, record.stand_in) == (41, 2, None)


def test_the_policy_and_the_period_can_be_set(gappy):
    record = read_flow_years(gappy, "m3/s", start_month=10, max_gap_days=31, first_year=1992, last_year=2001)
    assert list(record.flows.years) == list(range(1992, 2002))
    assert record.flows.dates[0] == pd.Timestamp("1992-10-01")


@pytest.mark.parametrize(
    ("options", "message"),
    [({"first_year": 1996}, "too few whole years: 6"), ({"first_year": 2010}, "years run from 1990 to 2003")],
)
def test_too_little_record_is_refused(gappy, options, message):
    with pytest.raises(InputError, match=message):
        read_flow_years(gappy, "m3/s", **options)


def test_monthly_flows_are_refused(tmp_path):
    months = pd.date_range("1990-01-01", periods=240, freq="MS", name="date")
    pd.Series(2.0, months, name="flow").to_csv(tmp_path / "flow.csv")
    with pytest.raises(InputError, match="monthly flows"):
        read_flow_years(str(tmp_path / "flow.csv"), "m3/s")


def test_the_stand_in_has_the_studys_means():
    record = read_flow_years(None)
    assert (len(record.flows.years), record.days_missing) == (60, 262)
    assert record.mean_flow * 86.4 == pytest.approx(4200)
    assert drought_index(record.flows).mean() == pytest.approx(22.5, abs=0.05)


def test_an_agency_file_is_converted_and_not_rescaled(samples):
    record = read_flow_years(str(samples / "usgs-03331500-tippecanoe.rdb"))
    assert record.mean_flow == pytest.approx(897.97 * 0.3048**3, rel=1e-5)


def test_the_zone_is_read_back_with_its_units():
    rule = {"name": "Ban", "below": [0.3] * 6 + [1.0] * 6, "saving": 0.075}
    zone = Zone(capacity=1_234_567, emergency_storage=0.5, demand=10, restrictions=[rule])
    shown = dict(zone_table(zone).to_numpy())
    assert (shown["Capacity"], shown["Emergency storage"]) == ("1,234,567 Ml", "0.5 Ml")
    assert shown["Pump capacity"] == "No limit"
    assert shown["Ban below 30% to 100% full, by month"] == "Saves 7.5%"
