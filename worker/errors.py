"""Why an operation on jobs can be refused. Each message can be shown to the user."""


class StartupError(Exception):
    """The process cannot start with these settings or on this database."""


class JobsError(Exception):
    """The base of the errors of a running service."""


class JobNotFoundError(JobsError):
    """There is no such job, or it belongs to another key."""

    def __init__(self) -> None:
        super().__init__("There is no job with this id.")


class IdempotencyConflictError(JobsError):
    """The idempotency key was used before, for another request."""

    def __init__(self) -> None:
        super().__init__("This Idempotency-Key was already used with a different request.")


class QueueFullError(JobsError):
    """The owner has as many queued jobs as are allowed."""

    def __init__(self, limit: int) -> None:
        super().__init__(
            f"You already have {limit:,} queued jobs, which is the limit "
            "(FIELDPLAN_MAX_QUEUED_JOBS). Wait until some have started, or cancel some."
        )


class InvalidCursorError(JobsError):
    """The cursor did not come from a page of jobs."""

    def __init__(self) -> None:
        super().__init__("This is not a cursor from a list of jobs.")


class StoreUnavailableError(JobsError):
    """The database cannot be used just now. Trying again later is safe."""


class StoreUnwritableError(StoreUnavailableError):
    """The database can be read but not written, as on a full disk."""
