"""Influence: the fit with and without the rows that the user, or a search, selects."""

from dataclasses import replace

import corrreg_core as cr
from corrreg_core.diagnostics.influence import Thresholds
from corrreg_core.diagnostics.section import section
from corrreg_core.errors import CorrRegError, rows_named
from corrreg_core.figures.fits import fit_chart
from corrreg_core.figures.influence import leverage_chart
from corrreg_core.figures.studies import rates_chart
from corrreg_core.formatting import percent
from corrreg_core.models.fit import Fit
from corrreg_core.models.linear import least_squares_part
from corrreg_core.simulation import influence
from corrreg_core.simulation.influence import ALL_ROWS, LARGEST_CLUSTER, SET_OUT, HiddenCluster
from corrreg_core.ui.code_writer import Code, Name, call
from corrreg_core.ui.page import Page
from corrreg_core.ui.panels import estimates, leverage, selection
from corrreg_core.ui.panels.error_models import choose_any_model
from corrreg_core.ui.panels.inference import show_inference
from corrreg_core.ui.panels.movable import Movable
from corrreg_core.ui.panels.repeat import Repeater
from corrreg_core.ui.view import View

page = Page()
side, usual = page.side, HiddenCluster()
scenario = None
if page.choose_data(["wood", "starscyg", "hbk", "stackloss"]):
    size = side.slider("size", "Rows in the cluster", 0, LARGEST_CLUSTER, usual.size)
    position = side.slider(
        "position", "Position of the cluster on x", 0.0, 10.0, usual.position, 0.25
    )
    scenario = HiddenCluster(
        size, position, side.slider("delta", "δ: its shift, in σ", -20.0, 20.0, usual.delta, 0.5)
    )
    page.simulate(scenario)
model = choose_any_model(page)
movable = Movable(page, is_plain=model.is_ols)
data = page.data

fit = page.fit("fit", lambda: model.fit(data), model)
table = page.fit("table", lambda: cr.influence(fit), model)
limits, linear = Thresholds.of(fit), least_squares_part(fit, "measuring influence")
flagged = page.keep("flagged", lambda: table.index[limits.flags(table)["flagged"]], model)
focus = page.focus(fit.design)
rows = selection.choose_rows(
    page, fit, table, model, data.frame.index[scenario.cluster] if scenario else flagged[:20]
)
chosen = table.index.isin(rows)

fits: dict[str, Fit] = {ALL_ROWS: fit}
cut, refusal = None, None
if rows:
    try:
        cut = page.fit("cut", lambda: cr.delete_rows(fit, rows), model, rows)
        fits[SET_OUT] = cut.fit
    except CorrRegError as error:
        refusal = str(error)


def show_scatter(view: View) -> None:
    along = page.keep(
        "section",
        lambda: section(cut.fit if cut else fit, focus.along, linear.design),
        model,
        rows,
        focus,
    )
    chart = fit_chart(
        along,
        estimates.curves(along, fits, data),
        marked=("Selected", chosen),
        keep=table.index.isin(flagged),
    )
    view.chart(chart, picks=selection.CHARTS[0])


def show_leverage(view: View) -> None:
    view.chart(leverage_chart(table, limits, len(linear.params), chosen), picks=selection.CHARTS[1])


# With several predictors no one scatter plot tells the story, so the leverage plot leads.
lead, second = (
    (show_scatter, show_leverage)
    if len(fit.design.predictors) == 1
    else (show_leverage, show_scatter)
)


def headline(view: View) -> None:
    left, right = view.columns(3, 2)
    if not movable.draw(left, fit, chosen):
        lead(left)
        left.hint("Click a point to select or release it, or draw a loop around several.")
    right.answer(
        *(("This set cannot be deleted.", refusal) if refusal else selection.verdict(cut, flagged))
    )
    right.strip(
        estimates.strip_title(focus.term),
        list(estimates.intervals(fits, focus.term).values()),
        data.true(focus.term),
    )
    selection.show_search(page, right, fit, model)
    view.notes(fit.notes, leverage.undefined_notes(table))


def the_fit(view: View) -> None:
    left, right = view.columns(3, 2)
    second(left)
    estimates.show_estimates(right, fits, data)
    if cut:
        selection.show_set_test(right, cut)


def diagnostics(view: View) -> None:
    leverage.show_index_plots(view, fit, table, chosen)
    leverage.show_table(view, fit, table)
    if more := view.section("The best sets of a given size"):
        selection.show_best_sets(page, more, fit, model)


def repeat(view: View) -> None:
    suspects = cut or cr.delete_rows(fit, [table["cooks_d"].idxmax()])
    premise = (
        f"the fit without {rows_named(suspects.rows)} stands in for it, and the shift seen there "
        "is repeated."
    )
    repeater = Repeater.offer(page, view, premise)
    if scenario and scenario.size:
        true_model, places = scenario.true_model(), scenario.cluster
    else:
        true_model, places = influence.observed_truth(linear, focus.term, suspects)
    repeater.show(
        repeater.run(
            "study", lambda plan: influence.compare(true_model, places, plan), model, rows, focus
        ),
        focus.term,
    )
    view.heading("How often the rows are noticed")
    rates = repeater.run(
        "rates", lambda plan: influence.detection_rates(true_model, places, plan), model, rows
    )
    view.say(
        f"Single-row diagnostics flag at least one of them in {percent(rates.iloc[0])} of "
        "samples. Tested as a set, and allowing for the search, they show in "
        f"{percent(rates.iloc[1])}."
    )
    if scenario:
        curve = repeater.run("masking", lambda plan: influence.masking_curve(scenario, plan))
        view.chart(rates_chart(curve, "rows in the cluster", "samples in which it is noticed"))


def code() -> Code:
    fitted = model.code(data, fit)
    results = {"fit": fitted.results["gls"], "table": call("influence", Name("fit"))}
    results |= {"cut": call("delete_rows", Name("fit"), data.numbers_of(rows))} if cut else {}
    r = (
        [*fitted.r, "influence.measures(fit)"]
        if fitted.r and fitted.r[0].startswith("fit <-")
        else []
    )
    return replace(fitted, results=results, r=r, before=[*movable.code(), *fitted.before])


tabs = {"Fit": the_fit, "Inference": lambda view: show_inference(view, fits, list(fits)[-1], data)}
page.show(headline, {**tabs, "Diagnostics": diagnostics, "Repeat it": repeat}, code)
