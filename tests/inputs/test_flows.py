import calendar
import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from waterrisk import InputError
from waterrisk.inputs.flows import read_flow
from waterrisk.resources import example_file

NO = np.nan


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("Rivière {a} b") / "flow {1} é.csv"

    def read(text, unit="m3/s", encoding="utf-8", **options):
        path.write_bytes(text.encode(encoding))
        return read_flow(path, unit, options)

    return read


def lines(*rows):
    return "\n".join(map(str, rows)) + "\n"


def first_day(record):
    return str(record.values.index.to_numpy()[0].astype("datetime64[D]"))


THREE_DAYS = {
    "no headings": "2001-03-13,1.5\n2001-03-14,2.5\n2001-03-15,4",
    "spaces": "date   flow (m3/s)\n2001-03-13   1.5\n2001-03-14   2.5\n2001-03-15     4",
    "three columns": "Day;Month;Year;Q\n13;3;2001;1,5\n14;3;2001;2,5\n15;3;2001;4",
    "month names": "YEAR,MONTH,DATE,FLOW\n2001,Mar,13,1.5\n2001,Mar,14,2.5\n2001,Mar,15,4",
    "three bare columns": "2001 3 13 1.5\n2001 3 14 2.5\n2001 3 15 4",
    "newest first": "flow,date\n4,15/03/2001\n2.5,14/03/2001\n1.5,13/03/2001",
    "own headings": "Observed on,Mill weir\n2001-03-13,1.5\n2001-03-14,2.5\n2001-03-15,4",
    "row numbers": ",date,Mill weir\n0,2001-03-13,1.5\n1,2001-03-14,2.5\n2,2001-03-15,4",
    "beside a level": "date,Level (m),Mill (m3/s)\n2001-03-13,9,1.5\n2001-03-14,9,2.5\n2001-03-15,9,4",
    "commented headings": "# gauge 7\n# date,flow\n2001-03-13,1.5\n2001-03-14,2.5\n2001-03-15,4",
    "title and notes": "Mill weir, daily\nDate:,2024-01-01\nArea,52\n\nDate,Flow\n2001-03-13,1.5\n\n2001-03-14,2.5\n"
    "Date,Flow\n2001-03-15,4\nMean,2.67\n\nSource: the agency, 2024",
    "repeat": "date,flow\n2001-03-13,1.5\n2001-03-14,2.5\n2001-03-14,2.5\n2001-03-15,4",
    "nine o'clock": "date,time,flow\n2001-03-13,09:00,1.5\n2001-03-14,09:00,2.5\n2001-03-15,10:00,4",
    "summer time": "date,flow\n2001-03-13T00:00+00:00,1.5\n2001-03-14T00:00+01:00,2.5\n2001-03-15T00:00+01:00,4",
    "end of the day": "date,flow\n13Mar2001 24:00,1.5\n14Mar2001 24:00,2.5\n15Mar2001 24:00,4",
    "year and month once": "year,month,day,flow\n2001,Mar,13,1.5\n,,14,2.5\n,,15,4\n2001,Total,,8",
    "bare digits": "20010313,1.5\n20010314,2.5\n20010315,4",
    "empty row of units": "date,flow\n-,-\n2001-03-13,1.5\n2001-03-14,2.5\n2001-03-15,4",
    "serials": "date,flow\n36963,1.5\n36964,2.5\n36965,4",
    "declared separator": "sep=|\ndate|flow\n2001-03-13|1.5\n2001-03-14|2.5\n2001-03-15|4",
    "ruled": "| date | flow |\n|---|---|\n| 2001-03-13 | 1.5 |\n| 2001-03-14 | 2.5 |\n| 2001-03-15 | 4 |",
}


@pytest.mark.parametrize("layout", THREE_DAYS)
def test_layouts(read, layout):
    record = read(THREE_DAYS[layout])
    assert (first_day(record), record.step, record.values.tolist()) == ("2001-03-13", "day", [1.5, 2.5, 4])


