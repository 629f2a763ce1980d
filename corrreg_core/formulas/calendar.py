"""The parts of a date that a formula can name: month, quarter, weekday and year."""

import numpy as np
import pandas as pd

from corrreg_core.arrays import Floats

SEASONS = {
    "month": ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"),
    "quarter": ("Q1", "Q2", "Q3", "Q4"),
    "weekday": ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"),
}
PARTS = (*SEASONS, "year")


def part_numbers(part: str, dates: pd.Series) -> Floats:
    """The year, or the season counted from 1 for January, the first quarter and Monday."""
    numbers = dates.dt.day_of_week + 1 if part == "weekday" else getattr(dates.dt, part)
    return np.asarray(numbers.to_numpy(dtype=float, na_value=np.nan))


def season_names(part: str, numbers: Floats) -> pd.Series:
    """Seasons' numbers as a factor whose levels run in calendar order."""
    codes = np.nan_to_num(numbers, nan=0).astype(int) - 1
    return pd.Series(pd.Categorical.from_codes(codes, SEASONS[part]))
