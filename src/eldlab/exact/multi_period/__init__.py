"""The best schedule found for a dynamic economic dispatch, and a lower bound on the cost of any schedule.

docs/proofs.md gives the argument.
"""
