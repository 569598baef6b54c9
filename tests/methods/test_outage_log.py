import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from waterrisk import InputError
from waterrisk.inputs.outage import read_outage_log
from waterrisk.methods import outage, outage_log, outage_register
from waterrisk.methods.outage_draws import allowance, simulate
from waterrisk.methods.outage_log import Record, Rules, screen

HEADINGS = "source,reason,start,end,reduced_to,deployable_output"
DECADE = Record.between("2007-04-01", "2017-03-31")


def events(*rows, extra=""):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        path.write_text("\n".join([HEADINGS + extra, *rows]), encoding="utf-8")
        return read_outage_log(path, "2007-04-01", "2017-03-31").events


def by_year(log, **options):
    table = outage_log.actual_by_year(screen(log, DECADE, Rules(**options)).actual, DECADE)
    return table.set_index("year")["actual_outage"]


def test_an_event_is_split_among_years_and_a_leap_year_has_366_days():
    actual = by_year(events("A,Pump,2016-03-22,2016-04-05,2,12"))
    assert actual[["2015/16", "2016/17"]].tolist() == pytest.approx([10 * 10 / 366, 10 * 5 / 365])
    assert len(actual) == 10 and (actual.drop(["2015/16", "2016/17"]) == 0).all()


def test_calendar_years_and_part_years():
    losses = screen(events("A,Pump,2017-01-01,2017-01-09,0,10"), DECADE).actual
    last = outage_log.actual_by_year(losses, DECADE, year_start_month=1).iloc[-1]
    assert (last["year"], last["days"], last["actual_outage"]) == ("2017", 90, pytest.approx(1))


def test_every_row_gets_a_verdict():
    cases = {
        "A,Pump,2010-01-01,2010-01-10,0,5,,,": ("kept", "Legitimate", 50),
        "a,PUMP,2010-01-01,2010-01-10,0,5,,,": ("left out", "Duplicate", 0),
        "B,Pump,2007-01-01,2007-03-31,0,5,,,": ("left out", "Outside the record", 0),
        "B,Pump,2017-04-01,,0,5,,,": ("left out", "Outside the record", 0),
        "B,Pump,2010-01-01,2010-01-10,6,5,,,": ("left out", "No loss", 0),
        "C,Pump,2010-01-01 09:00,2010-01-02 08:59,0,5,,,": ("left out", "Too short", 0),
        "C,Pump,2011-01-01 09:00,2011-01-02 09:00,0,5,,,": ("kept", "Legitimate", 5),
        "D,Pump,2010-01-01,2010-01-10,0,5,yes,,": ("left out", "Covered from elsewhere", 0),
        "E,Pump,2010-01-01,2010-01-10,0,5,no,yes,": ("left out", "Could be postponed", 0),
        "F,Pump,2010-01-01,2010-01-10,0,5,,,yes": ("left out", "Cause removed", 0),
        "G,Pump,2017-03-01,,0,5,,,": ("changed", "Still running", 155),
        "H,Pump,2007-03-01,2007-04-02,0,5,,,": ("changed", "Cut to the record", 10),
    }
    screening = screen(events(*cases, extra=",covered_elsewhere,postponable,cause_removed"), DECADE)
    assert list(screening.audit[["status", "test", "volume_counted"]].itertuples(index=False)) == list(cases.values())
    assert screening.audit["explanation"][1] == "Repeats row 2."
    assert screening.actual["volume"].sum() - screening.counted["volume"].sum() == 50  # the cause since removed


@pytest.mark.parametrize(("overlaps", "volume"), [("add", 5 * 6 + 5 * 10 + 5 * 8), ("largest", 5 * 6 + 10 * 8)])
def test_overlaps_take_no_more_than_the_source_has(overlaps, volume):
    log = events("A,Pump,2010-01-01,2010-01-10,4,10", "A,Algae,2010-01-06,2010-01-15,2,10")
    assert by_year(log, overlaps=overlaps)["2009/10"] == pytest.approx(volume / 365)
    assert screen(log, DECADE, Rules(overlaps=overlaps)).audit["test"].tolist() == ["Overlap"] * 2


def test_the_cap_counts_from_the_start_of_the_event_and_spares_actual_outage():
    log = events(
        "A,Pump,2010-01-01,2010-03-31,0,1", "B,Pump,2010-01-01,2010-04-01,0,1", "C,Pump,2006-01-01,2007-04-10,0,1"
    )
    screening = screen(log, DECADE, Rules(cap_days=90))
    assert screening.audit["over_90_days"].tolist() == [False, True, True]
    assert screening.audit["test"].tolist() == ["Legitimate", "Capped", "Beyond the cap"]
    assert screening.audit["days_counted"].tolist() == [90, 90, 0]
    assert screening.actual["volume"].sum() == 90 + 91 + 10


