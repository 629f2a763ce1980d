import numpy as np
import pandas as pd
import pytest
from dense import panel
from numpy.testing import assert_allclose

import corrreg_core as cr


@pytest.mark.parametrize("formula", ["y ~ x + v", "y ~ x + v + factor(h)"])
def test_cr2_and_its_joint_test_follow_the_dense_formulas(formula):
    frame = panel(4, rows=50).eval("h = t % 9")
    plain = cr.ols(formula, frame)
    X, resid = plain.design.X, plain.resid.to_numpy()
    room, weights = np.eye(50) - X @ np.linalg.pinv(X), np.linalg.pinv(X)[1:3]
    scores, parts = [], []
    for rows in frame.groupby("h").indices.values():
        values, vectors = np.linalg.eigh(room[np.ix_(rows, rows)])
        adjust = vectors / np.sqrt(np.where(values > 1e-9, values, np.inf)) @ vectors.T
        scores.append(weights[:, rows] @ adjust @ resid[rows])
        parts.append(weights[:, rows] @ adjust @ room[rows])

    def eta(parts):
        parts = np.linalg.inv(np.linalg.cholesky(np.einsum("gsi,gti->st", parts, parts))) @ parts
        pairs = np.einsum("gsi,hti->ghst", parts, parts)
        variance = np.sum(pairs * pairs.mT) + np.sum(np.einsum("ghss->gh", pairs) ** 2)
        return parts.shape[1] * (parts.shape[1] + 1) / variance

    fit, parts, slopes = cr.sandwich(plain, "CR2", group="h"), np.array(parts), ["x", "v"]
    cov, estimates = np.transpose(scores) @ scores, plain.params[slopes]
    assert_allclose(fit.cov_params().loc[slopes, slopes], cov)
    assert_allclose(fit.df[slopes], [eta(parts[:, :1]), eta(parts[:, 1:])])
    test, wald = fit.f_test("x, v"), estimates @ np.linalg.solve(cov, estimates)
    assert test.df == (2, pytest.approx(eta(parts) - 1))
    assert test.statistic == pytest.approx(wald / 2 * (1 - 1 / eta(parts)))


@pytest.mark.parametrize("kind", ["cluster", "CR2"])
def test_only_the_errors_that_do_not_exist_are_withheld(kind):
    plain = cr.ols("y ~ x + factor(h)", panel(0).eval("h = t % 5"))
    fit = cr.sandwich(plain, kind, group="h")
    for column in (fit.bse, fit.pvalues, fit.df if kind == "CR2" else fit.conf_int()["lower"]):
        assert column.dropna().index.tolist() == ["x"]
    assert "5 clusters" in fit.notes[0]
    assert "so few" in fit.notes[1]
    assert "no standard error for Intercept" in fit.notes[2]
    with pytest.raises(cr.CorrRegError, match="no standard error"):
        fit.f_test("factor(h) = 0")


@pytest.mark.parametrize("unit", [1, 0.25, 7])
def test_newey_west_counts_lags_in_steps_of_time(unit):
    frame = panel(2).eval(f"when = t * {unit}")
    fit, t = cr.ols("y ~ x", frame), frame["t"].to_numpy()
    scores = np.linalg.pinv(fit.design.X) * fit.resid.to_numpy()
    expected = scores @ np.maximum(1 - np.abs(t[:, None] - t) / 5, 0) @ scores.T
    assert_allclose(cr.sandwich(fit, "HAC", lags=4, time="when").cov_params(), expected)


@pytest.mark.parametrize("rho", [0, 0.9])
def test_newey_west_warns_under_strong_correlation(rho):
    fit = cr.sandwich(cr.ols("y ~ x", cr.simulate("correlated", n=60, rho=rho)), "HAC")
    assert any("too strongly" in note for note in fit.notes) == bool(rho)


def test_newey_west_refuses_a_perfect_fit():
    frame = pd.DataFrame({"x": [0.0, 1, 2, 3], "y": 0.0})
    with pytest.raises(cr.CorrRegError, match="perfect"):
        cr.sandwich(cr.ols("y ~ x", frame), "HAC")
