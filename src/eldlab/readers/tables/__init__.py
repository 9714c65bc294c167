"""Assembly of one table of generating units from the sheets, variables or keys of an input file.

Everything in the file that has a value for each unit becomes a column. `table_assembly.py` has the steps.
"""
