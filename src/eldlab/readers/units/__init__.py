"""Build the generating units from a table whose columns have roles, or from a MATPOWER case."""
