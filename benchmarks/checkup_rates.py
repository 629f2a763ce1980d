"""How often the check-up raises a false alarm, and how often it names the right problem first."""

import argparse
from collections import Counter

import numpy as np
import pandas as pd

import corrreg_core as cr
from corrreg_core.simulation.scenarios import PLANTED

PAGES = ("startup", "correlated", "weighted", "lack-of-fit", "influence", "outliers", "heavy-tails")
# Rows, predictors, and whether those are lognormal.
CLEAN_SHAPES = ((15, 1, False), (30, 3, False), (45, 3, True), (100, 5, False), (500, 3, False))


def false_alarms(rows: int, predictors: int, is_skewed: bool, seeds: range) -> Counter[str]:
    counts: Counter[str] = Counter()
    for seed in seeds:
        values = np.random.default_rng(seed).normal(size=(rows, predictors + 1))
        if is_skewed:
            values[:, 1:] = np.exp(values[:, 1:])
        frame = pd.DataFrame(values, columns=["y", *(f"x{k}" for k in range(predictors))])
        alarms = cr.check_model("y ~ .", frame.assign(y=values.sum(axis=1))).alarms
        counts.update([alarm.problem for alarm in alarms] + ["any"] * bool(alarms))
    return counts


def named_first(page: str, seeds: range) -> Counter[str]:
    counts: Counter[str] = Counter()
    for seed in seeds:
        alarms = cr.check_model(PLANTED[page].formula, PLANTED[page].sample(seed)).alarms
        counts[alarms[0].problem if alarms else "nothing"] += 1
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1_000)
    parser.add_argument("--first-seed", type=int, default=10_000)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.samples)

    def shares(counts: Counter[str]) -> str:
        return ", ".join(f"{name} {count / len(seeds):.1%}" for name, count in counts.most_common())

    for rows, predictors, is_skewed in CLEAN_SHAPES:
        print(
            f"clean, {rows} rows, {predictors} {'skewed ' * is_skewed}predictors:",
            shares(false_alarms(rows, predictors, is_skewed, seeds)),
            flush=True,
        )
    for page in PAGES:
        print(f"{page}:", shares(named_first(page, seeds)), flush=True)


if __name__ == "__main__":
    main()
