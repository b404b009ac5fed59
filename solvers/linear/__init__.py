"""First-order algebra, shared by all solvers."""
