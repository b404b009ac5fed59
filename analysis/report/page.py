"""A race as one HTML page."""

import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import xarray as xr

from econblocks.analysis.plots.graph import draw_graph
from econblocks.analysis.plots.responses import plot_irf, plot_variance_decomposition
from econblocks.analysis.report import differences
from econblocks.analysis.report.change_table import PARTS, RaceChanges, part_rows
from econblocks.analysis.report.differences import ABSENT
from econblocks.analysis.report.held_table import HeldTable
from econblocks.analysis.report.markup import folded, gallery, grid, image, page, paragraph, problem
from econblocks.core.economy import Economy
from econblocks.core.errors import ArgumentError, EconblocksError, EconblocksWarning, listing
from econblocks.core.support.arguments import Names, one_of, select, whole_number
from econblocks.core.support.files import FilePath, replacing
from econblocks.core.support.progress import progress

MAX_ECONOMIES = 12
MAX_VARIABLES = 24
MAX_SHOCKS = 40
MAX_HORIZON = 1000
USUAL = (
    "output",
    "consumption",
    "investment",
    "hours",
    "inflation",
    "policy_rate",
    "credit_spread",
    "leverage",
    "bank_leverage",
)
_DEFAULT_COUNT = 12
_FILLS = 7  # As many as can be told apart in one bar.
_FEWEST_USUAL = 4
_LONGEST_OPEN_TABLE = 20
_LONGEST_TITLE = 70
_LEVEL_DIGITS = 4
_ROUNDING_NOISE = 1e-10
_LARGEST_FIXED_POINT = 1e7


class RaceResults(Protocol):
    """What the page reads of a race. ``Race`` calls this module, so it cannot be imported here."""

    solutions: Mapping[str, Any]
    failures: Mapping[str, Exception]
    held: HeldTable

    def changes(self) -> RaceChanges: ...

    @property
    def steady_state(self) -> xr.DataArray: ...

    def moments(self, variables: Names, **options: Any) -> xr.Dataset: ...

    def variance_decomposition(self, variables: Names) -> xr.DataArray: ...

    def irf(self, horizon: int, **options: Any) -> xr.DataArray: ...


RaceFactory = Callable[[Mapping[str, Any]], RaceResults]


def _variable_counts(race: RaceResults) -> Counter[str]:
    """How many economies have each variable, in order of appearance."""
    return Counter(name for solution in race.solutions.values() for name in solution.economy.variables)


def _shock_counts(race: RaceResults) -> Counter[str]:
    """How many economies have each shock, in order of appearance."""
    return Counter(name for solution in race.solutions.values() for name in solution.economy.shocks)


def usual_variables(race: RaceResults) -> list[str]:
    """The library's main aggregates; where the economies have few of them, those that most economies share."""
    counts = _variable_counts(race)
    economies = [solution.economy for solution in race.solutions.values()]
    chosen = [name for name in USUAL if name in counts]
    shows_every_economy = all(set(chosen) & set(economy.variables) for economy in economies)
    if len(chosen) < _FEWEST_USUAL or not shows_every_economy:
        # Each economy's names in turn, so that one with a vocabulary of its own is not left out.
        ranks = {name: rank for economy in economies for rank, name in enumerate(economy.variables)}
        others = [name for name in counts if name not in chosen]
        chosen += sorted(others, key=lambda name: (-counts[name], ranks[name]))
    return chosen[:_DEFAULT_COUNT]


def usual_shocks(race: RaceResults) -> list[str]:
    """The shocks that most economies share come first."""
    return [name for name, _ in _shock_counts(race).most_common(_DEFAULT_COUNT)]


def check_path(path: FilePath) -> None:
    """Refuse anything but the path of an HTML file."""
    if not isinstance(path, str) and not hasattr(path, "__fspath__"):
        raise ArgumentError(f"Expected the path of a file, not {type(path).__name__}.")
    one_of(f"The ending of {path}", Path(path).suffix.lower(), (".html", ".htm"))


