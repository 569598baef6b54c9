"""Read another simulator's counts of years with each event, at a ladder of demands."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from waterrisk import _cautions, checks
from waterrisk.inputs._reader._source import FilePath, Options, listed, quote
from waterrisk.inputs.tables import Column, Table, read_table
from waterrisk.methods.plan_risk import Scenarios
from waterrisk.methods.response_counts import Counts

_BASELINE = re.compile(r"|(base(line| case)?|present|current|today|historic(al)?|(as )?record(ed)?)( climate| day)?")
_COLUMNS = [
    Column("demand", "number", minimum=0, maximum=1e9, unit="Ml/d"),
    Column("years", "integer", aliases=("years simulated", "simulated years", "total years"), minimum=1),
    Column("years_with_event", "integer", aliases=("years with failure", "failed years", "failures"), minimum=0),
    Column("event", required=False),
    Column("once_in", "integer", False, True, ("level of service",), minimum=2, maximum=10_000),
    Column("scenario", required=False, blank=True, aliases=("climate",)),
    Column("weight", "number", False, True, minimum=0),
    Column("standard_error", "number", False, True, minimum=0, maximum=1),
]


def read_response(
    path: FilePath,
    options: Options = None,
    restrictions: Sequence[Any] = (),
    return_period: int | None = None,
    climates: Scenarios | None = None,
) -> tuple[Counts, list[str]]:
    """Read `response_file`, and give the headings that were not used.

    Levels of service come from the column once_in, or from the name and once_in of `restrictions`. The scenarios'
    weights come from the column weight or from `climates` of the same names, and are otherwise equal.
    """
    table = read_table(path, _COLUMNS, options, "response_file")
    frame = table.frame.assign(event=table.frame["event"].replace("", "Failure"))
    for column in ("event", "scenario"):  # one spelling for names that differ only in case
        frame[column] = frame.groupby(frame[column].str.casefold())[column].transform("first")
    if not 0 < len(frame) <= 20_000:
        _refuse(table, f"there are {len(frame):,} rows. Give one for each demand and event, up to 20,000.")
    over = frame.index[frame["years_with_event"] > frame["years"]]
    table.refuse(
        (row, "years_with_event", "this is more than the years simulated. Count years, not days.") for row in over
    )
    twice = frame.index[frame.duplicated(["scenario", "event", "demand"])]
    table.refuse(
        (row, "demand", "an earlier row has this demand, event and scenario. Add them together.") for row in twice
    )
    events, notes = list(frame["event"].unique()), table.notes
    failures = [name for name in events if re.fullmatch(r"(supply )?failure( of supply)?", name.casefold())]
    if len(failures or events) != 1:
        _refuse(table, f'one event must be named "failure". The events are {listed([quote(each) for each in events])}.')
    [failure] = failures or events
    if not failures:
        _assumed(f"The only event in {table.name}, {quote(failure)}, was taken as failure of supply.")
    levels, taken = _levels(table, frame, restrictions)
    if (stated := levels.pop(failure)) and stated != (return_period or stated):
        _refuse(table, f"once_in is {stated} for failure, but return_period is {return_period}. Leave it empty.")

    frame = frame.sort_values("demand", kind="stable")
    names = list(frame["scenario"].sort_index().unique())
    for name in names:
        for event in events:
            _check_ladder(table, frame[(frame["scenario"] == name) & (frame["event"] == event)], name, event)
    bases = [name for name in names if _is_baseline(name)]
    if len(bases or names) != 1:
        shown = listed([quote(name) for name in names])
        _refuse(table, f'one scenario must be today\'s climate, and be named "baseline". The scenarios are {shown}.')
    [baseline] = bases or names
    if not bases:
        _assumed(f"The only scenario in {table.name}, {quote(baseline)}, was taken as the climate of the whole plan.")
    _check_order(table, frame, failure)
    scenarios, equal = _futures(table, frame, names, baseline, climates)
    kept = frame.sort_index()[["scenario", "event", "demand", "years", "years_with_event", "standard_error"]]
    ranks = [kept["demand"], pd.Index([*levels, failure]).get_indexer(kept["event"]), pd.factorize(kept["scenario"])[0]]
    kept = kept.iloc[np.lexsort(ranks)].reset_index(drop=True)
    return Counts(kept, levels, failure, baseline, scenarios, table.name, tuple(notes), equal, taken), table.unused


def _refuse(table: Table, message: str) -> None:
    table.refuse([(None, None, message)])


def _is_baseline(name: str) -> bool:
    return bool(_BASELINE.fullmatch(str(name).casefold()))


def _assumed(text: str) -> None:
    _cautions.caution("response_assumed", text)


def _check_order(table: Table, frame: pd.DataFrame, failure: str) -> None:
    """A restriction's years include failure's. If they are fewer, the names may be swapped or some years left out."""
    shares = frame.assign(share=frame["years_with_event"] / frame["years"]).pivot_table(
        "share", ["scenario", "demand"], "event"
    )
    rarer = shares.columns[shares.rsub(shares[failure], axis=0).mean() > 0]
    if len(rarer):
        text = f"In {table.name}, failure is more common than {listed([quote(name) for name in rarer])}."
        _cautions.caution(
            "event_order", f"{text} Check the names, and count the years with an event or anything worse."
        )


def _one_each(table: Table, frame: pd.DataFrame, key: str, column: str) -> dict[str, Any]:
    """The one value of `column` for each `key`, or None."""
    first = frame.groupby(key, sort=False)[column].transform("first")
    differing = frame.index[frame[column].notna() & (frame[column] != first).fillna(False)]
    table.refuse((row, column, f"this differs from an earlier row of the same {key}. Give one.") for row in differing)
    return {name: None if pd.isna(value) else value for name, value in zip(frame[key], first.tolist(), strict=True)}


def _levels(table: Table, frame: pd.DataFrame, restrictions: Sequence[Any]) -> tuple[dict[str, int | None], bool]:
    """Each event's level of service, and whether `restrictions` was consulted."""
    levels, strangers = _one_each(table, frame, "event", "once_in"), []
    for number, entry in enumerate(restrictions, 1):
        place = f"restrictions, entry {number},"
        fields: Mapping[str, Any] = checks.fields(place, entry, ["name"], dict.fromkeys(["once_in", "below", "saving"]))
        name = next((each for each in levels if each.casefold() == str(fields["name"]).strip().casefold()), None)
        if name is None:
            strangers.append(quote(str(fields["name"])))
        elif fields["once_in"] is not None:
            period = checks.integer(f"{place} once_in", fields["once_in"], at_least=2, at_most=10_000)
            if levels[name] not in (None, period):
                _refuse(table, f"once_in is {levels[name]} for {quote(name)}, but {period} in restrictions. Give one.")
            levels[name] = period
    if strangers:
        text = f"{table.name} has no counts for {listed(strangers)} in restrictions, so its level is not tested."
        _cautions.caution("no_such_event", text)
    return levels, bool(restrictions)


