"""Experiments: several algorithms on several cases, with the tables and figures that compare them."""
