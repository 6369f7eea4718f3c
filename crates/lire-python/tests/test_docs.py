"""The examples in the manual run, and their assertions hold."""

import doctest
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import lire

PACKAGE = Path(__file__).parents[1]


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "../../docs/python.md",
        "../../docs/batches.md",
        "../../docs/constraints.md",
        "../../docs/groups.md",
        "../../docs/penalties.md",
        "../../docs/posterior.md",
        "../../docs/signals.md",
        "../../docs/tables.md",
        "../../docs/transforms.md",
    ],
)
def test_a_page(page, tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", (PACKAGE / page).read_text("utf-8"), re.DOTALL)
    assert blocks
    subprocess.run([sys.executable, "-c", "\n".join(blocks)], cwd=tmp_path, check=True, timeout=600)


@pytest.mark.parametrize("module", [lire, lire.transforms])
def test_the_docstrings(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted
    assert not outcome.failed


ESTIMATORS = [
    "BayesClassifier",
    "BayesRegressor",
    "LiREClassifier",
    "LiRERegressor",
    "LiRESelector",
]
CLASSES = ["Coder", "Folds", "SparseCoder", "SubsampledDct", "SubsampledFft", "Transform"]
FUNCTIONS = [name for name in lire.__all__ if inspect.isfunction(getattr(lire, name))]


@pytest.mark.parametrize("name", FUNCTIONS + CLASSES + ESTIMATORS)
def test_each_entry_point_has_an_example(name):
    entry = getattr(lire, name)
    example = doctest.DocTestParser().get_doctest(entry.__doc__, {name: entry}, name, None, None)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted
    assert not outcome.failed
