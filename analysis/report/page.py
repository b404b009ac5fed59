"""A race as one HTML page."""

import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import numpy as np
import xarray as xr

from econblocks.analysis.plots.graph import draw_graph
from econblocks.analysis.plots.responses import plot_irf, plot_variance_decomposition
from econblocks.analysis.race import Race, all_names
from econblocks.analysis.report import differences
from econblocks.analysis.report.differences import ABSENT
from econblocks.analysis.report.markup import folded, gallery, grid, image, page, paragraph, problem
from econblocks.core.errors import ArgumentError, EconblocksError, EconblocksWarning, listing
from econblocks.core.support.arguments import Names, one_of, select, whole_number
from econblocks.core.support.files import FilePath, replacing
from econblocks.core.support.progress import progress

MAX_ECONOMIES, MAX_VARIABLES, MAX_SHOCKS, MAX_HORIZON = 12, 24, 40, 1000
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


def usual_variables(race: Race) -> list[str]:
    """The library's main aggregates; where the economies have few of them, those that most economies share."""
    counts = Counter(name for solution in race.solutions.values() for name in solution.economy.variables)
    chosen = [name for name in USUAL if name in counts]
    if len(chosen) < 4 or not all(set(chosen) & set(s.economy.variables) for s in race.solutions.values()):
        # Each economy's names in turn, so that one with a vocabulary of its own is not left out.
        ranks = {n: i for s in race.solutions.values() for i, n in enumerate(s.economy.variables)}
        chosen += sorted((name for name in counts if name not in chosen), key=lambda n: (-counts[n], ranks[n]))
    return chosen[:_DEFAULT_COUNT]


def usual_shocks(race: Race) -> list[str]:
    """The shocks that most economies share come first."""
    counts = Counter(name for solution in race.solutions.values() for name in solution.economy.shocks)
    return [name for name, _ in counts.most_common(_DEFAULT_COUNT)]


def check_path(path: FilePath) -> None:
    if not isinstance(path, str) and not hasattr(path, "__fspath__"):
        raise ArgumentError(f"Expected the path of a file, not {type(path).__name__}.")
    one_of(f"The ending of {path}", Path(path).suffix.lower(), (".html", ".htm"))


def write_report(
    race: Race,
    path: FilePath,
    variables: Names,
    shocks: Names,
    horizon: int,
    periods_per_year: int | None,
    title: str | None,
) -> None:
    check_path(path)
    report = _Report(
        race,
        usual_variables(race)
        if variables is None
        else select("variable", variables, all_names(race.solutions, "variable")),
        usual_shocks(race) if shocks is None else select("shock", shocks, all_names(race.solutions, "shock")),
        whole_number("horizon", horizon),
        None if periods_per_year is None else whole_number("periods_per_year", periods_per_year),
    )
    for what, count, least, most in (
        ("economies", len(race.solutions), 1, MAX_ECONOMIES),
        ("variables", len(report.variables), 1, MAX_VARIABLES),
        ("shocks", len(report.shocks), 0, MAX_SHOCKS),
        ("periods of response", horizon, 1, MAX_HORIZON),
    ):
        if not least <= count <= most:
            raise ArgumentError(f"A report shows from {least} to {most:,} {what}, not {count:,}.")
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


