import math

import numpy as np
import pandas as pd
import pytest

from tests.methods.test_futures import case_of
from waterrisk.methods import outlook

STARTS = pd.date_range("1990-10-01", periods=24, freq="YS-OCT", name="start")
CLEAR = {"p_value": 0.01, "dry_lower": 0.8}


def split(threshold, recent):
    return outlook.Split(pd.Series([np.nan, *range(1, 24)], STARTS), threshold, recent)


def test_the_worst_years_and_which_of_them_the_horizon_cuts_short():
    # 310 is drawn in each of July and August.
    worst = outlook.worst_years(case_of([[0, 0], [0, 900], [900, 900], [100, 200]], storage=700), 9)
    assert worst.lowest.to_dict() == pytest.approx({0: 80, 3: 380, 1: 390})
    assert worst.gains.tolist() == pytest.approx([62, 62, 31])
    assert worst.still_falling.tolist() == [0, 3] and worst.short_record


@pytest.mark.parametrize(
    ("threshold", "recent", "test", "expected"),
    [
        (11, 5, CLEAR, "dry"),
        (11, 11, CLEAR, "wet"),
        (10, 5, CLEAR, "all"),  # nine are too few
        (11, None, CLEAR, "all"),
        (11, 5, CLEAR | {"p_value": 0.06}, "all"),
        (11, 5, CLEAR | {"dry_lower": 0.2}, "all"),  # clear, but the wrong way round
        (0, 5, {"p_value": math.nan, "dry_lower": math.nan}, "all"),
    ],
)
def test_the_sample_narrows_only_on_clear_evidence(threshold, recent, test, expected):
    assert outlook.choose_sample(split(threshold, recent), test, "split") == expected
    assert outlook.choose_sample(split(threshold, recent), test, "scaled") == ("scaled" if recent else "all")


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
