"""The solver interface, and all that stands between a model and its solvers."""
