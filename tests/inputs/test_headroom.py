from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from waterrisk import InputError
from waterrisk.inputs import headroom as files
from waterrisk.inputs.supply import read_flow_years
from waterrisk.methods import headroom, headroom_trials, supply

BAN = {"name": "Ban", "below": 0.5, "saving": 0.1, "once_in": 10}
ZONE = supply.Zone(1000, 200, 12, groundwater=1, hands_off_flow=3, restrictions=[BAN])
DATES = pd.date_range("2000-04-01", "2011-03-31", name="date")


def run(zone=ZONE, seed=0):
    rng, day = np.random.default_rng(seed), np.arange(len(DATES))
    river = (
        25 * (1.05 + np.cos(day / 58.13 + 1)) * rng.lognormal(0, 0.4, 12)[day // 365] * rng.lognormal(0, 0.5, len(day))
    )
    flows = supply.FlowYears.from_series(pd.Series(river, DATES))
    return flows, supply.simulate(zone, flows), supply.simulate_daily(zone, flows)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("operation") / "run.csv"

    def read(frame, emergency=200, *arguments, **named):
        frame.to_csv(path, index_label="date")
        return files.read_operation(str(path), None, emergency, *arguments, **named)

    return read


@pytest.fixture(scope="module")
def daily():
    return run()[2][["storage", "supplied", "shortfall", "level"]]


@settings(max_examples=8)
@given(st.integers(0, 99), st.floats(6, 20), st.sampled_from([0, 200]), st.sampled_from([None, 13]))
def test_our_own_run_read_back_gives_the_same_years(read, seed, demand, emergency, network):
    zone = replace(ZONE, demand=demand, emergency_storage=emergency, network_capacity=network)
    flows, outcome, daily = run(zone, seed)
    found = read(daily, emergency, [BAN])
    theirs = headroom.annual_balance(found.zone, found.calendar, found.outcome, found.daily)
    pd.testing.assert_frame_equal(theirs, headroom.annual_balance(zone, flows, outcome, daily), check_dtype=False)
    levels = headroom_trials.levels_of_service(found.zone, np.linspace(0, 1, 11), found.service_margins)
    assert (levels["failures"][0], levels["fitted"][0]) == ((outcome.level > 0).sum(), False)


@pytest.mark.parametrize(
    "relog",
    [
        lambda frame: frame.iloc[::-1],
        lambda frame: frame.assign(storage=frame["storage"] / 1000).rename(columns={"storage": "Storage (Mm3)"}),
        lambda frame: frame[["storage"]].join((frame[["supplied", "shortfall"]] / 86.4).add_suffix(" (m3/s)")),
        lambda frame: frame.assign(shortfall=frame["shortfall"] + 1e-9),
        lambda frame: frame[(frame.index.month != 2) | (frame.index.day != 29)],
    ],
)
def test_the_same_run_logged_differently_gives_the_same_headroom(read, daily, relog):
    found, outcome = read(relog(daily)), run()[1]
    assert 0 < outcome.failed.sum() < 11
    assert found.outcome.failed.tolist() == outcome.failed.tolist()
    assert headroom.headroom(found.zone, found.outcome) == pytest.approx(headroom.headroom(ZONE, outcome), rel=0.01)
    assert not found.units_in_doubt


def test_a_shortfall_fails_the_year_however_full_the_reservoir(read):
    frame = pd.DataFrame({"storage": 1000.0, "supplied": 10.0, "shortfall": 0.0}, DATES)
    frame.loc["2003-07-01", "shortfall"] = 2
    found = read(frame)
    assert found.calendar.years[headroom.headroom(found.zone, found.outcome) < 0].tolist() == [2003]


def test_doubts_about_a_run_are_kept(read, daily):
    part = daily.copy()
    part.loc["2010-06-01", "storage"] = 0
    assert read(part.loc[:"2010-12-31"]).failed_part_years == [2010]
    assert read(daily.assign(storage=1000 * daily["storage"])).units_in_doubt
    assert read(daily.assign(spill=1)).source.unused == ["spill"]
    assert read(daily, 200, [BAN]).rules_given
    unnamed, named = read(daily), read(daily, 200, [{"name": "Ban", "once_in": 10}])
    assert {"restrictions", "demand", "annual_licence", "flow_file"} <= set(files.unused_parameters(unnamed, "i.csv"))
    assert not {"restrictions", "emergency_storage", "flow_file"} & set(files.unused_parameters(named, None))


@pytest.mark.parametrize(
    ("spoil", "arguments", "message"),
    [
        (lambda frame: pd.concat([frame, frame[:1]]), (), "this day is repeated"),
        (lambda frame: frame.drop(pd.Timestamp("2004-08-01")), (), "364 days in the year from 2004-04-01"),
        (lambda frame: frame[::7], (), "Give a row for every day"),
        (lambda frame: frame[:3000], (), "too few whole years: 8"),
        (lambda frame: frame, (25_000,), "never above 1,000 Ml"),
        (lambda frame: frame[["storage", "supplied"]].clip(lower=200), (), "may have cut the supply unseen"),
        (lambda frame: frame[["storage", "supplied"]].clip(lower=300), (0,), "stops at 300 Ml"),
        (lambda frame: frame.assign(level=2), (200, [BAN]), "reaches level 2"),
        (lambda frame: frame.assign(supplied=0, shortfall=0), (), "no water supplied"),
    ],
)
def test_a_run_that_could_mislead_is_refused(read, daily, spoil, arguments, message):
    with pytest.raises(InputError, match=message):
        read(spoil(daily), *arguments)


def test_a_run_needs_its_own_river_or_index(read, daily):
    with pytest.raises(InputError, match="something to rank the droughts by"):
        files.needs_flows(None, "run.csv", None)
    with pytest.raises(InputError, match="lacks whole years of flow for 2009, 2010"):
        read(daily).flows(read_flow_years(None, first_year=1990, last_year=2008))


def index(tmp_path, years, values):
    pd.DataFrame({"year": years, "index": values}).to_csv(tmp_path / "index.csv", index=False)
    return files.read_index(str(tmp_path / "index.csv"), np.arange(2000, 2012))


def test_an_index_is_matched_by_year_and_may_be_negative(tmp_path):
    years = np.arange(2015, 1997, -1)
    found = index(tmp_path, years, years - 2005.5)
    assert (found.values.tolist(), found.other_years) == (list(np.arange(-5.5, 6)), 6)


@pytest.mark.parametrize(
    ("years", "values", "message"),
    [
        (range(2001, 2012), range(11), "no index for 2000"),
        ([*range(2000, 2012), 2003], range(13), "this year is repeated"),
        (range(2000, 2012), [0, 0, 0, *range(1, 10)], "cannot rank"),
    ],
)
def test_an_index_that_cannot_rank_every_year_is_refused(tmp_path, years, values, message):
    with pytest.raises(InputError, match=message):
        index(tmp_path, years, values)


def test_a_growing_demand_is_noticed_and_the_river_is_no_stray_column(read, daily):
    steady = read(daily.assign(**{"Flow (m3/s)": 1, "Unmet flow": 1}))
    assert (steady.drift, steady.unread) == (0, ["Unmet flow"])
    growing = daily.assign(supplied=np.where(DATES.year < 2006, 10, 12), shortfall=0, level=0)
    assert read(growing).drift == pytest.approx(0.2)


def test_an_index_may_name_both_calendar_years(tmp_path):
    (path := tmp_path / "index.csv").write_text(
        "year,index\n" + "".join(f"200{at}/0{at + 1},{at}\n" for at in range(8))
    )
    assert files.read_index(str(path), np.arange(2001, 2008)).values.tolist() == list(range(1, 8))
    path.write_text("year,index\n2000/05,1\n")
    with pytest.raises(InputError, match="not a year"):
        files.read_index(str(path), np.array([2000]))
