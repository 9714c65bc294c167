"""A day's cheapest schedule found, and a bound on every other. docs/days.md gives the argument."""
