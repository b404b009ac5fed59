"""What may be wrong with a path that solves the equations: it is one of several, or its horizon is too short."""
