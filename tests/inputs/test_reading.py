"""Files as agencies and planners save them. Their numbers are made up; the right reading of each is known."""

import bz2
import gzip
import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from numpy.testing import assert_allclose

from waterrisk import InputError
from waterrisk.inputs import balance, components, markov
from waterrisk.inputs._reader import _files
from waterrisk.inputs.flows import read_flow
from waterrisk.inputs.outage import read_outage_log
from waterrisk.inputs.outage_register import read_outage_register
from waterrisk.inputs.rain import read_rain
from waterrisk.inputs.tables import Column, read_table
from waterrisk.report._common import _yaml

FIXTURES = Path(__file__).parent / "fixtures"
CASES = FIXTURES / "reading"
CUBIC_FOOT, NO = 0.028316846592, np.nan

pytestmark = pytest.mark.filterwarnings("error::waterrisk._cautions.CautionWarning")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("kiwis-level.csv", "record of water level"),
        ("ea-temperature.csv", "record of temperature"),
        ("usgs-api-maximum.csv", "record of maxima"),
        ("empty-discharge.csv", "discharge_vol.* has no values"),
        ("nrfa-catchment-rain.csv", "record of rain"),
    ],
)
@pytest.mark.parametrize("unit", [None, "m3/s"])
def test_what_is_not_mean_flow_is_refused(name, message, unit):
    with pytest.raises(InputError, match=message):
        read_flow(CASES / name, unit)


@pytest.mark.parametrize(
    ("name", "unit", "options", "mean"),
    [
        ("camels-gb.csv", None, {}, 21.04),
        ("camels-gb.csv", None, {"columns": {"flow": "discharge_spec"}, "area": "864 km2"}, 21.04),
        ("grdc-old.day", None, {}, 21.04),
        ("canada-flow-and-level.csv", None, {}, 21.04),
        ("headerless-year-month-day.txt", "m3/s", {"columns": {"flow": 7}}, 21.04),
        ("headerless-year-month-day.txt", "m3/s", {"columns": {"year": 3, "month": 4, "day": 5, "flow": 7}}, 21.04),
        ("usgs-old-rdb.txt", None, {}, 0.5958),
    ],
)
def test_forty_days_of_flow(name, unit, options, mean):
    record = read_flow(CASES / name, unit, options)
    assert (str(record.values.index[0].date()), record.values.count()) == ("2020-01-01", 40)
    assert record.values.mean() == pytest.approx(mean, rel=2e-4)
    assert not record.flagged.any()


def test_other_records():
    cdec = read_flow(CASES / "cdec-daily-inflow.csv")
    assert (str(cdec.values.index[0].date()), len(cdec.values), cdec.values.count()) == ("2020-01-01", 40, 39)
    assert cdec.values.iloc[0] == pytest.approx(200 * CUBIC_FOOT)
    assert_allclose(read_flow(CASES / "usgs-zero-flow.rdb").values / CUBIC_FOOT, [3.1, 1, 0, 0.5, 2])
    retrieved = read_flow(CASES / "dataretrieval-r.csv")
    assert_allclose(retrieved.values / CUBIC_FOOT, [1.5, 2.5, 3.5, 4.5, 5.5])
    assert retrieved.flags.to_numpy().tolist() == [["A", "Approved", 5]]
    titled = read_flow(CASES / "unit-in-title.csv")
    assert (titled.unit, titled.values.count(), titled.values.iloc[0]) == ("m³/s", 40, 20)
    assert read_flow(CASES / "qcode-flags.csv").flagged.tolist() == [True] * 10 + [False] * 30
    assert str(read_flow(CASES / "dates-1904.xlsx").values.index[0].date()) == "2016-04-01"
    with pytest.raises(InputError, match='"column 6" and "column 7" could each be.*its number'):
        read_flow(CASES / "headerless-year-month-day.txt", "m3/s")


def test_rain():
    daily, hourly = read_rain(CASES / "nrfa-catchment-rain.csv"), read_rain(CASES / "hhmm-hourly-rain.csv")
    assert (daily.values.count(), daily.values.mean(), daily.flagged.sum()) == (40, 2.25, 0)
    assert (hourly.step_minutes, len(hourly.values), hourly.values.sum()) == (60, 72, pytest.approx(6.096))
    assert read_rain(CASES / "camels-gb.csv").values.mean() == 2.25