def write_report(
    race: RaceResults,
    race_of: RaceFactory,
    path: FilePath,
    variables: Names,
    shocks: Names,
    horizon: int,
    periods_per_year: int | None,
    title: str | None,
) -> None:
    """Write the page of ``Race.report``. `race_of` makes a race of some of the solutions, for what only those have."""
    check_path(path)
    if variables is None:
        variables = usual_variables(race)
    else:
        variables = select("variable", variables, list(_variable_counts(race)))
    shocks = usual_shocks(race) if shocks is None else select("shock", shocks, list(_shock_counts(race)))
    horizon = whole_number("horizon", horizon)
    if periods_per_year is not None:
        periods_per_year = whole_number("periods_per_year", periods_per_year)
    _check_count("economies", len(race.solutions), 1, MAX_ECONOMIES)
    _check_count("variables", len(variables), 1, MAX_VARIABLES)
    _check_count("shocks", len(shocks), 0, MAX_SHOCKS)
    _check_count("periods of response", horizon, 1, MAX_HORIZON)

    report = _Report(race, race_of, variables, shocks, horizon, periods_per_year)
    writers = {
        "What differs": report.differences,
        "Graphs": report.graphs,
        "Steady states": report.steady_states,
        "Moments": report.moments,
        "Variance decompositions": report.decompositions,
        "Impulse responses": report.responses,
    }
    with replacing(path) as scratch:
        scratch.touch()  # A folder that cannot be written to shows before the work, not after.
        sections = {name: _section(name, write) for name, write in progress(writers.items(), "Report", len(writers))}
        failures = [problem(f"{name} could not be solved. {error}") for name, error in race.failures.items()]
        heading = _title(list(race.solutions)) if title is None else str(title)
        text = page(heading, failures, sections, f"Written by econblocks {version('econblocks')}.")
        scratch.write_text(text, encoding="utf-8", errors="replace")


def _check_count(what: str, count: int, least: int, most: int) -> None:
    if not least <= count <= most:
        raise ArgumentError(f"A report shows from {least} to {most:,} {what}, not {count:,}.")


def _title(names: list[str]) -> str:
    joined = " against ".join(names)
    return joined if len(names) <= 2 and len(joined) <= _LONGEST_TITLE else f"A race of {len(names)} economies"


def _section(name: str, write: Callable[[], Iterable[str]]) -> list[str]:
    """A result that these economies do not have costs its own section only."""
    parts: list[str] = []
    try:
        parts.extend(write())
    except EconblocksError as error:
        warnings.warn(f"The report's section {name!r} is incomplete. {error}", EconblocksWarning, stacklevel=4)
        parts.append(problem(f"This could not be computed. {error}"))
    return parts


