"""The R that reproduces an analysis. Users' text enters only as quoted literals."""

import json
import re
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from corrreg_core.analysis import fitting, rows
from corrreg_core.analysis.exports import as_csv, inert
from corrreg_core.analysis.registry import InR
from corrreg_core.analysis.scripts import Code
from corrreg_core.analysis.terms import Terms
from corrreg_core.analysis.value import Analysis, Chosen
from corrreg_core.errors import shorten
from corrreg_core.formulas import columns
from corrreg_core.formulas.formula import parse_formula
from corrreg_core.formulas.time import time_axis
from corrreg_core.formulas.tokens import tokenize

DATA_FILE = "data.csv"
_RESERVED = {
    "if", "else", "repeat", "while", "function", "for", "next", "break", "in",
    "NULL", "NA", "Inf", "NaN", "TRUE", "FALSE",
}  # fmt: skip
_ROBUST = {
    "huber": ("MASS::rlm",),
    "bisquare": ("MASS::rlm", "psi = MASS::psi.bisquare"),
    "mm": ("MASS::rlm", 'method = "MM"'),
    "lts": ("MASS::ltsreg",),
    "lad": ("quantreg::rq",),
}
_STEPS, _PLACE, _OCCASION = "time_in_steps", "place_in_order", "occasion_number"


