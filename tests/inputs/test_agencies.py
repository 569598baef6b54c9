"""Agency downloads: small made-up files, and real ones whose counts and means are known."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from waterrisk import InputError
from waterrisk.inputs.flows import read_flow
from waterrisk.inputs.rain import read_rain
from waterrisk.inputs.tables import Column, read_table

FIXTURES = Path(__file__).parent / "fixtures"
CUBIC_FOOT = 0.028316846592


def flags(record):
    return dict(zip(record.flags["flag"], record.flags["count"], strict=True))


def test_usgs_mean_discharge_is_chosen_by_its_codes():
    record = read_flow(FIXTURES / "usgs-daily.rdb", None, {"station": 1})
    assert_allclose(record.values / CUBIC_FOOT, [100, 200, np.nan, np.nan, 400])
    assert flags(record) == {"A": 2, "e": 1, "P": 2, "Ice": 1}
    assert record.flagged.tolist() == [False, True, False, False, True]
    assert "EXAMPLE CREEK AT UPPER FORD" in record.notes[0]


def test_usgs_options_choose_the_site_and_series(cautions):
    path = FIXTURES / "usgs-daily.rdb"
    assert_allclose(read_flow(path, "cfs", {"station": "00000002"}).values / CUBIC_FOOT, [7, 0])
    maxima = read_flow(path, None, {"station": "1", "columns": {"flow": "12_00060_00001"}})
    assert maxima.values.iloc[0] == pytest.approx(150 * CUBIC_FOOT)
    assert "holds maxima" in cautions[0][1]


@pytest.mark.parametrize(
    ("unit", "options", "message"),
    [
        (None, {}, r'stations "00000001" and "00000002". Set flow_options: \{station: "00000001"\}'),
        (None, {"station": "3"}, "no daily or monthly flow"),
        (None, {"station": "4"}, 'names the station "4"'),
        (None, {"station": "1", "columns": {"flow": "11_00010_00003"}}, "record of temperature, not of flow"),
        ("m3/s", {"station": "1"}, "its unit as ft³/s, but flow_unit is m³/s"),
    ],
)
def test_usgs_refusals(unit, options, message):
    with pytest.raises(InputError, match=message):
        read_flow(FIXTURES / "usgs-daily.rdb", unit, options)


@pytest.mark.parametrize(
    ("name", "start", "step", "expected"),
    [
        ("usgs-monthly.rdb", "2000-11-01", "month", [100 * CUBIC_FOOT, np.nan, 300 * CUBIC_FOOT]),
        ("camels.txt", "2000-02-28", "day", [10 * CUBIC_FOOT, np.nan, 30 * CUBIC_FOOT]),
        ("nrfa.csv", "1990-06-01", "day", [1.25, np.nan, 3.5]),
        ("environment-agency-flow.csv", "2010-03-01", "day", [1.5, np.nan, 2.5]),
    ],
)
def test_layouts_are_known_by_content(tmp_path, name, start, step, expected):
    path = tmp_path / "download"
    path.write_bytes((FIXTURES / name).read_bytes().replace(b"\n", b"\r\n"))
    record = read_flow(path)
    assert (str(record.values.index[0].date()), record.step) == (start, step)
    assert_allclose(record.values, expected)


def test_environment_agency_rain_is_rain_and_not_flow():
    rain = read_rain(FIXTURES / "environment-agency-rain.csv")
    assert rain.step_minutes == 15
    assert_allclose(rain.values, [0.2, 0.4, 0, np.nan, 1])
    with pytest.raises(InputError, match="record of rain, not of flow"):
        read_flow(FIXTURES / "environment-agency-rain.csv", "m3/s")
    with pytest.raises(InputError, match="record of flow, not of rain"):
        read_rain(FIXTURES / "environment-agency-flow.csv", "mm")


@pytest.mark.parametrize(
    ("name", "values", "missing", "mean"),
    [
        ("usgs-03331500-tippecanoe.rdb", 27_926, 0, 897.97),
        ("usgs-03335000-wildcat.rdb", 23_967, 63, 821.68),
        ("usgs-10011500-ice.rdb", 27_181, 20, 191.04),
    ],
)
def test_real_usgs_daily_records(samples, name, values, missing, mean):
    record = read_flow(samples / name)
    assert (record.values.count(), record.gaps["length"].sum()) == (values, missing)
    assert record.values.mean() / CUBIC_FOOT == pytest.approx(mean, abs=0.005)


@pytest.mark.parametrize(
    ("name", "step", "first", "last", "first_value"),
    [
        ("usgs-two-sites.rdb", "day", "2000-01-01", "2010-12-31", 820 * CUBIC_FOOT),
        ("usgs-14064500-monthly.rdb", "month", "1924-03-01", "1991-09-01", 1367 * CUBIC_FOOT),
        ("camels-us-01022500.txt", "day", "2000-01-01", "2002-12-31", 255 * CUBIC_FOOT),
        ("ea-hydrology-explorer.csv", "day", "2005-02-12", "2005-02-26", 0.038),
        ("nrfa-layout.csv", "day", "1975-01-01", "1976-12-31", 86.5),
        ("resx-monthly-inflow.csv", "month", "1925-01-01", "2000-12-01", 207.956725131061e6 / (31 * 86400)),
    ],
)
def test_other_real_flow_files(samples, name, step, first, last, first_value):
    record = read_flow(samples / name)
    assert (record.step, str(record.values.index[0].date()), str(record.values.index[-1].date())) == (step, first, last)
    assert record.values.iloc[0] == pytest.approx(first_value)


def test_real_details(samples):
    assert flags(read_flow(samples / "nrfa-layout.csv")) == {"M": 2}
    with pytest.raises(InputError, match="no daily or monthly flow"):
        read_flow(samples / "usgs-two-sites.rdb", None, {"station": "09071750"})
    rain = read_rain(samples / "ea-chesterton-rain-15min.csv")
    assert (rain.step_minutes, rain.values.count()) == (15, (29 + 31) * 96)
    influent = read_table(samples / "bsm1-dry-influent.txt", [Column("t", "number"), Column("Q", "number")]).frame
    assert len(influent) == 14 * 96 + 1
    assert influent["Q"].iloc[:-1].mean() == pytest.approx(18_446, abs=1)  # the benchmark's stated mean
    volumes = read_flow(samples / "resx-monthly-inflow.csv").values
    assert_allclose(
        volumes * volumes.index.days_in_month * 86400 / 1e6,
        np.loadtxt(samples / "resx-monthly-inflow.csv", delimiter=",", skiprows=1)[:, 2],
    )
