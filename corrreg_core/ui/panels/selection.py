"""Selecting rows by list, click, lasso or search, and what is said about the selected set."""

from collections.abc import Hashable
from functools import partial

import pandas as pd

import corrreg_core as cr
from corrreg_core.diagnostics.deletion import Deletion
from corrreg_core.diagnostics.influence import LEVEL, most_notable
from corrreg_core.diagnostics.subsets import drags_the_fit, find_hidden_group
from corrreg_core.errors import CorrRegError, listing, rows_named, shorten
from corrreg_core.formatting import number, p_phrase, p_value
from corrreg_core.models.fit import Fit
from corrreg_core.ui.page import Page
from corrreg_core.ui.view import View

CHARTS = ("scatter", "leverage")
_MOST_LISTED = 1_000
_MOST_SELECTED = 500
_CRITERIA = {
    "q": "Q, the fall in the residual sum of squares",
    "cooks_d": "Cook's D",
    "leverage": "Generalised leverage",
}


def choose_rows(
    page: Page, fit: Fit, table: pd.DataFrame, model: Hashable, usual: pd.Index
) -> tuple[Hashable, ...]:
    """The selected rows' labels.

    A chart forgets its selection as it is redrawn, so it is kept here.
    """
    side, data = page.side, page.data
    settings, default, count = side.settings, data.numbers_of(usual), len(data.frame)
    if data.truth and page.session.results.setdefault("planted", (None, default))[1] != default:
        # A selection made for another cluster would say nothing about this one.
        page.session.results["planted"] = None, default
        settings.write("rows", None)
    held = settings.read(
        "rows", default, lambda texts: [n for t in texts if t and 1 <= (n := int(t)) <= count]
    )
    for chart in CHARTS:
        if picked := data.numbers_of(
            table.index[[p for p in side.picked(chart) if 0 <= p < len(table)]]
        ):
            is_release = len(picked) == 1 and picked[0] in held
            held = [n for n in held if n != picked[0]] if is_release else sorted({*held, *picked})
            if len(held) > _MOST_SELECTED:
                page.main.alert(
                    f"At most {_MOST_SELECTED} rows can be selected; draw a smaller loop.",
                    is_error=True,
                )
            else:
                settings.write("rows", held, default)
    if page.session.results.pop("search asked", None):
        with page.main.guarded():
            found = page.fit("search", lambda: find_hidden_group(fit), model)
            held = data.numbers_of(found.rows)
            settings.write("rows", held, default)

    listed = (
        table.index
        if len(table) <= _MOST_LISTED
        else page.keep("listed", lambda: table.index[most_notable(table, _MOST_LISTED)], model)
    )
    wanted = data.frame.index[[n - 1 for n in held[:_MOST_SELECTED]]]
    usable = wanted if len(table) == count else wanted.intersection(table.index)
    numbers = sorted({*data.numbers_of(listed), *data.numbers_of(usable)})
    labels = dict(
        zip(numbers, map(shorten, data.frame.index[[n - 1 for n in numbers]].tolist()), strict=True)
    )
    tip = (
        f"The list has the {_MOST_LISTED:,} most influential rows."
        if len(table) > _MOST_LISTED
        else None
    )
    chosen = side.several(
        "rows",
        "Selected rows",
        labels,
        [n for n in default if n in labels],
        wrap=True,
        help=tip,
        select_all=False,
    )
    return tuple(data.frame.index[[n - 1 for n in sorted(chosen)]].tolist())


def verdict(cut: Deletion | None, flagged: pd.Index) -> tuple[str, str]:
    alone = (
        f"One at a time, {rows_named(flagged)} {'is' if len(flagged) == 1 else 'are'} flagged."
        if len(flagged)
        else "One at a time, no row is flagged."
    )
    if cut is None:
        return alone, "Rows can hide each other, though. Select some, or search."
    is_real = cut.bonferroni < LEVEL or drags_the_fit(cut.cooks_d, cut.pvalue)
    rows, missed = rows_named(cut.rows), [row for row in cut.rows if row not in flagged]
    together = f"Cook's D is {number(cut.cooks_d, 2)} and {p_phrase(cut.pvalue)}"
    if len(cut.rows) == 1:
        said = "passes on its own" if missed else "stands out on its own"
        if not missed and cut.pvalue >= LEVEL:
            said = "is influential, but agrees with the other rows"
        return f"Row {cut.rows[0]} {said}.", f"Its {together}. {alone}"
    if is_real and 2 * len(missed) > len(cut.rows):
        return f"{rows[0].upper()}{rows[1:]} hide each other.", f"{alone} Together, {together}."
    said = "stand apart" if is_real else "could be ordinary"
    return (
        f"{rows[0].upper()}{rows[1:]} {said}.",
        f"Together, {together}; allowing for a search, {p_phrase(cut.bonferroni)}. {alone}",
    )


def show_search(page: Page, view: View, fit: Fit, model: Hashable) -> None:
    ask = partial(page.session.results.__setitem__, "search asked", (None, True))
    view.button("Search for hidden groups", ask, icon=":material/search:", type="primary")
    if found := page.kept("search", model):
        sizes = f"sets of {found.by_size.index.min()} to {found.by_size.index.max()} rows"
        outcome = (
            f"found {rows_named(found.rows)}"
            if found.masked
            else "found no hidden group, and selected the nearest thing to one"
        )
        view.caption(f"A seeded search through {sizes} {outcome}.")


def show_set_test(view: View, cut: Deletion) -> None:
    view.heading("Are the selected rows outliers?")
    assert isinstance(cut.df, tuple)
    rows = {
        f"F on {cut.df[0]:,} and {cut.df[1]:,} df": (cut.statistic, number),
        "p, if chosen in advance": (cut.pvalue, p_value),
        "p, if found by looking": (cut.bonferroni, p_value),
        "Q, fall in the sum of squares": (cut.q, number),
        "Cook's D": (cut.cooks_d, number),
        "Generalised leverage": (cut.leverage, number),
    }
    values = pd.DataFrame({"value": [value for value, _ in rows.values()]}, list(rows))
    view.table(
        "selected_set",
        values,
        shown=values.assign(value=[write(value) for value, write in rows.values()]),
    )
    view.notes(cut.notes)


def show_best_sets(page: Page, view: View, fit: Fit, model: Hashable) -> None:
    largest = min(fit.df_resid - 1, 30)
    if largest < 2:
        raise CorrRegError("There are too few rows to delete a set; add rows or drop terms.")
    left, right = view.columns(1, 1)
    size = left.slider("set_size", "Rows in a set", 1, largest, min(4, largest))
    by = right.choice("by", "Ranked by", _CRITERIA)
    best = page.keep("best sets", lambda: cr.influential_subsets(fit, size, by=by), model, size, by)
    titles = {
        "q": "Q",
        "cooks_d": "Cook's D",
        "leverage": "leverage",
        "bonferroni": "p, allowing for the search",
        "masked": "missed one at a time",
    }
    table = best.set_axis(pd.Index([listing(rows, 30) for rows in best["rows"]], name="rows"))[
        list(titles)
    ].rename(columns=titles)
    view.table("best_sets", table, {titles["bonferroni"]: p_value})
    view.caption(
        "Every possible set was scored."
        if best["method"].iloc[0] == "exhaustive"
        else "There are too many sets to list, so these come from a seeded search."
    )
