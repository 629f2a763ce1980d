"""Taking the table out of a grid: titles, comments, notes and empty rows stay behind."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from corrreg_core.data.reading.cells import (
    Look,
    Mask,
    Positions,
    as_mask,
    filled,
    joined_bytes,
    matches,
)
from corrreg_core.data.reading.grid import Grid
from corrreg_core.data.reading.header import HeaderSearch, Profile, profile_of
from corrreg_core.data.reading.table import Report, counted, quoted
from corrreg_core.errors import CorrRegError, listing

_EDGE_ROWS = 300
_RULE = r"^(?:[-=_+:|─━═┼ ]{3,}|```\w*|~~~)$"
_SOURCE = re.compile(r"(?i)(data )?(sources?|notes?|fuente|fonte|quelle|notas?) ?:|©")
_NOTE = re.compile(rf"{_SOURCE.pattern}|[*†]|.{{0,80}}: |\(\d+ rows?\)")


@dataclass(frozen=True)
class Layout:
    """Which rows of a grid hold the table. `names` and `groups` have an entry for each column."""

    header: int | None
    names: list[str]
    groups: list[str]
    body: Positions


def find_table(grid: Grid, header_row: int | None, report: Report) -> Layout:
    counts = grid.filled_counts()
    rows = _without_rules(grid, np.flatnonzero(counts))
    if not rows.size:
        raise CorrRegError("The file holds no values; save or export the table again.")
    is_comment = _comments(grid, counts)[rows]
    comments, rows = (rows[:0], rows) if is_comment.all() else (rows[is_comment], rows[~is_comment])
    header = _chosen_header(grid, counts, header_row) if header_row else None
    head = rows[:_EDGE_ROWS] if header is None else rows[rows > header][:_EDGE_ROWS]
    if not head.size:
        raise _no_data()
    look = grid.looks(head)
    profile = profile_of(look)
    start = head[0]
    if header is None:
        place, first = HeaderSearch(grid, head, look, profile, report).find()
        if header_row == 0:
            fields = grid.fields
            if place is not None and (
                fields is None or len(set(fields[head[place : first + 1]])) == 1
            ):
                first = place
        elif place is not None:
            header = int(head[place])
        if first == len(head):
            raise _no_data()
        start = head[first]
        if header_row is None and header is None:
            header = _commented_header(grid, comments[comments < start], profile)
        if header_row is None:
            _report_header(grid, header, start, profile, report)

    top = start if header is None else header
    above = np.union1d(rows[: np.searchsorted(rows, start)], comments[comments < top])
    _report_above(grid, above[above != header], header, header_row is None, profile, report)
    body = rows[np.searchsorted(rows, start) :]
    body = _without_repeated_header(grid, body, header, report)
    body = _without_second_table(grid, body, profile, report)
    body = _without_footer(grid, body, profile, report)
    if (later := comments[comments > top]).size:
        report.note(f"Skipped the comments on {lines_named(grid, later)}.")
    if empty := np.count_nonzero(counts[top : body[-1]] == 0):
        report.note(f"Skipped {counted(int(empty), 'empty row')} inside the table.")
    if header is None:
        return Layout(None, [""] * len(grid.columns), [], body)
    names = grid.row(header)
    if comments.size and comments[0] <= header:
        names = _uncommented(names, grid, profile)
    grouped = header - 1 in rows[:_EDGE_ROWS] and counts[header - 1] > 1 and grid.separator != " "
    return Layout(header, names, grid.row(header - 1) if grouped else [], body)


def lines_named(grid: Grid, rows: Positions) -> str:
    lines = grid.lines[rows]
    if len(lines) > 2 and lines[-1] - lines[0] == len(lines) - 1:
        return f"{grid.unit}s {lines[0]} to {lines[-1]}"
    return f"{grid.unit}{'s' if len(lines) > 1 else ''} {listing(lines)}"


def _no_data() -> CorrRegError:
    return CorrRegError(
        "There are no rows of data below the header; check the file, or set the header row."
    )


def _chosen_header(grid: Grid, counts: np.ndarray, header_row: int) -> int:
    if header_row > int(grid.lines[-1]):
        raise CorrRegError(
            f"The header row is {header_row}, but the last {grid.unit} is {grid.lines[-1]}."
        )
    header = int(np.searchsorted(grid.lines, header_row, side="right")) - 1
    if header < 0 or not counts[header]:
        raise CorrRegError(
            f"The header row is {header_row}, but that {grid.unit} is empty; choose the one "
            "with the column names, or 0 for none."
        )
    return header


def _without_rules(grid: Grid, rows: Positions) -> Positions:
    """Drop the lines drawn around a printed table, and the fence of a Markdown code block."""
    places = np.arange(len(rows))
    places = np.union1d(places[:_EDGE_ROWS], places[-20:]).astype(np.intp)
    for column in grid.columns:
        if not places.size:
            return rows
        text = column.text.take(rows[places])
        places = places[~filled(text) | matches(text, _RULE)]
    return np.delete(rows, places)


def _comments(grid: Grid, counts: np.ndarray) -> Mask:
    first = grid.columns[0].text
    marked = np.zeros(len(first), bool)
    raw = joined_bytes(first)
    if b"#" not in raw and b"%" not in raw and b"/" not in raw:
        return marked
    for mark in ("#", "%", "//"):
        marked |= as_mask(pc.starts_with(first, mark))
    rows = np.flatnonzero(marked)
    text = first.take(rows)
    # '#1' and '#N/A' are values; '# of cars' and '% change' may be names.
    sure = matches(text, r"^(?:##|//|%%)" + ("|^[#%]$" if grid.separator == " " else ""))
    alone = (counts[rows] == 1) & (len(grid.columns) > 1) & ~matches(text, r"^#[A-Z/0]+[!?]?$")
    spaced = matches(text, r"^[#%] ") & (grid.fields is not None)
    marked[rows] = sure | alone | spaced
    return marked


def _commented_header(grid: Grid, comments: Positions, profile: Profile) -> int | None:
    """The last comment with a name for each column, as NumPy writes its header."""
    for row in comments[-1:]:
        if sum(map(bool, _uncommented(grid.row(row), grid, profile))) == profile.width:
            return int(row)
    return None


def _uncommented(names: list[str], grid: Grid, profile: Profile) -> list[str]:
    if names[0] in ("#", "%", "//") and sum(map(bool, names)) > profile.width:
        return [*names[1:], ""]
    return [re.sub(r"^(#+|//) ?(?! ?of )(?=.)", "", names[0]), *names[1:]]


def _report_header(
    grid: Grid, header: int | None, start: int, profile: Profile, report: Report
) -> None:
    if header is None:
        sentence = f"There seems to be no header, so {grid.unit} {grid.lines[start]} is data"
        if (profile.usual == Look.WORDS).any():
            report.warn(f"{sentence}; if it names the columns, set the header row.")
        else:
            report.note(f"{sentence}.")
        return
    sentence = f"The column names are taken from {grid.unit} {grid.lines[header]}"
    look = grid.looks(np.array([header]))
    if profile.agreements(look)[0] >= max(profile.clashes(look)[0], 1):
        report.warn(f"{sentence}, though some are numbers; if it is data, set the header row to 0.")
    else:
        report.note(f"{sentence}.")


def _report_above(
    grid: Grid,
    skipped: Positions,
    header: int | None,
    inferred: bool,
    profile: Profile,
    report: Report,
) -> None:
    titles = skipped if header is None else skipped[skipped < header]
    if titles.size:
        look = grid.looks(titles[-_EDGE_ROWS:])
        sentence = (
            f"Skipped {lines_named(grid, titles)} above the table, "
            f"starting {quoted([grid.row_text(titles[0])])}"
        )
        full = profile.wide(look)
        if inferred and (full & (profile.like_data(look) | (header is None))).any():
            report.warn(f"{sentence}; if the table starts there, set the header row.")
        else:
            report.note(f"{sentence}.")
    if (under := skipped[len(titles) :]).size:
        report.warn(
            f"Skipped {lines_named(grid, under)} under the header as units or descriptions "
            f"({quoted([grid.row_text(under[0])])}); if the names are there, set the header row."
        )


def _without_repeated_header(
    grid: Grid, body: Positions, header: int | None, report: Report
) -> Positions:
    if header is None:
        return body
    named = [(c, name) for c, name in zip(grid.columns, grid.row(header), strict=True) if name]
    repeats = body
    for column, name in named:
        if repeats.size:
            repeats = repeats[as_mask(pc.equal(column.take(repeats).text, name))]
    if len(named) < 2 or len(repeats) in (0, len(body)):
        return body
    report.warn(
        f"Skipped the header repeated on {lines_named(grid, repeats)}; "
        "if a separate table starts there, set the header row or save it on its own."
    )
    return np.setdiff1d(body, repeats, assume_unique=True)


def _without_second_table(
    grid: Grid, body: Positions, profile: Profile, report: Report
) -> Positions:
    gaps = np.flatnonzero(np.diff(body) > 1)[:_EDGE_ROWS] + 1
    for offset in range(2):  # The second table may have a title.
        places = gaps[gaps + offset + 1 < len(body)]
        if not places.size:
            break
        look, below = grid.looks(body[places + offset]), grid.looks(body[places + offset + 1])
        headed = (profile.clashes(look) > 1) & (profile.agreements(look) == 0)
        starts = headed & (below == Look.NUMBER).any(axis=1)
        if offset:
            starts &= ~profile.like_data(grid.looks(body[places]))
        if starts.any():
            place = places[starts][0]
            report.warn(
                f"Another table seems to start on {grid.unit} {grid.lines[body[place]]}, and was "
                f"left out; to read it, set the header row to {grid.lines[body[place + offset]]}."
            )
            return body[:place]
    return body


def _without_footer(grid: Grid, body: Positions, profile: Profile, report: Report) -> Positions:
    tail = body[-_EDGE_ROWS:]
    look = grid.looks(tail)
    counts = np.count_nonzero(look, axis=1)
    after_gap = np.diff(tail, prepend=tail[0]) > 1
    data, clashes = profile.like_data(look), profile.clashes(look)
    marks = ((look == Look.MISSING) & profile.holds_values).any(axis=1) & (clashes == 0)
    if grid.separator == " " and profile.holds_values.any():
        prose = ~data & ~marks & ((clashes > 1) | (counts != profile.width))
    else:
        prose = ~data & ~marks & (counts <= max(profile.width / 2, 1))
    # Past the last empty row, a note may hold separators and numbers of its own.
    set_apart = np.arange(len(tail)) >= (
        np.flatnonzero(after_gap)[-1] if after_gap.any() else np.inf
    )
    prose |= set_apart & ~data & (clashes > 0) & (profile.agreements(look) == 0)
    for place in range(len(tail))[-10:]:
        if not prose[place] and (set_apart[place] or not data[place]):
            prose[place] = bool(_SOURCE.match(grid.row_text(tail[place])))
    end = len(tail)
    while end > 1 and prose[end - 1]:
        end -= 1
    # A label without values, straight after the data and as long as its rows, is still data.
    while end < len(tail) and not after_gap[end] and not _NOTE.match(grid.row_text(tail[end])):
        short = grid.fields is not None and grid.fields[tail[end]] < profile.width
        wordy = len(grid.row_text(tail[end]).split()) > 4 and profile.holds_values.any()
        if short or (clashes[end] and profile.width > 1) or wordy:
            break
        end += 1
    if end == len(tail):
        return body
    sentence = (
        f"Skipped {lines_named(grid, tail[end:])} below the table, "
        f"starting {quoted([grid.row_text(tail[end])])}"
    )
    if after_gap[end] or _NOTE.match(grid.row_text(tail[end])):
        report.note(f"{sentence}.")
    else:
        report.warn(f"{sentence}; if that is data, complete it in the file.")
    return body[: len(body) - len(tail) + end]
