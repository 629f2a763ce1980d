from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import corrreg_core as cr

STACK = "stack.loss ~ ."
METHODS = ["huber", "bisquare", "lad", "lts", "mm"]


def test_mm_ignores_the_giant_stars():
    fit = cr.robust("log.light ~ log.Te", cr.example("starscyg"), "mm")
    assert fit.params["log.Te"] == pytest.approx(2.253, abs=0.005)
    assert (fit.weights[[10, 19, 29, 33]] == 0).all()


def test_m_standard_errors_equal_mass():
    assert_allclose(
        cr.robust(STACK, cr.example("stackloss"), "huber").bse,
        [9.807347, 0.1111803, 0.3034081, 0.1288526],
        rtol=1e-3,
    )
    assert_allclose(
        cr.robust(STACK, cr.example("stackloss"), "bisquare").bse,
        [9.531567, 0.108054, 0.2948763, 0.1252293],
        rtol=1e-3,
    )


@pytest.mark.parametrize("seed", range(12))
def test_lad_equals_the_linear_programme(seed):
    rng = np.random.default_rng(seed)
    values = rng.integers(0, 4, (60, 4)) if seed % 2 else rng.standard_cauchy((60, 4))
    fit = cr.robust("y ~ .", pd.DataFrame(values, columns=list("yabc")), "lad")
    X, y = fit.design.X, fit.design.y
    dual = optimize.linprog(-y, A_eq=X.T, b_eq=np.zeros(4), bounds=(-1, 1))
    assert fit.converged
    assert fit.resid.abs().sum() == pytest.approx(-dual.fun, rel=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_lts_equals_the_best_of_all_subsets(seed):
    x, y = np.random.default_rng(seed).standard_t(2, (2, 12))
    fit = cr.robust("y ~ x", pd.DataFrame({"x": x, "y": y}), "lts")
    kept = (list(rows) for rows in combinations(range(12), 7))
    least = min(np.polyfit(x[rows], y[rows], 1, full=True)[1][0] for rows in kept)
    assert fit.weights @ fit.resid**2 == pytest.approx(least)


@pytest.mark.parametrize("method", ["lts", "mm"])
@pytest.mark.parametrize("rows", [100, 3_000])
def test_a_third_of_bad_leverage_points_do_not_break_it(method, rows, rng):
    frame = pd.DataFrame({"x": rng.normal(size=rows), "g": rng.choice(list("abc"), rows)})
    frame["y"] = 2 * frame["x"] + 0.2 * rng.normal(size=rows)
    frame.loc[: rows // 3, "x"] += 30
    assert cr.robust("y ~ x + g", frame, method).params["x"] == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("method", METHODS)
def test_fits_are_equivariant(method):
    frame = cr.example("stackloss")
    moved = frame.assign(**{"stack.loss": 1e-6 * (frame["stack.loss"] + 5 * frame["Air.Flow"])})
    expected = 1e-6 * (cr.robust(STACK, frame, method).params + np.array([0, 5, 0, 0]))
    assert_allclose(cr.robust(STACK, moved, method).params, expected, rtol=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_an_exact_majority_is_said(method):
    frame = pd.DataFrame({"x": np.arange(15.0), "y": 2 * np.arange(15.0) + 1})
    frame.loc[6, "y"] += 20
    fit = cr.robust("y ~ x", frame, method)
    assert_allclose(fit.params, [1, 2], atol=1e-6)
    assert "exactly" in fit.notes[0]
    assert fit.weights[6] == 0


def test_the_first_route_is_the_constrained_maximum():
    out = cr.recompute_outlier("stack.loss ~ Air.Flow", cr.example("stackloss"), q=-3.5)
    X, y = out.full.design.X, out.full.design.y
    assert out.row == 20

    def unpack(point):
        sigma = np.exp(point[1])
        return np.array([y[20] + 3.5 * sigma - point[0] * X[20, 1], point[0]]), sigma

    def loss(point):
        params, sigma = unpack(point)
        return 20 * np.log(sigma) + ((y[:20] - X[:20] @ params) ** 2).sum() / (2 * sigma**2)

    params, sigma = unpack(optimize.minimize(loss, [1, 1], method="Nelder-Mead", tol=1e-12).x)
    assert_allclose([*out.params_hat, out.sigma_hat], [*params, sigma], rtol=1e-6)


def test_a_row_that_is_no_outlier_is_said():
    out = cr.recompute_outlier("y ~ x - 1", cr.example("one_outlier"), row=1)
    assert not out.is_outlier
    assert "no outlier" in repr(out)


def test_haddads_sums_must_leave_the_outlier_out(rng):
    x = np.arange(1.0, 11)
    y = 5 * x + rng.normal(size=(20_000, 10)) + 10 * (x == 5)
    gaps = y - np.outer(y[:, 4] / 5, x)

    def mean_variance(sum_of_squares):
        return np.mean((gaps**2).sum(axis=1) - (gaps @ x) ** 2 / sum_of_squares) / 8

    assert mean_variance(x @ x - 25) == pytest.approx(1, abs=0.02)
    assert mean_variance(x @ x) == pytest.approx(12.8, abs=0.2)


@pytest.mark.parametrize("method", ["lts", "mm"])
def test_many_predictors_do_not_lower_the_breakdown(method, rng):
    X = rng.normal(size=(400, 20))
    y = X.sum(axis=1) + rng.normal(size=400)
    X[:80, 0] += 10
    y[:80] -= 30
    fit = cr.robust("y ~ .", pd.DataFrame(X).add_prefix("x").assign(y=y), method)
    assert fit.params["x0"] == pytest.approx(1, abs=0.4)


@pytest.mark.parametrize(("method", "column"), [*[(m, "dist") for m in METHODS], ("mm", "speed")])
def test_a_fill_value_counts_as_any_far_value(method, column):
    def fit(value):
        frame = cr.example("cars").astype(float)
        frame.loc[20, column] = value
        return cr.robust("dist ~ speed", frame, method)

    assert_allclose(fit(9.97e36).params, fit(1e4).params, rtol=2e-2)
    assert not any("exactly" in note for note in fit(9.97e36).notes)


def test_lts_scale_equals_robustbase_and_is_about_unbiased():
    assert cr.robust("y ~ .", cr.example("wood"), "lts").sigma == pytest.approx(0.017295, rel=1e-3)
    tables = np.random.default_rng(0).normal(size=(20, 20, 6))
    scales = [
        cr.robust("y ~ .", pd.DataFrame(t, columns=list("yabcde")), "lts").sigma for t in tables
    ]
    assert np.mean(scales) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("method", ["huber", "bisquare", "lad", "mm"])
@pytest.mark.parametrize(("level", "lost"), [("z", ["g[z]"]), ("a", ["Intercept", "g[b]", "g[c]"])])
def test_a_level_of_two_rows_that_disagree_is_undetermined(method, level, lost, rng):
    frame = pd.DataFrame({"x": rng.normal(size=42), "g": [*"bc" * 20, level, level]})
    frame["y"] = frame["x"] + rng.normal(size=42)
    assert cr.robust("y ~ x + g", frame, method).pvalues.notna().all()
    frame.loc[[40, 41], "y"] += [8, -8]
    fit = cr.robust("y ~ x + g", frame, method)
    assert fit.params.index[fit.pvalues.isna()].tolist() == lost
    assert "undetermined" in fit.notes[0]
    without = cr.robust("y ~ x + g", frame.head(40), method)
    assert fit.bse["x"] == pytest.approx(without.bse["x"], rel=0.3)
