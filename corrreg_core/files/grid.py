"""A file's cells before the table among them is found."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from corrreg_core.errors import listing
from corrreg_core.files.cells import Cells, Positions, filled, looks


@dataclass(frozen=True)
class Grid:
    """Columns of equal length.

    `lines` holds each row's line or sheet row, counted from 1. In text, `fields` holds the number
    of fields on each row and `separator` what parts them; a sheet has neither. R marks its files by
    `starts_quoted`.
    """

    columns: list[Cells]
    lines: Positions
    fields: Positions | None = None
    separator: str | None = None
    starts_quoted: bool = False

    @property
    def unit(self) -> str:
        return "sheet row" if self.fields is None else "line"

    def filled_counts(self) -> NDArray[np.int16]:
        counts = np.zeros(len(self.lines), np.int16)
        for column in self.columns:
            counts += filled(column.text)
        return counts

    def lines_named(self, rows: Positions) -> str:
        lines = self.lines[rows]
        if len(lines) > 2 and lines[-1] - lines[0] == len(lines) - 1:
            return f"{self.unit}s {lines[0]} to {lines[-1]}"
        return f"{self.unit}{'s' if len(lines) > 1 else ''} {listing(lines)}"

    def row(self, position: int) -> list[str]:
        return [column.text[position].as_py() or "" for column in self.columns]

    def row_text(self, position: int) -> str:
        return " ".join(filter(None, self.row(position)))

    def looks(self, rows: Positions) -> NDArray[np.int8]:
        """The `Look` of each cell, as an array of shape (rows, columns)."""
        cells = pa.concat_arrays([column.text.take(rows) for column in self.columns])
        return looks(cells).reshape(len(self.columns), len(rows)).T
