"""Values from R 4.2.2 and from adaptive quadrature, and NIST's certified ones."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import corrreg_core as cr

CASES = [
    pytest.param(case, id=f"{path.stem}: {case['id']}")
    for path in sorted(Path(__file__).parent.glob("*.json"))
    for case in json.loads(path.read_text("utf-8"))
]


def hold(case, data):
    scope = {"cr": cr, "np": np, "data": data}
    exec(case["setup"], scope)
    for check in case["checks"]:
        found = np.ravel(np.array(eval(check["expr"], scope), dtype=float))
        if "at_least" in check:
            assert found.item() >= check["at_least"], check["expr"]
        else:
            expected = np.ravel(check["value"])
            np.testing.assert_allclose(
                found, expected, check["rtol"], check["atol"], err_msg=check["expr"]
            )


@pytest.mark.parametrize("case", CASES)
def test_reference_case(case):
    hold(case, cr.example(case["data"]) if "data" in case else None)


def test_nist_certified_values(shared):
    for case in json.loads((shared / "reference" / "nist.json").read_text("utf-8")):
        hold(case, pd.read_csv(shared / "data" / f"{case['data']}.csv"))
