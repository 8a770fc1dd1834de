"""The errors that a command reports in a line, without a traceback."""


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the place and the remedy."""


class PluginError(InputError):
    """A plug-in raised, or returned something unusable. The message names it."""


class StartError(RuntimeError):
    """A node could not start for some other reason than bad input, so a later try may succeed."""
