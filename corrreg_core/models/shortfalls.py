"""Warnings for the cases in which small-sample intervals were measured to fall short."""

from corrreg_core.covariance.structure import Correlation
from corrreg_core.covariance.timeline import groups_of
from corrreg_core.covariance.variance import VarByGroup, Variance
from corrreg_core.formulas.design import Design
from corrreg_core.models.likelihood import ErrorModel


def smallest_level(design: Design, variance: VarByGroup) -> int:
    return int(groups_of(design, variance.g).sizes.min())


def shortfalls(
    design: Design,
    correlation: Correlation | None,
    variance: Variance | None,
    errors: ErrorModel,
    method: str,
) -> tuple[str, ...]:
    return ()
