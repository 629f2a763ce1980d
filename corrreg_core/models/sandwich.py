"""Standard errors that do not rely on the fit's error model."""

from dataclasses import replace

import numpy as np

from corrreg_core import checks
from corrreg_core.arrays import Floats
from corrreg_core.covariance.timeline import Timeline, groups_of, timeline
from corrreg_core.errors import CorrRegError, listing, rows_named, shorten
from corrreg_core.models.least_squares import FULL_LEVERAGE
from corrreg_core.models.linear import AnyLinearFit, LinearFit, least_squares_part

KINDS = ("HC0", "HC1", "HC2", "HC3", "HAC", "cluster")


def default_lags(rows: int) -> int:
    """Newey and West's (1994) rule of thumb."""
    return min(int(4 * (rows / 100) ** (2 / 9)), rows - 1)


def residual_order(fit: LinearFit, time: str | None, group: str | None) -> Timeline:
    """The rows' order in time: as given, else as in the fit's own structure, else the file's."""
    if time is None and group is None:
        structure = getattr(fit, "correlation", None)
        time, group = getattr(structure, "time", None), getattr(structure, "group", None)
    for name in (time, group):
        require_complete(fit, name)
    return timeline(fit.design, time, group)


def require_complete(fit: LinearFit, name: str | None) -> None:
    if name is not None and (missing := fit.design.column(name).isna().to_numpy()).any():
        raise CorrRegError(
            f"'{shorten(name)}' is missing in {rows_named(fit.design.index[missing])}; "
            "fill it in, or fit without those rows."
        )


def lagged(values: Floats, lag: int, line: Timeline) -> Floats:
    """Sorted rows moved down by `lag`, with zero where that would cross into another group."""
    series = np.cumsum(np.isinf(line.lags))
    moved = np.zeros_like(values)
    moved[lag:] = values[: len(values) - lag]
    moved[lag:][series[lag:] != series[: len(values) - lag]] = 0
    return moved


def sandwich(
    fit: AnyLinearFit,
    kind: str = "HC3",
    *,
    lags: int | None = None,
    group: str | None = None,
    time: str | None = None,
) -> AnyLinearFit:
    """The same fit with sandwich standard errors, which its tests and regions then use.

    `kind` is "HC0" to "HC3", "HAC" (Newey–West over `lags`, in the order of `time` within `group`)
    or "cluster" (by `group`).
    """
    if least_squares_part(fit, "sandwich errors") is not fit:
        raise CorrRegError("Sandwich errors need a fit from ols or gls.")
    kind = checks.one_of("kind", kind, KINDS)
    if kind != "HAC" and (lags is not None or time is not None):
        raise CorrRegError("lags and time apply to kind='HAC' only.")
    if kind not in ("HAC", "cluster") and group is not None:
        raise CorrRegError("group applies to kind='cluster' or 'HAC' only.")
    basis = fit.basis()
    scores = basis * fit.solution.resid[:, None]
    if kind == "HAC":
        lags = default_lags(fit.nobs) if lags is None else lags
        lags = checks.whole("lags", lags, 0, min(fit.nobs - 1, 1_000))
        meat = _newey_west(scores, lags, residual_order(fit, time, group))
    elif kind == "cluster":
        meat = _clustered(fit, scores, group)
    else:
        scores *= _inflation(fit, basis, kind)[:, None]
        meat = scores.T @ scores
    values, vectors = np.linalg.eigh(meat)
    floor = 1e-14 * max(values[-1], fit.ssr / fit.nobs * 1e-6)
    root = fit.solution.inverse_root @ (vectors * np.sqrt(np.where(values > floor, values, 0)))
    if (
        lost := np.linalg.norm(root, axis=1)
        < 1e-9 * fit.sigma * np.linalg.norm(fit.solution.inverse_root, axis=1)
    ).any():
        raise CorrRegError(
            f"These errors leave {listing(fit.params.index[lost])} no variance, as when each "
            "cluster has its own coefficient; drop that term or use another kind."
        )
    title = f"{fit.title.partition(' with ')[0]} with {kind} errors"
    return replace(fit, cov_root=root, title=title)


def _inflation(fit: LinearFit, basis: Floats, kind: str) -> Floats:
    if kind in ("HC0", "HC1"):
        return np.full(fit.nobs, 1.0 if kind == "HC0" else np.sqrt(fit.nobs / fit.df_resid))
    leverage = np.einsum("ij,ij->i", basis, basis)
    if (pinned := leverage > FULL_LEVERAGE).any():
        raise CorrRegError(
            f"{kind} is undefined with a leverage of 1 in {rows_named(fit.design.index[pinned])}; "
            "use HC1, or drop the term that only those rows inform."
        )
    return np.asarray((1 - leverage) ** (-0.5 if kind == "HC2" else -1.0))


def _newey_west(scores: Floats, lags: int, line: Timeline) -> Floats:
    scores = line.sort(scores)
    meat = scores.T @ scores
    for lag in range(1, lags + 1):
        cross = scores.T @ lagged(scores, lag, line)
        meat += (1 - lag / (lags + 1)) * (cross + cross.T)
    return meat


def _clustered(fit: LinearFit, scores: Floats, group: str | None) -> Floats:
    if group is None:
        raise CorrRegError("Cluster errors need group=, the column that names the clusters.")
    require_complete(fit, group)
    totals = groups_of(fit.design, group).sums(scores)
    if len(totals) < 2:
        raise CorrRegError(f"'{shorten(group)}' has a single group; cluster errors need several.")
    return totals.T @ totals * len(totals) / (len(totals) - 1) * (fit.nobs - 1) / fit.df_resid
