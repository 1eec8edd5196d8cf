"""The error that users see as one short message."""


class InputError(ValueError):
    """A setting or file that cannot be used. The message names the cause and the remedy."""
