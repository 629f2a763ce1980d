"""Lack of fit: the residuals held against the scatter of replicates."""

from dataclasses import replace

import corrreg_core as cr
from corrreg_core.diagnostics.lack_of_fit import replicate_groups
from corrreg_core.diagnostics.polynomial_degree import by_degree
from corrreg_core.diagnostics.section import section
from corrreg_core.errors import CorrRegError
from corrreg_core.figures.fits import fit_chart
from corrreg_core.figures.lack_of_fit import add_replicate_means, degree_chart, split_chart
from corrreg_core.figures.residuals import residual_chart
from corrreg_core.figures.studies import rates_chart
from corrreg_core.formatting import p_value, percent
from corrreg_core.models.inference import sd_interval
from corrreg_core.simulation import lack_of_fit
from corrreg_core.simulation.lack_of_fit import MODEL, CurvedResponse
from corrreg_core.ui.code_writer import DATA, Code, Name, call, r_code, r_model, r_name
from corrreg_core.ui.markup import Interval
from corrreg_core.ui.page import Page
from corrreg_core.ui.panels import estimates
from corrreg_core.ui.panels import shape as shapes
from corrreg_core.ui.panels.inference import show_inference
from corrreg_core.ui.panels.repeat import Repeater
from corrreg_core.ui.view import View

WITHOUT = "Without them"

page = Page()
side, usual = page.side, CurvedResponse()
scenario = None
if page.choose_data(["corrosion", "cars", "orthodont", "startup"]):
    curvature = side.slider("curvature", "Curvature of the truth", -4.0, 4.0, usual.curvature, 0.1)
    scenario = CurvedResponse(
        curvature, side.slider("replicates", "Replicates at each x", 1, 10, usual.replicates)
    )
    page.simulate(scenario)
data = page.data
shape, base = shapes.choose_shape(page)
fit = page.fit("fit", lambda: shape.fit(data, base), shape)
fitted = replace(data, formula=fit.design.formula.text, truth=None)
test, refusal = None, ""
try:
    test = page.fit("test", lambda: cr.lack_of_fit(fit, sigma2=shape.known_variance), shape)
except CorrRegError as error:
    refusal = str(error)
name = MODEL if test or fit is base else "With the added terms"


def headline(view: View) -> None:
    along = page.keep("section", lambda: section(fit, shape.column), shape)
    truth = {"Truth": scenario.mean(along.grid)} if scenario else {}
    chart = fit_chart(along, {**truth, name: along.curve(fit)}, sizes=7)
    noise = {name: (fit.sigma, fit.df_resid)}
    if test is None:
        suggested = page.keep("suggestion", lambda: shapes.suggestion(fit, shape), shape)
        answer = shapes.verdict_without_test(refusal, fit, base, suggested)
        noise |= {} if fit is base else {WITHOUT: (base.sigma, base.df_resid)}
    else:
        answer = shapes.verdict(test, fit, shape)
    if test and test.means is not None:
        settings = page.keep("settings", lambda: replicate_groups(fit.design).firsts, shape)
        misfit = (test.means - fit.fittedvalues).to_numpy()
        add_replicate_means(chart, along, fit.resid.to_numpy(), misfit, settings)
        noise["Replicates"] = test.pure_error_sd, test.table.loc["pure error", "df"]
    found = {
        n: Interval(n, sd, *sd_interval(sd, df, estimates.LEVEL)) for n, (sd, df) in noise.items()
    }
    true_sigma = scenario.sigma if scenario and not shape.weights else None
    estimates.show_headline(
        view,
        chart,
        answer,
        "Estimates of the noise σ, with 95% intervals",
        found,
        true_sigma,
        [fit.notes],
    )


def the_fit(view: View) -> None:
    left, right = view.columns(3, 2) if test else (view, view)
    compared = {MODEL: fit} if test or fit is base else {name: fit, WITHOUT: base}
    estimates.show_estimates(right, compared, fitted)
    if test:
        titles = {"sum_sq": "sum of squares", "mean_sq": "mean square"}
        left.table("lack_of_fit", test.table.rename(columns=titles))
        left.say(f"{test.headline}.")
    if test and test.means is not None:
        left.chart(split_chart(test.table))


def diagnostics(view: View) -> None:
    left, right = view.columns(1, 1)
    table = page.keep(
        "degrees", lambda: by_degree(shape.all_degrees(data, base)), replace(shape, degree=1)
    )
    left.heading("More terms always fit closer, but soon predict worse")
    left.chart(degree_chart(table, test.pure_error_sd if test else None))
    titles = {
        "rsquared": "R²",
        "sigma": "σ",
        "unseen": "error at a setting left out",
        "pvalue": "p, lack of fit",
    }
    right.table(
        "degrees", table.rename(columns=titles).rename_axis("degree"), {titles["pvalue"]: p_value}
    )
    right.chart(
        residual_chart(fit.fittedvalues.to_numpy(), fit.whitened_resid, "fitted value", "residual")
    )


def repeat(view: View) -> None:
    against_replicates = cr.lack_of_fit(fit)
    repeater = Repeater.offer(
        page, view, "the replicate means and their pure error stand in for it."
    )
    true_model = (
        scenario.truth_for(fit) if scenario else lack_of_fit.observed_truth(fit, against_replicates)
    )
    row = true_model.design.index[lack_of_fit.worst_row(true_model)]
    repeater.show(
        repeater.run("study", lambda plan: lack_of_fit.compare(true_model, plan), shape),
        f"the mean at row {row}",
    )
    view.heading("How often the test notices")
    power = repeater.run("power", lambda plan: lack_of_fit.power_curve(true_model, plan), shape)
    view.say(
        f"The test rejects at 5% in {percent(power.loc[1.0])} of samples, and in "
        f"{percent(power.loc[0.0], 1)} when the model is right."
    )
    view.chart(
        rates_chart(
            power.to_frame("Test of lack of fit"),
            "misfit, as a multiple of the present one",
            "samples that reject",
            0.05,
        )
    )


def code() -> Code:
    results = {
        "fit": call(
            "ols",
            fitted.formula if fit is not base else Name("formula"),
            DATA,
            weights=shape.weights,
        )
    }
    results |= (
        {"test": call("lack_of_fit", Name("fit"), sigma2=shape.known_variance)} if test else {}
    )
    weighted = f"weights = {r_code(shape.weights, data)}" if shape.weights else ""
    r = [f"fit <- {r_model('lm', fitted, weighted)}", "summary(fit)"]
    if test and not shape.known_variance:
        r.append(
            "anova(fit, update(fit, . ~ "
            f"interaction({', '.join(r_name(each, data) for each in fit.design.predictors)})))"
        )
    return Code(results, r)


tabs = {"Fit": the_fit, "Inference": lambda view: show_inference(view, {MODEL: fit}, MODEL, fitted)}
page.show(headline, {**tabs, "Diagnostics": diagnostics, "Repeat it": repeat}, code)
