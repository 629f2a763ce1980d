import numpy as np
import pytest

import corrreg_core as cr
from benchmarks.checkup_rates import PAGES, false_alarms, named_first


def test_clean_data_seldom_raise_an_alarm():
    assert false_alarms(30, 2, False, range(100))["any"] <= 10


@pytest.mark.parametrize("page", PAGES)
def test_each_default_scenario_is_named_first(page):
    seeds = range(100 if page == "startup" else 15)
    assert named_first(page, seeds)[page] >= 0.8 * len(seeds)


@pytest.mark.parametrize(
    ("name", "formula", "problem"),
    [("lakehuron", "level ~ year", "correlated"), ("wood", "y ~ .", "influence"),
     ("starscyg", "log.light ~ log.Te", "influence"), ("hbk", "Y ~ .", "influence")],
)  # fmt: skip
def test_classic_data_get_their_known_diagnosis(name, formula, problem):
    assert cr.check_model(formula, cr.example(name)).alarms[0].problem == problem


def test_the_remedy_is_the_fit_that_the_page_would_make():
    frame = cr.example("gaps")
    first = cr.check_model("y ~ x", frame, time="t").alarms[0]
    np.testing.assert_allclose(first.remedy.bse, cr.gls("y ~ x", frame, cr.AR1("t")).bse)


def test_a_check_that_cannot_run_says_so():
    findings = cr.check_model("dist ~ 1", cr.example("cars")).findings
    assert next(f for f in findings if f.problem == "weighted").evidence.startswith("Not checked")
