"""Any economy in other units, names and order, and how far its results then are from the original's."""

import warnings
from dataclasses import dataclass

import numpy as np

from econblocks import Block, Economy, Eq, Output, Parameter, Shock, solvers
from econblocks.core.language.symbols import Symbol, symbols_in
from econblocks.solvers.results.shocks import shock_distribution
from econblocks.solvers.steady.solve import steady_point


@dataclass
class Rescaled:
    """The new names of the original's `variables` and `shocks`, and the factor on each variable."""

    economy: Economy
    variables: list
    shocks: list
    units: np.ndarray


class Rescaler:
    """One renamed and reordered copy of an economy's equations, in which all units are parameters."""

    def __init__(self, original, random):
        model = original.model
        point = steady_point(original)
        self.levels = np.array(point[: len(model.variables)])
        self.std = shock_distribution(model, point).std
        self.variables = [f"x{index}" for index in random.permutation(len(model.variables))]
        self.shocks = [f"e{index}" for index in random.permutation(len(model.shocks))]
        self.weights = [f"weight{index}" for index in random.permutation(len(model.dynamic_equations))]
        names = dict(zip([*model.variables, *model.shocks], [*self.variables, *self.shocks], strict=True))
        equations = dict(zip(self.weights, model.dynamic_equations, strict=True))

        ports = {name: Output(1.0) for name in sorted(self.variables)}
        ports |= {name: Shock(std=f"std_{name}") for name in sorted(self.shocks)}
        ports |= {f"std_{name}": Parameter(1.0) for name in self.shocks}
        ports |= {f"unit_{name}": Parameter(1.0) for name in names.values()}
        ports |= {name: Parameter(1.0) for name in self.weights}
        ports |= {name: Parameter(point[model.slot[name]]) for name in model.parameters}

        def renamed(symbol):
            new = Symbol(names[symbol.label])
            return (new.ss if symbol.steady else new(symbol.lead)) / Symbol(f"unit_{new.label}")

        def rescaled(side):
            return side.xreplace({each: renamed(each) for each in symbols_in(side) if each.label in names})

        class Copy(Block):
            def extra_ports(self):
                return ports

            def equations(self):
                for name, equation in sorted(equations.items()):
                    yield name, Eq(Symbol(name) * rescaled(equation.left), Symbol(name) * rescaled(equation.right))

        self.economy = Economy(copy=Copy())

    def draw(self, random, orders=8, shock_sizes=1.0):
        """Some or all of the factors lie within so many `orders` of magnitude; at times all are at the ends."""
        share = random.choice([0.2, 1.0, 1.0])
        at_the_ends = random.random() < 0.3

        def factors(count):
            powers = random.uniform(-1, 1, count)
            return 10 ** (orders * (np.sign(powers) if at_the_ends else powers) * (random.random(count) < share))

        units = factors(len(self.variables))
        shock_units = factors(len(self.shocks))
        values = dict(zip(self.weights, factors(len(self.weights)), strict=True))
        for name, unit in zip(self.variables + self.shocks, [*units, *shock_units], strict=True):
            values[f"unit_{name}"] = unit
        for name, std in zip(self.shocks, self.std * shock_sizes * shock_units, strict=True):
            values[f"std_{name}"] = std
        guesses = dict(zip(self.variables, self.levels * units, strict=True))
        return Rescaled(self.economy.with_parameters(values).with_guesses(guesses), self.variables, self.shocks, units)


def unchanged(economy):
    return Rescaled(economy, list(economy.variables), list(economy.shocks), np.ones(len(economy.variables)))


def results(case, **options):
    """What a perturbation says of a `Rescaled` case, in the original's units and order."""
    solution = solvers.Perturbation(**options).solve(case.economy)
    variables, shocks, units = case.variables, case.shocks, case.units
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "A unit root leaves")
        moments = solution.moments(variables, lags=2)
        shares = solution.variance_decomposition(variables).sel(shock=shocks)
    roots = np.abs(solution.eigenvalues.values)
    found = {
        "responses": solution.irf(24).sel(shock=shocks, variable=variables).values / units[:, None],
        "std": moments["std"].values / units,
        "mean": moments["mean"].values / units,
        "correlation": moments["correlation"].values,
        "autocorrelation": moments["autocorrelation"].values,
        "shares": shares.values / 100,
        # Rounding splits repeated roots, such as those at zero and infinity; their product it leaves alone.
        "roots": np.log(roots[(roots > 0.05) & (roots < 2)]).sum(),
    }
    if solution.solver.order == 1:
        found["filtered"] = solution.moments(variables, lags=0, hp_filter=1600)["std"].values / units
    return found


def errors(found, expected):
    """Each result's error, relative to the peak of its series. It is infinite if NaN or constants are elsewhere."""
    peaks = np.abs(expected["responses"]).max(axis=2, keepdims=True)
    moves = expected.get("filtered", expected["std"]) != 0
    # A shock may leave a variable alone but for rounding; that is measured by the variable's other responses.
    allowed = np.where(peaks > 1e-9 * peaks.max(axis=0), peaks, peaks.max(axis=0))
    scales = {
        "responses": np.where(moves[:, None], allowed, np.inf),
        "std": expected["std"],
        "filtered": expected.get("filtered"),
        "mean": np.where(moves, np.maximum(expected["std"], np.abs(expected["mean"])), np.inf),
    }
    worst = {}
    for name, values in expected.items():
        gaps = np.abs(found[name] - values)
        with np.errstate(divide="ignore", invalid="ignore"):
            relative = np.where(gaps > 0, gaps / scales.get(name, 1.0), 0.0)
        worst[name] = np.nanmax(relative) if (np.isnan(found[name]) == np.isnan(values)).all() else np.inf
    return worst