@dataclass(frozen=True)
class _Report:
    """Each public method yields the markup of one section."""

    race: RaceResults
    race_of: RaceFactory
    variables: list[str]
    shocks: list[str]
    horizon: int
    periods_per_year: int | None

    def differences(self) -> Iterator[str]:
        names = list(self.race.solutions)
        solutions = list(self.race.solutions.values())
        economies = [solution.economy for solution in solutions]
        yield grid("Overview", names, differences.overview(solutions), numbers=False)
        if self.race.held:
            yield _held(names, self.race.held)
        if len(names) > 1:
            yield _block_differences(names, economies)
            yield from _changes(self.race.changes())
            yield from _parameter_differences(names, solutions)
            yield from _equation_differences(names, economies)

    def graphs(self) -> Iterator[str]:
        economies = {name: solution.economy for name, solution in self.race.solutions.items()}
        roles = differences.blocks(economies.values())
        # Economies whose pictures would be the same share one.
        alike: dict[tuple, list[str]] = {}
        for index, (name, economy) in enumerate(economies.items()):
            graph = economy.graph
            marked = frozenset(role for role, cells in roles.items() if cells[index] != cells[0] and role in graph)
            if 2 * len(marked) > len(graph):
                marked = frozenset()
            picture = (marked, frozenset(graph), frozenset(graph.edges))
            alike.setdefault(picture, []).append(name)
        first = next(iter(economies))
        bold = f" Blocks that differ from those of {first} are in bold, unless most do." if roles else ""
        yield paragraph(f"An arrow leads from a block to one that reads its variables or whose variable it sets.{bold}")
        images = []
        for (marked, *_), names in alike.items():
            figure = draw_graph(economies[names[0]], "; ".join(names), marked)
            images.append(image(figure, f"The blocks of {listing(names)}", dots_per_inch=108))
        yield gallery(images)

    def steady_states(self) -> Iterator[str]:
        levels = self.race.steady_state
        yield paragraph(
            "Deterministic steady states, in levels; rates are per period. A dash means that the economy has no such "
            "variable."
        )
        yield _numbers("Steady state", levels.sel(variable=self.variables), _LEVEL_DIGITS)
        if levels.sizes["variable"] > len(self.variables):
            yield folded(f"All {levels.sizes['variable']} variables", _numbers("", levels, _LEVEL_DIGITS))

    def moments(self) -> Iterator[str]:
        reference = "output" if "output" in _variable_counts(self.race) else self.variables[0]
        moments = self.race.moments([*self.variables, reference], units="percent", lags=1)
        moments = moments.sel(variable=self.variables)
        yield paragraph(
            "Unconditional and unfiltered; percent is of the steady state, and rates are per period. A dash also "
            "stands for a moment that does not exist, as with a constant or a unit root."
        )
        solvers = [getattr(solution, "solver", None) for solution in self.race.solutions.values()]
        if any(getattr(solver, "order", 0) != 1 for solver in solvers):
            yield _numbers("Mean, in levels", moments["mean"], _LEVEL_DIGITS)
        units = [_short_unit(unit) for unit in moments["unit"].values]
        yield _numbers("Standard deviation", moments["std"], 3, units)
        yield _numbers("Autocorrelation at lag 1", moments["autocorrelation"].sel(lag=1), 3)
        yield _numbers(f"Correlation with {reference}", moments["correlation"].sel(other=reference), 3)

    def decompositions(self) -> Iterator[str]:
        able = {
            name: solution
            for name, solution in self.race.solutions.items()
            if hasattr(solution, "variance_decomposition") and solution.economy.shocks
        }
        lacking = [name for name in self.race.solutions if name not in able]
        if lacking:
            yield paragraph(f"There is none for {listing(lacking)}: it needs shocks and a solution by perturbation.")
        race = self.race_of(able)
        known = _variable_counts(race)
        variables = [name for name in self.variables if name in known]
        if not variables:
            return
        shares = race.variance_decomposition(variables)
        yield paragraph("Each shock's share of the unconditional variance, at first order.")
        shocks = {name: list(solution.economy.shocks) for name, solution in able.items()}
        shocks_differ = len({frozenset(own) for own in shocks.values()}) > 1
        parts = [shares]
        if shares.sizes["shock"] > _FILLS and shocks_differ:
            yield paragraph("Each economy is shown with its own largest shocks, so each figure has its own key.")
            parts = [shares.sel(economy=[name], shock=own) for name, own in shocks.items()]
        yield gallery(
            image(plot_variance_decomposition(_largest(part)), "Variance shares by shock; the numbers follow")
            for part in parts
        )
        tables = [_numbers(f"Percent due to {shock}", shares.sel(shock=shock), 1) for shock in shares["shock"].values]
        yield folded("The numbers", *tables)

    def responses(self) -> Iterator[str]:
        others = [shock for shock in _shock_counts(self.race) if shock not in self.shocks]
        omitted = f" Not shown: {listing(others, 40)}." if others else ""
        if not self.shocks:
            yield paragraph(f"There is no shock to show.{omitted}")
            return
        responses = self.race.irf(self.horizon, variables=self.variables, shocks=self.shocks, units="percent")
        yield paragraph(
            "The path after a positive shock of one standard deviation, less the path without it. Percent is of the "
            "steady state, points are percentage points, and a plain deviation is in the variable's own units. An "
            f"economy that lacks the shock or the variable has no line.{omitted}"
        )
        for shock in self.shocks:
            drawn = responses.sel(shock=[shock]).dropna("variable", how="all")
            if drawn.size:
                figure = plot_irf(drawn, periods_per_year=self.periods_per_year)
                yield image(figure, f"Responses of {listing(drawn['variable'].values)} to {shock}")
            else:
                yield paragraph(f"No economy has both {shock} and one of these variables.")


