import csv
import datetime
import gzip
import io

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from waterrisk import InputError
from waterrisk.inputs._reader import _files
from waterrisk.inputs.tables import Column, read_table

LOG = [
    Column("source", aliases=("Lee Valley WRZ",)),
    Column("start", "date", aliases=("outage start date",)),
    Column("end", "date", blank=True, aliases=("outage end date",)),
    Column("output", "number", minimum=0, unit="Ml/d", aliases=("deployable output",)),
]
TOP = "source,start,end,output\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "log.csv"

    def read(content, columns=LOG, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, columns, options, parameter="outage_file")

    return read


@pytest.fixture(scope="module")
def column(read):
    def column(cells, kind, heading="x", options=None, **details):
        text = f"name\t{heading}\n" + "".join(f"a\t{cell}\n" for cell in cells)
        return read(text, [Column("name"), Column("x", kind, **details)], **options or {}).frame["x"].tolist()

    return column


def workbook(merge=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if merge:
        sheet.merge_cells(merge)
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_thames_waters_table_j1(read):
    table = read(
        "Table J-1: Recording outages for London\n\n"
        "Lee Valley WRZ\tOutage start date\tOutage end date\tTotal no. of days outage\tDeployable output (MI/d)\n"
        "Barrow Hill\t01/04/16\t31/03/17\t365\t1.72\n"
        "Wanstead\t02/01/17\t08/01/17\t7\t5.38\n"
        "\t\t\tTotal\t7.10\n"
    )
    assert table.frame.index.tolist() == [4, 5]
    assert ((table.frame["end"] - table.frame["start"]).dt.days + 1).tolist() == [365, 7]
    assert table.frame["output"].tolist() == [1.72, 5.38]
    assert any("total" in note and "row 6" in note for note in table.notes)


def test_all_problems_come_together_by_row(read):
    with pytest.raises(InputError) as caught:
        read(TOP + "A,2016-02-30,,1\n,2016-01-01,,-1\nC,2016-01-01,soon,much\nD,,2016-01-01,\n")
    head, *rest = str(caught.value).split("\n  ")
    assert head == "log.csv (outage_file) has 7 problems:"
    assert [line.split(",")[0] for line in rest] == [f"row {row}" for row in (2, 3, 3, 4, 4, 5, 5)]


def test_a_caller_refuses_rows_under_the_files_own_headings(read):
    table = read(TOP.replace("end", "Outage end date") + "A,2016-01-01,,1\n")
    table.refuse([])
    with pytest.raises(InputError, match='log.csv .outage_file., row 2, column "Outage end date": too early'):
        table.refuse([(2, "end", "too early.")])


def test_own_headings_are_mapped_by_an_option(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("Works,start,end,Yield (l/s)\nA,2016-01-01,,1000\n", encoding="utf-8")
    with pytest.raises(InputError, match=r"(?s)outage_options: \{columns: \{source: .*\{output: .*Works"):
        read_table(path, LOG, {}, "outage_file")
    table = read_table(path, LOG, {"columns": {"source": "works", "output": "Yield"}})
    assert table.frame.loc[2, ["source", "output"]].tolist() == ["A", pytest.approx(86.4)]


def test_absent_columns_and_an_empty_log_keep_their_types(read):
    kinds = ["text", "number", "integer", "date", "flag"]
    columns = [Column("source"), Column("n", "integer"), *(Column(kind, kind, required=False) for kind in kinds)]
    for text in ("source,n\n", "source,n\nA,1\n"):
        table = read(text, columns)
        assert table.present == {"source", "n"}
        assert list(map(str, table.frame.dtypes)) == [
            "str",
            "int64",
            "str",
            "float64",
            "Int64",
            "datetime64[s]",
            "boolean",
        ]
    assert table.frame.loc[2].isna().tolist() == [False] * 3 + [True] * 4


@pytest.mark.parametrize(
    "cell",
    [
        *["2016-04-30", "2016/4/30", "30/04/2016", "4/30/16", "30.04.2016", "30-Apr-16", "30APR2016", "20160430"],
        *["Saturday, 30th of April 2016", "Apr. 30, 2016", "2016 Apr 30", "30 avril 2016", "42490", "42490.5"],
        *["2016-04-30T23:30:00.000Z", "30/04/2016 1:30 PM", "'2016-04-30"],
    ],
)
def test_spellings_of_a_date(column, cell):
    assert column([cell], "date") == [pd.Timestamp("2016-04-30")]


@pytest.mark.parametrize(
    "cell",
    ["2016", "7", "160430", "30 April", "31/04/2016", "13/13/2016", "2016-04-30 25:00", "0000-01-01", "30/04/216"],
)
def test_what_is_not_a_date(column, cell):
    with pytest.raises(InputError, match="row 2"):
        column([cell], "date")


def test_times(read, column):
    cells = ["2016-04-30 12:15 am", "2016-04-30 1 pm", "2016-04-30 24:00", "42490.75", "201604301830"]
    hours = [(time - pd.Timestamp("2016-04-30")) / pd.Timedelta("1h") for time in column(cells, "datetime")]
    assert hours == [0.25, 13, 24, 18, 18.5]
    before, after = column(["2016-03-27T00:30Z", "2016-03-27T02:30+01:00"], "datetime")
    assert after - before == pd.Timedelta("1h")
    apart = read("start,start time\n2016-04-30,06:30\n", [Column("start", "datetime")])
    assert apart.frame["start"].tolist() == [pd.Timestamp("2016-04-30 06:30")]
    parts = read("year,month,day\n2016,4,30\n", [Column("start", "date")])
    assert parts.frame["start"].tolist() == [pd.Timestamp("2016-04-30")]


def test_date_order_comes_from_all_the_date_columns(read, column):
    assert read(TOP + "A,01/02/2016,13/02/2016,1").frame["start"][2].month == 2
    assert read(TOP + "A,01/02/2016,02/13/2016,1").frame["start"][2].month == 1
    unclear = TOP + "A,01/02/2016,03/02/2016,1"
    with pytest.raises(InputError, match=r"outage_options: \{date_order: dmy\}.*\{date_order: mdy\}"):
        read(unclear)
    assert read(unclear, date_order="month first").frame["start"][2].month == 1
    assert read(unclear.replace("start", "start (dd/mm/yyyy)")).frame["start"][2].month == 2
    with pytest.raises(InputError, match="row 4.*when read day first"):
        column(["13/01/2016", "14/01/2016", "01/15/2016"], "date")
    with pytest.raises(InputError, match="date_order: ymd"):
        column(["16-04-01", "16-05-28", "17-01-13"], "date")


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1,234", "0,125"], [1.234, 0.125]),
        (["1,234", "987"], [1234, 987]),
        (["1.234", "2"], [1.234, 2]),
        (["1\u202f234,5", "−2", "1,5E+03"], [1234.5, -2, 1500]),
        (["12,34,567", "+.5"], [1234567, 0.5]),
    ],
)
def test_numbers(column, cells, expected, cautions):
    assert column(cells, "number") == expected
    assert bool(cautions) == (cells[1] in ("987", "2"))


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1,234", "2"], r"outage_options: \{decimal: comma\} for the first"),
        (["1.234", "987"], r"outage_options: \{decimal: point\} for the first"),
        (["1.5", "2.5", "3,5"], "row 4.*decimal point"),
        *(([cell], "row 2") for cell in ["1_000", "inf", "1e999", "<1", "1 2", "1.2.3", "-999", "#REF!"]),
    ],
)
def test_doubtful_numbers(column, cells, message):
    with pytest.raises(InputError, match=message):
        column(cells, "number")


