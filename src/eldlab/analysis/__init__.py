"""Statistics, figures and the report. It reads the records of `eldlab.results`, never the store."""
