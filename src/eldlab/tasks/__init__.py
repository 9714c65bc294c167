"""The command line: one thin module for each task. No other package knows Hydra or prints."""
