"""Long linear recursions without a loop over every period.

With A the `transition` (state, state) and u the `impulses`, the recursion is

    x[t + 1] = A x[t] + u[t].

Every fourth x obeys a recursion of the same kind, a quarter as long:

    x[t + 4] = A^4 x[t] + (A^3 u[t] + A^2 u[t + 1] + A u[t + 2] + u[t + 3]).

Once that is solved, the periods between are filled in for all stretches of four at once.
"""

import numpy as np

STRIDE = 4
# Over fewer periods, or with more paths in each product, the plain loop is used.
MIN_PERIODS = 3 * STRIDE + 1
MAX_PATHS = 8


class LinearRecursion:
    """``x[t + 1] = transition @ x[t] + impulses[t]``."""

    def __init__(self, transition: np.ndarray) -> None:
        self._transition = np.ascontiguousarray(transition)
        self._coarse: LinearRecursion | None = None

    def __call__(self, impulses: np.ndarray, start: np.ndarray) -> np.ndarray:
        """From ``x[0] = start`` and `impulses` (state, period, path), the x before each impulse, in the same shape."""
        _, periods, paths = impulses.shape
        x = np.empty(impulses.shape)
        x[:, 0] = start
        filled = 1
        if periods >= MIN_PERIODS and paths <= MAX_PATHS:
            filled = periods - periods % STRIDE
            self._fill_stretches(x[:, :filled], impulses[:, :filled], start)
        for period in range(filled, periods):
            x[:, period] = self._transition @ x[:, period - 1] + impulses[:, period - 1]
        return x

    def _fill_stretches(self, x: np.ndarray, impulses: np.ndarray, start: np.ndarray) -> None:
        """Fill in `x` over a whole number of stretches."""
        transition = self._transition
        if self._coarse is None:
            self._coarse = LinearRecursion(np.linalg.matrix_power(transition, STRIDE))
        states, periods, paths = impulses.shape
        stretches = periods // STRIDE
        by_stretch = (states, stretches, paths)
        as_matrix = (states, stretches * paths)
        impulses_at = [impulses[:, offset::STRIDE].reshape(as_matrix) for offset in range(STRIDE)]

        # The first period of each stretch.
        coarse_impulses = impulses_at[0]
        for offset in range(1, STRIDE):
            coarse_impulses = transition @ coarse_impulses + impulses_at[offset]
        current = self._coarse(coarse_impulses.reshape(by_stretch), start)
        x[:, ::STRIDE] = current

        # The periods between.
        for offset in range(1, STRIDE):
            current = transition @ current.reshape(as_matrix) + impulses_at[offset - 1]
            x[:, offset::STRIDE] = current.reshape(by_stretch)
