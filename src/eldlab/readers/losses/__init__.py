"""Reads Kron's transmission loss coefficients B, B0 and B00 from a user's file."""
