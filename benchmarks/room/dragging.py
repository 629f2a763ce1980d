"""A whole class drags sliders at once. Each lets go every few seconds, and starts again."""

import argparse
import asyncio
import time
from collections import Counter
from collections.abc import Sequence

from benchmarks.room.classroom import Classroom
from benchmarks.room.report import print_outcomes
from benchmarks.room.sites import APP, BARE, Site, running
from benchmarks.room.student import Student


async def measure(site: Site, count: int, seconds: float) -> tuple[dict[str, object], Counter[str]]:
    holds: list[float] = []

    async def dragging(student: Student, until: float) -> None:
        # The last drags run past the end: cut short, they would all be released at one instant.
        while time.monotonic() < until:
            holds.append(student.rng.uniform(1, 5))
            await student.drag(holds[-1])

    async with Classroom(site) as room:
        lesson = await room.lesson(count, seconds, dragging)
    tally = lesson.tally
    row = {
        f"{count} students dragging": site.kind.name,
        "Pictures a second each": f"{tally.pictures / sum(holds):.1f}",
        "Outdated pictures": tally.outdated_pictures,
        "Releases": len(tally.waits),
        "Answered in: median, s": f"{tally.wait(0.5):.2f}",
        "p95, s": f"{tally.wait(0.95):.2f}",
        "Longest, s": f"{tally.wait(1):.2f}",
        "Students' CPU": f"{lesson.students_load:.0%}",
        "Errors": room.errors.total(),
    }
    return row, room.errors


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--students", type=int, default=30)
    parser.add_argument("--seconds", type=float, default=15)
    options, outcomes = parser.parse_args(arguments), []
    for kind in (BARE, APP):
        with running(kind) as site:
            outcomes.append(asyncio.run(measure(site, options.students, options.seconds)))
    print_outcomes(outcomes)


if __name__ == "__main__":
    main()
