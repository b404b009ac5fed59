"""Horse races: several economies, solved alike and answered side by side."""

import secrets
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from econblocks.analysis.stacking import stack
from econblocks.analysis.tables import Table, summary
from econblocks.analysis.welfare import welfare_comparison
from econblocks.core.economy import Economy
from econblocks.core.errors import ArgumentError, EconblocksWarning, SolutionError, listing
from econblocks.core.support.arguments import Names, select, whole_number
from econblocks.core.support.files import FilePath
from econblocks.core.support.frozen import FrozenDict
from econblocks.core.support.progress import progress
from econblocks.core.support.workers import Workers
from econblocks.solvers.perturbation.solver import Perturbation
from econblocks.solvers.results.dynamics import Solver, checked_solver
from econblocks.solvers.results.shocks import as_draws

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Entrant = Economy | Callable[[], Economy]


def compare(
    economies: Mapping[str, Entrant] | Iterable[Economy] | Economy,
    *,
    solver: Solver | Mapping[str, Solver] | None = None,
    executor: Any = None,
) -> "Race":
    """Solve several economies, by default to first order; or one economy with several solvers.

    `economies` maps names to economies, or to functions that build them, and `solver` may map names to solvers.
    An entrant that fails is named in a warning and in ``race.failures``, and the others are kept; only if all fail
    is that an error. `executor` is a ``concurrent.futures`` executor or a Dask ``Client``.
    """
    named = named_entrants([economies] if isinstance(economies, Economy) else economies)
    solvers = dict(solver) if isinstance(solver, Mapping) else {"": solver or Perturbation()}
    for method in solvers.values() or [None]:
        checked_solver(method)
    entrants = {
        name if label == "" else label if len(named) == 1 else f"{name}, {label}": (economy, method)
        for name, economy in named.items()
        for label, method in solvers.items()
    }
    with Workers(executor, None) as workers:
        outcomes = progress(workers.map(_attempt, list(entrants.values())), "Solving", len(entrants))
        return Race(*split_failures(dict(zip(entrants, outcomes, strict=True)), SolutionError, "solved"))


def split_failures(
    results: Mapping[str, Any], error_type: type[Exception], verb: str
) -> tuple[dict[str, Any], dict[str, Exception]]:
    failures = {name: outcome for name, outcome in results.items() if isinstance(outcome, Exception)}
    reports = [f"{name!r} failed. {type(error).__name__}: {error}" for name, error in failures.items()]
    if len(failures) == len(results):
        raise error_type("\n".join([f"No economy of the race could be {verb}.", *reports]))
    for report in reports:
        warnings.warn(report, EconblocksWarning, stacklevel=3)
    return {name: outcome for name, outcome in results.items() if name not in failures}, failures


def named_entrants(economies: Mapping[str, Entrant] | Iterable[Economy]) -> dict[str, Entrant]:
    if not isinstance(economies, Iterable):
        raise ArgumentError('compare() takes economies by name: compare({"base": base, "other": other}).')
    pairs = list(
        economies.items() if isinstance(economies, Mapping) else ((getattr(e, "name", e), e) for e in economies)
    )
    entrants = {str(name): economy for name, economy in pairs}
    if not entrants or len(entrants) < len(pairs):
        raise ArgumentError("A race needs at least one economy, and a different name for each: pass a dict.")
    for name, economy in entrants.items():
        if not (isinstance(economy, Economy) or callable(economy)):
            raise ArgumentError(f"{name!r} is a {type(economy).__name__}, not an Economy.")
    return entrants


def all_names(solutions: Mapping[str, Any], kind: str) -> list[str]:
    """The names of a `kind`, ``"variable"`` or ``"shock"``, that any of the economies has, in order of appearance."""
    groups = (getattr(solution.economy, f"{kind}s") for solution in solutions.values())
    return list(dict.fromkeys(name for group in groups for name in group))


def _attempt(_: None, task: tuple[Entrant, Solver]) -> Any:
    entrant, solver = task
    try:
        return solver.solve(entrant if isinstance(entrant, Economy) else entrant())
    except Exception as error:  # Whatever it was is reported under the economy's name.
        return error


