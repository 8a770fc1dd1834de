"""The errors that stand for bad input."""


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the place and the remedy."""


class PluginError(InputError):
    """A plug-in raised, or returned something unusable. The message names it."""
