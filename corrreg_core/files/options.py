"""The settings with which a user overrides what would be inferred."""

import codecs
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Literal, get_args

from corrreg_core.errors import CorrRegError, shorten, unknown_name

ColumnType = Literal["number", "text", "date"]
DateOrder = Literal["dmy", "mdy", "ymd"]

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

    def __post_init__(self) -> None:
        if self.sheet is not None and not isinstance(self.sheet, str):
            raise _refusal("sheet", "the name of a sheet", self.sheet)
        row = self.header_row
        if row is not None and (isinstance(row, bool) or not isinstance(row, Integral) or row < 0):
            raise _refusal("header row", "a row counted from 1, or 0 for no header", row)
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

    def check_names(self, columns: Collection[str]) -> None:
        for name in self.types:
            if name not in columns:
                raise unknown_name("column", name, columns)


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
