"""Array types shared across the package."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]


def down_rows(values: Floats, like: Floats) -> Floats:
    """One value a row, shaped to broadcast against a vector or a matrix."""
    return values if like.ndim == 1 else values[:, None]
