"""The assembled structure of an economy, which does not depend on the values of its parameters.

Assembly takes these steps:

1. *Flatten* sectors into single blocks, with their ports in the economy's dialect.
2. *Declare* what each name is: a variable, a shorthand, a shock, a market or a parameter.
3. *Read* each block's equations and guesses.
4. *Wire* them: sum the markets, and substitute shorthands and defaults.
5. *Match* each equation with a variable, which shows that the economy is square.

The numeric forms are made when a solver first asks for them.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from econblocks.core.assembly.declarations import Constant, Declarations
from econblocks.core.assembly.roles import every_role
from econblocks.core.assembly.validation import check_stock_timing, match_equations
from econblocks.core.assembly.wiring import Wiring
from econblocks.core.errors import AssemblyError, ParameterError, listing, nearest
from econblocks.core.language.block import Block, ImportedBlock, original_role
from econblocks.core.language.block_view import ports_of, shock_std
from econblocks.core.language.branch_guard import watching_branches
from econblocks.core.language.ports import Parameter, Shock
from econblocks.core.language.reading import read_block
from econblocks.core.language.sector import flatten, sectors_in
from econblocks.core.language.spellings import aliases
from econblocks.core.language.statements import ClosedForm, Correlation, Equation, Root, Switch, Target
from econblocks.core.language.symbols import Expr, Substitution, Symbol, symbols_in
from econblocks.core.language.user_errors import explaining
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.numeric.lowering import check_functions
from econblocks.core.numeric.static_form import StaticForm
from econblocks.core.support.derived import KeepsDerived
from econblocks.core.support.frozen import aliased

# For each parameter, the role that calibrates it ("" for the economy) and its target; None releases the parameter.
ChosenTargets = dict[str, tuple[str, Target | None]]


class Model(KeepsDerived):
    """Equations in variables, shocks and parameters. Economies that differ only in values share one.

    Parameters
    ----------
    roles, dialect
        The blocks, and what the economy calls some of their ports.
    given
        The economy's own parameter values.
    targets
        The economy's own targets, by the parameter that each frees.
    dropped
        ``(role, name)`` of the equations to leave out. A copy of a block, as in a twin, loses them too.

    Attributes
    ----------
    blocks, declared, contents
        The single blocks by role, the names that they declare, and what each says before it is wired.
    derived_roles
        The roles of those single blocks that another block has made, such as the copies in a twin.
    variables, parameters, values
        The port of each variable, the declarations of each parameter, and the parameters' values at assembly.
    aliases
        The name of each parameter that has another spelling, by that spelling.
    names, slot
        The layout of a *point*: the variables' steady-state levels, then the parameters.
    shocks, correlations
        The standard deviation of each shock and the correlation of some pairs, as expressions.
    equations, dynamic_equations, matching
        The equations while no constraint binds; those of them that hold outside the steady state; and the variable
        that each of the latter determines.
    binding_equations, switches
        The versions of equations for when a constraint binds, and the conditions under which it does.
    targets, chosen_targets
        The steady-state condition for each freed parameter; and the targets as they were asked for, with their roles.
    guesses, domains
        The blocks' hints for the steady state and for global solvers, by name.
    closed_forms, computed, trusted_within
        The steady states that imported blocks bring, by role; the source of each parameter that those set; and the
        residual up to which a closed form is taken as the answer, or None if it is only a first guess.
    """

    def __init__(
        self,
        roles: Mapping[str, Block],
        dialect: Mapping[str, str],
        given: Mapping[str, float],
        targets: Mapping[str, Target | None],
        dropped: Collection[tuple[str, str]],
    ) -> None:
        super().__init__()
        self.blocks = flatten(roles, dialect)
        self.derived_roles = frozenset(self.blocks.keys() - every_role(roles).keys())
        self.declared = Declarations(self.blocks, given)
        self.aliases = aliases(list(self.blocks.values()))
        self.parameters = self.declared.parameters
        self.chosen_targets = self._choose_targets(roles, targets)
        self._declare_target_values(self.chosen_targets, given)
        self.declared.check_inputs()

        # Each block is read under this guard; entering it here sets it up once for all of them.
        with watching_branches():
            self.contents = {role: read_block(role, block) for role, block in self.blocks.items()}
        check_stock_timing(self.declared, self.contents)
        self.dropped = frozenset(dropped) | self._dropped_from_copies(dropped)

        wiring = Wiring(self.declared, self.contents)
        self.variables = {name: port for name, port in self.declared.outputs.items() if not port.inline}
        self.shocks = self._shock_stds(wiring)
        self.equations: list[Equation] = []
        self.targets: dict[str, Equation] = {}
        self.guesses: dict[str, Expr | Root] = {}
        self.correlations: dict[tuple[str, str], Expr] = {}
        self.switches: list[Switch] = []
        for role in self.blocks:
            self._collect(role, wiring.of(role))
        self.domains = {name: domain for content in self.contents.values() for name, domain in content.domains.items()}

        if dropped:
            self._drop(self.dropped)
        self.binding_equations = [equation for equation in self.equations if _is_for_binding(equation)]
        self.equations = [equation for equation in self.equations if not _is_for_binding(equation)]
        self.dynamic_equations = [equation for equation in self.equations if equation.holds != "static"]
        self._impose_targets(self.chosen_targets, wiring.of(""))
        self.names = [*self.variables, *self.parameters]
        self.slot = aliased({name: index for index, name in enumerate(self.names)}, self.aliases)
        self.parameters = aliased(self.parameters, self.aliases)

        self.closed_forms = self._closed_forms()
        self.computed = self._computed_parameters()
        self.trusted_within = None if dropped else self._closed_form_tolerance()
        self.matching = match_equations(self.declared, list(self.variables), self.dynamic_equations)
        self.values = self._values()

    @cached_property
    def static(self) -> StaticForm:
        """The steady-state equations in numeric form."""
        return StaticForm(self)

    @cached_property
    def dynamic(self) -> DynamicForm:
        """The dynamic equations in numeric form."""
        return DynamicForm(self)

    def describe(self, equation: Equation) -> str:
        """How messages refer to an equation."""
        return f"equation {equation.name!r} of {self.declared.title(equation.role)}"

    def describe_name(self, name: str) -> str:
        """How messages refer to a variable or a parameter."""
        if name in self.parameters:
            owner = next(iter(self.parameters[name].owners))
        else:
            owner = self.declared.title(self.declared.owner[name])
        return f"{name} of {owner}"

    def diagnoses(self, values: Mapping[str, float]) -> list[str]:
        """What the blocks themselves find wrong with these values."""
        found = []
        for role, block in self.blocks.items():
            by_port = {port: values[name] for port, name in block.names.items() if name in values}
            try:
                remark = block.diagnose(by_port)
            except KeyError:  # It asked for a value that is not known here.
                continue
            if remark:
                found.append(f"In {self.declared.title(role)}, {remark}")
        return found

    @property
    def optional_inputs(self) -> set[str]:
        """The inputs that are at their defaults. A value makes one of them a parameter."""
        return {name for _, name, _ in self.declared.unfed_inputs()}

    @property
    def settable_parameters(self) -> list[str]:
        """The parameters that neither a target nor a closed form sets."""
        return [name for name in self.parameters if name not in self.targets and name not in self.computed]

    def checked_parameter(self, name: str, value: object) -> float:
        """The value as a number, if `name` is a parameter that can be set to it."""
        name = self.aliases.get(name, name)
        if name in self.targets:
            target = self.targets[name]
            raise ParameterError(
                f"Parameter {name!r} is calibrated so that {target.left} = {target.right} in the steady state. "
                f"Change that target, or release the parameter with calibrate({name}=None)."
            )
        if name in self.computed:
            raise ParameterError(
                f"Parameter {name!r} is set by {self.computed[name]}; change those that it comes from."
            )
        if name in self.parameters:
            return self.parameters[name].checked(name, value)
        raise ParameterError(self._why_not_a_parameter(name))

    def _why_not_a_parameter(self, name: str) -> str:
        if name in self.declared.owner:
            role = self.declared.owner[name]
            own = [other for other in self.blocks[role].names.values() if other in self.parameters]
            hint = f" Its parameters are {listing(own)}." if own else ""
            return f"{name!r} is not a parameter but a variable of {self.declared.title(role)}.{hint}"

        hint = nearest(name, [*self.parameters, *self.optional_inputs])
        suggested = [self.describe_name(other) for other in self.parameters if repr(other) in hint]
        if len(suggested) == 1:
            hint += f" That is {suggested[0]}."
        elif suggested:
            hint += f" Those are {' and '.join(suggested)}."
        return f"No block of the economy has a parameter {name!r}.{hint}"

    def _choose_targets(self, roles: Mapping[str, Block], own: Mapping[str, Target | None]) -> ChosenTargets:
        """The targets that sectors and blocks bring, overridden by the economy's own."""
        chosen = block_targets(roles, self.blocks)
        for name, target in own.items():
            if name in self.parameters or target is None:
                chosen[name] = ("", target)
        return chosen

    def _declare_target_values(self, chosen: ChosenTargets, given: Mapping[str, float]) -> None:
        """Make the value of each target a parameter."""
        for name, (role, target) in chosen.items():
            if target is None:
                continue
            if name in self.declared.displaced:
                raise ParameterError(
                    f"{self.declared.title(role)} frees {name!r}, which is not a parameter once another block makes it "
                    f"a variable. First calibrate({name}=None), then free the mean of its process."
                )
            if name not in self.parameters:
                hint = nearest(name, self.parameters)
                raise ParameterError(f"{self.declared.title(role)} frees {name!r}, which is not a parameter.{hint}")
            if target.name not in self.parameters:
                if self.declared.supplies(target.name):
                    raise AssemblyError(f"The target for {name!r} cannot be called {target.name!r}: the name is taken.")
                self.parameters[target.name] = Constant({"a target": Parameter(target.value)})
            self.parameters[target.name].value = given.get(target.name, target.value)

    def _shock_stds(self, wiring: Wiring) -> dict[str, Expr]:
        """The standard deviation of each shock, as its owner gives it."""
        stds = {}
        for role, block in self.blocks.items():
            for port in ports_of(block, Shock):
                name = block.names[port]
                if self.declared.owner[name] != role:
                    continue
                with explaining(self.declared.title(role)):
                    std = shock_std(block, port)
                stds[name] = wiring.of(role)(std)
        return {name: stds[name] for name in self.declared.shocks}

    def _collect(self, role: str, wire: Substitution) -> None:
        """Add what one block says, wired to the rest of the economy."""
        content = self.contents[role]
        with explaining(self.declared.title(role)):
            check_functions(content.expressions)
        for equation in content.equations:
            self.equations.append(equation.transformed(wire))
        for switch in content.switches:
            self.switches.append(Switch(switch.name, wire(switch.binds), wire(switch.relaxes)))
        for name, condition in content.calibrations.items():
            if name in self.parameters:
                self.targets.setdefault(name, condition.transformed(wire))
        for name, guess in content.guesses.items():
            if isinstance(guess, Root):
                self.guesses[name] = replace(guess, expression=wire(guess.expression))
            else:
                self.guesses[name] = wire(guess)
        for correlation in content.correlations:
            self._correlate(role, correlation, wire)

    def _correlate(self, role: str, correlation: Correlation, wire: Substitution) -> None:
        first = correlation.first.name
        second = correlation.second.name
        author = self.declared.title(role)
        for name in (first, second):
            if name not in self.shocks:
                raise AssemblyError(f"{author} correlates {name!r}, which is not a shock.")
        if first == second or (first, second) in self.correlations or (second, first) in self.correlations:
            raise AssemblyError(f"{author} correlates {(first, second)}, whose correlation is already set.")
        self.correlations[first, second] = wire(correlation.value)

    def _dropped_from_copies(self, dropped: Collection[tuple[str, str]]) -> set[tuple[str, str]]:
        found = set()
        for role in self.derived_roles if dropped else ():
            original = original_role(role, self.blocks)
            if original is None:
                continue
            # They are paired by their order, since an equation may be called after a variable.
            pairs = zip(self.contents[original].equations, self.contents[role].equations, strict=False)
            found |= {(role, copied.name) for equation, copied in pairs if (original, equation.name) in dropped}
        return found

    def _drop(self, dropped: Collection[tuple[str, str]]) -> None:
        """Leave out some equations, and the variables that are then in none."""
        self.equations = [equation for equation in self.equations if (equation.role, equation.name) not in dropped]
        used = {symbol.label for equation in self.equations for symbol in equation.symbols}
        self.variables = {name: port for name, port in self.variables.items() if name in used}

    def _impose_targets(self, chosen: ChosenTargets, wire: Substitution) -> None:
        """Write the chosen targets as equations. They take the place of the blocks' own calibrations."""
        for name, (role, target) in chosen.items():
            self.targets.pop(name, None)
            if target is None:
                continue
            for symbol in symbols_in(target.quantity):
                if not self.declared.supplies(symbol.label):
                    raise AssemblyError(
                        f"The target that frees {name!r} needs {symbol.label!r}, which no block supplies."
                        f"{nearest(symbol.label, self.declared.names)} To drop the target, calibrate({name}=None)."
                    )
            self.targets[name] = Equation(target.name, wire(target.quantity), Symbol(target.name), role)

    def _closed_forms(self) -> dict[str, ClosedForm]:
        forms = {}
        for role, block in self.blocks.items():
            form = block.closed_form() if isinstance(block, ImportedBlock) else None
            if form is not None:
                forms[role] = form
        return forms

    def _computed_parameters(self) -> dict[str, str]:
        sources = {}
        for role, form in self.closed_forms.items():
            for port in form.computed:
                sources[self.blocks[role].names[port]] = form.source
        return sources

    def _closed_form_tolerance(self) -> float | None:
        """A closed form is the steady state only of its own block, alone and with no target."""
        if len(self.blocks) != 1 or not self.closed_forms or self.targets:
            return None
        (form,) = self.closed_forms.values()
        return form.tolerance

    def _values(self) -> np.ndarray:
        """The parameters' values. A freed parameter that has none starts from one."""
        for name, constant in self.parameters.items():
            if constant.value is None and name not in self.targets:
                raise ParameterError(f"Parameter {self.describe_name(name)} has no default, so it needs a value.")
        values = [constant.value for constant in self.parameters.values()]
        return np.array([1.0 if value is None else value for value in values])


def block_targets(roles: Mapping[str, Block], singles: Mapping[str, Block]) -> ChosenTargets:
    """The targets that some blocks bring: those of sectors at any depth, then those of their single blocks."""
    chosen: ChosenTargets = {}
    names = aliases(list(singles.values()))
    for role, block in {**roles, **sectors_in(roles), **singles}.items():
        for name, target in block.targets.items():
            wired_name = block.names.get(name, name)
            chosen[names.get(wired_name, wired_name)] = (role, target)
    return chosen


def _is_for_binding(equation: Equation) -> bool:
    """Whether this version of an equation holds only while some constraint binds."""
    return any(binds for _, binds in equation.regime)


def is_imported(model: Model) -> bool:
    """Whether some of the equations come from a .mod file, whose owner needs Dynare's words."""
    return any(isinstance(block, ImportedBlock) for block in model.blocks.values())
