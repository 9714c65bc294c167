"""Make tracked runs, studies, Pareto fronts and reports from plain arguments.

The command line and the Python functions in `api.py` both work through this package. MLflow, Optuna and
matplotlib take seconds to load, so several modules import them only inside the functions that need them.
"""
