"""The outage allowances that a supply–demand balance needs: for the annual average and for the critical period."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk.methods import _outage_years, outage_findings, outage_register
from waterrisk.methods.outage import Assessment, Study
from waterrisk.methods.outage_draws import allowance
from waterrisk.methods.outage_log import Record, Rules, against_peak
from waterrisk.methods.sampling import Floats

_METHODS = ("published", "event")
_ANNUAL, _PEAK = "Annual average", "Critical period"


@dataclass(frozen=True, eq=False)
class Allowances:
    """A zone's allowances in Ml/d, and what screening made of its log. Made by `assess` or `allowances`."""

    table: pd.DataFrame  # period, method, allowance, critical_month
    assessment: Assessment  # of the annual average
    yearly: Floats  # equally likely values of a year's mean loss, with long events kept whole
    log: outage_findings._Log  # signs that the log or its record may mislead
    readings: outage_findings._Readings  # how far overlaps and labels move the annual allowance

    @property
    def annual(self) -> dict[str, float]:
        """The annual average's allowance by each method."""
        return self._of(_ANNUAL)

    @property
    def peak(self) -> dict[str, float]:
        """The critical period's allowance by each method. Empty if there is no such period."""
        return self._of(_PEAK)

    @property
    def monthly(self) -> Floats:
        """The event method's draws of the loss in each calendar month, of shape (12, draws)."""
        return self.assessment.draws.event

    @property
    def audit(self) -> pd.DataFrame:
        return self.assessment.screening.audit

    @property
    def left_out(self) -> int:
        """The rows of the log that screening leaves out."""
        return int((self.audit["status"] == "left out").sum())

    @property
    def outside_record(self) -> int:
        """The rows that lie outside the period that the log is said to cover."""
        return int((self.audit["test"] == "Outside the record").sum())

    @property
    def period_in_doubt(self) -> bool:
        """Whether more than a tenth do."""
        return self.outside_record > 0.1 * len(self.audit)

    @property
    def nothing_counted(self) -> bool:
        return bool(self.assessment.screening.counted.empty)

    def _of(self, period: str) -> dict[str, float]:
        rows = self.table[self.table["period"] == period]
        return dict(zip(rows["method"], rows["allowance"], strict=True))


def assess(
    events: pd.DataFrame,
    record: Record,
    *,
    minimum_hours: float = 24.0,
    cap_days: float | None = None,
    overlaps: str = "add",
    longer_records: Mapping[str, float] | None = None,
    risk: float = 0.05,
    method: str = "published",
    peak_months: list[int] | None = None,
    seed: int = 1,
) -> Allowances:
    """One zone's `events` under the outage report's rules, which have the same names there and give the same answer.

    `method` is the one whose allowance the plan uses. With no `peak_months` there is no critical period.
    """
    rare = outage_register.check_longer_records(longer_records or {}, events, record)
    study = Study(events, record, Rules(minimum_hours, cap_days, overlaps), rare, seed=seed)
    return allowances(study, risk, peak_months or [], peak_months is not None, method)


def allowances(
    study: Study, risk: float, peak_months: list[int], has_peak: bool, method: str = "published"
) -> Allowances:
    """The loss exceeded with chance `risk` in the critical month, by both methods.

    If the plan `has_peak`, it is found again among `peak_months`, with losses measured from peak output.
    """
    risk = checks.number("outage_risk", risk, above=0, at_most=0.5)
    if has_peak:
        checks.numbers("peak_months", peak_months, at_least=1, at_most=12)
    assessment = study.assess()
    draws = {_ANNUAL: assessment.draws}
    if has_peak:
        draws[_PEAK] = replace(study, log=against_peak(study.log)).assess().draws
    rows = []
    for period, sample in draws.items():
        for name in _METHODS:
            found = allowance(getattr(sample, name), risk, peak_months if period == _PEAK else None)
            rows.append((period, name, found.value, found.month))
    table = pd.DataFrame(rows, columns=["period", "method", "allowance", "critical_month"])
    method = checks.choice("outage_method", method, _METHODS)
    cases = [(name, allowance(getattr(other, method), risk).value) for name, other in study._readings().items()]
    assessed = allowance(getattr(assessment.draws, method), risk).value
    screening, rng = assessment.screening, np.random.default_rng([study.seed, 12])
    return Allowances(
        table.astype({"critical_month": "Int64"}),
        assessment,
        _outage_years.sample(screening.counted, study.record, study.longer_records or {}, study.iterations, rng),
        outage_findings.log(screening.audit, study.record),
        outage_findings.readings(pd.DataFrame(cases, columns=["case", "allowance"]), assessed),
    )
