"""The Celery queues, whose messages each tell one worker that a job waits in a lane."""
