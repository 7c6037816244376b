"""How a command fails."""


class CommandError(Exception):
    """A failure that the message explains, with no traceback."""
