"""The loan contract of `BGGEntrepreneur` on its own, in partial equilibrium."""

import itertools
from typing import Any

import numpy as np
import xarray as xr

from econblocks.blocks.borrowers import BGGEntrepreneur
from econblocks.blocks.contract import Shares
from econblocks.core.errors import SolutionError
from econblocks.core.language.symbols import Symbol
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.tape import Tape
from econblocks.core.support.arguments import real_number, whole_number

_ARGUMENTS = ("threshold", "finance_premium", "risk", "monitoring_cost")


class _Contract:
    def __init__(self) -> None:
        threshold, premium, risk, monitoring_cost = map(Symbol, _ARGUMENTS)
        shares = Shares(threshold, risk, monitoring_cost)
        leverage = 1 / (1 - premium * shares.lender)
        terms = {
            "default_threshold": threshold,
            "default_rate": shares.default_rate,
            "leverage": leverage,
            "spread": threshold / shares.lender - 1,
            "entrepreneur_return": premium * shares.entrepreneur * leverage,
        }
        conditions = [
            shares.pass_through,
            1 / leverage,
            premium * (shares.pass_through * shares.entrepreneur + shares.lender) - 1,
        ]
        tape = Tape()
        lower = Lowering(tape, lambda symbol: tape.input(_ARGUMENTS.index(symbol.name)))
        self.names = list(terms)
        self.terms = Program(tape, [lower(term) for term in terms.values()])
        self.conditions = Program(tape, [lower(condition) for condition in conditions])

    def last_threshold(self, values: list[float], conditions: int) -> float:
        """The highest threshold at which the first so many conditions are positive; each falls as it rises."""
        low, high = 0.0, 20.0
        for _ in range(70):
            middle = (low + high) / 2
            low, high = (
                (middle, high) if all(c > 0 for c in self.conditions([middle, *values])[:conditions]) else (low, middle)
            )
        return low

    def optimum(self, values: list[float]) -> float:
        threshold = self.last_threshold(values, 3)
        if values[0] <= 1 or not abs(self.conditions([threshold, *values])[2]) < 1e-10:
            reason = "entrepreneurs would not borrow" if values[0] <= 1 else "they would borrow without limit"
            raise SolutionError(
                f"There is no optimal contract at {dict(zip(_ARGUMENTS[1:], values, strict=True))}: {reason}."
            )
        return threshold


def _checked(finance_premium: Any, risk: Any, monitoring_cost: Any) -> list[float]:
    settings = BGGEntrepreneur(risk=risk, monitoring_cost=monitoring_cost).settings
    return [real_number("finance_premium", finance_premium), settings["risk"], settings["monitoring_cost"]]


def optimal_contract(finance_premium: Any, risk: Any, monitoring_cost: Any) -> xr.Dataset:
    """The contract that entrepreneurs choose when capital is expected to earn `finance_premium` times the safe rate.

    They maximise ``f(threshold) * finance_premium * leverage`` subject to the lender breaking even (Christiano, Motto
    and Rostagno 2014, appendix D). The result has ``default_threshold``, ``default_rate``, ``leverage``, ``spread``
    (the loan rate over the safe rate, less one, per period) and ``entrepreneur_return`` (over the safe rate).
    An argument that is a list becomes a dimension, which gives comparative statics.
    """
    contract = _Contract()
    given = dict(zip(_ARGUMENTS[1:], (finance_premium, risk, monitoring_cost), strict=True))
    grid = {name: list(value) if np.ndim(value) else [value] for name, value in given.items()}
    points = itertools.starmap(_checked, itertools.product(*grid.values()))
    table = np.reshape(
        [contract.terms([contract.optimum(p), *p]) for p in points], (*map(len, grid.values()), len(contract.names))
    )
    result = xr.Dataset({name: (list(grid), table[..., index]) for index, name in enumerate(contract.names)}, grid)
    return result.squeeze([name for name, value in given.items() if not np.ndim(value)])


def contract_menu(finance_premium: float, risk: float, monitoring_cost: float, *, points: int = 200) -> xr.Dataset:
    """The contracts at which the lender breaks even, along the dimension ``leverage``.

    The menu ends where a higher loan rate would cost more in monitoring than it brings in. The variables are those
    of :func:`optimal_contract`.
    """
    contract, values = _Contract(), _checked(finance_premium, risk, monitoring_cost)
    thresholds = np.linspace(0, contract.last_threshold(values, 2), whole_number("points", points) + 2)[1:-1]
    table = np.array([contract.terms([threshold, *values]) for threshold in thresholds.tolist()])
    result = xr.Dataset({name: ("leverage", column) for name, column in zip(contract.names, table.T, strict=True)})
    return result.assign_attrs(dict(zip(_ARGUMENTS[1:], values, strict=True)))
