"""The file limits, and the refusals that name them."""

from corrreg_core import limits
from corrreg_core.errors import CorrRegError


def megabytes() -> str:
    return f"{limits.FILE_BYTES // 2**20:,} MB"


def check_bytes(size: int, *, unpacked: bool = False) -> None:
    if size > limits.FILE_BYTES:
        raise CorrRegError(
            f"The file is larger than the limit of {megabytes()}"
            f"{' once unpacked' if unpacked else ''}; save only the rows and columns you need."
        )


def check_shape(rows: int = 0, columns: int = 0) -> None:
    if rows > limits.FILE_ROWS:
        raise CorrRegError(
            f"The table has more than the limit of {limits.FILE_ROWS:,} rows; "
            "save only the rows you need."
        )
    if columns > limits.FILE_COLUMNS:
        raise CorrRegError(
            f"The table has more than the limit of {limits.FILE_COLUMNS:,} columns; "
            "save only the columns you need."
        )


# Titles, blank lines and notes are not counted against the limit on rows, up to this many.
SPARE_ROWS = 10_000
