import runpy

import pandas as pd
import pytest

from waterrisk import InputError
from waterrisk.inputs.outage import read_outage_log
from waterrisk.inputs.outage_register import read_outage_register
from waterrisk.methods import outage_register
from waterrisk.methods.outage_log import screen
from waterrisk.resources import example_file

LOG = "source,reason,start,end,reduced_to,deployable_output"
REGISTER = "source,reason,month,frequency,magnitude,duration"
GROUPS = REGISTER + ",deployable_output,exclusive_group,correlation_group,correlation"


def read(path):
    return read_outage_log(path, "2007-04-01", "2017-03-31")


@pytest.mark.parametrize(
    ("start", "end", "hours"),
    [
        ("2010-01-01", "2010-01-03", 72),
        ("2010-01-01 00:00", "2010-01-02 24:00", 48),
        ("2010-01-01", "2010-01-01 24:00", 24),
        ("2010-01-01", "2010-01-01", 24),
        ("2010-01-01 06:00", "2010-01-01 18:30", 12.5),
        ("2010-01-01 00:00", "2010-01-01 06:00", 6),
        ("2010-01-01 22:00", "2010-01-02 00:00", 2),
        ("2010-01-01 22:00", "2010-01-01", 2),
    ],
)
def test_dates_count_whole_and_times_by_the_clock(file, start, end, hours):
    event = read(file(LOG, f"A,Pump,{start},{end},0,5")).events.iloc[0]
    assert event["end"] - event["start"] == pd.Timedelta(hours=hours)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("A,Pump,2010-01-02,2010-01-01,0,5,,N", 'row 3, column "end": 1 January 2010 is before the start'),
        ("A,Pump,2010-01-02 10:00,2010-01-02 09:00,0,5,,N", "row 3.*before the start"),
        ("A,Pump,2010-01-01,2010-01-02,-1,5,,N", "row 3.*reduced_to"),
        ("A,Pump,2010-01-01,2010-01-02,0,5,perhaps,N", "row 3.*planned or unplanned"),
        ("A,Pump,2010-01-01,2010-01-02,0,5,,", "row 3.*zone"),
    ],
)
def test_bad_events_are_named(file, row, message):
    with pytest.raises(InputError, match=message):
        read(file(LOG + ",planned,zone", "B,Pump,2010-01-01,2010-01-02,0,5,,N", row))


def test_doubts_are_noted(file):
    rows = ["Mill,Pump,2010-01-01,2010-01-10,0,5,10", "Mill,Pump,2011-01-01,2011-01-10,0,5,9"]
    log = read(file(LOG + ",days", *rows, "MILL,Pump,2012-01-01,2012-01-01,0,5,1"))
    assert set(log.events["source"]) == {"Mill"}
    for words in ('"MILL" was taken to be "Mill"', "disagrees with the dates in row 3.", "24 hours: row 4"):
        assert words in " ".join(log.notes)


def test_the_generator_makes_the_example_log(tmp_path):
    runpy.run_path(str(example_file("outage/make_synthetic_log.py")))["main"](tmp_path / "log.csv")
    made, kept = tmp_path / "log.csv", example_file("outage/synthetic-log.csv")
    assert made.read_text(encoding="utf-8") == kept.read_text(encoding="utf-8")


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_an_exported_register_reads_back_unchanged(tmp_path, suffix):
    log = read_outage_log(None)
    built = outage_register.from_log(screen(log.events, log.record).counted, log.record)
    path, text = tmp_path / f"register.{suffix}", outage_register.as_text(built)
    (text.to_csv if suffix == "csv" else text.to_excel)(path, index=False)
    back = read_outage_register(path, log=log).register
    pd.testing.assert_frame_equal(back, built)
    assert outage_register.edits(built, back).empty


@pytest.mark.parametrize(
    ("text", "mean"),
    [
        ("0.25", 0.25),
        ("0,25", 0.25),
        ("2%", 0.02),
        ("1 in 30", 1 / 30),
        ("Triangular(0,0.1,0.5)", 0.2),
        ("triangular(0; 0,1; 0,5)", 0.2),
        ("triangular(0.2, 0.2, 0.2)", 0.2),
        ("discrete(0.1, 0.3)", 0.2),
        ("discrete(0.1: 3, 0.5: 1)", 0.2),
    ],
)
def test_ways_to_write_a_frequency(file, text, mean):
    register = read_outage_register(file(REGISTER, f'A,Pump,1,"{text}",5,10')).register
    assert register["frequency"][0].mean == pytest.approx(mean)


