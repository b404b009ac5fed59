"""The loan contract of `BGGEntrepreneur` on its own, in partial equilibrium.

An entrepreneur defaults if the project's luck is below a threshold. The shares of the project's return that go to the
entrepreneur and, after monitoring costs, to the lender depend on that threshold. The lender breaks even if::

    leverage = 1 / (1 - premium * lender_share)

and the entrepreneur's best threshold solves::

    premium * (pass_through * entrepreneur_share + lender_share) - 1 = 0

where ``pass_through`` is what the lender gains for each unit that the entrepreneur gives up as the threshold rises.
"""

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
_SETTINGS = _ARGUMENTS[1:]
_HIGHEST_THRESHOLD = 20.0
_BISECTIONS = 70
_OPTIMALITY_TOLERANCE = 1e-10


class _Contract:
    """The contract's terms and conditions, as programs of `_ARGUMENTS`. `values` are those of `_SETTINGS`."""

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
            shares.pass_through,  # A higher loan rate still pays the lender.
            1 / leverage,  # Leverage is finite.
            premium * (shares.pass_through * shares.entrepreneur + shares.lender) - 1,  # Borrowing more still pays.
        ]
        tape = Tape()
        lower = Lowering(tape, lambda symbol: tape.input(_ARGUMENTS.index(symbol.name)))
        self.names = list(terms)
        self.terms = Program(tape, [lower(term) for term in terms.values()])
        self.conditions = Program(tape, [lower(condition) for condition in conditions])

    def last_threshold(self, values: list[float], conditions: int) -> float:
        """The highest threshold at which the first so many conditions are positive; each falls as it rises."""
        low, high = 0.0, _HIGHEST_THRESHOLD
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            margins = self.conditions([middle, *values])[:conditions]
            if all(margin > 0 for margin in margins):
                low = middle
            else:
                high = middle
        return low

    def optimum(self, values: list[float]) -> float:
        """The threshold at which the entrepreneur's first-order condition holds."""
        premium = values[0]
        threshold = self.last_threshold(values, conditions=3)
        *_, optimality = self.conditions([threshold, *values])
        if premium > 1 and abs(optimality) < _OPTIMALITY_TOLERANCE:
            return threshold
        reason = "entrepreneurs would not borrow" if premium <= 1 else "they would borrow without limit"
        settings = dict(zip(_SETTINGS, values, strict=True))
        raise SolutionError(f"There is no optimal contract at {settings}: {reason}.")


def _checked(finance_premium: Any, risk: Any, monitoring_cost: Any) -> list[float]:
    """The settings as numbers, within the bounds that the block declares."""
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
    given = dict(zip(_SETTINGS, (finance_premium, risk, monitoring_cost), strict=True))
    grid = {name: list(value) if np.ndim(value) else [value] for name, value in given.items()}
    rows = []
    for settings in itertools.product(*grid.values()):
        values = _checked(*settings)
        rows.append(contract.terms([contract.optimum(values), *values]))
    grid_shape = [len(axis) for axis in grid.values()]
    table = np.reshape(rows, (*grid_shape, len(contract.names)))
    terms = {name: (list(grid), table[..., index]) for index, name in enumerate(contract.names)}
    scalars = [name for name, value in given.items() if not np.ndim(value)]
    return xr.Dataset(terms, grid).squeeze(scalars)


def contract_menu(finance_premium: float, risk: float, monitoring_cost: float, *, points: int = 200) -> xr.Dataset:
    """The contracts at which the lender breaks even, along the dimension ``leverage``.

    The menu ends where a higher loan rate would cost more in monitoring than it brings in. The variables are those
    of :func:`optimal_contract`.
    """
    contract = _Contract()
    values = _checked(finance_premium, risk, monitoring_cost)
    highest = contract.last_threshold(values, conditions=2)
    with_ends = np.linspace(0, highest, whole_number("points", points) + 2)
    thresholds = with_ends[1:-1]
    table = np.array([contract.terms([threshold, *values]) for threshold in thresholds.tolist()])
    result = xr.Dataset({name: ("leverage", column) for name, column in zip(contract.names, table.T, strict=True)})
    return result.assign_attrs(dict(zip(_SETTINGS, values, strict=True)))
