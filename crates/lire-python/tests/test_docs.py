"""The examples in the manual run, and their assertions hold."""

import doctest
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
