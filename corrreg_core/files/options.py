"""The settings with which a user overrides what would be inferred."""

import codecs
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal, get_args

from corrreg_core.errors import CorrRegError, shorten, unknown_name

ColumnType = Literal["number", "text", "date"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Codes = Sequence[str | float]

# Python lists these among its codecs, but no file is saved in them, and some take quadratic time.
_NOT_FILE_ENCODINGS = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined"}


@dataclass(frozen=True)
class Options:
    sheet: str | None
    header_row: int | None
    separator: str | None
    decimal: str | None
    encoding: str | None
    types: Mapping[str, ColumnType]
    date_order: DateOrder | None
    drop_totals: bool
    missing: Codes | Mapping[str, Codes]
    rows: Sequence[int | None]

    def __post_init__(self) -> None:
        if self.sheet is not None and not isinstance(self.sheet, str):
            raise _refusal("sheet", "the name of a sheet", self.sheet)
        if not _is_row(self.header_row, 0):
            raise _refusal(
                "header row", "a row counted from 1, or 0 for no header", self.header_row
            )
        self._check_rows()
        for codes in self.missing.values() if isinstance(self.missing, Mapping) else [self.missing]:
            if not isinstance(codes, list | tuple) or not all(
                isinstance(c, str | Real) for c in codes
            ):
                raise _refusal("missing codes", "a list such as ['-99', 'n.a.']", codes)
        if self.separator is not None and not _can_separate(self.separator):
            allowed = "one character other than a letter, digit, quote or line end"
            raise _refusal("separator", allowed, self.separator)
        if self.decimal not in (None, ".", ","):
            raise _refusal("decimal mark", "'.' or ','", self.decimal)
        if self.encoding is not None and not _is_encoding(self.encoding):
            raise _refusal("encoding", "a name such as 'utf-8' or 'cp1252'", self.encoding)
        if self.date_order not in (None, *get_args(DateOrder)):
            raise _refusal("date order", "'dmy', 'mdy' or 'ymd'", self.date_order)
        if not isinstance(self.types, Mapping):
            raise _refusal("column types", "a mapping from column names to types", self.types)
        for kind in self.types.values():
            if kind not in get_args(ColumnType):
                raise _refusal("type of a column", "'number', 'text' or 'date'", kind)

    def _check_rows(self) -> None:
        rows = self.rows
        if (
            not isinstance(rows, list | tuple)
            or len(rows) != 2
            or not all(_is_row(r, 1) for r in rows)
        ):
            raise _refusal("rows", "a first and a last row, each counted from 1 or None", rows)
        first, last = rows
        if first and last and first > last:
            raise CorrRegError(f"The first row, {first}, is after the last, {last}; swap them.")
        if (row := first or last) and row <= (self.header_row or 0):
            raise CorrRegError(
                f"The data must lie below the header row, {self.header_row}, but the rows include "
                f"{row}; change either."
            )

    def check_names(self, columns: Collection[str]) -> None:
        for name in [*self.types, *(self.missing if isinstance(self.missing, Mapping) else ())]:
            if name not in columns:
                raise unknown_name("column", name, columns)

    def codes(self, column: str | None = None) -> list[str]:
        """The missing codes of one column, or of all."""
        lists = (
            [self.missing]
            if not isinstance(self.missing, Mapping)
            else [codes for name, codes in self.missing.items() if column in (None, name)]
        )
        return [str(code).strip() for codes in lists for code in codes]


def _is_row(row: object, least: int) -> bool:
    return row is None or (
        isinstance(row, Integral) and not isinstance(row, bool) and int(row) >= least
    )


def _refusal(setting: str, allowed: str, given: object) -> CorrRegError:
    return CorrRegError(f"The {setting} must be {allowed}, not {shorten(repr(given))}.")


def _can_separate(mark: object) -> bool:
    if not isinstance(mark, str) or len(mark) != 1:
        return False
    return mark == "\t" or (mark.isprintable() and not mark.isalnum() and mark != '"')


def _is_encoding(name: str) -> bool:
    try:
        "a".encode(name)
    except (LookupError, TypeError, ValueError):
        return False
    return codecs.lookup(name).name not in _NOT_FILE_ENCODINGS
