"""Panels about a fitted error model: its parameters, its rivals, and what whitening does."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

import corrreg_core as cr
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
from corrreg_core.ui.panels.error_models import STRUCTURES, ErrorChoice, structure_named
from corrreg_core.ui.panels.inference import show_tests
from corrreg_core.ui.panels.ordering import residuals_in_order
from corrreg_core.ui.view import View

_SYMBOLS = {"rho": "ρ", "sigma": "σ", "gamma0": "γ₀", "gamma1": "γ₁"}
# A profile over several parameters is a search at every point, so a long series gets Wald alone.
_MOST_ROWS_FOR_NESTED_PROFILE = 20_000


def symbol(name: str) -> str:
    return _SYMBOLS.get(name, name)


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


def show_routes(page: Page, view: View, errors: ErrorChoice, ols: LinearFit) -> None:
    """OLS, one step, the iteration and REML in turn."""
    view.heading("Four answers in turn")
    plain = ErrorChoice(cr.AR1(errors.time, errors.group), time=errors.time, group=errors.group)
    routes = {"2. One step": "step", "3. Iterated": "iterate", "4. REML": "reml"}
    fits = page.keep(
        "routes",
        lambda: {name: replace(plain, route=r).fit(page.data) for name, r in routes.items()},
        plain,
    )
    rows = {"1. OLS": [0.0, *ols.params, ols.sigma]}
    rows |= {name: [fit.error_params["rho"], *fit.params, fit.sigma] for name, fit in fits.items()}
    table = pd.DataFrame(list(rows.values()), list(rows), ["ρ", *ols.params.index, "σ"])
    view.table("routes", table, {"ρ": lambda rho: number(rho, 5)})
    view.caption(
        "One step takes ρ from OLS's residuals, which understate it. Iterating helps a little; "
        "REML allows for the coefficients having been fitted."
    )
    show_path(view, fits["3. Iterated"])


def show_error_parameters(
    page: Page, view: View, fit: LinearFit, choice: Hashable, truth: float | None
) -> None:
    if not isinstance(fit, GLSFit) or not fit.estimated:
        return
    view.heading("How well the error parameters are known")
    left, right = view.columns(1, 1)
    with right.guarded():
        wald = page.keep("wald", fit.error_intervals, choice)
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
    profile = page.keep("profile", lambda: fit.profile(name, points=25), choice, name)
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


def show_structures(page: Page, view: View, errors: ErrorChoice, ols: LinearFit) -> None:
    def compare() -> pd.DataFrame:
        fits = {"Independent": fit_gls(ols.design, None, errors.variance, errors.method)}
        for name, title in STRUCTURES.items():
            with suppress(CorrRegError):
                structure = structure_named(name, errors.time, errors.group)
                fits[title.partition(":")[0]] = fit_gls(
                    ols.design, structure, errors.variance, errors.method
                )
        doubts = [
            "on a boundary" if f.boundary else "" if f.converged else "did not converge"
            for f in fits.values()
        ]
        return cr.compare_structures(fits).assign(note=doubts)

    table = page.keep("structures", compare, errors)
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


def show_whitening(
    view: View, ols: LinearFit, gls: GLSFit | IteratedFit, errors: ErrorChoice
) -> None:
    time, group = errors.time, errors.group
    line = timeline(ols.design, time, group)
    left, right = view.columns(1, 1)
    left.heading("OLS residuals")
    left.chart(residuals_in_order(ols, time, group, NAIVE))
    right.heading("After whitening, they should look like noise")
    right.chart(residuals_in_order(gls, time, group, REMEDY, "whitened residual"))
    fits, lags = {"OLS": ols, "GLS": gls}, min(15, ols.nobs // 3 + 1)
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
    assert errors.correlation
    matrix = errors.correlation.fixed_at(gls.error_params).matrix_on(gls.design.on_rows(rows))
    right.chart(matrix_chart(matrix, "row, in time order", 1.0))
    if ols.nobs > MATRIX_ROWS:
        right.caption(f"The first {MATRIX_ROWS} of {ols.nobs:,} rows.")
