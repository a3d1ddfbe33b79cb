"""The job store, the Celery app, supervision of one solve, and recovery."""
