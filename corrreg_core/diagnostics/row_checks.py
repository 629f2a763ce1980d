"""Checks for rows that stand apart: one, the first, a group, or many."""

import numpy as np
from scipy import special

from corrreg_core.arrays import Floats
from corrreg_core.diagnostics.deletion import delete_rows
from corrreg_core.diagnostics.findings import LEVEL, Finding, Subject
from corrreg_core.diagnostics.subsets import find_hidden_group
from corrreg_core.errors import CorrRegError, rows_named
from corrreg_core.formatting import number, p_phrase
from corrreg_core.models.linear import log_likelihood
from corrreg_core.models.robust import fit_robust
from corrreg_core.models.startup import fit_startup

# The first row is one draw and cannot be averaged, so its test needs the largest share.
_STARTUP_LEVEL = 0.03
_STUDENT_DEGREES = (0.5, 1.0, 1.5, 2.5, 4.0, 8.0, 20.0)


def _one_row(subject: Subject, place: int, among: int) -> tuple[str, float, float]:
    """The evidence, p-value and gain for one row, picked from `among` candidates."""
    fit, t = subject.fit, subject.studentized[place]
    pvalue = float(min(2 * special.stdtr(fit.df_resid - 1, -abs(t)) * among, 1))
    allowing = ", allowing for the number of rows" if among > 1 else ""
    evidence = (
        f"Row {fit.design.index[place]} lies {number(abs(t), 2)} standard errors from the others' "
        f"fit ({p_phrase(pvalue)}{allowing})."
    )
    gain = subject.gain_at(fit.ssr / (1 + t**2 / (fit.df_resid - 1)))
    return evidence, pvalue, gain - np.log(among) - subject.charge(1)


def outlier(subject: Subject) -> Finding:
    place = int(subject.studentized.abs().idxmax())
    rows = (subject.fit.design.index[place],)
    evidence, pvalue, gain = _one_row(subject, place, subject.fit.nobs)
    if pvalue >= LEVEL:
        return Finding(evidence, pvalue, rows=rows)
    return Finding(
        evidence, pvalue, subject.without(rows, f"OLS without row {rows[0]}"), gain, rows
    )


def odd_first_row(subject: Subject) -> Finding:
    design = subject.fit.design
    if design.positions[0] != 0 or np.isnan(subject.studentized[0]):
        raise CorrRegError("The first row is incomplete, or no other row can check it.")
    evidence, pvalue, gain = _one_row(subject, 0, 1)
    if pvalue >= _STARTUP_LEVEL:
        return Finding(evidence, pvalue)
    return Finding(evidence, pvalue, fit_startup(design), gain, (design.index[0],))


def masked_group(subject: Subject) -> Finding:
    fit = subject.fit
    found = find_hidden_group(fit)
    cut = delete_rows(fit, found.rows)
    evidence = (
        f"The most suspect set is {rows_named(found.rows, 12)} (Cook's D {number(cut.cooks_d, 2)} "
        f"together; {p_phrase(cut.bonferroni)}, allowing for the search)."
    )
    if not found.masked:
        return Finding(evidence, cut.bonferroni, rows=found.rows)
    # Rows that hide each other are off the same way, so one common shift should explain them.
    fall = subject.fall_from(1.0 * fit.design.index.isin(found.rows))
    gain = subject.gain_at(fit.ssr - fall) - subject.charge(1 + len(found.rows))
    return Finding(evidence, cut.bonferroni, cut.fit, gain, found.rows)


def heavy_tails(subject: Subject) -> Finding:
    """One wild row is an outlier; the tails are heavy only if the other rows show it too."""
    fit = subject.fit
    others = subject.without((fit.design.index[subject.studentized.abs().idxmax()],))
    others.require_residuals("judging their tails")
    resid = others.solution.resid / others.sigma
    pvalue = float(special.chdtrc(1, 2 * _student_gain(resid)) / 2)
    evidence = (
        "Without the worst row the residuals' kurtosis is "
        f"{number(np.mean(resid**4) / np.mean(resid**2) ** 2, 2)}; normal errors have 3 "
        f"({p_phrase(pvalue)})."
    )
    if pvalue >= LEVEL:
        return Finding(evidence, pvalue)
    # OLS smears a wild error over the other residuals; LAD's show how wild it is.
    remedy = fit_robust(fit.design, "lad")
    sizes = np.sort(remedy.resid.abs().to_numpy())[len(fit.params) :]
    gain = max(
        _student_gain(fit.solution.resid), _student_gain(sizes) + subject.gain_at(sizes @ sizes)
    )
    return Finding(evidence, pvalue, remedy, gain - subject.charge(1))


def _student_gain(resid: Floats) -> float:
    """The log-likelihood of the best centred Student t law for `resid`, less the normal's."""
    squares = resid**2 / np.mean(resid**2)
    best = normal = log_likelihood(len(resid), len(resid), 0.0)
    for df in _STUDENT_DEGREES:
        scale = max(float(np.median(squares)), 1e-100)
        for _ in range(12):
            weights = (df + 1) / (df + squares / scale)
            scale = max(float(weights @ squares / weights.sum()), 1e-100)
        constant = -special.betaln(df / 2, 0.5) - np.log(df * scale) / 2
        tails = np.log1p(squares / (df * scale)).sum()
        best = max(best, len(resid) * constant - (df + 1) / 2 * tails)
    return float(best - normal)
