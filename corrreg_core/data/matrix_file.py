"""Reading a covariance matrix from a file."""

from os import PathLike

import numpy as np

from corrreg_core.arrays import Floats
from corrreg_core.data import columns
from corrreg_core.data.reading import read_table
from corrreg_core.errors import CorrRegError


def read_matrix(source: str | PathLike[str] | bytes) -> Floats:
    """A square matrix in any format of `read_table`, with or without a header and row names."""
    table = read_table(source)
    frame = table.frame
    if frame.shape[1] and not columns.is_number(frame.iloc[:, 0]):
        frame = frame.iloc[:, 1:]
    if table.header_row == 0 and frame.shape[0] == frame.shape[1] + 1:
        # A header of numbers, such as pandas writes, looks like one more row.
        frame = frame.iloc[1:]
    if frame.shape[0] != frame.shape[1]:
        raise CorrRegError(
            "The matrix must be square, and this table has {:,} rows and {:,} columns of numbers.".format(
                *frame.shape
            )
        )
    if table.warnings:
        raise CorrRegError(f"The matrix could not be read with certainty. {table.warnings[0]}")
    return np.column_stack(
        [columns.as_numbers(values, "part of a matrix") for _, values in frame.items()]
    )
