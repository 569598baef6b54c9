"""A year's mean outage, sampled so that a long event stays whole.

The register's draws are of single months. Years built from them would scatter a year-long outage over many years, and
hide most of its risk. So years are drawn from the screened record itself.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from waterrisk.methods import sampling
from waterrisk.methods.outage_log import Record

_TOGETHER = 0.7  # sources whose monthly losses are correlated more than this are taken to fail together


def sample(
    counted: pd.DataFrame, record: Record, longer_records: Mapping[str, float], draws: int, rng: np.random.Generator
) -> sampling.Floats:
    """Equally likely values of a year's mean loss (Ml/d), from one zone's `Screening.counted`.

    In a draw each source repeats one year of its own record, independently of the rest. Sources that have failed
    together repeat the same year. A cause in `longer_records` comes as much less often as its span is longer.
    """
    days = record.months()["days"]
    shares = {reason.casefold(): min(record.years / span, 1) for reason, span in longer_records.items()}
    chance = counted["reason"].map(lambda reason: shares.get(reason.casefold(), 1.0))
    total = np.zeros(draws)
    for share, losses in counted.groupby(chance):
        volumes = losses.pivot_table("volume", "source", "month", "sum").reindex(columns=days.index).fillna(0.0)
        for group in _together(volumes.to_numpy(), days.to_numpy()):
            years, (u,) = _years(group, days.to_numpy()), sampling.latin_hypercube(1, draws, rng)
            total += sampling.discrete(u, [0, *years], [len(years) * (1 / share - 1), *np.ones(len(years))])
    return total


def _together(volumes: sampling.Floats, days: sampling.Floats) -> list[sampling.Floats]:
    """The monthly volumes of each group of sources, from a row for each source."""
    swings = volumes / days - (volumes / days).mean(axis=1, keepdims=True)
    swings /= np.maximum(np.linalg.norm(swings, axis=1, keepdims=True), 1e-9)
    count, group = connected_components(swings @ swings.T > _TOGETHER, directed=False)
    return [volumes[group == each].sum(axis=0) for each in range(count)]


def _years(volumes: sampling.Floats, days: sampling.Floats) -> sampling.Floats:
    """The mean loss in each year, with years starting in the month that splits events least, and so spreads them most.

    The record is joined end to start, and a part year is made up with the mean loss.
    """
    mean = volumes.sum() / days.sum()
    excess = np.append(volumes - mean * days, np.zeros(-len(days) % 12))
    length = np.append(days, np.full(-len(days) % 12, 365.25 / 12))
    cuts = [np.roll([excess, length], -start, axis=1).reshape(2, -1, 12).sum(axis=2) for start in range(12)]
    return np.maximum(mean + max((above / span for above, span in cuts), key=np.var), 0)
