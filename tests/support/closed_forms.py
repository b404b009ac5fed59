"""Small economies whose steady state is known by hand, and the same economies in other units, names and order."""

import math
from dataclasses import dataclass

from scipy import optimize, stats
from sympy import exp, log

from econblocks import Block, Economy, Eq, Output, Shock, normcdf, normpdf
from econblocks.core.language.symbols import Namespace


@dataclass
class Known:
    """`equations` takes the variables and the shock ``e``, and returns (left, right) pairs."""

    equations: object
    levels: dict

    def economy(self, guesses=None, units=None, weights=None, names=None, order=None):
        """The variable called ``names[x]`` is ``units[x]`` times x, and equation i is multiplied by ``weights[i]``."""
        guesses = guesses or self.levels
        units = units or dict.fromkeys(self.levels, 1)
        names = names or {name: name for name in self.levels}
        order = range(len(self.levels)) if order is None else order
        declared = [list(self.levels)[index] for index in order]
        equations = self.equations

        def variable(name, date=0):
            return Namespace()[names[name]](date) / units[name]

        class Model(Block):
            def extra_ports(self):
                return {names[name]: Output(guesses[name] * units[name]) for name in declared} | {"e": Shock()}

            def equations(self):
                sides = equations(variable, Namespace().e)
                for index in order:
                    weight = 1 if weights is None else weights[index]
                    yield f"equation {index}", Eq(weight * sides[index][0], weight * sides[index][1])

        return Economy(model=Model())


def growth(risk_aversion=8.0, productivity=3.0):
    alpha, beta, delta = 0.31, 0.985, 0.03

    def equations(v, e):
        return [
            (v("mu"), v("c") ** -risk_aversion),
            (v("mu"), beta * v("mu", 1) * (alpha * v("y", 1) / v("k") + 1 - delta)),
            (v("y"), productivity * exp(v("z")) * v("k", -1) ** alpha),
            (v("k"), (1 - delta) * v("k", -1) + v("y") - v("c")),
            (v("z"), 0.9 * v("z", -1) + 0.01 * e),
        ]

    k = ((1 / beta - 1 + delta) / (alpha * productivity)) ** (1 / (alpha - 1))
    y = productivity * k**alpha
    c = y - delta * k
    return Known(equations, {"mu": c**-risk_aversion, "c": c, "y": y, "k": k, "z": 0.0})


def recursive_utility():
    alpha, beta, delta, rho, gamma, share = 0.3, 0.99, 0.025, -1.0, 10.0, 0.36

    def equations(v, e):
        felicity = v("c") ** share * (1 - v("n")) ** (1 - share)
        growth_of_felicity = v("u", 1) / v("u")
        surprise = (v("value", 1) ** (1 - gamma) / v("ahead")) ** (1 - rho / (1 - gamma))
        discount = beta * growth_of_felicity**rho * v("c") / v("c", 1) * surprise
        return [
            (v("u"), felicity),
            (v("value"), ((1 - beta) * v("u") ** rho + beta * v("ahead") ** (rho / (1 - gamma))) ** (1 / rho)),
            (v("ahead"), v("value", 1) ** (1 - gamma)),
            (1, discount * (alpha * v("y", 1) / v("k") + 1 - delta)),
            ((1 - share) / share * v("c") / (1 - v("n")), (1 - alpha) * v("y") / v("n")),
            (v("y"), exp(0.01 * e) * v("k", -1) ** alpha * v("n") ** (1 - alpha)),
            (v("k"), (1 - delta) * v("k", -1) + v("y") - v("c")),
        ]

    intensity = (alpha / (1 / beta - 1 + delta)) ** (1 / (1 - alpha))
    saving = delta * intensity ** (1 - alpha)
    n = 1 / (1 + (1 - share) / share * (1 - saving) / (1 - alpha))
    y = n * intensity**alpha
    c = (1 - saving) * y
    u = c**share * (1 - n) ** (1 - share)
    return Known(equations, {"u": u, "value": u, "ahead": u ** (1 - gamma), "n": n, "c": c, "y": y, "k": n * intensity})


def contract():
    """Costly state verification. The lender's side is solved by hand; the cutoff is one bracketed root."""
    sigma, cost, leverage = 0.27, 0.13, 2.1

    def equations(v, e):
        score = (log(v("cutoff")) + sigma**2 / 2) / sigma
        survival = 1 - v("default")
        lenders_share = v("gross") - cost * v("seized")
        multiplier = survival / (survival - cost * normpdf(score) / sigma)
        return [
            (v("default"), normcdf(score)),
            (v("seized"), normcdf(score - sigma)),
            (v("gross"), v("cutoff") * survival + v("seized")),
            (v("premium") * lenders_share, 1 - 1 / v("leverage")),
            ((1 - v("gross")) * v("premium") + multiplier * (v("premium") * lenders_share - 1), 0),
            (log(v("leverage") / leverage), 0.9 * log(v("leverage", -1) / leverage) + 0.01 * e),
        ]

    def at(cutoff):
        score = (math.log(cutoff) + sigma**2 / 2) / sigma
        default, seized = stats.norm.cdf([score, score - sigma])
        gross = cutoff * (1 - default) + seized
        premium = (1 - 1 / leverage) / (gross - cost * seized)
        multiplier = 1 / (1 - cost * stats.norm.pdf(score) / sigma / (1 - default))
        levels = {"default": default, "seized": seized, "gross": gross, "premium": premium, "cutoff": cutoff}
        return (1 - gross) * premium - multiplier / leverage, levels | {"leverage": leverage}

    return Known(equations, at(optimize.brentq(lambda cutoff: at(cutoff)[0], 0.3, 0.8, xtol=1e-15))[1])


def collateral():
    """An impatient producer borrows against land, which patient savers also value."""
    patient, impatient, margin, nu, taste = 0.99, 0.96, 0.85, 0.1, 0.2
    rate = 1 / patient

    def equations(v, e):
        payoff = nu * v("y", 1) / v("land") + v("q", 1)
        return [
            (v("y"), exp(0.01 * e) * v("land", -1) ** nu),
            (v("debt"), margin * v("q", 1) * v("land") / rate),
            (1 / v("c"), impatient * rate / v("c", 1) + rate * v("shadow")),
            (v("q") / v("c"), impatient * payoff / v("c", 1) + v("shadow") * margin * v("q", 1)),
            (v("c") + v("q") * (v("land") - v("land", -1)) + rate * v("debt", -1), v("y") + v("debt")),
            (v("q"), taste / (1 - v("land")) + patient * v("q", 1)),
        ]

    value_over_output = impatient * nu / (1 - impatient - margin * (patient - impatient))
    price = lambda land: taste / (1 - land) / (1 - patient)  # noqa: E731
    land = optimize.brentq(lambda land: price(land) * land ** (1 - nu) - value_over_output, 1e-9, 0.99, xtol=1e-15)
    debt = margin * price(land) * land / rate
    c = land**nu - (rate - 1) * debt
    levels = {"y": land**nu, "debt": debt, "c": c, "shadow": (patient - impatient) / c, "q": price(land), "land": land}
    return Known(equations, levels)


KNOWN = {each.__name__: each() for each in (growth, recursive_utility, contract, collateral)}
