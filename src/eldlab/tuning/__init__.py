"""Tune an algorithm's parameters with Optuna, and measure the gain on seeds that the tuning never used.

A study has three stages: the trials (`trial_loop.py`), a race among the best of them, and the validation of
the race's winner against the defaults (both in `race_and_validation.py`). `tuner.py` runs them in turn.
"""

DEFAULT_STORAGE = "studies/optuna.log"
