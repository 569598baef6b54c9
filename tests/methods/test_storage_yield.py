import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from waterrisk.methods import reservoir, storage_yield
from waterrisk.methods.reservoir import Reservoir, Stage, System


def monthly(values):
    return pd.Series(values, pd.date_range("2001-01-01", periods=len(values), freq="MS"), dtype=float)


def test_firm_yield_spreads_the_storage_over_the_dry_spell():
    inflow = monthly([9000] * 5 + [0] * 3 + [9000] * 4)  # June to August is 92 days
    system = System(Reservoir(920), [Stage("A", 800, saving=0.5)], treatment_loss=0.25, other_withdrawal=1)
    assert storage_yield.firm_yield(system, inflow) == pytest.approx((10 - 1) / 1.25, rel=1e-4)
    run = reservoir.simulate(system, inflow, 5)
    assert [month.month for month in storage_yield.critical_period(system, run)] == [6, 8]


def test_firm_yield_does_not_spend_the_starting_storage():
    inflow = monthly([0] * 120)
    inflow += 10 * inflow.index.days_in_month
    assert storage_yield.firm_yield(System(Reservoir(50_000)), inflow) == pytest.approx(10, rel=1e-6)
    curve = storage_yield.storage_yield_curve(System(Reservoir(1)), inflow, [9, 11], repeated=True)
    assert curve["storage"].fillna(-1).tolist() == [0, -1]


def test_a_record_is_repeated_in_season():
    summer = ([9000] * 5 + [0] * 3 + [9000] * 4) * 3
    from_july = monthly(summer)[6:-4]  # it ends in August, and July does not come next
    assert storage_yield.firm_yield(System(Reservoir(920)), from_july) == pytest.approx(10, rel=1e-6)


@given(st.lists(st.floats(1, 500), min_size=24, max_size=24), st.floats(10, 1e5), st.integers(0, 23))
def test_firm_yield_is_the_yield_whose_repeated_sequent_peak_fits(flows, capacity, turn):
    system, inflow = System(Reservoir(capacity)), monthly(np.roll(flows, turn))
    firm = storage_yield.firm_yield(system, inflow)
    under, over = storage_yield.storage_yield_curve(system, inflow, [0.999 * firm, 1.001 * firm], repeated=True).storage
    assert under <= capacity
    assert not over <= capacity
    assert firm <= inflow.sum() / 730 * (1 + 1e-6)


def test_the_critical_period_of_a_failing_reservoir_has_the_greatest_deficit():
    system = System(Reservoir(100))
    run = reservoir.simulate(system, monthly([0, 900, 0, 0, 0, 900]), 10)
    assert [month.month for month in storage_yield.critical_period(system, run)] == [3, 5]


@given(st.lists(st.floats(0, 500), min_size=2, max_size=30), st.floats(1, 20))
def test_the_sequent_peak_is_just_enough(flows, rate):
    inflow = monthly([0, *flows])
    needed = storage_yield.storage_yield_curve(System(Reservoir(1)), inflow, [rate])["storage"].item()
    assert reservoir.simulate(System(Reservoir(needed + 1e-6)), inflow, rate)["deficit"].sum() == 0
    assert reservoir.simulate(System(Reservoir(needed - 1e-3)), inflow, rate)["deficit"].sum() > 0


def test_performance_worked_on_paper():
    measures = storage_yield.performance([10] * 8, [0, 2, 5, 0, 1, 0, 0, 0], [1, 1, 1, 1, 2, 2, 3, 3])
    assert list(measures.values()) == pytest.approx([1 / 3, 5 / 8, 0.9, 2 / 3, 0.3])
    assert np.isnan(storage_yield.performance([1], [0], [1])["resilience"])


def test_customers_go_without_what_is_saved_and_what_is_not_there():
    system = System(Reservoir(100), [Stage("A", 90, saving=0.2)], treatment_loss=0.25)
    run = reservoir.simulate(system, monthly([0]), 10, start=50)
    assert storage_yield.customer_shortfall(system, run).item() == pytest.approx(310 - 50 / 1.25)


def test_against_the_r_package_reservoir(samples):
    record = pd.read_csv(samples / "resx-monthly-inflow.csv")
    flows = record["Q_Mm3"].to_numpy()
    peaks = [storage_yield.sequent_peak(flows, share * flows.mean()) for share in (0.5, 0.7, 0.9)]
    assert peaks == pytest.approx([663.4811, 1272.8333, 3199.2667], abs=5e-5)

    # That package draws the same volume every month, so the rest of our daily draft is added to the inflow.
    inflow, demand = monthly(flows), 107.8298
    run = reservoir.simulate(System(Reservoir(500)), inflow + 10 * inflow.index.days_in_month - demand, 10)
    measures = storage_yield.performance(np.full(len(run), demand), run["deficit"], record["year"])
    assert list(measures.values()) == pytest.approx([0.7237, 0.9507, 0.9757, 0.4667, 0.5253], abs=5e-5)
