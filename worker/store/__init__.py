"""The job store: its tables, its connections and every change of a job."""
