"""Reading the tables that users bring, in whatever form they saved them."""

from corrreg_core.files.reader import read_table
from corrreg_core.files.table import Table

__all__ = ["Table", "read_table"]
