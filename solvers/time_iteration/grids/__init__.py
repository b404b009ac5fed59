"""Where a global solution is computed: the domain of the states, their chains, and the functions on it."""
