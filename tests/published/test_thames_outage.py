from waterrisk.published import thames_outage


def test_every_worked_figure_and_total_agrees():
    table = thames_outage.reproduction()
    missed = table[~table["status"].isin(["agrees", "not_reproducible"])]
    assert missed[["item", "status"]].to_numpy().tolist() == [
        ["J.63: total allowance in the draft plan", "source_error"]
    ]
    assert table["item"].is_unique
    assert (table["item"].str.startswith("Table J-7") & (table["status"] == "agrees")).sum() == 12 + 11
    totals = table["item"].str.contains("Table J-[67]: total")
    assert totals.sum() == 27 and set(table.loc[totals, "tests"]) == {"arithmetic"}


def test_london_exceeded_its_allowance_in_all_but_two_years():
    years = thames_outage.history().query("zone == 'London' and actual_outage <= allowance")
    assert years[["year", "round"]].to_numpy().tolist() == [["2015/16", "AR16"], ["2016/17", "AR17"]]
    assert thames_outage.back_test().set_index("zone").loc["London", "exceeded"] == 9


def test_five_years_in_eleven_are_far_above_the_stated_risk_and_two_are_not():
    # At 5% a year, two or more in eleven has a chance of 10%, and five or more of 0.01%.
    verdict = thames_outage.verdict(thames_outage.back_test())
    assert verdict.doubtful == ["London", "SWA", "Guildford"]
    assert (verdict.london, verdict.london_previous, verdict.years) == (9, 10, 11)
