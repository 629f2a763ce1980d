"""Choosing the shape of the mean on the Lack of fit page, and the verdict on it."""

from contextlib import suppress
from dataclasses import dataclass, replace

import corrreg_core as cr
from corrreg_core.diagnostics.findings import Finding, Subject
from corrreg_core.diagnostics.lack_of_fit import LackOfFit, replicate_groups
from corrreg_core.diagnostics.pattern_checks import curvature
from corrreg_core.diagnostics.polynomial_degree import with_powers
from corrreg_core.diagnostics.section import continuous_predictors
from corrreg_core.errors import CorrRegError
from corrreg_core.formatting import number, p_phrase, percent
from corrreg_core.formulas.tokens import quote
from corrreg_core.models.linear import LinearFit
from corrreg_core.ui.dataset import Dataset
from corrreg_core.ui.model_picker import numeric_names
from corrreg_core.ui.page import Page

_HIGHEST_DEGREE = 8


@dataclass(frozen=True)
class Shape:
    """The page's model is the base formula, `added`, and the powers of `column` to `degree`."""

    weights: str | None
    known_variance: float | None
    added: str
    column: str | None
    degree: int
    highest: int

    def fit(self, data: Dataset, base: LinearFit) -> LinearFit:
        formula = (
            with_powers(base.design, self.column, self.degree) if self.column else data.formula
        )
        formula += f" + {self.added}" if self.added else ""
        return base if formula == data.formula else cr.ols(formula, data.frame, self.weights)

    def all_degrees(self, data: Dataset, base: LinearFit) -> dict[int, LinearFit]:
        found = {}
        with suppress(CorrRegError):
            for degree in range(1, max(self.highest, 1) + 1):
                found[degree] = replace(self, degree=degree).fit(data, base)
        return found


def choose_shape(page: Page) -> tuple[Shape, LinearFit]:
    """The choice, and the fit of the base formula."""
    side, data = page.side, page.data
    first = side.columns(1)[0]
    more = side.within(
        side.place.expander(
            "Other terms, weights, known σ²", expanded="added" in side.settings.texts
        )
    )
    added = more.typed(
        "added",
        "Terms to add",
        check=lambda text: cr.ols(f"{data.formula} + {text}", data.frame),
        placeholder="x1:x2",
    )
    weights = more.typed(
        "weights",
        "Weights: a column or an expression",
        check=lambda text: cr.ols(data.formula, data.frame, text),
    )
    known = more.number("sigma2", "Known σ² (0 to use the replicates)", 0.0, 1e30, 0.0, format="%g")

    base = page.fit("base", lambda: cr.ols(data.formula, data.frame, weights or None), weights)
    bendable = [n for n in continuous_predictors(base.design) if n in numeric_names(data.frame)]
    column, degree, highest = next(iter(bendable), None), 1, 1
    if len(bendable) > 1:
        column = first.choice("along", "Predictor to bend", bendable)
    if column:
        distinct = page.keep("distinct", lambda: base.design.column(column).nunique(), column)
        highest = min(_HIGHEST_DEGREE, distinct - 1, base.df_resid)
    if highest > 1:
        degree = first.slider("degree", "Polynomial degree of the fit", 1, highest, 1)
    return Shape(weights or None, known or None, added, column, degree, highest), base


def suggestion(fit: LinearFit, shape: Shape) -> Finding | None:
    """A square or product that the data call for."""
    if shape.weights is None and fit.df_resid > 2:
        with suppress(CorrRegError):
            fit.require_residuals("a suggestion")
            finding = curvature(Subject(fit, None, None))
            return finding if finding.alarm else None
    return None


def verdict(test: LackOfFit, fit: LinearFit, shape: Shape) -> tuple[str, str]:
    yardstick = "the known σ allows" if shape.known_variance else "replicates do around their means"
    ratio = (
        f"The rows scatter {number(fit.sigma / test.pure_error_sd, 2)} times as much around the "
        f"fit as {yardstick} ({p_phrase(test.pvalue)})."
    )
    if test.pvalue < 0.05:
        return "The model has the wrong shape.", f"{ratio} Try a higher degree."
    if shape.degree > 2 and shape.degree >= shape.highest - 1:
        return (
            "The curve fits, but may be chasing noise.",
            f"{ratio} Diagnostics shows how it predicts.",
        )
    return "No sign that the shape is wrong.", ratio


def verdict_without_test(
    refusal: str, fit: LinearFit, base: LinearFit, suggested: Finding | None
) -> tuple[str, str]:
    """Where pure error cannot be measured, one model can still be held against another."""
    if fit.nobs > len(replicate_groups(fit.design).sizes) == len(fit.params):
        return (
            "The curve has a coefficient for every setting, and follows their noise.",
            "It passes through every mean, so no lack of fit is left to test, and nothing checks "
            "it between them.",
        )
    extra = [name for name in fit.params.index if name not in base.params.index]
    if extra and fit.nobs == base.nobs and not fit.solution.is_exact:
        test = fit.f_test(", ".join(map(quote, extra)))
        said = (
            f"The added terms remove {percent(1 - fit.ssr / base.ssr)} of the residual variation "
            f"({p_phrase(test.pvalue)})."
        )
        return said, refusal
    if suggested:
        return "The model may have the wrong shape.", f"{suggested.evidence} {refusal}"
    return "Lack of fit cannot be tested here.", refusal
