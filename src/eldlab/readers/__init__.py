"""Readers for the files that people keep their systems in, and `export.export_case`.

Every format becomes grids of cell text (`documents`). The readers of units, losses and dispatches see only
grids. Where a file allows two readings they refuse, and show the setting that chooses one.
"""
