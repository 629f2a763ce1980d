import pytest
import statsmodels.formula.api as smf
from dense import panel
from scipy import stats
from statsmodels.stats.anova import anova_lm

import corrreg_core as cr


def test_p_values_equal_lmtest():
    small = cr.ols("Employed ~ GNP + Population", cr.example("longley"))
    large = cr.ols("distance ~ age + Sex", cr.example("orthodont"))
    assert cr.durbin_watson(small).pvalue == pytest.approx(0.02244836, rel=1e-5)
    assert cr.durbin_watson(large).pvalue == pytest.approx(2.01426e-06, rel=1e-5)
    assert cr.breusch_godfrey(small, lags=2).pvalue == pytest.approx(0.1989977, rel=1e-5)
    assert cr.breusch_pagan(small).pvalue == pytest.approx(0.2009886, rel=1e-5)


@pytest.mark.parametrize("test", [cr.durbin_watson, cr.breusch_godfrey])
def test_shuffled_rows_are_put_in_time_order(test):
    frame = panel(0)
    in_order = test(cr.ols("y ~ x", frame.sort_values("t")))
    assert test(cr.ols("y ~ x", frame), time="t").pvalue == pytest.approx(in_order.pvalue)
    assert test(cr.gls("y ~ x", frame, cr.AR1("t", rho=0))).pvalue == pytest.approx(in_order.pvalue)


def test_weighted_lack_of_fit_equals_the_comparison_with_cell_means():
    frame = panel(0, rows=60).assign(k=lambda d: d["t"] % 4)
    models = [smf.wls(f, frame, weights=frame["v"]).fit() for f in ("y ~ k + g", "y ~ C(k)*g")]
    expected = anova_lm(*models).iloc[1]
    test = cr.lack_of_fit(cr.ols("y ~ k + g", frame, weights="v"))
    assert (test.statistic, test.pvalue) == pytest.approx((expected["F"], expected["Pr(>F)"]))


def test_lack_of_fit_with_a_known_variance():
    fit = cr.ols("loss ~ Fe", cr.example("corrosion"))
    test = cr.lack_of_fit(fit, sigma2=4)
    assert test.pvalue == pytest.approx(stats.chi2.sf((fit.resid**2).sum() / 4, 11))
