"""From a grid to units: which column means what."""
