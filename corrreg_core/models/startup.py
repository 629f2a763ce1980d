"""Regression with a start-up run (Das and Mukherjee 2021), in linear time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from corrreg_core.arrays import Floats
from corrreg_core.errors import CorrRegError
from corrreg_core.formulas.design import Design, build_design, require_rows
from corrreg_core.models.fit import Fit
from corrreg_core.models.linear import LinearFit, fit_design

INDEX_NAMES = {
    "r2_y": "R²(Y)",
    "r2_z0": "R²(Z₀)",
    "r2_adj_y": "adjusted R²(Y)",
    "r2_adj_z0": "adjusted R²(Z₀)",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StartupFit(Fit):
    """`params` holds the slopes alone: `intercept` has no valid standard error.

    `steady` is the equivalent OLS fit of rows 2…N, which `sigma`, `llf` and `aic` describe.
    `sigma1_sq` estimates 2σ²(1 − ρ).
    """

    intercept: float
    steady: LinearFit

    @property
    def sigma1_sq(self) -> float:
        return 2 * self.sigma**2

    @cached_property
    def _indices(self) -> dict[str, Floats]:
        return fit_indices(
            self.design.y[:, None],
            self.fittedvalues.to_numpy()[:, None],
            self.steady.design.target[:, None],
            np.array([self.steady.ssr]),
            len(self.params),
        )

    @property
    def r2_y(self) -> float:
        return float(self._indices["r2_y"][0])

    @property
    def r2_z0(self) -> float:
        return float(self._indices["r2_z0"][0])

    @property
    def r2_adj_y(self) -> float:
        return float(self._indices["r2_adj_y"][0])

    @property
    def r2_adj_z0(self) -> float:
        return float(self._indices["r2_adj_z0"][0])

    rsquared, rsquared_adj = r2_y, r2_adj_y

    @property
    def llf(self) -> float:
        return self.steady.llf

    @property
    def aic(self) -> float:
        return self.steady.aic

    def mean_se(self, matrix: Floats) -> Floats:
        raise CorrRegError(
            "The start-up intercept has no valid standard error, so predictions have no interval; "
            "ask for intervals of the slopes, or use gls with StartUp(rho, rho1)."
        )

    def mean_at(self, matrix: Floats) -> Floats:
        return np.asarray(self.intercept + matrix[:, 1:] @ self.params.to_numpy())

    def _spread(self) -> Floats:
        self.steady.require_residuals("a test or a confidence region")
        return self._root()

    def _figures(self) -> dict[str, float]:
        indices = {label: getattr(self, name) for name, label in INDEX_NAMES.items()}
        return {"intercept": self.intercept, "σ₁²": self.sigma1_sq, **indices}


def startup_regression(formula: str, data: pd.DataFrame) -> StartupFit:
    """Slopes, tests and regions that hold whatever ρ and ρ₁ are. The first row is the start-up."""
    return fit_startup(build_design(formula, data))


def fit_startup(design: Design) -> StartupFit:
    if not design.has_intercept:
        raise CorrRegError(
            "The start-up method needs an intercept to absorb the error that all rows share; "
            "remove the '- 1' or '+ 0'."
        )
    if len(design.names) == 1:
        raise CorrRegError("The start-up method estimates slopes; add at least one predictor.")
    has_startup_row = bool(design.positions[0] == 0)
    require_rows(design, spare=1 + has_startup_row)
    steady = fit_design(design.on_rows(slice(int(has_startup_row), None)))
    notes = steady.notes
    if not has_startup_row:
        notes += (
            "The first row, the start-up run, is among those dropped. The slopes never use it, so "
            "they stand, and no other row is set aside in its place; the intercept and R²(Y) now "
            "rest on the later rows alone.",
        )
    slopes = steady.params.iloc[1:]
    assert steady.cov_root is not None
    return StartupFit(
        title="Start-up regression",
        params=slopes,
        sigma=steady.sigma,
        df_resid=steady.df_resid,
        notes=notes,
        design=design,
        cov_root=steady.cov_root[1:],
        intercept=float(design.target.mean() - design.X[:, 1:].mean(axis=0) @ slopes.to_numpy()),
        steady=steady,
    )


def fit_indices(
    y: Floats, fitted: Floats, steady_y: Floats, steady_rss: Floats, slopes: int
) -> dict[str, Floats]:
    """The four R² indices, for one sample in each column."""
    y, fitted = y - y.mean(axis=0), fitted - fitted.mean(axis=0)
    # Z₀ is each steady row less the last. Centring removes that row, and W₂⁻¹ acts as 2I.
    total = ((steady_y[:-1] - steady_y[:-1].mean(axis=0)) ** 2).sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        r2_y = (y * fitted).sum(axis=0) ** 2 / ((y**2).sum(axis=0) * (fitted**2).sum(axis=0))
        r2_z0 = 1 - steady_rss / total
    rows, contrasts = len(y), len(steady_y) - 1
    return {
        "r2_y": r2_y,
        "r2_z0": r2_z0,
        "r2_adj_y": 1 - (1 - r2_y) * (rows - 1) / (rows - slopes - 1),
        "r2_adj_z0": 1 - (1 - r2_z0) * (contrasts - 1) / (contrasts - slopes),
    }


def nested_indices(fit: StartupFit) -> pd.DataFrame:
    """The indices as the terms enter one by one, all on the rows of the full model."""
    design, steady = fit.design, fit.steady.design
    root = np.asarray(np.linalg.qr(np.column_stack([steady.X, steady.target]), mode="r"))
    rows: dict[str, dict[str, float]] = {}
    width = 1
    for term, names in design.encoder.term_columns().items():
        width += len(names)
        params = np.linalg.solve(root[:width, :width], root[:width, -1])
        fitted = design.X[:, :width] @ params + design.offset
        rss = np.array([root[width:, -1] @ root[width:, -1]])
        found = fit_indices(
            design.y[:, None], fitted[:, None], steady.target[:, None], rss, width - 1
        )
        rows[f"+ {term}" if rows else term] = {INDEX_NAMES[k]: v[0] for k, v in found.items()}
    return pd.DataFrame.from_dict(rows, orient="index")
