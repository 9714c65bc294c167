"""From a grid to loss coefficients."""
