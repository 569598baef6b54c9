"""The printed values of Hirsch (1978) set against ours. Volumes are in Mgal and rates in Mgal/d."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import pandas as pd

from waterrisk._calendar import MONTH_NAMES
from waterrisk.inputs.inflow import read_inflow, scan_corrections
from waterrisk.inputs.reservoir import occoquan
from waterrisk.methods import emergencies, reconstruction, reservoir
from waterrisk.methods.probability import jeffreys_probability, likelihood_band
from waterrisk.published.agreement import Row, _arithmetic, _model, compare, not_reproducible, table
from waterrisk.resources import example_file

REFERENCE = """Hirsch, R. M. (1978). *Risk analyses for a water-supply system: Occoquan Reservoir, Fairfax and Prince
William Counties, Virginia*. U.S. Geological Survey Open-File Report 78-452."""

_USES = tuple(range(40, 90, 5))
_STORAGE_AT_LEVEL = {99: 2450, 93: 1700, 88: 1100, 83: 700, 55: 0}  # Table 12's; only 88 and 55 ft are printed
_REGRESSIONS = {"Oct–Jan": (0.83, 58), "Feb–May": (0.72, 38), "Jun–Sep": (0.62, 68)}
_NO_GAUGES = "The monthly flows at the single gauges were not printed."
_BY_EYE = "Read from a curve that was fitted by eye."
_SEPTEMBER_1954 = (
    "In the autumn of 1954 our storage stays just above the Stage III trigger and the study's just below it. "
    "Ours also ends the emergency for January 1955, and starts a second in February."
)
_MISSES = {
    (70, "1957-09"): "Our storage on 1 September is within 10 Mgal of the II-A trigger, and below it. Had it been "
    "just above, that month's saving would have been smaller and the minimum near the printed one.",
    (
        70,
        "1965-10",
    ): "The stages and duration match, and so does this drought at the other three rates. The cause is not known.",
    (80, "1954-09"): _SEPTEMBER_1954,
}
_SEPTEMBER_1966 = "The printed minimum of September 1966, 3,630 Mgal, is Stage I by Table 5, but Table 8 says II-A."


def _printed(name: str) -> pd.DataFrame:
    return pd.read_csv(example_file(f"occoquan/{name}.csv"))


@cache
def _inflow() -> pd.Series:
    return read_inflow(None).volumes


def scanned_inflow() -> pd.Series:
    """Table 2 with no corrections."""
    return read_inflow(example_file("occoquan/table-2-as-scanned.csv"), "Mgal").volumes


def area_factors() -> pd.DataFrame:
    """The gauges behind each part of the record, their area in square miles, and the factor that scales it."""
    parts: list[tuple[str, str, list[float], float, float]] = [
        ("Oct 1937 to Mar 1956", "Occoquan Creek", [546], 1.044, 0.0005),
        ("Apr 1956 to Mar 1968", "Cedar Run, Broad Run and Bull Run", [93.4, 50.5, 148], 1.95, 0.005),
        ("Apr 1968 to Sep 1976", "Occoquan River and Bull Run", [343, 148], 1.16, 0.005),
    ]
    rows = [(*part[:2], sum(part[2]), reconstruction.area_ratio(570, part[2]), *part[3:]) for part in parts]
    return pd.DataFrame(rows, columns=["period", "gauges", "area", "factor", "printed", "tolerance"])


def lake_manassas_loss() -> float:
    """The fraction of Broad Run's flow that Lake Manassas took in 1975 and 1976."""
    return reconstruction.upstream_loss(18.4, 50.5, 15.6, 89.6)


def emergencies_compared(inflow: pd.Series | None = None, september: float = 1.02) -> pd.DataFrame:
    """Tables 6 to 9 beside our emergencies, with `same_course` and `same_minimum` (within 20 Mgal) for each."""
    system = occoquan()
    factors = [*system.seasonal_factors[:8], september, *system.seasonal_factors[9:]]
    system = replace(system, seasonal_factors=factors)
    runs = reservoir.simulate_each(system, _inflow() if inflow is None else inflow, [55, 65, 75, 85])
    ours = pd.concat(emergencies.emergencies(system, run).assign(production=use - 5) for use, run in runs.items())
    both = _printed("tables-6-to-9").merge(ours, "left", ["production", "start"], suffixes=("_printed", ""))
    both["same_course"] = (both["stage"] == both["stage_printed"]) & (both["months"] == both["months_printed"])
    both["same_minimum"] = (both["min_storage"] - both["min_storage_printed"]).abs() <= 20
    return both


