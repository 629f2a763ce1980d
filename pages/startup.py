"""Start-up run: slopes that hold whatever ρ and ρ₁ are."""

import pandas as pd

import corrreg_core as cr
from corrreg_core.diagnostics.section import section
from corrreg_core.figures.fits import fit_chart
from corrreg_core.figures.sketches import admissible_region
from corrreg_core.figures.startup import search_chart
from corrreg_core.formatting import number
from corrreg_core.models.gls import fit_gls
from corrreg_core.models.linear import fit_design
from corrreg_core.models.startup import INDEX_NAMES, nested_indices
from corrreg_core.simulation import startup
from corrreg_core.simulation.startup import KNOWN, METHOD, OLS, StartupRun
from corrreg_core.ui import markup
from corrreg_core.ui.code_writer import Code, fitting, r_model
from corrreg_core.ui.page import Page
from corrreg_core.ui.panels import estimates
from corrreg_core.ui.panels.inference import show_inference
from corrreg_core.ui.panels.leverage import show_leverage
from corrreg_core.ui.panels.papers import show_startup_tables
from corrreg_core.ui.panels.repeat import Repeater
from corrreg_core.ui.view import View

DESIGNS = {"far": "First run far from the rest", "factorial": "The paper's factorial"}

page = Page()
side, usual = page.side, StartupRun()
is_simulated = page.choose_data(["stackloss", "startup"], seed=13)
if not is_simulated:
    usual = StartupRun(rho=0.5, rho1=0.2)
    side.caption("On real data ρ and ρ₁ are assumptions. Only the GLS fit uses them.")
rho = side.slider("rho", "ρ: correlation among the later runs", -0.2, 0.99, usual.rho, 0.01)
rho1 = side.slider("rho1", "ρ₁: correlation with the first run", -0.99, 0.99, usual.rho1, 0.01)
region = side.place.container()
if is_simulated:
    sigma2 = side.slider("sigma2", "σ²: error variance", 0.1, 4.0, usual.sigma2, 0.1)
    rows = side.slider("n", "N: runs", 10, 200, usual.n)
alpha = side.steps("alpha", "α: significance level", (0.001, 0.01, 0.02, 0.05, 0.1, 0.2), 0.05)
rows = rows if is_simulated else max(len(page.data.frame), 3)
region.html(
    markup.picture(
        admissible_region(rho, rho1, rows), "The possible pairs of ρ and ρ₁, and the current one"
    )
)
if is_simulated:
    scenario = StartupRun(
        rho,
        rho1,
        sigma2,
        rows,
        side.choice("design", "Design", DESIGNS),
    )
    page.simulate(scenario)

data, level, structure = page.data, 1 - alpha, cr.StartUp(rho, rho1)
method = page.fit("method", lambda: cr.startup_regression(data.formula, data.frame))
ols = page.fit("ols", lambda: fit_design(method.design))
fits = {OLS: ols, METHOD: method}
with page.main.guarded():
    fits[KNOWN] = page.fit("gls", lambda: fit_gls(method.design, structure), structure)
focus = page.focus(method.design)


def headline(view: View) -> None:
    along = page.keep("section", lambda: section(method, focus.along), focus)
    chart = fit_chart(
        along,
        estimates.curves(along, fits, data),
        marked=("First run", method.design.positions == 0),
    )
    if is_simulated and rho > 0.3:
        chart.notes.append("Compare the tilts, not the heights: the later runs share one error.")
    found, truth = estimates.intervals(fits, focus.term, level), data.true(focus.term)
    naive, remedy = found[OLS], found[METHOD]
    is_present = method.steady.nobs < method.nobs
    answer = (
        estimates.movement_sentence("The first run", remedy, naive)
        if is_present
        else "The first run is incomplete, so OLS and the start-up method agree.",
        "The start-up method sets that run aside, and so is valid whatever ρ and ρ₁ are. "
        f"{estimates.coverage_sentence(naive, remedy, truth)}",
    )
    estimates.show_headline(
        view,
        chart,
        answer,
        estimates.strip_title(focus.term, level),
        found,
        truth,
        [fit.notes for fit in fits.values()],
    )