@pytest.mark.parametrize(
    "top",
    [
        "date,Flow (Ml/d)",
        "date,flow_ml_per_day",
        "date,Flow in ML/day",
        "date,flow_mld",
        "date,Ml/d",
        "date,Flow [1000 m3/d]",
        'date,"Flow (mean, Ml/d)"',
        "date,flow (gauged) Ml/d",
        "date,volume_Ml",
        "date,flow\nyyyy-mm-dd,Ml/d",
        "Daily flows at the mill in Ml/d\ndate,flow",
        "Units:,Ml/d\ndate,flow",
    ],
)
def test_the_file_states_its_unit(read, top):
    text = lines(top, "2001-03-13,86.4", "2001-03-14,172.8")
    assert_allclose(read(text, None).values, [1, 2])
    assert_allclose(read(text, "Ml/d").values, [1, 2])
    with pytest.raises(InputError, match="but flow_unit is m³/s"):
        read(text, "cumecs")


@pytest.mark.parametrize(
    "top",
    ["date,flow", "date,Flow (m3/d) x 1000", "Hands-off flow 200 Ml/d\ndate,flow", "date,Q (MGA)"],
)
def test_a_unit_is_never_guessed(read, top):
    with pytest.raises(InputError, match="Set flow_unit"):
        read(lines(top, "2001-03-13,1", "2001-03-14,2"), None)


def test_gallons(read, cautions):
    text = lines("date,Flow (MGD)", "2001-03-13,86.4", "2001-03-14,0")
    assert read(text, None).values.iloc[0] == pytest.approx(3.785411784)
    assert "US gallons" in cautions[0][1]
    assert read(text, "imperial Mgal/d").values.iloc[0] == pytest.approx(4.54609)
    assert read(text.replace("MGD", "imperial MGD"), "Mgal/d").values.iloc[0] == pytest.approx(4.54609)
    with pytest.raises(InputError, match="imperial Mgal/d, but"):
        read(text.replace("MGD", "imperial MGD"), "US Mgal/d")


