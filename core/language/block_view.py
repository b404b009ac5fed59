"""What reading and printing need of a block. ``block.Block`` is the class that provides it."""

from collections.abc import Mapping
from typing import Any, Protocol

from econblocks.core.errors import BlockError, listing, nearest
from econblocks.core.language.domains import Domains
from econblocks.core.language.ports import Contribution, Input, Port, Shock
from econblocks.core.language.statements import Equations, Guesses
from econblocks.core.language.symbols import Expr, Substitution, constant, redate


class BlockView(Protocol):
    """`ports` holds each port under its own name, and `names` the name in the economy that it is wired to."""

    ports: Mapping[str, Port]
    names: Mapping[str, str]

    def equations(self) -> Equations: ...

    def steady_state(self) -> Guesses: ...

    def domains(self) -> Domains: ...

    def __getitem__(self, port: str) -> Any: ...


def ports_of(block: BlockView, *kinds: type[Port]) -> dict[str, Any]:
    """The block's ports of some kinds, by their own names."""
    return {name: port for name, port in block.ports.items() if isinstance(port, kinds)}


def wired_names(block: BlockView, *kinds: type[Port]) -> list[str]:
    """The names that the block's ports of some kinds are wired to."""
    return [block.names[port] for port in ports_of(block, *kinds)]


def required_names(block: BlockView) -> set[str]:
    """The names that the block's inputs without a default are wired to."""
    return {block.names[name] for name, port in ports_of(block, Input).items() if port.default is None}


def wired(block: BlockView, formula: Expr) -> Expr:
    """Turn a formula in the ports' own names into one in the names that they are wired to."""
    return Substitution(lambda symbol: redate(block[symbol.label], symbol))(formula)


def title(role: str, block: BlockView) -> str:
    """How messages refer to a block."""
    return f"block {role!r} ({type(block).__name__})"


def referred_port(block: BlockView, port: str, referrer: str) -> Port:
    """The port that an argument of another port names. `referrer` says which argument, for the error."""
    if port not in block.ports:
        hint = nearest(port, block.ports) or f" Its ports are {listing(block.ports, 20)}."
        raise BlockError(f"{referrer} names {port!r}, which is not a port of the block.{hint}")
    return block.ports[port]


def replaced_name(block: BlockView, parameter: str) -> str:
    """The name whose constant a parameter with `replaces` starts from."""
    declared: Any = block.ports[parameter]
    referred_port(block, declared.replaces, f"replaces= of Parameter {parameter!r}")
    return block.names[declared.replaces]


def shock_std(block: BlockView, shock: str) -> Expr:
    """The standard deviation of one of the block's shocks: a number, or the symbol of another port."""
    declared: Any = block.ports[shock]
    std = declared.std
    if std is None or std == "":
        return constant(1)
    if not isinstance(std, str):
        return constant(std)

    referrer = f"std= of Shock {shock!r}"
    port = referred_port(block, std, referrer)
    if isinstance(port, Shock | Contribution):
        raise BlockError(f"{referrer} names the {type(port).__name__} {std!r}; give a number or a Parameter's name")
    return block[std]
