"""Choosing the time and group columns, and residuals drawn in that order."""

import numpy as np
import pandas as pd

from corrreg_core.covariance.timeline import timeline
from corrreg_core.figures.chart import Chart
from corrreg_core.figures.residuals import residual_chart
from corrreg_core.figures.style import ROWS, Style
from corrreg_core.formulas import columns
from corrreg_core.models.linear import LinearFit
from corrreg_core.ui.dataset import Dataset
from corrreg_core.ui.view import View

_OF_EXAMPLES = {
    "longley": ("Year", None),
    "lakehuron": ("year", None),
    "globwarm": ("year", None),
    "orthodont": (None, "Subject"),
    "ovary": ("Time", "Mare"),
    "gaps": ("t", None),
}


def choose_order(side: View, data: Dataset) -> tuple[str | None, str | None]:
    time, group = _OF_EXAMPLES.get(data.example or "", (None, None))
    return (
        side.column("time", "Time", data.names, "the rows' order", time),
        side.column("group", "Group", data.names, "one series", group),
    )


def residuals_in_order(
    fit: LinearFit,
    time: str | None,
    group: str | None,
    style: Style = ROWS,
    title: str = "residual",
) -> Chart:
    order = timeline(fit.design, time, group).order
    order = np.arange(fit.nobs) if order is None else order
    resid: pd.Series = fit.whitened_resid.iloc[order]
    if time and not group and columns.is_number(values := fit.design.column(time)):
        return residual_chart(
            columns.as_numbers(values)[order], resid, time, title, style, joined=True
        )
    x_title = "rows in time order" + (", group by group" if group else "")
    return residual_chart(np.arange(1.0, fit.nobs + 1), resid, x_title, title, style, joined=True)
