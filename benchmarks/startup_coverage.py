"""How often the joint region for (ρ, ρ₁) holds the truth, and the test of ρ₁ = ρ rejects."""

import argparse

import corrreg_core as cr
from corrreg_core.simulation.engine import Plan, rate_error
from corrreg_core.simulation.startup import StartupRun
from corrreg_core.simulation.startup_estimates import PUBLISHED, REML, compare_estimates

# ρ, ρ₁ and the rows in a run: the page's, the paper's, no start-up effect, and near the edge.
SETTINGS = [(0.98, -0.7, 60), (0.8, 0.1, 10), (0.5, 0.5, 10), (0.4, 0.6, 60)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=30)
    parser.add_argument("--samples", type=int, default=1_000)
    options = parser.parse_args()
    print("| ρ | ρ₁ | Rows a run | 95% region covers | ρ₁ = ρ rejected | Mean ρ̂₁ | Published ρ̂₁ |")
    print("|---" * 7 + "|")
    for rho, rho1, rows in SETTINGS:
        scenario = StartupRun(rho, rho1, n=rows, runs=options.runs)
        structure, plan = cr.StartUp(rho, rho1, **scenario.layout), Plan(options.samples)
        study = compare_estimates(scenario.true_model(), structure, plan, budget=1e18)
        means = [study.estimates[method]["rho1"].mean() for method in (REML, PUBLISHED)]
        error = rate_error(study.coverage, study.samples)
        print(
            f"| {rho} | {rho1} | {rows} | {study.coverage:.1%} ± {error:.1%} "
            f"| {study.rejection:.1%} | {means[0]:.2f} | {means[1]:.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
