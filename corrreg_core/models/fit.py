"""What every fit offers: coefficients, their uncertainty, tests, regions and prediction."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from corrreg_core import checks
from corrreg_core.arrays import Floats
from corrreg_core.errors import CorrRegError
from corrreg_core.formatting import number, p_value
from corrreg_core.formulas.design import Design
from corrreg_core.formulas.hypotheses import parse_functions, parse_hypotheses
from corrreg_core.formulas.tokens import quote
from corrreg_core.models.inference import (
    Ellipsoid,
    Test,
    covariance_root,
    independent_rows,
    t_quantile,
    wald_test,
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """A fitted linear model. Rows are labelled by the table's index.

    `notes` says what was dropped, assumed or went wrong. `design` and `cov_root`, a matrix F
    with Cov(β̂) = FF′ or None where the method has no valid one, are internal.
    """

    title: str
    params: pd.Series
    sigma: float
    df_resid: int
    notes: tuple[str, ...]
    design: Design
    cov_root: Floats | None

    @property
    def nobs(self) -> int:
        return len(self.design.y)

    @property
    def inference_df(self) -> int:
        """The degrees of freedom of its t and F distributions."""
        return self.df_resid

    @property
    def dropped(self) -> pd.Index:
        """The rows left out of the fit."""
        return self.design.dropped

    @cached_property
    def fittedvalues(self) -> pd.Series:
        return self.design.by_row(self.mean_at(self.design.X) + self.design.offset, "fitted")

    @cached_property
    def resid(self) -> pd.Series:
        return self.design.by_row(self.design.y - self.fittedvalues.to_numpy(), "residual")

    @cached_property
    def bse(self) -> pd.Series:
        return self._by_coefficient(np.linalg.norm(self._root(), axis=1))

    @property
    def tvalues(self) -> pd.Series:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._by_coefficient(self.params.to_numpy() / self.bse.to_numpy())

    @property
    def pvalues(self) -> pd.Series:
        tail = special.stdtr(self.inference_df, -np.abs(self.tvalues.to_numpy()))
        return self._by_coefficient(2 * tail)

    def cov_params(self) -> pd.DataFrame:
        return pd.DataFrame(self._root() @ self._root().T, self.params.index, self.params.index)

    def conf_int(self, *, level: float = 0.95) -> pd.DataFrame:
        """Each coefficient's t interval, in the columns `lower` and `upper`."""
        return self._intervals(self.params, self.bse.to_numpy(), level)

    def f_test(self, hypotheses: str) -> Test:
        """The joint test of equations such as "x1 = 0, x2 = x3"."""
        matrix, values = parse_hypotheses(hypotheses, self.params.index.tolist())
        return wald_test(matrix, values, self.params.to_numpy(), self._spread(), self.inference_df)

    def confidence_ellipsoid(
        self, functions: str | Sequence[str], *, level: float = 0.95
    ) -> Ellipsoid:
        """The joint region of linear functions, such as "x1, x2 - x3" or ["x1", "x2"]."""
        names = self.params.index.tolist()
        if isinstance(functions, Sequence | pd.Index) and not isinstance(functions, str):
            functions = ", ".join(quote(f) if f in names else str(f) for f in functions)
        labels, matrix, constants = parse_functions(functions, names)
        if len(independent_rows(matrix)) < len(matrix):
            raise CorrRegError(
                "One of these functions is constant or follows from the others, so their region "
                "is flat; choose different ones."
            )
        root = covariance_root(matrix, self._spread())
        center = pd.Series(matrix @ self.params.to_numpy() + constants, labels, name="estimate")
        intervals = self._intervals(center, np.linalg.norm(root, axis=1), level)
        radius = np.sqrt(len(labels) * special.fdtri(len(labels), self.inference_df, level))
        return Ellipsoid(center, root, float(radius), level, intervals)

    def predict(self, data: pd.DataFrame | None = None) -> pd.Series:
        """The fitted mean at new rows, or at the fit's own."""
        if data is None:
            return self.fittedvalues
        matrix, offset = self.design.at(data)
        return pd.Series(self.mean_at(matrix) + offset, data.index, name="fitted")

    def predict_interval(
        self,
        data: pd.DataFrame | None = None,
        *,
        kind: str = "confidence",
        level: float = 0.95,
        weights: Any = None,
    ) -> pd.DataFrame:
        """`fitted`, `lower` and `upper` for the mean ("confidence") or a new value ("prediction").

        A new value is taken as independent of the fitted rows. `weights` gives the new rows'
        weights where the fit's own cannot be computed from `data`.
        """
        kind = checks.one_of("kind", kind, ("confidence", "prediction"))
        mean = self.predict(data)
        spread = self.mean_se(self.design.X if data is None else self.design.at(data)[0])
        if kind == "prediction":
            spread = np.hypot(spread, self._new_error_sd(data, weights))
        return pd.concat([mean, self._intervals(mean, spread, level)], axis=1)

    def mean_at(self, matrix: Floats) -> Floats:
        """The fitted mean, less any offset, at rows of a design matrix."""
        return np.asarray(matrix @ self.params.to_numpy())

    def mean_se(self, matrix: Floats) -> Floats:
        """The standard error of the fitted mean at rows of a design matrix."""
        return np.asarray(np.linalg.norm(matrix @ self._root(), axis=1))

    def summary(self) -> str:
        table = pd.DataFrame({"estimate": self.params.map(number)})
        if self.cov_root is not None:
            table["std. error"] = self.bse.map(number)
            table["t"] = self.tvalues.map(lambda value: number(value, 3))
            table["p"] = self.pvalues.map(p_value)
        figures = ", ".join(f"{name} = {number(value)}" for name, value in self._figures().items())
        sizes = f"{self.nobs:,} rows, {self.df_resid:,} residual degrees of freedom"
        heading = f"{self.title}: {self.design.formula.text}"
        return "\n".join([heading, "", table.to_string(), "", sizes, figures, *self.notes])

    def __repr__(self) -> str:
        return self.summary()

    def _figures(self) -> dict[str, float]:
        """The single numbers that the summary prints."""
        return {"σ": self.sigma}

    def _new_error_sd(self, data: pd.DataFrame | None, weights: Any) -> Floats | float:
        raise CorrRegError(
            f"{self.title} does not assume normal errors, so it has no prediction interval; "
            "ask for a confidence interval."
        )

    def _root(self) -> Floats:
        if self.cov_root is None:
            raise CorrRegError(
                f"{self.title} has no valid standard errors; use another method for inference."
            )
        return self.cov_root

    def _spread(self) -> Floats:
        """`_root`, for uses that divide by it."""
        if not self._root().any():
            raise perfect_fit("a test or a confidence region")
        return self._root()

    def _by_coefficient(self, values: Floats) -> pd.Series:
        return pd.Series(values, self.params.index)

    def _intervals(self, centre: pd.Series, spread: Floats, level: float) -> pd.DataFrame:
        half = t_quantile(checks.confidence_level(level), self.inference_df) * spread
        ends = centre.to_numpy()[:, None] + np.outer(half, [-1, 1])
        return pd.DataFrame(ends, centre.index, ["lower", "upper"])


def perfect_fit(purpose: str) -> CorrRegError:
    return CorrRegError(
        f"The fit is perfect: every residual is zero, which leaves nothing for {purpose}; "
        "check that the response is not computed from the predictors."
    )
