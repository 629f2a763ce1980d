"""Warnings about what a column holds: entries that are probably not what the user meant."""

import re
import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrreg_core.errors import rows_named
from corrreg_core.files.cells import Mask, among, as_mask, matches, spread
from corrreg_core.files.numerals import EITHER_WAY, OTHER_MARK, Numerals
from corrreg_core.files.table import Report, quoted

_MISSING_CODES = (-99, -999, -9999, -99999, -99.9, -99.99, -999.9, -999.99)
_DATE_NAME = re.compile(r"(?i)(?<![a-z])(date|datum|fecha)(?![a-z])")
_MOST_LEVELS = 200


def warn_of_mistyped_marks(
    name: str, numerals: Numerals, values: np.ndarray, mark: str, report: Report
) -> None:
    """Among 0,5 and 2,25 the entry 1.234 is more likely a slip than a thousand."""
    grouped = as_mask(pc.match_substring(numerals.bare, OTHER_MARK[mark])) & ~np.isnan(values)
    if numerals.stored is not None:
        grouped &= ~numerals.stored
    if not numerals.proven or grouped.all() or not grouped.any():
        return
    if (
        np.fmax.reduce(np.abs(values[~grouped])) < 100
        and matches(numerals.bare.filter(grouped), EITHER_WAY).all()
    ):
        report.warn(
            f"In {quoted([name])}, the '{OTHER_MARK[mark]}' in "
            f"{rows_named(np.flatnonzero(grouped) + 1)} was read as a thousands separator, "
            "though the other values are small; mend the file or set the decimal mark."
        )


def check_numbers(name: str, values: np.ndarray, report: Report) -> None:
    """Point out numbers that are read rightly, yet would spoil a fit."""
    lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
    if np.isnan(lowest):
        report.warn(f"The column {quoted([name])} has no values; leave it out of models.")
    elif np.isinf(lowest) or np.isinf(highest):
        rows = rows_named(np.flatnonzero(np.isinf(values)) + 1)
        report.warn(
            f"The column {quoted([name])} is infinite in {rows}; mend or empty those cells."
        )
    elif (
        lowest in _MISSING_CODES and highest > lowest and values[values > lowest].min() > lowest / 2
    ):
        rows = rows_named(np.flatnonzero(values == lowest) + 1)
        report.warn(
            f"The column {quoted([name])} has {lowest:g} in {rows}, kept as a number; "
            "if it stands for a missing value, empty those cells."
        )
    elif lowest > 20_000 and highest < 60_000 and _DATE_NAME.search(name):
        report.warn(
            f"The column {quoted([name])} holds numbers such as {lowest:g}, which may be a "
            "spreadsheet's dates; if so, set its type to date."
        )


def warn_of_strays(
    name: str, text: pa.Array, strays: Mask, kind: str, setting: str, report: Report
) -> None:
    if strays.any():
        entries = quoted(text.filter(strays).unique()[:3].to_pylist())
        report.warn(
            f"The column {quoted([name])} holds {kind}, but entries such as {entries} in "
            f"{rows_named(np.flatnonzero(strays) + 1)} are not and were read as missing; "
            f"mend them, or set {setting}."
        )


def warn_of_mixture(name: str, text: pa.Array, numerals: Numerals, report: Report) -> None:
    words = numerals.present & ~numerals.valid[numerals.proven or "."]
    report.warn(
        f"The column {quoted([name])} mixes numbers with entries such as "
        f"{quoted(text.filter(words).unique()[:3].to_pylist())} in "
        f"{rows_named(np.flatnonzero(words) + 1)}, and is left as text; "
        "set its type to number to read those as missing."
    )


def warn_of_near_twins(name: str, text: pa.Array, report: Report) -> None:
    """'Male', 'MALE' and 'Male.' would be three levels of a factor."""
    if len(spread(text).unique()) > _MOST_LEVELS or len(levels := text.unique()) > _MOST_LEVELS:
        return
    first_spellings: dict[str, str] = {}
    for level in levels.drop_null().to_pylist():
        plain = unicodedata.normalize("NFKC", level).casefold().replace("’", "'").rstrip(".")
        twin = first_spellings.setdefault(" ".join(plain.split()), level)
        # In short codes, such as the genotypes AA and Aa, the case is the meaning.
        if twin != level and len(plain) > 2:
            rarer = min((np.flatnonzero(among(text, (each,))) for each in (level, twin)), key=len)
            report.warn(
                f"The column {quoted([name])} has both {quoted([twin, level])} "
                f"({rows_named(rarer + 1)}), which count as different; if they are not, mend them."
            )
            return