def test_units_and_percentages(read, column):
    assert column(["1"], "number", "x (m³/s)", unit="Ml/d") == [pytest.approx(86.4)]
    assert column(["36"], "number", "x_hours", unit="d") == [1.5]
    assert column(["5%", "0.1", "110%"], "number") == [0.05, 0.1, 1.1]
    with pytest.raises(InputError, match="is a percentage"):
        column(["5%"], "number", unit="Ml/d")
    assert column(["5", "10%"], "number", "x (%)", maximum=1) == [0.05, 0.1]
    assert read("Output in m3/s\n" + TOP + "A,2016-01-01,,1").frame["output"][3] == pytest.approx(86.4)
    by_row = read(TOP.replace("\n", ",unit\n") + "A,2016-01-01,,1,m3/s\nA,2016-01-01,,1,Ml/d")
    assert by_row.frame["output"].tolist() == pytest.approx([86.4, 1])
    named = read("name,duration (h)\nA,12", [Column("duration_days", "number", aliases=("duration",))])
    assert named.frame["duration_days"].tolist() == [0.5]
    for heading in ("x (Ml)", "x (barrels/d)"):
        with pytest.raises(InputError, match="Give the values in Ml/d"):
            column(["1"], "number", heading, unit="Ml/d")


def test_an_assumed_or_converted_unit_is_noted_once_a_file(read):
    columns = [Column(name, "number", unit="Ml/d") for name in "abcd"] + [Column("e", "number", unit="d")]
    notes = " ".join(read("a,b,c (l/s),d (l/s),e\n0,0,3,4,5\n", columns).notes)
    assert [notes.count(words) for words in ("taken to be in Ml/d", "taken to be in d.", "l/s were converted")] == [
        1
    ] * 3


