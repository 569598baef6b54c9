"""From one zone's outage log to its allowance, with the surplus test and what-ifs (Thames Water 2019, Appendix J).

The steps themselves are in `outage_log`, `outage_register` and `outage_draws`, and `outage_findings` judges them.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.methods import outage_register
from waterrisk.methods.outage_draws import Draws, _table, allowance, allowances, simulate
from waterrisk.methods.outage_log import LONG_DAYS, Record, Rules, Screening, _counted, against_peak, screen

SURPLUS = 0.25  # a zone with this much deployable output over demand may skip the Monte Carlo analysis (J.12, J.17)

_OVERLAPS = {"add": "Overlapping losses add", "largest": "Overlaps count only the largest loss"}
_ONE_LABEL, _OWN_LABELS = "One cause for each source", "A separate cause for each event"


@dataclass(frozen=True)
class Assessment:
    """A zone's screened log, its register of issues, and the monthly losses drawn from it."""

    screening: Screening
    register: pd.DataFrame
    draws: Draws


@dataclass(frozen=True)
class Study:
    """One zone's `log` and every choice that its allowance depends on.

    An `edited` register takes the place of the one that the log implies.
    """

    log: pd.DataFrame
    record: Record
    rules: Rules = Rules()
    longer_records: Mapping[str, float] | None = None
    iterations: int = 4000
    seed: int = 1
    edited: pd.DataFrame | None = None

    def assess(self) -> Assessment:
        """Screen the log, build the register and sample it. `outage_draws.allowance` reads off the allowance."""
        register = self._logged if self.edited is None else self.edited
        return Assessment(self._screening, register, simulate(register, self.iterations, self.seed))

    @cached_property
    def _screening(self) -> Screening:
        return screen(self.log, self.record, self.rules)

    @cached_property
    def _logged(self) -> pd.DataFrame:
        return outage_register.from_log(self._screening.counted, self.record, self.longer_records)

    def _what_if(self, **changes: Any) -> Draws:
        """The draws with other settings. Edited values stay as edited, and a rare cause keeps its own record."""
        other = replace(self, **changes)
        counted = _counted(other.log, other.record, other.rules)
        register = outage_register.from_log(counted, other.record, other.longer_records)
        if "record" in changes:
            rare = [reason.casefold() for reason in self.longer_records or {}]
            short, whole = (rows["reason"].str.casefold().isin(rare) for rows in (register, self._logged))
            register = pd.concat([register[~short], self._logged[whole]], ignore_index=True)
        if self.edited is not None:
            register = outage_register.carry_edits(self._logged, self.edited, register)
        return simulate(register, self.iterations, self.seed)

    def _labels(self, rows: pd.DataFrame, labels: pd.Series | str = "Any cause") -> pd.Series:
        """Other `labels` for the causes of these rows, except for a rare cause."""
        rare = [reason.casefold() for reason in self.longer_records or {}]
        return rows["reason"].where(rows["reason"].str.casefold().isin(rare), labels)

    def _readings(self) -> dict[str, Draws]:
        """The draws if the log is read otherwise: by the other rule for overlaps, and with the causes relabelled.

        A rare cause keeps its label. So does every cause once the register is edited, since edits go by name.
        """
        audit, found = self._screening.audit.set_index("row"), {}
        if audit["overlapping"].any():
            other = "largest" if self.rules.overlaps == "add" else "add"
            found[_OVERLAPS[other]] = self._what_if(rules=replace(self.rules, overlaps=other))
        if self.edited is not None or audit.empty:
            return found
        # Labels seed the random numbers, so they come from the facts and never from the rows' places in the file.
        own = audit["reason"] + " " + audit["start"][audit["event"]].astype(str).to_numpy()
        for name, labels in {_ONE_LABEL: self._labels(audit), _OWN_LABELS: self._labels(audit, own)}.items():
            issues = audit.assign(label=labels)[["source", "reason", "label"]].drop_duplicates()
            if issues.duplicated(["source", "reason"]).any() or issues.duplicated(["source", "label"]).any():
                counted = _counted(self.log, self.record, self.rules, labels)
                register = outage_register.from_log(counted, self.record, self.longer_records)
                found[name] = simulate(register, self.iterations, self.seed)
        return found


