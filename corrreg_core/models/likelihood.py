"""The GLS likelihood as a function of the error parameters, and the search for its maximum."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from corrreg_core.arrays import Floats
from corrreg_core.covariance.matrices import Covariance, Identity, Scaled
from corrreg_core.covariance.structure import Basis, Correlation, Family, Gram
from corrreg_core.covariance.variance import Variance
from corrreg_core.formulas.design import Design
from corrreg_core.models.fit import perfect_fit
from corrreg_core.models.least_squares import Solution, gram_logdet, least_squares
from corrreg_core.models.linear import log_likelihood

_HOPELESS = -1e300
_ITERATIONS = 200
_LARGE_CELLS = 200_000


class ErrorModel:
    """A correlation and a variance function on a design's rows. θ lists the first's first."""

    def __init__(
        self, design: Design, correlation: Correlation | None, variance: Variance | None
    ) -> None:
        independent = Family.fixed({}, Identity(len(design.y)))
        self.correlation = correlation.bind(design) if correlation else independent
        self.variance = variance.bind(design) if variance else None
        self._split = len(self.correlation.free)
        self.free = self.correlation.free + (self.variance.free if self.variance else ())
        self.grids = self.correlation.grids + (self.variance.grids if self.variance else ())

    def parameters(self, theta: Floats) -> dict[str, float]:
        of_variance = self.variance.parameters(theta[self._split :]) if self.variance else {}
        return self.correlation.parameters(theta[: self._split]) | of_variance

    def notes_at(self, theta: Floats) -> tuple[str, ...]:
        return self.correlation.notes_at(theta[: self._split])

    def level(self, theta: Floats) -> float:
        """The mean of log(sd/σ). The likelihood ignores it, and it can be huge."""
        return float(self.variance.log_sd(theta[self._split :]).mean()) if self.variance else 0.0

    def covariance(self, theta: Floats, level: float = 0.0) -> Covariance:
        """V, scaled so that the mean of its log standard deviations is `level`."""
        correlated = self.correlation.covariance(theta[: self._split])
        if not self.variance:
            return correlated
        log_sd = self.variance.log_sd(theta[self._split :])
        return Scaled(np.exp(log_sd - (log_sd.mean() - level)), correlated)

    def gram(self, basis: Basis) -> Gram:
        if self.correlation.gram and not self.variance:
            return self.correlation.gram(basis)
        columns = basis[:]

        def at(theta: Floats) -> tuple[Floats, float]:
            covariance = self.covariance(theta)
            white = covariance.whiten(columns)
            return white.T @ white, covariance.logdet()

        return at


class Likelihood:
    """The log-likelihood with β profiled out, by REML or ML.

    It works on an orthonormal basis of [X y], whose cross-products stay well conditioned
    however collinear X is.
    """

    def __init__(self, design: Design, errors: ErrorModel, method: str) -> None:
        start = least_squares(design.X, design.target, design.names)
        if start.is_exact:
            raise perfect_fit("estimating the errors' parameters")
        count, width = design.X.shape
        basis = Basis(design.X, start.inverse_root, start.resid, start.rss**-0.5)
        self.errors = errors
        self.degrees = count - width if method == "reml" else count
        self._is_reml = method == "reml"
        self._gram = errors.gram(basis)
        self._design, self._start, self._rss_unit = design, start, start.rss
        self._design_logdet = gram_logdet(start.inverse_root)

    def parts(self, theta: Floats) -> tuple[float, float]:
        """The residual sum of squares, and the log-determinants that the likelihood subtracts."""
        gram, logdet = self._gram(theta)
        diagonal = np.diag(np.linalg.cholesky(gram))
        if self._is_reml:
            logdet += 2 * np.log(diagonal[:-1]).sum() + self._design_logdet
        return float(diagonal[-1] ** 2 * self._rss_unit), float(logdet)

    def solution(self, theta: Floats, covariance: Covariance) -> Solution | None:
        """The fit at θ from the cross-products, which spares a large design a second QR.

        None where they are too ill conditioned for that, or are not of `covariance`'s scale.
        """
        design, start = self._design, self._start
        if design.X.size < _LARGE_CELLS or self.errors.variance:
            return None
        gram = self._gram(theta)[0]
        if np.linalg.cond(gram) > 1e5:
            return None
        root = np.linalg.cholesky(gram).T
        inverse_root = start.inverse_root @ np.linalg.inv(root[:-1, :-1])
        move = inverse_root @ root[:-1, -1] * np.sqrt(self._rss_unit)
        return Solution(
            start.params + move,
            covariance.whiten(start.resid - design.X @ move),
            inverse_root,
            is_exact=False,
        )

    def __call__(self, theta: Floats, log_sigma: float | None = None) -> float:
        """At the best σ, or at a given one on the scale of `ErrorModel.covariance(theta)`."""
        try:
            with np.errstate(all="ignore"):
                rss, logdet = self.parts(theta)
                if log_sigma is None:
                    value = log_likelihood(rss, self.degrees, logdet)
                else:
                    spread = self.degrees * (np.log(2 * np.pi) + 2 * log_sigma)
                    value = -float(spread + rss * np.exp(-2 * log_sigma) + logdet) / 2
        except (np.linalg.LinAlgError, ValueError):
            return _HOPELESS
        return value if np.isfinite(value) else _HOPELESS


@dataclass(frozen=True, eq=False)
class Maximum:
    theta: Floats
    value: float
    converged: bool


def maximise(
    function: Callable[[Floats], float],
    grids: Sequence[Floats],
    start: Floats | None = None,
    multistart: int = 0,
) -> Maximum:
    """Search within the grids' bounds: everywhere, or only uphill from `start`.

    The first `multistart` parameters get further starts: the peak with each held at its centre,
    which is a simpler model's, and some seeded points.
    """
    if not grids:
        return Maximum(np.empty(0), function(np.empty(0)), True)
    if len(grids) == 1:
        return _maximise_one(function, grids[0])
    if start is not None:
        return _climb(function, grids, start)
    centre = np.array([grid[len(grid) // 2] for grid in grids])
    swept = centre.copy()
    for place, grid in enumerate(grids):
        candidates = np.repeat(swept[None], len(grid[2:-2]), axis=0)
        candidates[:, place] = grid[2:-2]
        swept = max(candidates, key=function)
    starts = [swept] if np.array_equal(swept, centre) else [swept, centre]
    rng = np.random.default_rng(0)
    for place in range(multistart):
        held = [*grids[:place], centre[[place]], *grids[place + 1 :]]
        starts.append(_climb(function, held, centre).theta)
        starts += [
            np.append(point, swept[multistart:]) for point in rng.normal(0, 2.5, (2, multistart))
        ]
    return max((_climb(function, grids, point) for point in starts), key=lambda top: top.value)


def _maximise_one(function: Callable[[Floats], float], grid: Floats) -> Maximum:
    heights = np.array([function(point) for point in grid[:, None]])
    best = Maximum(grid[[heights.argmax()]], float(heights.max()), True)
    padded = np.pad(heights, 1, constant_values=-np.inf)
    peaks = np.flatnonzero((heights >= padded[:-2]) & (heights >= padded[2:]))
    for peak in peaks[np.argsort(-heights[peaks])][:2]:
        found = optimize.minimize_scalar(
            lambda point: -max(function(np.array([point])), best.value - 1e12),  # noqa: B023
            bounds=(grid[max(peak - 1, 0)], grid[min(peak + 1, len(grid) - 1)]),
            method="bounded",
            options={"xatol": 1e-7},
        )
        if -found.fun > best.value:
            best = Maximum(np.array([found.x]), float(-found.fun), bool(found.success))
    return best


def _climb(function: Callable[[Floats], float], grids: Sequence[Floats], start: Floats) -> Maximum:
    # A finite wall where V breaks down lets the line search back away from it.
    floor = function(start)
    wall = floor - 1e3 - abs(floor)
    found = optimize.minimize(
        lambda theta: floor - max(function(theta), wall),
        start,
        method="L-BFGS-B",
        jac="3-point",
        bounds=[(grid[0], grid[-1]) for grid in grids],
        options={"maxiter": _ITERATIONS, "ftol": 1e-11, "gtol": 1e-5, "finite_diff_rel_step": None},
    )
    # The line search also gives up at a maximum, once the gradient is all rounding error.
    is_flat = np.abs(found.jac).max() < 1e-3 * max(1.0, abs(floor)) ** 0.5
    return Maximum(found.x, float(floor - found.fun), bool(found.success or is_flat))


def on_boundary(likelihood: Likelihood, top: Maximum) -> list[str]:
    """The parameters that can go to a bound without lowering the likelihood."""
    names = []
    for place, grid in enumerate(likelihood.errors.grids):
        edges = np.repeat(top.theta[None], 2, axis=0)
        edges[:, place] = grid[[0, -1]]
        at_an_edge = np.isclose(edges[:, place], top.theta[place], atol=1e-3).any()
        if at_an_edge or max(likelihood(edge) for edge in edges) > top.value - 1e-4:
            names.append(likelihood.errors.free[place])
    return names