def test_missing_values_and_gaps(read):
    cells = ["1", "-999", "NA", "", "2", "-9999.0", "Ice", "3"]
    record = read(lines("date,flow", *(f"2001-01-0{day},{cell}" for day, cell in enumerate(cells, 1)), "2001-01-10,4"))
    assert_allclose(record.values, [1, NO, NO, NO, 2, NO, NO, 3, NO, 4])
    assert record.gaps["length"].tolist() == [3, 2, 1]
    text = lines("date,flow", "2001-01-01,1", "2001-01-02,-1", "2001-01-03,2")
    assert_allclose(read(text, missing=-1).values, [1, NO, 2])
    assert_allclose(read(text, negative="zero").values, [1, 0, 2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,flow\n2001-01-01,1\n2001-01-02,-3", r"row 3.*negative.*flow_options: \{negative: missing\}"),
        ("date,flow\n2001-01-01,1\n2001-01-02,9999\n2001-01-03,2", r"flow_options: \{missing: 9999\}"),
        ("date,flow\n2001-01-01,1\n2001-01-02,2\n2001-01-02,3", "row 4.*also in row 3"),
        ("date,flow\n2001-01-01,1\n,2\n2001-01-03,3", "row 3.*no date"),
        ("date,flow\n2001-01-01,1\n2001-01-02,2\n2001-02-30,3", "row 4.*not a day of the calendar"),
        ("date,flow\n2001-01-01,1\n2001-01-02,2\nthe next day,3", "row 4.*not a date"),
        ("date,flow\n2001-01-01,1\n2001-01-02,1,234", "row 3.*3 cells under 2 headings"),
        ("date,flow,flag\n2001-01-01,1,\n2001-01-02,1,234,", "row 3.*split one number"),
        ("date,flow\n2001-01-01,1\n2001-01-08,2\n2001-01-15,3", "7 days apart"),
        ("date,flow\n2001-01-01,1\n2002-01-01,2\n2003-01-01,3", "365 days apart"),
        ("date,flow\n01/01/2001,1\n02/01/2001,2\n03/01/2001,3", r"flow_options: \{date_order: dmy\}"),
        ("date,Mill,Ford\n2001-01-01,1,2\n2001-01-02,2,3", r'flow_options: \{columns: \{flow: "Mill"\}\}'),
        ("date,level\n2001-01-01,1\n2001-01-02,2", "record of water level"),
        ("date,runoff (mm/d)\n2001-01-01,1\n2001-01-02,2", "Leave flow_unit empty"),
        ("site,date,flow\nA,2001-01-01,1\nB,2001-01-02,2", r'flow_options: \{station: "A"\}'),
        ("date,flow,unit\n2001-01-01,1,m3/s\n2001-01-02,2,l/s", "more than one unit"),
        ("year,month,flow\n2001,11,1\n2001,12,1\n2001,1,1\n2001,2,1", "not calendar years"),
        ("water year,month,flow\n2001,10,1\n2001,11,1\n2001,12,1", "water years"),
        ("year,flow\n2001,1\n2002,2\n2003,3", "no column of dates"),
        ("2001-13-45x,7\n2001-01-13,1\n2001-01-14,2\n2001-01-15,2", "row 1.*not a date"),
        ("date,flow (l/s/ha)\n2001-01-01,1\n2001-01-02,2", "per area"),
        ("date,value,parameter\n2001-01-13,1,inflow\n2001-01-14,2,outflow", r"\{series: .inflow.\}"),
        ("00000001\n\n2000 02 28  \t", "too few"),
        ("date,flow\n", "no data"),
        ("date\n2001-01-13\n2001-01-14", "dates but no column of flow"),
        ("date,flow,flow\n2001-01-13,1,2\n2001-01-14,2,3", "share headings"),
        ("PARAM,Date,Value\n2,2001/01/13,1\n2,2001/01/14,2", "not of flow"),
        ("date,value,parameter\n2001-01-13,1,Water level\n2001-01-14,2,Water level", "not of flow"),
        ("date,flow\n2001-01-13,1\n2101-01-14,2\n2001-01-15,2", "row 3.*out of order"),
        ("date,flow\n2001-01-13,1\n2001-01-14,2\n\nNote: flows in Ml/d", "gives its unit as Ml/d"),
        ("All values in thousands\ndate,flow (m3/s)\n2001-01-13,1\n2001-01-14,2", "multiple of m³/s"),
        ("date,flow (m3/s x 1000)\n2001-01-13,1\n2001-01-14,2", "multiple of m³/s"),
        ("year,month,flow\n2002,Nov,1\n,Dec,1\n,Jan,1\n,Feb,1", "not calendar years"),
        ("date,flow\n2001-01-01,\n2001-01-02,", "no values"),
        ("date,flow\n2001-01-01,1", "only one date"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_options_choose_among_stations_and_columns(read):
    wide = lines("When,Mill,Ford", "2001-01-01,1,2", "2001-01-02,3,4")
    assert read(wide, columns={"date": "When", "flow": "ford"}).values.tolist() == [2, 4]
    assert read(wide, station="Ford").values.tolist() == [2, 4]
    long = lines("site,date,flow", "A,2001-01-01,1", "B,2001-01-01,2", "A,2001-01-02,3", "B,2001-01-02,4")
    assert read(long, station="b").values.tolist() == [2, 4]
    with pytest.raises(InputError, match="Did you mean date_order"):
        read(wide, dateorder="dmy")


@pytest.mark.parametrize("pattern", ["%d/%m/%Y", "%m/%d/%Y", "%Y-%m", "%b-%y", "%B %Y", "%Y%m", "%m/%Y", "%d.%m.%y"])
def test_monthly_volumes_use_calendar_months(read, pattern):
    months = pd.date_range("1999-01-01", periods=36, freq="MS")
    record = read(lines("month,inflow", *(f"{month:{pattern}},{86.4 * month.days_in_month}" for month in months)), "Ml")
    assert (record.step, first_day(record)) == ("month", "1999-01-01")
    assert_allclose(record.values, np.ones(36))


def test_monthly_means_need_whole_months(read):
    days = pd.date_range("2000-01-20", "2000-05-03")
    rows = [f"{day:%F},{day.day}" for day in days if (day.month, day.day) != (3, 7)]
    means = read(lines("date,flow", *rows)).monthly()
    assert means.index.month.tolist() == [2, 3, 4]
    assert_allclose(means, [15, NO, 15.5])
    with pytest.raises(InputError, match="volume per month"):
        read(lines("date,flow", *rows), "Ml/month")


def test_readings_within_a_day_are_weighted_by_time(read):
    hourly = pd.date_range("2000-01-01", "2000-01-02 11:00", freq="h")
    quarterly = pd.date_range("2000-01-02 12:00", "2000-01-03 06:00", freq="15min")
    rows = ["1999-12-30 00:00,7", "1999-12-31 00:00,8", *(f"{t},2" for t in hourly), *(f"{t},4" for t in quarterly)]
    assert_allclose(read(lines("time,flow", *rows)).values, [7, 8, 2, 3, NO])
    assert_allclose(read(lines("time,flow", *(f"{t},3600" for t in hourly)), "m3").values, [1, NO])


def test_two_digit_years_run_past_a_century(read):
    months = pd.date_range("1883-10-01", "2020-09-01", freq="MS")
    assert read(lines("date,flow", *(f"{month:%d/%m/%y},1" for month in months))).values.index.equals(
        months.as_unit("s")
    )


@pytest.mark.parametrize("year", [1, 1600, 2262, 9998])
def test_distant_years(read, year):
    rows = [f"{year + (month < 4)},{month},{day},1" for month, day in [(12, 30), (12, 31), (1, 1)]]
    record = read(lines("year,month,day,flow", *rows))
    assert (first_day(record), len(record.values), len(record.monthly())) == (f"{year:04}-12-30", 3, 0)


WATER_YEAR = ["OCT.", "NOV.", "DEC.", "JAN.", "FEB.", "MAR.", "APR.", "MAY", "JUNE", "JULY", "AUG.", "SEMI."]
HIRSCH_1928 = [15810.4, 8891.2, 14573.9, 5679.9, 11893.2, 8325.0, 19102.9, 11991.5, 3899.6, 3025.7, 12955.1, 6955.5]


def grid(corner="WATER YEAR", year="1928", months=WATER_YEAR, separator=","):
    return lines(separator.join([corner, *months]), separator.join(map(str, [year, *HIRSCH_1928])))


@pytest.mark.parametrize("separator", ["\t", ",", " "])
@pytest.mark.parametrize("unit", [None, "Mgal", "Mgal/month"])
def test_the_first_row_of_hirschs_table_2(read, separator, unit, cautions):
    record = read("Table 2.--Streamflow record, in Mgal.\n\n" + grid(separator=separator), unit)
    assert (first_day(record), len(cautions)) == ("1927-10-01", unit is None)
    days = np.array([31, 30, 31, 31, 29, 31, 30, 31, 30, 31, 31, 30])
    assert_allclose(record.values * days * 86400 / 3785.411784, HIRSCH_1928, rtol=1e-13)


@pytest.mark.parametrize(
    ("text", "options", "start"),
    [
        (grid("Year", "1927/28"), {}, "1927-10-01"),
        (grid("Year", "1999-2000"), {}, "1999-10-01"),
        (grid("Year starting"), {}, "1928-10-01"),
        (grid("Year ending"), {}, "1927-10-01"),
        (grid("Year"), {"year": "ending"}, "1927-10-01"),
        (grid(), {"year": "starting"}, "1928-10-01"),
        (grid("", months=calendar.month_name[1:]), {}, "1928-01-01"),
        (grid("year", months=map(str, range(1, 13))), {}, "1928-01-01"),
        (grid("year", months="JFMAMJJASOND"), {}, "1928-01-01"),
        (lines(*(",".join(line.split(",")[::-1]) for line in grid().splitlines())), {}, "1927-10-01"),
        (grid().replace("SEMI.", "SEMI.,Total").replace("6955.5", "6955.5,9") + "Mean" + ",1" * 13, {}, "1927-10-01"),
    ],
)
def test_how_a_grid_names_its_years(read, text, options, start):
    record = read(text, **options)
    assert (first_day(record), record.values.tolist()) == (start, HIRSCH_1928)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (grid("Year"), r"flow_options: \{year: ending\} if October 1999 is in the year 2000"),
        (grid(months=calendar.month_abbr[1:]), "do not show when each year starts"),
        (grid(year="1927/29"), "is not a year"),
        (grid().replace("SEMI.", "Sum"), "each of the twelve months"),
        (grid().replace("8891.2", "88g1.2"), 'row 2, column "NOV."'),
    ],
)
def test_grid_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_month_dated_by_its_last_midnight_keeps_its_month(read):
    record = read(lines("date,flow", "31Jan2001 24:00,31", "28Feb2001 24:00,28"), "Ml")
    assert first_day(record) == "2001-01-01"
    assert_allclose(record.values, 1000 / 86400)


def test_values_in_thousands_are_read_once_the_unit_says_so(read):
    text = lines("All values in thousands", "date,flow (m3/d)", "2001-01-13,86.4", "2001-01-14,172.8")
    assert_allclose(read(text, "thousand m3/d").values, [1, 2])


def test_a_grid_with_years_across_the_top(read):
    rows = [f"{month},{value},{2 * value},9" for month, value in zip(WATER_YEAR, HIRSCH_1928, strict=True)]
    text = lines("Month,1927/28,1928/29,Mean", *rows, "Total,1,2,3")
    record = read(text)
    assert (first_day(record), record.values.tolist()) == ("1927-10-01", HIRSCH_1928 + [2 * x for x in HIRSCH_1928])
    with pytest.raises(InputError, match="side by side"):
        read(text + text)


def test_the_kingston_record():
    record = read_flow(example_file("thames/kingston-daily-flow.csv"))
    assert (record.unit, first_day(record), record.gaps["length"].sum()) == ("m³/s", "1883-10-01", 262)


PATTERNS = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%d-%b-%Y",
    "%B %d, %Y",
    "%Y%m%d",
    "%a %d %b %Y",
    "%Y/%m/%d",
]


