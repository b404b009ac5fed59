"""Checks of how the source is laid out. They read it as text, and each returns a list of what is wrong."""

import ast
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePosixPath

import networkx as nx

# Lowest first. A module may import from its own row and from those before it.
LAYERS = ["core", "blocks", "solvers", "economies", "estimation", "analysis", "dynare", "api"]
# "*" stands for the modules that lie directly in the folder and are not named. The folder's __init__ is above all rows.
ROWS = {
    "core": ["errors", "support", "language", "numeric", "assembly", "swaps", "*"],
    "solvers": [
        "numerics",
        "steady",
        "linear",
        "compilation",
        "results",
        "constraints",
        "perturbation",
        "piecewise",
        "perfect_foresight",
        "time_iteration",
        "draws",
    ],
    "estimation": ["data", "likelihood", "bayesian", "matching"],
    "analysis": ["plots", "storage", "report", "*"],
    "dynare": ["syntax", "matlab", "reading", "commands", "writing"],
}

MOST_MODULES = 20
JIT = "econblocks.core.support.jit"
ELIMINATION = "econblocks.solvers.numerics.elimination"
# Documented names of named tuples, sys, sympy and IPython.
THIRD_PARTY_HOOK = re.compile(r"_(asdict|fields|replace|getframe|print|print_[A-Z]\w*|eval_\w+|repr_\w+_|ipython_\w+_)")