def _check_ladder(table: Table, rows: pd.DataFrame, scenario: str, event: str) -> None:
    what = quote(event) + f" in the scenario {quote(scenario)}" * bool(scenario)
    shares = (rows["years_with_event"] / rows["years"]).to_numpy(float)
    if not 2 <= len(rows) <= 300:
        _refuse(table, f"{what} has {len(rows)} of the 2 to 300 demands that it needs. About ten serve well.")
    if not shares.any():
        _refuse(table, f"{what} never happens, so nothing fixes its output. Run the model at higher demands.")
    scores = np.arcsin(np.sqrt(shares))
    fallen = np.maximum.accumulate(scores) - scores > 3 / np.sqrt(2 * rows["years"].min())  # three standard errors
    fault = f"{what} is much rarer here than at a lower demand. Count the years with it, or with anything worse."
    table.refuse((row, "years_with_event", fault) for row in rows.index[fallen][:1])
    if shares[-1] <= shares[0]:
        _refuse(table, f"{what} is no more common at the highest demand than at the lowest. Try a wider range.")


def _futures(
    table: Table, frame: pd.DataFrame, names: list[str], baseline: str, climates: Scenarios | None
) -> tuple[Scenarios, bool]:
    """The scenarios that the plan may reach, and whether their weights had to be assumed."""
    weights = {name: each for name, each in _one_each(table, frame, "scenario", "weight").items() if each is not None}
    others = [name for name in names if name != baseline]
    if climates and climates.given:
        if weights or not others:
            _refuse(table, "climate_file cannot scale another model's flows. Give scenario and weight columns instead.")
        label = f"A name in climate_file, which can only weight the scenarios of {table.name},"
        weights = {
            checks.choice(label, name, names): each for name, each in zip(climates.names, climates.weights, strict=True)
        }
    assumed = not weights and bool(others)
    weights = weights or dict.fromkeys(others or names, 1.0)
    if not set(others) <= set(weights) or not sum(weights.values()):
        _refuse(table, "a scenario has no weight, or all the weights are zero. Give one to each, bar the baseline.")
    shares = np.array(list(weights.values())) / sum(weights.values())
    return Scenarios(list(weights), shares, np.full((len(shares), 12), np.nan), given=bool(others)), assumed
