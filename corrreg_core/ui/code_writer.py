"""Python and R that reproduce a page. Users' text enters only as quoted literals."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

from corrreg_core.covariance.ar1 import AR1
from corrreg_core.covariance.arma import ARMA
from corrreg_core.covariance.compound import CompoundSymmetry
from corrreg_core.covariance.structure import Correlation
from corrreg_core.covariance.variance import VarByGroup, VarExp, Variance, VarPower
from corrreg_core.data.tokens import quote, tokenize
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

    results: dict[str, str]
    r: Sequence[str] = ()
    before: Sequence[str] = ()


def call(function: str, *arguments: Any, **options: Any) -> Name:
    """A call on the public API. Options that are None are left out."""
    named = [f"{name}={_literal(value)}" for name, value in options.items() if value is not None]
    return Name(f"cr.{function}({', '.join([*map(_literal, arguments), *named])})")


def fitting(function: str, *arguments: Any, **options: Any) -> Name:
    return call(function, FORMULA, DATA, *arguments, **options)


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
            "data.index = range(1, len(data) + 1)  # rows count from 1, as on the page",
            f"formula = {dataset.formula!r}",
            *code.before,
            "",
            *results,
            "",
            f'print({", ".join(code.results)}, sep="\\n\\n")',
            "",
        ]
    )


def r_script(code: Code) -> str:
    return "\n".join(['data <- read.csv("data.csv", check.names = FALSE)', *code.r])


def r_name(name: str) -> str:
    plain = (
        name.isascii() and name[:1].isalpha() and name not in _R_RESERVED and quote(name) == name
    )
    return (
        name
        if plain
        else "`" + json.dumps(name, ensure_ascii=False)[1:-1].replace("`", "\\`") + "`"
    )


def r_code(text: str, names: Sequence[str]) -> str:
    """A checked formula or expression, written again token by token for R."""
    if text in names:
        return r_name(text)
    parts, end = [], 0
    for token in tokenize(text):
        is_name = token.kind == "quoted" or (token.kind == "name" and token.value in names)
        parts += [" " * (token.start > end), r_name(token.value) if is_name else token.value]
        end = token.end
    return "".join(parts).strip()


def r_model(function: str, dataset: Dataset, *options: str, formula: str | None = None) -> str:
    written = r_code(formula or dataset.formula, dataset.names)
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
        group = f" | {r_name(correlation.group)}" if correlation.group else ""
        given = [f"form = ~ {r_name(time) if time else 1}{group}"]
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
        form = ("1 | " if isinstance(variance, VarByGroup) else "") + r_name(variance.columns()[0])
        options.insert(0, f"weights = nlme::{function}(form = ~ {form})")
    return [f"summary({r_model('nlme::gls', dataset, *options)})"]
