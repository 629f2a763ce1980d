"""Start-up run: slopes that hold whatever ρ and ρ₁ are."""

import numpy as np

import corrreg_core as cr
from corrreg_core.analysis.calls import Call, on_data
from corrreg_core.analysis.r_code import RWriter
from corrreg_core.analysis.scripts import Code
from corrreg_core.analysis.verdicts.errors import on_startup
from corrreg_core.analysis.verdicts.estimates import Change
from corrreg_core.diagnostics.section import section
from corrreg_core.figures.chart import Chart
from corrreg_core.figures.fits import fit_chart
from corrreg_core.figures.startup import search_chart
from corrreg_core.formatting import number
from corrreg_core.models.gls import fit_gls
from corrreg_core.models.startup import INDEX_NAMES, nested_indices
from corrreg_core.simulation import startup
from corrreg_core.simulation.startup import KNOWN, METHOD, OLS, StartupRun
from corrreg_core.ui.controls.correlation_pair import CorrelationPair
from corrreg_core.ui.page import Page
from corrreg_core.ui.panels import estimates
from corrreg_core.ui.panels.first_screen import FirstScreen, own_model
from corrreg_core.ui.panels.inference import show_inference
from corrreg_core.ui.panels.leverage import show_leverage
from corrreg_core.ui.panels.papers import show_startup_tables
from corrreg_core.ui.panels.repeat import Repeater
from corrreg_core.ui.views.view import View

DESIGNS = {"far": "First run far from the rest", "factorial": "The paper's factorial"}

page = Page.current()
side, usual = page.side, StartupRun()
scenario = None
if page.choose_data(["stackloss", "startup"], seed=13):
    pair = CorrelationPair(side, usual.rho, usual.rho1)
    sigma2 = side.slider("sigma2", "σ²: error variance", 0.1, 4.0, usual.sigma2, 0.1)
    rows = side.slider("n", "N: runs", 10, 200, usual.n)
else:
    side.caption("On real data ρ and ρ₁ are assumptions. Only the GLS fit uses them.")
    pair = CorrelationPair(side, 0.5, 0.2)
    rows = page.estimates(page.analysis.by_ols.with_errors(estimator="startup")).steady.nobs + 1
alpha = side.steps("alpha", "α: significance level", (0.001, 0.01, 0.02, 0.05, 0.1, 0.2), 0.05)
rho, rho1 = pair.within_region(rows)
if page.visit.analysis is None:
    scenario = StartupRun(rho, rho1, sigma2, rows, side.choice("design", "Design", DESIGNS))
    page.simulate(scenario)

analysis, level, structure = page.analysis.by_ols, 1 - alpha, cr.StartUp(rho, rho1)
method = page.fit(analysis.with_errors(estimator="startup"))
fits = {OLS: page.fit(analysis), METHOD: method}
with page.top.guarded():
    fits[KNOWN] = page.cached(fit_gls, method.design, structure)
mine, why_mine = own_model(page, fits)
focus = page.focus(method.design)


def slopes_chart() -> Chart:
    along, steady = page.cached(section, method, focus.along), method.steady.design
    # The error that the later runs share lifts them all, so only the slopes can be compared.
    params = {name: fit.params.to_numpy() for name, fit in fits.items() if name == KNOWN}
    params |= {"Truth": np.array(list(page.truth.values()))} if page.truth else {}
    lines = {
        n: along.curve_of(p) + np.mean(steady.target - steady.X @ p) for n, p in params.items()
    }
    curves = estimates.curves(along, fits, page.truth) | lines
    chart = fit_chart(along, curves, marked=("First run", ~method.design.index.isin(steady.index)))
    drawn = "GLS and the truth are" if page.truth else "GLS is"
    chart.notes.append(f"Only slopes can be compared, so {drawn} drawn through the later runs.")
    return chart


def first_screen(view: View) -> None:
    screen = FirstScreen(page, view, fits | mine, METHOD, focus.term, level)
    screen.chart(slopes_chart)
    change = Change(screen.found[OLS], screen.found[METHOD])
    screen.answer(on_startup(change, screen.truth, has_first_run=method.steady.nobs < method.nobs))
    page.offer(
        screen.right, lambda now: now.with_errors(estimator="startup"), "Set the first run aside"
    )
    screen.finish(notes=[*pair.notes, *why_mine])


def the_fit(view: View) -> None:
    estimates.show_estimates(view, fits | mine, page.truth)
    view.say(
        "ρ, ρ₁ and σ² cannot be told apart from one run: the data reveal only σ₁² = 2σ²(1 − ρ), "
        f"estimated here as {number(method.sigma1_sq, 3)}. The error that all runs share hides in "
        "the intercept, which therefore has no standard error."
    )
    view.heading("Indices of fit, adding a term at a time")
    nested = page.cached(nested_indices, method)
    view.table("indices", nested)
    view.caption(
        "R²(Y) is for the response, and R²(Z₀) for the later runs' differences from the last. "
        f"Adjusted R²(Z₀) is highest at “{nested[INDEX_NAMES['r2_adj_z0']].fillna(-1).idxmax()}”."
    )


def diagnostics(view: View) -> None:
    left, right = view.columns(1, 1)
    with left.guarded():
        left.heading("Leverage of the later runs")
        show_leverage(page, left, method, about="The first run has no part in the slopes.")
    right.heading("Why the published ρ̂₁ misleads")
    chart_place = right.stack()
    label = "σ², which the search must take as known (the paper takes 1)"
    assumed = right.number("assumed_sigma2", label, 1e-12, 1e12, 1.0, format="%g")
    search = page.cached(cr.published_rho1_search, method, sigma2=assumed)
    chart_place.chart(search_chart(search, scenario.rho1 if scenario else None))
    valid = (
        "no value is valid"
        if search.rho1_valid is None
        else f"it picks {number(search.rho1_valid, 1)}, the lowest on offer"
    )
    right.say(
        f"A lesson, not an estimate. The paper keeps the ρ₁ of least S₀, here {search.rho1:g}, "
        f"with ρ̂ = {number(search.rho, 2)}. S₀ has a pole at {number(search.pole, 2)}, in the "
        "shaded region where no errors could have such correlations, and the search is drawn to "
        f"it. Kept out of the shade, {valid}. Neither choice follows the true ρ₁."
    )
    if search.rho <= -1:
        right.caption(
            f"That ρ̂ is no correlation at all: σ² must be above {number(method.sigma**2, 3)} for "
            "it to be positive."
        )


def repeat(view: View) -> None:
    premise = "the fitted slopes and the assumed ρ and ρ₁ stand in for it."
    repeater = Repeater.offer(page, view, premise, level)
    with view.guarded():
        truth = (
            page.cached(scenario.true_model)
            if scenario
            else page.cached(startup.assumed_truth, method, focus.term, structure)
        )
        repeater.show(repeater.run(startup.compare, truth), focus.term)
    show_startup_tables(repeater)


def code() -> Code:
    results: dict[str, Call | str] = {
        "ols": on_data(cr.ols),
        "method": on_data(cr.startup_regression),
        "intervals": f"method.conf_int(level={level:g})",
    }
    results |= {"gls": on_data(cr.gls, Call(cr.StartUp, rho, rho1))} if KNOWN in fits else {}
    r = RWriter(analysis.with_errors(estimator="startup")).summary()
    return page.code(results, r, with_own_model=bool(mine))


tabs = {
    "Fit": the_fit,
    "Inference": lambda view: show_inference(view, fits, METHOD, page.truth, level),
}
page.show(first_screen, {**tabs, "Diagnostics": diagnostics, "Repeat it": repeat}, code)
