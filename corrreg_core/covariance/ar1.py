"""First-order autoregressive errors, at any spacing."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import blas
from scipy.special import expit, log_expit

from corrreg_core import checks
from corrreg_core.arrays import Floats, Integers
from corrreg_core.covariance.matrices import Covariance, Markov
from corrreg_core.covariance.structure import LOGIT_GRID, Basis, Correlation, Family, Gram, named
from corrreg_core.covariance.timeline import timeline
from corrreg_core.errors import CorrRegError
from corrreg_core.formulas.design import Design

_MOST_LAGS_SUMMARISED = 64
# Rows are worked through in blocks that stay in the processor's cache.
_BLOCK_ROWS = 4_096


@dataclass(frozen=True)
class AR1(Correlation):
    """Errors at times s and t of one group correlate ρ^|s − t|.

    Rows may come in any order and with gaps. Without `time` they count in file order. ρ may be
    negative where the lags are whole numbers. A `rho` that is given stays fixed.
    """

    time: str | None = None
    group: str | None = None
    rho: float | None = None

    def __post_init__(self) -> None:
        if self.rho is not None:
            checks.between("rho", self.rho, -1, 1)

    def columns(self) -> list[str]:
        return named(self.time, self.group)

    def bind(self, design: Design) -> Family:
        line = timeline(design, self.time, self.group)
        codes, lags = line.distinct_lags()
        linked = np.isfinite(lags)
        is_whole = bool(np.allclose(lags[linked], np.round(lags[linked]), rtol=1e-9, atol=0))
        lags = np.where(linked, np.round(lags) if is_whole else lags, 1)

        def covariance(links: Floats) -> Covariance:
            return line.in_table_order(Markov(_inside(links)[codes]))

        if self.rho is not None:
            if self.rho < 0 and not is_whole:
                raise CorrRegError(
                    "A negative rho needs whole-number lags, and these times have fractions; "
                    "use rho ≥ 0 or number the times 1, 2, 3…"
                )
            fixed = covariance(linked * float(self.rho) ** lags)
            return Family.fixed({"rho": float(self.rho)}, fixed, line.notes)

        # The grid is laid out for a typical lag, so that the time's unit does not matter.
        typical = float(np.median(line.steps if len(lags) > 2 else lags[linked]))
        log_rho = log_expit(LOGIT_GRID) / typical
        if is_whole:
            positive = np.log1p(np.exp(log_rho)) - np.log(-np.expm1(log_rho))
            # Even lags alone cannot show ρ's sign.
            negative = -positive[::-1] if (lags[linked] % 2).any() else []
            grid = np.concatenate([negative, [0.0], positive])
        else:
            grid = log_rho - np.log(-np.expm1(log_rho))

        def rho(theta: Floats) -> float:
            return float(np.tanh(theta[0] / 2) if is_whole else expit(theta[0]))

        def links(theta: Floats) -> Floats:
            powers = rho(theta) ** lags if is_whole else np.exp(log_expit(theta[0]) * lags)
            return _inside(linked * powers)

        def notes_at(theta: Floats) -> tuple[str, ...]:
            if 0.5 < typical < 5:
                return ()
            link = abs(rho(theta)) ** typical if is_whole else np.exp(log_expit(theta[0]) * typical)
            check_representable(rho(theta), link, typical)
            return (
                f"ρ is for one unit of time; rows a typical step of {typical:.4g} apart correlate "
                f"{link:.3g}.",
            )

        def gram(basis: Basis) -> Gram:
            return partial(_gram, _lag_products(basis, line.order, codes), links)

        return Family(
            parameters=lambda theta: {"rho": rho(theta)},
            covariance=lambda theta: covariance(links(theta)),
            free=("rho",),
            grids=(grid,),
            gram=gram if len(lags) <= _MOST_LAGS_SUMMARISED else None,
            notes=line.notes,
            notes_at=notes_at,
        )


def check_representable(rho: float, link: float, step: float) -> None:
    """`link`, the correlation over one `step`, must not have vanished in becoming `rho`."""
    if abs(rho) < 1e-300 and abs(link) > 1e-3:
        raise CorrRegError(
            f"Rows are only {step:.3g} apart in time, so ρ for a whole unit is too small to hold; "
            "rescale the time to steps of about 1."
        )


def _inside(links: Floats) -> Floats:
    return np.clip(links, -1 + 1e-15, 1 - 1e-15)


def _lag_products(basis: Basis, order: Integers | None, codes: Integers) -> tuple[Floats, Floats]:
    """For each distinct lag, its count and the cross-products of [zᵢ − zᵢ₋₁, zᵢ₋₁].

    Differences keep the digits that the plain products would lose as ρ nears 1.
    """

    def rows(start: int, stop: int) -> Floats:
        return basis[slice(start, stop) if order is None else order[start:stop]].T

    first = rows(0, 1)
    width = len(first)
    counts = np.bincount(codes)
    products = np.zeros((len(counts), 2 * width, 2 * width))
    products[codes[0], :width, :width] = first @ first.T
    room = np.empty((2 * width, _BLOCK_ROWS))
    for start in range(1, len(codes), _BLOCK_ROWS):
        run, kinds = rows(start - 1, start + _BLOCK_ROWS), codes[start : start + _BLOCK_ROWS]
        pairs = room[:, : len(kinds)]
        np.subtract(run[:, 1:], run[:, :-1], out=pairs[:width])
        pairs[width:] = run[:, :-1]
        is_even = kinds.min() == kinds.max()
        for code in kinds[:1] if is_even else np.unique(kinds):
            block = pairs.T if is_even else pairs.T[kinds == code]
            # NumPy would pick the symmetric product, which is slower for so few columns.
            products[code] += blas.dgemm(1.0, block, block, trans_a=True)
    return counts.astype(float), products


def _gram(
    summary: tuple[Floats, Floats], links: Callable[[Floats], Floats], theta: Floats
) -> tuple[Floats, float]:
    counts, products = summary
    link = links(theta)
    variances = (1 - link) * (1 + link)
    width = products.shape[1] // 2
    blocks = products.reshape(len(link), 2, width, 2, width)
    mix = np.column_stack([np.ones_like(link), 1 - link]) / np.sqrt(variances)[:, None]
    return np.einsum("la,laibj,lb->ij", mix, blocks, mix), float(counts @ np.log(variances))