def test_outage_logs():
    def events(name):
        return read_outage_log(CASES / name, "2014-04-01", "2024-03-31").events

    with pytest.raises(InputError, match="row 2.*the formula has no saved result"):
        events("outage-formulas.xlsx")
    assert len(events("outage-values.csv")) == 10
    columns = [
        Column("source"),
        *(Column(name, "datetime", blank=True, aliases=[f"{name} date"]) for name in ("start", "end")),
    ]
    times, ditto, merged = (
        read_table(CASES / f"outage-{name}", columns).frame
        for name in ("times.csv", "ditto.csv", "merged-datetime.xlsx")
    )
    assert ((times["end"] - times["start"]) / pd.Timedelta("1h")).tolist() == [35.5, 5, 70]
    assert ditto["source"].loc[[7, 10]].tolist() == ditto["source"].loc[[6, 9]].tolist()
    assert merged[["start", "end"]].reset_index(drop=True).equals(ditto[["start", "end"]].reset_index(drop=True))
    assert len(events("outage-merged-datetime.xlsx")) == len(events("outage-ditto.csv")) > 0


def test_registers_and_components(file):
    def emptied(name):
        return file((CASES / name).read_text(encoding="utf-8").replace("n/a", ""))

    groups = read_outage_register(CASES / "register-na.csv").register["exclusive_group"]
    assert groups.tolist() == read_outage_register(emptied("register-na.csv")).register["exclusive_group"].tolist()
    columns = components._COLUMNS
    assert read_table(CASES / "components-na.csv", columns).frame.equals(
        read_table(emptied("components-na.csv"), columns).frame
    )
    assert read_table(CASES / "components-minus99.csv", columns).frame["low"].tolist() == [-99]


def test_forecasts_and_scenarios():
    last = balance.read_forecast(CASES / "forecast-afy.csv").frame.iloc[-1]
    assert last["demand"] - last["deployable_output"] == pytest.approx(3.38, abs=0.005)
    for name, row in [("signoff", "row 7"), ("bare-total", "row 6")]:
        forecast = balance.read_forecast(CASES / f"forecast-{name}.csv")
        assert forecast.frame["demand"].iloc[[0, -1]].tolist() == [400, 450]
        assert any("Left out" in note and row in note for note in forecast.notes)
    for name, message in [("tab", "1.350 could be about 1 or a thousand"), ("unquoted", "1,350 could be one number")]:
        with pytest.raises(InputError, match=message):
            balance.read_forecast(CASES / f"forecast-thousands-{name}.csv")
    assert balance.read_forecast(CASES / "forecast-thousands-tab.csv", {"decimal": "comma"}).frame["demand"][0] == 1350
    table = read_table(CASES / "demand-weighted.csv", [Column("name"), Column("weight", "number")])
    assert table.frame["weight"].tolist() == [0.25, 0.5, 0.25]
    assert "Weighted average" in table.notes[0]


@pytest.mark.parametrize("unit", ["1/year", "/yr", "yr-1", "year⁻¹", "p.a.", "events/annum"])
def test_a_title_gives_the_unit_of_rates(file, unit):
    states = markov.read_states(file("state,loss", "Up,0", "Partial fault,0.5", "Complete fault,1")).frame
    path = file((CASES / "transitions-title.csv").read_text(encoding="utf-8").replace("1/year", unit))
    assert_allclose(markov.read_transitions(path, states).frame["rate"], np.array([0.2, 120, 1, 50]) / 365, rtol=1e-3)


def test_parameter_files():
    assert _yaml.read(CASES / "hash.yml") == {"site": "Well #2", "title": "Report #4 for the board"}
    assert _yaml.read(CASES / "merged-anchors.yml")["zones"]["C"] == {"mu1": "0.5", "mu2": "0.05"}


def three_days(top, *forms):
    """Headings, and a row in each of `forms` for 13, 14 and 15 March 2001, with flows of 1.5, 2.5 and 4 m³/s."""
    days = [(pd.Timestamp(2001, 3, day), flow) for day, flow in [(13, 1.5), (14, 2.5), (15, 4)]]
    return top, *(
        f"{day:{form}}".replace("Q", str(flow)).replace("ML", f"{86.4 * flow:g}")
        for form in forms
        for day, flow in days
    )


