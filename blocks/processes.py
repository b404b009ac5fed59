"""Driving processes. Each attaches by name to an input or a parameter of any other block."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Self

from sympy import exp, log, sqrt

from econblocks.core.errors import ArgumentError
from econblocks.core.language.block import Block, checked_name, ports_wired_by_user, wire_in_constructor, with_prefix
from econblocks.core.language.block_view import ports_of
from econblocks.core.language.domains import Chain, Discrete, Domains
from econblocks.core.language.ports import Input, Option, Output, Parameter, Port, Shock
from econblocks.core.language.statements import Correlation, Equations, Guesses
from econblocks.core.language.symbols import Eq, Expr
from econblocks.core.support.arguments import whole_number


class _ProcessPart(Block):
    """A block whose ports are all called ``<stem>_<port>``."""

    def _name_ports(self, stem: str, **others: str) -> None:
        names = {port: f"{checked_name(stem)}_{port}" for port in self.ports} | others
        if len(set(names.values())) < len(names):
            raise ArgumentError(f"The stem {stem!r} gives a port of {type(self).__name__} the variable's own name.")
        wire_in_constructor(self, **names)

    def prefixed(self, prefix: str) -> Self:
        """Return a copy for the stem ``<prefix><stem>``. Only inputs that were renamed keep their names."""
        kept = ports_of(self, Input).keys() & ports_wired_by_user(self)
        return with_prefix(self, prefix, [port for port in self.ports if port not in kept])


class AR1(_ProcessPart):
    r"""A first-order autoregression: $h(x_t) - h(\bar x) = \rho (h(x_{t-1}) - h(\bar x)) + \sigma e_t$.

    ``AR1("tfp")`` declares the variable ``tfp``, the shock ``e_tfp`` and the parameters ``tfp_mean``,
    ``tfp_persistence`` and ``tfp_std``; give a `stem` to call the last four otherwise. `transform` is $h$:
    ``"log"``, ``"level"`` or ``"logit"``. If the variable was a constant of the economy, the mean starts from
    that constant. The other inputs are where volatility and news attach.
    """

    transform = Option("log", ("log", "level", "logit"))

    volatility = Input(lambda block: block.std)
    surprise = Input(lambda block: block.shock)
    news = Input(0)
    drift = Input(0)
    shock = Shock()
    persistence = Parameter(0.9, at_least=-1, at_most=1)
    std = Parameter(0.01, at_least=0)

    def __init__(self, variable: str, *, stem: str | None = None, unit: str | None = None, **settings: object) -> None:
        self._unit = unit
        super().__init__(**settings)
        self._name_ports(stem or variable, value=variable, shock=f"e_{stem or variable}")

    def extra_ports(self) -> Mapping[str, Port]:
        return {**self._variable_and_mean(), "std": replace(type(self).std, unit=f"{self.transform}s")}

    def _variable_and_mean(self) -> dict[str, Port]:
        if self.transform == "level":
            return {"value": Output(0.0, unit=self._unit or "level"), "mean": Parameter(0.0, replaces="value")}
        if self.transform == "logit":
            share = Output(above=0, below=1, unit=self._unit or "share")
            return {"value": share, "mean": Parameter(0.5, above=0, below=1, replaces="value")}
        positive = Output(positive=True, unit=self._unit or "level")
        return {"value": positive, "mean": Parameter(1.0, above=0, replaces="value")}

    @property
    def default_role(self) -> str:
        return self.names["value"]

    def _gap(self, date: int) -> Expr:
        x, mean = self["value"](date), self["mean"]
        if self.transform == "log":
            return log(x / mean) - self.drift(date)
        return x - mean if self.transform == "level" else log(x / (1 - x)) - log(mean / (1 - mean))

    def equations(self) -> Equations:
        innovation = self.volatility * self.surprise + self.news
        yield f"{self.names['value']} process", Eq(self._gap(0), self.persistence * self._gap(-1) + innovation)

    def steady_state(self) -> Guesses:
        yield self["value"], self["mean"]

    def __repr__(self) -> str:
        return super().__repr__().replace("(", f"({self.names['value']!r}, ", 1)


class StochasticVolatility(_ProcessPart):
    r"""Makes the volatility of the process with this stem move over time, without moving the process's mean.

    The standard deviation of its innovation is $\sigma_t = \sigma e^{h_t}$ with $h_t = \rho_v h_{t-1} + \eta e^v_t$.
    In a log process, higher volatility would raise the mean of the level. The drift
    $\mu_t = \rho^2 \mu_{t-1} - (\sigma_t^2 - \sigma^2)/2$ offsets that, unless ``mean_preserving=False``
    (Balke, Martinez-Garcia and Zeng 2019, whose estimates for TFP are the defaults).

    ``StochasticVolatility("tfp")`` adds the shock ``e_tfp_volatility`` and the parameters
    ``tfp_volatility_persistence`` and ``tfp_volatility_std``.
    """

    mean_preserving = Option(True, (True, False))

    process_persistence = Input()
    process_std = Input()
    log_volatility = Output(unit="log", doc="relative to its steady state")
    volatility = Output(0.01)
    shock = Shock()
    persistence = Parameter(0.632, above=-1, below=1)
    std = Parameter(0.312, at_least=0)

    def __init__(self, stem: str, **settings: object) -> None:
        super().__init__(**settings)
        self._name_ports(
            stem,
            process_persistence=f"{stem}_persistence",
            process_std=f"{stem}_std",
            shock=f"e_{stem}_volatility",
            persistence=f"{stem}_volatility_persistence",
            std=f"{stem}_volatility_std",
        )

    def extra_ports(self) -> Mapping[str, Port]:
        return {"drift": Output(unit="log")} if self.mean_preserving else {}

    @property
    def default_role(self) -> str:
        return self.names["volatility"]

    def equations(self) -> Equations:
        h = self.log_volatility
        yield "log volatility", Eq(h, self.persistence * h(-1) + self.std * self.shock)
        yield "volatility", Eq(self.volatility, self.process_std * exp(h))
        if self.mean_preserving:
            drift, extra_variance = self["drift"], self.volatility**2 - self.process_std**2
            yield "drift", Eq(drift, self.process_persistence**2 * drift(-1) - extra_variance / 2)


class News(_ProcessPart):
    r"""Signals that announce the innovations of the process with this stem up to `horizon` periods ahead.

    The surprise and the signals have unit variance and correlations $\rho^{|i-j|}$ (Christiano, Motto and Rostagno
    2014). They are built from independent shocks ``e_<stem>`` and ``e_<stem>_news1``, ... by a Cholesky factor.
    `first` says which shock moves all of them: the ``"longest"`` signal, or the ``"surprise"``. Single variance
    shares depend on that choice; their sum does not. ``<stem>_due1``, ... hold what is known of each future period.
    """

    horizon = Option(4)
    first = Option("longest", ("longest", "surprise"))

    shock = Input()
    surprise = Output(inline=True)
    news = Output(inline=True)
    std = Parameter(0.01, at_least=0)
    correlation = Parameter(0.0, at_least=-1, at_most=1)

    def __init__(self, stem: str, **settings: object) -> None:
        super().__init__(**settings)
        signals = {port: f"e_{stem}_{port}" for port in ports_of(self, Shock)}
        self._name_ports(
            stem, shock=f"e_{stem}", std=f"{stem}_news_std", correlation=f"{stem}_news_correlation", **signals
        )

    def extra_ports(self) -> Mapping[str, Port]:
        leads = range(1, whole_number("horizon", self.horizon) + 1)
        return {**{f"news{j}": Shock() for j in leads}, **{f"due{j}": Output(unit="log") for j in leads}}

    @property
    def default_role(self) -> str:
        return self.names["news"]

    def equations(self) -> Equations:
        shocks = [self.shock, *(self[f"news{j}"] for j in range(1, self.horizon + 1))]
        step = -1 if self.first == "longest" else 1
        signals = shocks[::step][:1]
        for shock in shocks[::step][1:]:
            signals.append(self.correlation * signals[-1] + sqrt(1 - self.correlation**2) * shock)
        surprise, *ahead = signals[::step]
        yield "surprise", Eq(self.surprise, surprise)
        yield "news falling due", Eq(self.news, self["due1"](-1))
        for j, signal in enumerate(ahead, 1):
            earlier = self[f"due{j + 1}"](-1) if j < self.horizon else 0
            yield f"due in {j}", Eq(self[f"due{j}"], earlier + self.std * signal)


class CorrelatedShocks(Block):
    """Correlates two shocks: ``CorrelatedShocks("e_tfp", "e_risk", correlation=-0.3)``.

    The parameter is called ``corr_e_tfp_e_risk``.
    """

    first = Input()
    second = Input()
    correlation = Parameter(0.0, at_least=-1, at_most=1)

    def __init__(self, first: str, second: str, **settings: object) -> None:
        super().__init__(**settings)
        wire_in_constructor(self, first=first, second=second, correlation=f"corr_{first}_{second}")

    @property
    def default_role(self) -> str:
        return self.names["correlation"]

    def equations(self) -> Equations:
        yield Correlation(self.first, self.second, self.correlation)


class _ForGlobalSolvers(Block):
    value = Input()

    def __init__(self, name: str, **settings: object) -> None:
        super().__init__(**settings)
        wire_in_constructor(self, value=name)

    @property
    def default_role(self) -> str:
        return f"{self.names['value']}_outcomes"

    def equations(self) -> Equations:
        return iter(())


class MarkovChain(_ForGlobalSolvers):
    """Asks global solvers to replace an `AR1` variable by Rouwenhorst's chain, with the same persistence and variance.

    ``MarkovChain("tfp", states=7)`` goes beside the `AR1`, and not in its place. Other solvers keep the AR(1).
    """

    states = Option(5)

    def domains(self) -> Domains:
        yield self.value, Chain(self.states)


class DiscreteShock(_ForGlobalSolvers):
    """Asks global solvers to draw a shock from a few `values`, in standard deviations, by default with equal odds.

    ``DiscreteShock("e_tfp", values=(-1, 1))``. Other solvers keep it normal.
    """

    values = Option((-1, 1))
    probabilities = Option(())

    def domains(self) -> Domains:
        yield self.value, Discrete(self.values, self.probabilities)
