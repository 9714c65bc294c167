# The algorithm's own defaults.
name: default
