"""Synthetic daily river flow that keeps a record's seasons and its persistence from month to month and year to year.

Monthly flows come from a periodic autoregression on normal scores, with residuals resampled from similar states
(after Prairie et al. 2006). Each month then takes the daily pattern of a similar month in the record (the method of
fragments, with neighbours chosen as by Nowak et al. 2010). Years have 365 days. Flows keep the unit of the record.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import special, stats

from waterrisk._calendar import MONTH_DAYS
from waterrisk.checks import InputError, integer

Floats = NDArray[np.float64]

FEWEST_YEARS = 20
_MEMORY = 24  # months
_SETTLING = 4  # years run and thrown away, so that a trace forgets the piece of record it starts from
_STAY = 0.9  # the chance of following the record on to its next residual, where that one would do
_TABLES = ("weights", "forecasts", "residuals", "years", "places")
_KNOTS = np.linspace(-7, 7, 141)  # normal scores at which each month's flow is tabulated
_CELLS = np.linspace(-3, 3, 25)  # levels and slopes for which similar months are looked up in advance

# From the last 24 months: last month, the month before, the ten before that, and the year before those.
_TERMS = np.zeros((_MEMORY, 4))
_TERMS[-1, 0], _TERMS[-2, 1], _TERMS[12:-2, 2], _TERMS[:12, 3] = 1, 1, 1 / 10, 1 / 12


def month_days(first_month: int) -> NDArray[np.int64]:
    """The lengths of the twelve months of a 365-day year that starts in `first_month`."""
    return np.roll(MONTH_DAYS, 1 - first_month)


def monthly_means(flow: Floats, first_month: int) -> Floats:
    """Monthly means, shape (..., 12), of daily flows of shape (..., 365). A month with a missing day is NaN."""
    days = month_days(first_month)
    return np.add.reduceat(flow, np.cumsum(days) - days, axis=-1) / days


def end_to_end(flow: Floats, years: NDArray[np.int64]) -> Floats:
    """`flow`, which has a row for each of `years`, with a row of NaN for each year between them that is absent."""
    spaced = np.full((years[-1] - years[0] + 1, 365), np.nan)
    spaced[years - years[0]] = flow
    return spaced


@dataclass(frozen=True, eq=False)
class _Month:
    """What is known about one calendar month."""

    weights: Floats  # of the last 24 normal scores in the forecast of this month's
    forecasts: Floats  # the record's forecasts, in rising order
    residuals: Floats  # in the same order
    years: NDArray[np.intp]  # the year of the record that each residual is from
    places: NDArray[np.intp]  # the reverse: each year's place among the residuals, or -1
    patterns: Floats  # each recorded month's days as multiples of its mean
    similar: NDArray[np.intp]  # [level, slope]: the rows of `patterns` most like such a month


@dataclass(frozen=True, eq=False)
class DailyGenerator:
    """A model of one river, made by `fit_generator`."""

    first_month: int
    _months: tuple[_Month, ...]
    _starts: Floats  # two-year pieces of the record's normal scores
    _scores: Floats  # [month, knot]: the model's score that is as rare as the normal score at the knot
    _flows: Floats  # [month, knot]: the flow of that rarity

    def generate(self, traces: int, years: int, rng: np.random.Generator) -> Floats:
        """Independent traces of daily flow, of shape (traces, years, 365)."""
        from waterrisk.methods._generator_kernel import spread

        # One spare year at each end gives every month a neighbour on both sides.
        scores = _simulate_scores(self._months, self._starts, traces, years + 2, rng)
        level = scores[:, 12:-12].reshape(traces, years, 12)
        slope = (scores[:, 13:-11] - scores[:, 11:-13]).reshape(traces, years, 12) / 2
        flow = np.empty((traces, years, 365))
        day = 0
        for place, month in enumerate(self._months):
            mean = np.interp(level[..., place], self._scores[place], self._flows[place])
            neighbour = rng.integers(month.similar.shape[-1], size=mean.shape)
            chosen = month.similar[_cell(level[..., place]), _cell(slope[..., place]), neighbour]
            spread(month.patterns, chosen.ravel(), mean.ravel(), flow.reshape(-1, 365), day)
            day += month.patterns.shape[1]
        return flow


def fit_generator(flow: Floats, first_month: int = 4) -> DailyGenerator:
    """Fit the model to consecutive years of daily flow, of shape (years, 365), each starting in `first_month`.

    Missing days are NaN. Months that hold one are left out, and no dependence is measured across them.
    """
    first_month = integer("first_month", first_month, at_least=1, at_most=12)
    monthly = monthly_means(np.asarray(flow, dtype=float), first_month)
    whole = int(np.isfinite(monthly).all(axis=1).sum())
    if whole < FEWEST_YEARS:
        raise InputError(
            f"The flow record has too few whole years for synthetic flows: {whole}. Give at least {FEWEST_YEARS}, or "
            "give deployable_output in the forecast and no flow file."
        )
    if np.nanmin(flow) < 0 or np.nanmax(flow) == 0:
        raise InputError("The flow record is negative or always zero. Give flows of zero or more, some above zero.")

    ranks = stats.rankdata(monthly, axis=0, nan_policy="omit")
    scores = special.ndtri((ranks - 0.375) / (np.isfinite(monthly).sum(axis=0) + 0.25))
    scores -= np.nanmean(scores, axis=0)
    series = scores.ravel()
    slopes = np.nan_to_num(np.gradient(series)).reshape(-1, 12)
    windows = sliding_window_view(series, _MEMORY + 1)
    days = np.split(np.asarray(flow, dtype=float), np.cumsum(month_days(first_month))[:-1], axis=1)
    months = tuple(
        _Month(*_regression(windows[place::12]), *_fragments(days[place], scores[:, place], slopes[:, place]))
        for place in range(12)
    )
    starts = windows[::12, :_MEMORY]
    starts = starts[np.isfinite(starts).all(axis=1)]

    # Resampled residuals do not give normal scores exactly, so a pilot run measures how rare each score is.
    pilot = _simulate_scores(months, starts, 1500, 8, np.random.default_rng(0)).reshape(-1, 12)
    offset = 0.01 * np.nanmean(monthly)
    return DailyGenerator(
        first_month,
        months,
        starts,
        np.array([_score_table(column) for column in pilot.T]),
        np.array([_flow_table(column[np.isfinite(column)], offset) for column in monthly.T]),
    )


def _regression(windows: Floats) -> tuple[Floats, Floats, Floats, NDArray[np.intp], NDArray[np.intp]]:
    years, places = np.flatnonzero(np.isfinite(windows).all(axis=1)), np.full(len(windows) + 1, -1)
    windows = windows[years]
    if len(windows) < FEWEST_YEARS - 5:
        raise InputError(
            "The flow record is too broken to show how one year follows another. Fill its gaps, or give a record "
            f"with about {FEWEST_YEARS} whole years in a row."
        )
    past, present = windows[:, :-1], windows[:, -1]
    weights = _TERMS @ np.linalg.lstsq(past @ _TERMS, present, rcond=None)[0]
    forecasts = past @ weights
    order = np.argsort(forecasts, kind="stable")
    places[years[order]] = np.arange(len(years))
    return weights, forecasts[order], (present - forecasts)[order], years[order], places


def _fragments(days: Floats, level: Floats, slope: Floats) -> tuple[Floats, NDArray[np.intp]]:
    from waterrisk.methods._generator_kernel import nearest

    known = np.isfinite(level)
    days, level, slope = days[known], level[known], slope[known]
    mean = days.mean(axis=1, keepdims=True)
    patterns = np.divide(days, mean, out=np.ones_like(days), where=mean > 0)
    distance = 2 * (_CELLS[:, None, None] - level) ** 2 + (_CELLS[None, :, None] - slope) ** 2
    return patterns, nearest(distance, round(len(level) ** 0.5))


def _cell(score: Floats) -> NDArray[np.intp]:
    place = np.rint((score - _CELLS[0]) / (_CELLS[1] - _CELLS[0]))
    return np.clip(place, 0, len(_CELLS) - 1).astype(np.intp)


def _simulate_scores(
    months: tuple[_Month, ...], starts: Floats, traces: int, years: int, rng: np.random.Generator
) -> Floats:
    """Scores of shape (traces, 12 × years).

    Each residual comes from the third of the record whose forecast was nearest. If the month that followed the last
    one drawn is among them, it is usually taken. Without these two rules, droughts of 9 to 18 months are too mild:
    dry spells are steadier than wet ones, and last longer than a linear forecast expects.
    """
    from waterrisk.methods._generator_kernel import advance

    steps = 12 * (years + _SETTLING)
    scores = np.empty((_MEMORY + steps, traces))
    scores[:_MEMORY] = starts[rng.integers(len(starts), size=traces)].T
    chances, stays = rng.random((steps, traces)), rng.random((steps, traces)) < _STAY
    weights, forecasts, residuals, drawn, places = (_stacked([getattr(m, name) for m in months]) for name in _TABLES)
    advance(
        scores,
        weights,
        forecasts,
        residuals,
        drawn,
        places,
        np.array([len(month.residuals) for month in months]),
        chances,
        stays,
    )
    return scores[-12 * years :].T


def _stacked(rows: list[np.ndarray]) -> np.ndarray:
    """Rows of any lengths as one table, padded with zeros."""
    table = np.zeros((len(rows), max(map(len, rows))), rows[0].dtype)
    for place, row in enumerate(rows):
        table[place, : len(row)] = row
    return table


def _score_table(pilot: Floats) -> Floats:
    inner = np.clip(_KNOTS, -3, 3)
    quantiles = np.interp(special.ndtr(inner) * (len(pilot) - 1), np.arange(len(pilot)), np.sort(pilot))
    table = quantiles + pilot.std() * (_KNOTS - inner)
    return table + 1e-9 * _KNOTS  # strictly rising, even for a month that never varies


def _flow_table(flows: Floats, offset: float) -> Floats:
    """The recorded flows against their normal scores, carried on beyond the driest and the wettest.

    The dry tail follows the slope of the driest quarter in logarithms, and the wet tail that of the wettest quarter
    in plain flow. `offset` lets a dry river have a logarithm.
    """
    flows = np.sort(flows)
    scores = special.ndtri((np.arange(len(flows)) + 0.625) / (len(flows) + 0.25))
    logs, tail = np.log(flows + offset), len(flows) // 4
    dry = max(np.polyfit(scores[:tail], logs[:tail], 1)[0], 0) * np.minimum(_KNOTS - scores[0], 0)
    wet = max(np.polyfit(scores[-tail:], flows[-tail:], 1)[0], 0) * np.maximum(_KNOTS - scores[-1], 0)
    table = np.exp(np.interp(_KNOTS, scores, logs) + dry) - offset + wet
    return np.where(table > 1e-9 * offset, table, 0)
