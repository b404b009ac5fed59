import importlib
import os
import subprocess
import sys

import pytest

from econblocks.core.support.fingerprint import fingerprint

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


PACKAGE = {
    "__init__.py": '__version__ = "1.0"\n',
    "parts.py": """
from enum import IntEnum, auto
from typing import NamedTuple
import numpy as np
from econblocks.core.support.jit import helper

class Op(IntEnum):
    ADD = auto()
    EXP = auto()

class Line(NamedTuple):
    slope: float
    level: float

SCALE = 3.0
OFFSET = 0.25
WEIGHTS = np.array([0.5, 1.5])
UNREAD = 1

@helper
def inner(x, shift=0.125):
    line = Line(SCALE, 0.0)
    return line.slope * x + shift

@helper
def outer(x):
    return sum([inner(x) * WEIGHTS[1] for _ in range(1)]) if x not in {7.0, 8.0} else 0.0
""",
    "main.py": """
from econblocks.core.support.jit import kernel
from package import parts
from package.parts import Op, outer

@kernel("a sum")
def total(x):
    return outer(x) + parts.OFFSET + 100 * Op.EXP.value + LATER

LATER = 1000
""",
}
TOTAL = "import logging; logging.basicConfig(level='INFO'); from package.main import total; print(total(2.0))"


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "package"
    folder.mkdir()
    for name, text in PACKAGE.items():
        (folder / name).write_text(text)
    return folder


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def run(package, program, hash_seed):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment["PYTHONHASHSEED"] = str(hash_seed)
    command = [sys.executable, "-B", "-c", program]
    done = subprocess.run(command, cwd=package.parent, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip(), "compiling" in done.stderr


@pytest.mark.slow
def test_an_edit_in_another_file_compiles_anew_and_leaves_no_stale_files(package):
    def total(scale, number):
        return str((scale * 2 + 0.125) * 1.5 + 0.25 + 100 * number + 1000)

    assert run(package, TOTAL, hash_seed=1) == (total(3, 2), True)
    assert run(package, TOTAL, hash_seed=2) == (total(3, 2), False)
    files = set((package / "__pycache__").iterdir())

    edit(package / "parts.py", "    EXP = ", "    MODULO = auto()\n    EXP = ")
    edit(package / "parts.py", "SCALE = 3.0", "SCALE = 5.0")
    assert run(package, TOTAL, hash_seed=1) == (total(5, 3), True)
    new_files = set((package / "__pycache__").iterdir())
    assert len(new_files) == len(files) == 2 and not new_files & files


@pytest.mark.parametrize(
    ("file", "old", "new", "matters"),
    [
        ("parts.py", "    EXP = ", "    MODULO = auto()\n    EXP = ", True),
        ("parts.py", "SCALE = 3.0", "SCALE = 3", True),
        ("parts.py", "OFFSET = 0.25", "OFFSET = 0.5", True),
        ("parts.py", "[0.5, 1.5]", "[0.5, 2.5]", True),
        ("parts.py", "x + shift", "x - shift", True),
        ("parts.py", "shift=0.125", "shift=0.5", True),
        ("parts.py", "8.0}", "9.0}", True),
        ("parts.py", "slope: float\n    level", "level: float\n    slope", True),
        ("main.py", "LATER = 1000", "LATER = 2000", True),
        ("__init__.py", "1.0", "1.1", True),
        ("parts.py", "UNREAD = 1", "UNREAD = 2", False),
    ],
)
def test_the_fingerprint_follows_all_that_a_kernel_reads(package, monkeypatch, file, old, new, matters):
    monkeypatch.syspath_prepend(package.parent)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def digest(options):
        function = importlib.import_module("package.main").total.__wrapped__
        found = fingerprint(function, options)
        for name in ("package", "package.main", "package.parts"):
            del sys.modules[name]
        return found

    before = digest({"nogil": True})
    assert digest({"nogil": False}) != before
    edit(package / file, old, new)
    assert (digest({"nogil": True}) != before) == matters
