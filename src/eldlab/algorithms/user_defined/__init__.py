"""Algorithms that users write as Python functions: loading, running and telling their versions apart."""
