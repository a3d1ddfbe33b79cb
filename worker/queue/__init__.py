"""The Celery queues, which carry the ids of jobs from the service to the workers."""
