"""Module paths of earlier releases, from which programs may still import public names."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# A module that became a package of the same name is not listed: the package exports its names.
NEW_PATHS = {
    "analysis.distributions": "analysis.plots.distributions",
    "analysis.fit_plots": "analysis.plots.estimates",
    "analysis.graph_plot": "analysis.plots.graph",
    "core.block": "core.language.block",
    "core.check": "core.assembly.check",
    "core.domains": "core.language.domains",
    "core.ports": "core.language.ports",
    "core.sector": "core.language.sector",
    "core.statements": "core.language.statements",
    "core.symbols": "core.language.symbols",
    "dynare.reader": "dynare.reading.reader",
    "dynare.runner": "dynare.commands.runner",
    "dynare.session": "dynare.commands.session",
    "dynare.writer": "dynare.writing.writer",
    "estimation.draws": "estimation.bayesian.draws",
    "estimation.fitted_solution": "estimation.likelihood.fitted_solution",
    "estimation.metropolis": "estimation.bayesian.metropolis",
    "estimation.minimum_distance": "estimation.matching.minimum_distance",
    "estimation.mixture": "estimation.bayesian.mixture",
    "estimation.posterior": "estimation.bayesian.posterior",
    "estimation.smc": "estimation.bayesian.smc",
    "estimation.transformations": "estimation.data.transformations",
    "solvers.dynamics": "solvers.results.dynamics",
    "solvers.global_solution": "solvers.time_iteration.solution",
    "solvers.linear_solution": "solvers.perturbation.linear_solution",
    "solvers.polynomial_solution": "solvers.perturbation.polynomial_solution",
    "solvers.sample_moments": "solvers.results.sample_moments",
    "solvers.solution": "solvers.results.solution",
}


class _MovedModule(ModuleType):
    """Stands at the old path, and fetches each name from the new one when it is asked for."""

    def __init__(self, old_path: str, new_path: str) -> None:
        super().__init__(old_path, f"Moved to {new_path}.")
        self.__spec__ = ModuleSpec(old_path, loader=None)
        self._new_path = new_path

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":  # for `from ... import *`
            return [each for each in dir(self) if not each.startswith("_")]
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(importlib.import_module(self._new_path), name)

    def __dir__(self) -> list[str]:
        return dir(importlib.import_module(self._new_path))


def keep_released_paths() -> None:
    for old, new in NEW_PATHS.items():
        module = _MovedModule(f"econblocks.{old}", f"econblocks.{new}")
        sys.modules[module.__name__] = module
        package_name, _, name = module.__name__.rpartition(".")
        package = importlib.import_module(package_name)
        # `solvers.sample_moments` must stay the function of that name.
        if not hasattr(package, name):
            setattr(package, name, module)
