"""What each block is there for: the equilibrium, driving it from outside, or reporting on it.

This is read from the equations, so that it holds for a user's blocks as for the library's.
"""

from collections.abc import Iterable

import networkx as nx

from econblocks.core.assembly.model import Model
from econblocks.core.language.block import ImportedBlock
from econblocks.core.language.block_view import ports_of, wired_names
from econblocks.core.language.ports import Contribution, Market, Output, Shock
from econblocks.core.language.statements import Equation
from econblocks.core.language.symbols import Symbol, symbols_in


class Purposes:
    """The roles of a model's single blocks, sorted by purpose. Get it as ``model.derived(Purposes)``.

    Attributes
    ----------
    reads
        The names that each block's equations use.
    graph
        An edge leads from the owner of a variable or a shock to each block that uses it.
    processes
        The blocks that have a shock and do not look ahead.
    driven
        The variable of each process that is more than the volatility or the news of another.
    formulas
        The blocks that only give names to expressions in other blocks' variables.
    exogenous
        The processes and formulas that nothing endogenous moves.
    equilibrium
        The blocks that are solved together, with whatever endogenous they read.
    used
        The equilibrium, and the exogenous blocks that drive it.
    reports
        The blocks that only read: the rest of the economy is the same without them.
    """

    def __init__(self, model: Model) -> None:
        self.reads = {role: _names_read(model, role) for role in model.blocks}
        self.graph = nx.DiGraph()
        self.graph.add_nodes_from(model.blocks)
        for role, names in self.reads.items():
            owners = {owner for name in names for owner in _seen_by(model, role, name)}
            self.graph.add_edges_from((owner, role) for owner in sorted(owners - {role}))

        self_contained = [role for role in model.blocks if _is_self_contained(model, role)]
        self.processes = {role for role in self_contained if _is_process(model, role)}
        self.formulas = {role for role in self_contained if _is_formula(model, role)} - self.processes
        self.driven = self._driven_variables(model)
        self.exogenous: set[str] = set()
        solved_together = self._sort_groups(set(self_contained))
        self.used = self.with_ancestors(solved_together)
        self.equilibrium = self.used - self.exogenous
        driving = self.with_ancestors(self.processes & self.exogenous)
        self.reports = set(model.blocks) - self.used - driving

    def with_ancestors(self, roles: Iterable[str]) -> set[str]:
        """Some roles, and all those that they read at any remove."""
        found = set(roles)
        waiting = list(found)
        while waiting:
            suppliers = set(self.graph.predecessors(waiting.pop())) - found
            found |= suppliers
            waiting += suppliers
        return found

    def readers(self, name: str) -> set[str]:
        """The roles whose equations use a name."""
        return {role for role, names in self.reads.items() if name in names}

    def _driven_variables(self, model: Model) -> dict[str, str]:
        """News and its process read each other. What tells them apart is that news gives shorthands."""
        driven = {}
        for role, block in model.blocks.items():
            if role not in self.processes:
                continue
            outputs = ports_of(block, Output)
            is_attached = any(reader in self.processes for reader in self.graph.successors(role))
            reads_back = any(self.graph.has_edge(reader, role) for reader in self.graph.successors(role))
            gives_shorthands = any(port.inline for port in outputs.values())
            if outputs and (not is_attached or (reads_back and not gives_shorthands)):
                driven[role] = block.names[next(iter(outputs))]
        return driven

    def _sort_groups(self, self_contained: set[str]) -> set[str]:
        """Go downstream through the groups of blocks that read each other. Note the exogenous; return the core."""
        groups = nx.condensation(self.graph)
        core: set[str] = set()
        for node in nx.topological_sort(groups):
            members = groups.nodes[node]["members"]
            suppliers = {supplier for role in members for supplier in self.graph.predecessors(role)} - members
            is_upstream = suppliers <= self.exogenous
            is_single = len(members) == 1
            is_simple = members <= self.processes | self.formulas
            if is_upstream and is_simple and (is_single or members & self.processes):
                self.exogenous |= members
            elif is_upstream or not is_single or not members <= self_contained:
                core |= members
        return core


def _seen_by(model: Model, role: str, name: str) -> list[str]:
    """The roles that supply a name to a block. One that supplies part of a wedge sees only that part."""
    suppliers = model.declared.suppliers(name)
    return [role] if role in suppliers else suppliers


def _equations(model: Model, role: str) -> list[Equation]:
    """A block's equations and shorthands as it wrote them, less those that were dropped."""
    content = model.contents[role]
    kept = [equation for equation in content.equations if (role, equation.name) not in model.dropped]
    return [*kept, *content.shorthands.values()]


def _names_read(model: Model, role: str) -> set[str]:
    """The names in a block's statements, and in the defaults that stand in for its unfed inputs."""
    content = model.contents[role]
    expressions = [addition.amount for addition in content.additions]
    for equation in [*_equations(model, role), *content.calibrations.values()]:
        expressions += [equation.left, equation.right]
    for correlation in content.correlations:
        expressions += [correlation.first, correlation.second, correlation.value]
    for switch in content.switches:
        expressions += [switch.binds, switch.relaxes]
    block = model.blocks[role]
    names = {symbol.label for symbol in symbols_in(*expressions)}
    names |= {block.names[port.std] for port in ports_of(block, Shock).values() if port.std in block.ports}

    waiting = list(names)
    while waiting:
        name = waiting.pop()
        if name in content.defaults and not model.declared.supplies(name):
            further = {symbol.label for symbol in symbols_in(content.defaults[name])} - names
            names |= further
            waiting += further
    return names


def _is_self_contained(model: Model, role: str) -> bool:
    """Whether a block affects the others only through its own outputs."""
    block = model.blocks[role]
    if block.extra_equations or isinstance(block, ImportedBlock):
        return False
    return not ports_of(block, Contribution, Market)


def _is_process(model: Model, role: str) -> bool:
    looks_ahead = any(symbol.lead > 0 for equation in _equations(model, role) for symbol in equation.symbols)
    return bool(ports_of(model.blocks[role], Shock)) and not looks_ahead


def _is_formula(model: Model, role: str) -> bool:
    own = set(wired_names(model.blocks[role], Output))
    for equation in _equations(model, role):
        is_explicit = isinstance(equation.left, Symbol) and equation.left.name in own
        if not is_explicit or any(symbol.label in own for symbol in symbols_in(equation.right)):
            return False
    return True
