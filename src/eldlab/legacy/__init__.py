"""Support for what earlier releases stored: their job keys, defaults, files and known faults."""