def test_planned_and_unplanned_are_split_where_the_log_says():
    rows = [
        f"{word or 'x'},Pump,2010-01-01,2010-03-14,0,{size},{word}"
        for word, size in {"Planned": 5, "no": 10, "": 15}.items()
    ]
    year = outage_log.actual_by_year(screen(events(*rows, extra=",planned"), DECADE).actual, DECADE).iloc[2]
    assert year[["planned", "unplanned", "not_stated", "actual_outage"]].tolist() == pytest.approx([1, 2, 3, 6])


def test_an_empty_log_has_no_allowance():
    found = outage.Study(events(), DECADE).assess()
    assert found.register.empty and found.screening.audit.empty
    assert (allowance(found.draws.event).value, allowance(found.draws.event).month) == (0, None)


@pytest.mark.parametrize(
    ("start", "end", "message"),
    [
        (None, "2017-03-31", "record_start is not given"),
        ("2007-04-01", "31/03/2017", "record_end is '31/03/2017'"),
        ("2016-04-01", "2017-03-30", "1 to 200 years"),
        ("2017-03-31", "2007-04-01", "1 to 200 years"),
    ],
)
def test_bad_records_are_refused(start, end, message):
    with pytest.raises(InputError, match=message):
        Record.between(start, end)


ROW = st.tuples(
    st.sampled_from("AB"), st.sampled_from("xy"), st.integers(-60, 800), st.integers(0, 200), st.integers(0, 9)
)


@settings(max_examples=15)
@given(st.lists(ROW, min_size=1, max_size=10), st.randoms(use_true_random=False))
def test_losses_match_a_day_by_day_count_in_any_row_order(rows, random):
    assume(
        not any(a[:2] == b[:2] and a[2] < b[2] == a[2] + a[3] for a in rows for b in rows)
    )  # a shared date is joined
    first, record = date(2007, 4, 1), Record.between("2007-04-01", "2009-03-31")
    lines = [f"{s},{r},{first + timedelta(a)},{first + timedelta(a + n)},{left},10" for s, r, a, n, left in rows]
    daily = {source: np.zeros(731) for source in "AB"}
    for source, _, start, length, left in set(rows):
        daily[source][max(start, 0) : max(start + length + 1, 0)] += 10 - left
    total = pd.Series(sum(np.minimum(loss, 10) for loss in daily.values()), pd.date_range(first, periods=731))
    monthly = total.resample("MS").mean()

    found = outage.Study(events(*lines), record, iterations=100).assess()
    assert outage_log.monthly_loss(found.screening.counted, record).tolist() == pytest.approx(monthly.tolist())
    expected = np.bincount(found.register["month"] - 1, outage_register.expected_loss(found.register), minlength=12)
    assert expected == pytest.approx(monthly.groupby(monthly.index.month).mean().to_numpy(), rel=1e-5)

    random.shuffle(lines)
    again = outage.Study(events(*lines), record, iterations=100).assess()
    assert again.register.equals(found.register)
    assert (again.draws.published == found.draws.published).all() and (again.draws.event == found.draws.event).all()


def test_events_in_one_month_are_one_occurrence():
    log = events(
        "A,Pump,2010-01-01,2010-01-04,0,5", "A,Pump,2010-01-20,2010-01-25,0,5", "A,Pump,2012-01-01,2012-01-10,0,5"
    )
    register = outage_register.as_text(outage.Study(log, DECADE).assess().register)
    assert register[["month", "frequency", "magnitude", "duration"]].to_numpy().tolist() == [[1, "2 in 10", "5", "10"]]


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ([4, 4], "4"),
        ([2, 8], "discrete(2: 1, 8: 1)"),
        ([2, 4, 9], "triangular(2, 4, 9)"),
        ([1, 1, 2, 20], "discrete(1: 2, 2: 1, 20: 1)"),
    ],
)
def test_the_kind_of_distribution_follows_the_observations(values, text):
    assert str(outage_register.fit(values, [1] * len(values))) == text


def test_what_ifs_on_the_log():
    log = events(
        "A,Pump,2015-01-01,2015-06-30,0,10", "B,Tunnel,2008-06-01,2008-06-30,0,60", "C,Pump,2016-01-01,2016-01-31,0,5"
    )
    study = outage.Study(log, DECADE, longer_records={"tunnel": 30})
    assert allowance(study.assess().draws.published).value == pytest.approx(10 / 10 + 60 / 30)
    table = outage.log_what_ifs(study, recent_years=[5, 10, 12]).set_index("case")["allowance"]
    assert table.to_dict() == pytest.approx(
        {
            "Events capped at 90 days": 60 / 30,  # A no longer reaches June
            "Last 5 years only": 10 / 5 + 60 / 30,  # the tunnel keeps its own record
            "No longer record for rare causes": 10 / 10 + 60 / 10,
        }
    )


