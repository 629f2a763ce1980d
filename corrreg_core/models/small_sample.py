"""Intervals and tests that allow for the error parameters' being estimated."""

from dataclasses import replace

import numpy as np

from corrreg_core.covariance.structure import Basis
from corrreg_core.models.gls import GLSFit
from corrreg_core.models.linear import AnyLinearFit
from corrreg_core.models.satterthwaite import satterthwaite


def small_sample(fit: AnyLinearFit, method: str | None = None) -> AnyLinearFit:
    """The same fit with Satterthwaite's degrees of freedom."""
    if not isinstance(fit, GLSFit) or not fit.estimated:
        return fit
    basis = Basis(fit.design.X, fit.solution.inverse_root, fit.resid.to_numpy(), fit.ssr**-0.5)
    law = satterthwaite(fit._peak().errors.gram(basis), np.array(fit.theta), fit)
    return replace(fit, law=law)
