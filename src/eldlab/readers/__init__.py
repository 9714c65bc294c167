"""Read cases, loads and printed dispatches from users' files, and export a case to plain files.

Every file format is first turned into grids of cell text (`formats.documents`). The readers of units, losses
and dispatches see only those grids. If a file has two interpretations, they refuse it and suggest the setting
that chooses one.
"""
