"""When a solver uses the compiled kernels: the option ``compiled=``."""

from dataclasses import fields
from typing import Any, Literal

from econblocks.core.assembly.model import Model
from econblocks.core.errors import ArgumentError

Compiled = bool | Literal["auto"]

# Loading the compiled kernels pays only for a structure that is solved again and again.
PLAIN_SOLVES = 5


class UnnamedMethod(str):
    """Tells a solver's default method from the same word as a user names it. Only the default gives way to a kernel."""


def named_method(solver: object) -> str | None:
    """The `method` that the user gave a solver, if any."""
    method = getattr(solver, "method", None)
    return method if isinstance(method, str) and not isinstance(method, UnnamedMethod) else None


class _SolveCount:
    """How often economies that share this model have been solved with ``compiled="auto"``."""

    def __init__(self, model: Model) -> None:
        self.solves = 0


def check_compiled(option: object) -> None:
    if not (isinstance(option, bool) or (isinstance(option, str) and option == "auto")):
        raise ArgumentError(f"compiled must be True, False or 'auto', not {option!r}.")


def uses_kernels(option: Compiled, model: Model) -> bool:
    """Decide for one solve. Under ``"auto"`` that solve is counted."""
    if isinstance(option, bool):
        return option
    count = model.derived(_SolveCount)
    count.solves += 1
    return count.solves > PLAIN_SOLVES


def solver_repr(solver: Any) -> str:
    """A dataclass's repr, without ``compiled="auto"``: the checkpoints of sweeps know their solver by it."""
    shown = {field.name: getattr(solver, field.name) for field in fields(solver)}
    if shown["compiled"] == "auto":
        del shown["compiled"]
    options = ", ".join(f"{name}={value!r}" for name, value in shown.items())
    return f"{type(solver).__qualname__}({options})"
