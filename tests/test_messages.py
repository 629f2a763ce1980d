"""Bad input gets a CorrRegError that names the cause."""

import numpy as np
import pandas as pd
import pytest
from dense import panel

import corrreg_core as cr

D = panel(0).assign(
    twice=lambda d: 2 * d["x"] - d["v"],
    zero=0.0,
    one="same",
    id=lambda d: "r" + d.index.astype(str),
    only=lambda d: 1.0 * (d.index == 4),
    rank=lambda d: d.index % 5 + 1,
)
FIT = cr.ols("y ~ x + v", D)
RANKED = {"rank": "rank", "alpha": 1.5, "set_size": 5}

CASES = {
    "did you mean 'twice'": lambda: cr.ols("y ~ twcie", D),
    "holds text such as .* the response": lambda: cr.ols("g ~ x", D),
    "'x', 'v' and 'twice' are linearly dependent": lambda: cr.ols("y ~ x + v + u + twice", D),
    "'zero' is zero in every row": lambda: cr.ols("y ~ x + zero", D),
    "needs at least 4 complete rows and has 3": lambda: cr.ols("y ~ x + v", D.head(3)),
    "needs at least 5 complete rows and has 4": lambda: cr.startup_regression(
        "y ~ x + v", D.head(4)
    ),
    "no rows": lambda: cr.ols("y ~ x", D.head(0)),
    "every row lacks a value in 'x'": lambda: cr.ols("y ~ x", D.assign(x=np.nan)),
    "'log.only.' is infinite or undefined in rows 0, 1": lambda: cr.ols("y ~ log(only)", D),
    "looks like an identifier": lambda: cr.ols("y ~ id", D),
    "has one value": lambda: cr.ols("y ~ one", D),
    "outside brackets": lambda: cr.ols("y ~ (x - 1)*v", D),
    "wrong arguments": lambda: cr.ols("y ~ poly(x, v, degree=2)", D),
    "undefined in some rows": lambda: cr.ols("y ~ I(log(x) > 0 & v > 2)", D),
    "no variance": lambda: cr.sandwich(cr.ols("y ~ g", D), "cluster", group="g"),
    "rescale the time": lambda: cr.gls("y ~ x", D.assign(t=D["t"] / 1e5), cr.AR1("t")),
    "holds no date in row 0": lambda: cr.gls(
        "y ~ x", D.head(5).assign(t=["", *(f"2020-01-0{k}" for k in range(1, 5))]), cr.AR1("t")
    ),
    r"month.. needs dates.* write factor.rank.": lambda: cr.ols("y ~ month(rank)", D),
    "takes the name of a column of dates": lambda: cr.ols("y ~ year(t + 1)", D),
    "names the level 'z', which is in none": lambda: cr.ols("y ~ relevel(g, ref='z')", D),
    "could be a level or its position": lambda: cr.ols("y ~ relevel(rank + 1, ref=3)", D),
    "write the level in quotes": lambda: cr.ols("y ~ relevel(g, ref=a)", D.assign(a=1)),
    "one ~": lambda: cr.ols("y + x", D),
    "cannot also be a predictor": lambda: cr.ols("y ~ x + y", D),
    "must be a pandas DataFrame": lambda: cr.ols("y ~ x", "file.csv"),
    "2 columns are named 'x'": lambda: cr.ols("y ~ x", pd.concat([D, D["x"]], axis=1)),
    "zero or negative in rows": lambda: cr.ols("y ~ x", D, weights="x"),
    "3 weights for 30 rows": lambda: cr.ols("y ~ x", D, weights=[1, 2, 3]),
    "contradict": lambda: FIT.f_test("x = 0, v = 1, x + v = 2"),
    "not linear": lambda: FIT.f_test("x*v = 0"),
    "no coefficient named 'w'": lambda: FIT.f_test("w = 0"),
    "follows from the others": lambda: FIT.confidence_ellipsoid("x, 2*x"),
    "strictly between 0 and 1": lambda: FIT.conf_int(level=95),
    "without the level 'z'": lambda: cr.ols("y ~ g", D).predict(pd.DataFrame({"g": ["z"]})),
    "keep ρ₁ between -0.361 and 0.361": lambda: cr.gls("y ~ x", D, cr.StartUp(0.1, 0.9)),
    "needs an intercept": lambda: cr.startup_regression("y ~ x - 1", D),
    "no valid standard error": lambda: cr.startup_regression("y ~ x", D).predict_interval(),
    "Times are repeated": lambda: cr.gls("y ~ x", D, cr.AR1("rank")),
    "whole-number lags": lambda: cr.gls("y ~ x", D, cr.AR1("u", rho=-0.5)),
    "evenly spaced": lambda: cr.gls("y ~ x", D, cr.ARMA(1, 1, "u")),
    "from a single group": lambda: cr.gls("y ~ x", D, cr.CompoundSymmetry("one")),
    "rho must be above -0.2": lambda: cr.gls("y ~ x", D, cr.CompoundSymmetry("rank", -0.5)),
    "not positive definite": lambda: cr.gls("y ~ x", D, cr.KnownCovariance(np.ones((30, 30)))),
    "not symmetric": lambda: cr.KnownCovariance(np.tril(np.ones((3, 3)))),
    "one for each row": lambda: cr.gls("y ~ x", D, cr.KnownCovariance(np.eye(3))),
    "'only' is zero in rows": lambda: cr.gls("y ~ x", D, variance=cr.VarPower("only")),
    "method must be one of": lambda: cr.gls("y ~ x", D, method="mle"),
    "no replicates": lambda: cr.lack_of_fit(FIT),
    "passes through every mean": lambda: cr.lack_of_fit(cr.ols("y ~ g", D)),
    "cluster errors need several": lambda: cr.sandwich(FIT, "cluster", group="one"),
    "leverage of 1 in row 4": lambda: cr.sandwich(cr.ols("y ~ only", D), "HC3"),
    "loses rank": lambda: cr.delete_rows(cr.ols("y ~ only", D), [4, 5]),
    "no degrees of freedom": lambda: cr.delete_rows(FIT, range(27)),
    "Row 99 is not in the table": lambda: cr.delete_rows(FIT, [99]),
    "fit is perfect": lambda: cr.influence(cr.ols("twice ~ x + v", D)),
    "Row 4 has a leverage of 1": lambda: cr.recompute_outlier("y ~ only", D, 4),
    "x = 0": lambda: cr.recompute_outlier("y ~ only - 1", D, 3),
    "no valid standard errors": lambda: cr.robust("y ~ x", D, "lts").bse,
    "from 0.2 to 2": lambda: cr.stable_order_moments(2.1, 5),
    "sets of at least 11": lambda: cr.stable_order_moments(0.4, 10),
    "whole numbers from 1 to the set size": lambda: cr.ranked_set_blue(
        "y ~ x", D.assign(rank=2.5), **RANKED
    ),
    "only rank 2 to 4": lambda: cr.ranked_set_blue("y ~ x", D.assign(rank=5), **RANKED),
    "needs 1 < α ≤ 2": lambda: cr.blattberg_sargent("y ~ x - 1", D, alpha=1),
}


@pytest.mark.parametrize("message", CASES)
def test_the_message_names_the_cause(message):
    with pytest.raises(cr.CorrRegError, match=message):
        CASES[message]()
