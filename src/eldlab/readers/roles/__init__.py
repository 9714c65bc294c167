"""Decide the role of each column of a table of units, such as pmin, c2 or ramp_up.

All guessing of roles is in this package. `role_assignment.assign_roles` lists the steps in their order.
"""
