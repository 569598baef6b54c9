"""Which rows of an outage log are one event: a long outage is often logged afresh each day, month or year."""

import numpy as np
import pandas as pd

_DAY = 86_400
_GAP = 60  # seconds: a row that ends at 08:59 is continued by one that starts at 09:00


def join(rows: pd.DataFrame, eligible: pd.Series) -> pd.DataFrame:
    """For each of `rows`: its `event`, and when it should `stop`.

    An `eligible` row continues one of the same source and cause that stops as it starts, or whose last date is its
    first. The earlier row then stops at that instant, so that no time is lost or counted twice. An event is named
    by its earliest row. Rows that overlap further are separate events, such as two pumps that are out at once.
    """
    start, stop = (rows[name].to_numpy("datetime64[s]").astype(np.int64).tolist() for name in ("start", "stop"))
    issue = rows.groupby(["zone", "source", "reason"]).ngroup().to_numpy()
    remaining, event = rows["reduced_to"].tolist(), rows.index.tolist()
    order = np.lexsort((stop, start, issue))
    unfinished: list[int] = []
    for new in order[eligible.to_numpy()[order]].tolist():
        unfinished = [old for old in unfinished if issue[old] == issue[new] and stop[old] >= start[new] - _GAP]
        meets = [
            old
            for old in unfinished
            if start[old] < start[new] and stop[old] < stop[new]
            if stop[old] <= start[new] or (stop[old] - start[new] == _DAY and start[new] % _DAY == 0)
        ]
        if meets:
            old = min(meets, key=lambda old: abs(remaining[old] - remaining[new]))
            event[new], stop[old] = event[old], start[new]
            unfinished.remove(old)
        unfinished.append(new)
    return pd.DataFrame({"event": np.array(event, dtype=int), "stop": np.array(stop, "datetime64[s]")}, rows.index)


def whole(audit: pd.DataFrame) -> pd.DataFrame:
    """An audit with one row for each event: its earliest, with the event's end, days, volume and greatest loss."""
    parts = audit.sort_values("start", kind="stable").groupby("event")
    totals = parts.agg({"days_counted": "sum", "volume_counted": "sum", "loss": "max"})
    totals["end"] = parts["end"].last(skipna=False)
    first = parts.head(1).drop(columns=totals.columns).join(totals, on="event")
    return first.assign(days=first["event_days"])[audit.columns].sort_index()
