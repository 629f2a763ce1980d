"""Fits that alternate between the coefficients and the errors, and keep their path."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize

from corrreg_core.arrays import Floats
from corrreg_core.covariance.ar1 import AR1, check_representable
from corrreg_core.covariance.matrices import Covariance, Scaled
from corrreg_core.covariance.structure import named
from corrreg_core.covariance.timeline import timeline
from corrreg_core.errors import CorrRegError, shorten
from corrreg_core.formulas import columns
from corrreg_core.formulas.design import Design, build_design, check_finite
from corrreg_core.formulas.expressions import Expression
from corrreg_core.models.linear import LinearFit, fit_as, fit_design

MOST_STEPS = 100
_HIGHEST_RHO = 0.9999
# A fitted variance may fall no lower than this share of the mean squared residual.
_VARIANCE_FLOOR = 0.01

# From residuals to the error parameters, their covariance, and whether they met a bound.
Update = Callable[[Floats], tuple[dict[str, float], Covariance, bool]]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class IteratedFit(LinearFit):
    """`path` has a row a step: the error parameters used, and the coefficients they gave."""

    correlation: AR1 | None
    error_params: dict[str, float]
    path: pd.DataFrame
    converged: bool
    boundary: tuple[str, ...]

    @property
    def parameter_count(self) -> int:
        # IRWLS has two parameters, but their common scale is σ's.
        return super().parameter_count + 1

    def _figures(self) -> dict[str, float]:
        return {**self.error_params, "σ": self.sigma}


def iterated_gls(
    formula: str, data: pd.DataFrame, *, time: str | None = None, group: str | None = None
) -> IteratedFit:
    """AR(1) by iteration: ρ is the lag-1 correlation of the last step's raw residuals."""
    design = build_design(formula, data, also_needs=named(time, group))
    line = timeline(design, time, group)
    steps = line.steps
    _, firsts, counts = np.unique(np.round(np.log(steps), 2), return_index=True, return_counts=True)
    lag = (
        1.0
        if (steps == 1).sum() >= 3 and steps.min() == 1
        else float(steps[firsts[counts.argmax()]])
    )
    pairs = np.flatnonzero(np.isclose(line.lags, lag, rtol=1e-2, atol=0))
    if len(pairs) < 3:
        raise CorrRegError(
            "The iteration needs at least three pairs of rows one step apart; "
            "for uneven times estimate ρ by REML."
        )
    lowest = -_HIGHEST_RHO if lag % 2 == 1 and not (line.steps % 1).any() else 0.0

    def update(resid: Floats) -> tuple[dict[str, float], Covariance, bool]:
        ordered = line.sort(resid)
        with np.errstate(invalid="ignore"):
            found = float(np.nan_to_num(np.corrcoef(ordered[pairs], ordered[pairs - 1])[0, 1]))
        held = float(np.clip(found, lowest, _HIGHEST_RHO))
        rho = float(np.copysign(abs(held) ** (1 / lag), held))
        check_representable(rho, held, lag)
        return {"rho": rho}, AR1(time, group, rho).covariance(design), held != found

    at_bound = "ρ was held at the boundary of its range, so the standard errors are doubtful."
    return _iterate(design, update, "Iterated GLS", line.notes, at_bound, AR1(time, group))


def irwls(formula: str, data: pd.DataFrame, variance: str) -> IteratedFit:
    """Iteratively reweighted least squares, with var = γ₀ + γ₁·x fitted to squared residuals.

    `variance` is x: a column or an expression such as "x^2".
    """
    covariate = Expression.from_text(variance, columns.check_frame(data), "variance's covariate")
    design = build_design(formula, data, also_needs=covariate.columns)
    x = covariate.numbers(data, "the variance's covariate")[design.positions]
    check_finite(covariate.label, x, design.index)
    low, span = x.min(), np.ptp(x)
    if not span:
        raise CorrRegError(f"'{shorten(variance)}' is constant; choose a column that varies.")
    # In terms of the variances at the two ends, staying positive is a simple bound.
    ends = np.column_stack([1 - (x - low) / span, (x - low) / span])
    basis, root = np.linalg.qr(ends)

    def update(resid: Floats) -> tuple[dict[str, float], Covariance, bool]:
        unit = np.mean(resid**2)
        above_floor = optimize.nnls(root, basis.T @ (resid**2 / unit - _VARIANCE_FLOOR))[0]
        variances = (above_floor + _VARIANCE_FLOOR) * unit
        slope = float(variances[1] - variances[0]) / span
        gammas = {"gamma0": float(variances[0] - slope * low), "gamma1": float(slope)}
        return gammas, Scaled.from_weights(1 / (ends @ variances)), not above_floor.all()

    at_bound = (
        "The fitted variance line would have reached zero, and was held on a boundary at "
        f"{_VARIANCE_FLOOR:.0%} of the mean variance; a power function may suit these data better."
    )
    return _iterate(design, update, "IRWLS", (), at_bound)


def _iterate(
    design: Design,
    update: Update,
    title: str,
    notes: tuple[str, ...],
    at_bound: str,
    correlation: AR1 | None = None,
) -> IteratedFit:
    fit = fit_design(design)
    fit.require_residuals("estimating the errors' parameters")
    steps = []
    for _ in range(MOST_STEPS):
        parameters, covariance, is_held = update(fit.resid.to_numpy())
        previous, fit = fit, fit_design(design, covariance)
        steps.append([*parameters.values(), *fit.params])
        moved = np.abs(fit.params.to_numpy() - previous.params.to_numpy())
        if converged := bool((moved <= 1e-8 * fit.bse + 1e-13 * fit.params.abs()).all()):
            break
    if is_held:
        notes += (at_bound,)
    if not converged:
        notes += (f"The iteration did not converge in {MOST_STEPS} steps; estimate by REML.",)
    index = pd.RangeIndex(1, len(steps) + 1, name="step")
    return fit_as(
        IteratedFit,
        design,
        covariance,
        notes=notes,
        title=title,
        correlation=correlation,
        error_params=parameters,
        path=pd.DataFrame(steps, index, [*parameters, *design.names]),
        converged=converged,
        boundary=tuple(parameters) if is_held else (),
    )
