"""From a file of any supported format to grids of cell text."""
