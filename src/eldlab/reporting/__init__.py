"""The HTML report with its tables, figures and prose, and the short tables that Jupyter shows."""
