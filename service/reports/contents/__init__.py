"""The figures, charts and tables in the report of each kind of job."""
