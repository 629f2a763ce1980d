"""The table and model that a page is working on."""

from collections.abc import Hashable
from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False)
class Dataset:
    """`frame` has the row labels that users see. `loading` is the Python that makes it.

    `token` changes whenever the table does, and `example` is the bundled table's name.
    """

    frame: pd.DataFrame
    formula: str
    token: Hashable
    about: str
    loading: str
    truth: dict[str, float] | None = None
    example: str | None = None
    is_private: bool = False

    @property
    def names(self) -> list[str]:
        return [str(name) for name in self.frame.columns]

    @property
    def has_row_names(self) -> bool:
        return not isinstance(self.frame.index, pd.RangeIndex)

    def true(self, term: str) -> float | None:
        return None if self.truth is None else self.truth.get(term)

    def numbers_of(self, labels: object) -> list[int]:
        """Rows' numbers, counted from 1, as links and scripts name them."""
        return (self.frame.index.get_indexer(pd.Index(labels)) + 1).tolist()
