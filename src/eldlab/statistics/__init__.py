"""Pooling, ties and rank tests, on the records of runs. It never reads the store."""
