"""The same outages give the same answer however they are logged, and a year's loss keeps them whole."""

from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.methods.test_outage_log import DECADE, events
from waterrisk.methods import outage, outage_doubts, outage_findings, outage_log, outage_register, plan_outage
from waterrisk.methods.outage_log import Rules, screen


def day(number):
    return date(2007, 4, 1) + timedelta(number)


@settings(max_examples=8)
@given(
    st.lists(st.integers(-200, 900), min_size=3, max_size=8, unique=True).map(sorted),
    st.sampled_from([None, 30, 90, 400]),
    st.sampled_from(["{}", "{} 23:59", "shared"]),
)
def test_an_event_cut_into_rows_is_the_same_event(cuts, cap, form):
    def row(first, stop):
        shared = form == "shared" and stop != cuts[-1]
        return f"A,Pump,{day(first)},{day(stop) if shared else form.replace('shared', '{}').format(day(stop - 1))},4,10"

    cuts = [2 * cut for cut in cuts]  # rows of two days or more, so that one can begin on another's last date
    rules = Rules(minimum_hours=120, cap_days=cap)
    whole = screen(events(row(cuts[0], cuts[-1])), DECADE, rules)
    pieces = screen(events(*[row(*pair) for pair in pairwise(cuts)][::-1]), DECADE, rules)
    assert outage_register.from_log(pieces.counted, DECADE).equals(outage_register.from_log(whole.counted, DECADE))
    assert pieces.actual["volume"].sum() == pytest.approx(whole.actual["volume"].sum())
    long, same = (outage_findings.long_events(each).table[["days", "days_counted"]] for each in (whole, pieces))
    assert long.to_numpy().tolist() == same.to_numpy().tolist()


def test_short_rows_that_continue_one_another_count_and_the_audit_says_so():
    rows = [f"E,Power,2011-05-{n} {'06' if n == 10 else '00'}:00,2011-05-{n} 23:59,0,20" for n in (10, 11, 12, 13)]
    apart = ["E,Power,2011-05-14 00:05,2011-05-14 20:00,0,20", "E,Flood,2011-05-14 20:00,2011-05-15 06:00,0,20"]
    audit = screen(events(*rows, *apart), DECADE).audit
    assert audit["test"].tolist() == ["Joined"] * 4 + ["Too short"] * 2
    assert audit["volume_counted"].sum() == 75 and "one event of 3.75 days, from row 2" in audit["explanation"][3]


def test_two_pumps_logged_by_month_are_two_events():
    months = ["2010-01-01,2010-01-31", "2010-02-01,2010-02-28"]
    log = events(*[f"A,Pump,{span},{left},10" for span in months for left in (7, 8)])
    assert screen(log, DECADE).audit["event"].tolist() == [2, 3, 2, 3]


def test_overlaps_are_read_both_ways_in_every_zone():
    rows = [f"A,{cause},2010-07-01,2010-07-31,60,100,South" for cause in ("Algae", "Filter")]
    log = events(*rows, "B,Pump,2010-07-01,2010-07-31,0,500,North", extra=",zone")
    south = plan_outage.assess(log[:2], DECADE, overlaps="largest")
    assert south.annual["published"] == pytest.approx(4) and south.readings.overlaps_matter
    assert south.readings.overlaps == pytest.approx({"add": 8, "largest": 4})
    screened = screen(log, DECADE)
    zones = outage.choose_zone(None, outage_register.from_log(screened.counted, DECADE), log, 0.05, 200, 1)
    found = outage_doubts.elsewhere(outage.Study(log[2:], DECADE), log, screened, zones, 0.05)
    assert found.overlaps == [("South", pytest.approx(8), pytest.approx(4))]


def test_labels_long_events_and_the_share_left_out_are_judged_in_every_zone():
    log = events(
        "B,Pump,2010-07-01,2010-07-31,0,500,North,",
        "A,Trip,2010-07-01,2010-07-31,90,100,South,",
        "A,Tripped,2012-07-01,2012-07-31,10,100,South,",
        "C,Nitrate,2010-01-01,2010-12-31,0,5,East,",
        "D,Pump,2010-07-01,2010-07-10,0,5,West,",
        "D,Pump,2011-07-01,2011-07-30,0,5,West,yes",
        extra=",zone,postponable",
    )
    screened = screen(log, DECADE)
    zones = outage.choose_zone(None, outage_register.from_log(screened.counted, DECADE), log, 0.05, 200, 1)
    found = outage_doubts.elsewhere(outage.Study(log[:1], DECADE), log, screened, zones, 0.05)
    assert found.labels == [("South", pytest.approx(10), pytest.approx(18))]
    assert (found.long, found.dropped) == ([("East", 1)], [("West", 0.75)])


