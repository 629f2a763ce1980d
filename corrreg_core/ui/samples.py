"""The tables that anyone can open by name: examples and simulated samples."""

import re
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import lru_cache

from corrreg_core.analysis.examples import EXAMPLES, example
from corrreg_core.simulation.scenario import Scenario
from corrreg_core.simulation.scenarios import PLANTED
from corrreg_core.ui.code_writer import call
from corrreg_core.ui.dataset import Dataset
from corrreg_core.ui.uploads import labelled

# The check-up's samples can travel to any other page, where they count as examples.
_SAMPLE = re.compile(rf"({'|'.join(PLANTED)})\.([0-9]{{1,9}})")


def sample_name(planted: str, seed: int) -> str:
    return f"{planted}.{seed}"


def example_titles(first: Sequence[str], asked_for: str) -> dict[str, str]:
    titles = {name: EXAMPLES[name].title for name in [*first, *EXAMPLES]}
    return titles | (
        {asked_for: "Sample from Check my model"} if _SAMPLE.fullmatch(asked_for) else {}
    )


@lru_cache(maxsize=64)
def example_dataset(name: str) -> Dataset:
    if match := _SAMPLE.fullmatch(name):
        return replace(simulated_dataset(PLANTED[match[1]], int(match[2])), truth=None, token=name)
    chosen, frame = EXAMPLES[name], labelled(example(name))
    # pandas copies attrs at every step of a fit.
    frame.attrs = {}
    about = f"{chosen.about} Data: {chosen.credit}."
    return Dataset(
        frame, chosen.formula, name, about, f"data = {call('example', name)}", example=name
    )


def simulated_dataset(scenario: Scenario, seed: int) -> Dataset:
    settings = asdict(scenario)
    about = (
        f"Simulated with {', '.join(f'{k} = {v}' for k, v in settings.items())} and seed {seed}."
    )
    loading = f"data = {call('simulate', scenario.name, seed=seed, **settings)}"
    frame = labelled(scenario.sample(seed))
    return Dataset(frame, scenario.formula, (scenario, seed), about, loading, scenario.truth)