def test_lengths_of_time_in_hours_and_minutes(column):
    assert column(["5:30", "36:00:00"], "number", unit="h") == [5.5, 36]
    assert column(["36:00"], "number", "x (hh:mm)", unit="d") == [1.5]
    for heading in ("x (min)", "x (mm:ss)"):
        with pytest.raises(InputError, match="not a number"):
            column(["5:30"], "number", heading, unit="h")


def test_text_flags_and_choices(column):
    cells = ["'=1+1", "'-a", "'s Hertogenbosch", "NA", "007", "<script>", "e\u0301  x"]
    assert column(cells, "text") == ["=1+1", "-a", "'s Hertogenbosch", "NA", "007", "<script>", "é x"]
    assert column(["Yes", "FALSE", "1", "n"], "flag") == [True, False, True, False]
    assert column(["LOG NORMAL"], "text", choices=("normal", "lognormal")) == ["lognormal"]
    for kind, details in [("flag", {}), ("integer", {}), ("text", {"choices": ("15", "a")})]:
        with pytest.raises(InputError, match="row 2"):
            column(["1.5"], kind, **details)


@pytest.mark.parametrize("name", ["Total", "Page Lane", "Notes Farm", "#3 borehole", "# 3", "Average", "Source: A"])
def test_an_awkward_name_is_still_data(read, name):
    assert read(TOP + f"{name},2016-01-01,,1\n{name},42490,ongoing,1\n").frame["source"].tolist() == [name, name]


