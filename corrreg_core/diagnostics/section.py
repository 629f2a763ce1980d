"""A model of many predictors seen along one of them, for drawing."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrreg_core.arrays import Floats
from corrreg_core.errors import CorrRegError
from corrreg_core.formulas import columns
from corrreg_core.formulas.design import Design
from corrreg_core.models.fit import Fit
from corrreg_core.models.inference import t_quantile

_GRID = 80
_DAYS_A_YEAR = 365.2425


@dataclass(frozen=True, eq=False)
class Section:
    """The rows at (`x`, `y`), and the design `matrix` along `grid` with the rest held typical.

    Where `is_adjusted`, each `y` has been moved to those typical values by the reference fit.
    """

    x_label: str
    y_label: str
    labels: pd.Index
    x: Floats
    y: Floats
    grid: Floats
    matrix: Floats
    offset: Floats
    is_adjusted: bool

    def curve(self, fit: Fit) -> Floats:
        return fit.mean_at(self.matrix) + self.offset

    def curve_of(self, params: Floats) -> Floats:
        return self.matrix @ params + self.offset

    def band(self, fit: Fit, level: float) -> Floats:
        """The half-width of the confidence band."""
        return t_quantile(level, fit.inference_df) * fit.mean_se(self.matrix)


def continuous_predictors(design: Design) -> list[str]:
    as_factors = {name for variable in design.encoder.levels for name in variable.columns}
    return [
        name
        for name in design.predictors
        if name not in as_factors and _is_scale(design.column(name))
    ]


def section(fit: Fit, along: str | None = None, design: Design | None = None) -> Section:
    """`fit` along a predictor, or else along its fitted values, on the rows of `design`."""
    design = design or fit.design
    along = along or next(iter(continuous_predictors(design)), None)
    if along is not None:
        try:
            return _along(fit, design, along)
        except CorrRegError:
            # A term such as 1/x can be undefined between the observed values.
            pass
    fitted = fit.mean_at(design.X) + design.offset
    order = np.argsort(fitted)[np.unique(np.linspace(0, len(fitted) - 1, 200).astype(int))]
    ends = design.X[order], design.offset[order]
    return Section(
        "fitted value", design.response, design.index, fitted, design.y, fitted[order], *ends, False
    )


def _is_scale(values: pd.Series) -> bool:
    return columns.is_number(values) or columns.is_time(values)


def _along(fit: Fit, design: Design, along: str) -> Section:
    x = columns.as_numbers(design.column(along))
    used = [*design.predictors, *(c for part in design.formula.offsets for c in part.columns)]
    as_factors = set(design.predictors) - set(continuous_predictors(design))
    typical = {
        name: design.column(name).mode().iloc[0]
        if name in as_factors or not _is_scale(design.column(name))
        else columns.as_numbers(design.column(name)).mean()
        for name in used
        if name != along
    }
    grid = np.linspace(x.min(), x.max(), _GRID)

    def at(values: Floats) -> tuple[Floats, Floats]:
        frame = pd.DataFrame({along: values, **typical})
        for name in frame:
            if columns.is_date(design.column(name)) and name not in as_factors:
                frame[name] = pd.to_datetime(frame[name] * 86_400_000, unit="ms")
        return design.at(frame)

    matrix, offset = at(grid)
    y = design.y
    if typical:
        held, held_offset = at(x)
        y = y - design.offset - fit.mean_at(design.X) + fit.mean_at(held) + held_offset
    if columns.is_date(design.column(along)):
        x, grid = 1970 + x / _DAYS_A_YEAR, 1970 + grid / _DAYS_A_YEAR
    return Section(along, design.response, design.index, x, y, grid, matrix, offset, bool(typical))
