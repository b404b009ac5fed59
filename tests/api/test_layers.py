"""The layout of the source. Each check runs on the real tree, and on planted source to show that it can fail."""

import ast
import configparser

import pytest

import econblocks
from support import ROOT, layout

METADATA = configparser.ConfigParser()
METADATA.read(ROOT / "setup.cfg", encoding="utf-8")

# ``Economy.changes_from`` solves both economies, so that one method calls upwards.
CALLER, METHOD, CALLED = "econblocks.core.economy", "changes_from", "econblocks.analysis.changes.changes_between"


def without_the_one_upward_call(modules):
    caller = modules[CALLER]
    methods = [node for node in ast.walk(caller.tree) if isinstance(node, ast.FunctionDef) and node.name == METHOD]
    allowed = {(line, CALLED) for method in methods for line in range(method.lineno, method.end_lineno + 1)}
    caller.imports = [entry for entry in caller.imports if entry[:2] not in allowed]
    return modules


@pytest.fixture(scope="module")
def source():
    paths = sorted(path for layer in layout.LAYERS for path in (ROOT / layer).rglob("*.py"))
    files = {path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8") for path in paths}
    return without_the_one_upward_call(layout.parse(files))


@pytest.mark.parametrize(
    "check",
    [
        layout.upward_imports,
        layout.circles,
        layout.crowded_folders,
        layout.packages_named_like_functions,
        layout.misplaced_kernels,
        layout.private_uses,
    ],
)
def test_the_source_has_no(check, source):
    found = check(source)
    assert not found, "\n".join(found)


def test_the_declared_packages_are_those_of_the_tree(source):
    assert not layout.misdeclared_packages(source, METADATA["options"]["packages"].split())
    folders = [line.split(" = ")[1] for line in METADATA["options"]["package_dir"].strip().splitlines()]
    assert sorted(folders) == sorted(layout.LAYERS)


def test_the_metadata_has_the_packages_version():
    assert METADATA["metadata"]["version"] == econblocks.__version__


IMPORTS = {
    "from": "from {package}.{name} import thing",
    "module": "from {package} import {name}",
    "plain": "import {package}.{name}",
    "in a function": "def f():\n    from {package}.{name} import thing",
    "for types": "if TYPE_CHECKING:\n    from {package}.{name} import thing",
    "by name": "importlib.import_module('{package}.{name}')",
}


def importing(path, form="from"):
    package, _, name = layout.parse({path: ""}).popitem()[0].rpartition(".")
    return IMPORTS[form].format(package=package, name=name)


@pytest.mark.parametrize(
    ("low", "high"),
    [
        ("core/economy.py", "solvers/numerics/a.py"),
        ("dynare/writing/a.py", "api/cli.py"),
        ("core/errors.py", "core/support/a.py"),
        ("core/language/a.py", "core/assembly/a.py"),
        ("core/assembly/a.py", "core/economy.py"),
        ("solvers/linear/a.py", "solvers/compilation.py"),
        ("solvers/constraints.py", "solvers/perturbation/a.py"),
        ("solvers/time_iteration/a.py", "solvers/draws.py"),
        ("solvers/draws.py", "solvers/__init__.py"),
        ("estimation/data/a.py", "estimation/likelihood/a.py"),
        ("analysis/report/a.py", "analysis/race.py"),
        ("dynare/syntax/a.py", "dynare/reading/a.py"),
    ],
)
def test_a_planted_import_may_point_down_but_not_up(low, high):
    assert not layout.upward_imports(layout.parse({low: "", high: importing(low)}))
    (found,) = layout.upward_imports(layout.parse({low: importing(high), high: ""}))
    assert found.startswith(f"{low}:1 imports")


@pytest.mark.parametrize(
    ("opening", "name", "is_allowed"),
    [
        ("def changes_from():\n    ", "changes_between", True),
        ("def changes_from():\n    ", "other", False),
        ("def replace():\n    ", "changes_between", False),
        ("", "changes_between", False),
    ],
)
def test_only_one_planted_upward_call_is_allowed(opening, name, is_allowed):
    files = {"core/economy.py": f"{opening}from econblocks.analysis.changes import {name}", "analysis/changes.py": ""}
    found = layout.upward_imports(without_the_one_upward_call(layout.parse(files)))
    assert len(found) == (0 if is_allowed else 1)


def test_solvers_and_blocks_may_not_import_each_other():
    solver, block = "solvers/draws.py", "blocks/banks.py"
    assert len(layout.upward_imports(layout.parse({solver: importing(block), block: importing(solver)}))) == 2


@pytest.mark.parametrize("path", ["solvers/new.py", "analysis/new/a.py"])
def test_a_planted_module_needs_a_row(path):
    assert layout.upward_imports(layout.parse({path: ""})) == [f"{path} is in no row of ROWS"]


def test_a_planted_relative_import_is_refused():
    with pytest.raises(AssertionError, match="relative import"):
        layout.upward_imports(layout.parse({"core/a.py": "from . import b"}))


@pytest.mark.parametrize("form", IMPORTS)
def test_a_planted_circle_is_found(form):
    chain = {"core/a.py": importing("core/b.py"), "core/b.py": importing("core/c.py"), "core/c.py": ""}
    assert not layout.circles(layout.parse(chain))
    (found,) = layout.circles(layout.parse(chain | {"core/c.py": importing("core/a.py", form)}))
    assert found == " -> ".join(f"econblocks.core.{name}" for name in "abca")


@pytest.mark.parametrize(
    ("folder", "size", "crowded"), [("core/language", 20, False), ("core/language", 21, True), ("blocks", 21, False)]
)
def test_a_planted_folder_holds_twenty_modules(folder, size, crowded):
    files = {f"{folder}/__init__.py": "", **{f"{folder}/m{number}.py": "" for number in range(1, size)}}
    assert bool(layout.crowded_folders(layout.parse(files))) == crowded


def test_planted_packages_are_compared_both_ways():
    modules = layout.parse({"api/__init__.py": "", "core/__init__.py": "", "core/new/a.py": ""})
    assert layout.misdeclared_packages(modules, ["econblocks", "econblocks.core", "econblocks.old"]) == [
        "econblocks.core.new is not in setup.cfg",
        "econblocks.old is not in the tree",
        "econblocks.core.new has no __init__.py",
    ]


@pytest.mark.parametrize(("package", "clashes"), [("read", True), ("reading", False), ("helper", False)])
def test_a_planted_package_may_not_be_named_like_a_public_function(package, clashes):
    files = {
        "dynare/__init__.py": "from econblocks.dynare.reader import read",
        "dynare/reader.py": "def read(): ...\ndef helper(): ...",
        f"dynare/{package}/__init__.py": "",
    }
    assert bool(layout.packages_named_like_functions(layout.parse(files))) == clashes


@pytest.mark.parametrize(
    "text",
    [
        "import numba",
        "from numba import njit",
        "from econblocks.core.support import jit",
        "def f():\n    from econblocks.core.support.jit import kernel",
    ],
)
def test_a_planted_kernel_is_found_outside_its_modules(text):
    allowed = ["linear/kernel", "linear/qz_kernel", "numerics/elimination"]
    others = ["linear/qz", "linear/kernel_layout", "linear/elimination"]
    found = layout.misplaced_kernels(layout.parse({f"solvers/{stem}.py": text for stem in allowed + others}))
    assert [line.partition(".py")[0] for line in found] == [f"solvers/{stem}" for stem in others]


OWNER = """
_LIMIT = 3
class Base:
    _table: dict
    def __init__(self):
        self._value = _LIMIT
    def _step(self):
        return self._value
class Middle(Base): ...
"""
USER = """
from econblocks.core import Middle, owner
from econblocks.core.owner import Base
"""
NAMESAKE = "class Other:\n    _value = _LIMIT = 1\n"


def private_uses(text):
    files = {"core/owner.py": OWNER, "core/__init__.py": "from econblocks.core.owner import Middle"}
    return layout.private_uses(layout.parse(files | {"solvers/draws.py": USER + text}))


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("from econblocks.core.owner import _LIMIT as limit", "_LIMIT"),
        ("thing._value", "_value"),
        ("thing._value = 1", "_value"),
        ("getattr(thing, '_value')", "_value"),
        ("def f(thing):\n    _value = 1\n    return thing._value", "_value"),
        (NAMESAKE + "owner._LIMIT", "_LIMIT"),
        (NAMESAKE + "def f(thing: Base):\n    return thing._value", "_value"),
        ("class Child(Base):\n    def f(self): return self._table", "_table"),
        ("class Child(Base):\n    def f(self): return super()._step()", "_step"),
        ("class Child(Base):\n    def f(self): self._value = 1", "_value"),
        ("class Child(Middle):\n    def _step(self): ...", "_step"),
        (NAMESAKE + "class Child(owner.Middle):\n    def f(self): return self._value", "_value"),
    ],
)
def test_a_planted_use_of_a_private_name_is_found(text, name):
    (found,) = private_uses(text)
    assert found.startswith("solvers/draws.py:") and found.endswith(name)


@pytest.mark.parametrize(
    "text",
    [
        "class Child(Base):\n    def f(self, other: 'Child'): self._own = other._own",
        "class A:\n    _value = 1\nclass B(A):\n    def f(self): return self._value",
        "class Printer(LatexPrinter):\n    def _print_Symbol(self, x): return self._print(x)",
        "row._replace(a=1), sys._getframe(), thing.__dict__",
    ],
)
def test_own_private_names_and_third_party_hooks_are_allowed(text):
    assert not private_uses(text)


def test_a_private_module_belongs_to_its_package():
    files = {
        "economies/_priors.py": "",
        "economies/inside.py": "from econblocks.economies._priors import TABLE, _row",
        "analysis/outside.py": "from econblocks.economies._priors import TABLE",
    }
    assert layout.private_uses(layout.parse(files)) == [
        "economies/inside.py:1 uses econblocks.economies._priors._row",
        "analysis/outside.py:1 uses econblocks.economies._priors.TABLE",
    ]
