"""A first-order solution as plain matrices."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class LinearStateSpace:
    """``y - y* = P (y(-1) - y*)[states] + Q e``, with ``e = L u`` and u standard normal.

    Attributes
    ----------
    variables, shocks
        The names of y and e. The economy's variables come first, then auxiliary ones for far leads and lags.
    steady_state
        y*, in logs for the variables that are expanded in logs.
    states
        The positions in y of the variables that appear with a lag.
    transition, impact, shock_factor
        P (variable, state), Q (variable, shock) and the lower triangular L (shock, shock).
    """

    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    steady_state: np.ndarray
    states: np.ndarray
    transition: np.ndarray
    impact: np.ndarray
    shock_factor: np.ndarray
