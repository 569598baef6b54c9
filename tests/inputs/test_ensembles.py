"""The same flows in every layout and calendar must read the same, and nothing may be guessed in silence."""

import gzip

import numpy as np
import pandas as pd
import pytest

from waterrisk._cautions import CautionWarning
from waterrisk.checks import InputError
from waterrisk.inputs._reader import _members
from waterrisk.inputs.ensembles import read_ensemble

DATES = pd.date_range("1999-12-20", "2001-03-10", name="date")
FLOWS = pd.DataFrame(np.random.default_rng(1).gamma(2, 5, (len(DATES), 3)).round(2), DATES, ["m1", "m2", "m3"])
LONG = FLOWS.reset_index().melt("date", var_name="replicate", value_name="flow")
BODY = FLOWS.to_csv(header=False)
LAYOUTS = {
    "wide": FLOWS.to_csv(),
    "titled": f"Stochastic flows\nIssued 2020-01-01\n\n{FLOWS.to_csv()}\n\n",
    "european": FLOWS.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y"),
    "reversed": FLOWS[::-1].to_csv(date_format="%m/%d/%Y"),
    "indexed": FLOWS.reset_index().to_csv(),
    "parts": FLOWS.set_index(
        [DATES.year.rename("year"), DATES.month.rename("month"), DATES.day.rename("day")]
    ).to_csv(),
    "long": LONG.to_csv(index=False),
    "long by date": LONG.sort_values(["date", "replicate"])[["replicate", "flow", "date"]].to_csv(index=False),
    "hefs": "GMT,ABCC1,ABCC1,ABCC1\n,QINE,QINE,QINE\n" + FLOWS.to_csv(header=False, date_format="%Y-%m-%d 12:00:00"),
    "pywr": f"Recorder,river,river,river\nreplicate,0,1,2\nDate,,,\n{BODY}",
    "footed": f"# {FLOWS.to_csv()}Mean,9,9,9\n\nChecked by,J Smith,12/03/2024\n1. Flows are naturalised\n",
    "date last": FLOWS.assign(date=DATES).to_csv(index=False),
    "compact": FLOWS.to_csv(date_format="%Y%m%d"),
    "day of year": FLOWS.set_index([DATES.year.rename("yr"), DATES.day_of_year.rename("doy")]).to_csv(),
    "from R": FLOWS.to_csv(sep=" ", index_label=False),
    "two variables": pd.concat([LONG.assign(variable="rain", flow=1), LONG.assign(variable="flow")]).to_csv(
        index=False
    ),
}


