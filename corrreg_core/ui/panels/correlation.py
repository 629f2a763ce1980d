"""Panels about a fitted error model: its parameters, its rivals, and what whitening does."""

from contextlib import suppress

import numpy as np
import pandas as pd

import corrreg_core as cr
from corrreg_core.analysis import fitting, registry
from corrreg_core.analysis.value import Analysis, Chosen
from corrreg_core.analysis.words import symbol
from corrreg_core.covariance.timeline import timeline
from corrreg_core.diagnostics.residual_tests import autocorrelations
from corrreg_core.errors import CorrRegError
from corrreg_core.figures.residuals import (
    MATRIX_ROWS,
    autocorrelation_chart,
    matrix_chart,
    path_chart,
    profile_chart,
)
from corrreg_core.figures.style import NAIVE, REMEDY
from corrreg_core.formatting import number, p_value
from corrreg_core.models.gls import GLSFit, fit_gls
from corrreg_core.models.iterated import IteratedFit
from corrreg_core.models.linear import LinearFit
from corrreg_core.ui.page import Page
from corrreg_core.ui.panels.inference import show_tests
from corrreg_core.ui.panels.ordering import residuals_in_order
from corrreg_core.ui.state.results import key_of
from corrreg_core.ui.views.view import View

# A profile over several parameters is a search at every point, so a long series gets Wald alone.
_MOST_ROWS_FOR_NESTED_PROFILE = 20_000
_ROUTES = {"step": "2. One step", "iterate": "3. Iterated", "reml": "4. REML"}


def show_path(view: View, fit: LinearFit) -> None:
    if isinstance(fit, IteratedFit):
        view.heading(
            f"The iteration {'settles' if fit.converged else 'had not settled'} after "
            f"{len(fit.path)} steps"
        )
        left, right = view.columns(1, 1)
        name = list(fit.error_params)[-1]
        left.chart(path_chart(fit.path[name], symbol(name)))
        path = fit.path.rename(columns={name: symbol(name) for name in fit.error_params})
        right.table(
            "path",
            path,
            {"ρ": lambda rho: number(rho, 5)},
            shown=path.iloc[np.unique([*range(min(5, len(path))), len(path) - 1])],
        )


def show_routes(page: Page, view: View, analysis: Analysis, ols: LinearFit) -> None:
    """OLS, one step, the iteration and REML in turn, for AR(1) errors of equal variance."""
    view.heading("Four answers in turn")
    free = analysis.with_errors(correlation=Chosen("ar1"))
    fits = {name: page.estimates(free.with_errors(estimator=name)) for name in _ROUTES}
    rows = {"1. OLS": [0.0, *ols.params, ols.sigma]}
    rows |= {
        _ROUTES[k]: [fit.error_params["rho"], *fit.params, fit.sigma] for k, fit in fits.items()
    }
    table = pd.DataFrame(list(rows.values()), list(rows), ["ρ", *ols.params.index, "σ"])
    view.table("routes", table, {"ρ": lambda rho: number(rho, 5)})
    view.caption(
        "One step takes ρ from OLS's residuals, which tend to understate it. Iterating repeats "
        "that step; REML allows for the coefficients having been fitted."
    )
    show_path(view, fits["iterate"])


def show_error_parameters(page: Page, view: View, fit: LinearFit, truth: float | None) -> None:
    if not isinstance(fit, GLSFit) or not fit.estimated:
        return
    view.heading("How well the error parameters are known")
    left, right = view.columns(1, 1)
    with right.guarded():
        wald = page.cached(fit.error_intervals)
        right.table("error_parameters", wald.rename(index=symbol))
        right.caption("95% Wald intervals, as nlme gives them.")
    if len(fit.estimated) > 1 and fit.nobs > _MOST_ROWS_FOR_NESTED_PROFILE:
        raise CorrRegError(
            "The profile of several parameters is drawn for up to "
            f"{_MOST_ROWS_FOR_NESTED_PROFILE:,} rows."
        )
    name = (
        left.choice("profile", "Parameter", {n: symbol(n) for n in fit.estimated})
        if len(fit.estimated) > 1
        else fit.estimated[0]
    )
    profile = page.cached(fit.profile, name, points=25)
    left.chart(profile_chart(profile, symbol(name), truth))
    edge = (
        " The likelihood never falls to the cut-off on one side, so the interval runs to the "
        "edge of the range."
        if profile.is_open
        else ""
    )
    right.say(
        f"The profile likelihood, which is safer in small samples, puts {symbol(name)} between "
        f"{number(profile.lower, 3)} and {number(profile.upper, 3)} (shaded).{edge}"
    )


