"""The proven global optimum of a case, by Lagrangian branch and bound. docs/proofs.md gives the argument."""

from eldlab.exact.global_solver import certify, check_not_below_bound

__all__ = ["certify", "check_not_below_bound"]
