"""Horse races: several economies, solved alike and answered side by side."""

import secrets
import textwrap
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from econblocks.analysis.changes import changes_of
from econblocks.analysis.held_quantities import Free, Hold, read_quantities
from econblocks.analysis.holding import hold_equal
from econblocks.analysis.plots.responses import plot_irf
from econblocks.analysis.profiles import Profile
from econblocks.analysis.report.change_table import RaceChanges
from econblocks.analysis.report.held_table import Held, freed_panel, held_table
from econblocks.analysis.report.page import write_report
from econblocks.analysis.stacking import partly_in_logs, stack
from econblocks.analysis.tables import Table, summary
from econblocks.analysis.welfare import welfare_comparison
from econblocks.core.economy import Economy, checked_economy
from econblocks.core.errors import ArgumentError, EconblocksWarning, SolutionError, listing
from econblocks.core.support.arguments import Names, select, whole_number
from econblocks.core.support.files import FilePath
from econblocks.core.support.frozen import FrozenDict
from econblocks.core.support.progress import progress
from econblocks.core.support.warn import warn_caller
from econblocks.core.support.workers import Workers
from econblocks.solvers.perturbation.solver import Perturbation
from econblocks.solvers.results.dynamics import Solver, checked_solver
from econblocks.solvers.results.shocks import as_draws

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Entrant = Economy | Callable[[], Economy]
_EULER_ERROR_PERIODS = 500
# The questions whose answers change with `logs=`, unless they are in percent; and those that have a mean even then.
_IN_UNITS = ("irf", "generalized_irf", "simulate")
_WITH_MEANS = ("moments", "simulated_moments")


def compare(
    economies: Mapping[str, Entrant] | Iterable[Economy] | Economy,
    *,
    solver: Solver | Mapping[str, Solver] | None = None,
    executor: Any = None,
    hold: Hold = None,
    free: Free = None,
) -> "Race":
    """Solve several economies, by default to first order; or one economy with several solvers.

    `economies` maps names to economies, or to functions that build them, and `solver` may map names to solvers.
    An entrant that fails is named in a warning and in ``race.failures``, and the others are kept; only if all fail
    is that an error. `executor` is a ``concurrent.futures`` executor or a Dask ``Client``.

    Parameters
    ----------
    hold
        Steady-state quantities to calibrate every entrant to, so that the race compares mechanisms. Give names or
        targets, ``["leverage", Target("credit_spread", 0.005)]``, or a dict from names to values or formulas. A
        quantity with no value takes the first entrant's. An entrant that cannot be brought there fails.
    free
        The parameter to free for a quantity: ``{"leverage": "loan_share"}`` for all entrants, or
        ``{"leverage": {"BGG": "risk", "frictionless": None}}`` by entrant, where None lets one off. Otherwise it is
        the one that a target frees for that quantity already, or else the one that has least far to move within its
        bounds, among those of the blocks in which the entrants differ. ``race.held`` says which it was.

    Examples
    --------
    >>> from econblocks import blocks, compare, economies
    >>> base = economies.new_keynesian()
    >>> borrowers = {"BGG": blocks.BGGEntrepreneur(), "fixed": blocks.FixedShareBorrower()}
    >>> entrants = {name: base.replace(borrower=block) for name, block in borrowers.items()}
    >>> print(compare(entrants, hold={"leverage": 2.5}).held["fixed"]["leverage"])
    2.5 by loan_share = 0.6 (was 0.512195)
    """
    named = named_entrants([economies] if isinstance(economies, Economy) else economies)
    pairs = _pair_with_solvers(named, solver)
    ready: Mapping[str, Entrant | Exception] = named
    held: Mapping[str, Mapping[str, Held]] = {}
    if quantities := read_quantities(hold, free, named):
        ready, held = hold_equal({name: _built(entrant) for name, entrant in named.items()}, quantities)
    entrants = {name: (ready[economy], method) for name, (economy, method) in pairs.items()}
    with Workers(executor, None) as workers:
        outcomes = progress(workers.map(_attempt, list(entrants.values())), "Solving", len(entrants))
        results = dict(zip(entrants, outcomes, strict=True))
        solutions, failures = split_failures(results, SolutionError, "solved")
    return Race(solutions, failures, {name: held[economy] for name, (economy, _) in pairs.items() if economy in held})


