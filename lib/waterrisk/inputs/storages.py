"""Turn the storages that another model has simulated into the table for `response_file`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk.inputs._reader import _calendars, _headings, _members
from waterrisk.inputs._reader._cells import is_number
from waterrisk.inputs._reader._source import FilePath, Source, listed, quote
from waterrisk.inputs.responses import _is_baseline


def response_from_storage(
    runs: FilePath | Mapping[float, FilePath | Sequence[FilePath]],
    events: Mapping[str, float | Sequence[float]],
    series: str | Sequence[str] | None = None,
    demands: Sequence[float] | None = None,
    start_month: int = 4,
    scenario: str = "climate",
) -> pd.DataFrame:
    """Count the whole years, from `start_month`, in which storage falls below each of `events`.

    `runs` is one file with a heading row named demand, as pywr's `to_dataframe().to_csv()` writes it. If that row only
    numbers the demands from 0, give them as `demands`. Or it maps each demand to its own file or files, such as those
    of pywr's `CSVRecorder`. `series` names the recorder or node that holds the storage, or several to add together.
    A heading row named `scenario` holds scenarios, and one other may hold replicates.

    `events` gives each event's storage, in the file's unit: one value, or twelve from January. Name one "failure".
    The lowest also counts when storage only reaches it, since a model's storage rests on its floor.
    Columns: scenario (if any), event, demand, years, years_with_event, and standard_error, which is that of the share
    of years, from the spread among replicates.
    """
    month = checks.integer("start_month", start_month, at_least=1, at_most=12)
    curves = {
        name: np.array(checks.monthly(f"The storage for {name}", below, at_least=0)) for name, below in events.items()
    }
    files: list[tuple[Any, Any]] = [(None, runs)] if not isinstance(runs, Mapping) else []
    for demand, paths in runs.items() if isinstance(runs, Mapping) else ():
        files += [(demand, path) for path in (paths if isinstance(paths, (list, tuple)) else [paths])]
    if not files or not curves:
        raise checks.InputError("Give at least one file of storages, and at least one event.")
    lowest = min(curves, key=lambda name: curves[name].mean())
    parts = []
    for demand, path in files:
        source = Source(path, None, "runs")
        found = _members.read(source, ("storage", "volume", "value"))
        labels, storage = _summed(source, found, [series] if isinstance(series, str) else series)
        labels = _runs(source, labels, demand, demands, scenario)
        steps, firsts = _whole_years(source, found.steps, month)
        for name, curve in curves.items():
            rounding = 1e-9 * storage.max() * (1 if name == lowest else -1)
            below = storage[:, steps] <= curve[found.steps.months[steps].astype(int) % 12] + rounding
            counts = np.logical_or.reduceat(below, firsts, axis=1).sum(axis=1)
            parts.append(labels.assign(event=name, years=len(firsts), years_with_event=counts))
        source.finish()
    each = pd.concat(sorted(parts, key=lambda part: list(curves).index(part["event"].iloc[0])), ignore_index=True)
    groups = each.groupby([key for key in ("scenario", "event", "demand") if key in each], sort=False)
    table = groups[["years", "years_with_event"]].sum()
    errors = groups["years_with_event"].sem() / groups["years"].mean()
    return table.assign(standard_error=errors.where(groups["years"].nunique() == 1)).reset_index()


def _summed(source: Source, found: _members.Members, series: Sequence[str] | None) -> tuple[pd.DataFrame, np.ndarray]:
    """The labels of each run, and its total storage."""
    labels = found.labels
    named = [name for name in labels if _headings.key(str(name)) in ("recorder", "node")]
    if not named and not (str(labels.columns[0]).startswith("heading") and (series or not _members.resembles(source))):
        if series:
            source.fail("series is given, but the file names no recorders or nodes. Leave it out.")
        return labels, found.values
    column = (named or labels.columns)[0]
    names = list(labels[column].unique())
    if not series and len(names) > 1:
        source.fail(f"the file holds {listed([quote(name) for name in names])}. Name the storage with series.")
    chosen = [
        (labels[column] == checks.choice("series", name, names)).to_numpy() for name in dict.fromkeys(series or names)
    ]
    runs = [labels[rows].drop(columns=column).reset_index(drop=True) for rows in chosen]
    if not all(each.equals(runs[0]) for each in runs):
        source.fail("the series do not hold the same runs in the same order, so they cannot be added. Name one.")
    return runs[0], np.sum([found.values[rows] for rows in chosen], axis=0)


def _runs(
    source: Source, labels: pd.DataFrame, demand: Any, demands: Sequence[float] | None, scenario: str
) -> pd.DataFrame:
    """Each run's demand, and its scenario if there are any."""
    labels = labels.rename(columns=lambda name: _headings.read(name).names[-1])
    if (demand is None) != ("demand" in labels) or (demand is not None and demands is not None):
        source.fail("give the demand once: in a heading row named demand, or by mapping each demand to its file.")
    if demand is None:
        tried = list(labels["demand"].unique())
        if demands is None and (not all(map(is_number, tried)) or tried == [str(at) for at in range(len(tried))]):
            source.fail(f"the demands are only labelled, as {listed(tried)}. Give their values as demands.")
        if demands is not None and not len(demands) == len(set(demands)) == len(tried):
            source.fail(f"the file has {len(tried)} demands. Give one different value for each.")
        demand = labels["demand"].map(
            dict(zip(tried, checks.numbers("demands", tried if demands is None else demands), strict=True))
        )
    scenario = _headings.key(scenario)
    if len(rest := [name for name in labels if name not in ("demand", scenario) and labels[name].nunique() > 1]) > 1:
        source.fail(
            f"{listed([quote(str(name)) for name in rest])} cannot all be replicates. Name one as the scenario."
        )
    if scenario not in labels and scenario != "climate":
        source.fail(f"there is no heading row named {quote(scenario)}. Name one that there is, or leave scenario out.")
    if rest and scenario not in labels and labels[rest[0]].map(_is_baseline).any():
        source.fail(f"{quote(str(rest[0]))} has a baseline, so it cannot be replicates. Name it as the scenario.")
    return pd.DataFrame(
        {"demand": demand} | ({"scenario": labels[scenario]} if scenario in labels else {}), labels.index
    )


def _whole_years(source: Source, steps: _calendars.Steps, month: int) -> tuple[slice, np.ndarray]:
    """The steps that lie in whole years, and the place of each year's first among them."""
    months = steps.months.astype(int) - (month - 1)
    years, stride = months // 12, steps.seconds / _calendars.DAY or 31
    left = _calendars.month_lengths(steps.months[-1:], steps.calendar)[0] - steps.days[-1]
    first = years[0] + (months[0] % 12 > 0 or steps.days[0] > max(stride, 1))
    last = years[-1] - (months[-1] % 12 < 11 or left >= stride)
    if last < first:
        source.fail(f"there is no whole year from month {month}. Give a longer run, or set start_month.")
    starts = np.searchsorted(years, np.arange(first, last + 2))
    return slice(starts[0], starts[-1]), starts[:-1] - starts[0]
