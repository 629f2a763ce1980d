"""Unequal variances: OLS beside weighted least squares."""

import numpy as np

import corrreg_core as cr
from corrreg_core.diagnostics.section import section
from corrreg_core.figures.fits import fit_chart, sizes_by_weight
from corrreg_core.figures.residuals import residual_chart
from corrreg_core.figures.style import NAIVE, REMEDY
from corrreg_core.formatting import number, p_phrase
from corrreg_core.models.comparison import gain_over_ols
from corrreg_core.models.fit import Fit
from corrreg_core.models.linear import fit_design
from corrreg_core.simulation import weighted
from corrreg_core.simulation.true_model import TrueModel
from corrreg_core.simulation.weighted import HC3, OLS, WLS, UnequalVariances
from corrreg_core.ui.code_writer import DATA, Code, Name, call, ols_beside
from corrreg_core.ui.page import Page
from corrreg_core.ui.panels import correlation, estimates
from corrreg_core.ui.panels.inference import show_inference
from corrreg_core.ui.panels.repeat import Repeater
from corrreg_core.ui.panels.weightings import choose_weighting
from corrreg_core.ui.view import View

ELECTION_FIXED = "A2 ~ offset(A + G + K) + C + D + E + F + N - 1"

page = Page()
side, usual = page.side, UnequalVariances()
true_power = None
if page.choose_data(["fpe", "cars", "savings", "orthodont"], seed=19):
    true_power = side.slider(
        "power", "Variance power: spread ∝ x^power", -1.0, 2.5, usual.power, 0.1
    )
    scenario = UnequalVariances(true_power, side.slider("n", "n: rows", 10, 500, usual.n, 5))
    page.simulate(scenario)
data = page.data
weighting = choose_weighting(side, data)

wls = page.fit("wls", lambda: weighting.fit(data), weighting)
ols = page.fit("ols", lambda: fit_design(wls.design), weighting)
fits: dict[str, Fit] = {OLS: ols}
with page.main.guarded():
    fits[HC3] = page.fit("hc3", lambda: cr.sandwich(ols, "HC3"), weighting)
fits[WLS] = wls
focus = page.focus(wls.design, "E" if data.example == "fpe" else None)


def headline(view: View) -> None:
    along = page.keep("section", lambda: section(wls, focus.along), weighting, focus)
    drawn, weights = {OLS: ols, WLS: wls}, wls.weights.to_numpy()
    bands = {name: along.band(fit, estimates.LEVEL) for name, fit in drawn.items()}
    chart = fit_chart(
        along, estimates.curves(along, drawn, data), bands=bands, sizes=sizes_by_weight(weights)
    )
    found, truth = estimates.intervals(fits, focus.term), data.true(focus.term)
    spread = np.sqrt(weights.max() / weights.min())
    verdict = f"The noisiest rows scatter {number(spread, 2)} times as much as the quietest."
    detail = (
        "Weighted least squares (WLS) trusts the quiet rows, drawn larger, and moves the "
        f"coefficient of {focus.term} from {number(found[OLS].estimate, 3)} to "
        f"{number(found[WLS].estimate, 3)}. "
        f"{estimates.coverage_sentence(found[OLS], found[WLS], truth)}"
    )
    if not weighting.is_given and page.keep("gain", lambda: gain_over_ols(wls), weighting) > 0.05:
        verdict = "No clear sign of unequal variances, so weighting changes little."
    if weighting.is_given:
        verdict = (
            f"These weights count one row up to {number(spread**2, 2)} times as much as another."
        )
    estimates.show_headline(
        view, chart, (verdict, detail), estimates.strip_title(focus.term), found, truth, [wls.notes]
    )


def the_fit(view: View) -> None:
    election = (
        {"WLS, with an offset": cr.ols(ELECTION_FIXED, data.frame, weights=wls.weights)}
        if data.example == "fpe"
        else {}
    )
    estimates.show_estimates(view, fits | election, data)
    view.caption(
        "HC3 is the alternative to weighting: it keeps OLS's estimates and mends only their "
        "standard errors, with no model of the variance."
    )
    if election:
        view.say(
            "Each coefficient is the share of a candidate's voters who went on to Mitterrand, so "
            "it belongs between 0 and 1. The last column fixes A, G and K at 1 with an offset, "
            f"and B, H and J at 0: {ELECTION_FIXED}."
        )
    correlation.show_path(view, wls)


def inference(view: View) -> None:
    show_inference(view, fits, WLS, data)
    with view.guarded():
        correlation.show_error_parameters(
            page, view, wls, weighting, true_power if weighting.kind == "power" else None
        )


def diagnostics(view: View) -> None:
    titles = ("Before weighting", "After weighting")
    for column, title, fit, style in zip(
        view.columns(1, 1), titles, (ols, wls), (NAIVE, REMEDY), strict=True
    ):
        column.heading(title)
        column.chart(
            residual_chart(
                fit.fittedvalues.to_numpy(),
                fit.whitened_resid / fit.sigma,
                "fitted value",
                "residual, in standard deviations",
                style,
            )
        )
        with column.guarded():
            test = cr.breusch_pagan(fit)
            seen = "changes with the predictors" if test.pvalue < 0.05 else "shows no clear trend"
            column.say(
                f"The spread {seen} (Breusch–Pagan {number(test.statistic, 3)}, "
                f"{p_phrase(test.pvalue)})."
            )


def repeat(view: View) -> None:
    repeater = Repeater.offer(page, view, "the weighted fit stands in for it.")
    true_model = scenario.true_model() if data.truth else TrueModel.of(wls, focus.term)
    repeater.show(
        repeater.run("study", lambda plan: weighted.compare(true_model, plan), weighting, focus),
        focus.term,
    )
    view.caption(
        "For estimated weights, each sample finds how strongly to apply the true weights' pattern."
    )


def code() -> Code:
    model = weighting.code(data)
    results = {
        **model.results,
        "ols": ols_beside("wls", wls),
    }
    results |= {"hc3": call("sandwich", Name("ols"), "HC3")} if HC3 in fits else {}
    results |= (
        {"fixed": call("ols", ELECTION_FIXED, DATA, weights=Name("wls.weights"))}
        if data.example == "fpe"
        else {}
    )
    return Code(results, model.r)


page.show(
    headline,
    {"Fit": the_fit, "Inference": inference, "Diagnostics": diagnostics, "Repeat it": repeat},
    code,
)
