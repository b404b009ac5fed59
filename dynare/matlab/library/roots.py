"""fzero, fsolve and csolve. Each takes the path of MATLAB's method, since the path decides which root is found."""

import math
from typing import Any

import numpy as np

from econblocks.dynare.matlab.failures import MatlabError, Unsupported
from econblocks.dynare.matlab.library.objective import Objective, Options
from econblocks.dynare.matlab.library.registry import builtin
from econblocks.dynare.matlab.operators import charge_factorisation
from econblocks.dynare.matlab.runtime import Runtime
from econblocks.dynare.matlab.values import EMPTY, Value, as_float, as_numbers, as_reals, flat

_EPS = np.finfo(float).eps
_MOST_ITERATIONS = 400
_norm = np.linalg.norm


@builtin("fzero")
def fzero(function: Value, start: Value, options: Value = EMPTY, *extra: Value, run: Runtime) -> tuple:
    from scipy.optimize import brentq

    Options(options)
    objective = Objective(run, function, (1, 1), extra)
    ends = flat(as_reals(start)).tolist()
    if len(ends) not in (1, 2) or not all(map(math.isfinite, ends)):
        raise MatlabError("fzero needs a finite start, or an interval.")
    values = [objective.scalar(end) for end in ends]
    if not all(map(math.isfinite, values)):
        raise MatlabError("fzero needs a function that is finite and real at the start.")
    if 0 in values:
        return ends[values.index(0)], 0.0, 1, objective.report(0)
    if len(ends) == 1:
        ends, values = _bracket(objective, ends[0], values[0])
        if not all(map(math.isfinite, ends + values)):
            return math.nan, math.nan, _search_failure(objective, ends), objective.report(0)
    elif (values[0] > 0) == (values[1] > 0):
        raise MatlabError("fzero needs a function that differs in sign at the ends of the interval.")

    def checked(x: float) -> float:
        value = objective.scalar(x)
        if math.isnan(value):
            raise Unsupported(f"fzero met a value that is not a real number at {x:g}, within its interval.")
        return value

    root, outcome = brentq(checked, *ends, xtol=1e-30, rtol=4 * _EPS, maxiter=2000, full_output=True)
    value = checked(root)
    is_pole = abs(value) > max(map(abs, values))
    return root, value, -5 if is_pole else 1, objective.report(outcome.iterations)


def _bracket(objective: Objective, start: float, value: float) -> tuple[list[float], list[float]]:
    """Widen an interval around the start, to the left and then to the right, until the sign changes."""
    ends, values = [start, start], [value, value]
    distance = start / 50 if start else 1 / 50
    while True:
        distance *= math.sqrt(2)
        for side, end in enumerate((start - distance, start + distance)):
            ends[side], values[side] = end, objective.scalar(end)
            if not math.isfinite(end) or not math.isfinite(values[side]) or (values[0] > 0) != (values[1] > 0):
                return ends, values


def _search_failure(objective: Objective, ends: list[float]) -> int:
    """MATLAB's flag: -6 for no change of sign, -4 for a complex value, and -3 for NaN or Inf."""
    if not all(map(math.isfinite, ends)):
        return -6
    return -4 if any(objective(end).dtype.kind == "c" for end in ends) else -3


def _newton_step(jacobian: np.ndarray, values: np.ndarray) -> np.ndarray:
    try:
        return -np.linalg.solve(jacobian, values)
    except np.linalg.LinAlgError:
        return -np.linalg.lstsq(jacobian, values, rcond=None)[0]


def _dogleg_step(jacobian: np.ndarray, values: np.ndarray, radius: float) -> np.ndarray:
    """Powell's step: down the gradient, and then towards Newton's step as far as the radius allows."""
    gradient = jacobian.conj().T @ values
    if not gradient.any():
        return gradient
    direction = -gradient / _norm(gradient)
    length = _norm(gradient) / _norm(jacobian @ direction) ** 2
    if length >= radius:
        return radius * direction
    newton = _newton_step(jacobian, values)
    if _norm(newton) <= radius:
        return newton
    cauchy = length * direction
    turn = newton - cauchy
    overlap = np.vdot(cauchy, turn).real
    share = (np.sqrt(overlap**2 + _norm(turn) ** 2 * (radius**2 - length**2)) - overlap) / _norm(turn) ** 2
    return cauchy + share * turn


def _damped_step(jacobian: np.ndarray, values: np.ndarray, damping: float) -> np.ndarray:
    count = jacobian.shape[1]
    stacked = np.vstack([jacobian, np.sqrt(damping) * np.eye(count)])
    return -np.linalg.lstsq(stacked, np.concatenate([values, np.zeros(count)]), rcond=None)[0]