@settings(max_examples=60)
@given(
    start=st.dates(datetime.date(1000, 1, 1), datetime.date(9000, 1, 1)),
    hundredths=st.lists(st.integers(0, 90_000_000), min_size=26, max_size=40),
    pattern=st.sampled_from(PATTERNS),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), (" ", ","), ("'", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    backwards=st.booleans(),
)
def test_any_way_of_saving_gives_the_same_record(
    read, start, hundredths, pattern, separator, marks, encoding, newline, backwards
):
    rows = [
        [f"{start + datetime.timedelta(day):{pattern}}", f"{value / 100:,.2f}".translate({44: marks[0], 46: marks[1]})]
        for day, value in enumerate(hundredths)
    ]
    rows = [["Rivière"], ["Date", "Débit (m³/s)"], *(rows[::-1] if backwards else rows)]
    text = newline.join(separator.join(f'"{cell}"' if separator in cell else cell for cell in row) for row in rows)
    record = read(text, None, encoding)
    assert first_day(record) == str(start)
    assert record.values.tolist() == [value / 100 for value in hundredths]


PIECES = [
    *',;\t\n\n\n"# ',
    "date",
    "flow",
    "year",
    "month",
    "2001-01-01",
    "2001-01-02",
    "1/2/03",
    "1",
    "2001",
    "1,5",
    "é",
]
PIECES += ["date,flow\n", "2001-01-03,4\n", " 10:00", "agency_cd\tsite_no\t", "dataType,units,", "Total", "(m3/s)", "²"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=25))
def test_nonsense_is_refused_and_never_crashes(read, pieces):
    try:
        record = read("".join(pieces))
    except InputError:
        return
    assert record.values.index.is_monotonic_increasing
    assert (record.values.dropna() >= 0).all()


@pytest.mark.parametrize(
    "odd", ["2.5", "", "-999", "-1", "9999", "1.2.3", "1,2", "7\n", "7\n2001-01-01,3", "7\n2009-02-30,1"]
)
def test_a_long_clean_file_is_read_as_any_other(read, odd):
    def outcome(heading):
        try:
            record = read(lines(heading, *rows))
        except InputError as error:
            return str(error)
        return record.values.fillna(-1).to_dict(), record.notes

    flows = np.random.default_rng(1).uniform(0, 50, 2100).round(9).tolist()
    rows = [f"{day:%F},{flow}" for day, flow in zip(pd.date_range("2001-01-01", periods=2100), flows, strict=True)]
    rows[2050] = rows[2050][:11] + odd
    quickly = outcome("date,flow")
    rows[0] += " "  # no longer clean
    assert quickly == outcome("date,flow")
