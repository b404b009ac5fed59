"""The compiled interpreter of programs. A step is (operation, first, second); see `program.pack`."""

import math

import numpy as np

from econblocks.core.numeric.operations import Op
from econblocks.core.support.jit import helper, kernel


@helper
def _rare(op: int, x: float, y: float) -> float:
    """The operations that few models have, kept out of the main loop. Those of one argument ignore y."""
    if op == Op.NORMCDF:
        return 0.5 * math.erfc(-x * math.sqrt(0.5))
    if op == Op.MAX:
        return x if x >= y or x != x else y
    if op == Op.MIN:
        return x if x <= y or x != x else y
    if op == Op.GREATER:
        return 1.0 if x > y else 0.0
    if op == Op.EQUAL:
        return 1.0 if x == y else 0.0
    if op == Op.ERF:
        return math.erf(x)
    if op == Op.SIN:
        return math.sin(x)
    if op == Op.COS:
        return math.cos(x)
    if op == Op.ASIN:
        return math.asin(x)
    if op == Op.ATAN:
        return math.atan(x)
    return math.tanh(x)


@helper
def run(packed: tuple[np.ndarray, ...], which: int, inputs: np.ndarray, work: np.ndarray, out: np.ndarray) -> None:
    """Evaluate program number `which` into `out`. `work` has room for a value for each of its steps.

    This is the twin of ``Program.all_values``. It never gives up: what is undefined comes out as NaN or infinite.
    """
    spans, steps, constants, outputs = packed
    # Unsigned indices spare the check for negative ones.
    first_step = np.uint64(spans[which, 0])
    for step in range(first_step, np.uint64(spans[which + 1, 0])):
        op = steps[step, 0]
        a = np.uint32(steps[step, 1])
        b = np.uint32(max(steps[step, 2], 0))
        # The commonest operations come first.
        if op == Op.MULTIPLY:
            value = work[a] * work[b]
        elif op == Op.ADD:
            value = work[a] + work[b]
        elif op == Op.ABS:
            value = abs(work[a])
        elif op == Op.INPUT:
            value = inputs[a]
        elif op == Op.SUBTRACT:
            value = work[a] - work[b]
        elif op == Op.DIVIDE:
            value = work[a] / work[b]
        elif op == Op.CONSTANT:
            value = constants[a]
        elif op == Op.POWER:
            value = work[a] ** work[b]
        elif op == Op.GATE:
            value = work[b] if work[a] != 0 else 0.0
        elif op == Op.EXP:
            value = math.exp(work[a])
        elif op == Op.LOG:
            value = math.log(work[a])
        else:
            value = _rare(op, work[a], work[b])
        work[step - first_step] = value

    first_output = spans[which, 1]
    for index in range(spans[which + 1, 1] - first_output):
        out[index] = work[np.uint64(outputs[np.uint64(first_output + index)])]


@kernel("the evaluation of equations")
def evaluate(packed: tuple[np.ndarray, ...], inputs: np.ndarray, work: np.ndarray, out: np.ndarray) -> None:
    """Run the only program of a pack, for ``Program.array``."""
    run(packed, 0, inputs, work, out)
