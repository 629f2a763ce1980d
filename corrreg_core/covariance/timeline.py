"""Putting rows in time order within their groups, and measuring the steps between them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrreg_core.arrays import Floats, Integers
from corrreg_core.covariance.matrices import Covariance, Groups, Reordered
from corrreg_core.errors import CorrRegError, rows_named, shorten
from corrreg_core.formulas import columns
from corrreg_core.formulas.design import Design, check_finite

_CLOCK_UNITS = {
    unit: pd.Timedelta(**{unit: 1})
    for unit in ("weeks", "days", "hours", "minutes", "seconds", "milliseconds", "microseconds")
}
_MONTHS = {"years": 12, "quarters": 3, "months": 1}


@dataclass(frozen=True, eq=False)
class Timeline:
    """`lags[i]` is the time since the previous row in `order`, and infinite as a group starts."""

    order: Integers | None
    lags: Floats
    notes: tuple[str, ...]

    @property
    def steps(self) -> Floats:
        return self.lags[np.isfinite(self.lags)]

    def distinct_lags(self) -> tuple[Integers, Floats]:
        """Each row's place among the distinct lags, and those lags."""
        if self.lags[1:].min() == self.lags[1:].max():
            return np.sign(np.arange(len(self.lags))), self.lags[:2]
        codes, lags = pd.factorize(self.lags)
        return codes, lags

    def sort(self, values: Floats) -> Floats:
        return values if self.order is None else values[self.order]

    def in_table_order(self, covariance: Covariance) -> Covariance:
        return covariance if self.order is None else Reordered(self.order, covariance)


def groups_of(design: Design, group: str) -> Groups:
    return Groups(pd.factorize(design.column(group))[0])


def timeline(design: Design, time: str | None = None, group: str | None = None) -> Timeline:
    times, notes = _times(design, time, group)
    codes = None if group is None else groups_of(design, group).codes
    order = None
    lags = _lags(times, codes)
    if (lags < 0).any() or (codes is not None and (np.diff(codes) < 0).any()):
        order = np.argsort(times, kind="stable") if codes is None else np.lexsort((times, codes))
        lags = _lags(times[order], None if codes is None else codes[order])
    if not lags.all():
        pair = np.flatnonzero(lags == 0)[0] + np.array([-1, 0])
        rows = design.index[pair if order is None else order[pair]]
        cure = "choose the column that names each series as the group"
        raise CorrRegError(
            f"Times are repeated: {rows_named(rows)} have the same '{shorten(time)}'; "
            f"{cure if group is None else 'each row of a group needs its own time'}."
        )
    if not np.isfinite(lags).any():
        raise CorrRegError("Every group has one row, so no two are correlated; change the group.")
    return Timeline(order, lags, notes)


def _lags(times: Floats, codes: Integers | None) -> Floats:
    lags = np.full(len(times), np.inf)
    np.subtract(times[1:], times[:-1], out=lags[1:])
    if codes is not None:
        lags[1:][codes[1:] != codes[:-1]] = np.inf
    return lags


def _times(design: Design, time: str | None, group: str | None) -> tuple[Floats, tuple[str, ...]]:
    if time is None:
        if group is None:
            return design.positions.astype(float), ()
        members = columns.column(design.data, group)
        places = members.groupby(pd.factorize(members)[0]).cumcount().to_numpy(dtype=float)
        return places[design.positions], ()
    values = design.column(time)
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.astype(values.cat.categories.dtype)
    if not columns.is_number(values) and not columns.is_time(values):
        values = _iso_dates(values)
    if columns.is_date(values):
        times, unit = _natural_steps(columns.as_dates(values))
        return times, (f"For the correlation, the dates in '{shorten(time)}' count in {unit}.",)
    times = columns.as_numbers(values)
    check_finite(time, times, design.index)
    return times, ()


def _iso_dates(values: pd.Series) -> pd.Series:
    try:
        dates = pd.to_datetime(values, format="ISO8601")
    except (ValueError, TypeError):
        raise CorrRegError(
            f"The column '{shorten(values.name)}' holds text, so it cannot serve as the time; "
            "choose a column of numbers or dates."
        ) from None
    if dates.isna().any():
        raise CorrRegError(
            f"'{shorten(values.name)}' holds no date in {rows_named(values.index[dates.isna()])}; "
            "fill it in or leave those rows out."
        )
    return dates


def _natural_steps(dates: pd.Series) -> tuple[Floats, str]:
    """Dates counted in the longest calendar unit that every gap between them is a multiple of."""
    distinct = pd.DatetimeIndex(dates.unique()).sort_values()
    month_gaps = np.diff(distinct.year * 12 + distinct.month)
    day_gaps = np.diff(distinct) / np.timedelta64(1, "D")
    on_the_calendar = distinct.day.nunique() == 1 or distinct.is_month_end.all()
    # First or last working days drift a little; four-weekly dates do not belong here.
    near_it = (np.abs(day_gaps - 30.44 * month_gaps) < 6).all() and (day_gaps % 7).any()
    if month_gaps.all() and (on_the_calendar or near_it):
        months = (dates.dt.year * 12 + dates.dt.month).to_numpy(dtype=float)
        unit = next(name for name, size in _MONTHS.items() if not (month_gaps % size).any())
        return (months - months.min()) / _MONTHS[unit], unit
    elapsed = (dates - dates.min()).to_numpy()
    sizes = {name: size.to_timedelta64() for name, size in _CLOCK_UNITS.items()}
    unit = next((name for name, size in sizes.items() if not (elapsed % size).any()), "seconds")
    return elapsed / sizes[unit], unit
