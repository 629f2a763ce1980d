import numpy as np
import pytest
from scipy import stats

import corrreg_core as cr
from corrreg_core.diagnostics.box_cox import box_cox
from corrreg_core.diagnostics.collinearity import vif
from corrreg_core.diagnostics.powers import to_original, with_power
from corrreg_core.diagnostics.residual_tests import ljung_box


def test_box_cox_of_a_plain_sample_is_scipys():
    cars = cr.example("cars")
    found = box_cox(cr.ols("dist ~ 1", cars))
    _, power, ends = stats.boxcox(cars["dist"], alpha=0.05)
    np.testing.assert_allclose([found.power, found.lower, found.upper], [power, *ends], atol=1e-4)


@pytest.mark.parametrize("power", [-1, -0.5, 0, 1 / 3, 0.5, 1, 2])
def test_the_profile_is_the_refit_plus_its_jacobian_and_the_power_can_be_undone(power):
    frame = cr.example("cars").assign(dist=lambda d: d["dist"] - 2)
    fit = cr.ols("dist ~ speed", frame, "1/speed")
    found = box_cox(fit)
    again = cr.ols(with_power(fit.design, power, found.shift), frame, "1/speed")
    slopes = (abs(power) or 1) * (frame["dist"] + 1.0) ** (power - 1)
    assert found.loglik(power) == pytest.approx(again.llf + np.log(slopes).sum())
    np.testing.assert_allclose(to_original(again.design.y, power, 1), frame["dist"], atol=1e-9)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [("I(dist - 9) ~ speed", "negative"), ("dist ~ speed - 1", "intercept"),
     ("dist ~ offset(speed)", "offset")],
)  # fmt: skip
def test_box_cox_names_what_stops_it(formula, cause):
    with pytest.raises(cr.CorrRegError, match=cause):
        box_cox(cr.ols(formula, cr.example("cars")))


def test_vif_is_the_diagonal_of_the_inverse_correlation():
    frame = cr.example("savings")[["sr", "pop15", "pop75", "dpi"]]
    expected = np.diag(np.linalg.inv(frame.iloc[:, 1:].corr()))
    np.testing.assert_allclose(vif(cr.ols("sr ~ .", frame)), expected)


def test_ljung_box_is_rs():
    fit = cr.ols("DriversKilled ~ law", cr.example("seatbelts"))
    assert ljung_box(fit, lags=24).statistic == pytest.approx(317.3830861641)
