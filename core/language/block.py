"""The base class of every sector block."""

import copy
import re
from collections.abc import Mapping
from typing import Any, ClassVar, Self

from econblocks.core.errors import ArgumentError, BlockError, ParameterError, listing, nearest
from econblocks.core.language.domains import Domains
from econblocks.core.language.ports import Input, Option, Output, Parameter, Port, Shock
from econblocks.core.language.statements import ClosedForm, Equations, Guesses, Target, TargetLike, as_target
from econblocks.core.language.symbols import Expr, Substitution, WritesEquations, redate
from econblocks.core.support.arguments import one_of
from econblocks.core.support.frozen import FrozenDict


def checked_name(name: object) -> str:
    if not isinstance(name, str) or not name.isidentifier():
        raise ArgumentError(f"{name!r} cannot be a name: use letters, digits and underscores.")
    return name


class Block(WritesEquations):
    """A sector of an economy: class attributes declare its ports, and :meth:`equations` yields its equations.

    Keyword arguments set parameters and options, and may feed an input with a constant. Blocks are immutable.

    Timing is Dynare's: stocks are dated at the end of the period, and equations hold in expectation at t.
    The economy must be square, not each block: `extra_equations` says by how many this block's equations
    exceed its outputs, so that a miscount can be traced to the block that caused it.
    """

    extra_equations: ClassVar[int] = 0
    _socket: Mapping[str, str] = FrozenDict()

    def __init_subclass__(cls) -> None:
        for name, value in vars(cls).items():
            if isinstance(value, type) and issubclass(value, Port):
                raise BlockError(f"{cls.__name__}.{name} = {value.__name__} lacks its brackets: {value.__name__}().")
            if isinstance(value, Port | Option) and (hasattr(Block, name) or name in _INSTANCE_ATTRIBUTES):
                raise BlockError(f"{cls.__name__} cannot call a port {name!r}: every block uses that name.")

    def __init__(self, **settings: Any) -> None:
        declared = {name: value for base in reversed(type(self).__mro__) for name, value in vars(base).items()}
        options = {name: value for name, value in declared.items() if isinstance(value, Option)}
        self.options = FrozenDict({name: settings.pop(name, option.default) for name, option in options.items()})
        for name, option in options.items():
            if option.choices:
                one_of(f"{name} of {type(self).__name__}", self.options[name], option.choices)
        ports = {name: value for name, value in declared.items() if isinstance(value, Port)}
        self.ports: Mapping[str, Port] = FrozenDict({**ports, **self.extra_ports()})
        self.names: Mapping[str, str] = FrozenDict({name: name for name in self.ports})
        self._renamed_ports: frozenset[str] = frozenset()
        self.settings: Mapping[str, float] = FrozenDict(
            {name: self._checked_setting(name, value) for name, value in settings.items()}
        )
        self.targets: Mapping[str, Target | None] = FrozenDict()

    def equations(self) -> Equations:
        """Yield ``(name, Eq(left, right))`` pairs and contributions to markets."""
        raise BlockError("it has no equations() method")

    def steady_state(self) -> Guesses:
        """Yield ``(variable, guess)`` pairs: closed forms or approximations in other ports, or a ``Root``.

        Each is evaluated just before its variable is solved for, from whatever has been solved by then.
        """
        return iter(())

    def domains(self) -> Domains:
        """Yield ``(state, Grid or Chain)`` and ``(shock, Discrete)`` pairs, the defaults of a global solver."""
        return iter(())

    def extra_ports(self) -> Mapping[str, Port]:
        """Return the ports that depend on options, such as one for each maturity; read them as ``self[name]``."""
        return {}

    def diagnose(self, values: Mapping[str, float]) -> str | None:
        """Say what these values, keyed by port, do wrong. Asked only when the economy cannot be solved."""
        return None

    def parts(self, others: Mapping[str, "Block"]) -> Mapping[str, "Block"] | None:
        """Return the blocks that this one stands for, or None if it has equations of its own.

        `others` holds the economy's blocks that precede it, by role.
        """
        return None

    def rename(self, **names: str) -> Self:
        """Return a copy whose ports are wired to other names: ``rename(output="imports")``."""
        wired = dict(self.names)
        changed = set()
        for old, new in names.items():
            ports = [old] if old in self.ports else [port for port, name in self.names.items() if name == old]
            if not ports:
                hint = nearest(old, [*self.ports, *self.names.values()])
                raise ArgumentError(f"{type(self).__name__} has no port {old!r} to rename.{hint}")
            wired.update(dict.fromkeys(ports, checked_name(new)))
            changed.update(ports)
        return self._with(names=FrozenDict(wired), _renamed_ports=self._renamed_ports | changed)

    def prefixed(self, prefix: str) -> Self:
        """Return a copy whose outputs, parameters and shocks start with `prefix`; inputs keep their names."""
        return self.rename(**{port: prefix + self.names[port] for port in self._ports_of(Output, Parameter, Shock)})

    def calibrate(self, **targets: TargetLike) -> Self:
        """Return a copy that brings calibration targets into any economy; see ``Economy.calibrate``."""
        added = {name: as_target(name, target) for name, target in targets.items()}
        return self._with(targets=FrozenDict({**self.targets, **added}))

    def _ports_of(self, *kinds: type[Port]) -> dict[str, Any]:
        return {name: port for name, port in self.ports.items() if isinstance(port, kinds)}

    @property
    def default_role(self) -> str:
        """The role that the block takes when it is given none."""
        return re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", type(self).__name__).lower()

    def __getitem__(self, port: str) -> Any:
        return self.ports[port]._handle(self.names[port])

    def __repr__(self) -> str:
        given = {**self.options, **self.settings}
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in given.items())})"

    def _repr_latex_(self) -> str:
        from econblocks.core.language.latex import block_latex

        return f"$${block_latex(self)}$$"

    def _with(self, **attributes: Any) -> Self:
        changed = copy.copy(self)
        vars(changed).update(attributes)
        return changed

    def _spell_out(self, **names: str) -> None:
        """Wire ports to names that the user typed; for use in a constructor."""
        vars(self).update(vars(self.rename(**names)))

    def _checked_setting(self, name: str, value: object) -> float:
        settable = self._ports_of(Parameter, Input)
        if name not in settable:
            known = [*self._ports_of(Parameter), *self.options]
            hint = nearest(name, [*settable, *known]) or f" It has: {listing(known, 20) or 'none'}."
            raise ParameterError(f"{type(self).__name__} has no parameter {name!r}.{hint}")
        port = settable[name] if isinstance(settable[name], Parameter) else Parameter()
        return port._checked(name, value, type(self).__name__)


