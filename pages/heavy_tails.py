"""Heavy tails: stable errors, and what ranking buys."""

from dataclasses import asdict, replace
from typing import Any

import corrreg_core as cr
from corrreg_core.diagnostics.section import section
from corrreg_core.figures.fits import fit_chart, span_without_wild_points
from corrreg_core.figures.style import REMEDY, Style
from corrreg_core.formatting import number
from corrreg_core.models.fit import Fit
from corrreg_core.models.order_moments import LARGEST_SET, least_set_size
from corrreg_core.models.robust import fit_robust
from corrreg_core.models.stable_law import LOWEST_ALPHA
from corrreg_core.models.stable_regression import applies_to, fit_blattberg_sargent
from corrreg_core.simulation import heavy_tails
from corrreg_core.simulation.heavy_tails import BLATTBERG_SARGENT, BLUE, LAD, OLS
from corrreg_core.simulation.stable_samples import StableErrors
from corrreg_core.ui.code_writer import DATA, FORMULA, Code, Name, call, fitting, r_model
from corrreg_core.ui.model_picker import numeric_names
from corrreg_core.ui.page import Page
from corrreg_core.ui.panels import estimates, stable
from corrreg_core.ui.panels.inference import show_inference
from corrreg_core.ui.panels.repeat import Repeater
from corrreg_core.ui.uploads import labelled
from corrreg_core.ui.view import View

ALPHA = "α: stability index (2 is normal, 1 Cauchy)"

page = Page()
side, usual = page.side, StableErrors()
scenario, estimate, notes = None, None, []
rank: str | None = "rank"
if page.choose_data(["ranked_set", "stackloss", "savings"], seed=13):
    alpha = side.slider("alpha", ALPHA, LOWEST_ALPHA, 2.0, usual.alpha, 0.05)
    gamma = side.slider("gamma", "γ: scale of the errors", 0.1, 2.0, usual.gamma, 0.1)
    set_size = side.slider(
        "set_size", "Set size: units ranked for each one measured", 2, LARGEST_SET, usual.set_size
    )
    quality = side.slider(
        "quality", "Quality of the ranking (1 is perfect)", 0.0, 1.0, usual.quality, 0.05
    )
    if set_size < least_set_size(alpha):
        notes.append(
            f"At α = {alpha:g} no rank in a set of {set_size} has a finite variance, so the set "
            f"size was raised to {least_set_size(alpha, 3)}."
        )
        set_size = least_set_size(alpha, 3)
    scenario = StableErrors(alpha, gamma, set_size, quality)
    page.simulate(replace(scenario, sampling="simple"))
    data = page.data
    ranked = labelled(scenario.sample(page.seed))
else:
    data, ranked = page.data, page.data.frame
    candidates = numeric_names(ranked)
    rank = side.column(
        "rank",
        "Rank column",
        candidates,
        "none: an ordinary sample",
        next((n for n in candidates if n.lower() == "rank"), None),
    )
    if rank:
        alpha = side.slider("alpha", ALPHA, LOWEST_ALPHA, 2.0, 1.5, 0.05)
        set_size = side.slider(
            "set_size", "Set size", 1, LARGEST_SET, stable.likely_set_size(ranked[rank])
        )
    else:
        estimate = page.fit("estimate", lambda: cr.estimate_stable(data.formula, data.frame))
        alpha, notes = estimate.alpha, list(estimate.notes)

ols = page.fit("ols", lambda: cr.ols(data.formula, data.frame))
fits: dict[str, Fit] = {
    OLS: ols,
    LAD: estimate.fit if estimate else page.fit("lad", lambda: fit_robust(ols.design, "lad")),
}
if applies_to(ols.design) and alpha > 1:
    fits[BLATTBERG_SARGENT] = page.fit(
        "linear", lambda: fit_blattberg_sargent(ols.design, alpha, None), alpha
    )
blue = None
if rank:
    options: dict[str, Any] = {"rank": rank, "alpha": alpha, "set_size": set_size}
    blue = fits[BLUE] = page.fit(
        "blue",
        lambda: cr.ranked_set_blue(data.formula, ranked, **options),
        rank,
        alpha,
        set_size,
    )
    notes += blue.notes[:-1]
best = BLUE if blue else LAD
focus = page.focus(ols.design)


def headline(view: View) -> None:
    along = page.keep("section", lambda: section(fits[LAD], focus.along), focus)
    curves = estimates.curves(along, fits, data)
    span = span_without_wild_points(along.y, curves[best])
    chart = fit_chart(
        along, curves, y_span=span, sizes=6, name="Ordinary sample" if scenario else None
    )
    if scenario:
        chart.points(
            ranked["x"] + 0.015,
            ranked["y"],
            name="Ranked sample",
            style=Style(REMEDY.colour, symbol="diamond"),
            size=6,
        )
    if along.y.min() < span[0] or along.y.max() > span[1]:
        chart.notes.append("Arrowheads mark any points beyond the chart.")
    found, truth = estimates.intervals(fits, focus.term), data.true(focus.term)
    estimates.show_headline(
        view,
        chart,
        stable.verdict(alpha, found, truth, estimate),
        estimates.strip_title(focus.term),
        found,
        truth,
        [ols.notes, notes],
    )


def the_fit(view: View) -> None:
    estimates.show_estimates(view, fits, data)
    stable.show_scales(view, fits, estimate, alpha)
    if blue:
        stable.show_ranks(
            view,
            blue,
            (scenario or StableErrors(alpha, 1.0, set_size)).sets(page.seed)[0],
            is_own=bool(scenario),
        )


def inference(view: View) -> None:
    view.caption("These tests and regions are approximate, since the errors are not normal.")
    show_inference(view, {OLS: ols, best: fits[best]}, best, data)


def repeat(view: View) -> None:
    repeater = Repeater.offer(
        page,
        view,
        f"the {best} fit stands in for it, with stable errors of α = {number(alpha, 3)}.",
    )
    if scenario:
        truth = heavy_tails.StableTruth(scenario.true_model(), alpha, set_size, scenario.quality)
    elif found := blue or estimate:
        truth = heavy_tails.observed_truth(found, focus.term)
    stable.show_repeats(repeater, truth, focus.term, (rank, alpha, blue and blue.set_size))


def code() -> Code:
    results = {"ols": fitting("ols"), "lad": fitting("robust", "lad")}
    results |= {"law": fitting("estimate_stable")} if estimate else {}
    results |= (
        {"blattberg_sargent": fitting("blattberg_sargent", alpha=alpha)}
        if BLATTBERG_SARGENT in fits
        else {}
    )
    results |= (
        {"blue": call("ranked_set_blue", FORMULA, Name("ranked") if scenario else DATA, **options)}
        if blue
        else {}
    )
    before = (
        [f"ranked = {call('simulate', scenario.name, seed=page.seed, **asdict(scenario))}"]
        if scenario
        else []
    )
    return Code(results, [r_model("lm", data), f"{r_model('quantreg::rq', data)}  # LAD"], before)


page.show(
    headline,
    {
        "Fit": the_fit,
        "Inference": inference,
        "Diagnostics": lambda view: stable.show_law(view, alpha, fits[LAD]),
        "Repeat it": repeat,
    },
    code,
)
