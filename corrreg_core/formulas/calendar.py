"""The parts of a date that a formula can name: month, quarter, weekday and year."""

import numpy as np
import pandas as pd

from corrreg_core.arrays import Floats
from corrreg_core.errors import CorrRegError, shorten
from corrreg_core.formulas.columns import is_number
from corrreg_core.formulas.time import calendar_dates
from corrreg_core.formulas.time_labels import no_dates
from corrreg_core.formulas.tokens import quote

SEASONS = {
    "month": ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"),
    "quarter": ("Q1", "Q2", "Q3", "Q4"),
    "weekday": ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"),
}
PARTS = (*SEASONS, "year")


def part_numbers(part: str, values: pd.Series, fitted: pd.Series) -> Floats:
    """The year, or the season counted from 1 for January, the first quarter and Monday.

    `fitted` is the column that the model was built on.
    """
    dates = calendar_dates(values)
    if dates is None and values is not fitted and values.dtype == fitted.dtype:
        # A few new labels may not show whether day or month comes first; the fitted ones do.
        together = calendar_dates(pd.concat([fitted, values], ignore_index=True))
        dates = None if together is None else together.iloc[len(fitted) :]
    if dates is None:
        name = shorten(quote(values.name))
        cure = f"If it already holds the {part}, write "
        cure += f"{name}." if part == "year" else f"factor({name})."
        cause = (
            f"'{shorten(values.name)}' holds numbers." if is_number(values) else no_dates(values)
        )
        raise CorrRegError(f"{part}() needs dates. {cause} {cure}")
    numbers = dates.dt.day_of_week + 1 if part == "weekday" else getattr(dates.dt, part)
    return np.asarray(numbers.to_numpy(dtype=float, na_value=np.nan))


def season_names(part: str, numbers: Floats) -> pd.Series:
    """Seasons' numbers as a factor whose levels run in calendar order."""
    codes = np.nan_to_num(numbers, nan=0).astype(int) - 1
    return pd.Series(pd.Categorical.from_codes(codes, SEASONS[part]))
