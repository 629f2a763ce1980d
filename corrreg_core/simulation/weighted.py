"""Errors whose spread grows with x, and how OLS, HC3 and weighting fare."""

from dataclasses import dataclass

import numpy as np

from corrreg_core import checks
from corrreg_core.arrays import Floats
from corrreg_core.covariance.matrices import Covariance, Scaled
from corrreg_core.formulas.design import Design
from corrreg_core.simulation import estimators
from corrreg_core.simulation.engine import Plan, Study
from corrreg_core.simulation.scenario import MOST_SIMULATED_ROWS, Scenario
from corrreg_core.simulation.true_model import TrueModel

OLS, HC3, WLS = "OLS", "OLS with HC3", "WLS"
KNOWN, ESTIMATED = "WLS, true weights", "WLS, estimated weights"


@dataclass(frozen=True)
class UnequalVariances(Scenario):
    """The errors' standard deviation is 2·(x/7)^power, for x from 1 to 10."""

    name = "weighted"
    power: float = 1.5
    n: int = 80

    def __post_init__(self) -> None:
        checks.between("power", self.power, -10, 10)
        object.__setattr__(self, "n", checks.whole("n", self.n, 5, MOST_SIMULATED_ROWS))

    @property
    def truth(self) -> dict[str, float]:
        return {"Intercept": 2.0, "x": 0.5}

    def predictors(self) -> dict[str, Floats]:
        return {"x": np.geomspace(1, 10, self.n)}

    def covariance(self, design: Design) -> Covariance:
        return Scaled.from_weights((2 * (design.X[:, 1] / 7) ** self.power) ** -2)


def compare(true_model: TrueModel, plan: Plan) -> Study:
    """WLS with the true weights, and with a power of them that each sample estimates."""
    design, contrast, level = true_model.design, true_model.contrast, plan.level
    methods = {
        OLS: estimators.linear(design, contrast, level),
        HC3: estimators.sandwiched(design, contrast, level),
        KNOWN: estimators.linear(design, contrast, level, true_model.covariance),
    }
    log_weights = np.log(true_model.covariance.precision_diagonal())
    # With equal true weights there is no pattern to strengthen, so the rank of x stands in.
    pattern = (
        log_weights
        if np.ptp(log_weights) > 1e-9
        else np.unique(design.X @ contrast, return_inverse=True)[1]
    )
    if np.ptp(pattern):
        pattern = (pattern - pattern.mean()) / pattern.std()
        strengths = log_weights.std() + np.linspace(-1.5, 1.5, 31)
        tilts = (np.clip(strength * pattern, -30, 30) for strength in strengths)
        candidates = [Scaled.from_weights(np.exp(tilt)) for tilt in tilts]
        methods[ESTIMATED] = estimators.profiled(design, contrast, level, candidates)
    return true_model.study(methods, plan, passes=35)
