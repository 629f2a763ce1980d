"""Checks for patterns that run through all the residuals."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy import special

from corrreg_core.covariance.ar1 import AR1
from corrreg_core.covariance.matrices import Scaled
from corrreg_core.covariance.structure import named
from corrreg_core.covariance.timeline import timeline
from corrreg_core.covariance.variance import VarExp, VarPower
from corrreg_core.diagnostics.findings import LEVEL, Finding, Subject
from corrreg_core.diagnostics.lack_of_fit import lack_of_fit
from corrreg_core.diagnostics.residual_tests import autocorrelations, durbin_watson, span_of
from corrreg_core.errors import CorrRegError
from corrreg_core.formatting import number, p_phrase
from corrreg_core.formulas.design import build_design
from corrreg_core.formulas.tokens import quote
from corrreg_core.models.gls import fit_gls
from corrreg_core.models.least_squares import SINGULAR
from corrreg_core.models.linear import LinearFit, fit_design


def serial_correlation(subject: Subject) -> Finding:
    fit, time, group = subject.fit, subject.time, subject.group
    test = durbin_watson(fit, alternative="two-sided", time=time, group=group)
    rho = autocorrelations(fit.solution.resid, timeline(fit.design, time, group), 1).iloc[0]
    evidence = (
        f"Neighbouring residuals correlate {number(rho, 2)} (Durbin–Watson "
        f"{number(test.statistic, 3)}, {p_phrase(test.pvalue)})."
    )
    if test.pvalue >= LEVEL:
        return Finding(evidence, test.pvalue)
    gain = fit_gls(fit.design, AR1(time, group), method="ml").llf - fit.llf - subject.charge(1)
    return Finding(
        evidence, test.pvalue, replace(fit_gls(fit.design, AR1(time, group)), title="GLS"), gain
    )


def unequal_variance(subject: Subject) -> Finding:
    """Glejser's test on √|residual|, which is near enough normal to hold its level on skewed x."""
    fit, design = subject.fit, subject.fit.design
    room = np.maximum(1 - (fit.basis() ** 2).sum(axis=1), SINGULAR)
    sizes = np.sqrt(np.abs(fit.solution.resid) / np.sqrt(room))
    basis = span_of(np.column_stack([np.ones(fit.nobs), design.X]))
    df = basis.shape[1] - 1
    if not df:
        raise CorrRegError("The model has no predictor for the spread to follow.")
    pattern = basis @ (basis.T @ sizes)
    share = float(pattern.var() / max(sizes.var(), 1e-20 * sizes.mean() ** 2))
    pvalue = float(special.chdtrc(df, fit.nobs * share))
    evidence = (
        f"The predictors explain {share:.0%} of the variation in the residuals' size "
        f"({p_phrase(pvalue)})."
    )
    if pvalue >= LEVEL:
        return Finding(evidence, pvalue)
    ties = {name: abs(np.corrcoef(x, pattern)[0, 1]) for name, x in subject.numeric.items()}
    column = max(ties, key=ties.__getitem__, default=None)
    if column is not None and ties[column] > 0.7:
        function = VarPower(column) if subject.numeric[column].min() > 0 else VarExp(column)
        gain = fit_gls(design, variance=function, method="ml").llf - fit.llf - subject.charge(1)
        remedy: LinearFit = replace(fit_gls(design, variance=function), title="Weighting")
        return Finding(evidence, pvalue, remedy, gain, term=column)
    weights = np.maximum(pattern, sizes.mean() / 2) ** -4
    remedy = fit_design(design, Scaled.from_weights(weights), "Weighting")
    return Finding(evidence, pvalue, remedy, remedy.llf - fit.llf - subject.charge(df))


def curvature(subject: Subject) -> Finding:
    """The best single square or product to add, and lack of fit where there are replicates."""
    fit, design = subject.fit, subject.fit.design
    x = {n: v - v.mean() * design.has_intercept for n, v in subject.numeric.items()}
    falls = {f"I({quote(name)}^2)": subject.fall_from(x[name] ** 2) for name in x}
    for first, second in combinations(list(x)[:6], 2):
        falls[f"{quote(first)}:{quote(second)}"] = subject.fall_from(x[first] * x[second])
    falls = {term: fall for term, fall in falls.items() if fall}
    term = max(falls, key=falls.__getitem__, default=None)

    # Each test as its p-value, its evidence and its gain.
    tests: list[tuple[float, str, float]] = []
    if term:
        sse = max(fit.ssr - falls[term], 1e-30 * fit.ssr)
        pvalue = special.fdtrc(1, fit.df_resid - 1, falls[term] / sse * (fit.df_resid - 1))
        said = f"Adding {term} would remove {1 - sse / fit.ssr:.0%} of the residual variation"
        tests.append((pvalue * len(falls), said, subject.gain_at(sse) - subject.charge(1)))
    try:
        test = lack_of_fit(fit)
    except CorrRegError:
        if not tests:
            raise CorrRegError(
                "No numeric predictor can bend, and no rows are replicates."
            ) from None
    else:
        said = f"The means of the replicates miss the fit by F = {number(test.statistic, 3)}"
        gain = subject.gain_at(test.table.loc["pure error", "sum_sq"])
        tests.append((test.pvalue, said, gain - subject.charge(test.table["df"].iloc[0])))
    pvalue, said, _ = min(tests)
    pvalue = float(min(pvalue * len(tests), 1))
    evidence = f"{said} ({p_phrase(pvalue)})."
    if pvalue >= LEVEL:
        return Finding(evidence, pvalue)
    term = term or "*".join(quote(name) for name in design.predictors)
    also = named(subject.time, subject.group)
    wider = build_design(f"{design.formula.text} + {term}", design.data, also_needs=also)
    remedy = fit_design(
        wider.on_rows(np.isin(wider.positions, design.positions)), title=f"OLS with {term}"
    )
    return Finding(evidence, pvalue, remedy, max(gain for _, _, gain in tests), term=term)
