"""Pickers that build a formula, and the box for typing one."""

from itertools import combinations

import pandas as pd

from corrreg_core.formulas import columns
from corrreg_core.formulas.design import build_design
from corrreg_core.formulas.formula import parse_formula
from corrreg_core.formulas.tokens import quote
from corrreg_core.ui.screen import Screen

MODEL_SETTINGS = ("response", "predictors", "intercept", "second_order", "formula")
_FIRST_GUESS = 3


def numeric_names(frame: pd.DataFrame) -> list[str]:
    return [str(name) for name, kind in frame.dtypes.items() if pd.api.types.is_numeric_dtype(kind)]


def choose_model(side: Screen, frame: pd.DataFrame, suggested: str | None) -> str:
    """The formula.

    Without a suggestion, the last column of numbers is explained by the first few.
    """
    names, numeric = columns.names(frame), numeric_names(frame)
    response, usual, has_intercept, is_second_order = (numeric or names)[-1], numeric, True, False
    if suggested:
        model = parse_formula(suggested, names)
        response, has_intercept = model.response.label, model.has_intercept
        usual = list(dict.fromkeys(name for part in model.variables for name in part.columns))
        is_second_order = any(part.function for part in model.variables)

    pickers = side.within(side.place.container())
    options = side.within(
        side.place.expander("Formula and terms", expanded="formula" in side.settings.texts)
    )
    switches = options.within(options.place.container())
    typed = options.typed(
        "formula",
        "Or type a formula",
        check=lambda text: build_design(text, frame),
        placeholder="y ~ x1 * x2 + log(x3)",
        help="As in R. Put names with spaces between backticks. Empty the box to use the pickers.",
    )
    off = bool(typed)
    response = pickers.choice("response", "Response", names, response, disabled=off)
    usual = [name for name in usual if name != response] or [
        name
        for name in names
        if name != response and not suggested and frame[name].head(1_000).nunique() <= 12
    ]
    usual = usual[: None if suggested else _FIRST_GUESS]
    others = {name: name for name in names if name != response}
    predictors = pickers.several("predictors", "Predictors", others, usual, disabled=off, wrap=True)
    has_intercept = switches.switch("intercept", "Intercept", has_intercept, disabled=off)
    is_second_order = switches.switch(
        "second_order", "Squares and products", is_second_order, disabled=off
    )
    if typed:
        return typed
    terms = [quote(name) for name in predictors]
    if is_second_order:
        curved = [name for name in predictors if name in numeric and frame[name].nunique() > 2]
        terms += [f"I({quote(name)}^2)" for name in curved]
        terms += [f"{quote(a)}:{quote(b)}" for a, b in combinations(predictors[:64], 2)]
    return f"{quote(response)} ~ {' + '.join(terms) or 1}{'' if has_intercept else ' - 1'}"
