"""States at which the equilibrium conditions are solved, with the unknowns p and r of `conditions`."""

from dataclasses import dataclass

import numpy as np

from econblocks.core.support.arguments import require_memory


@dataclass
class Nodes:
    """Some states and regimes, with the unknowns there."""

    states: np.ndarray  # (node, continuous state)
    regimes: np.ndarray  # (node)
    policy: np.ndarray  # p: (node, policy variable)
    realised: np.ndarray  # r: (node, outcome, realised variable)
    # What is added to next period's interpolated policy, if anything: (node, outcome, policy variable).
    correction: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.states)

    def __getitem__(self, chosen: np.ndarray) -> "Nodes":
        """A copy of some nodes, by their indices or a mask."""
        correction = None if self.correction is None else self.correction[chosen]
        return Nodes(self.states[chosen], self.regimes[chosen], self.policy[chosen], self.realised[chosen], correction)

    def copy(self) -> "Nodes":
        return self[np.arange(len(self))]

    def set_unknowns(self, chosen: np.ndarray, source: "Nodes") -> None:
        self.policy[chosen] = source.policy
        self.realised[chosen] = source.realised


def require_node_memory(what: str, cases: int, variables: int) -> None:
    """Newton's method holds about six dense Jacobians for each of the `cases`, which are nodes times outcomes."""
    require_memory(what, 6 * cases * variables**2)
