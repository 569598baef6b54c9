from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

from waterrisk.inputs.inflow import read_inflow, scan_corrections
from waterrisk.inputs.reservoir import occoquan
from waterrisk.methods import position
from waterrisk.published import hirsch


def test_tables_6_to_9():
    table = hirsch.emergencies_compared()
    assert len(table) == 38
    assert table["same_course"].sum() >= 36
    assert table["same_minimum"].sum() >= 35


def test_table_10_the_worked_values_and_the_sources_errors():
    table = hirsch.gram_reproduction().set_index("item")
    marginal = table.filter(regex=r"^Table 10.*(Stage|empty)", axis=0)
    assert len(marginal) == 50
    assert ((marginal["published"] - marginal["computed"]).abs() <= 1).sum() >= 48
    assert table.filter(regex="^Table 10.*after", axis=0)["status"].tolist() == ["agrees"] * 12
    worked = table.filter(regex="^(Area|October|Loss|Sewage|Worked|Their|Probability)", axis=0)
    assert worked["status"].tolist() == ["agrees"] * 17
    assert table.filter(like="68% band", axis=0)["computed"].tolist() == pytest.approx([0.217, 0.343], abs=5e-4)
    assert table.loc[table["status"] != "agrees", "note"].all()
    corrected = table[table["note"].str.contains("October 1943")]
    assert corrected["status"].tolist() == ["calibrated"] * 3 and corrected.index.str.contains("1943").all()


def test_table_11_even_before_the_scan_is_corrected():
    table = hirsch.minima_compared(hirsch.scanned_inflow())
    assert ((table["printed"] - table["min_storage"]).abs() <= 10).sum() >= 41
    classed = table.dropna(subset="antecedent")
    assert ((classed["antecedent"] < 1500) == (classed["group"] == "DS")).all()


def test_the_area_curve_is_the_least_squares_fit_to_table_11():
    study, inflow = replace(occoquan(), seasonal_factors=[1]), read_inflow(None).volumes
    printed = hirsch.minima_compared()["printed"]
    printed = printed[~printed.index.strftime("%Y-%m").isin(scan_corrections()["month"])]

    def errors(curve):
        lake = replace(study.reservoir, area_at_capacity=curve[0], area_exponent=curve[1])
        plan = position.Plan(2450, 40, purchases=[600, 600], spill=False)
        return (
            position.minimum_storage(position.traces(replace(study, reservoir=lake), inflow, plan)) - printed
        ).dropna()

    fit = optimize.least_squares(errors, [1000, 0.5], x_scale=[1000, 1], bounds=([0, 0], [np.inf, 2]))
    assert fit.x == pytest.approx([study.reservoir.area_at_capacity, study.reservoir.area_exponent], rel=1e-3)


def test_nothing_used_in_a_fit_or_drawn_by_eye_is_claimed_as_agreement():
    table = hirsch.position_reproduction().set_index("item")
    assert (table.filter(like="Table 11", axis=0)["status"] == "calibrated").sum() == 44
    assert set(table.filter(like="Table 12", axis=0)["status"]) == {"not_reproducible"}
    assert table.loc["Mann–Whitney test at 1%", "status"] == "agrees"
