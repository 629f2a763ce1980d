import numpy as np
import orjson
import pandas as pd
import pytest

from corrreg_core.figures.chart import Chart, compact
from corrreg_core.ui.views.blocks import as_json


def sent(chart):
    return orjson.loads(as_json(compact(chart.spec())))["data"][0]


@pytest.mark.parametrize(
    ("centre", "spread"), [(0, 1), (400, 1), (2020, 0.01), (1e9, 3), (0, 1e-45), (0, 1e60)]
)
def test_shortened_positions_stay_within_a_fraction_of_a_pixel(centre, spread, rng):
    values, chart = centre + spread * rng.uniform(size=50), Chart("x", "y")
    chart.points(values, values[::-1])
    assert np.abs(sent(chart)["x"] - values).max() < 1e-4 * spread


def test_a_point_is_named_by_its_row_even_off_the_chart():
    for labels, names in ((pd.RangeIndex(1, 4), "23"), (pd.Index(["a", "b", "<c>"]), None)):
        chart = Chart("x", "y", y_span=(0, 5))
        chart.points([1, 2, 3], [1, 2, 80], labels=labels, only=np.array([False, True, True]))
        inside, outside = names or ("b", "&lt;c&gt;")
        trace = sent(chart)
        assert list(map(str, trace["text"])) == [inside, f"{outside}, off the chart at 80"]
        assert trace["hovertemplate"].startswith("row %{text}")
        assert trace["customdata"] == [1, 2]
