"""The command line, with one small module for each task. No other package imports Hydra or prints results."""
