"""The list of the built-in algorithms that were added after users could name algorithms of their own.

A user may already have an algorithm with one of these names, and that algorithm must keep running. So these
names are not reserved, and have no file in `conf/algo/`. The list is kept outside `algorithms/` so that the
command line can read it without importing numba.
"""

# The name of each algorithm, and its module in `algorithms/`. Add a new built-in algorithm here.
LATER_BUILT_INS = {"random": "random_search"}
