"""Generalised least squares by REML or ML, with nlme's conventions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from corrreg_core import checks
from corrreg_core.arrays import Floats
from corrreg_core.covariance.known import KnownCovariance
from corrreg_core.covariance.structure import Correlation
from corrreg_core.covariance.variance import Variance
from corrreg_core.errors import CorrRegError, listing, unknown_name
from corrreg_core.formulas.design import Design, build_design, require_rows
from corrreg_core.models.error_intervals import Peak, Profile
from corrreg_core.models.least_squares import gram_logdet
from corrreg_core.models.likelihood import ErrorModel, Likelihood, maximise, on_boundary
from corrreg_core.models.linear import LinearFit, fit_as, log_likelihood

# Beyond this log ratio, σ at a covariate of zero would overflow.
_HIGHEST_LEVEL = 100


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GLSFit(LinearFit):
    """A GLS fit. `sigma` is the errors' marginal standard deviation, not the innovations'.

    `error_params` holds fixed and estimated values alike, and `estimated` names the latter.
    `boundary` names those that ran to the edge of their range.
    """

    method: str
    correlation: Correlation | None
    variance: Variance | None
    error_params: Mapping[str, float]
    estimated: tuple[str, ...]
    converged: bool
    boundary: tuple[str, ...]
    theta: Floats
    level_removed: float

    @cached_property
    def llf(self) -> float:
        logdet = self.covariance.logdet()
        if self.method == "ml":
            return log_likelihood(self.ssr, self.nobs, logdet)
        logdet += gram_logdet(self.solution.inverse_root)
        return log_likelihood(self.ssr, self.df_resid, logdet)

    @property
    def parameter_count(self) -> int:
        return super().parameter_count + len(self.estimated)

    def error_intervals(self, *, level: float = 0.95) -> pd.DataFrame:
        """Wald intervals for the estimated parameters and σ, made on the unconstrained scale."""
        level = checks.confidence_level(level)
        if self.boundary:
            raise CorrRegError(
                f"Wald intervals do not hold with {listing(self.boundary)} on a boundary; "
                "use the profile likelihood."
            )
        return self._peak().wald(level)

    def profile(self, name: str | None = None, *, level: float = 0.95, points: int = 41) -> Profile:
        """The profile likelihood and its interval, for an estimated parameter or "sigma"."""
        peak = self._peak()
        name = peak.names[0] if name is None else name
        if name not in peak.names:
            raise unknown_name("estimated error parameter", name, peak.names)
        points = checks.whole("points", points, 3, 1001)
        return peak.profile(name, checks.confidence_level(level), points)

    def _peak(self) -> Peak:
        errors = ErrorModel(self.design, self.correlation, self.variance)
        return Peak(
            Likelihood(self.design, errors, self.method), self.theta, bool(self.level_removed)
        )

    def _figures(self) -> dict[str, float]:
        return {**self.error_params, "σ": self.sigma, "log-likelihood": self.llf, "AIC": self.aic}

    def _new_error_sd(self, data: pd.DataFrame | None, weights: Any) -> Floats | float:
        if weights is None and isinstance(self.correlation, KnownCovariance):
            raise CorrRegError(
                "The matrix says nothing of new rows' variances; pass their weights."
            )
        if weights is None and data is not None and self.variance:
            log_sd = self.variance.log_sd(data, self.error_params) - self.level_removed
            return self.sigma * np.exp(log_sd)
        return super()._new_error_sd(data, weights)


def gls(
    formula: str,
    data: pd.DataFrame,
    correlation: Correlation | None = None,
    variance: Variance | None = None,
    method: str = "reml",
) -> GLSFit:
    """Fit with correlated errors, unequal variances or both, as `nlme::gls` does.

    `method` is "reml" or "ml". Time and memory are linear in the rows, but for `KnownCovariance`.
    """
    if not isinstance(correlation, Correlation | None):
        raise CorrRegError(
            "correlation must be AR1(…), ARMA(…), CompoundSymmetry(…), StartUp(…) or "
            "KnownCovariance(…)."
        )
    if not isinstance(variance, Variance | None):
        raise CorrRegError("variance must be VarPower(…), VarExp(…) or VarByGroup(…).")
    needed: Sequence[str] = [c for part in (correlation, variance) if part for c in part.columns()]
    return fit_gls(build_design(formula, data, also_needs=needed), correlation, variance, method)


def fit_gls(
    design: Design,
    correlation: Correlation | None = None,
    variance: Variance | None = None,
    method: str = "reml",
) -> GLSFit:
    """Fit a design that is already built, on rows that have the structures' columns."""
    method = checks.one_of("method", method, ("reml", "ml"))
    require_rows(design)
    errors = ErrorModel(design, correlation, variance)
    theta: Floats = np.empty(0)
    converged, boundary, likelihood = True, [], None
    notes = list(errors.correlation.notes)
    if errors.free:
        require_rows(design, spare=1 + len(errors.free))
        likelihood = Likelihood(design, errors, method)
        top = maximise(likelihood, errors.grids, multistart=errors.correlation.multistart)
        notes += errors.notes_at(top.theta)
        theta, converged, boundary = top.theta, top.converged, on_boundary(likelihood, top)
    if boundary:
        notes.append(
            f"The estimate of {listing(boundary)} is on the boundary of its range, or the data "
            "cannot fix it, so the standard errors are not to be trusted; try another structure."
        )
    if not converged:
        notes.append(
            "The search for the error parameters did not converge; try a simpler structure."
        )
    level = errors.level(theta)
    removed = level if abs(level) > _HIGHEST_LEVEL else 0.0
    if removed:
        notes.append(
            "σ is given at the mean of the variance's covariate, since zero is too far off."
        )
    covariance = errors.covariance(theta, level - removed)
    return fit_as(
        GLSFit,
        design,
        covariance,
        solution=likelihood.solution(theta, covariance) if likelihood else None,
        notes=tuple(notes),
        sigma_df=len(design.y) if method == "ml" else None,
        title=f"GLS by {method.upper()}",
        method=method,
        correlation=correlation,
        variance=variance,
        error_params=errors.parameters(theta),
        estimated=errors.free,
        converged=converged,
        boundary=tuple(boundary),
        theta=theta,
        level_removed=removed,
    )
