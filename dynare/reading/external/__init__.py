"""Functions in equations that Dynare leaves to MATLAB, turned into formulas when the file is read."""
