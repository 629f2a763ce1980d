"""The Repeat it tab: what each method does over many samples."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrreg_core.figures.studies import intervals_chart, spread_chart
from corrreg_core.formatting import level_name, number, percent
from corrreg_core.simulation.engine import Plan, Study
from corrreg_core.simulation.true_model import MOST_ROWS
from corrreg_core.ui.page import Page
from corrreg_core.ui.panels.estimates import LEVEL
from corrreg_core.ui.settings import Value
from corrreg_core.ui.view import View

_COUNTS = {200: "200", 1_000: "1,000", 10_000: "10,000"}
_COLUMNS = {
    "bias": "Bias",
    "spread": "Spread (SD)",
    "coverage": "Covers the truth",
    "rejection": "Rejects zero",
}


@dataclass(frozen=True)
class Repeater:
    """Runs a page's simulations at the chosen size, once each, with progress."""

    page: Page
    view: View
    samples: int
    level: float

    @classmethod
    def offer(
        cls, page: Page, view: View, premise: str, level: float = LEVEL, samples: int = 1_000
    ) -> "Repeater":
        """`premise` says what is taken as true when the data are real."""
        left, right = view.columns(1, 2)
        count = left.choice(
            "samples", "Samples", _COUNTS, samples, widget="segmented_control", required=True
        )
        if page.data.truth is None:
            rows = len(page.data.frame)
            some = f" It uses about {MOST_ROWS:,} of the {rows:,} rows." if rows > MOST_ROWS else ""
            right.caption(f"Real data have no known truth, so {premise}{some}")
        else:
            right.caption("Each sample has the same predictors and settings, and fresh errors.")
        return cls(page, view, count, level)

    def run(self, name: str, work: Callable[[Plan], Value], *depends_on: Hashable) -> Value:
        def compute() -> Value:
            return self.view.slowly(
                lambda progress: work(Plan(self.samples, self.page.seed, self.level, progress))
            )

        return self.page.keep(f"repeat {name}", compute, self.samples, self.level, *depends_on)

    def show(
        self,
        study: Study,
        term: str,
        summary: pd.DataFrame | None = None,
        lead: str = "coverage",
    ) -> None:
        """`lead` is "coverage", or "error" where the estimates' size of error is the point."""
        view = self.view
        summary = study.summary() if summary is None else summary
        covering = summary["coverage"].dropna()
        fewer = " (fewer than asked, to keep this model quick)" * (study.samples < self.samples)
        level, errors = level_name(study.level), summary["median_absolute"]
        if lead == "error":
            headline = (
                f"{errors.index[0]} is typically off by {number(errors.iloc[0], 2)}, and the best "
                f"method by {number(errors.min(), 2)}."
            )
            detail = (
                f"These are median errors over {study.samples:,} samples{fewer}. The best here: "
                f"{errors.idxmin()}."
            )
        else:
            headline = (
                f"How many {level} intervals hold the truth, in {study.samples:,} samples{fewer}?"
            )
            detail = "  ·  ".join(f"{method}: {percent(rate)}" for method, rate in covering.items())
        view.answer(headline, detail)
        has_intervals = len(covering) == len(summary) <= 4 and not summary["spread"].isna().any()
        title = f"estimate for {term}"
        view.chart(intervals_chart(study, title) if has_intervals else spread_chart(study, title))
        view.table("repeated_sampling", summary, shown=_readable(summary))
        view.caption(
            f"For {term}, whose true value is {number(study.truth)}. After ± stands the Monte "
            "Carlo error."
        )


def _readable(summary: pd.DataFrame) -> pd.DataFrame:
    def cell(measure: str, row: pd.Series) -> str:
        value, error = row[measure], row[f"{measure}_error"]
        if measure in ("coverage", "rejection"):
            return "no interval" if np.isnan(value) else f"{percent(value, 1)} ± {100 * error:.1f}"
        if np.isnan(value):
            return "no mean exists" if measure == "bias" else "infinite"
        return number(value, 3) + ("" if np.isnan(error) else f" ± {number(error, 1)}")

    cells = {
        title: [cell(measure, row) for _, row in summary.iterrows()]
        for measure, title in _COLUMNS.items()
    }
    return pd.DataFrame(cells, summary.index)
