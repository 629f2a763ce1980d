"""The result of reading a file, and the report gathered on the way."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import pandas as pd

from corrreg_core.errors import listing, shorten
from corrreg_core.formatting import counted


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """A table, with the settings it was read by and a note on each thing inferred or skipped.

    `warnings` are those of the `notes` that need attention. A setting that does not apply to the
    format is None; `header_row` is 0 where the table has no header.

    `cures` maps each warning to the options of `read_table` that may cure it, the likeliest first,
    each with a value to try or None. A warning that only editing the file can cure has none.
    """

    frame: pd.DataFrame
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    format: str = "text"
    sheets: tuple[str, ...] = ()
    sheet: str | None = None
    header_row: int | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    has_totals: bool = False
    label_column: str | None = None
    cures: Mapping[str, Mapping[str, object]] = field(default_factory=dict)

    def __repr__(self) -> str:
        rows, columns = self.frame.shape
        return f"Table of {counted(rows, 'row')} and {counted(columns, 'column')} ({self.format})"

    def __str__(self) -> str:
        preview = self.frame.head().to_string(max_cols=10, max_colwidth=24)
        remarks = [f"{'Warning' if n in self.warnings else 'Note'}: {n}" for n in self.notes]
        return "\n".join([repr(self), preview, *remarks])


@dataclass
class Report:
    """What the steps of reading have found so far."""

    notes: list[str] = field(default_factory=list)
    warnings: dict[str, dict[str, object]] = field(default_factory=dict)
    codes_found: set[str] = field(default_factory=set)
    _columns_by_remark: dict[str, list[str]] = field(default_factory=dict)

    def note(self, sentence: str) -> None:
        self.notes.append(sentence)

    def warn(self, sentence: str, **cures: object) -> None:
        """`cures` are options of `read_table`, each with a value to try or None."""
        self.notes.append(sentence)
        self.warnings[sentence] = cures

    def note_column(self, name: str, remark: str) -> None:
        """Columns that earn the same remark share one sentence."""
        self._columns_by_remark.setdefault(remark, []).append(name)

    def absorb(self, other: "Report") -> None:
        self.notes += other.sentences()
        self.warnings |= other.warnings
        self.codes_found |= other.codes_found

    def sentences(self) -> tuple[str, ...]:
        shared = self._columns_by_remark.items()
        return (*self.notes, *(f"In {quoted(names)}, {remark}." for remark, names in shared))


def quoted(texts: Collection[object], most: int = 6) -> str:
    return listing([f"'{shorten(text, 50)}'" for text in texts], most)
