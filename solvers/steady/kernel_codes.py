"""The numbers by which `kernel_layout` writes the table of stages, and `kernel` reads it."""

# The columns of the table of stages. A last row ends the runs of slots, places and guesses.
KIND, PROGRAM, EQUATIONS, FIRST_SLOT, FIRST_PLACE, FIRST_GUESS = range(6)
# The kinds of stage.
ASSIGNMENT, PROCESS, SYSTEM, RANK_CHECK = range(4)
# A stage that is no assignment has three programs in a row.
SIDES, TERMS_AND_SLOPES, IN_FULL = range(3)