class RWriter:
    """Writes the pieces of one analysis for R."""

    def __init__(self, analysis: Analysis) -> None:
        self.analysis, self.names = analysis, rows.column_names(analysis)

    def name(self, column: str) -> str:
        """The name, or a plain one in its place: nlme fails on backticks."""
        is_plain = re.fullmatch(r"[A-Za-z][A-Za-z0-9._]*", column) and column not in _RESERVED
        return column if is_plain else f"column_{self.names.index(column) + 1}"

    def expression(self, text: str) -> str:
        """A checked formula or expression, written again token by token."""
        if text in self.names:
            return self.name(text)
        parts, end = [], 0
        for token in tokenize(text):
            is_column = token.kind in ("quoted", "name") and token.value in self.names
            value = _literal(token.value[1:-1]) if token.kind == "text" else token.value
            parts += [" " * (token.start > end), self.name(token.value) if is_column else value]
            end = token.end
        return "".join(parts).strip()

    def model(self, function: str, *options: str) -> str:
        formula = self.analysis.formula
        if any(token.value == "." for token in tokenize(formula)):
            formula = Terms.parse(formula, self.names).formula
        return (
            f"{function}({', '.join([self.expression(formula), 'data', *filter(None, options)])})"
        )

    def fit(self) -> str | None:
        """The call that gives the analysis's coefficients, if R has one."""
        errors = self.analysis.errors
        if errors.estimator in _ROBUST:
            return self.model(*_ROBUST[errors.estimator])
        if errors.estimator == "startup":
            return self.model("lm", "subset = -1")
        if errors.estimator in ("iterate", "startups") or any(
            part.model.r is None for part in errors.parts
        ):
            return None
        spelt = {part.model.role: self._spelling(part) for part in errors.parts}
        if spelt.keys() <= {"weights"}:
            return self.model("lm", *(f"weights = {text}" for text in spelt.values()))
        forms = {
            "correlation": "correlation = {}",
            "variance": "weights = {}",
            "weights": "weights = nlme::varFixed(~ I(1 / ({})))",
        }
        options = [forms[role].format(text) for role, text in spelt.items()]
        method = f'method = "{"ML" if errors.estimator == "ml" else "REML"}"'
        return self.model("nlme::gls", *options, method, "na.action = na.omit")

    def summary(self) -> list[str]:
        call = self.fit()
        return [f"fit <- {call}", "summary(fit)"] if call else []

    def _spelling(self, chosen: Chosen) -> str:
        analysis, given = self.analysis, chosen.settings
        for setting in chosen.model.settings:
            if setting.kind in ("numbers", "column", "expression"):
                given[setting.name] = self.expression(given[setting.name])
            elif setting.kind != "parameter":
                given.setdefault(setting.name, setting.usual)
        if analysis.errors.estimator == "step" and chosen.model.role == "correlation":
            given["rho"] = self._estimates()["rho"]
        within = f" | {self.name(analysis.group)}" if analysis.group else ""
        time, has_fractions = _PLACE, False
        if analysis.time_column and "time" in chosen.model.layout:
            time = self.name(analysis.time_column) if self._steps is None else _STEPS
            steps = self._timed[analysis.time_column] if self._steps is None else self._steps
            has_fractions = bool((steps.dropna() % 1).any())
        places = " + ".join(map(self.name, analysis.coordinates))
        assert chosen.model.r
        occasions = _OCCASION if analysis.time_column else _PLACE
        order, groups, occasions, places = (
            each + within for each in (time, "1", occasions, places)
        )
        return chosen.model.r(
            InR(given, order, groups, occasions, places, self._estimates, has_fractions)
        )

    def _estimates(self) -> dict[str, float]:
        return dict(fitting.estimates(self.analysis).error_params)

    @cached_property
    def _timed(self) -> pd.DataFrame:
        return rows.filtered_table(self.analysis)

    @cached_property
    def _steps(self) -> pd.Series | None:
        """Times that R could not count as CorrReg does, in steps of their natural unit."""
        if (name := self.analysis.time_column) is None:
            return None
        values = self._timed[name]
        try:
            steps = time_axis(values).steps
        except ValueError:
            return pd.Series(pd.factorize(values, sort=True)[0] + 1, values.index)
        if columns.is_number(values) and np.array_equal(steps, values, equal_nan=True):
            return None
        return pd.Series(steps, values.index)

    def table(self) -> pd.DataFrame:
        """The whole table, and the columns that are derived from its time."""
        analysis, frame = self.analysis, self.analysis.source.frame
        if len(analysis.time) > 1:
            frame = frame.assign(**{str(analysis.time_column): self._timed[analysis.time_column]})
        return frame if self._steps is None else frame.assign(**{_STEPS: self._steps})

    def script(self, body: list[str]) -> str:
        analysis, frame = self.analysis, self.table()
        choosing = self._choosing_rows()
        words = set(re.findall(r"[A-Za-z][A-Za-z0-9._]*", "\n".join([*choosing, *body])))
        time = self.name(analysis.time_column) if analysis.time_column else _PLACE
        words |= {time} if _OCCASION in words else set()
        lines = [
            f'data <- read.csv("{DATA_FILE}", na.strings = "", colClasses = "character", '
            'encoding = "UTF-8")'
        ]
        for place, column in enumerate(columns.names(frame), 1 + _has_row_names(frame)):
            name = self.name(column) if column in self.names else column
            if name in words:
                # R may alter a name as it reads it, so the column is found by its place.
                remark = f"  # {json.dumps(shorten(column))}" * (name != column)
                lines.append(f"data${name} <- {self._typed(frame[column], place)}{remark}")
        lines += choosing
        if _OCCASION in words:
            lines.append(f"data${_OCCASION} <- as.integer(factor(data${time}))")
        if _PLACE in words:
            count = "seq_len(nrow(data))"
            within = (
                f"ave({count}, data${self.name(analysis.group)}, FUN = seq_along)"
                if analysis.group
                else count
            )
            lines.append(f"data${_PLACE} <- {within}  # a row left out leaves a gap")
        return "\n".join([*lines, "", *body, ""])

    def _typed(self, values: pd.Series, place: int) -> str:
        read = f"data[[{place}]]"
        if values.dtype.kind == "b":
            return f"as.logical({read})"
        if columns.is_number(values):
            return f"as.numeric({read})"
        if values.dtype.kind == "M":
            if (values.dropna() == values.dropna().dt.normalize()).all():
                return f"as.Date({read})"
            return f'as.numeric(as.POSIXct({read}, tz = "UTC")) / 86400'
        parsed = parse_formula(self.analysis.formula, self.names)
        filtered = [keep.column for keep in self.analysis.filters]
        if values.name not in [*filtered, *(c for v in parsed.variables for c in v.columns)]:
            return read
        # R would sort the levels by its locale, and see the apostrophes that guard a spreadsheet.
        levels = [str(level) for level in columns.as_levels(values.dropna())[1]]
        saved = [inert(level) for level in levels]
        labels = f", labels = {_literal(levels)}" * (saved != levels)
        return f"factor({read}, levels = {_literal(saved)}{labels})"

    def _choosing_rows(self) -> list[str]:
        analysis, lines = self.analysis, []
        if analysis.exclusions:
            response = self.name(rows.response_column(analysis))
            lines += [
                f"data${response}[{each.row}] <- NA  # left out: {json.dumps(each.reason)}"
                for each in analysis.exclusions
            ]
        signs = {"isin": "%in%", "ge": ">=", "le": "<=", "lt": "<"}
        for keep in analysis.filters:
            values = analysis.source.frame[keep.column]
            for method, argument in rows.comparisons(keep, analysis.source.frame):
                bound = (
                    f"as.Date({_literal(argument)})"
                    if values.dtype.kind == "M"
                    else _literal(argument)
                )
                lines.append(
                    f"data <- subset(data, {self.name(keep.column)} {signs[method]} {bound})"
                )
        return lines


def _literal(value: Any) -> str:
    if isinstance(value, list):
        return f"c({', '.join(map(_literal, value))})"
    if isinstance(value, bool):
        return str(value).upper()
    return repr(value) if isinstance(value, int | float) else json.dumps(str(value))


def _has_row_names(frame: pd.DataFrame) -> bool:
    return not isinstance(frame.index, pd.RangeIndex)


def r_script(code: Code) -> str:
    return RWriter(code.analysis).script(list(code.r))


def data_file(analysis: Analysis) -> bytes:
    """The table that the R script reads."""
    frame = RWriter(analysis).table()
    return as_csv(frame, index=_has_row_names(frame))
