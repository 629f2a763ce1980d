"""Time and memory of every page on uploads of 100,000 and 1,000,000 rows. Linux only."""

import argparse
import json
import logging
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.speed import table
from tests.pages_harness import DATA_PAGES, alerts, ran, tabs, visit


def measure(address: str, rows: int) -> dict[str, object]:
    logging.disable(logging.WARNING)
    frame = table(rows)[["x1", "x2", "x3", "y"]]
    # Rounded predictors give the replicates that Lack of fit needs.
    content = frame.round({"x1": 0, "x2": 0, "x3": 0, "y": 5}).to_csv(index=False).encode()
    del frame
    visit(address)
    began = time.perf_counter()
    app = visit(address, upload=content)
    times = {"open": time.perf_counter() - began}
    began = time.perf_counter()
    ran(app)
    times["rerun"], began, slowest = time.perf_counter() - began, time.perf_counter(), (0.0, "")
    for title in tabs(app):
        assert not app.error, (address, title, alerts(app.error))
        slowest, began = max(slowest, (time.perf_counter() - began, title)), time.perf_counter()
    peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) // 1024
    return {**times, "slowest": slowest, "peak": peak}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", default=DATA_PAGES)
    parser.add_argument(
        "--one", type=int, help="measure one page at this many rows, in this process"
    )
    options = parser.parse_args()
    if options.one:
        print(json.dumps(measure(options.pages[0], options.one)))
        return
    print(
        "| Page | Upload to first screen, s | Rerun, s | Slowest tab, s | Peak memory, MB "
        "|\n|---|---|---|---|---|"
    )
    for address in options.pages:
        command = [sys.executable, "-m", "benchmarks.scale", address, "--one"]
        runs = [
            json.loads(subprocess.check_output([*command, rows])) for rows in ("100000", "1000000")
        ]
        cells = [
            " / ".join(write(run) for run in runs)
            for write in (
                lambda run: f"{run['open']:.1f}",
                lambda run: f"{run['rerun']:.2f}",
                lambda run: f"{run['slowest'][0]:.1f}",
                lambda run: f"{run['peak']:,}",
            )
        ]
        cells[2] += f" ({runs[1]['slowest'][1]})"
        print(f"| `/{address}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
