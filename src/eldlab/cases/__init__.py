"""The model of a dispatch problem, its validation, its evaluation in plain NumPy and the bundled systems."""
