"""Time and memory of every page on uploads of 100,000 and 1,000,000 rows. Linux only."""

import argparse
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.room.report import print_errors, print_table
from benchmarks.speed import table
from tests.pages_harness import DATA_PAGES, Tab, csv

FORMULA = "y ~ x1 + x2 + x3"


@dataclass(frozen=True)
class Figures:
    first_screen: float
    rerun: float
    slowest: tuple[float, str]
    peak_megabytes: int
    errors: set[str]


def upload(rows: int) -> bytes:
    # Rounded predictors give the replicates that Lack of fit needs.
    return csv(table(rows)[["x1", "x2", "x3", "y"]].round({"x1": 0, "x2": 0, "x3": 0, "y": 5}))


def measure(address: str, content: bytes) -> Figures:
    # As the server does.
    threadpool_limits(1, user_api="blas")
    # The page's simulation pays for its imports.
    Tab(address)
    began = time.perf_counter()
    tab = Tab(address, upload=content, formula=FORMULA)
    opened = time.perf_counter()
    tab.run()
    rerun, errors, times = time.perf_counter() - opened, set(tab.errors), []
    for title in tab.page.tab_titles:
        clicked = time.perf_counter()
        tab.open(title)
        times.append((time.perf_counter() - clicked, title))
        errors.update(tab.errors)
    if not times:
        errors.add("The page shows no results.")
    peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) // 1024
    return Figures(opened - began, rerun, max(times, default=(0, "none")), peak, errors)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", default=DATA_PAGES)
    parser.add_argument("--rows", type=int, nargs="+", default=[100_000, 1_000_000])
    options, rows, errors = parser.parse_args(), [], Counter[str]()
    uploads = [upload(count) for count in options.rows]
    # A new process for each measurement, so that its peak memory is its own.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for address in options.pages:
            runs = [pool.submit(measure, address, content).result() for content in uploads]
            errors.update(f"/{address}: {text}" for run in runs for text in run.errors)
            slowest = " / ".join(f"{run.slowest[0]:.1f}" for run in runs)
            rows.append(
                {
                    "Page": f"`/{address}`",
                    "Upload to first screen, s": " / ".join(f"{r.first_screen:.1f}" for r in runs),
                    "Rerun, s": " / ".join(f"{run.rerun:.2f}" for run in runs),
                    "Slowest tab, s": f"{slowest} ({runs[-1].slowest[1]})",
                    "Peak memory, MB": " / ".join(f"{run.peak_megabytes:,}" for run in runs),
                    "Errors": sum(len(run.errors) for run in runs),
                }
            )
    print_table(rows)
    print_errors(errors)


if __name__ == "__main__":
    main()
