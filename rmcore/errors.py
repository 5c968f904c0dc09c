"""The one error that bad input raises."""

from collections.abc import Mapping
from typing import Any


class InputError(ValueError):
    """Input that cannot be used. The message says what was found, where, and what to do.

    Where only the caller can settle the matter, `question` asks in plain words, `keyword` names
    the argument that answers it, and `options` maps each possible answer to its meaning.

    >>> import rmcore
    >>> rmcore.adjust_fares([100, 80], [10])
    Traceback (most recent call last):
    rmcore.errors.InputError: There are 2 net fares and 1 demands. Give one of each a class.
    """

    def __init__(
        self, question: str, keyword: str | None = None, options: Mapping[Any, str] | None = None
    ) -> None:
        self.question = question
        self.keyword = keyword
        self.options = dict(options or {})
        ways = [f"{keyword}={value!r} ({meaning})" for value, meaning in self.options.items()]
        advice = f" Pass {' or '.join(ways) or f'{keyword}=…'}." if keyword else ""
        super().__init__(question + advice)
