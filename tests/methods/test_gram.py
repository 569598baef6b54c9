from dataclasses import replace

import pandas as pd
import pytest

from waterrisk.methods import emergencies, gram, reservoir, storage_yield
from waterrisk.methods.reservoir import Reservoir, Stage, System

SYSTEM = System(Reservoir(1000), [Stage("A", 700), Stage("B", 300)], year_start_month=1)


def record(flows):
    return pd.Series(flows, pd.date_range("2001-01-01", periods=len(flows), freq="MS"), dtype=float)


def drawdown(flows, use=10, estimated=0):
    inflow = record(flows)
    origin = pd.Series(["Estimated"] * estimated + ["Recorded"] * (len(flows) - estimated), inflow.index)
    return gram.drawdown(SYSTEM, reservoir.simulate(SYSTEM, inflow, use), origin)


def test_a_drought_that_empties_the_reservoir():
    worst = drawdown([900, 0, 0, 0, 0, 2000])  # February to May have 120 days
    assert (worst.begins.month, worst.ends.month, worst.months_empty) == (2, 5, 1)
    assert (worst.min_storage, worst.deficit, worst.spill_share) == pytest.approx((0, 200, 2 / 6))
    assert not worst.always_full
    assert drawdown([900] * 6).always_full


@pytest.mark.parametrize(("estimated", "expected"), [(3, False), (4, True)])
def test_a_drought_rests_on_estimates_when_over_half_its_months_do(estimated, expected):
    assert drawdown([900, 0, 0, 0, 0, 2000], estimated=estimated).estimated is expected


def test_a_low_point_between_month_ends_is_caught_by_the_daily_step():
    days = pd.Series(20.0, pd.date_range("2001-01-01", "2010-12-31"))
    days[days.index.month == 7] = ([0] * 30 + [620]) * 10  # July's water all comes on its last day
    system = replace(SYSTEM, reservoir=Reservoir(800))
    found = gram.steps(system, days.resample("MS").sum(), days, 10, 0.68)
    assert found.years[["by_month", "by_day"]].to_numpy().tolist() == [[0, 10], [0, 0], [0, 0]]
    assert found.min_storage == {"month": 800, "day": 500}
    assert found.matters
    assert not gram.steps(system, record([900] * 120), None, 10, 0.68).matters


def test_evaporation_in_the_wrong_unit_is_noticed():
    lakes = [Reservoir(1, 1, evaporation=[depth], units=units) for units in ("us", "metric") for depth in (3, 75, 0)]
    assert [gram.odd_evaporation(lake) for lake in lakes] == [False, True, False, True, False, False]


def test_a_long_list_keeps_the_deepest_emergencies_in_their_order():
    spells = pd.DataFrame({"production": [1] * 45 + [2], "min_storage": range(46, 0, -1), "deficit": 0})
    spells["unfinished"] = spells.index == 0
    long, short = gram.deepest(spells, [1]), gram.deepest(spells, [2 + 1e-9])
    assert (list(long.rows.index), long.cut, long.unfinished) == (list(range(5, 45)), True, False)
    assert (list(short.rows.index), short.cut, short.any_deficit) == ([45], False, False)


def test_chances_of_the_first_and_last_stages():
    mild, wet = [900, 0, 0] + [900] * 9, [900] * 12
    run = reservoir.simulate(SYSTEM, record(2 * mild + wet), 10)
    found = gram.chances(emergencies.probabilities(SYSTEM, run))
    assert (found.first.level, found.first.probability) == ("A", 2.5 / 4)
    assert (found.last.level, found.last.probability) == ("B", found.unseen)
    assert (found.years, found.unseen, found.short) == (3, 0.5 / 4, True)


@pytest.mark.parametrize(
    ("years", "too_few", "evidence"),
    [
        ("1111100000", None, "clear"),  # 2 of the 252 orders have so few runs
        ("11001100011000", None, "none"),
        ("110001110000", None, "borderline"),  # 60 of 792
        ("1111000000", "with", "none"),
        ("1111110000", "without", "none"),
    ],
)
def test_clustering_is_judged_only_with_five_years_of_each_kind(years, too_few, evidence):
    occurred = [year == "1" for year in years]
    test = emergencies.persistence(occurred) | emergencies.runs_test(occurred)
    assert gram.clustering(test) == gram.Clustering(too_few, evidence)
    assert len(gram.testable(pd.DataFrame([test]))) == (too_few is None)


def test_supply_notices_a_record_that_ends_in_its_worst_drought():
    for flows, unfinished in (([900, 0, 0, 900, 900], False), ([900, 900, 900, 0, 0], True)):
        inflow = record(flows)
        assert gram.supply(SYSTEM, inflow, storage_yield.firm_yield(SYSTEM, inflow), 10).unfinished is unfinished
    found = gram.supply(SYSTEM, inflow, 1000 / 61, 10)
    assert (found.storage_needed, found.share_needed, found.sustainable) == (610, 0.61, True)
    assert not gram.supply(SYSTEM, inflow, 1000 / 61, 18).sustainable  # the mean inflow is 2,700 in 151 days


def test_the_strictest_limit_is_one_that_the_record_supports():
    greatest = pd.DataFrame({"level": "B", "risk": [0.1, 0.05, 0.01], "use": [9, 8, 7], "cautious_use": [8, 7, None]})
    chance = gram.Chance("B", 1, 49, 1 / 49, 0.03, 0.01, 0.06)
    assert gram.strictest_limit(greatest, chance, 8) == gram.Limit(0.05, 8, False, False)
    assert gram.strictest_limit(greatest, chance, 8.5).met_by_luck
    assert not gram.strictest_limit(greatest, replace(chance, probability=0.07), 8.5).met_by_luck
    assert gram.strictest_limit(greatest.tail(1), chance, 8) is None


def test_cases_are_ranked_by_deficit_and_then_by_storage_and_ties_go_to_the_first():
    cases = pd.DataFrame(
        [("stated", 0, 5, 3), ("worse", 0, 9, 2), ("better", 4, 0, 8), ("same", 0, 5, 1)],
        columns=["case", "min_storage", "deficit", "months_in_emergency"],
    )
    assert gram.rank(cases) == gram.Ranking(3, "better", 8, "worse", ["stated", "worse", "same"], False)
    assert gram.rank(cases.iloc[[0, 3]]) == gram.Ranking(3, None, 3, None, ["stated", "same"], True)


def test_a_grid_sets_rows_side_by_side_in_their_order_with_none_for_missing():
    table = pd.DataFrame({"use": [1.0, float("nan")]})
    grid = gram.grid(gram.by_production({9: table, 3: table}), down="production")
    assert grid["production"].tolist() == [9, 3]
    assert grid.loc[1, ["0", "1"]].tolist() == [{"production": 3, "use": 1}, {"production": 3, "use": None}]


def test_production_is_use_less_purchases_and_never_negative():
    system = replace(SYSTEM, seasonal_factors=[0.5, 1.5] * 6, base_purchase=6)
    row = reservoir.monthly_production(system, [10]).iloc[0]
    assert row[["use", "production", "jan", "feb"]].tolist() == [10, 4, 0, 9]
    assert system.rules["purchase"].tolist() == [6, 6, 6]
    assert system.rules["share"].tolist()[1:] == [0.7, 0.3]
