"""Compiling, the disk, the shell and limits. Nothing here knows what a dispatch is."""
