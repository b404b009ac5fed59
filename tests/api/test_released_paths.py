"""A module that defined a public name in a release still gives it."""

import importlib
import subprocess
import sys

import pytest

import econblocks
from support import REFERENCE

RELEASED = [line.split() for line in (REFERENCE / "released_paths.txt").read_text().splitlines()]
PACKAGES = [econblocks, *(getattr(econblocks, name) for name in ("analysis", "blocks", "dynare", "economies"))]
PACKAGES += [econblocks.estimation, econblocks.solvers]


@pytest.mark.parametrize("path", sorted({path for path, _ in RELEASED}))
def test_a_released_module_gives_its_public_names(path):
    starred = {}
    exec(f"from {path} import *", starred)
    for name in (name for module, name in RELEASED if module == path):
        value = getattr(importlib.import_module(path), name)
        assert starred[name] is value
        assert all(getattr(package, name) is value for package in PACKAGES if name in package.__all__)


def test_an_old_path_works_as_the_first_import_and_hides_no_function():
    program = (
        "from econblocks.solvers.sample_moments import sample_moments\n"
        "import econblocks.core.block\n"
        "assert econblocks.solvers.sample_moments is sample_moments\n"
        "assert econblocks.core.block.Block is econblocks.Block\n"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
