"""The plain records that pass between packages."""
