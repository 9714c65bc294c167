"""Optuna studies whose gains are measured on seeds that chose nothing."""

DEFAULT_STORAGE = "studies/optuna.log"
