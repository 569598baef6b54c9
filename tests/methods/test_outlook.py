import math

import numpy as np
import pandas as pd
import pytest

from waterrisk.methods import outlook

STARTS = pd.date_range("1990-10-01", periods=24, freq="YS-OCT", name="start")
CLEAR = {"p_value": 0.01, "dry_lower": 0.8}


def split(threshold, recent):
    return outlook.Split(pd.Series([np.nan, *range(1, 24)], STARTS), threshold, recent)


def test_the_worst_years_and_which_of_them_the_horizon_cuts_short():
    planned = pd.DataFrame([[9, 5, 1], [9, 2, 6], [9, 8, 8], [9, 4, 3]], STARTS[:4])
    worst = outlook.worst_years({30.0: planned + 2, 40.0: planned}, 40.0)
    assert worst.lowest.tolist() == [1, 2, 3] and worst.gains.tolist() == [2, 2, 2]
    assert worst.still_falling.year.tolist() == [1990, 1993] and worst.short_record


@pytest.mark.parametrize(
    ("threshold", "recent", "test", "expected"),
    [
        (11, 5, CLEAR, ("dry", 10)),
        (11, 11, CLEAR, ("wet", 13)),
        (10, 5, CLEAR, ("all", 24)),  # nine are too few
        (11, None, CLEAR, ("all", 24)),
        (11, 5, CLEAR | {"p_value": 0.06}, ("all", 24)),
        (11, 5, CLEAR | {"dry_lower": 0.2}, ("all", 24)),  # clear, but the wrong way round
        (0, 5, {"p_value": math.nan, "dry_lower": math.nan}, ("all", 24)),
    ],
)
def test_the_sample_narrows_only_on_clear_evidence(threshold, recent, test, expected):
    sample = outlook.choose_sample(split(threshold, recent), test)
    assert (sample.name, len(sample.years)) == expected


def test_a_start_drier_than_any_is_noticed_even_when_it_is_zero():
    assert [split(11, recent).unprecedented for recent in (0, 1, None)] == [True, False, False]


@pytest.mark.parametrize(
    ("allowed", "verdict"), [(30, "cut"), (40, "no cut"), (math.inf, "no cut"), (math.nan, "no cut is enough")]
)
def test_the_verdict_follows_from_the_allowed_production(allowed, verdict):
    advice = outlook.Advice(40, allowed, 100, 0.05, 19)
    assert advice.verdict == verdict and advice.resolved
    assert np.isfinite(advice.productions_around([32, 48])).all()
    assert not outlook.Advice(40, allowed, 100, 0.05, 18).resolved
