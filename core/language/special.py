"""Special functions, under their names in MATLAB. Each is one operation of the tape."""

import sympy

from econblocks.core.language.symbols import Expr, normpdf


class Special(sympy.Function):
    """A function of one argument that sympy leaves as it is."""

    nargs = 1


class expm1(Special):
    """exp(x) - 1, with all its digits near zero."""

    def fdiff(self, argindex: int = 1) -> Expr:
        return sympy.exp(self.args[0])


class log1p(Special):
    """log(1 + x), with all its digits near zero."""

    def fdiff(self, argindex: int = 1) -> Expr:
        return 1 / (1 + self.args[0])


class norminv(Special):
    """The inverse of the standard normal distribution function."""

    def fdiff(self, argindex: int = 1) -> Expr:
        return 1 / normpdf(self)


class erfcx(Special):
    """exp(x^2) erfc(x), which does not overflow for large x."""

    def fdiff(self, argindex: int = 1) -> Expr:
        return 2 * self.args[0] * self - 2 / sympy.sqrt(sympy.pi)


class gammaln(Special):
    """The log of the gamma function of a positive number."""

    def fdiff(self, argindex: int = 1) -> Expr:
        return sympy.polygamma(0, self.args[0])
