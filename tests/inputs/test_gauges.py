import numpy as np
import pandas as pd
import pytest

from waterrisk.checks import InputError
from waterrisk.inputs.inflow import read_inflow

DAYS = pd.date_range("2000-01-01", "2007-12-31", name="date")
RIVER = pd.Series(np.random.default_rng(1).lognormal(3, 1, len(DAYS)), DAYS)
OLD = {"gauge": "Weir", "factor": 2, "last": "2003-06-14"}
NEW = {"gauge": ["North", "South"], "factor": 1.25, "first": "2003-06-15"}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A weir that saw half the river until 2004, and two gauges that saw four fifths of it from 2003."""
    folder = tmp_path_factory.mktemp("gauges")
    wide = pd.DataFrame({"Weir": RIVER[:"2004"] / 2, "North": 0.5 * RIVER["2003":], "South": 0.3 * RIVER["2003":]})
    wide.assign(Spare=1.0).to_csv(folder / "wide.csv")
    wide.rename_axis(columns="station").stack().dropna().rename("flow").to_csv(folder / "long.csv")
    RIVER.rename("flow").to_csv(folder / "one.csv")
    return folder


def read(path, *gauges, **options):
    return read_inflow(path, "Ml/d", options, volume_unit="Ml", gauges=gauges)


@pytest.mark.parametrize("name", ["wide.csv", "long.csv"])
def test_spliced_gauges_give_the_river_back(files, name):
    record = read(files / name, NEW, OLD)
    np.testing.assert_allclose(record.daily, RIVER)
    assert record.splice.parts["gauges"].tolist() == ["Weir", "North and South"]
    assert record.splice.parts.loc[0, ["shared", "slope"]].tolist() == [24, pytest.approx(1)]
    assert record.splice.discordant.empty
    assert [note for note in record.notes if "not used" in note] == ['Column not used: "Spare".'] * ("wide" in name)


def test_a_wrong_factor_shows_where_the_gauges_ran_together(files):
    record = read(files / "wide.csv", OLD | {"factor": 3, "last": 2003.0}, NEW | {"first": "2004-01"})
    assert record.splice.discordant["slope"].tolist() == pytest.approx([1.5])


@pytest.mark.parametrize(
    ("name", "gauges", "message"),
    [
        ("wide.csv", [OLD | {"last": None}, NEW], "entries 1 and 2 both cover June 2003"),
        ("wide.csv", [OLD | {"last": "2003-04"}, NEW], "gap in May 2003 to June 2003"),
        ("wide.csv", [OLD | {"last": "6/2003"}], "entry 1, last is '6/2003'"),
        ("wide.csv", [OLD | {"last": 1990}], "no flows from Weir"),
        ("wide.csv", [{"gauge": "Weir"}], "has no factor"),
        ("wide.csv", [OLD | {"gauge": "Wier"}], "Wier"),
        ("long.csv", [OLD | {"gauge": "Wier"}], "Wier"),
        ("one.csv", [OLD, NEW], "Weir"),
    ],
)
def test_bad_gauges_are_named(files, name, gauges, message):
    with pytest.raises(InputError, match=message):
        read(files / name, *gauges)
