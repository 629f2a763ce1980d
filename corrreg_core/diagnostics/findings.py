"""What the check-up's checks are given, and what each returns."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from corrreg_core.arrays import Floats
from corrreg_core.diagnostics.influence import influence
from corrreg_core.formulas import columns
from corrreg_core.models.fit import Fit
from corrreg_core.models.linear import LinearFit, fit_design

# Seven checks share a budget of one false alarm in ten.
LEVEL = 0.01
_MOST_PREDICTORS_TRIED = 20


@dataclass(frozen=True, eq=False)
class Finding:
    """One check's result. `problem` is the address of the page that treats it.

    An alarm has a `remedy`, the mended fit, and a `gain`: how much that raises the log-likelihood,
    less a charge for its parameters. `rows` and `term` say what it concerns.
    """

    evidence: str
    pvalue: float = float("nan")
    remedy: Fit | None = field(default=None, repr=False)
    gain: float = float("-inf")
    rows: tuple[Hashable, ...] = ()
    term: str | None = None
    problem: str = ""
    title: str = ""

    @property
    def alarm(self) -> bool:
        return self.remedy is not None


@dataclass(frozen=True, eq=False)
class Subject:
    """The OLS fit under examination, and the order of its rows."""

    fit: LinearFit
    time: str | None
    group: str | None

    @cached_property
    def studentized(self) -> pd.Series:
        return influence(self.fit)["studentized"].reset_index(drop=True)

    @cached_property
    def numeric(self) -> dict[str, Floats]:
        """The numeric predictors that vary."""
        design = self.fit.design
        found = {name: design.column(name) for name in design.predictors[:_MOST_PREDICTORS_TRIED]}
        values = {n: columns.as_numbers(v) for n, v in found.items() if columns.is_number(v)}
        return {name: x for name, x in values.items() if np.ptp(x) > 0}

    def without(self, rows: tuple[Hashable, ...], title: str = "OLS") -> LinearFit:
        design = self.fit.design
        return fit_design(design.on_rows(~design.index.isin(rows)), title=title)

    def charge(self, parameters: float) -> float:
        """Schwarz's price for extra parameters, in log-likelihood."""
        return float(parameters * np.log(self.fit.nobs) / 2)

    def gain_at(self, sse: float) -> float:
        """The rise in log-likelihood if the residual sum of squares fell to `sse`."""
        return float(self.fit.nobs / 2 * np.log(self.fit.ssr / max(sse, 1e-30 * self.fit.ssr)))

    def fall_from(self, column: Floats) -> float:
        """The fall in the residual sum of squares from one more design column; 0 if redundant."""
        new = column - self._basis @ (self._basis.T @ column)
        if new @ new <= 1e-14 * (column @ column):
            return 0.0
        return float((new @ self.fit.solution.resid) ** 2 / (new @ new))

    @cached_property
    def _basis(self) -> Floats:
        return self.fit.basis()
