"""How a command ends when it has no answer."""


class CommandError(Exception):
    """The work could not be done. The message is printed, without a traceback."""

    exit_code = 1


class InputError(CommandError):
    """The user's file, options or settings are at fault."""

    exit_code = 2
