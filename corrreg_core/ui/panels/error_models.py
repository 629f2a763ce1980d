"""Choosing a model of the errors' correlation for real data, and the code that fits it."""

from dataclasses import dataclass, replace
from typing import Any

import corrreg_core as cr
from corrreg_core.covariance.structure import Correlation
from corrreg_core.covariance.variance import Variance
from corrreg_core.errors import CorrRegError, shorten
from corrreg_core.formulas import columns
from corrreg_core.ui.code_writer import Code, Name, call, fitting, r_code, r_gls, r_model
from corrreg_core.ui.dataset import Dataset
from corrreg_core.ui.model_picker import numeric_names
from corrreg_core.ui.page import Page
from corrreg_core.ui.panels.ordering import choose_order
from corrreg_core.ui.screen import Screen
from corrreg_core.ui.upload_panel import take_file
from corrreg_core.ui.uploads import File

STRUCTURES = {
    "ar1": "AR(1): fades with time",
    "ar2": "AR(2): may oscillate",
    "ma1": "MA(1): neighbours only",
    "arma11": "ARMA(1,1)",
    "compound": "Equal within a group",
}
_ORDERS = {"ar2": (2, 0), "ma1": (0, 1), "arma11": (1, 1)}
_ROUTES = {
    "step": "One step from OLS's residuals",
    "iterate": "Iterating that step",
    "reml": "Restricted likelihood (REML)",
    "ml": "Maximum likelihood",
    "given": "Setting it myself",
}
_VARIANCES = {"power": cr.VarPower, "exponential": cr.VarExp, "group": cr.VarByGroup}


def structure_named(
    name: str, time: str | None, group: str | None, rho: float | None = None
) -> Correlation:
    if name in _ORDERS:
        return cr.ARMA(*_ORDERS[name], time, group)
    return cr.AR1(time, group, rho) if name == "ar1" else cr.CompoundSymmetry(group, rho)


@dataclass(frozen=True)
class ErrorChoice:
    """`route` is a key of `_ROUTES`, or "ols", "wls" or "startup" for those fits."""

    correlation: Correlation | None = None
    variance: Variance | None = None
    route: str = "reml"
    time: str | None = None
    group: str | None = None
    weights: str | None = None
    matrix_file: str | None = None

    @property
    def is_ols(self) -> bool:
        return self.route == "ols"

    @property
    def method(self) -> str:
        return "ml" if self.route == "ml" else "reml"

    def fit(self, data: Dataset) -> Any:
        formula, frame = data.formula, data.frame
        if self.route in ("ols", "wls"):
            return cr.ols(formula, frame, self.weights)
        if self.route == "startup":
            return cr.startup_regression(formula, frame)
        if self.route not in ("step", "iterate"):
            return cr.gls(formula, frame, self.correlation, self.variance, self.method)
        iterated = cr.iterated_gls(formula, frame, time=self.time, group=self.group)
        first = cr.AR1(self.time, self.group, float(iterated.path["rho"].iloc[0]))
        return iterated if self.route == "iterate" else cr.gls(formula, frame, first)

    def code(self, data: Dataset, fit: Any) -> Code:
        """The script's variable is `gls`, whatever the route."""
        if self.route in ("ols", "wls", "startup"):
            option = (
                f"weights = {r_code(self.weights, data)}"
                if self.weights
                else "subset = -1" * (self.route == "startup")
            )
            python = (
                fitting("startup_regression")
                if self.route == "startup"
                else fitting("ols", weights=self.weights)
            )
            return Code({"gls": python}, [f"fit <- {r_model('lm', data, option)}"])
        if self.route == "iterate":
            return Code(
                {
                    "gls": fitting("iterated_gls", time=self.time, group=self.group),
                    "path": "gls.path",
                }
            )
        correlation: Any = fit.correlation
        if self.matrix_file:
            correlation = call("KnownCovariance", Name(self.matrix_file))
        times = data.frame[self.time] if self.time else None
        is_numeric = times is None or columns.is_number(times)
        has_fractions = times is not None and is_numeric and bool((times.dropna() % 1).any())
        r = (
            r_gls(data, fit.correlation, self.variance, self.method, is_continuous=has_fractions)
            if is_numeric
            else []
        )
        return Code(
            {
                "gls": fitting(
                    "gls", correlation=correlation, variance=self.variance, method=self.method
                )
            },
            r,
        )


def choose_errors(page: Page) -> ErrorChoice:
    side, data = page.side, page.data
    offered = STRUCTURES | {"matrix": "A covariance matrix I upload"}
    name = side.choice(
        "structure",
        "Correlation of the errors",
        offered,
        "compound" if data.example == "orthodont" else "ar1",
    )
    if name == "matrix":
        return _uploaded_matrix(side)
    time, group = choose_order(side, data)
    routes = {
        k: v
        for k, v in _ROUTES.items()
        if name == "ar1" or k in ("reml", "ml") or (name, k) == ("compound", "given")
    }
    route = side.choice("route", "Find the correlation by", routes, "reml", widget="radio")
    rho = (
        side.slider("rho", "ρ, as you assume it", -0.95, 0.99, 0.5, 0.01)
        if route == "given"
        else None
    )
    variance = None
    if route not in ("step", "iterate"):
        more = side.within(side.place.expander("Unequal variances too"))
        kinds = {
            "": "(equal)",
            "power": "A power of",
            "exponential": "Exponential in",
            "group": "One for each level of",
        }
        if kind := more.choice("variance", "Variance", kinds):
            variance = _VARIANCES[kind](
                more.choice(
                    "covariate",
                    "Column",
                    data.names if kind == "group" else numeric_names(data.frame) or data.names,
                )
            )
    time = None if name == "compound" else time
    return ErrorChoice(structure_named(name, time, group, rho), variance, route, time, group)


def choose_any_model(page: Page) -> ErrorChoice:
    """OLS, or on real data any fit that deletion diagnostics work for."""
    side, data = page.side, page.data
    kinds = {
        "ols": "Independent, equal (OLS)",
        "wls": "Unequal (WLS)",
        "gls": "Correlated (GLS)",
        "startup": "With a start-up run",
    }
    kind = "ols" if data.truth else side.choice("errors", "Errors", kinds)
    if kind == "gls":
        return choose_errors(page)
    choice = ErrorChoice(route=kind)
    if kind == "wls":
        weights = side.typed(
            "weights",
            "Weights: a column or an expression",
            check=lambda text: cr.ols(data.formula, data.frame, text),
            placeholder="1/x",
        )
        if not weights:
            raise CorrRegError(
                "Type the weights in the sidebar: a column's name, or an expression such as 1/x."
            )
        choice = replace(choice, weights=weights)
    return choice


def _uploaded_matrix(side: Screen) -> ErrorChoice:
    session = side.session
    tip = "A square table of numbers, with a row and a column for each row of the data."
    if file := take_file(side, "matrix", "Covariance matrix", tip):
        session.matrix_error = None
        try:
            session.matrix = _read_matrix(file)
        except CorrRegError as error:
            session.matrix_error = f"{shorten(file.name)}: {error}"
    if session.matrix_error:
        side.alert(session.matrix_error, is_error=True)
    if session.matrix is None:
        raise CorrRegError(f"Upload the covariance matrix in the sidebar. {tip}")
    side.caption(f"In use: {session.matrix.correlation!r}. A link never holds it.")
    choice: ErrorChoice = session.matrix
    return choice


def _read_matrix(file: File) -> ErrorChoice:
    matrix = cr.read_matrix(file.content)
    return ErrorChoice(cr.KnownCovariance(matrix), matrix_file=call("read_matrix", file.name))
