"""The one error that bad input raises."""


class InputError(ValueError):
    """Bad input or usage. The message is one line: the place, the fault and the remedy."""
