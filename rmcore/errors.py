"""The one error that bad input raises."""


class InputError(ValueError):
    """Input that cannot be used. The message says what was found, where, and what to do.

    >>> import rmcore
    >>> rmcore.adjust_fares([100, 80], [10])
    Traceback (most recent call last):
    rmcore.errors.InputError: There are 2 net fares and 1 demands. Give one of each a class.
    """