@pytest.mark.parametrize("second", ["PUMP-TRIPS", "Pump trip (cont'd)", "pump_trip.", "Seized bearing"])
def test_a_cause_spelt_afresh_is_joined_and_another_cause_is_pointed_out(second):
    log = events(f"A,{second},2011-01-01,2011-03-01,5,30", "A,Pump trip,2010-11-02,2010-12-31,0,30")
    audit = screen(log, DECADE, rules := Rules(cap_days=90)).audit
    joined = second != "Seized bearing"
    assert audit["volume_counted"].sum() == 60 * 30 + (30 if joined else 60) * 25
    assert outage_doubts.relabelled_runs(audit, rules) == ([] if joined else [[2, 3]])


def test_free_text_causes_are_set_against_one_cause():
    # Apart, the two Julys weigh 0.1 × (10 + 90). As one issue, of frequency 0.2, the larger is drawn half of the time.
    log = events("A,Trip,2010-07-01,2010-07-31,90,100", "A,Tripped,2012-07-01,2012-07-31,10,100")
    apart, together = (plan_outage.assess(rows, DECADE).readings for rows in (log, log.assign(reason="Trip")))
    assert apart.labels == together.labels == pytest.approx((10, 18))
    assert apart.labels_matter and not together.labels_matter


@pytest.mark.parametrize(
    ("rows", "options", "chance"),
    [
        (["A,Flood,2010-04-01,2011-03-31,0,300"], {}, 0.1),
        (["A,Flood,2009-10-01,2010-09-30,0,300"], {}, 0.1),
        ([f"{name},Flood,2009-10-01,2010-09-30,0,100" for name in "ABC"], {}, 0.1),
        (["A,Flood,2009-01-01,2011-12-31,0,300"], {}, 0.3),
        (["A,Flood,2010-04-01,2011-03-31,0,300"], {"longer_records": {"flood": 50}}, 0.02),
    ],
)
def test_a_year_long_outage_is_all_or_nothing(rows, options, chance):
    yearly = plan_outage.assess(events(*rows), DECADE, **options).yearly
    assert (yearly.mean(), yearly.std()) == pytest.approx((300 * chance, 300 * np.sqrt(chance * (1 - chance))))


@settings(max_examples=5)
@given(st.lists(st.tuples(st.sampled_from("ABC"), st.integers(0, 3600), st.integers(0, 500)), min_size=2, max_size=6))
def test_years_keep_the_records_mean_and_more_outage_never_lowers_it(rows):
    log = events(*[f"{name},Pump,{day(start)},{day(start + days)},6,10" for name, start, days in rows])
    more, fewer = (plan_outage.assess(part, DECADE) for part in (log, log[1:]))
    assert more.yearly.mean() == pytest.approx(more.audit["volume_counted"].sum() / 3653, rel=0.01)
    assert more.yearly.mean() >= 0.99 * fewer.yearly.mean()


def test_a_long_silence_is_doubted_only_if_events_are_common():
    def spell(years):
        rows = [f"A,Pump,{year}-{month:02}-01,{year}-{month:02}-03,0,5" for year in years for month in (4, 7, 10)]
        return outage_doubts.quiet_spell(screen(events(*rows), DECADE).audit, DECADE)

    assert spell(range(2007, 2017)) is None and spell([2011]) is None and spell([]) is None
    late = spell(range(2012, 2017))
    assert (late.start, late.end) == (DECADE.start, pd.Timestamp("2012-03-31"))


def test_the_share_left_out_and_the_worst_week():
    log = events("A,Pump,2010-07-01,2010-07-07,0,31", "B,Nitrate,2011-01-01,2011-12-31,0,1")
    assert outage_doubts.left_out(screen(log, DECADE).audit, DECADE) is None
    capped = outage_doubts.left_out(screen(log, DECADE, Rules(cap_days=90)).audit, DECADE)
    assert (capped.share, capped.test) == (pytest.approx(275 / (365 + 217)), "Capped")
    july, march = (outage_doubts.weekly_step(screen(log, DECADE), DECADE, [month]) for month in (7, 3))
    assert (july.week, july.month, march.week, march.month) == pytest.approx((31, 7, 1, 1))
    assert july.matters and not march.matters
    # One July of 7 Ml/d, one of 1 and eight of nothing.
    luck = outage_doubts.luck(outage_log.monthly_loss(screen(log, DECADE).counted, DECADE), 7)
    assert luck.error == pytest.approx(np.sqrt((50 - 6.4) / 9 / 10))


def test_a_lone_zones_allowance_is_set_against_its_surplus():
    zones = outage.Zones([""], "", None)
    test = outage.surplus_test([""], 40, 30)
    assert outage_doubts.margins(test, zones, 1.9).understated == []
    found = outage_doubts.margins(test, zones, 12)
    assert found.understated == [("", 2, 12)] and found.used_up == [("", 10, 12)]
