import numpy as np
import pandas as pd
import pytest

from waterrisk import InputError
from waterrisk.inputs.outage import read_outage_log
from waterrisk.methods import outage, outage_draws, outage_findings, outage_log, outage_register
from waterrisk.methods.outage_draws import Allowance
from waterrisk.methods.outage_log import Record

DECADE = Record.between("2007-04-01", "2017-03-31")
HEADINGS = "source,reason,start,end,reduced_to,deployable_output,planned,cause_removed,peak_output"


@pytest.fixture
def events(tmp_path):
    def read(*rows):
        padded = [row + "," * (HEADINGS.count(",") - row.count(",")) for row in rows]
        (tmp_path / "log.csv").write_text("\n".join([HEADINGS, *padded]), encoding="utf-8")
        return read_outage_log(tmp_path / "log.csv", "2007-04-01", "2017-03-31").events

    return read


def wells(*rows):
    """A register of whole months lost one year in ten, from (zone, size, month)."""
    common = {"reason": "Pump", "frequency": 0.1, "duration": 31}
    return outage_register.from_rows(
        common | {"zone": zone, "source": f"Well {size}", "magnitude": size, "month": month}
        for zone, size, month in rows
    )


def test_the_zone_in_detail_is_the_one_asked_for_or_the_largest():
    register, log = wells(("East", 4, 1), ("West", 6, 1)), pd.DataFrame({"zone": ["Quiet"]})
    zones = outage.choose_zone(None, register, log, 0.05, 100, 1)
    assert (zones.names, zones.chosen) == (["East", "Quiet", "West"], "West")
    assert zones.table["allowance"].tolist() == pytest.approx([0.6, 0.4, 0])
    assert outage.choose_zone("Quiet", register, log, 0.05, 100, 1).chosen == "Quiet"
    assert outage.choose_zone(None, wells(), None, 0.05, 100, 1) == outage.Zones([""], "", None)
    with pytest.raises(InputError, match="the data name no zones"):
        outage.choose_zone("East", wells(("", 4, 1)), None, 0.05, 100, 1)


def test_shorter_records_are_thirds_and_never_under_a_year():
    assert [outage.shorter_records(DECADE.last(years)) for years in (9, 1)] == [[3, 6], [1]]


def test_a_surplus_is_rounded_down():
    zones = outage.choose_zone(None, wells(("A", 90, 1), ("B", 6, 1), ("C", 4, 1)), None, 0.05, 100, 1)
    test = outage.surplus_test(zones.names, {"A": 125, "B": 124.99, "C": 200}, dict.fromkeys("ABC", 100))
    found = outage_findings.surplus(test, zones)
    assert (found.tested, found.fixed) == (True, 6.25)
    assert found.shown["surplus"].tolist() == [0.25, 0.249, 1]
    untested = outage_findings.surplus(outage.surplus_test(zones.names, None, None), zones)
    assert (untested.tested, untested.fixed) == (False, None)


def test_doubtful_rows_and_a_short_record_are_found(events):
    log = events("A,Pump,2016-06-01,2016-06-10,5,5", "B,Pump,2001-06-01,2001-06-10,0,5", "B,Pump,2016-06-01,,0,5")
    audit = outage_log.screen(log, DECADE).audit
    found = outage_findings.log(audit, DECADE)
    assert (found.rows, found.sources, found.no_loss, found.outside) == (3, 2, 1, 1)
    assert [outage_findings.log(audit, DECADE.last(years)).short for years in (4, 5)] == [True, False]


def test_open_and_long_events_have_their_share_of_the_loss_that_counts(events):
    screened = outage_log.screen(
        events(
            "A,Pump,2017-03-22,,0,10",  # 100 Ml
            "B,Pump,2015-01-01,2015-04-10,0,3",  # 300 Ml in 100 days
            "C,Nitrate,2014-01-01,,0,7,,yes",  # open and long, but it does not count
            "D,Pump,2001-01-01,2002-01-01,0,7",  # long, but not in the record
        ),
        DECADE,
    )
    found, long = outage_findings.screening(screened.audit), outage_findings.long_events(screened)
    assert (found.kept, found.changed, found.left_out, found.counted, found.affected) == (1, 1, 2, 2, 3)
    running = outage_findings.log(screened.audit, DECADE).running
    assert (running.events, running.row, running.share) == (1, 2, pytest.approx(0.25))
    assert (long.table["source"].tolist(), long.share) == (["C", "B"], pytest.approx(0.75))


def test_a_long_audit_prints_the_two_largest_rows_under_each_test(events):
    log = events(*(f"W{size},Pump,2001-01-01,2001-01-05,0,{size}" for size in range(1, 14)))
    assert outage_findings.screening(outage_log.screen(log, DECADE).audit).shown["source"].tolist() == ["W13", "W12"]


