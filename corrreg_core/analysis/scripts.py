"""The Python script that reproduces a page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from corrreg_core.analysis.calls import Call
from corrreg_core.analysis.rows import preparing
from corrreg_core.analysis.value import Analysis


@dataclass(frozen=True)
class Code:
    """`results` maps variables to the Python that computes them; the script prints each.

    `r` is the R that follows the reading of the data.
    """

    analysis: Analysis
    results: Mapping[str, Call | str]
    r: Sequence[str] = ()


def python_script(code: Code) -> str:
    calls = [result for result in code.results.values() if isinstance(result, Call)]
    return "\n".join(
        [
            "import corrreg_core as cr",
            *sorted({line for call in calls for line in call.imports()}),
            "",
            *code.analysis.source.loading(),
            *preparing(code.analysis),
            f"formula = {code.analysis.formula!r}",
            "",
            *(f"{name} = {result}" for name, result in code.results.items()),
            "",
            f'print({", ".join(code.results)}, sep="\\n\\n")',
            "",
        ]
    )
