"""The model of a case, its checks, plain NumPy pricing, the bundled systems and the file readers."""
