"""Snippets against Octave. Each line of snippets.txt sets r, and has ¶ for a line break.

octave.json holds what Octave made of each r. To write it again, run this file as a script.
"""

import json
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from econblocks.dynare.matlab.values import as_numbers, class_of, flat
from support import require
from support.matlab import run

HERE = Path(__file__).parent
SNIPPETS = (HERE / "snippets.txt").read_text(encoding="utf-8").splitlines()
STORED = HERE / "octave.json"

# Each array of a value, cells too, as a row: class, size, and real and imaginary parts.
DESCRIBE = """
function rows = describe(x)
  if iscell(x)
    rows = {'cell', size(x), []};
    for item = x(:)', rows = [rows; describe(item{1})]; end
  else
    rows = {class(x), size(x), full([real(double(x(:))); imag(double(x(:)))])};
  end
end
"""


def described(value):
    if class_of(value) == "cell":
        return [["cell", list(value.shape), []], *(row for item in flat(value) for row in described(item))]
    numbers = flat(as_numbers(value))
    return [[class_of(value), list(value.shape), [*numbers.real, *numbers.imag]]]


def ask_octave():
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "describe.m").write_text(DESCRIBE)
        for number, snippet in enumerate(SNIPPETS):
            Path(folder, f"s{number}.m").write_text(f"function r = s{number}\n{snippet.replace('¶', chr(10))}\n")
        calls = "".join(f"s.s{number} = describe(s{number});" for number in range(len(SNIPPETS)))
        script = f"{calls} save -v7 out.mat -struct s"
        done = subprocess.run(["octave-cli", "--eval", script], cwd=folder, capture_output=True, text=True, timeout=120)
        assert Path(folder, "out.mat").exists(), done.stderr
        saved = loadmat(Path(folder, "out.mat"))
    return [
        [[kind.item(), size.ravel().astype(int).tolist(), parts.ravel().tolist()] for kind, size, parts in rows]
        for rows in (saved[f"s{number}"] for number in range(len(SNIPPETS)))
    ]


def assert_same(found, expected):
    assert [row[:2] for row in found] == [row[:2] for row in expected]
    for (_, _, numbers), (_, _, wanted) in zip(found, expected, strict=True):
        np.testing.assert_allclose(numbers, wanted, rtol=1e-11, atol=1e-14)


@pytest.mark.parametrize("number", range(len(SNIPPETS)))
def test_a_snippet_gives_what_octave_gave(number, tmp_path):
    interpreter = run(SNIPPETS[number].replace("¶", "\n"), tmp_path)
    assert_same(described(interpreter.get("r")), json.loads(STORED.read_text())[number])


@pytest.mark.slow
def test_the_stored_values_are_octaves():
    require(shutil.which("octave-cli"), "needs Octave")
    for found, stored in zip(ask_octave(), json.loads(STORED.read_text()), strict=True):
        assert_same(found, stored)


if __name__ == "__main__":
    STORED.write_text("[\n" + ",\n".join(json.dumps(rows, separators=(",", ":")) for rows in ask_octave()) + "\n]\n")
