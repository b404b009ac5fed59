"""The compiled interpreter of programs. A step is (operation, first, second); see `program.pack`."""

import math

import numpy as np

from econblocks.core.numeric.operations import Op
from econblocks.core.support.jit import helper, kernel

# B_2k / (2k)! for k = 1, 2, ..., with B the Bernoulli numbers.
_BERNOULLI = (1 / 12, -1 / 720, 1 / 30240, -1 / 1209600, 1 / 47900160, -691 / 1307674368000)


@helper
def _norminv(p: float) -> float:
    """Newton's method on log normcdf(x) = log p in the lower tail. That is concave, so it converges from the left."""
    if not 0 < p < 1:
        return math.copysign(math.inf, p - 0.5) if p == 0 or p == 1 else math.nan
    if abs(p - 0.5) < 0.25:  # Near zero, only the error function keeps all digits.
        x = 0.0
        for _ in range(7):
            x -= (math.erf(x * math.sqrt(0.5)) / 2 - (p - 0.5)) * math.sqrt(2 * math.pi) * math.exp(x * x / 2)
        return x
    log_tail = math.log(min(p, 1 - p))
    x = -math.sqrt(-2 * log_tail)
    for _ in range(7):
        scaled = 0.5 * _erfcx(-x * math.sqrt(0.5))  # normcdf(x) exp(x^2 / 2)
        x -= (math.log(scaled) - x * x / 2 - log_tail) * scaled * math.sqrt(2 * math.pi)
    return x if p < 0.5 else -x


@helper
def _erfcx(x: float) -> float:
    """exp(x^2) erfc(x), by Laplace's continued fraction where the factors would overflow or lose digits."""
    if x < 6:
        return math.exp(x * x) * math.erfc(x)
    fraction = x
    for k in range(20, 0, -1):
        fraction = x + 0.5 * k / fraction
    return 1 / (fraction * math.sqrt(math.pi))


@helper
def _polygamma(x: float, order: float) -> float:
    """(-1)^(n + 1) n! times the sum of (x + k)^-(n + 1) over k: twenty terms, then Euler and Maclaurin's formula."""
    if not (0 < x < math.inf and order >= 0 and order % 1 == 0):
        return math.nan
    total = 0.0
    for _ in range(20):
        total += x ** -(order + 1)
        x += 1
    total += x**-order / order if order else -math.log(x)
    total += x ** -(order + 1) / 2
    exponent = order + 2
    derivative = (order + 1) * x**-exponent
    for weight in _BERNOULLI:
        total += weight * derivative
        derivative *= exponent * (exponent + 1) / (x * x)
        exponent += 2
    return (1.0 if order % 2 else -1.0) * math.gamma(order + 1) * total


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
    if op == Op.EXPM1:
        return math.expm1(x)
    if op == Op.LOG1P:
        return math.log1p(x)
    if op == Op.NORMINV:
        return _norminv(x)
    if op == Op.ERFCX:
        return _erfcx(x)
    if op == Op.GAMMALN:
        return math.lgamma(x) if x >= 0 else math.nan
    if op == Op.POLYGAMMA:
        return _polygamma(x, y)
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