def by_zone(register: pd.DataFrame, zones: Sequence[str], risk: float, iterations: int, seed: int) -> pd.DataFrame:
    """The number of issues, the allowance and the critical month of each zone by both methods, largest first."""
    rows = []
    for zone in zones:
        part = register[register["zone"] == zone]
        issues = len(part.drop_duplicates(["source", "reason"]))
        rows.append({"zone": zone, "issues": issues} | allowances(simulate(part, iterations, seed), risk))
    return _table(rows).sort_values("allowance", ascending=False, kind="stable", ignore_index=True)


@dataclass(frozen=True)
class Zones:
    """The `names` of the zones and the one `chosen` for detail. If there are several, `table` is from `by_zone`.

    Data that name no zone have one, called "".
    """

    names: list[str]
    chosen: str
    table: pd.DataFrame | None

    @property
    def several(self) -> bool:
        """Whether there is more than one zone."""
        return len(self.names) > 1

    @property
    def total(self) -> float | None:
        """The sum of several zones' allowances by the published method, which is not their joint loss at that risk."""
        return None if self.table is None else float(self.table["allowance"].sum())


def choose_zone(
    zone: str | None, register: pd.DataFrame, log: pd.DataFrame | None, risk: float, iterations: int, seed: int
) -> Zones:
    """The zones of a register and its log. The one chosen is `zone`, or else the one with the largest allowance."""
    names = sorted({*register["zone"], *([] if log is None else log["zone"])}) or [""]
    if zone and names == [""]:
        raise InputError(f"zone is {zone!r}, but the data name no zones. Leave it empty, and name the system in site.")
    chosen = checks.choice("zone", zone, names) if zone else None
    if len(names) == 1:
        return Zones(names, names[0], None)
    table = by_zone(register, names, risk, iterations, seed)
    return Zones(names, chosen or table["zone"][0], table)


def _for_zones(name: str, value: float | Mapping[str, float] | None, zones: Sequence[str]) -> pd.Series:
    if value is not None and not isinstance(value, Mapping) and len(zones) > 1:
        raise InputError(f"{name} is one number, but there are several zones. Write it as {{{zones[0]}: {value}}}.")
    if isinstance(value, Mapping) and value and list(zones) == [""]:
        raise InputError(f"{name} names zones, but the data name none. Give one number.")
    given = value if isinstance(value, Mapping) else {} if value is None else {zones[0]: value}
    found = {checks.choice(f"A zone in {name}", k, zones): checks.number(name, v, above=0) for k, v in given.items()}
    return pd.Series(found, dtype=float).reindex(zones)


def surplus_test(
    zones: Sequence[str],
    zone_output: float | Mapping[str, float] | None,
    zone_demand: float | Mapping[str, float] | None,
    fixed_percentage: float = 5.0,
) -> pd.DataFrame:
    """Which zones have a 25% surplus, and the fixed allowance that those could adopt (J.12, J.17).

    Deployable output and demand are in Ml/d, by zone. A zone without them is left out of the table.
    """
    share = checks.number("fixed_percentage", fixed_percentage, at_least=0, at_most=100) / 100
    output, demand = _for_zones("zone_output", zone_output, zones), _for_zones("zone_demand", zone_demand, zones)
    for zone in output.index[output.isna() != demand.isna()]:
        raise InputError(
            f"The surplus test needs both zone_output and zone_demand. Give both for {zone or 'the zone'}."
        )
    table = pd.DataFrame({"deployable_output": output, "demand": demand, "surplus": output / demand - 1}).dropna()
    table["passes"] = table["surplus"] >= SURPLUS - 1e-12
    table["fixed_allowance"] = (share * table["deployable_output"]).where(table["passes"])
    return table.rename_axis("zone").reset_index()


def shorter_records(record: Record) -> list[int]:
    """A third and two thirds of the record in whole years, to try when the user names no lengths."""
    return sorted({max(round(record.years * thirds / 3), 1) for thirds in (1, 2)})


def _log_cases(study: Study, recent_years: Sequence[int]) -> dict[str, dict[str, Any]]:
    rules, cases = study.rules, dict[str, dict[str, Any]]()
    for name, cap in {f"Events capped at {LONG_DAYS} days": LONG_DAYS, "No cap": None}.items():
        if rules.cap_days != cap:
            cases[name] = {"rules": replace(rules, cap_days=cap)}
    for years in sorted({checks.integer("recent_years", n, at_least=1, at_most=200) for n in recent_years})[::-1]:
        if (record := study.record.last(years)) != study.record:
            cases[f"Last {years} years only" if years > 1 else "Last year only"] = {"record": record}
    if study.longer_records:
        cases["No longer record for rare causes"] = {"longer_records": None}
    return cases


