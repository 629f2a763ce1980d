import io
import pickle
from contextlib import redirect_stdout
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from dense import panel
from numpy.testing import assert_allclose
from scipy import stats

import corrreg_core as cr
from corrreg_core.models.compensated import dot_down


@pytest.fixture
def savings():
    return cr.ols("sr ~ pop15 + pop75 + ddpi", cr.example("savings"))


@pytest.mark.parametrize("kind", ["confidence", "prediction"])
def test_intervals_at_new_rows_equal_statsmodels(kind):
    frame, new = panel(0), panel(1).head(5)
    ours = cr.ols("y ~ x + g", frame, weights="1/v").predict_interval(new, kind=kind, level=0.9)
    peer = smf.wls("y ~ x + g", frame, weights=1 / frame["v"]).fit()
    theirs = peer.get_prediction(new, weights=1 / new["v"]).conf_int(kind == "prediction", 0.1)
    assert_allclose(ours[["lower", "upper"]], theirs)


def test_an_offset_moves_the_predictions():
    frame = panel(0)
    fit, shifted = cr.ols("y ~ x + offset(2*v)", frame), cr.ols("I(y - 2*v) ~ x", frame)
    assert_allclose(fit.predict(frame), shifted.fittedvalues + 2 * frame["v"])
    assert_allclose(fit.resid, shifted.resid)


def test_the_ellipse_is_where_the_f_test_turns(savings):
    region = savings.confidence_ellipsoid("pop15 - pop75, 2*ddpi + 1", level=0.9)
    for first, second in region.boundary(7):
        test = savings.f_test(f"pop15 - pop75 = {first}, 2*ddpi + 1 = {second}")
        assert test.pvalue == pytest.approx(0.1)
    edge = region.boundary()[3] - region.center
    assert region.contains(region.center + 0.99 * edge)
    assert not region.contains(region.center + 1.01 * edge)


def test_the_ellipsoid_of_three_follows_the_formula(savings):
    names = ["pop15", "pop75", "ddpi"]
    region = savings.confidence_ellipsoid(names)
    gaps = region.boundary(6).reshape(-1, 3) - savings.params[names].to_numpy()
    precision = np.linalg.inv(savings.cov_params().loc[names, names])
    assert_allclose(np.einsum("ij,jk,ik->i", gaps, precision, gaps), 3 * stats.f.ppf(0.95, 3, 46))
    assert_allclose(region.intervals, savings.conf_int().loc[names])


@pytest.mark.parametrize(
    "spelling",
    ["pop15 = pop75 = 0", "pop15, pop75", "pop15 == 0; pop75/2 = pop15", "pop15=0\npop75=0",
     "pop15 = 0, pop75 = 0, pop15 + pop75 = 0"],
)  # fmt: skip
def test_spellings_of_a_hypothesis_agree(savings, spelling):
    reduced = cr.ols("sr ~ ddpi", cr.example("savings"))
    test = savings.f_test(spelling)
    assert test.df == (2, 46)
    assert test.statistic == pytest.approx((reduced.ssr - savings.ssr) / 2 / savings.sigma**2)


def test_hypotheses_name_levels_and_calls():
    fit = cr.ols("y ~ g + I(x^2) + x:v + x", panel(0))
    for typed, name in {
        "gb": "g[b]",
        "I(x ^ 2)": "I(x^2)",
        "x:v": "x:v",
        "(Intercept)": "Intercept",
    }.items():
        assert fit.f_test(f"{typed} = 0").pvalue == pytest.approx(fit.pvalues[name])


def test_a_tall_ill_conditioned_fit_is_refined():
    x = np.tile(np.arange(100_000.0, 100_050), 2_000)
    noise = np.repeat([1.0, -1.0], 50_000)
    fit = cr.ols("y ~ x + I(x^2)", pd.DataFrame({"x": x, "y": 3 + 2 * x + x**2 + noise}))
    assert_allclose(fit.params, [3, 2, 1], rtol=1e-6)


def test_compensated_products_are_exact(rng):
    a, b = rng.normal(size=101) * 1e8, rng.normal(size=101)
    b[-1] = -(a[:-1] @ b[:-1]) / a[-1]
    exact = sum(Fraction(u) * Fraction(v) for u, v in zip(a, b, strict=True))
    assert dot_down(a, b) == pytest.approx(float(exact), rel=1e-12)


def test_results_are_frozen_print_and_pickle(savings):
    with pytest.raises(AttributeError):
        savings.sigma = 1
    assert "pop15" in repr(savings)
    assert "46 residual degrees" in repr(savings)
    assert repr(pickle.loads(pickle.dumps(savings))) == repr(savings)


@pytest.mark.parametrize("kind", ["HC0", "HC1", "HC2", "HC3"])
def test_weighted_sandwich_equals_statsmodels(kind):
    frame = panel(2)
    peer = smf.wls("y ~ x", frame, weights=frame["v"]).fit(cov_type=kind)
    ours = cr.sandwich(cr.ols("y ~ x", frame, weights="v"), kind)
    assert_allclose(ours.cov_params(), peer.cov_params())


def test_newey_west_follows_time_within_groups():
    frame = panel(2, even=True)
    fit = cr.ols("y ~ x", frame)
    t, g = frame["t"].to_numpy(), frame["g"].to_numpy()
    kernel = np.maximum(1 - np.abs(t[:, None] - t) / 4, 0) * (g[:, None] == g)
    scores = np.linalg.pinv(fit.design.X) * fit.resid.to_numpy()
    ours = cr.sandwich(fit, "HAC", lags=3, time="t", group="g")
    assert_allclose(ours.cov_params(), scores @ kernel @ scores.T)


def test_an_estimate_is_the_coefficient_of_the_rewritten_model():
    found = cr.ols("y ~ x + v", panel(0)).estimate("x + 2*v, x - 1", level=0.9)
    peer = smf.ols("y ~ x + I(v - 2*x)", panel(0)).fit()
    expected = [
        peer.params["x"],
        peer.bse["x"],
        27,
        *peer.conf_int(0.1).loc["x"],
        peer.pvalues["x"],
    ]
    assert found.index.tolist() == ["x + 2*v", "x - 1"]
    assert_allclose(found.iloc[0], expected)


@pytest.mark.parametrize("kind", ["confidence", "prediction"])
def test_a_new_row_with_a_missing_predictor_stays_missing(kind):
    fit, new = cr.ols("y ~ x", panel(0), weights="1/v"), panel(1).head(3)
    found = fit.predict_interval(new.assign(x=new["x"].where(new.index != 1)), kind=kind)
    assert found.loc[1].isna().all()
    assert_allclose(found.drop(1), fit.predict_interval(new.drop(1), kind=kind))


def test_r_squared_without_an_intercept_is_labelled(savings):
    assert "uncentred R²" in repr(cr.ols("y ~ x - 1", panel(0)))
    assert "uncentred" not in repr(savings)


def test_notebook_tables_escape_the_users_text():
    fit = cr.ols("y ~ `<b>x</b>`", panel(0).rename(columns={"x": "<b>x</b>"}))
    assert "<b>" not in fit._repr_html_()
    assert fit._repr_html_().count("&lt;b&gt;x") == 2
    assert "1 and 28" in fit.f_test("Intercept = 0")._repr_html_()


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_results_print_on_a_narrow_console(encoding):
    fit = cr.gls("y ~ 温度", panel(0).rename(columns={"x": "温度"}), cr.AR1("u"))
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)) as console:
        print(fit, fit.summary(), cr.breusch_pagan(fit), fit.confidence_ellipsoid(fit.params.index))
    assert b"sigma = " in console.buffer.getvalue()
