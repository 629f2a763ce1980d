"""Correlated errors: OLS beside GLS."""

from dataclasses import replace

import corrreg_core as cr
from corrreg_core.diagnostics.section import section
from corrreg_core.figures.fits import fit_chart
from corrreg_core.figures.studies import rates_chart
from corrreg_core.formatting import number
from corrreg_core.models.comparison import gain_over_ols
from corrreg_core.models.linear import fit_design
from corrreg_core.simulation import correlated
from corrreg_core.simulation.correlated import GLS, NEWEY_WEST, OLS, CorrelatedSeries
from corrreg_core.simulation.true_model import TrueModel
from corrreg_core.ui.code_writer import Code, Name, call, ols_beside
from corrreg_core.ui.page import Page
from corrreg_core.ui.panels import correlation, estimates
from corrreg_core.ui.panels.error_models import ErrorChoice, choose_errors
from corrreg_core.ui.panels.inference import show_inference
from corrreg_core.ui.panels.repeat import Repeater
from corrreg_core.ui.view import View

page = Page()
side, usual = page.side, CorrelatedSeries()
true_rho = None
if page.choose_data(["longley", "lakehuron", "globwarm", "orthodont", "ovary", "gaps"], seed=3):
    true_rho = side.slider("rho", "ρ: correlation between neighbours", -0.95, 0.99, usual.rho, 0.01)
    scenario = CorrelatedSeries(true_rho, side.slider("n", "n: rows", 10, 500, usual.n, 5))
    page.simulate(scenario)
    errors = ErrorChoice(cr.AR1("time"), time="time")
else:
    errors = choose_errors(page)

data, time, group = page.data, errors.time, errors.group
gls = page.fit("gls", lambda: errors.fit(data), errors)
ols = page.fit("ols", lambda: fit_design(gls.design), errors)
newey_west = page.fit("hac", lambda: cr.sandwich(ols, "HAC", time=time, group=group), errors)
fits = {OLS: ols, NEWEY_WEST: newey_west, GLS: gls}
focus = page.focus(gls.design)


def headline(view: View) -> None:
    along = page.keep("section", lambda: section(gls, focus.along), errors, focus)
    drawn = {OLS: ols, GLS: gls}
    bands = {name: along.band(fit, estimates.LEVEL) for name, fit in drawn.items()}
    chart = fit_chart(
        along, estimates.curves(along, drawn, data), bands=bands, sizes=6 if gls.nobs > 50 else 8
    )
    found, truth = estimates.intervals(fits, focus.term), data.true(focus.term)
    ratio = found[GLS].width / (found[OLS].width or float("nan"))
    is_estimated = gls.parameter_count > ols.parameter_count
    if (
        ratio > 1.15
        and is_estimated
        and page.keep("gain", lambda: gain_over_ols(gls), errors) > 0.05
    ):
        verdict = (
            "No clear sign of correlation, though allowing for it makes the interval "
            f"{number(ratio, 2)} times as wide."
        )
    elif ratio > 1.15:
        verdict = (
            f"OLS is too sure of itself: its interval should be {number(ratio, 2)} times as wide."
        )
    elif ratio < 0.87:
        verdict = f"Allowing for the correlation narrows the interval to {ratio:.0%} of OLS's."
    else:
        verdict = "Allowing for the correlation hardly changes the interval's width."
    values = ", ".join(
        f"{correlation.symbol(n)} = {number(v, 3)}" for n, v in gls.error_params.items()
    )
    detail = (
        f"Generalised least squares (GLS) works with {values or 'your matrix'}. "
        f"{estimates.coverage_sentence(found[OLS], found[GLS], truth)}"
    )
    estimates.show_headline(
        view, chart, (verdict, detail), estimates.strip_title(focus.term), found, truth, [gls.notes]
    )


def the_fit(view: View) -> None:
    estimates.show_estimates(view, fits, data)
    view.caption("Newey–West keeps OLS's estimates and changes only their standard errors.")
    if isinstance(errors.correlation, cr.AR1) and true_rho is None:
        with view.guarded():
            correlation.show_routes(page, view, errors, ols)


def inference(view: View) -> None:
    show_inference(view, {OLS: ols, GLS: gls}, GLS, data)
    with view.guarded():
        correlation.show_error_parameters(page, view, gls, errors, true_rho)
    if more := view.section("Compare error structures"):
        correlation.show_structures(page, more, errors, ols)


def repeat(view: View) -> None:
    repeater = Repeater.offer(page, view, "the GLS fit stands in for it.")
    true_model = (
        scenario.true_model()
        if data.truth
        else page.keep("true_model", lambda: TrueModel.of(gls, focus.term), errors, focus)
    )
    structure = errors.correlation
    repeater.show(
        repeater.run(
            "study", lambda plan: correlated.compare(true_model, structure, plan), errors, focus
        ),
        focus.term,
    )
    is_estimated = correlated.is_estimated_in_studies(structure)
    view.caption(
        "GLS estimates ρ afresh in each sample and then treats it as exact, so it too falls "
        "short when the correlation is strong for the series' length."
        if is_estimated
        else "GLS is told the true error parameters, which flatters it."
    )
    view.heading("Coverage as ρ changes")
    curve = repeater.run(
        "curve", lambda plan: correlated.coverage_by_rho(true_model, structure, plan), errors, focus
    )
    view.chart(rates_chart(curve, "true ρ", "intervals that hold the truth", estimates.LEVEL))


def code() -> Code:
    model = errors.code(data, gls)
    plain = {
        "ols": ols_beside("gls", gls),
        "newey_west": call("sandwich", Name("ols"), "HAC", time=time, group=group),
    }
    return replace(model, results={**model.results, **plain})


page.show(
    headline,
    {
        "Fit": the_fit,
        "Inference": inference,
        "Diagnostics": lambda view: correlation.show_whitening(view, ols, gls, errors),
        "Repeat it": repeat,
    },
    code,
)