def _pair_with_solvers(
    economies: Mapping[str, Entrant], solver: Solver | Mapping[str, Solver] | None
) -> dict[str, tuple[str, Solver]]:
    """Every economy's name with every solver, each pair named by what tells it from the others."""
    solvers = dict(solver) if isinstance(solver, Mapping) else {"": solver or Perturbation()}
    for method in solvers.values() or [None]:  # An empty mapping is refused like any other non-solver.
        checked_solver(method)
    pairs = {}
    for economy_name in economies:
        for solver_name, method in solvers.items():
            if solver_name == "":
                name = economy_name
            elif len(economies) == 1:
                name = solver_name
            else:
                name = f"{economy_name}, {solver_name}"
            pairs[name] = (economy_name, method)
    return pairs


def split_failures(
    results: Mapping[str, Any], error_type: type[Exception], verb: str
) -> tuple[dict[str, Any], dict[str, Exception]]:
    """Separate results from errors. Each error is a warning, and only if all fail is `error_type` raised."""
    failures = {name: outcome for name, outcome in results.items() if isinstance(outcome, Exception)}
    reports = [f"{name!r} failed. {type(error).__name__}: {error}" for name, error in failures.items()]
    if len(failures) == len(results):
        raise error_type("\n".join([f"No economy of the race could be {verb}.", *reports]))
    for report in reports:
        warnings.warn(report, EconblocksWarning, stacklevel=3)
    return {name: outcome for name, outcome in results.items() if name not in failures}, failures


def named_entrants(economies: Mapping[str, Entrant] | Iterable[Economy]) -> dict[str, Entrant]:
    """The entrants by name. Those in a list go by their own names."""
    if not isinstance(economies, Iterable):
        raise ArgumentError('compare() takes economies by name: compare({"base": base, "other": other}).')
    pairs: list[tuple[Any, Entrant]]
    if isinstance(economies, Mapping):
        pairs = list(economies.items())
    else:
        pairs = [(getattr(economy, "name", economy), economy) for economy in economies]
    entrants = {str(name): economy for name, economy in pairs}
    if not entrants or len(entrants) < len(pairs):
        raise ArgumentError("A race needs at least one economy, and a different name for each: pass a dict.")
    for name, economy in entrants.items():
        if not (isinstance(economy, Economy) or callable(economy)):
            raise ArgumentError(f"{name!r} is a {type(economy).__name__}, not an Economy.")
    return entrants


def all_names(solutions: Mapping[str, Any], kind: str) -> list[str]:
    """The names of a `kind`, ``"variable"`` or ``"shock"``, that any of the economies has, in order of appearance."""
    names: list[str] = []
    for solution in solutions.values():
        names += solution.economy.variables if kind == "variable" else solution.economy.shocks
    return list(dict.fromkeys(names))


def _built(entrant: Entrant | Exception) -> Economy | Exception:
    """The economy, or the error that stands in its place."""
    if isinstance(entrant, Economy | Exception):
        return entrant
    try:
        return checked_economy(entrant())
    except Exception as error:  # Whatever it was is reported under the economy's name.
        return error


def _attempt(_: None, task: tuple[Entrant | Exception, Solver]) -> Any:
    """A worker's task: the solution, or the error. It needs no seed."""
    entrant, solver = task
    economy = _built(entrant)
    if isinstance(economy, Exception):
        return economy
    try:
        return solver.solve(economy)
    except Exception as error:
        return error


def _own_part(options: Mapping[str, Any], economy: Economy) -> dict[str, Any]:
    """The options of a question to a race, less the variables and shocks that this economy does not have."""
    own = dict(options)
    if "variables" in options:
        own["variables"] = [name for name in options["variables"] if name in economy.variables]
    if "shocks" in options:
        own["shocks"] = [name for name in options["shocks"] if name in economy.shocks]
    if isinstance(options.get("groups"), Mapping):
        own["groups"] = {
            label: [name for name in names if name in economy.shocks] for label, names in options["groups"].items()
        }
    if "innovations" in options:
        own["innovations"] = options["innovations"].sel(shock=list(economy.shocks))
    return own