def test_totals_in_a_register(read):
    columns = [Column("name"), Column("size", "number")]
    table = read("name,size\nAverage,1\nTotal loss of power,2\n#3,3\nTOTAL,6\n\nChecked by operations\n", columns)
    assert table.frame["size"].tolist() == [1, 2, 3]
    assert ["row 5" in table.notes[0], "row 7" in table.notes[1]] == [True, True]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (b",,,\n,,,\n", "empty"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not plain text"),
        (b"PK\x03\x04 cut short", "damaged"),
        (gzip.compress(b"a,b", mtime=0)[:-9], "damaged"),
        (b"<!DOCTYPE html><p>Not found", "web page"),
        (TOP + '"A,2016-01-01,,1\nB,2016-01-01,,1\n', "row 2 opens a quotation mark"),
        (TOP + '",2016-01-01,,1\n",2016-01-02,,1\n', "row 2 opens a quotation mark"),
        ("source,start,end,output,output\nA,2016-01-01,,1,2", "could each be output"),
        (TOP + "A,2016-01-01,,1\nWest zone\nB,2016-01-01,,1", "row 3"),
    ],
)
def test_files_that_cannot_be_read(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_paths_and_limits(tmp_path, monkeypatch):
    (tmp_path / "outages.csv").write_text(TOP * 20, encoding="utf-8")
    for name, message in [("", "is a folder"), ("outage.csv", "Did you mean outages.csv"), ("a/b", "Check the path")]:
        with pytest.raises(InputError, match=message):
            read_table(tmp_path / name, LOG)
    for limit in ("MAX_ROWS", "MAX_BYTES"):
        monkeypatch.setattr(_files, limit, 10)
        with pytest.raises(InputError, match="limit"):
            read_table(tmp_path / "outages.csv", LOG)


def test_encodings(read):
    text = TOP + "Łódź,2016-01-01,,1\n"
    assert read(text.encode("cp1250"), encoding="cp1250").frame["source"][2] == "Łódź"
    mixed = text.encode() + "Café,2016-01-01,,1\n".encode("cp1252")
    assert read(mixed).frame["source"].tolist() == ["Łódź", "Café"]
    for name, encoding in [("Москва", "cp1251"), ("浄水場", "cp932"), ("水厂", "gbk")]:
        with pytest.raises(InputError, match=r"row 2.*outage_options: \{encoding"):
            read(text.replace("Łódź", name).encode(encoding))
    with pytest.raises(InputError, match="not an encoding"):
        read(text, encoding="klingon")


HEADINGS = TOP.strip().split(",")
DAY = datetime.datetime(2016, 4, 1)


def test_sheets(read):
    about, log = [["About this workbook"]], [["Log"], [], HEADINGS, [7, DAY, None, 1.234], ["B", DAY, DAY, "2,5"]]
    frame = read(workbook(about=about, log=log)).frame
    assert (frame.index.tolist(), frame["source"].tolist(), frame["output"].tolist()) == (
        [4, 5],
        ["7", "B"],
        [1.234, 2.5],
    )
    both = workbook(East=log, West=log[:-1])
    with pytest.raises(InputError, match=r'outage_options: \{sheet: "East"\}'):
        read(both)
    assert len(read(both, sheet="west").frame) == len(read(both, sheet=2).frame) == 1
    with pytest.raises(InputError, match="Did you mean West"):
        read(both, sheet="Wst")


def test_traps_in_workbooks(read):
    merged = workbook("A2:A3", log=[HEADINGS, ["A", DAY, None, 1], [None, DAY, None, 2]])
    assert read(merged).frame["source"].tolist() == ["A", "A"]
    with pytest.raises(InputError, match='row 2, column "end": the formula has no saved result'):
        read(workbook(log=[HEADINGS, ["A", DAY, "=B2+3", 1]]))
    swapped = [["A", datetime.datetime(2016, day, 4), "20/04/2016", 1] for day in (1, 2, 3)]
    with pytest.raises(InputError, match="swapped day and month"):
        read(workbook(log=[HEADINGS, *swapped]))


NAMES = st.text('abÉß漢 ,;|"=<$#1', min_size=1, max_size=12).map(lambda text: " ".join(text.split()))
NAMES = NAMES.filter(lambda text: text.strip('"'))  # a quotation mark alone is a ditto


@settings(max_examples=80)
@given(
    st.lists(st.tuples(NAMES, st.dates(), st.floats(0, 1e9)), min_size=1, max_size=6),
    st.sampled_from(",;\t"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_the_csv_module_writes_comes_back(read, rows, separator, quoting):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, quoting=quoting).writerows([HEADINGS, *((a, b, "", c) for a, b, c in rows)])
    frame = read(text.getvalue(), decimal="point").frame
    days = frame["start"].to_numpy().astype("datetime64[D]").tolist()
    assert list(zip(frame["source"], days, frame["output"], strict=True)) == rows


CELLS = st.sampled_from(["", "", "A", "Total", "Note: x", "# x", "2016-01-01", "13/01/16", "1", "2.5", "-", "start"])


@settings(max_examples=150)
@given(st.lists(st.lists(CELLS, min_size=1, max_size=5), max_size=3))
def test_no_row_vanishes_without_a_word(read, rows):
    try:
        table = read(TOP + "A,2016-01-01,,1\n" + "".join(",".join(row) + "\n" for row in rows))
    except InputError:
        return
    for number, row in enumerate(rows, 3):
        said = ", ".join(filter(None, row))
        assert not said or number in table.frame.index or any(said in note for note in table.notes)