@pytest.mark.parametrize(
    "lines",
    [
        three_days("date,Max flow (m3/s),Mean flow (m3/s),Min flow (m3/s)", "%F,9,Q,1"),
        three_days("date,Stage (m),Flow temperature,15 min flow (m3/s)", "%F,9,9,Q"),
        three_days("Flow at Peak Forest (m3/s)\nStation name: Level Crossing\nElevation: 120 m\ndate,value", "%F,Q"),
        three_days("Levels and flows\nMaximum daily flow: 88\nUnits: cumecs\ndate,value", "%F,Q"),
        three_days("date,variable,value,unit", "%F,Water level,9,m", "%F,Discharge,Q,m3/s", "%F,Temp,8,°C"),
        three_days("time,parameter_code,statistic_id,value", "%F,30208,1,9", "%F,30208,3,Q", "%F,65,3,7"),
        three_days("measure,date,value", "a-flow-max-86400-m3s-qualified,%F,9", "a-flow-m-86400-m3s-qualified,%F,Q"),
        three_days("datetime,00065_Mean,30208_Maximum,30208_Mean,30208_Mean_cd", "%F,7,9,Q,A"),
        three_days(
            "#Parameter Type Name,Water Course Discharge\n#Unit Name,cumec\n#Timestamp,Value", "%FT00:00+10:00,Q"
        ),
        three_days(",Level,,Flow,\nDate,Mean (m),Qual,Mean (ML/day),Qual", "%F,9,1,ML,A"),
        three_days("Date,Level (m),,Discharge (ML/day),\n,Mean,Qual,Mean,Qual", "09:00:00 %d/%m/%Y,9,1,ML,A"),
        three_days("// logger 7\n% exported\ndate,flow (m3/s)", "%F,Q\n#checked, and found good"),
        three_days("Derived from levels\ndate,value (m3/s)", "%F,Q"),
        three_days("Flow at Temple Mills, Level Crossing\nExcludes demand savings\ndate,value (m3/s)", "%F,Q"),
        three_days("date,Baseflow,Flow percentile,Total flow (m3/s)", "%F,1,50,Q"),
        three_days("Time,410001,\nand,141.00,\nDate,Discharge (ML/d),\n,Mean,Qual", "00:00:00 %d/%m/%Y,ML,A"),
        three_days("dataType,id,gdf\ndataType,units,m3/s", "%F,Q00")[:3] + ("2001-03-15,4.000",),
        three_days("year,doy,flow (m3/s)", "%Y,%j,Q"),
        three_days("Year,Day,flow (m3/s)", "%Y,%j,Q"),
        three_days("Units: m3/s", "%Y %j Q"),
        three_days("Units: m3/s", "%Y %m %d Q"),
        *(
            three_days("date,flow (m3/s)", f"{form},Q")
            for form in ["%Y-%j", "%Y%j", "%Y%m%d09", "%Y%m%dT0900Z", "%F 0900"]
        ),
        three_days("Catchment area (km2): 86.4\ndate,runoff (mm/d)", "%F,Q"),
        three_days("Drainage area: 1000 km²\ndate,q (l/s/km2)", "%F,Q"),
        (
            *three_days("date,flow (m3/s)", "%F,Q"),
            ",8",
            ",2.67",
            "",
            "1. Gauged at the weir, daily",
            "Approved,12/03/2026",
        ),
    ],
)
def test_the_flow_is_found(file, lines):
    record = read_flow(file(*lines))
    assert (str(record.values.index[0].date()), record.values.tolist()) == ("2001-03-13", pytest.approx([1.5, 2.5, 4]))
    assert not record.flagged.any()


@pytest.mark.parametrize(
    ("top", "message"),
    [
        ("River level at the mill\ndate,value", "water level"),
        ("Daily maximum flow\ndate,flow", "maxima"),
        ("Statistic: minimum\ndate,flow", "minima"),
        ("Parameter: Water temperature\nFrom the flow archive\ndate,Mill", "temperature"),
        ("date,Qmax", "maxima"),
        ("#ts_name,Day.Max\n#Timestamp,Value", "maxima"),
        ("Daily peaks\ndate,flow", "maxima"),
        ("Water level at Mill Weir, 2001\ndate,value", "water level"),
        ("Station 39001: daily mean water level\ndate,value", "water level"),
        ("date,Depth to water", "depth of water"),
        ("date,7-day mean flow", "moving averages"),
        ("date,Log flow", "derived figures"),
        ("date,Meter reading", "running totals"),
        ("date,Turbidity", "water quality"),
        ("date,Cumulative flow", "running totals"),
        ("date,00095_00003", "another quantity"),
        ("date,Mill (mAOD)", "m above datum"),
        ("date,Mill (m)", "values in m"),
        ("Units: °C\ndate,Mill", "degrees"),
        ("Daily rainfall (mm)\ndate,value", "record of rain"),
    ],
)
def test_no_unit_or_area_makes_flow_of_something_else(file, top, message):
    for unit, options in [(None, {}), ("m3/s", {}), ("mm/d", {"area": "10 km2"})]:
        with pytest.raises(InputError, match=message):
            read_flow(file(*three_days(top, "%F,Q")), unit, options)


