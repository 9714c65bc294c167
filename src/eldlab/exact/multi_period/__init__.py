"""A day's cheapest schedule found, and a bound on every other. docs/proofs.md gives the argument."""
