"""Several fits side by side: the headline chart, the interval strip and the coefficient table."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from corrreg_core.arrays import Floats
from corrreg_core.diagnostics.section import Section
from corrreg_core.errors import CorrRegError, shorten
from corrreg_core.figures.chart import Chart
from corrreg_core.formatting import level_name, number
from corrreg_core.models.fit import Fit
from corrreg_core.ui.dataset import Dataset
from corrreg_core.ui.markup import Interval
from corrreg_core.ui.view import View

LEVEL = 0.95
Fits = Mapping[str, Fit]


def curves(view: Section, fits: Fits, data: Dataset) -> dict[str, Floats]:
    """The truth, where it is known, and each fit along the section."""
    truth = {"Truth": view.curve_of(np.array(list(data.truth.values())))} if data.truth else {}
    return truth | {method: view.curve(fit) for method, fit in fits.items()}


def intervals(fits: Fits, term: str, level: float = LEVEL) -> dict[str, Interval]:
    found = {}
    for method, fit in fits.items():
        place, ends = fit.params.index.get_loc(term), []
        with suppress(CorrRegError):
            ends = fit.conf_int(level=level).to_numpy()[place].tolist()
        found[method] = Interval(method, float(fit.params.iloc[place]), *ends)
    return found


def strip_title(term: str, level: float = LEVEL) -> str:
    return f"Coefficient of {shorten(term, 30)}, with {level_name(level)} intervals"


def coverage_sentence(naive: Interval, remedy: Interval, truth: float | None) -> str:
    """Which of two intervals hold the truth, where there is one."""
    if truth is None:
        return ""
    if naive.covers(truth) == remedy.covers(truth):
        return (
            f"In this sample its interval and {naive.method}'s both "
            f"{'hold' if naive.covers(truth) else 'miss'} the truth."
        )
    return (
        f"In this sample its interval {'holds' if remedy.covers(truth) else 'misses'} the truth, "
        f"and {naive.method}'s {'holds' if naive.covers(truth) else 'misses'} it."
    )


def movement_sentence(cause: str, without: Interval, within: Interval) -> str:
    before, after = number(without.estimate, 3), number(within.estimate, 3)
    if before == after:
        return f"{cause} does not move OLS's estimate of {after}."
    return f"{cause} moves OLS's estimate from {before} to {after}."


def show_headline(
    view: View,
    chart: Chart,
    answer: tuple[str, str],
    title: str,
    found: Mapping[str, Interval],
    truth: float | None,
    notes: Sequence[Sequence[str]] = (),
) -> None:
    left, right = view.columns(3, 2)
    left.chart(chart)
    right.answer(*answer)
    right.strip(title, list(found.values()), truth)
    view.notes(*notes)


def estimates_table(fits: Fits, data: Dataset) -> pd.DataFrame:
    """A column of estimates for each fit, with its standard errors if it has them."""
    columns = {"Truth": pd.Series(data.truth)} if data.truth else {}
    for method, fit in fits.items():
        columns[method] = fit.params
        if hasattr(fit, "intercept"):
            columns[method] = pd.concat([pd.Series({"Intercept": fit.intercept}), fit.params])
        if fit.cov_root is not None:
            columns[f"SE, {method}"] = fit.bse
    names = list(dict.fromkeys(name for column in columns.values() for name in column.index))
    values = [
        [by_name.get(name, np.nan) for name in names]
        for by_name in (c.to_dict() for c in columns.values())
    ]
    return pd.DataFrame(np.array(values).T, pd.Index(names, name="coefficient"), list(columns))


def show_estimates(view: View, fits: Fits, data: Dataset, name: str = "estimates") -> None:
    """Each estimate with its standard error in one cell; the download keeps them apart."""
    table = estimates_table(fits, data)
    cells = {}
    for title in table.columns:
        texts = [number(value) for value in table[title].tolist()]
        if f"SE, {title}" in table:
            spreads = table[f"SE, {title}"].tolist()
            texts = [
                t if np.isnan(s) else f"{t} ± {number(s, 3)}"
                for t, s in zip(texts, spreads, strict=True)
            ]
        if not title.startswith("SE, "):
            cells[title] = texts
    view.table(name, table, shown=pd.DataFrame(cells, table.index))
    view.caption(f"Estimates ± standard errors for {shorten(data.formula, 200)}.")
