"""Check my model: an OLS fit, its diagnostic plots, and a verdict."""

import numpy as np
import pandas as pd

import corrreg_core as cr
from corrreg_core.diagnostics.findings import Finding
from corrreg_core.errors import listing
from corrreg_core.figures.fits import MAIN_HEIGHT
from corrreg_core.figures.residuals import normal_quantile_chart, residual_chart
from corrreg_core.formatting import counted, number
from corrreg_core.simulation.scenarios import PLANTED
from corrreg_core.ui import markup
from corrreg_core.ui.catalog import ENTRIES, METHOD_PAGES
from corrreg_core.ui.code_writer import Code, fitting, r_model
from corrreg_core.ui.page import Page
from corrreg_core.ui.panels import estimates
from corrreg_core.ui.panels.inference import show_coefficients
from corrreg_core.ui.panels.leverage import show_leverage
from corrreg_core.ui.panels.ordering import choose_order, residuals_in_order
from corrreg_core.ui.screen import Screen
from corrreg_core.ui.view import View

ADVICE = {
    "correlated": "OLS misjudges its own precision; GLS allows for the correlation.",
    "weighted": "The noisy rows count for too much; weighting mends that.",
    "lack-of-fit": "The model has the wrong shape; it needs another term.",
    "outliers": "One row is far from the rest; check it, or use a robust fit.",
    "influence": "Several rows pull together, so none looks odd alone.",
    "heavy-tails": "Wild errors are common; least absolute deviations (LAD) resists them.",
    "startup": "If it was a start-up run, the start-up method gives valid slopes.",
}

page = Page()
time = group = planted = None
if page.choose_data(["lakehuron", "wood", "hbk", "cars", "stackloss", "savings"], seed=1):
    troubles = {address: ENTRIES[address].title for address in METHOD_PAGES} | {"none": "Nothing"}
    planted = page.side.choice("problem", "Problem to plant", troubles, "weighted", widget="radio")
    page.simulate(PLANTED[planted])
else:
    time, group = choose_order(page.side, page.data)
data = page.data
checkup = page.fit(
    "checkup", lambda: cr.check_model(data.formula, data.frame, time=time, group=group), time, group
)
fit, alarms = checkup.fit, checkup.alarms
term = page.focus(fit.design).term


def handed_on(finding: Finding) -> dict[str, object]:
    """The settings that make the remedy's page show this finding."""
    rows = data.numbers_of(finding.rows)
    settings: dict[str, dict[str, object]] = {
        "correlated": {"structure": "ar1", "time": time, "group": group},
        "weighted": {
            "covariate": finding.term,
            "weights": "power"
            if isinstance(getattr(finding.remedy, "variance", None), cr.VarPower)
            else "exponential",
        }
        if finding.term
        else {},
        "lack-of-fit": {"added": finding.term},
        "outliers": {"row": rows[:1]},
        "influence": {"rows": rows},
    }
    return {"term": term, **settings.get(finding.problem, {})}


def movement(finding: Finding) -> str:
    assert finding.remedy
    if term not in finding.remedy.params:
        return ""
    before, after = estimates.intervals({"OLS": fit, "remedy": finding.remedy}, term).values()
    moved = (
        f"{finding.remedy.title} moves the coefficient of {term} from "
        f"{number(before.estimate, 3)} to {number(after.estimate, 3)}"
    )
    if not np.isfinite(after.width):
        return f"{moved}."
    return (
        f"{moved}, and its interval becomes {number(after.width / before.width, 2)} times as wide."
    )


def show_way_on(view: View, finding: Finding, name: str) -> None:
    if isinstance(view, Screen):
        label = f"Open “{ENTRIES[finding.problem].title}” with this data"
        if view.place.button(
            label,
            key=f"{name}-{finding.problem}",
            type="primary" if name == "first" else "secondary",
        ):
            page.hand_on(finding.problem, handed_on(finding), planted)


