"""The one error that bad input raises."""

from collections.abc import Mapping, Sequence
from typing import Any


class InputError(ValueError):
    """Input that cannot be used. The message says what was found, where, and what to do.

    Where only the caller can settle the matter, `question` asks in plain words, `keyword` names
    the argument that answers it, and `options` maps each possible answer to its meaning. If
    each of several values in the file needs its own answer, `values` lists them. `guess` holds
    the keywords that are most likely right.

    >>> import rmcore
    >>> rmcore.adjust_fares([100, 80], [10])
    Traceback (most recent call last):
    rmcore.errors.InputError: There are 2 net fares and 1 demands. Give one of each a class.
    """

    def __init__(
        self,
        question: str,
        keyword: str | None = None,
        options: Mapping[Any, str] | None = None,
        values: Sequence[str] = (),
        *,
        guess: Mapping[str, Any] | None = None,
    ) -> None:
        self.question = question
        self.keyword = keyword
        self.options = dict(options or {})
        self.values = list(values)
        self.guess = dict(guess or {})
        ways = [f"{keyword}={value!r} ({meaning})" for value, meaning in self.options.items()]
        advice = f" {' or '.join(ways) or f'{keyword}=…'}." if keyword else ""
        if self.guess:
            likely = ", ".join(f"{name}={value!r}" for name, value in self.guess.items())
            advice = f" If so, pass {likely}. If not, pass{advice}"
        elif advice:
            advice = f" Pass{advice}"
        if len(self.values) > 1:
            advice += f" If they differ, pass statuses={{{self.values[0]!r}: 'kept', …}}."
        super().__init__(question + advice)

    def about(self, subject: str) -> "InputError":
        """The same error, with what it concerns in front."""
        text = f"{subject}: {self.question}"
        return InputError(text, self.keyword, self.options, self.values, guess=self.guess)
