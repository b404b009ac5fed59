"""The MATLAB around a model: its lines in the file, Dynare's structures, and steady states that it computes."""
