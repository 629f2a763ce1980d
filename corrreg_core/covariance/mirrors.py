"""A full rectangle of places, whose two mirror symmetries split its correlation matrix in four.

Sums and differences of the four images of a place are uncorrelated with each other under any
correlation that depends on distance alone. Each kind has a matrix of a quarter of the rows, so
factoring all four is a sixteenth of the work.
"""

import numpy as np
import pandas as pd
from scipy.linalg import blas, hadamard, lapack
from scipy.spatial.distance import cdist

from corrreg_core.arrays import Floats, Integers
from corrreg_core.covariance.structure import Gram

_SIGNS = hadamard(4).astype(float)


class Mirrors:
    """`images` has the rows of one quarter's places, and of their three reflections."""

    def __init__(self, places: Floats, images: Integers) -> None:
        self._images = images
        distances = np.array([cdist(places[images[0]], places[rows]) for rows in images])
        codes, self.distances = pd.factorize(distances.ravel())
        self._codes = codes.reshape(4, -1)
        # A place on a mirror is its own image. It has no difference, so that row is left empty.
        is_own = images == images[0]
        self._is_empty = _SIGNS @ is_own == 0
        self._weights = is_own.sum(axis=0) ** -0.5
        self._pair_weights = (
            np.outer(self._weights, self._weights).ravel() if is_own[1:].any() else None
        )

    @classmethod
    def of(cls, places: Floats) -> "Mirrors | None":
        """None unless the places fill a rectangle whose lines are spaced alike from both ends."""
        if places.shape[1] != 2:
            return None
        (across, i), (down, j) = (np.unique(each, return_inverse=True) for each in places.T)
        if len(across) * len(down) != len(places) or min(len(across), len(down)) < 2:
            return None
        rows = np.full((len(across), len(down)), -1)
        rows[i, j] = np.arange(len(places))
        gaps = np.diff(across), np.diff(down)
        if rows.min() < 0 or any(np.abs(each / each[::-1] - 1).max() > 1e-12 for each in gaps):
            return None
        quarter = np.s_[: (len(across) + 1) // 2, : (len(down) + 1) // 2]
        turned = rows, rows[:, ::-1], rows[::-1], rows[::-1, ::-1]
        return cls(places, np.array([each[quarter].ravel() for each in turned]))

    def gram(self, columns: Floats) -> Gram:
        """Its argument has a row of correlations at `distances` for each matrix."""
        size, width = self._images.shape[1], columns.shape[1]
        folded = np.tensordot(_SIGNS, columns[self._images], 1) * self._weights[:, None] / 2
        kinds, rows = np.nonzero(self._is_empty)

        def at(correlations: Floats) -> tuple[Floats, Floats]:
            white = np.tile(folded, (len(correlations), 1, 1, 1))
            pivots = np.empty(white.shape[:-1])
            for each, solved, diagonals in zip(correlations, white, pivots, strict=True):
                cells = _SIGNS @ each.take(self._codes)
                if self._pair_weights is not None:
                    cells *= self._pair_weights
                matrices = cells.reshape(4, size, size)
                matrices[kinds, rows, rows] = 1
                for matrix, part in zip(matrices, solved, strict=True):
                    root, failed_at = lapack.dpotrf(matrix.T, lower=1, clean=0, overwrite_a=1)
                    if failed_at:
                        raise np.linalg.LinAlgError
                    blas.dtrsm(1.0, root, part.T, side=1, lower=1, trans_a=1, overwrite_b=1)
                diagonals[:] = matrices.diagonal(axis1=1, axis2=2)
            white = white.reshape(len(correlations), -1, width)
            return white.mT @ white, 2 * np.log(pivots).sum(axis=(1, 2))

        return at
