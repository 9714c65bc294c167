"""Optuna studies whose gains are measured on seeds that chose nothing."""
