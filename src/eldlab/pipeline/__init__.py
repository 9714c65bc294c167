"""A tracked run, study or report from plain arguments. The commands and `api` both work through it."""
