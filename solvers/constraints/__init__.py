"""An economy's occasionally binding constraints, however they were declared.

There are four kinds:

- A *kink* is a ``max(a, b)`` or ``min(a, b)`` that variables move. It takes one argument while slack and the other
  while it binds. Its *gap* is their difference, signed to be positive when it binds.
- A *step* is a comparison that variables move, as in ``Piecewise`` or ``sign``. It is a kink between zero and one.
- A *bound* is an mcp tag. It becomes the kink ``min(sign * (left - right), sign * (variable - limit)) = 0``.
- A *switch* is one of OccBin's constraints: tagged versions of equations, with conditions to bind and to relax.

A *regime* is a mask of the constraints that bind, over the switches and then the kinks.
"""

from econblocks.solvers.constraints.kinks import Kink, Kinks, kinks_of
from econblocks.solvers.constraints.tags import bounded_equations, bounded_form, refuse_switches

__all__ = ["Kink", "Kinks", "bounded_equations", "bounded_form", "kinks_of", "refuse_switches"]
