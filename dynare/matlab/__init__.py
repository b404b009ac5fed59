"""An interpreter for the MATLAB that surrounds a model. It knows nothing of Dynare."""
