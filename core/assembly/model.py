"""The assembled structure of an economy, which does not depend on the values of its parameters."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import sympy

from econblocks.core.assembly.declarations import Constant, Declarations
from econblocks.core.assembly.validation import check_stock_timing, match_equations
from econblocks.core.assembly.wiring import Wiring
from econblocks.core.errors import AssemblyError, ParameterError, listing, nearest
from econblocks.core.language.block import Block, ImportedBlock
from econblocks.core.language.ports import Parameter
from econblocks.core.language.reading import read_block
from econblocks.core.language.sector import flatten
from econblocks.core.language.statements import Equation, Root, Switch, Target
from econblocks.core.language.symbols import Expr, Symbol, symbols_in
from econblocks.core.language.user_errors import explaining
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.numeric.lowering import check_functions
from econblocks.core.numeric.static_form import StaticForm
from econblocks.core.support.derived import KeepsDerived


class Model(KeepsDerived):
    """Equations in variables, shocks and parameters. Economies that differ only in values share one."""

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
        self.declared = declared = Declarations(self.blocks, given)
        self.parameters = declared.parameters
        chosen = self._declare_targets(roles, given, targets)
        declared.check_inputs()
        self.contents = {role: read_block(role, block) for role, block in self.blocks.items()}
        check_stock_timing(declared, self.contents)
        wiring = Wiring(declared, self.contents)

        self.variables = {name: port for name, port in declared.outputs.items() if not port.inline}
        self.shocks = {
            name: wiring.of(role := declared.owner[name])(self.blocks[role][port.std]) if port.std else sympy.S.One
            for name, port in declared.shocks.items()
        }
        self.equations: list[Equation] = []
        self.targets: dict[str, Equation] = {}
        self.guesses: dict[str, Expr | Root] = {}
        self.correlations: dict[tuple[str, str], Expr] = {}
        self.switches: list[Switch] = []
        for role in self.blocks:
            self._collect(role, wiring)
        kept = [equation for equation in self.equations if (equation.role, equation.name) not in dropped]
        self.binding_equations = [equation for equation in kept if any(binds for _, binds in equation.regime)]
        self.equations = [equation for equation in kept if not any(binds for _, binds in equation.regime)]
        if dropped:
            used = {symbol.label for equation in kept for symbol in equation.symbols}
            self.variables = {name: port for name, port in self.variables.items() if name in used}
        self._impose(chosen, wiring)
        self.domains = {name: domain for content in self.contents.values() for name, domain in content.domains.items()}
        self.names = [*self.variables, *self.parameters]
        self.slot = {name: index for index, name in enumerate(self.names)}
        self.closed_forms = {
            role: form
            for role, block in self.blocks.items()
            if isinstance(block, ImportedBlock) and (form := block.closed_form())
        }
        self.computed = {
            self.blocks[role].names[port]: form.source
            for role, form in self.closed_forms.items()
            for port in form.computed
        }
        # A closed form is the steady state only of its own block, untouched; otherwise it is a first guess.
        alone = len(self.blocks) == len(self.closed_forms) == 1 and not dropped and not self.targets
        self.trusted_within = next(iter(self.closed_forms.values())).tolerance if alone else None
        self.dynamic_equations = [equation for equation in self.equations if equation.holds != "static"]
        self.matching = match_equations(declared, list(self.variables), self.dynamic_equations)
        self.values = self._values()

    @cached_property
    def static(self) -> StaticForm:
        return StaticForm(self)

    @cached_property
    def dynamic(self) -> DynamicForm:
        return DynamicForm(self)

    def describe(self, equation: Equation) -> str:
        return f"equation {equation.name!r} of {self.declared.title(equation.role)}"

    def describe_name(self, name: str) -> str:
        if name in self.parameters:
            return f"{name} of {next(iter(self.parameters[name].owners))}"
        return f"{name} of {self.declared.title(self.declared.owner[name])}"

    def diagnoses(self, values: Mapping[str, float]) -> list[str]:
        """What the blocks themselves find wrong with these values."""
        found = []
        for role, block in self.blocks.items():
            try:
                remark = block.diagnose({port: values[name] for port, name in block.names.items() if name in values})
            except KeyError:  # It asked for a value that is not known here.
                continue
            if remark:
                found.append(f"In {self.declared.title(role)}, {remark}")
        return found

    @property
    def optional_inputs(self) -> set[str]:
        return {name for _, name, _ in self.declared.unfed_inputs()}

    def checked_parameter(self, name: str, value: object) -> float:
        """The value as a number, if `name` is a parameter that can be set to it."""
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
        hint = nearest(name, [*self.parameters, *self.optional_inputs])
        if name in self.declared.owner:
            role = self.declared.owner[name]
            own = [other for other in self.blocks[role].names.values() if other in self.parameters]
            hint = f" Its parameters are {listing(own)}." if own else ""
            raise ParameterError(f"{name!r} is not a parameter but a variable of {self.declared.title(role)}.{hint}")
        owners = [self.describe_name(other) for other in self.parameters if repr(other) in hint]
        where = f" That is {owners[0]}." if len(owners) == 1 else f" Those are {' and '.join(owners)}." * bool(owners)
        raise ParameterError(f"No block of the economy has a parameter {name!r}.{hint}{where}")

    def _declare_targets(
        self, roles: Mapping[str, Block], given: Mapping[str, float], own: Mapping[str, Target | None]
    ) -> dict[str, tuple[str, Target | None]]:
        chosen = {
            block.names.get(name, name): (role, target)
            for role, block in {**roles, **self.blocks}.items()
            for name, target in block.targets.items()
        }
        chosen.update({name: ("", target) for name, target in own.items() if name in self.parameters})
        for name, (role, target) in chosen.items():
            if target is None:
                continue
            if name not in self.parameters:
                hint = nearest(name, self.parameters)
                raise ParameterError(f"{self.declared.title(role)} frees {name!r}, which is not a parameter.{hint}")
            if target.name not in self.parameters and self.declared.supplies(target.name):
                raise AssemblyError(f"The target for {name!r} cannot be called {target.name!r}: the name is taken.")
            entry = self.parameters.setdefault(target.name, Constant({"a target": Parameter(target.value)}))
            entry.value = given.get(target.name, target.value)
        return chosen

    def _collect(self, role: str, wiring: Wiring) -> None:
        content, wire = self.contents[role], wiring.of(role)
        with explaining(self.declared.title(role)):
            check_functions(content.expressions)
        self.equations += [equation.transformed(wire) for equation in content.equations]
        self.switches += [Switch(switch.name, wire(switch.binds), wire(switch.relaxes)) for switch in content.switches]
        for name, condition in content.calibrations.items():
            if name in self.parameters:
                self.targets.setdefault(name, condition.transformed(wire))
        for name, guess in content.guesses.items():
            is_root = isinstance(guess, Root)
            self.guesses[name] = replace(guess, expression=wire(guess.expression)) if is_root else wire(guess)
        for pair in content.correlations:
            for shock in {pair.first.name, pair.second.name} - self.shocks.keys():
                raise AssemblyError(f"{self.declared.title(role)} correlates {shock!r}, which is not a shock.")
            names = pair.first.name, pair.second.name
            if names[0] == names[1] or names in self.correlations or names[::-1] in self.correlations:
                raise AssemblyError(
                    f"{self.declared.title(role)} correlates {names}, whose correlation is already set."
                )
            self.correlations[names] = wire(pair.value)

    def _impose(self, chosen: Mapping[str, tuple[str, Target | None]], wiring: Wiring) -> None:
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
            self.targets[name] = Equation(target.name, wiring.of("")(target.quantity), Symbol(target.name), role)

    def _values(self) -> np.ndarray:
        for name, entry in self.parameters.items():
            if entry.value is None and name not in self.targets:
                raise ParameterError(f"Parameter {self.describe_name(name)} has no default, so it needs a value.")
        return np.array([1.0 if entry.value is None else entry.value for entry in self.parameters.values()])