class Race:
    """The results of :func:`compare`: a solution's, with an ``economy`` dimension, and NaN where one lacks a name.

    `solutions` and `failures` map names to solutions and to errors. Methods take a solution's arguments.
    """

    def __init__(self, solutions: Mapping[str, Any], failures: Mapping[str, Exception] | None = None) -> None:
        self.solutions: Mapping[str, Any] = FrozenDict(solutions)
        self.failures: Mapping[str, Exception] = FrozenDict(failures)

    @property
    def steady_state(self) -> xr.DataArray:
        return self._stack({name: solution.steady_state for name, solution in self.solutions.items()})

    @property
    def stochastic_steady_state(self) -> xr.DataArray:
        return self._stack({name: solution.stochastic_steady_state for name, solution in self.solutions.items()})

    @property
    def parameters(self) -> xr.DataArray:
        """Every parameter's value, (economy, parameter)."""
        values = {name: dict(solution.parameters) for name, solution in self.solutions.items()}
        return self._stack({name: xr.DataArray(list(v.values()), {"parameter": list(v)}) for name, v in values.items()})

    def irf(self, horizon: int = 20, **options: Any) -> xr.DataArray:
        return self._ask("irf", horizon=horizon, **options)

    def generalized_irf(self, horizon: int = 20, **options: Any) -> xr.DataArray:
        return self._ask("generalized_irf", horizon=horizon, **options)

    def simulated_moments(self, variables: Names = None, **options: Any) -> xr.Dataset:
        return self._ask("simulated_moments", variables=variables, **options)

    def euler_errors(self, periods: int = 1000, **options: Any) -> xr.DataArray:
        return self._ask("euler_errors", periods=periods, **options)

    def welfare(
        self, baseline: str | None = None, *, variable: str = "welfare", gift: str = "consumption_gift"
    ) -> xr.Dataset:
        """``welfare`` and its ``consumption_equivalent``, (economy, measure), against `baseline` or the first economy.

        The ``"conditional"`` measure starts from the deterministic steady state; the ``"unconditional"`` one is the
        mean. The equivalent is the percent of consumption, in every period, that would make the baseline's household
        as well off. Risk counts from second order on. An economy without `variable` gets a ``Welfare`` block. `gift`
        is the parameter that scales consumption in utility by one plus itself.
        """
        (chosen,) = select("economy", baseline or next(iter(self.solutions)), list(self.solutions))
        return self._stack(welfare_comparison(self.solutions, chosen, variable, gift))

    def moments(self, variables: Names = None, **options: Any) -> xr.Dataset:
        return self._ask("moments", variables=variables, **options)

    def cross_correlations(self, reference: str, variables: Names = None, **options: Any) -> xr.DataArray:
        return self._ask("cross_correlations", reference=reference, variables=variables, **options)

    def variance_decomposition(self, variables: Names = None, **options: Any) -> xr.DataArray:
        return self._ask("variance_decomposition", variables=variables, **options)

    def simulate(
        self, periods: int | None = None, *, seed: int | None = None, innovations: Any = None, **options: Any
    ) -> xr.DataArray:
        """Simulate all economies under the same draws for each shock that they share."""
        shocks, source = all_names(self.solutions, "shock"), {}
        if innovations is None:
            source["seed"] = secrets.randbits(63) if seed is None else whole_number("seed", seed, 0)
            total = whole_number("periods", periods) + whole_number("burn_in", options.get("burn_in", 0), 0)
            innovations = np.random.default_rng(source["seed"]).standard_normal((total, len(shocks)))
        draws = xr.DataArray(as_draws(innovations, shocks), {"shock": shocks}, ("time", "shock"))
        return self._ask("simulate", periods=periods, innovations=draws, **options).assign_attrs(source)

    def table(self, variables: Names = None, **options: Any) -> Table:
        """Steady states and moments side by side; `options` are those of ``moments``, such as ``hp_filter``.

        In a race of different solvers it also has their mean Euler errors, in powers of ten.
        """
        moments = self.moments(variables, **{"units": "percent", "lags": 1, **options})
        solvers = [getattr(solution, "solver", None) for solution in self.solutions.values()]
        errors = self.euler_errors(500) if any(solver != solvers[0] for solver in solvers) else None
        return summary(self.steady_state, moments, errors)

    def plot_irf(self, horizon: int = 20, *, path: FilePath | None = None, **options: Any) -> "Figure":
        """Draw the responses in readable units, and save them if a `path` is given."""
        from econblocks.analysis.plots.responses import plot_irf

        return plot_irf(self.irf(horizon, **{"units": "percent", **options}), path=path)

    def report(
        self,
        path: FilePath,
        *,
        variables: Names = None,
        shocks: Names = None,
        horizon: int = 20,
        periods_per_year: int | None = 4,
        title: str | None = None,
    ) -> None:
        """Write one self-contained HTML page: differences, graphs, steady states, moments, variances and responses.

        It shows up to 24 `variables` and 40 `shocks`; by default the usual aggregates and the first 12 shocks.
        """
        from econblocks.analysis.report.page import write_report

        write_report(self, path, variables, shocks, horizon, periods_per_year, title)

    def __repr__(self) -> str:
        failed = f"; failed: {', '.join(self.failures)}" if self.failures else ""
        return f"<Race of {', '.join(self.solutions)}{failed}>"

    def _ask(self, question: str, **options: Any) -> Any:
        wanted = {
            kind: select(kind, given, all_names(self.solutions, kind))
            for kind in ("variable", "shock")
            if (given := options.pop(f"{kind}s", None)) is not None
        }
        if "reference" in options:
            select("variable", options["reference"], all_names(self.solutions, "variable"))
        groups = options.get("groups")
        if isinstance(groups, Mapping):
            groups = {
                label: select("shock", names, all_names(self.solutions, "shock")) for label, names in groups.items()
            }
        results, unable = {}, []
        for name, solution in self.solutions.items():
            own = {
                f"{k}s": [n for n in names if n in getattr(solution.economy, f"{k}s")] for k, names in wanted.items()
            }
            has: dict[str, Any] = dict(own)
            if isinstance(groups, Mapping):
                has["groups"] = {
                    label: [n for n in names if n in solution.economy.shocks] for label, names in groups.items()
                }
            if "innovations" in options:
                has["innovations"] = options["innovations"].sel(shock=list(solution.economy.shocks))
            if not hasattr(solution, question):
                unable.append(name)
            elif "reference" not in options or options["reference"] in solution.economy.variables:
                try:
                    results[name] = getattr(solution, question)(**{**options, **has})
                except SolutionError as error:
                    error.args = (f"In {name!r}: {error}",)
                    raise
        if unable:
            message = f"The solvers of {listing(unable)} give no {question}(); Perturbation does."
            if not results:
                raise ArgumentError(message)
            warnings.warn(f"{message} Their entries are NaN.", EconblocksWarning, stacklevel=3)
        return self._stack(results, wanted)

    def _stack(self, results: Mapping[str, Any], order: Mapping[str, list[str]] | None = None) -> Any:
        stacked = stack(results, "economy", order).reindex(economy=list(self.solutions))
        return stacked.assign_attrs(failed=list(self.failures)) if self.failures else stacked