@pytest.mark.parametrize(
    ("top", "form", "options", "words"),
    [
        ("date,level,Mill", "%F,9,Q", {}, 'read from "Mill"'),
        ("date,level", "%F,Q", {"columns": {"flow": "level"}}, "seems to hold water level"),
        ("date,flow (KBM)", "%F,Q", {}, 'unit "KBM"'),
        ("Flows in Ml/d\ndate,flow (m3/s)", "%F,Q", {}, "gives the unit as Ml/d"),
        ("date,flow", "%d/%m/41,Q", {"date_order": "dmy"}, "read as 2041"),
        ("date,flow", "%F,Q", {"station": "Mill", "area": "5 km2"}, "station was not used.*area was not used"),
    ],
)
def test_a_guess_is_a_caution(file, cautions, top, form, options, words):
    assert read_flow(file(*three_days(top, form)), "m3/s", options).values.tolist() == [1.5, 2.5, 4]
    [(name, text)] = cautions
    assert name == "reading"
    assert pd.Series([text]).str.contains(words).all()


def test_status_codes_in_either_column(file):
    rows = ["zfl\tP", "\tP ZFL", "Dry\tP", "Pr\tP", "Pmp\tP", "Tst\tP", "2\tA"]
    top = "agency_cd\tsite_no\tdatetime\t1_00060_00003\t1_00060_00003_cd"
    record = read_flow(file(top, *(f"USGS\t1\t2021-08-0{day}\t{row}" for day, row in enumerate(rows, 1))))
    assert_allclose(record.values / CUBIC_FOOT, [0, 0, 0, NO, NO, NO, 2])
    canada = read_flow(file("ID,PARAM,Date,Value,SYM", "X,1,2020/01/01,2,A", "X,1,2020/01/02,,D", "X,1,2020/01/03,1,"))
    assert (canada.values.tolist(), canada.flagged.tolist()) == ([2, 0, 1], [True, True, False])


@pytest.mark.parametrize("layout", ["year and day", "blocks", "spaces", "water years", "days across", "Canada"])
def test_grids_of_days_and_months(file, layout):
    first = 10 if layout == "water years" else 1
    days = pd.date_range(f"1999-{first}-01", periods=731)
    flow = {(day.year, day.month, day.day): str(at) for at, day in enumerate(days)}
    months = [(first + step - 1) % 12 + 1 for step in range(12)]
    names = [f"{pd.Timestamp(2000, month, 1):%b}" for month in months]

    def row(year, day):
        return [flow.get((year + (month < first), month, day), "") for month in months]

    every = [(year, day) for year in (1999, 2000) for day in range(1, 32)]
    if layout == "year and day":
        rows = [["Year", "Day", *names], *([year, day, *row(year, day)] for year, day in every)]
    elif layout == "Canada":
        rows = [["ID", "PARAM", "YEAR", "DD", *(cell for name in names for cell in (name, "SYM"))]]
        rows += [
            ["X", kind, y, d, *(cell for value in row(y, d) for cell in (value, ""))] for kind in "21" for y, d in every
        ]
    elif layout == "days across":
        rows = [["Year", "Month", *range(1, 32)]]
        rows += [[y, m, *(flow.get((y, m, day), "-999") for day in range(1, 32))] for y in (1999, 2000) for m in months]
    else:
        rows = []
        for year in (1999, 2000):
            title = f"Water year October {year} to September {year + 1}" if first > 1 else f"Daily flows, {year}"
            rows += [[title], ["Day", *names], *([day, *row(year, day)] for day in range(1, 32)), ["Mean", *[9] * 12]]
    record = read_flow(file(*((" " if layout == "spaces" else ";").join(map(str, each)) for each in rows)), "m3/s")
    assert (record.values.index[0], record.values.tolist()) == (days[0], list(range(731)))


FORECAST = [Column("year"), Column("demand", "number", unit="Ml/d"), Column("losses", "number", False, unit="Ml/d")]


