"""Tests of what a file promises: that its model is linear, and that its trends cancel.

Write an equation's residual as F(x, A), for detrended variables x and the levels A of the trends. Setting each trend to
one is right if F(x, A) = c(A) F(x, 1), since then the solutions do not depend on A. That is tested at a few points x
around the model's own levels, for one trend at a time.
"""

import re
from collections.abc import Collection, Mapping

import numpy as np
import sympy

from econblocks.core.economy import Economy, first_guess
from econblocks.core.errors import ModFileWarning, SolutionError, listing
from econblocks.core.language.statements import Equation
from econblocks.core.language.symbols import Expectation, nodes, symbols_in
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.tape import Tape
from econblocks.core.support.warn import warn_caller
from econblocks.dynare.reading.equations import ModelEquations
from econblocks.dynare.reading.outline import Outline, warn_of_refusal
from econblocks.solvers.steady.solve import steady_point

_POINTS = 6
# How far the points lie from the levels, as a share of them; and around zero.
_SPREAD = 0.1
_SPREAD_AT_ZERO = 0.01
_OTHER_LEVEL = 2.0
_DYNARE_TOLERANCE = 1e-6


def warn_of_equations(outline: Outline, model: ModelEquations) -> None:
    """Tell of what Dynare would refuse. A model that is not linear loses that option, so that every order counts."""
    for problem, span in model.refusals.items():
        warn_of_refusal(span, problem)
    nonlinear = model.nonlinear() if "linear" in outline.model_options else []
    if nonlinear:
        del outline.model_options["linear"]
        warn_caller(
            f"{outline.blocks['model'][0].whole.place()}: the model is declared linear, but equation "
            f"{listing(nonlinear)} is not. It is solved as written, where Dynare would refuse it or solve another "
            "model. Remove the option linear.",
            ModFileWarning,
        )


def check_balanced_growth(outline: Outline, offset: Collection[str], economy: Economy) -> None:
    """Refuse a model whose trends do not cancel."""
    if not outline.of_kind("trend"):
        return
    has_closed_form = bool(economy.model.closed_forms)
    try:
        point = steady_point(economy) if has_closed_form else first_guess(economy)
    except SolutionError:
        return  # The file's first command reports this.
    levels = dict(zip(economy.model.names, point, strict=True))
    model = ModelEquations(outline, offset, with_trends=True)
    equations = [equation for equation in model.equations if equation.holds != "static"]
    _check_expectations(outline, equations, levels)
    found = _unbalanced(outline, equations, levels)
    if found is None:
        return
    equation, trend = found
    problem = (
        f"The trends are not compatible with balanced growth: {trend} does not cancel in equation {equation}. "
        "Check the deflator of each of its variables."
    )
    if not has_closed_form:
        raise outline.model_error(problem)
    # Dynare tests at initval alone, so it runs such a file if that leaves the equation undefined.
    place = outline.blocks["model"][0].whole.place()
    warn_caller(f"{place}: {problem} The results are for {trend} at its level of today.", ModFileWarning)


def _check_expectations(outline: Outline, equations: list[Equation], levels: Mapping[str, float]) -> None:
    """An expectation formed at another date does not know today's level of a random trend, so that cannot be one."""
    for trend in outline.of_kind("trend"):
        growth = outline.names[trend].trend
        assert growth is not None
        if not any(outline.kind(word) in ("variable", "shock") for word in re.findall(r"\w+", growth[1].text)):
            continue
        for equation in equations:
            for node in nodes(equation.left, equation.right):
                if not isinstance(node, Expectation) or node.args[1] == 0:
                    continue
                # Less a constant, only a term that the trend does not move stays in proportion.
                if not _cancels(trend, Equation("", node.args[0], sympy.S.One), outline, levels):
                    raise outline.model_error(
                        f"In equation {equation.name}, EXPECTATION holds a term that grows with {trend}. "
                        "Deflate the term inside the brackets."
                    )


def _unbalanced(outline: Outline, equations: list[Equation], levels: Mapping[str, float]) -> tuple[str, str] | None:
    """The names of the first equation in which a trend does not cancel, and of that trend."""
    for equation in equations:
        for trend in outline.of_kind("trend"):
            if not _cancels(trend, equation, outline, levels):
                return equation.name, trend
    return None


def _cancels(trend: str, equation: Equation, outline: Outline, levels: Mapping[str, float]) -> bool:
    """Whether another level of the trend multiplies the residual by the same number at every point."""
    symbols = symbols_in(equation.left, equation.right)
    if not any(symbol.label == trend for symbol in symbols):
        return True
    tape = Tape()
    lowering = Lowering(tape, {symbol: tape.input(slot) for slot, symbol in enumerate(symbols)}.__getitem__)
    residual = Program(tape, [lowering.difference(equation.left, equation.right)])

    generator = np.random.default_rng(0)
    before = []
    after = []
    for _ in range(_POINTS):
        point = {}
        for symbol in symbols:
            kind = outline.kind(symbol.label)
            level = 1.0 if kind == "trend" else levels.get(symbol.label, 0.0)
            if kind in ("variable", "shock"):
                level += generator.random() * (_SPREAD * level or _SPREAD_AT_ZERO)
            point[symbol.name] = level
        before += residual(list(point.values()))
        after += residual(list((point | {trend: _OTHER_LEVEL}).values()))

    is_defined = np.isfinite(before) & np.isfinite(after)
    old = np.array(before)[is_defined]
    new = np.array(after)[is_defined]
    if not old.any():
        return True
    tolerance = float(outline.model_options.get("balanced_growth_test_tol", _DYNARE_TOLERANCE))
    factor = (old @ new) / (old @ old)
    return bool(np.linalg.norm(new - factor * old) <= tolerance * np.linalg.norm(new))
