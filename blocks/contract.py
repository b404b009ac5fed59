"""The standard debt contract with costly state verification (Bernanke, Gertler and Gilchrist 1999)."""

from dataclasses import dataclass

from sympy import exp, log

from econblocks.core.language.symbols import Expr, normcdf, normpdf


@dataclass(frozen=True)
class Shares:
    """How a loan splits the return on capital when each project's luck is lognormal with mean one.

    Borrowers whose luck is below `threshold` default; `risk` is the standard deviation of its log.
    """

    threshold: Expr
    risk: Expr
    monitoring_cost: Expr

    @property
    def score(self) -> Expr:
        return log(self.threshold) / self.risk + self.risk / 2

    @property
    def default_rate(self) -> Expr:
        return normcdf(self.score)

    @property
    def solvent_rate(self) -> Expr:
        return normcdf(-self.score)

    @property
    def defaulters(self) -> Expr:
        """G: the share of all returns that is made by those who default."""
        return normcdf(self.score - self.risk)

    @property
    def entrepreneur(self) -> Expr:
        """1 - Gamma."""
        return normcdf(self.risk - self.score) - self.threshold * self.solvent_rate

    @property
    def entrepreneur_square(self) -> Expr:
        """The mean of max(0, luck - threshold) squared."""
        upper_square = exp(self.risk**2) * normcdf(2 * self.risk - self.score)
        return upper_square - 2 * self.threshold * (1 - self.defaulters) + self.threshold**2 * self.solvent_rate

    @property
    def lender(self) -> Expr:
        """Gamma - mu G: what the lender keeps after monitoring."""
        return self.threshold * self.solvent_rate + (1 - self.monitoring_cost) * self.defaulters

    @property
    def pass_through(self) -> Expr:
        """What the lender gains from a higher threshold, for each unit that the entrepreneur loses."""
        return 1 - self.monitoring_cost * normpdf(self.score) / (self.risk * self.solvent_rate)
