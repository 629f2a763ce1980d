"""Outliers: one shifted row, and every estimator's answer to it."""

from dataclasses import replace

import numpy as np
import pandas as pd

import corrreg_core as cr
from corrreg_core.diagnostics.section import section
from corrreg_core.figures.fits import fit_chart
from corrreg_core.figures.studies import curves_chart
from corrreg_core.formatting import number
from corrreg_core.models.outlier import OUTLYING
from corrreg_core.models.robust import METHODS, fit_robust
from corrreg_core.simulation import outliers
from corrreg_core.simulation.outliers import FIRST, OLS, SECOND, WITHOUT, OneOutlier
from corrreg_core.ui.code_writer import Code, fitting, r_model
from corrreg_core.ui.markup import Interval
from corrreg_core.ui.page import Page
from corrreg_core.ui.panels import estimates
from corrreg_core.ui.panels.inference import show_inference
from corrreg_core.ui.panels.leverage import show_leverage
from corrreg_core.ui.panels.papers import show_outlier_table
from corrreg_core.ui.panels.repeat import Repeater
from corrreg_core.ui.view import View

LARGEST_SHIFT = 20.0
LEADING = ("Truth", OLS, WITHOUT, "MM")

page = Page()
side, usual = page.side, OneOutlier()
scenario, shifting = None, []
if page.choose_data(["stackloss", "one_outlier", "starscyg", "cars"], seed=5):
    delta = side.slider(
        "delta", "δ: the row's shift, in σ", -LARGEST_SHIFT, LARGEST_SHIFT, usual.delta, 0.5
    )
    row_place = side.columns(1)[0]
    rows = side.slider("n", "n: rows", 6, 150, usual.n)
    number_of_row = row_place.slider("row", "Which row", 1, rows, rows - 1)
    scenario = OneOutlier(delta, number_of_row, rows)
    page.simulate(scenario)
else:
    real = page.data
    number_of_row = side.number(
        "row", "Which row (0 takes the most outlying)", 0, len(real.frame), 0
    )
    delta = side.slider(
        "delta", "δ: shift that row further, in σ", -LARGEST_SHIFT, LARGEST_SHIFT, 0.0, 0.5
    )
    label = real.frame.index[number_of_row - 1] if number_of_row else None
    seen = page.fit("seen", lambda: cr.recompute_outlier(real.formula, real.frame, label), label)
    (number_of_row,), response = real.numbers_of([seen.row]), seen.full.design.response
    if delta and response not in real.names:
        page.main.alert(
            "δ is not applied: it needs a plain column as the response, not an expression."
        )
    elif delta:
        amount, moved = delta * seen.sigma_tilde, real.frame.astype({response: float})
        moved.loc[seen.row, response] += amount
        page.data = replace(real, frame=moved, token=(real.token, number_of_row, delta))
        shifting = [
            f"data = data.astype({{{response!r}: float}})",
            f"data.loc[{number_of_row}, {response!r}] += {amount!r}",
        ]

data = page.data
row = data.frame.index[number_of_row - 1]
found = page.fit("found", lambda: cr.recompute_outlier(data.formula, data.frame, row), row)
design = found.full.design
robust = page.fit("robust", lambda: {title: fit_robust(design, m) for m, title in METHODS.items()})
plain, recomputed = (
    {OLS: found.full, WITHOUT: found.deleted},
    {FIRST: found.params_hat, SECOND: found.params_tilde},
)
focus = page.focus(design)


def headline(view: View) -> None:
    along = page.keep("section", lambda: section(found.deleted, focus.along, design), row, focus)
    # Near its pole the second route flies off, and would take the chart's axis with it.
    safe = recomputed if found.is_outlier else {FIRST: found.params_hat}
    curves = estimates.curves(along, plain, data) | {
        n: along.curve_of(p.to_numpy()) for n, p in safe.items()
    }
    curves |= {name: along.curve(fit) for name, fit in robust.items()}
    chart = fit_chart(
        along, curves, marked=(f"Row {row}", np.asarray(design.index == row)), leading=LEADING
    )
    shown = estimates.intervals(plain, focus.term)
    shown |= {name: Interval(name, params[focus.term]) for name, params in safe.items()}
    shown |= estimates.intervals(robust, focus.term)
    distance = f"It lies {number(abs(found.q_deleted), 2)}σ from the other rows' fit"
    answer = (
        estimates.movement_sentence(f"Row {row}", shown[WITHOUT], shown[OLS]),
        f"{distance}. MM, a robust fit that is not told the row, gives it weight "
        f"{robust['MM'].weights[row]:.2f}.",
    )
    if not found.is_outlier:
        answer = (f"Row {row} is no outlier.", f"{distance}, which is under {OUTLYING:g}σ.")
    if not shown[WITHOUT].covers(shown["MM"].estimate):
        answer = (
            "One row does not explain this: the robust MM fit disagrees even without it.",
            f"Several rows may be hiding each other; the Influence page can find them. Row {row} "
            f"is {number(abs(found.q_deleted), 2)}σ off.",
        )
    notes = [found.notes, *(fit.notes for name, fit in robust.items() if name != "LTS")]
    estimates.show_headline(
        view, chart, answer, estimates.strip_title(focus.term), shown, data.true(focus.term), notes
    )


