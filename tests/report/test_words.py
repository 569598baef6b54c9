import math

import pandas as pd
import pytest

from waterrisk.report import words
from waterrisk.report._common import _blocks


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (words.significant(1234.5), "1,230"),
        (words.significant(0.04567, 2), "0.046"),
        (words.significant(999.6), "1,000"),
        (words.significant(-2.77e-6), "−2.77\u00a0×\u00a010⁻⁶"),
        (words.significant(math.nan), "–"),
        (words.significant(0.002, 2, least=0.1), "2.0\u00a0×\u00a010⁻³"),
        (words.significant(0.0009996), "0.00100"),
        (words.percent(0.02), "2%"),
        (words.percent(0.0483), "4.8%"),
        (words.percent(0.997), "99.7%"),
        (words.percent(0.99999), "over 99.9%"),
        (words.percent(0.00002), "0.0020%"),
        (words.percent(0), "0%"),
        (words.one_in(0.02), "1 in 50"),
        (words.one_in(0.4), "1 in 2.5"),
        (words.one_in(1 / 1234), "1 in 1,200"),
        (words.count(1, "year"), "1 year"),
        (words.count(1200, "emergency", "emergencies"), "1,200 emergencies"),
        (words.join("abc"), "a, b and c"),
        (words.join([]), ""),
        (words.month(9), "September"),
    ],
)
def test_wording(written, expected):
    assert written == expected


def test_cells_print_without_false_signs_or_missing_value_codes():
    frame = pd.DataFrame({"x": [-0.001, -1.5, math.nan, math.inf], "ok": [True, False, None, True]})
    number, flag = _blocks.view(frame, {"x": ("X", ".1f"), "ok": "OK"})["columns"]
    assert (number["cells"], number["right"]) == (["0.0", "−1.5", "–", "∞"], True)
    assert (flag["cells"], flag["right"]) == (["Yes", "No", "–", "Yes"], False)


def test_decimal_points_line_up():
    (column,) = _blocks.view(pd.DataFrame({"x": [1.0, 1.5, 1.25]}), None)["columns"]
    assert column["cells"] == ["1", "1.5", "1.25"]
    assert column["pads"] == [1.25, 0.5, 0.0]  # a digit is half an em wide, and a point a quarter


def test_a_column_of_bounds_is_set_as_numbers():
    assert _blocks.aligned("Chance", [[], []], ["under 3% (under 3%)", "over 97% (12%)"])["right"]