def _descend(objective: Objective, point: np.ndarray, values: np.ndarray, is_damped: bool, most: float) -> tuple:
    """Trust-region dogleg, or Levenberg-Marquardt, until rounding stops it. Gives the point, values and iterations."""
    radius, damping = 1.0, 0.01
    jacobian = None
    iteration = 0
    while iteration < most and values.any():
        iteration += 1
        if jacobian is None:
            jacobian = objective.jacobian(point, values)
        if not np.isfinite(jacobian).all():
            break
        charge_factorisation(jacobian, objective.run.budget, 5)
        step = _damped_step(jacobian, values, damping) if is_damped else _dogleg_step(jacobian, values, radius)
        if not np.isfinite(step).all() or (abs(step) <= 2 * _EPS * abs(point)).all() or _norm(step) < 1e-30:
            break
        trial = objective(point + step)
        gain = _norm(values) ** 2 - _norm(trial) ** 2
        ratio = gain / (_norm(values) ** 2 - _norm(values + jacobian @ step) ** 2)
        if gain > 0 and (is_damped or ratio >= 0.05):
            # Next to the root, the same Jacobian serves for the last digits.
            if _norm(trial) > 1e-3 * _norm(values) or (abs(step) > 1e-4 * abs(point)).any():
                jacobian = None
            point, values = point + step, trial
            if (abs(step) <= 1e-14 * abs(point)).all():
                break
            damping /= 10
            radius = max(radius, 2.5 * _norm(step)) if ratio >= 0.9 else radius
        elif _norm(step) <= 1e-13 * _norm(point):
            break
        else:
            damping *= 10
            radius = float(_norm(step)) / 4
    return point, values, iteration


def _check_count(count: int, run: Runtime) -> None:
    """Charge for the Jacobian before it is made."""
    run.budget.spend(count**2 / 2)


@builtin("fsolve")
def fsolve(function: Value, start: Value, options: Value = EMPTY, *extra: Value, run: Runtime, nargout: int) -> tuple:
    settings = Options(options)
    objective = Objective(run, function, start.shape, extra)
    point = flat(as_numbers(start))
    values = objective(point)
    _check_count(max(len(point), len(values)), run)
    if not np.isfinite(values).all():
        raise MatlabError("fsolve needs a function that is finite at the start.")
    is_damped = len(values) != len(point) or settings.word("algorithm") == "levenberg-marquardt"
    most = settings.number("maxiter", _MOST_ITERATIONS)
    point, values, iterations = _descend(objective, point, values, is_damped, most)
    # A search that has crossed the complex plane to a real root keeps an imaginary part of rounding.
    if (abs(point.imag) <= 1e-12 * abs(point.real)).all():
        point = point.real
    jacobian = objective.jacobian(point, values) if nargout > 4 else EMPTY
    # The last call is at the answer, for functions that leave their results in globals.
    values = objective(point)
    if _norm(values) <= max(settings.number("tolfun", 1e-6), 1e-6):
        flag = 1
    else:
        flag = 0 if iterations >= most else -2
        run.show("fsolve found no solution.")
    shaped_values = values.reshape(objective.output_shape, order="F")
    return objective.shaped(point), shaped_values, flag, objective.report(iterations), jacobian


@builtin("csolve")
def csolve(function: Value, start: Value, _: Value, tolerance: Value, most: Value, *extra: Value, run: Runtime) -> Any:
    """Newton's method with a line search. The code is 0 for a solution, 4 for too many iterations, and 3 if stuck."""
    objective = Objective(run, function, start.shape, extra)
    point = flat(as_numbers(start))
    values = objective(point)
    _check_count(max(len(point), len(values)), run)
    code = 4
    for _iteration in range(int(min(as_float(most), 10_000))):
        jacobian = objective.jacobian(point, values)
        charge_factorisation(jacobian, run.budget, 5)
        is_solved = abs(values).sum() < as_float(tolerance)
        found = _line_search(objective, point, values, jacobian, 1 if is_solved else 40)
        if found is None:
            code = 3
            break
        point, values = found
    is_solved = abs(objective(point)).sum() < as_float(tolerance)
    return objective.shaped(point), 0 if is_solved else code


def _line_search(objective: Objective, point: np.ndarray, values: np.ndarray, jacobian: np.ndarray, tries: int) -> Any:
    if not np.isfinite(jacobian).all():
        return None
    step = _newton_step(jacobian, values)
    for attempt in range(tries):
        length = 0.6**attempt
        trial = objective(point + length * step)
        is_real = trial.dtype.kind != "c" or values.dtype.kind == "c"
        if is_real and abs(trial).sum() < (1 - 1e-3 * length) * abs(values).sum():
            return point + length * step, trial
    return None
