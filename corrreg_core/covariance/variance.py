"""Variance functions: the log of each row's standard deviation is linear in their parameters."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrreg_core import checks
from corrreg_core.arrays import Floats
from corrreg_core.errors import CorrRegError, listing, rows_named, shorten, unknown_name
from corrreg_core.formulas import columns
from corrreg_core.formulas.design import Design, check_finite

_GRID = np.array([-15, -8, -4, -2, -1, -0.5, 0, 0.5, 1, 2, 4, 8, 15], dtype=float)
MOST_VARIANCE_GROUPS = 30


@dataclass(frozen=True)
class VarianceFamily:
    """The counterpart of `Family` for variances; `log_sd` maps θ to one value a row."""

    parameters: Callable[[Floats], dict[str, float]]
    log_sd: Callable[[Floats], Floats]
    free: tuple[str, ...] = ()

    @property
    def grids(self) -> tuple[Floats, ...]:
        return (_GRID,) * len(self.free)


class Variance(ABC):
    """How the errors' spread varies with one column. Subclasses are frozen dataclasses."""

    @abstractmethod
    def columns(self) -> list[str]:
        """The table's columns it reads; rows that lack one are dropped."""

    @abstractmethod
    def bind(self, design: Design) -> VarianceFamily:
        """Check the function against the design's rows and return its family on them."""

    @abstractmethod
    def log_sd(self, data: pd.DataFrame, parameters: Mapping[str, float]) -> Floats:
        """log(sd/σ) for any rows, at fitted parameters."""


@dataclass(frozen=True)
class VarPower(Variance):
    """sd = σ·|v|^power. A `power` that is given stays fixed."""

    v: str
    power: float | None = None

    def columns(self) -> list[str]:
        return [str(self.v)]

    def _covariate(self, values: pd.Series) -> Floats:
        size = np.abs(_covariate(values))
        if not size.all():
            raise CorrRegError(
                f"'{shorten(self.v)}' is zero in {rows_named(values.index[size == 0])}, where a "
                "power of it leaves no variance; use the exponential variance function."
            )
        return np.log(size)

    def bind(self, design: Design) -> VarianceFamily:
        return _one_slope("power", self.power, self._covariate(design.column(self.v)), self.v)

    def log_sd(self, data: pd.DataFrame, parameters: Mapping[str, float]) -> Floats:
        return parameters["power"] * self._covariate(columns.column(data, self.v))


@dataclass(frozen=True)
class VarExp(Variance):
    """sd = σ·exp(rate·v). A `rate` that is given stays fixed."""

    v: str
    rate: float | None = None

    def columns(self) -> list[str]:
        return [str(self.v)]

    def bind(self, design: Design) -> VarianceFamily:
        return _one_slope("rate", self.rate, _covariate(design.column(self.v)), self.v)

    def log_sd(self, data: pd.DataFrame, parameters: Mapping[str, float]) -> Floats:
        return parameters["rate"] * _covariate(columns.column(data, self.v))


@dataclass(frozen=True)
class VarByGroup(Variance):
    """sd = σ·ratio, with one ratio for each level of `g`.

    Levels in `ratios` stay fixed. As in nlme, the first other level in the table has ratio 1.
    """

    g: str
    ratios: Mapping[object, float] | None = None

    def columns(self) -> list[str]:
        return [str(self.g)]

    def bind(self, design: Design) -> VarianceFamily:
        codes, found = pd.factorize(design.column(self.g))
        if not 2 <= len(found) <= MOST_VARIANCE_GROUPS:
            amount = "a single group" if len(found) == 1 else f"{len(found):,} groups"
            raise CorrRegError(
                f"'{shorten(self.g)}' has {amount}; variances by group need from 2 to "
                f"{MOST_VARIANCE_GROUPS}."
            )
        levels = [_ratio_name(level) for level in found.tolist()]
        if not isinstance(self.ratios, Mapping | None):
            raise CorrRegError("ratios must map levels to numbers, as in {'Male': 2.0}.")
        given = np.zeros(len(levels))
        unknown = list(range(len(levels)))
        for level, ratio in (self.ratios or {}).items():
            if _ratio_name(level) not in levels:
                raise unknown_name("level", level, levels)
            place = levels.index(_ratio_name(level))
            given[place] = np.log(checks.between("A ratio", ratio, 0, np.inf))
            unknown = [other for other in unknown if other != place]
        free = unknown[1:]
        if lonely := [levels[place] for place in unknown if free and (codes == place).sum() < 2]:
            raise CorrRegError(
                f"A variance cannot be estimated from the one row of {listing(lonely)}; "
                "merge that group with another."
            )

        def log_ratios(theta: Floats) -> Floats:
            values = given.copy()
            values[free] = theta
            return values

        return VarianceFamily(
            lambda theta: dict(zip(levels, np.exp(log_ratios(theta)).tolist(), strict=True)),
            lambda theta: log_ratios(theta)[codes],
            tuple(levels[place] for place in free),
        )

    def log_sd(self, data: pd.DataFrame, parameters: Mapping[str, float]) -> Floats:
        levels = [_ratio_name(level) for level in columns.column(data, self.g).tolist()]
        for level in set(levels) - set(parameters):
            raise unknown_name("level", level, parameters)
        return np.log([parameters[level] for level in levels])


def _ratio_name(level: object) -> str:
    """The level's label, kept apart from the names of the other error parameters."""
    label = columns.level_label(level)
    reserved = label in ("rho", "rho1", "sigma") or (
        label[:2] in ("ar", "ma") and label[2:].isdigit()
    )
    return f"ratio[{label}]" if reserved else label


def _covariate(values: pd.Series) -> Floats:
    numbers = columns.as_numbers(values, "the variance's covariate")
    check_finite(str(values.name), numbers, values.index)
    return numbers


def _one_slope(name: str, given: float | None, covariate: Floats, column: str) -> VarianceFamily:
    reach = float(np.abs(covariate - covariate.mean()).max())
    if given is not None:
        slope = checks.real(name, given)
        if abs(slope) * reach > 50:
            raise CorrRegError(
                f"A {name} of {slope:g} gives all weight to one row; make it smaller."
            )
        return VarianceFamily(lambda _: {name: slope}, lambda _: slope * covariate)
    if reach <= 1e-12 * np.abs(covariate).max():
        raise CorrRegError(
            f"'{shorten(column)}' is of one size in every row, so the variance cannot depend on "
            "it; choose another column."
        )
    # θ is the largest log ratio of standard deviations, whatever the covariate's unit.
    return VarianceFamily(
        lambda theta: {name: float(theta[0]) / reach},
        lambda theta: theta[0] / reach * covariate,
        (name,),
    )
