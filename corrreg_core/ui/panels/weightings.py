"""Choosing where the weights come from, and the code that fits with them."""

from dataclasses import dataclass

import corrreg_core as cr
from corrreg_core.covariance.variance import Variance
from corrreg_core.errors import CorrRegError
from corrreg_core.formulas.formula import parse_formula
from corrreg_core.formulas.tokens import quote
from corrreg_core.models.linear import LinearFit
from corrreg_core.ui.code_writer import Code, fitting, r_code, r_gls, r_model
from corrreg_core.ui.dataset import Dataset
from corrreg_core.ui.model_picker import numeric_names
from corrreg_core.ui.view import View

_KINDS = {
    "power": "Estimated: a power of a column",
    "exponential": "Estimated: exponential in a column",
    "group": "Estimated: one for each group",
    "irwls": "Estimated: IRWLS on a column",
    "column": "Given: a column of weights",
    "expression": "Given: an expression",
    "sizes": "Given: rows are means of groups",
}
_FUNCTIONS = {"power": cr.VarPower, "exponential": cr.VarExp, "group": cr.VarByGroup}
_COLUMN_LABELS = {"column": "Column of weights", "sizes": "Column of group sizes", "group": "Group"}


@dataclass(frozen=True)
class Weighting:
    """`source` is the column or the expression."""

    kind: str
    source: str

    @property
    def is_given(self) -> bool:
        return self.kind in ("column", "expression", "sizes")

    @property
    def _function(self) -> Variance:
        function: Variance = _FUNCTIONS[self.kind](self.source)
        return function

    def fit(self, data: Dataset) -> LinearFit:
        if self.kind == "sizes" and (data.frame[self.source].dropna() % 1).any():
            raise CorrRegError(
                f"Group sizes are whole numbers, and '{self.source}' has fractions; choose "
                "another column."
            )
        if self.is_given:
            return cr.ols(data.formula, data.frame, self.source)
        if self.kind == "irwls":
            return cr.irwls(data.formula, data.frame, self.source)
        return cr.gls(data.formula, data.frame, variance=self._function)

    def code(self, data: Dataset) -> Code:
        if self.is_given:
            r = r_model("lm", data, f"weights = {r_code(self.source, data)}")
            return Code({"wls": fitting("ols", weights=self.source)}, [f"summary({r})"])
        if self.kind == "irwls":
            return Code({"wls": fitting("irwls", self.source), "path": "wls.path"})
        return Code(
            {"wls": fitting("gls", variance=self._function)},
            r_gls(data, None, self._function, "reml"),
        )


def choose_weighting(side: View, data: Dataset) -> Weighting:
    model = parse_formula(data.formula, data.names)
    others = [name for name in data.names if name not in model.response.columns]
    numeric = [name for name in numeric_names(data.frame) if name in others]
    predictors = [name for part in model.variables for name in part.columns if name in numeric]
    first = next(iter(predictors or numeric), None)
    usual = "group" if first is None else "power" if data.frame[first].min() > 0 else "exponential"
    is_election = data.example == "fpe"
    kinds = {
        k: v for k, v in _KINDS.items() if not data.truth or k not in ("group", "column", "sizes")
    }
    kind = side.choice("weights", "Weights", kinds, "expression" if is_election else usual)
    if kind == "expression":
        example = f"1/{'EI' if is_election else quote(first or 'x')}"
        text = side.typed(
            "expression",
            "Weights, as 1 / variance",
            example,
            check=lambda text: cr.ols(data.formula, data.frame, text),
        )
        return Weighting(kind, text)
    choices = others if kind == "group" else numeric
    if not choices:
        raise CorrRegError("These weights need another column, and the table has none that suits.")
    default = (
        next((name for name in others if name not in numeric), first) if kind == "group" else first
    )
    return Weighting(
        kind,
        "x"
        if data.truth
        else side.choice(
            "covariate", _COLUMN_LABELS.get(kind, "The spread follows"), choices, default
        ),
    )
