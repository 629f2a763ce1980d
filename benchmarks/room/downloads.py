"""Every file of each page's Download tab is fetched, while other students move and rerun."""

import argparse
import asyncio
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from benchmarks.room.classroom import PAUSE, Classroom
from benchmarks.room.report import print_errors, print_table
from benchmarks.room.sites import APP, Site, running
from benchmarks.room.student import Student
from benchmarks.room.tally import Tally

# The others stop after this many turns each, even if the downloads have not.
_MOST_TURNS = 1_000


@dataclass(frozen=True)
class Download:
    name: str
    content: bytes
    seconds: float


@dataclass(frozen=True)
class Outcome:
    downloads: list[Download]
    others: Tally
    errors: Counter[str]


async def _move_and_rerun(student: Student, pause: float, stop: asyncio.Event) -> None:
    await asyncio.sleep(student.rng.uniform(0, pause))
    first = student.rng.randrange(2)
    for turn in range(first, _MOST_TURNS):
        if stop.is_set():
            return
        await (student.rerun() if turn % 2 else student.move())
        await asyncio.sleep(pause * student.rng.uniform(0.8, 1.2))


async def _download_all(site: Site, page: str, seed: int, tally: Tally) -> list[Download]:
    student, downloads = site.student(page, seed, tally, tab="Download"), []
    try:
        await student.arrive()
        if not student.files():
            tally.errors[f"/{page}: nothing to download"] += 1
        for name in student.files():
            began = time.monotonic()
            content = await student.download(name)
            downloads.append(Download(name, content, time.monotonic() - began))
    finally:
        await student.leave()
    return downloads


async def measure(site: Site, pages: Sequence[str], others: int, pause: float = PAUSE) -> Outcome:
    """One downloader for each of `pages`, all at once. Each of the others acts every `pause`."""
    own, theirs, stop = Tally(), Tally(), asyncio.Event()
    async with Classroom(site) as room, asyncio.TaskGroup() as group:
        for student in await room.seat(others):
            student.tally = theirs
            group.create_task(_move_and_rerun(student, pause, stop))
        # By then all of them are under way.
        await asyncio.sleep(pause)
        by_page = await asyncio.gather(
            *(_download_all(site, page, others + k, own) for k, page in enumerate(pages))
        )
        stop.set()
    downloads = [download for each in by_page for download in each]
    return Outcome(downloads, theirs, room.errors + own.errors + theirs.errors)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", default=APP.pages, help="repeat one for more files")
    parser.add_argument("--others", type=int, default=20)
    options = parser.parse_args(arguments)
    with running(APP) as site:
        outcome = asyncio.run(measure(site, options.pages, options.others))
    downloads = outcome.downloads
    slowest = max(downloads, key=lambda each: each.seconds, default=Download("none", b"", 0))
    row = {
        "Downloads attempted": len(downloads),
        "Failed": sum(not each.content for each in downloads),
        "Slowest, s": f"{slowest.seconds:.1f} (`{slowest.name}`)",
        f"Moves by {options.others} others": len(outcome.others.waits),
        "Their p95, s": f"{outcome.others.wait(0.95):.2f}",
        "Errors": outcome.errors.total(),
    }
    print_table([row])
    print_errors(outcome.errors)


if __name__ == "__main__":
    main()
