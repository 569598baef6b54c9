from types import SimpleNamespace as Found

import pandas as pd
import pytest

from waterrisk.inputs.outage import read_outage_log
from waterrisk.inputs.outage_register import read_outage_register
from waterrisk.methods import outage_register
from waterrisk.methods.outage_log import screen
from waterrisk.report._display._wording import Wording, as_text

REPORT = "thames_outage"
DECADE = {"record_start": "2007-04-01", "record_end": "2017-03-31"}
HEADINGS = "source,reason,start,end,reduced_to,deployable_output\n"
ODD = "=1+1 <script> $x$"


def assert_reads_back(out, log):
    built = outage_register.from_log(screen(log.events, log.record).counted, log.record)
    for name in ("tables/register.csv", "tables.xlsx"):
        pd.testing.assert_frame_equal(read_outage_register(out.folder / name, log=log).register, built)


def test_the_example_is_called_synthetic_and_back_tests_the_study(build):
    out, log = build(REPORT), read_outage_log(None)
    assert "The log is synthetic" in out.text and "in 9 of 11 years" in out.text
    assert out.table("cautions")["name"].tolist() == ["fixed_too_low"]
    assert out.table("audit")["row"].tolist() == log.events.index.tolist()
    assert out.table("actual_outage")["year"].tolist()[-2:] == ["2016/17", "2017/18"]
    monthly = out.table("monthly").set_index("month")["loss_at_risk"]
    assert (out.results["allowance"], out.results["critical_month"]) == (pytest.approx(monthly.max()), monthly.idxmax())
    assert out.table("zones")["allowance"].max() == pytest.approx(out.results["allowance"])
    assert out.table("drivers")["part_event"].sum() == pytest.approx(out.results["allowance_event"])
    assert_reads_back(out, log)


def test_an_own_log_is_reported_without_the_example(build, tmp_path):
    path = tmp_path / "log.csv"
    sizes = {"007": 4, "#2": 5, ODD: 6}
    rows = [f"{name},Pump,2017-01-01,2017-01-31,0,{size}\n" for name, size in sizes.items()]
    path.write_text(HEADINGS + "".join(rows), encoding="utf-8")
    out = build(REPORT, outage_file=str(path), zone_output=200, zone_demand=100, **DECADE)
    found = [out.results[name] for name in ("allowance", "critical_month", "allowance_event", "allowance_fixed")]
    assert found == pytest.approx([1.5, 1, 6, 10])
    assert out.table("actual_outage").set_index("year")["actual_outage"]["2016/17"] == pytest.approx(15 * 31 / 365)
    assert out.table("what_ifs").set_index("case")["allowance"][f"Without {ODD}: Pump"] == pytest.approx(0.9)
    assert f"adds most to it is {ODD} (40%)" in out.text
    for word in ("London", "ynthetic", "Agreement with", "Central"):
        assert word not in out.text
    assert_reads_back(out, read_outage_log(path, **DECADE))


def test_a_register_needs_no_log(build, tmp_path):
    path = tmp_path / "register.csv"
    rows = [f"Well {size},Power,Jan,1 in 10,{size},31,Line,1\n" for size in (4, 5, 6)]
    headings = "source,reason,month,frequency,magnitude,duration,correlation_group,correlation\n"
    path.write_text(headings + "".join(rows), encoding="utf-8")
    out = build(REPORT, register_file=str(path), cap_days=90)
    assert out.table("cautions")["name"].tolist() == ["unused_parameters"]
    assert (out.results["allowance"], out.results["allowance_event"]) == pytest.approx((1.5, 15))
    assert out.table("dependence")["together"].tolist() == pytest.approx([0.1])
    assert "ynthetic" not in out.text


def test_an_empty_log_is_reported(build, tmp_path):
    (tmp_path / "log.csv").write_text(HEADINGS, encoding="utf-8")
    out = build(REPORT, outage_file=str(tmp_path / "log.csv"), **DECADE)
    assert (out.results["allowance"], out.results["critical_month"]) == (0, None)
    assert out.table("actual_outage")["actual_outage"].tolist() == [0] * 10
    assert "The log is empty" in out.text and out.table("cautions")["name"].tolist() == ["empty_log"]


REGISTER = {"log": True, "zone": None, "listed": Found(issues=1, rows=1)}
PEAK = Found(months=[7], allowance=0.0001, against_peak_output=True, lacking=1)
BOTH = Found(overlaps_matter=True, overlaps={"add": 8, "largest": 4})
OVERLAPS = {"zone": None, "overlaps": "add", "readings": BOTH, "elsewhere": Found(overlaps=[("South", 14.2, 0.96)])}


@pytest.mark.parametrize(
    ("block", "values", "said"),
    [
        ("methods", {"event_gives": "the same"}, "happen to be the same"),
        ("methods", {"event_gives": "less"}, "the event method gives less"),
        ("edits", {"edits": [], "log": True, "edited": True}, "the same as the one that the log implies"),
        ("fig_timeline", {"zone": None, "crowded": True}, "Only the leading sources"),
        ("register", REGISTER | {"rare": {"Ice": 30, "items": 50}}, "“Ice” over 30 years and “items” over 50 years."),
        ("peak", {"peak": PEAK, "edits": []}, "stands in for it in 1 row with none"),
        ("peak", {"peak": PEAK, "edits": []}, "is under 0.001\u00a0Ml/d"),
        (
            "caution_misspelt_column",
            {"log": Found(misspelt={"zome": "zone"})},
            "“zome” was not used. If it means `zone`",
        ),
        ("caution_overlaps", OVERLAPS, "is 8.0\u00a0Ml/d if their losses add, and 4.0\u00a0Ml/d if only the largest"),
        ("caution_overlaps", OVERLAPS, "In South, the other reading gives 0.96\u00a0Ml/d in place of 14."),
        (
            "caution_much_left_out",
            {"zone": None, "dropped": Found(share=0.9, test="Capped"), "cap_days": 90},
            "cap of 90",
        ),
        ("caution_no_margin", {"margins": Found(used_up=[("", -1, 5)] * 4)}, "is not above its demand. The same goes"),
        ("caution_no_loss", {"whole_log": Found(no_loss=2)}, "2 rows of the log, each left out"),
        (
            "caution_record_above_draws",
            {"experience": Found(above={"event": 9}, expected={"event": 1})},
            "9 against 1.0",
        ),
        ("convergence", {"risk": 0.05, "precision": Found(negligible=True, rivals=[1, 2, 3, 4])}, "4 other months"),
        ("convergence", {"risk": 0.05, "precision": Found(negligible=True, rivals=[1, 2])}, "January and February"),
    ],
)
def test_findings_that_no_build_here_reaches_are_worded(block, values, said):
    wording = Wording(REPORT, None)
    wording.values |= values
    assert said in as_text(wording.markdown(block)).replace("**", "")