def log_what_ifs(
    study: Study, risk: float = 0.05, recent_years: Sequence[int] = (), progress: Callable[..., Any] | None = None
) -> pd.DataFrame:
    """The allowance with the 90-day cap switched (J.75), and from only the most recent years (Table J-5).

    Where they apply, further cases drop the longer records, switch the rule for overlaps, label the causes more
    coarsely and more finely, and undo the register's edits.
    """
    cases, rows = _log_cases(study, recent_years), []
    for done, (name, changes) in enumerate(cases.items(), 1):
        rows.append({"case": name} | allowances(study._what_if(**changes), risk))
        if progress:
            progress("What-ifs", done, len(cases))
    rows += [{"case": name} | allowances(draws, risk) for name, draws in study._readings().items()]
    if study.edited is not None and len(outage_register.edits(study._logged, study.edited)):
        unedited = simulate(study._logged, study.iterations, study.seed)
        rows.append({"case": "Register as logged, with no edits"} | allowances(unedited, risk))
    return _table(rows)


def without_issue(register: pd.DataFrame, draws: Draws, source: str, reason: str, seed: int = 1) -> Draws:
    """The draws once an issue is removed (J.11). `draws` must come from `register` and `seed`."""
    iterations = draws.published.shape[1]
    here = register["source"] == source
    stays = ~(here & (register["reason"] == reason))
    if (register.loc[here, ["exclusive_group", "correlation_group"]] != "").any(axis=None):
        return simulate(register[stays], iterations, seed)
    # Only this source changes, so a large register need not be sampled again.
    before, after = simulate(register[here], iterations, seed), simulate(register[here & stays], iterations, seed)
    left = (
        total - old + new for total, old, new in zip(*(vars(d).values() for d in (draws, before, after)), strict=True)
    )
    return Draws(*(np.where(sample > 1e-9, sample, 0.0) for sample in left))


def issue_what_ifs(
    register: pd.DataFrame, draws: Draws, largest: pd.DataFrame, risk: float = 0.05, seed: int = 1
) -> pd.DataFrame:
    """The allowance as assessed, then without each issue in `largest` (a table of source and reason) in turn."""
    rows = [{"case": "As assessed"} | allowances(draws, risk)]
    for source, reason in zip(largest["source"], largest["reason"], strict=True):
        left = without_issue(register, draws, source, reason, seed)
        rows.append({"case": f"Without {source}: {reason}"} | allowances(left, risk))
    return _table(rows)


def peak_period(
    draws: Draws, peak_months: Sequence[int], risk: float = 0.05, study: Study | None = None
) -> pd.DataFrame:
    """The allowance over the peak months alone (J.61): from `draws`, then against peak output if the log gives any."""
    months = [checks.integer("peak_months", month, at_least=1, at_most=12) for month in peak_months]
    if not months:
        raise InputError("peak_months is empty. Give at least one month, from 1 to 12.")
    rows = [{"case": "Peak months"} | allowances(draws, risk, months)]
    if study is not None and study.log["peak_output"].notna().any():
        peak = study._what_if(log=against_peak(study.log))
        rows.append({"case": "Peak months, against peak output"} | allowances(peak, risk, months))
    return _table(rows)


def against_record(observed: pd.Series, draws: Draws, risk: float = 0.05) -> pd.DataFrame:
    """How often the record's own monthly losses, from `outage_log.monthly_loss`, lie above each method's allowance.

    `months_expected` is how many the event method predicts in a record of that length.
    """
    rows = []
    for method, sample in vars(draws).items():
        value = allowance(sample, risk).value
        level = value * (1 + 1e-6)  # the register is rounded to seven figures
        chances = (draws.event > level).mean(axis=1)[observed.index.month - 1]
        rows.append((method, value, len(observed), int((observed > level).sum()), chances.sum()))
    return pd.DataFrame(rows, columns=["method", "allowance", "months", "months_above", "months_expected"])
