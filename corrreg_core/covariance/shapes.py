"""How spatial correlation falls with distance."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from corrreg_core.arrays import Floats

# Correlations stop falling at exp(−45): smaller ones underflow, and slow a factorisation tenfold.
_FAINTEST = 45.0


@dataclass(frozen=True)
class Shape:
    """`correlation` is k(u) at u = distance/range, and `slope` its derivative by log(range).

    `endless` is the range, in longest distances, past which the fit no longer changes. `step` is
    the factor between ranges that is fine enough to tell the likelihood's peaks apart. Without a
    nugget, a shape that `is_smooth` at zero gives a singular matrix at long ranges.
    """

    correlation: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]
    endless: float
    step: float
    is_smooth: bool = False


def _decay(u: Floats) -> Floats:
    values = np.minimum(u, _FAINTEST)
    return np.exp(np.negative(values, out=values), out=values)


def _spherical(u: Floats) -> Floats:
    u = np.minimum(u, 1)
    return 1 - u * (1.5 - 0.5 * u * u)


SHAPES = {
    "exponential": Shape(_decay, lambda u: u * _decay(u), 1e4, 2.0),
    "gaussian": Shape(
        lambda u: _decay(u * u), lambda u: 2 * u * u * _decay(u * u), 1e2, 1.25, is_smooth=True
    ),
    "spherical": Shape(_spherical, lambda u: 1.5 * u * np.maximum(1 - u * u, 0), 1e2, 1.06),
    "rational": Shape(
        lambda u: 1 / (1 + u * u), lambda u: 2 * (u / (1 + u * u)) ** 2, 1e2, 1.6, is_smooth=True
    ),
}