@dataclass
class Module:
    path: PurePosixPath  # from the root of the repository
    tree: ast.Module

    @property
    def layer(self):
        return self.path.parts[0]

    @property
    def is_package(self):
        return self.path.stem == "__init__"

    @property
    def package(self):
        folders = self.path.parent.parts
        return ".".join(["econblocks", *(folders[1:] if self.layer == "api" else folders)])

    @property
    def name(self):
        return self.package if self.is_package else f"{self.package}.{self.path.stem}"

    @cached_property
    def imports(self):
        """(line, dotted name, the name it goes by) of each import, inside functions and for types too."""
        found = []
        for node in ast.walk(self.tree):
            if isinstance(node, ast.Import):
                found += [(node.lineno, alias.name, alias.asname or alias.name) for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{self.path}:{node.lineno} has a relative import"
                found += [(node.lineno, f"{node.module}.{each.name}", each.asname or each.name) for each in node.names]
            elif _called(node) == "import_module" and isinstance(node.args[0], ast.Constant):
                found.append((node.lineno, node.args[0].value, None))
        return found

    @cached_property
    def origins(self):
        """The dotted name behind each imported name."""
        return {alias: dotted for _, dotted, alias in self.imports}

    @cached_property
    def classes(self):
        return [node for node in ast.walk(self.tree) if isinstance(node, ast.ClassDef)]


def parse(files):
    """The modules by import name, from a mapping of paths to text."""
    modules = [Module(PurePosixPath(path), ast.parse(text)) for path, text in files.items()]
    return {module.name: module for module in modules}


def _called(node):
    """The last word of what a call with arguments calls."""
    if isinstance(node, ast.Call) and node.args:
        return getattr(node.func, "attr", None) or getattr(node.func, "id", None)
    return None


def _holder(dotted, modules):
    """The module that is, or holds, the dotted name. None if it is not ours."""
    while dotted and dotted not in modules:
        dotted = dotted.rpartition(".")[0]
    return modules.get(dotted)


def _internal_imports(modules):
    for module in modules.values():
        for line, dotted, _ in module.imports:
            imported = _holder(dotted, modules)
            if imported and imported is not module:
                yield module, line, imported


def _row(module):
    """The module's row within its layer, or None if the table has no place for it."""
    rows = ROWS.get(module.layer)
    if rows is None:
        return 0
    unit = module.path.with_suffix("").parts[1]
    if unit == "__init__":
        return len(rows)
    if unit in rows:
        return rows.index(unit)
    if "*" in rows and len(module.path.parts) == 2:
        return rows.index("*")
    return None


def upward_imports(modules):
    def rank(module):
        return LAYERS.index(module.layer), _row(module)

    unplaced = [f"{module.path} is in no row of ROWS" for module in modules.values() if _row(module) is None]
    if unplaced:
        return unplaced
    return [
        f"{module.path}:{line} imports {imported.name}"
        for module, line, imported in _internal_imports(modules)
        # Solvers know no block by name.
        if rank(imported) > rank(module) or (module.layer, imported.layer) == ("solvers", "blocks")
    ]


def circles(modules):
    """One circle from each group of modules that import each other."""
    graph = nx.DiGraph((module.name, imported.name) for module, _, imported in _internal_imports(modules))
    found = []
    for group in nx.strongly_connected_components(graph):
        if len(group) > 1:
            edges = nx.find_cycle(graph.subgraph(group), min(group))
            found.append(" -> ".join([edges[0][0], *(target for _, target in edges)]))
    return found


def crowded_folders(modules):
    sizes = Counter(str(module.path.parent) for module in modules.values())
    return [f"{name}/ has {size} modules" for name, size in sizes.items() if size > MOST_MODULES and name != "blocks"]


def misdeclared_packages(modules, declared):
    present = {module.package for module in modules.values()}
    return [
        *(f"{name} is not in setup.cfg" for name in sorted(present - set(declared))),
        *(f"{name} is not in the tree" for name in sorted(set(declared) - present)),
        *(f"{name} has no __init__.py" for name in sorted(present - set(modules))),
    ]


def packages_named_like_functions(modules):
    """Importing such a package would put it in the place of the function."""
    packages = [module for module in modules.values() if module.is_package]
    exported = {name for package in packages for name in package.origins}
    exported |= {node.name for package in packages for node in package.tree.body if isinstance(node, ast.FunctionDef)}
    functions = set()
    for package in packages:
        for name in exported:
            _, node = _definition(f"{package.name}.{name}", modules)
            if isinstance(node, ast.FunctionDef):
                functions.add(name)
    return [f"{package.name} is named like a function" for package in packages if package.path.parent.name in functions]


def misplaced_kernels(modules):
    found = []
    for module in modules.values():
        if module.path.stem == "kernel" or module.path.stem.endswith("_kernel") or module.name in (JIT, ELIMINATION):
            continue
        for line, dotted, _ in module.imports:
            if f"{dotted}.".startswith(("numba.", f"{JIT}.")):
                found.append(f"{module.path}:{line} imports {dotted}")
    return found


def _definition(dotted, modules, seen=()):
    """The module and the node that define a class or function, followed through the modules that import it."""
    holder, _, name = dotted.rpartition(".")
    module = modules.get(holder)
    if module is None or dotted in seen:
        return None, None
    for node in module.tree.body:
        if isinstance(node, ast.ClassDef | ast.FunctionDef) and node.name == name:
            return module, node
    return _definition(module.origins.get(name, ""), modules, (*seen, dotted))


def _named_class(expression, module, modules):
    """The module and the node of the class that a base or an annotation names."""
    if isinstance(expression, ast.Subscript):
        expression = expression.value
    first, dot, rest = ast.unparse(expression).strip("'").partition(".")
    return _definition(module.origins.get(first, f"{module.name}.{first}") + dot + rest, modules)


def _ancestors(node, module, modules):
    for base in node.bases:
        home, parent = _named_class(base, module, modules)
        if isinstance(parent, ast.ClassDef) and parent is not node:
            yield home, parent
            yield from _ancestors(parent, home, modules)


def _is_private(name):
    return name.startswith("_") and name != "_" and not name.endswith("__") and not THIRD_PARTY_HOOK.fullmatch(name)


def _private_attributes(tree):
    """(line, the object as written, name, whether it is set) for each `a._b` and `getattr(a, "_b")`."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and _is_private(node.attr):
            yield node.lineno, ast.unparse(node.value), node.attr, isinstance(node.ctx, ast.Store)
        elif _called(node) in ("getattr", "hasattr", "setattr", "__setattr__") and len(node.args) > 1:
            name = getattr(node.args[1], "value", None)
            if isinstance(name, str) and _is_private(name):
                yield node.lineno, ast.unparse(node.args[0]), name, "setattr" in _called(node)


def _private_members(node):
    """The line of each private name that a class defines, in its body or by setting it on itself."""
    members = {}
    for statement in node.body:
        if isinstance(statement, ast.FunctionDef | ast.ClassDef):
            members[statement.name] = statement.lineno
        elif isinstance(statement, ast.Assign | ast.AnnAssign):
            names = (each for each in ast.walk(statement) if isinstance(each, ast.Name))
            members |= {each.id: each.lineno for each in names if isinstance(each.ctx, ast.Store)}
    for line, owner, name, is_set in _private_attributes(node):
        if is_set and owner in ("self", "cls"):
            members.setdefault(name, line)
    return {name: line for name, line in members.items() if _is_private(name)}


def _imported_private_names(module, modules):
    """A module whose own name is private belongs to its package, whose modules may import its public names."""
    for line, dotted, _ in module.imports:
        words = dotted.split(".")
        imported = _holder(dotted, modules)
        if imported and imported.package == module.package:
            words = dotted.removeprefix(imported.name).split(".")
        if any(map(_is_private, words)):
            yield line, dotted


def _foreign_attributes(module, modules):
    """Without types, `a._b` is foreign if no class here defines `_b`, or if `a` is imported or annotated as foreign."""
    own = {name for node in module.classes for name in _private_members(node)}
    for line, owner, name, _ in _private_attributes(module.tree):
        if name not in own or owner.partition(".")[0] in module.origins:
            yield line, name
    for function in (node for node in ast.walk(module.tree) if isinstance(node, ast.FunctionDef)):
        annotated = [each for each in ast.walk(function.args) if isinstance(each, ast.arg) and each.annotation]
        homes = {each.arg: _named_class(each.annotation, module, modules)[0] for each in annotated}
        for line, owner, name, _ in _private_attributes(function):
            if homes.get(owner) not in (None, module):
                yield line, name


def _inherited_private_names(module, modules):
    """What a class reads, sets or overrides of the private names of a base in another module."""
    for node in module.classes:
        foreign = [parent for home, parent in _ancestors(node, module, modules) if home is not module]
        inherited = {name for parent in foreign for name in _private_members(parent)}
        for name, line in _private_members(node).items():
            if name in inherited:
                yield line, name
        for line, owner, name, _ in _private_attributes(node):
            if name in inherited and owner in ("self", "cls", "super()"):
                yield line, name


def private_uses(modules):
    found = []
    for module in modules.values():
        uses = {
            *_imported_private_names(module, modules),
            *_foreign_attributes(module, modules),
            *_inherited_private_names(module, modules),
        }
        found += [f"{module.path}:{line} uses {name}" for line, name in sorted(uses)]
    return found
