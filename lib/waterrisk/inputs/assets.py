"""Files for a station of assets: their capacities and rates, and a log of their outages."""

from pathlib import Path

import pandas as pd

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.inputs import markov
from waterrisk.inputs.markov import Reading, _key, _Options, _where
from waterrisk.inputs.tables import Column, read_table
from waterrisk.methods.station import MAX_ASSETS

_ASSET = Column("asset", kind="text", aliases=("asset name", "asset id", "pump", "equipment", "name"))


def read_assets(
    path: str | Path, options: _Options = None, parameter: str = "assets_file", *, need_rates: bool = True
) -> Reading:
    """Columns: asset, capacity (Ml/d unless its heading says otherwise), failures_per_year and repair_hours.

    The last two may be empty or absent unless `need_rates`.
    """
    rates = {"failures_per_year": ("failures a year",), "repair_hours": ("mean repair hours", "mttr hours")}
    columns = [
        _ASSET,
        Column("capacity", kind="number", unit="Ml/d", minimum=0),
        *(
            Column(name, "number", required=False, blank=True, aliases=rates[name], minimum=0, maximum=1e5)
            for name in rates
        ),
    ]
    table = read_table(path, columns, options, parameter=parameter)
    frame = table.frame
    if not 1 <= len(frame) <= MAX_ASSETS:
        raise InputError(
            f"{table.name} lists {len(frame):,} assets. Give 1 to {MAX_ASSETS}: each one doubles the combinations to "
            "solve. Split a larger system into stations, or give assets that fail together one row."
        )
    problems = _where(frame["asset"].map(_key).duplicated(), "asset", "this asset is already listed. Name each one.")
    for name in ("capacity", *rates):
        problems += _where(frame[name] == 0, name, "give a value above zero, however small.")
        problems += _where(frame[name].isna() & need_rates, name, "there is no value. Fill it in, or set log_file.")
    table.refuse(problems)
    converted = any("converted to Ml/d" in note for note in table.notes)
    return Reading(frame, table.name, list(table.notes), table.unused, ("converted",) * converted)


def read_outages(
    path: str | Path,
    assets: pd.DataFrame,
    options: _Options = None,
    parameter: str = "log_file",
    *,
    start: str | None = None,
    end: str | None = None,
) -> Reading:
    """A log of outages as each asset's spells of Up and Out, with the columns of `markov.read_log` and asset.

    The file has the columns asset, start, and end, duration_hours or duration_days. Outages of different assets may
    overlap. Those of one asset that overlap or touch are one outage, and its last may be unfinished. Rows whose
    optional state is up are passed over. `start` and `end` are the ISO dates between which the log was kept.
    """
    table = read_table(path, [_ASSET, *markov._log_columns(states=False)], options, parameter=parameter)
    if not table.present & {"end", "duration_hours", "duration_days"}:
        raise InputError(f"{table.name} does not say when outages end. Add a column called end or duration_hours.")
    known = {_key(name): name for name in assets["asset"]}
    written, state = table.frame["asset"], table.frame["state"].map(_key)
    severity = state.map(markov._SEVERITY | dict.fromkeys(("running", "in service", "available", "standby"), "up"))
    rows = table.frame.assign(asset=written.map(_key).map(known), end=markov._ends(table))
    strange = written[rows["asset"].isna()].drop_duplicates().head(50)
    rows, notes = rows[severity != "up"].sort_values("date", kind="stable"), list(table.notes)
    open_early = rows["end"].isna() & rows["asset"].duplicated(keep="last")
    table.refuse(
        [
            (row, "asset", f"{text!r} is not in assets_file. {checks.suggestion(text, known.values())}")
            for row, text in strange.items()
        ]
        + _where(state.isin(markov._NO_RECORD), "state", "a log by asset can have no gap. Set log_start after it.")
        + _where(
            rows["end"] <= rows["date"], "end", "the outage must end after it starts. Check it, or add times of day."
        )
        + _where(open_early, "end", "only an asset's latest outage may be unfinished. Fill this in.")
    )
    if (severity == "up").any():
        notes.append(f"Rows that show an asset in service were passed over: {(severity == 'up').sum():,} in all.")
    first, last = markov._moment("log_start", start), markov._moment("log_end", end)
    first, last = first or rows["date"].min(), last or rows["end"].fillna(rows["date"]).max()
    if not first < last:
        raise InputError(f"{table.name} covers no time. Set a log_start and a later log_end that enclose its outages.")
    if outside := int(((rows["end"] <= first) | (rows["date"] > last)).sum()):
        notes.append(f"Only the time from log_start to log_end counts. Rows dated outside it: {outside:,}.")
    rows["end"] = rows["end"].fillna(max(last, rows["date"].max()) + markov._DAY)
    spells, joined = [], 0
    for name in assets["asset"]:
        own = rows[rows["asset"] == name]
        fresh = ~(own["date"] <= own["end"].cummax().shift())
        joined += int((~fresh).sum())
        begins, ends = own["date"][fresh], own["end"].groupby(fresh.cumsum()).max()
        moments = pd.DatetimeIndex([min([first, *begins]) - markov._DAY, *begins, *ends])
        changes = pd.Series(["Up"] + ["Out"] * len(begins) + ["Up"] * len(ends), moments).sort_index()
        spells.append(markov._spells(changes, first, last).assign(asset=name))
    if joined:
        notes.append(
            f"Rows that repeat, overlap or continue an outage of the same asset were joined to it: {joined:,}."
        )
    doubts = ("partial",) * bool((severity == "partial").any()) + ("outside",) * bool(outside)
    return Reading(pd.concat(spells, ignore_index=True), table.name, notes, table.unused, doubts)
