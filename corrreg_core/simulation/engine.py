"""Seeded repeated sampling: draw a batch of samples, fit them all at once, summarise."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from corrreg_core import checks
from corrreg_core.arrays import Floats

MOST_SAMPLES = 100_000
_BATCH_CELLS = 100_000

# Samples are the columns of a matrix.
Draw = Callable[[np.random.Generator, int], Floats]
# From samples to each one's estimate and its interval's half-width, NaN if it has none.
Estimator = Callable[[Floats], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Plan:
    """How many samples, from which seed, with intervals at which level.

    `progress` is called with the share done after each batch.
    """

    samples: int = 1_000
    seed: int = 0
    level: float = 0.95
    progress: Callable[[float], None] = field(default=lambda _: None, compare=False, repr=False)

    def __post_init__(self) -> None:
        checks.whole("The number of samples", self.samples, 2, MOST_SAMPLES)
        checks.confidence_level(self.level)

    def stage(self, number: int, of: int) -> "Plan":
        """The plan for one of several equal stages. All share the seed, so curves are smooth."""
        return replace(self, progress=lambda done: self.progress((number + done) / of))

    def within(self, budget: float, cost: float) -> "Plan":
        """The plan with no more samples than `budget` pays for, at `cost` each."""
        return replace(self, samples=int(min(self.samples, max(budget // cost, 50))))


def collect(
    draw: Draw, measure: Callable[[Floats], Mapping[str, Floats]], rows: int, plan: Plan
) -> dict[str, Floats]:
    """Each measure over all samples, which run along its last axis."""
    rng = np.random.default_rng(plan.seed)
    step = max(_BATCH_CELLS // rows, 1)
    batches = []
    for done in range(0, plan.samples, step):
        count = min(step, plan.samples - done)
        batches.append(measure(draw(rng, count)))
        plan.progress((done + count) / plan.samples)
    return {name: np.concatenate([b[name] for b in batches], axis=-1) for name in batches[0]}


def rate_error(rate: float, samples: int) -> float:
    """The Monte Carlo standard error of a share."""
    return float(np.sqrt(rate * (1 - rate) / samples))


@dataclass(frozen=True, eq=False)
class Study:
    """For each method, the estimates of `truth` and their intervals' half-widths."""

    truth: float
    level: float
    estimates: dict[str, Floats]
    half_widths: dict[str, Floats]

    @property
    def samples(self) -> int:
        return len(next(iter(self.estimates.values())))

    def __or__(self, other: "Study") -> "Study":
        joined = self.estimates | other.estimates, self.half_widths | other.half_widths
        return Study(self.truth, self.level, *joined)

    def summary(self) -> pd.DataFrame:
        """A row a method.

        Each `_error` column is the Monte Carlo standard error of its namesake.
        """
        rows = {}
        for name, estimates in self.estimates.items():
            errors, half = estimates - self.truth, self.half_widths[name]
            blank = np.nan if np.isnan(half).all() else 0.0
            coverage = np.mean(np.abs(errors) <= half) + blank
            rejection = np.mean(np.abs(estimates) > half) + blank
            root = np.sqrt(self.samples)
            rows[name] = {
                "bias": errors.mean(),
                "bias_error": errors.std(ddof=1) / root,
                "spread": errors.std(ddof=1),
                "spread_error": np.std((errors - errors.mean()) ** 2) / (2 * errors.std() * root),
                "mean_absolute": np.abs(errors).mean(),
                "mean_absolute_error": np.abs(errors).std(ddof=1) / root,
                "median_absolute": np.median(np.abs(errors)),
                "coverage": coverage,
                "coverage_error": rate_error(coverage, self.samples),
                "rejection": rejection,
                "rejection_error": rate_error(rejection, self.samples),
            }
        return pd.DataFrame.from_dict(rows, orient="index")


def repeat(
    draw: Draw, estimators: Mapping[str, Estimator], truth: float, rows: int, plan: Plan
) -> Study:
    """Apply every estimator to the same samples."""
    found = collect(draw, lambda y: {n: np.array(e(y)) for n, e in estimators.items()}, rows, plan)
    estimates, halves = ({name: pair[k] for name, pair in found.items()} for k in (0, 1))
    return Study(truth, plan.level, estimates, halves)
