"""The one error that bad input raises."""


class InputError(ValueError):
    """An argument or a file cannot be used. It is a `ValueError`.

    The message is one line that gives the place, the fault and the remedy. It often names an
    argument by its command-line option, such as `--min-ratio` for `min_ratio`.
    """
