"""One look at an OLS fit for every problem that CorrReg can mend."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from corrreg_core.covariance.structure import named
from corrreg_core.covariance.timeline import timeline
from corrreg_core.diagnostics import pattern_checks, row_checks
from corrreg_core.diagnostics.findings import Finding, Subject
from corrreg_core.errors import CorrRegError, rows_named
from corrreg_core.formulas.design import build_design, require_rows
from corrreg_core.models.linear import LinearFit, fit_design

Check = Callable[[Subject], Finding]
_PATTERNS: dict[str, tuple[str, Check]] = {
    "correlated": ("Serial correlation", pattern_checks.serial_correlation),
    "weighted": ("Unequal variance", pattern_checks.unequal_variance),
    "lack-of-fit": ("Curvature or lack of fit", pattern_checks.curvature),
}
_ROWS: dict[str, tuple[str, Check]] = {
    "outliers": ("An outlier", row_checks.outlier),
    "influence": ("A masked group", row_checks.masked_group),
    "heavy-tails": ("Heavy tails", row_checks.heavy_tails),
    "startup": ("An odd first row", row_checks.odd_first_row),
}


@dataclass(frozen=True, eq=False, repr=False)
class Checkup:
    """`findings` has the alarms first, led by the one that explains the most."""

    fit: LinearFit
    findings: tuple[Finding, ...]

    @property
    def alarms(self) -> tuple[Finding, ...]:
        return tuple(finding for finding in self.findings if finding.alarm)

    def __repr__(self) -> str:
        marks = {True: "ALARM", False: "     "}
        return "\n".join(f"{marks[f.alarm]} {f.title}: {f.evidence}" for f in self.findings)


def check_model(
    formula: str, data: pd.DataFrame, *, time: str | None = None, group: str | None = None
) -> Checkup:
    """Fit by OLS and test the errors. Rows count in the order of `time` within `group`."""
    design = build_design(formula, data, also_needs=named(time, group))
    require_rows(design, spare=4)
    timeline(design, time, group)
    if not design.index.is_unique:
        raise CorrRegError("Several rows share an index label; reset the index.")
    subject = Subject(fit_design(design), time, group)
    subject.fit.require_residuals("checking the errors")

    def run(checks: dict[str, tuple[str, Check]]) -> list[Finding]:
        return [replace(_attempt(c, subject), problem=p, title=t) for p, (t, c) in checks.items()]

    of_rows, patterns = run(_ROWS), run(_PATTERNS)
    culprit = max(of_rows, key=lambda finding: finding.gain)
    if culprit.alarm and culprit.rows:
        patterns = [_unless_caused_by(culprit, pattern, subject) for pattern in patterns]
    findings = sorted(patterns + of_rows, key=lambda finding: -finding.gain)
    return Checkup(subject.fit, tuple(findings))


def _attempt(check: Check, subject: Subject) -> Finding:
    try:
        return check(subject)
    except CorrRegError as error:
        return Finding(f"Not checked. {error}")


def _unless_caused_by(culprit: Finding, pattern: Finding, subject: Subject) -> Finding:
    """A pattern that goes when a few odd rows do is ranked after them."""
    if not pattern.alarm:
        return pattern
    check = _PATTERNS[pattern.problem][1]
    again = _attempt(lambda s: check(replace(s, fit=s.without(culprit.rows))), subject)
    if np.isnan(again.pvalue) or again.gain > pattern.gain / 4:
        return pattern
    evidence = (
        f"{pattern.evidence} {'Most of it' if again.alarm else 'It'} goes away without "
        f"{rows_named(culprit.rows)}."
    )
    return replace(pattern, evidence=evidence, gain=min(pattern.gain, culprit.gain - 1))
