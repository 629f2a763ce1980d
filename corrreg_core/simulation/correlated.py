"""A series with AR(1) errors, and how the intervals of OLS, Newey–West and GLS fare."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from corrreg_core import checks
from corrreg_core.arrays import Floats
from corrreg_core.covariance.ar1 import AR1
from corrreg_core.covariance.compound import CompoundSymmetry
from corrreg_core.covariance.matrices import Covariance
from corrreg_core.covariance.structure import Correlation
from corrreg_core.covariance.timeline import timeline
from corrreg_core.formulas.design import Design
from corrreg_core.simulation import estimators
from corrreg_core.simulation.engine import Plan, Study
from corrreg_core.simulation.scenario import MOST_SIMULATED_ROWS, Scenario
from corrreg_core.simulation.true_model import TrueModel

OLS, NEWEY_WEST, GLS = "OLS", "Newey–West", "GLS"
_RHOS = (-0.6, -0.3, 0.0, 0.3, 0.6, 0.8, 0.95)
_CANDIDATES = 49


@dataclass(frozen=True)
class CorrelatedSeries(Scenario):
    name = "correlated"
    rho: float = 0.8
    n: int = 100

    def __post_init__(self) -> None:
        checks.between("rho", self.rho, -1, 1)
        object.__setattr__(self, "n", checks.whole("n", self.n, 5, MOST_SIMULATED_ROWS))

    @property
    def truth(self) -> dict[str, float]:
        return {"Intercept": 2.0, "x": 0.3}

    def predictors(self) -> dict[str, Floats]:
        return {"time": np.arange(1.0, self.n + 1), "x": np.linspace(0, 10, self.n)}

    def covariance(self, design: Design) -> Covariance:
        return AR1(rho=self.rho).covariance(design)


def is_estimated_in_studies(structure: Correlation | None) -> bool:
    """Studies estimate a single ρ afresh in each sample, and take richer structures as known."""
    return isinstance(structure, AR1 | CompoundSymmetry) and structure.rho is None


def compare(true_model: TrueModel, structure: Correlation | None, plan: Plan) -> Study:
    design, contrast, level = true_model.design, true_model.contrast, plan.level
    line = timeline(design, getattr(structure, "time", None), getattr(structure, "group", None))
    candidates = [true_model.covariance]
    if structure and is_estimated_in_studies(structure):
        family = structure.bind(design)
        grid = family.grids[0]
        # Even steps through the search grid, short of its far ends.
        thetas = np.interp(np.linspace(2, len(grid) - 3, _CANDIDATES), range(len(grid)), grid)
        candidates = [family.covariance(theta) for theta in thetas[:, None]]
    methods = {
        OLS: estimators.linear(design, contrast, level),
        NEWEY_WEST: estimators.sandwiched(design, contrast, level, line),
        GLS: estimators.profiled(design, contrast, level, candidates),
    }
    return true_model.study(methods, plan, passes=len(candidates) + 5)


def coverage_by_rho(
    true_model: TrueModel, structure: Correlation | None, plan: Plan
) -> pd.DataFrame:
    """Coverage as ρ varies, under the structure if it has one ρ and under AR(1) otherwise."""
    if not isinstance(structure, AR1 | CompoundSymmetry):
        structure = AR1(getattr(structure, "time", None), getattr(structure, "group", None))
    free = replace(structure, rho=None)
    family = free.bind(true_model.design)
    lowest = family.parameters(family.grids[0][:1])["rho"]
    rhos = [rho for rho in _RHOS if rho >= min(lowest, 0)]
    plan = plan.within(400_000, true_model.rows)
    rows = {}
    for stage, rho in enumerate(rhos):
        truth = replace(true_model, covariance=replace(free, rho=rho).covariance(true_model.design))
        rows[rho] = compare(truth, free, plan.stage(stage, len(rhos))).summary()["coverage"]
    return pd.DataFrame.from_dict(rows, orient="index")
