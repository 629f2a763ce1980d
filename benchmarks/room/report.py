"""Printing figures as Markdown."""

from collections import Counter
from collections.abc import Mapping, Sequence


def print_table(rows: Sequence[Mapping[str, object]]) -> None:
    lines = [rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows)]
    print(*(f"| {' | '.join(map(str, cells))} |" for cells in lines), "", sep="\n", flush=True)


def print_outcomes(outcomes: Sequence[tuple[Mapping[str, object], Counter[str]]]) -> None:
    """Each outcome is a row of the table, and the errors seen on the way to it."""
    print_table([row for row, _ in outcomes])
    print_errors(sum((errors for _, errors in outcomes), Counter()))


def print_errors(errors: Counter[str]) -> None:
    for text, count in errors.most_common(10):
        print(f"- {count:,} × {text}")
    if errors:
        print(flush=True)
