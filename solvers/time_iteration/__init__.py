"""The global solver. Its modules, each using only those before it:

recursive_form  the equations, and what each of them holds
scales          the sizes of variables and equations, in their own units
partition       which variables are states, and which equations give the others
grids/          `bases`, functions on a cube; `chains` for AR(1) processes; the `domain` of states and outcomes
nodes           states, with the unknowns there
conditions      the residuals and the Newton step at many states, given next period's policy
node_solver     Newton's method on them
iteration       the fixed point of the policy
first_guess     where the iteration starts
steps           the policy at any state, and one period of a path
checks/         the `accuracy` of the policy, `excursions` from the grid, and the errors of `expectations`
responses       responses in expectation over the chains
setup           from the user's options to all of the above
dynamics        the law of motion
policy          the policy away from the nodes, the constraints' thresholds, and second solutions
distribution    the stationary distribution
refinement      more nodes for the shocks that need them
solution        the labelled answers
solver          the options
"""

from econblocks.solvers.time_iteration.solver import TimeIteration

__all__ = ["TimeIteration"]
