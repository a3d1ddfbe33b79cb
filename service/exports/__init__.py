"""The tables of a job, as CSV or XLSX."""
