"""Turning a formula's terms into design columns, with R's treatment contrasts."""

import math
import re
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from corrreg_core import limits
from corrreg_core.arrays import Floats, Integers
from corrreg_core.errors import CorrRegError, listing, shorten
from corrreg_core.formulas import columns
from corrreg_core.formulas.expressions import Expression
from corrreg_core.formulas.formula import Formula, too_many_coefficients
from corrreg_core.formulas.tokens import NUMBER

INTERCEPT = "Intercept"
_NUMERAL = re.compile(rf"\s*[-+]?{NUMBER}\s*")
Rows = Integers | slice


@dataclass(frozen=True)
class Encoder:
    """The recipe for a design matrix, which new rows can be put through as well.

    `terms` holds, for each term, its variables with the levels or basis columns they bring.
    """

    formula: Formula
    levels: dict[Expression, list[Any]]
    terms: list[list[tuple[Expression, range]]]

    @classmethod
    def plan(cls, formula: Formula, data: pd.DataFrame, rows: Rows, count: int) -> "Encoder":
        """Settle the columns and hold their number against the limits, before any is built."""
        levels = {}
        for variable in formula.variables:
            values = variable.categories(data)
            if values is not None:
                levels[variable] = _levels(variable, values.iloc[rows])
        if len(formula.terms) > limits.COEFFICIENTS:
            raise too_many_coefficients(f"The formula has {len(formula.terms):,} terms")

        terms = []
        constant_is_spanned = formula.has_intercept
        for place, term in enumerate(formula.terms):
            parts = []
            for variable in term:
                if variable not in levels:
                    parts.append((variable, range(variable.width())))
                    continue
                margin = set(term) - {variable}
                has_margin = not margin or any(margin <= set(t) for t in formula.terms[:place])
                baseline = int(has_margin and constant_is_spanned)
                constant_is_spanned = True
                parts.append((variable, range(baseline, len(levels[variable]))))
            terms.append(parts)

        width = formula.has_intercept + sum(math.prod(len(c) for _, c in t) for t in terms)
        if width == 0:
            raise CorrRegError("The model has nothing to estimate; add a predictor.")
        if width > limits.COEFFICIENTS:
            raise too_many_coefficients(f"The model has {width:,} coefficients")
        if width * count > limits.DESIGN_CELLS:
            raise CorrRegError(
                f"{count:,} rows by {width} coefficients exceed the limit of "
                f"{limits.DESIGN_CELLS:,} design cells; use fewer rows or terms."
            )
        return cls(formula, levels, terms)

    def term_columns(self) -> dict[str, list[str]]:
        """The coefficients' names, under the label of the term that brings them."""
        taken = {INTERCEPT} if self.formula.has_intercept else set()
        named: dict[str, list[str]] = {}
        for term in self.terms:
            names = named.setdefault(":".join(variable.label for variable, _ in term), [])
            for cell in _cells(term):
                name = ":".join(self._name(variable, choice) for variable, choice in cell)
                while name in taken:
                    name += "_"
                taken.add(name)
                names.append(name)
        return named

    def doubts(self) -> list[str]:
        """A note for each text column that looks like numbers with a few stray entries."""
        notes = []
        for variable, levels in self.levels.items():
            words = [
                level
                for level in levels
                if isinstance(level, str) and not _NUMERAL.fullmatch(level)
            ]
            if variable.function is None and 0 < len(words) <= len(levels) / 4:
                notes.append(
                    f"'{shorten(variable.label)}' is taken as categories because it holds "
                    f"{listing([repr(word) for word in words], 3)}; to use it as numbers, make "
                    "those entries missing."
                )
        return notes

    def matrix(self, data: pd.DataFrame, rows: Rows, count: int) -> Floats:
        values = {
            variable: self._codes(variable, data, rows)
            if variable in self.levels
            else variable.basis(data)[rows]
            for variable in self.formula.variables
        }
        cells = [()] * self.formula.has_intercept + [c for t in self.terms for c in _cells(t)]
        matrix = np.ones((count, len(cells)), order="F")
        with np.errstate(all="ignore"):
            for target, cell in zip(matrix.T, cells, strict=True):
                for variable, choice in cell:
                    source = values[variable]
                    target *= source == choice if variable in self.levels else source[:, choice]
        return matrix

    def _name(self, variable: Expression, choice: int) -> str:
        if variable in self.levels:
            return f"{variable.label}[{columns.level_label(self.levels[variable][choice])}]"
        return f"{variable.label}[{choice + 1}]" if variable.function == "poly" else variable.label

    def _codes(self, variable: Expression, data: pd.DataFrame, rows: Rows) -> Any:
        values = variable.categories(data)
        if values is None:
            values = columns.column(data, variable.label)
        codes, found = columns.as_levels(values.iloc[rows])
        places = {level: place for place, level in enumerate(self.levels[variable])}
        if unseen := [level for level in found if level not in places]:
            raise CorrRegError(
                f"'{shorten(variable.label)}' was fitted without the level "
                f"{listing([repr(level) for level in unseen])}; use "
                f"{listing([repr(level) for level in places])}."
            )
        return np.array([places[level] for level in found], dtype=int)[codes]


def _cells(term: list[tuple[Expression, range]]) -> list[tuple[tuple[Expression, int], ...]]:
    """A term's columns, the first variable changing fastest as in R."""
    options = [[(variable, choice) for choice in choices] for variable, choices in term]
    return [cell[::-1] for cell in product(*options[::-1])]


def _levels(variable: Expression, values: pd.Series) -> list[Any]:
    label = shorten(variable.label)
    if values.isna().any():
        raise CorrRegError(f"'{label}' is undefined in some rows; change the expression.")
    # A look at the first rows refuses an identifier without sorting a million of them.
    many = values.head(5_000).nunique() > limits.COEFFICIENTS
    if many or values.nunique() > min(limits.COEFFICIENTS, max(len(values) - 1, 2)):
        raise too_many_coefficients(
            f"'{label}' has so many different values that it looks like an identifier, and each "
            "would need its own coefficient; leave it out, or have it read as numbers or dates"
        )
    levels = columns.as_levels(values)[1]
    if len(levels) < 2:
        raise CorrRegError(f"'{label}' has one value in all the rows used; leave it out.")
    return variable.baseline_first(levels)