@pytest.fixture(params=["whole", "in pieces"])
def read(request, tmp_path, monkeypatch):
    if request.param == "in pieces":
        monkeypatch.setattr(_members, "_TOP", 3000)
        monkeypatch.setattr(_members, "_PIECE", 1)

    def read(text, unit="m3/s", **options):
        (tmp_path / "flows.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_ensemble(tmp_path / "flows.csv", unit, options)

    return read


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_flows(read, layout):
    found = read(LAYOUTS[layout])
    np.testing.assert_allclose(found.values, FLOWS.T)
    np.testing.assert_allclose(found.monthly(), FLOWS.resample("MS").mean()[1:-1])
    assert (found.calendar, found.step, len(set(found.members))) == ("normal", "day", 3)


def test_workbooks_and_compressed_files(read, tmp_path):
    FLOWS.to_excel(tmp_path / "book.xlsx")
    for data in ((tmp_path / "book.xlsx").read_bytes(), gzip.compress(FLOWS.to_csv().encode())):
        np.testing.assert_allclose(read(data).values, FLOWS.T)


def test_model_calendars(read):
    assert read(FLOWS.drop(pd.Timestamp("2000-02-29")).to_csv()).calendar == "365-day"
    for form in ("{0}-{1:02}-{2:02}", "{2}/{1}/{0}"):
        days = [(year, month, day) for year in (1981, 1982) for month in range(1, 13) for day in range(1, 31)]
        found = read("Date,RCM_01,RCM_04\n" + "".join(f"{form.format(*day)},{day[1]},{day[2]}\n" for day in days))
        assert found.calendar == "360-day"
        np.testing.assert_allclose(found.monthly(), [[month, 15.5] for month in range(1, 13)] * 2)


def test_units_weights_and_other_steps(read):
    found = read(f"date,a,b,c\nunit,Ml/d,Ml/d,Ml/d\nweight,2,1,1\n{BODY}", None)
    np.testing.assert_allclose(found.values * 86.4, FLOWS.T)
    assert found.weights.tolist() == [0.5, 0.25, 0.25]
    weighted = LONG.assign(weight=LONG["replicate"].map({"m1": 2, "m2": 1, "m3": 1}))
    assert read(weighted.to_csv(index=False)).weights.tolist() == [0.5, 0.25, 0.25]
    np.testing.assert_allclose(read("month,a,b\n2001-01,31,62\n2001-02,28,56\n", "Ml").values * 86.4, [[1, 1], [2, 2]])
    hours = pd.DataFrame({"a": range(11), "b": 1}, pd.date_range("2001-01-01 12:00", periods=11, freq="6h"))
    assert read(hours.to_csv()).values.tolist() == [[3.5, 7.5], [1, 1]]


@pytest.mark.parametrize("heading", ["Mean", "P90", "Rainfall", "lead_time", ""])
def test_what_is_no_member_is_left_out(read, heading):
    with pytest.warns(CautionWarning, match=heading or "column 5"):
        assert read(FLOWS.assign(**{heading: 3}).to_csv()).members == list(FLOWS)


def test_members_that_may_not_belong_together(read):
    with pytest.warns(CautionWarning, match='"Thames", "Lee" and "Wey" were all taken as members'):
        read(f"date,Thames,Lee,Wey\n{BODY}")
    both = pd.concat([LONG.assign(scenario="2080s", flow=1), LONG.assign(scenario="base")]).to_csv(index=False)
    with pytest.warns(CautionWarning, match='scenario "2080s" and "base" were pooled'):
        assert len(read(both).members) == 6
    np.testing.assert_allclose(read(both, series="base").values, FLOWS.T)


def test_runoff_takes_an_area(read):
    found = read(f"{FLOWS.to_csv()}Units: mm/d\n", None, area="86.4 km2")
    np.testing.assert_allclose(found.values, FLOWS.T)


def spoilt(value):
    flows = FLOWS.astype(object)
    flows.loc["2001-01-05", "m2"] = value
    return flows.to_csv()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (spoilt(""), 'member "m2" lacks a value for 2001-01-05'),
        (spoilt(-999), 'member "m2" lacks a value for 2001-01-05'),
        (spoilt(-1), "-1 on 2001-01-05, which is negative"),
        (spoilt(9999), "code for no value"),
        (spoilt("high"), 'row 384, column "m2"'),
        (spoilt("1;5").replace(";", ","), "row 384 has more values"),
        (FLOWS.drop(DATES[400]).to_csv(), "every member lacks a value for 2001-01-23"),
        (LONG[:-2].to_csv(index=False), 'member "m3" lacks a value for 2001-03-09 or 1 later'),
        (pd.concat([LONG, LONG[:1]]).to_csv(index=False), 'more than once for member "m1"'),
        (FLOWS.to_csv().replace("2001-03-01", "2001-02-29"), "not on the normal calendar"),
        (FLOWS[::7].to_csv(), "7 days apart"),
        (f"Recorder,river,river,brook\nreplicate,0,1,0\n{BODY}", 'holds the series "river" and "brook"'),
        (f"date,rain 1,rain 2,rain 3\n{BODY}", "record of rain"),
        (BODY, "no headings"),
        (f"Reservoir level\n{FLOWS.to_csv()}", "record of water level"),
        (f"Flow (Ml/d),1,2,3\n{BODY}", "gives its unit as Ml/d"),
        (f"date,P10,median,P90\n{BODY}", "summaries, not members"),
        (f"GMT,CMPC1,NHGC1,MSGC1\n,QINE,QINE,QINE\n{BODY}", 'holds the series "CMPC1"'),
        (FLOWS.to_csv().replace("1999-12-20", "1999-I2-20"), "row 2.*not a date"),
        (FLOWS.to_csv().replace("2001-03-10", ""), "row 448.*no date"),
    ],
    ids=lambda text: text[:20],
)
def test_faults_are_refused_by_place(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_real_files(samples):
    for name, shape, mean in (("replicates", (20, 7305), 34.348), ("forecast", (25, 215), 10.425)):
        found = read_ensemble(samples / f"irons-{name}.csv", "m3/s")
        assert (found.values.shape, round(found.values.mean(), 3)) == (shape, mean)
    with pytest.warns(CautionWarning, match="pooled"):
        found = read_ensemble(samples / "pywr-scenarios.csv", "m3/s", {"series": "demand1.flow"})
    assert (found.members[:2], found.values[0, 0]) == (["0, base", "0, dry"], 1.1475)
    found = read_ensemble(samples / "pywr-recorder.csv", "m3/s", {"series": "catchment1"})
    assert (found.members, found.values.shape) == (["catchment1"], (1, 365))
