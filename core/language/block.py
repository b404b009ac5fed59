"""The base class of every sector block.

Any attribute of `Block` is a name that no port can have, so what the library does to blocks is in functions.
"""

import copy
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any, ClassVar, Self, TypeVar

from econblocks.core.errors import ArgumentError, BlockError, ParameterError, listing, nearest
from econblocks.core.language.block_view import ports_of
from econblocks.core.language.block_view import wired as wired
from econblocks.core.language.branch_guard import WritesEquations
from econblocks.core.language.domains import Domains
from econblocks.core.language.latex import blocks_latex
from econblocks.core.language.ports import Input, Option, Output, Parameter, Port, Shock, checked_value, handle_of
from econblocks.core.language.statements import ClosedForm, Equations, Guesses, Target, TargetLike, as_target
from econblocks.core.language.symbols import Substitution, Symbol, redate, symbols_in
from econblocks.core.support.arguments import one_of
from econblocks.core.support.frozen import FrozenDict

AnyBlock = TypeVar("AnyBlock", bound="Block")

_INSTANCE_ATTRIBUTES = ("options", "ports", "names", "_renamed_ports", "settings", "targets")
# Where a word starts inside a class's name: GKBank is GK and Bank.
_WORD_BREAK = re.compile(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")


def checked_name(name: object) -> str:
    """The name, if a role or a port can have it."""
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
    # The wiring of the blocks that held this role before; see `successor`.
    _inherited_wiring: Mapping[str, str] = FrozenDict()
    # The prefix of this block, or of those that held its role before.
    _role_prefix: str = ""
    # The ports that were given to `rename`, as opposed to those that a constructor or a prefix named.
    _ports_wired_by_user: frozenset[str] = frozenset()
    # The role and the name of the equation that this block stands in for; see `standing_in`.
    _replaced_equation: tuple[str, str] | None = None
    # The role of the block that this one is a copy of; see `as_copy_of`.
    _copied_role: str = ""

    def __init_subclass__(cls) -> None:
        for name, value in vars(cls).items():
            if isinstance(value, type) and issubclass(value, Port):
                raise BlockError(f"{cls.__name__}.{name} = {value.__name__} lacks its brackets: {value.__name__}().")
            if isinstance(value, Port | Option) and (hasattr(Block, name) or name in _INSTANCE_ATTRIBUTES):
                raise BlockError(f"{cls.__name__} cannot call a port {name!r}: every block uses that name.")

    def __init__(self, **settings: Any) -> None:
        options = _declared(type(self), Option)
        self.options = FrozenDict({name: settings.pop(name, option.default) for name, option in options.items()})
        for name, option in options.items():
            if option.choices:
                one_of(f"{name} of {type(self).__name__}", self.options[name], option.choices)

        self.ports: Mapping[str, Port] = FrozenDict({**_declared(type(self), Port), **self.extra_ports()})
        # The name in the economy that each port is wired to.
        self.names: Mapping[str, str] = FrozenDict(
            {name: _default_name(name, port) for name, port in self.ports.items()}
        )
        # The ports whose names were chosen, which no dialect translates.
        self._renamed_ports: frozenset[str] = frozenset()

        values = {name: _checked_setting(self, name, value) for name, value in _by_port(self, settings).items()}
        self.settings: Mapping[str, float] = FrozenDict(values)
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
        new_names = {}
        for old, new in names.items():
            for port in _ports_called(self, old):
                new_names[port] = checked_name(new)
        return with_wiring(self, new_names, by_user=new_names)

    def prefixed(self, prefix: str) -> Self:
        """Return a copy whose outputs, parameters and shocks start with `prefix`; inputs keep their names.

        Its targets follow, and a block that is swapped into its role gets the same prefix.
        """
        return with_prefix(self, prefix, ports_of(self, Output, Parameter, Shock))

    def calibrate(self, **targets: TargetLike) -> Self:
        """Return a copy that brings calibration targets into any economy; see ``Economy.calibrate``."""
        added = {name: as_target(name, target) for name, target in targets.items()}
        return copy_with(self, targets=FrozenDict({**self.targets, **added}))

    @property
    def default_role(self) -> str:
        """The role that the block takes when it is given none."""
        return _WORD_BREAK.sub("_", type(self).__name__).lower()

    def __getitem__(self, port: str) -> Any:
        return handle_of(self.ports[port], self.names[port])

    def __repr__(self) -> str:
        given = {**self.options, **self.settings}
        arguments = ", ".join(f"{name}={value!r}" for name, value in given.items())
        return f"{type(self).__name__}({arguments})"

    def _repr_latex_(self) -> str:
        parts = single_blocks({type(self).__name__: self}, dialect={})
        return f"$${blocks_latex(parts)}$$"


class ImportedBlock(Block):
    """A block read from a .mod file. Its outputs give way to other blocks', and kinks take Dynare's slope."""

    def closed_form(self) -> ClosedForm | None:
        """The file's own steady state, if it has one."""
        return None


def checked_block(role: str, block: object) -> Block:
    """The block, if it is one and has been set up."""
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


def copy_with(block: AnyBlock, **attributes: Any) -> AnyBlock:
    """A copy of a block with some attributes replaced."""
    changed = copy.copy(block)
    vars(changed).update(attributes)
    return changed


def with_wiring(block: AnyBlock, names: Mapping[str, str], by_user: Iterable[str] = ()) -> AnyBlock:
    """A copy of a single block with some ports wired to new names. `by_user` are those whose names the user chose."""
    return copy_with(
        block,
        names=FrozenDict({**block.names, **names}),
        _renamed_ports=block._renamed_ports.union(names),
        _ports_wired_by_user=block._ports_wired_by_user.union(by_user),
    )


def with_prefix(block: AnyBlock, prefix: str, ports: Collection[str]) -> AnyBlock:
    """A copy of a single block with a prefix on the names of some ports, also where its targets use them."""
    names = {port: checked_name(prefix + block.names[port]) for port in ports}
    prefixed = _with_targets_following(block, with_wiring(block, names), prefix, ports)
    return copy_with(prefixed, _role_prefix=prefix + block._role_prefix)


def inherited_prefix(block: Block) -> str:
    """The prefix that a block has taken over from the one whose role it took."""
    return block._role_prefix if block._inherited_wiring else ""


def renamed_ports(block: Block) -> frozenset[str]:
    """The ports whose names were chosen: by the user, by the block's constructor or by a prefix."""
    return block._renamed_ports


def ports_wired_by_user(block: Block) -> frozenset[str]:
    """The ports whose names were chosen with `rename`."""
    return block._ports_wired_by_user


def prefixed_target_names(blocks: Iterable[Block], prefix: str, changed: Collection[str]) -> dict[str, str]:
    """New names for the values of those targets whose quantities use a name that a prefix has changed."""
    names = {}
    for block in blocks:
        for target in block.targets.values():
            if target is not None and any(symbol.label in changed for symbol in symbols_in(target.quantity)):
                names[target.name] = prefix + target.name
    return names


def with_target_names(block: AnyBlock, names: Mapping[str, str]) -> AnyBlock:
    """A copy of a block whose targets use new names: for what they free, in their quantities and for their values."""
    renaming = Substitution(lambda symbol: redate(Symbol(names.get(symbol.label, symbol.label)), symbol))
    targets = {}
    for freed, target in block.targets.items():
        renamed = copy.copy(target)
        if renamed is not None:
            renamed.quantity = renaming(renamed.quantity)
            renamed.name = names.get(renamed.name, renamed.name)
        # A target that frees one of the block's ports follows that port's wiring by itself.
        targets[freed if freed in block.ports else names.get(freed, freed)] = renamed
    return copy_with(block, targets=FrozenDict(targets))


def wire_in_constructor(block: Block, /, **names: str) -> None:
    """Wire the ports of a block that is being built to names that the user typed."""
    renamed = block.rename(**names)
    vars(block).update(vars(renamed), _ports_wired_by_user=frozenset())


def keep_port_names(block: Block) -> None:
    """Mark all ports of a block that is being built as named by the user, so that no dialect or swap renames them."""
    block._renamed_ports = frozenset(block.ports)


def successor(old: Block, new: Block) -> Block:
    """Let a block with no wiring of its own take over that of the block that it replaces, and its prefix."""
    if new._renamed_ports:
        return new
    wiring = role_wiring(old)
    names = {port: name for port, name in wiring.items() if port in new.ports}
    renamed = with_wiring(new, names, by_user=old._ports_wired_by_user)
    prefix = old._role_prefix
    if prefix:
        own_ports = ports_of(new, Output, Parameter, Shock)
        renamed = with_wiring(renamed, {port: prefix + new.names[port] for port in own_ports if port not in names})
        renamed = _with_targets_following(new, renamed, prefix, own_ports)
    return as_heir(renamed, wiring, prefix)


def role_wiring(block: Block) -> dict[str, str]:
    """The names that a single block hands on to its successor, by port."""
    return {**block._inherited_wiring, **{port: block.names[port] for port in block._renamed_ports}}


def role_prefix(block: Block) -> str:
    """The prefix that a single block hands on to its successor."""
    return block._role_prefix


def as_heir(block: AnyBlock, wiring: Mapping[str, str], prefix: str) -> AnyBlock:
    """A copy that keeps its role's wiring for the block after it, also where it has no port itself."""
    return copy_with(block, _inherited_wiring=wiring, _role_prefix=prefix)


def standing_in(block: AnyBlock, equation: tuple[str, str] | None) -> AnyBlock:
    """A copy that stands in for an equation: its name, after its role as seen from the sector that the copy is in."""
    return copy_with(block, _replaced_equation=equation)


def replaced_equation(block: Block, role: str = "") -> tuple[str, str] | None:
    """The role and the name of the equation that a block stands in for. `role` is the block's own dotted one."""
    if block._replaced_equation is None:
        return None
    owner, name = block._replaced_equation
    holder, dot, _ = role.rpartition(".")
    return holder + dot + owner, name


def as_copy_of(block: AnyBlock, role: str) -> AnyBlock:
    """A copy that loses whichever equations are dropped from the block in a role."""
    return copy_with(block, _copied_role=role)


def original_role(role: str, singles: Mapping[str, Block]) -> str | None:
    """The role of the block that the one in `role` is a copy of, in the nearest sector that has it."""
    copied = singles[role]._copied_role
    if not (copied and role.endswith(f".{copied}")):
        return None
    maker = role.removesuffix(f".{copied}").split(".")
    candidates = (".".join([*maker[:depth], copied]) for depth in reversed(range(len(maker))))
    return next((candidate for candidate in candidates if candidate in singles), None)


def single_blocks(roles: Mapping[str, Block], dialect: Mapping[str, str]) -> dict[str, Block]:
    """Replace each block by its parts, in order, keyed ``role`` or ``role.part``, with their ports in the dialect."""
    singles: dict[str, Block] = {}

    def add(role: str, block: Block) -> None:
        parts = block.parts(FrozenDict(singles))
        if parts is None:
            singles[role] = _translated(block, dialect)
            return
        for name, part in parts.items():
            add(f"{role}.{name}", part)

    for role, block in roles.items():
        add(role, block)
    return singles


def _with_targets_following(before: Block, after: AnyBlock, prefix: str, ports: Iterable[str]) -> AnyBlock:
    """A block that has just been prefixed, with the new names of some ports in its targets."""
    changed = {before.names[port]: after.names[port] for port in ports}
    return with_target_names(after, prefixed_target_names([before], prefix, changed) | changed)


def _translated(block: Block, dialect: Mapping[str, str]) -> Block:
    """The block with a dialect's names for those ports that have not been renamed."""
    open_ports = block.ports.keys() - block._renamed_ports
    return with_wiring(block, {port: name for port, name in dialect.items() if port in open_ports})


def _declared(block_class: type, kind: type) -> dict[str, Any]:
    """The class attributes of one kind, those of the base classes first."""
    attributes: dict[str, Any] = {}
    for base in reversed(block_class.__mro__):
        attributes.update(vars(base))
    return {name: value for name, value in attributes.items() if isinstance(value, kind)}


def _ports_called(block: Block, name: str) -> list[str]:
    """The port of this name, or else those that are wired to it, with or without the block's prefix."""
    if name in block.ports:
        return [name]
    ports = [port for port, wired_name in block.names.items() if wired_name == name]
    if not ports:
        ports = [port for port, wired_name in block.names.items() if wired_name == block._role_prefix + name]
    if not ports:
        hint = nearest(name, [*block.ports, *block.names.values()])
        raise ArgumentError(f"{type(block).__name__} has no port {name!r} to rename.{hint}")
    return ports


def _default_name(attribute: str, port: Port) -> str:
    return port.name if isinstance(port, Parameter) and port.name else attribute


def _by_port(block: Block, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The constructor's values by port, also those that were given under a parameter's own name."""
    ports = {name: port for port, name in block.names.items() if name != port}
    for name, port in ports.items():
        if name in settings and port in settings:
            raise ParameterError(f"{name!r} and {port!r} are one parameter of {type(block).__name__}; give only one.")
    return {ports.get(name, name): value for name, value in settings.items()}


def _checked_setting(block: Block, name: str, value: object) -> float:
    """A value that the constructor was given for a parameter or an input, as a number."""
    settable = ports_of(block, Parameter, Input)
    if name not in settable:
        known = [*ports_of(block, Parameter), *block.options]
        hint = nearest(name, [*settable, *known]) or f" It has: {listing(known, 20) or 'none'}."
        raise ParameterError(f"{type(block).__name__} has no parameter {name!r}.{hint}")
    port = settable[name]
    if isinstance(port, Input):
        port = Parameter()
    return checked_value(port, name, value, type(block).__name__)