def the_fit(view: View) -> None:
    estimates.show_estimates(view, fits, data)
    view.say(
        "ρ, ρ₁ and σ² cannot be told apart from one run: the data reveal only σ₁² = 2σ²(1 − ρ), "
        f"estimated here as {number(method.sigma1_sq, 3)}. The error that all runs share hides in "
        "the intercept, which therefore has no standard error."
    )
    left, right = view.columns(2, 3)
    left.heading("Indices of fit")
    left.table(
        "indices",
        pd.DataFrame(
            {"value": [getattr(method, name) for name in INDEX_NAMES]}, list(INDEX_NAMES.values())
        ),
    )
    left.caption(
        "R²(Y) is for the response, and R²(Z₀) for the later runs' differences from the last."
    )
    right.heading("Nested models, adding a term at a time")
    nested = page.keep("nested", lambda: nested_indices(method))
    right.table("nested_models", nested)
    right.caption(
        f"Adjusted R²(Z₀) is highest at “{nested['adjusted R²(Z₀)'].fillna(-1).idxmax()}”."
    )


def diagnostics(view: View) -> None:
    left, right = view.columns(1, 1)
    with left.guarded():
        left.heading("Leverage of the later runs")
        show_leverage(left, method)
        left.caption("The first run is absent, since it has no part in the slopes.")
    right.heading("Why the published ρ̂₁ misleads")
    chart_place, words = right.columns(1)[0], right
    assumed = words.number(
        "assumed_sigma2",
        "σ², which the search must take as known (the paper takes 1)",
        1e-12,
        1e12,
        1.0,
        format="%g",
    )
    search = page.keep("search", lambda: cr.published_rho1_search(method, sigma2=assumed), assumed)
    chart_place.chart(search_chart(search, rho1 if is_simulated else None))
    valid = (
        "no value is valid"
        if search.rho1_valid is None
        else f"it picks {number(search.rho1_valid, 1)}, the lowest on offer"
    )
    words.say(
        f"A lesson, not an estimate. The paper keeps the ρ₁ of least S₀, here {search.rho1:g}, "
        f"with ρ̂ = {number(search.rho, 2)}. S₀ has a pole at {number(search.pole, 2)}, in the "
        "shaded region where no errors could have such correlations, and the search is drawn to "
        f"it. Kept out of the shade, {valid}. Neither choice follows the true ρ₁."
    )

    if search.rho <= -1:
        words.caption(
            f"That ρ̂ is no correlation at all: σ² must be above {number(method.sigma**2, 3)} for "
            "it to be positive."
        )


def repeat(view: View) -> None:
    repeater = Repeater.offer(
        page, view, "the fitted slopes and the assumed ρ and ρ₁ stand in for it.", level
    )
    with view.guarded():
        true_model = (
            scenario.true_model()
            if is_simulated
            else startup.assumed_truth(method, focus.term, structure)
        )
        repeater.show(
            repeater.run("study", lambda plan: startup.compare(true_model, plan), structure, focus),
            focus.term,
        )
    show_startup_tables(repeater)


def code() -> Code:
    results = {
        "ols": fitting("ols"),
        "method": fitting("startup_regression"),
        "intervals": f"method.conf_int(level={level:g})",
    }
    results |= {"gls": fitting("gls", structure)} if KNOWN in fits else {}
    return Code(results, [f"summary({r_model('lm', data, 'subset = -1')})  # the start-up slopes"])


tabs = {"Fit": the_fit, "Inference": lambda view: show_inference(view, fits, METHOD, data, level)}
page.show(headline, {**tabs, "Diagnostics": diagnostics, "Repeat it": repeat}, code)
