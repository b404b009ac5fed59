"""Telling the user of a policy that passes a limit written as a product, ``multiplier * slack = 0``."""

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.solvers.constraints.products import Products
from econblocks.solvers.time_iteration.steps import CASES_AT_ONCE, Stepper


def check_products(model: Model, stepper: Stepper) -> None:
    """Warn if a factor that is not zero in the steady state has the other sign at some node."""
    solver = stepper.solver
    problem = solver.problem
    products = Products(problem.form, problem.tape, problem.residuals)
    signs = products.signs_at_rest(list(problem.steady_inputs))
    crossed = np.zeros(len(signs), dtype=bool)
    count = min(len(stepper.nodes), max(CASES_AT_ONCE // len(stepper.domain.next_regime), 1))
    for factor in np.flatnonzero(signs):
        row = int(products.rows[factor])
        # A fixed sample, since every so-manyth node could miss whole rows of a grid.
        nodes = stepper.nodes[np.random.default_rng(0).permutation(len(stepper.nodes))[:count]]
        values = solver.values_in(row, products.factors, stepper.coefficients, nodes)[factor]
        if row in solver.decision_rows:
            # A factor that looks ahead counts by its expectation.
            values = (stepper.domain.probabilities[nodes.regimes] * values).sum(axis=1)
        crossed[factor] = (signs[factor] * values < 0).any()
    products.warn(model, "On part of its grid, the policy", crossed)