def _title(names: list[str]) -> str:
    joined = " against ".join(names)
    return joined if len(names) <= 2 and len(joined) <= 70 else f"A race of {len(names)} economies"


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
    race: Race
    variables: list[str]
    shocks: list[str]
    horizon: int
    periods_per_year: int | None

    def differences(self) -> Iterator[str]:
        names, solutions = list(self.race.solutions), list(self.race.solutions.values())
        economies = [solution.economy for solution in solutions]
        yield grid("Overview", names, differences.overview(solutions), numbers=False)
        if len(names) == 1:
            return
        roles, own = differences.blocks(economies), differences.equations(economies)
        changed, partial = differences.parameters(solutions)
        if not roles:
            yield paragraph("All have the same kinds of block in the same roles.")
        else:
            table = grid("Blocks that differ", names, roles, numbers=False)
            yield table if len(roles) <= 20 else folded(f"{len(roles)} blocks differ", table)
        if not changed:
            yield paragraph("No parameter takes different values.")
        else:
            table = grid("Parameters that differ, calibrated ones included", names, changed)
            yield table if len(changed) <= 20 else folded(f"{len(changed)} parameters differ", table)
        if partial:
            yield folded(f"Parameters that only some have ({len(partial)})", grid("", names, partial))
        alike: dict[tuple, list[str]] = {}
        for name, equations in zip(names, own, strict=True):
            alike.setdefault(tuple(equations.items()), []).append(name)
        for pairs, owners in alike.items():
            if pairs:
                table = grid("", ["equation"], {label: [text] for label, text in pairs}, numbers=False)
                yield folded(f"Equations that not all share: {'; '.join(owners)} ({len(pairs)})", table)

    def graphs(self) -> Iterator[str]:
        economies = {name: solution.economy for name, solution in self.race.solutions.items()}
        roles, first = differences.blocks(economies.values()), next(iter(economies))
        alike: dict[tuple, list[str]] = {}
        for index, (name, economy) in enumerate(economies.items()):
            graph = economy.graph
            marked = frozenset(role for role, cells in roles.items() if cells[index] != cells[0] and role in graph)
            marked = marked if 2 * len(marked) <= len(graph) else frozenset()
            alike.setdefault((marked, frozenset(graph), frozenset(graph.edges)), []).append(name)
        bold = f" Blocks that differ from those of {first} are in bold, unless most do." if roles else ""
        yield paragraph(f"An arrow leads from a block to one that reads its variables or whose variable it sets.{bold}")
        yield gallery(
            image(draw_graph(economies[names[0]], "; ".join(names), marked), f"The blocks of {listing(names)}", 108)
            for (marked, *_), names in alike.items()
        )

    def steady_states(self) -> Iterator[str]:
        levels = self.race.steady_state
        yield paragraph(
            "Deterministic steady states, in levels; rates are per period. A dash means that the economy has no such "
            "variable."
        )
        yield _numbers("Steady state", levels.sel(variable=self.variables), 4)
        if levels.sizes["variable"] > len(self.variables):
            yield folded(f"All {levels.sizes['variable']} variables", _numbers("", levels, 4))

    def moments(self) -> Iterator[str]:
        race, solutions = self.race, self.race.solutions.values()
        reference = "output" if "output" in all_names(race.solutions, "variable") else self.variables[0]
        moments = race.moments([*self.variables, reference], units="percent", lags=1).sel(variable=self.variables)
        yield paragraph(
            "Unconditional and unfiltered; percent is of the steady state, and rates are per period. A dash also "
            "stands for a moment that does not exist, as with a constant or a unit root."
        )
        if any(getattr(getattr(solution, "solver", None), "order", 0) != 1 for solution in solutions):
            yield _numbers("Mean, in levels", moments["mean"], 4)
        units = [
            {"deviation": "own units"}.get(unit, unit.removesuffix(" per period")) for unit in moments["unit"].values
        ]
        yield _numbers("Standard deviation", moments["std"], 3, units)
        yield _numbers("Autocorrelation at lag 1", moments["autocorrelation"].sel(lag=1), 3)
        yield _numbers(f"Correlation with {reference}", moments["correlation"].sel(other=reference), 3)

    def decompositions(self) -> Iterator[str]:
        solutions = self.race.solutions
        able = {n: s for n, s in solutions.items() if hasattr(s, "variance_decomposition") and s.economy.shocks}
        if len(able) < len(solutions):
            lacking = listing(name for name in solutions if name not in able)
            yield paragraph(f"There is none for {lacking}: it needs shocks and a solution by perturbation.")
        race = Race(able)
        if not (variables := [name for name in self.variables if name in all_names(race.solutions, "variable")]):
            return
        shares = race.variance_decomposition(variables)
        yield paragraph("Each shock's share of the unconditional variance, at first order.")
        parts = [shares]
        if shares.sizes["shock"] > _FILLS and len({frozenset(s.economy.shocks) for s in able.values()}) > 1:
            yield paragraph("Each economy is shown with its own largest shocks, so each figure has its own key.")
            parts = [shares.sel(economy=[name], shock=list(s.economy.shocks)) for name, s in able.items()]
        yield gallery(
            image(plot_variance_decomposition(_largest(part)), "Variance shares by shock; the numbers follow")
            for part in parts
        )
        tables = (_numbers(f"Percent due to {shock}", shares.sel(shock=shock), 1) for shock in shares["shock"].values)
        yield folded("The numbers", *tables)

    def responses(self) -> Iterator[str]:
        others = [shock for shock in all_names(self.race.solutions, "shock") if shock not in self.shocks]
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


def _largest(shares: xr.DataArray) -> xr.DataArray:
    """Keep the shocks that matter most, and sum the rest."""
    if shares.sizes["shock"] <= _FILLS:
        return shares
    order = np.argsort(-shares.sum(["economy", "variable"]).values, kind="stable")
    rest = shares.isel(shock=order[_FILLS - 1 :])
    summed = rest.sum("shock").expand_dims(shock=[f"{rest.sizes['shock']} other shocks"])
    return xr.concat([shares.isel(shock=order[: _FILLS - 1]), summed], "shock")


def _numbers(caption: str, result: xr.DataArray, digits: int, units: Sequence[str] = ()) -> str:
    def cell(value: float) -> str:
        # Shares and correlations keep their columns; a small level or deviation must not read as zero.
        tiny = (digits == 4 or bool(units)) and 1e-10 < abs(value) < 10 ** (1 - digits)
        return ABSENT if math.isnan(value) else f"{value:.2e}" if tiny or abs(value) >= 1e7 else f"{value:z.{digits}f}"

    labels = [str(name) for name in result["variable"].values]
    labels = [f"{label} ({unit})" for label, unit in zip(labels, units, strict=True)] if units else labels
    cells = [list(map(cell, row)) for row in result.transpose("variable", "economy").values]
    return grid(caption, list(map(str, result["economy"].values)), dict(zip(labels, cells, strict=True)))
