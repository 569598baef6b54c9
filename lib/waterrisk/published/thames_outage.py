"""Thames Water (2019), Final Water Resources Management Plan 2019, Appendix J: its printed numbers against ours.

The worked examples are written out as logs, so they go through the same screening, register and sampling as any other.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd
from scipy import special

from waterrisk._calendar import MONTH_NAMES
from waterrisk.inputs.outage import read_outage_log
from waterrisk.methods import outage_register
from waterrisk.methods.outage_draws import allowance, simulate
from waterrisk.methods.outage_log import actual_in_detail, screen
from waterrisk.published.agreement import Row, _arithmetic, _model, compare, not_reproducible, table
from waterrisk.resources import example_file

ZONES = ["London", "SWOX", "Kennet Valley", "Henley", "SWA", "Guildford"]
RISK = 0.05

_UNPUBLISHED = "The outage log and register of issues were not published."


def _printed(name: str) -> pd.DataFrame:
    """A table as text, which keeps the number of decimals that were printed."""
    return pd.read_csv(example_file(f"outage/{name}.csv"), dtype=str, keep_default_na=False, encoding="utf-8")


def _rounding(printed: str) -> float:
    return 0.5 * 10.0 ** -len(printed.partition(".")[2])


def _table_j1() -> Iterator[Row]:
    log = read_outage_log(example_file("outage/table-j1.csv"), "2016-04-01", "2017-03-31")
    screening = screen(log.events, log.record)
    days = screening.audit.set_index(["source", "reason"])["days"]
    actual = actual_in_detail(screening.actual, log.record).set_index(["source", "reason"])["actual_outage"]
    *events, total = _printed("table-j1").to_numpy()
    for source, reason, _, _, length, _, _, outage in events:
        item = f"Table J-1: {source}, {reason.lower()}"
        yield compare(f"{item}, days", float(length), days[source, reason])
        yield compare(f"{item}, actual outage", float(outage), actual[source, reason], _rounding(outage))
    yield compare("Table J-1: total actual outage", float(total[-1]), actual.sum(), _rounding(total[-1]))


def _worked_value(row: Any, actual: pd.DataFrame, register: pd.DataFrame) -> float:
    def chosen(frame: pd.DataFrame) -> pd.DataFrame:
        frame = frame[frame["zone"] == row.example]
        frame = frame[frame["source"] == row.source] if row.source else frame
        return frame[frame["month"] == int(row.month)] if row.month else frame

    if row.quantity == "actual outage":
        return chosen(actual[actual["year"] == "2016/17"])["actual_outage"].sum()
    if row.quantity == "frequency":
        return sum(cell.mean for cell in chosen(register)["frequency"])
    if row.quantity == "outage risk":
        return outage_register.expected_loss(chosen(register)).sum()
    draws = simulate(chosen(register), iterations=100).published  # every input is fixed, so the draws are all alike
    found = allowance(draws, RISK)
    share = 100 * found.value / draws.mean(axis=1).sum()
    values = {"allowance": found.value, "critical month": found.month or 0, "percentage in the critical month": share}
    return values[row.quantity]


def _worked_examples() -> Iterator[Row]:
    log = read_outage_log(example_file("outage/worked-examples.csv"), "2007-04-01", "2017-03-31")
    screening = screen(log.events, log.record)  # each example is a zone
    actual = actual_in_detail(screening.actual, log.record)
    register = outage_register.from_log(screening.counted, log.record)
    for row in _printed("worked-values").itertuples():
        month = MONTH_NAMES[int(row.month) - 1] if row.month else ""
        yield compare(
            f"{row.place}: " + ", ".join(filter(None, [row.quantity, row.source, month])),
            float(row.published),
            float(_worked_value(row, actual, register)),
            int(row.terms) * _rounding(row.published),
            note=f"The appendix adds {row.terms} rounded values, so each one's rounding is allowed."
            if int(row.terms) > 1
            else "",
        )


def _total(item: str, row: pd.Series) -> Row:
    tolerance = sum(_rounding(row[name]) for name in [*ZONES, "Total"])
    note = "The sum of the six printed zones, allowing for the rounding of each."
    return compare(item, float(row["Total"]), row[ZONES].astype(float).sum(), tolerance, note=note)


def _allowances() -> Iterator[Row]:
    rounds = _printed("table-j6").set_index("round")
    for name, row in rounds.iterrows():
        yield _total(f"Table J-6: total, {name}", row)
    for _, row in _printed("table-j7").iterrows():
        what = f"allowance, {row['round']}" if row["round"] else f"actual outage, {row['year']}"
        yield _total(f"Table J-7: total {what}", row)
    yield compare(
        "J.63: total allowance in the draft plan",
        130.7,
        rounds.loc["AR17", ZONES].astype(float).sum(),
        0.05 + 6 * 0.005,
        otherwise="source_error",
        why="J.63 gives London 84.55 Ml/d in the draft plan, which is round AR17. The 130.7 is the final plan's total.",
    )
    for zone in ZONES:
        yield not_reproducible(f"Table J-6: {zone}, AR17+", float(rounds.loc["AR17+", zone]), _UNPUBLISHED)
    for item, value in {
        "Table J-5: London, 15 years of record": 51.2,
        "Table J-5: London, 9 years of record": 81.7,
        "J.6: percentage planned, 2017/18": 15.0,
        "J.63: London, AR18": 93.0,
        "J.75: saving from the 90-day cap": 18.9,
    }.items():
        yield not_reproducible(item, value, _UNPUBLISHED)


def reproduction() -> pd.DataFrame:
    """Every worked figure and table total in the appendix, set against ours."""
    return table(_model(*_table_j1(), *_worked_examples()) + _arithmetic(*_allowances()))


def history() -> pd.DataFrame:
    """Table J-7 by zone and year: actual outage, and the allowances of that year's round and of the round before.

    Each round is paired with the reporting year that had just ended, so AR16 goes with 2015/16.
    """
    printed = _printed("table-j7")
    allowances = printed[printed["measure"] == "allowance"].set_index("year")
    actual = printed[printed["measure"] == "actual"].set_index("year")
    zones = [
        pd.DataFrame(
            {
                "zone": zone,
                "round": allowances["round"],
                "actual_outage": actual[zone].astype(float),
                "allowance": allowances[zone].astype(float),
                "previous_allowance": allowances[zone].astype(float).shift(),
            },
            index=actual.index,
        )
        for zone in ZONES
    ]
    return pd.concat(zones).reset_index()


def back_test() -> pd.DataFrame:
    """How often each zone's actual outage exceeded its allowance, and the chance of so many at 5% risk a year.

    The chance takes years as independent, which long outages make only roughly true.
    """
    years = history()
    counts = (
        years.assign(
            exceeded=years["actual_outage"] > years["allowance"],
            exceeded_previous=years["actual_outage"] > years["previous_allowance"],
        )
        .groupby("zone", sort=False, as_index=False)
        .agg(
            years=("year", "size"),
            mean_actual=("actual_outage", "mean"),
            mean_allowance=("allowance", "mean"),
            exceeded=("exceeded", "sum"),
            exceeded_previous=("exceeded_previous", "sum"),
        )
    )
    return counts.assign(chance=special.bdtrc(counts["exceeded"] - 1, counts["years"], RISK))


@dataclass(frozen=True)
class _Verdict:
    risk: float
    years: int
    london: int  # years above the allowance of the same round
    london_previous: int  # and of the round before
    doubtful: list[str]  # zones where so many years above it have a chance of under 1%


def verdict(counts: pd.DataFrame) -> _Verdict:
    """What the `counts` of `back_test` say of London, and the zones where they are far above the stated risk."""
    london = counts.set_index("zone").loc["London"]
    doubtful = counts.loc[counts["chance"] < 0.01, "zone"].tolist()
    return _Verdict(RISK, int(london["years"]), int(london["exceeded"]), int(london["exceeded_previous"]), doubtful)
