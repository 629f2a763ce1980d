"""Sums and products carried to twice the working precision, on any platform."""

import numpy as np

from corrreg_core.arrays import Floats

_SPLITTER = 2.0**27 + 1


def _two_sum(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """The rounded sum and its exact rounding error (Knuth)."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


def _halves(a: Floats) -> tuple[Floats, Floats]:
    spread = _SPLITTER * a
    high = spread - (spread - a)
    return high, a - high


def dot_down(a: Floats, b: Floats) -> Floats:
    """The sum of a·b along the first axis, with Dekker's exact products added pairwise."""
    terms: Floats = a * b
    (a_high, a_low), (b_high, b_low) = _halves(a), _halves(b)
    errors: Floats = a_low * b_low - (((terms - a_high * b_high) - a_low * b_high) - a_high * b_low)
    lost = errors.sum(axis=0)
    while len(terms) > 1:
        half = len(terms) // 2
        sums, errors = _two_sum(terms[:half], terms[half : 2 * half])
        lost += errors.sum(axis=0)
        terms = np.concatenate([sums, terms[2 * half :]])
    return np.asarray(terms[0] + lost)