def test_actual_outage_is_weighted_by_days_and_split_where_the_log_says(events):
    log = events(
        "A,Pump,2016-06-01,2016-06-10,0,1,planned",
        "A,Algae,2016-07-01,2016-07-10,0,3,unplanned",
        "B,Algae,2010-06-01,2010-06-10,0,1",
    )
    losses = outage_log.screen(log, DECADE).actual
    found = outage_findings.actual(outage_log.actual_by_year(losses, DECADE))
    assert (found.mean, found.stated_share, found.planned_share) == pytest.approx((50 / 3653, 0.8, 0.25))
    assert (found.worst_year, found.part_years) == ("2016/17", False)
    calendar = outage_findings.actual(outage_log.actual_by_year(losses, DECADE, 1))
    assert calendar.part_years and calendar.mean == pytest.approx(found.mean)
    leaders = outage_findings.leaders(losses, "volume")
    assert (leaders.source, leaders.source_share, leaders.cause, leaders.cause_share) == ("A", 0.8, "Algae", 0.8)
    assert outage_findings.leaders(losses[:0], "volume") is None


def test_rows_that_rest_on_one_year_are_counted(events):
    log = events(*(f"A,Pump,{month}-01,{month}-09,0,5" for month in ("2010-06", "2011-06", "2011-07")))
    register = outage_register.from_log(outage_log.screen(log, DECADE).counted, DECADE)
    found = outage_findings.register(register, outage_register.expected_loss(register))
    assert (found.rows, found.issues, found.once, found.shown["month"].tolist()) == (2, 1, 1, [6, 7])


@pytest.mark.parametrize(("value", "verdict"), [(0, "less"), (2 + 1e-12, "the same"), (3, "more")])
def test_the_methods_are_compared(value, verdict):
    assert outage_findings.event_gives(Allowance(2, 1, 0), Allowance(value, 1, 0)) == verdict


@pytest.mark.parametrize(("above", "too_many"), [(11, False), (12, True)])
def test_the_record_contradicts_the_draws_beyond_three_deviations_and_a_month(above, too_many):
    check = pd.DataFrame(
        [("published", 2.0, 120, 30, 28.0), ("event", 6.0, 120, above, 4.0)],
        columns=["method", "allowance", "months", "months_above", "months_expected"],
    )
    found = outage_findings.experience(check, pd.DataFrame({"actual_outage": [1, 2 + 1e-9, 3]}))
    assert (found.too_many, found.years_above) == (too_many, 1)


def test_precision_names_rival_months_and_too_few_draws():
    monthly = pd.DataFrame({"month": [1, 2, 3], "loss_at_risk": [9.7, 10, 9.9]})
    risks = pd.DataFrame({"risk": [0.05, 0.01]})
    found = outage_findings.precision(Allowance(10, 2, 0.1), monthly, risks, 1900)
    assert (found.rivals, found.beyond, found.too_few, found.relative_error) == ([3], 19, True, 0.01)
    assert not outage_findings.precision(Allowance(10, 2, 0.1), monthly, risks, 2000).too_few
    assert not outage_findings.precision(Allowance(0, None, 0), monthly, risks, 100).too_few


def test_a_cure_gains_only_until_another_month_is_critical():
    register = wells(("", 4, 1), ("", 6, 1), ("", 5, 3))
    largest = pd.DataFrame({"source": ["Well 4", "Well 6"], "reason": "Pump"})
    removals = outage.issue_what_ifs(register, outage_draws.simulate(register, 100), largest)
    found = outage_findings.what_ifs(removals, largest)
    assert found.table["change"].tolist() == pytest.approx([0, -0.4, -0.5])
    assert (found.cure.source, found.span, found.shorter_gives_more) == ("Well 6", None, False)
    assert outage_findings.what_ifs(removals[:1], largest[:0]).cure is None


def test_a_shorter_record_and_peak_output_raise_the_allowance(events):
    study = outage.Study(events("A,Pump,2017-01-01,2017-01-31,0,10,,,15", "B,Pump,2017-03-01,2017-03-02,0,1"), DECADE)
    assessed = study.assess()
    removals = outage.issue_what_ifs(assessed.register, assessed.draws, assessed.register[:0])
    found = outage_findings.what_ifs(removals, assessed.register[:0], outage.log_what_ifs(study, recent_years=[5]))
    assert found.shorter_gives_more and np.allclose(found.span, [1, 2])
    peak = outage_findings.peak(outage.peak_period(assessed.draws, [1, 1], study=study), [1, 1], study.log)
    assert (peak.months, peak.allowance, peak.against_peak_output, peak.lacking) == ([1], pytest.approx(1.5), True, 1)
