"""Python and R that reproduce a page. Users' text enters only as quoted literals."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

from corrreg_core.covariance.ar1 import AR1
from corrreg_core.covariance.arma import ARMA
from corrreg_core.covariance.compound import CompoundSymmetry
from corrreg_core.covariance.structure import Correlation
from corrreg_core.covariance.variance import VarByGroup, VarExp, Variance, VarPower
from corrreg_core.errors import shorten
from corrreg_core.formulas.tokens import tokenize
from corrreg_core.models.fit import Fit
from corrreg_core.ui.dataset import Dataset

_R_RESERVED = {
    "if",
    "else",
    "repeat",
    "while",
    "function",
    "for",
    "next",
    "break",
    "in",
    "NULL",
    "NA",
    "Inf",
    "NaN",
}


class Name(str):
    """A piece of code to pass to `call` as it stands."""

    __slots__ = ()


DATA, FORMULA = Name("data"), Name("formula")


@dataclass(frozen=True)
class Code:
    """`results` maps variables to the Python that computes them; the script prints each."""

    results: Mapping[str, str]
    r: Sequence[str] = ()
    before: Sequence[str] = ()


def call(function: str, *arguments: Any, **options: Any) -> Name:
    """A call on the public API. Options that are None are left out."""
    named = [f"{name}={_literal(value)}" for name, value in options.items() if value is not None]
    return Name(f"cr.{function}({', '.join([*map(_literal, arguments), *named])})")


def fitting(function: str, *arguments: Any, **options: Any) -> Name:
    return call(function, FORMULA, DATA, *arguments, **options)


def ols_beside(variable: str, fit: Fit) -> Name:
    """OLS on the rows that `fit`, the script's `variable`, kept."""
    return call(
        "ols", FORMULA, Name(f"data.drop({variable}.dropped)") if len(fit.dropped) else DATA
    )


def _literal(value: Any) -> str:
    if is_dataclass(value) and not isinstance(value, type):
        return call(type(value).__name__, **{f.name: getattr(value, f.name) for f in fields(value)})
    return value if isinstance(value, Name) else repr(value)


def python_script(dataset: Dataset, code: Code) -> str:
    results = [f"{name} = {source}" for name, source in code.results.items()]
    return "\n".join(
        [
            "import corrreg_core as cr",
            "",
            dataset.loading,
            "data.index = range(1, len(data) + 1)  # number rows from 1",
            f"formula = {dataset.formula!r}",
            *code.before,
            "",
            *results,
            "",
            f'print({", ".join(code.results)}, sep="\\n\\n")',
            "",
        ]
    )


def r_script(dataset: Dataset, code: Code) -> str:
    lines = ['data <- read.csv("data.csv", na.strings = "")']
    body = "\n".join(code.r)
    for place, name in enumerate(dataset.names, 1 + dataset.has_row_names):
        safe = r_name(name, dataset)
        if safe != name and re.search(rf"\b{safe}\b", body):
            lines.append(f'names(data)[{place}] <- "{safe}"  # {json.dumps(shorten(name))}')
    return "\n".join([*lines, body])


def r_name(name: str, dataset: Dataset) -> str:
    """The name, or a plain one in its place: nlme fails on backticks."""
    is_plain = re.fullmatch(r"[A-Za-z][A-Za-z0-9._]*", name) and name not in _R_RESERVED
    return name if is_plain else f"column_{dataset.names.index(name) + 1}"


def r_code(text: str, dataset: Dataset) -> str:
    """A checked formula or expression, written again token by token for R."""
    names = dataset.names
    if text in names:
        return r_name(text, dataset)
    parts, end = [], 0
    for token in tokenize(text):
        is_column = token.kind in ("quoted", "name") and token.value in names
        parts += [
            " " * (token.start > end),
            r_name(token.value, dataset) if is_column else token.value,
        ]
        end = token.end
    return "".join(parts).strip()


def r_model(function: str, dataset: Dataset, *options: str) -> str:
    written = r_code(dataset.formula, dataset)
    return f"{function}({', '.join([written, 'data', *filter(None, options)])})"


def r_gls(
    dataset: Dataset,
    correlation: Correlation | None,
    variance: Variance | None,
    method: str,
    *,
    is_continuous: bool = False,
) -> list[str]:
    """The nlme call, or nothing for a structure that nlme lacks."""
    options = [f'method = "{method.upper()}"', "na.action = na.omit"]
    if isinstance(correlation, AR1 | ARMA | CompoundSymmetry):
        time, rho = getattr(correlation, "time", None), getattr(correlation, "rho", None)
        group = f" | {r_name(correlation.group, dataset)}" if correlation.group else ""
        given = [f"form = ~ {r_name(time, dataset) if time else 1}{group}"]
        if rho is not None:
            given = [repr(rho), *given, "fixed = TRUE"]
        if isinstance(correlation, ARMA):
            given.append(f"p = {correlation.p}, q = {correlation.q}")
        function = {
            AR1: "corCAR1" if is_continuous else "corAR1",
            ARMA: "corARMA",
            CompoundSymmetry: "corCompSymm",
        }[type(correlation)]
        options.insert(0, f"correlation = nlme::{function}({', '.join(given)})")
    elif correlation is not None:
        return []
    if variance is not None:
        function = {VarPower: "varPower", VarExp: "varExp", VarByGroup: "varIdent"}[type(variance)]
        form = ("1 | " if isinstance(variance, VarByGroup) else "") + r_name(
            variance.columns()[0], dataset
        )
        options.insert(0, f"weights = nlme::{function}(form = ~ {form})")
    return [f"summary({r_model('nlme::gls', dataset, *options)})"]