@pytest.mark.parametrize(
    ("text", "months"), [("July", [7]), ("Nov-Feb", [1, 2, 11, 12]), ("jan, Sept", [1, 9]), ("all", [*range(1, 13)])]
)
def test_ways_to_write_months(file, text, months):
    assert read_outage_register(file(REGISTER, f'A,Pump,"{text}",0.1,5,10')).register["month"].tolist() == months


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("B,Pump,13,0.1,5,10,,,,", "month from 1 to 12"),
        ("B,Pump,1,1.2,5,10,,,,", "chance in one month"),
        ("B,Pump,1,12 in 11,5,10,,,,", "years of record"),
        ("B,Pump,1,0.1,5,45,,,,", "within one month"),
        ("B,Pump,1,0.1,50%,10,,,,", "Only a frequency"),
        ('B,Pump,1,0.1,"1,200",10,,,,', "thousands or decimals"),
        ('B,Pump,1,0.1,"triangular(5, 2, 9)",10,,,,', "rising order"),
        ("B,Pump,1,0.1,nan,10,,,,", "Write a number"),
        ("B,Pump,1,0.1,5,10,4,,,", "exceeds the deployable output"),
        ("a,pump,all,0.1,5,10,,,,", "row 2 already covers"),
        ("B,Pump,1,0.1,5,10,,lonely,,", "no other issue"),
        ("B,Pump,1,0.1,5,10,,,,0.5", "go together"),
        ("B,Pump,1,0.6,5,10,,g,,\nC,Pump,1,0.6,5,10,,g,,", "add up to 1.2 in January"),
        ("B,Pump,1,0.1,5,10,,g,h,0.5\nC,Pump,1,0.1,5,10,,g,h,", "only one"),
        ("B,Pump,1,0.1,5,10,,,h,0.5\nC,Pump,1,0.1,5,10,,,h,0.6", "another value"),
        ("B,Pump,1,0.1,5,10,,,h,-0.9\nC,Pump,1,0.1,5,10,,,h,\nD,Pump,1,0.1,5,10,,,h,", "at least -0.5"),
    ],
)
def test_bad_registers_are_refused_by_row(file, row, message):
    with pytest.raises(InputError, match=f"row [34].*{message}"):
        read_outage_register(file(GROUPS, "A,Pump,1,0.1,5,10,,,,", row))


def test_a_group_stated_once_covers_the_issue_and_edits_are_listed(file):
    before = read_outage_register(file(REGISTER, "A,Pump,Jan-Feb,0.1,5,9", "B,Pump,1,0.1,5,9", "C,Pump,1,0.1,5,9"))
    rows = ["A,Pump,1,0.1,5,9,,g,,", "A,Pump,2,0.1,5,9,,,,", "B,Pump,1,1 in 30,5,9,,,,", "D,Pump,1,0.1,5,9,,G,,"]
    after = read_outage_register(file(GROUPS, *rows))
    assert after.register["exclusive_group"].str.lower().tolist() == ["g", "g", "", "g"]
    edits = outage_register.edits(before.register, after.register)["edit"].tolist()
    assert edits == ["Changed: exclusive group", "Changed: frequency", "Removed", "Added"]


def test_an_end_in_9999_is_still_running_and_odd_dates_are_queried(file):
    timed = [f"A,Pump,201{n}-01-01 06:00,201{n}-01-03 06:00,0,5" for n in range(3)]
    log = read(file(LOG, "A,Pump,2016-01-01,9999-12-31,0,5", "A,Pump,1910-01-01 00:00,2010-01-02 00:00,0,5", *timed))
    assert log.events["end"].isna().tolist() == [True, False, False, False, False]
    for words in ("still running: row 2", "over ten years in row 3", "whole of the end date: row 3"):
        assert words in " ".join(log.notes)


def test_a_register_takes_its_zones_from_the_log(file):
    one = read(file(LOG + ",zone", "A,Pump,2010-01-01,2010-01-02,0,5,North"))
    row = "A,Pump,1,0.1,5,10,"
    assert read_outage_register(file(REGISTER + ",zone", row), log=one).register["zone"].tolist() == ["North"]
    assert 'no events in "Nrth"' in read_outage_register(file(REGISTER + ",zone", row + "Nrth"), log=one).notes[-1]
    with pytest.raises(InputError, match="no zone is named"):
        read_outage_register(file(REGISTER + ",zone", row), log=read_outage_log(None))
    with pytest.raises(InputError, match="row 3.*no value"):
        read_outage_register(file(REGISTER + ",zone", row + "North", "B" + row), log=one)


@pytest.mark.parametrize("around", ["Outage log (all outputs in m3/d)\n\n{}", "{}\n\nNote: outputs are in m3/d"])
def test_a_unit_in_a_title_or_footnote_applies_to_every_output(file, around):
    events = read(file(around.format(f"{LOG}\nMill,Pump,2010-01-01,2010-01-31,2000,12000"))).events
    assert events[["reduced_to", "deployable_output"]].to_numpy().tolist() == [[2, 12]]


def test_a_unit_on_one_output_alone_is_refused_unless_the_other_is_all_zero(file):
    with pytest.raises(InputError, match='"reduced_to": it has no unit'):
        read(file(f"{LOG} (m3/d)", "Mill,Pump,2010-01-01,2010-01-31,2000,12000"))
    assert (
        read(file(f"{LOG} (m3/d)", "Mill,Pump,2010-01-01,2010-01-31,0,12000")).events["deployable_output"].item() == 12
    )


def test_a_misspelt_optional_column_is_noticed(file):
    log = read(file(f"{LOG},Postponeable,Engineer", "Mill,Pump,2010-01-01,2010-01-31,0,1,yes,A"))
    assert log.misspelt == {"Postponeable": "postponable"}


def test_a_register_in_another_unit_is_refused(file):
    with pytest.raises(InputError, match="speaks of m³/d"):
        read_outage_register(file("Register, in m3/d", REGISTER, "Mill,Pump,Jan,0.1,4000,5"))
