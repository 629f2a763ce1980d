"""The server's memory, and a class's waits, while one more user simulates without pause."""

import argparse
import asyncio
import itertools
from collections import Counter
from collections.abc import Sequence

from benchmarks.room.classroom import Classroom
from benchmarks.room.report import print_outcomes
from benchmarks.room.sites import APP, BARE, Site, running
from benchmarks.room.student import Student
from benchmarks.room.tally import Tally

_LARGEST = {"tab": "Repeat it", "samples": 10_000, "n": 150}
_READINGS = 10


async def _simulate(user: Student, first_seed: int) -> None:
    await user.arrive()
    for seed in itertools.count(first_seed):
        await user.move({"seed": str(seed)})


async def _read_memory(site: Site, seconds: float) -> list[int]:
    readings = [site.megabytes()]
    for _ in range(_READINGS):
        await asyncio.sleep(seconds / _READINGS)
        readings.append(site.megabytes())
    return readings


async def measure(
    site: Site, count: int, seconds: float, page: str | None
) -> tuple[dict[str, object], Counter[str]]:
    """`page` is where the one user simulates, if there is one."""
    simulations = Tally()
    async with Classroom(site) as room:
        await room.seat(count)
        if page:
            user = site.student(page, count, simulations, **_LARGEST)
            simulating = asyncio.create_task(_simulate(user, count + 1))
        lesson, memory = await asyncio.gather(
            room.lesson(count, seconds), _read_memory(site, seconds)
        )
        if page:
            if simulating.done():
                simulating.result()
            simulating.cancel()
            await user.leave()
    errors = room.errors + simulations.errors
    row = {
        f"{count} students": site.kind.name,
        "Seconds": f"{seconds:.0f}",
        "Simulations after the first": len(simulations.answers) if page else "–",
        "The class's p95, s": f"{lesson.tally.wait(0.95):.2f}",
        "Longest, s": f"{lesson.tally.wait(1):.2f}",
        "Memory at the start and each tenth, MB": " ".join(map(str, memory)),
        "Errors": errors.total(),
    }
    return row, errors


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--students", type=int, default=30)
    parser.add_argument("--seconds", type=float, default=480, help="the bare page gets a sixth")
    options, outcomes = parser.parse_args(arguments), []
    for kind, share, page in ((BARE, 1 / 6, None), (APP, 1, "outliers")):
        with running(kind) as site:
            outcomes.append(
                asyncio.run(measure(site, options.students, share * options.seconds, page))
            )
    print_outcomes(outcomes)


if __name__ == "__main__":
    main()