def _warn_of_mixed_logs(results: Mapping[str, Any], subject: str) -> None:
    names = partly_in_logs(results)
    if names:
        warn_caller(
            f"{subject} for {listing(names)} are in logs for some entrants and in levels for others, so they cannot be "
            'compared. Give all solvers the same logs=, or compare responses and deviations in units="percent".',
            EconblocksWarning,
        )


class Race:
    """The results of :func:`compare`: a solution's, with an ``economy`` dimension, and NaN where one lacks a name.

    `solutions` and `failures` map names to solutions and to errors. Methods take a solution's arguments.
    ``held[entrant][quantity]`` has the ``level`` of a quantity that the race held equal, the ``parameter`` that was
    freed for it, and that parameter's value ``before`` and ``after``.
    """

    def __init__(
        self,
        solutions: Mapping[str, Any],
        failures: Mapping[str, Exception] | None = None,
        held: Mapping[str, Mapping[str, Held]] | None = None,
    ) -> None:
        self.solutions: Mapping[str, Any] = FrozenDict(solutions)
        self.failures: Mapping[str, Exception] = FrozenDict(failures)
        self.held = held_table(held, solutions)

    @property
    def steady_state(self) -> xr.DataArray:
        """The deterministic steady states, (economy, variable)."""
        return self._stack({name: solution.steady_state for name, solution in self.solutions.items()})

    @property
    def stochastic_steady_state(self) -> xr.DataArray:
        """Where each economy settles if shocks are expected but none comes, (economy, variable)."""
        results = {name: solution.stochastic_steady_state for name, solution in self.solutions.items()}
        _warn_of_mixed_logs(results, "The steady states")
        return self._stack(results)

    @property
    def parameters(self) -> xr.DataArray:
        """Every parameter's value, (economy, parameter)."""
        results = {}
        for name, solution in self.solutions.items():
            values = dict(solution.parameters)
            results[name] = xr.DataArray(list(values.values()), {"parameter": list(values)})
        return self._stack(results)

    def changes(self, baseline: str | None = None) -> RaceChanges:
        """What differs in each other entrant from `baseline` or the first, by name; see ``Economy.changes_from``."""
        (chosen,) = select("economy", baseline or next(iter(self.solutions)), list(self.solutions))
        profiles = {name: Profile(solution.economy, solution) for name, solution in self.solutions.items()}
        base = profiles.pop(chosen)
        changes = {name: changes_of(base, profile, (repr(chosen), repr(name))) for name, profile in profiles.items()}
        return RaceChanges(changes, chosen)

    def irf(self, horizon: int = 20, **options: Any) -> xr.DataArray:
        """Each solution's impulse responses."""
        return self._ask("irf", horizon=horizon, **options)

    def generalized_irf(self, horizon: int = 20, **options: Any) -> xr.DataArray:
        """Each solution's generalized impulse responses."""
        return self._ask("generalized_irf", horizon=horizon, **options)

    def simulated_moments(self, variables: Names = None, **options: Any) -> xr.Dataset:
        """Each solution's moments, from simulation."""
        return self._ask("simulated_moments", variables=variables, **options)

    def euler_errors(self, periods: int = 1000, **options: Any) -> xr.DataArray:
        """Each solution's Euler errors along a simulation."""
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
        """Each solution's unconditional moments."""
        return self._ask("moments", variables=variables, **options)

    def cross_correlations(self, reference: str, variables: Names = None, **options: Any) -> xr.DataArray:
        """Each solution's correlations with `reference` at leads and lags; NaN for an economy without it."""
        return self._ask("cross_correlations", reference=reference, variables=variables, **options)

    def variance_decomposition(self, variables: Names = None, **options: Any) -> xr.DataArray:
        """Each solution's shares of variance by shock."""
        return self._ask("variance_decomposition", variables=variables, **options)

    def simulate(
        self, periods: int | None = None, *, seed: int | None = None, innovations: Any = None, **options: Any
    ) -> xr.DataArray:
        """Simulate all economies under the same draws for each shock that they share."""
        shocks = all_names(self.solutions, "shock")
        source = {}
        if innovations is None:
            source["seed"] = secrets.randbits(63) if seed is None else whole_number("seed", seed, 0)
            total = whole_number("periods", periods) + whole_number("burn_in", options.get("burn_in", 0), 0)
            innovations = np.random.default_rng(source["seed"]).standard_normal((total, len(shocks)))
        draws = xr.DataArray(as_draws(innovations, shocks), {"shock": shocks}, ("time", "shock"))
        return self._ask("simulate", periods=periods, innovations=draws, **options).assign_attrs(source)

    def table(self, variables: Names = None, **options: Any) -> Table:
        """Steady states and moments side by side; `options` are those of ``moments``, such as ``hp_filter``.

        In a race of different solvers it also has their mean Euler errors, in powers of ten. In one that holds
        targets equal, it has the parameters that were freed.
        """
        solvers = [getattr(solution, "solver", None) for solution in self.solutions.values()]
        shows_means = any(getattr(solver, "order", None) != 1 for solver in solvers)
        moments = self._ask("moments", shows_means, variables=variables, **{"units": "percent", "lags": 1, **options})
        solvers_differ = any(solver != solvers[0] for solver in solvers)
        errors = self.euler_errors(_EULER_ERROR_PERIODS) if solvers_differ else None
        return summary(self.steady_state, moments, errors, freed_panel(self.held))

    def plot_irf(self, horizon: int = 20, *, path: FilePath | None = None, **options: Any) -> "Figure":
        """Draw the responses in readable units, and save them if a `path` is given."""
        responses = self.irf(horizon, **{"units": "percent", **options})
        return plot_irf(responses, path=path)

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
        write_report(self, Race, path, variables, shocks, horizon, periods_per_year, title)

    def __repr__(self) -> str:
        failed = f"; failed: {', '.join(self.failures)}" if self.failures else ""
        held = f"; held equal:\n{textwrap.indent(repr(self.held), '  ')}" if self.held else ""
        return f"<Race of {', '.join(self.solutions)}{failed}{held}>"

    def _ask(self, question: str, shows_means: bool = True, /, **options: Any) -> Any:
        """Call the method `question` of every solution that can answer, and stack the results."""
        options = self._with_checked_names(options)
        results = {}
        unable = []
        for name, solution in self.solutions.items():
            if not hasattr(solution, question):
                unable.append(name)
                continue
            if "reference" in options and options["reference"] not in solution.economy.variables:
                continue
            try:
                results[name] = getattr(solution, question)(**_own_part(options, solution.economy))
            except SolutionError as error:
                error.args = (f"In {name!r}: {error}",)
                raise
        if unable:
            message = f"The solvers of {listing(unable)} give no {question}(); Perturbation does."
            if not results:
                raise ArgumentError(message)
            warn_caller(f"{message} Their entries are NaN.", EconblocksWarning)
        if question in _IN_UNITS + _WITH_MEANS and options.get("units") != "percent":
            _warn_of_mixed_logs(results, "The results")
        elif question in _WITH_MEANS and shows_means:
            _warn_of_mixed_logs(results, "The means")
        order = {kind: options[f"{kind}s"] for kind in ("variable", "shock") if f"{kind}s" in options}
        return self._stack(results, order)

    def _with_checked_names(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """The options with their names as lists. A name must belong to at least one economy."""
        checked = dict(options)
        known = {kind: all_names(self.solutions, kind) for kind in ("variable", "shock")}
        for kind, names in known.items():
            given = checked.pop(f"{kind}s", None)
            if given is not None:
                checked[f"{kind}s"] = select(kind, given, names)
        if "reference" in options:
            select("variable", options["reference"], known["variable"])
        groups = options.get("groups")
        if isinstance(groups, Mapping):
            checked["groups"] = {label: select("shock", names, known["shock"]) for label, names in groups.items()}
        return checked

    def _stack(self, results: Mapping[str, Any], order: Mapping[str, list[str]] | None = None) -> Any:
        """Join results along ``economy``, with NaN for the economies that gave none."""
        stacked = stack(results, "economy", order).reindex(economy=list(self.solutions))
        return stacked.assign_attrs(failed=list(self.failures)) if self.failures else stacked