_INSTANCE_ATTRIBUTES = ("options", "ports", "names", "_renamed_ports", "settings", "targets")


class ImportedBlock(Block):
    """A block read from a .mod file. Its outputs give way to other blocks', and kinks take Dynare's slope."""

    def closed_form(self) -> ClosedForm | None:
        """The file's own steady state, if it has one."""
        return None


def wired(block: Block, formula: Expr) -> Expr:
    """Turn a formula in the ports' own names into one in the names that they are wired to."""
    return Substitution(lambda symbol: redate(block[symbol.label], symbol))(formula)


def checked_block(role: str, block: object) -> Block:
    if isinstance(block, type) and issubclass(block, Block):
        raise ArgumentError(f"Role {role!r} was given the class {block.__name__}; call it: {block.__name__}().")
    if not isinstance(block, Block):
        raise ArgumentError(f"Role {role!r} needs a block, not {block!r}.")
    if "ports" not in vars(block):
        raise BlockError(f"{type(block).__name__}.__init__ must call super().__init__().")
    return block


def by_role(unnamed: tuple[object, ...], named: Mapping[str, object]) -> dict[str, Block]:
    """Give each block its role: the one it was passed under, or else its default one."""
    roles: dict[str, Block] = {}
    pairs = [(checked_block("(unnamed)", block).default_role, block) for block in unnamed]
    for role, block in [*pairs, *named.items()]:
        if role in roles:
            raise ArgumentError(f"Two blocks have the role {role!r}; pass them by keyword, under different roles.")
        roles[checked_name(role)] = checked_block(role, block)
    return roles


def title(role: str, block: Block) -> str:
    """How messages refer to a block."""
    return f"block {role!r} ({type(block).__name__})"
