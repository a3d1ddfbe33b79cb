"""How a command ends when it has no answer."""


class CommandError(Exception):
    """The work could not be done. The message is printed, without a traceback."""

    exit_code = 1


class PartialPlanError(CommandError):
    """There is a plan, and it was delivered, but it leaves out sites that must be served."""

    exit_code = 3


class InputError(CommandError):
    """The user's file, options or settings are at fault."""

    exit_code = 2