@cache
def _trials() -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Tables 6 to 9 against our inputs, then without each of the two choices that were made in view of them."""
    return emergencies_compared(), emergencies_compared(september=1.025), emergencies_compared(scanned_inflow())


def gram_reproduction() -> pd.DataFrame:
    """The agreement table for the reconstruction and for GRAM."""
    inflow = _inflow()
    runs = reservoir.simulate_each(occoquan(), inflow, _USES)
    simulated = _model(*_worked_month(), *_tables_6_to_9(), *_table_10(runs))
    return table(_arithmetic(*_record(), *_table_4(), *simulated, *_text(runs)))


@dataclass(frozen=True)
class _Matches:
    emergencies: int
    courses: int
    minima: int


@dataclass(frozen=True)
class _Tally:
    used: _Matches
    unrounded: _Matches  # with September's factor at 1.025
    uncorrected: _Matches  # with Table 2 as scanned
    marginals: int
    marginals_agreeing: int
    independent: _Matches  # those used that need neither choice


def gram_tally(reproduction: pd.DataFrame) -> _Tally:
    """How much of Tables 4 and 6 to 10 is matched, and how much would be without two choices made in view of them."""
    same = [trial[["same_course", "same_minimum"]] for trial in _trials()]
    used, unrounded, uncorrected, independent = (
        _Matches(len(trial), *map(int, trial.sum())) for trial in [*same, same[0] & same[1] & same[2]]
    )
    marginal = reproduction.loc[reproduction["item"].str.contains(r"^Table 10.*(?:Stage|empty)"), "status"]
    return _Tally(used, unrounded, uncorrected, len(marginal), int((marginal == "agrees").sum()), independent)


def _record() -> Iterator[Row]:
    for part in area_factors().itertuples():
        yield compare(f"Area factor, {part.period}", part.printed, part.factor, part.tolerance)
    yield compare("Area factor in the test", 1.871, reconstruction.area_ratio(546, [93.4, 50.5, 148]), 0.0005)
    for runoff, printed, tolerance in ((0.1, 0.043, 0.0005), (5, 5.44, 0.005)):
        estimate = reconstruction.log_estimate(runoff, -0.300, 1.239)
        yield compare(f"October runoff for {runoff} in at Kellys Ford (in)", printed, estimate, tolerance)
    yield compare("Loss at Lake Manassas (%)", 30, 100 * lake_manassas_loss(), 5, note="Printed to one figure.")
    yield compare("Sewage added in 1976 (Mgal/d)", 2, reconstruction.return_flow_adjustment(5, 3), 0.5)
    yield compare("Table 3, annual evaporation (in)", 36.0, sum(occoquan().reservoir.evaporation), 0.05)
    yield not_reproducible("Slope in the area-ratio test", 0.998, _NO_GAUGES)
    for season, (r_squared, error) in _REGRESSIONS.items():
        yield not_reproducible(f"Regression, {season}: R², standard error", f"{r_squared}, {error}%", _NO_GAUGES)


def _table_4() -> Iterator[Row]:
    system, printed = occoquan(), _printed("table-4").set_index("month")
    for month, row in printed.iterrows():
        name = MONTH_NAMES[month - 1]
        for use in _USES:
            production = system.seasonal_factors[month - 1] * use - system.base_purchase
            fitted = use == 85
            yield compare(
                f"Table 4, {name}, use {use}",
                row[str(use)],
                production,
                0.05,
                calibrated=fitted,
                note="The seasonal factors come from this column." if fitted else "",
                why="Table 4 implies a September factor of 1.025. We use 1.02, which Tables 6–9 favour.",
            )


def _worked_month() -> Iterator[Row]:
    system = replace(occoquan(), seasonal_factors=[1.0])
    october = reservoir.simulate(system, pd.Series([0.0], pd.DatetimeIndex(["1977-10-01"])), 65, start=1800).iloc[0]
    use = (october["demand"] - october["saving"]) / 31
    yield compare("Worked month, use (Mgal/d)", 52, use, 0.5)
    yield compare("Worked month, production (Mgal/d)", 33, use - october["purchase"] / 31, 0.5)
    yield compare("Worked month, release (Mgal/d)", 38.7, october["release"] / 31, 0.05)
    yield compare("Worked month, withdrawal (Mgal)", 1105, october["withdrawal"], 0.5)


def _chosen_for(used: bool, unrounded: bool, uncorrected: bool) -> str:
    """A note on the input that was chosen for a value's sake, from whether it matches in each of `_trials`."""
    if used and not uncorrected:
        return "Used to correct the inflow of October 1943."
    return "Used to choose September's seasonal factor." if used and not unrounded else ""


