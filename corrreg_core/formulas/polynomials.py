"""The orthonormal polynomials behind `poly(x, degree)`, equal to R's."""

from dataclasses import dataclass

import numpy as np

from corrreg_core.arrays import Floats
from corrreg_core.errors import CorrRegError, shorten


@dataclass(frozen=True)
class OrthogonalPolynomials:
    """The three-term recurrence q[k+1] = ((x − shift[k])·q[k] − norm[k]·q[k−1]) / norm[k+1]."""

    centre: float
    shifts: tuple[float, ...]
    norms: tuple[float, ...]

    @classmethod
    def of(cls, x: Floats, degree: int, label: str) -> "OrthogonalPolynomials":
        x = x[np.isfinite(x)]
        distinct = len(np.unique(x))
        if degree >= distinct:
            raise CorrRegError(
                f"'{shorten(label)}' needs more than {degree} distinct values and has {distinct}; "
                "lower the degree."
            )
        centre = float(x.mean())
        x = x - centre
        shifts, norms = [], [float(np.sqrt(len(x)))]
        previous, current = np.zeros(len(x)), np.full(len(x), 1 / norms[0])
        for _ in range(degree):
            shifts.append(float(x @ current**2))
            following = (x - shifts[-1]) * current - norms[-1] * previous
            norms.append(float(np.linalg.norm(following)))
            previous, current = current, following / norms[-1]
        return cls(centre, tuple(shifts), tuple(norms))

    def at(self, x: Floats) -> Floats:
        x = x - self.centre
        terms = [np.zeros(len(x)), np.full(len(x), 1 / self.norms[0])]
        for k, shift in enumerate(self.shifts):
            terms.append(((x - shift) * terms[-1] - self.norms[k] * terms[-2]) / self.norms[k + 1])
        return np.column_stack(terms[2:])
