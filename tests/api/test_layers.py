import ast
import configparser

import econblocks
from support import ROOT

LAYERS = ["api", "dynare", "analysis", "estimation", "economies", "solvers", "blocks", "core"]


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            modules = [f"{node.module}.{alias.name}" for alias in node.names]
        for top, second, *_ in (f"{module}.".split(".") for module in modules):
            if top == "econblocks":
                yield second if second in LAYERS else "api"


def test_imports_point_down():
    found = {
        (layer, other) for layer in LAYERS for path in (ROOT / layer).rglob("*.py") for other in imported_layers(path)
    }
    assert ("solvers", "core") in found
    assert not {(layer, other) for layer, other in found if LAYERS.index(other) < LAYERS.index(layer)}
    assert ("solvers", "blocks") not in found


def test_the_metadata_has_the_packages_version():
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "setup.cfg")
    assert metadata["metadata"]["version"] == econblocks.__version__