def _tables_6_to_9() -> Iterator[Row]:
    deficits = {"1930-09": (1840, 4), "1965-09": (4, 1)}
    basis = "The tolerance allows for our fitted area curve."
    trials = _trials()
    for row in trials[0].itertuples():
        item, why = f"Table {row.table}, {row.start}", _MISSES.get((row.production, row.start), "")
        misprint = (row.production, row.start) == (70, "1966-09")
        found = pd.notna(row.months)
        course, minimum = (
            _chosen_for(*(trial[match][row.Index] for trial in trials)) for match in ("same_course", "same_minimum")
        )
        yield compare(
            f"{item}, stage and months",
            f"{row.stage_printed}, {row.months_printed}",
            f"{row.stage}, {row.months:.0f}" if found else None,
            otherwise="source_error" if misprint else "differs",
            why=_SEPTEMBER_1966 if misprint else why,
            note=course,
            calibrated=bool(course),
        )
        low = row.min_storage if found else None
        note = minimum or basis * row.same_minimum
        yield compare(
            f"{item}, minimum (Mgal)", row.min_storage_printed, low, 20, note=note, why=why, calibrated=bool(minimum)
        )
        if row.table == 9 and row.start in deficits:
            deficit, months = deficits[row.start]
            yield compare(f"{item}, deficit (Mgal)", deficit, row.deficit, 20, note=basis)
            yield compare(f"{item}, months empty", months, row.months_empty)


def _table_10(runs: dict[float, pd.DataFrame]) -> Iterator[Row]:
    system = occoquan()
    basis = "The table rounds some values and truncates others."
    for printed in _printed("table-10").to_dict("records"):
        production = printed["production"]
        run = runs[production + 5]
        ours = emergencies.probabilities(system, run).set_index("level")["probability"].to_dict()
        ours |= emergencies.persistence(emergencies.worst_levels(system, run) > 0)
        ours["empty"] = ours[reservoir.EMPTY]
        for column, value in list(printed.items())[1:]:
            if pd.notna(value):
                item = f"Table 10, production {production}, {system.label(column).replace('_', ' ')} (%)"
                inherited = (production, column) == (70, "II-A")
                why = _SEPTEMBER_1966 if inherited else _SEPTEMBER_1954 if (production, column) == (80, "III") else ""
                status = "source_error" if inherited else "differs"
                note = "" if why else basis
                yield compare(item, value, 100 * ours[column], 1, note=note, otherwise=status, why=why)  # type: ignore[arg-type]


def _text(runs: dict[float, pd.DataFrame]) -> Iterator[Row]:
    occurred = emergencies.worst_levels(occoquan(), runs[75]) > 0
    events, years, after = int(occurred.sum()), len(occurred), emergencies.persistence(occurred)
    yield compare("Drought years", 48, years)
    yield from _model(compare("Years with an emergency, production 70", 13, events))
    yield compare("Their frequency", 0.271, events / years, 0.0005)
    yield compare("Their recurrence interval (years)", 3.7, years / events, 0.05)
    yield compare("Their Bayesian probability", 0.276, jeffreys_probability(events, years), 0.0005)
    yield compare("Bayesian probability of an event never seen", 0.01, jeffreys_probability(0, years), 0.005)
    yield compare(
        "Bayesian probability by the printed formula",
        0.276,
        (events + 1) / (years + 2),
        0.0005,
        otherwise="source_error",
        why="The formula is printed as (x + 1)/(n + 2), but every number in the study follows (x + ½)/(n + 1).",
    )
    yield from _model(compare("Probability after an emergency", 0.464, after["after_emergency"], 0.0005))
    yield from _model(compare("Probability after none", 0.208, after["after_none"], 0.0005))
    why = "The printed band leaves out the estimate, 0.271, and holds far less than 68% of the likelihood."
    for end, printed, ours in zip(("lower", "upper"), (0.295, 0.346), likelihood_band(events, years), strict=True):
        yield compare(f"68% band, {end} end", printed, ours, 0.0005, otherwise="source_error", why=why)
    test = emergencies.runs_test(occurred)
    why = (
        f"The exact one-sided p is {test['p_value']:.3f}. The normal approximation gives "
        f"{test['normal_p_value']:.3f}, which would reject."
    )
    verdict = "rejected" if test["p_value"] < 0.05 else "not rejected"
    yield from _model(compare("Runs test at 5%", "rejected", verdict, why=why))


def _minima(production: float, inflow: pd.Series) -> pd.Series:
    from waterrisk.methods import position  # here and below, since it is slow to import and GRAM does without it

    system = replace(occoquan(), seasonal_factors=[1.0])
    plan = position.Plan(2450, production, purchases=(600, 600), spill=False)
    return position.minimum_storage(position.traces(system, inflow, plan))