def test_peak_period_measures_loss_from_peak_output():
    log = events(
        "A,Pump,2015-07-01,2015-07-31,10,10,14",
        "B,Pump,2015-01-01,2015-07-31,0,5,",
        "C,Pump,2015-01-01,2015-01-31,0,50,60",
        extra=",peak_output",
    )
    study = outage.Study(log, DECADE)
    table = outage.peak_period(study.assess().draws, [7, 8], study=study)
    assert table["allowance"].tolist() == pytest.approx([0.5, 0.9])
    assert table["critical_month"].tolist() == [7, 7]


def test_surplus_test():
    table = outage.surplus_test(["A", "B", "C"], {"a": 125, "B": 124.9}, {"A": 100, "B": 100}, 4)
    assert table["passes"].tolist() == [True, False]
    assert table["fixed_allowance"].tolist() == pytest.approx([5, np.nan], nan_ok=True)
    for output, demand, message in [(125, 100, "several zones"), ({"A": 1}, None, "both"), ({"Z": 1}, None, "'Z'")]:
        with pytest.raises(InputError, match=message):
            outage.surplus_test(["A", "B"], output, demand)


def test_zones_are_assessed_apart():
    log = events("A,Pump,2015-07-01,2015-07-31,0,10,North", "A,Pump,2015-07-01,2015-07-31,0,30,South", extra=",zone")
    register = outage_register.from_log(screen(log, DECADE).counted, DECADE)
    table = outage.by_zone(register, ["North", "Quiet", "South"], 0.05, 1000, 1)
    assert table.set_index("zone")["allowance"].to_dict() == pytest.approx({"South": 3, "North": 1, "Quiet": 0})
    with pytest.raises(InputError, match="more than one zone"):
        simulate(register)


def test_overlaps_within_the_output_are_reported_too():
    rows = ["A,Pump,2010-01-01,2010-01-31,8,10", "A,Algae,2010-01-10,2010-01-12,7,10"]
    log = events(*rows, "A,Algae,2010-02-01,2010-02-03,7,10", "B,Pump,2010-01-10,2010-01-12,7,10")
    audit = screen(log, DECADE).audit
    assert audit["overlapping"].tolist() == [True, True, False, False]
    assert set(audit["status"]) == {"kept"} and "Overlaps" in audit["explanation"][0]
    table = outage.log_what_ifs(outage.Study(log[:2], DECADE)).set_index("case")["allowance"]
    assert table["Overlaps count only the largest loss"] == pytest.approx((28 * 2 + 3 * 3) / 31 / 10)


def test_a_duplicate_with_other_marks_counts_once_in_either_order():
    rows = ["A,Pump,2010-01-01,2010-01-10,0,5,yes", "A,Pump,2010-01-01,2010-01-10,0,5,no"]
    for order in (rows, rows[::-1]):
        audit = screen(events(*order, extra=",postponable"), DECADE).audit
        assert audit["volume_counted"].sum() == 50
        assert audit["explanation"].str.contains("other screening marks").sum() == 1


def test_the_audit_writes_ends_as_the_log_does():
    log = events("A,Pump,2010-01-01,2010-01-10,0,5", "B,Pump,2010-01-01 06:00,2010-01-10 00:00,0,5")
    assert screen(log, DECADE).audit["end"].tolist() == [pd.Timestamp("2010-01-10")] * 2


def test_what_ifs_keep_edited_values_and_rebuild_the_rest():
    rows = [
        f"{source},Pump,{year}-07-01,{year}-07-31,0,10,12"
        for source, year in zip("ABCD", (2008, 2015) * 2, strict=True)
    ]
    log = events(*rows, extra=",peak_output")
    july = {"reason": "Pump", "month": 7, "duration": 31, "magnitude": 10, "deployable_output": 10}
    once = outage_register.Distribution("counted", (1, 10))
    edited = outage_register.from_rows(
        [
            july | {"source": "A", "frequency": 0.5},  # by judgement
            july | {"source": "B", "frequency": once, "magnitude": 4},
            july | {"source": "C", "frequency": once},  # as logged; D is removed
            july | {"source": "E", "frequency": 0.01},
        ]
    )
    study = outage.Study(log, DECADE, edited=edited)
    draws = study.assess().draws
    assert allowance(draws.published).value == pytest.approx(5 + 0.4 + 1 + 0.1)
    table = outage.log_what_ifs(study, recent_years=[5]).set_index("case")["allowance"]
    assert table["Last 5 years only"] == pytest.approx(5 + 0.8 + 0 + 0.1)
    assert table["Register as logged, with no edits"] == pytest.approx(4)
    assert outage.peak_period(draws, [7], study=study)["allowance"][1] == pytest.approx(6 + 0.4 + 1.2 + 0.1)


def test_the_record_is_set_against_each_allowance():
    found = outage.Study(events("A,Pump,2015-07-01,2015-07-31,0,10"), DECADE).assess()
    table = outage.against_record(outage_log.monthly_loss(found.screening.counted, DECADE), found.draws)
    assert table[["allowance", "months", "months_above", "months_expected"]].to_numpy() == pytest.approx(
        np.array([[1, 120, 1, 1], [10, 120, 0, 0]])
    )
