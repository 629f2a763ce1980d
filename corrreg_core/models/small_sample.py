"""Intervals and tests that allow for the error parameters' being estimated."""

from typing import TypeVar, cast

import numpy as np

from corrreg_core import checks
from corrreg_core.covariance.variance import VarByGroup, Variance
from corrreg_core.errors import CorrRegError
from corrreg_core.formulas.design import Design
from corrreg_core.models.averaging import Scale, averaged, scale_for
from corrreg_core.models.fit import Fit
from corrreg_core.models.gls import GLSFit
from corrreg_core.models.iterated import IteratedFit
from corrreg_core.models.likelihood import ErrorModel, Likelihood, on_boundary, search
from corrreg_core.models.satterthwaite import satterthwaite
from corrreg_core.models.shortfalls import shortfalls, smallest_level
from corrreg_core.models.surface import Pooled, Surface

METHODS = ("satterthwaite", "average")
# Past this, the two methods agree on a variance function, and Satterthwaite's is the quicker.
_MANY_ROWS = 1_000

AnyFit = TypeVar("AnyFit", bound=Fit)


def small_sample(fit: AnyFit, method: str | None = None) -> AnyFit:
    """The same `fit`, with intervals, tests and regions that allow for its estimated errors.

    `method` is "satterthwaite", for any structure, or "average", for AR(1) or a variance function
    of one parameter. Without it the better is taken, and `interval_kind` says which. The estimates
    stay as they are. A fit that estimated no error parameter comes back unchanged.

    >>> import corrreg_core as cr
    >>> teeth = cr.example("orthodont")
    >>> fit = small_sample(cr.gls("distance ~ age + Sex", teeth, cr.CompoundSymmetry("Subject")))
    >>> fit.interval_kind, fit.df.round(1).tolist()
    ("t on Satterthwaite's degrees of freedom", [87.6, 80.0, 25.0])
    """
    method = None if method is None else checks.one_of("method", method, METHODS)
    if not isinstance(fit, Fit):
        raise CorrRegError("Pass a fit, such as one from gls, for small-sample intervals.")
    if not isinstance(fit, GLSFit | IteratedFit) or not fit.estimated:
        return fit
    if fit.law and not isinstance(fit.law, Pooled):
        raise CorrRegError(
            "This fit has sandwich errors, which do not rest on its error parameters; pass the "
            "fit as it was before sandwich."
        )
    return cast(AnyFit, _widened(fit, method))


def default_method(design: Design, variance: Variance | None, scale: Scale | None) -> str:
    """The method whose coverage was found nearer its level. `scale` is from `scale_for`."""
    if scale is None:
        return "satterthwaite"
    if scale.is_of_correlation:
        return "average"
    inner = getattr(variance, "inner", variance)
    # Two variances by Satterthwaite is Welch's test, which fails only with a level of two rows.
    is_welch = isinstance(inner, VarByGroup) and smallest_level(design, inner) > 2
    return "satterthwaite" if is_welch or len(design.y) > _MANY_ROWS else "average"


def _widened(fit: GLSFit | IteratedFit, method: str | None) -> GLSFit | IteratedFit:
    errors = ErrorModel(fit.design, fit.correlation, fit.variance)
    surface, likelihood = Surface(fit, errors), None
    if isinstance(fit, GLSFit) and fit.method == "reml":
        theta, boundary = fit.theta, fit.boundary
    else:
        likelihood = Likelihood(fit.design, errors, "reml")
        top = search(likelihood, fit.theta)
        theta, boundary = top.theta, tuple(on_boundary(likelihood, top))
    scale = scale_for(fit.design, fit.correlation, errors, theta)
    method = method or default_method(fit.design, fit.variance, scale)
    notes = shortfalls(fit.design, fit.correlation, fit.variance, errors, method)
    if method == "average":
        if scale is None:
            raise CorrRegError(
                "Averaging is for AR(1)'s ρ, or a variance function's one parameter, when nothing "
                "else is estimated; use method='satterthwaite'."
            )
        said = f"Intervals and tests are averaged over {scale.name}, to allow for its uncertainty."
        if fit.boundary:
            said += " Unlike the standard errors, they hold with the estimate on its boundary."
        own = fit.solution.inverse_root * np.sqrt(fit.ssr / fit.df_resid)
        return fit.under(averaged(surface, scale, theta, (said, *notes)), cov_root=own)
    said = "Intervals and tests take Satterthwaite's degrees of freedom."
    is_reml = likelihood is None
    if not is_reml:
        said += " These and the standard errors are REML's, as this fit's own run small."
    likelihood = likelihood or Likelihood(fit.design, errors, "reml")
    law = satterthwaite(surface, likelihood, theta, boundary, (said, *notes))
    return fit.under(
        law, cov_root=fit.cov_root if is_reml else law.nodes.to_params @ law.nodes.roots[0]
    )
