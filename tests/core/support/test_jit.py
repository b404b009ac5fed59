import os
import subprocess
import sys

import pytest

KERNEL = """
from econblocks.core.support.jit import kernel

@kernel("a square")
def square(x):
    return x * x
"""
USE = "import logging; logging.basicConfig(level='INFO'); import installed; print(installed.square(3.0))"


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is set as on Linux")
@pytest.mark.parametrize("has_home", [True, False])
def test_a_read_only_install_compiles_and_says_so(tmp_path, has_home):
    (tmp_path / "installed.py").write_text(KERNEL)
    # A file in the place of a folder blocks writing even for a user whom permissions do not stop.
    for blocked in ["__pycache__"] if has_home else ["__pycache__", "home"]:
        (tmp_path / blocked).touch()
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment["XDG_CACHE_HOME"] = str(tmp_path / "home")
    first, second = (
        subprocess.run([sys.executable, "-c", USE], cwd=tmp_path, env=environment, capture_output=True, text=True)
        for _ in range(2)
    )
    assert first.stdout == second.stdout == "9.0\n", first.stderr
    assert "compiling a square" in first.stderr and ("compiling" in second.stderr) != has_home
