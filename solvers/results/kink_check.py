"""How a law of motion that ignores some bounds has its results checked against them."""

from abc import abstractmethod
from typing import Protocol

import numpy as np

from econblocks.solvers.results.dynamics import Dynamics


class KinkCheck(Protocol):
    """Warns if deviations (path, period, variable) cross a bound that their solver ignores."""

    def check_paths(self, result: str, position: np.ndarray, shocks: np.ndarray, paths: np.ndarray) -> bool: ...

    def check_sample(self, position: np.ndarray, shocks: np.ndarray, paths: np.ndarray) -> None: ...

    def check_random_paths(self, position: np.ndarray, shocks: np.ndarray, paths: np.ndarray) -> bool: ...


class DynamicsIgnoringKinks(Dynamics):
    """A law of motion that stays in the steady state's regime."""

    @property
    @abstractmethod
    def ignored_kinks(self) -> KinkCheck | None:
        """The check of the bounds that a result may cross, or None if there is no such bound."""


def kink_check(dynamics: Dynamics) -> KinkCheck | None:
    """Only a law of motion that ignores some bound has one."""
    return dynamics.ignored_kinks if isinstance(dynamics, DynamicsIgnoringKinks) else None
