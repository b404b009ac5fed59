"""Long linear recursions without a loop over every period."""

import numpy as np

STRIDE = 4


class LinearRecursion:
    """``x[t + 1] = motion @ x[t] + pushes[t]``.

    Every fourth x obeys a recursion of the same kind, a quarter as long. Once that is solved, the periods between
    are filled in for all stretches at once.
    """

    def __init__(self, motion: np.ndarray) -> None:
        self._motion = np.ascontiguousarray(motion)
        self._coarse: LinearRecursion | None = None

    def __call__(self, pushes: np.ndarray, start: np.ndarray) -> np.ndarray:
        """From ``x[0] = start`` and `pushes` (state, period, path), the x before each push."""
        (states, periods, paths), motion = pushes.shape, self._motion
        result = np.empty(pushes.shape)
        stretches = periods // STRIDE if periods > 3 * STRIDE and paths <= 8 else 0
        result[:, 0], done = start, max(1, stretches * STRIDE)
        if stretches:
            self._coarse = self._coarse or LinearRecursion(np.linalg.matrix_power(motion, STRIDE))
            steps = [pushes[:, offset:done:STRIDE].reshape(states, stretches * paths) for offset in range(STRIDE)]
            drift = steps[0]
            for step in steps[1:]:
                drift = motion @ drift + step
            result[:, :done:STRIDE] = current = self._coarse(drift.reshape(states, stretches, paths), start)
            for offset, step in enumerate(steps[:-1], 1):
                current = motion @ current.reshape(step.shape) + step
                result[:, offset:done:STRIDE] = current.reshape(states, stretches, paths)
        for period in range(done, periods):
            result[:, period] = motion @ result[:, period - 1] + pushes[:, period - 1]
        return result