def minima_compared(inflow: pd.Series | None = None) -> pd.DataFrame:
    """Table 11 beside our minima. It names no years, so rows are matched by rank on the corrected record."""
    from waterrisk.methods import position

    corrected = _inflow()
    starts = _minima(40, corrected).sort_values(ascending=False).index
    inflow = corrected if inflow is None else inflow
    both = _printed("table-11").set_index(starts).rename(columns={"min_storage": "printed"})
    return both.assign(min_storage=_minima(40, inflow), antecedent=position.antecedent_inflow(inflow, starts))


def table_12_compared() -> pd.DataFrame:
    """Table 12's probabilities beside ours, from the 22 years that Table 11 classes as dry."""
    from waterrisk.methods import position

    inflow, dry = _inflow(), minima_compared().query("group == 'DS'").index
    printed = _printed("table-12").assign(storage=lambda rows: rows["level_ft"].map(_STORAGE_AT_LEVEL))
    ours = [position.chance(_minima(row.production, inflow)[dry], row.storage) for row in printed.itertuples()]
    return printed.join(pd.DataFrame(ours))


@dataclass(frozen=True)
class PositionEvidence:
    """How near the position analysis comes to the study's Tables 11 and 12."""

    close: int  # minima within 10 Mgal
    close_as_scanned: int  # the same, before the record was corrected
    table_12: pd.DataFrame
    within_band: int  # its printed values that lie within our bands


def position_evidence() -> PositionEvidence:
    """The counts that introduce the agreement table of the position analysis."""
    compared = minima_compared(), minima_compared(scanned_inflow())
    ours, scanned = (int((each["min_storage"] - each["printed"]).abs().le(10).sum()) for each in compared)
    twelve = table_12_compared()
    printed = pd.to_numeric(twelve["percent"].str.lstrip("<")) / 100
    return PositionEvidence(ours, scanned, twelve, int(printed.between(twelve["low"], twelve["high"]).sum()))


def position_reproduction() -> pd.DataFrame:
    """The agreement table for the position analysis."""
    ranked = minima_compared()
    return table(_model(*_table_11(ranked), *_position_text(ranked)))


def _table_11(ranked: pd.DataFrame) -> Iterator[Row]:
    doubts = scan_corrections().set_index("month")
    for row in ranked.itertuples():
        item, month = f"Table 11, rank {row.rank}, {row.Index.year} (Mgal)", f"{row.Index:%Y-%m}"
        if month not in doubts.index:
            note, fitted = "Used to fit the area curve.", True
        else:
            fitted = doubts.loc[month, "corrected"]
            note = "Used to correct that October's inflow." if fitted else ""
        why = "A slip in the scan of that October's inflow would explain it, but nothing else confirms one."
        yield compare(item, row.printed, row.min_storage, 10, note=note, calibrated=fitted, why=why)


def _position_text(ranked: pd.DataFrame) -> Iterator[Row]:
    from waterrisk.methods import position

    dry, wet = ranked["antecedent"] < 1500, ranked["antecedent"] >= 1500
    why = "Table 11 also classes the autumn of 1927 as dry, but Table 2 starts after that September."
    yield from _arithmetic(compare("Years with a dry September", 22, int(dry.sum()), why=why))
    yield from _arithmetic(compare("Years with a wet September", 27, int(wet.sum())))
    p_value = position.split_test(ranked["min_storage"][dry], ranked["min_storage"][wet])["p_value"]
    yield compare("Mann–Whitney test at 1%", "rejected", "rejected" if p_value < 0.01 else "not rejected")
    inflow = _inflow()
    minima = {production: _minima(production, inflow) for production in (32, 40, 48)}
    worst = minima[40].nsmallest(3).index
    yield compare("Three worst droughts", "1930, 1931, 1965", ", ".join(map(str, sorted(worst.year))))
    for production, printed in ((32, 0), (40, 1), (48, 3)):
        yield compare(f"Years in Stage III, production {production}", printed, int((minima[production] < 1100).sum()))
    gains = (minima[32] - minima[40])[worst]
    for name, printed, gain in (("Least", 700, gains.min()), ("Greatest", 1200, gains.max())):
        why = "The printed range looks rounded down."
        yield compare(f"{name} gain from an 8 Mgal/d cut (Mgal)", printed, gain, 50, why=why)
    for name, printed_share, sample, level in (
        ("All years, below 1,100", 4.5, minima[40], 1100),
        ("All years, below 0", 2, minima[40], 0),
        ("All years, above 2,450", 75, -minima[40], -2450),
        ("Dry years, above 2,450", 45, -minima[40][ranked.index[ranked["group"] == "DS"]], -2450),
    ):
        count = f"We count {(sample < level).sum()} of {len(sample)}."
        yield not_reproducible(f"{name} Mgal (%)", printed_share, f"{_BY_EYE} {count}")
    for row in _printed("table-12").itertuples():
        yield not_reproducible(f"Table 12, production {row.production}, {row.level_ft} ft (%)", row.percent, _BY_EYE)