def compare_suitable(analysis: Analysis, fit: GLSFit | IteratedFit) -> pd.DataFrame:
    """Every registered structure that suits the layout, on the rows and variances of `fit`."""
    variance, method = getattr(fit, "variance", None), getattr(fit, "method", "reml")
    fits = {"Independent": fit_gls(fit.design, None, variance, method)}
    for name, model in registry.correlations().items():
        with suppress(CorrRegError):
            structure = fitting.structure_of(Chosen(name), analysis)
            if not any(fit.design.column(column).hasnans for column in structure.columns()):
                fits[model.title] = fit_gls(fit.design, structure, variance, method)
    doubts = [
        "on a boundary" if each.boundary else "" if each.converged else "did not converge"
        for each in fits.values()
    ]
    return cr.compare_structures(fits).assign(note=doubts)


def show_structures(view: View, analysis: Analysis, fit: GLSFit | IteratedFit) -> None:
    key = key_of(compare_suitable, analysis, fit)
    table = view.slowly(key, lambda _: compare_suitable(analysis, fit))
    titles = {
        "df": "parameters",
        "llf": "log-likelihood",
        "aic": "AIC",
        "delta_aic": "above the best",
        "against": "tested against",
        "lr": "likelihood ratio",
        "pvalue": "p",
    }
    two_places = dict.fromkeys(("log-likelihood", "AIC", "above the best"), "{:,.2f}".format)
    view.table("structures", table.rename(columns=titles), {"p": p_value, **two_places})
    view.caption(
        f"{table['aic'].idxmin()} has the lowest AIC. Structures that do not suit these times and "
        "groups are left out."
    )


def show_whitening(view: View, naive: str, ols: LinearFit, gls: GLSFit | IteratedFit) -> None:
    """`ols` is the fit without the correlation, and `naive` its name."""
    assert gls.correlation
    time, group = (getattr(gls.correlation, part, None) for part in ("time", "group"))
    line = timeline(ols.design, time, group)
    left, right = view.columns(1, 1)
    left.heading(f"{naive} residuals")
    left.chart(residuals_in_order(ols, time, group, NAIVE))
    right.heading("After whitening, they should look like noise")
    right.chart(residuals_in_order(gls, time, group, REMEDY, "whitened residual"))
    fits, lags = {naive: ols, "GLS": gls}, min(15, ols.nobs // 3 + 1)
    left.heading("Autocorrelation, before and after")
    left.chart(
        autocorrelation_chart(
            {n: autocorrelations(f.solution.resid, line, lags) for n, f in fits.items()}, ols.nobs
        )
    )
    with left.guarded():
        tests = {
            f"{name}, {when}": test(fit, time=time, group=group)
            for name, test in (
                ("Durbin–Watson", cr.durbin_watson),
                ("Breusch–Godfrey", cr.breusch_godfrey),
            )
            for when, fit in (("before", ols), ("after", gls))
        }
        show_tests(left, "serial_correlation", tests)
        left.caption(
            "A small p means correlation is left. After whitening, p is only a guide, since ρ "
            "was fitted."
        )
    right.heading("The correlation matrix that GLS uses")
    rows = (np.arange(ols.nobs) if line.order is None else line.order)[:MATRIX_ROWS]
    matrix = gls.correlation.fixed_at(gls.error_params).matrix_on(gls.design.on_rows(rows))
    right.chart(matrix_chart(matrix, "row, in time order", 1.0))
    if ols.nobs > MATRIX_ROWS:
        right.caption(f"The first {MATRIX_ROWS} of {ols.nobs:,} rows.")
