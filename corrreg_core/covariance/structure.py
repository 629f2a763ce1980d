"""What every error structure provides: a family of covariances over a design's rows."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from corrreg_core.arrays import Floats, Integers
from corrreg_core.covariance.matrices import Covariance
from corrreg_core.formulas.design import Design


@dataclass(frozen=True, eq=False)
class Basis:
    """The orthonormal columns Z = [X·transform, resid·scale], made as rows are asked for."""

    X: Floats
    transform: Floats
    resid: Floats
    scale: float

    def __getitem__(self, rows: slice | Integers) -> Floats:
        resid = self.resid[rows]
        columns = np.empty((len(self.transform) + 1, len(resid)))
        np.matmul(self.transform.T, self.X[rows].T, out=columns[:-1])
        np.multiply(resid, self.scale, out=columns[-1])
        return columns.T


# From several θ, one in each row, to a stack of Z′V⁻¹Z and of log|V|, for some fixed columns Z.
# In a small fit, thirty θ at once cost little more than one.
Gram = Callable[[Floats], tuple[Floats, Floats]]

# The log-likelihood as a function of one family's θ.
Height = Callable[[Floats], float]

# Search points for a correlation on the logit scale. The ends are within 1e-6 of the bounds.
LOGIT_GRID = np.array([-15, -9, -6, -4, -3, -2, -1, 0, 1, 2, 3, 4, 6, 9, 15], dtype=float)


@dataclass(frozen=True)
class Family:
    """A structure's covariances on given rows, indexed by unconstrained parameters θ.

    `free` names the parameters to estimate. `grids` gives each a few ascending values of its θ
    to start the search from; the first and last are its bounds. `parameters` maps θ to the
    values users see, the fixed ones included. `gram` is an optional short cut for the search:
    given columns Z, it returns a `Gram` that is quicker than whitening for each θ.
    `notes_at` gives the notes that depend on the estimate.

    The rest serve families that are costly, or have many parameters:

    - `gradient(θ, V, U)`, for V = `covariance(θ)`, is tr[(V⁻¹ − UU′)·∂V/∂θⱼ] for each j. A
      family that has it also has `start`.
    - `start(height, resid)` is a θ to climb from, given standardised OLS residuals.
    - `rivals(height, θ)` lists points that may lead to a higher peak than the one at θ.
    - `edges(θ, j)` lists the points on θⱼ's bounds that may be as likely as θ.
    - `curvature` is the rough information about each θⱼ, which sizes a climb's first steps.
    """

    parameters: Callable[[Floats], dict[str, float]]
    covariance: Callable[[Floats], Covariance]
    free: tuple[str, ...] = ()
    grids: tuple[Floats, ...] = ()
    gram: Callable[[Basis], Gram] | None = None
    # The most θ for one call of a `gram` that does pass over the rows.
    batch: int | None = None
    # With `gram` and two parameters: a distance in θ within which no two peaks lie. If it is
    # given, Newton's method makes the whole search, so the likelihood must be bounded.
    peaks_apart: float = 0.0
    # With `gram` and two parameters: from OLS residuals, a θ to try Newton's method from.
    guess: Callable[[Floats], Floats] | None = None
    notes: tuple[str, ...] = ()
    notes_at: Callable[[Floats], tuple[str, ...]] = lambda _: ()
    # How many of the parameters deserve extra starts, where the likelihood may have several peaks.
    multistart: int = 0
    gradient: Callable[[Floats, Any, Floats], Floats] | None = None
    start: Callable[[Height, Floats], Floats] | None = None
    rivals: Callable[[Height, Floats], list[Floats]] = lambda _height, _theta: []
    edges: Callable[[Floats, int], list[Floats]] | None = None
    curvature: float | None = None
    # Whether every free parameter is a correlation, so that intervals belong on Fisher's scale.
    are_correlations: bool = False

    @classmethod
    def fixed(
        cls, parameters: dict[str, float], covariance: Covariance, notes: tuple[str, ...] = ()
    ) -> "Family":
        return cls(lambda _: parameters, lambda _: covariance, notes=notes)


class Correlation(ABC):
    """How the rows' errors are correlated. Subclasses are frozen dataclasses."""

    def columns(self) -> list[str]:
        """The table's columns it reads; rows that lack one are dropped."""
        return []

    @abstractmethod
    def bind(self, design: Design) -> Family:
        """Check the structure against the design's rows and return its family on them."""

    def fixed_at(self, parameters: Mapping[str, float]) -> Self:
        """The structure with its parameters given, from a fit's `error_params`."""
        own: Any = self
        return replace(
            own, **{f.name: parameters[f.name] for f in fields(own) if f.name in parameters}
        )

    def matrix_on(self, design: Design) -> Floats:
        """The correlations written out, for a picture of a few rows.

        All parameters must be given.
        """
        root = self.covariance(design).colour(np.eye(len(design.y)))
        root = root / np.linalg.norm(root, axis=1, keepdims=True)
        return root @ root.T

    def covariance(self, design: Design) -> Covariance:
        """The covariance of a structure whose parameters are all given, as for simulating."""
        return self.bind(design).covariance(np.empty(0))


def at_bounds(theta: Floats, place: int, grid: Floats) -> list[Floats]:
    """θ with one of its parameters moved to each end of its grid."""
    points = np.repeat(theta[None], 2, axis=0)
    points[:, place] = grid[0], grid[-1]
    return list(points)


def named(*names: object) -> list[str]:
    """The column names among optional arguments."""
    return [str(name) for name in names if name is not None]
