"""The search for a function's maximum within bounds."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import optimize

from corrreg_core.arrays import Floats
from corrreg_core.covariance.structure import Height

# The height wherever the function breaks down.
HOPELESS = -1e300
_ITERATIONS = 200
_FINE_GRID = 24
_GOLDEN = (3 - math.sqrt(5)) / 2
_TOLERANCE = 1e-6

Sloped = Callable[[Floats], tuple[float, Floats]]


@dataclass(frozen=True, eq=False)
class Maximum:
    theta: Floats
    value: float
    converged: bool


def maximise(
    function: Height,
    grids: Sequence[Floats],
    start: Floats | None = None,
    multistart: int = 0,
    *,
    with_gradient: Sloped | None = None,
) -> Maximum:
    """Search within the grids' bounds: everywhere, or only uphill from `start`.

    The first `multistart` parameters get further starts: the peak with each held at its centre,
    which is a simpler model's, and some seeded points. `with_gradient` gives the function's value
    and gradient together; without it the gradient is found by differences.
    """
    if not grids:
        return Maximum(np.empty(0), function(np.empty(0)), True)
    if len(grids) == 1 and (start is None or with_gradient is None):
        return _maximise_one(function, grids[0])
    sloped = with_gradient or partial(_differenced, function)
    if start is not None:
        return _climb(sloped, grids, start)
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
        starts.append(_climb(sloped, held, centre, may_leap=True).theta)
        starts += [
            np.append(point, swept[multistart:]) for point in rng.normal(0, 2.5, (2, multistart))
        ]
    tops = [_climb(sloped, grids, point, may_leap=multistart > 0) for point in starts]
    return max(tops, key=lambda top: top.value)


def _maximise_one(function: Height, grid: Floats) -> Maximum:
    """Scan the grid, and refine its two highest peaks. A fine grid is first scanned in strides."""
    places: list[float] = grid.tolist()
    last, stride = len(places) - 1, 1 + len(places) // _FINE_GRID
    heights = {k: function(grid[k : k + 1]) for k in [*range(0, last, stride), last]}

    def peaks() -> list[tuple[int, int, int]]:
        known = sorted(heights)
        around = zip([0, *known[:-1]], known, [*known[1:], last], strict=True)
        found = [(a, k, b) for a, k, b in around if heights[a] <= heights[k] >= heights[b]]
        return sorted(found, key=lambda bracket: -heights[bracket[1]])[:2]

    skipped = {k for a, _, b in peaks() for k in range(a, b)} - heights.keys()
    heights |= {k: function(grid[k : k + 1]) for k in skipped}
    value, place = max(
        _refine(function, [(heights[k], places[k]) for k in bracket]) for bracket in peaks()
    )
    return Maximum(np.array([place]), value, True)


def _refine(function: Height, bracket: list[tuple[float, float]]) -> tuple[float, float]:
    """Brent's method from three (height, place) pairs in order, of which the middle is highest.

    SciPy's would discard the three heights, and its own overhead exceeds a small fit's work.
    """
    (_, low), best, (_, high) = bracket
    third, second = sorted([bracket[0], bracket[2]])
    if best[0] - third[0] < 1e-9:
        return best
    step = earlier = high - low
    while max(best[1] - low, high - best[1]) > 2 * _TOLERANCE:
        height, place = best
        one, other = second[1] - place, third[1] - place
        first_term, second_term = one * (height - third[0]), other * (height - second[0])
        bend = 2 * (first_term - second_term)
        vertex = (one * first_term - other * second_term) / bend if bend else math.inf
        wider = high - place if high - place > place - low else low - place
        if abs(vertex) < abs(earlier) / 2 and low + _TOLERANCE < place + vertex < high - _TOLERANCE:
            if abs(vertex) < _TOLERANCE and max(abs(one), abs(other)) < 1e-2:
                break
            earlier, step = step, vertex
        else:
            earlier, step = wider, _GOLDEN * wider
        if abs(step) < _TOLERANCE:
            step = math.copysign(_TOLERANCE, wider)
        tried = function(np.array([place + step])), place + step
        if tried[0] > height:
            low, high = (place, high) if step > 0 else (low, place)
            best, second, third = tried, best, second
        else:
            low, high = (low, tried[1]) if step > 0 else (tried[1], high)
            if tried[0] >= second[0] or second[1] == place:
                second, third = tried, second
            elif tried[0] >= third[0] or third[1] in (place, second[1]):
                third = tried
    return best


def _differenced(function: Height, theta: Floats) -> tuple[float, Floats]:
    value, gradient = function(theta), np.zeros(len(theta))
    for place, move in enumerate(np.diag(1e-5 * np.maximum(1, np.abs(theta)))):
        up, down = function(theta + move), function(theta - move)
        if min(up, down) > HOPELESS:
            gradient[place] = (up - down) / (2 * move[place])
    return value, gradient


def _climb(
    sloped: Sloped, grids: Sequence[Floats], start: Floats, *, may_leap: bool = False
) -> Maximum:
    bounds = optimize.Bounds([grid[0] for grid in grids], [grid[-1] for grid in grids])
    start = np.clip(start, bounds.lb, bounds.ub)
    floor, first_gradient = sloped(start)
    if floor == HOPELESS:
        return Maximum(start, floor, False)
    # A finite wall where V breaks down lets the line search back away from it.
    wall = floor - 1e3 - abs(floor)
    # Within bounds L-BFGS-B's first step is the whole gradient. Such a leap wastes steps, unless
    # there are other peaks to find.
    unit = 1.0 if may_leap else max(1.0, float(np.linalg.norm(first_gradient)))

    def fall(theta: Floats) -> tuple[float, Floats]:
        value, gradient = (floor, first_gradient) if (theta == start).all() else sloped(theta)
        return (floor - max(value, wall)) / unit, -gradient / unit

    options = {
        "maxiter": _ITERATIONS * (1 + len(start) // 10),
        "maxcor": 30,
        "ftol": max(1e-11, 1e-15 * abs(floor)) / unit,
        "gtol": 1e-5 / unit,
    }
    found = optimize.minimize(
        fall, start, method="L-BFGS-B", jac=True, bounds=bounds, options=options
    )
    # The line search also gives up at a maximum, once the gradient is all rounding error.
    inward = np.clip(found.x - found.jac * unit, bounds.lb, bounds.ub) - found.x
    is_flat = np.abs(inward).max() < 1e-3 * max(1.0, abs(floor)) ** 0.5
    return Maximum(found.x, float(floor - found.fun * unit), bool(found.success or is_flat))


def climb_many(
    sloped: Sloped, grids: Sequence[Floats], start: Floats, curvatures: Floats
) -> Maximum:
    """Climb from `start` by BFGS, given the rough curvature along each parameter.

    It keeps the whole inverse Hessian. With dozens of entangled parameters L-BFGS-B forgets too
    soon, and takes several times the steps.
    """
    low, high = np.array([grid[[0, -1]] for grid in grids]).T
    theta = np.clip(start, low, high)
    value, gradient = sloped(theta)
    inverse = np.diag(1 / curvatures)
    for _ in range(_ITERATIONS + 2 * len(theta)):
        is_free = ~((theta <= low) & (gradient < 0) | (theta >= high) & (gradient > 0))
        direction = is_free * (inverse @ (is_free * gradient))
        promise = gradient @ direction
        if promise < max(1e-9, 1e-14 * abs(value)):
            return Maximum(theta, value, value > HOPELESS)
        share = min(1.0, 2 / np.abs(direction).max())
        while True:
            moved = np.clip(theta + share * direction, low, high)
            height, slope = sloped(moved)
            if height >= value + 1e-4 * share * promise:
                break
            share *= max(share * promise / (2 * (share * promise - height + value)), 0.1)
            if share < 1e-10:
                # Rounding error hides any further gain.
                return Maximum(theta, value, bool(promise < 1e-4))
        step, change = moved - theta, gradient - slope
        if (bend := step @ change) > 0:
            pulled = inverse @ change
            half = np.outer(step, step * (1 + change @ pulled / bend) / 2 - pulled) / bend
            inverse += half + half.T
        theta, value, gradient = moved, height, slope
    return Maximum(theta, value, False)
