"""The global solver. Its modules, each using only those before it:

bases           functions on a cube, known at nodes
recursive_form  the equations, and what each of them holds
scales          the sizes of variables and equations, in their own units
partition       which variables are states, and which equations give the others
chains          Markov chains for AR(1) processes
domain          the range of the states, and next period's outcomes
nodes           Newton's method at many states, given next period's policy
iteration       the fixed point of the policy
first_guess     where the iteration starts
steps           the policy at any state, and one period of a path
accuracy        how far the policy is from solving the equations
excursions      warnings for results that leave the grid
responses       responses in expectation over the chains
setup           from the user's options to all of the above
dynamics        the law of motion
policy          the policy away from the nodes, the constraints' thresholds, and second solutions
distribution    the stationary distribution
solution        the labelled answers
solver          the options
"""

from econblocks.solvers.time_iteration.solver import TimeIteration

__all__ = ["TimeIteration"]