@pytest.mark.parametrize(
    ("unit", "megalitres_a_day"),
    [
        *((name, 1.23348184 / 365.25) for name in ["AFY", "af/yr", "acre-feet per year", "ac-ft/yr"]),
        *((name, 3.785411784 / 365.25) for name in ["US MGY", "US MG/yr"]),
        *((name, 1 / 365.25) for name in ["ML/a", "ML p.a.", "ML/annum"]),
        ("TAFY", 1233.48184 / 365.25),
        ("US BGY", 3785.411784 / 365.25),
        ("US kgal/day", 0.003785411784),
        ("KLD", 0.001),
        ("GL/yr", 1000 / 365.25),
        ("ccf/day", 0.0028316846592),
    ],
)
def test_planning_units(file, unit, megalitres_a_day):
    for top in (f"year,demand ({unit})", f"Zone 4 plan ({unit})\nyear,demand", f"year,demand\n,{unit}"):
        assert read_table(file(top, "2025,1"), FORECAST).frame["demand"].iloc[0] == pytest.approx(megalitres_a_day)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *(
            (f"year,demand ({unit})\n2025,1", "Give the values in Ml/d")
            for unit in ["ccf", "XYZ", "mga", "bbl", "miner's acre"]
        ),
        ("year,demand,Units\n2025,140,GPCD", "cannot be converted"),
        ("Demand forecast, GPCD\nyear,demand\n2025,140", "gal/head/d"),
        ("Supply and demand (bbl/d)\nyear,demand\n2025,1", 'the unit "bbl/d"'),
        ("All values in %\nyear,demand\n2025,1", 'the unit "%"'),
        ("year,demand (kW)\n2025,1", "not a known unit"),
        ("Units: firkins\nyear,demand\n2025,1", 'the unit "firkins"'),
        ("All in acre-feet\nyear,demand\n2025,1", 'the unit "acre-ft"'),
        ("year,demand,losses\n2025,987\n2030,1,120", "row 3.*split one number"),
        ("year,demand,losses\n2025,12,050\n2030,11,20", "row 2.*split one number"),
        ("year|demand\n2025|1.350\n2030|1.410", "a thousand times"),
        ("year,demand\n2025,1\n2030,2\n,7", "row 4.*no value"),
        ('year,demand\n"""",1', "ditto mark has nothing above"),
        ("2025,1\n2030,2", "its number"),
    ],
)
def test_forecasts_that_are_queried(file, text, message):
    with pytest.raises(InputError, match=message):
        read_table(file(text), FORECAST)


@pytest.mark.parametrize(
    ("top", "foot"),
    [
        ("year,demand (DYAA),losses", "Version,2\nApproved by,A Planner,2026"),
        ("Zone:,North\nyear,demand,losses", "1,Includes all leakage\n(2) Rounded, to whole numbers"),
        (",Dry year,\nyear,demand,losses", ",830,22\n,415,11"),
        ("Plan,Total,Process\nyear,demand,losses", "Long-term average,415,11\nProbability-weighted,415,11"),
        ("year,Ml/d,\n,demand,losses", "A Planner,12/03/2026"),
        ("", ""),
    ],
)
def test_what_stands_round_a_forecast_is_not_data(file, top, foot):
    options = {} if top else {"columns": {"year": 1, "demand": 2, "losses": 3}}
    table = read_table(file(top, "2025/26,400,10", "2030/31,430,12", foot), FORECAST, options)
    assert table.frame.to_numpy().tolist() == [["2025/26", 400, 10], ["2030/31", 430, 12]]


def test_a_last_row_called_average_is_a_caution_either_way(file, cautions):
    columns = [Column("name"), Column("weight", "number"), Column("factor", "number")]
    for last, rows in [("Average,1,1.02", 2), ("Average,0.3,1", 3)]:
        assert len(read_table(file("name,weight,factor", "Low,0.4,0.9", "High,0.6,1.1", last), columns).frame) == rows
    assert ["left out" in cautions[0][1], "read as data" in cautions[1][1]] == [True, True]


@pytest.mark.parametrize(
    "text",
    [
        "End time,Start time,start,end\n0300,2200,2021-07-01,2021-07-02",
        "start,Time,end,Time\n2021-07-01,10:00 pm,2021-07-02,3:00 am",
        "start,end,Time from,Time to,Time lost\n2021-07-01,2021-07-02,22h00,03h00,05:00",
        "Start,,End,\nDate,Time,Date,Time\n2021-07-01,2200,2021-07-02,300",
        "start,end\n01-Jul-2021 2200 hrs,20210702T030000",
    ],
)
def test_each_time_goes_with_its_own_date(file, text):
    columns = [Column(name, "datetime", aliases=[f"{name} date"]) for name in ("start", "end")]
    assert list(map(str, read_table(file(text), columns).frame.iloc[0])) == [
        "2021-07-01 22:00:00",
        "2021-07-02 03:00:00",
    ]


