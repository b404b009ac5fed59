"""Array routines with no economy."""