def _block_differences(names: list[str], economies: list[Economy]) -> str:
    roles = differences.blocks(economies)
    if not roles:
        return paragraph("All have the same kinds of block in the same roles.")
    table = grid("Blocks that differ", names, roles, numbers=False)
    return table if len(roles) <= _LONGEST_OPEN_TABLE else folded(f"{len(roles)} blocks differ", table)


def _held(names: list[str], held: HeldTable) -> str:
    rows = {label: [str(held[name][label]) for name in names] for label in held[names[0]]}
    return grid("Held equal in the steady state", names, rows, numbers=False)


def _changes(changes: RaceChanges) -> Iterator[str]:
    """A table for each part, with a column for each entrant. Blocks and parameters have tables of their own."""
    for part in PARTS:
        if part in ("blocks", "parameters"):
            continue
        rows = differences.aligned([dict(part_rows(part, getattr(own, part))) for own in changes.values()], "")
        if rows:
            caption = f"{part.replace('_', ' ').capitalize()}: changes from {changes.baseline}"
            table = grid(caption, list(changes), rows, numbers=False)
            yield table if len(rows) <= _LONGEST_OPEN_TABLE else folded(f"{caption} ({len(rows)})", table)
    remarks = dict.fromkeys(remark for own in changes.values() for remark in own.missing)
    yield from map(problem, remarks)
    if not remarks and not any(own.shocks or own.targets for own in changes.values()):
        yield paragraph("All have the same targets and the same shocks, and no shock has lost its effect.")


def _parameter_differences(names: list[str], solutions: list[Any]) -> Iterator[str]:
    changed, partial = differences.parameters(solutions)
    if changed:
        table = grid("Parameters that differ, calibrated ones included", names, changed)
        yield table if len(changed) <= _LONGEST_OPEN_TABLE else folded(f"{len(changed)} parameters differ", table)
    else:
        yield paragraph("No parameter takes different values.")
    if partial:
        yield folded(f"Parameters that only some have ({len(partial)})", grid("", names, partial))


def _equation_differences(names: list[str], economies: list[Economy]) -> Iterator[str]:
    """A table for each group of economies that have the same equations."""
    alike: dict[tuple, list[str]] = {}
    for name, equations in zip(names, differences.equations(economies), strict=True):
        alike.setdefault(tuple(equations.items()), []).append(name)
    for pairs, owners in alike.items():
        if pairs:
            table = grid("", ["equation"], {label: [text] for label, text in pairs}, numbers=False)
            yield folded(f"Equations that not all share: {'; '.join(owners)} ({len(pairs)})", table)


def _short_unit(unit: str) -> str:
    return "own units" if unit == "deviation" else unit.removesuffix(" per period")


def _largest(shares: xr.DataArray) -> xr.DataArray:
    """Keep the shocks that matter most, and sum the rest."""
    if shares.sizes["shock"] <= _FILLS:
        return shares
    order = np.argsort(-shares.sum(["economy", "variable"]).values, kind="stable")
    largest = shares.isel(shock=order[: _FILLS - 1])
    others = shares.isel(shock=order[_FILLS - 1 :])
    summed = others.sum("shock").expand_dims(shock=[f"{others.sizes['shock']} other shocks"])
    return xr.concat([largest, summed], "shock")


def _numbers(caption: str, result: xr.DataArray, digits: int, units: Sequence[str] = ()) -> str:
    """A table of a result, with variables in rows and economies in columns."""
    # Shares and correlations keep their columns; a small level or deviation must not read as zero.
    shows_small_numbers = digits == _LEVEL_DIGITS or bool(units)

    def cell(value: float) -> str:
        if math.isnan(value):
            return ABSENT
        is_small = _ROUNDING_NOISE < abs(value) < 10 ** (1 - digits)
        if (shows_small_numbers and is_small) or abs(value) >= _LARGEST_FIXED_POINT:
            return f"{value:.2e}"
        return f"{value:z.{digits}f}"

    labels = [str(name) for name in result["variable"].values]
    if units:
        labels = [f"{label} ({unit})" for label, unit in zip(labels, units, strict=True)]
    columns = [str(name) for name in result["economy"].values]
    cells = [list(map(cell, row)) for row in result.transpose("variable", "economy").values]
    return grid(caption, columns, dict(zip(labels, cells, strict=True)))