@pytest.mark.parametrize(
    "text",
    [
        "Time,start,Time,end\n22:00,2021-07-01,03:00,2021-07-02",
        "start,end,Time off,Time on\n2021-07-01,2021-07-02,22:00,03:00",
    ],
)
def test_times_that_stand_apart_are_paired_in_order(file, cautions, text):
    row = read_table(file(text), [Column("start", "datetime"), Column("end", "datetime")]).frame.iloc[0]
    assert row["end"] - row["start"] == pd.Timedelta(hours=5)
    assert "as the time of end" in cautions[0][1]


def test_what_cannot_be_the_amount_is_refused(file):
    with pytest.raises(InputError, match="in %, so it cannot be failures"):
        read_table(file("demand,Failures (%)", "900,4"), [Column("failures", "integer")])
    with pytest.raises(InputError, match="seem to be in"):
        read_rain(file(*three_days("date,Rain (0.1 mm)", "%F,Q")))


def test_the_mean_of_an_ensemble_is_a_caution(file, cautions):
    read_flow(file(*three_days("date,r1,r2,r3,r4,r5,mean", "%F,1,2,3,4,5,Q")), "m3/s")
    assert "many replicates" in cautions[0][1]


LOG = [Column("source"), Column("start", "date"), Column("output", "number", unit="Ml/d")]


@pytest.mark.parametrize("name", ["log.xls", "log.xlsb", "log.ods"])
def test_other_workbooks(name):
    frame = read_table(FIXTURES / name, LOG).frame
    assert (frame.index.tolist(), frame["source"].tolist()) == ([3, 4], ["Wells", "Café"])
    assert frame["start"].dt.day.tolist() == [1, 30]
    assert_allclose(frame["output"], [1.234 * 86.4, 2 * 86.4])
    with pytest.raises(InputError, match="shown as 50%"):
        read_table(FIXTURES / name, [Column("share", "number", maximum=1)])


def test_an_old_workbook_with_a_failed_formula(cautions):
    record = read_flow(FIXTURES / "failed-1904.xls")
    assert (str(record.values.index[0].date()), record.values.count()) == ("2016-04-01", 2)
    assert "formulas with no result" in cautions[0][1]


def test_what_a_workbook_shows(tmp_path):
    def read(write):
        with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["name", "share (%)"])
            sheet.write(1, 0, "A")
            write(sheet, book.add_format({"num_format": "0.0%"}))
        return read_table(
            tmp_path / "book.xlsx", [Column("name"), Column("share", "number", blank=True, maximum=1)]
        ).frame

    assert read(lambda sheet, percent: sheet.write(1, 1, 0.05, percent))["share"].tolist() == [0.05]
    assert read(lambda sheet, percent: sheet.write_formula(1, 1, "=1/4", percent, 0.25))["share"].tolist() == [0.25]
    with pytest.raises(InputError, match="#DIV/0! is a formula that has failed"):
        read(lambda sheet, _: sheet.write_formula(1, 1, "=1/0", None, "#DIV/0!"))
    with pytest.raises(InputError, match="far from the table"):
        read(lambda sheet, _: sheet.write("XFD1048576", 1))


def test_archives(tmp_path, monkeypatch):
    def zipped(*names):
        with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for name in names:
                archive.writestr(name, text)
        return content.getvalue()

    def read(content):
        (tmp_path / "download").write_bytes(content)
        return read_table(tmp_path / "download", LOG).frame

    text = b"source,start,output\n" + b"A,2016-04-01,1\n" * 500
    packed = [gzip.compress(text), bz2.compress(text), zipped("data/log.csv", "README.txt", "__MACOSX/._log.csv")]
    assert [len(read(content)) for content in packed] == [500] * 3
    with pytest.raises(InputError, match='holds "a.csv" and "b.csv"'):
        read(zipped("a.csv", "b.csv"))
    monkeypatch.setattr(_files, "MAX_BYTES", 5000)
    for content in packed:
        with pytest.raises(InputError, match="unpacked, the file is over the limit"):
            read(content)


def test_usgs_columns_as_renamed_in_r(file):
    record = read_flow(file(*three_days("agency_cd,site_no,Date,Flow,Flow_cd", "USGS,01,%F,Q,A e")))
    assert_allclose(record.values / CUBIC_FOOT, [1.5, 2.5, 4])
    assert record.flagged.all()