def state(finding: Finding) -> str:
    if finding.alarm or np.isnan(finding.pvalue):
        return "found" if finding.alarm else "not checked"
    return "borderline" if finding.pvalue < 0.05 else "not found"


def headline(view: View) -> None:
    left, right = view.columns(3, 2)
    chart = residual_chart(fit.fittedvalues.to_numpy(), fit.resid, "fitted value", "residual")
    chart.height = MAIN_HEIGHT
    left.chart(chart)
    if alarms:
        first = alarms[0]
        right.answer(
            f"First suspect: {first.title[0].lower()}{first.title[1:]}.",
            f"{first.evidence} {ADVICE[first.problem]} {movement(first)}",
            tone="bad",
        )
        show_way_on(right, first, "first")
    else:
        ran = [finding for finding in checkup.findings if not np.isnan(finding.pvalue)]
        caveat = " With so few rows, only a gross problem would show." if fit.nobs < 30 else ""
        if planted not in (None, "none"):
            caveat = " This sample happens to hide the planted problem; try New sample."
        is_clear = not any(state(finding) == "borderline" for finding in ran)
        right.answer(
            "No sign of trouble." if is_clear else "No alarm, but something is borderline.",
            f"{counted(len(ran), 'check')} ran and none raised an alarm.{caveat}",
            tone="good" if is_clear else "plain",
        )
    right.html(markup.checklist([(finding.title, state(finding)) for finding in checkup.findings]))
    view.notes(fit.notes)


def findings(view: View) -> None:
    if len(alarms) > 1:
        view.say(
            "One problem often sets off other alarms. Mend the first, then look again at "
            f"{listing([a.title.lower() for a in alarms[1:]])}."
        )
    for finding in alarms:
        place = (
            view if finding is alarms[0] else view.section(f"Also found: {finding.title.lower()}")
        )
        if place and finding.remedy:
            if finding is alarms[0]:
                view.heading(finding.title)
            left, right = place.columns(1, 1)
            left.say(f"{finding.evidence} {ADVICE[finding.problem]}")
            fits = {"OLS": fit, finding.remedy.title: finding.remedy}
            if term in finding.remedy.params:
                left.strip(
                    estimates.strip_title(term), list(estimates.intervals(fits, term).values())
                )
            show_way_on(left, finding, "each")
            estimates.show_estimates(right, fits, data, name=f"estimates_{finding.problem}")
    quiet = [finding for finding in checkup.findings if not finding.alarm]
    if quiet:
        view.heading("No alarm")
        view.html(markup.bullets([f"{finding.title}. {finding.evidence}" for finding in quiet]))


def ols_fit(view: View) -> None:
    show_coefficients(view, fit, estimates.LEVEL)
    view.table(
        "summary",
        pd.DataFrame(
            {"value": [fit.sigma, fit.rsquared, fit.rsquared_adj, fit.aic]},
            ["σ", "R²", "adjusted R²", "AIC"],
        ),
    )


def plots(view: View) -> None:
    left, right = view.columns(1, 1)
    left.heading("Is there a run or a drift?")
    left.chart(page.keep("order", lambda: residuals_in_order(fit, time, group), time, group))
    right.heading("Are the tails normal?")
    right.chart(normal_quantile_chart(fit.resid))
    left.heading("Is the spread even?")
    left.chart(
        residual_chart(
            fit.fittedvalues.to_numpy(), fit.resid.abs(), "fitted value", "size of the residual"
        )
    )
    right.heading("Does any row steer the fit?")
    show_leverage(right, fit, height=270)


page.show(
    headline,
    {"Findings": findings, "OLS fit": ols_fit, "Diagnostic plots": plots},
    lambda: Code(
        {
            "ols": fitting("ols"),
            "checkup": fitting("check_model", time=time, group=group),
            "remedies": "[alarm.remedy for alarm in checkup.alarms]",
        },
        [f"fit <- {r_model('lm', data)}", "summary(fit)", "plot(fit)"],
    ),
)
