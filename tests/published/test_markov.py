import pytest

from waterrisk.published import markov


def test_only_the_rounding_and_the_conclusion_disagree():
    table = markov.reproduction()
    assert table["status"].value_counts().to_dict() == {"agrees": 3, "source_error": 3, "calibrated": 3}
    assert list(table.loc[table["status"] == "source_error", "published"]) == [2e-3, 4e-4, "tolerable"]


def test_each_reading_gives_one_of_the_studys_verdicts():
    readings = markov.readings()
    assert list(readings["level_complete"]) == ["controlled", "tolerable"]
    assert list(readings["p_complete"]) == pytest.approx([2.8e-6, 2.8e-7], rel=0.018)


def test_a_system_stops_being_city_x_when_every_rate_changes_or_a_named_site_changes_one():
    one = markov.RATES | {"mu2": 1}
    assert markov.is_city_x("A", one, None) and not markov.is_city_x("A", one, "Hill zone")
    assert markov.is_city_x("A", markov.RATES, "Hill zone")
    all_but_mu1 = one | {"lambda0": 1, "lambda1": 1}
    assert markov.is_city_x("A", all_but_mu1, None) and not markov.is_city_x("C", all_but_mu1, None)
