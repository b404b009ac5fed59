"""Economies and .mod texts as the benchmarks need them."""

import json
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path

from timing import Values

from econblocks import Economy, dynare

# Parameters that move the steady state as well as the dynamics.
MOVED = {
    "credit_uncertainty": ("habit", "capital_share", "monitoring_cost", "risk_mean", "taylor_inflation"),
    "credit_policy": ("habit", "capital_share", "bank_transfer", "calvo_price", "taylor_inflation"),
}


def values_of(economy: Economy, names: Iterable[str]) -> Values:
    return {name: economy.parameters[name] for name in names}


def with_defines(text: str, defines: Mapping[str, float | str]) -> str:
    return "".join(f"@#define {name} = {json.dumps(value)}\n" for name, value in defines.items()) + text


def read_text(text: str) -> Economy:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        Path(folder, "model.mod").write_text(text, encoding="utf-8")
        return dynare.read(Path(folder, "model.mod")).economy
