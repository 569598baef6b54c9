import pandas as pd
import pytest

from waterrisk.checks import InputError
from waterrisk.inputs.forecast import read_forecast

DAYS = pd.date_range("2025-07-17", periods=40).strftime("%Y-%m-%d")
WIDE = ["date,1,2,3", *(f"{day},1,2,6" for day in DAYS)]


def read(path, weights=(), **settings):
    return read_forecast(path, "Ml/d", None, weights, volume_unit="Ml", **settings)


def test_it_starts_on_any_day_and_says_when_it_ends_early(file):
    forecast = read(file(*WIDE))
    assert forecast.futures.horizon.start == pd.Timestamp("2025-07-17") and forecast.short
    assert forecast.futures.monthly[2].tolist() == pytest.approx([6 * 31, 6 * 9])
    assert not read(file(*WIDE), horizon_months=1).short


def test_weights_come_from_the_file_or_the_parameter(file):
    rows = [f"{day},{name},{flow},{weight}" for name, flow, weight in ("a13", "b21", "c60") for day in DAYS]
    assert read(file("date,member,flow,weight", *rows)).futures.mean_rate == pytest.approx(1.25)
    assert read(file(*WIDE), [3, 1, 0]).futures.mean_rate == pytest.approx(1.25)


@pytest.mark.parametrize(
    ("weights", "message"), [([1, 1], "has 2 weights, but"), ([1, 0, 0], "only one member"), ([1, -1, 1], "at least 0")]
)
def test_wrong_weights_are_refused(file, weights, message):
    with pytest.raises(InputError, match=message):
        read(file(*WIDE), weights)


def test_a_real_seasonal_forecast(samples):
    futures = read(samples / "irons-forecast.csv", horizon_months=12).futures
    assert futures.daily.shape == (25, 215) and futures.mean_rate == pytest.approx(10.425, abs=5e-4)
