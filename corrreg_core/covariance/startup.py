"""The start-up structure: the first row correlates ρ₁ with the others, and they ρ together."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from corrreg_core import checks
from corrreg_core.arrays import Floats
from corrreg_core.covariance.matrices import Covariance, Equicorrelated, Groups
from corrreg_core.covariance.structure import Correlation, Family
from corrreg_core.errors import CorrRegError
from corrreg_core.formulas.design import Design


def lowest_rho(rho1: Floats | float, rows: int) -> Floats | float:
    """W is a correlation matrix for ρ strictly between this and 1."""
    return ((rows - 1) * rho1**2 - 1) / (rows - 2)


def is_admissible(rho: float, rho1: float, rows: int) -> bool:
    # The margin keeps out points that are on the edge but for rounding.
    return bool(lowest_rho(rho1, rows) + 1e-12 < rho < 1)


@dataclass(frozen=True)
class StartUp(Correlation):
    """Das and Mukherjee's (2021) structure. Both values are given: one run cannot estimate them."""

    rho: float
    rho1: float

    def __post_init__(self) -> None:
        checks.between("ρ", self.rho, -1, 1)
        checks.between("ρ₁", self.rho1, -1, 1)

    def on_rows(self, rows: int) -> Covariance:
        if rows < 3:
            raise CorrRegError(f"A start-up run needs at least 3 rows, not {rows}.")
        if not is_admissible(self.rho, self.rho1, rows):
            room = (1 + (rows - 2) * self.rho) / (rows - 1)
            if room > 1e-12:
                bound = math.floor(math.sqrt(room) * 1000 - 1e-9) / 1000
                cure = f"with that ρ, keep ρ₁ between {-bound:g} and {bound:g}"
            else:
                cure = f"with that ρ₁, keep ρ above {lowest_rho(self.rho1, rows):.3g}"
            raise CorrRegError(
                f"ρ = {self.rho:g} and ρ₁ = {self.rho1:g} are impossible together in {rows:,} "
                f"runs; {cure}."
            )
        return _StartUpCovariance(rows, self.rho, self.rho1)

    def bind(self, design: Design) -> Family:
        given = {"rho": float(self.rho), "rho1": float(self.rho1)}
        rows = len(design.y)
        if design.positions[0] == 0:
            return Family.fixed(given, self.on_rows(rows))
        self.on_rows(rows + 1)
        note = "The start-up row was dropped, so ρ₁ plays no part in the GLS fit."
        everyone = Groups(np.zeros(rows, dtype=int))
        return Family.fixed(given, Equicorrelated(everyone, self.rho), (note,))


@dataclass(frozen=True, eq=False)
class _StartUpCovariance(Covariance):
    """Given the first error, the others are equicorrelated with variance 1 − ρ₁²."""

    size: int
    rho: float
    rho1: float

    @cached_property
    def _sd(self) -> float:
        return math.sqrt(1 - self.rho1**2)

    @cached_property
    def _rest(self) -> Equicorrelated:
        everyone = Groups(np.zeros(self.size - 1, dtype=int))
        return Equicorrelated(everyone, (self.rho - self.rho1**2) / self._sd**2)

    def whiten(self, values: Floats) -> Floats:
        rest = self._rest.whiten(values[1:] - self.rho1 * values[0]) / self._sd
        return np.concatenate([values[:1], rest])

    def whiten_transposed(self, values: Floats) -> Floats:
        rest = self._rest.whiten(values[1:]) / self._sd
        return np.concatenate([values[:1] - self.rho1 * rest.sum(axis=0), rest])

    def colour(self, values: Floats) -> Floats:
        rest = self._sd * self._rest.colour(values[1:]) + self.rho1 * values[0]
        return np.concatenate([values[:1], rest])

    def logdet(self) -> float:
        return self._rest.logdet() + 2 * (self.size - 1) * math.log(self._sd)

    def precision_diagonal(self) -> Floats:
        first = self.solve(np.eye(self.size, 1))[0]
        return np.concatenate([first, self._rest.precision_diagonal() / self._sd**2])
