"""A visitor's own table: the file they gave, how it is read, and the last reading that worked."""

from dataclasses import dataclass, field
from typing import Any
from uuid import uuid4

import pandas as pd

from corrreg_core.errors import CorrRegError
from corrreg_core.files import Table, read_table
from corrreg_core.ui.settings import Settings


@dataclass(frozen=True, eq=False)
class File:
    name: str
    content: bytes = field(repr=False)


@dataclass(frozen=True, eq=False)
class Reading:
    file: File
    options: dict[str, Any]
    table: Table
    token: str = field(default_factory=lambda: uuid4().hex)


@dataclass
class Upload:
    """`file` is the latest offered. If it fails, `error` says why and `reading` stays as it was."""

    file: File | None = None
    reading: Reading | None = None
    error: str | None = None
    # The user's overrides for `file`, and for the file of `reading`.
    settings: Settings = field(default_factory=Settings)
    _settings_that_worked: Settings = field(default_factory=Settings)
    _tried: tuple[File, dict[str, Any]] | None = None

    @property
    def sheets(self) -> tuple[str, ...]:
        is_read = self.reading is not None and self.reading.file is self.file
        return self.reading.table.sheets if self.reading and is_read else ()

    def offer(self, file: File) -> None:
        self.file, self.settings = file, Settings()

    def read(self, options: dict[str, Any]) -> None:
        """Parse the file, unless it has been tried with these options already."""
        if self.file is None or self._tried == (self.file, options):
            return
        try:
            self.reading = Reading(self.file, options, read_table(self.file.content, **options))
            self.error, self._settings_that_worked = None, self.settings
        except CorrRegError as error:
            self.error = str(error)
        self._tried = self.file, options

    @property
    def is_new_and_failed(self) -> bool:
        return bool(self.error and self.reading and self.reading.file is not self.file)

    def clear(self) -> None:
        """In place, since a button on the last page shown may still refer to this object."""
        vars(self).update(vars(Upload()))

    def discard_failed(self) -> None:
        assert self.reading
        self.file, self.error, self.settings = self.reading.file, None, self._settings_that_worked
        self._tried = self.file, self.reading.options


def labelled(frame: pd.DataFrame, column: str | None = None) -> pd.DataFrame:
    """The table with its rows numbered from 1, or named, with no two alike."""
    numbers = pd.RangeIndex(1, len(frame) + 1)
    if column is None and isinstance(frame.index, pd.RangeIndex):
        return frame.set_axis(numbers)
    names = (
        pd.Series(frame.index if column is None else frame[column])
        .astype("str")
        .fillna("")
        .set_axis(numbers)
    )
    unclear = names.duplicated(keep=False) | (names == "")
    numbered = names + " #" + numbers.astype("str")
    names = names.where(~unclear, numbered) if unclear.any() else names
    return frame.set_axis(pd.Index(names if names.is_unique else numbered).rename(None))
