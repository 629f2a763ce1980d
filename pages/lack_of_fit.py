"""Lack of fit: the residuals held against the scatter of replicates."""

from contextlib import suppress
from dataclasses import replace

import corrreg_core as cr
from corrreg_core.diagnostics.lack_of_fit import replicate_groups
from corrreg_core.diagnostics.polynomial_degree import by_degree, with_powers
from corrreg_core.diagnostics.section import continuous_predictors, section
from corrreg_core.errors import CorrRegError
from corrreg_core.figures.fits import fit_chart
from corrreg_core.figures.lack_of_fit import add_replicate_means, degree_chart, split_chart
from corrreg_core.figures.residuals import residual_chart
from corrreg_core.figures.studies import rates_chart
from corrreg_core.formatting import number, p_phrase, p_value, percent
from corrreg_core.models.inference import sd_interval
from corrreg_core.models.linear import LinearFit
from corrreg_core.simulation import lack_of_fit
from corrreg_core.simulation.lack_of_fit import MODEL, CurvedResponse
from corrreg_core.ui.code_writer import DATA, Code, Name, call, r_code, r_model, r_name
from corrreg_core.ui.markup import Interval
from corrreg_core.ui.model_picker import numeric_names
from corrreg_core.ui.page import Page
from corrreg_core.ui.panels import estimates
from corrreg_core.ui.panels.inference import show_inference
from corrreg_core.ui.panels.repeat import Repeater
from corrreg_core.ui.view import View

HIGHEST_DEGREE = 8

page = Page()
side, usual = page.side, CurvedResponse()
scenario = None
if page.choose_data(["corrosion", "cars", "orthodont", "startup"]):
    curvature = side.slider("curvature", "Curvature of the truth", -4.0, 4.0, usual.curvature, 0.1)
    scenario = CurvedResponse(
        curvature, side.slider("replicates", "Replicates at each x", 1, 10, usual.replicates)
    )
    page.simulate(scenario)
data, degree_place = page.data, side.columns(1)[0]
more = side.within(side.place.expander("Weights or a known σ²"))
weights = (
    more.typed(
        "weights",
        "Weights: a column or an expression",
        check=lambda text: cr.ols(data.formula, data.frame, text),
    )
    or None
)
known = (
    more.number("sigma2", "Known σ² (0 to use the replicates)", 0.0, 1e30, 0.0, format="%g") or None
)

base = page.fit("base", lambda: cr.ols(data.formula, data.frame, weights), weights)
bendable = [
    name for name in continuous_predictors(base.design) if name in numeric_names(data.frame)
]
column = (
    degree_place.choice("along", "Predictor to bend", bendable)
    if len(bendable) > 1
    else next(iter(bendable), None)
)
distinct = (
    page.keep("distinct", lambda: base.design.column(column).nunique(), column) if column else 0
)
highest = min(HIGHEST_DEGREE, distinct - 1, base.df_resid)
degree = (
    degree_place.slider("degree", "Polynomial degree of the fit", 1, highest, 1)
    if highest > 1
    else 1
)


def fit_of(power: int) -> LinearFit:
    return (
        cr.ols(with_powers(base.design, column, power), data.frame, weights)
        if column and power > 1
        else base
    )


fit = page.fit("fit", lambda: fit_of(degree), weights, column, degree)
fitted = replace(data, formula=fit.design.formula.text, truth=None)
test, refusal = None, ""
try:
    test = page.fit(
        "test", lambda: cr.lack_of_fit(fit, sigma2=known), weights, column, degree, known
    )
except CorrRegError as error:
    refusal = str(error)


def headline(view: View) -> None:
    along = page.keep("section", lambda: section(fit, column), weights, column, degree)
    truth = {"Truth": scenario.mean(along.grid)} if scenario else {}
    chart = fit_chart(along, {**truth, MODEL: along.curve(fit)}, sizes=7)
    found = {
        MODEL: Interval(MODEL, fit.sigma, *sd_interval(fit.sigma, fit.df_resid, estimates.LEVEL))
    }
    if test is None:
        answer = ("Lack of fit cannot be tested here.", refusal)
    else:
        ratio = (
            f"It scatters {number(fit.sigma / test.pure_error_sd, 2)} times as much as the "
            f"{'known σ allows' if known else 'replicates do'} ({p_phrase(test.pvalue)})."
        )
        answer = (
            ("The model has the wrong shape.", f"{ratio} Try a higher degree.")
            if test.pvalue < 0.05
            else ("No sign that the shape is wrong.", ratio)
        )
        if test.pvalue >= 0.05 and degree > 2 and degree >= distinct - 2:
            answer = (
                "The curve fits, but may be chasing noise.",
                f"{ratio} It has a coefficient for almost every setting; see Diagnostics.",
            )
    if test and test.means is not None:
        add_replicate_means(
            chart,
            along,
            fit.resid.to_numpy(),
            (test.means - fit.fittedvalues).to_numpy(),
            page.keep("settings", lambda: replicate_groups(fit.design).firsts, weights),
        )
        ends = sd_interval(test.pure_error_sd, test.table.loc["pure error", "df"], estimates.LEVEL)
        found["Replicates"] = Interval("Replicates", test.pure_error_sd, *ends)
    true_sigma = scenario.sigma if scenario and not weights else None
    estimates.show_headline(
        view,
        chart,
        answer,
        "Noise σ by each account, with 95% intervals",
        found,
        true_sigma,
        [fit.notes],
    )


def the_fit(view: View) -> None:
    left, right = view.columns(3, 2)
    estimates.show_estimates(right, {MODEL: fit}, fitted)
    if test is None:
        raise CorrRegError(refusal)
    left.table(
        "lack_of_fit",
        test.table.rename(columns={"sum_sq": "sum of squares", "mean_sq": "mean square"}),
    )
    left.say(f"{test.headline}.")
    if test.means is not None:
        left.chart(split_chart(test.table))


def all_degrees() -> dict[int, LinearFit]:
    found = {}
    with suppress(CorrRegError):
        for power in range(1, max(highest, 1) + 1):
            found[power] = fit_of(power)
    return found


def diagnostics(view: View) -> None:
    left, right = view.columns(1, 1)
    table = page.keep("degrees", lambda: by_degree(all_degrees()), weights, column)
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
    world = (
        scenario.world_for(fit) if scenario else lack_of_fit.observed_world(fit, against_replicates)
    )
    row = world.design.index[lack_of_fit.worst_row(world)]
    repeater.show(
        repeater.run(
            "study", lambda plan: lack_of_fit.compare(world, plan), weights, column, degree
        ),
        f"the mean at row {row}",
    )
    view.heading("How often the test notices")
    power = repeater.run(
        "power", lambda plan: lack_of_fit.power_curve(world, plan), weights, column, degree
    )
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
        "fit": call("ols", fitted.formula if degree > 1 else Name("formula"), DATA, weights=weights)
    }
    results |= {"test": call("lack_of_fit", Name("fit"), sigma2=known)} if test else {}
    weighted = f"weights = {r_code(weights, data)}" if weights else ""
    r = [f"fit <- {r_model('lm', fitted, weighted)}", "summary(fit)"]
    if test and not known:
        r.append(
            "anova(fit, update(fit, . ~ "
            f"interaction({', '.join(r_name(name, data) for name in fit.design.predictors)})))"
        )
    return Code(dict(results), r)


tabs = {"Fit": the_fit, "Inference": lambda view: show_inference(view, {MODEL: fit}, MODEL, fitted)}
page.show(headline, {**tabs, "Diagnostics": diagnostics, "Repeat it": repeat}, code)
