import ast
import doctest
import re
from pathlib import Path

import numpy as np
import pytest
from dense import panel

import corrreg_core as cr

ROOT = Path(__file__).parents[1]
LAYERS = [
    "files",
    "formulas",
    "covariance",
    "models",
    "diagnostics",
    "simulation",
    "analysis",
    "figures",
    "ui",
]


def read(name):
    return (ROOT / name).read_text("utf-8")


@pytest.mark.parametrize("name", ["README.md", "docs/api.md"])
def test_the_examples_give_what_they_show(name):
    options = {"module_relative": False, "encoding": "utf-8"}
    result = doctest.testfile(str(ROOT / name), optionflags=doctest.NORMALIZE_WHITESPACE, **options)
    assert result.attempted
    assert not result.failed


def test_every_public_name_is_in_the_manual():
    assert [name for name in cr.__all__ if name not in read("docs/api.md")] == []


def test_the_example_structure_fits_and_deletes_rows():
    scope = {}
    exec(re.findall(r"```python\n(.*?)```", read("docs/architecture.md"), re.DOTALL)[0], scope)
    frame = panel(0).sort_values("t").assign(pair=np.arange(30) // 2)
    new, known = (
        cr.gls("y ~ x", frame, s) for s in (scope["Pairs"](), cr.CompoundSymmetry("pair"))
    )
    assert new.llf == pytest.approx(known.llf)
    assert cr.delete_rows(new, [3, 4]).q == pytest.approx(cr.delete_rows(known, [3, 4]).q, rel=1e-4)


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_imports_run_one_way(layer):
    barred = [
        "streamlit",
        *(f"corrreg_core.{above}" for above in LAYERS[LAYERS.index(layer) + 1 :]),
    ]
    for path in (ROOT / "corrreg_core" / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                module = getattr(node, "module", None) or node.names[0].name
                assert not module.startswith(tuple(barred)), (path, module)