def the_fit(view: View) -> None:
    params = (
        {name: fit.params for name, fit in plain.items()}
        | recomputed
        | {name: fit.params for name, fit in robust.items()}
    )
    sigmas = [
        found.full.sigma,
        found.sigma_tilde,
        found.sigma_hat,
        found.sigma_tilde,
        *(fit.sigma for fit in robust.values()),
    ]
    table = pd.DataFrame(
        [p.to_numpy() for p in params.values()], pd.Index(params, name="method"), design.names
    )
    extra = {
        "noise σ": sigmas,
        "the row's distance q": [
            np.nan,
            found.q_deleted,
            found.q,
            found.q_tilde,
            *[np.nan] * len(robust),
        ],
        "the row's weight": [
            1.0,
            0.0,
            np.nan,
            np.nan,
            *(fit.weights[row] for fit in robust.values()),
        ],
    }
    weight = {"the row's weight": lambda value: "–" if np.isnan(value) else f"{value:.2f}"}
    view.table("estimates", pd.concat([table, pd.DataFrame(extra, table.index)], axis=1), weight)
    view.caption(
        "The recomputed estimates keep the row, holding it q·σ from the fit. The last five are "
        "robust fits, which are not told which row it is."
    )


def diagnostics(view: View) -> None:
    view.heading("Each estimate as the row is moved")
    true_model, place = outliers.observed_truth(found, focus.term)
    deltas = np.linspace(-LARGEST_SHIFT, LARGEST_SHIFT, 40)
    curves = page.keep(
        "curves",
        lambda: view.slowly(lambda _: outliers.response_curves(true_model, place, deltas)),
        row,
        focus,
    )
    chart = curves_chart(
        curves, "δ: the row's distance from the others' fit, in σ", focus.term, markers=False
    )
    chart.height = 400
    chart.rule(x=float(np.clip(found.q_deleted, -LARGEST_SHIFT, LARGEST_SHIFT)), text="now")
    view.chart(chart)
    view.caption(
        "OLS follows the row without limit. Huber and LAD level off; bisquare and MM let go of "
        "it. Route 2 has a pole at δ = 0."
    )
    view.heading("Leverage")
    show_leverage(view, found.full)


def repeat(view: View) -> None:
    repeater = Repeater.offer(
        page,
        view,
        "the fit without the row stands in for it, with the row shifted as observed.",
        samples=200,
    )
    true_model, place = (
        (scenario.true_model(), scenario.row - 1)
        if scenario
        else outliers.observed_truth(found, focus.term)
    )
    repeater.show(
        repeater.run("study", lambda plan: outliers.compare(true_model, place, plan), row, focus),
        focus.term,
        lead="error",
    )
    show_outlier_table(repeater)


def code() -> Code:
    results = {
        "recomputed": fitting("recompute_outlier", number_of_row),
        **{m: fitting("robust", m) for m in METHODS},
    }
    r = [
        r_model("lm", data, f"subset = -{number_of_row}"),
        r_model("MASS::rlm", data),
        r_model("MASS::rlm", data, "psi = MASS::psi.bisquare"),
        r_model("MASS::rlm", data, 'method = "MM"'),
    ]
    return Code(results, r, shifting)


tabs = {
    "Fit": the_fit,
    "Inference": lambda view: show_inference(view, {**plain, "MM": robust["MM"]}, "MM", data),
}
page.show(headline, {**tabs, "Diagnostics": diagnostics, "Repeat it": repeat}, code)
