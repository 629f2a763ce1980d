"""Text lined up in columns, where cells may be blank or hold spaces."""

import re
from collections import Counter
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrreg_core.data.reading.bounds import SPARE_ROWS, check_shape
from corrreg_core.data.reading.cells import Look, among, looks

_SAMPLE_BYTES = 2**18
_WIDEST_LINE = 1000
_NUMBER = re.compile(r"(?<!\S)[-+−$]?[.,]?\d[-+\d.,eE/:%]*(?!\S)")


def with_tabs(text: bytes) -> bytes | None:
    """The text with a tab at each gutter, or None if runs of white space serve as well."""
    sample = text[:_SAMPLE_BYTES].decode(errors="ignore")
    lines = sample.split("\n")[: -1 if len(text) > _SAMPLE_BYTES else None]
    lines = [line.rstrip() for line in lines if re.search(r"\w", line) and line[0] != "#"]
    header, body = _header_and_body(lines)
    if len(body) < 2 or any("\t" in line or '"' in line for line in body):
        return None
    counts = {len(line.split()) for line in body}
    if len(counts) == 1 and len(header.split()) in (0, *counts):
        return None
    if max(map(len, [header, *body])) > _WIDEST_LINE:
        return None
    cuts = _gutters([header, *body], body) or []
    if len(cuts) < len(body_cuts := _gutters(body, body)) and not _names_each(header, cuts):
        cuts = body_cuts
    if not cuts or _numbers_run_together(body, cuts):
        return None
    check_shape(text.count(b"\n") - SPARE_ROWS)
    return _cut(text, cuts) if text.count(b"\n") * len(cuts) <= 2 * len(text) else None


def _header_and_body(lines: list[str]) -> tuple[str, list[str]]:
    numbers = [len(_NUMBER.findall(line)) for line in lines]
    usual = Counter(filter(None, numbers)).most_common(1)
    if not usual:
        return "", []
    rows = [place for place, count in enumerate(numbers) if count >= usual[0][0]]
    first, last = rows[0], rows[-1]

    def is_short_row(place: int) -> bool:
        return 0 <= place < len(lines) and numbers[place] > 0 and "  " in lines[place]

    while is_short_row(first - 1):
        first -= 1
    while is_short_row(last + 1):
        last += 1
    return lines[first - 1] if first else "", lines[first : last + 1]


def _gutters(lines: list[str], body: list[str]) -> list[int]:
    """The position of the blank before each column but the first."""
    inked = np.zeros(max(map(len, lines)) + 1, bool)
    for line in lines:
        inked[: len(line)] |= np.frombuffer(line.encode("utf-32-le"), np.uint32) != ord(" ")
    spans = np.flatnonzero(np.diff(inked, prepend=False)).reshape(-1, 2)
    kinds = [
        looks(pa.array([line[start:end].strip() or None for line in body[:300]], pa.string()))
        for start, end in spans
    ]
    cuts = []
    for right in range(1, len(spans)):
        before, after = kinds[right - 1], kinds[right]
        one_space = spans[right][0] - spans[right - 1][1] == 1
        # One space parts the words of a name as readily as it parts columns.
        words = Look.NUMBER not in before and Look.NUMBER not in after and Look.EMPTY in after
        if not (one_space and (words or not before.any() or not after.any())):
            cuts.append(int(spans[right][0]) - 1)
    return cuts


def _pieces(line: str, cuts: list[int]) -> list[str]:
    return [line[start:end].strip() for start, end in pairwise([0, *cuts, len(line)])]


def _names_each(header: str, cuts: list[int]) -> bool:
    return bool(cuts) and all(len(name.split()) == 1 for name in _pieces(header, cuts)[1:])


def _numbers_run_together(body: list[str], cuts: list[int]) -> bool:
    cells = (cell for line in body for cell in _pieces(line, cuts))
    return any(
        " " in cell and (_NUMBER.match(cell.split()[-1]) and ("  " in cell or _NUMBER.match(cell)))
        for cell in cells
    )


def _cut(text: bytes, cuts: list[int]) -> bytes:
    lines = pc.split_pattern(pa.array([text], pa.string()), "\n").flatten()
    fits = np.ones(len(lines), bool)
    for cut in cuts:
        fits &= among(pc.utf8_slice_codeunits(lines, cut, cut + 1), (" ", ""))
    pieces = [pc.utf8_slice_codeunits(lines, *span) for span in pairwise([0, *cuts, 2**30])]
    by_position = pc.binary_join_element_wise(*pieces, "\t")
    # A line that crosses a gutter, often the header, is cut at wide gaps or else at every gap.
    others = pc.ascii_trim_whitespace(lines.filter(~fits))
    at_wide_gaps = pc.replace_substring_regex(others, r"\s\s+", "\t")
    others = pc.if_else(
        pc.equal(pc.count_substring(at_wide_gaps, "\t"), len(cuts)),
        at_wide_gaps,
        pc.replace_substring_regex(others, r"\s+", "\t"),
    )
    mended = pc.replace_with_mask(by_position, pa.array(~fits), others)
    whole = pc.binary_join(pa.ListArray.from_arrays([0, len(mended)], mended), "\n")
    return bytes(whole[0].as_buffer())
