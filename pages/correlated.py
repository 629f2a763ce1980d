"""Correlated errors: the analysis without a correlation, and with one."""

from corrreg_core import AR1, CompoundSymmetry
from corrreg_core.analysis import words
from corrreg_core.analysis.value import Chosen
from corrreg_core.analysis.verdicts.errors import evidence, on_correlation
from corrreg_core.analysis.verdicts.estimates import LEVEL, Change
from corrreg_core.figures.studies import rates_chart
from corrreg_core.simulation.correlated import CorrelatedSeries, coverage_by_rho
from corrreg_core.ui.controls import error_picker
from corrreg_core.ui.page import Page
from corrreg_core.ui.panels import correlation
from corrreg_core.ui.panels.first_screen import FirstScreen
from corrreg_core.ui.panels.inference import show_inference
from corrreg_core.ui.panels.remedies import Comparison
from corrreg_core.ui.views.view import View

page = Page.current()
side, usual = page.side, CorrelatedSeries()
scenario = None
if page.choose_data(["longley", "lakehuron", "globwarm", "orthodont", "ovary", "gaps"], seed=3):
    rho = side.slider("rho", "ρ: correlation between neighbours", -0.95, 0.99, usual.rho, 0.01)
    scenario = CorrelatedSeries(rho, side.slider("n", "n: rows", 10, 500, usual.n, 5))
    page.simulate(scenario, time=("time",))
    remedy = {"correlation": Chosen("ar1")}
else:
    remedy = error_picker.choose_correlation(side, page.analysis, page.defaults)

both = Comparison(page, "correlation", remedy)
gls = both.fits[both.name]


def first_screen(view: View) -> None:
    screen = FirstScreen(page, view, both.fits, both.name, both.focus.term)
    screen.chart(lambda: both.chart(sizes=6 if gls.nobs > 50 else 8))
    change = Change(screen.found[both.naive], screen.found[both.name])
    adds_variances = both.remedied.errors.variance != both.plain.errors.variance
    screen.answer(
        on_correlation(
            change,
            evidence(gls, both.fits[both.naive]),
            words.errors_in_words(both.remedied.with_errors(estimator="reml", interval="small")),
            gls.error_params,
            screen.truth,
            with_variances=adds_variances,
        )
    )
    both.offer(screen.right)
    screen.finish(notes=both.notes)


def the_fit(view: View) -> None:
    both.show_estimates(view)
    errors = both.remedied.errors
    if not scenario and "iterate" in errors.estimators:
        with view.guarded():
            correlation.show_routes(page, view, both.remedied, both.fits[both.naive])


def inference(view: View) -> None:
    show_inference(view, both.drawn, both.name, page.truth)
    with view.guarded():
        correlation.show_error_parameters(page, view, gls, scenario.rho if scenario else None)
    if more := view.section("Compare error structures"):
        correlation.show_structures(more, both.remedied, gls)


def diagnostics(view: View) -> None:
    correlation.show_whitening(view, both.naive, both.fits[both.naive], gls)


def repeat(view: View) -> None:
    repeater, truth = both.repeat(view, scenario)
    if isinstance(structure := gls.correlation, AR1 | CompoundSymmetry):
        view.heading(
            "Coverage as ρ changes" + ", with equal variances" * bool(both.remedied.errors.variance)
        )
        curve = repeater.run(coverage_by_rho, truth, structure)
        view.chart(rates_chart(curve, "true ρ", "intervals that hold the truth", LEVEL))


tabs = {"Fit": the_fit, "Inference": inference, "Diagnostics": diagnostics}
page.show(first_screen, {**tabs, "Repeat it": repeat}, both.code)
