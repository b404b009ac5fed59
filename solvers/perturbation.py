"""The perturbation solver."""

from dataclasses import dataclass

from econblocks.core.arguments import one_of
from econblocks.core.economy import Economy
from econblocks.core.errors import BlanchardKahnError
from econblocks.solvers import quadratic, qz
from econblocks.solvers.determinacy import explain
from econblocks.solvers.first_order import linear_rule
from econblocks.solvers.linear_solution import LinearSolution
from econblocks.solvers.linearisation import linearise
from econblocks.solvers.qz import NoUniqueSolution
from econblocks.solvers.steady import checked_economy, resting_point

_METHODS = {"qz": qz.forward_policy, "quadratic": quadratic.forward_policy}


@dataclass(frozen=True)
class Perturbation:
    """A Taylor expansion of the decision rule around the deterministic steady state, in levels.

    The first order solves ``A E[y(+1)] + B y + C y(-1) + D e = 0`` by the generalised Schur decomposition
    (Klein 2000) and checks the conditions of Blanchard and Kahn (1980). Unit roots are allowed.
    ``method="quadratic"`` solves Binder and Pesaran's quadratic matrix equation by iteration instead.
    A max or min keeps the branch that it takes in the steady state.
    """

    order: int = 1
    method: str = "qz"

    def __post_init__(self) -> None:
        one_of("order", self.order, (1,))
        one_of("method", self.method, list(_METHODS))

    def solve(self, economy: Economy) -> LinearSolution:
        model = checked_economy(economy)._model
        point = resting_point(model, economy._values)
        system = linearise(model, model.dynamic.resting_inputs(point))
        try:
            rule = linear_rule(system, _METHODS[self.method])
        except NoUniqueSolution:
            values = dict(zip(model.static.names, point, strict=True))
            raise BlanchardKahnError(explain(model, system, values)) from None
        return LinearSolution(economy, self, point, rule)
