"""Readers for the data in MATLAB, Python and GAMS scripts.

Simple assignments are evaluated in their order, and all other code is skipped. No script is ever run.
"""
