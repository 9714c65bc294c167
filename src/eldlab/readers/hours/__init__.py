"""Reads tables with a value for each hour: load profiles and printed multi-period schedules."""
