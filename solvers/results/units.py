"""Deviations in the units that each variable declares."""

from collections.abc import Sequence

import numpy as np

from econblocks.core.economy import Economy

RATES = ("gross rate", "net rate")


def percent_units(
    economy: Economy, names: Sequence[str], levels: np.ndarray, logs: Sequence[str]
) -> tuple[np.ndarray, list[str]]:
    """The factor from level deviations to percent (percentage points for rates and shares), and each unit's label."""
    factors, labels = [], []
    for name, level in zip(names, levels, strict=True):
        port = economy.model.variables[name]
        if name in logs:
            factor, label = 100.0, "percentage points per period" if port.unit == "gross rate" else "percent"
        elif port.unit == "raw":
            factor, label = 1.0, "deviation"
        elif port.unit == "log":
            factor, label = 100.0, "percent"
        elif port.unit != "level":
            factor, label = 100.0, "percentage points per period" if port.unit in RATES else "percentage points"
        elif abs(level) > 1e-10 or (port.above >= 0 and level > 0):
            factor, label = 100 / abs(level), "percent"
        else:
            factor, label = 100.0, "deviation x 100"
        factors.append(factor)
        labels.append(label)
    return np.array(factors), labels
