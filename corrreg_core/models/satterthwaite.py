"""Satterthwaite's degrees of freedom, from the observed REML information."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from corrreg_core.arrays import Floats
from corrreg_core.covariance.structure import Gram
from corrreg_core.models.laws import Joint, Law, Student
from corrreg_core.models.linear import LinearFit


@dataclass(frozen=True, eq=False, kw_only=True)
class Satterthwaite(Law):
    root: Floats
    changes: Floats

    def each(self, matrix: Floats, se: Floats) -> Student:
        return Student(se, self._df(matrix @ self.root))

    def together(self, matrix: Floats, root: Floats) -> Joint:
        each = self._df(np.linalg.svd(matrix @ self.root, full_matrices=False)[2])
        if each.min() <= 2:
            return Joint(root, float(each.min()))
        mean = np.sum(each / (each - 2))
        return Joint(root, float(2 * mean / (mean - len(each))))

    def _df(self, along: Floats) -> Floats:
        size = np.maximum((along**2).sum(axis=1), 1e-300)
        moves = ((along @ self.changes) * along).sum(axis=2) / size
        return np.maximum(2 / (2 / self.df + (moves**2).sum(axis=0)), 1)


def satterthwaite(gram: Gram, theta: Floats, fit: LinearFit) -> Satterthwaite:
    df = fit.df_resid

    def at(point: Floats) -> tuple[float, Floats]:
        products, logdet = gram(point)
        diagonal = np.diag(np.linalg.cholesky(products))
        height = -df * np.log(diagonal[-1]) - np.log(diagonal[:-1]).sum() - logdet / 2
        return height, np.linalg.inv(products[:-1, :-1]) * diagonal[-1] ** 2

    step = 2e-3
    moves = np.eye(len(theta)) * step
    top = at(theta)[0]
    sides = [(at(theta + move), at(theta - move)) for move in moves]
    bends = np.diag([2 * top - up[0] - down[0] for up, down in sides])
    for i, j in combinations(range(len(theta)), 2):
        both = 2 * top - at(theta + moves[i] + moves[j])[0] - at(theta - moves[i] - moves[j])[0]
        bends[i, j] = bends[j, i] = (both - bends[i, i] - bends[j, j]) / 2
    values, vectors = np.linalg.eigh(bends / step**2)
    slopes = np.array([up[1] - down[1] for up, down in sides]) / (2 * step)
    changes = np.tensordot((vectors / np.sqrt(np.maximum(values, 1e-6))).T, slopes, 1)
    return Satterthwaite(
        df=df,
        kind="t on Satterthwaite's degrees of freedom",
        root=fit.solution.inverse_root,
        changes=changes,
    )
